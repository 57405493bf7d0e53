//! `stepped.tessellation = geometry`: the paper's method.

use anyhow::Result;

use super::field::Field;
use super::shading::Shading;
use super::steepest;
use crate::gpu::{Buffer, DrawIndexedIndirect, Feature, Frame, Gpu, Queue};
use crate::kit::Cached;
use crate::technique::Canvas;

pub(super) struct Geometry {
    arguments: Buffer<DrawIndexedIndirect>,
    /// The slabs that one invocation emits at most.
    slabs: u32,
    planned: Cached<(u64, u32)>,
}

/// The longest strip for this many slabs: a pair to begin with, one of them repeated, the middle corner, and
/// four per wall. Where one invocation does all the slabs, the last has no wall and the first no pair.
fn vertices(slabs: u32) -> u32 {
    4 * slabs + 4
}

impl Geometry {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        gpu.require(Feature::GeometryShaders, "stepped.tessellation=geometry")?;
        Ok(Self { arguments: Buffer::new(gpu, "draw arguments", 1)?, slabs: 1, planned: Cached::default() })
    }

    /// Sizes the shader's output to the steepest triangle, since unused room costs time too. Past the
    /// device's limit, more instances are drawn.
    pub fn plan(&mut self, frame: &mut Frame<'_>, field: &Field, recompute: bool) -> Result<()> {
        let limits = frame.gpu().info().limits;
        let components = if field.grid_size().is_some() { 8 } else { 17 };
        let capacity = limits.geometry_vertices.min(limits.geometry_components / components);
        self.slabs = field.roughness.most_slabs(&field.levels).min((capacity - vertices(0)) / 4);
        self.planned.update((field.version, self.slabs), recompute, || {
            frame.stage("stepped.field", Queue::Compute, |frame| {
                let once = DrawIndexedIndirect {
                    index_count: field.indices().len().try_into()?,
                    instance_count: 1,
                    ..Default::default()
                };
                frame.upload(&self.arguments, &[once])?;
                steepest::of_triangles(frame, field, &self.arguments, self.slabs)
            })
        })?;
        Ok(())
    }

    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        field: &Field,
        shading: &Shading,
        canvas: &Canvas,
    ) -> Result<()> {
        let program = (shading
            .program(field, ["stepped/geometry.vert", "stepped/geometry.geom", "stepped/steps.frag"]))
        .define("SLABS", self.slabs)
        .define("MAX_VERTICES", vertices(self.slabs));
        shading
            .bind(frame.draw("tessellate and draw", &program, &canvas.target), field, &canvas.view)
            .draw_indexed_indirect(field.indices(), &self.arguments)
    }
}
