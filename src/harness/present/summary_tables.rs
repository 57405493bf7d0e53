//! The tables of what several cases say together: over a data set, and at equal error.

use super::table::{Cell, Table};
use super::text::number;
use crate::harness::record::{ABLATION, Aggregate, EqualError, Estimate, Results, label};
use crate::scene::value_text;

fn range([low, high]: [f64; 2]) -> String {
    format!("{}–{}", number(low), number(high))
}

/// The end of a caption, which says what a speed-up is against.
pub(super) fn baseline_text(results: &Results) -> String {
    match results.compared.as_deref() {
        Some(ABLATION) => {
            ". Each step adds to those before and is against paper; a key left out is against tuned"
                .to_owned()
        }
        Some(key) => format!(", against the baseline that differs only in {key}"),
        None => String::new(),
    }
}

fn times(estimate: Estimate) -> Cell {
    Cell::Interval(estimate, "×", String::new())
}

/// A value of the key that is summed over. A path goes without the folder that all the values share.
pub(super) fn short_value(results: &Results, value: &serde_json::Value) -> String {
    let all = Vec::from_iter(
        results.cases.iter().filter_map(|case| case.params.get(results.over.as_ref()?)?.as_str()),
    );
    let text = value_text(value);
    let ends = text.rmatch_indices(['/', '\\']).map(|it| it.0 + 1);
    let shared = ends.into_iter().find(|&end| all.iter().all(|other| other.starts_with(&text[..end])));
    text[shared.unwrap_or(0)..].to_owned()
}

pub(super) fn aggregate_table(results: &Results) -> Table {
    let rows = Vec::from_iter(results.summaries.aggregates.iter().filter(|it| !it.is_baseline));
    let caption = format!(
        "Speed-ups by {} over the values of {}: geometric means with 95% confidence intervals{}",
        results.shown_metric().noun(),
        results.over.as_deref().unwrap_or_default(),
        baseline_text(results),
    );
    let missing =
        |it: &&Aggregate| Vec::from_iter(it.missing.iter().map(|it| short_value(results, it))).join(", ");
    Table::of(caption, &rows)
        .text("Case", |it| label(&it.params))
        .number("Mean speed-up", |it| times(it.estimate()))
        .number("Range", |it| range([it.least, it.most]))
        .text("Worst case", |it| short_value(results, &it.worst))
        .number("Wins", |it| format!("{} of {}", it.wins, it.count))
        .number("Losses", |it| Cell::Whole(it.losses as u64))
        .number("Largest FLIP", |it| it.flip.map(Cell::Flip))
        .text("Left out", missing)
        .end()
}

pub(super) fn equal_error_table(results: &Results) -> Table {
    let speedup = |it: &EqualError| match it.overlap {
        Some(it) => times(Estimate { median: it.speedup, ci_low: it.ci_low, ci_high: it.ci_high }),
        None => "the curves do not overlap".to_owned().into(),
    };
    let caption =
        "At equal error: geometric means along the errors that both curves of best trade-offs reach";
    Table::of(caption, &results.summaries.at_equal_error)
        .text("Case", |it| label(&it.params))
        .number("At equal error", speedup)
        .number("Along the curve", |it| it.overlap.map(|it| range([it.least, it.most])))
        .number("Shared errors", |it| it.overlap.map(|it| range(it.shared_errors)))
        .number("Its errors", |it| range(it.errors))
        .number("The baseline's", |it| range(it.baseline_errors))
        .end()
}
