//! `hachure reproduce`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::arguments::{KeyArguments, non_negative};
use super::measuring::{Job, MeasureArguments, print_tables};
use super::printing::{print, print_message};
use super::report::write_abridged;
use super::{check, tune};
use crate::gpu::{DeviceInfo, Gpu};
use crate::harness::measure::backend::wall_clock;
use crate::harness::measure::time_limit::{GPU_SECONDS, TimeLimit};
use crate::harness::plan::Plan;
use crate::harness::plan::experiment::Experiment;
use crate::harness::present::{abridged, report};
use crate::interrupt::Interrupted;
use crate::render::Catalog;
use crate::scene::BadSetting;

/// The sampling time of each trial when `reproduce` tunes a GPU that has no tuning.
const TRIAL_SECONDS: f64 = 1.0;
/// The same for `contribute`, as a fraction of its budget.
const TRIAL_FRACTION: f64 = 1.0 / 60.0;
/// The budget of `contribute`, unless it is a quick run.
const CONTRIBUTION_SECONDS: f64 = 150.0;

/// What a run is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Report,
    /// It checks the device first, tunes any device, for longer, and always writes an abridged copy.
    Contribution,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Built-in experiments' names, or .toml files [default: all built-in ones]
    experiments: Vec<String>,
    /// Sample briefly, and shrink or leave out heavy cases
    #[arg(long)]
    quick: bool,
    /// The folder for results.json, report.html and the tables
    #[arg(short, long, value_name = "DIR", default_value = "hachure-results")]
    out: PathBuf,
    /// Also write a copy of under 2 MB to this folder, without pictures or the paths of this machine
    #[arg(long, value_name = "DIR")]
    abridged: Option<PathBuf>,
    /// The most time to sample all experiments for [default: each one's own]
    #[arg(long, value_name = "SECONDS", value_parser = non_negative)]
    budget: Option<f64>,
    /// The most time for the whole run, with its tuning, loading, controls and report [default: 480 on a GPU, unless --budget or --repeat is given]
    #[arg(long, value_name = "SECONDS", value_parser = non_negative)]
    time_limit: Option<f64>,
    /// Print every table, and not only the summary. The files always have them
    #[arg(long)]
    tables: bool,
    #[command(flatten)]
    keys: KeyArguments,
    #[command(flatten)]
    measuring: MeasureArguments,
}

impl Arguments {
    /// `words` are the command line from the command's name on.
    pub fn run(self, catalog: &Catalog, words: &[OsString], purpose: Purpose) -> Result<()> {
        let start = wall_clock();
        let experiments = match &self.experiments[..] {
            [] => Experiment::builtin()?,
            names => names.iter().map(|name| Experiment::open(name)).collect::<Result<_>>()?,
        };
        let (library, keys) = (self.measuring.device.library()?, self.keys.all());
        if keys.iter().any(|(key, _)| key == "preset") {
            bail!(BadSetting("`reproduce` runs both presets, so `preset` cannot be set".to_owned()));
        }
        let mut plan = Plan::new(self.quick);
        // If there is no device, opening it says so after any mistake in the experiments.
        plan.is_for_gpu = self.measuring.device.options().device_info().is_ok_and(|device| !device.software);
        experiments
            .iter()
            .try_for_each(|experiment| experiment.add_to(&mut plan, catalog, &library, &keys))?;
        let is_full_contribution = purpose == Purpose::Contribution && !self.quick;
        if let Some(budget) = self.budget.or(is_full_contribution.then_some(CONTRIBUTION_SECONDS)) {
            plan.budgets.fill(budget / experiments.len() as f64);
        }
        let is_default = purpose == Purpose::Report && self.budget.is_none() && self.measuring.repeat == 1;
        let seconds = self.time_limit.or((plan.is_for_gpu && is_default).then_some(GPU_SECONDS));
        let limit = seconds.map_or(TimeLimit::NONE, |seconds| TimeLimit::new(start, seconds));
        let glsl = keys.iter().rfind(|(key, _)| key == "glsl").map_or("builtin", |(_, folder)| folder);
        let is_checked = purpose == Purpose::Contribution && self.measuring.repetition.is_none();
        let check = is_checked
            .then(|| {
                check::for_contribution(
                    self.measuring.device.options().device,
                    &plan.techniques(),
                    glsl,
                    &self.out,
                )
            })
            .transpose()?;
        let before_measuring = &|gpu: &Gpu| {
            let folder = self.abridged_folder(gpu.info(), purpose);
            folder.iter().try_for_each(|folder| abridged::check_folder(folder, &self.out))?;
            self.tune(catalog, gpu, &plan, purpose, limit.for_tuning(wall_clock()))
        };
        let file = self.out.join("results.json");
        let job = Job {
            limit,
            check: check.as_ref(),
            has_notes: self.tables,
            before_measuring,
            outputs: &report::FILES.map(|name| self.out.join(name)),
            ..Job::new(words, &plan, &library, Some(&file))
        };
        self.measuring.run(job, |results, may_write| {
            if self.tables {
                print_tables(results, &Default::default())?;
                print("")?;
            }
            print(report::screen::screen(results))?;
            if !may_write {
                return Ok(());
            }
            let report = report::write(std::slice::from_ref(results), &self.out)?;
            print(format!("Report: {}", report.display()))?;
            // An interrupted run is to be resumed, and its copy would pass for that of a finished one.
            let is_interrupted = crate::interrupt::is_requested();
            let folder = self.abridged_folder(&results.device, purpose).filter(|_| !is_interrupted);
            let Some(folder) = folder else { return Ok(()) };
            write_abridged(results, &folder)?;
            match purpose {
                Purpose::Report => Ok(()),
                Purpose::Contribution if self.quick => print("Run it without --quick, for results to send."),
                Purpose::Contribution => print("Send that folder to the project: zipped in an issue, or as a pull request that adds it to `results`."),
            }
        })
    }

    /// Tunes the plan's techniques that have no tuning on this device.
    fn tune(
        &self,
        catalog: &Catalog,
        gpu: &Gpu,
        plan: &Plan,
        purpose: Purpose,
        limit: TimeLimit,
    ) -> Result<()> {
        let (device, techniques) = (&self.measuring.device, plan.tunable_techniques());
        let tune =
            |trial_seconds| tune::tune_if_missing(catalog, device, gpu, &techniques, (trial_seconds, limit));
        match (purpose, gpu.info().software) {
            (Purpose::Report, true) => return Ok(()),
            (Purpose::Report, false) => return tune(TRIAL_SECONDS),
            (Purpose::Contribution, true) => {
                print_message(
                    "warning",
                    "this is a software device, not a GPU; `hachure devices` lists the others",
                );
            }
            (Purpose::Contribution, false) => {}
        }
        // A variant that fails on this device is what the project most wants to hear of, so the run goes on.
        match tune(TRIAL_FRACTION * plan.budgets.iter().sum::<f64>()) {
            Err(error) if !error.is::<Interrupted>() => {
                print_message(
                    "warning",
                    format!("the tuning failed, so the run goes on without it: {error:#}"),
                );
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn abridged_folder(&self, device: &DeviceInfo, purpose: Purpose) -> Option<PathBuf> {
        let default = || (purpose == Purpose::Contribution).then(|| self.out.join(device.file_name()));
        self.abridged.clone().or_else(default)
    }
}
