//! `hachure reproduce`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::arguments::{KeyArguments, non_negative};
use super::measuring::{Job, MeasureArguments, print_tables};
use super::tune;
use crate::gpu::Gpu;
use crate::harness::experiment::Experiment;
use crate::harness::plan::Plan;
use crate::harness::report;
use crate::render::Catalog;
use crate::scene::BadSetting;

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
    /// The most time to sample all experiments for [default: each one's own]
    #[arg(long, value_name = "SECONDS", value_parser = non_negative)]
    budget: Option<f64>,
    #[command(flatten)]
    keys: KeyArguments,
    #[command(flatten)]
    measuring: MeasureArguments,
}

impl Arguments {
    /// `words` are the command line from the command's name on.
    pub fn run(self, catalog: &Catalog, words: &[OsString]) -> Result<()> {
        let experiments = match &self.experiments[..] {
            [] => Experiment::builtin()?,
            names => names.iter().map(|name| Experiment::open(name)).collect::<Result<_>>()?,
        };
        let (library, keys) = (self.measuring.device.library()?, self.keys.all());
        if keys.iter().any(|(key, _)| key == "preset") {
            bail!(BadSetting("`reproduce` runs both presets, so `preset` cannot be set".to_owned()));
        }
        let mut plan = Plan::new(self.quick);
        experiments
            .iter()
            .try_for_each(|experiment| experiment.add_to(&mut plan, catalog, &library, &keys))?;
        if let Some(budget) = self.budget {
            plan.budgets.fill(budget / experiments.len() as f64);
        }
        let before_measuring = &|gpu: &Gpu| {
            tune::tune_if_missing(catalog, &self.measuring.device, gpu, &plan.tunable_techniques())
        };
        let job = Job {
            words,
            plan: &plan,
            library: &library,
            file: Some(&self.out.join("results.json")),
            before_measuring,
        };
        self.measuring.run(job, |results| {
            print_tables(results)?;
            let report = report::write(std::slice::from_ref(results), &self.out)?;
            super::print(format!("\nReport: {}", std::path::absolute(report)?.display()))
        })
    }
}
