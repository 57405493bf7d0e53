//! Plots of a sweep: time against each swept key, time against the pictures' error, and flicker over time.

use indexmap::{IndexMap, IndexSet};
use plotters::style::RGBColor;

use super::axis::{Axis, Scale};
use super::chart::{Chart, Mark, Point, Series};
use super::frames::{self, StageColors};
use super::scaling::labelled_axis;
use super::speedups;
use super::style::{SERIES, device_note};
use crate::harness::judge::equal_error::best_trade_offs;
use crate::harness::record::{ABLATION, Case, Estimate, Results, label};
use crate::scene::value_text;

/// The most bars in one plot of stages.
const MAX_BARS: usize = 24;

/// All plots of a sweep.
pub(crate) fn charts(results: &Results, colors: &StageColors) -> Vec<Chart> {
    let keys: IndexSet<&String> = results.cases.iter().flat_map(|case| case.params.keys()).collect();
    let cases = Vec::from_iter(results.cases.iter().map(|case| (case.label(), case)));
    let mut charts = speedups::along_ablation(results);
    charts.extend(speedups::over_values(results));
    charts.extend(keys.iter().filter(|key| **key != ABLATION).flat_map(|key| against_key(results, key)));
    charts.extend(results.compared.as_ref().or(keys.first().copied()).into_iter().flat_map(|key| {
        against_error(results, key, ("FLIP", "the baseline"), |case| case.versus_baseline?.flip)
    }));
    charts.extend(quality_charts(results));
    charts.extend(cases.chunks(MAX_BARS).filter_map(|cases| frames::stages(results, "", cases, colors)));
    charts.extend(frames::timelines(results, "", &cases));
    charts
}

fn time(results: &Results, case: &Case) -> Option<Estimate> {
    Some(case.metric(results.shown_metric())?.estimate)
}

fn value_of(case: &Case, key: &str) -> String {
    case.params.get(key).map(value_text).unwrap_or_default()
}

/// The measured cases in groups that differ only in `key`, by what they have in common.
fn groups<'a>(results: &'a Results, key: &str) -> IndexMap<String, Vec<&'a Case>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for case in results.cases.iter().filter(|case| time(results, case).is_some()) {
        let others = label(case.params.iter().filter(|(other, _)| *other != key));
        groups.entry(if others.is_empty() { case.scene.clone() } else { others }).or_default().push(case);
    }
    groups
}

/// Charts with a series for each group. There are several if the groups outnumber the colours.
fn in_charts(
    results: &Results,
    (name, x): (&str, Axis),
    mark: Mark,
    groups: Vec<(String, Vec<Point>)>,
) -> Vec<Chart> {
    let noun = results.shown_metric().noun();
    let chart = |groups: &[(String, Vec<Point>)]| {
        let times = groups.iter().flat_map(|(_, points)| points).map(|point| point.y.median);
        let series = |((name, points), color): ((String, _), _)| Series { name, color, mark, points };
        Chart {
            name: format!("time by {name}"),
            caption: format!("The {noun} by {name}, with 95% confidence intervals"),
            x: x.clone(),
            y: Axis::fitting(format!("{noun} (ms{})", device_note(results)), times, 20.0),
            series: groups.iter().cloned().zip(SERIES).map(series).collect(),
        }
    };
    groups.chunks(SERIES.len()).map(chart).collect()
}

fn against_key(results: &Results, key: &str) -> Vec<Chart> {
    let values: IndexSet<String> = results.cases.iter().map(|case| value_of(case, key)).collect();
    if values.len() < 2 {
        return Vec::new();
    }
    let (x, places) = labelled_axis(key, values.iter().cloned().collect());
    let line = |(name, cases): (String, Vec<&Case>)| {
        let point = |case: &&Case| {
            Some(Point::new(places[values.get_index_of(&value_of(case, key))?], time(results, case)?))
        };
        let mut points = Vec::from_iter(cases.iter().filter_map(point));
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        (name, points)
    };
    in_charts(results, (key, x), Mark::Joined, groups(results, key).into_iter().map(line).collect())
}

/// Time against the error to the reference, and flicker over time, if they were measured.
pub(crate) fn quality_charts(results: &Results) -> Vec<Chart> {
    let error = |case: &Case| case.quality.as_ref()?.flip;
    let mut charts = match &results.compared {
        Some(key) if results.summaries.at_equal_error.is_empty() => {
            against_error(results, key, ("error", "the reference"), error)
        }
        Some(key) => trade_offs(results, key),
        None => Vec::new(),
    };
    let curve = |case: &Case| {
        let points = case.quality.as_ref()?.moments.iter().map(|it| Point::exact(it.time, it.flicker));
        Some((case.label(), Vec::from_iter(points))).filter(|curve| !curve.1.is_empty())
    };
    let series = |((name, points), color)| Series { name, color, mark: Mark::Curve, points };
    charts.extend(Vec::from_iter(results.cases.iter().filter_map(curve)).chunks(SERIES.len()).map(
        |curves| Chart {
            name: "flicker".to_owned(),
            caption:
                "Flicker along the animation: each frame against the one before, warped onto it".to_owned(),
            x: Axis::new("time in the scene (s)", Scale::Linear),
            y: Axis::new("flicker (0 to 1)", Scale::Linear),
            series: curves.iter().cloned().zip(SERIES).map(series).collect(),
        },
    ));
    charts
}

/// For each reference, a curve of the best trade-offs of each value of the compared `key`.
fn trade_offs(results: &Results, key: &str) -> Vec<Chart> {
    let mut references = IndexMap::<_, IndexMap<String, Vec<_>>>::new();
    for case in &results.cases {
        let Some((quality, time)) = case.quality.as_ref().zip(time(results, case)) else { continue };
        let curve =
            references.entry(&quality.reference).or_default().entry(label(case.params.get_key_value(key)));
        curve.or_default().extend(quality.flip.map(|error| (error, time)));
    }
    let charts = |(reference, curves): (&Option<String>, IndexMap<String, Vec<_>>)| {
        let curve = |(name, all): (String, Vec<_>)| {
            (name, best_trade_offs(&all).into_iter().map(|(error, time)| Point::new(error, time)).collect())
        };
        let x = Axis::new("mean FLIP error against the reference (0 to 1)", Scale::Linear);
        let mut charts =
            in_charts(results, ("error", x), Mark::Joined, curves.into_iter().map(curve).collect());
        let reference = reference.as_deref().unwrap_or_default();
        charts.iter_mut().for_each(|it| it.caption += &format!(": the best trade-offs against {reference}"));
        charts
    };
    references.into_iter().flat_map(charts).collect()
}

/// `key` is the compared axis. Each group has its own picture to be compared `against`, and so a front of its own.
fn against_error(
    results: &Results,
    key: &str,
    (name, against): (&str, &str),
    error: fn(&Case) -> Option<f64>,
) -> Vec<Chart> {
    let point =
        |case: &&Case| Some(Point { x: error(case)?, y: time(results, case)?, label: value_of(case, key) });
    let groups = groups(results, key)
        .into_iter()
        .map(|(name, cases)| (name, Vec::from_iter(cases.iter().filter_map(point))));
    let x = Axis::new(format!("mean FLIP error against {against} (0 to 1)"), Scale::Linear);
    let mut charts =
        in_charts(results, (name, x), Mark::Dots, groups.filter(|(_, points)| points.len() > 1).collect());
    for chart in &mut charts {
        let best =
            |series: &Series| best_trade_offs(&Vec::from_iter(series.points.iter().map(|it| (it.x, it.y))));
        let points =
            chart.series.iter().flat_map(best).map(|(error, time)| Point::new(error, time)).collect();
        let name = "best trade-offs".to_owned();
        chart.series.push(Series { name, color: RGBColor(40, 40, 40), mark: Mark::Rings, points });
        chart.caption += &format!(". No other value of {key} is both faster and closer than a ringed one");
    }
    charts
}
