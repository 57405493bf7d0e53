//! Land cover for a terrain that has no picture: lakes, the sea, rock and snow.

use glam::{IVec2, UVec2, Vec2};

use crate::geo::Raster;
use crate::kit::lakes;

/// The largest side of the subsampled grid that lakes and statistics are computed on.
const MAX_SIDE: u32 = 768;
/// If more than a seventh of the ground is steeper than this as drawn, all slopes are scaled down to match.
const REFERENCE_SLOPE: f32 = 1.0;

pub(super) struct LandCover {
    /// The height of the lake, if there is one, at every `stride`th sample.
    lakes: Raster,
    stride: u32,
    /// Whether ground below 0 is sea.
    pub has_sea: bool,
    /// The heights at which the colour ramp begins and ends. The top is a quantile, so that a single high summit does
    /// not take all the snow.
    pub range: (f32, f32),
    /// A factor on slopes, so that exaggerated ground is not all rock.
    pub slope_scale: f32,
}

fn quantile(values: impl Iterator<Item = f32>, fraction: f32) -> Option<f32> {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    let rank = (values.len().checked_sub(1)? as f32 * fraction) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

impl LandCover {
    /// `slope_per_height` turns a difference between neighbouring heights into a slope.
    pub fn new(grid: &Raster, (low, high): (f32, f32), slope_per_height: Vec2) -> Self {
        let stride = grid.size.max_element().div_ceil(MAX_SIDE);
        let mut subsampled =
            Raster::from_fn((grid.size - 1) / stride + 1, None, |x, y| grid.at(x * stride, y * stride));
        let slope = |index: u32| {
            let at = UVec2::new(index % subsampled.size.x, index / subsampled.size.x) * stride;
            let next = (at + 1).min(grid.size - 1);
            ((Vec2::new(grid.at(next.x, at.y), grid.at(at.x, next.y)) - grid.at(at.x, at.y))
                * slope_per_height)
                .length()
        };
        let steep = quantile((0..subsampled.size.element_product()).map(slope), 0.86).unwrap_or(0.0);
        let has_sea = low < 0.0 && high > 0.0;
        let shore = if has_sea { 0.0 } else { low };
        let top =
            quantile(subsampled.values.iter().copied(), 0.998).unwrap_or(high).max(shore.midpoint(high));
        let is_lake = lakes::find(&subsampled, (subsampled.size.element_product() / 2000).max(30));
        subsampled
            .values
            .iter_mut()
            .zip(is_lake)
            .filter(|(_, is_lake)| !is_lake || high == low)
            .for_each(|(height, _)| *height = f32::NAN);
        Self {
            lakes: subsampled,
            stride,
            has_sea,
            range: (shore, top),
            slope_scale: (REFERENCE_SLOPE / steep).min(1.0),
        }
    }

    pub fn is_water(&self, place: IVec2, height: f32) -> bool {
        let near = [0, 1, 2, 3].map(|corner| {
            (place.as_uvec2() / self.stride + UVec2::new(corner % 2, corner / 2)).min(self.lakes.size - 1)
        });
        self.has_sea && height <= 0.0 || near.iter().any(|at| self.lakes.at(at.x, at.y) == height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hollow_is_water_and_the_terraces_of_whole_numbers_are_not() {
        let radius = |x: u32, y: u32| (x as f32 - 500.0).hypot(y as f32 - 40.0);
        let grid = Raster::from_fn(UVec2::new(1000, 80), None, |x, y| (radius(x, y) / 30.0).floor());
        let land_cover = LandCover::new(&grid, (0.0, 16.0), Vec2::ONE);
        assert!(
            (0..1000)
                .all(|x| land_cover.is_water(IVec2::new(x as i32, 41), grid.at(x, 41))
                    == (radius(x, 41) < 30.0))
        );
    }
}
