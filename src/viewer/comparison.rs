//! The state of the Compare panel: two variants, and their interleaved timings.

use std::collections::VecDeque;

use crate::gpu::BurstTiming;
use crate::render::Scene;

/// How many of the latest rounds are kept.
const ROUNDS: usize = 300;

/// The frame intervals of both sides in one round.
pub(super) struct Round {
    pub left_ms: f64,
    pub right_ms: f64,
}

pub(super) struct Comparison {
    /// The key in which the right side differs from the left, and its value on the right.
    pub key: String,
    pub value: String,
    pub shows_error_map: bool,
    /// Where the right side begins, as a fraction of the picture's width.
    pub wipe: f32,
    pub rounds: VecDeque<Round>,
}

impl Default for Comparison {
    fn default() -> Self {
        Self {
            key: "preset".to_owned(),
            value: "paper".to_owned(),
            shows_error_map: false,
            wipe: 0.5,
            rounds: VecDeque::new(),
        }
    }
}

impl Comparison {
    /// The scene of the right side; `None` if the key does not apply to `scene`.
    pub fn right_scene(&self, scene: &Scene) -> Option<Scene> {
        let mut right_scene = scene.clone();
        right_scene.set(&self.key, &self.value).ok().map(|()| right_scene)
    }

    pub fn clear_timings(&mut self) {
        self.rounds.clear();
    }

    /// As in a benchmark, a round in which a shader was compiled does not count.
    pub fn add(&mut self, timings: &[BurstTiming]) {
        if let [left, right] = timings
            && !left.spoiled
            && !right.spoiled
        {
            self.rounds.push_front(Round { left_ms: left.interval_ms, right_ms: right.interval_ms });
            self.rounds.truncate(ROUNDS);
        }
    }
}
