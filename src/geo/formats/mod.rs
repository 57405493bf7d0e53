//! The readers. `collection` finds the file that is needed, and `detect` chooses its reader by its content.
//!
//! A built-in reader accounts for all that a file and its side files say about heights, voids, units and position.
//! What it does not understand, it hands over to `via_gdal`.

mod archive;
mod ascii_grid;
mod cityjson;
mod collection;
mod dataset;
mod dbf;
mod detect;
mod foreign;
mod geojson;
mod geotiff;
mod gltf;
mod gpx;
mod heights;
mod hgt;
mod json;
mod matrix;
mod npy;
mod numbers;
mod obj;
mod opened;
mod pam;
mod picture;
mod places;
mod png_jpeg;
mod points;
mod samples;
mod shp;
mod sidecar;
mod table;
mod usgs_dem;
mod via_gdal;
mod wkt;
mod xml;

pub(super) use self::collection::holds_polygons;
pub(crate) use self::collection::{data_files, read, read_tiles};
