//! The HTML report: a summary first, then each paper, then how it was measured.

use anyhow::Result;
use indexmap::IndexSet;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{plot, showcase, sweep_title};
use crate::harness::case::Case;
use crate::harness::case_tables::{case_tables, pass_table};
use crate::harness::caveats;
use crate::harness::experiment_record::ExperimentRecord;
use crate::harness::pictures::SHOWN_CASES;
use crate::harness::results::Results;
use crate::harness::summaries::{claim_table, claims_of, evidence_table, figure_tables, speedup_table};
use crate::harness::table::Table;

const SCRIPT: &str = "for (const slider of document.querySelectorAll('.wipe input')) \
    slider.addEventListener('input', () => slider.parentNode.style.setProperty('--at', slider.value + '%'));";

pub(super) fn page(all: &[Results]) -> Result<String> {
    let several = all.len() > 1;
    let on = |results: &Results| html! { @if several { small { " on " (results.device.name) ", " (results.device.driver) } } };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { "hachure report" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { "hachure report" }
                @for results in all {
                    p.device { "Measured on " strong { (results.device.name) } ", " (results.device.driver) }
                    @let caveats = caveats(results);
                    @if !caveats.is_empty() { ul.caveats.software[results.device.software] { @for caveat in caveats { li { (caveat) } } } }
                }
                h2 { "Summary" }
                p.aside { "Times are medians, with 95% confidence intervals in brackets, and n counts the samples. Preset " code { "paper" } " is the published method; "
                    code { "tuned" } " is our fastest way to the same picture. FLIP is the mean perceptual error between two pictures, from 0 to 1." }
                @for (run, results) in all.iter().enumerate() {
                    @for (index, experiment) in results.experiments.iter().enumerate() {
                        h3 { a href={ "#r" (run) "-" (index) } { (experiment.title) } (on(results)) }
                        (table(&claim_table(&claims_of(results, experiment))))
                        (table(&speedup_table(results, experiment)))
                    }
                    @if results.experiments.is_empty() {
                        h3 { a href={ "#r" (run) } { (sweep_title(results)) } (on(results)) }
                        @for cases in case_tables(results, None) { (table(&cases)) }
                    }
                }
                @for (run, results) in all.iter().enumerate() {
                    @for (index, experiment) in results.experiments.iter().enumerate() {
                        h2 id={ "r" (run) "-" (index) } { (experiment.title) (on(results)) }
                        (paper(results, experiment)?)
                    }
                    @if results.experiments.is_empty() {
                        h2 id={ "r" (run) } { (sweep_title(results)) (on(results)) }
                        (sweep(results)?)
                    }
                }
                h2 { "Provenance" }
                @for results in all { (provenance(results)) }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    Ok(page.into_string())
}

/// Verdicts and warnings get a colour besides their words.
fn cell(text: &str) -> Markup {
    let badge_class = match text {
        "holds" | "faster" => Some("good"),
        "does not hold" | "slower" | "failed" => Some("bad"),
        "unclear" | "same" | "skipped" | "pending" => Some("open"),
        _ => text.ends_with(" DIFFERS").then_some("bad"),
    };
    html! {
        @if let Some(badge_class) = badge_class { span.badge.(badge_class) { (text) } }
        @else if let Some((median, rest)) = text.split_once(" (").filter(|(_, rest)| rest.contains('–')) { (median) " " span.interval { "(" (rest) } }
        @else { (text) }
    }
}

fn table(table: &Table) -> Markup {
    let is_number = |column: usize| column >= table.text_columns && table.header[column] != "Note";
    html! {
        @if !table.rows.is_empty() {
            p.caption { (table.caption) }
            div.scroll {
                table {
                    thead { tr { @for (column, name) in table.header.iter().enumerate() { th.number[is_number(column)] { (name) } } } }
                    tbody {
                        @for row in &table.rows { tr { @for (column, text) in row.iter().enumerate() { td.number[is_number(column)] { (cell(text)) } } } }
                    }
                }
            }
        }
    }
}

fn paper(results: &Results, experiment: &ExperimentRecord) -> Result<Markup> {
    Ok(html! {
        dl {
            dt { "Paper" } dd { (experiment.citation) }
            dt { "Its hardware" } dd { (experiment.hardware) }
            dt { "Data" } dd { (experiment.data) }
        }
        @for shown in &experiment.showcases {
            @if let Some([paper, tuned]) = shown.case_pair.cases.map(|pair| pair.map(|index| &results.cases[index])) {
                h3 { (shown.caption) @if let Some(keys) = &shown.case_pair.changed { small { " run with " (keys) } } }
                (showcase::wipe(results, [("paper", paper), ("tuned", tuned)])?)
                (showcase::stage_bars(&[("paper".to_owned(), paper), ("tuned".to_owned(), tuned)]))
                (time_plot(&[("preset paper".to_owned(), paper), ("preset tuned".to_owned(), tuned)])?)
            }
        }
        @for published in &experiment.tables {
            @let [figures, shapes] = figure_tables(results, experiment, published);
            h3 { (published.name) }
            p.aside { "Our device is not the paper's, so the values are not expected to agree. Their shapes can." }
            (table(&figures))
            @if !shapes.rows.is_empty() {
                div.pair {
                    @for line in published.lines().iter().filter_map(|lines| lines.last()) {
                        figure {
                            (PreEscaped(plot::scaling_plot(line, published.unit, &results.cases)?))
                            figcaption { "Time relative to " (line.heading) " " (line.labels[0]) ", at " (line.fixed) }
                        }
                    }
                }
                p.legend { span { i.published {} "published" } span { i.paper {} "preset paper" } span { i.tuned {} "preset tuned" } }
                (table(&shapes))
            }
        }
        @for claim in claims_of(results, experiment) {
            h3 { (claim.statement) " " (cell(claim.verdict.word())) }
            p { (claim.test) }
            (table(&evidence_table(claim)))
        }
        details {
            summary { "Every case" }
            @for cases in case_tables(results, Some(&experiment.name)) { (table(&cases)) }
            (table(&pass_table(results, Some(&experiment.name))))
        }
    })
}

/// Frame times along the animation, for cases that have one.
fn time_plot(cases: &[(String, &Case)]) -> Result<Markup> {
    let is_animated = |case: &Case| case.frames.iter().any(|frame| frame.time != case.frames[0].time);
    let shown: Vec<_> = cases.iter().filter(|(_, case)| is_animated(case)).take(plot::LINES.len()).collect();
    Ok(html! {
        @if !shown.is_empty() {
            figure {
                (PreEscaped(plot::time_plot(&Vec::from_iter(shown.iter().map(|(_, case)| *case)))?))
                figcaption { "Each profiled frame's time, along the animation" }
            }
            p.legend {
                @for ((name, _), color) in shown.iter().zip(plot::LINES) {
                    span { i style=(format!("background: rgb({}, {}, {})", color.0, color.1, color.2)) {} (name) }
                }
            }
        }
    })
}

fn sweep(results: &Results) -> Result<Markup> {
    let cases: Vec<(String, &Case)> = results
        .cases
        .iter()
        .filter(|case| case.frame_ms.is_some())
        .map(|case| (case.label(), case))
        .collect();
    let baseline = |case: &Case| {
        let baseline = &results.cases[case.versus_baseline.as_ref()?.case];
        (!std::ptr::eq(baseline, case)).then_some(baseline)
    };
    Ok(html! {
        (showcase::stage_bars(&cases))
        (time_plot(&cases)?)
        @if let [(_, only)] = &cases[..] { (showcase::single_case(results, only)?) }
        @for (name, case) in cases.iter().take(SHOWN_CASES) {
            @if let Some(baseline) = baseline(case) {
                h3 { (name) }
                (showcase::wipe(results, [(&baseline.label(), baseline), (name, case)])?)
            }
        }
        details {
            summary { "Every pass" }
            (table(&pass_table(results, None)))
        }
    })
}

fn provenance(results: &Results) -> Markup {
    let records = || results.cases.iter().filter_map(|case| case.record.as_ref());
    let data: IndexSet<_> =
        records().flat_map(|record| &record.data).map(|source| (&source.file, &source.sha256)).collect();
    let shaders: IndexSet<_> = records().map(|record| &record.shaders_sha256).collect();
    let notes: IndexSet<_> = records().flat_map(|record| &record.notes).collect();
    html! {
        dl {
            dt { "Device" } dd { (results.device) ", Vulkan " (results.device.vulkan) }
            dt { "Compute ran on" } dd { (results.device.compute_queue) }
            @for run in &results.provenance {
                dt { "Run" } dd { (run.started) ": " (run.build()) "; " (run.cpu) ", " (run.threads) " threads; " (run.system) br; code { (run.command()) } }
            }
            @for (file, hash) in data { dt { "Data" } dd { (file) " " code { (hash) } } }
            @for hash in shaders { dt { "Shaders" } dd { code { (hash) } } }
            @for note in notes { dt { "Note" } dd { (note) } }
        }
    }
}
