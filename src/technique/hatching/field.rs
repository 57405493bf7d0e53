//! Grids of numbers on the host, and their filters.

use glam::{IVec2, UVec2, Vec2};
use rayon::prelude::*;

use crate::kit::height_field::{central_differences, row_differences};

/// The rows in one parallel task.
const BAND: usize = 16;

/// One number per sample, in rows from the north. Positions are in cells, with samples on whole numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Field {
    pub size: UVec2,
    pub values: Vec<f32>,
}

/// The cell around a position and the bilinear weights in it, which all fields of one size can share.
#[derive(Clone, Copy)]
pub(super) struct BilinearCell {
    first: usize,
    fractions: Vec2,
}

/// `value` of each column and row of a grid of `size`.
pub(super) fn tabulate<T: Clone + Default + Send>(
    size: UVec2,
    value: impl Fn(usize, usize) -> T + Sync,
) -> Vec<T> {
    let width = size.x as usize;
    let mut values = vec![T::default(); width * size.y as usize];
    values.par_chunks_mut(width).enumerate().with_min_len(BAND).for_each(|(y, row)| {
        row.iter_mut().enumerate().for_each(|(x, out)| *out = value(x, y));
    });
    values
}

/// The value under which `fraction` of `count` values lie, estimated from some thousands of them. NaN is left out.
pub(super) fn quantile(count: usize, value: impl Fn(usize) -> f32, fraction: f32) -> f32 {
    crate::geo::quantile((0..count).step_by((count / 8191) | 1).map(value), fraction).unwrap_or(0.0)
}

impl Field {
    pub fn from_fn(size: UVec2, value: impl Fn(usize, usize) -> f32 + Sync) -> Self {
        Self { size, values: tabulate(size, value) }
    }

    pub fn map(&self, change: impl Fn(f32) -> f32 + Sync) -> Self {
        let values = self.values.par_iter().with_min_len(4096).map(|&value| change(value)).collect();
        Self { size: self.size, values }
    }

    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> f32 {
        self.values[y * self.size.x as usize + x]
    }

    /// The cell around `point`, which is clamped to the grid.
    #[inline(always)]
    pub fn bilinear_cell(&self, point: Vec2) -> BilinearCell {
        let corner = point.as_ivec2().max(IVec2::ZERO).min(self.size.as_ivec2() - 2);
        let fractions = (point - corner.as_vec2()).max(Vec2::ZERO).min(Vec2::ONE);
        BilinearCell { first: (corner.y * self.size.x as i32 + corner.x) as usize, fractions }
    }

    #[inline(always)]
    pub fn interpolate(&self, BilinearCell { first, fractions }: BilinearCell) -> f32 {
        let width = self.size.x as usize;
        let corners = &self.values[first..first + width + 2];
        let row = |first: usize| corners[first] + (corners[first + 1] - corners[first]) * fractions.x;
        let (north, south) = (row(0), row(width));
        north + (south - north) * fractions.y
    }

    /// The bilinear value at `point`.
    #[inline(always)]
    pub fn sample(&self, point: Vec2) -> f32 {
        self.interpolate(self.bilinear_cell(point))
    }

    /// The gradient by central differences, and by one-sided ones at the edge.
    pub fn gradient(&self, x: usize, y: usize) -> Vec2 {
        central_differences(&self.values, self.size, IVec2::new(x as i32, y as i32), 1)
    }

    /// [`gradient`](Self::gradient) for all of row `y`.
    pub fn row_gradients(&self, y: usize) -> Vec<Vec2> {
        let mut gradients = vec![Vec2::ZERO; self.size.x as usize];
        row_differences(&self.values, self.size, y, &mut gradients);
        gradients
    }

    /// A function of the [`gradient`](Self::gradient) at each sample.
    pub fn map_gradients(&self, value: impl Fn(Vec2) -> f32 + Sync) -> Self {
        let mut values = vec![0.0; self.values.len()];
        values.par_chunks_mut(self.size.x as usize).enumerate().with_min_len(BAND).for_each(|(y, row)| {
            row.iter_mut().zip(self.row_gradients(y)).for_each(|(out, gradient)| *out = value(gradient));
        });
        Self { size: self.size, values }
    }

    /// A field of the same size, to be written over.
    fn blank(&self) -> Self {
        Self { size: self.size, values: vec![0.0; self.values.len()] }
    }

    /// [`gradient`](Self::gradient) between samples.
    pub fn slope(&self, point: Vec2) -> Vec2 {
        let along = |step: Vec2| (self.sample(point + step) - self.sample(point - step)) / 2.0;
        Vec2::new(along(Vec2::X), along(Vec2::Y))
    }

    pub fn quantile(&self, fraction: f32) -> f32 {
        quantile(self.values.len(), |index| self.values[index], fraction)
    }

    /// A Gaussian blur with a standard deviation of `sigma` cells.
    pub fn blurred(&self, sigma: f32) -> Self {
        let (mut blurred, mut scratch) = (self.clone(), self.blank());
        for (gap, from, to) in blur_cascade(sigma) {
            let side = 0.25 * ((sigma * sigma - from) / (to - from)).min(1.0);
            blurred.convolve(1.0 - 2.0 * side, &[(gap, side)], &mut scratch);
            std::mem::swap(&mut blurred, &mut scratch);
        }
        blurred
    }

    /// A Gaussian blur whose standard deviation at each sample is in `sigmas`. Each sample interpolates between the two
    /// steps of a cascade of uniform blurs that bracket its variance, so a wide kernel costs little more.
    pub fn blurred_varying(&self, sigmas: &Self) -> Self {
        let (mut result, mut lower, mut upper) = (self.clone(), self.clone(), self.blank());
        for (gap, from, to) in blur_cascade(crate::geo::range_of(&sigmas.values).1.max(0.0)) {
            lower.convolve(0.5, &[(gap, 0.25)], &mut upper);
            let (band, rate) = (BAND * self.size.x as usize, 1.0 / (to - from));
            result.values.par_chunks_mut(band).enumerate().for_each(|(index, result)| {
                let [sigmas, lower, upper] =
                    [sigmas, &lower, &upper].map(|field| &field.values[index * band..]);
                for (((value, sigma), lower), upper) in result.iter_mut().zip(sigmas).zip(lower).zip(upper) {
                    *value += ((sigma * sigma - from) * rate).clamp(0.0, 1.0) * (upper - lower);
                }
            });
            std::mem::swap(&mut lower, &mut upper);
        }
        result
    }

    /// The Savitzky-Golay filter: the value of a quadratic fitted over `reach` samples to each side, along both axes.
    pub fn savitzky_golay(&self, reach: usize) -> Self {
        let m = reach as f32;
        let weight = |offset: usize| {
            3.0 * (3.0 * m * m + 3.0 * m - 1.0 - 5.0 * (offset * offset) as f32)
                / ((2.0 * m + 3.0) * (2.0 * m + 1.0) * (2.0 * m - 1.0))
        };
        let mut result = self.clone();
        self.convolve(weight(0), &Vec::from_iter((1..=reach).map(|gap| (gap, weight(gap)))), &mut result);
        result
    }

    /// Separable convolution with a symmetric kernel. Past an edge the field is extended by point reflection through
    /// the edge's sample, so that a plane stays a plane.
    fn convolve(&self, middle: f32, sides: &[(usize, f32)], result: &mut Self) {
        let (width, last) = (self.size.x as usize, self.size.y as usize - 1);
        let margin = sides.last().map_or(0, |side| side.0);
        let row = |y: usize| &self.values[y * width..][..width];
        let add = |sums: &mut [f32], weight: f32, values: &[f32]| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        };
        result.values.par_chunks_mut(BAND * width).enumerate().for_each(|(band, rows)| {
            let mut line = vec![0.0; width + 2 * margin];
            for (y, out) in (band * BAND..).zip(rows.chunks_mut(width)) {
                let inner = &mut line[margin..][..width];
                let rest = match sides {
                    [(gap, weight), rest @ ..] if (*gap..=last.saturating_sub(*gap)).contains(&y) => {
                        three_taps(inner, [middle, *weight], [row(y), row(y - gap), row(y + gap)]);
                        rest
                    }
                    _ => {
                        inner.iter_mut().zip(row(y)).for_each(|(sum, value)| *sum = middle * value);
                        sides
                    }
                };
                for &(gap, weight) in rest {
                    if gap <= y {
                        add(inner, weight, row(y - gap));
                    } else {
                        add(inner, 2.0 * weight, row(0));
                        add(inner, -weight, row((gap - y).min(last)));
                    }
                    if y + gap <= last {
                        add(inner, weight, row(y + gap));
                    } else {
                        add(inner, 2.0 * weight, row(last));
                        add(inner, -weight, row((2 * last).saturating_sub(y + gap)));
                    }
                }
                let end = margin + width - 1;
                for beyond in 1..=margin {
                    line[margin - beyond] = 2.0 * line[margin] - line[margin + beyond.min(width - 1)];
                    line[end + beyond] = 2.0 * line[end] - line[end - beyond.min(width - 1)];
                }
                let (gap, weight) = sides.first().copied().unwrap_or_default();
                three_taps(
                    out,
                    [middle, weight],
                    [&line[margin..], &line[margin - gap..], &line[margin + gap..]],
                );
                for &(gap, weight) in sides.iter().skip(1) {
                    add(out, weight, &line[margin - gap..]);
                    add(out, weight, &line[margin + gap..]);
                }
            }
        });
    }
}

/// Sets `sums` from a row and the two beside it, in one pass.
fn three_taps(sums: &mut [f32], [middle, side]: [f32; 2], [own, before, after]: [&[f32]; 3]) {
    for (((sum, own), before), after) in sums.iter_mut().zip(own).zip(before).zip(after) {
        *sum = middle * own + side * before + side * after;
    }
}

/// The steps that build a Gaussian of `sigma` from kernels of 1, 2, 1: the gap between the taps, and the variance
/// before and after. Two steps at each gap make a cubic B-spline, which is smooth enough to take the next.
fn blur_cascade(sigma: f32) -> impl Iterator<Item = (usize, f32, f32)> {
    (0..).map(|step| 1usize << (step / 2)).scan(0.0, move |variance: &mut f32, gap| {
        let from = *variance;
        *variance += 0.5 * (gap * gap) as f32;
        (from < sigma * sigma).then_some((gap, from, *variance))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hills() -> Field {
        Field::from_fn(UVec2::new(90, 80), |x, y| {
            (x as f32 / 7.0).sin() + (x as f32 / 13.0 + y as f32 / 5.0).cos()
        })
    }

    /// The paper's equation 1, term by term.
    fn gaussian(field: &Field, x: usize, y: usize, sigma: f32) -> f32 {
        let (mut sum, mut total) = (0.0, 0.0);
        for (index, value) in field.values.iter().enumerate() {
            let offset = Vec2::new((index % 90) as f32 - x as f32, (index / 90) as f32 - y as f32);
            let weight = (-offset.length_squared() / (2.0 * sigma * sigma)).exp();
            (sum, total) = (sum + weight * value, total + weight);
        }
        sum / total
    }

    #[test]
    fn blurs_are_close_to_true_gaussians() {
        let (field, mut random) = (hills(), fastrand::Rng::with_seed(1));
        let sigmas =
            Field { values: field.values.iter().map(|_| 0.7 + 8.0 * random.f32()).collect(), ..hills() };
        let varying = field.blurred_varying(&sigmas);
        for _ in 0..40 {
            let (x, y) = (random.usize(30..60), random.usize(30..50));
            let (sigma, truth) = (sigmas.at(x, y), gaussian(&field, x, y, sigmas.at(x, y)));
            assert!((varying.at(x, y) - truth).abs() < 0.06, "{sigma}: {} is not {truth}", varying.at(x, y));
            assert!((field.blurred(sigma).at(x, y) - truth).abs() < 0.06, "{sigma}");
        }
        assert_eq!(field.blurred_varying(&field.map(|_| 0.0)), field);
    }

    #[test]
    fn a_plane_passes_every_filter_and_a_bowl_passes_savitzky_golay() {
        let plane = Field::from_fn(UVec2::new(40, 37), |x, y| 0.3 * x as f32 - 0.1 * y as f32);
        for filtered in [
            plane.blurred(6.0),
            plane.blurred_varying(&plane.map(|z| z.abs() / 2.0)),
            plane.savitzky_golay(9),
        ] {
            assert!(filtered.values.iter().zip(&plane.values).all(|(a, b)| (a - b).abs() < 1e-3));
        }
        let bowl = Field::from_fn(plane.size, |x, y| (x * x + 2 * y * y) as f32 / 100.0);
        assert!((bowl.savitzky_golay(9).at(20, 18) - bowl.at(20, 18)).abs() < 1e-3);
        assert!(bowl.blurred(4.0).at(20, 18) - bowl.at(20, 18) > 0.4);
    }
}
