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
        let width = grid.size.x as usize;
        let row = |y: u32| {
            let (north, south) = grid.values[y as usize * width..][..2 * width].split_at(width);
            let mut sum = Self::default();
            for (north, south) in north.windows(2).zip(south.windows(2)) {
                if !(north[0] + north[1] + south[0] + south[1]).is_nan() {
                    let diagonal = [north[0], south[1]].map(f64::from);
                    let half = |corner: f32| Self::triangle([diagonal[0], diagonal[1], corner.into()]);
                    sum = sum.sum(half(south[0]).sum(half(north[1])));
                }
            }
            sum
        };
        (0..grid.size.y - 1).into_par_iter().map(row).reduce(Self::default, Self::sum)
    }

    fn triangle([a, b, c]: [f64; 3]) -> Self {
        let rise = ((a - b).abs() + (b - c).abs() + (c - a).abs()) / 2.0;
        Self { triangles: 1, total_rise: rise, max_rise: rise }
    }

    fn sum(self, other: Self) -> Self {
        Self {
            triangles: self.triangles + other.triangles,
            total_rise: self.total_rise + other.total_rise,
            max_rise: if other.max_rise > self.max_rise { other.max_rise } else { self.max_rise },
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
