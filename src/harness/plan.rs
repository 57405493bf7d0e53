//! What is to be measured.

use std::str::FromStr;

use anyhow::{Result, bail};

use super::case::Case;
use super::pictures::SHOWN_CASES;
use super::provenance::Provenance;
use super::results::{Results, SCHEMA};
use super::study::Study;
use crate::files;
use crate::gpu::Gpu;
use crate::render::Scene;
use crate::scene::BadSetting;

const MAX_CASES: usize = 10_000;

/// A key and the values to try for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sweep {
    pub key: String,
    pub(super) values: Vec<String>,
}

impl FromStr for Sweep {
    type Err = String;

    /// Commas inside brackets or double quotes belong to a value.
    fn from_str(text: &str) -> Result<Self, String> {
        let (key, list) = text.split_once('=').ok_or("write it as KEY=A,B")?;
        let (mut depth, mut quoted) = (0, false);
        let values = list.split(|letter| {
            quoted ^= letter == '"';
            depth += if quoted { 0 } else { i32::from(letter == '[') - i32::from(letter == ']') };
            letter == ',' && depth <= 0 && !quoted
        });
        let values: Vec<String> = values.map(|value| value.trim().to_owned()).collect();
        if values.iter().any(String::is_empty) {
            return Err("one of its values is empty".to_owned());
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }
}

/// One of N parts of a plan, numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some(Self { index: index.parse().ok()?, count: count.parse().ok()? }));
        numbers
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or_else(|| "write it as I/N, with I from 1 to N".to_owned())
    }
}

pub(super) struct Entry {
    pub scene: Scene,
    /// The case before it has any samples.
    pub case: Case,
    /// Whether the report shows its picture.
    pub shown: bool,
    /// The fewest rounds that it must get.
    pub rounds: usize,
}

/// The cases of a sweep, or of some experiments.
pub(crate) struct Plan {
    pub(super) entries: Vec<Entry>,
    pub(super) studies: Vec<Study>,
    /// The seconds of sampling for each experiment, or for the sweep.
    pub budgets: Vec<f64>,
    pub quick: bool,
}

impl Plan {
    /// No cases yet. `quick` asks experiments for their short form.
    pub fn new(quick: bool) -> Self {
        Self { entries: Vec::new(), studies: Vec::new(), budgets: Vec::new(), quick }
    }

    /// The cross product of `sweeps` over `scene`. The last sweep changes fastest.
    pub fn sweep(scene: &Scene, sweeps: &[Sweep], recompute: bool, budget: f64) -> Result<Self> {
        if sweeps.iter().fold(1usize, |cases, sweep| cases.saturating_mul(sweep.values.len())) > MAX_CASES {
            bail!(BadSetting(format!("the sweeps make more than {MAX_CASES} cases")));
        }
        let mut cases =
            vec![(scene.clone(), Case { scene: scene.name().to_owned(), recompute, ..Case::default() })];
        for (index, Sweep { key, values }) in sweeps.iter().enumerate() {
            if let Some(earlier) = sweeps[..index]
                .iter()
                .find(|earlier| earlier.key == *key || scene.excludes(&earlier.key, key))
            {
                bail!(BadSetting(format!(
                    "the sweep over `{key}` would undo the one over `{}`",
                    earlier.key
                )));
            }
            let crossed = cases.iter().flat_map(|case| values.iter().map(move |text| (case.clone(), text)));
            let set = |((mut scene, mut case), text): ((Scene, Case), &String)| {
                let value = scene.parse(key, text)?;
                scene.set_value(key, &value)?;
                case.params.insert(key.clone(), value);
                Ok((scene, case))
            };
            cases = crossed.map(set).collect::<Result<_>>()?;
        }
        let mut plan = Self { budgets: vec![budget], ..Self::new(false) };
        for (index, (scene, case)) in cases.into_iter().enumerate() {
            plan.add(scene, case, index < SHOWN_CASES)?;
        }
        Ok(plan)
    }

    pub(super) fn add(&mut self, mut scene: Scene, case: Case, shown: bool) -> Result<()> {
        // The papers time one sample per pixel.
        if !scene.document().is_set("supersample") {
            scene.set("supersample", "1")?;
        }
        self.entries.push(Entry { scene, case, shown, rounds: super::stats::MIN_SAMPLES });
        Ok(())
    }

    /// The indices of the cases that `shard` measures. An experiment's pairs of presets stay together.
    pub(super) fn share(&self, shard: Option<Shard>) -> Vec<usize> {
        let unit =
            |index: usize| if self.studies.is_empty() { index } else { self.entries[index].case.family };
        (0..self.entries.len())
            .filter(|&index| shard.is_none_or(|shard| unit(index) % shard.count + 1 == shard.index))
            .collect()
    }

    /// Results in which every case is pending.
    pub fn blank_results(&self, gpu: &Gpu, provenance: Provenance) -> Results {
        let cases = self
            .entries
            .iter()
            .map(|entry| (entry.scene.document().to_toml(), entry.case.label(), entry.case.recompute));
        let identity = serde_json::json!([cases.collect::<Vec<_>>(), self.studies, self.quick]);
        Results {
            schema: SCHEMA,
            device: gpu.info().clone(),
            provenance: vec![provenance],
            plan: files::hash(identity.to_string()),
            quick: self.quick,
            cases: self.entries.iter().map(|entry| entry.case.clone()).collect(),
            experiments: self.studies.clone(),
            findings: Default::default(),
            differences: Default::default(),
            pictures: Default::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Catalog;

    fn plan(sweeps: &[&str]) -> Result<Plan> {
        let sweeps: Vec<Sweep> = sweeps.iter().map(|sweep| sweep.parse().unwrap()).collect();
        Plan::sweep(&Catalog::default().open("stepped", &[])?, &sweeps, false, 1.0)
    }

    #[test]
    fn sweeps_cross_with_the_last_changing_fastest() {
        let plan = plan(&["stepped.steps=5,10", "camera.target=[0,0,0], auto"]).unwrap();
        let labels: Vec<_> = plan
            .entries
            .iter()
            .map(|entry| entry.case.label().replace("stepped.steps=", "").replace("camera.target=", ""))
            .collect();
        assert_eq!(labels, ["5 [0,0,0]", "5 auto", "10 [0,0,0]", "10 auto"]);
    }

    #[test]
    fn sweeps_that_undo_each_other_are_refused() {
        assert!(plan(&["size=8x8", "size=9x9"]).is_err());
        assert!(plan(&["stepped.steps=5,10", "stepped.interval=50,100"]).is_err());
    }

    #[test]
    fn shards_partition_the_cases() {
        let plan = plan(&["stepped.steps=2,3,4,5,6,7,8"]).unwrap();
        let shares = ["1/3", "2/3", "3/3"].map(|shard| plan.share(Some(shard.parse().unwrap())));
        assert_eq!(shares, [vec![0, 3, 6], vec![1, 4], vec![2, 5]]);
        assert!("0/3".parse::<Shard>().is_err() && "4/3".parse::<Shard>().is_err());
    }
}
