//! `hachure bench`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::arguments::SceneArguments;
use super::measuring::{Job, MeasureArguments, print_tables};
use super::print_form::TableArguments;
use super::relaunch::supervise;
use super::sweeping::SweepArguments;
use crate::files;
use crate::harness::present::case_columns::data_table;
use crate::harness::present::print_form::PrintForm;
use crate::harness::present::{plots, report};
use crate::render::Catalog;
use crate::scene::BadSetting;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    #[command(flatten)]
    sweep: SweepArguments,
    /// Write the results, with every sample. Here and below, `-` is stdout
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
    /// Write plots as SVG and PDF: time against each swept key and against FLIP, and the stages
    #[arg(long, value_name = "DIR")]
    plots: Option<PathBuf>,
    #[command(flatten)]
    form: TableArguments,
    #[command(flatten)]
    measuring: MeasureArguments,
}

impl Arguments {
    /// `words` are the command line from the command's name on.
    pub fn run(self, catalog: &Catalog, words: &[OsString]) -> Result<()> {
        if self.measuring.resume && self.json.is_none() {
            bail!(BadSetting("--resume needs --json FILE, the run to continue".to_owned()));
        }
        let (plan, form) =
            (self.sweep.plan(&self.scene.open(catalog)?, &self.measuring.device)?, self.form.form());
        supervise(&plan, words)?;
        let (library, stages) =
            (&self.measuring.device.library()?, self.plots.as_ref().map(|it| it.join("stages.svg")));
        let outputs =
            Vec::from_iter([&self.csv, &self.markdown, &self.latex, &stages].into_iter().flatten().cloned());
        let job = Job { outputs: &outputs, ..Job::new(words, &plan, library, self.json.as_deref()) };
        self.measuring.run(job, |results, may_write| {
            let all = std::slice::from_ref(results);
            // A wrong name must not cost the measurement.
            let checked = report::check_form(results, &form);
            let form = &PrintForm {
                columns: form.columns.iter().filter(|_| checked.is_ok()).cloned().collect(),
                ..form
            };
            print_tables(results, form)?;
            if !may_write {
                return checked;
            }
            self.csv.iter().try_for_each(|path| files::write(path, data_table(all).csv()?))?;
            self.markdown.iter().try_for_each(|path| files::write(path, report::markdown(all, form)))?;
            self.plots.iter().try_for_each(|folder| plots::write_sweep(results, folder, form))?;
            self.latex.iter().try_for_each(|path| files::write(path, report::latex(all, form)))?;
            checked
        })
    }
}

/// Measures `sweeps` over `scene` in this process, as `bench` does with these `flags`. A case that fails is a warning.
#[cfg(feature = "python")]
pub(crate) fn measure(
    (scene, library): (&crate::render::Scene, &crate::scene::Library),
    sweeps: Vec<crate::harness::plan::sweep::Sweep>,
    flags: &[String],
) -> Result<crate::harness::record::Results> {
    #[derive(clap::Parser)]
    #[command(no_binary_name = true)]
    struct Flags {
        #[command(flatten)]
        sweep: SweepArguments,
        #[command(flatten)]
        measuring: MeasureArguments,
    }
    let first_line =
        |error: clap::Error| error.to_string().lines().next().unwrap_or_default().replace("error: ", "");
    let Flags { mut sweep, measuring } =
        clap::Parser::try_parse_from(flags).map_err(|error| BadSetting(first_line(error)))?;
    sweep.sweep = sweeps;
    let (plan, mut kept) = (sweep.plan(scene, &measuring.device)?, None);
    let outcome = measuring.run(Job::new(&[], &plan, library, None), |results, _| {
        kept = Some(results.clone());
        Ok(())
    });
    match (outcome, kept) {
        (Err(error), None) => Err(error),
        (outcome, kept) => {
            outcome
                .err()
                .iter()
                .for_each(|error| super::printing::print_message("warning", format!("{error:#}")));
            anyhow::Context::context(kept, "no case was measured")
        }
    }
}
