//! Reads and processes rasters, polygons, meshes and pictures. It does not depend on Vulkan.

pub(crate) mod chain;
pub(crate) mod contours;
mod crs;
mod cut;
mod data;
#[cfg(test)]
mod differential;
mod encoding;
mod float_image;
mod formats;
mod gdal;
pub(crate) mod generate;
mod heuristics;
mod input;
mod limits;
mod lines;
mod mesh;
mod mosaic;
mod overlay;
mod picture;
mod placement;
mod polygons;
mod project;
mod raster;
pub(crate) mod rasterize;
mod regions;
mod reproject;
mod request;
mod resample;
pub(crate) mod simplify;
mod solid;
pub(crate) mod srgb;
mod unit;
mod unsuited;
mod voids;
mod window;

use std::path::Path;

use anyhow::{Context, Result};

pub(crate) use self::crs::Crs;
pub use self::data::Data;
pub use self::encoding::Encoding;
pub use self::float_image::FloatImage;
pub(crate) use self::formats::{data_files, read, read_tiles};
pub(crate) use self::input::Input;
pub(crate) use self::lines::SvgLayers;
pub use self::lines::{Drawing, Lines, PenPath, Polyline};
pub use self::mesh::{Mesh, Object};
pub(crate) use self::overlay::{Overlay, Site};
pub use self::picture::Picture;
pub(crate) use self::picture::decode_image;
pub use self::placement::Placement;
pub use self::polygons::{Feature, Features, Polygon};
pub(crate) use self::polygons::{bounds, contains_point};
pub(crate) use self::project::convert_point;
pub use self::raster::{LandUse, Raster, Summary};
pub(crate) use self::raster::{Quantity, quantile, range_of};
pub(crate) use self::regions::{CellRegion, Lattice};
pub(crate) use self::reproject::clip_segment;
pub(crate) use self::reproject::is_in_box;
pub(crate) use self::request::{Content, Loaded, Need, Region, Request};
pub(crate) use self::resample::Voids;
pub(crate) use self::solid::Base;
pub use self::unit::Unit;
pub(crate) use self::unsuited::Unsuited;
pub(crate) use self::window::Rect;

impl Data {
    /// Reads a grid, a model or polygons, in any of the formats that the manual lists. `path` may also be an archive or
    /// a folder of tiles. What the built-in readers do not understand goes to GDAL, if that is installed.
    ///
    /// # Errors
    /// If the file is damaged, is past a limit, or takes GDAL and there is none. The error names the file.
    pub fn read(path: &Path, encoding: Encoding) -> Result<Self> {
        read(&Input::open(path)?, &Request { encoding, ..Request::default() })?.into_data()
    }

    /// [`read`](Self::read) as if GDAL were not installed, so that no other program is started.
    ///
    /// # Errors
    /// As for [`read`](Self::read), and for any file that only GDAL can read.
    pub fn read_without_gdal(path: &Path, encoding: Encoding) -> Result<Self> {
        gdal::without(|| Self::read(path, encoding))
    }

    /// Whether a file holds polygons and no terrain, as far as its name and its beginning show.
    pub(crate) fn holds_polygons(path: &Path) -> bool {
        formats::holds_polygons(path)
    }
}

/// Reads a picture, or any grid as shades of grey.
pub(crate) fn read_picture(input: &Input) -> Result<Overlay> {
    read(input, &Need::Picture.into())?
        .into_picture()
        .with_context(|| format!("cannot read {}", input.name()))
}
