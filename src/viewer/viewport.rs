//! The state of the viewport: its size, its magnification and the active tool.

use std::time::Instant;

use egui::{Pos2, Rect, Vec2};

use super::navigation::Tool;

/// The most that a texel is magnified to, in pixels.
const MAX_TEXEL_PIXELS: f32 = 64.0;

pub(super) struct Viewport {
    /// The space for the picture, in points and in pixels.
    pub area: Rect,
    pub size: [u32; 2],
    /// Where the whole picture lies, in points. Magnified, it reaches beyond the area.
    pub picture: Rect,
    /// The magnification, which is 1 where the picture fits, and the fractions of the picture at the area's centre.
    pub zoom: f32,
    centre: Vec2,
    pub tool: Tool,
    pub last_navigation: Option<Instant>,
}

impl Default for Viewport {
    fn default() -> Self {
        Self {
            area: Rect::ZERO,
            size: [0; 2],
            picture: Rect::ZERO,
            zoom: 1.0,
            centre: Vec2::splat(0.5),
            tool: Tool::default(),
            last_navigation: None,
        }
    }
}

impl Viewport {
    /// Places a picture of `texels` on a display with `scale` pixels to a point.
    pub fn place(&mut self, texels: Vec2, scale: f32) {
        // A picture that just fits is shown pixel for pixel.
        let fit = (self.area.size() * scale / texels).min_elem().max(1e-3);
        let fit = if (1.0..1.01).contains(&fit) { 1.0 } else { fit };
        self.zoom = self.zoom.clamp(1.0, (MAX_TEXEL_PIXELS / fit).max(1.0));
        let size = texels * fit * self.zoom / scale;
        let margin = (self.area.size() / size / 2.0).min(Vec2::splat(0.5));
        self.centre = self.centre.clamp(margin, Vec2::splat(1.0) - margin);
        self.picture =
            Rect::from_min_size(((self.area.center() - size * self.centre) * scale).round() / scale, size);
    }

    /// Magnifies by `factor` about `pointer`, and pans by `drag`.
    pub fn magnify(&mut self, factor: f32, pointer: Pos2, drag: Vec2, texel_pixels: f32) {
        let factor = factor.min((MAX_TEXEL_PIXELS / texel_pixels).max(1.0)).max(1.0 / self.zoom);
        self.centre += ((pointer - self.area.center()) * (1.0 - 1.0 / factor) - drag) / self.picture.size();
        self.zoom = if self.zoom * factor < 1.001 { 1.0 } else { self.zoom * factor };
    }

    /// The fractions of the picture's width and height at a point.
    pub fn fractions(&self, at: Pos2) -> glam::Vec2 {
        <[f32; 2]>::from((at - self.picture.min) / self.picture.size()).into()
    }
}
