//! What a picture needs of a large terrain: the level of detail, and the region that its camera sees.

use glam::{UVec2, Vec2, Vec3, Vec3Swizzles};

use super::{BLOCK_BASE, GridTransform};
use crate::geo::Rect;
use crate::kit::frustum::Frustum;
use crate::scene::{Terrain, View};

/// An automatic level keeps at least this many samples a side, so that a modest grid looks the same at any size.
const MIN_SIDE: u32 = 1024;
/// Automatic levels are multiples of this, so that a slightly nearer camera takes twice the samples, not four times.
const LEVEL_STEP: f32 = 0.5;
/// The largest that a cell of the automatic level may be on the nearest ground in view: the geometric mean of its
/// sides, in pixels.
const MAX_CELL_PIXELS: f32 = 1.25;
/// How often the box of a patch is halved in the search for what is in view.
const SPLITS: u32 = 3;
/// A region's sides lie on multiples of this fraction of the terrain, and at least half of it outside what is needed.
const REGION_STEP: f32 = 1.0 / 128.0;
/// A region that has more of the terrain than this saves too little.
const MAX_REGION: f32 = 0.8;

/// How far the ground that affects a technique's picture reaches beyond what the camera sees of it.
///
/// ```
/// // Marks that are at most 20 pixels long.
/// let mut margin = hachure::technique::Margin::default();
/// margin.pixels = 20.0;
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Margin {
    /// To all sides, in pixels where those are largest on level ground.
    pub pixels: f32,
    /// To all sides, in the world.
    pub length: f32,
    /// How far what it draws may lie over or under the ground and the block, in the world.
    pub height: f32,
    /// Whether it casts shadows of its own, from ground toward the sun. The shared light needs no margin.
    pub casts_shadows: bool,
}

/// A box on the terrain, in fractions of its cells from the north-west.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Region {
    low: Vec2,
    high: Vec2,
}

impl Region {
    pub const WHOLE: Self = Self { low: Vec2::ZERO, high: Vec2::ONE };

    fn new(low: Vec2, high: Vec2) -> Self {
        if (high - low).element_product() > MAX_REGION { Self::WHOLE } else { Self { low, high } }
    }

    pub fn contains(self, other: Self) -> bool {
        self.low.cmple(other.low).all() && self.high.cmpge(other.high).all()
    }

    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Its cells in a grid of `size` over the terrain, with one more all round.
    pub fn cells(self, size: UVec2) -> Rect {
        let first = (self.low * size.as_vec2()).as_uvec2().saturating_sub(UVec2::ONE);
        Rect { first, size: ((self.high * size.as_vec2()).ceil().as_uvec2() + 1).min(size) - first }
    }

    /// What a technique with `margin` needs of `terrain` for `view`. `flood` is the world's z of any water over it.
    pub fn needed(terrain: &Terrain, view: &View, flood: f32, margin: Margin) -> Self {
        let Some(side) = side_if_large(terrain) else { return Self::WHOLE };
        let (frustum, mut low, mut high) =
            (Frustum::new(view, Vec2::ONE), Vec3::INFINITY, Vec3::NEG_INFINITY);
        for patch in terrain.patches() {
            // Any other ground hides what lies under it.
            let bottom = if patch.has_rim { BLOCK_BASE } else { patch.low.z };
            let slack = Vec2::splat(1.0 / side as f32).extend(margin.height);
            let corners =
                [patch.low.with_z(bottom) - slack, patch.high.with_z(patch.high.z.max(flood)) + slack];
            search(&frustum, corners, SPLITS, &mut |[from, to], is_final| {
                let is_new = from.cmplt(low).any() || to.cmpgt(high).any();
                if is_final {
                    (low, high) = (low.min(from), high.max(to));
                }
                is_new
            });
        }
        if !low.is_finite() {
            return Self::WHOLE;
        }
        let farthest = Vec3::select((view.eye - low).abs().cmpgt((view.eye - high).abs()), low, high);
        let toward_viewer = view.viewer.truncate() - farthest.with_z(high.z) * view.viewer.w;
        let pixel = view.pixel_at(farthest) / toward_viewer.normalize_or_zero().z.max(0.15).sqrt();
        let shadow = match margin.casts_shadows {
            true => view.sun.xy() / view.sun.z.max(1e-3) * (terrain.extent.z - low.z.max(0.0)),
            false => Vec2::ZERO,
        };
        let reach = margin.length + margin.pixels * pixel;
        let [south_west, north_east] =
            [low.xy() + shadow.min(Vec2::ZERO) - reach, high.xy() + shadow.max(Vec2::ZERO) + reach]
                .map(|at| (at / terrain.extent.xy() * Vec2::new(1.0, -1.0) + 0.5) / REGION_STEP);
        let [low, high] =
            [(south_west.min(north_east) - 0.5).floor(), (south_west.max(north_east) + 0.5).ceil()]
                .map(|steps| (steps * REGION_STEP).clamp(Vec2::ZERO, Vec2::ONE));
        Self::new(low, high)
    }
}

/// The part of a terrain that a scene's techniques are made for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Detail {
    pub level: f32,
    pub region: Region,
}

impl Detail {
    pub fn whole(level: f32) -> Self {
        Self { level, region: Region::WHOLE }
    }
}

/// Offers `visit` the box between `corners` if it may be in view, and then, if that returns true, its eighths in the same
/// way. It is told whether a box is final: all in view, or split `splits` times.
fn search(
    frustum: &Frustum,
    corners: [Vec3; 2],
    splits: u32,
    visit: &mut impl FnMut([Vec3; 2], bool) -> bool,
) {
    let [low, high] = corners;
    let is_final = splits == 0 || frustum.contains(low, high);
    if frustum.intersects(low, high) && visit(corners, is_final) && !is_final {
        let half = (high - low) / 2.0;
        for eighth in 0..8u32 {
            let from = low + half * glam::UVec3::new(eighth & 1, eighth >> 1 & 1, eighth >> 2).as_vec3();
            search(frustum, [from, from + half], splits - 1, visit);
        }
    }
}

/// The longer side of a grid that may be loaded in part.
fn side_if_large(terrain: &Terrain) -> Option<u32> {
    let crate::scene::Surface::Grids(grids) = &terrain.surface else { return None };
    Some(grids[0].size.max_element()).filter(|side| !terrain.globe && side.div_ceil(2) >= MIN_SIDE)
}

/// The coarsest level that shows all that `views` can of `terrain`. Each comes with the picture's `scale`.
pub(crate) fn needed_level(terrain: &Terrain, views: &[(View, f32)]) -> f32 {
    let (Some(side), Ok(grids)) = (side_if_large(terrain), super::level::own_grids(terrain)) else {
        return 0.0;
    };
    let (step, mut pixel) = (GridTransform::new(terrain, grids[0].size).step.abs(), f32::INFINITY);
    for (view, scale) in views {
        let frustum = Frustum::new(view, Vec2::ONE);
        for patch in terrain.patches() {
            // A cell lies between two patches.
            let corners = [patch.low - step.extend(0.0), patch.high + step.extend(0.0)];
            search(&frustum, corners, SPLITS, &mut |[low, high], is_final| {
                let nearest = view.pixel_at(view.eye.clamp(low, high)) / scale;
                let is_nearer = nearest < pixel;
                if is_nearer && is_final {
                    pixel = nearest;
                }
                is_nearer
            });
        }
    }
    let cell = step.element_product().sqrt();
    let suffices =
        |&level: &f32| side_at(side, level) >= MIN_SIDE && cell * level.exp2() <= MAX_CELL_PIXELS * pixel;
    (1..).map(|steps| steps as f32 * LEVEL_STEP).take_while(suffices).last().unwrap_or(0.0)
}

/// The longer side at `level` of a grid that has `side` samples along it.
pub(super) fn side_at(side: u32, level: f32) -> u32 {
    ((f64::from(side) / f64::from(level).exp2()).ceil() as u32).max(side.min(2))
}

/// Whether pictures of `terrain` may get less than all of it.
pub(crate) fn is_reducible(terrain: &Terrain) -> bool {
    side_if_large(terrain).is_some()
}
