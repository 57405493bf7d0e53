//! What `bench` and `reproduce` share: running a plan with a progress bar, Ctrl-C, shards and traces.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indexmap::IndexSet;

use super::arguments::Machine;
use super::{print, progress, tell};
use crate::gpu::Feature;
use crate::harness::case::{Metric, Status};
use crate::harness::plan::{Plan, Shard};
use crate::harness::provenance::Provenance;
use crate::harness::results::Results;
use crate::harness::runner::Runner;
use crate::harness::table::one_line;
use crate::harness::trace::Capture;
use crate::harness::{caveats, report};
use crate::scene::Library;

#[derive(clap::Args)]
pub(super) struct Measuring {
    /// Continue the run in the result file, keeping its finished cases
    #[arg(long)]
    pub resume: bool,
    /// Measure only part I of N, numbered from 1; `report` merges the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// What speed-ups against the baseline compare
    #[arg(long, value_enum, default_value_t)]
    metric: Metric,
    /// Write a trace for Perfetto or chrome://tracing
    #[arg(long, value_name = "FILE.json")]
    trace: Option<PathBuf>,
    /// Write a capture for puffin's viewer
    #[arg(long, value_name = "FILE.puffin")]
    puffin: Option<PathBuf>,
    #[command(flatten)]
    pub machine: Machine,
}

impl Measuring {
    /// Runs `plan`, keeping `file` up to date. `present` gets whatever was measured, even if the run ends early.
    pub fn run(
        &self,
        plan: &Plan,
        library: &Library,
        file: Option<&Path>,
        present: impl FnOnce(&Results) -> Result<()>,
    ) -> Result<()> {
        let interrupt = progress::catch_interrupt();
        let capture = (self.trace.is_some() || self.puffin.is_some()).then(Capture::start);
        self.machine.with_gpu(|gpu| {
            let mut results = plan.blank_results(gpu, Provenance::now(self.machine.validate));
            if self.metric == Metric::Device {
                gpu.require(Feature::Timestamps, "--metric device")?;
            }
            results.metric = self.metric;
            if let Some(file) = file {
                self.prepare(&mut results, file)?;
            }
            let progress = progress::bar()?;
            // A run that got nowhere must not replace an earlier result.
            let save = |results: &Results| match file {
                Some(file)
                    if !file.exists() || has_samples(results) || self.shard.is_some() && !self.resume =>
                {
                    results.write(file)
                }
                _ => Ok(()),
            };
            let outcome = Runner {
                gpu,
                library,
                plan,
                results: &mut results,
                interrupt,
                progress: &progress,
                save: &save,
            }
            .run(self.shard);
            progress.finish_and_clear();

            let notes: IndexSet<_> = results
                .cases
                .iter()
                .filter_map(|case| case.record.as_ref())
                .flat_map(|record| &record.notes)
                .collect();
            notes.iter().for_each(|note| tell("note", note));
            if has_samples(&results) {
                present(&results)?;
            }
            if let Some(capture) = &capture {
                self.trace.iter().try_for_each(|path| capture.write_chrome(path))?;
                self.puffin.iter().try_for_each(|path| capture.write_puffin(path))?;
            }
            if let (Err(_), Some(file), true) = (&outcome, file, has_samples(&results)) {
                tell(
                    "note",
                    format!(
                        "what was measured is in {}; the same command with --resume continues",
                        file.display()
                    ),
                );
            }
            outcome.and_then(|()| self.check_cases(&results))
        })
    }

    /// Takes in an earlier run, and finds out before the measuring whether `file` can be written.
    fn prepare(&self, results: &mut Results, file: &Path) -> Result<()> {
        if self.resume && file.exists() {
            results
                .absorb(&Results::read(file)?)
                .with_context(|| format!("cannot resume {}", file.display()))?;
        } else if self.resume {
            tell(
                "note",
                format!("{} does not exist yet, so the run starts from the beginning", file.display()),
            );
        }
        crate::files::check_writable(file)
    }

    fn check_cases(&self, results: &Results) -> Result<()> {
        let with = |status| results.cases.iter().filter(move |case| case.status == status);
        let failures: Vec<_> =
            with(Status::Failed).map(|case| format!("{}: {}", case.label(), case.absence())).collect();
        if !failures.is_empty() {
            bail!("{}", failures.join("\n"));
        }
        // A shard may hold nothing but cases that this device skips.
        if let Some(skipped) =
            with(Status::Skipped).next().filter(|_| !has_samples(results) && self.shard.is_none())
        {
            bail!("{}", skipped.absence());
        }
        Ok(())
    }
}

fn has_samples(results: &Results) -> bool {
    results.cases.iter().any(|case| case.frame_ms.is_some())
}

/// Prints the caveats and the tables.
pub(super) fn print_tables(results: &Results) -> Result<()> {
    // More would push the other tables off the screen. The files have them all.
    const CASES_WITH_PASSES: usize = 8;
    for (title, tables) in report::sections(results, results.cases.len() <= CASES_WITH_PASSES) {
        print(format!("{}, on {}\n", one_line(&title), results.device))?;
        tables.iter().try_for_each(|table| print(table.terminal()))?;
    }
    caveats(results).iter().try_for_each(print)
}
