//! A grid's slopes and normals.

use anyhow::Result;
use glam::{IVec2, UVec2, Vec2, Vec3, Vec4};
use half::f16;
use half::slice::{HalfBitsSliceExt, HalfFloatSliceExt};
use rayon::prelude::*;

use super::GridTransform;
use crate::geo::Raster;
use crate::gpu::{Format, Frame, Image};
use crate::kit::texture::{half, next_level};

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

/// [`central_differences`] with a reach of 1 for all of row `y`, at several times the speed.
pub(crate) fn row_differences(values: &[f32], size: UVec2, y: usize, differences: &mut [Vec2]) {
    let (width, rows) = (size.x as usize, [y.saturating_sub(1), y, (y + 1).min(size.y as usize - 1)]);
    let ([north, own, south], per_row) =
        (rows.map(|y| &values[y * width..][..width]), 1.0 / (rows[2] - rows[0]) as f32);
    let inner = differences[1..].iter_mut().zip(own.array_windows()).zip(north[1..].iter().zip(&south[1..]));
    for ((difference, [west, own, east]), (north, south)) in inner {
        // A void in the middle must show too.
        *difference = Vec2::new((east - west) * 0.5 + 0.0 * own, (south - north) * per_row);
    }
    for (x, difference) in differences.iter_mut().enumerate() {
        if x == 0 || x + 1 == width || (difference.x + difference.y).is_nan() {
            *difference = central_differences(values, size, IVec2::new(x as i32, y as i32), 1);
        }
    }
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
    let decode = |texels: &[[u16; 4]], normals: &mut [Vec4]| {
        texels
            .as_flattened()
            .reinterpret_cast::<f16>()
            .convert_to_f32_slice(bytemuck::cast_slice_mut(normals));
    };
    let encode = |normals: &[Vec4], texels: &mut [[u16; 4]]| {
        texels
            .as_flattened_mut()
            .reinterpret_cast_mut::<f16>()
            .convert_from_f32_slice(bytemuck::cast_slice(normals));
    };
    let (mut size, width, scale) = (grid.size, grid.size.x as usize, -transform.z_scale / transform.step);
    let mut texels = bytemuck::zeroed_vec(grid.values.len());
    let scratch = || (vec![Vec2::ZERO; width], vec![Vec4::ZERO; width]);
    texels.par_chunks_mut(width).enumerate().with_min_len(8).for_each_init(
        scratch,
        |(slopes, normals), (y, row)| {
            row_differences(&grid.values, size, y, slopes);
            for (normal, slope) in normals.iter_mut().zip(&*slopes) {
                let tilted = (slope * scale).extend(1.0);
                let length = tilted.length();
                *normal =
                    if length < f32::INFINITY { (tilted * length.recip()).extend(0.0) } else { Vec4::Z };
            }
            encode(normals, row);
        },
    );
    let image = Image::texture(frame.gpu(), "the terrain's normals", size, Format::Half4, false)?;
    for level in 0..image.levels() {
        frame.upload_image(&image, level, &texels)?;
        (texels, size) = (next_level(&texels, size, decode, encode), half(size));
    }
    Ok(image)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rows_differences_are_those_of_its_samples() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let size = UVec2::new(random.u32(1..12), random.u32(1..6));
            let grid =
                Raster::from_fn(size, None, |_, _| if random.u8(..8) == 0 { f32::NAN } else { random.f32() });
            for y in 0..size.y as usize {
                let mut row = vec![Vec2::NAN; size.x as usize];
                row_differences(&grid.values, size, y, &mut row);
                let each = (0..size.x)
                    .map(|x| central_differences(&grid.values, size, IVec2::new(x as i32, y as i32), 1));
                assert_eq!(row, Vec::from_iter(each));
            }
        }
    }
}
