//! Estimates on the host how many cuts the tessellation will make, for any interval.

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::levels::Levels;
use crate::geo::{Mesh, Raster};

/// The most triangles that the steps may have. Counters on the device have 32 bits.
const MAX_TRIANGLES: f64 = 4e8;

/// The height ranges of the input triangles: their sum and their maximum, for the roughest grid of a sequence.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Roughness {
    pub triangles: u64,
    total_rise: f64,
    max_rise: f64,
}

impl Roughness {
    pub fn of_mesh(mesh: &Mesh) -> Self {
        let triangles = mesh.corners().map(|corners| Self::triangle(corners.map(|corner| corner.z)));
        triangles.fold(Self::default(), Self::sum)
    }

    pub fn of_grids(grids: &[Raster]) -> Self {
        grids.iter().map(Self::grid).fold(Self::default(), |a, b| Self {
            triangles: b.triangles,
            total_rise: a.total_rise.max(b.total_rise),
            max_rise: a.max_rise.max(b.max_rise),
        })
    }

    fn grid(grid: &Raster) -> Self {
        let row = |y| {
            let cells = (0..grid.size.x - 1).map(|x| {
                [(x, y), (x, y + 1), (x + 1, y + 1), (x + 1, y)].map(|(x, y)| f64::from(grid.at(x, y)))
            });
            let valid = cells.filter(|corners| !corners.iter().any(|height| height.is_nan()));
            valid
                .flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
                .map(Self::triangle)
                .fold(Self::default(), Self::sum)
        };
        (0..grid.size.y - 1).into_par_iter().map(row).reduce(Self::default, Self::sum)
    }

    fn triangle([a, b, c]: [f64; 3]) -> Self {
        let rise = a.max(b).max(c) - a.min(b).min(c);
        Self { triangles: 1, total_rise: rise, max_rise: rise }
    }

    fn sum(self, other: Self) -> Self {
        Self {
            triangles: self.triangles + other.triangles,
            total_rise: self.total_rise + other.total_rise,
            max_rise: self.max_rise.max(other.max_rise),
        }
    }

    /// About how many cuts all triangles have together.
    pub fn cuts(&self, levels: &Levels) -> f64 {
        self.total_rise / levels.interval
    }

    /// The most slabs that one triangle can have, unless smoothing has changed it.
    pub fn max_slabs(&self, levels: &Levels) -> u32 {
        ((self.max_rise / levels.interval).ceil() as u32).saturating_add(1).min(levels.count)
    }

    /// Fails if `levels` would make more than [`MAX_TRIANGLES`].
    pub fn check(&self, levels: &Levels) -> Result<()> {
        let triangles = self.triangles as f64 + 4.0 * self.cuts(levels);
        ensure!(
            triangles <= MAX_TRIANGLES,
            "{} levels on this terrain make about {:.0} million triangles, and the limit is {:.0}; use fewer levels or a lower `terrain.resolution`",
            levels.count,
            triangles / 1e6,
            MAX_TRIANGLES / 1e6
        );
        Ok(())
    }
}
