//! A grid as triangles. A sample's index is `row * columns + column`, and a cell with a void corner is left out.

use glam::UVec2;

use crate::geo::Raster;

/// Whether the cell whose north-west sample is at `(x, y)` exists.
fn is_solid(grid: &Raster, x: i64, y: i64) -> bool {
    let inside = (0..i64::from(grid.size.x) - 1).contains(&x) && (0..i64::from(grid.size.y) - 1).contains(&y);
    inside
        && [(0, 0), (1, 0), (0, 1), (1, 1)]
            .iter()
            .all(|(east, south)| !grid.at(x as u32 + east, y as u32 + south).is_nan())
}

/// Each solid cell's position, and its corners counter-clockwise from the north-west.
fn cells(grid: &Raster) -> impl Iterator<Item = (i64, i64, [u32; 4])> {
    let UVec2 { x: columns, y: rows } = grid.size;
    let all = (0..rows - 1).flat_map(move |y| (0..columns - 1).map(move |x| (x, y)));
    all.filter(|&(x, y)| is_solid(grid, x.into(), y.into())).map(move |(x, y)| {
        let first = y * columns + x;
        (x.into(), y.into(), [first, first + columns, first + columns + 1, first + 1])
    })
}

/// Two counter-clockwise triangles per cell, split from north-west to south-east.
pub(crate) fn grid_indices(grid: &Raster) -> Vec<u32> {
    cells(grid).flat_map(|(_, _, [a, b, c, d])| [a, b, c, a, c, d]).collect()
}

/// The edges around the ground and around its holes, each with the ground on its left.
pub(crate) fn rim(grid: &Raster) -> Vec<UVec2> {
    const BEYOND: [(i64, i64); 4] = [(-1, 0), (0, 1), (1, 0), (0, -1)];
    let open_sides = |(x, y, corners): (i64, i64, [u32; 4])| {
        let open = (0..4).filter(move |&side| !is_solid(grid, x + BEYOND[side].0, y + BEYOND[side].1));
        open.map(move |side| UVec2::new(corners[side], corners[(side + 1) % 4]))
    };
    cells(grid).flat_map(open_sides).collect()
}
