//! Makes a print an enlargement of its scene's own picture.

use anyhow::Result;
use glam::UVec2;

use super::Scene;
use crate::scene::Settings;

/// A picture with a side longer than this is treated as a print, and its line widths are scaled.
const SCREEN_SIDE: u32 = 2048;

impl Scene {
    /// If it is a print of `original`, or that sets `scale`, this sets `scale` to follow its size. Returns a note if so.
    pub(crate) fn enlarge(&mut self, original: &Self) -> Result<Option<String>> {
        let side = |settings: &Settings| UVec2::from(settings.size).max_element();
        let (has_scale, original, requested) = (
            original.document().is_set("scale"),
            original.document().settings(0.0)?,
            self.document().settings(0.0)?,
        );
        let from = if has_scale || side(&original) <= SCREEN_SIDE {
            side(&original)
        } else {
            side(&Settings::default())
        };
        let scale = f64::from(original.scale) * f64::from(side(&requested)) / f64::from(from);
        if !has_scale && side(&requested) <= SCREEN_SIDE || scale as f32 == original.scale {
            return Ok(None);
        }
        self.set_value("scale", &scale.into())?;
        Ok(Some(format!("widths and spacings follow the size, by {scale:.2}; `scale` sets this")))
    }
}
