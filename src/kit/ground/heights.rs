//! A grid's heights on the device: blended over time, then smoothed.

use anyhow::Result;
use glam::{IVec2, UVec2};

use crate::geo::Raster;
use crate::gpu::{Format, Frame, Image, Program};

/// As in `glsl/kit/heights.glsl`.
const VOID: f32 = -3e38;

/// A height as shaders take it. A device need not keep NaN, so a void becomes a sentinel.
pub(crate) fn device_height(height: f32) -> f32 {
    if height.is_nan() { VOID } else { height }
}

crate::shader_struct! {
    struct Mix { share: f32 }
    pub(crate) struct Smooth { pub direction: IVec2, pub sigma: f32 }
}

/// Only the two grids of a sequence that are needed now are on the device.
pub(crate) struct Heights {
    size: UVec2,
    resident: Vec<(usize, Image)>,
    scratch: Vec<Image>,
}

impl Heights {
    pub fn new(size: UVec2) -> Self {
        Self { size, resident: Vec::new(), scratch: Vec::new() }
    }

    /// Whether [`upload`](Self::upload) has nothing to do.
    pub fn holds(&self, wanted: [usize; 2]) -> bool {
        wanted.iter().all(|&index| self.image(index).is_some())
    }

    /// Brings the `wanted` grids to the device, in place of others.
    pub fn upload(&mut self, frame: &mut Frame<'_>, grids: &[Raster], wanted: [usize; 2]) -> Result<()> {
        for index in wanted {
            if self.image(index).is_none() {
                let image = match self.resident.iter().position(|(held, _)| !wanted.contains(held)) {
                    Some(stale) => self.resident.swap_remove(stale).1,
                    None => Image::new(frame.gpu(), "the terrain", self.size, Format::Float)?,
                };
                let texels: Vec<f32> = grids[index].values.iter().copied().map(device_height).collect();
                frame.upload_image(&image, 0, &texels)?;
                self.resident.push((index, image));
            }
        }
        Ok(())
    }

    /// The heights `share` of the way between two uploaded grids, under a Gaussian of `sigma` cells.
    pub fn prepare(
        &mut self,
        frame: &mut Frame<'_>,
        grids: [usize; 2],
        share: f32,
        sigma: f32,
    ) -> Result<Image> {
        let [mut heights, later] =
            grids.map(|index| self.image(index).expect("the grid was uploaded").clone());
        let mut steps = 0..;
        let mut next = |frame: &Frame<'_>| self.scratch(frame, steps.next().unwrap_or_default() % 2);
        if share > 0.0 {
            let mixed = next(frame)?;
            (frame.compute("mix grids", &Program::new(["kit/mix_heights.comp"])))
                .read("earlier", &heights)
                .read("later", &later)
                .overwrite("heights", &mixed)
                .push(Mix { share })
                .dispatch_over(mixed.size())?;
            heights = mixed;
        }
        for direction in [IVec2::X, IVec2::Y].into_iter().filter(|_| sigma > 0.0) {
            let smoothed = next(frame)?;
            (frame.compute("smooth", &Program::new(["kit/smooth_heights.comp"])))
                .read("rough", &heights)
                .overwrite("smoothed", &smoothed)
                .push(Smooth { direction, sigma })
                .dispatch_over(smoothed.size())?;
            heights = smoothed;
        }
        Ok(heights)
    }

    fn image(&self, index: usize) -> Option<&Image> {
        self.resident.iter().find(|(held, _)| *held == index).map(|(_, image)| image)
    }

    fn scratch(&mut self, frame: &Frame<'_>, index: usize) -> Result<Image> {
        if index == self.scratch.len() {
            self.scratch.push(Image::new(frame.gpu(), "filtered heights", self.size, Format::Float)?);
        }
        Ok(self.scratch[index].clone())
    }
}
