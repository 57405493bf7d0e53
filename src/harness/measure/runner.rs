//! Runs a plan's cases in blocks.
//!
//! Cases that are on the device together form a block, and are [sampled](crate::harness::measure::sampling) in the same rounds. A case's
//! baseline is in its block, so every speed-up is paired.

use std::collections::{HashSet, VecDeque};

use anyhow::{Result, bail};
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::backend::Backend;
use super::image_metrics;
use super::loaded_case::LoadedCase;
use super::time_limit::{Pacer, TimeLimit, Work};
use crate::files;
use crate::geo::Picture;
use crate::gpu::{self, ComputeQueue, QueueMode, Sensors};
use crate::harness::plan::{Plan, Schedule, Shard};
use crate::harness::record::{Case, CaseRecord, Claim, Control, Results, Status, baselines, pictures};
use crate::render::error_message;

const BLOCK_CASES: usize = 48;
/// A control is sampled until it has a verdict, whatever the budget, but for at most this many seconds.
const CONTROL_SECONDS: f64 = 30.0;
/// Most have one at once. So under a time limit each of their cases is planned for this long, and may take many times that.
const USUAL_CONTROL_SECONDS: f64 = 0.5;
const CONTROL_OVERDRAFT: f64 = 20.0;

/// Whether the cases with these indices, which may be a claim's control, have enough rounds.
type StoppingRule = fn(&mut Results, &[usize], Option<(&Claim, &Control)>) -> bool;

pub(crate) struct Runner<'a> {
    pub backend: &'a dyn Backend,
    pub plan: &'a Plan,
    pub results: &'a mut Results,
    /// Derives the estimates before each save.
    pub summarise: fn(&mut Results),
    pub is_settled: StoppingRule,
    /// Its position runs to 1000.
    pub progress: ProgressBar,
    pub limit: TimeLimit,
    /// This process's id, if it is one of a repeated run.
    pub process: Option<String>,
    pub sensors: Option<&'a dyn Sensors>,
    /// Called every few seconds, after each block, and before any early end.
    pub save: &'a dyn Fn(&Results) -> Result<()>,
    /// Told of each case of a sweep that fails before the first sample.
    pub warn: &'a dyn Fn(&Case),
}

fn device_error(error: &anyhow::Error) -> Option<&gpu::Error> {
    error.downcast_ref()
}

impl Runner<'_> {
    /// Measures the cases of `shard` that are not finished yet. A case that fails does not stop the others.
    pub fn run(&mut self, shard: Option<Shard>) -> Result<()> {
        let mut todo = self.plan.shard_cases(shard);
        todo.retain(|&index| !matches!(self.results.cases[index].status, Status::Measured | Status::Skipped));
        for &index in &todo {
            let case = &mut self.results.cases[index];
            (case.status, case.error) =
                (if case.is_measured() { Status::Partial } else { Status::Pending }, None);
        }
        let (total, mut done) = (todo.len() as f64, 0);
        let experiment = |index: &usize| self.plan.entries[*index].case.experiment.as_ref();
        let groups = Vec::from_iter(todo.chunk_by(|a, b| experiment(a) == experiment(b)));
        let all = Work {
            cases: todo.len(),
            seconds: groups.iter().map(|group| self.planned_seconds(group, group)).sum(),
        };
        let mut pacer = Pacer::new(self.limit, self.backend.seconds(), all);
        for group in groups {
            let (plan, mut sorted) = (self.plan, group.to_vec());
            sorted.sort_by_key(|&index| plan.entries[index].schedule);
            let (mut budget, mut queue) = (self.budget(group), VecDeque::from(sorted));
            while let Some(schedule) = queue.front().map(|&index| plan.entries[index].schedule) {
                let waiting = Vec::from(queue.clone());
                let outcome = self.start_block(&mut queue).and_then(|block| {
                    if done == 0 && plan.experiments.is_empty() {
                        self.check_values(&block, &queue)?;
                    }
                    let taken = &waiting[..waiting.len() - queue.len()];
                    let span = [done, done + taken.len()].map(|cases| cases as f64 / total);
                    done += taken.len();
                    let work = Work { cases: taken.len(), seconds: self.planned_seconds(taken, group) };
                    let share = pacer.share(self.backend.seconds(), work);
                    let seconds = match schedule {
                        Schedule::Control { .. } => CONTROL_SECONDS.min(CONTROL_OVERDRAFT * share),
                        Schedule::Untimed => 0.0,
                        Schedule::Consecutive | Schedule::Timed => {
                            share.min(budget * taken.len() as f64 / self.timed_cases(&waiting))
                        }
                    };
                    let spent = self.sample(block, schedule, seconds, span)?;
                    pacer.sampled(spent.min(seconds));
                    budget -= spent;
                    Ok(())
                });
                self.checkpoint()?;
                outcome?;
            }
        }
        if todo.is_empty() { self.checkpoint() } else { Ok(()) }
    }

    /// The seconds of sampling for the experiment or the sweep that `group` is of.
    fn budget(&self, group: &[usize]) -> f64 {
        let name = self.plan.entries[group[0]].case.experiment.as_ref();
        self.plan.budgets
            [self.plan.experiments.iter().position(|record| Some(&record.name) == name).unwrap_or(0)]
    }

    /// How many of `cases` share the budget.
    fn timed_cases(&self, cases: &[usize]) -> f64 {
        cases.iter().filter(|&&index| self.plan.entries[index].schedule.uses_budget()).count() as f64
    }

    /// The sampling time that `cases` of `group` are expected to take without a time limit.
    fn planned_seconds(&self, cases: &[usize], group: &[usize]) -> f64 {
        let controls = cases.iter().filter(|&&index| self.plan.entries[index].schedule.is_control()).count();
        self.budget(group) * self.timed_cases(cases) / self.timed_cases(group).max(1.0)
            + USUAL_CONTROL_SECONDS * controls as f64
    }

    /// Tries each swept value that the `first` block lacks in one of the `waiting` cases, and reports every failure so
    /// far. A wrong value then shows before the sampling, and not after it.
    fn check_values(&mut self, first: &[LoadedCase], waiting: &VecDeque<usize>) -> Result<()> {
        let plan = self.plan;
        let values = |index: usize| plan.entries[index].case.params.iter();
        let mut tried: HashSet<_> = first.iter().flat_map(|loaded| values(loaded.index)).collect();
        for &index in waiting {
            self.check_interrupt()?;
            if !self.results.cases[index].is_runnable() || values(index).all(|value| tried.contains(&value)) {
                continue;
            }
            match self.load(index) {
                Ok(_) => tried.extend(values(index)),
                // It may fit once the first block has left the device.
                Err(error) if matches!(device_error(&error), Some(gpu::Error::OutOfMemory(_))) => {}
                Err(error) => self.note_failure(index, error)?,
            }
        }
        if !first.is_empty() {
            self.results.cases.iter().filter(|case| case.status == Status::Failed).for_each(self.warn);
        }
        Ok(())
    }

    pub(super) fn checkpoint(&mut self) -> Result<()> {
        self.results.conceal_home();
        (self.summarise)(self.results);
        (self.save)(self.results)
    }

    /// Fails if the run must stop.
    pub(super) fn check_interrupt(&self) -> Result<()> {
        self.limit.check(self.backend.seconds())
    }

    /// Records a case's failure. Only an error that ends the whole run is returned.
    pub(super) fn note_failure(&mut self, index: usize, error: anyhow::Error) -> Result<()> {
        let case = &mut self.results.cases[index];
        match device_error(&error) {
            Some(gpu::Error::DeviceLost) => return Err(error),
            Some(gpu::Error::Unsupported(reason)) => {
                (case.status, case.skipped) = (Status::Skipped, Some(reason.clone()))
            }
            _ => (case.status, case.error) = (Status::Failed, Some(error_message(&error))),
        }
        Ok(())
    }

    /// Takes cases from the front of `queue` while they fit on the device together, each with its baseline.
    fn start_block(&mut self, queue: &mut VecDeque<usize>) -> Result<Vec<LoadedCase>> {
        let (mut block, mut taken) = (Vec::<LoadedCase>::new(), 0);
        let mut baseline_of = baselines(&self.results.cases, Case::is_runnable);
        let schedule_of = |index: &usize| self.plan.entries[*index].schedule;
        let schedule = queue.front().map(schedule_of);
        while let Some(&next) = queue.front().filter(|&next| Some(schedule_of(next)) == schedule) {
            self.check_interrupt()?;
            let is_missing = |index: &usize| {
                self.results.cases[*index].is_runnable() && block.iter().all(|loaded| loaded.index != *index)
            };
            let Some(index) = [baseline_of[next], next].into_iter().find(is_missing) else {
                queue.pop_front();
                taken += 1;
                continue;
            };
            // Half of the memory is left for the display, and for what frames allocate later.
            let held: u64 = block.iter().map(|loaded| loaded.workload.peak_memory()).sum();
            let can_wait = taken > 0 && block.len() > 1;
            if can_wait && (block.len() >= BLOCK_CASES || held > self.backend.device().memory_bytes / 2) {
                break;
            }
            match self.load(index) {
                Ok(loaded) => block.push(loaded),
                Err(error)
                    if can_wait && matches!(device_error(&error), Some(gpu::Error::OutOfMemory(_))) =>
                {
                    break;
                }
                Err(error) => {
                    self.note_failure(index, error)?;
                    baseline_of = baselines(&self.results.cases, Case::is_runnable);
                }
            }
        }
        self.describe(&block, &baseline_of)?;
        Ok(block)
    }

    fn load(&self, index: usize) -> Result<LoadedCase> {
        let entry = &self.plan.entries[index];
        crate::trail::enter(Some(index))?;
        self.progress.set_message(format!("preparing {}", entry.case.label()));
        LoadedCase::new(index, &entry.case, self.backend.load(&entry.scene)?, self.backend.device())
    }

    /// Records what each case runs with, and how its picture differs from its baseline's.
    fn describe(&mut self, block: &[LoadedCase], baseline_of: &[usize]) -> Result<()> {
        self.progress.set_message("comparing pictures");
        let background = |loaded: &LoadedCase| {
            anyhow::Ok(loaded.workload.scene().document().settings(0.0)?.background_pixel())
        };
        let pictures =
            block.iter().map(|loaded| Ok((loaded.index, &loaded.pictures[..], background(loaded)?)));
        let pictures = pictures.collect::<Result<Vec<_>>>()?;
        let sides = Vec::from_iter(self.plan.entries.iter().map(|entry| match entry.shown {
            _ if self.plan.keeps_whole_pictures => u32::MAX,
            true => pictures::SHOWN_SIDE,
            false => pictures::THUMBNAIL_SIDE,
        }));
        let compare = |&(index, own, background): &(usize, &[Picture], _)| {
            let baseline = pictures.iter().find(|other| other.0 == baseline_of[index]);
            let flip = baseline
                .and_then(|baseline| image_metrics::gating_flip(baseline.1.iter().zip(own), background));
            let store = |picture: &Picture| {
                Ok((
                    files::hash(picture.as_raw()),
                    pictures::encode(&pictures::reduced(picture, sides[index]))?,
                ))
            };
            Ok((flip, own.iter().map(store).collect::<Result<Vec<_>>>()?))
        };
        let mut compared = Vec::new();
        for some in pictures.chunks(4 * rayon::current_num_threads()) {
            self.check_interrupt()?;
            compared.extend(some.par_iter().map(compare).collect::<Result<Vec<_>>>()?);
        }

        for (loaded, (baseline_flip, stored)) in block.iter().zip(compared) {
            let (document, details) = (loaded.workload.scene().document(), loaded.workload.details()?);
            let case = &mut self.results.cases[loaded.index];
            let queue = document.settings(0.0)?.queue;
            let record = CaseRecord {
                scene_file: document.to_toml(),
                tuning: self.plan.entries[loaded.index].scene.applied_tuning(self.backend.device())?,
                data: details.data,
                shaders_sha256: details.shaders_sha256,
                own_compute_queue: queue == QueueMode::Async
                    && self.backend.device().compute_queue != ComputeQueue::Shared,
                size: loaded.pictures[0].dimensions().into(),
                picture: stored[0].0.clone(),
                later_pictures: stored[1..].iter().map(|(hash, _)| hash.clone()).collect(),
                flip: None,
                baseline_flip,
                metrics: details.metrics,
                notes: details.notes,
            };
            if case
                .record
                .as_ref()
                .is_some_and(|earlier| case.is_measured() && !earlier.has_same_inputs(&record))
            {
                bail!(
                    "the data, shaders or tuning of {} have changed since its earlier samples; start again without --resume",
                    case.label()
                );
            }
            case.shaders = details.shaders;
            case.record = Some(record);
            stored.iter().for_each(|(hash, picture)| self.results.keep_picture(hash, picture));
        }
        Ok(())
    }
}
