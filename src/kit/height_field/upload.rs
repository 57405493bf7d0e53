//! Grids on the device, and the heights between two of a sequence.

use anyhow::Result;
use glam::UVec2;

use crate::geo::Raster;
use crate::gpu::{Format, Frame, Image, Program};

/// As in `kit/height_field.glsl`.
pub(super) const VOID: f32 = -3e38;

/// A height as shaders take it. A device need not keep NaN, so a void becomes a sentinel.
pub(super) fn device_height(height: f32) -> f32 {
    if height.is_nan() { VOID } else { height }
}

crate::shader_struct! {
    struct Blend { fraction: f32 }
}

/// Only the two grids of a sequence that are needed now are on the device.
pub(crate) struct GridSequence {
    size: UVec2,
    resident: Vec<(usize, Image)>,
    blended: Option<Image>,
}

impl GridSequence {
    pub fn new(size: UVec2) -> Self {
        Self { size, resident: Vec::new(), blended: None }
    }

    /// Brings the `wanted` grids to the device, in place of others, unless they are there.
    pub fn upload(&mut self, frame: &mut Frame<'_>, grids: &[Raster], wanted: [usize; 2]) -> Result<()> {
        for index in wanted {
            if self.image(index).is_none() {
                let image = match self.resident.iter().position(|(held, _)| !wanted.contains(held)) {
                    Some(stale) => self.resident.swap_remove(stale).1,
                    None => Image::new(frame.gpu(), "the terrain", self.size, Format::Float)?,
                };
                frame.upload_rows(&image, |y, row: &mut [f32]| {
                    let heights = &grids[index].values[y * row.len()..];
                    row.iter_mut().zip(heights).for_each(|(texel, &height)| *texel = device_height(height));
                })?;
                self.resident.push((index, image));
            }
        }
        Ok(())
    }

    /// The heights `fraction` of the way between two uploaded grids.
    pub fn blend(&mut self, frame: &mut Frame<'_>, grids: [usize; 2], fraction: f32) -> Result<Image> {
        let [earlier, later] = grids.map(|index| self.image(index).expect("the grid was uploaded").clone());
        if fraction == 0.0 {
            return Ok(earlier);
        }
        let blended = match &mut self.blended {
            Some(image) => image,
            none => none.insert(Image::new(frame.gpu(), "blended heights", self.size, Format::Float)?),
        };
        frame
            .compute("mix grids", &Program::new(["kit/height_field/blend.comp"]))
            .read("earlier", &earlier)
            .read("later", &later)
            .overwrite("heights", &*blended)
            .push(Blend { fraction })
            .dispatch_over(self.size)?;
        Ok(blended.clone())
    }

    fn image(&self, index: usize) -> Option<&Image> {
        self.resident.iter().find(|(held, _)| *held == index).map(|(_, image)| image)
    }
}
