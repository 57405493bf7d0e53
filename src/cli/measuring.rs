//! What `bench` and `reproduce` share: running a plan with a progress bar, Ctrl-C, shards, repetitions and traces.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use indexmap::IndexSet;

use super::arguments::DeviceArguments;
use super::printing::{print, print_message};
use super::result_file::ResultFile;
use super::{progress, repeat};
use crate::check::CheckReport;
use crate::files;
use crate::gpu::{Ceilings, Feature, Gpu, Options};
use crate::harness::judge::caveats::caveats;
use crate::harness::judge::summarise;
use crate::harness::judged::runner;
use crate::harness::measure::backend::{Vulkan, wall_clock};
use crate::harness::measure::provenance::this_run;
use crate::harness::measure::quality::QualityRun;
use crate::harness::measure::runner::Runner;
use crate::harness::measure::time_limit::{OutOfTime, TimeLimit};
use crate::harness::measure::trace::Capture;
use crate::harness::plan::{Plan, Shard};
use crate::harness::present::print_form::PrintForm;
use crate::harness::present::report;
use crate::harness::present::text::one_line;
use crate::harness::record::{CaseRecord, Provenance, Results, Status, TimeMetric};
use crate::render::NEVER_RAN;
use crate::scene::Library;

#[derive(clap::Args)]
pub(super) struct MeasureArguments {
    /// Continue the run in the result file, keeping its finished cases
    #[arg(long)]
    pub resume: bool,
    /// Measure only part I of N, numbered from 1; `report` merges the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Measure in this many fresh processes, each with the whole budget, so that confidence intervals include how they differ
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub repeat: u16,
    /// Run as one repetition of --repeat, and write only the results, to this file
    #[arg(long, value_name = "FILE", hide = true)]
    pub repetition: Option<PathBuf>,
    /// The seconds in which that repetition should end, and after which it is cut off
    #[arg(long, hide = true, num_args = 2)]
    repetition_limit: Vec<f64>,
    /// The time that speed-ups against the baseline are computed from
    #[arg(long, value_enum, default_value_t)]
    metric: TimeMetric,
    /// Write a trace for Perfetto or chrome://tracing
    #[arg(long, value_name = "FILE.json")]
    trace: Option<PathBuf>,
    /// Write a capture for puffin's viewer
    #[arg(long, value_name = "FILE.puffin")]
    puffin: Option<PathBuf>,
    #[command(flatten)]
    pub device: DeviceArguments,
}

#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    /// The command line, from the command's name on.
    pub words: &'a [OsString],
    pub plan: &'a Plan,
    pub library: &'a Library,
    /// The result file, which is kept up to date.
    pub file: Option<&'a Path>,
    /// The other files that presenting the results writes.
    pub outputs: &'a [PathBuf],
    pub limit: TimeLimit,
    pub check: Option<&'a CheckReport>,
    /// Whether the scenes' notes are printed.
    pub has_notes: bool,
    /// What to do on the device before measuring.
    pub before_measuring: &'a dyn Fn(&Gpu) -> Result<()>,
}

impl<'a> Job<'a> {
    /// One that only measures, for as long as that takes.
    pub fn new(words: &'a [OsString], plan: &'a Plan, library: &'a Library, file: Option<&'a Path>) -> Self {
        let (limit, before_measuring) = (TimeLimit::NONE, &|_: &Gpu| Ok(()));
        Self {
            words,
            plan,
            library,
            file,
            outputs: &[],
            limit,
            check: None,
            has_notes: true,
            before_measuring,
        }
    }
}

impl MeasureArguments {
    /// Runs `job`. `present` gets whatever was measured, even if the run ends early. It is told whether it may write its
    /// outputs: those of an earlier run stay unless this one is complete.
    pub fn run(&self, job: Job<'_>, present: impl FnOnce(&Results, bool) -> Result<()>) -> Result<()> {
        let Job { words, file, .. } = job;
        if let Some(file) = &self.repetition {
            let limit = match self.repetition_limit[..] {
                [target, end] => TimeLimit { target: wall_clock() + target, end: wall_clock() + end },
                _ => TimeLimit::NONE,
            };
            let job = Job { limit, ..Job::new(words, job.plan, job.library, None) };
            return self
                .measure(job, Some(&ResultFile::claim(file, false)?), &mut None)
                .or_else(allow_time_out);
        }
        job.plan.note_inputs(job.library)?;
        let file = file.map(|file| ResultFile::claim(file, self.resume)).transpose()?;
        let (file, outputs) = (file.as_ref(), job.outputs.iter().chain(&self.trace).chain(&self.puffin));
        outputs.clone().try_for_each(|path| files::claim(path))?;
        let has_earlier_outputs = outputs.clone().any(|path| path.is_file());
        let (mut measured, capture) =
            (None, (self.trace.is_some() || self.puffin.is_some()).then(Capture::start));
        let mut outcome = self.measure(job, file, &mut measured);
        let Some(mut results) = measured else { return outcome };
        // The device is closed by now, so each process has it to itself.
        while outcome.is_ok()
            && self.repeat > 1
            && results.processes.len() < self.repeat.into()
            && results.has_samples()
        {
            if wall_clock() >= job.limit.end {
                outcome = Err(OutOfTime.into());
                break;
            }
            print_message("progress", format!("process {} of {}", results.processes.len() + 1, self.repeat));
            let limit = job.limit.first_of(wall_clock(), usize::from(self.repeat) - results.processes.len());
            outcome = repeat::run_repetition(words, limit, &mut results, crate::interrupt::flag());
            summarise(&mut results);
            file.iter().try_for_each(|file| file.save(&results))?;
        }

        // A shard may hold nothing but cases that this device skips.
        let is_worse = file.is_some_and(|file| file.has_a_case_that_fails_in(&results));
        let is_complete = outcome.is_ok() && !is_worse && (results.has_samples() || self.shard.is_some());
        // The tables are worth printing even if the disk is full.
        let outcome =
            outcome.and(file.iter().filter(|_| is_complete).try_for_each(|file| file.finish(&results)));
        if job.has_notes {
            notes(&results).iter().for_each(|note| print_message("note", note));
        }
        let may_write = is_complete || !has_earlier_outputs;
        if results.has_samples() {
            present(&results, may_write)?;
        }
        if let Some(capture) = capture.filter(|_| may_write) {
            self.trace.iter().try_for_each(|path| capture.write_chrome(path))?;
            self.puffin.iter().try_for_each(|path| capture.write_puffin(path))?;
        }
        // The limit is what was asked for, so it is a failure only if it left nothing.
        let outcome = if results.has_samples() { outcome.or_else(allow_time_out) } else { outcome };
        outcome.and_then(|()| self.check_cases(&results))
    }

    /// Measures in this process. The results so far are left in `measured`, even on failure.
    fn measure(&self, job: Job<'_>, file: Option<&ResultFile>, measured: &mut Option<Results>) -> Result<()> {
        let Job { plan, library, before_measuring, .. } = job;
        let progress = &progress::bar()?;
        let process = (self.repeat > 1).then(|| format!("{:016x}", fastrand::u64(..)));
        self.device.with_gpu_from(Options { shader_statistics: true, ..self.device.options() }, |gpu| {
            before_measuring(gpu)?;
            let results = measured.insert(self.begin(gpu, plan, file, process.clone())?);
            results.check = job.check.cloned().or(results.check.take());
            let (is_first, save) = (results.processes.is_empty(), &|results: &Results| {
                file.iter().try_for_each(|file| file.save(results))
            });
            let sensors = gpu.sensors();
            let backend = &Vulkan { gpu, library };
            if self.repetition.is_none() {
                QualityRun { backend, plan, progress, check: &|| job.limit.check(wall_clock()), save }
                    .run(results, self.shard)?;
            }
            let mut runner = Runner {
                // A repetition is given its own share.
                limit: job
                    .limit
                    .first_of(wall_clock(), if self.repetition.is_some() { 1 } else { self.repeat.into() }),
                progress: progress.clone(),
                process: process.clone(),
                sensors: sensors.as_deref(),
                save,
                warn: &|case| {
                    let text = format!("{} is left out, since it {}", case.label(), case.missing_reason());
                    progress.suspend(|| print_message("warning", text));
                },
                ..runner(backend, plan, results)
            };
            let outcome = runner.run(self.shard);
            progress.finish_and_clear();
            crate::trail::enter(None)?;
            outcome?;
            // After a finished first process, a resumed run has nothing left to measure itself.
            if let Some(process) = process.filter(|_| is_first) {
                results.processes.push(process);
                save(results)?;
            }
            Ok(())
        })
    }

    /// The results to add to: blank ones, or those of the run that is resumed.
    fn begin(
        &self,
        gpu: &Gpu,
        plan: &Plan,
        file: Option<&ResultFile>,
        process: Option<String>,
    ) -> Result<Results> {
        if self.metric == TimeMetric::Device {
            gpu.require(Feature::Timestamps, "--metric device")?;
        }
        let provenance = Provenance { process, ..this_run(self.device.validate) };
        let mut results = Results { metric: self.metric, ..plan.blank_results(gpu.info(), provenance) };
        if self.repetition.is_none() {
            if let Some(file) = file.filter(|_| self.resume) {
                file.resume(&mut results)?;
            }
            if results.device.ceilings.is_none() {
                results.device.ceilings = self.ceilings(gpu, &results.provenance[0]);
            }
        }
        Ok(results)
    }

    /// `None` if they cannot be measured, which need not keep the cases from running.
    fn ceilings(&self, gpu: &Gpu, run: &Provenance) -> Option<Ceilings> {
        // A software device is as fast as its processor, and validation slows any.
        let machine = format!("{} {} {}", run.cpu, run.threads, self.device.validate);
        let warn = |error: &_| {
            print_message("warning", format!("the device's ceilings are not recorded: {error:#}"))
        };
        Ceilings::recent(gpu, &machine).inspect_err(warn).ok()
    }

    fn check_cases(&self, results: &Results) -> Result<()> {
        let with = |status| results.cases.iter().filter(move |case| case.status == status);
        let failures: Vec<_> =
            with(Status::Failed).map(|case| format!("{}: {}", case.label(), case.missing_reason())).collect();
        if !failures.is_empty() {
            bail!("{}", failures.join("\n"));
        }
        // A shard may hold nothing but cases that this device skips.
        if let Some(skipped) =
            with(Status::Skipped).next().filter(|_| !results.has_samples() && self.shard.is_none())
        {
            bail!("{}", skipped.missing_reason());
        }
        Ok(())
    }
}

fn allow_time_out(error: anyhow::Error) -> Result<()> {
    if error.is::<OutOfTime>() { Ok(()) } else { Err(error) }
}

/// The notes of the cases. A shader that only some of a sweep's variants run has run all the same.
fn notes(results: &Results) -> IndexSet<&String> {
    let records = Vec::from_iter(results.cases.iter().filter_map(|case| case.record.as_ref()));
    let holds = |record: &CaseRecord, note: &String| {
        let mut alike = records.iter().filter(|other| other.shaders_sha256 == record.shaders_sha256);
        !note.ends_with(NEVER_RAN) || alike.all(|other| other.notes.contains(note))
    };
    records.iter().flat_map(|&record| record.notes.iter().filter(move |note| holds(record, note))).collect()
}

/// Prints the caveats and the tables.
pub(super) fn print_tables(results: &Results, form: &PrintForm) -> Result<()> {
    // The pass table of more cases would push the other tables off the screen. The files always have it.
    const CASES_WITH_PASSES: usize = 8;
    for (title, tables) in report::printed_sections(results, results.cases.len() <= CASES_WITH_PASSES, form) {
        print(format!("{}, on {}\n", one_line(&title), results.device))?;
        tables.iter().try_for_each(|table| print(table.terminal()))?;
    }
    caveats(results).iter().try_for_each(print)
}
