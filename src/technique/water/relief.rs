//! The terrain's own surface, where no other technique draws it.

use anyhow::Result;
use glam::{UVec2, Vec2, Vec3};

use super::params::Triangles;
use crate::geo::Raster;
use crate::gpu::{DrawPass, Frame, Image, Pass};
use crate::kit::ground::{Block, Layout};
use crate::kit::texture;
use crate::scene::{Terrain, View};

/// The most samples along a side.
const MAX_SAMPLES: u32 = 1024;
/// How far thinned triangles may lie from the grid's, in pixels. Their shading comes from the grid all the same.
const TOLERANCE: f32 = 0.2;

crate::shader_struct! {
    /// See `glsl/water/relief.vert`.
    struct Lie { origin: Vec2, step: Vec2 }
}

/// A terrain grid, reduced if need be, in the world.
pub(super) struct Relief {
    pub grid: Raster,
    layout: Layout,
}

impl Relief {
    pub fn new(terrain: &Terrain, grid: &Raster) -> Self {
        let mut grid = grid.resampled(grid.size.max_element().min(MAX_SAMPLES));
        grid.values.iter_mut().for_each(|height| *height = (*height - terrain.range.0) * terrain.z_scale);
        Self { layout: Layout { rise: 1.0, ..Layout::of(terrain, grid.size) }, grid }
    }

    pub fn position(&self, at: UVec2) -> Vec3 {
        (self.layout.origin + at.as_vec2() * self.layout.step).extend(self.grid.at(at.x, at.y))
    }

    /// The column and row of the sample with this index.
    pub fn sample(&self, index: u32) -> UVec2 {
        UVec2::new(index % self.grid.size.x, index / self.grid.size.x)
    }

    fn normal(&self, at: UVec2) -> Vec3 {
        let beside = |other: UVec2| {
            Some(self.position(other.min(self.grid.size - 1)))
                .filter(|it| it.is_finite())
                .unwrap_or(self.position(at))
        };
        let [east, south] =
            [UVec2::X, UVec2::Y].map(|step| beside(at + step) - beside(at.saturating_sub(step)));
        south.cross(east).normalize_or(Vec3::Z)
    }
}

/// A relief on the device.
pub(super) struct Top {
    lie: Lie,
    /// Each sample's normal and z.
    samples: Image,
    block: Block,
}

impl Top {
    pub fn new(frame: &mut Frame<'_>, relief: &Relief, triangles: Triangles) -> Result<Self> {
        let Relief { grid, layout } = relief;
        let texel = |(index, z): (u32, &f32)| relief.normal(relief.sample(index)).extend(z.max(0.0));
        let samples = texture::upload_numbers(
            frame,
            "the land",
            grid.size,
            (0..).zip(&grid.values).map(texel).collect(),
        )?;
        let mut block = Block::without_sides(frame, grid, triangles == Triangles::All)?;
        if triangles == Triangles::Needed {
            block.fit(*layout, &grid.values, &[&Vec::from_iter(grid.values.iter().map(|z| z.max(0.0)))]);
        }
        Ok(Self { lie: Lie { origin: layout.origin, step: layout.step }, samples, block })
    }

    pub fn refine(&mut self, frame: &mut Frame<'_>, view: &View) -> Result<()> {
        self.block.refine(frame, ["water.refine", "water.land"], view, TOLERANCE, |_| 0.0)
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        self.block.draw(pass.uniform("lie", &self.lie).read("samples", &self.samples))
    }
}
