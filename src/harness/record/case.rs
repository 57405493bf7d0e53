//! One case of a result file: what it was run with, and what was measured.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::estimate::{Estimate, Series, Verdict};
use super::quality::Quality;
use crate::gpu::{Clock, Counts, ShaderStatistics};
use crate::render::AppliedTuning;
use crate::scene::{Source, value_text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    /// Not measured yet, or assigned to another shard.
    #[default]
    Pending,
    Failed,
    /// The device cannot run it.
    Skipped,
    /// It has samples, but its run was cut short.
    Partial,
    Measured,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stage {
    pub clock: Clock,
    /// A frame that did not run the stage counts as 0.
    #[serde(flatten)]
    pub series: Series,
}

/// The passes of one name in one stage.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub stage: String,
    pub name: String,
    /// The number of such passes in the first frame that had any.
    pub calls: usize,
    /// The sum of their pipeline statistics in that frame.
    pub counts: Option<Counts>,
    /// The bytes that they must move in that frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
    /// The sum of their times in each profiled frame; 0 without timestamps.
    pub ms: Series,
}

/// A way to measure the time of a whole frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TimeMetric {
    /// From one frame to the next, when they are issued back to back
    #[default]
    Interval,
    /// The device's work, by timestamps
    Device,
    /// The host's work, without its waits
    Host,
    /// From the start of a frame on an idle device until it has finished
    Latency,
    /// The latency of a frame in which each pass is profiled
    Frame,
}

impl TimeMetric {
    pub const ALL: [Self; 5] = [Self::Interval, Self::Device, Self::Host, Self::Latency, Self::Frame];

    pub fn noun(self) -> &'static str {
        match self {
            Self::Interval => "interval",
            Self::Device => "device time",
            Self::Host => "host time",
            Self::Latency => "latency",
            Self::Frame => "profiled frame",
        }
    }
}

/// What limits a case's frame rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Bottleneck {
    Device,
    Host,
    /// Neither is busy for most of the interval: they wait for each other, or for the driver.
    Waits,
}

/// The ceiling that sets a case's floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FloorBound {
    Memory,
    Triangles,
    /// The cost of any frame, however empty.
    Submission,
}

/// The scene time and the primitive count of one profiled frame.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FrameSample {
    /// Seconds into the scene.
    pub time: f64,
    /// The primitives that reached clipping; `None` if the device did not count them all.
    pub primitives: Option<u64>,
}

/// A run of consecutive samples of a case. Cases with the same block id were sampled in the same rounds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Block {
    pub id: String,
    pub rounds: usize,
    /// Whether each round had a burst after its profiled frame.
    #[serde(default)]
    pub bursts: bool,
    /// Which of a repeated run's processes sampled it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub process: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warm_up: Option<WarmUp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WarmUp {
    pub seconds: f64,
    /// Whether it ended because the intervals had settled, and not for lack of time.
    pub steady: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Speedup {
    /// The index of the case that this one is compared with.
    pub case: usize,
    #[serde(default)]
    pub metric: TimeMetric,
    pub speedup: f64,
    pub ci_low: f64,
    pub ci_high: f64,
    pub verdict: Verdict,
    /// `None` if the pictures differ in size.
    pub flip: Option<f64>,
    /// The number of rounds that it is estimated from.
    #[serde(default)]
    pub samples: usize,
}

impl Speedup {
    pub fn estimate(&self) -> Estimate {
        Estimate { median: self.speedup, ci_low: self.ci_low, ci_high: self.ci_high }
    }
}

/// What a case was run with, and what it drew.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CaseRecord {
    /// The scene with all its keys and the variants that its preset chose. An abridged copy may leave it empty.
    pub scene_file: String,
    /// What the preset `tuned` took from a tuning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tuning: Option<AppliedTuning>,
    pub data: Vec<Source>,
    pub shaders_sha256: String,
    /// Whether its compute stages had a queue of their own.
    pub own_compute_queue: bool,
    pub size: [u32; 2],
    /// The hash of its picture's pixels.
    pub picture: String,
    /// Those of its pictures at later moments of its animation.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub later_pictures: Vec<String>,
    /// Mean FLIP error against the picture of its family's first case. Only older files have it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flip: Option<f64>,
    /// Mean FLIP error against its baseline where either draws something, at the moment at which that is largest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline_flip: Option<f64>,
    /// Its techniques' [metrics](crate::technique::Technique::metrics), by name.
    #[serde(default, rename = "readings", skip_serializing_if = "BTreeMap::is_empty")]
    pub metrics: BTreeMap<String, f64>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Case {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub experiment: Option<String>,
    pub scene: String,
    /// The keys that distinguish it from the other cases.
    pub params: Map<String, Value>,
    pub recompute: bool,
    /// Whether only a claim's control needs it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub control: bool,
    /// The group of cases that it belongs to: a sweep, or the two presets of one configuration.
    pub family: usize,
    /// The case that differs from it only on the compared axis. `None` stands for the first of its family.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<usize>,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// These four have a sample for each burst. [`TimeMetric`] says what they are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval_ms: Option<Series>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_ms: Option<Series>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host_ms: Option<Series>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latency_ms: Option<Series>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limited_by: Option<Bottleneck>,
    /// The least time that its work could take at the device's ceilings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub floor_ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub floor_bound: Option<FloorBound>,
    /// The most downloads that a frame of a burst waited for, on average.
    pub read_backs: f64,
    /// The bytes that the host wrote for a frame of a burst, on average, in the burst with the most.
    pub uploaded_bytes: f64,
    /// The resources for which a frame's compute work waited for the draws of the frame before.
    pub stalled_by: Vec<String>,
    /// These four have a sample for each profiled frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame_ms: Option<Series>,
    pub stages: IndexMap<String, Stage>,
    pub passes: Vec<Pass>,
    pub frames: Vec<FrameSample>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub versus_baseline: Option<Speedup>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quality: Option<Quality>,
    /// Of the first frame sampled.
    pub counts: Option<Counts>,
    pub peak_memory_bytes: u64,
    /// Where the driver reports them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shaders: Vec<ShaderStatistics>,
    pub blocks: Vec<Block>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<CaseRecord>,
}

/// Among a case's `params`, what names its step of an ablation. It is no key of a scene.
pub(crate) const ABLATION: &str = "ablation";

/// Keys and values as the user would type them.
pub(crate) fn label<'a>(params: impl IntoIterator<Item = (&'a String, &'a Value)>) -> String {
    params
        .into_iter()
        .map(
            |(key, value)| {
                if key == ABLATION { value_text(value) } else { format!("{key}={}", value_text(value)) }
            },
        )
        .collect::<Vec<_>>()
        .join(" ")
}

/// The keys of a TOML table, with the names of nested tables joined by dots.
pub(crate) fn flatten(table: &toml::Table) -> Map<String, Value> {
    let mut flat = Map::new();
    for (name, value) in table {
        match value {
            toml::Value::Table(inner) => {
                flat.extend(flatten(inner).into_iter().map(|(key, value)| (format!("{name}.{key}"), value)))
            }
            toml::Value::Float(number) if !number.is_finite() => {
                flat.extend([(name.clone(), number.to_string().into())])
            }
            value => flat.extend([(name.clone(), serde_json::to_value(value).unwrap_or_default())]),
        }
    }
    flat
}

impl Case {
    pub fn label(&self) -> String {
        let keys = if self.params.is_empty() { self.scene.clone() } else { label(&self.params) };
        let keys = if self.control { format!("control: {keys}") } else { keys };
        if self.recompute && self.experiment.is_some() { format!("{keys} (recomputed)") } else { keys }
    }

    /// Why it has no samples.
    pub fn missing_reason(&self) -> String {
        let failure = self.error.as_ref().map(|error| format!("failed: {error}"));
        self.skipped
            .clone()
            .or(failure)
            .unwrap_or_else(|| "not measured: left to another shard, or interrupted".to_owned())
    }

    pub fn is_measured(&self) -> bool {
        self.frame_ms.is_some()
    }

    /// Whether it has run, or still may.
    pub fn is_runnable(&self) -> bool {
        !matches!(self.status, Status::Skipped | Status::Failed)
    }
}
