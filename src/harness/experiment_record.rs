//! An experiment as result files keep it: its published figures and claims, tied to cases by index.

use serde::{Deserialize, Serialize};

/// The unit of a published figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unit {
    Fps,
    Ms,
    S,
    /// Millions of triangles a second.
    Mtps,
    /// Millions of triangles a second, in the frame where that is highest.
    #[serde(rename = "peak-mtps")]
    PeakMtps,
    /// One time divided by another.
    Ratio,
}

impl Unit {
    /// Whether it depends only on time, so that two figures in it show how time scales.
    pub fn is_time(self) -> bool {
        matches!(self, Self::Fps | Self::Ms | Self::S)
    }

    /// A time in this unit, if it [is one](Self::is_time).
    pub fn of_ms(self, ms: f64) -> f64 {
        match self {
            Self::Fps => 1000.0 / ms,
            Self::S => ms / 1000.0,
            _ => ms,
        }
    }

    /// How many times as long `value` takes as `base`.
    pub fn slowdown(self, value: f64, base: f64) -> f64 {
        if self == Self::Fps { base / value } else { value / base }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Fps => "fps",
            Self::Ms => "ms",
            Self::S => "s",
            Self::Mtps => "million triangles a second",
            Self::PeakMtps => "million triangles a second, at the peak",
            Self::Ratio => "times as long",
        }
    }
}

/// The cases and the stage that one number is measured from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CasePair {
    /// The cases with the presets `paper` and `tuned`; `None` if a quick run leaves them out.
    pub cases: Option<[usize; 2]>,
    /// The stage that is timed, or `None` for the frame.
    pub stage: Option<String>,
    /// The keys that a quick run or the command line changed, so that it is not the paper's configuration.
    pub changed: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Figure {
    pub value: f64,
    /// The upper end, if the paper gives a range from `value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub up_to: Option<f64>,
    /// The denominator of a ratio.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub against: Option<CasePair>,
    #[serde(flatten)]
    pub case_pair: CasePair,
}

/// The rows or the columns of a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub heading: String,
    pub labels: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Table {
    pub name: String,
    pub caption: String,
    pub unit: Unit,
    pub rows: Axis,
    pub columns: Axis,
    /// By row, then by column.
    pub figures: Vec<Vec<Figure>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub label: String,
    pub from: CasePair,
    pub to: CasePair,
}

/// What a claim's comparisons measure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Measure {
    /// The time of `to` over the time of `from`.
    #[default]
    Time,
    /// The mean FLIP error between their pictures.
    Flip,
    /// The primitives of `to` over those of `from`.
    Primitives,
    /// The 99th percentile of `to`'s times over their median.
    Tail,
    /// A technique's metric in `to` divided by the same metric in `from`.
    #[serde(rename = "reading")]
    TechniqueMetric,
    /// The correlation between the tones of their downsampled pictures.
    Correlation,
}

impl Measure {
    /// Whether it is taken from the two pictures.
    pub fn needs_pictures(self) -> bool {
        matches!(self, Self::Flip | Self::Correlation)
    }
}

/// Holds if every comparison's measure is within the bounds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub statement: String,
    pub test: String,
    pub measure: Measure,
    /// The metric's name, for [`Measure::TechniqueMetric`].
    #[serde(default, rename = "reading", skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    pub comparisons: Vec<Comparison>,
}

/// A configuration that the report shows with its pictures and stages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Showcase {
    pub caption: String,
    #[serde(flatten)]
    pub case_pair: CasePair,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ExperimentRecord {
    pub name: String,
    pub title: String,
    pub citation: String,
    pub hardware: String,
    /// Which data was used, and whether it is the paper's own.
    pub data: String,
    pub tables: Vec<Table>,
    pub claims: Vec<Claim>,
    pub showcases: Vec<Showcase>,
}

impl ExperimentRecord {
    /// Whether its tables are complete and all its case indices are below `cases`.
    pub fn is_consistent(&self, cases: usize) -> bool {
        let whole = |table: &Table| {
            let (rows, columns) = (table.rows.labels.len(), table.columns.labels.len());
            rows * columns > 0
                && table.figures.len() == rows
                && table
                    .figures
                    .iter()
                    .all(|row| row.len() == columns && row.iter().all(|figure| figure.value > 0.0))
        };
        let figures = self
            .tables
            .iter()
            .flat_map(|table| table.figures.iter().flatten())
            .flat_map(|figure| figure.against.iter().chain([&figure.case_pair]));
        let compared = self
            .claims
            .iter()
            .flat_map(|claim| &claim.comparisons)
            .flat_map(|comparison| [&comparison.from, &comparison.to]);
        let probes = figures.chain(compared).chain(self.showcases.iter().map(|showcase| &showcase.case_pair));
        self.tables.iter().all(whole)
            && probes.filter_map(|case_pair| case_pair.cases).flatten().all(|index| index < cases)
    }
}
