//! Joins segments into polylines, and simplifies polylines.

use glam::DVec2;
use rayon::prelude::*;

use super::simplify::refine;

/// The lines that `segments` make where their ends have equal keys. Each is a list of ends, in which `2 * i` is the
/// start of segment `i` and `2 * i + 1` its end. Where more than two ends meet, they are joined in pairs.
pub(crate) fn chain<K: Ord + Copy + Send>(segments: &[[K; 2]]) -> Vec<Vec<usize>> {
    const FREE: usize = usize::MAX;
    let keys = segments.as_flattened();
    let (mut ends, mut partners) = (Vec::from_iter(keys.iter().copied().zip(0..)), vec![FREE; keys.len()]);
    // A stable sort is quick here, since segments mostly come in the order of their keys.
    ends.par_sort_by_key(|&(key, _)| key);
    for &[(_, a), (_, b)] in ends.chunk_by(|a, b| a.0 == b.0).flat_map(|meeting| meeting.as_chunks().0) {
        (partners[a], partners[b]) = (b, a);
    }
    // Open lines go first, from a start if they have one, so that they keep their direction. Rings remain.
    let starts = || (0..keys.len()).step_by(2);
    let free = starts().chain(starts().map(|start| start + 1)).filter(|&end| partners[end] == FREE);
    let (mut lines, mut is_used) = (Vec::new(), vec![false; segments.len()]);
    for first in free.chain(starts()) {
        let (mut line, mut end) = (Vec::new(), first);
        while end != FREE && !std::mem::replace(&mut is_used[end / 2], true) {
            line.extend(line.is_empty().then_some(first));
            line.push(end ^ 1);
            end = partners[end ^ 1];
        }
        lines.extend((!line.is_empty()).then_some(line));
    }
    lines
}

/// As few of `points` as keep the line within `tolerance` of them all (Douglas and Peucker).
pub(crate) fn simplified(points: &[DVec2], tolerance: f64) -> Vec<DVec2> {
    let mut kept = Vec::from_iter(0..points.len().min(1));
    refine(points, [0, points.len().max(1) - 1], tolerance, &mut kept);
    kept.into_iter().map(|index| points[index]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_lines_and_rings_are_joined_whichever_way_their_segments_run() {
        let segments = [[2, 3], [7, 8], [1, 2], [9, 8], [4, 3], [9, 7], [5, 5]];
        let keys = |line: &Vec<usize>| Vec::from_iter(line.iter().map(|&end| segments.as_flattened()[end]));
        assert_eq!(
            Vec::from_iter(chain(&segments).iter().map(keys)),
            [vec![1, 2, 3, 4], vec![7, 8, 9, 7], vec![5, 5]]
        );
    }

    #[test]
    fn simplifying_keeps_corners_and_rings() {
        let square = [[0.0, 0.0], [1.0, 0.05], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0], [0.0, 1.0], [0.0, 0.0]]
            .map(DVec2::from);
        assert_eq!(simplified(&square, 0.1), [0, 2, 3, 4, 6].map(|index| square[index]));
        assert_eq!(simplified(&square, 0.01).len(), 6);
    }
}
