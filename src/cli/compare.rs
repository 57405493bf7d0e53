//! `hachure compare`.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::arguments::non_negative;
use super::{print, print_message};
use crate::harness::compare::{RegressionLimits, compare};
use crate::harness::results::Results;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The earlier result file
    #[arg(value_name = "OLD.json")]
    old: PathBuf,
    /// The later result file
    #[arg(value_name = "NEW.json")]
    new: PathBuf,
    /// Fail if a case's whole confidence interval is more than this much slower, or the case is no longer measured
    #[arg(long, value_name = "PERCENT", value_parser = |text: &str| non_negative(text.trim_end_matches('%')))]
    threshold: Option<f64>,
    /// Fail if a case's picture has changed by more than this mean FLIP error
    #[arg(long, value_name = "ERROR", value_parser = non_negative)]
    max_flip: Option<f64>,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let bounds = RegressionLimits { slowdown: self.threshold, flip: self.max_flip };
        let changes = compare(&Results::read(&self.old)?, &Results::read(&self.new)?, bounds)?;
        changes.warnings.iter().for_each(|warning| print_message("warning", warning));
        print(changes.table.terminal().trim_end())?;
        ensure!(changes.regressions.is_empty(), "{}", changes.regressions.join("\n"));
        Ok(())
    }
}
