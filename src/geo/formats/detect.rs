//! Detects a data file's format from its content, and calls that format's reader.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::height_png::{self, Encoding};
use super::{
    archive, ascii_grid, cityjson, geojson, geotiff, gltf, hgt, npy, obj, points, shp, sidecar, table,
    usgs_dem,
};
use crate::files;
use crate::geo::Data;

const UNKNOWN: &str = "it is not a GeoTIFF, an ESRI ASCII grid, a table of x, y and z, an SRTM tile, a USGS DEM, a PNG, a NumPy array, OBJ, glTF, CityJSON, GeoJSON or a Shapefile";

pub(in crate::geo) fn decode(bytes: &[u8], path: &Path, encoding: Encoding) -> Result<Data> {
    let is_part = ["shx", "dbf", "prj", "cpg"].contains(&files::extension(path).as_str());
    if let Some(shapes) = sidecar::sibling_file(path, "shp").filter(|_| is_part) {
        return shp::decode(&files::read(&shapes)?, &shapes).map(Data::Features);
    }
    let grid = match bytes {
        [] => bail!("the file is empty"),
        _ if geotiff::is_tiff(bytes) => geotiff::decode(bytes, path),
        [0x89, b'P', b'N', b'G', ..] => {
            height_png::decode(bytes, encoding).and_then(|grid| sidecar::place(grid, path))
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
            npy::decode(bytes).and_then(|grid| sidecar::place(grid, path))
        }
        [0, 0, 0x27, 0x0a, ..] => return shp::decode(bytes, path).map(Data::Features),
        [b'g', b'l', b'T', b'F', ..] => return gltf::decode(bytes, path).map(Data::Mesh),
        _ if archive::is_archive(bytes) => {
            return archive::decode(bytes, path, |bytes, path| decode(bytes, path, encoding));
        }
        _ if hgt::is_tile(bytes, path) => hgt::decode(bytes, path),
        _ if is_json(bytes) => return from_json(bytes, path),
        _ => return from_text(bytes, path),
    };
    grid.map(Data::Raster)
}

/// Whether a file is a Shapefile or GeoJSON, judged by its name, its first bytes or the names in its archive.
pub(in crate::geo) fn holds_polygons(path: &Path) -> bool {
    let is_named = |path: &Path| ["geojson", "shp"].contains(&files::extension(path).as_str());
    let file = || path.is_file().then(|| std::fs::File::open(path).ok()).flatten();
    let mut start = Vec::new();
    let _ = file().map(|file| file.take(1 << 16).read_to_end(&mut start));
    if archive::is_archive(&start) {
        let packed = file().map(archive::names).unwrap_or_default();
        return is_named(&path.with_extension("")) || packed.iter().any(|name| is_named(name));
    }
    start.retain(|&byte| byte != 0);
    is_named(path) || is_json(&start) && String::from_utf8_lossy(&start).contains("\"coordinates\"")
}

/// Whether the first character is a brace, after any byte-order mark and white space, in UTF-8 or UTF-16.
fn is_json(bytes: &[u8]) -> bool {
    let is_filler = |byte: &&u8| b"\0\t\n\r \x1e\xef\xbb\xbf\xfe\xff".contains(byte);
    bytes.iter().find(|byte| !is_filler(byte)) == Some(&b'{')
}

fn from_json(bytes: &[u8], path: &Path) -> Result<Data> {
    #[derive(Deserialize)]
    struct FormatMarkers {
        #[serde(rename = "CityObjects")]
        city: Option<IgnoredAny>,
        asset: Option<IgnoredAny>,
    }
    let text = files::decode(bytes)?;
    let mut parser = serde_json::Deserializer::from_str(text.trim_start_matches('\u{1e}'));
    match FormatMarkers::deserialize(&mut parser).context("it is not valid JSON")? {
        FormatMarkers { city: Some(_), .. } => cityjson::decode(&text).map(Data::Mesh),
        FormatMarkers { asset: Some(_), .. } => gltf::decode(bytes, path).map(Data::Mesh),
        _ => geojson::decode(&text).map(Data::Features),
    }
}

fn from_text(bytes: &[u8], path: &Path) -> Result<Data> {
    if usgs_dem::is_dem(bytes) {
        return usgs_dem::decode(bytes).map(Data::Raster);
    }
    let text = files::decode_any(bytes).context(UNKNOWN)?;
    // A USGS DEM has fields at fixed character offsets, so each character must take one byte.
    let plain = || text.chars().map(|character| u8::try_from(character).unwrap_or(b'?'));
    let (extension, starts_line) =
        (files::extension(path), |word: &str| text.lines().any(|line| line.starts_with(word)));
    let grid = if usgs_dem::is_dem(&Vec::from_iter(plain().take(1024))) {
        usgs_dem::decode(&Vec::from_iter(plain()))
    } else if ascii_grid::is_grid(&text) {
        ascii_grid::decode(&text, path)
    } else if extension == "obj" || starts_line("v ") && starts_line("f ") {
        return obj::decode(bytes, path).map(Data::Mesh);
    } else if let Some(table) = table::Table::find(&text) {
        points::decode(&table, path)
    } else if ["csv", "tsv", "xyz"].contains(&extension.as_str()) {
        bail!("none of its first lines has three numbers, for x, y and z")
    } else {
        bail!(UNKNOWN)
    };
    grid.map(Data::Raster)
}
