//! The tables of a sweep's cases, of their passes and shaders, of a tuning, and of two runs.

use super::case_columns::{Row, Section, counted, flip_cell, median, section_table, speedup_cell};
use super::summary_tables::{aggregate_table, baseline_text, equal_error_table};
use super::table::{Cell, Table};
use crate::gpu::{DeviceInfo, ShaderStatistics};
use crate::harness::judge::compare::Changes;
use crate::harness::record::{Case, Results, TimeMetric};
use crate::scene::value_text;

/// The cases of one experiment, or of a sweep: their speed and quality; then their costs, their stages, and why any has
/// no samples.
pub(super) fn case_tables(results: &Results, experiment: Option<&str>) -> [Vec<Table>; 2] {
    let rows = |is_wanted: fn(&Case) -> bool| {
        Vec::from_iter(
            Row::all(results)
                .filter(|row| row.case.experiment.as_deref() == experiment && is_wanted(row.case)),
        )
    };
    let speed = format!(
        "Frames: medians with 95% confidence intervals. Speed-ups are paired within rounds, by {}{}",
        results.shown_metric().noun(),
        baseline_text(results)
    );
    let all = [
        aggregate_table(results),
        equal_error_table(results),
        section_table(speed, &rows(|_| true), Section::Speed),
        section_table(
            "In motion: FLIP error against the reference, and differences from frame to frame",
            &rows(|case| {
                case.quality.as_ref().is_some_and(|it| it.flicker.is_some() || it.largest_pop.is_some())
            }),
            Section::Motion,
        ),
    ];
    let details = [
        section_table("Costs of a frame: medians", &rows(Case::is_measured), Section::Costs),
        section_table(
            "Profiled frames and their stages: medians in ms",
            &rows(Case::is_measured),
            Section::Stages,
        ),
        section_table("Skipped or failed", &rows(|case| !case.is_runnable()), Section::Absent),
    ];
    [Vec::from(all), details.into()].map(|tables| tables.into_iter().filter(Table::has_rows).collect())
}

/// The `parts` of each of `cases`, the first with the case's label.
pub(super) fn parts_of<'a, T>(
    cases: impl Iterator<Item = &'a Case>,
    parts: fn(&Case) -> &[T],
) -> Vec<(String, &'a T)> {
    let labels = |case: &Case| [case.label()].into_iter().chain(std::iter::repeat(String::new()));
    cases.flat_map(|case| labels(case).zip(parts(case))).collect()
}

/// Each pass of the same cases, with its counts.
pub(super) fn pass_table(results: &Results, experiment: Option<&str>) -> Table {
    let passes =
        parts_of(results.cases.iter().filter(|case| case.experiment.as_deref() == experiment), |case| {
            &case.passes
        });
    Table::of(
        "Passes of the profiled frames: medians in ms, the memory that they must move, and counts of primitives and of shader invocations",
        &passes,
    )
    .text("Case", |(label, _)| label.clone())
    .text("Stage", |(_, pass)| pass.stage.clone())
    .text("Pass", |(_, pass)| pass.name.clone())
    .number("Calls", |(_, pass)| Cell::Whole(pass.calls as u64))
    .number("ms", |(_, pass)| median(Some(&pass.ms).filter(|it| it.samples.iter().any(|&ms| ms > 0.0))))
    .number("MiB", |(_, pass)| pass.bytes.map(Cell::Bytes))
    .number("Primitives", |(_, pass)| counted(pass.counts, |it| it.primitives))
    .number("Vertex", |(_, pass)| counted(pass.counts, |it| it.vertex_invocations))
    .number("Geometry", |(_, pass)| counted(pass.counts, |it| it.geometry_invocations))
    .number("Fragment", |(_, pass)| pass.counts.map(|it| Cell::Count(it.fragment_invocations)))
    .number("Compute", |(_, pass)| counted(pass.counts, |it| it.compute_invocations))
    .end()
}

/// `shaders` come with the labels of their cases, which may be empty.
pub(crate) fn shader_table(shaders: &[(String, &ShaderStatistics)]) -> Table {
    let names =
        Table::of("Shaders, as the driver compiled them. Occupancy is in subgroups per SIMD unit", shaders)
            .text("Case", |(label, _)| label.clone())
            .text("Pass", |(_, shader)| shader.pass.clone())
            .text("Shader", |(_, shader)| shader.name.clone())
            .text("Executable", |(_, shader)| shader.executable.clone());
    crate::gpu::Headline::ALL
        .into_iter()
        .fold(names, |table, kind| {
            table.number(&format!("{kind:?}"), |(_, shader)| {
                shader.headline(kind).map(|value| value.to_string())
            })
        })
        .end()
}

/// One value that a tuning has tried.
pub(crate) struct Candidate {
    pub technique: &'static str,
    pub case: Case,
    /// Whether it was the choice so far.
    pub is_current: bool,
    pub is_kept: bool,
}

pub(crate) fn tuning_table(device: &DeviceInfo, candidates: &[Candidate]) -> Table {
    let rows = candidates.iter().flat_map(|it| {
        let row = Row {
            device,
            metric: TimeMetric::Interval,
            case: &it.case,
            is_baseline: it.is_current,
            aggregate: None,
        };
        it.case.params.iter().map(move |param| (it, param, row))
    });
    Table::of("Each against the choice so far", &Vec::from_iter(rows))
        .text("Technique", |(it, ..)| it.technique.to_owned())
        .text("Key", |(_, (key, _), _)| key.to_string())
        .text("Value", |(_, (_, value), _)| value_text(value))
        .number("Interval, ms", |(.., row)| row.time())
        .number("Speed-up", |(.., row)| row.speedup())
        .number("FLIP", |(.., row)| row.flip())
        .number("Rounds", |(.., row)| row.rounds())
        .number("Kept", |(it, ..)| if it.is_kept { "yes" } else { "" }.to_owned())
        .end()
}

pub(crate) fn change_table(Changes { metric, cases, .. }: &Changes) -> Table {
    let caption = format!(
        "New against old, by {}. The runs were not interleaved, so drift of the machine counts as change.",
        metric.noun()
    );
    Table::of(caption, cases)
        .text("Case", |it| it.name.clone())
        .number("Old, ms", |it| it.times[0].map(Cell::Median))
        .number("New, ms", |it| it.times[1].map(Cell::Median))
        .number("Speed-up", |it| it.speedup.map(|versus| speedup_cell(&versus, *metric)))
        .number("Verdict", |it| match it.times {
            [Some(_), None] => "only old".to_owned().into(),
            [None, Some(_)] => "only new".to_owned().into(),
            _ => Cell::from(it.speedup.map(|versus| versus.verdict)),
        })
        .number("FLIP", |it| it.speedup.map(|versus| flip_cell(versus.flip)))
        .number("Rounds", |it| it.speedup.map(|versus| Cell::Whole(versus.samples as u64)))
        .end()
}

pub(super) fn sweep_title(results: &Results) -> String {
    let recomputed = results.cases.iter().any(|case| case.recompute);
    let scene = results.cases.first().map_or("", |case| &case.scene);
    format!("Sweep over {scene}{}", if recomputed { ", recomputed every frame" } else { "" })
}
