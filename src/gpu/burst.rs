//! Bursts: frames issued back to back, as an application issues them, to measure steady-state throughput.

use std::sync::mpsc::channel;
use std::time::Duration;

use anyhow::Result;
use ash::vk;

use super::device::Device;
use super::error::Error;
use super::frames::FRAMES_IN_FLIGHT;
use super::queries::Queries;
use super::timing::Counter;
use super::{ComputeQueue, Feature, Frame, FrameTiming, Frames, Profiling, profile};

/// The frame counts of a burst. Frames before the measured ones fill the pipeline, and frames after them keep it full.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// let buffer = Buffer::<u32>::new(&gpu, "counts", 1 << 16)?;
/// let timing = frames.burst(Burst::new(8), |frame, _number| {
///     frame.stage("example", Queue::Compute, |frame| frame.zero(&buffer))
/// })?;
/// println!("{} ms from frame to frame, {} ms of them on the host", timing.interval_ms, timing.host_ms);
/// assert_eq!(timing.read_backs, 0);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burst {
    lead_in: usize,
    measured: usize,
    lead_out: usize,
    in_flight: usize,
    /// What is measured of the first frame's passes.
    first: Profiling,
}

impl Burst {
    /// One that measures `frames` frames, or one if that is 0, with three in flight.
    pub fn new(frames: usize) -> Self {
        let (lead_in, measured, in_flight) = (1 + frames / 4, frames.max(1), FRAMES_IN_FLIGHT);
        Self { lead_in, measured, lead_out: in_flight - 1, in_flight, first: Profiling::Off }
    }

    /// One measured frame, with two in flight. That keeps the device busy if the host is much the faster.
    pub(crate) const ONE_FRAME: Self =
        Self { lead_in: 1, measured: 1, lead_out: 1, in_flight: 2, first: Profiling::Off };

    /// A profiled frame, and one measured frame right behind it: the shortest burst that gives an interval. Both ends
    /// of the interval are observed with the same latency, so it includes no round trip.
    pub(crate) const PROFILED_PAIR: Self = Self { lead_out: 0, first: Profiling::Passes, ..Self::ONE_FRAME };

    /// All the frames that it draws.
    pub fn frames(self) -> usize {
        self.lead_in + self.measured + self.lead_out
    }

    fn measured(self) -> std::ops::Range<usize> {
        self.lead_in..self.lead_in + self.measured
    }
}

/// What was measured of a burst, in milliseconds for one frame.
///
/// [`Burst`] has an example.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BurstTiming {
    /// From the end of one frame to the end of the next, on the host's clock.
    pub interval_ms: f64,
    /// The time for which the device works, by timestamps; `None` without them. Work that overlaps on two queues counts
    /// once if the device has calibrated timestamps, and else twice.
    pub device_ms: Option<f64>,
    /// The host's own work, without its waits.
    pub host_ms: f64,
    /// From the start of the first frame, on an idle device, until the host saw it finish.
    pub latency_ms: f64,
    /// Whether a frame [built a pipeline](FrameTiming::compiled) or was [mispredicted](FrameTiming::mispredicted).
    pub spoiled: bool,
    /// The sum of the frames' [`read_backs`](FrameTiming::read_backs).
    pub read_backs: u32,
    /// The sum of the frames' [`uploaded_bytes`](FrameTiming::uploaded_bytes).
    pub uploaded_bytes: u64,
    /// Each resource that any frame was [`stalled_by`](FrameTiming::stalled_by).
    pub stalled_by: Vec<String>,
    /// The first frame, whose `frame_ms` is the latency.
    pub(crate) first: Option<FrameTiming>,
}

impl BurstTiming {
    fn add(&mut self, frame: FrameTiming) {
        self.spoiled |= frame.is_spoiled();
        self.read_backs += frame.read_backs;
        self.uploaded_bytes += frame.uploaded_bytes;
        self.stalled_by.extend(frame.stalled_by.iter().cloned());
        self.stalled_by.sort();
        self.stalled_by.dedup();
        self.first.get_or_insert(frame);
    }
}

/// A timestamp at each end of every submission of a burst. They are read after it, since a read may stall the device.
#[derive(Default)]
pub(super) struct SubmissionTimer {
    queries: Queries,
    /// The frame of each submission.
    frames: Vec<usize>,
    frame: usize,
}

impl SubmissionTimer {
    pub fn reserve(&mut self, device: &std::sync::Arc<Device>) -> Result<(), Error> {
        self.queries.reserve(device, 2)
    }

    /// # Safety
    /// `cb` has just begun, on a queue with timestamps, after a call of [`reserve`](Self::reserve).
    pub unsafe fn begin(&mut self, device: &Device, cb: vk::CommandBuffer) {
        self.frames.push(self.frame);
        // SAFETY: passed on to the caller.
        unsafe {
            self.queries.write_timestamp(device, cb);
            if device.adapter.defers_timestamps {
                device.full_barrier(cb);
            }
        }
    }

    /// # Safety
    /// `cb` was given to [`begin`](Self::begin), and is outside any render pass.
    pub unsafe fn end(&mut self, device: &Device, cb: vk::CommandBuffer) {
        // SAFETY: passed on to the caller.
        unsafe {
            if device.adapter.defers_timestamps {
                device.full_barrier(cb);
            }
            self.queries.write_timestamp(device, cb);
        }
    }

    /// The nanoseconds for which the device worked on `frames`, once all have finished.
    fn busy_ns(&mut self, device: &Device, frames: std::ops::Range<usize>) -> Result<i64, Error> {
        let (adapter, owners) = (&device.adapter, std::mem::take(&mut self.frames));
        let ticks = Vec::from_iter(self.queries.drain(device)?.map(|values| values[0]));
        let valid_bits = adapter.queues[0].timestamp_bits.min(adapter.queues[1].timestamp_bits);
        let counter = Counter { valid_bits, period_ns: adapter.limits.timestamp_period };
        let spans = owners.into_iter().zip(ticks.chunks(2)).map(|(frame, pair)| {
            let start = counter.difference(ticks[0], pair[0]);
            Span { frame, start, end: start + counter.elapsed(pair[0], pair[1]) }
        });
        let can_overlap = adapter.info.compute_queue != ComputeQueue::Shared;
        Ok(if can_overlap && adapter.info.has(Feature::CalibratedTimestamps) {
            covered(spans.collect(), frames)
        } else {
            spans.filter(|span| frames.contains(&span.frame)).map(|span| span.end - span.start).sum()
        })
    }
}

/// A submission's time on the device, in nanoseconds.
struct Span {
    frame: usize,
    start: i64,
    end: i64,
}

/// The time that any of `spans` covers, from the end of the frame before `frames` to the end of their last.
fn covered(mut spans: Vec<Span>, frames: std::ops::Range<usize>) -> i64 {
    let end_before = |frame| spans.iter().filter(|span| span.frame < frame).map(|span| span.end).max();
    let (mut reached, last) = (end_before(frames.start).unwrap_or(0), end_before(frames.end).unwrap_or(0));
    spans.sort_by_key(|span| span.start);
    let gain = |span: &Span| {
        let (from, to) = (span.start.max(reached), span.end.min(last));
        reached = reached.max(to);
        (to - from).max(0)
    };
    spans.iter().map(gain).sum()
}

impl Frames {
    /// Runs a burst. `passes` records each frame, and gets its number. No pass is profiled. On a device with
    /// two queues, frame 0 is first drawn once alone, for the latency.
    ///
    /// # Errors
    /// The first error of `passes`, or a failure of the device.
    pub fn burst(
        &mut self,
        burst: Burst,
        passes: impl FnMut(&mut Frame<'_>, usize) -> Result<()>,
    ) -> Result<BurstTiming> {
        // Scopes would slow the host, and a GPU draws a hundred thousand such frames in a run.
        profile::muting(burst.first == Profiling::Off, || self.run_burst(burst, passes))
    }

    fn run_burst(
        &mut self,
        burst: Burst,
        mut passes: impl FnMut(&mut Frame<'_>, usize) -> Result<()>,
    ) -> Result<BurstTiming> {
        self.retire_until(0)?;
        // With two queues, the second frame's compute work would compete with the first frame.
        let mut lone = None;
        if self.gpu.info().compute_queue != ComputeQueue::Shared {
            self.record_with(Profiling::Off, |frame| passes(frame, 0))?;
            lone = Some(self.finish()?);
        }
        let (device, measured) = (self.gpu.device.clone(), burst.measured());
        let mut timer =
            self.timer.take().or_else(|| device.adapter.info.has(Feature::Timestamps).then(Default::default));
        let (mut timing, mut host, mut start) = (BurstTiming::default(), Duration::ZERO, device.now());
        let lone_ms = lone.as_ref().map(|frame| frame.frame_ms);
        lone.into_iter().for_each(|frame| timing.add(frame));
        // This thread is busy recording when a frame ends, so another one notes the time.
        let (to_watch, watched) = channel();
        let ends = std::thread::scope(|scope| {
            let watcher = scope.spawn(|| {
                watched
                    .into_iter()
                    .map(|values| device.wait(values).map(|()| device.now()))
                    .collect::<Result<Vec<_>, _>>()
            });
            // Dropping it ends the watcher, also after a failure.
            let to_watch = to_watch;
            for number in 0..burst.frames() {
                let (began, waited) = (device.now(), self.waited);
                self.retire_until(burst.in_flight - 1)?.into_iter().for_each(|frame| timing.add(frame));
                timer.iter_mut().for_each(|timer| timer.frame = number);
                let profiling = if number == 0 { burst.first } else { Profiling::Off };
                self.record_timed(profiling, timer.as_mut(), |frame| passes(frame, number))?;
                if number == 0 {
                    start = began;
                }
                if [0, measured.start - 1, measured.end - 1].contains(&number) {
                    // The watcher stops listening only on an error, which joining it reports.
                    let _ = to_watch.send(self.submitted());
                }
                // These are the frames that the host records while the device runs the measured ones.
                if number.checked_sub(burst.lead_out).is_some_and(|older| measured.contains(&older)) {
                    host += (device.now() - began).saturating_sub(self.waited - waited);
                }
            }
            drop(to_watch);
            for left in (0..burst.in_flight).rev() {
                self.retire_until(left)?.into_iter().for_each(|frame| timing.add(frame));
            }
            anyhow::Ok(watcher.join().expect("the watcher only waits")?)
        });
        // The timer's queries must outlive the frames that write them.
        let ends = ends.inspect_err(|_| drop(self.retire_until(0)))?;
        let latency_ms = lone_ms.unwrap_or((ends[0] - start).as_secs_f64() * 1e3);
        timing.first.iter_mut().for_each(|first| first.frame_ms = latency_ms);
        let each = |time: Duration| time.as_secs_f64() * 1e3 / burst.measured as f64;
        let busy_ns = timer.as_mut().map(|timer| timer.busy_ns(&device, measured)).transpose()?;
        self.timer = timer;
        Ok(BurstTiming {
            // A busy machine, or a driver that holds a lock while it submits, can keep the watcher from seeing the
            // first end in time. Frames cannot follow each other faster than the host records them.
            interval_ms: each((ends[ends.len() - 1] - ends[ends.len() - 2]).max(host)),
            device_ms: busy_ns.map(|ns| ns as f64 / 1e6 / burst.measured as f64),
            host_ms: each(host),
            latency_ms,
            ..timing
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{Buffer, Gpu, Options, Queue, QueueMode};

    /// Each frame computes for 3 and then draws for 10, while the next one computes.
    #[test]
    fn work_that_overlaps_counts_once_and_idle_time_not_at_all() {
        let spans = |period: i64| {
            let frame = |frame: usize| {
                let at = period * frame as i64;
                [Span { frame, start: at, end: at + 3 }, Span { frame, start: at + 3, end: at + 13 }]
            };
            (0..6).flat_map(frame).collect()
        };
        assert_eq!([10, 11, 13, 50].map(|period| covered(spans(period), 2..4)), [20, 22, 26, 26]);
    }

    /// Recording a frame takes an hour of a simulated clock, beside which all real work is nothing.
    #[test]
    fn a_burst_tells_the_hosts_time_from_the_devices() {
        const HOUR_MS: f64 = 3.6e6;
        let log = crate::gpu::ValidationLog::default();
        let gpu = Gpu::open(&Options { validation: Some(log.clone()), ..Options::default() }).unwrap();
        let buffer = Buffer::<u32>::new(&gpu, "cleared", 4).unwrap();
        let timing = Frames::new(&gpu, QueueMode::Async).unwrap().burst(Burst::new(8), |frame, number| {
            // The first frame is no part of the steady pace.
            *gpu.device.skipped.lock().unwrap() += Duration::from_hours(if number == 0 { 100 } else { 1 });
            frame.stage("clear", Queue::Compute, |frame| frame.zero(&buffer))
        });
        let timing = timing.unwrap();
        assert!(
            (timing.host_ms / HOUR_MS - 1.0).abs() < 0.01 && timing.latency_ms >= 100.0 * HOUR_MS,
            "{timing:?}"
        );
        assert!(timing.device_ms.is_none_or(|device| device < 0.01 * HOUR_MS), "{timing:?}");
        // The end of the last measured frame may be seen as late as two frames on.
        assert!((0.99..1.26).contains(&(timing.interval_ms / HOUR_MS)), "{timing:?}");
        log.check().unwrap();
    }

    #[test]
    fn a_device_without_timestamps_still_gets_intervals() {
        let gpu = Gpu::open(&Options { ignores_timestamps: true, ..Options::default() }).unwrap();
        let buffer = Buffer::<u32>::new(&gpu, "cleared", 1 << 20).unwrap();
        let work = |frame: &mut Frame<'_>| frame.stage("test", Queue::Compute, |frame| frame.zero(&buffer));
        let mut frames = Frames::new(&gpu, QueueMode::Async).unwrap();
        let timing = frames.burst(Burst::new(8), |frame, _| work(frame)).unwrap();
        assert!(timing.device_ms.is_none() && timing.interval_ms > 0.0 && timing.host_ms > 0.0);
        frames.record(work).unwrap();
        assert!(frames.finish().unwrap().passes[0].span.is_none());
    }
}
