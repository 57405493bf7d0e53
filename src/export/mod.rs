//! Writes pictures, rasters, lines and meshes. Every file is written atomically, in the format that its extension
//! names.

mod animation;
mod exr;
mod geojson;
mod glb;
mod metadata;
pub(crate) mod npy;
mod obj;
mod page;
mod picture;
mod png;
mod product;
mod stl;
mod svg;
mod threemf;
mod tiff;
pub(crate) mod vector;
mod writing;

pub(crate) use self::animation::{ANIMATION_FORMATS, is_numbered};
pub use self::animation::{Timeline, animation};
pub use self::metadata::Metadata;
pub use self::picture::picture;
pub(crate) use self::picture::{PICTURE_FORMATS, page};
pub(crate) use self::png::opaque as png;
pub use self::product::product;
pub use self::writing::Progress;
pub(crate) use self::writing::format;
