//! Contour lines, by marching triangles.

use std::ops::Range;

use anyhow::{Result, ensure};
use foldhash::HashMap;
use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::{Mesh, Raster};

/// The most points that all contours together may have.
const MAX_POINTS: usize = 50_000_000;

/// One line, which has the higher ground on its left. A ring repeats its first point.
pub(crate) struct Contour {
    /// Its index among the requested levels.
    pub level: usize,
    pub points: Vec<DVec2>,
}

/// Triangles that know their neighbours. Side `n` of a triangle runs from its corner `n` to the next.
trait Triangulation: Sync {
    /// One more than the highest index of a triangle.
    fn count(&self) -> usize;
    fn corners(&self, triangle: u32) -> [u32; 3];
    /// The triangle beyond a side, and its own number for that side.
    fn beyond(&self, triangle: u32, side: usize) -> Option<(u32, usize)>;
    fn height(&self, vertex: u32) -> f32;
    fn position(&self, vertex: u32) -> DVec2;
}

/// Follows the lines of one level from triangle to triangle.
struct Tracer<'a, T> {
    ground: &'a T,
    level: f32,
    /// A bit for each triangle.
    visited: &'a mut [u64],
}

impl<T: Triangulation> Tracer<'_, T> {
    /// Returns whether `triangle` is visited for the first time.
    fn visit(&mut self, triangle: u32) -> bool {
        let (word, bit) = (&mut self.visited[triangle as usize / 64], 1 << (triangle % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn heights(&self, triangle: u32) -> [f32; 3] {
        self.ground.corners(triangle).map(|corner| self.ground.height(corner))
    }

    /// The lower and the higher end of a side that is crossed.
    fn ends(&self, triangle: u32, side: usize) -> [u32; 2] {
        let corners = self.ground.corners(triangle);
        let [from, to] = [corners[side], corners[(side + 1) % 3]];
        if self.ground.height(from) >= self.level { [to, from] } else { [from, to] }
    }

    fn crossing(&self, triangle: u32, side: usize) -> DVec2 {
        let ends = self.ends(triangle, side);
        let ([low, high], [under, over]) =
            (ends.map(|end| self.ground.position(end)), ends.map(|end| f64::from(self.ground.height(end))));
        high + (low - high) * ((over - f64::from(self.level)) / (over - under))
    }

    /// Where a line that enters `triangle` through `side` leaves: as a rule, through another side of it.
    ///
    /// A ridge exactly at the level has no width, and a line would run along it and back. It crosses that instead, into
    /// the triangle beyond, where it has no length.
    fn exit(&self, triangle: u32, side: usize) -> (u32, usize) {
        let (heights, next, opposite) = (self.heights(triangle), (side + 1) % 3, (side + 2) % 3);
        let exit =
            if (heights[opposite] >= self.level) == (heights[next] >= self.level) { opposite } else { next };
        let ridge = 3 - side - exit;
        if heights[ridge] == self.level
            && heights[(ridge + 1) % 3] == self.level
            && let Some((other, shared)) = self.ground.beyond(triangle, ridge)
            && self.heights(other)[(shared + 2) % 3] < self.level
        {
            let is_at_start = self.ground.corners(other)[shared] == self.ends(triangle, side)[1];
            return (other, (shared + if is_at_start { 2 } else { 1 }) % 3);
        }
        (triangle, exit)
    }

    /// Adds the points after the one where a line enters `triangle` through `side`. Returns whether it comes back there.
    /// `is_forward` says whether the higher ground is on its left.
    fn follow(&mut self, start: (u32, usize), is_forward: bool, points: &mut Vec<DVec2>) -> bool {
        let mut entry = start;
        loop {
            let exit = self.exit(entry.0, entry.1);
            // Each triangle stands for the piece that begins in it.
            if !self.visit(if is_forward { entry.0 } else { exit.0 }) {
                return false;
            }
            let point = self.crossing(exit.0, exit.1);
            if points.last() != Some(&point) {
                points.push(point);
            }
            match self.ground.beyond(exit.0, exit.1) {
                Some(next) if next != start => entry = next,
                next => return next.is_some(),
            }
        }
    }

    /// The line through `triangle`. It has under two points if it has been traced before, or has no length.
    fn line(&mut self, triangle: u32, points: &mut Vec<DVec2>) {
        points.clear();
        if self.visited[triangle as usize / 64] >> (triangle % 64) & 1 == 1 {
            return;
        }
        let is_above = self.heights(triangle).map(|height| height >= self.level);
        let side = (0..3)
            .find(|&side| is_above[side] && !is_above[(side + 1) % 3])
            .expect("the triangle is crossed");
        points.push(self.crossing(triangle, side));
        if !self.follow((triangle, side), true, points)
            && let Some(behind) = self.ground.beyond(triangle, side)
        {
            points.reverse();
            self.follow(behind, false, points);
            points.reverse();
        }
    }
}

/// `levels` must be in increasing order, and `crossed` has batches of triangles, each with the levels that cross it. A
/// vertex exactly on a level counts as above it, so a terrace at that height has one line, along its edge.
fn trace(
    ground: &impl Triangulation,
    crossed: Vec<Vec<(u32, Range<u32>)>>,
    levels: &[f32],
) -> Result<Vec<Contour>> {
    let count: usize = crossed.iter().flatten().map(|(_, levels)| levels.len()).sum();
    ensure!(
        count <= MAX_POINTS,
        "the lines would have {count} points, and the limit is {MAX_POINTS}; ask for fewer lines or a lower resolution"
    );
    let mut by_level = vec![Vec::new(); levels.len()];
    for (triangle, levels) in crossed.into_iter().flatten() {
        levels.for_each(|level| by_level[level as usize].push(triangle));
    }
    let scratch = || (vec![0; ground.count().div_ceil(64)], Vec::new());
    let lines =
        by_level.into_par_iter().enumerate().map_init(scratch, |(visited, points), (level, triangles)| {
            let mut tracer = Tracer { ground, level: levels[level], visited };
            let lines = Vec::from_iter(triangles.iter().filter_map(|&triangle| {
                tracer.line(triangle, points);
                (points.len() > 1).then(|| Contour { level, points: points.clone() })
            }));
            triangles.iter().for_each(|&triangle| visited[triangle as usize / 64] = 0);
            lines
        });
    Ok(lines.flatten_iter().collect())
}

/// The cell with the north-west sample `n` has the triangles `2 n`, in its south-west, and `2 n + 1`.
impl Triangulation for Raster {
    fn count(&self) -> usize {
        2 * self.values.len()
    }

    fn corners(&self, triangle: u32) -> [u32; 3] {
        let (cell, south) = (triangle / 2, triangle / 2 + self.size.x);
        if triangle.is_multiple_of(2) { [cell, south, south + 1] } else { [cell, south + 1, cell + 1] }
    }

    fn beyond(&self, triangle: u32, side: usize) -> Option<(u32, usize)> {
        let (UVec2 { x: width, y: rows }, cell) = (self.size, triangle / 2);
        let (cell, side) = match (triangle % 2, side) {
            (0, 2) => return Some((triangle + 1, 0)),
            (1, 0) => return Some((triangle - 1, 2)),
            (0, 0) => ((cell % width > 0).then(|| cell - 1)?, 1),
            (0, _) => ((cell / width + 2 < rows).then_some(cell + width)?, 2),
            (_, 1) => ((cell % width + 2 < width).then_some(cell + 1)?, 0),
            _ => (cell.checked_sub(width)?, 1),
        };
        let has_void =
            [0, 1, width, width + 1].iter().any(|step| self.values[(cell + step) as usize].is_nan());
        (!has_void).then_some((2 * cell + 1 - triangle % 2, side))
    }

    fn height(&self, vertex: u32) -> f32 {
        self.values[vertex as usize]
    }

    fn position(&self, vertex: u32) -> DVec2 {
        UVec2::new(vertex % self.size.x, vertex / self.size.x).as_dvec2()
    }
}

impl Raster {
    /// Contours in column and row coordinates, with each cell split from north-west to south-east. They end at cells
    /// that have a void corner.
    pub(crate) fn contours(&self, levels: &[f32]) -> Result<Vec<Contour>> {
        const VOID: u32 = u32::MAX;
        const BATCH_ROWS: u32 = 32;
        let UVec2 { x: width, y: rows } = self.size;
        // For each sample of a row, how many levels it reaches. That is mostly as for the one before.
        let count_levels = |y: u32, counts: &mut Vec<u32>| {
            let (mut band, mut count) = (0.0..0.0, VOID);
            counts.clear();
            counts.extend(self.values[(y * width) as usize..][..width as usize].iter().map(|&height| {
                if height.is_nan() {
                    return VOID;
                } else if !band.contains(&height) {
                    let above = levels.partition_point(|&level| level <= height);
                    band = above.checked_sub(1).map_or(f32::MIN, |below| levels[below])
                        ..levels.get(above).copied().unwrap_or(f32::INFINITY);
                    count = above as u32;
                }
                count
            }));
        };
        let crossed_from = |first: u32| {
            let (mut north, mut south, mut crossed) = (Vec::new(), Vec::new(), Vec::new());
            count_levels(first, &mut south);
            for y in first..(first + BATCH_ROWS).min(rows - 1) {
                std::mem::swap(&mut north, &mut south);
                count_levels(y + 1, &mut south);
                for (cell, (&[a, d], &[b, c])) in
                    (y * width..).zip(north.array_windows().zip(south.array_windows()))
                {
                    if (a ^ b) | (a ^ c) | (a ^ d) != 0 && ![a, b, c, d].contains(&VOID) {
                        for (triangle, third) in [(2 * cell, b), (2 * cell + 1, d)] {
                            let levels = a.min(c).min(third)..a.max(c).max(third);
                            crossed.extend((!levels.is_empty()).then_some((triangle, levels)));
                        }
                    }
                }
            }
            crossed
        };
        trace(
            self,
            (0..rows - 1).into_par_iter().step_by(BATCH_ROWS as usize).map(crossed_from).collect(),
            levels,
        )
    }
}

/// A mesh whose vertices at one place are one.
struct Welded<'a> {
    mesh: &'a Mesh,
    triangles: Vec<[u32; 3]>,
    /// For side `n` of triangle `t`, at `3 t + n`, the same index of the side that it is joined to.
    partners: Vec<Option<u32>>,
}

impl<'a> Welded<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let mut known = HashMap::default();
        let welded = Vec::from_iter(
            (0..)
                .zip(&mesh.positions)
                .map(|(index, at)| *known.entry((*at + 0.0).to_array().map(f64::to_bits)).or_insert(index)),
        );
        let triangles = Vec::from_iter(
            mesh.triangles.iter().map(|triangle| triangle.map(|index| welded[index as usize])),
        );
        let sides = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut sides = Vec::from_iter(sides.map(|[a, b]| [a.min(b), a.max(b)]).zip(0u32..));
        sides.par_sort_unstable();
        // Where more than two sides meet, they are joined in pairs.
        let mut partners = vec![None; sides.len()];
        for &[(_, a), (_, b)] in sides.chunk_by(|a, b| a.0 == b.0).flat_map(|meeting| meeting.as_chunks().0) {
            (partners[a as usize], partners[b as usize]) = (Some(b), Some(a));
        }
        Self { mesh, triangles, partners }
    }
}

impl Triangulation for Welded<'_> {
    fn count(&self) -> usize {
        self.triangles.len()
    }

    fn corners(&self, triangle: u32) -> [u32; 3] {
        self.triangles[triangle as usize]
    }

    fn beyond(&self, triangle: u32, side: usize) -> Option<(u32, usize)> {
        self.partners[3 * triangle as usize + side].map(|partner| (partner / 3, partner as usize % 3))
    }

    fn height(&self, vertex: u32) -> f32 {
        self.mesh.positions[vertex as usize].z as f32
    }

    fn position(&self, vertex: u32) -> DVec2 {
        self.mesh.positions[vertex as usize].truncate()
    }
}

impl Mesh {
    /// Contours in the mesh's x and y coordinates.
    pub(crate) fn contours(&self, levels: &[f32]) -> Result<Vec<Contour>> {
        let ground = Welded::new(self);
        let crossed = (0..).zip(&ground.triangles).map(|(index, corners)| {
            let [a, b, c] =
                corners.map(|corner| levels.partition_point(|&level| level <= ground.height(corner)) as u32);
            (index, a.min(b).min(c)..a.max(b).max(c))
        });
        trace(&ground, vec![crossed.collect()], levels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_heights_give_no_stretch_twice_and_enclose_the_same_ground() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let is_inner = |x: u32, y: u32| !x.is_multiple_of(11) && !y.is_multiple_of(11);
            let grid = Raster::from_fn(UVec2::splat(12), None, |x, y| {
                f32::from(random.u8(..3) * u8::from(is_inner(x, y)))
            });
            let stretches = |level: f32| {
                let lines = grid.contours(&[level]).unwrap();
                assert!(lines.iter().all(|line| line.points.first() == line.points.last()));
                Vec::from_iter(lines.iter().flat_map(|line| line.points.array_windows::<2>().copied()))
            };
            let (exact, below) = (stretches(1.0), stretches(0.99999));
            assert!(exact.iter().all(|&[a, b]| !exact.contains(&[b, a])));
            let area = |all: &[[DVec2; 2]]| all.iter().map(|[a, b]| a.perp_dot(*b)).sum::<f64>();
            assert!((area(&exact) - area(&below)).abs() < 0.01);
        }
    }

    /// The oracle is each triangle by itself. Some are turned over, as in a careless model.
    #[test]
    fn lines_have_the_length_of_all_triangles_pieces_and_end_only_at_the_rim() {
        let mut random = fastrand::Rng::with_seed(3);
        for turned in [0, 0, 3, 3] {
            let (grid, mut mesh) =
                (Raster::from_fn(UVec2::new(9, 40), None, |_, _| random.f32()), Mesh::default());
            mesh.positions =
                (0..).zip(&grid.values).map(|(at, &z)| grid.position(at).extend(z.into())).collect();
            mesh.triangles = (0..2 * 9 * 39).filter(|it| it / 2 % 9 < 8).map(|it| grid.corners(it)).collect();
            mesh.triangles
                .iter_mut()
                .filter(|_| random.u8(..10) < turned)
                .for_each(|corners| corners.reverse());
            let piece = |[a, b, c]: [glam::DVec3; 3]| {
                let sides =
                    [[a, b], [b, c], [c, a]].into_iter().filter(|[from, to]| (from.z < 0.5) != (to.z < 0.5));
                let ends =
                    Vec::from_iter(sides.map(|[from, to]| from.lerp(to, (0.5 - from.z) / (to.z - from.z))));
                ends.first().map_or(0.0, |first| first.distance(ends[1]))
            };
            for lines in [grid.contours(&[0.5]), mesh.contours(&[0.5])].map(Result::unwrap) {
                let pieces = lines.iter().flat_map(|line| line.points.array_windows());
                let length: f64 = pieces.map(|[a, b]| a.distance(*b)).sum();
                assert!((length - mesh.corners().map(piece).sum::<f64>()).abs() < 1e-9);
                let is_on_rim = |at: &DVec2| at.x % 8.0 == 0.0 || at.y % 39.0 == 0.0;
                let mut ends = lines.iter().map(|line| [line.points[0], line.points[line.points.len() - 1]]);
                assert!(ends.all(|ends| ends[0] == ends[1] || ends.iter().all(is_on_rim)));
            }
        }
    }

    /// The oracle is the mesh of all the grid's triangles, of which none is skipped.
    #[test]
    fn skipping_cells_loses_no_line() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let mut grid =
                Raster::from_fn(UVec2::new(random.u32(2..12), random.u32(2..12)), None, |_, _| 0.0);
            let mut height = 0.0;
            for value in &mut grid.values {
                height += f32::from(random.i8(-2..=2)) / 2.0;
                *value = if random.u8(..20) == 0 { f32::NAN } else { height };
            }
            let (width, levels) = (grid.size.x, [-2.0, 0.0, 0.75, 3.0]);
            let cells = (0..width * (grid.size.y - 1)).filter(|cell| cell % width + 1 < width);
            let corners = cells.map(|cell| [0, width, width + 1, 1].map(|step| cell + step));
            let solid =
                corners.filter(|corners| corners.iter().all(|&at| !grid.values[at as usize].is_nan()));
            let triangles = solid.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
            let mut mesh = Mesh { triangles, ..Mesh::default() };
            mesh.positions =
                (0..).zip(&grid.values).map(|(at, &z)| grid.position(at).extend(z.into())).collect();
            let all = mesh.contours(&levels);
            let [found, all] = [grid.contours(&levels), all].map(|lines| {
                Vec::from_iter(lines.unwrap().into_iter().map(|line| (line.level, line.points)))
            });
            assert_eq!(found, all);
        }
    }
}
