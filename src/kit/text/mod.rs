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

mod face;
mod runs;

use std::sync::Arc;

use anyhow::Result;
use glam::{UVec2, Vec2};
use harfrust::{Buffer, Direction, ShapeOptions, ShaperFont};
use kurbo::PathEl;
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::{DrawSettings, OutlinePen};
use skrifa::{GlyphId, MetadataProvider};
use zeno::{Command, Mask, PathBuilder};

use self::face::Face;
use self::runs::Run;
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
///
/// [The module](crate::kit::text) has an example.
pub struct Font {
    face: Arc<Face>,
    has_fallbacks: bool,
    /// Whether digits all have the height of capitals, as heights and coordinates should.
    pub(crate) has_lining_figures: bool,
}

/// One line of glyphs. Lengths are in ems.
///
/// [The module](crate::kit::text) has an example.
#[derive(Clone, Debug)]
pub struct Line {
    glyphs: Vec<(Arc<Face>, GlyphId, Vec2)>,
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
        Ok(Self { face: Face::new(bytes, 0)?, has_fallbacks: false, has_lining_figures: false })
    }

    /// The same font, with letters that it lacks taken from DejaVu Sans, or else from the system's fonts.
    #[must_use]
    pub fn with_fallbacks(self) -> Self {
        Self { has_fallbacks: true, ..self }
    }

    /// Shapes `text`, with `tracking` ems between its letters unless their script joins them. Each direction of writing
    /// keeps its own order. `None` if the font lacks a letter.
    pub fn shape(&self, text: &str, tracking: f32) -> Option<Line> {
        let mut line = Line { glyphs: Vec::new(), width: 0.0 };
        runs::runs(text).into_iter().try_for_each(|run| self.append(&mut line, run, tracking))?;
        Some(line)
    }

    /// Appends a run in the first face that has all of it, or else each of its characters by itself.
    fn append(&self, line: &mut Line, run: Run<'_>, tracking: f32) -> Option<()> {
        let figures = self.has_lining_figures;
        line.append(&self.face, run, tracking, figures).or_else(|| {
            self.has_fallbacks.then_some(())?;
            (line.append(&face::shipped(), run, tracking, figures))
                .or_else(|| line.append(&face::from_system(run.text)?, run, tracking, figures))
                .or_else(|| {
                    let characters = Some(run.characters()).filter(|characters| characters.len() > 1)?;
                    characters.into_iter().try_for_each(|character| self.append(line, character, tracking))
                })
        })
    }

    /// The line's signed distance field, with a margin of half an em at each end.
    pub fn field(&self, line: &Line) -> image::GrayImage {
        let size = (Vec2::new(line.width + 1.0, LINE_HEIGHT) * EM).ceil().as_uvec2();
        let (fine, scale) = (size * SUPERSAMPLE, EM * SUPERSAMPLE as f32);
        let mut pen = PathPen { path: Vec::new(), origin: Vec2::ZERO };
        for (face, glyph, offset) in &line.glyphs {
            let Some(outline) = face.tables().outline_glyphs().get(*glyph) else { continue };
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

impl Line {
    /// Its letters' outlines in ems, from the start of its baseline and with y down.
    pub(crate) fn outline(&self) -> kurbo::BezPath {
        const UNITS: f32 = 1000.0;
        let mut pen = PathPen { path: Vec::new(), origin: Vec2::ZERO };
        for (face, glyph, offset) in &self.glyphs {
            pen.origin = offset * Vec2::new(UNITS, -UNITS);
            let settings = DrawSettings::unhinted(Size::new(UNITS), LocationRef::default());
            // A damaged outline leaves its letter out.
            let _ =
                face.tables().outline_glyphs().get(*glyph).map(|outline| outline.draw(settings, &mut pen));
        }
        let at = |point: zeno::Point| kurbo::Point::new((point.x / UNITS).into(), (point.y / UNITS).into());
        let element = |command: Command| match command {
            Command::MoveTo(to) => PathEl::MoveTo(at(to)),
            Command::LineTo(to) => PathEl::LineTo(at(to)),
            Command::QuadTo(control, to) => PathEl::QuadTo(at(control), at(to)),
            Command::CurveTo(first, second, to) => PathEl::CurveTo(at(first), at(second), at(to)),
            Command::Close => PathEl::ClosePath,
        };
        pen.path.into_iter().map(element).collect()
    }

    /// Appends a run, unless `face` lacks one of its letters.
    fn append(
        &mut self,
        face: &Arc<Face>,
        run: Run<'_>,
        tracking: f32,
        has_lining_figures: bool,
    ) -> Option<()> {
        let mut buffer = Buffer::new();
        buffer.push_str(run.text);
        buffer.set_direction(if run.is_right_to_left {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        buffer.guess_segment_properties();
        let tracking = if run.is_joined() { 0.0 } else { tracking };
        // Letters that are spaced out must not form ligatures.
        let wanted =
            [("-liga", tracking > 0.03), ("lnum", has_lining_figures), ("-onum", has_lining_figures)];
        let features = Vec::from_iter(wanted.iter().filter(|it| it.1).filter_map(|it| it.0.parse().ok()));
        harfrust::shape(
            &ShaperFont::new(&face.shaping),
            &mut buffer,
            ShapeOptions::new().features(&features),
        )
        .ok()?;
        buffer
            .glyph_infos()
            .iter()
            .all(|glyph| GlyphId::new(glyph.glyph_id) != GlyphId::NOTDEF)
            .then_some(())?;
        let em =
            f32::from(face.tables().metrics(Size::unscaled(), LocationRef::default()).units_per_em.max(1));
        let mut cluster = None;
        for (glyph, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            // A letter and its marks are one cluster, in either order.
            let starts_letter = cluster.replace(glyph.cluster) != Some(glyph.cluster);
            self.width += if starts_letter && !self.glyphs.is_empty() { tracking } else { 0.0 };
            let offset = Vec2::new(self.width + place.x_offset as f32 / em, place.y_offset as f32 / em);
            self.glyphs.push((face.clone(), GlyphId::new(glyph.glyph_id), offset));
            self.width += place.x_advance as f32 / em;
        }
        Some(())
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
    fn numbers_keep_their_order_among_right_to_left_words() {
        let font = Font::italic().with_fallbacks();
        let glyphs = |text| Vec::from_iter(font.shape(text, 0.1).unwrap().glyphs.iter().map(|glyph| glyph.1));
        let [one, two, mem, resh] = ["1", "2", "מ", "ר"].map(|letter| glyphs(letter)[0]);
        let line = glyphs("מאגר 12");
        assert_eq!([line[0], line[1], line[3], line[6]], [one, two, resh, mem]);
    }

    #[test]
    fn tracking_does_not_part_joined_letters() {
        let font = Font::italic().with_fallbacks();
        let gain = |text| font.shape(text, 0.25).unwrap().width - font.shape(text, 0.0).unwrap().width;
        assert_eq!(gain("بحيرة قارون"), 0.0);
        assert!((gain("מאגר") - 0.75).abs() < 1e-4);
    }

    /// `./dev test` installs a font with these letters.
    #[test]
    fn letters_that_no_shipped_font_has_come_from_the_system() {
        let font = Font::italic().with_fallbacks();
        let line = font.shape("Lake 琵琶湖", 0.0).unwrap();
        assert!(Arc::ptr_eq(&line.glyphs[0].0, &font.face) && line.glyphs.len() == 8);
        let field = font.field(&font.shape("湖", 0.0).unwrap());
        assert!(field.iter().any(|&value| value > 127));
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
