//! View frustum culling on the host.

use glam::{Vec2, Vec3, Vec4};

use crate::scene::View;

/// The four side planes of a view and the plane through its eye, with their normals pointing inward.
pub(crate) struct Frustum([Vec4; 5]);

impl Frustum {
    /// The frustum of `view`, widened by the factors `widening`.
    pub fn new(view: &View, widening: Vec2) -> Self {
        let [x, y, w] = [0, 1, 3].map(|row| view.clip_from_world.row(row));
        Self([w * widening.x + x, w * widening.x - x, w * widening.y + y, w * widening.y - y, w])
    }

    /// Whether all of the box from `low` to `high` is in view.
    pub fn contains(&self, low: Vec3, high: Vec3) -> bool {
        // With its corners swapped, the test takes the outermost corner for each plane.
        self.intersects(high, low)
    }

    /// Whether the box from `low` to `high` may be in view.
    pub fn intersects(&self, low: Vec3, high: Vec3) -> bool {
        self.0.iter().all(|side| {
            side.dot(Vec3::select(side.truncate().cmpgt(Vec3::ZERO), high, low).extend(1.0)) >= 0.0
        })
    }
}
