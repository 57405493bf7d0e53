//! Seeded terrain: eroded mountains, and noise that changes over time.

mod canyon;
mod island;
pub(crate) mod models;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastnoise_lite::{FastNoiseLite, FractalType, NoiseType};
use glam::{IVec2, UVec2, Vec2};
use rayon::prelude::*;

pub(crate) use self::canyon::canyon;
pub(crate) use self::island::island;
use super::{Placement, Raster};

/// The side of generated ground, in metres.
const SIDE: f64 = 16_000.0;

fn fractal(seed: u32, frequency: f32, octaves: i32, gain: f32) -> FastNoiseLite {
    let mut noise = FastNoiseLite::with_seed(seed as i32);
    noise.set_noise_type(Some(NoiseType::OpenSimplex2S));
    noise.set_frequency(Some(frequency));
    noise.set_fractal_type(Some(FractalType::FBm));
    noise.set_fractal_octaves(Some(octaves));
    noise.set_fractal_gain(Some(gain));
    noise
}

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

/// Where rivers end.
#[derive(Clone, Copy, PartialEq)]
enum Outlets {
    Edge,
    /// On a winding line through the middle.
    Middle,
    /// On a narrow winding line from edge to edge.
    River,
    /// All around a lobed coast.
    Sea,
}

impl Outlets {
    /// How far a point of the unit square is from the winding line.
    fn from_middle(at: Vec2) -> f32 {
        let along = at.x.clamp(0.3, 0.7);
        at.distance(Vec2::new(along, 0.5 + 0.06 * (12.0 * (along - 0.5)).sin()))
    }

    fn from_river(at: Vec2) -> f32 {
        (at.y - 0.52 - 0.07 * (11.0 * at.x).sin() - 0.025 * (27.0 * at.x).cos()).abs()
    }

    /// How far a point is inland.
    fn from_sea(at: Vec2) -> f32 {
        let (away, angle) = ((at - 0.5).length(), (at - 0.5).to_angle());
        0.22 + 0.03 * (3.0 * angle + 1.0).sin() + 0.02 * (5.0 * angle).cos() - away
    }

    fn include(self, cell: usize, side: usize) -> bool {
        let at = Vec2::new((cell % side) as f32, (cell / side) as f32);
        match self {
            Self::Edge => at.min_element() == 0.0 || at.max_element() == (side - 1) as f32,
            Self::Sea => Self::from_sea((at + 0.5) / side as f32) < 0.0,
            Self::River => Self::from_river((at + 0.5) / side as f32) < 0.009f32.max(1.0 / side as f32),
            Self::Middle => Self::from_middle((at + 0.5) / side as f32) < 0.05f32.max(0.8 / side as f32),
        }
    }
}

fn eroded(seed: u32, samples: u32, outlets: Outlets) -> Raster {
    puffin::profile_function!();
    // The boundary causes artefacts, so a margin is generated and then cropped.
    let margin = samples.div_ceil(10);
    let full = samples + 2 * margin;
    let rock = fractal(seed, 1.6, 4, 0.5);
    let mut random = fastrand::Rng::with_seed(seed.into());
    let mut ground = Raster::from_fn(UVec2::splat(full.min(20)), None, |_, _| random.f32());
    loop {
        let side = ground.size.x;
        let uplift = Raster::from_fn(ground.size, None, |column, row| {
            let at = (UVec2::new(column, row).as_vec2() + 0.5) / side as f32;
            let dome = match outlets {
                Outlets::Edge => 1.0 - 1.6 * at.distance_squared(Vec2::splat(0.5)),
                Outlets::Sea => 0.25 + 4.0 * Outlets::from_sea(at),
                Outlets::River => (0.45 + 3.0 * Outlets::from_river(at)).min(1.5),
                Outlets::Middle => (0.1 + 2.6 * Outlets::from_middle(at)).min(1.0),
            };
            (dome * (0.75 + 0.7 * rock.get_noise_2d(at.x, at.y))).max(0.1)
        });
        for _ in 0..if side <= 256 { 8 } else { 3 } {
            erode(&mut ground, &uplift, outlets, &mut random);
        }
        if side == full {
            break;
        }
        ground = ground.resampled((side * 3 / 2).min(full));
    }
    let mut raster =
        Raster::from_fn(UVec2::splat(samples), None, |column, row| ground.at(column + margin, row + margin));
    if let Some(summary) = raster.summary() {
        let scale = 2300.0 / (summary.max - summary.min).max(f32::MIN_POSITIVE);
        raster.values.iter_mut().for_each(|height| *height = 400.0 + (*height - summary.min) * scale);
    }
    raster.placement = Placement::local(samples, Some(SIDE / f64::from(samples)));
    raster
}

/// One round of routing the rivers and rebuilding the heights. The ground is one unit wide.
fn erode(ground: &mut Raster, uplift: &Raster, outlets: Outlets, random: &mut fastrand::Rng) {
    /// The drained area below which slopes stop growing, as scree does.
    const HILLSIDE: f32 = 2.5e-4;
    let (side, heights) = (ground.size.x as usize, &mut ground.values);
    let (order, receivers) = route(heights, side, outlets, random);
    let mut area = vec![1.0 / (side * side) as f32; side * side];
    for &cell in order.iter().rev().filter(|&&cell| receivers[cell] != cell) {
        area[receivers[cell]] += area[cell];
    }
    let mut balanced = vec![0.0; side * side];
    for &cell in order.iter().filter(|&&cell| receivers[cell] != cell) {
        let receiver = receivers[cell];
        let straight = [1, side].contains(&cell.abs_diff(receiver));
        let run = if straight { 1.0 } else { std::f32::consts::SQRT_2 } / side as f32;
        balanced[cell] =
            balanced[receiver] + run * uplift.values[cell] * (HILLSIDE / (area[cell] + HILLSIDE)).sqrt();
    }
    // Soil creep rounds off the cliffs between basins, which also lets the lower basin capture the higher.
    for cell in 0..side * side {
        heights[cell] = if receivers[cell] == cell {
            0.0
        } else {
            let (x, y) = (cell % side, cell / side);
            let around = [
                (x.max(1) - 1, y),
                ((x + 1).min(side - 1), y),
                (x, y.max(1) - 1),
                (x, (y + 1).min(side - 1)),
            ];
            let around: f32 = around.iter().map(|&(x, y)| balanced[y * side + x]).sum();
            0.4 * balanced[cell] + 0.15 * around
        };
    }
    // Creep also dams the valleys, and the rivers cut through again.
    for &cell in order.iter().rev() {
        heights[receivers[cell]] = heights[receivers[cell]].min(heights[cell] * 0.999);
    }
}

/// Flow routing by priority flood. Returns the cells in order from the outlets upstream, and the neighbour that each
/// drains to. Outlets drain to themselves. Flooding from the outlets, lowest cell first, leads rivers out of every
/// depression.
fn route(
    heights: &[f32],
    side: usize,
    outlets: Outlets,
    random: &mut fastrand::Rng,
) -> (Vec<usize>, Vec<usize>) {
    const AROUND: [[i32; 2]; 8] = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];
    let is_outlet = |cell: usize| outlets.include(cell, side);
    // Heights are not negative, so their bits sort as they do.
    let entry = |cell: usize| Reverse((heights[cell].to_bits(), cell));
    let mut seen: Vec<bool> = (0..heights.len()).map(is_outlet).collect();
    let mut frontier: BinaryHeap<_> = (0..heights.len()).filter(|&cell| seen[cell]).map(entry).collect();
    let (mut order, mut receivers) =
        (Vec::with_capacity(heights.len()), (0..heights.len()).collect::<Vec<_>>());
    let mut done = vec![false; heights.len()];
    while let Some(Reverse((_, cell))) = frontier.pop() {
        let at = IVec2::new((cell % side) as i32, (cell / side) as i32);
        let mut best = f32::NEG_INFINITY;
        for step in AROUND
            .map(IVec2::from)
            .into_iter()
            .filter(|&step| (at + step).min_element() >= 0 && (at + step).max_element() < side as i32)
        {
            let other = (at + step).y as usize * side + (at + step).x as usize;
            if !std::mem::replace(&mut seen[other], true) {
                frontier.push(entry(other));
            } else if done[other] && !is_outlet(cell) {
                // Always taking the steepest of eight directions would align the valleys with the grid.
                let slope = (heights[cell] - heights[other]) / step.as_vec2().length() * (0.4 + random.f32());
                if slope > best {
                    (best, receivers[cell]) = (slope, other);
                }
            }
        }
        done[cell] = true;
        order.push(cell);
    }
    (order, receivers)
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
