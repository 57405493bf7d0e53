//! Lines as GeoJSON.

use std::io::Write;

use anyhow::Result;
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
    let feature = |text: &mut Vec<u8>, line: &Polyline| -> Result<()> {
        let mut properties =
            Map::from_iter(line.properties.iter().map(|(name, value)| ((*name).to_owned(), value.clone())));
        // GeoJSON's heights are metres unless something says otherwise.
        properties
            .extend((lines.height_unit == Unit::Foot).then(|| ("height_unit".to_owned(), "foot".into())));
        text.extend(b",\n{\"type\":\"Feature\",\"properties\":");
        serde_json::to_writer(&mut *text, &properties)?;
        text.extend(br#","geometry":{"type":"LineString","coordinates":["#);
        // A contour's height is turned into text once.
        let mut height = (f64::NAN, Vec::new());
        for point in &line.points {
            if point.z != height.0 {
                height = (point.z, serde_json::to_vec(&(point.z as f32))?);
            }
            for (before, value) in [(b'[', point.x), (b',', point.y)] {
                text.push(before);
                serde_json::to_writer(&mut *text, &((value * scale).round() / scale))?;
            }
            text.push(b',');
            text.extend(&height.1);
            text.extend(b"],");
        }
        text.pop_if(|last| *last == b',');
        text.extend(b"]}}");
        Ok(())
    };
    let text_of = |batch: &[Polyline]| -> Result<Vec<Vec<u8>>> {
        let add = |mut text: Vec<u8>, line| feature(&mut text, line).map(|()| text);
        batch.par_iter().try_fold(Vec::new, add).collect()
    };
    // One batch is written while the next is turned into text. The first feature has no comma before it.
    let (mut ready, mut skipped) = (Vec::<Vec<u8>>::new(), 1);
    for batch in lines.lines.chunks(BATCH_LINES).chain([&[][..]]) {
        let mut next = Ok(Vec::new());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| next = text_of(batch));
            let mut texts = ready.iter().filter(|text| !text.is_empty());
            texts.try_for_each(|text| file.write_all(&text[std::mem::take(&mut skipped)..]))
        })?;
        ready = next?;
    }
    Ok(writeln!(file, "\n]}}")?)
}
