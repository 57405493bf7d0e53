//! Exported posters, maps, animations, lines and solids.

mod geometry;
mod pictures;
