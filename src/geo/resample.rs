//! Changes a raster's resolution.

use glam::UVec2;
use rayon::prelude::*;

use super::{Lattice, Placement, Raster};

impl Raster {
    /// The same ground with `samples` along its longer side.
    ///
    /// The filter is Catmull-Rom, widened when reducing. It never leaves the range of the cells that it
    /// reads, so a flat sea stays flat. A new cell is void if the old cell under its centre is.
    #[must_use]
    pub fn resampled(&self, samples: u32) -> Self {
        let scale = f64::from(samples) / f64::from(self.size.max_element());
        self.resampled_to(
            (self.size.as_dvec2() * scale).round().as_uvec2().max(self.size.min(UVec2::splat(2))),
        )
    }

    /// [`resampled`](Self::resampled) to any size.
    #[must_use]
    pub fn resampled_to(&self, size: UVec2) -> Self {
        self.resampled_with(size, Voids::Nearest)
    }

    /// Its values on the grid of `size` at `placement`, which covers about the same ground.
    pub(crate) fn resampled_onto(&self, size: UVec2, placement: Placement) -> Self {
        let own_sample = |sample| self.placement.sample(placement.position(sample));
        let is_at = |corner: f64| {
            own_sample(corner * size.as_dvec2() - 0.5).distance(corner * self.size.as_dvec2() - 0.5) < 1e-3
        };
        if is_at(0.0) && is_at(1.0) {
            return Self { placement, ..self.resampled_with(size, Voids::Majority) };
        }
        let value = |cell| self.interpolated(own_sample(Lattice::new(size).place(cell).as_dvec2()));
        Self::new(size, (0..size.element_product() as usize).into_par_iter().map(value).collect(), placement)
    }

    /// [`resampled_to`](Self::resampled_to) with a choice of how voids carry over.
    pub(crate) fn resampled_with(&self, size: UVec2, voids: Voids) -> Self {
        if size == self.size {
            return self.clone();
        }
        let values = resample_rows(&self.values, self.size.x as usize, size.x as usize, voids);
        let values = resample_columns(&values, size.x as usize, size.y as usize, voids);
        Self {
            size,
            values,
            placement: self.placement.refined(self.size, size),
            notes: self.notes.clone(),
            ..*self
        }
    }
}

/// When a new cell is void.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Voids {
    /// If the old cell under its centre is.
    Nearest,
    /// If most of the old cells under it are, so that a thin void does not grow to the width of a new cell.
    Majority,
}

fn catmull_rom(distance: f64) -> f64 {
    match distance.abs() {
        x @ ..1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        x @ ..2.0 => ((-0.5 * x + 2.5) * x - 4.0) * x + 2.0,
        _ => 0.0,
    }
}

/// The lines that are filtered together, which vectorises.
const LANES: usize = 8;

/// The old samples that one new sample is made of.
///
/// Erosion magnifies the last bit of a height into another landscape, and saved scenes name a landscape by its seed. So
/// the precision and the order of these sums are fixed, and rows come before columns.
struct Taps {
    first: usize,
    weights: Vec<f64>,
    nearest: usize,
    half_weight: f64,
}

impl Taps {
    /// For sample `index` of `to`, which replace `from`.
    fn new(index: usize, from: usize, to: usize) -> Self {
        let stretch = from as f64 / to as f64;
        let (centre, reach) = ((index as f64 + 0.5) * stretch - 0.5, stretch.max(1.0));
        let first = (centre - 2.0 * reach).ceil().max(0.0) as usize;
        let taps = first..=((centre + 2.0 * reach) as usize).min(from - 1);
        let weights = Vec::from_iter(taps.map(|tap| catmull_rom((tap as f64 - centre) / reach)));
        let nearest = (centre.round().max(0.0) as usize).min(from - 1);
        Self { first, nearest, half_weight: weights.iter().sum::<f64>() / 2.0, weights }
    }

    #[inline(always)]
    fn filter(&self, sample: impl Fn(usize) -> [f32; LANES], voids: Voids) -> [f32; LANES] {
        let (mut sum, mut total) = ([0.0; LANES], [0.0; LANES]);
        let (mut low, mut high) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
        for (tap, &weight) in (self.first..).zip(&self.weights) {
            for (lane, value) in sample(tap).into_iter().enumerate() {
                let term = f64::from(value) * weight;
                let unless_void =
                    |it: f64| f64::from_bits(it.to_bits() & u64::from(!term.is_nan()).wrapping_neg());
                sum[lane] += unless_void(term);
                total[lane] += unless_void(weight);
                low[lane] = if value < low[lane] { value } else { low[lane] };
                high[lane] = if value > high[lane] { value } else { high[lane] };
            }
        }
        let middle = sample(self.nearest);
        std::array::from_fn(|lane| match voids {
            Voids::Nearest if middle[lane].is_nan() || total[lane] < 0.25 => middle[lane],
            Voids::Majority if total[lane] < self.half_weight => f32::NAN,
            _ => ((sum[lane] / total[lane]) as f32).max(low[lane]).min(high[lane]),
        })
    }
}

/// `values`, which are in rows of `width`, in rows of `to`.
fn resample_rows(values: &[f32], width: usize, to: usize, voids: Voids) -> Vec<f32> {
    let taps = Vec::from_iter((0..to).map(|column| Taps::new(column, width, to)));
    let mut result = vec![0.0; values.len() / width * to];
    let bands = result.par_chunks_mut(LANES * to).zip(values.par_chunks(LANES * width));
    bands.for_each_with(vec![[0.0; LANES]; width], |columns, (out, rows)| {
        puffin::profile_scope!("resample");
        for (lane, row) in rows.chunks(width).enumerate() {
            columns.iter_mut().zip(row).for_each(|(column, value)| column[lane] = *value);
        }
        for (column, taps) in taps.iter().enumerate() {
            let filtered = taps.filter(|tap| columns[tap], voids);
            out[column..].iter_mut().step_by(to).zip(filtered).for_each(|(out, value)| *out = value);
        }
    });
    result
}

/// `values`, which are in rows of `width`, with `to` rows in place of their own.
fn resample_columns(values: &[f32], width: usize, to: usize, voids: Voids) -> Vec<f32> {
    let mut result = vec![0.0; width * to];
    result.par_chunks_mut(width).enumerate().for_each(|(row, out)| {
        puffin::profile_scope!("resample");
        let taps = Taps::new(row, values.len() / width, to);
        for (first, out) in (0..).step_by(LANES).zip(out.chunks_mut(LANES)) {
            let sample = |row: usize| {
                let rest = &values[row * width + first..];
                let padded = || std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)]);
                rest.first_chunk().copied().unwrap_or_else(padded)
            };
            out.iter_mut().zip(taps.filter(sample, voids)).for_each(|(out, value)| *out = value);
        }
    });
    result
}

#[cfg(test)]
mod tests {
    use glam::DVec2;

    use super::*;

    #[test]
    fn a_plane_keeps_its_heights_and_its_place() {
        let plane = |at: DVec2| (0.3 * at.x - 0.1 * at.y) as f32;
        let mut raster = Raster::from_fn(UVec2::new(60, 40), Some(10.0), |_, _| 0.0);
        let position =
            |raster: &Raster, column, row| raster.placement.position(UVec2::new(column, row).as_dvec2());
        raster.values =
            Raster::from_fn(raster.size, None, |column, row| plane(position(&raster, column, row))).values;
        for (samples, size) in [(30, [30, 20]), (141, [141, 94])] {
            let other = raster.resampled(samples);
            assert_eq!(other.size.to_array(), size);
            for (column, row) in [(size[0] / 2, size[1] / 2), (size[0] / 4, size[1] / 3)] {
                assert!((other.at(column, row) - plane(position(&other, column, row))).abs() < 1e-3);
            }
        }
    }

    #[test]
    fn by_majority_a_wide_void_stays_and_a_thin_one_goes() {
        let is_void = |column: u32| column == 6 || column >= 16;
        let raster =
            Raster::from_fn(UVec2::splat(32), None, |column, _| if is_void(column) { f32::NAN } else { 7.0 });
        let valid = |voids| raster.resampled_with(UVec2::splat(8), voids).summary().unwrap().valid;
        assert_eq!([Voids::Nearest, Voids::Majority].map(valid), [3 * 8, 4 * 8]);
    }

    #[test]
    fn voids_stay_and_do_not_bleed() {
        let raster =
            Raster::from_fn(UVec2::splat(8), None, |column, _| if column < 4 { f32::NAN } else { 7.0 });
        for samples in [4, 32] {
            let summary = raster.resampled(samples).summary().unwrap();
            assert_eq!(
                (summary.min, summary.max, summary.valid),
                (7.0, 7.0, (samples * samples / 2) as usize)
            );
        }
    }
}
