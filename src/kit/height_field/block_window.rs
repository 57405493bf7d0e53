//! Which N x N blocks of a large terrain are on the device (Bhattacharjee and Narayanan, "Real-time Painterly Rendering
//! of Terrains", section 4.1).

use glam::{IVec2, Vec2};

/// The side of a streamed block, in samples.
pub const BLOCK_SIDE: i32 = 1024;

/// Rows of a block that are due in the cache.
///
/// [`StreamedHeightField`](crate::kit::height_field::StreamedHeightField) has an example.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockRows {
    /// The column and row of their first sample.
    pub corner: IVec2,
    /// Their columns and rows. They may reach past the terrain's edge.
    pub size: IVec2,
    /// The index of their first sample in the cache.
    pub first: usize,
}

/// Which blocks belong in the cache, and how far each has come.
pub(super) struct BlockWindow {
    side: i32,
    /// The terrain's size in blocks.
    blocks: IVec2,
    corner: IVec2,
    /// Each slot's block, and the number of its rows that are there.
    slots: Vec<(IVec2, i32)>,
}

impl BlockWindow {
    pub fn new(side: i32, terrain: IVec2) -> Self {
        let slots = vec![(IVec2::NEG_ONE, 0); (side * side) as usize];
        Self { side, blocks: (terrain + BLOCK_SIDE - 1) / BLOCK_SIDE, corner: IVec2::ZERO, slots }
    }

    /// The blocks on each side of the central two, or of the central one if the side is odd.
    fn rim(&self) -> i32 {
        (self.side - 1) / 2
    }

    /// Moves just far enough to have the sample `reference` in its centre, and hands out up to `budget` rows,
    /// of the nearest blocks first.
    pub fn follow(&mut self, reference: Vec2, mut budget: i32) -> Vec<BlockRows> {
        let at = reference.clamp(Vec2::ZERO, (self.blocks * BLOCK_SIDE).as_vec2()) / BLOCK_SIDE as f32;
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
            let rows = done..BLOCK_SIDE.min(done.saturating_add(budget));
            if !rows.is_empty() {
                budget -= rows.end - done;
                self.slots[slot] = (block, rows.end);
                jobs.push(BlockRows {
                    corner: block * BLOCK_SIDE + IVec2::Y * rows.start,
                    size: IVec2::new(BLOCK_SIDE, rows.len() as i32),
                    first: (slot * BLOCK_SIDE as usize + rows.start as usize) * BLOCK_SIDE as usize,
                });
            }
        }
        jobs
    }

    /// How many samples from the reference may be used; `None` if it holds the whole terrain. The rest of the rim
    /// gives blocks time to arrive.
    pub fn reach(&self) -> Option<f32> {
        (self.blocks.max_element() > self.side).then(|| (self.rim() * BLOCK_SIDE - BLOCK_SIDE / 5) as f32)
    }

    pub fn clear(&mut self) {
        self.slots.fill((IVec2::NEG_ONE, 0));
    }

    /// The block that each slot holds whole.
    pub fn table(&self) -> Vec<IVec2> {
        self.slots
            .iter()
            .map(|&(block, rows)| if rows == BLOCK_SIDE { block } else { IVec2::NEG_ONE })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_crossing_brings_one_column_in_small_jobs_and_going_back_brings_none() {
        let mut window = BlockWindow::new(4, IVec2::splat(16 * BLOCK_SIDE));
        let mut rows = |x: f32, budget| -> i32 {
            window.follow(Vec2::new(x, 5.5) * BLOCK_SIDE as f32, budget).iter().map(|job| job.size.y).sum()
        };
        assert_eq!(rows(5.9, i32::MAX), 16 * BLOCK_SIDE);
        let frames: Vec<_> = (0..42).map(|_| rows(6.1, 100)).collect();
        assert_eq!((frames[0], frames[41], frames.iter().sum::<i32>()), (100, 0, 4 * BLOCK_SIDE));
        assert_eq!(rows(5.9, 100), 0);
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn everything_within_the_rim_of_the_reference_is_there(side in 3..7, size in (1..20_000, 1..20_000), path in prop::collection::vec((0f32..1.0, 0f32..1.0), 1..6)) {
            let (size, mut window) = (IVec2::from(size), BlockWindow::new(side, size.into()));
            for reference in path.into_iter().map(|fractions| Vec2::from(fractions) * size.as_vec2()) {
                window.follow(reference, i32::MAX);
                for step in [IVec2::ONE, IVec2::NEG_ONE, IVec2::new(1, -1), IVec2::ZERO] {
                    let place = (reference.as_ivec2() + step * (window.rim() * BLOCK_SIDE - 1)).clamp(IVec2::ZERO, size - 1);
                    prop_assert!(window.table().contains(&(place / BLOCK_SIDE)));
                }
            }
        }
    }
}
