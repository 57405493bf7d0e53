//! What several cases of a sweep say together. It is derived from them, and never read.

use serde::Serialize;
use serde_json::{Map, Value};

use super::estimate::Estimate;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Summaries {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub aggregates: Vec<Aggregate>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub at_equal_error: Vec<EqualError>,
}

/// The speed-ups of the cases that differ only in the key that is summed over.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Aggregate {
    /// The other swept keys.
    pub params: Map<String, Value>,
    /// The geometric mean, and its 95% interval.
    pub speedup: f64,
    pub ci_low: f64,
    pub ci_high: f64,
    pub least: f64,
    pub most: f64,
    pub count: usize,
    /// The value with the least speed-up.
    pub worst: Value,
    /// The cases whose verdict is `faster`, and `slower`.
    pub wins: usize,
    pub losses: usize,
    /// The largest against a baseline.
    pub flip: Option<f64>,
    /// The values at which it or its baseline has no samples.
    pub missing: Vec<Value>,
    #[serde(skip)]
    pub cases: Vec<usize>,
    #[serde(skip)]
    pub is_baseline: bool,
}

impl Aggregate {
    pub fn estimate(&self) -> Estimate {
        Estimate { median: self.speedup, ci_low: self.ci_low, ci_high: self.ci_high }
    }
}

/// One value of the compared key against the baseline's, where both reach the same error against one reference.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct EqualError {
    /// The swept keys that all its cases share.
    pub params: Map<String, Value>,
    /// The least and the greatest error among its best trade-offs, and among the baseline's.
    pub errors: [f64; 2],
    pub baseline_errors: [f64; 2],
    /// `None` if the two do not overlap.
    #[serde(flatten)]
    pub overlap: Option<Overlap>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Overlap {
    pub shared_errors: [f64; 2],
    /// The geometric mean along those errors, with an interval from the far ends of the times' own.
    pub speedup: f64,
    pub ci_low: f64,
    pub ci_high: f64,
    pub least: f64,
    pub most: f64,
}
