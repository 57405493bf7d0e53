//! `hachure table`.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::measuring::print_tables;
use super::print_form::TableArguments;
use super::printing::print;
use crate::harness::judged;
use crate::harness::present::case_columns::data_table;
use crate::harness::present::{plots, report};
use crate::scene::BadSetting;
use crate::{export, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A result file of `bench`, `figure` or `reproduce`
    #[arg(value_name = "RESULTS.json")]
    results: PathBuf,
    /// The tables to write: .tex, .md or .csv (repeatable) [default: print them]
    #[arg(short, long, value_name = "OUT.tex")]
    output: Vec<PathBuf>,
    /// Write a sweep's plots as SVG and PDF
    #[arg(long, value_name = "DIR")]
    plots: Option<PathBuf>,
    #[command(flatten)]
    form: TableArguments,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let (results, form) = (judged::read(&self.results)?, self.form.form());
        let all = std::slice::from_ref(&results);
        report::check_form(&results, &form)?;
        ensure!(
            self.plots.is_none() || results.experiments.is_empty(),
            BadSetting("--plots takes a sweep; `hachure report` writes the plots of experiments".to_owned())
        );
        for path in &self.output {
            export::format(path, &["tex", "md", "csv"]).and_then(|_| files::claim(path))?;
        }
        for path in &self.output {
            match files::extension(path).as_str() {
                "tex" => files::write(path, report::latex(all, &form)),
                "md" => files::write(path, report::markdown(all, &form)),
                _ => files::write(path, data_table(all).csv()?),
            }?;
        }
        self.plots.iter().try_for_each(|folder| plots::write_sweep(&results, folder, &form))?;
        match self.output.is_empty() && self.plots.is_none() {
            true => print_tables(&results, &form),
            false => self.output.iter().chain(&self.plots).try_for_each(|path| print(path.display())),
        }
    }
}
