//! Compares our samples with the published figures and their scaling, and judges the claims.

use std::collections::BTreeMap;

use serde::Serialize;

use super::case::{Case, CaseRecord, TimeMetric};
use super::experiment_record::{CasePair, Claim, Comparison, ExperimentRecord, Figure, Measure, Table, Unit};
use super::samples::TimeSource;
use super::stats::{Estimate, Judgement, Ratio};

/// Indices into [`CasePair::cases`].
pub(super) const PAPER: usize = 0;
pub(super) const TUNED: usize = 1;

/// One of our values for a published figure, in that figure's unit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum MeasuredValue {
    Measured {
        measured: f64,
        ci_low: f64,
        ci_high: f64,
        samples: usize,
        /// False for a single maximum, whose `ci_low` and `ci_high` only repeat it.
        has_interval: bool,
    },
    Skipped {
        skipped: String,
    },
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct FigureResult {
    pub experiment: String,
    pub table: String,
    pub row: String,
    pub column: String,
    pub value: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub up_to: Option<f64>,
    pub unit: Unit,
    /// With the preset `paper`.
    #[serde(flatten)]
    pub paper: MeasuredValue,
    pub tuned: MeasuredValue,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changed: Option<String>,
}

/// How many times as long the last figure of a row or column takes as its first.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ScalingRatio {
    pub experiment: String,
    pub table: String,
    pub label: String,
    pub published: f64,
    pub paper: Option<Ratio>,
    pub tuned: Option<Ratio>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Evidence {
    pub label: String,
    pub paper: Option<Ratio>,
    pub tuned: Option<Ratio>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ClaimResult {
    pub experiment: String,
    pub statement: String,
    pub test: String,
    pub measure: Measure,
    #[serde(rename = "reading", skip_serializing_if = "Option::is_none")]
    pub metric: Option<String>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    /// With the preset `paper`, which is what the claim is about.
    pub verdict: Judgement,
    pub tuned_verdict: Judgement,
    pub comparisons: Vec<Evidence>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Findings {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub published: Vec<FigureResult>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shapes: Vec<ScalingRatio>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub claims: Vec<ClaimResult>,
}

/// The fewest frames from which a 99th percentile is estimated.
const TAIL_FRAMES: usize = 100;

impl Figure {
    fn read(&self, cases: &[Case], preset: usize, unit: Unit) -> MeasuredValue {
        let skipped = |reason: &str| MeasuredValue::Skipped { skipped: reason.to_owned() };
        let (stage, case) = (&self.case_pair.stage, self.case_pair.cases.map(|pair| &cases[pair[preset]]));
        let Some(case) = case else { return skipped("left out of a quick run") };
        let timing = case.timing(stage.as_deref());
        let series = match (case.series(timing), stage) {
            (Some(series), _) if series.estimate.ci_low > 0.0 => series,
            (_, Some(stage)) if case.frame_ms.is_some() => {
                return skipped(&format!("the stage `{stage}` did not run in every frame"));
            }
            _ => return skipped(&case.missing_reason()),
        };
        let rates = || -> Option<Vec<f64>> {
            let frames = case.sampled_frames(timing).zip(&series.samples);
            frames.map(|(frame, ms)| Some(frame.primitives? as f64 / ms.max(1e-9) / 1000.0)).collect()
        };
        let estimate = match unit {
            Unit::Fps | Unit::Ms | Unit::S => Some(series.estimate.map(|ms| unit.of_ms(ms))),
            Unit::Mtps => rates().and_then(|rates| Estimate::of(&rates)),
            Unit::PeakMtps => {
                rates().and_then(|rates| Some(Ratio::exact(rates.into_iter().reduce(f64::max)?).estimate))
            }
            Unit::Ratio => self
                .against
                .as_ref()
                .and_then(|base| Some(self.case_pair.ratio_to(base, cases, preset)?.estimate)),
        };
        match estimate {
            Some(Estimate { median, ci_low, ci_high }) => MeasuredValue::Measured {
                measured: median,
                ci_low,
                ci_high,
                samples: series.samples.len(),
                has_interval: unit != Unit::PeakMtps,
            },
            None if unit == Unit::Ratio => skipped("what it is compared with was not measured"),
            None => skipped("the device did not count its triangles"),
        }
    }
}

impl CasePair {
    fn record<'a>(&self, cases: &'a [Case], preset: usize) -> Option<&'a CaseRecord> {
        cases[self.cases?[preset]].record.as_ref()
    }

    fn primitives(&self, cases: &[Case], preset: usize) -> Option<f64> {
        let counts =
            cases[self.cases?[preset]].counts.filter(|counts| !counts.partial && counts.primitives > 0);
        Some(counts?.primitives as f64)
    }

    /// The 99th percentile of its single frames' times over their median.
    fn tail(&self, cases: &[Case], preset: usize) -> Option<Ratio> {
        let timing = self.stage.as_deref().map_or(TimeSource::Whole(TimeMetric::Frame), TimeSource::Stages);
        let mut series = cases[self.cases?[preset]].series(timing)?;
        series.samples.sort_by(f64::total_cmp);
        let (len, median) = (series.samples.len(), series.estimate.median);
        (len >= TAIL_FRAMES && median > 0.0)
            .then(|| Ratio { samples: len, ..Ratio::exact(series.samples[len - len / TAIL_FRAMES] / median) })
    }

    /// Its time divided by that of `base`, with one preset.
    pub(super) fn ratio_to(&self, base: &Self, cases: &[Case], preset: usize) -> Option<Ratio> {
        let (own, other) = (&cases[self.cases?[preset]], &cases[base.cases?[preset]]);
        own.ratio_to(own.timing(self.stage.as_deref()), other, other.timing(base.stage.as_deref()))
    }
}

impl Comparison {
    /// The hashes of the two pictures, with one preset.
    pub(super) fn pictures<'a>(&self, cases: &'a [Case], preset: usize) -> Option<[&'a str; 2]> {
        let hash = |case_pair: &CasePair| Some(case_pair.record(cases, preset)?.picture.as_str());
        Some([hash(&self.from)?, hash(&self.to)?])
    }
}

/// The key under which result files store a measure of two pictures.
pub(super) fn difference_key(measure: Measure, [from, to]: [&str; 2]) -> String {
    format!("{measure:?} {from} {to}").to_lowercase()
}

/// A row or a column of a table.
pub(super) struct TableLine<'a> {
    /// The label of the axis value that is constant along it.
    pub fixed: String,
    /// The heading of the axis that varies along it.
    pub heading: &'a str,
    pub labels: &'a [String],
    pub figures: Vec<&'a Figure>,
}

impl Table {
    /// Its rows and its columns that have more than one figure. Both are empty unless its unit is a time.
    pub(super) fn lines(&self) -> [Vec<TableLine<'_>>; 2] {
        [(&self.rows, &self.columns, false), (&self.columns, &self.rows, true)].map(|(fixed, along, down)| {
            let line = |(index, label): (usize, &String)| TableLine {
                fixed: format!("{} {label}", fixed.heading).trim().to_owned(),
                heading: &along.heading,
                labels: &along.labels,
                figures: (0..along.labels.len())
                    .map(|at| if down { &self.figures[at][index] } else { &self.figures[index][at] })
                    .collect(),
            };
            fixed
                .labels
                .iter()
                .enumerate()
                .filter(|_| along.labels.len() > 1 && self.unit.is_time())
                .map(line)
                .collect()
        })
    }
}

impl Findings {
    pub fn new(
        experiments: &[ExperimentRecord],
        cases: &[Case],
        differences: &BTreeMap<String, f64>,
    ) -> Self {
        let mut findings = Self::default();
        for experiment in experiments {
            experiment.tables.iter().for_each(|table| findings.add_table(&experiment.name, table, cases));
            findings.claims.extend(
                experiment.claims.iter().map(|claim| judge(&experiment.name, claim, cases, differences)),
            );
        }
        findings
    }

    fn add_table(&mut self, experiment: &str, table: &Table, cases: &[Case]) {
        for (row, figures) in table.rows.labels.iter().zip(&table.figures) {
            self.published.extend(table.columns.labels.iter().zip(figures).map(|(column, figure)| {
                FigureResult {
                    experiment: experiment.to_owned(),
                    table: table.name.clone(),
                    row: row.clone(),
                    column: column.clone(),
                    value: figure.value,
                    up_to: figure.up_to,
                    unit: table.unit,
                    paper: figure.read(cases, PAPER, table.unit),
                    tuned: figure.read(cases, TUNED, table.unit),
                    changed: figure.case_pair.changed.clone(),
                }
            }));
        }
        for line in table.lines().iter().flatten() {
            let end = line.figures.len() - 1;
            let (first, last) = (line.figures[0], line.figures[end]);
            self.shapes.push(ScalingRatio {
                experiment: experiment.to_owned(),
                table: table.name.clone(),
                label: format!(
                    "{} {} → {}, at {}",
                    line.heading, line.labels[0], line.labels[end], line.fixed
                ),
                published: table.unit.slowdown(last.value, first.value),
                paper: last.case_pair.ratio_to(&first.case_pair, cases, PAPER),
                tuned: last.case_pair.ratio_to(&first.case_pair, cases, TUNED),
            });
        }
    }
}

fn judge(
    experiment: &str,
    claim: &Claim,
    cases: &[Case],
    differences: &BTreeMap<String, f64>,
) -> ClaimResult {
    let comparisons: Vec<_> = (claim.comparisons.iter())
        .map(|comparison| {
            let [paper, tuned] = [PAPER, TUNED].map(|preset| match claim.measure {
                Measure::Time => comparison.to.ratio_to(&comparison.from, cases, preset),
                Measure::Tail => comparison.to.tail(cases, preset),
                Measure::Primitives => Some(Ratio::exact(
                    comparison.to.primitives(cases, preset)? / comparison.from.primitives(cases, preset)?,
                )),
                Measure::TechniqueMetric => {
                    let [from, to] = [&comparison.from, &comparison.to].map(|case_pair| {
                        case_pair.record(cases, preset)?.metrics.get(claim.metric.as_ref()?)
                    });
                    Some(to? / from?).filter(|ratio| ratio.is_finite()).map(Ratio::exact)
                }
                Measure::Flip | Measure::Correlation => {
                    let key = difference_key(claim.measure, comparison.pictures(cases, preset)?);
                    differences.get(&key).copied().map(Ratio::exact)
                }
            });
            Evidence { label: comparison.label.clone(), paper, tuned }
        })
        .collect();
    let verdict = |ratio: fn(&Evidence) -> Option<Ratio>| {
        let each = comparisons.iter().map(|evidence| {
            ratio(evidence).map_or(Judgement::Unclear, |ratio| ratio.judge(claim.at_least, claim.at_most))
        });
        each.max().unwrap_or(Judgement::Unclear)
    };
    ClaimResult {
        experiment: experiment.to_owned(),
        statement: claim.statement.clone(),
        test: claim.test.clone(),
        measure: claim.measure,
        metric: claim.metric.clone(),
        at_least: claim.at_least,
        at_most: claim.at_most,
        verdict: verdict(|evidence| evidence.paper),
        tuned_verdict: verdict(|evidence| evidence.tuned),
        comparisons,
    }
}

#[cfg(test)]
mod tests {
    use super::super::case::FrameSample;
    use super::super::experiment_record::Axis;
    use super::*;

    fn case_pair(first: usize) -> CasePair {
        CasePair { cases: Some([first, first + 1]), stage: None, changed: None }
    }

    /// With `paper` the second configuration takes four times as long; with `tuned`, as long. The third never ran.
    fn cases() -> Vec<Case> {
        let mut cases: Vec<_> = [10.0, 5.0, 40.0, 5.0].map(|ms| Case::sampled("a", &[ms; 6])).into();
        // The profiled frame includes a round trip, so frame rates must not be derived from it.
        cases.iter_mut().for_each(|case| case.frame_ms = Case::sampled("a", &[77.0; 6]).frame_ms);
        cases.extend([Case { skipped: Some("no such stage".into()), ..Case::default() }, Case::default()]);
        cases
    }

    #[test]
    fn figures_are_read_in_their_own_unit_and_shapes_as_times() {
        let axis = |labels: &[&str]| Axis {
            heading: "n".into(),
            labels: labels.iter().map(|&label| label.into()).collect(),
        };
        let figures = vec![vec![
            Figure { value: 60.0, up_to: None, against: None, case_pair: case_pair(0) },
            Figure { value: 9.0, up_to: None, against: None, case_pair: case_pair(4) },
            Figure { value: 20.0, up_to: None, against: None, case_pair: case_pair(2) },
        ]];
        let table = Table {
            name: "T".into(),
            caption: String::new(),
            unit: Unit::Fps,
            rows: axis(&["r"]),
            columns: axis(&["a", "b", "c"]),
            figures,
        };
        let mut findings = Findings::default();
        findings.add_table("e", &table, &cases());
        assert_eq!(
            findings.published[2].paper,
            MeasuredValue::Measured {
                measured: 25.0,
                ci_low: 25.0,
                ci_high: 25.0,
                samples: 6,
                has_interval: true
            }
        );
        assert_eq!(findings.published[1].paper, MeasuredValue::Skipped { skipped: "no such stage".into() });
        let [shape] = &findings.shapes[..] else { panic!("one row has one shape") };
        assert_eq!(
            (
                shape.published,
                shape.paper.unwrap().estimate.median.round(),
                shape.tuned.unwrap().estimate.median
            ),
            (3.0, 4.0, 1.0)
        );
    }

    #[test]
    fn rates_ratios_and_tails_come_from_each_frame() {
        let mut cases = cases();
        let frame = |primitives| FrameSample { time: 0.0, primitives: Some(primitives) };
        cases[2].frames = [80_000, 80_000, 80_000, 200_000, 80_000, 80_000].map(frame).into();
        let figure = Figure { value: 1.0, up_to: None, against: Some(case_pair(0)), case_pair: case_pair(2) };
        let read = |unit, preset| match figure.read(&cases, preset, unit) {
            MeasuredValue::Measured { measured, .. } => Some(measured.round()),
            MeasuredValue::Skipped { .. } => None,
        };
        assert_eq!(
            [Unit::Mtps, Unit::PeakMtps, Unit::Ratio].map(|unit| read(unit, PAPER)),
            [2.0, 5.0, 4.0].map(Some)
        );
        assert_eq!(read(Unit::Mtps, TUNED), None);
        assert!(matches!(
            figure.read(&cases, PAPER, Unit::PeakMtps),
            MeasuredValue::Measured { has_interval: false, .. }
        ));

        let tail = |frames: usize, spikes: usize| {
            let times = Vec::from_iter((0..frames).map(|frame| if frame < spikes { 30.0 } else { 10.0 }));
            case_pair(0).tail(&[Case::sampled("a", &times)], PAPER).map(|tail| tail.estimate.median)
        };
        assert_eq!(
            [tail(99, 5), tail(100, 1), tail(300, 2), tail(300, 3)],
            [None, Some(3.0), Some(1.0), Some(3.0)]
        );
    }

    #[test]
    fn one_failing_comparison_refutes_a_claim_and_a_missing_one_leaves_it_open() {
        let verdicts = |targets: &[usize]| {
            let comparisons = targets
                .iter()
                .map(|&to| Comparison { label: String::new(), from: case_pair(0), to: case_pair(to) })
                .collect();
            let judged = judge(
                "e",
                &Claim {
                    statement: String::new(),
                    test: String::new(),
                    measure: Measure::Time,
                    metric: None,
                    at_least: Some(2.0),
                    at_most: None,
                    comparisons,
                },
                &cases(),
                &BTreeMap::new(),
            );
            (judged.verdict, judged.tuned_verdict)
        };
        assert_eq!(verdicts(&[2]), (Judgement::Holds, Judgement::DoesNotHold));
        assert_eq!(verdicts(&[2, 4]), (Judgement::Unclear, Judgement::DoesNotHold));
    }
}
