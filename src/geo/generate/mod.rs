//! Seeded terrain: eroded mountains, and noise that changes over time.

mod canyon;
mod erosion;
mod island;
pub(crate) mod models;

use glam::UVec2;
use rayon::prelude::*;

use self::erosion::{Outlets, SIDE, eroded, fractal};
use super::Raster;

pub(crate) use self::canyon::canyon;
pub(crate) use self::island::island;

/// A loop of slices through 3D noise, in which peaks rise and collapse.
pub(crate) fn noise(seed: u32, samples: u32) -> Vec<Raster> {
    const SLICES: u32 = 24;
    const DEPTH: f32 = 0.9;
    let noise = fractal(seed, 2.2, 3, 0.3);
    let slice = |index: u32| {
        puffin::profile_scope!("noise");
        let along = index as f32 / SLICES as f32;
        Raster::from_fn(UVec2::splat(samples), Some(SIDE / f64::from(samples)), |column, row| {
            let at = (UVec2::new(column, row).as_vec2() + 0.5) / samples as f32;
            let [now, before] =
                [along, along - 1.0].map(|depth| noise.get_noise_3d(at.x, at.y, depth * DEPTH));
            // Cross-fading with the slices before the start closes the loop; the divisor keeps the amplitude.
            1500.0 * (1.0 + (now * (1.0 - along) + before * along) / along.hypot(1.0 - along))
        })
    };
    (0..SLICES).into_par_iter().map(slice).collect()
}

/// Mountains in which uplift and river erosion balance.
///
/// By the stream-power law a river's slope is then uplift / √(drained area). Rivers are routed over the
/// heights, the heights rebuilt from the rivers' mouths upward, and both refined from a coarse grid to a
/// fine one. Ridges are where neighbouring basins meet.
pub(crate) fn mountains(seed: u32, samples: u32) -> Raster {
    eroded(seed, samples, Outlets::Edge)
}

/// Mountains that drain inward, with their valleys drowned by a level lake.
pub(crate) fn lake(seed: u32, samples: u32) -> Raster {
    const SURFACE: f32 = 660.0;
    let mut basin = eroded(seed, samples, Outlets::Middle);
    basin.values.iter_mut().for_each(|height| *height = height.max(SURFACE));
    basin
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mountains_depend_only_on_the_seed() {
        assert_eq!(mountains(1, 48), mountains(1, 48));
        assert_ne!(mountains(1, 48), mountains(2, 48));
        assert_eq!(mountains(1, 2).summary().unwrap().valid, 4);
    }

    /// A saved scene names its ground by the seed. So these heights must never change.
    #[test]
    fn a_seed_gives_the_same_mountains_in_every_release() {
        let bytes = Vec::from_iter(mountains(4, 96).values.iter().flat_map(|height| height.to_le_bytes()));
        assert_eq!(&crate::files::hash(bytes)[..16], "bcb7f798c55f3b1e");
    }

    /// Fractal noise has as many pits as peaks. Ground that drains has none.
    #[test]
    fn mountains_drain() {
        let raster = mountains(3, 128);
        let extremes = |sign: f32| {
            let inner = (1..127).flat_map(|row| (1..127).map(move |column| (column, row)));
            let extreme = |&(x, y): &(u32, u32)| {
                (0..9)
                    .filter(|&n| n != 4)
                    .all(|n| sign * raster.at(x, y) > sign * raster.at(x + n % 3 - 1, y + n / 3 - 1))
            };
            inner.filter(extreme).count()
        };
        let (peaks, pits) = (extremes(1.0), extremes(-1.0));
        assert!(peaks > 10 && pits == 0, "{peaks} peaks and {pits} pits");
    }
}
