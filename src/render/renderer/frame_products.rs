//! A frame's colour, depth, normals and motion, for any technique.

use anyhow::Result;
use glam::{Mat4, UVec2, Vec2};

use super::{Renderer, SceneState};
use crate::geo::{FloatImage, srgb};
use crate::gpu::{Format, Frame, Image, Profiling, Queue, Target};
use crate::render::depth_image::{DepthImage, FRAME_STEP};
use crate::scene::View;
use crate::technique::{Canvas, Moment};

pub(crate) const FRAME_PRODUCTS: [&str; 4] = ["frame.color", "frame.depth", "frame.normal", "frame.motion"];

impl SceneState {
    /// Draws the techniques with the ground's depth, on a white canvas of `size` samples for the whole picture.
    /// The analyses are those of `moment`, and `view` is what is drawn.
    pub(super) fn draw_with_depth(
        &mut self,
        frame: &mut Frame<'_>,
        (moment, view): (&Moment, View),
        size: UVec2,
    ) -> Result<Canvas> {
        let color = Image::attachment(frame.gpu(), "the frame's samples", size, Format::Srgb)?;
        let depth = Image::attachment(frame.gpu(), "depth", size, Format::Depth)?;
        let target = Target::new(&color, Some(&depth)).cleared([1.0; 4]);
        let canvas = Canvas { target, color, depth, view, corner: Vec2::ZERO, needs_depth: true };
        self.analyse(frame, moment)?;
        self.techniques.iter_mut().try_for_each(|technique| technique.draw(frame, &canvas))?;
        frame.stage("resolve", Queue::Graphics, |frame| frame.settle(&canvas.target))?;
        Ok(canvas)
    }
}

impl Renderer {
    /// The camera and the water at `time`.
    pub(crate) fn moment(&mut self, time: f64) -> Result<Moment> {
        self.state.moment(time)
    }

    /// Draws the frame at `time` with one sample to a pixel, and downloads its depth.
    pub(crate) fn depth_image(&mut self, time: f64, live: bool) -> Result<DepthImage> {
        self.nudged_depth_image(time, live, Vec2::ZERO)
    }

    /// The same, with each sample `nudge` pixels from its pixel's centre.
    fn nudged_depth_image(&mut self, time: f64, live: bool, nudge: Vec2) -> Result<DepthImage> {
        let (mut moment, size) =
            (Moment { live, ..self.state.moment(time)? }, self.state.settings.size.into());
        moment.view.supersample = self.state.settings.scale;
        let shift = Mat4::from_translation((-2.0 * nudge / UVec2::as_vec2(size)).extend(0.0));
        let view = View { clip_from_world: shift * moment.view.clip_from_world, ..moment.view };
        loop {
            self.wait_for_frames()?;
            let values = self.frames.record_with(Profiling::Off, |frame| {
                let canvas = self.state.draw_with_depth(frame, (&moment, view), size)?;
                frame.stage("download", Queue::Graphics, |frame| frame.download_image(&canvas.depth))
            })?;
            if !self.finish()?.mispredicted {
                return Ok(DepthImage::new(
                    size,
                    Moment { view, ..moment },
                    self.state.ground_style(),
                    self.state.terrain.clone(),
                    values,
                ));
            }
        }
    }

    /// One of the [`FRAME_PRODUCTS`].
    pub(super) fn frame_product(&mut self, name: &str, time: f64) -> Result<FloatImage> {
        let size = self.state.settings.size.into();
        if name == "frame.color" {
            let (picture, count) = (self.picture(time)?, 3 + usize::from(self.state.settings.transparent));
            let linear: [f32; 256] = std::array::from_fn(|byte| srgb::decode(byte as f32 / 255.0));
            let values = picture.pixels().flat_map(|pixel| {
                let alpha = f32::from(pixel[3]) / 255.0;
                let [red, green, blue, _] = pixel.0.map(|byte| alpha * linear[usize::from(byte)]);
                [red, green, blue, alpha].into_iter().take(count)
            });
            return Ok(FloatImage {
                size,
                channels: &["R", "G", "B", "A"][..count],
                values: values.collect(),
            });
        }
        let (channels, values) = self.offline(self.picture_detail()?, |renderer| {
            let depths = renderer.depth_image(time, false)?;
            Ok::<(&[&str], _), _>(match name {
                "frame.depth" => (&["Z"], depths.distances()),
                "frame.normal" => (
                    &["X", "Y", "Z"],
                    bytemuck::pod_collect_to_vec(
                        &depths.normals(|nudge| renderer.nudged_depth_image(time, false, nudge))?,
                    ),
                ),
                _ => (
                    &["X", "Y"],
                    bytemuck::pod_collect_to_vec(&depths.motion(&renderer.moment(time + FRAME_STEP)?)),
                ),
            })
        })?;
        Ok(FloatImage { size, channels, values })
    }
}
