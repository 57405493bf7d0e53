//! Medians with distribution-free intervals, ratios, and verdicts.

use crate::harness::record::{Estimate, Judgement, MIN_SAMPLES, Ratio, Series, Speedup, TimeMetric, Verdict};

/// A difference must exceed this factor to count. Two copies of one case can differ by about this much for a whole run,
/// because of their memory layout.
const MARGIN: f64 = 1.02;

/// Two cases are the same if the whole confidence interval of their ratio is within this factor.
const SAME: f64 = 1.03;

/// Widening a 95% interval by this factor gives 99.7% with many samples, and over 99% with few.
const WIDENING: f64 = 1.5;

impl Estimate {
    /// The interval is between two order statistics, so it assumes no shape of distribution. With fewer than
    /// [`MIN_SAMPLES`] it is their whole range, and covers less than 95%.
    pub(super) fn of(samples: &[f64]) -> Option<Self> {
        let mut sorted = samples.to_vec();
        sorted.sort_by(f64::total_cmp);
        let (last, outside) = (sorted.len().checked_sub(1)?, trimmed_per_end(sorted.len()));
        let median = (sorted[last / 2] + sorted[last.div_ceil(2)]) / 2.0;
        Some(Self { median, ci_low: sorted[outside], ci_high: sorted[last - outside] })
    }

    /// [`of`](Self::of) for samples from several processes. A process's memory layout shifts all its samples alike, so
    /// the interval is widened to include Student's t interval for the geometric mean of the processes' medians.
    pub(super) fn across(processes: &[Vec<f64>]) -> Option<Self> {
        let pooled = Self::of(&processes.concat())?;
        let medians = Vec::from_iter(processes.iter().filter_map(|samples| Some(Self::of(samples)?.median)));
        let ends = match medians.len() {
            ..2 => return Some(pooled),
            // A stage that did not run takes no time, and has no logarithm.
            _ if medians.iter().any(|&median| median <= 0.0) => medians,
            _ => Self::geometric_mean(&medians).map(|mean| vec![mean.ci_low, mean.ci_high])?,
        };
        let (ci_low, ci_high) = ends
            .iter()
            .fold((pooled.ci_low, pooled.ci_high), |(low, high), &end| (low.min(end), high.max(end)));
        Some(Self { ci_low, ci_high, ..pooled })
    }

    /// With Student's t interval for the mean of the logarithms. `None` for under two values.
    pub(super) fn geometric_mean(values: &[f64]) -> Option<Self> {
        let count = Some(values.len()).filter(|&count| count > 1)?;
        let mean = values.iter().map(|value| value.ln()).sum::<f64>() / count as f64;
        let squares: f64 = values.iter().map(|value| (value.ln() - mean).powi(2)).sum();
        let half_width = student_t_975(count - 1) * (squares / (count * (count - 1)) as f64).sqrt();
        Some(Self { median: mean, ci_low: mean - half_width, ci_high: mean + half_width }.map(f64::exp))
    }

    /// Applies a monotonic function.
    pub(super) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (function(self.ci_low), function(self.ci_high));
        Self { median: function(self.median), ci_low: a.min(b), ci_high: a.max(b) }
    }

    /// Whether both ends are within `fraction` of the median.
    pub(super) fn is_within(self, fraction: f64) -> bool {
        self.ci_high <= self.median * (1.0 + fraction) && self.ci_low >= self.median / (1.0 + fraction)
    }
}

/// The 97.5th percentile of Student's t distribution.
fn student_t_975(degrees_of_freedom: usize) -> f64 {
    const TABLE: [f64; 8] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306];
    let inverse = 1.0 / degrees_of_freedom as f64;
    TABLE.get(degrees_of_freedom - 1).copied().unwrap_or(1.96 + 2.372 * inverse + 3.1 * inverse * inverse)
}

/// The most samples that can be left out at each end: the largest k with P(Binomial(n, ½) ≤ k) ≤ 2.5%.
fn trimmed_per_end(count: usize) -> usize {
    // In logarithms, since 2⁻ⁿ underflows.
    let (mut log_term, mut tail) = (count as f64 * 0.5f64.ln(), 0.0);
    for below in 0..count {
        tail += log_term.exp();
        if tail > 0.025 {
            return below.saturating_sub(1);
        }
        log_term += ((count - below) as f64 / (below + 1) as f64).ln();
    }
    0
}

impl Ratio {
    /// The median of the ratios within rounds, over the rounds of several processes.
    pub(super) fn paired_across(
        processes: impl IntoIterator<Item = impl IntoIterator<Item = (f64, f64)>>,
    ) -> Option<Self> {
        let is_valid = |ratio: &f64| ratio.is_finite() && *ratio > 0.0;
        let ratios = Vec::from_iter(processes.into_iter().map(|pairs| {
            Vec::from_iter(
                pairs.into_iter().map(|(numerator, denominator)| numerator / denominator).filter(is_valid),
            )
        }));
        let logs = Vec::from_iter(ratios.iter().flatten().map(|ratio| ratio.ln()));
        let median = Estimate::of(&logs)?.median.exp();
        Some(Self {
            estimate: Estimate { median, ..Estimate::across(&ratios)? },
            paired: true,
            samples: logs.len(),
            by_device: false,
        })
    }

    /// A value that was computed and not sampled.
    pub(super) fn exact(value: f64) -> Self {
        Self { estimate: Estimate::exact(value), paired: true, samples: MIN_SAMPLES, by_device: false }
    }

    /// The ratio of medians, with an interval from the far ends of both.
    pub(super) fn unpaired(numerator: &Series, denominator: &Series) -> Option<Self> {
        let (a, b) = (numerator.estimate, denominator.estimate);
        let estimate = Estimate {
            median: a.median / b.median,
            ci_low: a.ci_low / b.ci_high,
            ci_high: a.ci_high / b.ci_low,
        };
        (a.ci_low > 0.0 && b.ci_low > 0.0).then_some(Self {
            estimate,
            paired: false,
            samples: numerator.samples.len().min(denominator.samples.len()),
            by_device: false,
        })
    }

    /// The verdict on it as a speed-up: the other case's time over this one's. `Faster` and `Slower` need 99%
    /// confidence, because on a noisy machine the margin is no protection, and 95% would call equal cases different in
    /// 1 run of 20.
    pub(super) fn verdict(self) -> Verdict {
        match self.verdict_at_95() {
            Verdict::Faster | Verdict::Slower => self.widened().verdict_at_95(),
            verdict @ (Verdict::Same | Verdict::Unclear) => verdict,
        }
    }

    /// It as a speed-up against the case with this index.
    pub(super) fn as_speedup(self, case: usize, metric: TimeMetric, flip: Option<f64>) -> Speedup {
        let (Estimate { median: speedup, ci_low, ci_high }, samples) = (self.estimate, self.samples);
        Speedup { case, metric, speedup, ci_low, ci_high, verdict: self.verdict(), flip, samples }
    }

    /// The same with an interval of over 99%.
    pub(super) fn widened(self) -> Self {
        let median = self.estimate.median;
        Self { estimate: self.estimate.map(|end| median * (end / median).powf(WIDENING)), ..self }
    }

    /// The verdict of its own 95% interval.
    pub(super) fn verdict_at_95(self) -> Verdict {
        let Estimate { ci_low, ci_high, .. } = self.estimate;
        match () {
            () if self.samples < MIN_SAMPLES => Verdict::Unclear,
            () if ci_low > MARGIN => Verdict::Faster,
            () if ci_high < 1.0 / MARGIN => Verdict::Slower,
            () if ci_low >= 1.0 / SAME && ci_high <= SAME => Verdict::Same,
            () => Verdict::Unclear,
        }
    }

    /// Whether it lies between two bounds.
    pub(super) fn judge(self, at_least: Option<f64>, at_most: Option<f64>) -> Judgement {
        let (Estimate { ci_low, ci_high, .. }, low, high) =
            (self.estimate, at_least.unwrap_or(0.0), at_most.unwrap_or(f64::INFINITY));
        match () {
            () if self.samples < MIN_SAMPLES => Judgement::Unclear,
            () if at_least.or(at_most).is_none() => Judgement::Tabulated,
            () if ci_low >= low && ci_high <= high => Judgement::Holds,
            () if ci_high < low || ci_low > high => Judgement::DoesNotHold,
            () => Judgement::Unclear,
        }
    }
}

/// The medians of two variants' times in the same `rounds`, and the first one's speed-up with its verdict.
#[cfg(feature = "viewer")]
pub(crate) fn compare_rounds(rounds: &[[f64; 2]]) -> Option<([f64; 2], Estimate, Verdict)> {
    let median = |side: usize| Some(Estimate::of(&Vec::from_iter(rounds.iter().map(|ms| ms[side])))?.median);
    let ratio = Ratio::paired_across([rounds.iter().map(|&[first, second]| (second, first))])?;
    Some(([median(0)?, median(1)?], ratio.estimate, ratio.verdict()))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    type Draw = fn(&mut Rng) -> f64;

    fn normal(random: &mut Rng) -> f64 {
        (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
    }

    /// The ranks are those of the standard tables for the sign test.
    #[test]
    fn intervals_use_the_tabulated_ranks() {
        for (count, low, high) in
            [(1, 1, 1), (5, 1, 5), (6, 1, 6), (9, 2, 8), (20, 6, 15), (100, 40, 61), (1000, 469, 532)]
        {
            let estimate = Estimate::of(&(1..=count).rev().map(f64::from).collect::<Vec<_>>()).unwrap();
            assert_eq!(
                estimate,
                Estimate { median: f64::from(count + 1) / 2.0, ci_low: low.into(), ci_high: high.into() }
            );
        }
        assert_eq!(Estimate::of(&[]), None);
        assert!((2420..2440).contains(&trimmed_per_end(5000)));
    }

    #[test]
    fn intervals_cover_the_median_of_any_distribution() {
        let distributions: [(Draw, f64); 3] = [
            (normal, 0.0),
            (|random| -(1.0 - random.f64()).ln(), std::f64::consts::LN_2),
            (|random| 3.0 + normal(random) / normal(random), 3.0),
        ];
        let mut random = Rng::with_seed(1);
        for (draw, median) in distributions {
            for count in [6, 17, 120] {
                let covers = |_: &u32| {
                    let estimate =
                        Estimate::of(&(0..count).map(|_| draw(&mut random)).collect::<Vec<_>>()).unwrap();
                    (estimate.ci_low..=estimate.ci_high).contains(&median)
                };
                let covered = (0..2000).filter(covers).count();
                assert!((1870..1970).contains(&covered), "{covered} of 2000 with {count} samples");
            }
        }
    }

    /// Each process has a bias of 10% and, within it, noise of 1%.
    #[test]
    fn intervals_across_processes_cover_what_one_process_misses() {
        let mut random = Rng::with_seed(3);
        let mut covered = |processes: usize| {
            let covers = |_: &u32| {
                let process = |_| {
                    let bias = 0.1 * normal(&mut random);
                    Vec::from_iter((0..30).map(|_| (bias + 0.01 * normal(&mut random)).exp()))
                };
                let estimate = Estimate::across(&Vec::from_iter((0..processes).map(process))).unwrap();
                (estimate.ci_low..=estimate.ci_high).contains(&1.0)
            };
            (0..1000).filter(covers).count()
        };
        assert!(covered(1) < 100);
        for processes in [2, 3, 5, 12] {
            assert!((930..980).contains(&covered(processes)), "{processes} processes");
        }
        for (degrees_of_freedom, tabulated) in [(9, 2.262), (20, 2.086), (120, 1.980)] {
            assert!((student_t_975(degrees_of_freedom) - tabulated).abs() < 0.002);
        }
    }

    /// Rounds on a machine that drifts by a factor of two, with 5% noise and one sample in ten disturbed.
    fn simulated(random: &mut Rng, slowdown: f64, rounds: u32) -> Verdict {
        let pairs = (0..rounds).map(|round| {
            let drift = 1.5 + 0.5 * (f64::from(round) / 9.0).sin();
            let mut time = |work: f64| {
                work * drift * (0.05 * normal(random)).exp() * if random.f64() < 0.1 { 3.0 } else { 1.0 }
            };
            (time(1.0), time(slowdown))
        });
        Ratio::paired_across([pairs]).unwrap().verdict()
    }

    #[test]
    fn pairing_finds_real_differences_with_few_false_positives() {
        let mut random = Rng::with_seed(2);
        let mut count = |slowdown, rounds, wanted: &[Verdict]| {
            (0..400).filter(|_| wanted.contains(&simulated(&mut random, slowdown, rounds))).count()
        };
        for rounds in [6, 20, 200] {
            assert!(count(1.0, rounds, &[Verdict::Faster, Verdict::Slower]) <= 8);
        }
        assert!(count(1.0, 400, &[Verdict::Same]) >= 390);
        assert!(count(1.15, 60, &[Verdict::Slower]) >= 390);
        assert!(count(1.0 / 1.15, 60, &[Verdict::Faster]) >= 390);
        assert_eq!(count(10.0, 5, &[Verdict::Unclear]), 400);
    }

    /// With noise of 30%, the margin is far inside every interval.
    #[test]
    fn equal_cases_on_a_noisy_machine_differ_in_under_one_run_of_a_hundred() {
        let mut random = Rng::with_seed(4);
        for rounds in [6, 9, 17, 40] {
            let is_wrong = |_: &u32| {
                let pairs = (0..rounds).map(|_| ((0.3 * normal(&mut random)).exp(), 1.0));
                matches!(Ratio::paired_across([pairs]).unwrap().verdict(), Verdict::Faster | Verdict::Slower)
            };
            let wrong = (0..4000).filter(is_wrong).count();
            assert!(wrong < 40, "{wrong} of 4000 with {rounds} rounds");
        }
        assert_eq!(
            Ratio::paired_across([[2.4, 3.7, 3.9, 3.9, 4.0, 4.2].map(|x| (x, 1.0))]).unwrap().verdict(),
            Verdict::Faster
        );
    }

    #[test]
    fn a_claim_needs_its_whole_interval_on_one_side() {
        let ratio = Ratio {
            estimate: Estimate { median: 1.5, ci_low: 1.4, ci_high: 1.6 },
            samples: 9,
            ..Ratio::exact(1.5)
        };
        assert_eq!(ratio.judge(Some(1.25), None), Judgement::Holds);
        assert_eq!(ratio.judge(Some(1.45), None), Judgement::Unclear);
        assert_eq!(ratio.judge(Some(0.9), Some(1.1)), Judgement::DoesNotHold);
        assert_eq!(Ratio { samples: 5, ..ratio }.judge(Some(1.25), None), Judgement::Unclear);
    }
}
