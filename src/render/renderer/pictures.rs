//! Downloads finished pictures of any size, and georeferences them.

use anyhow::{Context, Result};
use glam::{DVec2, DVec3, UVec2};
use image::GenericImage;

use super::{FrameRequest, Renderer};
use crate::geo::{Picture, Placement, SvgLayers};
use crate::gpu::Profiling;
use crate::render::framebuffer::{Framebuffer, TILE_SAMPLES};
use crate::scene::Surface;

impl Renderer {
    /// Downloads the latest frame.
    pub(crate) fn latest_picture(&mut self) -> Result<Picture> {
        let framebuffer = self.framebuffer.as_ref().context("no frame has been drawn")?;
        let picture = self
            .frames
            .record_with(Profiling::Off, |frame| framebuffer.download(frame, &self.state.settings))?;
        self.finish()?;
        Ok(picture)
    }

    /// Draws the frame at `time` and downloads it.
    ///
    /// # Errors
    /// If a shader does not compile, a technique fails, or the device is lost or out of memory.
    pub fn picture(&mut self, time: f64) -> Result<Picture> {
        let mut bytes = Vec::new();
        self.bands(time, &mut |_| Ok(()), &mut |band| {
            bytes.extend_from_slice(band);
            Ok(())
        })?;
        let size = self.state.settings.size;
        Ok(Picture::from_raw(size.width, size.height, bytes).expect("the bands make up the picture"))
    }

    /// The picture without its overlays and furniture, and those as SVG groups in pixels at a `scale` of 1, with the size
    /// in those pixels.
    pub(crate) fn picture_and_layers(&mut self, time: f64) -> Result<(Picture, SvgLayers, DVec2)> {
        let hide = |renderer: &mut Self, is_hidden| {
            renderer.state.annotations.iter_mut().for_each(|it| it.is_hidden = is_hidden)
        };
        hide(self, true);
        let picture = self.picture(time);
        hide(self, false);
        let layers = self.state.annotations.iter().flat_map(|it| it.marks.svg_layers(false)).collect();
        Ok((picture?, layers, self.state.settings.pixels().as_dvec2()))
    }

    /// [`picture`](Self::picture) as the next frame of a run: it shows what [`submit`](Self::submit) draws, with
    /// whatever is still being streamed.
    ///
    /// # Errors
    /// As for [`submit`](Self::submit).
    pub fn next_picture(&mut self, time: f64) -> Result<Picture> {
        self.frame(FrameRequest { live: true, ..FrameRequest::picture(time) })?;
        self.latest_picture()
    }

    /// Passes the [`picture`](Self::picture) to `take` in bands of whole rows, from the top, so that neither the device
    /// nor the host need hold all of it. `progress` gets the fraction that is drawn, and cancels the work by failing.
    ///
    /// # Errors
    /// The error of `progress` or `take`, or as for [`picture`](Self::picture).
    pub fn bands(
        &mut self,
        time: f64,
        progress: &mut dyn FnMut(f64) -> Result<()>,
        take: &mut dyn FnMut(&Picture) -> Result<()>,
    ) -> Result<()> {
        self.offline(self.picture_detail()?, |renderer| renderer.draw_bands(time, progress, take))
    }

    fn draw_bands(
        &mut self,
        time: f64,
        progress: &mut dyn FnMut(f64) -> Result<()>,
        take: &mut dyn FnMut(&Picture) -> Result<()>,
    ) -> Result<()> {
        let size = UVec2::from(self.state.settings.size);
        if size.max_element() <= TILE_SAMPLES {
            self.frame(FrameRequest::picture(time))?;
            progress(1.0)?;
            return take(&self.latest_picture()?);
        }
        let moment = self.state.moment(time)?;
        self.frames.record_with(Profiling::Off, |frame| self.state.analyse(frame, &moment))?;
        let framebuffer = Framebuffer::new(&self.gpu, &self.state.settings, true)?;
        let (tiles, mut band) = (framebuffer.tiles(), Picture::default());
        for (index, &region_corner) in tiles.iter().enumerate() {
            let tile = self.frames.record_with(Profiling::Off, |frame| {
                self.state.draw_tile(frame, &framebuffer, moment.view, region_corner)?;
                framebuffer.download(frame, &self.state.settings)
            })?;
            self.finish()?;
            let region_size = framebuffer.region_size.min(size - region_corner);
            if band.height() != region_size.y {
                band = Picture::new(size.x, region_size.y);
            }
            band.copy_from(
                &*image::imageops::crop_imm(&tile, 0, 0, region_size.x, region_size.y),
                region_corner.x,
                0,
            )?;
            if region_corner.x + region_size.x == size.x {
                take(&band)?;
            }
            progress((index + 1) as f64 / tiles.len() as f64)?;
        }
        Ok(())
    }

    /// Where the picture at `time` lies in the terrain's coordinates. `None` unless the terrain has a position and the
    /// camera is orthographic and looks straight down.
    ///
    /// # Errors
    /// If the camera cannot be placed at `time`.
    pub fn placement(&mut self, time: f64) -> Result<Option<Placement>> {
        let (view, terrain) = (self.state.moment(time)?.view, &self.state.terrain);
        if view.viewer.w != 0.0 || view.viewer.truncate().truncate().length() > 1e-5 || terrain.globe {
            return Ok(None);
        }
        let is_located = match &terrain.surface {
            Surface::Grids(_) => terrain.site.is_located,
            Surface::Mesh(_) => !terrain.sources.is_empty(),
        };
        if !is_located {
            return Ok(None);
        }
        let ground = terrain.footprint();
        let world_from_clip = view.clip_from_world.as_dmat4().inverse();
        let [corner, right, below] = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0)].map(|(x, y)| {
            terrain.map_position(world_from_clip.project_point3(DVec3::new(x, y, 0.5)).truncate())
        });
        // Rounding must not make a north-up map a rotated one, which many programs cannot read.
        let square = |step: DVec2| {
            step.map(|region_size| if region_size.abs() < 1e-5 * step.length() { 0.0 } else { region_size })
        };
        let size = UVec2::from(self.state.settings.size).as_dvec2();
        Ok(Some(Placement {
            corner,
            across: square(right - corner) / size.x,
            down: square(below - corner) / size.y,
            ..ground
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{Feature, Gpu, Options, Slicing, ValidationLog};
    use crate::render::Catalog;

    /// Between them the scenes have direct, indexed, instanced and indirect draws, points, and blending in order.
    #[test]
    fn a_sliced_frame_draws_the_same_picture_in_bounded_pieces() {
        let log = ValidationLog::default();
        let gpu = Gpu::open(&Options { validation: Some(log.clone()), ..Options::default() }).unwrap();
        let slicing = Slicing { primitives: 700, samples: 2000, invocations: 512 };
        let preset = if gpu.info().has(Feature::GeometryShaders) { "preset=paper" } else { "preset=tuned" };
        for (name, keys) in [
            ("stepped", "stepped.steps=9"),
            ("stepped", &format!("{preset} stepped.steps=200")),
            ("water-flood", "water.resolution=48"),
            ("painterly-orbit", "painterly.sky=false strokes.expansion=instanced"),
            ("hatching", &format!("{preset} hatching.spacing=1")),
            ("patterns-canyon", "patterns.legend=none"),
        ] {
            let mut scene = Catalog::default().open(name, &[]).unwrap();
            let words = format!("size=80x60 supersample=1 terrain.resolution=40 {keys}");
            words
                .split(' ')
                .filter_map(|word| word.split_once('='))
                .for_each(|(key, text)| scene.set(key, text).unwrap());
            let [(whole, unsliced), (pieces, sliced)] = [None, Some(slicing)].map(|slicing| {
                let mut renderer = Renderer::new(&gpu, &scene, &Default::default()).unwrap();
                renderer.frames.slicing = slicing;
                let request = FrameRequest { profiling: Profiling::Passes, ..FrameRequest::picture(0.0) };
                (renderer.frame(request).unwrap(), renderer.latest_picture().unwrap())
            });
            assert!(sliced == unsliced && pieces.passes.len() > whole.passes.len() + 3, "{name} {keys}");
            for counts in pieces.passes.iter().filter_map(|pass| pass.counts) {
                assert!(
                    counts.input_primitives <= 700 && counts.compute_invocations <= 512,
                    "{name}: {counts:?}"
                );
                // One triangle covers each sample once, but for the margins of its quads.
                assert!(
                    counts.input_primitives > 1 || counts.fragment_invocations <= 2 * 2000,
                    "{name}: {counts:?}"
                );
            }
        }
        log.check().unwrap();
    }
}
