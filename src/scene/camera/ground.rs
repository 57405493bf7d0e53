//! Finds places on the terrain.

use std::sync::Mutex;

use anyhow::{Result, ensure};
use glam::{DVec2, UVec2, Vec2, Vec3, Vec3Swizzles};

use crate::geo::rasterize::top_heights;
use crate::geo::{Crs, Raster, convert_point};
use crate::scene::{Surface, Terrain};

/// The terrain's heights in the world, on a grid through its box's corners.
pub(crate) struct WorldHeights {
    pub heights: Raster,
    /// Half the sides of the box.
    pub half: Vec2,
}

impl WorldHeights {
    /// With at most `side` samples a side.
    pub fn new(terrain: &Terrain, side: u32) -> Self {
        Self::of(terrain, side, |heights| heights)
    }

    /// The same with the water's surface in place of the ground under it.
    pub fn levelled(terrain: &Terrain, side: u32) -> Self {
        Self::of(terrain, side, |heights| terrain.water.levelled(&heights))
    }

    fn of(terrain: &Terrain, side: u32, adjust: impl Fn(Raster) -> Raster) -> Self {
        let mut heights = adjust(match &terrain.surface {
            Surface::Grids(grids) => grids[0].resampled(side.min(grids[0].size.max_element())),
            Surface::Mesh(mesh) => {
                let size = (terrain.extent.xy() * side as f32).as_uvec2().max(UVec2::splat(2));
                top_heights(mesh.corners(), size, mesh.footprint().refined(UVec2::ONE, size))
            }
        });
        heights.values.iter_mut().for_each(|height| *height = (*height - terrain.range.0) * terrain.z_scale);
        Self { heights, half: terrain.extent.xy() / 2.0 }
    }

    /// The distance between samples.
    pub fn spacing(&self) -> f32 {
        1.0 / (self.heights.size.max_element() - 1).max(1) as f32
    }

    /// The world's x and y of a column and row, which may lie between samples.
    pub fn place(&self, sample: Vec2) -> Vec2 {
        (2.0 * sample / (self.heights.size - 1).max(UVec2::ONE).as_vec2() - 1.0)
            * self.half
            * Vec2::new(1.0, -1.0)
    }

    /// The inverse of [`place`](Self::place).
    pub fn sample(&self, at: Vec2) -> Vec2 {
        (0.5 + at / self.half * Vec2::new(0.5, -0.5)) * (self.heights.size - 1).as_vec2()
    }

    /// NaN in a void and outside the terrain.
    pub fn height(&self, at: Vec2) -> f32 {
        let sample = self.sample(at);
        if sample.clamp(Vec2::ZERO, (self.heights.size - 1).as_vec2()) != sample {
            return f32::NAN;
        }
        self.heights.interpolated(sample.as_dvec2())
    }
}

/// The world position of the ground, or of the water over it, at `place`, which is in the terrain's coordinates or else in degrees.
pub(super) fn locate(terrain: &Terrain, place: [f64; 2]) -> Result<Vec3> {
    /// The latest conversions, since a view is made for each frame and GDAL is slow to start.
    static CONVERTED: Mutex<Vec<(Crs, [f64; 2], DVec2)>> = Mutex::new(Vec::new());
    ensure!(!terrain.globe, "the terrain is a globe");
    let (footprint, given) = (terrain.footprint(), DVec2::from(place));
    let is_inside = |position: &DVec2| footprint.sample(*position).abs().max_element() <= 0.5 + 1e-9;
    let (mut position, crs) = (given, Crs::of(&footprint));
    if !is_inside(&given) && given.abs().cmple(DVec2::new(360.0, 90.0)).all() {
        let mut converted = CONVERTED.lock().unwrap();
        position = match converted.iter().find(|known| (known.0, known.1) == (crs, place)) {
            Some(known) => known.2,
            None => convert_point(given, Crs::WGS84, crs)?,
        };
        converted.retain(|known| known.1 != place);
        converted.truncate(7);
        converted.insert(0, (crs, place, position));
    }
    let turns =
        [0.0, 360.0, -360.0].into_iter().take(if crs.unit == crate::geo::Unit::Degree { 3 } else { 1 });
    let Some(position) = turns.map(|turn| position + turn * DVec2::X).find(is_inside) else {
        let [low, high] =
            [DVec2::new(-0.5, 0.5), DVec2::new(0.5, -0.5)].map(|corner| footprint.position(corner).as_vec2());
        anyhow::bail!(
            "{}, {} lies outside the terrain, which runs from {low} to {high}; x or the longitude comes first",
            given.x,
            given.y
        );
    };
    let world = footprint.sample(position).as_vec2() * terrain.extent.xy() * Vec2::new(1.0, -1.0);
    let height = match &terrain.surface {
        Surface::Grids(grids) => grids[0].interpolated(grids[0].placement.sample(position)),
        Surface::Mesh(mesh) => {
            let cell = crate::geo::Placement::over(position - 0.5, position + 0.5, UVec2::ONE);
            top_heights(mesh.corners(), UVec2::ONE, cell).values[0]
        }
    };
    let height = terrain.water.surface(position, height);
    // In a void, the ground is taken to be as low as it is anywhere.
    Ok(world.extend(((height - terrain.range.0) * terrain.z_scale).max(0.0)))
}
