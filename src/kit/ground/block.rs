//! A grid as a solid block: its triangles, all or only those that a view needs, and the sides under its rim.
//!
//! An index under the number of samples is that sample. The ones after are the same samples at the block's foot.

use anyhow::Result;
use glam::{UVec2, Vec2};

use super::adaptive::Adaptive;
use super::horizon::{Blocks, Seen};
use super::{Layout, grid_indices, rim};
use crate::geo::Raster;
use crate::gpu::{Buffer, DrawPass, Frame, Pass, Queue};
use crate::scene::View;

/// The foot of the block, in the world.
pub(crate) const BASE: f32 = -0.012;

pub(crate) struct Block {
    sides: Vec<u32>,
    /// What thins the triangles out; `None` if all are drawn.
    thinning: Option<(Adaptive, Blocks)>,
    /// What the latest [`refine`](Self::refine) found to be in view.
    pub seen: Option<Seen>,
    indices: Buffer<u32>,
    count: u32,
}

impl Block {
    /// With all of `grid`'s triangles if it is `whole`. Else [`fit`](Self::fit) must follow.
    pub fn new(frame: &mut Frame<'_>, grid: &Raster, is_whole: bool) -> Result<Self> {
        let below = grid.size.element_product();
        let side = |UVec2 { x: from, y: to }| [from, from + below, to + below, from, to + below, to];
        Self::with_sides(frame, grid, is_whole, rim(grid).into_iter().flat_map(side).collect())
    }

    /// The same with only its top.
    pub fn without_sides(frame: &mut Frame<'_>, grid: &Raster, is_whole: bool) -> Result<Self> {
        Self::with_sides(frame, grid, is_whole, Vec::new())
    }

    fn with_sides(frame: &mut Frame<'_>, grid: &Raster, is_whole: bool, sides: Vec<u32>) -> Result<Self> {
        let all = if is_whole { [grid_indices(grid), sides.clone()].concat() } else { Vec::new() };
        let indices = frame.buffer_from("the ground's triangles", &all)?;
        Ok(Self { sides, thinning: None, seen: None, indices, count: all.len() as u32 })
    }

    /// Prepares to thin out ground that lies between `surfaces`, and has a gap where `voids` is NaN.
    pub fn fit(&mut self, layout: Layout, voids: &[f32], surfaces: &[&[f32]]) {
        self.thinning = Some(rayon::join(
            || Adaptive::new(layout, voids, surfaces),
            || Blocks::new(layout, voids, surfaces),
        ));
    }

    /// Picks triangles within `tolerance` pixels of the grid's and uploads them, in two `stages` of these names.
    /// `level` is as in [`Blocks::seen`].
    pub fn refine(
        &mut self,
        frame: &mut Frame<'_>,
        stages: [&'static str; 2],
        view: &View,
        tolerance: f32,
        level: impl Fn(f32) -> f32,
    ) -> Result<()> {
        let Some((adaptive, blocks)) = &self.thinning else { return Ok(()) };
        let mut indices = frame.cpu_stage(stages[0], || {
            // The margin holds what reaches into the picture from outside.
            let seen = self.seen.insert(blocks.seen(view, Vec2::splat(1.04), BASE, level));
            Ok(adaptive.triangles(view, seen, tolerance))
        })?;
        indices.extend(&self.sides);
        if self.indices.len() < indices.len() {
            self.indices = Buffer::new(frame.gpu(), "the ground's triangles", 3 * indices.len() / 2)?;
        }
        self.count = indices.len() as u32;
        frame.stage(stages[1], Queue::Graphics, |frame| frame.upload(&self.indices, &indices))
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        pass.draw_first(&self.indices, self.count)
    }
}
