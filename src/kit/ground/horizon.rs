//! Which parts of a grid a camera sees: those in its frustum that rise above the horizon of nearer ground.

use std::f32::consts::TAU;

use glam::{IVec2, Vec2};

use super::Layout;
use crate::kit::frustum::Frustum;
use crate::scene::View;

/// The most blocks along a side, and the fewest cells along a block.
const BLOCKS: u32 = 96;
const LEAST_SIDE: u32 = 4;
/// The directions around the eye in which the horizon is kept.
const BEARINGS: i32 = 2048;

/// The range of heights in squares of cells.
pub(crate) struct Blocks {
    layout: Layout,
    /// In cells, as a power of two.
    side_log: u32,
    counts: IVec2,
    /// For each surface: the lowest z in the circle around each block, or -∞ if it has a gap, and its own highest.
    ranges: Vec<Vec<Vec2>>,
}

/// The blocks that may be seen.
pub(crate) struct Seen {
    side_log: u32,
    counts: IVec2,
    /// How many lie north and west of each corner.
    sums: Vec<u32>,
}

impl Blocks {
    /// For ground that lies between `surfaces`, and has a gap where `voids` is NaN.
    pub fn new(layout: Layout, voids: &[f32], surfaces: &[&[f32]]) -> Self {
        let side = layout.size.max_element().div_ceil(BLOCKS).max(LEAST_SIDE).next_power_of_two() as i32;
        let (counts, beyond) = ((layout.size.as_ivec2() + side - 2) / side, side / 4);
        let range = |surface: &[f32], block: i32| {
            let first = IVec2::new(block % counts.x, block / counts.x) * side;
            let mut range = Vec2::new(f32::MAX, f32::MIN);
            for at in (-beyond..=side + beyond)
                .flat_map(|y| (-beyond..=side + beyond).map(move |x| IVec2::new(x, y)))
            {
                let index = layout.index(first + at).filter(|&index| !voids[index].is_nan());
                let z = index.map_or(f32::NEG_INFINITY, |index| surface[index] * layout.rise);
                let is_own = at.min_element() >= 0 && at.max_element() <= side;
                range = Vec2::new(range.x.min(z), if is_own { range.y.max(z) } else { range.y });
            }
            range
        };
        let ranges = surfaces
            .iter()
            .map(|surface| (0..counts.element_product()).map(|block| range(surface, block)).collect());
        Self { layout, side_log: side.ilog2(), counts, ranges: ranges.collect() }
    }

    /// What `view` may see, with `margin` times its width and height, of ground whose sides reach down to `base`.
    /// `level` gives the place among the surfaces of the ground at a pixel size, and does not fall as that grows.
    pub fn seen(&self, view: &View, margin: Vec2, base: f32, level: impl Fn(f32) -> f32) -> Seen {
        let (frustum, eye) = (Frustum::new(view, margin), view.eye);
        let half = self.layout.step * (1 << self.side_log) as f32 / 2.0;
        let (radius, has_horizon) = (half.length(), view.viewer.w > 0.0 && eye.z > base);
        let mut blocks = Vec::new();
        for (index, own) in self.ranges[0].iter().enumerate().filter(|(_, range)| range.y > f32::MIN) {
            let cell = IVec2::new(index as i32 % self.counts.x, index as i32 / self.counts.x);
            let centre = self.layout.origin + half * (2 * cell + 1).as_vec2();
            let pixel = view.pixel_at(centre.extend(own.y));
            let slack = view.viewer.w * view.pixel * (radius + own.y - own.x.max(0.0));
            let shown = level((pixel - slack).max(0.0)) as usize..=level(pixel + slack).ceil() as usize;
            let range = (self.ranges[shown].iter().map(|ranges| ranges[index]))
                .fold(Vec2::new(f32::MAX, f32::MIN), |all, own| {
                    Vec2::new(all.x.min(own.x), all.y.max(own.y))
                });
            if frustum.touches(
                (centre - half.abs()).extend(range.x.max(base)),
                (centre + half.abs()).extend(range.y),
            ) {
                let way = centre - eye.truncate();
                blocks.push((way.length(), way.to_angle() * BEARINGS as f32 / TAU, range, index));
            }
        }
        blocks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

        // The least slope of a line of sight that clears what is nearer.
        let (mut horizon, mut nearer) =
            (vec![f32::NEG_INFINITY; BEARINGS as usize], blocks.iter().peekable());
        let bearing = |index: i32| index.rem_euclid(BEARINGS) as usize;
        let slopes = |z: f32, near: f32, far: f32| Vec2::new((z - eye.z) / near, (z - eye.z) / far);
        let width = self.counts.x as usize + 1;
        let mut sums = vec![0; width * (self.counts.y as usize + 1)];
        for &(distance, middle, range, index) in &blocks {
            let near = distance - radius;
            while let Some(&(distance, middle, range, _)) =
                nearer.next_if(|block| has_horizon && block.0 <= near)
            {
                let spread = radius / distance * BEARINGS as f32 / TAU;
                let slope = slopes(range.x, distance - radius, distance).min_element();
                for index in ((middle - spread).ceil() as i32..(middle + spread).floor() as i32)
                    .filter(|_| distance > radius)
                {
                    horizon[bearing(index)] = horizon[bearing(index)].max(slope);
                }
            }
            let rises = || {
                let spread = (radius / distance).asin() * BEARINGS as f32 / TAU;
                let slope = slopes(range.y, near, distance + radius).max_element();
                ((middle - spread).floor() as i32..=(middle + spread).floor() as i32)
                    .any(|index| slope >= horizon[bearing(index)])
            };
            sums[index + index / (width - 1) + width + 1] = u32::from(!has_horizon || near <= 0.0 || rises());
        }
        for index in (width..sums.len()).filter(|index| index % width > 0) {
            sums[index] += sums[index - 1] + sums[index - width] - sums[index - width - 1];
        }
        Seen { side_log: self.side_log, counts: self.counts, sums }
    }
}

impl Seen {
    /// Whether any of the cells from `first` to `last` may be seen.
    pub fn any(&self, first: IVec2, last: IVec2) -> bool {
        let [low, high] =
            [first, last].map(|cell| (cell >> self.side_log).clamp(IVec2::ZERO, self.counts - 1));
        let sum = |x: i32, y: i32| self.sums[(y * (self.counts.x + 1) + x) as usize];
        sum(high.x + 1, high.y + 1) + sum(low.x, low.y) > sum(low.x, high.y + 1) + sum(high.x + 1, low.y)
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec2;
    use proptest::prelude::*;

    use super::*;
    use crate::geo::Raster;
    use crate::scene::{Settings, Surface, Terrain, TerrainParams};

    proptest! {
        #![proptest_config(crate::seeded(12))]

        #[test]
        fn only_what_no_ray_reaches_is_dropped(azimuth in 0f32..360.0, elevation in 1f32..9.0, zoom in 1f32..2.0) {
            let height = |at: Vec2| 16.0 + 16.0 * (at.x / 14.0).sin() * (at.y / 17.0).cos();
            let grid = Raster::from_fn(UVec2::new(130, 111), Some(1.0), |x, y| height(UVec2::new(x, y).as_vec2()));
            let terrain = Terrain::new(Surface::Grids(vec![grid.clone()]), &TerrainParams::default()).unwrap();
            let (layout, mut settings) = (Layout::of(&terrain, grid.size), Settings::default());
            (settings.camera.azimuth, settings.camera.elevation, settings.camera.zoom) = (azimuth, elevation, zoom);
            let view = View::new(&settings, &terrain).unwrap();
            let seen = Blocks::new(layout, &grid.values, &[&grid.values]).seen(&view, Vec2::splat(1e3), 0.0, |_| 0.0);
            let eye = ((view.eye.truncate() - layout.origin) / layout.step).extend(view.eye.z / layout.rise);
            let dropped = (0..129 * 110).map(|cell| IVec2::new(cell % 129, cell / 129)).filter(|&cell| !seen.any(cell, cell));
            let mut count = 0;
            for point in dropped.map(|cell| cell.as_vec2().extend(height(cell.as_vec2()))) {
                let ray = (1..400).map(|step| point + (eye - point).normalize() * step as f32 / 2.0);
                let mut over = ray.take_while(|at| layout.index(at.truncate().floor().as_ivec2()).is_some());
                prop_assert!(over.any(|at| at.z < height(at.truncate())), "{point}");
                count += 1;
            }
            prop_assert!(count > 2000, "{count}");
        }
    }
}
