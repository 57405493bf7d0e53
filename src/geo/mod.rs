//! Reads and processes rasters, polygons, meshes and pictures. It does not depend on Vulkan.

pub(crate) mod chain;
pub(crate) mod contours;
mod crs;
mod cut;
mod formats;
mod gdal;
pub(crate) mod generate;
mod heuristics;
mod lines;
mod mesh;
mod overlay;
mod picture;
mod polygons;
mod project;
mod raster;
pub(crate) mod rasterize;
mod reproject;
mod resample;
pub(crate) mod simplify;
mod solid;
pub(crate) mod srgb;

use std::path::Path;

use anyhow::{Context, Result, bail};

pub use self::formats::Encoding;
pub(crate) use self::formats::decode_picture;
pub use self::lines::{Drawing, Lines, PenPath, Polyline};
pub use self::mesh::{Mesh, Object};
pub(crate) use self::overlay::{Overlay, Site};
pub use self::picture::Picture;
pub(crate) use self::polygons::bounds;
pub use self::polygons::{Feature, Features, Polygon};
pub use self::raster::{LandUse, Placement, Raster, Summary, Unit};
pub(crate) use self::resample::Voids;
use crate::files;

/// The most cells that a raster or picture may have.
const MAX_CELLS: u64 = 1 << 29;
/// The most triangles that a model may have.
const MAX_TRIANGLES: usize = 1 << 25;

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
    /// Reads a grid, a model or polygons, in any of the formats that the manual lists.
    pub fn read(path: &Path, encoding: Encoding) -> Result<Self> {
        Self::decode(&files::read(path)?, path, encoding)
    }

    /// Detects the format from `bytes`. `path` names the file in errors, and locates the files that it refers to.
    pub(crate) fn decode(bytes: &[u8], path: &Path, encoding: Encoding) -> Result<Self> {
        formats::decode(bytes, path, encoding).with_context(|| format!("cannot read {}", path.display()))
    }

    /// Whether a file is a Shapefile or GeoJSON, as far as its beginning shows.
    pub(crate) fn holds_polygons(path: &Path) -> bool {
        formats::holds_polygons(path)
    }
}

/// Rejects an empty or oversized grid before anything is allocated for it.
fn check_cells(width: u32, height: u32) -> Result<()> {
    match u64::from(width) * u64::from(height) {
        0 => bail!("it has no cells"),
        1..=MAX_CELLS => Ok(()),
        _ => bail!("it has {width} x {height} cells; the limit is {MAX_CELLS} in all"),
    }
}
