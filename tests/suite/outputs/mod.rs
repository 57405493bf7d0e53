//! Posters, maps, animations, lines and solids out.

mod geometry;
mod pictures;
