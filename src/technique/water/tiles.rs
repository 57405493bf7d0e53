//! Tile classification of a level surface: dry tiles are left out, and open water takes a shader with no marks.

use anyhow::Result;
use glam::{UVec2, Vec2};

use crate::gpu::{Buffer, ComputePass, DrawPass, Frame, Gpu, Image, Pass, Program, Queue};
use crate::kit::Cached;
use crate::kit::tile_classification::TileClassification;

/// The tiles along the chart's longer side. More would follow the shore better, and be too small on the screen.
const TILES: u32 = 32;

crate::shader_struct! {
    /// See `glsl/water/tiles.glsl`.
    struct Plane { half_size: Vec2, counts: UVec2, side: u32 }
}

/// The lists, as `glsl/water/classify_tiles.comp` numbers them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Waters {
    Inshore,
    Open,
}

pub(super) struct WaterTiles {
    plane: Plane,
    /// Each tile's least and greatest distance from the shore.
    ranges: Buffer<Vec2>,
    measured: Cached<u64>,
    lists: TileClassification,
}

impl WaterTiles {
    /// For a chart of `size`, and a plane that reaches `half_size` from the world's origin.
    pub fn new(gpu: &Gpu, size: UVec2, half_size: Vec2) -> Result<Self> {
        let side = size.max_element().div_ceil(TILES);
        let counts = size.map(|length| length.div_ceil(side));
        Ok(Self {
            plane: Plane { half_size, counts, side },
            ranges: Buffer::new(
                gpu,
                "the tiles' distances from the shore",
                counts.element_product() as usize,
            )?,
            measured: Cached::default(),
            lists: TileClassification::new(gpu)?,
        })
    }

    /// Measures the tiles in the analysis's `fields`, unless that `version` of them has been.
    pub fn measure(&mut self, frame: &mut Frame<'_>, fields: &Image, version: u64) -> Result<()> {
        let program = Program::new(["water/measure_tiles.comp"]);
        let pass = |frame: &mut Frame<'_>| {
            let pass = frame.compute("measure tiles", &program).read("fields", fields).push(self.plane);
            pass.overwrite("ranges", &self.ranges).dispatch_jobs(self.ranges.len() as u32)
        };
        self.measured.update(version, false, || frame.stage("water.tiles", Queue::Compute, pass)).map(drop)
    }

    /// Fills the lists for a view, in a pass of `program` that `bind` completes.
    pub fn classify(
        &mut self,
        frame: &mut Frame<'_>,
        program: &Program,
        bind: impl for<'p, 'f> Fn(Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass>,
    ) -> Result<()> {
        self.lists.clear(frame, self.plane.counts, 1, 2)?;
        self.lists.fill(
            bind(frame.compute("classify tiles", program)).read("ranges", &self.ranges).push(self.plane),
        )
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>, waters: Waters) -> Result<()> {
        self.lists.draw(pass.push(self.plane), waters as usize)
    }
}
