//! The N x N blocks of a large terrain that are on the device (section 4.1).

use anyhow::Result;
use glam::{IVec2, Vec2};

use super::survey::Survey;
use crate::gpu::{Buffer, Frame, Gpu, Pass, Queue};

/// The side of a block, in samples.
pub(super) const BLOCK: i32 = 1024;

/// Rows of a block to bring into a slot.
#[derive(Clone, Debug, PartialEq)]
struct Job {
    slot: usize,
    block: IVec2,
    rows: std::ops::Range<i32>,
}

/// Which blocks belong in the cache, and how far each has come.
struct Window {
    side: i32,
    /// The terrain's size in blocks.
    blocks: IVec2,
    corner: IVec2,
    /// Each slot's block, and the number of its rows that are there.
    slots: Vec<(IVec2, i32)>,
}

impl Window {
    fn new(side: i32, terrain: IVec2) -> Self {
        let slots = vec![(IVec2::NEG_ONE, 0); (side * side) as usize];
        Self { side, blocks: (terrain + BLOCK - 1) / BLOCK, corner: IVec2::ZERO, slots }
    }

    /// The blocks on each side of the central two, or of the central one if the side is odd.
    fn rim(&self) -> i32 {
        (self.side - 1) / 2
    }

    /// Moves just far enough to have the sample `reference` in its centre, and hands out up to `budget` rows,
    /// of the nearest blocks first.
    fn follow(&mut self, reference: Vec2, mut budget: i32) -> Vec<Job> {
        let at = reference.clamp(Vec2::ZERO, (self.blocks * BLOCK).as_vec2()) / BLOCK as f32;
        let corner =
            self.corner.clamp(at.as_ivec2() + self.rim() + 1 - self.side, at.as_ivec2() - self.rim());
        self.corner = corner.min(self.blocks - self.side).max(IVec2::ZERO);
        let mut wanted: Vec<_> = (0..self.side * self.side)
            .map(|index| self.corner + IVec2::new(index % self.side, index / self.side))
            .filter(|block| block.cmplt(self.blocks).all())
            .collect();
        wanted.sort_by_key(|block| (block.as_vec2() + 0.5).distance_squared(at).to_bits());
        let mut jobs = Vec::new();
        for block in wanted {
            let slot = (block.y % self.side * self.side + block.x % self.side) as usize;
            let done = if self.slots[slot].0 == block { self.slots[slot].1 } else { 0 };
            let rows = done..BLOCK.min(done.saturating_add(budget));
            if !rows.is_empty() {
                budget -= rows.end - done;
                self.slots[slot] = (block, rows.end);
                jobs.push(Job { slot, block, rows });
            }
        }
        jobs
    }

    /// The block that each slot holds whole.
    fn table(&self) -> Vec<IVec2> {
        self.slots.iter().map(|&(block, rows)| if rows == BLOCK { block } else { IVec2::NEG_ONE }).collect()
    }
}

pub(super) struct Cache {
    window: Window,
    blocks: Buffer<IVec2>,
    heights: Buffer<f32>,
    colors: Buffer<u32>,
    shapes: Buffer<u32>,
}

impl Cache {
    pub fn new(gpu: &Gpu, side: u32, terrain: IVec2) -> Result<Self> {
        let slots = (side * side) as usize;
        let samples = slots * (BLOCK * BLOCK) as usize;
        Ok(Self {
            window: Window::new(side as i32, terrain),
            blocks: Buffer::new(gpu, "the cache's blocks", slots)?,
            heights: Buffer::new(gpu, "the cache's heights", samples)?,
            colors: Buffer::new(gpu, "the cache's colours", samples)?,
            shapes: Buffer::new(gpu, "the cache's normals and slopes", samples)?,
        })
    }

    /// How many samples from the reference point may be used; `None` if it holds the whole terrain. The rest of
    /// the rim gives blocks time to arrive.
    pub fn reach(&self) -> Option<f32> {
        (self.window.blocks.max_element() > self.window.side)
            .then(|| (self.window.rim() * BLOCK - BLOCK / 5) as f32)
    }

    pub fn clear(&mut self) {
        self.window.slots.fill((IVec2::NEG_ONE, 0));
    }

    /// Re-centres on the sample `reference`, and uploads up to `budget` rows.
    pub fn follow(
        &mut self,
        frame: &mut Frame<'_>,
        survey: &Survey,
        reference: Vec2,
        budget: i32,
    ) -> Result<()> {
        let jobs = self.window.follow(reference, budget);
        for Job { slot, block, rows } in &jobs {
            let (corner, size) =
                (block * BLOCK + IVec2::Y * rows.start, IVec2::new(BLOCK, rows.end - rows.start));
            let maps = frame.cpu_stage("painterly.maps", || Ok(survey.maps(corner, size, 1)))?;
            let first = (slot * BLOCK as usize + rows.start as usize) * BLOCK as usize;
            frame.stage("painterly.upload", Queue::Compute, |frame| {
                frame.upload_at(&self.heights, first, &maps.heights)?;
                frame.upload_at(&self.colors, first, &maps.colors)?;
                frame.upload_at(&self.shapes, first, &maps.shapes)?;
                frame.upload(&self.blocks, &self.window.table())
            })?;
        }
        Ok(())
    }

    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.read("blocks", &self.blocks)
            .read("cached_heights", &self.heights)
            .read("cached_colors", &self.colors)
            .read("cached_shapes", &self.shapes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_crossing_brings_one_column_in_small_jobs_and_going_back_brings_none() {
        let mut window = Window::new(4, IVec2::splat(16 * BLOCK));
        let mut rows = |x: f32, budget| -> i32 {
            window
                .follow(Vec2::new(x, 5.5) * BLOCK as f32, budget)
                .iter()
                .map(|job| job.rows.len() as i32)
                .sum()
        };
        assert_eq!(rows(5.9, i32::MAX), 16 * BLOCK);
        let frames: Vec<_> = (0..42).map(|_| rows(6.1, 100)).collect();
        assert_eq!((frames[0], frames[41], frames.iter().sum::<i32>()), (100, 0, 4 * BLOCK));
        assert_eq!(rows(5.9, 100), 0);
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn everything_within_the_rim_of_the_reference_is_there(side in 3..7, size in (1..20_000, 1..20_000), path in prop::collection::vec((0f32..1.0, 0f32..1.0), 1..6)) {
            let (size, mut window) = (IVec2::from(size), Window::new(side, size.into()));
            for reference in path.into_iter().map(|shares| Vec2::from(shares) * size.as_vec2()) {
                window.follow(reference, i32::MAX);
                for step in [IVec2::ONE, IVec2::NEG_ONE, IVec2::new(1, -1), IVec2::ZERO] {
                    let place = (reference.as_ivec2() + step * (window.rim() * BLOCK - 1)).clamp(IVec2::ZERO, size - 1);
                    prop_assert!(window.table().contains(&(place / BLOCK)));
                }
            }
        }
    }
}
