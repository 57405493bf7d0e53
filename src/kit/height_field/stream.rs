//! A terrain of any size: an overview of all of it, and a cache of blocks in full detail that follows the camera.

use std::sync::Arc;

use anyhow::{Result, ensure};
use glam::{IVec2, Vec2};
use rayon::prelude::*;

use super::block_window::BlockWindow;
use super::upload::device_height;
use super::{BLOCK_SIDE, BlockRows, GridTransform, Level, UPLOAD_STAGE};
use crate::geo::Raster;
use crate::gpu::{Buffer, Format, Frame, Gpu, Image, Pass, Program, Queue};
use crate::scene::Terrain;

/// The most samples along a side of the overview. A smaller terrain is its own overview.
const OVERVIEW_SIDE: u32 = 2048;

crate::shader_struct! {
    /// See `kit/height_field.glsl`.
    struct Streaming { overview_level: i32, cache_side: i32 }
}

/// Level 0 of a terrain's grid, of which the device holds only a bounded part.
///
/// `terrain_height` in `kit/height_field.glsl` reads the cache where a block has arrived, and else interpolates the
/// overview. A technique can stream maps of its own beside the heights: [`follow`](Self::follow) says which rows are
/// due, and `terrain_cache_index` finds a sample in buffers of [`cache_len`](Self::cache_len).
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// # use hachure::{geo::Raster, scene::{Surface, Terrain}};
/// use hachure::kit::height_field::StreamedHeightField;
///
/// let strip = Raster::from_fn([5000, 8].into(), Some(10.0), |column, _| column as f32);
/// let terrain = Terrain::new(Surface::Grids(vec![strip]), &Default::default())?.into();
/// let mut field = StreamedHeightField::new(&gpu, &terrain, 3)?;
/// let arrived = frames.record(|frame| {
///     frame.stage("example", Queue::Compute, |frame| {
///         field.load(frame)?;
///         field.follow(frame, [2500.0, 4.0].into(), 4)
///     })
/// })?;
/// assert!(field.overview_level() > 0 && field.transform().size.x == 5000);
/// assert_eq!(arrived.iter().map(|rows| rows.size.y).sum::<i32>(), 4);
/// # anyhow::Ok(())
/// ```
pub struct StreamedHeightField {
    level: Level,
    streaming: Streaming,
    overview: Image,
    window: BlockWindow,
    /// The block that each slot holds whole.
    blocks: Buffer<IVec2>,
    /// Empty until the first rows are due.
    heights: Buffer<f32>,
}

impl StreamedHeightField {
    /// With a cache of `cache_side` x `cache_side` blocks. [`load`](Self::load) must follow.
    ///
    /// # Errors
    /// If the terrain is a mesh, `cache_side` is not from 3 to 16, or the device is out of memory.
    pub fn new(gpu: &Gpu, terrain: &Arc<Terrain>, cache_side: u32) -> Result<Self> {
        ensure!((3..=16).contains(&cache_side), "a cache has from 3 to 16 blocks a side, not {cache_side}");
        let level = Level::whole(terrain)?;
        let size = level.transform.size;
        let overview_level = match size.max_element() {
            ..OVERVIEW_SIDE => 0,
            side => (side.next_power_of_two() / OVERVIEW_SIDE).ilog2().max(1),
        };
        // One more sample repeats the edge, for the cells between the last two.
        let overview_size = (((size - 1) >> overview_level) + 2).min(size).min([OVERVIEW_SIDE; 2].into());
        Ok(Self {
            streaming: Streaming { overview_level: overview_level as i32, cache_side: cache_side as i32 },
            overview: Image::new(gpu, "the overview's heights", overview_size, Format::Float)?,
            window: BlockWindow::new(cache_side as i32, size.as_ivec2()),
            blocks: Buffer::new(gpu, "the cache's blocks", cache_side.pow(2) as usize)?,
            heights: Buffer::new(gpu, "the cache's heights", 0)?,
            level,
        })
    }

    /// Where its samples lie in the world.
    pub fn transform(&self) -> GridTransform {
        self.level.transform
    }

    /// Its heights on the host.
    pub fn grid(&self) -> &Raster {
        &self.level.grids()[0]
    }

    /// The overview holds every 2^level-th sample. At 0 it holds all, and nothing is streamed.
    pub fn overview_level(&self) -> u32 {
        self.streaming.overview_level as u32
    }

    /// The samples that the cache has room for.
    pub fn cache_len(&self) -> usize {
        (self.streaming.cache_side as usize * BLOCK_SIDE as usize).pow(2)
    }

    /// How many samples from the focus the cache can be relied on; `None` if the device can hold the whole terrain.
    pub fn reach(&self) -> Option<f32> {
        self.window.reach().filter(|_| self.overview_level() > 0)
    }

    /// Uploads the overview, and empties the cache.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn load(&mut self, frame: &mut Frame<'_>) -> Result<()> {
        self.window.clear();
        let heights = self.samples(IVec2::ZERO, self.overview.size().as_ivec2(), 1 << self.overview_level());
        frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
            frame.upload_image(&self.overview, 0, &heights)?;
            frame.upload(&self.blocks, &self.window.table())
        })
    }

    /// Centres the cache on the column and row `focus`, and uploads up to `budget` rows of blocks, the nearest first.
    /// Returns those rows.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn follow(&mut self, frame: &mut Frame<'_>, focus: Vec2, budget: u32) -> Result<Vec<BlockRows>> {
        let budget = if self.overview_level() > 0 { i32::try_from(budget).unwrap_or(i32::MAX) } else { 0 };
        let due = self.window.follow(focus, budget);
        if due.is_empty() {
            return Ok(due);
        }
        if self.heights.is_empty() {
            self.heights = Buffer::new(frame.gpu(), "the cache's heights", self.cache_len())?;
        }
        frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
            for rows in &due {
                frame.upload_at(&self.heights, rows.first, &self.samples(rows.corner, rows.size, 1))?;
            }
            frame.upload(&self.blocks, &self.window.table())
        })?;
        Ok(due)
    }

    /// Adds the macros by which `kit/height_field.glsl` reads the cache.
    pub fn define(&self, program: Program) -> Program {
        program.flag("TERRAIN_STREAMED", self.overview_level() > 0)
    }

    /// Binds what `kit/height_field.glsl` declares, but for the normal map and the rim.
    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.uniform("terrain", &self.transform())
            .uniform("terrain_streaming", &self.streaming)
            .read("terrain_heights", &self.overview)
            .read("terrain_blocks", &self.blocks)
            .read("terrain_cache", &self.heights)
    }

    /// A rectangle of `size` heights that lie `stride` apart from `corner` on. Past the edge it repeats the edge.
    fn samples(&self, corner: IVec2, size: IVec2, stride: i32) -> Vec<f32> {
        let (grid, mut heights) = (self.grid(), vec![0.0; size.element_product() as usize]);
        heights.par_chunks_mut(size.x as usize).enumerate().for_each(|(y, row)| {
            for (x, height) in row.iter_mut().enumerate() {
                let at = (corner + IVec2::new(x as i32, y as i32) * stride).as_uvec2().min(grid.size - 1);
                *height = device_height(grid.at(at.x, at.y));
            }
        });
        heights
    }
}
