//! The terrain as the analysis needs it: square cells, voids filled, and exaggerated heights measured in cells.

use anyhow::{Result, ensure};
use glam::{DVec3, UVec2, Vec2};

use super::field::{Field, quantile, tabulate};
use super::params::{Params, Style};
use crate::geo::{Placement, Raster};
use crate::gpu::Frame;
use crate::kit::distance::cpu;
use crate::kit::height_field::{GridLimits, HeightField, central_differences};
use crate::scene::CameraKind;
use crate::technique::Setup;

/// The analysis takes about 300 bytes for each sample, and the maps of eight levels must fit any device.
const LIMITS: GridLimits =
    GridLimits { side: 4096, samples: 2600.0 * 2600.0, square_cells: true, counts_cells: false };

pub(super) struct Land {
    pub field: HeightField,
    /// In cells above the lowest point. A void has the height of the nearest sample.
    pub heights: Field,
    /// The highest of them.
    pub top: f32,
    /// The tangent of the slope; NaN on voids.
    pub slopes: Field,
    /// A typical steep slope: the one that a fifth of the ground exceeds, with a lower bound for mostly flat terrain.
    pub steep_slope: f32,
    /// Whether the camera is a landscape, which sees the ground from near by.
    pub is_landscape: bool,
    /// Negative in the water, if the drawing shows any.
    pub water: Option<Raster>,
    /// Whether each cell has no void at a corner, indexed by its north-west corner.
    is_complete_cell: Vec<bool>,
    /// Cells per unit of height, and the height of the lowest point.
    cells_per_unit: f32,
    lowest: f32,
    /// The size and placement of the terrain's own grid.
    source_size: UVec2,
    source_placement: Placement,
}

impl Land {
    pub fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        let terrain = setup.terrain;
        let source = terrain.grid("hatching")?;
        ensure!(
            source.size.min_element() > 1,
            "hatching needs 2 x 2 samples, but {} is a line",
            terrain.name()
        );
        let limits = GridLimits { counts_cells: params.spacing.is_some(), ..LIMITS };
        let field = setup.height_field_within(frame, "hatching", limits)?;
        let (grid, size) = (field.grid(), field.transform().size);
        let (cells_per_unit, lowest) = (terrain.z_scale / field.transform().step.x, terrain.range.0);

        let mut heights =
            Field::from_fn(size, |x, y| (grid.at(x as u32, y as u32) - lowest) * cells_per_unit);
        if heights.values.iter().any(|height| height.is_nan()) {
            let mut sites = vec![0; heights.values.len()];
            cpu::transform(&heights.values, size.x as usize, f32::MIN, &mut sites);
            let nearest = |site: u32| heights.values.get(((site >> 16) * size.x + (site & 0xffff)) as usize);
            heights.values = sites.iter().map(|&site| nearest(site).copied().unwrap_or(0.0)).collect();
        }
        let is_valid = |x: usize, y: usize| {
            x < size.x as usize && y < size.y as usize && !grid.at(x as u32, y as u32).is_nan()
        };
        let mut slopes = heights.map_gradients(Vec2::length);
        for (slope, height) in slopes.values.iter_mut().zip(&grid.values) {
            *slope = if height.is_nan() { f32::NAN } else { *slope };
        }
        // The tone must not depend on the region that is loaded.
        let whole = field.whole();
        let slope = |index: usize| {
            let (grid, at) = (whole.grid(), whole.transform.sample(index as u32).as_ivec2());
            let slope = central_differences(&grid.values, grid.size, at, 1).length() * cells_per_unit;
            if grid.values[index].is_nan() { f32::NAN } else { slope }
        };
        let [steep, steepest] =
            [0.8, 0.98].map(|fraction| quantile(whole.grid().values.len(), slope, fraction));
        Ok(Self {
            is_complete_cell: tabulate(size, |x, y| {
                (0..4).all(|corner| is_valid(x + corner % 2, y + corner / 2))
            }),
            steep_slope: steep.max(0.4 * steepest).max(0.1),
            top: (terrain.range.1 - lowest) * cells_per_unit,
            is_landscape: setup.settings.camera.kind == CameraKind::Landscape,
            water: (params.coast && !setup.settings.draws_water()).then(|| setup.water_on(&field)).flatten(),
            source_size: source.size,
            source_placement: source.placement,
            heights,
            slopes,
            cells_per_unit,
            lowest,
            field,
        })
    }

    /// The grid of heights in the source's unit, with its voids.
    pub fn grid(&self) -> &Raster {
        self.field.grid()
    }

    /// The side of a cell in the world.
    pub fn cell(&self) -> f32 {
        self.field.transform().step.x
    }

    pub fn size(&self) -> UVec2 {
        self.heights.size
    }

    pub fn is_water(&self, point: Vec2) -> bool {
        self.water.as_ref().is_some_and(|water| water.interpolated(point.as_dvec2()) < 0.0)
    }

    /// Whether there is ground at `point`.
    #[inline(always)]
    pub fn contains(&self, point: Vec2) -> bool {
        let cell = point.as_uvec2();
        point.min_element() >= 0.0
            && cell.cmplt(self.size()).all()
            && self.is_complete_cell[(cell.y * self.size().x + cell.x) as usize]
    }

    /// Converts a difference of heights from the source's unit to cells.
    pub fn to_cells(&self, difference: f32) -> f32 {
        difference * self.cells_per_unit
    }

    /// The interval in cells between rows of hachures that are `spacing` apart, where `hatching.interval` gives none.
    pub fn automatic_interval(&self, spacing: f32) -> f32 {
        3.0 * spacing * self.steep_slope
    }

    /// Converts a height from cells to the source's unit.
    pub fn to_source_height(&self, height: f32) -> f32 {
        self.lowest + height / self.cells_per_unit
    }

    /// The ground at `point`, in the source's coordinates.
    pub fn position(&self, point: Vec2) -> DVec3 {
        self.grid()
            .placement
            .position(point.as_dvec2())
            .extend(self.to_source_height(self.heights.sample(point)).into())
    }

    /// Resamples `heights` to the terrain's own grid, in its unit and with its voids.
    pub fn raster(&self, heights: &Field) -> Raster {
        let mut raster = self.grid().clone();
        for (value, &height) in raster.values.iter_mut().zip(&heights.values).filter(|pair| !pair.0.is_nan())
        {
            *value = self.to_source_height(height);
        }
        Raster {
            placement: self.source_placement,
            notes: Vec::new(),
            ..raster.resampled_to(self.source_size)
        }
    }
}

impl Params {
    /// The finest spacing on `land`.
    pub(super) fn spacing(&self, land: &Land) -> f32 {
        let side = land.field.whole().transform.size.max_element();
        self.spacing.unwrap_or(match self.style {
            Style::Hachures => side as f32 / 280.0,
            Style::Strokes | Style::Tonal => {
                (side as f32 / if land.is_landscape { 1000.0 } else { 440.0 }).min(2.0)
            }
        })
    }
}
