//! Rasters, meshes and pictures in. Knows no Vulkan.

pub(crate) mod generate;
mod geotiff;
mod height_png;
mod mesh;
mod obj;
mod picture;
mod raster;
mod resample;

use std::path::Path;

use anyhow::{Context, Result, bail};

pub use self::height_png::Encoding;
pub use self::mesh::Mesh;
pub use self::picture::Picture;
pub(crate) use self::picture::decode_picture;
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
}

impl Data {
    /// Reads a GeoTIFF, a PNG of heights or an OBJ mesh.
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
            _ if files::extension(path) == "obj" => obj::decode(bytes, path).map(Self::Mesh),
            _ => bail!("it is not a GeoTIFF, a PNG or an OBJ mesh"),
        };
        decode().with_context(|| format!("cannot read {}", path.display()))
    }
}

/// Refuses a size before anything is allocated for it.
fn check_cells(width: u32, height: u32) -> Result<()> {
    match u64::from(width) * u64::from(height) {
        0 => bail!("it has no cells"),
        1..=MAX_CELLS => Ok(()),
        _ => bail!("it has {width} x {height} cells; the limit is {MAX_CELLS} in all"),
    }
}
