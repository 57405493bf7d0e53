//! The levels of detail (LOD): nested sets of crests, their distance maps, and the filtered heights and flow fields
//! (sections 4.1 and 4.2).

use anyhow::{Result, ensure};
use glam::{UVec2, Vec2};

use super::crests::Crest;
use super::field::{BilinearCell, Field};
use super::params::{Filter, Flow, Params};
use crate::kit::distance::{cpu, distances};

/// How many of `crests`, which are in order of ridgeness, belong to each level.
pub(super) fn hierarchy(crests: &[Crest], params: &Params) -> Result<Vec<usize>> {
    let levels = params.levels as usize;
    for (key, list) in [("thresholds", &params.thresholds), ("quantiles", &params.quantiles)] {
        ensure!(
            list.as_ref().is_none_or(|list| list.len() == levels && list.is_sorted()),
            "`hatching.{key}` must be {levels} rising numbers, one for each of `hatching.levels`"
        );
    }
    let total: f64 = crests.iter().map(|crest| f64::from(crest.length)).sum();
    let count = |level: usize| {
        if let Some(thresholds) = &params.thresholds {
            return crests.partition_point(|crest| crest.ridgeness >= thresholds[level]);
        }
        let fraction =
            params.quantiles.as_ref().map_or(0.7 * 0.55f32.powi(level as i32), |all| 1.0 - all[level]);
        let mut remaining = f64::from(fraction) * total;
        let fits = |crest: &&Crest| {
            let before = remaining;
            remaining -= f64::from(crest.length);
            before > 0.0
        };
        crests.iter().take_while(fits).count()
    };
    Ok((0..levels).map(count).collect())
}

/// The distance transform of `crests`, in cells (D). It is infinite if there are none.
pub(super) fn distance_map(crests: &[Crest], size: UVec2) -> Field {
    let mut mask = vec![0.0; size.element_product() as usize];
    for ends in crests.iter().flat_map(|crest| crest.points.windows(2)) {
        let steps = (2.0 * ends[0].distance(ends[1])).ceil().max(1.0);
        for step in 0..=steps as u32 {
            let at = (ends[0].lerp(ends[1], step as f32 / steps) + 0.5).as_uvec2().min(size - 1);
            mask[(at.y * size.x + at.x) as usize] = 1.0;
        }
    }
    let mut sites = vec![0; mask.len()];
    cpu::transform(&mask, size.x as usize, 0.5, &mut sites);
    mask.iter_mut().zip(distances(&sites, size.x)).for_each(|(value, distance)| *value = distance);
    Field { size, values: mask }
}

/// One level's smoothing.
pub(super) enum Smoothing {
    Varying(Field),
    Uniform(f32),
    Quadratic(usize),
}

impl Smoothing {
    pub fn new(params: &Params, level: usize, distances: &Field, heights: &Field) -> Self {
        let widest = params.widest / (1 << (params.levels as usize - 1 - level)) as f32;
        // Equation 2. D is capped because an infinite distance times a strength of 0 would be NaN.
        let sigma = |distance: f32| params.strength * ((distance / params.falloff).min(30.0).exp() - 1.0);
        let crest = || Self::Varying(distances.map(|distance| sigma(distance).min(widest)));
        let uniform: fn(f32) -> Self = match params.filter {
            Filter::Crest => return crest(),
            Filter::Gaussian => Self::Uniform,
            Filter::SavitzkyGolay => |width| Self::Quadratic((2.0 * width).round() as usize),
        };
        if !params.equal_smoothing {
            return uniform(widest);
        }
        // Bisection for the widest filter that smooths no more than the crest filter.
        let (wanted, mut low, mut high) = (crest().slope_change(heights), 0.0, widest);
        for _ in 0..10 {
            let middle = (low + high) / 2.0;
            *(if uniform(middle).slope_change(heights) < wanted { &mut low } else { &mut high }) = middle;
        }
        uniform(low)
    }

    /// How much it smooths `heights`: the mean length by which it changes their gradient.
    fn slope_change(&self, heights: &Field) -> f64 {
        let smoothed = self.apply(heights);
        let changes =
            Field::from_fn(heights.size, |x, y| smoothed.gradient(x, y).distance(heights.gradient(x, y)));
        changes.values.iter().map(|&change| f64::from(change)).sum::<f64>() / changes.values.len() as f64
    }

    pub fn apply(&self, field: &Field) -> Field {
        match self {
            Self::Varying(sigmas) => field.blurred_varying(sigmas),
            Self::Uniform(sigma) => field.blurred(*sigma),
            Self::Quadratic(reach) => field.savitzky_golay(*reach),
        }
    }
}

/// The orientation of the steepest slope at each sample, as the cosine and sine of twice its angle. Unlike the angle
/// itself, these can be filtered.
pub(super) struct FlowField([Field; 2]);

impl FlowField {
    /// The main eigenvector of the structure tensor (equation 3) under a Gaussian of `scale` cells.
    fn of(heights: &Field, scale: f32) -> Self {
        let parts =
            [heights.map_gradients(|g| g.x * g.x - g.y * g.y), heights.map_gradients(|g| 2.0 * g.x * g.y)];
        Self::normalised(parts.map(|part| part.blurred(scale)))
    }

    fn normalised([mut cosines, mut sines]: [Field; 2]) -> Self {
        for (cosine, sine) in cosines.values.iter_mut().zip(&mut sines.values) {
            let scale = 1.0 / (*cosine * *cosine + *sine * *sine).sqrt().max(1e-18);
            (*cosine, *sine) = (*cosine * scale, *sine * scale);
        }
        Self([cosines, sines])
    }

    /// The fields of all levels. `terrain` is unfiltered.
    pub fn levels(
        params: &Params,
        terrain: &Field,
        heights: &[Field],
        smoothings: &[Smoothing],
    ) -> Vec<Self> {
        let scale = params.flow_scale;
        let mut fields = vec![Self::of(terrain, scale)];
        for level in 1..heights.len() {
            fields.push(match params.flow {
                Flow::Cascade => {
                    Self::normalised(fields[level - 1].0.each_ref().map(|part| smoothings[level].apply(part)))
                }
                Flow::PerLevel => Self::of(&heights[level], scale),
            });
        }
        fields
    }

    /// A unit vector along the flow, with arbitrary sign. It is zero on level ground.
    #[inline(always)]
    pub fn direction(&self, bilinear_cell: BilinearCell) -> Vec2 {
        let doubled = Vec2::new(self.0[0].interpolate(bilinear_cell), self.0[1].interpolate(bilinear_cell));
        let length = doubled.length();
        // Of the two half-angle formulas, this picks the one without cancellation.
        let half =
            if doubled.x >= 0.0 { [length + doubled.x, doubled.y] } else { [doubled.y, length - doubled.x] };
        Vec2::from(half).normalize_or_zero()
    }

    /// The unit vector at twice the line's angle.
    pub fn doubled(&self, x: usize, y: usize) -> Vec2 {
        self.0.each_ref().map(|part| part.at(x, y)).into()
    }
}
