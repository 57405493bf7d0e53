//! What techniques share, inside this crate or outside it.
//!
//! | To | Use |
//! | --- | --- |
//! | Draw the terrain, or read its heights and normals in a shader | [`height_field`] |
//! | Shade the ground with cast shadows and sky view | [`light`] |
//! | Draw many quads on the screen, culled and sorted on the device | [`strokes`] |
//! | Find each texel's nearest site | [`distance`] |
//! | Draw lettering | [`text`] |
//! | Redo work only when its inputs change | [`Cached`] |

mod cached;
pub mod distance;
pub(crate) mod frustum;
pub mod height_field;
pub(crate) mod largest;
pub mod light;
pub(crate) mod mesh_buffers;
pub(crate) mod morton;
pub(crate) mod oracles;
pub(crate) mod orientation;
pub(crate) mod ramp;
pub(crate) mod sketch;
pub mod strokes;
pub mod text;
pub(crate) mod texture;
pub(crate) mod tile_classification;
pub(crate) mod tonal;
pub(crate) mod triangle_list;
pub(crate) mod visibility_buffer;

pub use self::cached::Cached;
