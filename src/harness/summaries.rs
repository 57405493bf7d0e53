//! The tables that results are shown in, whatever the format.

use indexmap::IndexSet;

use super::case::{Case, Status, plain};
use super::findings::{Judged, Reading, TUNED};
use super::pictures::VISIBLE_FLIP;
use super::results::Results;
use super::stats::{Estimate, MIN_SAMPLES, Ratio};
use super::study::{Measure, Study};
use super::table::{Table, count, interval, number};
use super::tune::Trial;
use crate::gpu::Feature;

/// What a reader must know before trusting the numbers.
pub(crate) fn caveats(results: &Results) -> Vec<String> {
    let cases = |wanted: &dyn Fn(&Case) -> bool| results.cases.iter().filter(|case| wanted(case)).count();
    let (failed, open) = (
        cases(&|case| case.status == Status::Failed),
        cases(&|case| matches!(case.status, Status::Pending | Status::Partial)),
    );
    let few = cases(&|case| case.frame_ms.as_ref().is_some_and(|series| series.samples.len() < MIN_SAMPLES));
    let runs = &results.provenance;
    [
        (
            results.device.software,
            format!(
                "{} is a software device: these are timings of a CPU, not of a GPU.",
                results.device.name
            ),
        ),
        (
            !results.device.has(Feature::Timestamps),
            "The device lacks timestamps on a queue, so stages are missing.".to_owned(),
        ),
        (
            results.quick,
            "A quick run: it samples briefly, and marks the figures that it shrinks or leaves out."
                .to_owned(),
        ),
        (
            runs.iter().any(|run| run.validated),
            "The validation layer was on, which adds to frame times.".to_owned(),
        ),
        (
            runs.iter().any(|run| run.traced),
            "A trace was being captured, which adds to frame times.".to_owned(),
        ),
        (failed > 0, format!("{failed} of {} cases failed.", results.cases.len())),
        (
            open > 0,
            format!(
                "{open} of {} cases are unfinished: interrupted, or left to other shards.",
                results.cases.len()
            ),
        ),
        (few > 0, format!("{few} cases have fewer than {MIN_SAMPLES} samples, too few for a 95% interval.")),
    ]
    .into_iter()
    .filter_map(|(applies, text)| applies.then_some(text))
    .collect()
}

pub(super) fn flip_text(flip: Option<f64>) -> String {
    match flip {
        Some(flip) if flip > VISIBLE_FLIP => format!("{flip:.4} DIFFERS"),
        Some(flip) => format!("{flip:.4}"),
        None => "other size".to_owned(),
    }
}

pub(super) fn ratio_text(ratio: Option<Ratio>) -> String {
    ratio.map_or("–".to_owned(), |ratio| {
        interval(ratio.estimate, "×") + if ratio.paired { "" } else { " unpaired" }
    })
}

fn case_row(label: String, index: usize, case: &Case) -> Vec<String> {
    let (Some(frames), Some(versus)) = (&case.frame_ms, &case.versus_first) else {
        return vec![label, format!("{:?}", case.status).to_lowercase()];
    };
    let compared = |text: String| if versus.case == index { "–".to_owned() } else { text };
    let counted = |value: fn(&crate::gpu::Counts) -> u64| {
        case.counts
            .as_ref()
            .filter(|counts| !counts.partial)
            .map_or("–".to_owned(), |counts| count(value(counts)))
    };
    vec![
        label,
        interval(frames.estimate, ""),
        compared(interval(versus.estimate(), "×")),
        if versus.case == index { "reference" } else { versus.verdict.word() }.to_owned(),
        compared(flip_text(versus.flip)),
        counted(|counts| counts.primitives),
        counted(|counts| {
            counts.vertex_invocations
                + counts.geometry_invocations
                + counts.fragment_invocations
                + counts.compute_invocations
        }),
        number(case.peak_memory_bytes as f64 / f64::from(1 << 20)),
        frames.samples.len().to_string(),
    ]
}

const CASE_HEADER: [&str; 9] =
    ["Case", "Frame, ms", "Speed-up", "Verdict", "FLIP", "Primitives", "Invocations", "MiB", "Rounds"];

/// The cases of one experiment, or of a sweep: their frames, their stages, and why any has no samples.
pub(crate) fn case_table(results: &Results, experiment: Option<&str>) -> Vec<Table> {
    let cases: Vec<_> = results
        .cases
        .iter()
        .enumerate()
        .filter(|(_, case)| case.experiment.as_deref() == experiment)
        .collect();
    let mut frames = Table::new("Frames: medians with 95% intervals", &CASE_HEADER, 1);
    let names: IndexSet<&str> =
        cases.iter().flat_map(|(_, case)| case.stages.keys()).map(String::as_str).collect();
    let mut stages = Table::new(
        "Stages: medians in ms",
        &["Case"].into_iter().chain(names.iter().copied()).collect::<Vec<_>>(),
        1,
    );
    let mut absent = Table::new("Skipped or failed", &["Case", "Reason"], 2);
    for (index, case) in cases {
        frames.push(case_row(case.label(), index, case));
        if !case.stages.is_empty() {
            let median = |name: &&str| {
                case.series(Some(name)).map_or("–".to_owned(), |series| number(series.estimate.median))
            };
            stages.push([case.label()].into_iter().chain(names.iter().map(median)));
        }
        if matches!(case.status, Status::Skipped | Status::Failed) {
            absent.push([case.label(), case.absence()]);
        }
    }
    [frames, stages, absent].into_iter().filter(|table| !table.rows.is_empty()).collect()
}

/// A row for each candidate of `trial`: its technique, key and value, its time, speed-up and error, and whether it is `kept`.
pub(crate) fn trial_rows(results: &Results, trial: &Trial, kept: &str) -> Vec<Vec<String>> {
    let row = |(index, case): (usize, &Case)| {
        let (value, mut row) =
            (plain(&case.params[&trial.key]), vec![trial.technique().to_owned(), trial.key.clone()]);
        let cells = case_row(value.clone(), index, case);
        row.extend([0, 1, 2, 4].map(|column| cells.get(column).cloned().unwrap_or_default()));
        row.push(if value == kept { "yes" } else { "" }.to_owned());
        row
    };
    results.cases.iter().enumerate().map(row).collect()
}

/// The speed-ups and claims of all experiments together.
pub(super) fn overview(results: &Results) -> [Table; 2] {
    let join = |table: &dyn Fn(&Study) -> Table| {
        let mut all = Table::default();
        for study in &results.experiments {
            let mut own = table(study);
            own.header.insert(0, "Paper".to_owned());
            own.rows.iter_mut().for_each(|row| row.insert(0, study.title.clone()));
            all = Table { rows: [all.rows, own.rows].concat(), text_columns: own.text_columns + 1, ..own };
        }
        all
    };
    [join(&|study| speedup_table(results, study)), join(&|study| claim_table(&claims_of(results, study)))]
}

pub(super) fn claim_table(claims: &[&Judged]) -> Table {
    let mut table = Table::new("Claims", &["Claim", "Preset paper", "Preset tuned"], 3);
    for claim in claims {
        table.push([
            claim.statement.clone(),
            claim.verdict.word().to_owned(),
            claim.tuned_verdict.word().to_owned(),
        ]);
    }
    table
}

pub(super) fn evidence_table(claim: &Judged) -> Table {
    let exact = |value: Option<Ratio>| value.map_or("–".to_owned(), |value| number(value.estimate.median));
    let reading = format!("{} after over before", claim.reading.as_deref().unwrap_or_default());
    let (caption, text): (&str, fn(Option<Ratio>) -> String) = match claim.measure {
        Measure::Time => ("Time after over time before", ratio_text),
        Measure::Reading => (&reading, exact),
        Measure::Correlation => ("Correlation of tones", exact),
        Measure::Flip => ("Mean FLIP error", exact),
        Measure::Primitives => ("Primitives after over primitives before", exact),
        Measure::Tail => ("The 99th percentile of time over its median, from 100 frames or more", exact),
    };
    let mut table = Table::new(caption, &["Comparison", "Preset paper", "Preset tuned"], 1);
    claim.comparisons.iter().for_each(|evidence| {
        table.push([evidence.label.clone(), text(evidence.paper), text(evidence.tuned)])
    });
    table
}

pub(super) fn speedup_table(results: &Results, study: &Study) -> Table {
    let mut table = Table::new(
        "Preset tuned against preset paper",
        &["Case", "paper, ms", "tuned, ms", "Speed-up", "Verdict", "FLIP"],
        1,
    );
    for showcase in &study.showcases {
        let Some(pair) = showcase.probe.cases else { continue };
        let times = pair.map(|index| {
            results.cases[index]
                .frame_ms
                .as_ref()
                .map_or("–".to_owned(), |series| number(series.estimate.median))
        });
        let versus =
            results.cases[pair[TUNED]].versus_first.iter().filter(|versus| versus.case != pair[TUNED]);
        let compared = versus.flat_map(|versus| {
            [interval(versus.estimate(), "×"), versus.verdict.word().to_owned(), flip_text(versus.flip)]
        });
        table.push([showcase.caption.clone()].into_iter().chain(times).chain(compared));
    }
    table
}

/// A published table beside our values, and its shapes beside ours.
pub(super) fn figure_tables(results: &Results, study: &Study, published: &super::study::Table) -> [Table; 2] {
    let caption = format!("{}: {} ({})", published.name, published.caption, published.unit.symbol());
    let mut figures = Table::new(
        &caption,
        &[
            &published.rows.heading,
            &published.columns.heading,
            "Published",
            "Preset paper",
            "Preset tuned",
            "Note",
        ],
        2,
    );
    for figure in results
        .findings
        .published
        .iter()
        .filter(|figure| figure.experiment == study.name && figure.table == published.name)
    {
        let mut notes: IndexSet<String> =
            figure.changed.iter().map(|keys| format!("run with {keys}")).collect();
        let [paper, tuned] = [&figure.paper, &figure.tuned].map(|reading| match reading {
            &Reading::Measured { measured, ci_low, ci_high } => {
                interval(Estimate { median: measured, ci_low, ci_high }, "")
            }
            Reading::Skipped { skipped } => {
                notes.insert(skipped.clone());
                "–".to_owned()
            }
        });
        figures.push([
            figure.row.clone(),
            figure.column.clone(),
            figure.up_to.map_or(figure.value.to_string(), |high| format!("{} to {high}", figure.value)),
            paper,
            tuned,
            Vec::from_iter(notes).join("; "),
        ]);
    }
    if figures.rows.iter().all(|row| row[5].is_empty()) {
        figures.rows.iter_mut().chain([&mut figures.header]).for_each(|row| row.truncate(5));
    }
    let mut shapes = Table::new(
        &format!("Shapes of {}: how many times as long", published.name),
        &["Change", "Published", "Preset paper", "Preset tuned"],
        1,
    );
    for shape in results
        .findings
        .shapes
        .iter()
        .filter(|shape| shape.experiment == study.name && shape.table == published.name)
    {
        shapes.push([
            shape.label.clone(),
            format!("{}×", number(shape.published)),
            ratio_text(shape.paper),
            ratio_text(shape.tuned),
        ]);
    }
    [figures, shapes]
}

pub(super) fn claims_of<'a>(results: &'a Results, study: &Study) -> Vec<&'a Judged> {
    results.findings.claims.iter().filter(|claim| claim.experiment == study.name).collect()
}

/// An experiment's claims, speed-ups, figures and shapes.
pub(crate) fn study_tables(results: &Results, study: &Study) -> Vec<Table> {
    let figures = study.tables.iter().flat_map(|table| figure_tables(results, study, table));
    let all =
        [claim_table(&claims_of(results, study)), speedup_table(results, study)].into_iter().chain(figures);
    all.filter(|table| !table.rows.is_empty()).collect()
}

/// What an [`overview`] leaves out of an experiment: its figures, its shapes, and the evidence for its claims.
pub(super) fn details(results: &Results, study: &Study) -> Vec<Table> {
    let evidence = claims_of(results, study).into_iter().map(|claim| {
        let table = evidence_table(claim);
        Table {
            caption: format!("{}: {}. {}", claim.statement, claim.verdict.word(), claim.test),
            header: [&[table.caption], &table.header[1..]].concat(),
            ..table
        }
    });
    let figures = study.tables.iter().flat_map(|table| figure_tables(results, study, table));
    figures.chain(evidence).filter(|table| !table.rows.is_empty()).collect()
}

/// One row per case with every number in full, for spreadsheets.
pub(crate) fn data_table(all: &[Results]) -> Table {
    let cases =
        || all.iter().flat_map(|results| results.cases.iter().map(move |case| (&results.device, case)));
    let keys: IndexSet<&String> = cases().flat_map(|(_, case)| case.params.keys()).collect();
    let stages: IndexSet<&String> = cases().flat_map(|(_, case)| case.stages.keys()).collect();
    const COUNTS: [&str; 6] = [
        "input_primitives",
        "vertex_invocations",
        "geometry_invocations",
        "primitives",
        "fragment_invocations",
        "compute_invocations",
    ];
    let triple = |name: &str| [name.to_owned(), format!("{name}_ci_low"), format!("{name}_ci_high")];
    let mut header: Vec<String> = ["device", "software", "experiment", "scene"].map(str::to_owned).into();
    header.extend(keys.iter().map(|&key| key.clone()));
    header.extend(["recompute", "status", "reason", "rounds"].map(str::to_owned));
    header.extend(triple("frame_ms").into_iter().chain(triple("speedup")));
    header.extend(["verdict", "flip", "peak_memory_bytes"].into_iter().chain(COUNTS).map(str::to_owned));
    header.extend(stages.iter().flat_map(|stage| triple(&format!("{stage}_ms"))));

    let mut table = Table { header, ..Table::default() };
    let numbers = |estimate: Option<Estimate>| {
        estimate
            .map(|it| [it.median, it.ci_low, it.ci_high].map(|value| value.to_string()))
            .unwrap_or_default()
    };
    for (device, case) in cases() {
        let (versus, counts) =
            (case.versus_first.as_ref(), serde_json::json!(case.counts.filter(|counts| !counts.partial)));
        let mut row = vec![
            device.name.clone(),
            device.software.to_string(),
            case.experiment.clone().unwrap_or_default(),
            case.scene.clone(),
        ];
        row.extend(keys.iter().map(|&key| case.params.get(key).map(plain).unwrap_or_default()));
        row.extend([case.recompute.to_string(), format!("{:?}", case.status).to_lowercase()]);
        row.push(case.skipped.clone().or(case.error.clone()).unwrap_or_default());
        row.push(case.frame_ms.as_ref().map_or(0, |series| series.samples.len()).to_string());
        row.extend(numbers(case.frame_ms.as_ref().map(|series| series.estimate)));
        row.extend(numbers(versus.map(|versus| versus.estimate())));
        row.push(versus.map_or("", |versus| versus.verdict.word()).to_owned());
        row.push(versus.and_then(|versus| versus.flip).map(|flip| flip.to_string()).unwrap_or_default());
        row.push(case.peak_memory_bytes.to_string());
        row.extend(
            COUNTS.map(|name| counts[name].as_u64().map(|value| value.to_string()).unwrap_or_default()),
        );
        row.extend(
            stages.iter().flat_map(|stage| numbers(case.series(Some(stage)).map(|series| series.estimate))),
        );
        table.push(row);
    }
    table
}
