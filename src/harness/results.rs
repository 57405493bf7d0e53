//! The result file.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::case::{Case, Versus};
use super::findings::{Findings, PAPER, TUNED, difference_key};
use super::pictures;
use super::provenance::Provenance;
use super::stats::{Estimate, Verdict};
use super::study::{Measure, Study};
use crate::files;
use crate::gpu::DeviceInfo;

pub(crate) const SCHEMA: u64 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Results {
    pub schema: u64,
    pub device: DeviceInfo,
    pub provenance: Vec<Provenance>,
    /// A hash of what was to be measured. Shards and resumed runs of one sweep share it.
    pub plan: String,
    /// Whether experiments ran in their short form.
    pub quick: bool,
    pub cases: Vec<Case>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub experiments: Vec<Study>,
    /// Derived from the cases on reading, so that it cannot disagree with them.
    #[serde(flatten, skip_deserializing)]
    pub findings: Findings,
    /// What claims measure between two pictures, by the measure and their two hashes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub differences: BTreeMap<String, f64>,
    /// PNG files in base 64, by the hashes that cases give.
    pub pictures: BTreeMap<String, String>,
}

impl Results {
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
                results.experiments.iter().all(|study| study.is_consistent(results.cases.len())),
                "an experiment does not match the cases"
            );
            results.summarise();
            Ok(results)
        };
        parse().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        files::write_with(path, |file| {
            serde_json::to_writer_pretty(&mut *file, self)?;
            Ok(writeln!(file)?)
        })
    }

    /// Derives every estimate, speed-up and finding from the samples.
    pub fn summarise(&mut self) {
        for case in &mut self.cases {
            for series in
                case.frame_ms.iter_mut().chain(case.stages.values_mut().map(|stage| &mut stage.series))
            {
                series.estimate = Estimate::of(&series.samples).unwrap_or_default();
            }
        }
        let mut firsts = BTreeMap::new();
        for index in 0..self.cases.len() {
            let case = &self.cases[index];
            let versus = case.frame_ms.as_ref().and_then(|_| {
                let first = *firsts.entry(case.family).or_insert(index);
                let ratio = self.cases[first].over(None, case, None)?;
                let Estimate { median: speedup, ci_low, ci_high } = ratio.estimate;
                let verdict = if first == index { Verdict::Same } else { ratio.verdict() };
                Some(Versus {
                    case: first,
                    speedup,
                    ci_low,
                    ci_high,
                    verdict,
                    flip: case.record.as_ref()?.flip,
                })
            });
            self.cases[index].versus_first = versus;
        }
        self.compare_pictures();
        self.findings = Findings::new(&self.experiments, &self.cases, &self.differences);
    }

    fn compare_pictures(&mut self) {
        let claims = self.experiments.iter().flat_map(|study| &study.claims);
        for claim in claims.filter(|claim| claim.measure.needs_pictures()) {
            let measure =
                if claim.measure == Measure::Flip { pictures::mean_flip } else { pictures::correlation };
            let pairs = claim.comparisons.iter().flat_map(|comparison| {
                [PAPER, TUNED].into_iter().filter_map(|preset| comparison.pictures(&self.cases, preset))
            });
            for hashes in pairs {
                if let Entry::Vacant(unknown) = self.differences.entry(difference_key(claim.measure, hashes))
                    && let [Some(from), Some(to)] =
                        hashes.map(|hash| pictures::decode(self.pictures.get(hash)?).ok())
                    && let Some(value) = measure(&from, &to)
                {
                    unknown.insert(value);
                }
            }
        }
    }
}
