//! Stream compaction on the device: from the items that a shader keeps to their indices, in order.

use anyhow::Result;
use glam::UVec2;

use crate::gpu::{
    Buffer, ComputePass, DispatchIndirect, DrawIndexedIndirect, DrawIndirect, Frame, Gpu, Pass, Program,
};

/// Items come in runs of this many, and runs in groups of this many.
pub(crate) const RUN: u32 = 64;

crate::shader_struct! {
    struct Runs { runs: u32 }
}

/// What marks the items of one run.
#[derive(Clone, Copy)]
pub(crate) enum Marking {
    ByInvocation,
    BySubgroup,
}

pub(crate) struct Compaction {
    /// The indices of the items that were kept, and their number.
    pub order: Buffer<u32>,
    pub total: Buffer<u32>,
    /// The arguments that give each of them a point, a quad, or an invocation in groups of 64.
    pub points: Buffer<DrawIndirect>,
    pub quads: Buffer<DrawIndexedIndirect>,
    pub dispatch: Buffer<DispatchIndirect>,
    masks: Buffer<UVec2>,
    group_counts: Buffer<u32>,
}

impl Compaction {
    /// For up to `runs` runs.
    pub fn new(gpu: &Gpu, runs: u32) -> Result<Self> {
        Ok(Self {
            order: Buffer::new(gpu, "the strokes' order", (runs * RUN) as usize)?,
            total: Buffer::new(gpu, "the number of strokes", 1)?,
            points: Buffer::new(gpu, "the draw of points", 1)?,
            quads: Buffer::new(gpu, "the draw of quads", 1)?,
            dispatch: Buffer::new(gpu, "the dispatch over strokes", 1)?,
            masks: Buffer::new(gpu, "the strokes that are kept", runs as usize)?,
            group_counts: Buffer::new(gpu, "counts of strokes", runs.div_ceil(RUN) as usize)?,
        })
    }

    /// Runs the pass `name` of `program`, which `bind` completes, over `runs`. Its shader includes
    /// `kit/strokes/compaction.glsl`. With `instanced`, each quad is an instance.
    pub fn run(
        &self,
        frame: &mut Frame<'_>,
        (name, program, marking): (&'static str, &Program, Marking),
        runs: u32,
        instanced: bool,
        bind: impl for<'p, 'f> FnOnce(Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass>,
    ) -> Result<()> {
        frame.zero(&self.group_counts)?;
        let pass = bind(frame.compute(name, program))
            .overwrite("masks", &self.masks)
            .write("group_counts", &self.group_counts)
            .push(Runs { runs });
        match marking {
            Marking::ByInvocation => pass.dispatch_over([runs, 1])?,
            Marking::BySubgroup => pass.dispatch_jobs(runs)?,
        }
        frame
            .compute("pack", &Program::new(["kit/strokes/pack.comp"]).flag("INSTANCED", instanced))
            .read("masks", &self.masks)
            .read("group_counts", &self.group_counts)
            .overwrite("order", &self.order)
            .overwrite("total", &self.total)
            .overwrite("points", &self.points)
            .overwrite("quads", &self.quads)
            .overwrite("dispatch", &self.dispatch)
            .push(Runs { runs })
            .dispatch_jobs(runs.max(1))
    }
}
