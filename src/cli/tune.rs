//! `hachure tune`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use indexmap::IndexSet;

use super::arguments::{DeviceArguments, KeyArguments, non_negative};
use super::{print, print_message, progress};
use crate::gpu::Gpu;
use crate::harness::case::Status;
use crate::harness::plan::Plan;
use crate::harness::provenance::Provenance;
use crate::harness::runner::Runner;
use crate::harness::table::Table;
use crate::harness::tune::TechniqueTrial;
use crate::harness::{candidates, caveats};
use crate::render::{Catalog, Tuning};
use crate::scene::BadSetting;
use crate::{files, words};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The techniques to tune [default: all that have candidates]
    techniques: Vec<String>,
    /// A copy to write, for `--set tuning=FILE`. The result is kept for this device and driver in any case
    #[arg(short, long, value_name = "FILE", default_value = "hachure-tuning.toml")]
    output: PathBuf,
    /// The most time to sample all candidates for
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = non_negative)]
    budget: f64,
    #[command(flatten)]
    keys: KeyArguments,
    #[command(flatten)]
    device: DeviceArguments,
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        let (mut trials, keys) = (candidates::trials(catalog)?, self.keys.all());
        if let Some(name) =
            self.techniques.iter().find(|name| trials.iter().all(|trial| trial.technique != *name))
        {
            bail!(BadSetting(format!(
                "there is nothing to tune in `{name}`{}",
                words::suggest(name, IndexSet::<_>::from_iter(trials.iter().map(|trial| trial.technique)))
            )));
        }
        trials.retain(|trial| {
            self.techniques.is_empty() || self.techniques.iter().any(|name| name == trial.technique)
        });
        for (key, _) in &keys {
            let is_own =
                ["preset", "tuning"].contains(&key.as_str()) || trials.iter().any(|it| it.trial.key == *key);
            ensure!(!is_own, BadSetting(format!("`tune` chooses the variants, so `{key}` cannot be set")));
        }
        files::check_writable(&self.output)?;
        let tuner = Tuner { catalog, device: &self.device, trials, keys, budget: self.budget };
        let (tuning, table, kept) = self.device.with_gpu(|gpu| {
            let (tuning, table) = tuner.run(gpu)?;
            Ok((tuning, table, Tuning::kept_path(gpu.info())))
        })?;
        tuning.write(&self.output)?;
        print(table.terminal())?;
        match kept.map(|path| tuning.keep(&path).map(|()| path)) {
            Some(Ok(path)) => print(format!(
                "The preset tuned now takes these on this device and driver. To undo that, delete {}",
                path.display()
            ))?,
            Some(Err(error)) => {
                print_message("warning", format!("it is not kept for this device: {error:#}"))
            }
            None => {}
        }
        print(format!("Use the copy with --set tuning={}", self.output.display()))
    }
}

/// Tunes those of `techniques` that have no tuning on this device yet, with `trial_seconds` of sampling for each trial.
pub(super) fn tune_if_missing(
    catalog: &Catalog,
    device: &DeviceArguments,
    gpu: &Gpu,
    techniques: &[&str],
    trial_seconds: f64,
) -> Result<()> {
    let Some(path) = Tuning::kept_path(gpu.info()) else { return Ok(()) };
    let (kept, mut trials) = (
        Tuning::kept(gpu.info())?.map(|kept| kept.techniques).unwrap_or_default(),
        candidates::trials(catalog)?,
    );
    trials.retain(|trial| techniques.contains(&trial.technique) && !kept.contains_key(trial.technique));
    if trials.is_empty() {
        return Ok(());
    }
    if let Err(error) = files::check_writable(&path) {
        print_message("warning", format!("this device has no tuning, and one cannot be saved: {error:#}"));
        return Ok(());
    }
    print_message(
        "note",
        "this device has no tuning yet, so a short one runs first; `hachure tune` measures for longer",
    );
    let budget = trial_seconds * trials.len() as f64;
    Tuner { catalog, device, trials, keys: Vec::new(), budget }.run(gpu)?.0.keep(&path)?;
    print_message("note", format!("the tuning is saved in {}", path.display()));
    Ok(())
}

struct Tuner<'a> {
    catalog: &'a Catalog,
    device: &'a DeviceArguments,
    trials: Vec<TechniqueTrial>,
    keys: Vec<(String, String)>,
    budget: f64,
}

impl Tuner<'_> {
    /// Runs the trials, and returns the winners and a table of the timings.
    fn run(&self, gpu: &Gpu) -> Result<(Tuning, Table)> {
        let (library, interrupt, progress) =
            (&self.device.library()?, progress::catch_interrupt(), &progress::bar()?);
        let mut table = Table::new(
            "Each against the choice so far",
            &["Technique", "Key", "Value", "Interval, ms", "Speed-up", "FLIP", "Rounds", "Kept"],
            3,
        );
        let (mut tuning, sensors) = (Tuning::new(gpu.info()), gpu.sensors());
        // The cases and sensor readings of all trials, for their caveats.
        let mut all = Plan::new(false).blank_results(gpu, Provenance::now(self.device.validate));
        for trial in &self.trials {
            tuning.techniques.entry(trial.technique.to_owned()).or_default();
            let scene = trial.scene(self.catalog, &self.keys, &tuning)?;
            let plan = &trial.plan(&scene, gpu.info(), self.budget / self.trials.len() as f64)?;
            let results = &mut plan.blank_results(gpu, Provenance::now(self.device.validate));
            results.telemetry = all.telemetry.take();
            let (sensors, save) = (sensors.as_deref(), &|_: &_| Ok(()));
            Runner {
                gpu,
                library,
                plan,
                results,
                interrupt,
                progress,
                process: None,
                sensors,
                save,
                warn: &|_| (),
            }
            .run(None)?;
            if let Some(failed) = results.cases.iter().find(|case| case.status == Status::Failed) {
                bail!("{}: {}", failed.label(), failed.missing_reason());
            }
            let kept = trial.keep_winner(&scene, results, &mut tuning)?;
            trial.rows(results, &kept).into_iter().for_each(|row| table.push(row));
            all.cases.append(&mut results.cases);
            all.telemetry = results.telemetry.take();
        }
        progress.finish_and_clear();
        caveats(&all).iter().for_each(|note| print_message("note", note));
        Ok((tuning, table))
    }
}
