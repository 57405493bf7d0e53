//! Rasters, polygons, meshes and pictures in. Knows no Vulkan.

mod cityjson;
mod cut;
pub(crate) mod generate;
mod geojson;
mod geotiff;
mod gltf;
mod height_png;
mod lines;
mod mesh;
mod obj;
mod picture;
mod polygons;
mod project;
mod raster;
pub(crate) mod rasterize;
mod resample;
mod shp;
pub(crate) mod srgb;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde::de::IgnoredAny;

pub use self::height_png::Encoding;
pub use self::lines::{Lines, Polyline};
pub use self::mesh::{Mesh, Object};
pub use self::picture::Picture;
pub(crate) use self::picture::decode_picture;
pub(crate) use self::polygons::bounds;
pub use self::polygons::{Feature, Features, Polygon};
pub use self::raster::{LandUse, Placement, Raster, Summary, Unit};
use crate::files;

/// The most cells that a raster or picture may have.
pub const MAX_CELLS: u64 = 1 << 29;
/// The most triangles that a model may have.
pub const MAX_TRIANGLES: usize = 1 << 25;

/// What a data file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Data {
    /// A grid of heights.
    Raster(Raster),
    /// Triangles.
    Mesh(Mesh),
    /// Polygons and points.
    Features(Features),
}

impl Data {
    /// Reads a GeoTIFF, a PNG of heights, a model in OBJ, glTF or CityJSON, GeoJSON or a Shapefile.
    pub fn read(path: &Path, encoding: Encoding) -> Result<Self> {
        Self::decode(&files::read(path)?, path, encoding)
    }

    /// Tells the format by the content of `bytes`. `path` names the file, and locates those it refers to.
    pub(crate) fn decode(bytes: &[u8], path: &Path, encoding: Encoding) -> Result<Self> {
        let decode = || match bytes {
            [] => bail!("the file is empty"),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
                geotiff::decode(bytes).map(Self::Raster)
            }
            [0x89, b'P', b'N', b'G', ..] => height_png::decode(bytes, encoding).map(Self::Raster),
            [0, 0, 0x27, 0x0a, ..] => shp::decode(bytes, path).map(Self::Features),
            [b'g', b'l', b'T', b'F', ..] => gltf::decode(bytes, path).map(Self::Mesh),
            _ if is_json(bytes) => Self::from_json(bytes, path),
            _ if files::extension(path) == "obj" => obj::decode(bytes, path).map(Self::Mesh),
            _ => bail!("it is not a GeoTIFF, a PNG, OBJ, glTF, CityJSON, GeoJSON or a Shapefile"),
        };
        decode().with_context(|| format!("cannot read {}", path.display()))
    }

    /// Whether a file is a Shapefile or GeoJSON, by its name and, for plain `.json`, by how it begins.
    pub(crate) fn holds_polygons(path: &Path) -> bool {
        let is_geojson = || {
            let mut start = Vec::new();
            let _ = std::fs::File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut start));
            start.retain(|&byte| byte != 0);
            String::from_utf8_lossy(&start).contains("\"coordinates\"")
        };
        match files::extension(path).as_str() {
            "json" => is_geojson(),
            ending => ["geojson", "shp"].contains(&ending),
        }
    }

    fn from_json(bytes: &[u8], path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Signs {
            #[serde(rename = "CityObjects")]
            city: Option<IgnoredAny>,
            asset: Option<IgnoredAny>,
        }
        let text = files::decode(bytes)?;
        let mut parser = serde_json::Deserializer::from_str(text.trim_start_matches('\u{1e}'));
        match Signs::deserialize(&mut parser).context("it is not valid JSON")? {
            Signs { city: Some(_), .. } => cityjson::decode(&text).map(Self::Mesh),
            Signs { asset: Some(_), .. } => gltf::decode(bytes, path).map(Self::Mesh),
            _ => geojson::decode(&text).map(Self::Features),
        }
    }
}

/// Whether the first letter is a brace, past any byte-order mark and space, in UTF-8 or UTF-16.
fn is_json(bytes: &[u8]) -> bool {
    bytes.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
}

/// Refuses a size before anything is allocated for it.
fn check_cells(width: u32, height: u32) -> Result<()> {
    match u64::from(width) * u64::from(height) {
        0 => bail!("it has no cells"),
        1..=MAX_CELLS => Ok(()),
        _ => bail!("it has {width} x {height} cells; the limit is {MAX_CELLS} in all"),
    }
}
