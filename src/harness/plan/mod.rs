//! Turns sweeps, experiments and tuning trials into one list of cases. It opens no device.

mod ablation;
pub(crate) mod experiment;
pub(crate) mod quality;
pub(crate) mod sweep;
pub(crate) mod trials;

use std::collections::HashMap;
use std::str::FromStr;

use anyhow::{Result, bail};

use self::quality::{MotionMeasures, ReferencePlan};
use self::sweep::{MAX_CASES, Sweep};
use super::record::pictures::SHOWN_CASES;
use super::record::{ABLATION, Case, ExperimentRecord, Provenance, Results, SCHEMA, TimeMetric};
use crate::gpu::DeviceInfo;
use crate::render::Scene;
use crate::scene::{BadSetting, value_text};
use crate::{files, words};

/// The axis along which cases are compared, and the value on it that the others are compared with.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Baseline {
    key: String,
    /// `None` for the first.
    value: Option<String>,
}

impl From<&str> for Baseline {
    fn from(text: &str) -> Self {
        let (key, value) = text.split_once('=').map_or((text, None), |(key, value)| (key, Some(value)));
        Self { key: key.trim().to_owned(), value: value.map(|value| value.trim().to_owned()) }
    }
}

impl Baseline {
    /// The index of its key among `sweeps`, and the index of its value in that sweep.
    fn find(&self, scene: &Scene, sweeps: &[Sweep]) -> Result<(usize, usize)> {
        let Some(axis) = sweeps.iter().position(|sweep| sweep.key == self.key) else {
            let hint = words::suggest(&self.key, sweeps.iter().map(|sweep| &sweep.key));
            bail!(BadSetting(format!("--baseline names `{}`, which is not swept{hint}", self.key)));
        };
        let Some(text) = &self.value else { return Ok((axis, 0)) };
        let (values, wanted) = (&sweeps[axis].values, value_text(&scene.parse(&self.key, text)?));
        match values
            .iter()
            .position(|value| scene.parse(&self.key, value).is_ok_and(|value| value_text(&value) == wanted))
        {
            Some(index) => Ok((axis, index)),
            None => bail!(BadSetting(format!(
                "--baseline names `{text}`, but the sweep over `{}` has {}",
                self.key,
                values.join(", ")
            ))),
        }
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

pub(crate) struct Entry {
    pub scene: Scene,
    /// The case before it has any samples.
    pub case: Case,
    /// Whether the report shows its picture.
    pub shown: bool,
    pub schedule: Schedule,
    pub motion: MotionMeasures,
    pub reference: Option<ReferencePlan>,
}

/// How a case is sampled. Only cases with the same schedule share a block, and one that serves several purposes gets
/// the earliest of theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Schedule {
    /// First a run of profiled frames with no bursts between them, for a claim on the slowest frames. Then as `Timed`.
    Consecutive,
    /// For its part of the budget.
    Timed,
    /// For the fewest rounds, since only its picture or its counts are needed.
    Untimed,
    /// Until this control of a claim on time has a verdict.
    Control { experiment: usize, claim: usize, control: usize },
}

impl Schedule {
    pub fn is_control(self) -> bool {
        matches!(self, Self::Control { .. })
    }

    pub fn uses_budget(self) -> bool {
        matches!(self, Self::Consecutive | Self::Timed)
    }
}

/// The cases of a sweep, or of some experiments.
pub(crate) struct Plan {
    pub(crate) entries: Vec<Entry>,
    pub(crate) experiments: Vec<ExperimentRecord>,
    /// The seconds of sampling for each experiment, or for the sweep.
    pub budgets: Vec<f64>,
    pub quick: bool,
    /// Whether experiments take their keys for a GPU.
    pub is_for_gpu: bool,
    /// Whether its speed-ups decide between variants, as those of experiments do. See [`Results::judges_variants`].
    pub(crate) judges_variants: bool,
    /// Whether the results store every picture at its full size.
    pub(crate) keeps_whole_pictures: bool,
    /// The swept key in which a case differs from its baseline.
    pub(crate) compared: Option<String>,
    /// The swept key over whose values the speed-ups are summed up.
    pub(crate) over: Option<String>,
}

impl Plan {
    /// An empty plan. With `quick`, experiments add their short form.
    pub fn new(quick: bool) -> Self {
        Self {
            entries: Vec::new(),
            experiments: Vec::new(),
            budgets: Vec::new(),
            quick,
            is_for_gpu: false,
            judges_variants: false,
            keeps_whole_pictures: false,
            compared: None,
            over: None,
        }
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
        plan.drop_idle_defines()?;
        if !sweeps.is_empty() {
            plan.set_baselines(
                sweeps,
                (sweeps.iter().position(|sweep| sweep.key == "preset").unwrap_or(0), 0),
            );
        }
        Ok(plan)
    }

    /// Compares the cases of a [sweep](Self::sweep) along another axis than `preset`, or than its first.
    pub fn compare_with(&mut self, scene: &Scene, sweeps: &[Sweep], baseline: &Baseline) -> Result<()> {
        self.set_baselines(sweeps, baseline.find(scene, sweeps)?);
        Ok(())
    }

    /// Replaces each case of a [sweep](Self::sweep) by the steps from `paper` to `tuned` on `device`. The keys in `first`
    /// are switched first.
    pub fn ablate(&mut self, device: &DeviceInfo, first: &[String]) -> Result<()> {
        for Entry { scene, case, .. } in std::mem::take(&mut self.entries) {
            if case.params.contains_key("preset") {
                bail!(BadSetting(
                    "--ablate goes from `paper` to `tuned` by itself; leave out the sweep over `preset`"
                        .to_owned()
                ));
            }
            let start = self.entries.len();
            for step in ablation::steps(&scene, device, first)? {
                let mut case = Case { baseline: Some(start + step.baseline), ..case.clone() };
                case.params.insert(ABLATION.to_owned(), step.name.into());
                self.add(step.scene, case, self.entries.len() < SHOWN_CASES)?;
            }
        }
        self.compared = Some(ABLATION.to_owned());
        Ok(())
    }

    /// Sums a [sweep](Self::sweep) up over `key`. Unless `has_baseline`, it is then compared along another key.
    pub fn sum_up_over(&mut self, sweeps: &[Sweep], key: &str, has_baseline: bool) -> Result<()> {
        if sweeps.iter().all(|sweep| sweep.key != key) {
            let hint = words::suggest(key, sweeps.iter().map(|sweep| &sweep.key));
            bail!(BadSetting(format!("--over names `{key}`, which is not swept{hint}")));
        }
        if self.compared.as_deref() == Some(key) {
            match sweeps.iter().position(|sweep| sweep.key != key).filter(|_| !has_baseline) {
                Some(axis) => self.set_baselines(sweeps, (axis, 0)),
                None => bail!(BadSetting(format!(
                    "--over {key} needs another key to compare along, as with --sweep preset=paper,tuned"
                ))),
            }
        }
        self.over = Some(key.to_owned());
        Ok(())
    }

    /// Takes each macro out of the cases whose shaders do not use it, as long as those of another case do.
    fn drop_idle_defines(&mut self) -> Result<()> {
        let (mut known, mut idle) = (HashMap::new(), Vec::new());
        for Entry { scene, .. } in &self.entries {
            let names = Vec::from_iter(scene.document().defines());
            let shaders = (scene.document().get("glsl"), names);
            // A folder that cannot be read fails its own cases.
            idle.push(known.entry(shaders).or_insert_with(|| scene.idle_defines().ok()).clone());
        }
        let uses = |(entry, idle): (&Entry, &Option<Vec<String>>), key: &String| {
            entry.scene.document().is_set(key) && idle.as_ref().is_none_or(|idle| !idle.contains(key))
        };
        for (entry, keys) in self.entries.iter().zip(&idle) {
            if !keys.iter().flatten().all(|key| self.entries.iter().zip(&idle).any(|other| uses(other, key)))
            {
                entry.scene.shaders()?;
            }
        }
        for (entry, keys) in self.entries.iter_mut().zip(idle) {
            keys.iter().flatten().try_for_each(|key| entry.scene.set(key, "auto"))?;
        }
        Ok(())
    }

    /// Has the cases of a [sweep](Self::sweep) over `scene` measured in motion, against a reference with these `keys`.
    pub fn measure_quality(&mut self, scene: &Scene, keys: &[(String, String)]) -> Result<()> {
        for entry in &mut self.entries {
            entry.reference = Some(ReferencePlan::new(scene, &entry.case.params, keys)?);
            entry.motion = MotionMeasures { flicker: true, pops: true, clip: entry.shown };
        }
        Ok(())
    }

    fn set_baselines(&mut self, sweeps: &[Sweep], (axis, value): (usize, usize)) {
        let stride: usize = sweeps[axis + 1..].iter().map(|sweep| sweep.values.len()).product();
        for (index, entry) in self.entries.iter_mut().enumerate() {
            let position = index / stride % sweeps[axis].values.len();
            entry.case.baseline = Some(index - position * stride + value * stride);
        }
        self.compared = Some(sweeps[axis].key.clone());
    }

    pub(crate) fn add(&mut self, mut scene: Scene, case: Case, shown: bool) -> Result<()> {
        // The papers time one sample per pixel.
        if !scene.document().is_set("supersample") {
            scene.set("supersample", "1")?;
        }
        self.entries.push(Entry {
            scene,
            case,
            shown,
            schedule: Schedule::Timed,
            motion: MotionMeasures::NONE,
            reference: None,
        });
        Ok(())
    }

    /// Tells the command's ledger of the files that its cases name.
    pub fn note_inputs(&self, library: &crate::scene::Library) -> Result<()> {
        let references = self.entries.iter().flat_map(|entry| &entry.reference).map(|it| &it.scene);
        self.entries
            .iter()
            .map(|entry| &entry.scene)
            .chain(references)
            .try_for_each(|scene| scene.note_inputs(library))
    }

    /// The techniques of all its cases.
    pub fn techniques(&self) -> Vec<&'static str> {
        self.entries
            .iter()
            .flat_map(|entry| entry.scene.techniques())
            .map(|technique| technique.name)
            .collect()
    }

    /// The techniques of the cases that do not set the key `tuning`, and so use the device's saved tuning.
    pub fn tunable_techniques(&self) -> Vec<&'static str> {
        let scenes =
            self.entries.iter().map(|entry| &entry.scene).filter(|scene| !scene.document().is_set("tuning"));
        scenes.flat_map(Scene::techniques).map(|technique| technique.name).collect()
    }

    /// The indices of the cases that `shard` measures. An experiment's pairs of presets stay together.
    pub(crate) fn shard_cases(&self, shard: Option<Shard>) -> Vec<usize> {
        let unit =
            |index: usize| if self.experiments.is_empty() { index } else { self.entries[index].case.family };
        (0..self.entries.len())
            .filter(|&index| shard.is_none_or(|shard| unit(index) % shard.count + 1 == shard.index))
            .collect()
    }

    /// Results in which every case is pending.
    pub fn blank_results(&self, device: &DeviceInfo, provenance: Provenance) -> Results {
        let cases = self.entries.iter().map(|entry| {
            (entry.scene.document().to_toml(), entry.case.label(), entry.case.recompute, entry.case.baseline)
        });
        let mut identity = serde_json::json!([cases.collect::<Vec<_>>(), self.experiments, self.quick]);
        if self.keeps_whole_pictures {
            identity = serde_json::json!({ "whole pictures": identity });
        }
        // A case whose tuning cannot be read fails when it is loaded.
        let tunings = self.entries.iter().filter_map(|entry| entry.scene.applied_tuning(device).ok()?);
        Results {
            tuning: tunings
                .flat_map(|tuning| tuning.choices)
                .map(|(key, value)| format!("{key}={value}"))
                .collect(),
            schema: SCHEMA,
            device: device.clone(),
            telemetry: None,
            provenance: vec![provenance],
            plan: files::hash(identity.to_string()),
            quick: self.quick,
            metric: TimeMetric::default(),
            compared: self.compared.clone(),
            over: self.over.clone(),
            processes: Vec::new(),
            abridged: None,
            judges_variants: self.judges_variants,
            check: None,
            cases: self.entries.iter().map(|entry| entry.case.clone()).collect(),
            experiments: self.experiments.clone(),
            findings: Default::default(),
            summaries: Default::default(),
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
    fn a_baseline_differs_only_on_the_compared_axis() {
        let sweeps = ["stepped.steps=5,10", "preset=paper,tuned", "size=8x8,9x9"];
        let baselines = |sweeps: &[&str], baseline: Option<&str>| -> Result<Vec<usize>> {
            let (mut plan, scene) = (plan(sweeps)?, Catalog::default().open("stepped", &[])?);
            let sweeps = Vec::from_iter(sweeps.iter().map(|sweep| sweep.parse().unwrap()));
            baseline.iter().try_for_each(|&text| plan.compare_with(&scene, &sweeps, &text.into()))?;
            Ok(plan.entries.iter().map(|entry| entry.case.baseline.unwrap()).collect())
        };
        assert_eq!(baselines(&sweeps, None).unwrap(), [0, 1, 0, 1, 4, 5, 4, 5]);
        assert_eq!(baselines(&[sweeps[0], sweeps[2]], None).unwrap(), [0, 1, 0, 1]);
        assert_eq!(baselines(&sweeps, Some("size")).unwrap(), [0, 0, 2, 2, 4, 4, 6, 6]);
        assert_eq!(baselines(&sweeps, Some("stepped.steps=10.0")).unwrap(), [4, 5, 6, 7, 4, 5, 6, 7]);
        assert!(baselines(&sweeps, Some("sise")).unwrap_err().to_string().contains("did you mean `size`"));
        assert!(baselines(&sweeps, Some("size=7x7")).unwrap_err().to_string().contains("has 8x8, 9x9"));
    }

    #[test]
    fn sweeps_that_undo_each_other_are_refused() {
        assert!(plan(&["size=8x8", "size=9x9"]).is_err());
        assert!(plan(&["stepped.steps=5,10", "stepped.interval=50,100"]).is_err());
    }

    #[test]
    fn shards_partition_the_cases() {
        let plan = plan(&["stepped.steps=2,3,4,5,6,7,8"]).unwrap();
        let parts = ["1/3", "2/3", "3/3"].map(|shard| plan.shard_cases(Some(shard.parse().unwrap())));
        assert_eq!(parts, [vec![0, 3, 6], vec![1, 4], vec![2, 5]]);
        assert!("0/3".parse::<Shard>().is_err() && "4/3".parse::<Shard>().is_err());
    }
}
