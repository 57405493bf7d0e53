//! An SVG page that grows downward as pictures, frames and text are placed on it.

use anyhow::{Context, Result};
use glam::DVec2;
use maud::{PreEscaped, html};

use crate::export::vector::{FONT_FAMILY, shortened, text_width};
use crate::geo::Picture;
use crate::harness::present::plots::Chart;
use crate::harness::present::print_form::{TEXT_SIZE, Width};
use crate::harness::present::text::{one_line, wrapped};
use crate::harness::record::pictures::data_url;

pub(super) const LINE_HEIGHT: f64 = 16.0;

#[derive(Default)]
pub(super) struct Page {
    elements: String,
}

/// Lengths are written with two decimals.
fn length(value: f64) -> String {
    format!("{value:.2}")
}

impl Page {
    pub fn picture(&mut self, picture: &Picture, corner: DVec2, size: DVec2) -> Result<()> {
        let element = html! {
            image x=(length(corner.x)) y=(length(corner.y)) width=(length(size.x)) height=(length(size.y))
                preserveAspectRatio="none" xlink:href=(data_url(picture)?) {}
        };
        self.elements += &element.0;
        Ok(())
    }

    /// A chart's own SVG, as wide as `width`. Returns its height.
    pub fn chart(&mut self, chart: &Chart, corner: DVec2, width: f64) -> Result<f64> {
        let svg = chart.svg_in(width.floor(), None)?;
        let root = roxmltree::Document::parse(&svg)?;
        let side = |name| {
            root.root_element()
                .attribute(name)
                .and_then(|it| it.parse::<f64>().ok())
                .context("a chart has no size")
        };
        let place = format!("translate({} {})", length(corner.x), length(corner.y));
        self.elements += &html! { g transform=(place) { (PreEscaped(&svg[root.root_element().range()])) } }.0;
        side("height")
    }

    /// An outline just inside the rectangle.
    pub fn frame(&mut self, corner: DVec2, size: DVec2, color: &str, width: f64) {
        let (corner, size) = (corner + width / 2.0, (size - width).max(DVec2::splat(0.01)));
        let element = html! {
            rect x=(length(corner.x)) y=(length(corner.y)) width=(length(size.x)) height=(length(size.y))
                fill="none" stroke=(color) stroke-width=(width) {}
        };
        self.elements += &element.0;
    }

    /// One line, centred below `top` and cut short at `width`.
    pub fn line(&mut self, text: &str, top: DVec2, width: f64) {
        let element = html! {
            text x=(length(top.x)) y=(length(top.y + TEXT_SIZE)) text-anchor="middle" {
                (shortened(&one_line(text), TEXT_SIZE, width))
            }
        };
        self.elements += &element.0;
    }

    /// Centred lines that break between words. Returns their height.
    pub fn paragraph(&mut self, text: &str, top: DVec2, width: f64) -> f64 {
        let fits = |line: &str| text_width(line, TEXT_SIZE) <= width;
        // A key and its value may take a line each.
        let parted = |word: &str| if fits(word) { word.to_owned() } else { word.replacen('=', "= ", 1) };
        let lines = wrapped(&Vec::from_iter(text.split(' ').map(parted)).join(" "), fits);
        for (index, line) in lines.iter().enumerate() {
            self.line(line, top + DVec2::Y * LINE_HEIGHT * index as f64, width);
        }
        LINE_HEIGHT * lines.len() as f64
    }

    pub fn svg(self, size: DVec2, printed: Option<Width>) -> String {
        let size = size.ceil();
        let [width, height] = Width::sides(printed, size);
        let page = html! {
            svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
                width=(width) height=(height) viewBox={ "0 0 " (size.x) " " (size.y) }
                font-family=(FONT_FAMILY) font-size=(TEXT_SIZE) fill="#282828" {
                rect width=(size.x) height=(size.y) fill="#ffffff" {}
                (PreEscaped(self.elements))
            }
        };
        page.0 + "\n"
    }
}
