//! The trials of a tuning, each as a sweep over the values of one key.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};

use super::Plan;
use super::sweep::Sweep;
use crate::gpu::DeviceInfo;
use crate::harness::record::Case;
use crate::render::{Catalog, Scene, TechniqueInfo, Tuning};
use crate::scene::{BadSetting, Declarations, Kind, value_text};
use crate::technique::Trial;

/// A trial, and the technique under whose name its winner is kept.
pub(crate) struct TechniqueTrial {
    pub technique: &'static str,
    pub trial: Trial,
}

impl TechniqueTrial {
    /// The scene to time, with the winners so far in `tuning`. `keys` come from the command line, and those of other
    /// techniques are ignored.
    pub fn scene(&self, catalog: &Catalog, keys: &[(String, String)], tuning: &Tuning) -> Result<Scene> {
        let catalog = catalog.clone().with_tuning(tuning.clone());
        let mut scene = self.open(&catalog).map_err(|error| self.invalid(format!("{error:#}")))?;
        for (key, value) in keys {
            if scene.check_applies(key).is_ok() {
                scene.set(key, value)?;
            }
        }
        Ok(scene)
    }

    fn open(&self, catalog: &Catalog) -> Result<Scene> {
        let techniques = [self.technique.to_owned()];
        let uses_technique =
            |scene: &Scene| scene.techniques().iter().any(|used| used.name == self.technique);
        let mut scene = match &self.trial.scene {
            Some(name) => match catalog.open(name, &[]) {
                Ok(scene) if uses_technique(&scene) => scene,
                _ => catalog.open(name, &techniques)?,
            },
            None => {
                let mut scene = catalog.from_text(self.technique, "version = 2")?;
                scene.set_value("techniques", &techniques.into())?;
                scene
            }
        };
        self.trial.fixed_keys.iter().try_for_each(|(key, value)| scene.set(key, value))?;
        // Each of these would hide what the preset `tuned` has chosen so far.
        for key in [self.trial.key.as_str(), "preset", "tuning"] {
            ensure!(!scene.document().is_set(key), "its scene must not set `{key}`");
        }
        Ok(scene)
    }

    /// A mistake in the trial itself, and not on the command line.
    fn invalid(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("the trial of `{}` in the technique {} is wrong: {cause}", self.trial.key, self.technique)
    }

    /// A sweep whose first case is the choice so far for `device`.
    pub fn plan(&self, scene: &Scene, device: &DeviceInfo, budget: f64) -> Result<Plan> {
        let Trial { key, values, recompute, .. } = &self.trial;
        let default = &scene.catalog().declarations().get(key).map_err(|error| self.invalid(error))?.default;
        let chosen = scene.preset_choices(device)?.into_iter().find(|(chosen, _)| chosen == key);
        let current = chosen.map_or_else(|| value_text(default), |(_, value)| value);
        let normalized = |text: &str| scene.parse(key, text).ok().map(|value| value_text(&value));
        let others = values.iter().filter(|value| normalized(value) != normalized(&current));
        let sweep =
            Sweep { key: key.clone(), values: [&current].into_iter().chain(others).cloned().collect() };
        let plan = Plan::sweep(scene, &[sweep], *recompute, budget).map_err(|error| self.invalid(error))?;
        // A queue changes when the device works and not how long, which only the interval shows.
        Ok(Plan { judges_variants: key != "queue", ..plan })
    }

    /// Adds the choices of the `winner` among its cases to `tuning`.
    pub fn keep(&self, winner: &Case, scene: &Scene, device: &DeviceInfo, tuning: &mut Tuning) -> Result<()> {
        let (key, found) = (&self.trial.key, tuning.techniques.entry(self.technique.to_owned()).or_default());
        if key == "preset" {
            *found = paper_variants(scene, device)?;
        } else {
            found.insert(key.clone(), value_text(&winner.params[key]));
        }
        Ok(())
    }
}

/// The variants of the preset `paper` that a tuning may take. Its `terrain` keys choose the data, and a variant that is
/// declared without a trial is there for its look and not for its speed.
fn paper_variants(scene: &Scene, device: &DeviceInfo) -> Result<BTreeMap<String, String>> {
    let mut paper = scene.clone();
    paper.set("preset", "paper")?;
    let mut choices = BTreeMap::from_iter(paper.preset_choices(device)?);
    for technique in scene.techniques() {
        technique
            .variants
            .iter()
            .filter(|it| it.trial_scene.is_none())
            .for_each(|it| _ = choices.remove(&it.key));
    }
    choices.retain(|key, _| !key.starts_with("terrain."));
    Ok(choices)
}

/// The trials of the keys whose variants a technique declares. An optimisation's switches come before the key that
/// chooses it, a key that yields to others after those, and the queue last.
fn declared_trials(technique: &TechniqueInfo, declarations: &Declarations) -> Result<Vec<Trial>> {
    let mut ranked = Vec::new();
    for variants in technique.variants.iter().filter(|variants| variants.trial_scene.is_some()) {
        let declared = declarations.get(&variants.key).map_err(BadSetting)?;
        let exact = declared.choices().iter().filter(|choice| !choice.is_inexact).map(|choice| &*choice.name);
        let both = ["true", "false"].into_iter().filter(|_| matches!(declared.kind, Kind::Bool));
        let mut trial = Trial::new(
            &variants.key,
            declared.optional.then_some("auto").into_iter().chain(exact).chain(both),
        );
        (trial.scene, trial.fixed_keys) = (variants.trial_scene.clone(), variants.trial_keys.clone());
        trial.recompute = variants.is_recomputed;
        ranked.push(((!trial.key.contains('.'), !declared.yields_to.is_empty(), !variants.is_switch), trial));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    Ok(ranked.into_iter().map(|(_, trial)| trial).collect())
}

/// Every technique's trials, in the order in which they run.
pub(crate) fn all_trials(catalog: &Catalog) -> Result<Vec<TechniqueTrial>> {
    let mut all = Vec::new();
    for technique in catalog.techniques() {
        let mut trials = [declared_trials(technique, catalog.declarations())?, (technique.trials)()].concat();
        // Variants can help or harm each other, so the winners together must still beat the paper's preset.
        if let Some(first) = trials.first().filter(|_| trials.iter().all(|trial| trial.key != "preset")) {
            let (scene, fixed_keys) = (first.scene.clone(), first.fixed_keys.clone());
            trials.push(Trial { scene, fixed_keys, ..Trial::new("preset", ["tuned", "paper"]) });
        }
        all.extend(trials.into_iter().map(|trial| TechniqueTrial { technique: technique.name, trial }));
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_variant_of_the_papers_is_a_candidate() {
        let (gpu, catalog, trials) =
            (DeviceInfo::simulated("discrete"), Catalog::default(), all_trials(&Catalog::default()).unwrap());
        for technique in catalog.techniques() {
            let choices = paper_variants(&catalog.open(technique.name, &[]).unwrap(), &gpu).unwrap();
            for (key, value) in choices.into_iter().chain([("preset".to_owned(), "paper".to_owned())]) {
                let tries = |TechniqueTrial { technique: name, trial }: &TechniqueTrial| {
                    *name == technique.name && trial.key == key && trial.values.contains(&value)
                };
                assert!(trials.iter().any(tries), "{key}={value} in {}", technique.name);
            }
        }
    }

    #[test]
    fn a_wrong_trial_is_named_and_the_current_choice_always_runs_first() {
        let gpu = DeviceInfo::simulated("discrete");
        let labels = |trial: Trial| -> Result<Vec<String>> {
            let trial = TechniqueTrial { technique: "stepped", trial };
            let scene = trial.scene(&Catalog::default(), &[], &Tuning::new(&gpu))?;
            Ok(trial.plan(&scene, &gpu, 0.0)?.entries.iter().map(|entry| entry.case.label()).collect())
        };
        let blend = || Trial::new("stepped.blend", ["0.5", "1.0"]);
        for trial in [blend(), blend().with_scene("water"), Trial::new("stepped.blend", ["0.5"])] {
            assert_eq!(labels(trial).unwrap(), ["stepped.blend=1", "stepped.blend=0.5"]);
        }
        for (trial, cause) in [
            (Trial::new("tops", ["traced"]), "did you mean `stepped.tops`"),
            (Trial::new("stepped.tops", ["round"]), "`round`"),
            (blend().with_scene("nowhere"), "no scene"),
            (blend().with_key("stepped.blend", "0"), "must not set `stepped.blend`"),
        ] {
            let message = labels(trial).unwrap_err().to_string();
            assert!(message.contains("in the technique stepped") && message.contains(cause), "{message}");
        }
    }

    #[test]
    fn every_declared_trial_can_be_planned_with_the_exact_variants() {
        let (gpu, catalog, mut listed) =
            (DeviceInfo::simulated("discrete"), Catalog::default(), String::new());
        for it in all_trials(&catalog).unwrap() {
            let scene = it.scene(&catalog, &[], &Tuning::new(&gpu)).unwrap();
            assert_eq!(it.plan(&scene, &gpu, 0.0).unwrap().entries.len(), it.trial.values.len());
            listed += &format!("{}={} ", it.trial.key, it.trial.values.join(","));
        }
        let stepped = "stepped.tops=auto,triangles,traced stepped.deferred=true,false \
            stepped.tessellation=geometry,compute,mesh raster=hardware,hybrid,compute queue=async,graphics preset=tuned,paper ";
        assert!(
            listed.starts_with(stepped)
                && listed.contains("water.distance=pba,cpu water.aligned=flood,frontier ")
                && listed.contains("evaluation=interpreted,specialized "),
            "{listed}"
        );
    }
}
