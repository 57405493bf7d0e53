//! The sun.

use glam::Vec3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A distant light and the sky around it.
///
/// ```
/// # let catalog = hachure::render::Catalog::default();
/// let mut light = catalog.open("stepped", &[])?.document().settings(0.0)?.light;
/// (light.azimuth, light.elevation) = (90.0, 0.0);
/// // The sun rises in the east, which is x.
/// assert!(light.direction().abs_diff_eq(glam::Vec3::X, 1e-6));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Light {
    /// Where the light comes from, in degrees clockwise from north.
    #[schemars(range(min = -3600.0, max = 3600.0))]
    pub azimuth: f32,
    /// Its height above the horizon, in degrees.
    #[schemars(range(min = 1.0, max = 90.0))]
    pub elevation: f32,
    /// The fraction of light that comes from the sky, and so reaches shadows.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub ambient: f32,
    /// The strength of the soft shadows that a grid casts on itself.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub shadows: f32,
    /// The angle over which a cast shadow fades in, in degrees of the sun's elevation.
    #[schemars(range(min = 0.1, max = 60.0))]
    pub softness: f32,
    /// How much darker ground is where it sees less of the sky (the sky-view factor, or ambient occlusion).
    #[schemars(range(min = 0.0, max = 1.0))]
    pub sky_view: f32,
    /// The largest angle by which the light turns locally, so that a ridge along it has a lit and a shaded side, in
    /// degrees. Cast shadows keep their direction.
    #[schemars(range(min = 0.0, max = 60.0))]
    pub turning: f32,
    /// The darkness of the shadow that the block casts on the page, in an orbit or an oblique orthographic view.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub page_shadow: f32,
}

impl Default for Light {
    fn default() -> Self {
        Self {
            azimuth: 285.0,
            elevation: 30.0,
            ambient: 0.5,
            shadows: 0.85,
            softness: 12.0,
            sky_view: 0.7,
            turning: 35.0,
            page_shadow: 0.4,
        }
    }
}

impl Light {
    /// The unit vector toward the light.
    pub fn direction(&self) -> Vec3 {
        bearing(self.azimuth, self.elevation)
    }
}

/// The unit vector at a compass bearing and a height above the horizon, both in degrees.
pub(super) fn bearing(azimuth: f32, elevation: f32) -> Vec3 {
    let ((east, north), (up, horizontal)) =
        (azimuth.to_radians().sin_cos(), elevation.to_radians().sin_cos());
    Vec3::new(east * horizontal, north * horizontal, up)
}
