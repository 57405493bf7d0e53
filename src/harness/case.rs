//! One case of a result file: its samples, and what it was run with.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::stats::{Estimate, Ratio, Verdict};
use crate::gpu::{Clock, Counts, FrameTiming};
use crate::scene::Source;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    /// Not reached, or left to another shard.
    #[default]
    Pending,
    Failed,
    /// The device cannot run it.
    Skipped,
    /// It has samples, but its run was cut short.
    Partial,
    Measured,
}

/// Times in milliseconds, one for each round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Series {
    #[serde(flatten)]
    pub estimate: Estimate,
    pub samples: Vec<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stage {
    pub clock: Clock,
    /// A frame that did not run the stage counts as 0.
    #[serde(flatten)]
    pub series: Series,
}

/// What one sampled frame showed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Shot {
    /// Seconds into the scene.
    pub time: f64,
    /// Those that reached clipping; `None` if the device did not count them all.
    pub primitives: Option<u64>,
}

/// A stretch of a case's samples. Cases with the same block were sampled in the same rounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub id: String,
    pub rounds: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Versus {
    /// The index of the case that this one is compared with.
    pub case: usize,
    pub speedup: f64,
    pub ci_low: f64,
    pub ci_high: f64,
    pub verdict: Verdict,
    /// `None` if the pictures differ in size.
    pub flip: Option<f64>,
}

impl Versus {
    pub fn estimate(&self) -> Estimate {
        Estimate { median: self.speedup, ci_low: self.ci_low, ci_high: self.ci_high }
    }
}

/// What a case was run with, and what it drew.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// The scene with all its keys and the variants that its preset chose.
    pub scene_file: String,
    pub data: Vec<Source>,
    pub shaders_sha256: String,
    /// Whether its compute stages had a queue of their own.
    pub own_compute_queue: bool,
    pub size: [u32; 2],
    /// The hash of its picture's pixels.
    pub picture: String,
    /// Mean FLIP error against the picture of its family's first case.
    pub flip: Option<f64>,
    /// What its techniques say of their own work, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub readings: BTreeMap<String, f64>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Case {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub experiment: Option<String>,
    pub scene: String,
    /// The keys that tell it from the other cases.
    pub params: Map<String, Value>,
    pub recompute: bool,
    /// Cases are compared with the first of their family that the device can run.
    pub family: usize,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame_ms: Option<Series>,
    pub stages: IndexMap<String, Stage>,
    /// One for each sample.
    pub frames: Vec<Shot>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub versus_first: Option<Versus>,
    /// Of the first frame sampled.
    pub counts: Option<Counts>,
    pub peak_memory_bytes: u64,
    pub blocks: Vec<Block>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<Record>,
}

/// A value as the user would type it.
pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "auto".to_owned(),
        value => value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string()),
    }
}

/// Keys and values as the user would type them.
pub(crate) fn label<'a>(params: impl IntoIterator<Item = (&'a String, &'a Value)>) -> String {
    params.into_iter().map(|(key, value)| format!("{key}={}", plain(value))).collect::<Vec<_>>().join(" ")
}

impl Case {
    pub fn label(&self) -> String {
        let keys = if self.params.is_empty() { self.scene.clone() } else { label(&self.params) };
        if self.recompute && self.experiment.is_some() { format!("{keys} (recomputed)") } else { keys }
    }

    /// Why it has no samples.
    pub fn absence(&self) -> String {
        let failure = self.error.as_ref().map(|error| format!("failed: {error}"));
        self.skipped
            .clone()
            .or(failure)
            .unwrap_or_else(|| "not measured: left to another shard, or interrupted".to_owned())
    }

    /// The frame times, or a stage's, or the sums of stages that are joined by `+`.
    pub fn series(&self, stage: Option<&str>) -> Option<Series> {
        let Some(names) = stage else { return self.frame_ms.clone() };
        let mut samples = vec![0.0; self.frame_ms.as_ref()?.samples.len()];
        for name in names.split('+') {
            samples
                .iter_mut()
                .zip(&self.stages.get(name.trim())?.series.samples)
                .for_each(|(sum, ms)| *sum += ms);
        }
        Some(Series { estimate: Estimate::of(&samples)?, samples })
    }

    fn by_block<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (&'a str, &'a [f64])> {
        let mut rest = &series.samples[..];
        self.blocks.iter().map_while(move |block| Some((block.id.as_str(), rest.split_off(..block.rounds)?)))
    }

    /// This case's time over `other`'s: paired over the rounds that they share, if there are any.
    pub fn over(&self, stage: Option<&str>, other: &Self, other_stage: Option<&str>) -> Option<Ratio> {
        let (ours, theirs) = (&self.series(stage)?, &other.series(other_stage)?);
        let shared = self
            .by_block(ours)
            .filter_map(|(id, ours)| Some((ours, other.by_block(theirs).find(|block| block.0 == id)?.1)));
        let pairs = shared.flat_map(|(ours, theirs)| ours.iter().copied().zip(theirs.iter().copied()));
        Ratio::paired(pairs).or_else(|| Ratio::unpaired(&ours.samples, &theirs.samples))
    }

    pub fn add_frame(&mut self, block: &str, time: f64, timing: &FrameTiming) {
        let primitives = timing.counts().filter(|counts| !counts.partial).map(|counts| counts.primitives);
        self.frames.push(Shot { time, primitives });
        let stages = timing.stages.iter().map(|stage| (stage.name, stage.clock, stage.ms));
        self.add_sample(block, timing.frame_ms, stages);
        self.counts = self.counts.or_else(|| timing.counts());
    }

    fn add_sample<'a>(
        &mut self,
        block: &str,
        frame_ms: f64,
        stages: impl Iterator<Item = (&'a str, Clock, f64)>,
    ) {
        let frames = &mut self.frame_ms.get_or_insert_default().samples;
        for (name, clock, ms) in stages {
            let stage =
                self.stages.entry(name.to_owned()).or_insert(Stage { clock, series: Series::default() });
            stage.series.samples.resize(frames.len(), 0.0);
            stage.series.samples.push(ms);
        }
        frames.push(frame_ms);
        self.stages.values_mut().for_each(|stage| stage.series.samples.resize(frames.len(), 0.0));
        match self.blocks.last_mut() {
            Some(last) if last.id == block => last.rounds += 1,
            _ => self.blocks.push(Block { id: block.to_owned(), rounds: 1 }),
        }
    }

    /// Takes in another run's samples of the same case, but none that it has already.
    pub fn absorb(&mut self, other: &Self) {
        let known = self.blocks.clone();
        let ids = other.blocks.iter().flat_map(|block| std::iter::repeat_n(&block.id, block.rounds));
        for (index, (id, &frame_ms)) in
            ids.zip(other.frame_ms.iter().flat_map(|series| &series.samples)).enumerate()
        {
            if known.iter().all(|block| block.id != *id) {
                let stages = other
                    .stages
                    .iter()
                    .map(|(name, stage)| (name.as_str(), stage.clock, stage.series.samples[index]));
                self.add_sample(id, frame_ms, stages);
                self.frames.extend(other.frames.get(index));
            }
        }
        if other.status > self.status {
            (self.status, self.skipped, self.error) =
                (other.status, other.skipped.clone(), other.error.clone());
        }
        self.counts = self.counts.or(other.counts);
        self.peak_memory_bytes = self.peak_memory_bytes.max(other.peak_memory_bytes);
        self.record = self.record.take().or_else(|| other.record.clone());
    }

    pub(super) fn is_consistent(&self) -> bool {
        let rounds = self.blocks.iter().fold(0usize, |sum, block| sum.saturating_add(block.rounds));
        let sound = |series: &Series| {
            series.samples.len() == rounds && series.samples.iter().all(|ms| (0.0..1e12).contains(ms))
        };
        self.frame_ms.as_ref().map_or(rounds == 0, |series| rounds > 0 && sound(series))
            && self.stages.values().all(|stage| sound(&stage.series))
            && (self.frames.is_empty() || self.frames.len() == rounds)
            && self.frames.iter().all(|shot| (0.0..=1e9).contains(&shot.time))
    }
}

#[cfg(test)]
impl Case {
    /// A measured case whose frames took `times`, half of each in one stage.
    pub fn sampled(block: &str, times: &[f64]) -> Self {
        let mut case = Self { status: Status::Measured, ..Self::default() };
        times.iter().for_each(|&ms| case.add_sample(block, ms, [("half", Clock::Gpu, ms / 2.0)].into_iter()));
        case.frame_ms.iter_mut().for_each(|series| series.estimate = Estimate::of(times).unwrap());
        case
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_pair_only_the_rounds_that_cases_share() {
        let mut first = Case::sampled("a", &[100.0, 100.0]);
        first.absorb(&Case::sampled("b", &[2.0, 20.0, 200.0]));
        let ratio = first.over(None, &Case::sampled("b", &[1.0, 10.0, 100.0]), Some("half")).unwrap();
        assert!(
            ratio.paired
                && ratio.samples == 3
                && ratio.estimate.is_within(1e-9)
                && (ratio.estimate.median - 4.0).abs() < 1e-9
        );
        assert!(!first.over(None, &Case::sampled("c", &[1.0]), None).unwrap().paired);
    }

    #[test]
    fn absorbing_the_same_samples_twice_counts_them_once() {
        let mut case = Case::sampled("a", &[1.0, 2.0]);
        case.absorb(&case.clone());
        assert_eq!(case.frame_ms.unwrap().samples, [1.0, 2.0]);
    }

    #[test]
    fn a_stage_that_runs_now_and_then_stays_in_step_with_the_frames() {
        let mut case = Case::sampled("a", &[1.0]);
        case.add_sample("a", 5.0, [("rare", Clock::Cpu, 4.0)].into_iter());
        case.add_sample("a", 1.0, [].into_iter());
        assert_eq!(case.stages["rare"].series.samples, [0.0, 4.0, 0.0]);
        assert!(case.is_consistent());
    }
}
