//! A grid as triangles. A sample's index is `row * columns + column`, and a cell with a void corner is left out.

use glam::UVec2;
use rayon::prelude::*;

use crate::geo::Raster;

/// Whether the cell whose north-west sample is at `(x, y)` exists.
fn is_solid(grid: &Raster, x: i64, y: i64) -> bool {
    let inside = (0..i64::from(grid.size.x) - 1).contains(&x) && (0..i64::from(grid.size.y) - 1).contains(&y);
    inside
        && [(0, 0), (1, 0), (0, 1), (1, 1)]
            .iter()
            .all(|(east, south)| !grid.at(x as u32 + east, y as u32 + south).is_nan())
}

/// A cell's samples, counter-clockwise from the north-west.
fn corners(grid: &Raster, x: u32, y: u32) -> [u32; 4] {
    let first = y * grid.size.x + x;
    [first, first + grid.size.x, first + grid.size.x + 1, first + 1]
}

/// Two counter-clockwise triangles per cell, split from north-west to south-east.
pub(crate) fn grid_indices(grid: &Raster) -> Vec<u32> {
    let cells = grid.size - 1;
    let mut indices = Vec::with_capacity(6 * cells.element_product() as usize);
    for (x, y) in (0..cells.y).flat_map(|y| (0..cells.x).map(move |x| (x, y))) {
        let all @ [a, b, c, d] = corners(grid, x, y);
        if !all.iter().any(|&sample| grid.values[sample as usize].is_nan()) {
            indices.extend([a, b, c, a, c, d]);
        }
    }
    indices
}

/// The edges around the ground and around its holes, each with the ground on its left.
pub(crate) fn rim(grid: &Raster) -> Vec<UVec2> {
    const BEYOND: [(i64, i64); 4] = [(-1, 0), (0, 1), (1, 0), (0, -1)];
    let cells = grid.size - 1;
    let is_whole: Vec<bool> = grid
        .values
        .par_chunks(grid.size.x as usize)
        .map(|row| !row.iter().any(|height| height.is_nan()))
        .collect();
    let row = |y: u32| {
        // With no void in the rows around it, only a row's first and last cell have an open side.
        let around = is_whole.get((y as usize).wrapping_sub(1)..y as usize + 3);
        let is_inner = around.is_some_and(|rows| !rows.contains(&false));
        let columns = (0..cells.x).step_by(if is_inner { cells.x.max(2) as usize - 1 } else { 1 });
        columns.filter(move |&x| is_solid(grid, x.into(), y.into())).flat_map(move |x| {
            let is_open = move |&side: &usize| {
                !is_solid(grid, i64::from(x) + BEYOND[side].0, i64::from(y) + BEYOND[side].1)
            };
            let corners = corners(grid, x, y);
            (0..4).filter(is_open).map(move |side| UVec2::new(corners[side], corners[(side + 1) % 4]))
        })
    };
    (0..cells.y).into_par_iter().flat_map_iter(row).collect()
}
