//! A grid's slopes and normals.

use anyhow::Result;
use glam::{IVec2, UVec2, Vec2, Vec3};
use half::f16;
use rayon::prelude::*;

use super::GridTransform;
use crate::geo::Raster;
use crate::gpu::{Format, Frame, Image};
use crate::kit::texture::{footprint, half};

/// The change of `values` per column and per row at a sample, between the neighbours that are `reach` samples away.
/// It is one-sided at an edge or a void, and 0 in a void. `kit/height_field.glsl` has the same for shaders.
#[inline]
pub(crate) fn central_differences(values: &[f32], size: UVec2, at: IVec2, reach: i32) -> Vec2 {
    let value = |at: IVec2| values[at.y as usize * size.x as usize + at.x as usize];
    let along = |step: IVec2| {
        let [ahead, behind] = [at + step, at - step].map(|other| {
            let other = other.clamp(IVec2::ZERO, size.as_ivec2() - 1);
            if value(other).is_nan() { at } else { other }
        });
        (value(ahead) - value(behind)) / (ahead - behind).element_sum().max(1) as f32
    };
    if value(at).is_nan() { Vec2::ZERO } else { Vec2::new(along(IVec2::X * reach), along(IVec2::Y * reach)) }
}

impl GridTransform {
    /// How much z rises per unit of x and of y, at a sample of `grid` and over `reach` samples each way. Past the
    /// edge it is the edge's.
    pub fn gradient(&self, grid: &Raster, at: UVec2, reach: u32) -> Vec2 {
        let (at, reach) = (at.min(grid.size - 1), reach.min(grid.size.max_element()));
        let gradient = central_differences(&grid.values, grid.size, at.as_ivec2(), reach as i32)
            * self.z_scale
            / self.step;
        if gradient.is_finite() { gradient } else { Vec2::ZERO }
    }

    /// The unit normal at a sample of `grid`.
    pub fn normal(&self, grid: &Raster, at: UVec2) -> Vec3 {
        (-self.gradient(grid, at, 1)).extend(1.0).normalize_or(Vec3::Z)
    }
}

/// Each coarser mip level has the means of the normals under it.
pub(super) fn upload_map(frame: &mut Frame<'_>, grid: &Raster, transform: GridTransform) -> Result<Image> {
    let tabulate = |size: UVec2, normal: &(dyn Fn(UVec2) -> Vec3 + Sync)| -> Vec<[u16; 4]> {
        let texel = |index: u32| {
            let normal = normal(UVec2::new(index % size.x, index / size.x));
            normal.extend(0.0).to_array().map(|part| f16::from_f32(part).to_bits())
        };
        (0..size.element_product()).into_par_iter().with_min_len(4096).map(texel).collect()
    };
    let image = Image::texture(frame.gpu(), "the terrain's normals", grid.size, Format::Half4, false)?;
    let (mut size, mut texels) = (grid.size, tabulate(grid.size, &|at| transform.normal(grid, at)));
    for level in 0..image.levels() {
        frame.upload_image(&image, level, &texels)?;
        let stored = |(x, y): (u32, u32)| {
            Vec3::from_slice(&texels[(y * size.x + x) as usize].map(|bits| f16::from_bits(bits).to_f32()))
        };
        let mean = |at: UVec2| {
            let (count, under) = footprint(at, size);
            under.map(stored).sum::<Vec3>() / count
        };
        (texels, size) = (tabulate(half(size), &mean), half(size));
    }
    Ok(image)
}
