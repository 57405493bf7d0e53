//! Compares a picture with one that another driver drew. The test suite compiles this file too.
//!
//! Vulkan lets drivers differ in how finely they snap vertices, in the precision of texture filtering, blending and
//! sRGB conversion, and in anisotropic filtering. That flips single samples along edges and moves colours by about one
//! level, all over the picture. A lost symbol is the opposite: a large difference in one place. A mean over the picture
//! cannot tell the two apart, so the comparison takes the worst window of each of three sizes.

use glam::Vec3;
use image::RgbImage;

/// The side in pixels of a window that one map symbol fills.
pub(crate) const SYMBOL_WINDOW: u32 = 7;
/// The same for paintings. Where the ground is level, the last bit of a filtered slope can turn a whole stroke.
const STROKE_WINDOW: u32 = 25;
const TONE_WINDOW: u32 = 31;

/// The limits, in sRGB levels out of 255.
const DETAIL_LIMIT: f32 = 8.0;
const TONE_LIMIT: f32 = 3.5;
const BIAS_LIMIT: f32 = 1.0;

/// How far two pictures differ, in fractions of the limits.
#[derive(Debug)]
pub(crate) struct Difference {
    /// In the worst small window, what no shift of an edge by up to a pixel explains.
    pub detail: f32,
    /// The change of the mean colour in the worst large window.
    tone: f32,
    /// The change of the whole picture's mean colour.
    bias: f32,
}

impl Difference {
    pub fn new(a: &RgbImage, b: &RgbImage, window: u32) -> Self {
        assert_eq!(a.dimensions(), b.dimensions());
        let places = || a.enumerate_pixels().map(|(x, y, _)| (x, y));
        let signed = Vec::from_iter(places().map(|(x, y)| color(a, x, y) - color(b, x, y)));
        let unexplained =
            Vec::from_iter(places().map(|(x, y)| overshoot(a, b, x, y).max(overshoot(b, a, x, y))));
        Self {
            detail: worst_window(&unexplained, a.width(), window) / DETAIL_LIMIT,
            tone: worst_window(&signed, a.width(), TONE_WINDOW) / TONE_LIMIT,
            bias: signed.iter().sum::<Vec3>().abs().max_element() / signed.len() as f32 / BIAS_LIMIT,
        }
    }

    /// Between two pictures of the built-in scene `name`.
    pub fn of_scene(name: &str, a: &RgbImage, b: &RgbImage) -> Self {
        Self::new(a, b, if name.starts_with("painterly") { STROKE_WINDOW } else { SYMBOL_WINDOW })
    }

    /// The pictures match if this is under 1.
    pub fn worst(&self) -> f32 {
        self.detail.max(self.tone).max(self.bias)
    }
}

fn color(picture: &RgbImage, x: u32, y: u32) -> Vec3 {
    picture[(x.min(picture.width() - 1), y.min(picture.height() - 1))].0.map(f32::from).into()
}

/// How far a pixel lies outside the range of the other picture's 3 x 3 pixels around it.
fn overshoot(picture: &RgbImage, other: &RgbImage, x: u32, y: u32) -> Vec3 {
    let around = (0..9).map(|n| color(other, (x + n % 3).saturating_sub(1), (y + n / 3).saturating_sub(1)));
    let (low, high) = around.fold((Vec3::MAX, Vec3::MIN), |(low, high), it| (low.min(it), high.max(it)));
    let own = color(picture, x, y);
    (own - own.clamp(low, high)).abs()
}

/// The largest magnitude of a channel's mean over any square of `side` pixels.
fn worst_window(values: &[Vec3], width: u32, side: u32) -> f32 {
    let (width, side) = (width as usize, side as usize);
    let rows = Vec::from_iter(
        values.chunks(width).map(|row| Vec::from_iter(row.windows(side).map(|run| run.iter().sum::<Vec3>()))),
    );
    let sums = rows
        .windows(side)
        .flat_map(|band| (0..=width - side).map(move |x| band.iter().map(|row| row[x]).sum::<Vec3>()));
    sums.map(|sum| sum.abs().max_element()).fold(0.0, f32::max) / (side * side) as f32
}
