//! Samples a plan's cases in randomised, interleaved rounds.
//!
//! Cases that are on the device together form a block. In each round every case of the block draws one frame,
//! all at the same time of the scene and in a new random order. Each case's reference is in its block, so
//! every speed-up is paired.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Result, bail};
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::case::{Case, Record, Status};
use super::pictures;
use super::plan::{Plan, Shard};
use super::results::Results;
use super::stats::{Estimate, MIN_SAMPLES};
use crate::files;
use crate::geo::Picture;
use crate::gpu::{self, ComputeQueue, FrameTiming, Gpu, QueueMode};
use crate::render::Renderer;
use crate::scene::Library;

const BLOCK_CASES: usize = 48;
/// Sampling may stop at this many rounds, and then after each half as many again.
const FIRST_CHECK: usize = 30;
const MAX_ROUNDS: usize = 5000;
/// An interval is tight when both ends are within this share of its median.
const TIGHT: f64 = 0.015;

/// Ends a run whose finished work has been kept.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub(crate) struct Interrupted;

pub(crate) struct Runner<'a> {
    pub gpu: &'a Gpu,
    pub library: &'a Library,
    pub plan: &'a Plan,
    pub results: &'a mut Results,
    /// Stops the run after the current frame.
    pub interrupt: &'a AtomicBool,
    /// Its position runs to 1000.
    pub progress: &'a ProgressBar,
    /// Called after each block, and before any early end.
    pub save: &'a dyn Fn(&Results) -> Result<()>,
}

/// A case that is on the device.
struct Live {
    index: usize,
    renderer: Renderer,
    /// The moment that the scene fixes, if it does.
    time: Option<f64>,
    picture: Picture,
    /// The index of its family's first case.
    reference: usize,
}

impl Live {
    /// Whether it must go through its animation in order.
    fn flies(&self) -> bool {
        self.time.is_none() && self.renderer.streams() && self.renderer.duration() > 0.0
    }

    /// Rounds visit the animation in the golden-ratio sequence, so that any number of them covers it evenly. A
    /// flight is instead as far along as the sampling is: `share`.
    fn time(&self, round: usize, share: Option<f64>) -> f64 {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let share = share.filter(|_| self.flies()).unwrap_or((round as f64 * GOLDEN).fract());
        self.time.unwrap_or(share * self.renderer.duration())
    }

    fn frame(&mut self, time: f64, case: &Case) -> Result<FrameTiming> {
        let timing = {
            puffin::profile_scope!("frame", case.label());
            self.renderer.submit(time, case.recompute).and_then(|()| self.renderer.finish())
        };
        puffin::GlobalProfiler::lock().new_frame();
        timing
    }
}

fn device_error(error: &anyhow::Error) -> Option<&gpu::Error> {
    error.downcast_ref()
}

impl Runner<'_> {
    /// Measures the cases of `shard` that are not finished yet. A case that fails does not stop the others.
    pub fn run(&mut self, shard: Option<Shard>) -> Result<()> {
        let mut todo = self.plan.share(shard);
        todo.retain(|&index| !matches!(self.results.cases[index].status, Status::Measured | Status::Skipped));
        for &index in &todo {
            let case = &mut self.results.cases[index];
            (case.status, case.error) =
                (if case.frame_ms.is_some() { Status::Partial } else { Status::Pending }, None);
        }
        let (total, mut done) = (todo.len() as f64, 0);
        let experiment = |index: &usize| self.plan.entries[*index].case.experiment.as_ref();
        for group in todo.chunk_by(|a, b| experiment(a) == experiment(b)) {
            let study = self.plan.studies.iter().position(|study| Some(&study.name) == experiment(&group[0]));
            let (mut budget, mut queue) =
                (self.plan.budgets[study.unwrap_or(0)], VecDeque::from(group.to_vec()));
            while !queue.is_empty() {
                let waiting = queue.len();
                let outcome = self.start_block(&mut queue).and_then(|block| {
                    let taken = waiting - queue.len();
                    let span = [done, done + taken].map(|cases| cases as f64 / total);
                    done += taken;
                    let start = Instant::now();
                    self.sample(block, budget * taken as f64 / waiting as f64, span)?;
                    budget -= start.elapsed().as_secs_f64();
                    Ok(())
                });
                self.checkpoint()?;
                outcome?;
            }
        }
        if todo.is_empty() { self.checkpoint() } else { Ok(()) }
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.results.summarise();
        (self.save)(self.results)
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.load(Relaxed) { Err(Interrupted.into()) } else { Ok(()) }
    }

    /// Notes a case's failure. Only what ends the whole run is passed on.
    fn note_failure(&mut self, index: usize, error: anyhow::Error) -> Result<()> {
        let case = &mut self.results.cases[index];
        match device_error(&error) {
            Some(gpu::Error::DeviceLost) => return Err(error),
            Some(gpu::Error::Unsupported(reason)) => {
                (case.status, case.skipped) = (Status::Skipped, Some(reason.clone()))
            }
            _ => (case.status, case.error) = (Status::Failed, Some(format!("{error:#}"))),
        }
        Ok(())
    }

    /// Takes cases from the front of `queue` while they fit on the device together, each with its reference.
    fn start_block(&mut self, queue: &mut VecDeque<usize>) -> Result<Vec<Live>> {
        let (mut block, mut taken) = (Vec::<Live>::new(), 0);
        while let Some(&next) = queue.front() {
            self.check_interrupt()?;
            let cases = &self.results.cases;
            let runnable = |index: &usize| {
                cases[*index].family == cases[next].family
                    && !matches!(cases[*index].status, Status::Skipped | Status::Failed)
            };
            let reference = (0..next).find(runnable).unwrap_or(next);
            let index = if block.iter().any(|live| live.index == reference) { next } else { reference };
            // Half of the memory is left for the display, and for what frames allocate later.
            let held: u64 = block.iter().map(|live| live.renderer.gpu().peak_memory()).sum();
            let can_wait = taken > 0 && block.len() > 1;
            let is_unlike =
                |live: &Live| self.plan.entries[live.index].rounds != self.plan.entries[next].rounds;
            if can_wait
                && (block.len() >= BLOCK_CASES
                    || block.iter().any(is_unlike)
                    || held > self.gpu.info().memory_bytes / 2)
            {
                break;
            }
            match self.warm_up(index, reference) {
                Ok(live) => block.push(live),
                Err(error)
                    if can_wait && matches!(device_error(&error), Some(gpu::Error::OutOfMemory(_))) =>
                {
                    break;
                }
                Err(error) => self.note_failure(index, error)?,
            }
            if index == next {
                queue.pop_front();
                taken += 1;
            }
        }
        self.describe(&block)?;
        Ok(block)
    }

    /// Loads a case, and draws until its shaders are compiled and its buffers have grown.
    fn warm_up(&self, index: usize, reference: usize) -> Result<Live> {
        let entry = &self.plan.entries[index];
        self.progress.set_message(format!("preparing {}", entry.case.label()));
        let time = entry.scene.document().settings(0.0)?.time;
        let mut renderer = Renderer::new(self.gpu, &entry.scene, self.library)?;
        let picture = renderer.picture(time.unwrap_or(0.0))?;
        let rounds = if time.is_none() && renderer.duration() > 0.0 { 5 } else { 1 };
        let mut live = Live { index, renderer, time, picture, reference };
        (1..=rounds).try_for_each(|round| live.frame(live.time(round, None), &entry.case).map(drop))?;
        if live.flies() {
            // This brings back whatever the start of the flight needs.
            live.renderer.picture(0.0)?;
        }
        Ok(live)
    }

    /// Records what each case runs with and how its picture differs from its reference's.
    fn describe(&mut self, block: &[Live]) -> Result<()> {
        self.progress.set_message("comparing pictures");
        let pictures: Vec<_> = block.iter().map(|live| (live.index, live.reference, &live.picture)).collect();
        let shown: Vec<bool> = self.plan.entries.iter().map(|entry| entry.shown).collect();
        let interrupt = self.interrupt;
        let compare = |&(index, reference, picture): &(usize, usize, &Picture)| {
            if interrupt.load(Relaxed) {
                bail!(Interrupted);
            }
            let flip = pictures
                .iter()
                .find(|other| other.0 == reference)
                .and_then(|other| pictures::mean_flip(other.2, picture));
            let side = if shown[index] { pictures::SHOWN_SIDE } else { pictures::THUMBNAIL_SIDE };
            Ok((flip, pictures::encode(&pictures::reduced(picture, side))?))
        };
        let compared = pictures.par_iter().map(compare).collect::<Result<Vec<_>>>()?;

        for (live, (flip, stored)) in block.iter().zip(compared) {
            let (renderer, case) = (&live.renderer, &mut self.results.cases[live.index]);
            let queue = renderer.scene().document().settings(0.0)?.queue;
            let record = Record {
                scene_file: renderer.scene().document().to_toml(),
                data: renderer.sources().to_vec(),
                shaders_sha256: renderer.gpu().shaders().hash(),
                own_compute_queue: queue == QueueMode::Async
                    && self.gpu.info().compute_queue != ComputeQueue::Shared,
                size: live.picture.dimensions().into(),
                picture: files::hash(live.picture.as_raw()),
                flip,
                readings: renderer.readings(),
                notes: renderer.notes(),
            };
            if case
                .record
                .as_ref()
                .is_some_and(|earlier| case.frame_ms.is_some() && !earlier.has_same_inputs(&record))
            {
                bail!(
                    "the data or shaders of {} have changed since its earlier samples; start again without --resume",
                    case.label()
                );
            }
            let hash = case.record.insert(record).picture.clone();
            self.results.keep_picture(&hash, &stored);
        }
        Ok(())
    }

    /// Runs rounds until the intervals are tight or `budget` seconds are spent. `span` is the progress bar's share.
    fn sample(&mut self, mut block: Vec<Live>, budget: f64, span: [f64; 2]) -> Result<()> {
        let (id, start) = (format!("{:016x}", fastrand::u64(..)), Instant::now());
        let least =
            block.iter().map(|live| self.plan.entries[live.index].rounds).max().unwrap_or(MIN_SAMPLES);
        let (mut rounds, mut next_check) = (0, FIRST_CHECK.max(least));
        for round in 0.. {
            let spent = start.elapsed().as_secs_f64();
            // Stop before the round that would overrun the budget.
            let over_budget = spent + spent / round.max(1) as f64 > budget;
            if block.is_empty() || rounds >= MAX_ROUNDS || rounds >= least && over_budget {
                break;
            }
            if rounds == next_check {
                if block.iter().all(|live| !live.flies() && self.is_tight(live)) {
                    break;
                }
                next_check += next_check / 2;
            }
            let share = (spent / budget.max(1e-9)).min(rounds as f64 / least as f64).min(1.0);
            let share = share.max(rounds as f64 / MAX_ROUNDS as f64);
            self.progress.set_position((1000.0 * (span[0] + (span[1] - span[0]) * share)) as u64);
            self.progress.set_message(format!("round {} of {} cases", rounds + 1, block.len()));

            let timings = self.round(&mut block, round, share)?;
            // A round in which a shader was compiled is dropped whole, which keeps the others paired.
            if timings.iter().all(|timing| !timing.is_spoiled()) {
                for (live, timing) in block.iter().zip(&timings) {
                    let case = &mut self.results.cases[live.index];
                    case.add_frame(&id, live.time(round, Some(share)), timing);
                    case.peak_memory_bytes = case.peak_memory_bytes.max(live.renderer.gpu().peak_memory());
                    case.status = case.status.max(Status::Partial);
                }
                rounds += 1;
            }
        }
        block.iter().for_each(|live| self.results.cases[live.index].status = Status::Measured);
        Ok(())
    }

    /// One frame of each case, in random order. Cases that fail leave the block; the rest get a timing each.
    fn round(&mut self, block: &mut Vec<Live>, round: usize, share: f64) -> Result<Vec<FrameTiming>> {
        fastrand::shuffle(block);
        let mut timings = Vec::new();
        while let Some(live) = block.get_mut(timings.len()) {
            self.check_interrupt()?;
            match live.frame(live.time(round, Some(share)), &self.results.cases[live.index]) {
                Ok(timing) => timings.push(timing),
                Err(error) => self.note_failure(block.remove(timings.len()).index, error)?,
            }
        }
        Ok(timings)
    }

    fn is_tight(&self, live: &Live) -> bool {
        let (case, reference) = (&self.results.cases[live.index], &self.results.cases[live.reference]);
        let own = case.frame_ms.as_ref().and_then(|series| Estimate::of(&series.samples));
        let speedup = reference.over(None, case, None).map(|ratio| ratio.estimate);
        [own, speedup].iter().flatten().all(|estimate| estimate.is_within(TIGHT))
    }
}
