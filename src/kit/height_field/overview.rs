//! One mesh for many nearby views of the whole terrain, so that a moving camera seldom needs a new one.

use glam::{Mat4, Vec2, Vec3, Vec4};

use crate::kit::frustum::Frustum;
use crate::scene::View;

/// The eye is snapped to a lattice whose spacing is between half and all of this fraction of its distance.
const SPACING: f32 = 0.12;
/// The terrain may reach out of the picture by this factor.
const FRUSTUM_MARGIN: f32 = 1.3;
/// The sine of the lowest pitch. Below it, ground hides enough other ground for occlusion culling to pay.
const MIN_PITCH_SINE: f32 = 0.35;
/// The sizes of a pixel that are told apart, for each doubling.
const PIXEL_STEPS: f32 = 8.0;

/// A view that needs at least the detail of `view` and of those near it, and that culls nothing. It depends on `view`
/// alone, so no picture depends on earlier frames. `None` if culling is worth its cost: unless the terrain, whose box
/// has the size `extent`, is seen whole and from above.
pub(super) fn snapped(view: &View, extent: Vec3) -> Option<View> {
    let (low, high) = ((-extent / 2.0).with_z(0.0), (extent / 2.0).with_z(extent.z));
    let toward_viewer = view.viewer.truncate() - view.viewer.w * extent.z * Vec3::Z;
    if toward_viewer.normalize_or_zero().z < MIN_PITCH_SINE
        || !Frustum::new(view, Vec2::splat(FRUSTUM_MARGIN)).contains(low, high)
    {
        return None;
    }
    let pixel = ((view.pixel.log2() * PIXEL_STEPS).floor() / PIXEL_STEPS).exp2();
    let clip_from_world = Mat4::from_diagonal(Vec4::W);
    let parallel = View { clip_from_world, eye: Vec3::Z, viewer: Vec4::Z, pixel, ..*view };
    if view.viewer.w == 0.0 {
        return Some(parallel);
    }
    let spacing = (SPACING * view.eye.length()).log2().floor().exp2();
    let eye = (view.eye / spacing).round() * spacing;
    // The true eye may be nearer to any ground by half a diagonal of the lattice.
    let nearer = 1.0 - 0.87 * spacing / eye.distance(eye.clamp(low, high));
    (nearer > 0.75).then_some(View { eye, viewer: eye.extend(1.0), pixel: pixel * nearer, ..parallel })
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;
    use crate::geo::Raster;
    use crate::scene::{Settings, Surface, Terrain, TerrainParams};

    #[test]
    fn an_orbit_needs_few_meshes_and_each_is_fine_enough() {
        let grid = Raster::from_fn(UVec2::new(40, 30), Some(1.0), |x, y| (x * y) as f32 / 200.0);
        let terrain = Terrain::new(Surface::Grids(vec![grid]), &TerrainParams::default()).unwrap();
        let view = |azimuth, elevation, zoom| {
            let mut settings = Settings::default();
            (settings.camera.azimuth, settings.camera.elevation, settings.camera.zoom) =
                (azimuth, elevation, zoom);
            View::new(&settings, &terrain).unwrap()
        };
        let (mut eyes, mut random) = (Vec::new(), fastrand::Rng::with_seed(1));
        for step in 0..720u16 {
            let view = view(f32::from(step) / 2.0, 35.0, 1.0);
            let snapped = snapped(&view, terrain.extent).unwrap();
            let point = (Vec3::new(random.f32() - 0.5, random.f32() - 0.5, random.f32())) * terrain.extent;
            let detail = |view: View| view.pixel * view.eye.distance(point);
            assert!((0.6..=1.0).contains(&(detail(snapped) / detail(view))), "{step}");
            eyes.push(snapped.eye);
        }
        eyes.dedup();
        assert!(eyes.len() < 720 / 5, "{}", eyes.len());
        assert!(
            [view(0.0, 10.0, 1.0), view(0.0, 35.0, 3.0)]
                .iter()
                .all(|view| snapped(view, terrain.extent).is_none())
        );
    }
}
