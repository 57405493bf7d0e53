//! `hachure report`.

use std::path::PathBuf;

use anyhow::Result;

use super::{print, print_message};
use crate::harness::merge::merge;
use crate::harness::results::Results;
use crate::harness::{caveats, report};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Result files: shards of one run are merged, and other runs and devices are shown side by side
    #[arg(required = true, value_name = "RESULTS.json")]
    results: Vec<PathBuf>,
    /// The folder for report.html, the merged results and the tables
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let merged = merge(self.results.iter().map(|path| Results::read(path)).collect::<Result<_>>()?);
        let report = report::write(&merged, &self.out)?;
        for (index, results) in merged.iter().enumerate() {
            let name = if merged.len() == 1 {
                "results.json".to_owned()
            } else {
                format!("results-{}.json", index + 1)
            };
            results.write(&self.out.join(name))?;
            caveats(results).iter().for_each(|caveat| print_message("note", caveat));
        }
        print(format!("Report: {}", std::path::absolute(report)?.display()))
    }
}
