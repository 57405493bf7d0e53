//! The sun.

use glam::Vec3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A distant light and the sky around it.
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
}

impl Default for Light {
    fn default() -> Self {
        Self { azimuth: 285.0, elevation: 40.0, ambient: 0.5 }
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
