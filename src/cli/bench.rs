//! `hachure bench`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::arguments::{SceneArguments, non_negative};
use super::measuring::{Job, MeasureArguments, print_tables};
use crate::files;
use crate::harness::plan::{Baseline, Plan};
use crate::harness::sweep::Sweep;
use crate::harness::{data_table, report};
use crate::render::Catalog;
use crate::scene::BadSetting;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Try each value of a key (repeatable: all combinations)
    #[arg(long, value_name = "KEY=A,B")]
    sweep: Vec<Sweep>,
    /// Compare each case with the one that differs only in this swept key, and has its first value or VALUE [default: preset if it is swept, else the first key]
    #[arg(long, value_name = "KEY[=VALUE]")]
    baseline: Option<Baseline>,
    /// Redo every cached analysis each frame, as for data that changes
    #[arg(long)]
    recompute: bool,
    /// The most time to sample the whole sweep for; every case still gets six samples
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = non_negative)]
    budget: f64,
    /// Write the results, with every sample
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write one row per case
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the tables as Markdown
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Write the tables as LaTeX
    #[arg(long, value_name = "FILE")]
    latex: Option<PathBuf>,
    #[command(flatten)]
    measuring: MeasureArguments,
}

impl Arguments {
    /// `words` are the command line from the command's name on.
    pub fn run(self, catalog: &Catalog, words: &[OsString]) -> Result<()> {
        if self.measuring.resume && self.json.is_none() {
            bail!(BadSetting("--resume needs --json FILE, the run to continue".to_owned()));
        }
        let scene = self.scene.open(catalog)?;
        let mut plan = Plan::sweep(&scene, &self.sweep, self.recompute, self.budget)?;
        self.baseline.iter().try_for_each(|baseline| plan.compare_with(&scene, &self.sweep, baseline))?;
        [&self.csv, &self.markdown, &self.latex]
            .into_iter()
            .flatten()
            .try_for_each(|path| files::check_writable(path))?;
        let library = &self.measuring.device.library()?;
        let job =
            Job { words, plan: &plan, library, file: self.json.as_deref(), before_measuring: &|_| Ok(()) };
        self.measuring.run(job, |results| {
            let all = std::slice::from_ref(results);
            print_tables(results)?;
            self.csv.iter().try_for_each(|path| files::write(path, data_table(all).csv()?))?;
            self.markdown.iter().try_for_each(|path| files::write(path, report::markdown(all)))?;
            self.latex.iter().try_for_each(|path| files::write(path, report::latex(all)))
        })
    }
}
