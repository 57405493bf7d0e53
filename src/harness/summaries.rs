//! The tables of experiments, independent of the output format.

use indexmap::IndexSet;

use super::experiment_record::{ExperimentRecord, Measure};
use super::findings::{ClaimResult, MeasuredValue, TUNED};
use super::pictures::VISIBLE_FLIP;
use super::results::Results;
use super::stats::{Estimate, Ratio};
use super::table::{Table, interval, number};

pub(super) fn flip_text(flip: Option<f64>) -> String {
    match flip {
        Some(flip) if flip > VISIBLE_FLIP => format!("{flip:.4} DIFFERS"),
        Some(flip) => format!("{flip:.4}"),
        None => "other size".to_owned(),
    }
}

pub(super) fn ratio_text(ratio: Option<Ratio>) -> String {
    ratio.map_or("–".to_owned(), |ratio| {
        let pairing = if ratio.paired { "" } else { " unpaired" };
        format!("{}{pairing}, n = {}", interval(ratio.estimate, "×"), ratio.samples)
    })
}

/// The speed-ups and claims of all experiments together.
pub(super) fn overview(results: &Results) -> [Table; 2] {
    let join = |table: &dyn Fn(&ExperimentRecord) -> Table| {
        let mut all = Table::default();
        for experiment in &results.experiments {
            let mut own = table(experiment);
            own.header.insert(0, "Paper".to_owned());
            own.rows.iter_mut().for_each(|row| row.insert(0, experiment.title.clone()));
            all = Table { rows: [all.rows, own.rows].concat(), text_columns: own.text_columns + 1, ..own };
        }
        all
    };
    [
        join(&|experiment| speedup_table(results, experiment)),
        join(&|experiment| claim_table(&claims_of(results, experiment))),
    ]
}

pub(super) fn claim_table(claims: &[&ClaimResult]) -> Table {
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

pub(super) fn evidence_table(claim: &ClaimResult) -> Table {
    let exact = |value: Option<Ratio>| value.map_or("–".to_owned(), |value| number(value.estimate.median));
    let metric_caption = format!("{} after over before", claim.metric.as_deref().unwrap_or_default());
    let (caption, text): (&str, fn(Option<Ratio>) -> String) = match claim.measure {
        Measure::Time => ("Time after over time before", ratio_text),
        Measure::TechniqueMetric => (&metric_caption, exact),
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

pub(super) fn speedup_table(results: &Results, experiment: &ExperimentRecord) -> Table {
    let mut table = Table::new(
        &format!("Preset tuned against preset paper, by {}", results.shown_metric().noun()),
        &["Case", "paper, ms", "tuned, ms", "Speed-up", "Verdict", "FLIP", "Rounds"],
        1,
    );
    for showcase in &experiment.showcases {
        let Some(pair) = showcase.case_pair.cases else { continue };
        let times = pair.map(|index| {
            let case = &results.cases[index];
            let metric = case.versus_baseline.as_ref().map_or(case.rate_metric(), |versus| versus.metric);
            case.metric(metric).map_or("–".to_owned(), |series| number(series.estimate.median))
        });
        let versus =
            results.cases[pair[TUNED]].versus_baseline.iter().filter(|versus| versus.case != pair[TUNED]);
        let compared = versus.flat_map(|versus| {
            let verdict = versus.verdict.word().to_owned();
            [interval(versus.estimate(), "×"), verdict, flip_text(versus.flip), versus.samples.to_string()]
        });
        table.push([showcase.caption.clone()].into_iter().chain(times).chain(compared));
    }
    table
}

/// A published table beside our values, and its scaling ratios beside ours.
pub(super) fn figure_tables(
    results: &Results,
    experiment: &ExperimentRecord,
    published: &super::experiment_record::Table,
) -> [Table; 2] {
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
        .filter(|figure| figure.experiment == experiment.name && figure.table == published.name)
    {
        let mut notes: IndexSet<String> =
            figure.changed.iter().map(|keys| format!("run with {keys}")).collect();
        let [paper, tuned] = [&figure.paper, &figure.tuned].map(|value| match value {
            &MeasuredValue::Measured { measured, samples, has_interval: false, .. } => {
                format!("{}, the highest of {samples}", number(measured))
            }
            &MeasuredValue::Measured { measured, ci_low, ci_high, samples, .. } => {
                format!("{}, n = {samples}", interval(Estimate { median: measured, ci_low, ci_high }, ""))
            }
            MeasuredValue::Skipped { skipped } => {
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
        .filter(|shape| shape.experiment == experiment.name && shape.table == published.name)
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

pub(super) fn claims_of<'a>(results: &'a Results, experiment: &ExperimentRecord) -> Vec<&'a ClaimResult> {
    results.findings.claims.iter().filter(|claim| claim.experiment == experiment.name).collect()
}

/// An experiment's claims, speed-ups, figures and shapes.
pub(crate) fn experiment_tables(results: &Results, experiment: &ExperimentRecord) -> Vec<Table> {
    let figures = experiment.tables.iter().flat_map(|table| figure_tables(results, experiment, table));
    let all = [claim_table(&claims_of(results, experiment)), speedup_table(results, experiment)]
        .into_iter()
        .chain(figures);
    all.filter(|table| !table.rows.is_empty()).collect()
}

/// What an [`overview`] leaves out of an experiment: its figures, its shapes, and the evidence for its claims.
pub(super) fn details(results: &Results, experiment: &ExperimentRecord) -> Vec<Table> {
    let evidence = claims_of(results, experiment).into_iter().map(|claim| {
        let table = evidence_table(claim);
        Table {
            caption: format!("{}: {}. {}", claim.statement, claim.verdict.word(), claim.test),
            header: [&[table.caption], &table.header[1..]].concat(),
            ..table
        }
    });
    let figures = experiment.tables.iter().flat_map(|table| figure_tables(results, experiment, table));
    figures.chain(evidence).filter(|table| !table.rows.is_empty()).collect()
}
