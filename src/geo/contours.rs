//! Contour lines, by marching triangles.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::chain::chain;
use super::{Mesh, Raster};

/// The most points that all contours together may have.
const MAX_POINTS: usize = 50_000_000;

/// One line, which has the higher ground on its left. A ring repeats its first point.
pub(crate) struct Contour {
    /// Its index among the requested levels.
    pub level: usize,
    pub points: Vec<DVec2>,
}

/// `levels` must be in increasing order. A vertex exactly on a level counts as above it, so a terrace at that height
/// has one line, along its edge.
fn trace(
    triangles: impl Iterator<Item = [u32; 3]> + Clone,
    height: impl Fn(u32) -> f32 + Sync,
    position: impl Fn(u32) -> DVec2 + Sync,
    levels: &[f32],
) -> Result<Vec<Contour>> {
    let crossed = |triangle: [u32; 3]| {
        let [a, b, c] = triangle.map(&height);
        let [first, end] =
            [a.min(b).min(c), a.max(b).max(c)].map(|height| levels.partition_point(|&level| level <= height));
        first..end
    };
    let count: usize = triangles.clone().map(|triangle| crossed(triangle).len()).sum();
    ensure!(
        count <= MAX_POINTS,
        "the lines would have {count} points, and the limit is {MAX_POINTS}; ask for fewer lines or a lower resolution"
    );
    // A segment runs from one edge to another, each given by its lower corner and its higher one.
    let mut segments = vec![Vec::new(); levels.len()];
    for triangle @ [a, b, c] in triangles {
        for level in crossed(triangle) {
            let mut segment = [[0; 2]; 2];
            for edge @ [from, to] in [[a, b], [b, c], [c, a]] {
                match edge.map(|corner| height(corner) >= levels[level]) {
                    [true, false] => segment[0] = [to, from],
                    [false, true] => segment[1] = edge,
                    _ => {}
                }
            }
            segments[level].push(segment);
        }
    }
    let lines = segments.par_iter().enumerate().flat_map_iter(|(level, segments)| {
        let (height, position) = (|corner| f64::from(height(corner)), &position);
        let point = move |end: usize| {
            let [low, high] = segments[end / 2][end % 2];
            position(high)
                + (position(low) - position(high))
                    * ((height(high) - f64::from(levels[level])) / (height(high) - height(low)))
        };
        chain(segments).into_iter().filter_map(move |ends| {
            let mut points = Vec::from_iter(ends.into_iter().map(point));
            points.dedup();
            (points.len() > 1).then_some(Contour { level, points })
        })
    });
    Ok(lines.collect())
}

impl Raster {
    /// Contours in column and row coordinates, with each cell split from north-west to south-east. They end at cells
    /// that have a void corner.
    pub(crate) fn contours(&self, levels: &[f32]) -> Result<Vec<Contour>> {
        let UVec2 { x: width, y: rows } = self.size;
        let cells = (0..rows - 1).flat_map(|y| {
            (0..width - 1).map(move |x| [0, width, width + 1, 1].map(|step| y * width + x + step))
        });
        let solid =
            cells.filter(|corners| corners.iter().all(|&corner| !self.values[corner as usize].is_nan()));
        let position = |index: u32| UVec2::new(index % width, index / width).as_dvec2();
        trace(
            solid.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]),
            |index| self.values[index as usize],
            position,
            levels,
        )
    }
}

impl Mesh {
    /// Contours in the mesh's x and y coordinates.
    pub(crate) fn contours(&self, levels: &[f32]) -> Result<Vec<Contour>> {
        let mut known = HashMap::new();
        let welded = Vec::from_iter(
            (0..)
                .zip(&self.positions)
                .map(|(index, at)| *known.entry((*at + 0.0).to_array().map(f64::to_bits)).or_insert(index)),
        );
        let triangles = self.triangles.iter().map(|triangle| triangle.map(|index| welded[index as usize]));
        trace(
            triangles,
            |index| self.positions[index as usize].z as f32,
            |index| self.positions[index as usize].truncate(),
            levels,
        )
    }
}
