//! From a grid's columns, rows and heights to the world.

use glam::{IVec2, UVec2, Vec2, Vec3Swizzles};

use crate::geo::Rect;
use crate::scene::Terrain;

crate::shader_struct! {
    /// Where a grid's samples lie in the world. Shaders know it as `terrain`.
    ///
    /// [`StreamedHeightField`](crate::kit::height_field::StreamedHeightField) has an example.
    #[non_exhaustive]
    pub struct GridTransform {
        /// Columns and rows.
        pub size: UVec2,
        /// The north-west sample.
        pub origin: Vec2,
        /// The step to the next column and row. Rows run south, so its y is negative.
        pub step: Vec2,
        /// The height at z = 0, in the source's unit.
        pub lowest: f32,
        /// World units per unit of height.
        pub z_scale: f32,
        /// If it is a region of the terrain: its first column and row among all of them. Otherwise zero.
        pub first: Vec2,
        /// The columns and rows of all of the terrain.
        pub whole: Vec2,
    }
}

impl GridTransform {
    /// Of a grid of `size` samples whose outer ones lie on the sides of the terrain's box, as its own grid's do.
    pub fn new(terrain: &Terrain, size: UVec2) -> Self {
        let span = terrain.extent.xy() * Vec2::new(1.0, -1.0);
        Self {
            size,
            origin: -span / 2.0,
            step: span / (size - 1).max(UVec2::ONE).as_vec2(),
            lowest: terrain.range.0,
            z_scale: terrain.z_scale,
            first: Vec2::ZERO,
            whole: size.as_vec2(),
        }
    }

    /// Of the same cells divided into `size`, as [`Raster::resampled_to`](crate::geo::Raster::resampled_to) does.
    #[must_use]
    pub fn resampled(self, size: UVec2) -> Self {
        if size == self.size {
            return self;
        }
        let step = self.step * self.size.as_vec2() / size.as_vec2();
        Self { size, step, origin: self.origin + (step - self.step) / 2.0, whole: size.as_vec2(), ..self }
    }

    /// Of its samples in `cells`.
    pub(crate) fn part(self, cells: Rect) -> Self {
        let first = cells.first.as_vec2();
        Self { size: cells.size, origin: self.xy(first), first: self.first + first, ..self }
    }

    /// The world's x and y at a column and row.
    pub fn xy(&self, at: Vec2) -> Vec2 {
        self.origin + at * self.step
    }

    /// The world's z of a height.
    pub fn z(&self, height: f32) -> f32 {
        (height - self.lowest) * self.z_scale
    }

    /// The column and row at the world's x and y.
    pub fn place(&self, xy: Vec2) -> Vec2 {
        (xy - self.origin) / self.step
    }

    /// The index of a sample among the grid's values; `None` past the edge.
    pub fn index(&self, at: IVec2) -> Option<usize> {
        let at = at.as_uvec2();
        at.cmplt(self.size).all().then(|| at.y as usize * self.size.x as usize + at.x as usize)
    }

    /// The column and row of the sample with this index.
    pub fn sample(&self, index: u32) -> UVec2 {
        UVec2::new(index % self.size.x, index / self.size.x)
    }
}
