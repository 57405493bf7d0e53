//! An index buffer that a compute shader fills, with `glsl/kit/triangle_list.glsl`. It grows until the triangles fit.

use anyhow::Result;

use crate::gpu::{Buffer, ComputePass, DrawIndexedIndirect, DrawPass, Frame, Gpu, Pass, Prediction};

/// The indices that there is room for at first. A grid of up to 1025² samples can never need more.
const INITIAL_CAPACITY: usize = 6 << 20;

pub(crate) struct TriangleList {
    pub indices: Buffer<u32>,
    pub arguments: Buffer<DrawIndexedIndirect>,
    /// The indices that the latest list has, or would have with more room.
    count: Buffer<u32>,
    /// The most indices that a list can have.
    most: usize,
    /// Whether `indices` had room the last time that the host knew.
    is_sized: bool,
    has_capacity: Prediction,
}

impl TriangleList {
    pub fn new(gpu: &Gpu, most: usize) -> Result<Self> {
        Ok(Self {
            indices: Buffer::new(gpu, "the ground's triangles", most.min(INITIAL_CAPACITY))?,
            arguments: Buffer::new(gpu, "the ground's draw", 1)?,
            count: Buffer::new(gpu, "the ground's count", 1)?,
            most,
            is_sized: false,
            has_capacity: Prediction::default(),
        })
    }

    /// Whether a read-back has shown that an earlier frame's list did not fit.
    pub fn take_overflow(&mut self) -> bool {
        let has_overflowed = self.has_capacity.take_failure();
        self.is_sized &= !has_overflowed;
        has_overflowed
    }

    /// Empties it and records `passes`, again with more room until their triangles fit. `false` if no buffer that a
    /// shader can write holds them. A `live` frame predicts that the room which was enough before still is.
    pub fn fill(
        &mut self,
        frame: &mut Frame<'_>,
        live: bool,
        passes: impl Fn(&mut Frame<'_>, &Self) -> Result<()>,
    ) -> Result<bool> {
        loop {
            frame.zero(&self.count)?;
            frame.upload(
                &self.arguments,
                &[DrawIndexedIndirect { instance_count: 1, ..Default::default() }],
            )?;
            passes(frame, self)?;
            let capacity = self.indices.len();
            if capacity == self.most {
                return Ok(true);
            }
            if live && self.is_sized {
                frame.verify_later(&self.has_capacity, &self.count, move |count| {
                    count[0] as usize <= capacity
                })?;
                return Ok(true);
            }
            let count = frame.download(&self.count, 1)?[0] as usize;
            let limit = (frame.gpu().info().limits.storage_bytes as usize / size_of::<u32>()).min(self.most);
            self.is_sized = count <= capacity;
            if self.is_sized || count > limit {
                return Ok(self.is_sized);
            }
            self.indices =
                Buffer::new(frame.gpu(), "the ground's triangles", (count + count / 2).min(limit))?;
        }
    }

    pub fn bind<'p, 'f>(&self, pass: Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass> {
        pass.overwrite("indices", &self.indices)
            .write("arguments", &self.arguments)
            .write("count", &self.count)
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        pass.draw_indexed_indirect(&self.indices, &self.arguments)
    }
}
