//! The whole terrain on the device, at a level coarse enough to be of bounded size.

use anyhow::Result;
use glam::IVec2;
use rayon::prelude::*;

use super::survey::Survey;
use crate::gpu::{Buffer, Format, Frame, Gpu, Image};

/// The side of a streamed terrain's overview. Smaller terrains are their own overview.
const SIDE: i32 = 2048;

pub(super) struct Overview {
    /// It holds every 2^level-th sample. Above 0, a cache must supply the others.
    pub level: i32,
    /// Padded to powers of two, so that mip levels stay aligned.
    pub size: IVec2,
    pub heights: Buffer<f32>,
    pub colors: Image,
    pub shapes: Image,
}

impl Overview {
    pub fn new(gpu: &Gpu, terrain: IVec2) -> Result<Self> {
        let padded = terrain.as_uvec2().map(u32::next_power_of_two).as_ivec2();
        let (level, size) = match terrain.max_element() {
            ..SIDE => (0, padded),
            _ => ((padded.max_element() / SIDE).ilog2().max(1) as i32, IVec2::splat(SIDE)),
        };
        let map = |name| Image::texture(gpu, name, size.as_uvec2(), Format::Unorm, false);
        Ok(Self {
            level,
            size,
            heights: Buffer::new(gpu, "the overview's heights", size.element_product() as usize)?,
            colors: map("the overview's colours")?,
            shapes: map("the overview's normals and slopes")?,
        })
    }

    pub fn fill(&self, frame: &mut Frame<'_>, survey: &Survey) -> Result<()> {
        let maps = survey.maps(IVec2::ZERO, self.size, 1 << self.level);
        frame.upload(&self.heights, &maps.heights)?;
        for (image, mut texels) in [(&self.colors, maps.colors), (&self.shapes, maps.shapes)] {
            frame.discard(image);
            for level in 0..image.levels() {
                frame.upload_image(image, level, &texels)?;
                texels = halved(&texels, (self.size >> level).max(IVec2::ONE));
            }
        }
        Ok(())
    }
}

fn halved(texels: &[u32], size: IVec2) -> Vec<u32> {
    let half = (size / 2).max(IVec2::ONE);
    let mean = |index: i32| {
        let four = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| {
            let at = (2 * IVec2::new(index % half.x, index / half.x) + step).min(size - 1);
            texels[(at.y * size.x + at.x) as usize].to_le_bytes()
        });
        // Ties round up and down in turn, or each level would drift upward.
        let tie = 1 + (index & 1) as u16;
        [0, 1, 2, 3]
            .map(|part| ((four.iter().map(|texel| u16::from(texel[part])).sum::<u16>() + tie) / 4) as u8)
    };
    (0..half.element_product()).into_par_iter().map(mean).map(u32::from_le_bytes).collect()
}
