//! Converts the SVG of plots and figures to PDF and PNG. Their text is set in an embedded font, so that they look the
//! same on every machine.

use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, anyhow};
use krilla::page::PageSettings;
use krilla_svg::{SurfaceExt, SvgSettings};
use resvg::{tiny_skia, usvg};
use skrifa::MetadataProvider;
use skrifa::instance::{LocationRef, Size};

/// The `font-family` of such an SVG. Verdana has nearly the same widths, for a browser that lacks the first.
pub(crate) const FONT_FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

static FONT: LazyLock<skrifa::FontRef<'static>> =
    LazyLock::new(|| skrifa::FontRef::new(dejavu::sans::regular()).expect("the embedded font is valid"));

/// The width of `text` in letters of `size`. A letter that the font lacks counts as a square.
pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    let (letters, metrics) = (FONT.charmap(), FONT.glyph_metrics(Size::new(1000.0), LocationRef::default()));
    let advance =
        |letter| letters.map(letter).and_then(|glyph| metrics.advance_width(glyph)).unwrap_or(1000.0);
    size * f64::from(text.chars().map(advance).sum::<f32>()) / 1000.0
}

fn parse(svg: &str) -> Result<usvg::Tree> {
    let (mut fonts, letters) = (usvg::fontdb::Database::new(), FONT.charmap());
    fonts.load_font_source(usvg::fontdb::Source::Binary(Arc::new(dejavu::sans::regular())));
    if svg.chars().any(|letter| !letter.is_ascii() && letters.map(letter).is_none()) {
        fonts.load_system_fonts();
    }
    let options = usvg::Options { fontdb: Arc::new(fonts), ..usvg::Options::default() };
    Ok(usvg::Tree::from_str(svg, &options)?)
}

/// A PDF of one page with the size of `svg`. Lines stay vectors, and text stays text.
pub(crate) fn pdf(svg: &str) -> Result<Vec<u8>> {
    pdf_of_pages(&[svg])
}

/// [`pdf`] with a page for each SVG.
pub(super) fn pdf_of_pages(pages: &[impl AsRef<str>]) -> Result<Vec<u8>> {
    const POINTS_PER_PIXEL: f32 = 0.75;
    let mut document = krilla::Document::new();
    for svg in pages {
        let tree = parse(svg.as_ref())?;
        let [width, height] = [tree.size().width(), tree.size().height()].map(|side| POINTS_PER_PIXEL * side);
        let size = krilla::geom::Size::from_wh(width, height).context("the page is empty")?;
        let mut page = document.start_page_with(PageSettings::new(size));
        let mut surface = page.surface();
        let drawn = surface.draw_svg(&tree, size, SvgSettings::default());
        surface.finish();
        page.finish();
        drawn.context("cannot draw the page as PDF")?;
    }
    document.finish().map_err(|error| anyhow!("cannot make the PDF: {error:?}"))
}

/// A PNG of `svg`, with `scale` pixels for each of its own.
pub(crate) fn png(svg: &str, scale: f32) -> Result<Vec<u8>> {
    let tree = parse(svg)?;
    let size = tree.size().to_int_size().scale_by(scale);
    let pixels = size.and_then(|size| tiny_skia::Pixmap::new(size.width(), size.height()));
    let mut pixels = pixels.context("the figure is empty, or too large")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    Ok(pixels.encode_png()?)
}

/// `text`, with an ellipsis in place of its middle if it is wider than `width`. Labels tend to differ at their ends,
/// and paths at their last.
pub(crate) fn shortened(text: &str, size: f64, width: f64) -> String {
    if text_width(text, size) <= width {
        return text.to_owned();
    }
    let letters = Vec::from_iter(text.chars());
    let keeping = |count: usize| {
        let head = if text.starts_with(['/', '.']) { 0 } else { count / 2 };
        String::from_iter(
            letters[..head].iter().chain(&['…']).chain(&letters[letters.len() - (count - head)..]),
        )
    };
    let counts = Vec::from_iter(1..letters.len());
    keeping(counts.partition_point(|&count| text_width(&keeping(count), size) <= width))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shortened_label_fits_and_keeps_what_tells_it_apart() {
        let [path, keys] = ["/home/someone/data/terrain/zion.tif", "size=80x60 stepped.tessellation=mesh"]
            .map(|text| shortened(text, 10.0, 110.0));
        assert!(path.starts_with('…') && path.ends_with("/zion.tif"), "{path}");
        assert!(keys.starts_with("size=") && keys.ends_with("=mesh"), "{keys}");
        assert!([path, keys].iter().all(|text| (100.0..=110.0).contains(&text_width(text, 10.0))));
    }
}
