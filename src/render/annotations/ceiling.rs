//! The highest ground around each place, over which a line of sight needs no samples.

use glam::{IVec2, UVec2, Vec2};

use crate::geo::{Raster, range_of};
use crate::scene::WorldHeights;

/// The sides of blocks in samples, from the coarsest.
const SIDES: [u32; 3] = [64, 16, 4];

/// For each of the `SIDES`, the highest sample of each block and of the eight around it.
pub(super) struct Ceiling([Raster; 3]);

impl Ceiling {
    pub fn new(ground: &WorldHeights) -> Self {
        let Raster { size, values, .. } = &ground.heights;
        Self(SIDES.map(|side| {
            let counts = (size - 1) / side + 1;
            let own = Raster::from_fn(counts, None, |x, y| {
                let first = UVec2::new(x, y) * side;
                let end = (first + side + 1).min(*size);
                let row = |y: u32| &values[(y * size.x + first.x) as usize..(y * size.x + end.x) as usize];
                (first.y..end.y).map(|y| range_of(row(y)).1).fold(f32::MIN, f32::max)
            });
            Raster::from_fn(counts, None, |x, y| {
                let near = (0..9).map(|index| UVec2::new(x + index % 3, y + index / 3).as_ivec2() - 1);
                let near = near.map(|at| at.clamp(IVec2::ZERO, counts.as_ivec2() - 1).as_uvec2());
                near.map(|at| own.at(at.x, at.y)).fold(f32::MIN, f32::max)
            })
        }))
    }

    /// A number of samples each way from `sample`, within which no ground is higher than `z`.
    pub fn clear_around(&self, sample: Vec2, z: f32) -> u32 {
        let is_clear = |&(side, blocks): &(u32, &Raster)| {
            let at = (sample.as_uvec2() / side).min(blocks.size - 1);
            blocks.at(at.x, at.y) <= z
        };
        SIDES.into_iter().zip(&self.0).find(is_clear).map_or(0, |found| found.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_higher_ground_lies_within_what_is_called_clear() {
        let mut random = fastrand::Rng::with_seed(1);
        let heights = Raster::from_fn(UVec2::new(300, 200), None, |_, _| random.f32().powi(4000));
        let ground = WorldHeights { heights, half: Vec2::ONE };
        let (ceiling, mut found) = (Ceiling::new(&ground), std::collections::BTreeSet::new());
        for _ in 0..2000 {
            let (at, z) = (UVec2::new(random.u32(..300), random.u32(..200)), random.f32());
            let reach = ceiling.clear_around(at.as_vec2(), z);
            let [low, high] = [at.saturating_sub(UVec2::splat(reach)), (at + reach).min([299, 199].into())];
            let is_clear = (low.y..=high.y).all(|y| (low.x..=high.x).all(|x| ground.heights.at(x, y) <= z));
            assert!(is_clear || reach == 0);
            found.insert(reach);
        }
        assert_eq!(found.len(), 4);
    }
}
