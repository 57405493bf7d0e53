//! Views of the whole terrain from above, in which culling would drop too little to pay.

use glam::{Mat4, Vec2, Vec3, Vec4};

use crate::kit::frustum::Frustum;
use crate::scene::View;

/// The terrain may reach out of the picture by this factor.
const FRUSTUM_MARGIN: f32 = 1.3;
/// The sine of the lowest pitch. Below it, ground hides enough other ground for occlusion culling to pay.
const MIN_PITCH_SINE: f32 = 0.35;

/// A view that needs the detail of `view`, and that culls nothing. `None` unless the terrain, whose box has the size
/// `extent`, is seen whole and from above.
///
/// The eye is the true one. If it were snapped, so that one mesh served several frames, many triangles would change at
/// once.
fn unculled(view: &View, extent: Vec3) -> Option<View> {
    let (low, high) = ((-extent / 2.0).with_z(0.0), (extent / 2.0).with_z(extent.z));
    let toward_viewer = view.viewer.truncate() - view.viewer.w * extent.z * Vec3::Z;
    let is_overview = toward_viewer.normalize_or_zero().z >= MIN_PITCH_SINE
        && Frustum::new(view, Vec2::splat(FRUSTUM_MARGIN)).contains(low, high);
    // In parallel projection the direction plays no part, so a turn needs no new mesh.
    let (eye, viewer) = if view.viewer.w == 0.0 { (Vec3::Z, Vec4::Z) } else { (view.eye, view.viewer) };
    is_overview.then_some(View { clip_from_world: Mat4::from_diagonal(Vec4::W), eye, viewer, ..*view })
}

/// The view to cull and refine for, and whether it is an overview. The light plays no part, so it is left out.
pub(super) fn for_culling(view: &View, extent: Vec3) -> (View, bool) {
    let overview = unculled(view, extent);
    (View { sun: Vec3::Z, ambient: 0.0, ..overview.unwrap_or(*view) }, overview.is_some())
}
