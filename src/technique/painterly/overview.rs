//! The colours, normals and slopes of the whole terrain, at the level of the height field's overview.

use anyhow::Result;
use glam::IVec2;
use rayon::prelude::*;

use super::terrain_sampler::TerrainSampler;
use crate::gpu::{Format, Frame, Gpu, Image};
use crate::kit::height_field::StreamedHeightField;

pub(super) struct Overview {
    level: u32,
    /// Padded to powers of two, so that mip levels stay aligned.
    size: IVec2,
    pub colors: Image,
    pub shapes: Image,
}

impl Overview {
    pub fn new(gpu: &Gpu, field: &StreamedHeightField) -> Result<Self> {
        let (level, padded) =
            (field.overview_level(), field.transform().size.map(u32::next_power_of_two).as_ivec2());
        let size = (padded >> level).max(IVec2::ONE);
        let map = |name| Image::texture(gpu, name, size.as_uvec2(), Format::Unorm, false);
        Ok(Self {
            level,
            size,
            colors: map("the overview's colours")?,
            shapes: map("the overview's normals and slopes")?,
        })
    }

    pub fn fill(&self, frame: &mut Frame<'_>, sampler: &TerrainSampler) -> Result<()> {
        let maps = sampler.maps(IVec2::ZERO, self.size, 1 << self.level);
        for (image, mut texels) in [(&self.colors, maps.colors), (&self.shapes, maps.shapes)] {
            frame.discard(image);
            for level in 0..image.levels() {
                frame.upload_image(image, level, &texels)?;
                texels = downsample_2x(&texels, (self.size >> level).max(IVec2::ONE));
            }
        }
        Ok(())
    }
}

fn downsample_2x(texels: &[u32], size: IVec2) -> Vec<u32> {
    let half = (size / 2).max(IVec2::ONE);
    let mean = |index: i32| {
        let four = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|step| {
            let at = (2 * IVec2::new(index % half.x, index / half.x) + step).min(size - 1);
            texels[(at.y * size.x + at.x) as usize].to_le_bytes()
        });
        // Ties round up and down in turn, or each level would drift upward.
        let tie = 1 + (index & 1) as u16;
        [0, 1, 2, 3].map(|channel| {
            ((four.iter().map(|texel| u16::from(texel[channel])).sum::<u16>() + tie) / 4) as u8
        })
    };
    (0..half.element_product()).into_par_iter().map(mean).map(u32::from_le_bytes).collect()
}
