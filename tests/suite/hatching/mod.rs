//! Mountain hatching.

mod lines;
mod pictures;

use hachure::render::Scene;

use crate::support::{Folder, Grid, bare};

/// `grid` with its true proportions.
fn scene(folder: &Folder, grid: &Grid, keys: &str) -> Scene {
    bare(&folder.geotiff("ground.tif", grid), "hatching", &format!("terrain.exaggeration=1 {keys}"))
}

/// A cone of 35° in the middle of 101² cells.
fn cone() -> Grid {
    Grid::new(101, 101, |x, y| 500.0 - 7.0 * (x - 50.0).hypot(y - 50.0))
}
