//! Simplifies many lines together so that none comes to cross or pass another (Saalfeld, "Topologically Consistent Line
//! Simplification with the Douglas-Peucker Algorithm", 1999).
//!
//! A chord and the points that it skips enclose a region. If no kept point lies in any such region, no two chords
//! cross, and every line stays on its own side of every other.

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::bounds;

/// Simplifies `lines`, which must not cross, to within `tolerance`. They also keep to their side of the `fixed` points.
/// The ends of a line stay, and a ring repeats its first point.
pub(crate) fn simplified_together(lines: &[&[DVec2]], fixed: &[DVec2], tolerance: f64) -> Vec<Vec<DVec2>> {
    let kept: Vec<_> = lines.par_iter().map(|points| douglas_peucker(points, tolerance)).collect();
    let mut new_points = fixed.to_vec();
    new_points.extend(lines.iter().zip(&kept).flat_map(|(line, kept)| kept.iter().map(|&index| line[index])));
    let mut obstacles = PointGrid::new(&new_points);
    let chords_of = |(line, kept): (&&[DVec2], Vec<usize>)| Vec::from_iter(obstacles.chords(line, &kept));
    let mut chords: Vec<_> = lines.par_iter().zip(kept).map(chords_of).collect();
    while !new_points.is_empty() {
        obstacles.insert(&new_points);
        let restore = |(line, chords): (&&[DVec2], &mut Vec<Chord>)| {
            let (mut parts, mut restored) = (Vec::new(), Vec::new());
            for Chord { ends: [first, last], .. } in
                chords.extract_if(.., |chord| obstacles.blocks(line, chord))
            {
                // The farthest point of a blocked chord makes two new ones, which may stray further than it did.
                let (index, mut kept) = (farthest(line, first, last).1, vec![first]);
                refine(line, [first, index], tolerance, &mut kept);
                refine(line, [index, last], tolerance, &mut kept);
                restored.extend(kept[1..kept.len() - 1].iter().map(|&index| line[index]));
                parts.extend(obstacles.chords(line, &kept));
            }
            chords.append(&mut parts);
            restored
        };
        new_points = lines.par_iter().zip(&mut chords).flat_map_iter(restore).collect();
    }
    let points = |(line, chords): (&&[DVec2], Vec<Chord>)| {
        let mut kept = Vec::from_iter(chords.iter().map(|chord| chord.ends[1]).chain([0]));
        kept.sort_unstable();
        kept.into_iter().map(|index| line[index]).collect()
    };
    lines.par_iter().zip(chords).map(points).collect()
}

/// A straight piece of a simplified line.
struct Chord {
    ends: [usize; 2],
    /// The first and the last bucket of the box around the points that it stands for.
    buckets: [UVec2; 2],
    /// No point of this round or an earlier one blocks it.
    clear_in: u32,
}

/// The indices of the points to keep. A ring keeps at least three, and a bent line one between its ends, so that
/// neither collapses onto itself or onto a border that its ends lie on.
fn douglas_peucker(points: &[DVec2], tolerance: f64) -> Vec<usize> {
    let last = points.len() - 1;
    let mut forced = vec![0, last];
    for _ in 0..if points[0] == points[last] { 2 } else { 1 } {
        let chords = forced.array_windows().filter(|[first, last]| last - first > 1);
        let split =
            chords.map(|&[first, last]| farthest(points, first, last)).max_by(|a, b| a.0.total_cmp(&b.0));
        forced.extend(split.map(|(_, index)| index));
        forced.sort_unstable();
    }
    let mut kept = vec![0];
    forced.array_windows().for_each(|&chord| refine(points, chord, tolerance, &mut kept));
    kept
}

/// Adds to `kept` the indices after `first`, up to `last`, that keep the line between them within `tolerance`.
pub(super) fn refine(points: &[DVec2], [mut first, last]: [usize; 2], tolerance: f64, kept: &mut Vec<usize>) {
    let mut pending = vec![last];
    while let Some(&last) = pending.last().filter(|&&last| last > first) {
        match farthest(points, first, last) {
            (distance, index) if distance > tolerance => pending.push(index),
            _ => {
                kept.push(last);
                first = last;
                pending.pop();
            }
        }
    }
}

/// The distance and index of the point between `first` and `last` that is farthest from their chord. The distance is
/// negative if there is none.
fn farthest(points: &[DVec2], first: usize, last: usize) -> (f64, usize) {
    let (from, direction) = (points[first], points[last] - points[first]);
    let (per_square, mut farthest) =
        (direction.length_squared().max(f64::MIN_POSITIVE).recip(), (-1.0, first));
    for (index, point) in points.iter().enumerate().take(last).skip(first + 1) {
        let t = (point - from).dot(direction) * per_square;
        let square = point.distance_squared(from + direction * t.clamp(0.0, 1.0));
        if square >= farthest.0 {
            farthest = (square, index);
        }
    }
    (if farthest.0 < 0.0 { -1.0 } else { f64::sqrt(farthest.0) }, farthest.1)
}

/// A uniform grid of points, for range queries.
struct PointGrid {
    corner: DVec2,
    side: f64,
    size: UVec2,
    buckets: Vec<Vec<DVec2>>,
    /// The calls of `insert` so far, and the last that added to each bucket.
    round: u32,
    changed_in: Vec<u32>,
}

impl PointGrid {
    /// An empty grid whose buckets would hold a few of `points` each.
    fn new(points: &[DVec2]) -> Self {
        let (low, high) = bounds(points.iter().copied());
        let extent = (high - low).max(DVec2::splat(1e-9));
        let side = extent.max_element() / (points.len() as f64 / 4.0).sqrt().max(1.0);
        let size = (extent / side).as_uvec2() + 1;
        let count = size.element_product() as usize;
        Self {
            corner: low,
            side,
            size,
            buckets: vec![Vec::new(); count],
            round: 0,
            changed_in: vec![0; count],
        }
    }

    fn bucket(&self, point: DVec2) -> UVec2 {
        ((point - self.corner) / self.side).as_uvec2().min(self.size - 1)
    }

    fn insert(&mut self, points: &[DVec2]) {
        self.round += 1;
        for &point in points {
            let at = self.bucket(point);
            let index = (at.y * self.size.x + at.x) as usize;
            self.buckets[index].push(point);
            self.changed_in[index] = self.round;
        }
    }

    /// Those between the `kept` points of `line`.
    fn chords(&self, line: &[DVec2], kept: &[usize]) -> impl Iterator<Item = Chord> {
        kept.array_windows().map(|&[first, last]| {
            let (low, high) = bounds(line[first..=last].iter().copied());
            Chord { ends: [first, last], buckets: [self.bucket(low), self.bucket(high)], clear_in: 0 }
        })
    }

    /// Whether a point blocks `chord`. Only the buckets that have changed since its last test are searched.
    fn blocks(&self, line: &[DVec2], chord: &mut Chord) -> bool {
        let ([first, last], [low, high]) = (chord.ends, chord.buckets);
        let since = std::mem::replace(&mut chord.clear_in, self.round);
        let all =
            (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| (y * self.size.x + x) as usize));
        let mut changed = all.filter(|&index| self.changed_in[index] > since).peekable();
        last - first > 1
            && changed.peek().is_some()
            && any_inside(&line[first..=last], changed.flat_map(|index| &self.buckets[index]))
    }
}

/// Whether one of `points` lies between `line` and its chord, or on the chord.
fn any_inside<'a>(line: &[DVec2], mut points: impl Iterator<Item = &'a DVec2>) -> bool {
    let ((low, high), from, to) = (bounds(line.iter().copied()), line[0], line[line.len() - 1]);
    let side = |point: DVec2| (to - from).perp_dot(point - from);
    let (right, left) =
        line.iter().fold((0f64, 0f64), |(right, left), &at| (right.min(side(at)), left.max(side(at))));
    let is_inside = |&point: &DVec2| {
        let crosses = |[a, b]: [DVec2; 2]| {
            (a.y > point.y) != (b.y > point.y) && ((b - a).perp_dot(point - a) > 0.0) == (b.y > a.y)
        };
        let is_near = point.clamp(low, high) == point && (right..=left).contains(&side(point));
        (is_near && point != from && point != to)
            && (side(point) == 0.0
                || line.array_windows().fold(crosses([to, from]), |odd, &edge| odd != crosses(edge)))
    };
    points.any(is_inside)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_keeps_to_its_side_of_a_point() {
        let line = [[0.0, 0.0], [1.0, 0.5], [2.0, 0.0], [3.0, 9.0], [4.0, 0.0]].map(DVec2::from);
        let kept = |fixed: [f64; 2]| simplified_together(&[&line], &[fixed.into()], 2.0)[0].len();
        assert_eq!([[9.0, 9.0], [1.0, 1.0]].map(kept), [3, 4]);
    }
}
