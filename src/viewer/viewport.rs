//! The state of the viewport: its size, its textures and the active tool.

use std::time::Instant;

use egui::{ColorImage, Context, TextureHandle};

use super::navigation::Tool;
use super::render_thread::Rendered;
use crate::geo::Picture;

#[derive(Default)]
pub(super) struct Viewport {
    /// The space available for the picture, in pixels.
    pub size: [u32; 2],
    pub tool: Tool,
    /// One picture, or two with a wipe between them.
    pub textures: Vec<TextureHandle>,
    pub last_navigation: Option<Instant>,
}

impl Viewport {
    pub fn upload(&mut self, context: &Context, rendered: &Rendered) {
        let replacement = rendered
            .readback
            .as_ref()
            .map(|readback| &readback.picture)
            .or(rendered.errors.as_ref().map(|errors| &errors.map));
        let load = |picture: &Picture| {
            let image = ColorImage::from_rgba_premultiplied(
                [picture.width(), picture.height()].map(|side| side as usize),
                picture,
            );
            context.load_texture("picture", image, egui::TextureOptions::LINEAR)
        };
        self.textures =
            replacement.map_or(&rendered.pictures[..], std::slice::from_ref).iter().map(load).collect();
    }
}
