//! The order of tiles, and of the samples in each, from back to front (section 5).

use glam::{IVec2, Vec2, Vec2Swizzles, Vec3Swizzles, Vec4Swizzles};

use super::params::{Order, Params};
use super::terrain_sampler::TerrainSampler;
use super::tiles::Tile;
use crate::scene::View;

/// Each tile and scan line changes zone at a yaw that is offset at random by up to this many radians, so that the
/// picture never changes all at once.
pub(super) const STAGGER: f32 = 0.12;

crate::shader_struct! {
    /// As `glsl/painterly/ground.glsl` describes it.
    pub(super) struct Chunk { corner: IVec2, level: i32, side_log: i32, zone: u32, lean: f32, number: i32 }
}

/// The zone, and so the scan order, for looking along `forward`, which is in columns and rows. `scan` in
/// `glsl/painterly/generate_strokes.glsl` decodes its bits.
fn zone(forward: Vec2) -> u32 {
    u32::from(forward.x.abs() > forward.y.abs())
        | u32::from(forward.x > 0.0) << 1
        | u32::from(forward.y > 0.0) << 2
}

/// A sort key that puts places in the scan order of `zone`.
fn scan_key(zone: u32, place: Vec2) -> [i32; 2] {
    let [x, y] =
        [(place.x, 2), (place.y, 4)].map(|(along, bit)| if zone & bit == 0 { along } else { -along } as i32);
    if zone & 1 == 0 { [y, x] } else { [x, y] }
}

/// The tangent of the angle between `forward` and the nearest axis, toward rising columns or rows.
fn lean(forward: Vec2) -> f32 {
    let [minor, major] = if zone(forward) & 1 == 0 { forward } else { forward.yx() }.to_array();
    minor / major.abs().max(1e-9)
}

/// `forward`, rotated by a small random angle that is seeded by `place`.
fn staggered(forward: Vec2, place: IVec2) -> Vec2 {
    let random = fastrand::Rng::with_seed(bytemuck::cast(place)).f32();
    Vec2::from_angle((2.0 * random - 1.0) * STAGGER).rotate(forward)
}

/// The direction that zones are chosen by. It follows the camera's with hysteresis.
#[derive(Default)]
pub(super) struct ZoneHeading(Option<Vec2>);

impl ZoneHeading {
    fn follow(&mut self, forward: Vec2, hysteresis: f32) -> Vec2 {
        let lag = self.0.map_or(0.0, |old| forward.angle_to(old).clamp(-hysteresis, hysteresis));
        *self.0.insert(Vec2::from_angle(lag).rotate(forward))
    }

    /// The chunks of `tiles` in the order to draw them.
    pub fn chunks(
        &mut self,
        mut tiles: Vec<Tile>,
        sampler: &TerrainSampler,
        view: &View,
        params: &Params,
    ) -> Vec<Chunk> {
        // The camera's right vector is horizontal even when it looks straight down.
        let forward = (view.clip_from_world.row(0).xy().perp() / sampler.transform.step).normalize();
        let forward = self.follow(forward, params.hysteresis.to_radians());
        let eye = sampler.transform.place(view.eye.xy());
        let (forward, is_per_tile) = match params.order {
            Order::Zones => (forward, false),
            // A parallel projection sees every tile from the same direction.
            Order::TileZones => (forward, view.viewer.w > 0.0),
            // The first two do not rely on the scan order.
            Order::TwoPass | Order::Sorted | Order::Fixed => (Vec2::new(-0.5, -1.0), false),
        };
        if is_per_tile {
            tiles.sort_by_key(|tile| -(tile.middle() - eye).abs().element_sum() as i64);
        } else {
            tiles.sort_by_cached_key(|tile| {
                let line = scan_key(zone(forward), tile.middle())[0];
                scan_key(zone(staggered(forward, IVec2::splat(line))) & !1 | zone(forward) & 1, tile.middle())
            });
        }
        let chunks = |tile: Tile| {
            let (Tile { corner, level, side_log }, forward) =
                (tile, if is_per_tile { tile.middle() - eye } else { forward });
            let (zone, lean) = (zone(staggered(forward, corner)), lean(forward));
            (0..1 << (2 * side_log - 6)).map(move |number| Chunk {
                corner,
                level,
                side_log,
                zone,
                lean,
                number,
            })
        };
        tiles.into_iter().flat_map(chunks).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn toward(degrees: f32) -> Vec2 {
        Vec2::from_angle(degrees.to_radians())
    }

    #[test]
    fn eight_zones_each_scan_what_is_behind_first() {
        let directions = || (0..360).map(|degrees| toward(degrees as f32 + 0.5));
        assert_eq!(directions().map(zone).collect::<HashSet<_>>().len(), 8);
        for (direction, steps) in
            directions().flat_map(|direction| (1..30).map(move |steps| (direction, steps as f32)))
        {
            assert!(
                scan_key(zone(direction), (direction * steps).round())
                    < scan_key(zone(direction), Vec2::ZERO)
            );
        }
    }

    #[test]
    fn a_camera_that_wavers_on_an_edge_keeps_its_zone() {
        let mut heading = ZoneHeading::default();
        let zones = [40.0, 47.0, 43.0, 47.5, 49.0, 43.0, 41.0]
            .map(|yaw| zone(heading.follow(toward(yaw), 3f32.to_radians())));
        assert_eq!(zones, [7, 7, 7, 7, 6, 6, 7]);
    }
}
