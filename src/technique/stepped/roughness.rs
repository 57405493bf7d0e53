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
        const LANES: usize = 8;
        let width = grid.size.x as usize;
        let row = |y: u32| {
            let (north, south) = grid.values[y as usize * width..][..2 * width].split_at(width);
            // Each lane has sums of its own, so that the loop vectorises.
            let (mut counts, mut totals, mut highest) = ([0u32; LANES], [0f32; LANES], [0f32; LANES]);
            let mut add = |lane: usize, [a, d, b, c]: [f32; 4]| {
                let is_solid = u32::from(!(a + b + c + d).is_nan());
                for third in [b, d] {
                    let rise = ((a - c).abs() + (c - third).abs() + (third - a).abs()) / 2.0;
                    let rise = f32::from_bits(rise.to_bits() & is_solid.wrapping_neg());
                    (counts[lane], totals[lane]) = (counts[lane] + is_solid, totals[lane] + rise);
                    highest[lane] = if rise > highest[lane] { rise } else { highest[lane] };
                }
            };
            let corners = [&north[..width - 1], &north[1..], &south[..width - 1], &south[1..]];
            let [a, d, b, c] = corners.map(|row| row.as_chunks::<LANES>().0);
            for (((a, d), b), c) in a.iter().zip(d).zip(b).zip(c) {
                (0..LANES).for_each(|lane| add(lane, [a[lane], d[lane], b[lane], c[lane]]));
            }
            (a.len() * LANES..width - 1).for_each(|x| add(0, corners.map(|row| row[x])));
            let lane = |lane: usize| Self {
                triangles: counts[lane].into(),
                total_rise: totals[lane].into(),
                max_rise: highest[lane].into(),
            };
            (0..LANES).map(lane).fold(Self::default(), Self::sum)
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
