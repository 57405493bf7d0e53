//! A compute rasteriser for the depth of small triangles. It lists the large ones for an ordinary draw.
//!
//! The ground's visibility buffer is its depth alone, since a sample's depth gives its place on the ground. So 32-bit
//! atomics are enough, which every device has. Shaders use `glsl/kit/visibility_buffer.glsl`.

use anyhow::{Context, Result};
use glam::IVec2;

use super::triangle_list::TriangleList;
use crate::gpu::{Buffer, ComputePass, DrawPass, Frame, Gpu, Pass, Program, Target};

crate::shader_struct! {
    /// See `glsl/kit/subpixels.glsl`.
    #[derive(Default)]
    struct Samples { size: IVec2, subpixel: f32 }
}

pub(crate) struct VisibilityBuffer {
    depths: Buffer<u32>,
    samples: Samples,
    pub large: TriangleList,
}

impl VisibilityBuffer {
    /// For a mesh of so many indices.
    pub fn new(gpu: &Gpu, indices: usize) -> Result<Self> {
        let depths = Buffer::new(gpu, "the visibility buffer", 0)?;
        Ok(Self { depths, samples: Samples::default(), large: TriangleList::new(gpu, indices)? })
    }

    /// Rasterises into a `target` that has only a depth. `dispatch` completes a pass of `program`.
    ///
    /// Returns `true` if [`draw_large`](Self::draw_large) draws the rest. Otherwise the target or the list is too large
    /// for a buffer, and all triangles must be drawn.
    pub fn rasterise(
        &mut self,
        frame: &mut Frame<'_>,
        target: &Target,
        program: &Program,
        dispatch: impl Fn(Pass<'_, '_, ComputePass>) -> Result<()>,
    ) -> Result<bool> {
        let (gpu, count) = (frame.gpu(), target.size().element_product() as usize);
        if 4 * count as u64 > gpu.info().limits.storage_bytes {
            return Ok(false);
        }
        if self.depths.len() != count {
            self.depths = Buffer::new(gpu, "the visibility buffer", count)?;
        }
        let (depth, is_blank) =
            target.take_depth().context("a depth prepass needs a target with only a depth")?;
        if is_blank { frame.zero(&self.depths) } else { frame.copy_to_buffer(depth, &self.depths) }?;
        self.samples = Samples {
            size: target.size().as_ivec2(),
            subpixel: 0.5f32.powi(gpu.info().limits.subpixel_bits.min(8) as i32),
        };
        self.large.take_overflow();
        let fits = self.large.fill(frame, frame.is_live, |frame, large| {
            let pass = large.bind(frame.compute("rasterise small triangles", program));
            dispatch(pass.write("visibility", &self.depths).uniform("samples", &self.samples))
        })?;
        frame.copy_to_image(&self.depths, depth)?;
        Ok(fits)
    }

    /// Binds what `glsl/kit/subpixels.glsl` declares.
    pub fn bind_subpixels<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.uniform("samples", &self.samples)
    }

    pub fn draw_large(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        self.large.draw(pass)
    }
}
