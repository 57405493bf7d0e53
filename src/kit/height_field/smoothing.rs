//! A Gaussian filter on heights that keeps slopes at edges and voids.

use anyhow::Result;
use glam::IVec2;

use crate::gpu::{Format, Frame, Image, Program};

crate::shader_struct! {
    /// One direction of a separable Gaussian, with `sigma` in texels.
    pub(crate) struct Gaussian { pub direction: IVec2, pub sigma: f32 }
}

#[derive(Default)]
pub(crate) struct Smoother {
    /// The result of each direction. They are made when first needed.
    filtered: [Option<Image>; 2],
}

impl Smoother {
    /// `heights` under a Gaussian of `sigma` cells.
    pub fn smooth(&mut self, frame: &mut Frame<'_>, mut heights: Image, sigma: f32) -> Result<Image> {
        for (direction, slot) in IVec2::AXES.into_iter().zip(&mut self.filtered).filter(|_| sigma > 0.0) {
            let smoothed = match slot {
                Some(image) => image,
                none => {
                    none.insert(Image::new(frame.gpu(), "filtered heights", heights.size(), Format::Float)?)
                }
            };
            frame
                .compute("smooth", &Program::new(["kit/height_field/smooth.comp"]))
                .read("rough", &heights)
                .overwrite("smoothed", &*smoothed)
                .push(Gaussian { direction, sigma })
                .dispatch_over(smoothed.size())?;
            heights = smoothed.clone();
        }
        Ok(heights)
    }
}
