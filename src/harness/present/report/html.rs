//! The HTML report. Its first screen is a summary, and all else is folded away.

use anyhow::Result;
use indexmap::IndexSet;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::markup::{plots, table};
use super::{showcase, summary};
use crate::harness::judge::caveats::caveats;
use crate::harness::present::case_tables::{case_tables, pass_table, sweep_title};
use crate::harness::present::claim_tables::{
    GAIN, claims_of, control_table, evidence_table, measured_range, published_range, test_text,
};
use crate::harness::present::experiment_tables::{figure_table, shape_table, shapes_of, speedup_table};
use crate::harness::present::formats::cell_html;
use crate::harness::present::plots::frames::{self, StageColors};
use crate::harness::present::plots::{PlotFiles, scaling, sweeps};
use crate::harness::present::table::{Cell, Tone};
use crate::harness::present::text::ceilings_text;
use crate::harness::record::pictures::SHOWN_CASES;
use crate::harness::record::{Case, ClaimResult, ExperimentRecord, Finding, OURS, PAPER, Results};

/// Moves the wipes, and unfolds the section that a link leads to.
const SCRIPT: &str = "for (const slider of document.querySelectorAll('.wipe input')) \
    slider.addEventListener('input', () => slider.parentNode.style.setProperty('--at', slider.value + '%'));\
    const unfold = hash => { const target = document.getElementById(hash.slice(1)); if (target) target.open = true; };\
    for (const link of document.querySelectorAll('.paper a')) link.addEventListener('click', () => unfold(link.hash));\
    unfold(location.hash);";

/// The page, and the plots that it links to.
pub(super) fn page(all: &[Results]) -> Result<(String, PlotFiles)> {
    let mut sections = Sections { colors: StageColors::new(all), files: PlotFiles::default() };
    let anchor = |run: usize, index: usize| format!("r{run}-{index}");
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
                @for (run, results) in all.iter().enumerate() {
                    section.summary {
                        (conditions(results))
                        @for index in 0..results.experiments.len() {
                            (summary::line(results, index, &anchor(run, index))?)
                        }
                        @if results.experiments.is_empty() { (sections.sweep(results)?) }
                    }
                }
                @for (run, results) in all.iter().enumerate() {
                    @for (index, experiment) in results.experiments.iter().enumerate() {
                        details.section id=(anchor(run, index)) {
                            summary {
                                (experiment.title)
                                @if all.len() > 1 { small { " on " (results.device.name) ", " (results.device.driver) } }
                            }
                            (sections.experiment(results, experiment)?)
                        }
                    }
                }
                details.section { summary { "How to read this" } (glossary()) }
                details.section { summary { "Provenance" } @for results in all { (provenance(results)) } }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    Ok((page.into_string(), sections.files))
}

fn conditions(results: &Results) -> Markup {
    let caveats = caveats(results);
    html! {
        p.device { "Measured on " strong { (results.device.name) } ", " (results.device.driver) ": " (results.device.class()) }
        @if !caveats.is_empty() {
            p.caveats.software[results.device.software] { @for caveat in caveats { span { (caveat) } " " } }
        }
    }
}

fn glossary() -> Markup {
    html! {
        dl {
            dt { "Presets" } dd { code { "paper" } " is the published method, and " code { "tuned" } " our fastest way to the same picture. Claims are about " code { "paper" } "." }
            dt { "Times" } dd { "Medians, with 95% confidence intervals in brackets; n counts the samples. Our device is not the paper's, so its times are not expected to agree. How they scale can. A speed-up is the median of paired ratios, so it can differ from the ratio of two medians. Stages are timed in profiled frames, with barriers between all passes, so their sum can exceed the interval." }
            dt { "FLIP" } dd { "The mean perceptual error between two pictures where either draws something, from 0 to 1. Of an animation it is the largest at four moments." }
            dt { "Controls" } dd { "Configurations in which a claim must hold or must fail. They show that its test can tell true from false." }
            dt { (cell_html(Finding::Reproduced)) } dd { "The claim holds, and each comparison's whole interval is within a factor of 1.25 of its published size, if there is one." }
            dt { (cell_html(Finding::SameDirection)) } dd { "The effect is there. Its size is not the paper's, or the run cannot tell." }
            dt { (cell_html(Finding::Contradicted)) } dd { "The effect is absent or reversed." }
            dt { (cell_html(Finding::NeedsGpu)) } dd { "The claim depends on the hardware, so a software device shows its figures and gives no verdict." }
            dt { (cell_html(Finding::NeedsDesktopGpu)) } dd { "The claim is about rasterisation, which a data-centre card does with a small part of its processors." }
            dt { "By device time" } dd { "The host limited the frame rate, which makes all variants look alike, so the device's timestamps were compared." }
            dt { (cell_html(Finding::Unclear)) } dd { "A control came out wrong, a case is missing, or a confidence interval spans a bound." }
        }
    }
}

struct Sections {
    colors: StageColors,
    files: PlotFiles,
}

impl Sections {
    fn experiment(&mut self, results: &Results, experiment: &ExperimentRecord) -> Result<Markup> {
        Ok(html! {
            dl { @for (name, fact) in experiment.facts() { dt { (name) } dd { (fact) } } }
            @for judged in claims_of(results, experiment) { (claim(judged)) }
            @for planned in &experiment.tables {
                @let figures = figure_table(results, experiment, planned);
                @if figures.has_rows() {
                    details {
                        summary { (figures.caption) }
                        (figures.html())
                        (plots(&mut self.files, shapes_of(results, experiment, planned).into_iter().map(|shape| scaling::chart(results, shape)))?)
                        (table(&shape_table(results, experiment, planned)))
                    }
                }
            }
            @if experiment.showcases.iter().any(|shown| shown.case_pair.cases.is_some()) {
                details { summary { "Preset tuned against preset paper" } (self.presets(results, experiment)?) }
            }
            details {
                summary { "Every case" }
                @for cases in case_tables(results, Some(&experiment.name)).concat() { (table(&cases)) }
                (table(&pass_table(results, Some(&experiment.name))))
            }
        })
    }

    fn presets(&mut self, results: &Results, experiment: &ExperimentRecord) -> Result<Markup> {
        Ok(html! {
            (table(&speedup_table(results, std::slice::from_ref(experiment))))
            @for shown in &experiment.showcases {
                @if let Some([paper, tuned]) = shown.case_pair.cases.map(|pair| pair.map(|index| &results.cases[index])) {
                    @let name = format!("{} {}", experiment.name, shown.caption);
                    @let cases = [("preset paper".to_owned(), paper), ("preset tuned".to_owned(), tuned)];
                    @let charts = frames::stages(results, &name, &cases, &self.colors).into_iter().chain(frames::timelines(results, &name, &cases));
                    h3 { (shown.caption) @if let Some(keys) = &shown.case_pair.changed { small { " run with " (keys) } } }
                    (showcase::wipe(results, [("paper", paper), ("tuned", tuned)])?)
                    (showcase::loops(results, &[("paper", paper), ("tuned", tuned)])?)
                    (plots(&mut self.files, charts)?)
                }
            }
        })
    }

    fn sweep(&mut self, results: &Results) -> Result<Markup> {
        let cases = Vec::from_iter(results.cases.iter().filter(|case| case.is_measured()));
        let baseline = |case: &Case| {
            let baseline = &results.cases[case.versus_baseline.as_ref()?.case];
            (!std::ptr::eq(baseline, case)).then_some(baseline)
        };
        let [main_tables, details] = case_tables(results, None);
        Ok(html! {
            h2 { (sweep_title(results)) }
            @for speeds in &main_tables { (table(speeds)) }
            (plots(&mut self.files, sweeps::charts(results, &self.colors))?)
            details {
                summary { "Pictures" }
                @if let [only] = cases[..] { (showcase::single_case(results, only)?) }
                @for case in cases.iter().take(SHOWN_CASES) {
                    @if let Some(baseline) = baseline(case) {
                        h3 { (case.label()) }
                        (showcase::wipe(results, [(&baseline.label(), baseline), (&case.label(), case)])?)
                    }
                    (showcase::loops(results, &[(&case.label(), case)])?)
                }
            }
            details {
                summary { "Costs, stages and passes" }
                @for costs in &details { (table(costs)) }
                (table(&pass_table(results, None)))
            }
        })
    }
}

fn claim(claim: &ClaimResult) -> Markup {
    html! {
        details.claim {
            summary {
                (claim.statement) " " (cell_html(claim.finding))
                small {
                    @if claim.source == OURS { "Our question, not the paper's" } @else { "Source: " (claim.source) }
                    ". Measured: " (measured_range(claim, PAPER))
                    @if let Some(published) = published_range(claim) { "; published: " (published) }
                    "."
                    @if claim.is_escaped { " Preset tuned " (cell_html(Cell::Badge(GAIN.to_owned(), Tone::Good))) }
                }
            }
            p { (test_text(claim)) @if let Some(reason) = &claim.reason { " " strong { (reason) } } }
            (table(&evidence_table(claim)))
            (table(&control_table(claim)))
        }
    }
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
            @if let Some(rates) = results.device.ceilings { dt { "Ceilings" } dd { (ceilings_text(rates).join("; ")) } }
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
