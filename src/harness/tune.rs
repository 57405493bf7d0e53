//! Finds the fastest variants that draw the same picture on one device.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::case::{Case, plain};
use super::case_tables::speed_cells;
use super::plan::{Plan, Sweep};
use super::results::Results;
use super::stats::Verdict;
use crate::gpu::DeviceInfo;
use crate::render::{Catalog, Scene, Tuning};
use crate::scene::TomlFile;

/// The most that a variant may change the picture, as mean FLIP error.
const SAME_PICTURE: f64 = 0.02;

/// The candidates for one key.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Trial {
    scene: String,
    pub key: String,
    values: Vec<String>,
    #[serde(default)]
    recompute: bool,
    #[serde(default)]
    set: BTreeMap<String, String>,
}

impl Trial {
    pub fn all() -> Result<Vec<Self>> {
        #[derive(Deserialize)]
        struct File {
            trials: Vec<Trial>,
        }
        Ok(TomlFile::embedded("candidates.toml", include_str!("candidates.toml")).parse::<File>(1)?.trials)
    }

    pub fn technique(&self) -> &str {
        self.scene.split('-').next().unwrap_or_default()
    }

    /// Its scene with `keys`, but for those of other techniques, and with what is in `tuning` so far.
    pub fn scene(&self, catalog: &Catalog, keys: &[(String, String)], tuning: &Tuning) -> Result<Scene> {
        let mut scene = catalog.clone().with_tuning(tuning.clone()).open(&self.scene, &[])?;
        for (key, value) in self.set.iter().chain(keys.iter().map(|(key, value)| (key, value))) {
            if scene.heeds(key).is_ok() {
                scene.set(key, value)?;
            }
        }
        Ok(scene)
    }

    /// A sweep whose first case is the choice so far for `device`.
    pub fn plan(&self, scene: &Scene, device: &DeviceInfo, budget: f64) -> Result<Plan> {
        let own =
            scene.chosen(device)?.into_iter().find(|chosen| chosen.0 == self.key).map(|chosen| chosen.1);
        let mut values = self.values.clone();
        values.sort_by_key(|value| Some(value) != own.as_ref());
        Plan::sweep(scene, &[Sweep { key: self.key.clone(), values }], self.recompute, budget)
    }

    /// A row for each candidate: its technique, key and value, its interval, speed-up and error, and whether it is `kept`.
    pub fn rows(&self, results: &Results, kept: &str) -> Vec<Vec<String>> {
        let row = |(index, case): (usize, &Case)| {
            let (value, cells) = (plain(&case.params[&self.key]), speed_cells(index, case, results.metric));
            let mut row = vec![self.technique().to_owned(), self.key.clone(), value.clone()];
            row.extend([0, 2, 4, 5].map(|column| cells.get(column).cloned().unwrap_or_default()));
            row.push(if value == kept { "yes" } else { "" }.to_owned());
            row
        };
        results.cases.iter().enumerate().map(row).collect()
    }

    /// Adds the best of `results` to `tuning`, unless that is the choice so far, and returns it.
    pub fn conclude(&self, scene: &Scene, results: &Results, tuning: &mut Tuning) -> Result<String> {
        let value = |case: &Case| plain(&case.params[&self.key]);
        let own = results.cases.first().context("the trial has no candidates")?;
        let gain = |case: &Case| {
            let versus = case.versus_baseline.as_ref()?;
            (versus.verdict == Verdict::Faster && versus.flip? <= SAME_PICTURE).then_some(versus.speedup)
        };
        let best = results
            .cases
            .iter()
            .filter_map(|case| Some((case, gain(case)?)))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let found = tuning.techniques.entry(self.technique().to_owned()).or_default();
        let Some((best, _)) = best else { return Ok(value(own)) };
        if self.key == "preset" {
            *found = papers_choices(scene, &results.device)?;
        } else {
            found.insert(self.key.clone(), value(best));
        }
        Ok(value(best))
    }
}

fn papers_choices(scene: &Scene, device: &DeviceInfo) -> Result<BTreeMap<String, String>> {
    let mut paper = scene.clone();
    paper.set("preset", "paper")?;
    Ok(paper.chosen(device)?.into_iter().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{Gpu, Options};
    use crate::harness::case::Versus;
    use crate::harness::provenance::Provenance;

    #[test]
    fn every_variant_of_the_papers_is_a_candidate() {
        let (gpu, catalog, trials) =
            (Gpu::open(&Options::default()).unwrap(), Catalog::default(), Trial::all().unwrap());
        for technique in catalog.techniques() {
            let choices = papers_choices(&catalog.open(technique.name, &[]).unwrap(), gpu.info()).unwrap();
            for (key, value) in choices.into_iter().chain([("preset".to_owned(), "paper".to_owned())]) {
                let tries = |trial: &Trial| {
                    trial.technique() == technique.name && trial.key == key && trial.values.contains(&value)
                };
                assert!(trials.iter().any(tries), "{key}={value} in {}", technique.name);
            }
        }
    }

    #[test]
    fn a_faster_preset_paper_replaces_every_choice() {
        let gpu = Gpu::open(&Options::default()).unwrap();
        let (mut tuning, trial) = (Tuning::new(gpu.info()), Trial::all().unwrap().pop().unwrap());
        let scene = trial.scene(&Catalog::default(), &[], &tuning).unwrap();
        let mut results =
            trial.plan(&scene, gpu.info(), 0.0).unwrap().blank_results(&gpu, Provenance::now(false));
        let ratio = crate::harness::stats::Ratio::exact(1.5);
        results.cases[1].versus_baseline = Some(Versus::new(0, Default::default(), ratio, Some(0.0)));
        assert_eq!(trial.conclude(&scene, &results, &mut tuning).unwrap(), "paper");
        assert_eq!(Vec::from_iter(tuning.techniques["patterns"].values()), ["interpreted", "all"]);
    }

    #[test]
    fn only_a_surely_faster_variant_with_the_same_picture_wins() {
        let gpu = Gpu::open(&Options::default()).unwrap();
        let mut tuning = Tuning::new(gpu.info());
        let trial = Trial::all().unwrap().into_iter().find(|trial| trial.key == "strokes.expansion").unwrap();
        let scene = trial.scene(&Catalog::default(), &[], &tuning).unwrap();
        let mut results =
            trial.plan(&scene, gpu.info(), 0.0).unwrap().blank_results(&gpu, Provenance::now(false));
        let mut conclude = |rivals: [(f64, Verdict, f64); 3]| {
            for (case, (speedup, verdict, flip)) in results.cases[1..].iter_mut().zip(rivals) {
                case.versus_baseline = Some(Versus {
                    case: 0,
                    metric: Default::default(),
                    samples: 9,
                    speedup,
                    ci_low: 0.0,
                    ci_high: 9.0,
                    verdict,
                    flip: Some(flip),
                });
            }
            (trial.conclude(&scene, &results, &mut tuning).unwrap(), tuning.techniques["painterly"].len())
        };
        assert_eq!(
            conclude([
                (2.0, Verdict::Unclear, 0.0),
                (3.0, Verdict::Faster, 0.1),
                (0.5, Verdict::Slower, 0.0)
            ]),
            ("pulled".to_owned(), 0)
        );
        assert_eq!(
            conclude([
                (1.2, Verdict::Faster, 0.0),
                (1.4, Verdict::Faster, 0.01),
                (3.0, Verdict::Faster, 0.1)
            ]),
            ("instanced".to_owned(), 1)
        );
    }
}
