//! The terrain as the analysis sees it: square cells, no gaps, and heights in cells as drawn.

use anyhow::{Result, ensure};
use glam::{DVec3, UVec2, Vec2};

use super::field::{Field, tabulate};
use crate::geo::{Placement, Raster};
use crate::kit::distance::cpu;
use crate::kit::ground::Layout;
use crate::scene::Terrain;

/// The most samples that are analysed. A larger grid is reduced.
const MAX_SAMPLES: f64 = 2600.0 * 2600.0;
/// The longest side, so that the maps of eight levels fit any device.
const MAX_SIDE: f64 = 4096.0;

pub(super) struct Land {
    /// In the source's unit, with its voids.
    pub grid: Raster,
    /// Above the lowest point. A void has the height of the nearest sample.
    pub heights: Field,
    /// The highest of them.
    pub top: f32,
    /// The tangent of the slope; NaN on voids.
    pub slopes: Field,
    /// The slope that a fifth of the ground exceeds, or a gentle one.
    pub steep: f32,
    /// Whether each cell has all its corners, by its north-west one.
    solid: Vec<bool>,
    /// The first sample's place in the world, and the step to the next column and row.
    pub origin: Vec2,
    pub step: Vec2,
    /// Cells per unit of height, and the height of the lowest point.
    rise: f32,
    lowest: f32,
    /// The terrain's own grid.
    source: (UVec2, Placement),
}

impl Land {
    pub fn new(terrain: &Terrain, notes: &mut Vec<String>) -> Result<Self> {
        let source = terrain.grid("hatching")?;
        ensure!(
            source.size.min_element() > 1,
            "hatching needs 2 x 2 samples, but {} is a line",
            terrain.name()
        );
        let sides = source.cell_sides();
        let square = source.size.as_dvec2() * sides / sides.min_element();
        let shrink = (MAX_SAMPLES / square.element_product()).sqrt().min(MAX_SIDE / square.max_element());
        let size = if shrink >= 1.0 && sides.max_element() < 1.02 * sides.min_element() {
            source.size
        } else {
            (square * shrink.min(1.0)).round().as_uvec2().max(UVec2::splat(2))
        };
        if size.cmplt(source.size).any() {
            notes.push(format!("hatching reduces the terrain to {} x {} samples", size.x, size.y));
        }
        let grid = source.resampled_to(size);
        let step = Layout::of(terrain, source.size).step * source.size.as_vec2() / size.as_vec2();
        let (rise, lowest) = (terrain.z_scale / step.x, terrain.range.0);

        let mut heights = Field { size, values: grid.values.clone() }.map(|height| (height - lowest) * rise);
        if heights.values.iter().any(|height| height.is_nan()) {
            let mut sites = vec![0; heights.values.len()];
            cpu::transform(&heights.values, size.x as usize, f32::MIN, &mut sites);
            let nearest = |site: u32| heights.values.get(((site >> 16) * size.x + (site & 0xffff)) as usize);
            heights.values = sites.iter().map(|&site| nearest(site).copied().unwrap_or(0.0)).collect();
        }
        let is_valid = |x: usize, y: usize| {
            x < size.x as usize && y < size.y as usize && !grid.at(x as u32, y as u32).is_nan()
        };
        let slopes =
            Field::from_fn(
                size,
                |x, y| if is_valid(x, y) { heights.gradient(x, y).length() } else { f32::NAN },
            );
        Ok(Self {
            solid: tabulate(size, |x, y| (0..4).all(|corner| is_valid(x + corner % 2, y + corner / 2))),
            steep: slopes.quantile(0.8).max(0.4 * slopes.quantile(0.98)).max(0.1),
            origin: -step * (size - 1).as_vec2() / 2.0,
            top: (terrain.range.1 - lowest) * rise,
            source: (source.size, source.placement),
            grid,
            heights,
            slopes,
            step,
            rise,
            lowest,
        })
    }

    pub fn size(&self) -> UVec2 {
        self.grid.size
    }

    /// Whether there is ground at `point`.
    pub fn holds(&self, point: Vec2) -> bool {
        let cell = point.as_uvec2();
        point.min_element() >= 0.0
            && cell.cmplt(self.size()).all()
            && self.solid[(cell.y * self.size().x + cell.x) as usize]
    }

    /// A difference of heights in the source's unit, in cells.
    pub fn in_cells(&self, difference: f32) -> f32 {
        difference * self.rise
    }

    /// A height in cells, in the source's unit.
    pub fn in_source(&self, height: f32) -> f32 {
        self.lowest + height / self.rise
    }

    /// The ground at `point`, in the source's coordinates.
    pub fn position(&self, point: Vec2) -> DVec3 {
        self.grid
            .placement
            .position(point.as_dvec2())
            .extend(self.in_source(self.heights.sample(point)).into())
    }

    /// `heights` on the terrain's own grid, in its unit and with its voids.
    pub fn raster(&self, heights: &Field) -> Raster {
        let mut raster = self.grid.clone();
        for (value, &height) in raster.values.iter_mut().zip(&heights.values).filter(|pair| !pair.0.is_nan())
        {
            *value = self.in_source(height);
        }
        Raster { placement: self.source.1, notes: Vec::new(), ..raster.resampled_to(self.source.0) }
    }
}
