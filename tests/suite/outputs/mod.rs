//! Exported posters, maps, animations, lines and solids.

mod geometry;
mod models;
mod pictures;
