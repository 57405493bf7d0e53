//! The state of the viewport: its size, its textures and the active tool.

use std::time::Instant;

use egui::{ColorImage, Context, TextureHandle};

use super::engine::Drawn;
use super::navigation::Tool;
use crate::geo::Picture;

#[derive(Default)]
pub(super) struct Stage {
    /// The room for the picture, in pixels.
    pub size: [u32; 2],
    pub tool: Tool,
    /// One, or two to wipe between.
    pub textures: Vec<TextureHandle>,
    pub steered: Option<Instant>,
}

impl Stage {
    pub fn take(&mut self, context: &Context, drawn: &Drawn) {
        let special = drawn
            .probe
            .as_ref()
            .map(|probe| &probe.picture)
            .or(drawn.errors.as_ref().map(|errors| &errors.0));
        let load = |picture: &Picture| {
            let image = ColorImage::from_rgba_premultiplied(
                [picture.width(), picture.height()].map(|side| side as usize),
                picture,
            );
            context.load_texture("picture", image, egui::TextureOptions::LINEAR)
        };
        self.textures = special.map_or(&drawn.pictures[..], std::slice::from_ref).iter().map(load).collect();
    }
}
