//! One reader for each format. `detect` chooses among them by a file's content.

mod archive;
mod ascii_grid;
mod cityjson;
mod detect;
mod geojson;
mod geotiff;
mod gltf;
mod height_png;
mod hgt;
mod npy;
mod numbers;
mod obj;
mod picture;
mod points;
mod samples;
mod shp;
mod sidecar;
mod table;
mod usgs_dem;
mod wkt;

pub(super) use self::detect::{decode, holds_polygons};
pub use self::height_png::Encoding;
pub(crate) use self::picture::decode_picture;
