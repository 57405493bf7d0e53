//! Keeps frames in flight.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, Result};

use super::burst::SubmissionTimer;
use super::compute_raster::ComputeRasteriser;
use super::double_buffer::Overlap;
use super::shader_statistics::UsedPipelines;
use super::slot::Slot;
use super::{ComputeQueue, Frame, FrameTiming, Gpu, Queue, QueueMode, Slicing, profile};

/// With three, the device still has work while the host wakes from a wait and records another frame.
pub(super) const FRAMES_IN_FLIGHT: usize = 3;

/// What is measured of a frame's work on the device.
///
/// [`Frames`] has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profiling {
    /// Nothing. The frame has only the barriers that its data needs.
    Off,
    /// Each pass's time and pipeline statistics. Full barriers keep the passes apart, which slows a GPU.
    #[default]
    Passes,
}

/// Records frames and keeps up to three of them in flight.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// let buffer = Buffer::<u32>::new(&gpu, "counts", 64)?;
/// let mut frames = Frames::new(&gpu, QueueMode::Graphics)?;
/// for profiling in [Profiling::Off, Profiling::Off, Profiling::Passes] {
///     frames.record_with(profiling, |frame| frame.stage("example", Queue::Compute, |frame| frame.zero(&buffer)))?;
/// }
/// // This mode moves compute stages to the graphics queue.
/// assert_eq!(frames.finish()?.passes[0].queue, Queue::Graphics);
/// # anyhow::Ok(())
/// ```
pub struct Frames {
    /// The oldest first.
    in_flight: VecDeque<Slot>,
    idle: Vec<Slot>,
    mode: QueueMode,
    pub(super) gpu: Gpu,
    /// Slices the passes of the frames to come. Indirect draws then wait for their arguments.
    pub(crate) slicing: Option<Slicing>,
    /// Kept from one burst to the next, for its query pools.
    pub(super) timer: Option<SubmissionTimer>,
    /// All the time that the host has spent waiting for the device.
    pub(super) waited: Duration,
    pub(super) used: UsedPipelines,
    rasteriser: Option<ComputeRasteriser>,
}

impl Frames {
    /// Frames for `gpu`.
    ///
    /// # Errors
    /// If the device is lost or out of memory.
    pub fn new(gpu: &Gpu, mode: QueueMode) -> Result<Self> {
        Ok(Self {
            in_flight: VecDeque::new(),
            idle: vec![Slot::new(&gpu.device)?],
            mode,
            gpu: gpu.clone(),
            slicing: None,
            timer: None,
            waited: Duration::ZERO,
            used: UsedPipelines::default(),
            rasteriser: None,
        })
    }

    /// Records and submits one frame, with [each pass profiled](Profiling::Passes). It does not wait, unless too many
    /// frames are in flight.
    ///
    /// A device records one frame at a time: other threads wait, and `record` must not be nested.
    /// If `passes` fails, the passes before the failure still run.
    ///
    /// # Errors
    /// The error of `passes`, or a failure of the device in this frame or an earlier one.
    pub fn record<T>(&mut self, passes: impl FnOnce(&mut Frame<'_>) -> Result<T>) -> Result<T> {
        self.record_with(Profiling::Passes, passes)
    }

    /// [`record`](Self::record) with a choice of what is measured.
    ///
    /// # Errors
    /// As for [`record`](Self::record).
    pub fn record_with<T>(
        &mut self,
        profiling: Profiling,
        passes: impl FnOnce(&mut Frame<'_>) -> Result<T>,
    ) -> Result<T> {
        self.record_timed(profiling, None, passes)
    }

    pub(super) fn record_timed<T>(
        &mut self,
        profiling: Profiling,
        timer: Option<&mut SubmissionTimer>,
        passes: impl FnOnce(&mut Frame<'_>) -> Result<T>,
    ) -> Result<T> {
        self.retire_until(FRAMES_IN_FLIGHT - 1)?;
        let queues = self.gpu.device.lock_queues()?;
        let mut slot = self.idle.pop().map_or_else(|| Slot::new(&self.gpu.device), Ok)?;
        (slot.started, slot.profiling) = (self.gpu.device.now(), profiling);
        slot.first_draws = queues.submitted[Queue::Graphics as usize] + 1;
        let overlap = match (self.in_flight.front(), self.in_flight.back()) {
            (Some(oldest), Some(latest)) if self.gpu.info().compute_queue != ComputeQueue::Shared => {
                Overlap {
                    in_flight: oldest.first_draws..slot.first_draws,
                    previous: latest.first_draws..slot.first_draws,
                }
            }
            _ => Overlap::default(),
        };
        let _scope = profile::scope("record");
        let slot = self.in_flight.push_back_mut(slot);
        let mut frame =
            Frame::new(&self.gpu, slot, (&mut self.used, &mut self.rasteriser), queues, self.mode, overlap);
        (frame.timer, frame.slicing) = (timer, self.slicing);
        let result = passes(&mut frame);
        let submitted = frame.submit();
        frame.slot.timing.host_ms =
            (self.gpu.device.now() - frame.slot.started).saturating_sub(frame.waited).as_secs_f64() * 1e3;
        self.waited += frame.waited;
        result.and_then(|value| submitted.map(|()| value))
    }

    /// The timeline values at which the latest frame has finished.
    pub(super) fn submitted(&self) -> [u64; 2] {
        self.in_flight.back().map_or([0; 2], |slot| slot.finishes_at)
    }

    /// Waits for all frames in flight and returns the timing of the last.
    ///
    /// # Errors
    /// If no frame is in flight, or the device is lost.
    pub fn finish(&mut self) -> Result<FrameTiming> {
        self.retire_until(0)?.context("no frame is in flight")
    }

    /// Retires the frames that the device has finished, and waits for none.
    #[cfg(feature = "viewer")]
    pub(crate) fn retire_finished(&mut self) -> Result<()> {
        while let Some(oldest) = self.in_flight.front()
            && self.gpu.device.reaches(oldest.finishes_at, Duration::ZERO)?
        {
            self.retire_until(self.in_flight.len() - 1)?;
        }
        Ok(())
    }

    /// Waits until at most `left` frames are in flight. Returns the timing of the last that it waited for.
    pub(crate) fn retire_until(&mut self, left: usize) -> Result<Option<FrameTiming>> {
        let mut last: Option<FrameTiming> = None;
        while self.in_flight.len() > left {
            {
                let _scope = profile::scope("wait for the device");
                self.waited += self.gpu.device.timed_wait(self.in_flight[0].finishes_at)?;
            }
            let mut timing = self.in_flight[0].retire(&self.gpu.device)?;
            timing.mispredicted |= last.is_some_and(|earlier| earlier.mispredicted);
            last = Some(timing);
            self.idle.extend(self.in_flight.pop_front());
        }
        Ok(last)
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        for slot in &self.in_flight {
            // This fails only on a lost device, which has stopped using the slot too.
            let _ = self.gpu.device.wait(slot.finishes_at);
        }
    }
}
