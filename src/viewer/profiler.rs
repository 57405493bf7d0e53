//! The timings that the Profiler panel shows.

use std::collections::VecDeque;

use crate::gpu::{BurstTiming, FrameTiming};
use crate::harness::published::PublishedFigure;

/// How many frames the plot shows.
pub(super) const FRAMES: usize = 200;

#[derive(Default)]
pub(super) struct Profiler {
    pub is_paused: bool,
    pub times: VecDeque<f64>,
    pub latest: FrameTiming,
    /// The latest burst.
    pub burst: Option<BurstTiming>,
    pub flame_graph: puffin_egui::GlobalProfilerUi,
    /// The published figures, loaded when the panel is first shown.
    pub figures: Option<Vec<PublishedFigure>>,
}

impl Profiler {
    pub fn add(&mut self, timing: FrameTiming) {
        if timing.compiled {
            return;
        }
        self.times.push_front(timing.frame_ms);
        self.times.truncate(FRAMES);
        self.latest = timing;
    }
}
