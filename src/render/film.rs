//! The images that a frame is drawn to, and the tiles that keep supersampling within a device's limits.

use anyhow::Result;
use glam::{IVec2, Mat4, UVec2, Vec2};

use crate::geo::Picture;
use crate::gpu::{Format, Frame, Gpu, Image, Program, Queue, Target};
use crate::scene::{Color, View};
use crate::technique::Canvas;

/// The image side that every Vulkan device has. Using no more gives the same tiles on all of them.
const TILE_SAMPLES: u32 = 4096;
/// The samples by which a tile reaches past the part of the picture that is taken from it.
const OVERLAP: u32 = 64;

crate::shader_struct! {
    struct Resolve { corner: IVec2, supersample: i32 }
}

pub(super) struct Film {
    picture: Image,
    /// One tile's samples; `None` without supersampling, when techniques draw straight to the picture.
    samples: Option<Image>,
    depth: Image,
    supersample: u32,
    /// In pixels: the part that a tile gives, and the margin around that.
    part: UVec2,
    margin: UVec2,
}

impl Film {
    pub fn new(gpu: &Gpu, size: UVec2, supersample: u32) -> Result<Self> {
        let picture = Image::attachment(gpu, "the picture", size, Format::Srgb)?;
        let (most, overlap) = (TILE_SAMPLES / supersample, OVERLAP.div_ceil(supersample));
        let margin = size.map(|side| if supersample == 1 || side <= most { 0 } else { overlap });
        let part = size.map(|side| match side {
            _ if supersample == 1 || side <= most => side,
            _ => side.div_ceil(side.div_ceil(most - 2 * overlap)),
        });
        let tile = (part + 2 * margin) * supersample;
        let samples = (supersample > 1)
            .then(|| Image::attachment(gpu, "the picture's samples", tile, Format::Srgb))
            .transpose()?;
        Ok(Self {
            picture,
            samples,
            depth: Image::attachment(gpu, "depth", tile, Format::Depth)?,
            supersample,
            part,
            margin,
        })
    }

    /// Calls `draw` for each tile and resolves its samples into the picture.
    pub fn expose(
        &self,
        frame: &mut Frame<'_>,
        view: View,
        background: Color,
        mut draw: impl FnMut(&mut Frame<'_>, &Canvas) -> Result<()>,
    ) -> Result<()> {
        let (size, tile) = (self.picture.size(), self.depth.size() / self.supersample);
        let rows = (0..size.y).step_by(self.part.y as usize);
        for kept in
            rows.flat_map(|y| (0..size.x).step_by(self.part.x as usize).map(move |x| UVec2::new(x, y)))
        {
            let corner = kept.saturating_sub(self.margin);
            let zoom = size.as_vec2() / tile.as_vec2();
            let shift = zoom - Vec2::ONE - 2.0 * corner.as_vec2() / tile.as_vec2();
            let tile_from_clip =
                Mat4::from_translation(shift.extend(0.0)) * Mat4::from_scale(zoom.extend(1.0));
            let (color, depth) = (self.samples.as_ref().unwrap_or(&self.picture).clone(), self.depth.clone());
            let canvas = Canvas {
                target: Target::new(&color, Some(&depth)).cleared(background.linear().extend(1.0).into()),
                color,
                depth,
                view: View { clip_from_world: tile_from_clip * view.clip_from_world, ..view },
                corner,
            };
            draw(frame, &canvas)?;
            frame.stage("resolve", Queue::Graphics, |frame| {
                frame.settle(&canvas.target)?;
                let Some(samples) = &self.samples else { return Ok(()) };
                let program = Program::new(["kit/fullscreen.vert", "render/resolve.frag"]);
                (frame.draw(
                    "average samples",
                    &program,
                    &Target::new(&self.picture, None).within(kept, self.part),
                ))
                .read("samples", samples)
                .push(Resolve { corner: corner.as_ivec2(), supersample: self.supersample as i32 })
                .draw(3)
            })?;
        }
        Ok(())
    }

    pub fn develop(&self, frame: &mut Frame<'_>) -> Result<Picture> {
        let bytes = frame.stage("download", Queue::Graphics, |frame| frame.download_image(&self.picture))?;
        let size = self.picture.size();
        Ok(Picture::from_raw(size.x, size.y, bytes).expect("four bytes for each pixel"))
    }
}
