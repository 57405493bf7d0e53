//! Flattens marks, and bins their segments into square cells of the picture.

use glam::{IVec2, UVec2, Vec2};
use kurbo::{Affine, PathEl};
use rayon::prelude::*;

use super::marks::{Mark, Marks};

/// In pixels: the side of a cell, that of a tile of four cells, and how far a flattened curve may stray.
const CELL_SIDE: f32 = 8.0;
pub(super) const TILE_SIDE: u32 = 16;
const TOLERANCE: f64 = 0.05;
/// The most steps of its loops that a cell takes in one round. lavapipe ends them after 65,535.
const STEPS_IN_A_ROUND: u32 = 1 << 14;
const STEPS_OF_A_PART: u32 = 12;

crate::shader_struct! {
    /// See `glsl/render/marks.comp`.
    pub(super) struct Part { paint: u32, half_width: f32, first_run: u32, run_count: u32 }
}

/// The marks of one picture, or of one piece of a poster, in its pixels.
#[derive(Default)]
pub(super) struct Bins {
    /// The column and row of each tile that any mark touches.
    pub tiles: Vec<UVec2>,
    /// For each cell of those and each round, its first part. One more ends the list.
    pub starts: Vec<u32>,
    pub rounds: u32,
    pub parts: Vec<Part>,
    /// Each is its first point and its number of segments.
    pub runs: Vec<UVec2>,
    pub points: Vec<Vec2>,
}

/// Some marks' parts, in drawing order.
#[derive(Default)]
struct Batch {
    /// With the key of each one's cell.
    parts: Vec<(u32, Part)>,
    runs: Vec<UVec2>,
    points: Vec<Vec2>,
}

/// Cells sort by their tile's row and column, and then by their place in it.
fn key(cell: UVec2) -> u32 {
    (cell.y / 2) << 17 | (cell.x / 2) << 2 | (cell.y % 2) << 1 | (cell.x % 2)
}

impl Bins {
    /// For a picture of `size` pixels, which shows the marks from `corner` on, enlarged by `scale`.
    pub fn new(marks: &Marks, corner: Vec2, scale: f32, size: UVec2) -> Self {
        let place =
            Affine::scale(scale.into()) * Affine::translate((-f64::from(corner.x), -f64::from(corner.y)));
        let (mut bins, mut ordered) = (Self::default(), Vec::from_iter(&marks.all));
        ordered.sort_by_key(|mark| mark.layer);
        let last_cell = ((size - 1).as_vec2() / CELL_SIDE).as_ivec2();
        let batches = ordered.into_par_iter().with_min_len(4).fold(Batch::default, |mut batch, mark| {
            batch.add(mark, (place, scale), last_cell);
            batch
        });
        let mut parts = Vec::new();
        for batch in batches.collect::<Vec<_>>() {
            let (runs, points) = (bins.runs.len() as u32, bins.points.len() as u32);
            let moved = |(key, part): (u32, Part)| (key, Part { first_run: part.first_run + runs, ..part });
            parts.extend(batch.parts.into_iter().map(moved));
            bins.runs.extend(batch.runs.iter().map(|run| run + UVec2::X * points));
            bins.points.extend(batch.points);
        }
        parts.sort_by_key(|part| part.0);
        bins.list(&parts);
        bins
    }

    /// Takes `parts`, which are sorted by their cells' keys, and divides those of each cell among rounds.
    fn list(&mut self, parts: &[(u32, Part)]) {
        // Each part's cell among those of the listed tiles, and its round.
        let mut places = Vec::with_capacity(parts.len());
        for cell in parts.chunk_by(|a, b| a.0 == b.0) {
            let (key, mut steps) = (cell[0].0, 0);
            let tile = UVec2::new(key >> 2 & 0x7fff, key >> 17);
            self.tiles.extend((self.tiles.last() != Some(&tile)).then_some(tile));
            for (_, part) in cell {
                places.push((4 * (self.tiles.len() as u32 - 1) + key % 4, steps / STEPS_IN_A_ROUND));
                let runs = &self.runs[part.first_run as usize..][..part.run_count as usize];
                steps += STEPS_OF_A_PART + runs.iter().map(|run| run.y + 2).sum::<u32>();
            }
        }
        self.rounds = places.iter().map(|place| place.1 + 1).max().unwrap_or(1);
        for (index, (cell, round)) in (0..).zip(places) {
            self.starts.resize((cell * self.rounds + round + 1) as usize, index);
        }
        self.starts.resize(4 * self.tiles.len() * self.rounds as usize + 1, parts.len() as u32);
        self.parts = parts.iter().map(|part| part.1).collect();
    }

    /// For each tile of a picture of `size`, row by row, 1 if any mark touches it.
    pub fn touched_tiles(&self, size: UVec2) -> Vec<u32> {
        let counts = size.map(|side| side.div_ceil(TILE_SIDE));
        let mut flags = vec![0; counts.element_product() as usize];
        self.tiles.iter().for_each(|tile| flags[(tile.y * counts.x + tile.x) as usize] = 1);
        flags
    }
}

impl Batch {
    fn add(&mut self, mark: &Mark, (place, scale): (Affine, f32), last_cell: IVec2) {
        let half_width = mark.width.map(|width| width as f32 * scale / 2.0);
        let cell_of = |at: Vec2| (at / CELL_SIDE + 1.0).as_ivec2() - 1;
        // The key of a cell, and under it the first point of a segment that it needs.
        let mut entries = Vec::<u64>::new();
        for mut line in polylines(mark, place) {
            if half_width.is_none() && line.last() != line.first() {
                line.push(line[0]);
            }
            let (before, right) = (entries.len(), line.iter().fold(f32::MIN, |most, at| most.max(at.x)));
            for (index, &[from, to]) in (self.points.len() as u64..).zip(line.array_windows()) {
                // A stroke reaches half a pixel further, and pixels lie half a pixel inside their cell. An edge of a
                // fill counts for all that lies to its right, as far as its ring reaches.
                let (low, high) = match half_width {
                    Some(half) => (from.min(to) - half, from.max(to) + half),
                    None if from.y == to.y => continue,
                    None => (from.min(to), from.max(to).with_x(right)),
                };
                let first = cell_of(low.max(Vec2::ZERO));
                let last = cell_of(high.max(Vec2::NEG_ONE)).min(last_cell);
                // A long stroke misses most cells of its box.
                let is_long = (to - from).abs().min_element() > CELL_SIDE;
                let reach = half_width.filter(|_| is_long).map(|half| (half + CELL_SIDE) * from.distance(to));
                for row in first.y..last.y + 1 {
                    for cell in (first.x..last.x + 1).map(|column| IVec2::new(column, row)) {
                        let aside = || (to - from).perp_dot((cell.as_vec2() + 0.5) * CELL_SIDE - from).abs();
                        if reach.is_none_or(|reach| aside() < reach) {
                            entries.push(u64::from(key(cell.as_uvec2())) << 32 | index);
                        }
                    }
                }
            }
            if entries.len() > before {
                self.points.extend(line);
            }
        }
        entries.sort_unstable();
        let [red, green, blue] = mark.color.0;
        let paint = u32::from_le_bytes([red, green, blue, (255.0 * mark.opacity).round() as u8]);
        for segments in entries.chunk_by(|a, b| a >> 32 == b >> 32) {
            let (first_run, runs) = (self.runs.len() as u32, segments.chunk_by(|a, b| a + 1 == *b));
            self.runs.extend(runs.map(|run| UVec2::new(run[0] as u32, run.len() as u32)));
            let (half_width, run_count) = (half_width.unwrap_or(-1.0), self.runs.len() as u32 - first_run);
            self.parts.push(((segments[0] >> 32) as u32, Part { paint, half_width, first_run, run_count }));
        }
    }
}

/// A mark's path or its dashes, flattened. Each line has a point at least.
fn polylines(mark: &Mark, place: Affine) -> Vec<Vec<Vec2>> {
    let mut lines = Vec::<Vec<Vec2>>::new();
    let add = |element| match (element, lines.last_mut()) {
        (PathEl::MoveTo(to), _) => lines.push(vec![Vec2::new(to.x as f32, to.y as f32)]),
        (PathEl::LineTo(to), Some(line)) => line.push(Vec2::new(to.x as f32, to.y as f32)),
        (PathEl::ClosePath, Some(line)) => line.push(line[0]),
        _ => {}
    };
    let placed = |element| place * element;
    match mark.dash() {
        Some(dash) => {
            kurbo::flatten(kurbo::dash(mark.path.iter(), 0.0, &[dash; 2]).map(placed), TOLERANCE, add)
        }
        None => kurbo::flatten(mark.path.iter().map(placed), TOLERANCE, add),
    }
    lines
}
