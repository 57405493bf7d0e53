//! Vector marks in the picture's pixels, and their SVG.

use std::fmt::Write;

use glam::DVec2;
use kurbo::{BezPath, PathEl};

use super::circles::Circles;
use crate::geo::SvgLayers;
use crate::scene::Color;

pub(super) const INK: Color = Color([0x24, 0x1f, 0x1c]);

/// In the order in which they are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Layer {
    IndexContours,
    /// Lines in the paper's colour, which part an overlay from the strokes under it.
    Casings,
    Overlays,
    /// The same around labels.
    Halos,
    Labels,
    /// Paper over what lies outside the frame.
    Margin,
    Furniture,
}

#[derive(Clone, Debug)]
pub(super) struct Mark {
    pub layer: Layer,
    pub path: BezPath,
    pub color: Color,
    pub opacity: f64,
    /// The width of its stroke; `None` if it is filled.
    pub width: Option<f64>,
    pub is_dashed: bool,
    /// What it spells, if it is lettering.
    pub text: Option<String>,
}

pub(super) fn polyline(points: &[DVec2]) -> BezPath {
    let element = |(index, at): (usize, &DVec2)| {
        (if index == 0 { PathEl::MoveTo } else { PathEl::LineTo })((at.x, at.y).into())
    };
    points.iter().enumerate().map(element).collect()
}

impl Mark {
    pub fn filled(layer: Layer, path: BezPath, color: Color) -> Self {
        Self { layer, path, color, opacity: 1.0, width: None, is_dashed: false, text: None }
    }

    pub fn line(layer: Layer, points: &[DVec2], color: Color, width: f64) -> Self {
        Self { width: Some(width), ..Self::filled(layer, polyline(points), color) }
    }

    /// The length of its dashes, and of the gaps between them.
    pub fn dash(&self) -> Option<f64> {
        self.width.filter(|&width| self.is_dashed && width > 0.0).map(|width| 2.5 * width)
    }

    fn write(&self, svg: &mut String) -> std::fmt::Result {
        svg.push_str("<path d=\"");
        for element in self.path.elements() {
            let (letter, points) = match *element {
                PathEl::MoveTo(to) => ('M', vec![to]),
                PathEl::LineTo(to) => ('L', vec![to]),
                PathEl::QuadTo(control, to) => ('Q', vec![control, to]),
                PathEl::CurveTo(first, second, to) => ('C', vec![first, second, to]),
                PathEl::ClosePath => ('Z', vec![]),
            };
            svg.push(letter);
            points.iter().try_for_each(|at| write!(svg, "{:.2},{:.2} ", at.x, at.y))?;
        }
        match self.width {
            Some(width) => write!(svg, r#"" fill="none" stroke="{}" stroke-width="{width:.2}""#, self.color)?,
            None => write!(svg, r#"" fill="{}""#, self.color)?,
        }
        if self.opacity < 1.0 {
            write!(
                svg,
                r#" {}-opacity="{:.2}""#,
                if self.width.is_some() { "stroke" } else { "fill" },
                self.opacity
            )?;
        }
        if let Some(dash) = self.dash() {
            write!(svg, r#" stroke-dasharray="{dash:.2} {dash:.2}""#)?;
        }
        match &self.text {
            Some(text) => writeln!(svg, "><title>{}</title></path>", maud::html!((text)).into_string()),
            None => writeln!(svg, "/>"),
        }
    }
}

/// What is drawn over one view.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    pub(super) all: Vec<Mark>,
    /// They cover the labels and the furniture.
    pub(super) clearings: Circles,
    /// The corners of a frame that cuts the map off.
    pub(super) window: Option<(DVec2, DVec2)>,
    pub notes: Vec<String>,
}

impl Marks {
    /// Whether a label or furniture lies at a pixel, so that a pen must leave it blank.
    pub fn clears(&self, at: DVec2) -> bool {
        self.window.is_some_and(|(low, high)| at.clamp(low, high) != at)
            || self.clearings.overlapping((at, 0.0)).next().is_some()
    }

    /// An SVG group for each layer. A drawing for a pen has no casings and halos, which would be drawn as lines.
    pub fn svg_layers(&self, is_for_pen: bool) -> SvgLayers {
        use Layer::*;
        let names = [
            (IndexContours, "height-contours"),
            (Casings, "casings"),
            (Overlays, "overlays"),
            (Halos, "halos"),
            (Labels, "labels"),
            (Margin, "margin"),
            (Furniture, "furniture"),
        ];
        let layer = |(layer, name): (Layer, &'static str)| {
            let mut svg = r#"<g stroke-linecap="round" stroke-linejoin="round">"#.to_owned();
            let mut marks = self.all.iter().filter(|mark| mark.layer == layer).peekable();
            marks.peek().filter(|_| !is_for_pen || ![Casings, Halos, Margin].contains(&layer))?;
            marks.for_each(|mark| mark.write(&mut svg).expect("a string takes any text"));
            Some((name, svg + "</g>"))
        };
        names.into_iter().filter_map(layer).collect()
    }
}
