//! Lays lines on the ground as a technique shows it, and finds the parts that the camera sees.

use glam::{DVec2, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::ceiling::Ceiling;
use crate::geo::clip_segment;
use crate::scene::{Terrain, View, WorldHeights};
use crate::technique::GroundStyle;

/// In pixels: the most between two samples of a line, and the shortest piece or gap that is kept.
const STEP: f64 = 1.5;
const SHORTEST: usize = 3;

pub(super) struct Drape<'a> {
    pub ground: &'a WorldHeights,
    pub ceiling: &'a Ceiling,
    pub terrain: &'a Terrain,
    pub style: GroundStyle,
    pub view: &'a View,
    /// The picture's size in pixels.
    pub size: DVec2,
    /// The corners of what lines and points are cut to, in pixels.
    pub window: (DVec2, DVec2),
}

impl Drape<'_> {
    /// The world's z of the drawn ground. It is NaN in a void and outside the terrain.
    fn height(&self, at: Vec2) -> f32 {
        let (z, (low, _), scale) = (self.ground.height(at), self.terrain.range, self.terrain.z_scale);
        let z = match self.style.steps.map(|steps| steps.map(|part| part as f32)) {
            _ if self.style.is_flat => 0.0 * z,
            Some([step, interval]) => {
                (step - low + ((z / scale + low - step) / interval).round() * interval) * scale
            }
            None => z,
        };
        let water = self.style.water_level.map_or(f32::MIN, |level| (level - low) * scale);
        if z < water && self.terrain.water.reaches(self.terrain.map_position(at.as_dvec2())) {
            water
        } else {
            z
        }
    }

    /// The pixel of a world position; `None` behind the camera.
    pub fn project(&self, at: Vec3) -> Option<DVec2> {
        let clip = self.view.clip_from_world.as_dmat4() * at.as_dvec3().extend(1.0);
        (clip.w > 1e-4 && clip.is_finite())
            .then(|| (DVec2::new(clip.x, clip.y) / clip.w + 1.0) / 2.0 * self.size)
    }

    /// Whether no ground lies between a point on it and the camera.
    fn is_seen(&self, at: Vec3) -> bool {
        let toward = self.view.viewer.truncate() - at * self.view.viewer.w;
        let (length, pixel) = (toward.xy().length(), self.view.pixel_at(at));
        if length < 1e-4 * toward.z || self.style.is_flat {
            return true;
        }
        // Techniques smooth the ground in their own ways, so a line counts as a little above it.
        let (start, direction, spacing) =
            (at + Vec3::Z * (1.5 * pixel), toward / length, self.ground.spacing());
        let reach = if self.view.viewer.w == 0.0 { 1.5 } else { length.min(1.5) };
        let stride = spacing.min(2.0 * pixel).max(spacing / 2.0);
        // A step lifts the ground by at most half of this, and water by no more than to its level.
        let lift = self.style.steps.map_or(0.0, |steps| steps[1] as f32 * self.terrain.z_scale);
        let water = self.style.water_level.map(|level| (level - self.terrain.range.0) * self.terrain.z_scale);
        let samples_per_stride =
            (self.ground.sample(stride * direction.xy()) - self.ground.sample(Vec2::ZERO)).abs();
        let strides_per_sample = samples_per_stride.max_element().recip();
        let mut step = 2;
        while step as f32 * stride < reach {
            let at = start + direction * (step as f32 * stride);
            if at.z >= self.terrain.extent.z + lift && direction.z >= 0.0 {
                break;
            }
            let clear = match direction.z >= 0.0 && water.is_none_or(|water| water <= at.z) {
                true => self.ceiling.clear_around(self.ground.sample(at.xy()), at.z - 0.501 * lift),
                false => 0,
            };
            if clear == 0 && self.height(at.xy()) > at.z {
                return false;
            }
            step += 1 + (clear as f32 * strides_per_sample).min(1e6) as u32;
        }
        true
    }

    /// The pixel of the ground at the world's x and y, if it shows in the picture.
    pub fn point(&self, at: Vec2) -> Option<DVec2> {
        self.near_picture(at).filter(|pixel| pixel.clamp(self.window.0, self.window.1) == *pixel)
    }

    fn near_picture(&self, at: Vec2) -> Option<DVec2> {
        // Across a void, a line lies as low as the ground does anywhere.
        let is_inside = at.abs().cmple(self.ground.half).all();
        let at = at.extend(Some(self.height(at)).filter(|z| !z.is_nan()).or(is_inside.then_some(0.0))?);
        self.project(at)
            .filter(|pixel| pixel.clamp(DVec2::splat(-20.0), self.size + 20.0) == *pixel && self.is_seen(at))
    }

    /// The visible pieces, in pixels, of a line through the world's x and y.
    pub fn line(&self, points: &[Vec2]) -> Vec<Vec<DVec2>> {
        let between = |&[a, b]: &[Vec2; 2]| {
            let pixel = [a, b].map(|end| self.view.pixel_at(end.extend(self.height(end).max(0.0))));
            let step = (STEP as f32 * pixel[0].min(pixel[1])).min(self.ground.spacing()).max(2e-5);
            let count = (a.distance(b) / step).ceil().clamp(1.0, 1e5);
            (0..count as u32).map(move |index| a.lerp(b, index as f32 / count))
        };
        let samples = Vec::from_iter(points.array_windows().flat_map(between).chain(points.last().copied()));
        let pixels: Vec<_> = samples.par_iter().with_min_len(256).map(|&at| self.near_picture(at)).collect();
        let (mut pieces, mut hidden) = (Vec::<Vec<DVec2>>::new(), usize::MAX);
        for pixel in pixels {
            let Some(pixel) = pixel else {
                hidden = hidden.saturating_add(1);
                continue;
            };
            match (std::mem::take(&mut hidden), pieces.last_mut()) {
                (0, Some(piece)) => piece.push(pixel),
                (..SHORTEST, Some(piece))
                    if piece.last().is_some_and(|last| last.distance(pixel) < 4.0 * STEP) =>
                {
                    piece.push(pixel)
                }
                _ => pieces.push(vec![pixel]),
            }
        }
        pieces.retain(|piece| piece.len() >= SHORTEST.min(samples.len()).max(2));
        pieces.iter().flat_map(|piece| self.clipped(piece)).collect()
    }

    /// The parts of a line that lie in the window. A plotter ignores a clipping path.
    fn clipped(&self, line: &[DVec2]) -> Vec<Vec<DVec2>> {
        let (mut parts, mut is_open) = (Vec::<Vec<DVec2>>::new(), false);
        for &[a, b] in line.array_windows() {
            let inside = clip_segment(a, b, self.window);
            match (inside, parts.last_mut()) {
                (Some([_, to]), Some(part)) if is_open => part.push(to),
                (Some(ends), _) => parts.push(ends.into()),
                (None, _) => {}
            }
            is_open = inside.is_some() && b.clamp(self.window.0, self.window.1) == b;
        }
        parts
    }
}
