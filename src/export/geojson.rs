//! Lines as GeoJSON.

use std::io::Write;

use anyhow::Result;
use glam::DVec2;
use rayon::prelude::*;
use serde_json::{Map, json};

use crate::geo::{Lines, Polyline, Unit};

/// The lines that are turned into text in parallel, and held in memory together.
const BATCH_LINES: usize = 256;

/// Whether the lines have a coordinate system that the file cannot name.
pub(super) fn is_unnamed(lines: &Lines) -> bool {
    lines.epsg.is_none() && lines.wkt.is_none() && !matches!(lines.unit, Unit::None | Unit::Degree)
}

/// Coordinates stay in the source's system, which the `crs` member names as GDAL reads it.
pub(super) fn write(lines: &Lines, file: &mut dyn Write) -> Result<()> {
    write!(file, r#"{{"type":"FeatureCollection","#)?;
    let urn = |code| format!("urn:ogc:def:crs:EPSG::{code}");
    if let Some(name) = lines.epsg.filter(|&code| code != 4326).map(urn).or(lines.wkt.map(str::to_owned)) {
        write!(file, r#""crs":{},"#, json!({ "type": "name", "properties": { "name": name } }))?;
    }
    write!(file, r#""features":["#)?;
    // Rounds to nine significant digits of the terrain's extent, which is finer than its samples.
    let scale = 10f64.powi(8 - (lines.bounds.1 - lines.bounds.0).max_element().log10().floor() as i32);
    let feature = |line: &Polyline| -> Result<String> {
        let coordinates = Vec::from_iter(line.points.iter().map(|point| {
            let DVec2 { x, y } = (point.truncate() * scale).round() / scale;
            (x, y, point.z as f32)
        }));
        let mut properties =
            Map::from_iter(line.properties.iter().map(|(name, value)| ((*name).to_owned(), value.clone())));
        // GeoJSON's heights are metres unless something says otherwise.
        properties
            .extend((lines.height_unit == Unit::Foot).then(|| ("height_unit".to_owned(), "foot".into())));
        let (properties, coordinates) =
            (serde_json::to_string(&properties)?, serde_json::to_string(&coordinates)?);
        Ok(format!(
            r#"{{"type":"Feature","properties":{properties},"geometry":{{"type":"LineString","coordinates":{coordinates}}}}}"#
        ))
    };
    let mut separator = "";
    for batch in lines.lines.chunks(BATCH_LINES) {
        for text in batch.par_iter().map(feature).collect::<Result<Vec<_>>>()? {
            write!(file, "{}\n{text}", std::mem::replace(&mut separator, ","))?;
        }
    }
    Ok(writeln!(file, "\n]}}")?)
}
