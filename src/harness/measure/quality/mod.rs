//! Measures pictures in motion: their error against a converged reference, their flicker and their pops.
//!
//! It runs before any sampling, on renderers of its own, so no timed frame has a part in it.

mod film;
pub(crate) mod flicker;
mod pops;
mod reference;

use anyhow::{Context, Result};
use image::{GenericImage, imageops};
use indicatif::ProgressBar;

use self::film::Film;
use self::pops::Frames;
use self::reference::Reference;
use super::backend::Vulkan;
use super::image_metrics;
use crate::files;
use crate::geo::Picture;
use crate::gpu;
use crate::harness::plan::quality::MotionMeasures;
use crate::harness::plan::{Entry, Plan, Shard};
use crate::harness::record::{Clip, Quality, QualityMoment, Results, pictures};
use crate::render::{FRAME_STEP, Scene};

/// The moments at which flicker is measured. Every second one is compared with the reference.
const MOMENTS: usize = 12;
/// A clip shows this much of the middle of the picture, at every second frame.
const CLIP_SIZE: [u32; 2] = [320, 240];
const CLIP_FRAMES: u32 = 8;

pub(crate) struct QualityRun<'a> {
    pub backend: &'a Vulkan<'a>,
    pub plan: &'a Plan,
    pub progress: &'a ProgressBar,
    /// Fails if the run must stop.
    pub check: &'a dyn Fn() -> Result<()>,
    pub save: &'a dyn Fn(&Results) -> Result<()>,
}

impl QualityRun<'_> {
    /// Measures the cases of `shard` that ask for it, unless an earlier run has.
    pub fn run(&self, results: &mut Results, shard: Option<Shard>) -> Result<()> {
        let mut todo = self.plan.shard_cases(shard);
        // Cases that share a reference follow each other, so that only one is held.
        let wanted = |index: usize| &self.plan.entries[index];
        todo.sort_by_cached_key(|&index| {
            wanted(index).reference.as_ref().map(|it| it.scene.document().to_toml())
        });
        let mut shared = None;
        for index in todo.into_iter().filter(|&index| wanted(index).motion != MotionMeasures::NONE) {
            let (entry, keys) =
                (&self.plan.entries[index], wanted(index).reference.as_ref().map(|it| &it.keys));
            if results.cases[index].quality.as_ref().is_some_and(|known| known.reference.as_ref() == keys) {
                continue;
            }
            self.progress.set_message(format!("measuring the quality of {}", entry.case.label()));
            // The runner reports a case that cannot be drawn.
            let film = crate::trail::enter(Some(index))
                .and_then(|()| self.film(&entry.scene))
                .and_then(|mut film| film.picture(0.0).map(|_| film));
            (self.check)()?;
            let Ok(mut film) = film else { continue };
            let measured = self.measure(&mut film, entry, &mut shared, results);
            results.cases[index].quality = Some(measured?);
            (self.save)(results)?;
        }
        Ok(())
    }

    fn film(&self, scene: &Scene) -> Result<Film<'_>> {
        Film::new(self.backend.gpu, scene, self.backend.library, self.check)
    }

    fn reference(&self, scene: &Scene, times: &[f64]) -> Result<Reference> {
        self.film(scene).and_then(|mut film| Reference::new(&mut film, times)).map_err(|error| {
            match error.downcast_ref() {
                Some(gpu::Error::Unsupported(_)) => {
                    error.context("cannot draw the reference; `--reference preset=tuned` takes another")
                }
                Some(_) => error.context("cannot draw the reference"),
                None => error,
            }
        })
    }

    fn measure<'s>(
        &self,
        film: &mut Film<'_>,
        wanted: &'s Entry,
        shared: &mut Option<(&'s Scene, Vec<f64>, Reference)>,
        results: &mut Results,
    ) -> Result<Quality> {
        let times =
            Vec::from_iter((0..MOMENTS).map(|index| film.seconds * (index as f64 + 0.5) / MOMENTS as f64));
        let compared = Vec::from_iter(times.iter().copied().step_by(2));
        let reference = match &wanted.reference {
            None => None,
            Some(it)
                if shared.as_ref().is_some_and(|known| (known.0, &known.1) == (&it.scene, &compared)) =>
            {
                shared.as_ref()
            }
            Some(it) => {
                Some(&*shared.insert((&it.scene, compared.clone(), self.reference(&it.scene, &compared)?)))
            }
        };
        let mut moments = Vec::new();
        for (index, &time) in times.iter().enumerate().filter(|_| wanted.motion.flicker) {
            let (picture, differences) = flicker_at(film, time)?;
            let mut moment =
                QualityMoment { time, flicker: flicker::mean(&differences), flip: None, worst_window: None };
            if let Some((_, _, reference)) = reference.filter(|_| index % 2 == 0) {
                let pair = [&reference.pictures[index / 2], &picture];
                let errors = image_metrics::flip_errors(pair[0], pair[1])
                    .context("the reference has another size than its case")?;
                moment.flip = Some(image_metrics::mean_where_drawn(&errors, pair, reference.background));
                moment.worst_window = Some(image_metrics::worst_window(&errors, picture.width() as usize));
            }
            moments.push(moment);
        }
        let pop = wanted.motion.pops.then(|| pops::largest(film, film.seconds)).transpose()?;
        Ok(Quality {
            reference: wanted.reference.as_ref().map(|it| it.keys.clone()),
            standard_path: film.is_standard,
            largest_pop: pop.map(|pop| pop.0 as u64),
            pop_time: pop.map(|pop| pop.1),
            clip: wanted.motion.clip.then(|| clip(film, results)).transpose()?,
            moments,
            ..Quality::default()
        })
    }
}

/// The picture at `time`, and how its pixels differ from the frame before.
fn flicker_at(frames: &mut impl Frames, time: f64) -> Result<(Picture, Vec<f32>)> {
    let (before, picture) = (frames.picture(time - FRAME_STEP)?, frames.picture(time)?);
    let differences = flicker::differences(
        (&before, &frames.depths(time - FRAME_STEP)?),
        (&picture, &frames.depths(time)?),
    );
    Ok((picture, differences))
}

/// Stores a few frames from the middle of the film, one below the other, and the flicker of the first.
fn clip(film: &mut Film<'_>, results: &mut Results) -> Result<Clip> {
    let middle = |picture: &Picture| {
        let [width, height] = [picture.width().min(CLIP_SIZE[0]), picture.height().min(CLIP_SIZE[1])];
        imageops::crop_imm(
            picture,
            (picture.width() - width) / 2,
            (picture.height() - height) / 2,
            width,
            height,
        )
        .to_image()
    };
    let start = film.seconds / 2.0;
    let (first, differences) = flicker_at(film, start)?;
    let map =
        middle(&image_metrics::in_flip_colors(&flicker::shades(&differences), first.dimensions().into()));
    let mut strip = Picture::new(map.width(), map.height() * CLIP_FRAMES);
    for frame in 0..CLIP_FRAMES {
        let picture = film.picture(start + f64::from(2 * frame) * FRAME_STEP)?;
        strip.copy_from(&middle(&picture), 0, frame * map.height())?;
    }
    let mut store = |picture: &Picture| {
        let hash = files::hash(picture.as_raw());
        results.keep_picture(&hash, &pictures::encode(picture)?);
        anyhow::Ok(hash)
    };
    Ok(Clip { frames: store(&strip)?, flicker: store(&map)? })
}

/// The flicker of each pixel of the frame at `time`, which in a still scene is as the standard path begins.
#[cfg(feature = "viewer")]
pub(crate) fn flicker_of_frame(
    renderer: &mut crate::render::Renderer,
    time: f64,
) -> Result<(glam::UVec2, Vec<f32>)> {
    let is_still = renderer.duration() == 0.0;
    renderer.take_standard_path(is_still.then_some(time));
    let found = flicker_at(renderer, if is_still { 0.0 } else { time.max(FRAME_STEP) });
    renderer.take_standard_path(None);
    found.map(|(picture, differences)| (picture.dimensions().into(), differences))
}
