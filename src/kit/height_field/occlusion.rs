//! Frustum and occlusion culling of blocks of cells, on the device.
//!
//! A block is hidden if it lies under the horizon of nearer ground. The horizon is kept in a polar grid around the eye,
//! as the least slope at which a line of sight clears all that lies within each ring.

use anyhow::Result;
use glam::{IVec2, Vec2};
use rayon::prelude::*;

use super::upload::VOID;
use super::{GridTransform, HeightField};
use crate::geo::range_of;
use crate::gpu::{Buffer, ComputePass, DispatchIndirect, Frame, Pass, Program};
use crate::scene::View;

/// The most blocks along a side, and the fewest cells along a block.
const MAX_BLOCKS: u32 = 96;
const MIN_BLOCK_SIDE: u32 = 4;
/// The directions around the eye in which the horizon is kept.
const BEARINGS: u32 = 2048;

/// Heights on the samples of a height field. The ground that is drawn lies between them.
pub(crate) struct Surfaces<'a> {
    pub heights: Vec<&'a [f32]>,
    /// The height at z = 0, and world units per unit of height.
    pub lowest: f32,
    pub z_scale: f32,
}

crate::shader_struct! {
    /// Where a pixel is `p` long, the ground lies at `log2(per_pixel * p)` among the surfaces, within `range`.
    #[derive(Default)]
    pub(crate) struct SurfaceLod { pub per_pixel: f32, pub range: Vec2 }

    /// See `kit/height_field/visibility.glsl`.
    pub(super) struct Blocks { pub counts: IVec2, pub side_log: i32 }

    /// See `kit/height_field/blocks.glsl`.
    struct Horizon { lod_per_pixel: f32, lod_range: Vec2, nearest: f32, rings: i32 }
}

pub(super) struct Occlusion {
    pub(super) blocks: Blocks,
    /// For each surface and block: the lowest z in the circle around it, or `VOID` if that has a gap, and its highest.
    ranges: Buffer<Vec2>,
    horizon: Buffer<u32>,
    /// For each block, 1 if it may be seen.
    pub(super) visible: Buffer<u32>,
    /// Those blocks in any order, and the dispatch over their cells.
    listed: Buffer<u32>,
    groups: Buffer<DispatchIndirect>,
}

impl Occlusion {
    pub fn new(frame: &mut Frame<'_>, field: &HeightField, surfaces: &Surfaces<'_>) -> Result<Self> {
        let (transform, voids) = (field.transform(), &field.grid().values);
        let side =
            transform.size.max_element().div_ceil(MAX_BLOCKS).max(MIN_BLOCK_SIDE).next_power_of_two() as i32;
        let (counts, beyond) = (((transform.size.as_ivec2() + side - 2) / side).max(IVec2::ONE), side / 4);
        let range = |heights: &[f32], block: i32| {
            let first = IVec2::new(block % counts.x, block / counts.x) * side;
            // The least and the greatest height within `margin` of the block, and whether any there is missing.
            let around = |margin: i32, values: &[f32]| {
                let [from, to] = [first - margin, first + side + margin + 1];
                let [low, high] =
                    [from, to].map(|at| at.clamp(IVec2::ZERO, transform.size.as_ivec2()).as_usizevec2());
                let rows = (low.y..high.y)
                    .map(|y| range_of(&values[y * transform.size.x as usize..][low.x..high.x]));
                let start = (f32::INFINITY, f32::NEG_INFINITY, (high - low).as_ivec2() != to - from);
                rows.fold(start, |a, b| (a.0.min(b.0), a.1.max(b.1), a.2 | b.2))
            };
            let z = |height: f32| (height - surfaces.lowest) * surfaces.z_scale;
            // A surface may have heights in the voids, where they only widen the range.
            let has_ground = around(0, voids).1.is_finite();
            Vec2::new(
                if around(beyond, voids).2 { VOID } else { z(around(beyond, heights).0) },
                if has_ground { z(around(0, heights).1) } else { VOID },
            )
        };
        let count = counts.element_product();
        let ranges: Vec<Vec2> = (0..surfaces.heights.len() as i32 * count)
            .into_par_iter()
            .map(|index| range(surfaces.heights[(index / count) as usize], index % count))
            .collect();
        let (gpu, blocks) = (frame.gpu(), Blocks { counts, side_log: side.ilog2() as i32 });
        Ok(Self {
            ranges: frame.buffer_from("the blocks' heights", &ranges)?,
            // A last row marks the bearings in which anything stands.
            horizon: Buffer::new(gpu, "the horizon", (BEARINGS * (blocks.rings(transform) + 1)) as usize)?,
            visible: Buffer::new(gpu, "the blocks in view", count as usize)?,
            listed: Buffer::new(gpu, "the list of blocks in view", count as usize)?,
            groups: Buffer::new(gpu, "the dispatch over the blocks in view", 1)?,
            blocks,
        })
    }

    /// Finds the blocks that `view` may see: by the frustum and, `with_horizon`, by occlusion.
    pub fn update(
        &self,
        frame: &mut Frame<'_>,
        field: &HeightField,
        view: &View,
        lod: SurfaceLod,
        with_horizon: bool,
    ) -> Result<()> {
        let (transform, blocks) = (field.transform(), self.blocks);
        let span = blocks.side(transform) * blocks.counts.as_vec2();
        let horizon = Horizon {
            lod_per_pixel: lod.per_pixel,
            lod_range: lod.range,
            nearest: ((transform.origin + span / 2.0).distance(view.eye.truncate()) - span.length() / 2.0)
                .max(0.0),
            rings: blocks.rings(transform) as i32,
        };
        let program = |file| Program::new([file]).define("BEARINGS", BEARINGS);
        let pass = |frame: &mut Frame<'_>, name, program: Program, is_test: bool| {
            let pass = field
                .bind(frame.compute(name, &program))
                .uniform("view", view)
                .uniform("blocks", &blocks)
                .read("block_ranges", &self.ranges)
                .push(horizon);
            let pass = if is_test {
                pass.read("slopes", &self.horizon)
                    .overwrite("visible_blocks", &self.visible)
                    .overwrite("listed_blocks", &self.listed)
                    .write("block_groups", &self.groups)
            } else {
                pass.write("slopes", &self.horizon)
            };
            pass.dispatch_over(blocks.counts.as_uvec2())
        };
        let along = (1 << blocks.side_log) / self.group_side();
        frame.upload(&self.groups, &[DispatchIndirect { x: 0, y: along, z: along }])?;
        // In parallel projection, and from under the block, only the frustum culls.
        let has_horizon = with_horizon && view.viewer.w > 0.0 && view.eye.z > super::BLOCK_BASE;
        if has_horizon {
            frame.zero(&self.horizon)?;
            pass(frame, "raise horizon", program("kit/height_field/raise_horizon.comp"), false)?;
            frame
                .compute(
                    "sweep horizon",
                    &program("kit/height_field/sweep_horizon.comp").define("RINGS", horizon.rings),
                )
                .write("slopes", &self.horizon)
                .dispatch_jobs(BEARINGS)?;
        }
        pass(
            frame,
            "cull blocks",
            program("kit/height_field/cull_blocks.comp").flag("HORIZON", has_horizon),
            true,
        )
    }

    /// The cells along a group of `kit/height_field/rasterise.glsl`.
    pub fn group_side(&self) -> u32 {
        1 << self.blocks.side_log.min(4)
    }

    /// Dispatches `pass` over the cells of the blocks that may be seen.
    pub fn dispatch_over_cells(&self, pass: Pass<'_, '_, ComputePass>) -> Result<()> {
        pass.read("listed_blocks", &self.listed).dispatch_indirect(&self.groups, 0)
    }

    /// Binds what `kit/height_field/visibility.glsl` declares.
    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.uniform("blocks", &self.blocks).read("visible_blocks", &self.visible)
    }
}

impl Blocks {
    /// Of one block, in the world.
    fn side(self, transform: GridTransform) -> Vec2 {
        transform.step * (1 << self.side_log) as f32
    }

    /// How many rings, each as wide as a block's radius, cover all blocks from anywhere.
    fn rings(self, transform: GridTransform) -> u32 {
        let side = self.side(transform);
        (2.0 * (side * self.counts.as_vec2()).length() / side.length()) as u32 + 2
    }
}
