//! Finds ground that is exactly level, and tells the surface of water from other such ground.

use std::collections::VecDeque;

use foldhash::HashSet;
use glam::Vec2;
use rayon::prelude::*;

use crate::geo::{CellRegion, Lattice, Raster};

/// How many cells a flat follows an arm that is too narrow to be level all around.
const MAX_ARM_CELLS: u32 = 12;
/// The most cells in a pit, which is measurement noise and belongs to the flat around it.
const MAX_PIT_CELLS: usize = 40;
/// How many times the area of the next band of heights a flat must have, to be more than a step of rounded heights.
const MIN_DOMINANCE: usize = 3;
/// A rim is a cut if three quarters of it are higher than this, in metres, and this many times its next step inland.
const CUT_METRES: f32 = 40.0;
const CUT_STEPS: f32 = 8.0;

/// A connected area of one height.
pub(super) struct Flat {
    pub height: f32,
    /// The cells whose neighbours all have that height.
    core: Vec<CellRegion>,
    /// Those of that height within a few steps of the core.
    fringe: Vec<usize>,
    pits: Vec<usize>,
    /// Each cell of the fringe with each higher or lower neighbour, other than in a pit.
    rim: Vec<[usize; 2]>,
}

/// The flats of `grid` with a core of at least `min_cells`.
pub(super) fn find(grid: &Raster, min_cells: usize) -> Vec<Flat> {
    let (lattice, width, heights) = (Lattice::new(grid.size), grid.size.x as usize, &grid.values[..]);
    let mut is_level = vec![false; heights.len()];
    is_level.par_chunks_mut(width).enumerate().for_each(|(y, is_level)| {
        let [north, row, south] = [y.saturating_sub(1), y, (y + 1).min(grid.size.y as usize - 1)]
            .map(|y| &heights[y * width..][..width]);
        let is_even =
            |x: usize, height: f32| (row[x] == height) & (north[x] == height) & (south[x] == height);
        // Few samples pass this first test, which vectorises.
        for (((is_level, own), north), south) in is_level.iter_mut().zip(row).zip(north).zip(south) {
            *is_level = (own == north) & (own == south);
        }
        for (x, is_level) in is_level.iter_mut().enumerate().filter(|(_, is_level)| **is_level) {
            *is_level = is_even(x.saturating_sub(1), row[x]) && is_even((x + 1).min(width - 1), row[x]);
        }
    });
    let (mut seen, mut flats) = (vec![false; heights.len()], Vec::new());
    let mut pending = VecDeque::new();
    for start in (0..heights.len()).filter(|&cell| is_level[cell]) {
        if seen[start] {
            continue;
        }
        let (height, mut core, mut fringe) = (heights[start], Vec::new(), Vec::new());
        // A cell of the fringe is seen from when it is queued, so that it is queued once.
        let reach = |cell: usize, steps: u32, seen: &mut [bool], pending: &mut VecDeque<_>| {
            if heights[cell] == height && !seen[cell] && (is_level[cell] || steps <= MAX_ARM_CELLS) {
                seen[cell] = !is_level[cell];
                pending.push_back((cell, steps));
            }
        };
        pending.push_back((start, 0));
        while let Some((cell, steps)) = pending.pop_front() {
            if !is_level[cell] {
                fringe.push(cell);
                lattice.around(cell, 1).for_each(|other| reach(other, steps + 1, &mut seen, &mut pending));
            } else if !seen[cell] {
                let region = lattice.region(cell, &mut seen, |cell| is_level[cell]);
                let border = lattice.border(&region, |cell| !is_level[cell]);
                border.for_each(|side| reach(side[1], 1, &mut seen, &mut pending));
                core.push(region);
            }
        }
        // Heights in whole metres have many small flats, and searching all their rims for pits is slow.
        if core.iter().map(CellRegion::area).sum::<usize>() >= min_cells {
            flats.push(Flat { height, core, fringe, pits: Vec::new(), rim: Vec::new() });
        }
    }
    flats.par_iter_mut().for_each(|flat| flat.survey_rim(grid));
    flats
}

impl Flat {
    fn survey_rim(&mut self, grid: &Raster) {
        let (lattice, heights) = (Lattice::new(grid.size), &grid.values);
        // The few connected cells below the flat around `start`; `None` if they are many, as at an outlet.
        // The cells that are known to lie in lower ground that is too large for a pit.
        let mut open = HashSet::default();
        let mut pit = |start: usize| {
            let (mut cells, mut next) = (vec![start], 0);
            while let Some(&cell) = cells.get(next).filter(|_| cells.len() <= MAX_PIT_CELLS) {
                if open.contains(&cell) {
                    break;
                }
                for other in lattice.around(cell, 1).filter(|&other| heights[other] < self.height) {
                    cells.extend((!cells.contains(&other)).then_some(other));
                }
                next += 1;
            }
            if next == cells.len() && next <= MAX_PIT_CELLS {
                return Some(cells);
            }
            open.extend(cells);
            None
        };
        for &cell in &self.fringe {
            for other in lattice.around(cell, 1).filter(|&other| (heights[other] - self.height).abs() > 0.0) {
                match (heights[other] < self.height).then(|| pit(other)).flatten() {
                    Some(cells) => self.pits.extend(cells),
                    None => self.rim.push([cell, other]),
                }
            }
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.core.iter().flat_map(CellRegion::cells).chain(self.fringe.iter().chain(&self.pits).copied())
    }

    pub fn reaches_edge(&self, lattice: Lattice) -> bool {
        self.core.iter().any(|region| lattice.reaches_edge(region))
            || self.fringe.iter().any(|&cell| lattice.is_on_edge(cell))
    }

    /// Whether most of its rim is higher. Otherwise it is a terrace or a summit.
    pub fn is_hollow(&self, grid: &Raster) -> bool {
        4 * self.rim.iter().filter(|side| grid.values[side[1]] < self.height).count() <= self.rim.len()
    }

    /// Whether it is one of the steps that rounded heights make of a gentle slope. The next step is then about as large.
    pub fn is_step(&self, grid: &Raster) -> bool {
        let (lattice, apart) =
            (Lattice::new(grid.size), |cell: usize| (grid.values[cell] - self.height).abs());
        let quantum = self.rim.iter().map(|side| apart(side[1])).fold(f32::INFINITY, f32::min);
        let limit =
            (self.core.iter().map(CellRegion::area).sum::<usize>() + self.fringe.len()) / MIN_DOMINANCE;
        let (mut band, mut pending) =
            (HashSet::default(), Vec::from_iter(self.rim.iter().map(|side| side[1])));
        while let Some(cell) = pending.pop().filter(|_| band.len() <= limit) {
            if apart(cell) > 0.0 && apart(cell) < 1.5 * quantum && band.insert(cell) {
                pending.extend(lattice.around(cell, 1));
            }
        }
        band.len() > limit
    }

    /// Whether its rim is a rectangle, upright or turned, as that of a map sheet is.
    fn surrounds_a_sheet(&self, grid: &Raster) -> bool {
        let lattice = Lattice::new(grid.size);
        let rim = Vec::from_iter(self.rim.iter().map(|side| lattice.place(side[1]).as_vec2()));
        let farthest = |way: Vec2| rim.iter().copied().max_by(|a, b| a.dot(way).total_cmp(&b.dot(way)));
        // One of the two sets of directions finds its corners.
        [Vec2::X, Vec2::ONE].into_iter().any(|way| {
            let corners =
                Vec::from_iter([way, way.perp(), -way, -way.perp(), way].into_iter().filter_map(farthest));
            let is_on_side = |at: &&Vec2| {
                corners
                    .windows(2)
                    .any(|side| (side[1] - side[0]).normalize_or_zero().perp_dot(**at - side[0]).abs() < 2.5)
            };
            corners.windows(2).all(|side| side[0].distance(side[1]) > 20.0)
                && 20 * rim.iter().filter(is_on_side).count() > 19 * rim.len()
        })
    }

    /// Whether the ground is cut off at its rim, so that it is a fill value around the data or in a hole. `metre` is in
    /// the unit of the heights.
    pub fn is_fill(&self, grid: &Raster, metre: f32) -> bool {
        let (lattice, heights) = (Lattice::new(grid.size), &grid.values);
        let is_cut_by = |least: f32| {
            let is_cut = |&&[cell, other]: &&[usize; 2]| {
                let step = (heights[lattice.beyond(cell, other)] - heights[other]).abs();
                heights[other] - self.height > least.max(CUT_STEPS * step)
            };
            4 * self.rim.iter().filter(is_cut).count() > 3 * self.rim.len()
        };
        is_cut_by(CUT_METRES * metre)
            || self.reaches_edge(lattice) && is_cut_by(0.0) && self.surrounds_a_sheet(grid)
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    fn radius(x: u32, y: u32) -> f32 {
        (x as f32 - 20.0).hypot(y as f32 - 20.0)
    }

    #[test]
    fn terraces_summits_and_puddles_are_no_hollows() {
        let cone = |sign: f32, flat: std::ops::Range<f32>| {
            let grid = Raster::from_fn(UVec2::splat(41), None, |x, y| match radius(x, y) {
                _ if (x, y) == (22, 20) => 0.0,
                radius if flat.contains(&radius) => sign * flat.end,
                radius => sign * radius,
            });
            let flats = find(&grid, 30);
            HashSet::<_>::from_iter(flats.iter().filter(|flat| flat.is_hollow(&grid)).flat_map(Flat::cells))
                .len()
        };
        assert_eq!(cone(1.0, 0.0..10.01), 317);
        assert_eq!([cone(-1.0, 0.0..10.01), cone(1.0, 8.0..16.0), cone(1.0, 0.0..3.0)], [0, 0, 0]);
    }

    #[test]
    fn the_bottom_of_a_rounded_bowl_is_a_step_and_a_lake_in_it_is_not() {
        let is_step = |surface: f32| {
            let grid = Raster::from_fn(UVec2::splat(41), None, |x, y| {
                (radius(x, y).powi(2) / 50.0).floor().max(surface)
            });
            find(&grid, 30).iter().find(|flat| flat.height == surface).unwrap().is_step(&grid)
        };
        assert_eq!([is_step(0.0), is_step(4.0)], [true, false]);
    }
}
