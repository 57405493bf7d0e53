//! Tile classification: a compute shader sorts the screen's tiles into lists, and each list is drawn indirectly, so
//! that a costly shader runs only where it is needed.

use anyhow::Result;
use glam::{UVec2, Vec2};

use crate::gpu::{Buffer, ComputePass, DrawIndirect, DrawPass, Frame, Gpu, Pass, Program};

crate::shader_struct! {
    struct Tiling { side: Vec2 }
    struct Tiles { counts: UVec2 }
}

/// A compute shader fills the lists with `glsl/kit/tile_classification.glsl`, and [`VERTEX`](Self::VERTEX) draws one.
pub(crate) struct TileClassification {
    screen_tiles: Buffer<u32>,
    draws: Buffer<DrawIndirect>,
    counts: UVec2,
    tiling: Tiling,
}

impl TileClassification {
    pub const VERTEX: &str = "kit/tile_classification.vert";

    pub fn new(gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            screen_tiles: Buffer::new(gpu, "screen tiles", 0)?,
            draws: Buffer::new(gpu, "the screen tiles' draws", 0)?,
            counts: UVec2::ZERO,
            tiling: Tiling { side: Vec2::ZERO },
        })
    }

    /// Starts `lists` empty lists of tiles of `side` samples, on a target of `size`.
    pub fn clear(&mut self, frame: &mut Frame<'_>, size: UVec2, side: u32, lists: u32) -> Result<()> {
        (self.counts, self.tiling.side) =
            (size.map(|length| length.div_ceil(side)), 2.0 * side as f32 / size.as_vec2());
        let each = self.counts.element_product();
        if self.screen_tiles.len() < (lists * each) as usize || self.draws.len() < lists as usize {
            self.screen_tiles = Buffer::new(frame.gpu(), "screen tiles", (lists * each) as usize)?;
            self.draws = Buffer::new(frame.gpu(), "the screen tiles' draws", lists as usize)?;
        }
        let empty = |list: u32| DrawIndirect {
            instance_count: 1,
            first_vertex: 6 * each * list,
            ..DrawIndirect::default()
        };
        frame.upload(&self.draws, &Vec::from_iter((0..lists).map(empty)))
    }

    /// Runs `pass` with one invocation for each tile.
    pub fn fill(&self, pass: Pass<'_, '_, ComputePass>) -> Result<()> {
        pass.write("screen_tiles", &self.screen_tiles).write("draws", &self.draws).dispatch_over(self.counts)
    }

    /// Runs `pass` with one subgroup for each tile, row by row.
    pub fn fill_by_subgroups(&self, pass: Pass<'_, '_, ComputePass>) -> Result<()> {
        pass.write("screen_tiles", &self.screen_tiles)
            .write("draws", &self.draws)
            .dispatch_jobs(self.counts.element_product())
    }

    /// Makes `lists` lists. A tile's element of `flags` is 1 more than the number of its list, or 0 for none.
    pub fn list_flagged(
        &mut self,
        frame: &mut Frame<'_>,
        size: UVec2,
        side: u32,
        lists: u32,
        flags: &Buffer<u32>,
    ) -> Result<()> {
        self.clear(frame, size, side, lists)?;
        let program = Program::new(["kit/flagged_tiles.comp"]);
        self.fill(
            frame.compute("list tiles", &program).read("flags", flags).push(Tiles { counts: self.counts }),
        )
    }

    /// Each entry's list, column and row, sorted.
    pub fn download(&self, frame: &mut Frame<'_>) -> Result<Vec<[u32; 3]>> {
        let tiles = frame.download(&self.screen_tiles, self.screen_tiles.len())?;
        let mut entries = Vec::new();
        for (list, draw) in (0..).zip(frame.download(&self.draws, self.draws.len())?) {
            let own = tiles.iter().skip(draw.first_vertex as usize / 6).take(draw.vertex_count as usize / 6);
            entries.extend(own.map(|tile| [list, tile & 0xffff, tile >> 16]));
        }
        entries.sort_unstable();
        Ok(entries)
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>, list: usize) -> Result<()> {
        pass.read("screen_tiles", &self.screen_tiles)
            .uniform("tiling", &self.tiling)
            .draw_indirect_at(&self.draws, list)
    }
}
