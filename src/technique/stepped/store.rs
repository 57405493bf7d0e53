//! Vertex and index buffers that compute shaders append triangles to. They grow when they overflow.

use std::ops::Range;

use anyhow::{Result, ensure};
use glam::{Vec2, Vec3};

use super::field::Field;
use crate::gpu::{
    Buffer, ComputePass, DrawIndexedIndirect, DrawPass, Frame, Gpu, Pass, Prediction, Program, ShaderType,
    Target,
};

crate::shader_struct! {
    /// A vertex of a grid's steps. See `glsl/stepped/store.glsl`.
    pub(super) struct GridVertex { pub position: Vec3, pub face: i32 }

    /// A vertex of a mesh's steps.
    pub(super) struct MeshVertex { pub position: Vec3, pub face: i32, u: f32, normal: Vec3, pub color: Vec3, pub uv: Vec2 }

    struct TriangleRange { first: u32, count: u32 }

    struct Capacity { vertices: u32, indices: u32 }
}

/// The maximum number of input triangles in one dispatch. Vulkan guarantees 65,535 groups.
const CHUNK_TRIANGLES: u32 = 1 << 21;

/// The triangles made from a range of input triangles. Large terrain takes several, since buffers are limited.
pub(super) struct Chunk<V> {
    /// For a grid, whole rows of cells.
    pub triangles: Range<u32>,
    vertices: Buffer<V>,
    indices: Buffer<u32>,
    arguments: Buffer<DrawIndexedIndirect>,
    /// See `glsl/stepped/check_room.comp`.
    counts: Buffer<u32>,
}

pub(super) struct TriangleStore<V> {
    chunks: Vec<Chunk<V>>,
    /// Whether the chunks were large enough at the latest read-back.
    is_sized: bool,
    capacity_prediction: Prediction,
}

impl<V: ShaderType> TriangleStore<V> {
    pub fn new(gpu: &Gpu, field: &Field) -> Result<Self> {
        let (total, step) =
            (field.triangle_slots(), CHUNK_TRIANGLES / field.row_triangles() * field.row_triangles());
        let ranges = (0..total).step_by(step as usize).map(|first| first..total.min(first + step));
        let chunks = ranges.map(|range| Chunk::new(gpu, range, 0, 0)).collect::<Result<_>>()?;
        Ok(Self { chunks, is_sized: false, capacity_prediction: Prediction::default() })
    }

    /// Whether an earlier frame overflowed the buffers, so that they must be filled again.
    pub fn take_overflow(&mut self) -> bool {
        let has_overflowed = self.capacity_prediction.take_failure();
        self.is_sized &= !has_overflowed;
        has_overflowed
    }

    /// Empties each chunk and has `passes` fill it. One that overflows is enlarged or split, and filled again.
    ///
    /// Detecting an overflow takes a read-back; buffers for the worst case would be many times the usual size. A `live`
    /// frame does not wait for it, but predicts that the capacity which was enough before still is.
    pub fn fill(
        &mut self,
        frame: &mut Frame<'_>,
        field: &Field,
        live: bool,
        passes: impl Fn(&mut Frame<'_>, &Chunk<V>) -> Result<()>,
    ) -> Result<()> {
        let mut next = 0;
        while let Some(chunk) = self.chunks.get(next) {
            frame.upload(
                &chunk.arguments,
                &[DrawIndexedIndirect { instance_count: 1, ..Default::default() }],
            )?;
            frame.zero(&chunk.counts)?;
            frame.discard(&chunk.vertices);
            frame.discard(&chunk.indices);
            passes(frame, chunk)?;
            let capacity =
                Capacity { vertices: chunk.vertices.len() as u32, indices: chunk.indices.len() as u32 };
            frame
                .compute("check capacity", &Program::new(["stepped/check_room.comp"]))
                .write("arguments", &chunk.arguments)
                .write("counts", &chunk.counts)
                .push(capacity)
                .dispatch_over([1, 1])?;
            if live && self.is_sized {
                let fits =
                    move |counts: &[u32]| counts[0] <= capacity.vertices && counts[1] <= capacity.indices;
                frame.verify_later(&self.capacity_prediction, &chunk.counts, fits)?;
                next += 1;
                continue;
            }
            match chunk.replacements(frame, field)? {
                Some(larger) => drop(self.chunks.splice(next..=next, larger)),
                None => next += 1,
            }
        }
        self.is_sized = true;
        Ok(())
    }

    /// Draws each chunk with a pass that `bind` completes.
    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        program: &Program,
        target: &Target,
        bind: impl for<'p, 'f> Fn(Pass<'p, 'f, DrawPass<'p>>) -> Pass<'p, 'f, DrawPass<'p>>,
    ) -> Result<()> {
        self.chunks.iter().try_for_each(|chunk| {
            bind(frame.draw("draw stored", program, target))
                .vertices(&chunk.vertices)
                .draw_indexed_indirect(&chunk.indices, &chunk.arguments)
        })
    }

    /// Every triangle, in no fixed order.
    pub fn download(&self, frame: &mut Frame<'_>) -> Result<Vec<[V; 3]>> {
        let mut triangles = Vec::new();
        for chunk in &self.chunks {
            let [vertices, indices] = chunk.counts(frame)?;
            let (vertices, indices) =
                (frame.download(&chunk.vertices, vertices)?, frame.download(&chunk.indices, indices)?);
            triangles.extend(
                indices
                    .as_chunks::<3>()
                    .0
                    .iter()
                    .map(|triangle| triangle.map(|index| vertices[index as usize])),
            );
        }
        Ok(triangles)
    }
}

impl<V: ShaderType> Chunk<V> {
    fn new(gpu: &Gpu, triangles: Range<u32>, vertices: usize, indices: usize) -> Result<Self> {
        Ok(Self {
            triangles,
            vertices: Buffer::new(gpu, "the steps' vertices", vertices)?,
            indices: Buffer::new(gpu, "the steps' triangles", indices)?,
            arguments: Buffer::new(gpu, "draw arguments", 1)?,
            counts: Buffer::new(gpu, "the steps' counts", 2)?,
        })
    }

    /// Binds what `store.glsl` declares.
    pub fn bind<'p, 'f>(&self, pass: Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass> {
        pass.write("vertices", &self.vertices)
            .write("indices", &self.indices)
            .write("arguments", &self.arguments)
            .write("vertex_count", &self.counts)
            .push(TriangleRange { first: self.triangles.start, count: self.triangles.len() as u32 })
    }

    /// The numbers of vertices and indices of the last tessellation, including any that did not fit.
    fn counts(&self, frame: &mut Frame<'_>) -> Result<[usize; 2]> {
        let counts = frame.download(&self.counts, 2)?;
        Ok([counts[0] as usize, counts[1] as usize])
    }

    /// `None` if all steps fitted; else a larger chunk, or two halves, to try in its place.
    fn replacements(&self, frame: &mut Frame<'_>, field: &Field) -> Result<Option<Vec<Self>>> {
        let (gpu, [vertices, indices]) = (frame.gpu(), self.counts(frame)?);
        if vertices <= self.vertices.len() && indices <= self.indices.len() {
            return Ok(None);
        }
        // 25% of headroom keeps animated data from overflowing the buffers in every frame.
        let (vertices, indices) = (
            (vertices + vertices / 4).max(self.vertices.len()),
            (indices + indices / 4).max(self.indices.len()),
        );
        if (vertices * size_of::<V>()).max(indices * size_of::<u32>()) as u64
            <= gpu.info().limits.storage_bytes
        {
            return Ok(Some(vec![Self::new(gpu, self.triangles.clone(), vertices, indices)?]));
        }
        let (Range { start, end }, row) = (self.triangles.clone(), field.row_triangles());
        let middle = start + (end - start) / row / 2 * row;
        ensure!(
            middle > start,
            "the steps of one row of the terrain exceed the device's largest buffer; use fewer levels"
        );
        Ok(Some(vec![Self::new(gpu, start..middle, 0, 0)?, Self::new(gpu, middle..end, 0, 0)?]))
    }
}
