//! No more of a grid's triangles than a view needs, without cracks (after Lindstrom and Pascucci, 2002).
//!
//! Right triangles are halved while the sample in the middle of their long side lies too far from it on the screen.
//! A sample's error and radius include those of all that depend on it, so two neighbours always agree.

use glam::{IVec2, Vec3};

use super::{Layout, Seen};
use crate::scene::View;

pub(crate) struct Adaptive {
    layout: Layout,
    /// In the world. It is infinite at the edge and beside voids, which keeps the whole rim; NaN on voids.
    errors: Vec<f32>,
    /// The lowest and highest z.
    range: [f32; 2],
}

impl Adaptive {
    /// Triangles that will be close to each of `surfaces`. The samples that are NaN in `voids` are left out.
    pub fn new(layout: Layout, voids: &[f32], surfaces: &[&[f32]]) -> Self {
        let size = layout.size.as_ivec2();
        let heights = surfaces.iter().flat_map(|surface| surface.iter()).map(|height| height * layout.rise);
        let range = heights.fold([f32::MAX, f32::MIN], |[low, high], z| [low.min(z), high.max(z)]);
        let mut mesh = Self { layout, errors: vec![0.0; voids.len()], range };
        for (index, at) in (0..size.y).flat_map(|y| (0..size.x).map(move |x| IVec2::new(x, y))).enumerate() {
            if at.min_element() == 0 || at.cmpeq(size - 1).any() {
                mesh.errors[index] = f32::INFINITY;
            }
            if voids[index].is_nan() {
                for near in (0..9).filter_map(|near| layout.index(at + IVec2::new(near % 3, near / 3) - 1)) {
                    mesh.errors[near] = f32::INFINITY;
                }
            }
        }
        for half in (0..mesh.side().ilog2()).map(|log| 1 << log) {
            let (x, y, quarter) = (IVec2::X * half, IVec2::Y * half, IVec2::splat(half / 2));
            let from = |first: IVec2| {
                let rows = (first.y..size.y).step_by(2 * half as usize);
                rows.flat_map(move |y| {
                    (first.x..size.x).step_by(2 * half as usize).map(move |x| IVec2::new(x, y))
                })
            };
            from(x).for_each(|at| mesh.measure(at, x, quarter, surfaces));
            from(y).for_each(|at| mesh.measure(at, y, quarter, surfaces));
            for at in from(x + y) {
                let falls = (at / (2 * half)).element_sum() % 2 == 0;
                mesh.measure(at, if falls { x + y } else { x - y }, x, surfaces);
            }
        }
        mesh.errors
            .iter_mut()
            .zip(voids)
            .filter(|(_, void)| void.is_nan())
            .for_each(|(error, _)| *error = f32::NAN);
        mesh
    }

    /// The side of the square that the first two triangles cover.
    fn side(&self) -> i32 {
        (self.layout.size.max_element() - 1).next_power_of_two() as i32
    }

    /// Sets the error of the sample between the ends `at ± reach`. Its children lie at `child`, in all four turns.
    fn measure(&mut self, at: IVec2, reach: IVec2, child: IVec2, surfaces: &[&[f32]]) {
        let layout = self.layout;
        let Some(own) = layout.index(at) else { return };
        let mut error = match (layout.index(at - reach), layout.index(at + reach)) {
            (Some(a), Some(b)) => surfaces
                .iter()
                .map(|z| ((z[a] + z[b]) / 2.0 - z[own]).abs() * layout.rise)
                .fold(0.0, f32::max),
            _ => f32::INFINITY,
        };
        if child != IVec2::ZERO {
            for child in [child, child.perp(), -child, -child.perp()] {
                error = error.max(layout.index(at + child).map_or(f32::INFINITY, |index| self.errors[index]));
            }
        }
        self.errors[own] = self.errors[own].max(error);
    }

    /// Counter-clockwise triangles that lie within about `tolerance` pixels of the grid's, wherever they are `seen`.
    pub fn triangles(&self, view: &View, seen: &Seen, tolerance: f32) -> Vec<u32> {
        let side = self.side();
        let (first, last) = (IVec2::ZERO, IVec2::splat(side));
        let mut walk = Walk { mesh: self, view, seen, tolerance, indices: Vec::new() };
        walk.visit(first, last, IVec2::X * side);
        walk.visit(last, first, IVec2::Y * side);
        walk.indices
    }
}

struct Walk<'a> {
    mesh: &'a Adaptive,
    view: &'a View,
    seen: &'a Seen,
    tolerance: f32,
    indices: Vec<u32>,
}

impl Walk<'_> {
    /// The triangle whose long side runs from `a` to `b`.
    fn visit(&mut self, a: IVec2, b: IVec2, apex: IVec2) {
        let (Adaptive { layout, errors, .. }, span) = (self.mesh, (b - a).abs().max_element());
        let (low, high) = (a.min(b).min(apex), a.max(b).max(apex));
        if layout.index(low + 1).is_none() || span >= 4 && !self.seen.any(low, high - 1) {
            return;
        }
        if span > 1 && self.is_needed((a + b) / 2, a) {
            self.visit(apex, a, (a + b) / 2);
            self.visit(b, apex, (a + b) / 2);
            return;
        }
        let valid = |at: IVec2| layout.index(at).filter(|&index| !errors[index].is_nan());
        if let [Some(first), Some(second), Some(third)] = [a, b, apex].map(valid)
            && (span > 1 || valid(a + b - apex).is_some())
        {
            self.indices.extend([first, second, third].map(|index| index as u32));
        }
    }

    fn is_needed(&self, middle: IVec2, end: IVec2) -> bool {
        /// Over all generations, a sample's children lie within this many times its distance from `end`.
        const NESTING: f32 = 2.42;
        let (Adaptive { layout, errors, range }, view) = (self.mesh, self.view);
        let Some(error) = layout.index(middle).map(|index| errors[index]).filter(|error| error.is_finite())
        else {
            return true;
        };
        let radius = NESTING * (end - middle).as_vec2().length() * layout.step.abs().max_element();
        let away = (layout.place(middle).distance(view.eye.truncate()) - radius).max(0.0);
        let nearest = view.eye + Vec3::new(away, 0.0, view.eye.z.clamp(range[0], range[1]) - view.eye.z);
        error > self.tolerance * view.pixel_at(nearest)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use glam::{UVec2, Vec2};
    use proptest::prelude::*;

    use super::super::horizon::Blocks;
    use super::super::{grid_indices, rim};
    use super::*;
    use crate::geo::Raster;
    use crate::scene::{Settings, Surface, Terrain, TerrainParams};

    proptest! {
        #![proptest_config(crate::seeded(32))]

        /// The only edges without a twin are the rim's, so there is no crack and no overlap.
        #[test]
        fn the_triangles_tile_the_ground(width in 20u32..70, rows in 20u32..70, void in 0u32..90, tolerance in 0f32..60.0) {
            let grid = Raster::from_fn(UVec2::new(width, rows), Some(1.0), |x, y| {
                if x.abs_diff(void) + y.abs_diff(9) < 3 { f32::NAN } else { 4.0 + 3.0 * (x as f32 / 9.0).sin() * (y as f32 / 7.0).cos() }
            });
            let terrain = Terrain::new(Surface::Grids(vec![grid.clone()]), &TerrainParams::default()).unwrap();
            let layout = Layout::of(&terrain, grid.size);
            let view = View::new(&Settings::default(), &terrain).unwrap();
            let seen = Blocks::new(layout, &grid.values, &[&grid.values]).seen(&view, Vec2::ONE, 0.0, |_| 0.0);
            let indices = Adaptive::new(layout, &grid.values, &[&grid.values]).triangles(&view, &seen, tolerance);
            let edges: HashSet<_> = indices.as_chunks::<3>().0.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
            let open: HashSet<_> = edges.iter().filter(|&&(a, b)| !edges.contains(&(b, a))).map(|&(a, b)| UVec2::new(a, b)).collect();
            prop_assert_eq!(edges.len(), indices.len());
            prop_assert_eq!(open, HashSet::from_iter(rim(&grid)));
            prop_assert!(tolerance < 10.0 || 10 * indices.len() < 7 * grid_indices(&grid).len());
        }
    }
}
