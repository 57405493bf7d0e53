//! Rasters, polygons, meshes and pictures in. Knows no Vulkan.

pub(crate) mod generate;
mod geojson;
mod geotiff;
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

use std::path::Path;

use anyhow::{Context, Result, bail};

pub use self::height_png::Encoding;
pub use self::lines::{Lines, Polyline};
pub use self::mesh::Mesh;
pub use self::picture::Picture;
pub(crate) use self::picture::decode_picture;
pub(crate) use self::polygons::bounds;
pub use self::polygons::{Feature, Features, Polygon};
pub use self::raster::{Placement, Raster, Summary, Unit};
use crate::files;

/// The most cells that a raster or picture may have.
pub const MAX_CELLS: u64 = 1 << 29;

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
    /// Reads a GeoTIFF, a PNG of heights, an OBJ mesh, GeoJSON or a Shapefile.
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
            _ if is_json(bytes) => geojson::decode(bytes).map(Self::Features),
            _ if files::extension(path) == "obj" => obj::decode(bytes, path).map(Self::Mesh),
            _ => bail!("it is not a GeoTIFF, a PNG, an OBJ mesh, GeoJSON or a Shapefile"),
        };
        decode().with_context(|| format!("cannot read {}", path.display()))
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
