//! The chart: the analysis grid, and its transforms to map and world coordinates. See `glsl/water/chart.glsl`.

use anyhow::{Result, ensure};
use glam::{DVec2, DVec3, UVec2, Vec2, Vec3Swizzles};

use crate::geo::{Placement, Raster, Rect, Voids};
use crate::kit::distance::MAX_SIDE;
use crate::kit::height_field::Region;
use crate::scene::Surface;
use crate::technique::Setup;

/// Half the side of a globe's disc, where the equator has radius 1, as in `glsl/water/chart.glsl`.
const DISC: f64 = 1.6;
/// The maximum number of cells, unless `water.resolution` is set. Each takes about 60 bytes of device memory.
const AUTOMATIC_CELLS: f64 = 4096.0 * 4096.0;

crate::shader_struct! {
    #[derive(Default)]
    pub(super) struct ChartUniforms { pub size: Vec2, pub cell: Vec2, pub whole: Vec2, pub middle: Vec2, pub surface: f32, pub reference: f32 }
}

/// The analysis grid. Its cells are square on the ground, and it covers the terrain's own cells, or a region of them.
#[derive(Clone, Debug)]
pub(super) struct Chart {
    pub size: UVec2,
    /// The grid's position on the map. For a globe, this is the flat grid that the discs are sampled from.
    pub placement: Placement,
    /// A cell's sides in the world.
    pub cell: Vec2,
    pub globe: bool,
    /// As the height field has them, where the chart follows its level.
    voids: Voids,
    /// The size and position of the grid over all of the terrain, and the first column and row of this one in it.
    pub whole: (UVec2, Placement),
    first: UVec2,
}

impl Chart {
    /// `image_side` is the device's limit on the side of an image.
    pub fn new(setup: &mut Setup<'_>, resolution: Option<u32>, image_side: u32) -> Result<Self> {
        let terrain = setup.terrain;
        let (source_size, placement, extent) = match &terrain.surface {
            Surface::Grids(grids) => {
                let grid = &grids[0];
                let cell = grid.cell_sides()
                    / (grid.cell_sides() * (grid.size - 1).max(UVec2::ONE).as_dvec2()).max_element();
                (grid.size, grid.placement, cell * grid.size.as_dvec2())
            }
            Surface::Mesh(mesh) => {
                let (low, high) = mesh.bounds();
                let (margin, side) =
                    ((high - low).xy().max_element() * 0.03, (high - low).xy().max_element());
                (
                    UVec2::ONE,
                    Placement::over(low.xy() - margin, high.xy() + margin, UVec2::ONE).in_system(mesh.crs),
                    ((high - low).xy() + 2.0 * margin) / side,
                )
            }
        };
        let is_dem = matches!(terrain.surface, Surface::Grids(_)) && terrain.features.is_none();
        let mut voids = Voids::Nearest;
        let side = match resolution {
            Some(side) => side,
            None if terrain.globe => 2048,
            None if !is_dem => 1024,
            None => {
                let within_cells =
                    (AUTOMATIC_CELLS * extent.max_element() / extent.min_element()).sqrt() as u32;
                let needed = setup.pyramid.reduced_side(source_size.max_element(), setup.notes);
                if needed < source_size.max_element() {
                    voids = Voids::Majority;
                }
                let side = needed.min(within_cells).min(MAX_SIDE).min(image_side);
                if side < needed {
                    setup.notes.push(format!(
                        "water is analysed on {side} cells a side, reduced from {}; `water.resolution` sets this",
                        source_size.max_element()
                    ));
                }
                side
            }
        };
        ensure!(side <= MAX_SIDE, "water is analysed on at most {MAX_SIDE} cells a side");
        let size = if terrain.globe {
            UVec2::new(2, 1) * (side / 2).max(2)
        } else {
            (extent / extent.max_element() * f64::from(side)).round().as_uvec2().max(UVec2::ONE)
        };
        let placement = if terrain.globe {
            Placement::over(DVec2::new(-180.0, -90.0), DVec2::new(180.0, 90.0), size).like(&placement)
        } else {
            placement.refined(source_size, size)
        };
        let cell = if terrain.globe {
            Vec2::splat(DISC as f32 / size.y as f32)
        } else {
            (extent / size.as_dvec2()).as_vec2()
        };
        // The region changes the chart whatever its resolution.
        setup.pyramid.is_used |= setup.pyramid.region != Region::WHOLE;
        let (whole, Rect { first, size }) = ((size, placement), setup.pyramid.region.cells(size));
        let placement = Placement { corner: placement.position(first.as_dvec2() - 0.5), ..placement };
        Ok(Self { size, placement, cell, globe: terrain.globe, voids, whole, first })
    }

    /// The point of the grid that is at the world's origin.
    pub fn middle(&self) -> Vec2 {
        self.whole.0.as_vec2() / 2.0 - self.first.as_vec2()
    }

    /// The map position of a point of the grid.
    pub fn position(&self, at: Vec2) -> DVec2 {
        if !self.globe {
            return self.placement.position(at.as_dvec2() - 0.5);
        }
        let (flat, south) = self.on_disc(at);
        let up = DVec3::new(2.0 * flat.x, -2.0 * flat.y, 1.0 - flat.length_squared())
            / (1.0 + flat.length_squared());
        let up = if south { up * DVec3::new(1.0, -1.0, -1.0) } else { up };
        DVec2::new(up.x.atan2(-up.y), up.z.clamp(-1.0, 1.0).asin()).map(f64::to_degrees)
    }

    /// The point of the grid at a map position; on a globe, on the disc of its own hemisphere.
    pub fn point(&self, position: DVec2) -> Vec2 {
        if !self.globe {
            return (self.placement.sample(position) + 0.5).as_vec2();
        }
        let (south, (east, front)) = (position.y < 0.0, position.x.to_radians().sin_cos());
        let flat = DVec2::new(east, if south { -front } else { front })
            * (45.0 - position.y.abs() / 2.0).to_radians().tan();
        ((flat / (2.0 * DISC) + DVec2::new(if south { 1.5 } else { 0.5 }, 0.5)) * f64::from(self.size.y))
            .as_vec2()
    }

    /// The direction along the parallel through a point, one way or the other.
    pub fn east(&self, at: Vec2) -> Vec2 {
        if self.globe { self.on_disc(at).0.perp().as_vec2().normalize_or(Vec2::X) } else { Vec2::X }
    }

    fn on_disc(&self, at: Vec2) -> (DVec2, bool) {
        let south = at.x > self.size.y as f32;
        (
            (at.as_dvec2() / f64::from(self.size.y) - DVec2::new(if south { 1.5 } else { 0.5 }, 0.5))
                * 2.0
                * DISC,
            south,
        )
    }

    /// False for the part of a globe's disc that is beyond the equator, which is drawn from the other disc.
    pub fn is_own_hemisphere(&self, at: Vec2) -> bool {
        !self.globe || self.on_disc(at).0.length() <= 1.0
    }

    /// The world's x and y of a point of a flat grid.
    pub fn world(&self, at: Vec2) -> Vec2 {
        (at - self.middle()) * self.cell * Vec2::new(1.0, -1.0)
    }

    /// `raster`, which covers all of the terrain (for a globe: any part of the world), on this grid.
    pub fn resample(&self, raster: &Raster) -> Raster {
        if !self.globe {
            let resampled =
                (raster.size != self.whole.0).then(|| raster.resampled_with(self.whole.0, self.voids));
            let part = resampled.as_ref().unwrap_or(raster).part(Rect { first: self.first, size: self.size });
            return Raster { placement: self.placement, ..part };
        }
        let columns_per_turn = 360.0 / raster.placement.across.x;
        Raster::from_fn(self.size, None, |column, row| {
            let at = raster.placement.sample(self.position(UVec2::new(column, row).as_vec2() + 0.5));
            let (corner, within) = (at.floor(), (at - at.floor()).as_vec2());
            let value = |east: f64, south: f64| {
                let column =
                    (corner.x + east).rem_euclid(columns_per_turn.round()).min(f64::from(raster.size.x - 1));
                raster.at(column as u32, (corner.y + south).clamp(0.0, f64::from(raster.size.y - 1)) as u32)
            };
            let [north, south] = [0.0, 1.0]
                .map(|south| value(0.0, south) + (value(1.0, south) - value(0.0, south)) * within.x);
            north + (south - north) * within.y
        })
    }
}
