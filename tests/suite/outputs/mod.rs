//! Exported posters, maps, animations, lines and solids.

mod annotations;
mod geometry;
mod models;
mod pictures;
