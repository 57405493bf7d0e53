//! Sums speed-ups up over a data set, or over the values of any other swept key.

use indexmap::IndexMap;

use crate::harness::record::{Aggregate, Estimate, Results, Speedup, Verdict, label};

pub(super) fn of(results: &Results) -> Vec<Aggregate> {
    let Some(key) = &results.over else { return Vec::new() };
    let mut groups = IndexMap::<String, Vec<usize>>::new();
    for (index, case) in results.cases.iter().enumerate() {
        groups.entry(label(case.params.iter().filter(|param| param.0 != key))).or_default().push(index);
    }
    groups.into_values().filter_map(|cases| aggregate(results, key, cases)).collect()
}

/// `None` if none of `cases` has a speed-up.
fn aggregate(results: &Results, key: &str, cases: Vec<usize>) -> Option<Aggregate> {
    // A speed-up against a stand-in for the baseline would be of something else.
    let versus = |index: &usize| {
        let case = &results.cases[*index];
        case.versus_baseline.filter(|versus| Some(versus.case) == case.baseline)
    };
    let value = |index: &usize| results.cases[*index].params.get(key).cloned().unwrap_or_default();
    let (cases, missing): (Vec<usize>, Vec<usize>) = cases.into_iter().partition(|it| versus(it).is_some());
    let all: Vec<Speedup> = cases.iter().filter_map(versus).collect();
    let (worst, least) = cases.iter().zip(&all).min_by(|a, b| a.1.speedup.total_cmp(&b.1.speedup))?;
    let speedups = Vec::from_iter(all.iter().map(|versus| versus.speedup));
    let mean = Estimate::geometric_mean(&speedups).unwrap_or(least.estimate());
    let with = |verdict| all.iter().filter(|versus| versus.verdict == verdict).count();
    let mut params = results.cases[*worst].params.clone();
    params.shift_remove(key);
    Some(Aggregate {
        params,
        speedup: mean.median,
        ci_low: mean.ci_low,
        ci_high: mean.ci_high,
        least: least.speedup,
        most: speedups.iter().copied().fold(0.0, f64::max),
        count: all.len(),
        worst: value(worst),
        wins: with(Verdict::Faster),
        losses: with(Verdict::Slower),
        flip: all.iter().filter_map(|versus| versus.flip).reduce(f64::max),
        missing: missing.iter().map(value).collect(),
        is_baseline: least.case == *worst,
        cases,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::record::Case;

    /// SciPy's `t.interval` gives 0.0639 to 62.6 for the geometric mean of 0.5, 2 and 8.
    #[test]
    fn the_mean_is_geometric_and_leaves_out_a_grid_without_its_baseline() {
        let mut results: Results =
            serde_json::from_str(include_str!("../../../tests/saved/v1/results.json")).unwrap();
        let times = [Some(8.0), Some(1.0), Some(3.0), Some(6.0), Some(4.0), Some(2.0), None, Some(1.0)];
        let case = |(index, time): (usize, Option<f64>)| Case {
            params: serde_json::from_str(&format!(r#"{{"grid": {}, "side": {}}}"#, index / 2, index % 2))
                .unwrap(),
            baseline: Some(index / 2 * 2),
            record: results.cases[0].record.clone(),
            ..time.map_or_else(Case::default, |time| Case::sampled("a", &[time; 9]))
        };
        (results.cases, results.over) =
            (times.into_iter().enumerate().map(case).collect(), Some("grid".into()));
        results.derive_speedups();
        let [baseline, it] = &of(&results)[..] else { panic!("there are two sides") };
        assert!(baseline.is_baseline && !it.is_baseline && baseline.speedup == 1.0);
        let found = [it.speedup, it.ci_low, it.ci_high, it.least, it.most];
        let is_near = |(found, right): (f64, f64)| (found / right - 1.0).abs() < 2e-3;
        assert!(found.into_iter().zip([2.0, 0.0639, 62.6, 0.5, 8.0]).all(is_near), "{found:?}");
        assert_eq!((it.count, it.wins, it.losses), (3, 2, 1));
        assert_eq!((&it.worst, &it.missing[..]), (&1.into(), &[3.into()][..]));
    }
}
