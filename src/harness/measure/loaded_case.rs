//! A case that is on the device, and what it draws in one round.

use anyhow::Result;

use super::backend::Workload;
use super::frame_cost::FrameCost;
use super::sample::Sample;
use crate::geo::Picture;
use crate::gpu::{Burst, ComputeQueue, DeviceInfo, FrameTiming};
use crate::harness::record::{Case, MIN_SAMPLES};
use crate::render::FRAME_STEP;

/// The milliseconds that a burst measures: as many as leave time for `WANTED_ROUNDS`, within these bounds.
const BURST_MS: [f64; 2] = [4.0, 40.0];

/// Short rounds pair the cases closely in time, and so tell a small difference better than long bursts do.
const WANTED_ROUNDS: usize = 1000;

/// The frame time in milliseconds above which the barriers of profiling add almost nothing.
const SLOW_MS: f64 = 10.0;

/// The fractions of an animation at which pictures are compared.
const COMPARED_MOMENTS: [f64; 4] = [0.0, 0.3, 0.6, 0.9];

/// How long a block's bursts are.
#[derive(Clone, Copy)]
pub(super) struct Bursts {
    /// The time that each burst measures, unless one frame takes longer.
    ms: f64,
    /// Whether the budget is too short for the minimum number of rounds. A slow case's profiled frame may then also be
    /// the first frame of its burst.
    pub is_short_of_time: bool,
}

impl Bursts {
    pub fn within(budget: f64, block: &[LoadedCase]) -> Self {
        // The frames around the measured ones take about half as long again.
        let ms = (1e3 * budget / (1.5 * (block.len().max(1) * WANTED_ROUNDS) as f64))
            .clamp(BURST_MS[0], BURST_MS[1]);
        let round_ms =
            |case: &LoadedCase| case.frame_cost.interval_ms * (1 + case.frame_cost.burst(ms).frames()) as f64;
        Self {
            ms,
            is_short_of_time: MIN_SAMPLES as f64 * block.iter().map(round_ms).sum::<f64>() > 1e3 * budget,
        }
    }
}

/// A case that is on the device.
pub(super) struct LoadedCase {
    pub index: usize,
    pub workload: Box<dyn Workload>,
    /// At the start and, if it is animated, at later moments.
    pub pictures: Vec<Picture>,
    /// The scene's key `time`, if it is set.
    fixed_time: Option<f64>,
    recompute: bool,
    has_one_queue: bool,
    /// Its name in the profiler.
    label: String,
    /// The scene time of its latest profiled frame.
    time: f64,
    pub frame_cost: FrameCost,
}

impl LoadedCase {
    /// Draws until the case's shaders are compiled and its buffers have grown.
    pub fn new(
        index: usize,
        case: &Case,
        mut workload: Box<dyn Workload>,
        device: &DeviceInfo,
    ) -> Result<Self> {
        let fixed_time = workload.scene().document().settings(0.0)?.time;
        let duration = workload.duration();
        let times = fixed_time.map_or(COMPARED_MOMENTS.map(|it| it * duration).to_vec(), |time| vec![time]);
        // The start comes last, so that the frames go on from its analyses.
        let times = times.chunk_by(|a, b| a == b).rev();
        let mut pictures = times.map(|time| workload.picture(time[0])).collect::<Result<Vec<_>>>()?;
        pictures.reverse();
        let mut loaded = Self {
            index,
            workload,
            pictures,
            fixed_time,
            recompute: case.recompute,
            has_one_queue: device.compute_queue == ComputeQueue::Shared,
            label: crate::files::conceal_home(&case.label()),
            time: 0.0,
            frame_cost: FrameCost::from(&FrameTiming::default()),
        };
        for round in 1..=if loaded.is_animated() { 5 } else { 1 } {
            loaded.frame_cost = FrameCost::from(&loaded.profile(loaded.scene_time(round, None))?);
        }
        loaded.rewind()?;
        Ok(loaded)
    }

    fn is_animated(&self) -> bool {
        self.fixed_time.is_none() && self.workload.duration() > 0.0
    }

    /// Whether its frames build on each other, so that its animation must be played in order.
    pub fn must_play_in_order(&self) -> bool {
        self.is_animated() && self.workload.streams()
    }

    /// Whether [two frames](Burst::PROFILED_PAIR) suffice to measure its interval, because a third would not overlap the second.
    fn can_pair(&self) -> bool {
        self.has_one_queue && self.frame_cost.is_host_idle() && self.frame_cost.interval_ms > SLOW_MS
    }

    /// Returns to the start of the animation, and streams in what is needed there.
    pub fn rewind(&mut self) -> Result<()> {
        self.time = 0.0;
        if self.must_play_in_order() { self.workload.picture(0.0).map(drop) } else { Ok(()) }
    }

    /// The scene time of a round. Rounds visit the animation in the golden-ratio sequence, so that any number of them
    /// covers it evenly. A case that must play in order follows the sampling's `progress` instead.
    pub fn scene_time(&self, round: usize, progress: Option<f64>) -> f64 {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let fraction =
            progress.filter(|_| self.must_play_in_order()).unwrap_or((round as f64 * GOLDEN).fract());
        self.fixed_time.unwrap_or(fraction * self.workload.duration())
    }

    /// One profiled frame at `time`.
    fn profile(&mut self, time: f64) -> Result<FrameTiming> {
        let timing = {
            puffin::profile_scope!("frame", &self.label);
            self.workload.profile(time, self.recompute)
        };
        puffin::GlobalProfiler::lock().new_frame();
        timing
    }

    /// One profiled frame at `time`, and then a burst that plays the animation on from there.
    pub fn draw(&mut self, time: f64, bursts: Option<Bursts>) -> Result<Sample> {
        crate::trail::enter(Some(self.index))?;
        let advance = time - std::mem::replace(&mut self.time, time);
        let Some(bursts) = bursts else {
            return Ok(Sample { time, profiled: self.profile(time)?, burst: None });
        };
        let (shape, profiled) = if bursts.is_short_of_time && self.can_pair() {
            (Burst::PROFILED_PAIR, None)
        } else {
            (self.frame_cost.burst(bursts.ms), Some(self.profile(time)?))
        };
        let (duration, drawn) = (self.workload.duration(), usize::from(profiled.is_some()));
        let (is_animated, must_play_in_order) = (self.is_animated(), self.must_play_in_order());
        let scene_time = |frame: usize| match (frame + drawn) as f64 {
            // A case that plays in order must not pass the time at which its next round begins.
            frames if must_play_in_order => {
                time + frames * (advance / (shape.frames() + 1) as f64).clamp(0.0, FRAME_STEP)
            }
            frames if is_animated => (time + frames * FRAME_STEP) % duration,
            _ => time,
        };
        let timing = {
            puffin::profile_scope!("burst", &self.label);
            self.workload.burst(shape, self.recompute, &scene_time)
        };
        puffin::GlobalProfiler::lock().new_frame();
        let mut timing = timing?;
        let profiled = profiled.or(timing.first.take()).unwrap_or_default();
        if !timing.spoiled {
            self.frame_cost = FrameCost::from(&timing);
        }
        Ok(Sample { time, profiled, burst: Some((shape, timing)) })
    }
}
