//! Shaped text as signed distance fields, which a fragment shader can draw sharply at any size.
//!
//! ```
//! use hachure::kit::text::{EM, Font, LINE_HEIGHT};
//!
//! let font = Font::italic();
//! let line = font.shape("Spirit Lake", 0.0).expect("the font has these letters");
//! let field = font.field(&line);
//! assert_eq!(field.height() as f32, LINE_HEIGHT * EM);
//! // Values over 127 are inside a letter.
//! assert!(field.iter().any(|&value| value > 127));
//! ```

use std::sync::Arc;

use anyhow::{Context, Result};
use glam::{UVec2, Vec2};
use harfrust::{Buffer, ShapeOptions, ShaperFont};
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::{DrawSettings, OutlinePen};
use skrifa::{FontRef, GlyphId, MetadataProvider};
use zeno::{Command, Mask, PathBuilder};

use super::distance::{cpu, distances};

static ITALIC: &[u8] = include_bytes!("../../../fonts/EBGaramond12-Italic.otf");

/// Texels to the em in a distance field.
pub const EM: f32 = 48.0;
/// The texels from an outline at which a field reaches 0 outside and 255 inside.
pub const SPREAD: f32 = 12.0;
/// The height of a line's field in ems. Its middle is the middle of the lower-case letters.
pub const LINE_HEIGHT: f32 = 2.0;
/// Outlines are rasterised at this multiple of the field's resolution.
const SUPERSAMPLE: u32 = 4;

/// A TrueType or OpenType font.
pub struct Font {
    bytes: Arc<Vec<u8>>,
    shaping: harfrust::Font,
}

/// One line of glyphs. Lengths are in ems.
#[derive(Clone, Debug)]
pub struct Line {
    glyphs: Vec<(GlyphId, Vec2)>,
    /// From the first glyph's origin to the end of the last one's advance.
    pub width: f32,
}

impl Font {
    /// EB Garamond Italic.
    pub fn italic() -> Self {
        Self::new(ITALIC.to_vec()).expect("the embedded font is whole")
    }

    /// The first font in a file's bytes.
    ///
    /// # Errors
    /// If they are not TrueType or OpenType.
    pub fn new(bytes: Vec<u8>) -> Result<Self> {
        FontRef::from_index(&bytes, 0).ok().context("it is not a TrueType or OpenType font")?;
        let shaping =
            harfrust::Font::new(bytes.clone(), 0).context("it is not a TrueType or OpenType font")?;
        Ok(Self { bytes: Arc::new(bytes), shaping })
    }

    fn face(&self) -> FontRef<'_> {
        FontRef::from_index(&self.bytes, 0).expect("checked when the font was made")
    }

    /// Shapes `text`, with `tracking` ems between its letters. `None` if the font lacks one of them.
    pub fn shape(&self, text: &str, tracking: f32) -> Option<Line> {
        let mut buffer = Buffer::new();
        buffer.push_str(text);
        buffer.guess_segment_properties();
        // Letters that are spaced out must not join.
        let features: Vec<_> = "-liga".parse().into_iter().filter(|_| tracking > 0.03).collect();
        harfrust::shape(
            &ShaperFont::new(&self.shaping),
            &mut buffer,
            ShapeOptions::new().features(&features),
        )
        .ok()?;
        let em = f32::from(self.face().metrics(Size::unscaled(), LocationRef::default()).units_per_em.max(1));
        let mut line = Line { glyphs: Vec::new(), width: 0.0 };
        for (glyph, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            line.width += if place.x_advance != 0 && !line.glyphs.is_empty() { tracking } else { 0.0 };
            line.glyphs.push((
                GlyphId::new(glyph.glyph_id),
                Vec2::new(line.width + place.x_offset as f32 / em, place.y_offset as f32 / em),
            ));
            line.width += place.x_advance as f32 / em;
        }
        line.glyphs.iter().all(|glyph| glyph.0 != GlyphId::NOTDEF).then_some(line)
    }

    /// The line's signed distance field, with a margin of half an em at each end.
    pub fn field(&self, line: &Line) -> image::GrayImage {
        let size = (Vec2::new(line.width + 1.0, LINE_HEIGHT) * EM).ceil().as_uvec2();
        let (fine, scale) = (size * SUPERSAMPLE, EM * SUPERSAMPLE as f32);
        let (outlines, mut pen) =
            (self.face().outline_glyphs(), PathPen { path: Vec::new(), origin: Vec2::ZERO });
        for (outline, offset) in
            line.glyphs.iter().filter_map(|(glyph, offset)| Some((outlines.get(*glyph)?, offset)))
        {
            pen.origin = Vec2::new(0.5 + offset.x, LINE_HEIGHT / 2.0 + 0.24 - offset.y) * scale;
            // A damaged outline leaves its letter out.
            let _ = outline.draw(DrawSettings::unhinted(Size::new(scale), LocationRef::default()), &mut pen);
        }
        let mut coverage = vec![0; fine.element_product() as usize];
        Mask::new(&pen.path).size(fine.x, fine.y).render_into(&mut coverage, None);
        let [outside, inside] = [1.0, -1.0].map(|sign: f32| {
            let (field, mut sites): (Vec<f32>, _) = (
                coverage.iter().map(|&ink| sign * (f32::from(ink) - 127.5)).collect(),
                vec![0; coverage.len()],
            );
            cpu::transform(&field, fine.x as usize, 0.0, &mut sites);
            distances(&sites, fine.x).map(|distance| (distance - 0.5).clamp(0.0, 1e4)).collect::<Vec<_>>()
        });
        image::GrayImage::from_fn(size.x, size.y, |x, y| {
            let samples = (0..SUPERSAMPLE * SUPERSAMPLE).map(|index| {
                UVec2::new(x, y) * SUPERSAMPLE + UVec2::new(index % SUPERSAMPLE, index / SUPERSAMPLE)
            });
            let depth = samples
                .map(|at| (at.y * fine.x + at.x) as usize)
                .map(|at| inside[at] - outside[at])
                .sum::<f32>()
                / SUPERSAMPLE.pow(3) as f32;
            [(127.5 * (1.0 + depth / SPREAD)).round() as u8].into()
        })
    }
}

/// Collects outlines, whose y runs up, into a path whose y runs down.
struct PathPen {
    path: Vec<Command>,
    origin: Vec2,
}

impl PathPen {
    fn at(&self, x: f32, y: f32) -> [f32; 2] {
        [self.origin.x + x, self.origin.y - y]
    }
}

impl OutlinePen for PathPen {
    fn move_to(&mut self, x: f32, y: f32) {
        let to = self.at(x, y);
        self.path.move_to(to);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let to = self.at(x, y);
        self.path.line_to(to);
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        let (control, to) = (self.at(control_x, control_y), self.at(x, y));
        self.path.quad_to(control, to);
    }

    fn curve_to(&mut self, first_x: f32, first_y: f32, second_x: f32, second_y: f32, x: f32, y: f32) {
        let (first, second, to) = (self.at(first_x, first_y), self.at(second_x, second_y), self.at(x, y));
        self.path.curve_to(first, second, to);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shaping_kerns_composes_and_knows_what_it_lacks() {
        let font = Font::italic();
        let width = |text| font.shape(text, 0.0).unwrap().width;
        assert!(width("Te") < width("T") + width("e") - 0.02);
        assert_eq!(width("e\u{301}"), width("é"));
        assert!((font.shape("mmm", 0.1).unwrap().width - width("mmm") - 0.2).abs() < 1e-4);
        assert!(font.shape("Αιγαίο Волга", 0.0).is_some() && font.shape("琵琶湖", 0.0).is_none());
    }

    #[test]
    fn a_field_is_solid_in_the_letters_and_empty_at_its_edges() {
        let font = Font::italic();
        let field = font.field(&font.shape("Égy", 0.0).unwrap());
        assert!(field.iter().any(|&value| value > 135));
        assert!(
            field
                .enumerate_pixels()
                .all(|(x, y, value)| x * y != 0 && y + 1 < field.height() && x + 1 < field.width()
                    || value[0] < 25)
        );
    }
}
