//! A grid of heights and its place on the map.

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::crs::Crs;
use super::placement::Placement;

/// Heights in rows from north to south. NaN marks a void.
///
/// ```
/// use hachure::geo::Raster;
///
/// let ramp = Raster::from_fn([8, 4].into(), Some(30.0), |column, row| (column + row) as f32);
/// let summary = ramp.summary().unwrap();
/// assert_eq!((summary.max, summary.peak.to_array()), (10.0, [7, 3]));
/// assert_eq!(ramp.resampled(4).cell_sides().x, 60.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Raster {
    /// Columns and rows.
    pub size: UVec2,
    /// One height per cell, in the source's unit.
    pub values: Vec<f32>,
    /// Where it lies.
    pub placement: Placement,
    /// Notes for the user on what was assumed or adjusted.
    pub notes: Vec<String>,
    pub(crate) quantity: Quantity,
}

/// What a raster's values are, which an exported file records.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Quantity {
    #[default]
    Height,
    /// 1 for water and 0 for land. In any other mask, dark is water.
    WaterMask,
    Other,
}

impl Quantity {
    /// The name of the metadata that marks a file of [`WaterMask`](Self::WaterMask).
    pub const WATER_MASK_TAG: &str = "HACHURE_WATER_MASK";
}

/// A terrain's land-use classes.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let mut scene = Catalog::default().open("stepped", &[])?;
/// # scene.set("size", "64x48")?;
/// # scene.set("terrain.resolution", "32")?;
/// scene.set("terrain.generator", "island")?;
/// let renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// let land_use = renderer.terrain().land_use.as_ref().unwrap();
/// let id = land_use.ids.at(16, 16) as i64;
/// println!("{:?}", land_use.names.iter().find(|(known, _)| *known == id));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LandUse {
    /// The class id of each cell of the terrain.
    pub ids: Raster,
    /// The names of the classes, where they are known.
    pub names: Vec<(i64, String)>,
}

/// Statistics over the cells that are not void.
///
/// [`Raster`] has an example.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The lowest height.
    pub min: f32,
    /// The highest height.
    pub max: f32,
    /// The mean height.
    pub mean: f64,
    /// The number of cells that are not void.
    pub valid: usize,
    /// The column and row of the first highest cell.
    pub peak: UVec2,
}

/// The value that `fraction` of the finite ones do not exceed.
pub(crate) fn quantile(values: impl Iterator<Item = f32>, fraction: f32) -> Option<f32> {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    let rank = (values.len().checked_sub(1)? as f64 * f64::from(fraction)) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// The least and the greatest of `values`, and whether any is void. Without a valid one, the range is empty.
pub(crate) fn range_of(values: &[f32]) -> (f32, f32, bool) {
    const LANES: usize = 8;
    let (mut low, mut high, mut voids) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES], [0; LANES]);
    let mut add = |lane: usize, value: f32| {
        low[lane] = if value < low[lane] { value } else { low[lane] };
        high[lane] = if value > high[lane] { value } else { high[lane] };
        voids[lane] |= u32::from(value.is_nan());
    };
    let (chunks, rest) = values.as_chunks::<LANES>();
    for chunk in chunks {
        (0..LANES).for_each(|lane| add(lane, chunk[lane]));
    }
    rest.iter().for_each(|&value| add(0, value));
    let [low, high] =
        [low.into_iter().fold(f32::INFINITY, f32::min), high.into_iter().fold(f32::NEG_INFINITY, f32::max)];
    (low, high, voids != [0; LANES])
}

impl Raster {
    /// A picture's lightness from 0 to 1, with transparent pixels white.
    pub(crate) fn lightness_of(picture: &super::Picture) -> Self {
        let grey = image::imageops::grayscale_alpha(picture);
        Self::from_fn(picture.dimensions().into(), None, |x, y| {
            1.0 - f32::from(255 - grey[(x, y)][0]) * f32::from(grey[(x, y)][1]) / (255.0 * 255.0)
        })
    }

    pub(crate) fn new(size: UVec2, values: Vec<f32>, placement: Placement) -> Self {
        Self { size, values, placement, notes: Vec::new(), quantity: Quantity::Height }
    }

    /// Heights from a function of column and row, on cells of `side` (see [`Placement::local`]).
    pub fn from_fn(size: UVec2, side: Option<f64>, mut height: impl FnMut(u32, u32) -> f32) -> Self {
        let cells = (0..size.y).flat_map(|row| (0..size.x).map(move |column| (column, row)));
        let values = cells.map(|(column, row)| height(column, row)).collect();
        Self::new(size, values, Placement::local(size.y, side))
    }

    /// The height at a column and row.
    pub fn at(&self, column: u32, row: u32) -> f32 {
        self.values[row as usize * self.size.x as usize + column as usize]
    }

    /// The lowest and highest corner of the box around its cells, in map coordinates.
    pub(crate) fn bounds(&self) -> (DVec2, DVec2) {
        let corners = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE];
        super::bounds(corners.map(|corner| self.placement.position(corner * self.size.as_dvec2() - 0.5)))
    }

    /// The bilinear height at a column and row, which are clamped to the grid.
    pub(crate) fn interpolated(&self, at: DVec2) -> f32 {
        let at = at.clamp(DVec2::ZERO, (self.size - 1).as_dvec2());
        let (first, within) = (at.as_uvec2(), at.fract().as_vec2());
        let last = (first + 1).min(self.size - 1);
        let [north, south] = [first.y, last.y]
            .map(|y| self.at(first.x, y) + (self.at(last.x, y) - self.at(first.x, y)) * within.x);
        north + (south - north) * within.y
    }

    /// The lowest and the highest height, which are found much sooner than a [`summary`](Self::summary).
    pub(crate) fn range(&self) -> Option<(f32, f32)> {
        let ranges = self.values.par_chunks(1 << 16).map(range_of).map(|(low, high, _)| (low, high));
        ranges.reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1))).filter(|(low, high)| low <= high)
    }

    /// `None` if every cell is void.
    pub fn summary(&self) -> Option<Summary> {
        const CHUNK: usize = 1 << 16;
        let empty = (f32::INFINITY, f32::NEG_INFINITY, 0.0, 0, 0);
        let of_chunk = |(chunk, values): (usize, &[f32])| {
            let (mut min, mut max, mut sum, mut valid, mut peak) = empty;
            for (index, &value) in (chunk * CHUNK..).zip(values).filter(|(_, value)| !value.is_nan()) {
                if value > max {
                    (max, peak) = (value, index as u32);
                }
                min = if value < min { value } else { min };
                sum += f64::from(value);
                valid += 1;
            }
            (min, max, sum, valid, peak)
        };
        // The chunks are added in order, so that the mean does not depend on the threads.
        let chunks: Vec<_> = self.values.par_chunks(CHUNK).enumerate().map(of_chunk).collect();
        let (min, max, sum, valid, peak) = chunks.into_iter().fold(empty, |a, b| {
            (a.0.min(b.0), a.1.max(b.1), a.2 + b.2, a.3 + b.3, if b.1 > a.1 { b.4 } else { a.4 })
        });
        let peak = UVec2::new(peak % self.size.x, peak / self.size.x);
        (valid > 0).then(|| Summary { min, max, mean: sum / valid as f64, valid, peak })
    }

    /// A cell's sides on the ground, in the unit of the heights. They are measured at the grid's centre.
    pub fn cell_sides(&self) -> DVec2 {
        let Placement { across, down, .. } = self.placement;
        let middle = self.placement.position(self.size.as_dvec2() / 2.0 - 0.5);
        Crs::of(&self.placement).ground_lengths(middle, [across, down]) / self.placement.metres_per_height()
    }

    /// Mirrors the grid as [`Placement::north_up`] says.
    pub(super) fn turn_north_up(&mut self) {
        let (width, (placement, mirrored)) = (self.size.x as usize, self.placement.north_up(self.size));
        if mirrored.y {
            self.values.reverse();
        }
        if mirrored.x != mirrored.y {
            self.values.chunks_mut(width).for_each(<[f32]>::reverse);
        }
        self.placement = placement;
        if placement.across.y != 0.0 {
            self.notes
                .push("the grid is rotated on the map; pictures take its first row as north".to_owned());
        }
    }
}
