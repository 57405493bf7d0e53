//! Plots of speed-ups, a row for each: over a data set, and along an ablation.

use indexmap::IndexSet;

use super::axis::{Axis, Scale};
use super::chart::{Chart, Mark, Point, Series};
use super::style::{SERIES, device_note};
use crate::harness::present::summary_tables::short_value;
use crate::harness::record::{ABLATION, Aggregate, Estimate, Results, label};

const MAX_ROWS: usize = 48;
/// With more, a row is too crowded to read.
const MAX_SERIES: usize = 3;
const MEAN: &str = "geometric mean";

/// Each series is a name, and the speed-ups of some rows.
fn chart(
    results: &Results,
    name: String,
    rows: &[String],
    all: &[(String, Vec<(String, Estimate)>)],
) -> Chart {
    let series = |((name, speedups), color): (&(String, Vec<(String, Estimate)>), _)| {
        let point = |(row, speedup): &(String, Estimate)| {
            Some(Point::new(rows.iter().rev().position(|known| known == row)? as f64, *speedup))
        };
        Series {
            name: name.clone(),
            color,
            mark: Mark::Spans,
            points: speedups.iter().filter_map(point).collect(),
        }
    };
    Chart {
        caption: format!("The {name}, with 95% confidence intervals"),
        name,
        x: Axis::new(format!("speed-up (×{})", device_note(results)), Scale::Log),
        y: Axis::categories("", rows.iter().rev().cloned()),
        series: all.iter().zip([1, 0, 2].map(|index| SERIES[index])).map(series).collect(),
    }
}

/// The speed-up at each value of the key that is summed over, and the mean.
pub(crate) fn over_values(results: &Results) -> Vec<Chart> {
    let Some(key) = &results.over else { return Vec::new() };
    let series = |it: &Aggregate| {
        let row = |&index: &usize| {
            let case = &results.cases[index];
            Some((short_value(results, case.params.get(key)?), case.versus_baseline?.estimate()))
        };
        (
            label(&it.params),
            Vec::from_iter(it.cases.iter().filter_map(row).chain([(MEAN.to_owned(), it.estimate())])),
        )
    };
    let all = Vec::from_iter(results.summaries.aggregates.iter().filter(|it| !it.is_baseline).map(series));
    let mut rows =
        Vec::from_iter(IndexSet::<_>::from_iter(all.iter().flat_map(|it| &it.1).map(|row| row.0.clone())));
    rows.sort_by_key(|row| row == MEAN);
    let parts = all.chunks(MAX_SERIES).flat_map(|some| rows.chunks(MAX_ROWS).map(move |rows| (rows, some)));
    parts.map(|(rows, some)| chart(results, format!("speed-up by {key}"), rows, some)).collect()
}

/// The speed-up of each step, which is its mean if there is a data set.
pub(crate) fn along_ablation(results: &Results) -> Vec<Chart> {
    let means = results.summaries.aggregates.iter().map(|it| (&it.params, it.estimate()));
    let own = results.cases.iter().filter_map(|case| Some((&case.params, case.versus_baseline?.estimate())));
    let all = Vec::from_iter(
        means.chain(own.filter(|_| results.over.is_none())).filter(|it| it.0.contains_key(ABLATION)),
    );
    let part = |some: &[(&serde_json::Map<_, _>, Estimate)]| {
        let rows = Vec::from_iter(some.iter().map(|it| label(it.0)));
        let series = [("against paper", false), ("against tuned", true)].map(|(name, leaves_out)| {
            let is_of_it = |it: &(&(&serde_json::Map<_, _>, _), _)| {
                it.0.0[ABLATION].as_str().is_some_and(|step| step.starts_with("tuned") == leaves_out)
            };
            let speedups = some.iter().zip(rows.clone()).filter(is_of_it).map(|(it, row)| (row, it.1));
            (name.to_owned(), speedups.collect())
        });
        chart(results, "speed-up by step".to_owned(), &rows, &series)
    };
    all.chunks(MAX_ROWS).map(part).collect()
}
