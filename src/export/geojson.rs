//! Lines as GeoJSON.

use std::io::Write;

use anyhow::Result;
use glam::DVec2;
use serde_json::{Map, json};

use crate::geo::{Lines, Unit};

/// Whether the lines have a coordinate system that the file cannot name.
pub(super) fn is_unnamed(lines: &Lines) -> bool {
    lines.epsg.is_none() && matches!(lines.unit, Unit::Metre | Unit::Foot)
}

/// Coordinates stay in the source's system, which the `crs` member names as GDAL reads it.
pub(super) fn write(lines: &Lines, file: &mut dyn Write) -> Result<()> {
    write!(file, r#"{{"type":"FeatureCollection","#)?;
    if let Some(code) = lines.epsg.filter(|&code| code != 4326) {
        let name = format!("urn:ogc:def:crs:EPSG::{code}");
        write!(file, r#""crs":{},"#, json!({ "type": "name", "properties": { "name": name } }))?;
    }
    write!(file, r#""features":["#)?;
    // Rounds to nine significant digits of the terrain's extent, which is finer than its samples.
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
