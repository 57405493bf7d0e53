//! What techniques share.

mod cached;
pub(crate) mod distance;
pub(crate) mod frustum;
pub mod height_field;
pub(crate) mod lakes;
pub(crate) mod largest;
pub(crate) mod mesh_buffers;
pub(crate) mod orientation;
pub(crate) mod ramp;
pub(crate) mod sketch;
pub(crate) mod strokes;
pub(crate) mod text;
pub(crate) mod texture;
pub(crate) mod tile_classification;
pub(crate) mod tonal;

pub use self::cached::Cached;
