//! Strokes on the screen, and the four ways of expanding them to quads: a geometry shader, instancing, vertex pulling
//! and a mesh shader.
//!
//! A source of strokes is a pair of shaders, `NAME.vert` and `NAME.mesh`, that define `fetch_stroke` and then
//! include `kit/strokes/vertex.glsl` and `kit/strokes/mesh.glsl`. `examples/ridges.rs` has one, and a [`StrokeList`] is
//! another. `kit/strokes/quad.glsl` lists the inputs of the fragment shader.

mod compaction;
mod expander;
mod list;
pub(crate) mod oracles;
mod radix_sort;

pub(crate) use self::compaction::{Compaction, Marking, RUN};
pub use self::expander::{Expander, MAX_STROKES, PenStroke, Stroke, Viewport};
pub use self::list::{OcclusionCulling, StrokeList};
