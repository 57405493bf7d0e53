//! `hachure tune`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::arguments::{Keys, Machine, amount};
use super::{print, progress, tell};
use crate::harness::case::Status;
use crate::harness::caveats;
use crate::harness::provenance::Provenance;
use crate::harness::runner::Runner;
use crate::harness::table::Table;
use crate::harness::tune::Trial;
use crate::render::{Catalog, Tuning};
use crate::scene::BadSetting;
use crate::{files, words};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The techniques to tune [default: all built-in ones]
    techniques: Vec<String>,
    /// The file to write; `--set tuning=FILE` then makes it the preset `tuned`
    #[arg(short, long, value_name = "FILE", default_value = "hachure-tuning.toml")]
    output: PathBuf,
    /// The most time to sample all candidates for
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = amount)]
    budget: f64,
    #[command(flatten)]
    keys: Keys,
    #[command(flatten)]
    machine: Machine,
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        let (mut trials, keys) = (Trial::all()?, self.keys.all());
        if let Some(name) =
            self.techniques.iter().find(|name| trials.iter().all(|trial| trial.technique() != *name))
        {
            bail!(BadSetting(format!(
                "there is nothing to tune in `{name}`{}",
                words::suggest(name, trials.iter().map(Trial::technique))
            )));
        }
        trials.retain(|trial| {
            self.techniques.is_empty() || self.techniques.iter().any(|name| name == trial.technique())
        });
        for (key, _) in &keys {
            let is_own =
                ["preset", "tuning"].contains(&key.as_str()) || trials.iter().any(|trial| trial.key == *key);
            ensure!(!is_own, BadSetting(format!("`tune` chooses the variants, so `{key}` cannot be set")));
        }
        files::check_writable(&self.output)?;
        let (library, interrupt, bar) =
            (&self.machine.library()?, progress::catch_interrupt(), &progress::bar()?);
        let mut table = Table::new(
            "Against the built-in choice",
            &["Technique", "Key", "Value", "Interval, ms", "Speed-up", "FLIP", "Rounds", "Kept"],
            3,
        );
        let tuning = self.machine.with_gpu(|gpu| {
            let (mut tuning, mut notes) = (Tuning::new(&gpu.info().name), Vec::new());
            for trial in &trials {
                let plan = &trial.plan(
                    &trial.scene(catalog, &keys, &tuning)?,
                    gpu.info(),
                    self.budget / trials.len() as f64,
                )?;
                let mut results = plan.blank_results(gpu, Provenance::now(self.machine.validate));
                Runner {
                    gpu,
                    library,
                    plan,
                    results: &mut results,
                    interrupt,
                    progress: bar,
                    process: None,
                    sensors: gpu.sensors().as_deref(),
                    save: &|_| Ok(()),
                }
                .run(None)?;
                if let Some(failed) = results.cases.iter().find(|case| case.status == Status::Failed) {
                    bail!("{}: {}", failed.label(), failed.absence());
                }
                let kept = trial.conclude(&results, &mut tuning)?;
                trial.rows(&results, &kept).into_iter().for_each(|row| table.push(row));
                notes = caveats(&results);
            }
            bar.finish_and_clear();
            notes.iter().for_each(|note| tell("note", note));
            Ok(tuning)
        })?;
        files::write(&self.output, toml::to_string(&tuning)?)?;
        print(table.terminal())?;
        print(format!("Use it with --set tuning={}", self.output.display()))
    }
}
