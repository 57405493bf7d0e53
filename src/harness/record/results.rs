//! The result file.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::case::{Case, TimeMetric};
use super::experiment::ExperimentRecord;
use super::findings::Findings;
use super::pictures;
use super::provenance::Provenance;
use super::summaries::Summaries;
use super::telemetry::Telemetry;
use crate::check::CheckReport;
use crate::files;
use crate::geo::Picture;
use crate::gpu::DeviceInfo;

pub(crate) const SCHEMA: u64 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Results {
    pub schema: u64,
    pub device: DeviceInfo,
    /// `None` if the system does not report the device's clocks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub telemetry: Option<Telemetry>,
    pub provenance: Vec<Provenance>,
    /// A hash of what was to be measured. Shards and resumed runs of one sweep share it.
    pub plan: String,
    /// Whether experiments ran in their short form.
    pub quick: bool,
    /// Each `key=value` that any of the plan's cases takes from a tuning, whether this run measured it or not.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub tuning: BTreeSet<String>,
    /// The time that `versus_baseline` compares.
    #[serde(default)]
    pub metric: TimeMetric,
    /// The swept key in which a case differs from its baseline.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compared: Option<String>,
    /// The swept key over whose values the speed-ups are summed up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub over: Option<String>,
    /// The processes that have each measured the whole plan, if `--repeat` asked for several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub processes: Vec<String>,
    /// Set in an abridged copy of a run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub abridged: Option<Abridgement>,
    /// Whether speed-ups are by the device's time where the host would hide a difference. That
    /// holds for every experiment too.
    #[serde(skip)]
    pub judges_variants: bool,
    /// What `hachure check` found, in a run of `contribute`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<CheckReport>,
    pub cases: Vec<Case>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub experiments: Vec<ExperimentRecord>,
    /// Derived from the cases and never read, so that it cannot disagree with them.
    #[serde(flatten, skip_deserializing)]
    pub findings: Findings,
    #[serde(flatten, skip_deserializing)]
    pub summaries: Summaries,
    /// The image differences that claims need, keyed by the measure and the two pictures' hashes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub differences: BTreeMap<String, f64>,
    /// PNG files in base 64, by the hashes that cases give.
    pub pictures: BTreeMap<String, String>,
}

/// How an abridged copy's figures differ from those of its run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Abridgement {
    /// The most rounds that it keeps of a block; `None` if it keeps them all.
    pub rounds: Option<usize>,
    /// The run's own findings, by the claim's statement, where the copy has others.
    pub other_findings: BTreeMap<String, String>,
}

impl std::fmt::Display for Abridgement {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "An abridged copy: it has no pictures, and only some cases' scenes, stages and passes.")?;
        if let Some(rounds) = self.rounds {
            write!(out, " Its figures come from at most {rounds} rounds of each case in each process.")?;
        }
        for (statement, finding) in &self.other_findings {
            write!(out, " In the full run, “{statement}” is “{finding}”.")?;
        }
        Ok(())
    }
}

/// The index of each case's baseline. One that is not `usable` is replaced by the first usable case that has the same
/// baseline.
pub(crate) fn baselines(cases: &[Case], usable: impl Fn(&Case) -> bool) -> Vec<usize> {
    let mut substitutes = BTreeMap::new();
    for (index, case) in cases.iter().enumerate().filter(|(_, case)| usable(case)) {
        substitutes.entry((case.family, case.baseline)).or_insert(index);
    }
    let of = |(index, case): (usize, &Case)| {
        let planned = case.baseline.filter(|&baseline| usable(&cases[baseline]));
        planned.or_else(|| substitutes.get(&(case.family, case.baseline)).copied()).unwrap_or(index)
    };
    cases.iter().enumerate().map(of).collect()
}

impl Results {
    /// The samples of a file. What is derived from them is not to be trusted until they are judged again.
    pub fn read(path: &Path) -> Result<Self> {
        let text = files::read_text(path)?;
        let parse = || {
            let value: Value = serde_json::from_str(&text).context("it is not whole JSON")?;
            match value["schema"].as_u64() {
                Some(SCHEMA) => {}
                Some(newer @ 2..) => {
                    bail!("schema {newer} needs a newer hachure; this one reads up to {SCHEMA}")
                }
                _ => bail!("it is not a result file of `bench` or `reproduce`"),
            }
            let mut results: Self = serde_json::from_str(&text)?;
            if let Some(index) = results.cases.iter().position(|case| !case.is_consistent()) {
                bail!("the samples of case {index} do not match its blocks");
            }
            ensure!(
                results
                    .cases
                    .iter()
                    .filter_map(|case| case.baseline)
                    .all(|index| index < results.cases.len()),
                "a baseline is none of the cases"
            );
            ensure!(
                results.experiments.iter().all(|experiment| experiment.is_consistent(results.cases.len())),
                "an experiment does not match the cases"
            );
            results.conceal_home();
            Ok(results)
        };
        parse().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn to_json(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }

    pub fn has_samples(&self) -> bool {
        self.cases.iter().any(Case::is_measured)
    }

    /// Takes the home folder out of every text that may hold a path.
    pub fn conceal_home(&mut self) {
        fn in_texts(value: &mut Value) -> bool {
            match value {
                Value::String(text) => std::mem::replace(text, files::conceal_home(text)) != *text,
                Value::Array(items) => items.iter_mut().map(in_texts).filter(|&changed| changed).count() > 0,
                Value::Object(fields) => {
                    fields.values_mut().map(in_texts).filter(|&changed| changed).count() > 0
                }
                _ => false,
            }
        }
        fn conceal<T: Serialize + DeserializeOwned>(part: &mut T) {
            let Ok(mut value) = serde_json::to_value(&*part) else { return };
            if in_texts(&mut value) {
                *part = serde_json::from_value(value).expect("only texts have changed");
            }
        }
        conceal(&mut self.provenance);
        conceal(&mut self.experiments);
        conceal(&mut self.check);
        for case in &mut self.cases {
            conceal(&mut case.scene);
            conceal(&mut case.params);
            conceal(&mut case.error);
            conceal(&mut case.skipped);
            conceal(&mut case.record);
        }
    }

    /// The stored copy of a case's picture.
    pub fn picture(&self, case: &Case) -> Result<Option<Picture>> {
        let stored = case.record.as_ref().and_then(|record| self.pictures.get(&record.picture));
        stored.map(|text| pictures::decode(text)).transpose()
    }

    /// The metric of its speed-ups, but for those that are by device time. A file without bursts has only profiled frames.
    pub fn shown_metric(&self) -> TimeMetric {
        let measured = self.cases.iter().find(|case| case.versus_baseline.is_some());
        measured.filter(|_| self.metric == TimeMetric::Interval).map_or(self.metric, Case::rate_metric)
    }
}
