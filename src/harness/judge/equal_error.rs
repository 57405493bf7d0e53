//! Speed-ups at equal error, between curves of time against error.

use indexmap::IndexMap;

use crate::harness::record::{Case, EqualError, Estimate, Overlap, Results};

/// An error and the time for it.
type TradeOff = (f64, Estimate);

/// A smaller error has no useful logarithm.
const LEAST_ERROR: f64 = 1e-6;

/// The Pareto front, by rising error: those that no other matches in both error and time while it beats them in one.
pub(crate) fn best_trade_offs(all: &[TradeOff]) -> Vec<TradeOff> {
    let (mut sorted, mut least) = (all.to_vec(), f64::INFINITY);
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.median.total_cmp(&b.1.median)));
    sorted.retain(|(_, time)| {
        let is_faster = time.median < least;
        least = least.min(time.median);
        is_faster
    });
    sorted
}

/// The time on a `front` at an `error` within its range. Between two points, it follows a power law.
fn time_at(front: &[TradeOff], error: f64) -> Estimate {
    let after = front.partition_point(|point| point.0 < error).min(front.len() - 1);
    let ((from, a), (to, b)) = (front[after.saturating_sub(1)], front[after]);
    let fraction = if from < to { (error / from).ln() / (to / from).ln() } else { 0.0 };
    let between = |a: f64, b: f64| a * (b / a).powf(fraction);
    Estimate {
        median: between(a.median, b.median),
        ci_low: between(a.ci_low, b.ci_low),
        ci_high: between(a.ci_high, b.ci_high),
    }
}

fn ends(front: &[TradeOff]) -> [f64; 2] {
    [front[0].0, front[front.len() - 1].0]
}

fn overlap(own: &[TradeOff], baseline: &[TradeOff]) -> Option<Overlap> {
    let (low, high) = (ends(own)[0].max(ends(baseline)[0]), ends(own)[1].min(ends(baseline)[1]));
    let mut errors =
        Vec::from_iter(own.iter().chain(baseline).map(|it| it.0).filter(|it| (low..=high).contains(it)));
    errors.sort_by(f64::total_cmp);
    let ratios = Vec::from_iter(errors.iter().map(|&error| {
        let (theirs, ours) = (time_at(baseline, error), time_at(own, error));
        [theirs.median / ours.median, theirs.ci_low / ours.ci_high, theirs.ci_high / ours.ci_low]
    }));
    let first = ratios.first()?;
    // Both curves are straight between these errors on logarithmic axes, so the trapezoid rule is exact.
    let mean = |part: usize| {
        let pieces = errors.array_windows().zip(ratios.array_windows());
        let area: f64 =
            pieces.map(|([from, to], [a, b])| (to / from).ln() * (a[part] * b[part]).ln() / 2.0).sum();
        if low < high { (area / (high / low).ln()).exp() } else { first[part] }
    };
    let medians = ratios.iter().map(|ratio| ratio[0]);
    Some(Overlap {
        shared_errors: [low, high],
        speedup: mean(0),
        ci_low: mean(1),
        ci_high: mean(2),
        least: medians.clone().fold(f64::INFINITY, f64::min),
        most: medians.fold(0.0, f64::max),
    })
}

/// A curve is the cases that have one reference and one value of the compared key.
pub(super) fn of(results: &Results) -> Vec<EqualError> {
    let Some(key) = &results.compared else { return Vec::new() };
    let curve_of =
        |case: &Case| Some((case.quality.as_ref()?.reference.clone()?, case.params.get(key)?.clone()));
    let point = |case: &&Case| {
        let time = case.metric(results.shown_metric())?.estimate;
        Some((case.quality.as_ref()?.flip?.max(LEAST_ERROR), time)).filter(|_| time.ci_low > 0.0)
    };
    let mut curves = IndexMap::<_, Vec<&Case>>::new();
    for case in results.cases.iter().filter(|case| point(case).is_some()) {
        curve_of(case).into_iter().for_each(|curve| curves.entry(curve).or_default().push(case));
    }
    let front = |cases: &[&Case]| best_trade_offs(&Vec::from_iter(cases.iter().filter_map(point)));
    let compare = |(curve, cases): (&_, &Vec<&Case>)| {
        let other = cases.iter().find_map(|case| curve_of(&results.cases[case.baseline?]));
        let baseline = curves.get(&other.filter(|other| other != curve)?)?;
        (cases.len().max(baseline.len()) > 1).then_some(())?;
        let (own, theirs, mut params) = (front(cases), front(baseline), cases[0].params.clone());
        params.retain(|name, value| {
            name == key || cases.iter().chain(baseline).all(|it| it.params.get(name) == Some(value))
        });
        Some(EqualError {
            params,
            errors: ends(&own),
            baseline_errors: ends(&theirs),
            overlap: overlap(&own, &theirs),
        })
    };
    curves.iter().filter_map(compare).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(errors: &[f64], time: impl Fn(f64) -> f64) -> Vec<TradeOff> {
        best_trade_offs(&Vec::from_iter(errors.iter().map(|&error| (error, Estimate::exact(time(error))))))
    }

    #[test]
    fn a_best_trade_off_is_beaten_by_no_other() {
        let points = [(0.0, 9.0), (0.0, 7.0), (0.1, 8.0), (0.4, 1.0), (0.2, 3.0), (0.3, 3.0)];
        let best = best_trade_offs(&points.map(|(error, ms)| (error, Estimate::exact(ms))));
        assert_eq!(
            Vec::from_iter(best.iter().map(|it| (it.0, it.1.median))),
            [(0.0, 7.0), (0.2, 3.0), (0.4, 1.0)]
        );
    }

    /// The ratio of these two laws is 1 / error, whose geometric mean from 0.02 to 0.08 is 25.
    #[test]
    fn power_laws_give_their_ratio_where_both_reach() {
        let baseline = curve(&[0.01, 0.03, 0.08], |error| error.powi(-2));
        let found = overlap(&curve(&[0.02, 0.05, 0.5], f64::recip), &baseline).unwrap();
        assert_eq!(found.shared_errors, [0.02, 0.08]);
        let errors = [found.speedup - 25.0, found.least - 12.5, found.most - 50.0];
        assert!(errors.iter().all(|error| error.abs() < 1e-9), "{found:?}");
        assert!((overlap(&curve(&[0.05], f64::recip), &baseline).unwrap().speedup - 20.0).abs() < 1e-9);
        assert!(overlap(&curve(&[0.09, 0.2], f64::recip), &baseline).is_none());
    }
}
