//! Adds the timings of one round to a case.

use indexmap::IndexMap;

use crate::gpu::{Burst, BurstTiming, Counts, FrameTiming};
use crate::harness::record::{Block, Case, FrameSample, Pass, Series, Stage};

/// One case's timings in one round.
pub(super) struct Sample {
    /// Seconds into the scene.
    pub time: f64,
    pub profiled: FrameTiming,
    pub burst: Option<(Burst, BurstTiming)>,
}

impl Sample {
    pub fn is_spoiled(&self) -> bool {
        self.profiled.is_spoiled() || self.burst.as_ref().is_some_and(|(_, timing)| timing.spoiled)
    }
}

impl Case {
    /// Adds a round to `block`.
    pub(super) fn add(&mut self, block: &Block, Sample { time, profiled, burst }: &Sample) {
        let single = |ms| Series { samples: vec![ms], ..Series::default() };
        let counts = profiled.counts();
        let primitives = counts.filter(|counts| !counts.partial).map(|counts| counts.primitives);
        let stages = profiled.stages.iter();
        let mut round = Self {
            frame_ms: Some(single(profiled.frame_ms)),
            stages: stages
                .map(|it| (it.name.to_owned(), Stage { clock: it.clock, series: single(it.ms) }))
                .collect(),
            passes: passes(profiled),
            frames: vec![FrameSample { time: *time, primitives }],
            counts,
            ..Self::default()
        };
        if let Some((shape, timing)) = burst {
            round.interval_ms = Some(single(timing.interval_ms));
            round.device_ms = timing.device_ms.map(single);
            round.host_ms = Some(single(timing.host_ms));
            round.latency_ms = Some(single(timing.latency_ms));
            round.read_backs = f64::from(timing.read_backs) / shape.frames() as f64;
            round.uploaded_bytes = timing.uploaded_bytes as f64 / shape.frames() as f64;
            round.stalled_by.clone_from(&timing.stalled_by);
        }
        self.append(&round, &Block { rounds: 1, bursts: burst.is_some(), ..block.clone() }, 0, 0);
    }
}

/// A frame's passes, summed by stage and name.
fn passes(frame: &FrameTiming) -> Vec<Pass> {
    #[derive(Default)]
    struct Sum {
        calls: usize,
        counts: Option<Counts>,
        bytes: Option<u64>,
        ms: f64,
    }
    let mut sums = IndexMap::<_, Sum>::new();
    for pass in &frame.passes {
        let Sum { calls, counts, bytes, ms } = sums.entry((pass.stage, pass.name)).or_default();
        *calls += 1;
        pass.counts.into_iter().for_each(|own| *counts.get_or_insert_default() += own);
        pass.bytes().into_iter().for_each(|own| *bytes.get_or_insert_default() += own);
        *ms += pass.span.map_or(0.0, |(start, end)| (end - start) as f64 / 1e6);
    }
    let pass = |((stage, name), Sum { calls, counts, bytes, ms }): ((&str, &str), _)| Pass {
        stage: stage.to_owned(),
        name: name.to_owned(),
        calls,
        counts,
        bytes,
        ms: Series { samples: vec![ms], ..Series::default() },
    };
    sums.into_iter().map(pass).collect()
}
