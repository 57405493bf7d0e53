//! Hidden-line removal and silhouette extraction with a depth map. Positions are in samples.

use glam::{DVec2, DVec3, DVec4, IVec2, UVec2, Vec3, Vec4, Vec4Swizzles};

use super::tracing::boundaries;
use crate::scene::View;

/// Shorter pieces of a partly hidden line are dropped as noise.
const MIN_PIECE_LENGTH: f64 = 4.0;
/// The minimum depth discontinuity at a silhouette, in pixels.
const MIN_DEPTH_JUMP: f32 = 3.0;

pub(super) struct DepthMap {
    pub size: UVec2,
    /// 1 is near, and 0 is the background.
    pub depths: Vec<f32>,
}

fn length(line: &[DVec2]) -> f64 {
    line.windows(2).map(|pair| pair[0].distance(pair[1])).sum()
}

/// Clips a segment in clip space to the view frustum.
fn clipped([from, to]: [DVec4; 2]) -> Option<[DVec4; 2]> {
    let (mut first, mut last) = (0f64, 1f64);
    for side in [DVec4::X, DVec4::NEG_X, DVec4::Y, DVec4::NEG_Y] {
        match [from, to].map(|point| point.w + point.dot(side)) {
            [..0.0, ..0.0] => return None,
            [a @ ..0.0, b] => first = first.max(a / (a - b)),
            [a, b @ ..0.0] => last = last.min(a / (a - b)),
            _ => {}
        }
    }
    let ends = [from + (to - from) * first, to + (from - to) * (1.0 - last)];
    (first <= last && ends.iter().all(|end| end.w > 1e-9)).then_some(ends)
}

impl DepthMap {
    /// The indices of the samples within `radius` of a point.
    fn around(&self, at: DVec2, radius: i32) -> impl Iterator<Item = usize> {
        let (size, side) = (self.size.as_ivec2(), 2 * radius + 1);
        let near = (0..side * side)
            .map(move |index| at.as_ivec2() + IVec2::new(index % side, index / side) - radius);
        near.map(move |at| at.clamp(IVec2::ZERO, size - 1)).map(move |at| (at.y * size.x + at.x) as usize)
    }

    /// The surface at a sample, in clip space; `None` for the background.
    pub fn surface_at(&self, at: DVec2) -> Option<Vec3> {
        let depth = self.depths[self.around(at, 0).next()?];
        (depth > 0.0).then(|| (2.0 * (at.floor() + 0.5) / self.size.as_dvec2() - 1.0).as_vec2().extend(depth))
    }

    /// The visible pieces of a line in clip space. A point on an edge is compared with the farthest sample around it.
    pub fn visible(&self, points: &[Vec4]) -> Vec<Vec<DVec2>> {
        let project =
            |clip: DVec4| ((clip.xy() / clip.w + 1.0) / 2.0 * self.size.as_dvec2()).extend(clip.z / clip.w);
        let is_visible =
            |at: DVec3| self.around(at.truncate(), 1).any(|index| at.z >= f64::from(self.depths[index]));
        let (mut pieces, mut is_whole) = (vec![Vec::<DVec2>::new()], true);
        let mut end_piece = |pieces: &mut Vec<Vec<DVec2>>| {
            pieces.extend(pieces.last().is_some_and(|piece| !piece.is_empty()).then(Vec::new));
            is_whole = false;
        };
        for index in 0..points.len().saturating_sub(1).max(points.len().min(1)) {
            let ends = [index, (index + 1).min(points.len() - 1)].map(|index| points[index].as_dvec4());
            let Some(inside) = clipped(ends) else {
                end_piece(&mut pieces);
                continue;
            };
            if inside[0] != ends[0] {
                end_piece(&mut pieces);
            }
            let [from, to] = inside.map(project);
            let steps = from.truncate().distance(to.truncate()).ceil().max(1.0);
            for at in (0..=steps as usize).map(|step| from.lerp(to, step as f64 / steps)) {
                match pieces.last_mut() {
                    Some(piece) if is_visible(at) => piece.push(at.truncate()),
                    _ => end_piece(&mut pieces),
                }
            }
        }
        pieces.retain(|piece| !piece.is_empty() && (is_whole || length(piece) >= MIN_PIECE_LENGTH));
        pieces.iter_mut().for_each(Vec::dedup);
        pieces
    }

    /// The lines at depth discontinuities, except the parts that run along one of `drawn`.
    pub fn silhouettes<'a>(&self, view: &View, drawn: impl Iterator<Item = &'a [DVec2]>) -> Vec<Vec<DVec2>> {
        let (row, is_parallel) = (view.clip_from_world.row(2), view.viewer.w == 0.0);
        // The distance along the view, and the side of a pixel there.
        let distance = |index: usize| {
            if is_parallel { -self.depths[index] / row.xyz().length() } else { row.w / self.depths[index] }
        };
        let is_jump = |stride: usize, a: usize, b: usize| {
            if self.depths[a] == 0.0 || self.depths[b] == 0.0 {
                return self.depths[a] != self.depths[b];
            }
            let rise = |a: usize, b: usize| match self.depths.get(b) {
                None => 0.0,
                Some(depth) if self.depths[a] * depth == 0.0 => f32::INFINITY,
                Some(_) => (distance(a) - distance(b)).abs(),
            };
            let pixel = view.pixel * if is_parallel { 1.0 } else { distance(a).min(distance(b)) };
            rise(a, b) > MIN_DEPTH_JUMP * pixel
                && rise(a, b) > 2.0 * rise(a.saturating_sub(stride), a).max(rise(b, b + stride))
        };
        let mut is_drawn = vec![false; self.depths.len()];
        drawn.flatten().flat_map(|&at| self.around(at, 2)).for_each(|index| is_drawn[index] = true);
        let is_drawn = |at: &DVec2| self.around(*at, 0).all(|index| is_drawn[index]);
        let mut lines = Vec::new();
        for line in boundaries(self.size, 4, is_jump) {
            lines.push(Vec::new());
            for stretch in line.chunk_by(|a, b| is_drawn(a) == is_drawn(b)) {
                match lines.last_mut() {
                    // A line that only crosses leaves no gap.
                    Some(kept) if !is_drawn(&stretch[0]) || stretch.len() < 12 && !kept.is_empty() => {
                        kept.extend(stretch)
                    }
                    _ => lines.push(Vec::new()),
                }
            }
        }
        lines.retain(|line: &Vec<DVec2>| length(line) > 4.0 * f64::from(view.supersample));
        lines
    }
}
