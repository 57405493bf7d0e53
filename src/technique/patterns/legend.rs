//! The legend: swatches, which go into the G-buffer like any other surface, and their labels.

use std::cell::Cell;

use anyhow::Result;
use glam::{UVec2, Vec2, Vec4};

use super::bindings::LegendEntry;
use super::params::Legend as Corner;
use crate::geo::Picture;
use crate::gpu::{Buffer, Frame, Image, Program, Target};
use crate::kit::text::{self, Font};
use crate::kit::texture::{self, Sampling};
use crate::technique::Canvas;

/// The most entries that are shown, and the most letters of a label.
pub(super) const MAX_LINES: usize = 40;
const MAX_LETTERS: usize = 32;

crate::shader_struct! {
    /// As `glsl/patterns/legend.vert` describes it.
    struct Quad { corners: Vec4, texels: Vec4 }
    struct Page { corner: Vec2, size: Vec2, first_face: u32 }
}

pub(super) struct Legend {
    /// The panel, and then each entry's swatch.
    swatches: Buffer<Quad>,
    labels: Buffer<Quad>,
    letters: Image,
    /// Whether a label has a letter that no font has.
    pub lacks_letters: bool,
    /// The pixels from the bottom of the picture to its top, if it stands there.
    pub height_at_bottom: f32,
}

impl Legend {
    /// `unit`, the size of a pattern unit, and `picture`, the picture's size, are in pixels.
    pub fn new(
        frame: &mut Frame<'_>,
        entries: &[LegendEntry],
        corner: Corner,
        picture: Vec2,
        unit: f32,
    ) -> Result<Self> {
        let (font, lacks_letters) = (Font::italic().with_fallbacks(), Cell::new(false));
        let shape = |entry: &LegendEntry| {
            let known = |letter: char| {
                let is_known = font.shape(&letter.to_string(), 0.0).is_some();
                lacks_letters.set(lacks_letters.get() || !is_known);
                if is_known { letter } else { '?' }
            };
            let mut text = String::from_iter(entry.label.chars().take(MAX_LETTERS).map(known));
            text.extend((entry.label.chars().count() > MAX_LETTERS).then_some('…'));
            font.shape(&text, 0.0).map(|line| (font.field(&line), line.width)).unwrap_or_default()
        };
        let lines = Vec::from_iter(entries.iter().map(shape));
        let row = (text::LINE_HEIGHT * text::EM).ceil() as u32;
        let atlas =
            UVec2::new(lines.iter().map(|line| line.0.width()).fold(1, u32::max), row * lines.len() as u32);
        let letters = Picture::from_fn(atlas.x, atlas.y, |x, y| {
            [lines[(y / row) as usize].0.get_pixel_checked(x, y % row).map_or(0, |texel| texel[0]); 4].into()
        });

        // These sizes are in multiples of the distance between rows.
        let (swatch, em, gap) = (Vec2::new(1.6, 0.82), 0.56, 0.3);
        let column = swatch.x + 2.0 * gap + em * lines.iter().map(|line| line.1).fold(0.0, f32::max);
        let (margin, wanted) = (picture.y / 70.0, (2.0 * unit).min(picture.y / 24.0));
        let available = picture - 2.0 * margin;
        let rows = if corner.is_horizontal() {
            lines.len().div_ceil(((available.x / wanted - gap) / column).max(1.0) as usize)
        } else {
            lines.len().div_ceil(lines.len().div_ceil(14))
        };
        let columns = lines.len().div_ceil(rows);
        let size = Vec2::new(gap + column * columns as f32, 2.0 * gap + (rows - 1) as f32 + swatch.y);
        let pitch = wanted.min((available / size).min_element());
        let ([swatch, size], [em, gap, column]) =
            ([swatch, size].map(|it| it * pitch), [em, gap, column].map(|it| it * pitch));
        let alignment = match corner {
            Corner::Bottom => Vec2::new(0.5, 1.0),
            Corner::TopRight => Vec2::X,
            Corner::BottomLeft => Vec2::Y,
            Corner::BottomRight => Vec2::ONE,
            Corner::TopLeft | Corner::None => Vec2::ZERO,
        };
        let start = (margin + alignment * (available - size)).round();
        let quad = |low: Vec2, size: Vec2, texels| Quad { corners: Vec4::from((low, low + size)), texels };
        let place = |index: usize| {
            let (x, y) = if corner.is_horizontal() {
                (index % columns, index / columns)
            } else {
                (index / rows, index % rows)
            };
            (start + gap + Vec2::new(column * x as f32, pitch * y as f32)).round()
        };
        let swatches = (0..lines.len()).map(|index| quad(place(index), swatch.round(), Vec4::ZERO));
        let label = |index: usize| {
            let (size, rows) = (Vec2::new(atlas.x as f32, row as f32) * em / text::EM, lines.len() as f32);
            let low = place(index) + Vec2::new(swatch.x + gap - 0.5 * em, (swatch.y - size.y) / 2.0);
            quad(low, size, Vec4::new(0.0, index as f32 / rows, 1.0, (index + 1) as f32 / rows))
        };
        Ok(Self {
            lacks_letters: lacks_letters.get(),
            height_at_bottom: alignment.y * (picture.y - start.y),
            swatches: frame.buffer_from(
                "swatches",
                &Vec::from_iter([quad(start, size.round(), Vec4::ZERO)].into_iter().chain(swatches)),
            )?,
            labels: frame.buffer_from("labels", &Vec::from_iter((0..lines.len()).map(label)))?,
            letters: texture::upload(
                frame,
                "the legend's letters",
                &letters,
                Sampling { linear: true, repeat: false },
            )?,
        })
    }

    fn page(canvas: &Canvas, first_face: u32) -> Page {
        Page {
            corner: canvas.corner,
            size: canvas.target.size().as_vec2() / canvas.view.supersample,
            first_face,
        }
    }

    /// Puts the panel and the swatches in front of all `surfaces`, as the faces from `first_face` on.
    pub fn draw_swatches(
        &self,
        frame: &mut Frame<'_>,
        canvas: &Canvas,
        surfaces: &Image,
        parts: &Buffer<super::g_buffer::Part>,
        first_face: u32,
    ) -> Result<()> {
        let program = Program::new(["patterns/legend.vert", "patterns/swatch.frag"]);
        frame
            .draw("swatches", &program, &Target::new(surfaces, Some(&canvas.depth)))
            .read("quads", &self.swatches)
            .read("parts", parts)
            .push(Self::page(canvas, first_face))
            .draw(6 * self.swatches.len() as u32)
    }

    pub fn draw_labels(&self, frame: &mut Frame<'_>, canvas: &Canvas) -> Result<()> {
        let program = Program::new(["patterns/legend.vert", "patterns/label.frag"])
            .overlay()
            .define("SPREAD", text::SPREAD);
        frame
            .draw("labels", &program, &canvas.target)
            .read("quads", &self.labels)
            .read("letters", &self.letters)
            .push(Self::page(canvas, 0))
            .draw(6 * self.labels.len() as u32)
    }
}
