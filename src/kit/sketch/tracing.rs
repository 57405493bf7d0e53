//! Vectorises images. Positions are in samples, from the top left corner.

use std::collections::HashMap;

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use crate::geo::chain::chain;
use crate::kit::distance::{cpu, distances};

fn join(segments: &[[usize; 2]], place: impl Fn(usize) -> DVec2) -> Vec<Vec<DVec2>> {
    chain(segments)
        .into_iter()
        .map(|ends| ends.into_iter().map(|end| place(segments[end / 2][end % 2])).collect())
        .collect()
}

/// The boundaries between neighbouring samples that `differ`, which gets the index stride between the two and both
/// their indices. Loose ends lose `trim` samples, so that a spur does not split the line that it branches from.
pub(super) fn boundaries(
    size: UVec2,
    trim: usize,
    differ: impl Fn(usize, usize, usize) -> bool + Sync,
) -> Vec<Vec<DVec2>> {
    let (width, rows, differ) = (size.x as usize, size.y as usize, &differ);
    let segments = (0..rows).into_par_iter().flat_map_iter(|y| {
        (0..width).flat_map(move |x| {
            // Corners are numbered in rows that are one longer.
            let (own, far) = (y * width + x, (y + 1) * (width + 1) + x + 1);
            let right = (x + 1 < width && differ(1, own, own + 1)).then_some([far - width - 1, far]);
            right
                .into_iter()
                .chain((y + 1 < rows && differ(width, own, own + width)).then_some([far - 1, far]))
        })
    });
    let mut segments: Vec<_> = segments.collect();
    for _ in 0..trim {
        let mut ends = HashMap::<usize, u8>::new();
        segments.iter().flatten().for_each(|&corner| *ends.entry(corner).or_default() += 1);
        segments.retain(|segment| segment.iter().all(|corner| ends[corner] > 1));
    }
    join(&segments, |corner| DVec2::new((corner % (width + 1)) as f64, (corner / (width + 1)) as f64))
}

/// Thins `ink` to lines (Guo and Hall, 1989). Samples more than `max_depth` inside it are cleared first, so that areas
/// get outlines.
pub(super) fn centrelines(size: UVec2, mut ink: Vec<bool>, max_depth: f32) -> Vec<Vec<DVec2>> {
    let (width, rows, mut sites) = (size.x as usize, size.y as usize, vec![0; ink.len()]);
    cpu::transform(&Vec::from_iter(ink.iter().map(|&ink| f32::from(!ink))), width, 0.5, &mut sites);
    for (index, (ink, depth)) in ink.iter_mut().zip(distances(&sites, size.x)).enumerate() {
        *ink &= depth <= max_depth
            && (1..width - 1).contains(&(index % width))
            && (1..rows - 1).contains(&(index / width));
    }
    // Clockwise from the north.
    let around = |ink: &[bool], at: usize| {
        [
            at - width,
            at - width + 1,
            at + 1,
            at + width + 1,
            at + width,
            at + width - 1,
            at - 1,
            at - width - 1,
        ]
        .map(|at| ink[at])
    };
    let (mut remaining, mut idle_passes) = (Vec::from_iter((0..ink.len()).filter(|&at| ink[at])), 0);
    for turn in [0, 4].into_iter().cycle() {
        let is_deletable = |&&at: &&usize| {
            let near = around(&ink, at);
            let is = |index: usize| near[index % 8];
            let count =
                |test: &dyn Fn(usize) -> bool| [0, 2, 4, 6].into_iter().filter(|&side| test(side)).count();
            let fill = count(&|side| is(side) || is(side + 1)).min(count(&|side| is(side) || is(side + 7)));
            let is_kept_this_pass = (is(turn + 4) || is(turn + 5) || !is(turn + 7)) && is(turn + 6);
            count(&|side| !is(side) && (is(side + 1) || is(side + 2))) == 1
                && (2..=3).contains(&fill)
                && !is_kept_this_pass
        };
        let deleted: Vec<usize> = remaining.par_iter().filter(is_deletable).copied().collect();
        idle_passes = if deleted.is_empty() { idle_passes + 1 } else { 0 };
        if idle_passes == 2 {
            break;
        }
        deleted.iter().for_each(|&at| ink[at] = false);
        remaining.retain(|&at| ink[at]);
    }
    let links = |&at: &usize| {
        let near @ [_, _, east, south_east, south, south_west, west, _] = around(&ink, at);
        let directions = [
            (east, 1),
            (south, width),
            (south_east && !south && !east, width + 1),
            (south_west && !south && !west, width - 1),
            (near == [false; 8], 0),
        ];
        directions.into_iter().filter(|direction| direction.0).map(move |direction| [at, at + direction.1])
    };
    join(&Vec::from_iter(remaining.iter().flat_map(links)), |at| {
        DVec2::new((at % width) as f64, (at / width) as f64) + 0.5
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_gives_its_middle_a_spot_a_dot_and_an_area_its_outline() {
        let is_ink = |at: DVec2| {
            (at.y - 0.5 * at.x).abs() < 2.5 && (8.0..50.0).contains(&at.x)
                || at.distance(DVec2::new(10.0, 40.0)) < 2.5
                || at.distance(DVec2::new(40.0, 45.0)) < 12.0
        };
        let ink =
            (0..3600).map(|index| is_ink(UVec2::new(index % 60, index / 60).as_dvec2() + 0.5)).collect();
        let mut lines = centrelines(UVec2::splat(60), ink, 4.0);
        lines.sort_by_key(Vec::len);
        let [dot, bar, ring] = &lines[..] else { panic!("{lines:?}") };
        assert!(dot.iter().all(|at| at.distance(DVec2::new(10.0, 40.0)) < 1.5));
        assert!(bar.len() > 34 && bar[4..bar.len() - 4].iter().all(|at| (at.y - 0.5 * at.x).abs() < 1.0));
        assert!(
            ring.first() == ring.last()
                && ring.iter().all(|at| (at.distance(DVec2::new(40.0, 45.0)) - 10.0).abs() < 1.5)
        );
    }
}
