//! Starts a scene's techniques at the terrain's level of detail, and on the region of it, that a picture or a product needs.

use std::panic::AssertUnwindSafe;

use anyhow::Result;

use super::{Renderer, SceneState};
use crate::gpu::Profiling;
use crate::kit::height_field::{Detail, Pyramid, Region, is_reducible, needed_level};
use crate::scene::View;
use crate::technique::Setup;

/// Besides its keyframes, an animation is looked at in this many equal steps.
const MOMENTS: u32 = 64;

impl Renderer {
    /// What pictures need. It is the same all through an animation, so that nothing changes from frame to frame.
    pub(super) fn picture_detail(&self) -> Result<Detail> {
        let (document, terrain) = (self.state.scene.document(), &self.state.terrain);
        if let Some(level) = self.state.settings.terrain.level.or((!is_reducible(terrain)).then_some(0.0)) {
            return Ok(Detail::whole(level));
        }
        let view = |time: f64| {
            let settings = document.settings(time)?;
            Ok((View::new(&settings, terrain)?, settings.scale))
        };
        let steps = 0..=if document.is_animated() { MOMENTS } else { 0 };
        let times = steps.map(|step| document.duration() * f64::from(step) / f64::from(MOMENTS));
        let views: Vec<_> = times.chain(document.keyframe_times()).map(view).collect::<Result<_>>()?;
        let is_still = !document.is_animated() && self.state.held_time.is_none();
        let region = if is_still { self.region(&views[0].0)? } else { Region::WHOLE };
        Ok(Detail { level: needed_level(terrain, &views), region })
    }

    /// The part of the terrain that the techniques of a still scene need for `view`.
    fn region(&self, view: &View) -> Result<Region> {
        let SceneState { scene, settings, terrain, .. } = &self.state;
        let level = settings.water.level.map(|level| level as f32).or(terrain.water.level());
        let flood = level.map_or(0.0, |level| (level - terrain.range.0) * terrain.z_scale);
        let mut regions = Vec::new();
        for technique in scene.techniques() {
            let Some(margin) = (technique.margin)(scene.document(), settings, terrain)? else {
                return Ok(Region::WHOLE);
            };
            regions.push(Region::needed(terrain, view, flood, margin));
        }
        Ok(regions.into_iter().reduce(Region::union).unwrap_or(Region::WHOLE))
    }

    /// Makes the techniques anew if any of them was made for another level or region.
    pub(super) fn go_to_detail(&mut self, detail: Detail) -> Result<()> {
        if self.detail.is_some_and(|own| own != detail) { self.start_techniques(detail) } else { Ok(()) }
    }

    /// Makes the techniques anew if they cannot draw the frames of a scene that has changed. They then get all of the
    /// terrain, and a level up to one too fine is kept, so that a camera that moves to and fro seldom has to wait.
    pub(super) fn follow_camera(&mut self) -> Result<()> {
        let Some(own) = self.detail.filter(|_| self.has_moved) else { return Ok(()) };
        let needed = self.picture_detail()?;
        if !(own.level..=own.level + 1.0).contains(&needed.level) || !own.region.contains(needed.region) {
            self.start_techniques(Detail::whole(needed.level))?;
        }
        self.has_moved = false;
        Ok(())
    }

    /// Makes the techniques. If that fails, those from before stay.
    pub(super) fn start_techniques(&mut self, detail: Detail) -> Result<()> {
        let (scene, terrain) = (&self.state.scene, &self.state.terrain);
        let settings = scene.document().settings(0.0)?;
        let (mut sources, mut notes) =
            (terrain.sources.clone(), [&terrain.notes[..], &self.warnings].concat());
        let mut pyramid = Pyramid::new(terrain, detail, settings.terrain.level.is_none());
        let mut setup = Setup {
            ground_is_drawn: false,
            settings: &settings,
            terrain,
            library: &self.library,
            sources: &mut sources,
            notes: &mut notes,
            pyramid: AssertUnwindSafe(&mut pyramid),
        };
        let techniques = self.frames.record_with(Profiling::Off, |frame| {
            let mut running = Vec::new();
            for technique in scene.techniques() {
                running.push((technique.start)(frame, &mut setup, scene.document())?);
                setup.ground_is_drawn |= technique.draws_ground;
            }
            Ok(running)
        })?;
        sources.extend(self.state.annotations.iter().flat_map(|annotations| annotations.sources.clone()));
        (self.state.techniques, self.sources, self.notes) = (techniques, sources, notes);
        self.detail = pyramid.is_used.then_some(detail);
        Ok(())
    }
}
