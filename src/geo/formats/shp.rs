//! ESRI Shapefiles, with the `.dbf`, `.cpg` and `.prj` files beside them.

use std::io::Cursor;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use glam::DVec2;
use shapefile::dbase::encoding::{DynEncoding, EncodingRs};
use shapefile::dbase::{FieldValue, ReaderBuilder};
use shapefile::{Shape, ShapeReader};

use super::sidecar;
use crate::geo::{Feature, Features};

pub(super) fn decode(bytes: &[u8], path: &Path) -> Result<Features> {
    check_records(bytes)?;
    let sibling_file = |extension: &str| std::fs::read(sidecar::sibling_file(path, extension)?).ok();
    let mut features = Features::default();
    macro_rules! rings {
        ($polygon:expr) => {
            vec![
                $polygon
                    .rings()
                    .iter()
                    .map(|ring| ring.points().iter().map(|point| DVec2::new(point.x, point.y)).collect())
                    .collect(),
            ]
        };
    }
    for shape in ShapeReader::new(Cursor::new(bytes))?.read().context("its shapes are damaged")? {
        let mut feature = Feature::default();
        match shape {
            Shape::Polygon(polygon) => feature.polygons = rings!(polygon),
            Shape::PolygonM(polygon) => feature.polygons = rings!(polygon),
            Shape::PolygonZ(polygon) => feature.polygons = rings!(polygon),
            _ => {}
        }
        features.features.push(feature);
    }
    match sibling_file("dbf") {
        Some(table) => {
            add_texts(&mut features, &table, sibling_file("cpg")).context("its .dbf file is damaged")?
        }
        None => {
            features.notes.push("there is no .dbf file beside it, so its features have no names".to_owned())
        }
    }
    let crs = sidecar::system(path, &mut features.notes).map_or(features.guessed_crs(), |system| system.crs);
    features.set_crs(crs);
    features.finish(0)
}

/// The shapefile crate allocates by the counts in a record before it reads them, so they are checked first.
fn check_records(bytes: &[u8]) -> Result<()> {
    let word = |bytes: &[u8], at: usize, read: fn([u8; 4]) -> u32| {
        Some(read(*bytes.get(at..)?.first_chunk()?) as usize)
    };
    let mut rest = word(bytes, 24, u32::from_be_bytes)
        .and_then(|words| bytes.get(100..2 * words))
        .context("it is cut short")?;
    while !rest.is_empty() {
        let record = word(rest, 4, u32::from_be_bytes)
            .and_then(|words| rest.get(8..8 + 2 * words))
            .context("it is cut short")?;
        let number = |at| word(record, at, u32::from_le_bytes).context("one of its shapes is damaged");
        match number(0)? {
            0 => {}
            5 | 15 | 25 => {
                let (parts, points) = (number(36)?, number(40)?);
                ensure!(44 + 4 * parts + 16 * points <= record.len(), "one of its shapes is damaged");
                let starts = (0..parts)
                    .map(|part| number(44 + 4 * part))
                    .chain([Ok(points)])
                    .collect::<Result<Vec<_>>>()?;
                ensure!(starts.is_sorted() && starts[0] == 0, "one of its shapes is damaged");
            }
            _ => bail!("it holds points or lines, not polygons"),
        }
        rest = &rest[8 + record.len()..];
    }
    Ok(())
}

/// Without a `.cpg` file, text is UTF-8 if it can be, and else Windows-1252.
fn add_texts(features: &mut Features, table: &[u8], code_page: Option<Vec<u8>>) -> Result<()> {
    let named = code_page.and_then(|label| DynEncoding::from_name(String::from_utf8_lossy(&label).trim()));
    let header = table.get(8..10).map_or(0, |size| usize::from(u16::from_le_bytes([size[0], size[1]])));
    ensure!((33..=table.len()).contains(&header), "it is cut short");
    let is_utf8 = str::from_utf8(&table[header..]).is_ok();
    if named.is_none() && !is_utf8 {
        features.notes.push(
            "its names are read as Windows-1252; a .cpg file beside it can name another code page".to_owned(),
        );
    }
    let guess = || {
        DynEncoding::from(EncodingRs::from(if is_utf8 {
            encoding_rs::UTF_8
        } else {
            encoding_rs::WINDOWS_1252
        }))
    };
    let mut reader =
        ReaderBuilder::new().with_encoding(named.unwrap_or_else(guess)).build(Cursor::new(table))?;
    let records = reader.iter_records().take(features.features.len() + 1).collect::<Result<Vec<_>, _>>()?;
    ensure!(records.len() == features.features.len(), "it does not have one record for each shape");
    for (feature, record) in features.features.iter_mut().zip(records) {
        feature.texts =
            record
                .into_iter()
                .filter_map(|(name, value)| {
                    if let FieldValue::Character(Some(text)) = value { Some((name, text)) } else { None }
                })
                .collect();
        feature.texts.sort();
    }
    Ok(())
}
