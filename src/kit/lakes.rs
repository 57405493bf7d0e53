//! Finds lakes in an elevation model, as ground that is exactly flat.

use rayon::prelude::*;

use crate::geo::Raster;

/// For each cell, whether it is in a lake: a connected area of one height, with at least `min_cells` cells whose
/// neighbours all have that height. Flat ground that is higher than much of its rim is a terrace or a summit.
pub(crate) fn find(grid: &Raster, min_cells: u32) -> Vec<bool> {
    let (width, rows, heights) = (grid.size.x as usize, grid.size.y as usize, &grid.values);
    let neighbourhood = |cell: usize| {
        let (x, y) = (cell % width, cell / width);
        (y.saturating_sub(1)..rows.min(y + 2))
            .flat_map(move |y| (x.saturating_sub(1)..width.min(x + 2)).map(move |x| y * width + x))
    };
    let mut is_level = vec![false; heights.len()];
    is_level.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
        for (x, is_level) in row.iter_mut().enumerate() {
            // Most cells differ from their western neighbour already.
            let (cell, west) = (y * width + x, y * width + x.saturating_sub(1));
            *is_level = heights[west] == heights[cell]
                && neighbourhood(cell).all(|other| heights[other] == heights[cell]);
        }
    });
    // The few connected cells below `surface` around `start`; `None` if they are many, as at an outlet.
    let pit = |start: usize, surface: f32| {
        let (mut cells, mut next) = (vec![start], 0);
        while let Some(&cell) = cells.get(next).filter(|_| cells.len() <= MAX_PIT_CELLS) {
            let lower: Vec<usize> = neighbourhood(cell)
                .filter(|other| heights[*other] < surface && !cells.contains(other))
                .collect();
            cells.extend(lower);
            next += 1;
        }
        (cells.len() <= MAX_PIT_CELLS).then_some(cells)
    };
    let (mut seen, mut lakes) = (vec![false; heights.len()], vec![false; heights.len()]);
    for start in (0..heights.len()).filter(|&cell| is_level[cell]) {
        if std::mem::replace(&mut seen[start], true) {
            continue;
        }
        // The level cells, and those of the same height a few steps from them, which takes in narrow arms.
        let (mut area, mut next) = (vec![(start, 0)], 0);
        while let Some(&(cell, steps)) = area.get(next) {
            for other in neighbourhood(cell) {
                if heights[other] == heights[start]
                    && (steps < MAX_ARM_CELLS || is_level[other])
                    && !std::mem::replace(&mut seen[other], true)
                {
                    area.push((other, if is_level[other] { 0 } else { steps + 1 }));
                }
            }
            next += 1;
        }
        // Heights in whole metres have many small flat patches, and searching all their rims for pits is slow.
        if area.iter().filter(|(cell, _)| is_level[*cell]).count() < min_cells as usize {
            continue;
        }
        let (mut higher, mut lower, mut pits) = (0, 0, Vec::new());
        for other in area.iter().flat_map(|&(cell, _)| neighbourhood(cell)) {
            higher += u32::from(heights[other] > heights[start]);
            if heights[other] < heights[start] {
                match pit(other, heights[start]) {
                    Some(cells) => pits.extend(cells),
                    None => lower += 1,
                }
            }
        }
        if lower * 3 <= higher {
            area.iter().map(|&(cell, _)| cell).chain(pits).for_each(|cell| lakes[cell] = true);
        }
    }
    lakes
}

/// How many cells a lake follows an arm that is too narrow to be level all around.
const MAX_ARM_CELLS: u32 = 12;
/// The most cells in a pit, which is measurement noise and belongs to the lake around it.
const MAX_PIT_CELLS: usize = 40;

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    #[test]
    fn hollows_are_lakes_but_terraces_summits_and_puddles_are_not() {
        let cone = |sign: f32, flat: std::ops::Range<f32>| {
            let grid = Raster::from_fn(UVec2::splat(41), None, |x, y| {
                let radius = (x as f32 - 20.0).hypot(y as f32 - 20.0);
                sign * if (x, y) == (22, 20) {
                    0.0
                } else if flat.contains(&radius) {
                    flat.end
                } else {
                    radius
                }
            });
            find(&grid, 30).iter().filter(|&&lake| lake).count()
        };
        assert_eq!(cone(1.0, 0.0..10.01), 317);
        assert_eq!([cone(-1.0, 0.0..10.01), cone(1.0, 8.0..16.0), cone(1.0, 0.0..3.0)], [0, 0, 0]);
    }
}
