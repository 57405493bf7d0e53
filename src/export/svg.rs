//! SVG in millimetres, for pen plotters and editors.

use std::io::Write;

use anyhow::Result;
use glam::DVec2;
use indexmap::IndexMap;

use super::page::Page;
use crate::geo::chain::simplified;
use crate::geo::{Drawing, Lines, PenPath, Unit};
use crate::scene::{Color, embedded};

/// In millimetres: a map's stroke width, the tolerance of line simplification, and the height of the bands in which
/// paths are sorted back and forth to shorten a plotter's travel.
const PEN: f64 = 0.2;
const TOLERANCE: f64 = 0.005;
const BAND: f64 = 10.0;

/// Projects `lines` with north up onto a page whose longer side is `page_mm`.
pub(super) fn map(lines: &Lines, page_mm: f64) -> Drawing {
    let (low, high) = lines.bounds;
    let longitude_scale =
        if lines.unit == Unit::Degree { ((low.y + high.y) / 2.0).to_radians().cos().max(0.01) } else { 1.0 };
    let ground = (high - low) * DVec2::new(longitude_scale, 1.0);
    let size = ground * page_mm / ground.max_element();
    let paths = lines.lines.iter().map(|line| {
        let points = line
            .points
            .iter()
            .map(|point| DVec2::new(point.x - low.x, high.y - point.y) / (high - low) * size);
        PenPath::new(&line.layer, PEN, simplified(&Vec::from_iter(points), TOLERANCE))
    });
    Drawing::new(size, paths.collect())
}

/// Each kind of line is a layer, as Inkscape and plotter programs read them.
pub(super) fn write(
    paths: &[PenPath],
    annotations: &[(&str, String)],
    page: &Page,
    scene: &str,
    file: &mut dyn Write,
) -> Result<()> {
    let scale = page.scale;
    let mut layers = IndexMap::<&str, Vec<&PenPath>>::new();
    paths
        .iter()
        .filter(|path| !path.points.is_empty())
        .for_each(|path| layers.entry(&path.layer).or_default().push(path));
    let DVec2 { x: width, y: height } = page.size;
    writeln!(
        file,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" width="{width:.3}mm" height="{height:.3}mm" viewBox="0 0 {width:.3} {height:.3}">"#
    )?;
    writeln!(file, "<metadata>{}</metadata>", embedded::encode(scene))?;
    for (layer, mut paths) in layers {
        paths.sort_by_cached_key(|path| {
            let (band, along) =
                ((path.points[0].y * scale / BAND) as i64, (path.points[0].x * scale * 10.0) as i64);
            (band, if band % 2 == 0 { along } else { -along })
        });
        let pen = |path: &PenPath| (100.0 * path.width * scale).round().max(1.0) / 100.0;
        let mut pens = Vec::from_iter(paths.iter().map(|path| pen(path)));
        let color =
            if paths[0].color == [0; 3] { "black".to_owned() } else { Color(paths[0].color).to_string() };
        let median_width = *pens.select_nth_unstable_by(paths.len() / 2, f64::total_cmp).1;
        writeln!(
            file,
            r#"<g id="{0}" inkscape:label="{0}" inkscape:groupmode="layer" fill="none" stroke="{color}" stroke-width="{median_width}" stroke-linecap="round" stroke-linejoin="round">"#,
            maud::html!((layer)).into_string()
        )?;
        for path in paths {
            write!(file, r#"<path d=""#)?;
            // Plotter programs drop a path of no length, so a dot is a very short line.
            let dot = (path.points.len() == 1).then(|| page.place(path.points[0]) + 0.01 * DVec2::X);
            for (index, at) in path.points.iter().map(|&point| page.place(point)).chain(dot).enumerate() {
                write!(file, "{} {:.3},{:.3}", ["M", " L", ""][index.min(2)], at.x, at.y)?;
            }
            match pen(path) {
                own if own == median_width => writeln!(file, r#""/>"#)?,
                own => writeln!(file, r#"" stroke-width="{own}"/>"#)?,
            }
        }
        writeln!(file, "</g>")?;
    }
    for (layer, elements) in annotations {
        let DVec2 { x, y } = page.origin;
        writeln!(
            file,
            r#"<g id="{layer}" inkscape:label="{layer}" inkscape:groupmode="layer" transform="translate({x} {y}) scale({scale})">"#
        )?;
        writeln!(file, "{elements}</g>")?;
    }
    Ok(writeln!(file, "</svg>")?)
}
