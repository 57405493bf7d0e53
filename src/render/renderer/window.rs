//! What the viewer asks of a renderer: frames that stay on the device, and the values of automatic keys.

use std::sync::Arc;

use anyhow::Result;
use serde_json::Value;

use super::{FrameRequest, Renderer, framebuffer_in};
use crate::gpu::{DebugTarget, Image, WindowImage};
use crate::scene::Surface;

impl Renderer {
    /// Submits a frame without waiting for it, and lends its picture to a window. Its draws are repeated into `debug`.
    pub(crate) fn submit_for_window(
        &mut self,
        request: FrameRequest,
        debug: Option<&DebugTarget>,
    ) -> Result<Arc<WindowImage>> {
        self.follow_camera()?;
        if !request.live {
            self.wait_for_frames()?;
        }
        let framebuffer = framebuffer_in(&mut self.framebuffer, &self.gpu, &self.state.settings)?;
        self.frames.record_with(request.profiling, |frame| {
            debug.iter().try_for_each(|target| frame.replay_into(target))?;
            self.state.draw(frame, framebuffer, request)?;
            frame.lend(&framebuffer.picture)
        })
    }

    /// Takes in the results of the frames that have finished.
    pub(crate) fn retire_finished(&mut self) -> Result<()> {
        self.frames.retire_finished()
    }

    /// Its images on the device: the latest frame's picture, and then the others from the oldest on.
    pub(crate) fn images(&self) -> Vec<Image> {
        let Some(framebuffer) = &self.framebuffer else { return Vec::new() };
        let picture = &framebuffer.picture;
        // The window may still hold a picture of another size.
        let others = self.gpu.images().into_iter().filter(|image| image.name() != picture.name());
        [picture.clone()].into_iter().chain(others).collect()
    }

    /// The values that keys which are `auto` had in the latest frame, as far as they have one.
    pub(crate) fn automatic_values(&self) -> Vec<(String, Value)> {
        let terrain = &self.state.terrain;
        let side = match &terrain.surface {
            Surface::Grids(grids) => Some(grids[0].size.max_element()),
            Surface::Mesh(_) => None,
        };
        let own = [
            ("terrain.exaggeration", Some(terrain.exaggeration.into())),
            ("terrain.resolution", side.map(Value::from)),
            ("terrain.level", self.detail.map(|detail| detail.level.into())),
            ("supersample", Some(self.state.settings.samples().into())),
        ];
        let own = own.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        own.chain(self.state.techniques.iter().flat_map(|technique| technique.automatic_values())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{Gpu, Options};
    use crate::render::Catalog;

    #[test]
    fn setting_automatic_keys_to_their_values_in_use_changes_no_picture() {
        let gpu = Gpu::open(&Options::default()).unwrap();
        for (name, technique) in [
            ("stepped", "stepped"),
            ("water-flood", "water"),
            ("painterly-orbit", "painterly"),
            ("hatching", "hatching"),
            ("patterns-canyon", "patterns"),
        ] {
            let mut scene = Catalog::default().open(name, &[]).unwrap();
            let keys = [("size", "96x64"), ("supersample", "1"), ("terrain.resolution", "32")];
            keys.iter().for_each(|(key, text)| scene.set(key, text).unwrap());
            // These apply to one scene each.
            let _ = (scene.set("painterly.sky", "false"), scene.set("water.resolution", "auto"));
            let mut renderer = Renderer::new(&gpu, &scene, &Default::default()).unwrap();
            let (automatic, mut values) = (renderer.picture(0.0).unwrap(), renderer.automatic_values());
            // That many steps run from the lowest height to the highest, and not between round ones.
            values.retain(|(key, _)| !scene.document().is_set(key) && key != "stepped.steps");
            assert!(values.iter().any(|(key, _)| key.starts_with(technique)), "{name}");
            values.iter().for_each(|(key, value)| scene.set_value(key, value).unwrap());
            let given = Renderer::new(&gpu, &scene, &Default::default()).unwrap().picture(0.0).unwrap();
            let differing = automatic.iter().zip(given.iter()).filter(|(a, b)| a.abs_diff(**b) > 2).count();
            assert!(differing < 20, "{name}: {differing} by {values:?}");
        }
    }
}
