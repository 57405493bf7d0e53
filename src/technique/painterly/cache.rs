//! The colours, normals and slopes of the blocks that the height field streams (section 4.1).

use anyhow::Result;

use super::terrain_sampler::TerrainSampler;
use crate::gpu::{Buffer, Frame, Gpu, Pass, Queue};
use crate::kit::height_field::BlockRows;

/// The buffers stay empty until the first block is streamed.
pub(super) struct BlockCache {
    colors: Buffer<u32>,
    shapes: Buffer<u32>,
}

impl BlockCache {
    pub fn new(gpu: &Gpu, samples: usize) -> Result<Self> {
        Ok(Self {
            colors: Buffer::new(gpu, "the cache's colours", samples)?,
            shapes: Buffer::new(gpu, "the cache's normals and slopes", samples)?,
        })
    }

    /// Computes and uploads the maps of `rows`. `samples` is the length of the height field's cache.
    pub fn fill(
        &mut self,
        frame: &mut Frame<'_>,
        sampler: &TerrainSampler,
        rows: BlockRows,
        samples: usize,
    ) -> Result<()> {
        if self.colors.is_empty() {
            *self = Self::new(frame.gpu(), samples)?;
        }
        let maps = frame.cpu_stage("painterly.maps", || Ok(sampler.maps(rows.corner, rows.size, 1)))?;
        frame.stage("painterly.upload", Queue::Compute, |frame| {
            frame.upload_at(&self.colors, rows.first, &maps.colors)?;
            frame.upload_at(&self.shapes, rows.first, &maps.shapes)
        })
    }

    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.read("cached_colors", &self.colors).read("cached_shapes", &self.shapes)
    }
}
