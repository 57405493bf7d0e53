//! Land cover for a terrain that has no picture: lakes, the sea, rock and snow.

use anyhow::Result;
use glam::{IVec2, UVec2, Vec2};

use super::params::Snow;
use crate::geo::{Crs, Raster, Unit, convert_point};
use crate::kit::lakes;

/// The largest side of the subsampled grid that lakes and statistics are computed on.
const MAX_SIDE: u32 = 768;
/// If more than a seventh of the ground is steeper than this as drawn, all slopes are scaled down to match.
const REFERENCE_SLOPE: f32 = 1.0;
/// Where the climate sets the colours, gentler ground is scaled up by at most this, so that its steepest parts are rock.
const MAX_SLOPE_SCALE: f32 = 1.7;
/// Roughly where snow lies in early summer: latitudes in degrees, and heights in metres.
const SNOW_LINES: [(f64, f64); 6] =
    [(0.0, 4800.0), (25.0, 4600.0), (36.0, 3500.0), (46.0, 2000.0), (63.0, 1400.0), (90.0, 0.0)];
/// The fraction of the colour ramp at which snow begins.
const RAMP_SNOW: f32 = 0.72;
/// The snow line is kept within these fractions of the relief, so that every painting has a range of colours.
const SNOW_LIMITS: (f32, f32) = (0.55, 1.18);
/// A terrain that is longer than this, in metres, has no one climate.
const MAX_CLIMATE_SIDE: f64 = 1.5e6;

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
    /// Whether any ground is water.
    pub has_water: bool,
    /// The fraction of `range` at which snow begins, if the climate decides that.
    snow_line: Option<f32>,
    /// For the user, if the grid names its coordinate system but its latitude cannot be found.
    pub snow_note: Option<String>,
}

/// The height of the snow line in the middle of `grid`, if its position on the Earth is known.
fn snow_line(grid: &Raster) -> Result<Option<f32>> {
    let (placement, side) = (&grid.placement, (grid.cell_sides() * grid.size.as_dvec2()).max_element());
    let crs = Crs::of(placement);
    let is_on_earth = match crs.unit {
        Unit::None => false,
        unit => unit == Unit::Degree || crs.is_named(),
    };
    if !is_on_earth || side * placement.metres_per_height() > MAX_CLIMATE_SIDE {
        return Ok(None);
    }
    let middle = placement.position(grid.size.as_dvec2() / 2.0);
    let latitude = convert_point(middle, crs, Crs::WGS84)?.y.abs();
    Ok(SNOW_LINES.array_windows().find(|[_, to]| latitude <= to.0).map(|[from, to]| {
        let metres = from.1 + (to.1 - from.1) * (latitude - from.0) / (to.0 - from.0);
        (metres / placement.metres_per_height()) as f32
    }))
}

fn quantile(values: impl Iterator<Item = f32>, fraction: f32) -> Option<f32> {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    let rank = (values.len().checked_sub(1)? as f32 * fraction) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

impl LandCover {
    /// `slope_per_height` turns a difference between neighbouring heights into a slope.
    pub fn new(grid: &Raster, (low, high): (f32, f32), slope_per_height: Vec2, snow: Snow) -> Self {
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
        let snow_line = match snow {
            Snow::Climate if top > shore => snow_line(grid),
            Snow::Climate | Snow::Summits => Ok(None),
        };
        let snow_note = snow_line
            .as_ref()
            .err()
            .map(|error| format!("snow lies on the summits, since the latitude cannot be found: {error:#}"));
        let snow_line = snow_line.unwrap_or(None);
        Self {
            has_water: has_sea || subsampled.values.iter().any(|height| !height.is_nan()),
            snow_line: snow_line
                .map(|line| ((line - shore) / (top - shore)).clamp(SNOW_LIMITS.0, SNOW_LIMITS.1)),
            snow_note,
            lakes: subsampled,
            stride,
            has_sea,
            range: (shore, top),
            slope_scale: (REFERENCE_SLOPE / steep).min(if snow_line.is_some() {
                MAX_SLOPE_SCALE
            } else {
                1.0
            }),
        }
    }

    /// The place on the colour ramp of a height at `fraction` of the range.
    pub fn on_ramp(&self, fraction: f32) -> f32 {
        match self.snow_line {
            None => fraction,
            // Ground that stays under the snow line is drier, and leaves the greens sooner.
            Some(line @ 1.0..) => RAMP_SNOW * fraction.clamp(0.0, 1.0).powf(line.powi(-3)) / line,
            Some(line) if fraction < line => RAMP_SNOW * fraction / line,
            Some(line) => RAMP_SNOW + (1.0 - RAMP_SNOW) * (fraction - line) / (1.0 - line),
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
    fn the_same_mountain_has_snow_in_the_north_and_none_in_the_south() {
        let summit_on_ramp = |latitude: f64, snow: Snow| {
            let mut grid = Raster::from_fn(UVec2::new(40, 40), Some(0.001), |x, _| 1000.0 + 40.0 * x as f32);
            (grid.placement.unit, grid.placement.corner.y) = (Unit::Degree, latitude);
            LandCover::new(&grid, (1000.0, 2560.0), Vec2::ONE, snow).on_ramp(0.9)
        };
        assert!(summit_on_ramp(60.0, Snow::Climate) > 0.9 && summit_on_ramp(-60.0, Snow::Climate) > 0.9);
        assert!(summit_on_ramp(30.0, Snow::Climate) < 0.6);
        assert_eq!(summit_on_ramp(30.0, Snow::Summits), 0.9);
    }

    #[test]
    fn a_coordinate_system_that_gives_no_latitude_gets_a_note() {
        let note = |epsg: Option<u16>, snow: Snow| {
            let mut grid = Raster::from_fn(UVec2::new(40, 40), Some(30.0), |x, _| 1000.0 + 40.0 * x as f32);
            (grid.placement.unit, grid.placement.epsg) = (Unit::Metre, epsg);
            LandCover::new(&grid, (1000.0, 2560.0), Vec2::ONE, snow).snow_note
        };
        let (utm, unassigned) = (Some(32610), Some(1));
        assert!(note(unassigned, Snow::Climate).is_some_and(|note| note.contains("latitude")));
        for (epsg, snow) in [(utm, Snow::Climate), (None, Snow::Climate), (unassigned, Snow::Summits)] {
            assert_eq!(note(epsg, snow), None);
        }
    }

    #[test]
    fn a_hollow_is_water_and_the_terraces_of_whole_numbers_are_not() {
        let radius = |x: u32, y: u32| (x as f32 - 500.0).hypot(y as f32 - 40.0);
        let grid = Raster::from_fn(UVec2::new(1000, 80), None, |x, y| (radius(x, y) / 30.0).floor());
        let land_cover = LandCover::new(&grid, (0.0, 16.0), Vec2::ONE, Snow::Summits);
        assert!(
            (0..1000)
                .all(|x| land_cover.is_water(IVec2::new(x as i32, 41), grid.at(x, 41))
                    == (radius(x, 41) < 30.0))
        );
    }
}
