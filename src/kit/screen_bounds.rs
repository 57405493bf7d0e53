//! A convex polygon around a model on the screen, so that a deferred pass skips most of the background.

use std::f32::consts::TAU;

use anyhow::Result;
use glam::{Mat4, UVec2, Vec2, Vec3, Vec4Swizzles};

use crate::geo::Raster;
use crate::gpu::{DrawPass, Pass};

/// As in `glsl/kit/screen_bounds.vert`.
const CORNERS: usize = 32;
/// The blocks along each side of a grid whose highest samples bound it.
const BLOCKS: u32 = 12;

crate::shader_struct! {
    struct Polygon { corners: [Vec2; CORNERS] }
}

/// Points whose convex hull holds a model.
pub(crate) struct ScreenBounds(Vec<Vec3>);

impl ScreenBounds {
    /// The vertex shader of a pass that [`draw`](Self::draw) completes. Its depth is 1, the nearest.
    pub const VERTEX: &str = "kit/screen_bounds.vert";

    /// Around the space between height 0 and a grid, in columns, rows and its own heights. `top` maps a height to the
    /// highest that is drawn there.
    pub fn of_grid(grid: &Raster, top: impl Fn(f32) -> f32) -> Self {
        let line = |at: UVec2| (grid.size - 1) * at.min(UVec2::splat(BLOCKS)) / BLOCKS;
        let corner = |index: u32| {
            let at = UVec2::new(index % (BLOCKS + 1), index / (BLOCKS + 1));
            let (low, high) = (line(at.saturating_sub(UVec2::ONE)), line(at + 1));
            let rows = (low.y..=high.y).map(|y| &grid.values[(y * grid.size.x) as usize..]);
            let heights = rows.flat_map(|row| &row[low.x as usize..=high.x as usize]);
            let highest = heights.fold(f32::NAN, |highest, &height| highest.max(height));
            line(at).as_vec2().extend(top(highest).max(0.0))
        };
        let feet =
            [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|at| line(at * BLOCKS).as_vec2().extend(0.0));
        Self((0..(BLOCKS + 1).pow(2)).map(corner).chain(feet).collect())
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>, clip_from_model: Mat4) -> Result<()> {
        pass.uniform("polygon", &self.polygon(clip_from_model)).draw(3 * (CORNERS as u32 - 2))
    }

    /// Its edges have evenly spaced normals, and each touches the outermost point.
    fn polygon(&self, clip_from_model: Mat4) -> Polygon {
        // Clipping cuts the polygon down to the picture, whose corners are nearer than this to its middle.
        const WHOLE: f32 = 1.5;
        // For rounding, and the snapping of vertices in the smallest pictures.
        const MARGIN: f32 = 0.01;
        let normals: [Vec2; CORNERS] =
            std::array::from_fn(|edge| Vec2::from_angle(-TAU * edge as f32 / CORNERS as f32));
        let mut reaches = [f32::MIN; CORNERS];
        for clip in self.0.iter().map(|point| clip_from_model * point.extend(1.0)) {
            let on_screen = clip.xy() / clip.w;
            // A point behind the eye can stand for any place, and one far outside would cost precision.
            if clip.w <= 0.0 || on_screen.length() > 64.0 {
                reaches = [WHOLE; CORNERS];
                break;
            }
            reaches
                .iter_mut()
                .zip(normals)
                .for_each(|(reach, normal)| *reach = reach.max(normal.dot(on_screen)));
        }
        let corner = |edge: usize| {
            let [(a, near), (b, far)] =
                [edge, (edge + 1) % CORNERS].map(|at| (normals[at], reaches[at] + MARGIN));
            (a.perp() * far - b.perp() * near) / a.perp_dot(b)
        };
        Polygon { corners: std::array::from_fn(corner) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polygon_holds_every_sample_and_little_else() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let size = UVec2::new(random.u32(2..40), random.u32(2..40));
            let mut grid = Raster::from_fn(size, None, |_, _| 0.0);
            grid.values.fill_with(|| if random.u8(..9) == 0 { f32::NAN } else { 9.0 * random.f32().powi(9) });
            let matrix = Mat4::from_scale(Vec3::splat(0.01))
                * Mat4::from_rotation_x(random.f32())
                * Mat4::from_rotation_z(7.0 * random.f32());
            let corners = ScreenBounds::of_grid(&grid, |height| height).polygon(matrix).corners;
            let edges = || corners.iter().zip(corners.iter().cycle().skip(1));
            for (index, &height) in (0..).zip(&grid.values).filter(|(_, height)| !height.is_nan()) {
                let point = UVec2::new(index % size.x, index / size.x).as_vec2().extend(height);
                let at = matrix.project_point3(point).truncate();
                assert!(edges().all(|(&from, &to)| (to - from).perp_dot(at - from) < 0.0));
            }
            assert!(corners.iter().all(|corner| corner.length() < 0.011 * size.as_vec2().length() + 0.11));
        }
    }
}
