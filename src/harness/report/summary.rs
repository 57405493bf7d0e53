//! The report's first screen: for each paper, whether it reproduced, its key figure beside ours, and a picture.

use std::collections::BTreeMap;

use anyhow::Result;
use maud::{Markup, html};

use super::showcase;
use crate::harness::claim_tables::claims_of;
use crate::harness::claims::Finding;
use crate::harness::experiment_record::{ExperimentRecord, Figure, Table};
use crate::harness::findings::{MeasuredValue, PAPER, TUNED};
use crate::harness::results::Results;
use crate::harness::table::number;

/// How many claims have each finding. Questions of our own count only where there is no paper.
fn tally(results: &Results, experiment: &ExperimentRecord) -> BTreeMap<Finding, usize> {
    let (claims, mut counts) = (claims_of(results, experiment), BTreeMap::new());
    let has_paper = claims.iter().any(|claim| !claim.is_ours());
    for claim in claims.iter().filter(|claim| claim.is_ours() != has_paper) {
        *counts.entry(claim.result.finding).or_default() += 1;
    }
    counts.remove(&Finding::Tabulated);
    counts
}

/// The class of a badge, and its words. `None` without claims.
fn outcome(counts: &BTreeMap<Finding, usize>) -> Option<(&'static str, &'static str)> {
    let has = |finding| counts.contains_key(&finding);
    let is_supported = has(Finding::Reproduced) || has(Finding::SameDirection);
    Some(match () {
        () if has(Finding::Contradicted) => {
            ("bad", if is_supported { "contradicted in part" } else { "contradicted" })
        }
        () if has(Finding::Unclear) => ("open", if is_supported { "unclear in part" } else { "unclear" }),
        () if has(Finding::SameDirection) => ("near", "reproduced, with other sizes"),
        () if is_supported => ("good", "reproduced"),
        () if has(Finding::NeedsGpu) => ("open", "needs a GPU"),
        () => return None,
    })
}

/// The figure that the experiment names as its headline, or else the first that was measured.
fn key_figure(experiment: &ExperimentRecord) -> Option<(&Table, [usize; 2], &Figure)> {
    let figures = experiment.tables.iter().flat_map(|table| {
        let rows = table.figures.iter().enumerate();
        rows.flat_map(move |(row, all)| {
            all.iter().enumerate().map(move |(column, it)| (table, [row, column], it))
        })
    });
    figures
        .filter(|(.., it)| it.case_pair.cases.is_some())
        .min_by_key(|(table, at, _)| table.headline != Some(*at))
}

fn key_figures(results: &Results, experiment: &ExperimentRecord) -> Markup {
    let Some((table, [row, column], figure)) = key_figure(experiment) else { return html! {} };
    // A published figure keeps its own label, and the note says what ours ran with.
    let name = |heading: &String, label: &String| {
        let label = if figure.value.is_some() { label.clone() } else { figure.case_pair.as_run(label) };
        format!("{heading} {label}").trim().to_owned()
    };
    let names = [
        name(&table.rows.heading, &table.rows.labels[row]),
        name(&table.columns.heading, &table.columns.labels[column]),
    ];
    let planned =
        Vec::from_iter([table.name.clone()].into_iter().chain(names).filter(|part| !part.is_empty()))
            .join(", ");
    let ours = |preset| match figure.read(&results.cases, preset, table.unit) {
        MeasuredValue::Measured { measured, .. } => number(measured),
        MeasuredValue::Skipped { .. } => "–".to_owned(),
    };
    html! {
        div.key {
            div.figures {
                @if let Some(published) = figure.published_text() { div { b { (published) } small { "published" } } }
                div { b { (ours(PAPER)) } small { "ours, paper" } }
                div { b { (ours(TUNED)) } small { "ours, tuned" } }
            }
            small {
                "In " (table.unit.symbol()) ". " (planned) "."
                @if let Some(keys) = &figure.case_pair.changed { " " em { "Ours ran with " (keys) "." } }
            }
        }
    }
}

/// One experiment's line. `anchor` leads to its details.
pub(super) fn line(results: &Results, experiment: &ExperimentRecord, anchor: &str) -> Result<Markup> {
    let counts = tally(results, experiment);
    let words = Vec::from_iter(counts.iter().map(|(finding, count)| format!("{count} {}", finding.word())));
    let shown = experiment
        .showcases
        .iter()
        .filter_map(|shown| shown.case_pair.cases)
        .map(|pair| &results.cases[pair[PAPER]]);
    let own = results.cases.iter().filter(|case| case.experiment.as_ref() == Some(&experiment.name));
    let case = shown.chain(own).find(|case| case.record.is_some());
    Ok(html! {
        div.paper {
            div.thumbnail { @if let Some(case) = case { (showcase::thumbnail(results, case, &experiment.title)?) } }
            div {
                h3 { a href={ "#" (anchor) } { (experiment.title) } }
                @if let Some((class, text)) = outcome(&counts) {
                    span.badge.(class) { (text) }
                    small { "Claims: " (words.join(", ")) }
                }
            }
            (key_figures(results, experiment))
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_paper_is_reproduced_only_if_no_claim_is_contradicted_or_unclear() {
        use Finding::*;
        let words =
            |findings: &[Finding]| outcome(&findings.iter().map(|&it| (it, 1)).collect()).map(|it| it.1);
        assert_eq!(words(&[Reproduced, NeedsGpu]), Some("reproduced"));
        assert_eq!(words(&[Reproduced, SameDirection]), Some("reproduced, with other sizes"));
        assert_eq!(words(&[Reproduced, Unclear]), Some("unclear in part"));
        assert_eq!(words(&[Reproduced, Unclear, Contradicted]), Some("contradicted in part"));
        assert_eq!((words(&[NeedsGpu]), words(&[])), (Some("needs a GPU"), None));
    }
}
