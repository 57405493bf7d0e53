//! What `tune` chooses.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::*;
use crate::gpu::Frame;
use crate::harness::measure::provenance::this_run;
use crate::harness::measure::time_limit::TimeLimit;
use crate::harness::plan::trials::{TechniqueTrial, all_trials};
use crate::harness::tuner::{Tuned, Tuner};
use crate::scene::Preset;
use crate::technique::{Canvas, Moment, Setup, Technique, Trial};

pub(super) fn tune(
    machine: &Rc<Machine>,
    catalog: &Catalog,
    trials: Vec<TechniqueTrial>,
    budget: f64,
    limit: TimeLimit,
) -> Tuned {
    let (progress, provenance) = (ProgressBar::hidden(), this_run(false));
    Tuner { catalog, trials, keys: Vec::new(), budget, limit, provenance, progress }
        .run(machine, None)
        .unwrap()
}

fn choices(catalog: &Catalog, techniques: &[&str], variants: fn(&Scene) -> [f64; 2]) -> (Value, String) {
    let mut trials = all_trials(catalog).unwrap();
    trials.retain(|trial| techniques.contains(&trial.technique));
    let machine = Machine::new(Costs { host: 1.0, variants, ..FAST_GPU });
    let tuned = tune(&machine, catalog, trials, 5.0, TimeLimit::NONE);
    (json!(tuned.tuning.techniques), tuned.table.terminal())
}

/// The host limits every frame here.
#[test]
fn a_variant_wins_by_the_devices_time_but_not_by_moving_work_to_the_host() {
    let (found, table) = choices(&Catalog::default(), &["water"], |scene| {
        let factors = [
            ("water.triangles", "all", [0.7, 1.0]),
            ("water.distance", "cpu", [0.1, 5.0]),
            ("queue", "graphics", [1.0, 0.9]),
            // It records fewer passes, and so has the shortest interval.
            ("preset", "paper", [3.0, 0.6]),
        ];
        let applying = factors.iter().filter(|(key, value, _)| text(scene, key) == *value);
        applying.fold([1.0; 2], |[device, host], (.., factor)| [device * factor[0], host * factor[1]])
    });
    assert_eq!(found, json!({ "water": { "queue": "graphics", "water.triangles": "all" } }), "{table}");
    assert!(table.contains("by device time"), "{table}");
}

#[test]
fn a_technique_whose_trials_outlast_the_limit_gets_no_tuning() {
    let (catalog, machine) = (Catalog::default(), Machine::new(FAST_GPU));
    let limit = TimeLimit { target: 12.0, end: 15.0 };
    let tuned = tune(&machine, &catalog, all_trials(&catalog).unwrap(), 60.0, limit);
    assert!(Vec::from_iter(tuned.tuning.techniques.keys()) == ["stepped"] && machine.seconds() < 16.0);
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct AddedParams {
    /// Halves the time.
    fast: bool,
    /// Has no effect.
    unused: bool,
}

/// With `BY_PRESET` only the preset `paper` sets `fast`, and otherwise only a trial does.
struct Added<const BY_PRESET: bool>;

impl<const BY_PRESET: bool> Technique for Added<BY_PRESET> {
    const NAME: &'static str = if BY_PRESET { "by-preset" } else { "by-key" };
    const ABOUT: &'static str = "Draws nothing";

    type Params = AddedParams;

    fn preset(preset: Preset, _: &DeviceInfo) -> Vec<(&'static str, &'static str)> {
        match (BY_PRESET, preset) {
            (true, Preset::Paper) => vec![("fast", "true"), ("terrain.seed", "2")],
            _ => Vec::new(),
        }
    }

    fn trials() -> Vec<Trial> {
        vec![Trial::new(if BY_PRESET { "by-preset.unused" } else { "by-key.fast" }, ["true", "false"])]
    }

    fn new(_: &mut Frame<'_>, _: &mut Setup<'_>, _: &AddedParams) -> Result<Self> {
        Ok(Self)
    }

    fn analyse(&mut self, _: &mut Frame<'_>, _: &AddedParams, _: &Moment) -> Result<()> {
        Ok(())
    }

    fn draw(&mut self, _: &mut Frame<'_>, _: &AddedParams, _: &Canvas) -> Result<()> {
        Ok(())
    }
}

#[test]
fn an_added_technique_wins_by_its_own_candidates_or_by_its_papers_preset() {
    let catalog = Catalog::default().with::<Added<false>>().with::<Added<true>>();
    let (found, table) = choices(&catalog, &["by-key", "by-preset"], |scene| {
        [1.0, if text(scene, &format!("{}.fast", scene.techniques()[0].name)) == "true" { 1.0 } else { 25.0 }]
    });
    assert_eq!(
        found,
        json!({ "by-key": { "by-key.fast": "true" }, "by-preset": { "by-preset.fast": "true" } }),
        "{table}"
    );
}
