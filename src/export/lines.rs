//! Lines as GeoJSON, and as SVG in millimetres.

use std::io::Write;

use anyhow::Result;
use glam::DVec2;
use indexmap::IndexMap;
use serde_json::{Map, json};

use crate::geo::{Lines, Polyline, Unit};

/// The longer side of a sheet, in millimetres. It fits A3 with a margin.
const SHEET: f64 = 280.0;

/// Coordinates stay in the source's system, which the `crs` member names as GDAL reads it.
pub(super) fn geojson(lines: &Lines, file: &mut dyn Write) -> Result<()> {
    write!(file, r#"{{"type":"FeatureCollection","#)?;
    if let Some(code) = lines.epsg.filter(|&code| code != 4326) {
        let name = format!("urn:ogc:def:crs:EPSG::{code}");
        write!(file, r#""crs":{},"#, json!({ "type": "name", "properties": { "name": name } }))?;
    }
    write!(file, r#""features":["#)?;
    // Nine digits of the ground's size are more than its samples hold.
    let scale = 10f64.powi(8 - (lines.bounds.1 - lines.bounds.0).max_element().log10().floor() as i32);
    for (index, line) in lines.lines.iter().enumerate() {
        let coordinates = Vec::from_iter(line.points.iter().map(|point| {
            let DVec2 { x, y } = (point.truncate() * scale).round() / scale;
            (x, y, point.z as f32)
        }));
        let properties =
            Map::from_iter(line.properties.iter().map(|(name, value)| ((*name).to_owned(), value.clone())));
        writeln!(file, "{}", if index > 0 { "," } else { "" })?;
        write!(file, r#"{{"type":"Feature","properties":{},"#, serde_json::to_string(&properties)?)?;
        write!(
            file,
            r#""geometry":{{"type":"LineString","coordinates":{}}}}}"#,
            serde_json::to_string(&coordinates)?
        )?;
    }
    Ok(writeln!(file, "\n]}}")?)
}

/// North is up. Each kind of line is a layer, as Inkscape and plotter programs read them.
pub(super) fn svg(lines: &Lines, file: &mut dyn Write) -> Result<()> {
    let (low, high) = lines.bounds;
    let narrowing =
        if lines.unit == Unit::Degree { ((low.y + high.y) / 2.0).to_radians().cos() } else { 1.0 };
    let ground = (high - low) * DVec2::new(narrowing, 1.0);
    let size = ground * SHEET / ground.max_element();
    let mut layers = IndexMap::<&str, Vec<&Polyline>>::new();
    lines.lines.iter().for_each(|line| layers.entry(&line.layer).or_default().push(line));

    writeln!(
        file,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" width="{0:.3}mm" height="{1:.3}mm" viewBox="0 0 {0:.3} {1:.3}">"#,
        size.x, size.y
    )?;
    for (layer, lines) in layers {
        writeln!(
            file,
            r#"<g id="{0}" inkscape:label="{0}" inkscape:groupmode="layer" fill="none" stroke="black" stroke-width="0.2" stroke-linecap="round" stroke-linejoin="round">"#,
            maud::html!((layer)).into_string()
        )?;
        for line in lines {
            write!(file, r#"<path d="M"#)?;
            for at in line.points.iter().map(|point| (point.truncate() - low) / (high - low) * size) {
                write!(file, " {:.3},{:.3}", at.x, size.y - at.y)?;
            }
            writeln!(file, r#""/>"#)?;
        }
        writeln!(file, "</g>")?;
    }
    Ok(writeln!(file, "</svg>")?)
}
