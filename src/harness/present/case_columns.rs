//! The columns of the cases. One line of [`columns`] adds one to the CSV, the terminal, Markdown, LaTeX and HTML.

use indexmap::IndexSet;

use super::case_columns::Section::{Absent, Costs, Motion, Speed, Stages};
use super::table::Holds::{self, Estimates, Numbers, Text};
use super::table::{Cell, Column, Table};
use super::text::clock_text;
use crate::gpu::{Counts, DeviceInfo};
use crate::harness::record::{Aggregate, Case, Results, Series, Speedup, TimeMetric, Unit};
use crate::scene::value_text;
use crate::words::name_of;

/// The tables into which the columns are divided for a reader. The CSV has them all in one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Speed,
    Motion,
    Costs,
    Stages,
    Absent,
}

/// A case in a table whose times are by `metric`.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub device: &'a DeviceInfo,
    pub metric: TimeMetric,
    pub case: &'a Case,
    pub is_baseline: bool,
    /// The one that it is part of.
    pub aggregate: Option<&'a Aggregate>,
}

impl<'a> Row<'a> {
    pub fn all(results: &'a Results) -> impl Iterator<Item = Self> {
        let (device, metric) = (&results.device, results.shown_metric());
        results.cases.iter().enumerate().map(move |(index, case)| Self {
            device,
            metric,
            case,
            is_baseline: case.versus_baseline.is_some_and(|versus| versus.case == index),
            aggregate: results.summaries.aggregates.iter().find(|it| it.cases.binary_search(&index).is_ok()),
        })
    }

    /// Its time with the interval, or else why it has none.
    pub fn time(self) -> Cell {
        self.case
            .metric(self.metric)
            .map_or(self.case.status.into(), |it| Cell::Interval(it.estimate, "", String::new()))
    }

    /// A cell of its comparison. A baseline, which is compared with itself, shows `implied`.
    fn compared(self, implied: &'static str, cell: impl Fn(&Speedup) -> Cell) -> Cell {
        let cell = self.case.versus_baseline.as_ref().map(cell).into();
        if self.is_baseline { Cell::Implied(Box::new(cell), implied) } else { cell }
    }

    pub fn speedup(self) -> Cell {
        self.compared("–", |versus| speedup_cell(versus, self.metric))
    }

    pub fn verdict(self) -> Cell {
        self.compared("baseline", |versus| versus.verdict.into())
    }

    pub fn flip(self) -> Cell {
        self.compared("–", |versus| flip_cell(versus.flip))
    }

    pub fn rounds(self) -> Cell {
        Cell::Whole(self.case.metric(self.metric).map_or(0, |series| series.samples.len() as u64))
    }
}

/// A speed-up, with its metric if that is not the `usual` one of its table.
pub(super) fn speedup_cell(versus: &Speedup, usual: TimeMetric) -> Cell {
    let is_unusual = versus.metric == TimeMetric::Device && usual != TimeMetric::Device;
    Cell::Interval(versus.estimate(), "×", clock_text(is_unusual).to_owned())
}

pub(super) fn flip_cell(flip: Option<f64>) -> Cell {
    flip.map_or(Cell::Implied(Box::new(Cell::Missing), "other size"), Cell::Flip)
}

pub(super) fn median(series: Option<&Series>) -> Option<Cell> {
    series.map(|series| Cell::Median(series.estimate))
}

/// With mesh shaders only fragments are counted, so the other counts are left out.
pub(super) fn counted(counts: Option<Counts>, value: fn(Counts) -> u64) -> Option<Cell> {
    counts.filter(|counts| !counts.partial).map(|counts| Cell::Count(value(counts)))
}

fn invocations(it: Counts) -> u64 {
    it.vertex_invocations + it.geometry_invocations + it.fragment_invocations + it.compute_invocations
}

/// A column under its name in the CSV, and its section, its rank there and its heading, if readers are shown it.
struct CaseColumn(Column, Option<(Section, u8, String)>);

struct List<'a>(&'a [Row<'a>], Vec<CaseColumn>);

impl List<'_> {
    fn add<C: Into<Cell>>(
        &mut self,
        name: &str,
        holds: Holds,
        cell: impl Fn(Row<'_>) -> C,
    ) -> &mut CaseColumn {
        let cells = self.0.iter().map(|&row| cell(row).into()).collect();
        self.1.push_mut(CaseColumn(Column { heading: name.to_owned(), holds, cells }, None))
    }
}

impl CaseColumn {
    fn shown(&mut self, section: Section, rank: u8, heading: &str) {
        self.1 = Some((section, rank, heading.to_owned()));
    }
}

/// Every column, in the order of the CSV. Programs read that, so a new one goes at the end.
#[rustfmt::skip]
fn columns(rows: &[Row<'_>]) -> Vec<CaseColumn> {
    let (mut all, metric) = (List(rows, Vec::new()), rows.first().map(|row| row.metric).unwrap_or_default());
    all.add("device", Text, |row| row.device.name.clone());
    all.add("software", Text, |row| row.device.software.to_string());
    all.add("experiment", Text, |row| row.case.experiment.clone());
    all.add("scene", Text, |row| row.case.scene.clone());
    for key in IndexSet::<_>::from_iter(rows.iter().flat_map(|row| row.case.params.keys())) {
        all.add(key, Text, |row| row.case.params.get(key).map(value_text));
    }
    all.add("recompute", Text, |row| row.case.recompute.to_string());
    all.add("status", Text, |row| row.case.status).shown(Absent, 1, "Status");
    all.add("reason", Text, |row| row.case.skipped.clone().or(row.case.error.clone())).shown(Absent, 2, "Reason");
    all.add("rounds", Numbers, |row| row.rounds()).shown(Speed, 6, "Rounds");
    all.add("frame_ms", Estimates, |row| median(row.case.frame_ms.as_ref())).shown(Stages, 1, "Frame");
    all.add("speedup", Estimates, |row| row.speedup()).shown(Speed, 3, "Speed-up");
    all.add("verdict", Numbers, |row| row.verdict()).shown(Speed, 4, "Verdict");
    all.add("flip", Numbers, |row| row.flip()).shown(Speed, 5, "FLIP");
    all.add("peak_memory_bytes", Numbers, |row| Cell::Bytes(row.case.peak_memory_bytes)).shown(Costs, 7, "MiB");
    all.add("input_primitives", Numbers, |row| counted(row.case.counts, |it| it.input_primitives));
    all.add("vertex_invocations", Numbers, |row| counted(row.case.counts, |it| it.vertex_invocations));
    all.add("geometry_invocations", Numbers, |row| counted(row.case.counts, |it| it.geometry_invocations));
    all.add("primitives", Numbers, |row| counted(row.case.counts, |it| it.primitives)).shown(Costs, 5, "Primitives");
    all.add("fragment_invocations", Numbers, |row| counted(row.case.counts, |it| it.fragment_invocations));
    all.add("compute_invocations", Numbers, |row| counted(row.case.counts, |it| it.compute_invocations));
    for stage in IndexSet::<_>::from_iter(rows.iter().flat_map(|row| row.case.stages.keys())) {
        all.add(&format!("{stage}_ms"), Estimates, |row| median(row.case.stages.get(stage).map(|it| &it.series))).shown(Stages, 2, stage);
    }
    all.add("interval_ms", Estimates, |row| median(row.case.interval_ms.as_ref()));
    all.add("device_ms", Estimates, |row| median(row.case.device_ms.as_ref())).shown(Costs, 2, "Device, ms");
    all.add("host_ms", Estimates, |row| median(row.case.host_ms.as_ref())).shown(Costs, 3, "Host, ms");
    all.add("latency_ms", Estimates, |row| median(row.case.latency_ms.as_ref())).shown(Costs, 4, "Latency, ms");
    all.add("baseline_speedup", Estimates, |row| row.speedup());
    all.add("baseline_verdict", Text, |row| row.verdict());
    all.add("baseline_flip", Numbers, |row| row.flip());
    all.add("baseline_case", Numbers, |row| row.case.versus_baseline.map(|it| Cell::Whole(it.case as u64)));
    all.add("baseline_metric", Text, |row| row.case.versus_baseline.map(|it| name_of(it.metric)));
    all.add("limited_by", Text, |row| row.case.limited_by.map(name_of)).shown(Costs, 1, "Limited by");
    all.add("time_ms", Estimates, |row| row.time()).shown(Speed, 1, &format!("{metric:?}, ms"));
    all.add("fps", Numbers, |row| row.case.metric(row.case.rate_metric()).map(|it| Cell::Number(Unit::Fps.of_ms(it.estimate.median)))).shown(Speed, 2, "fps");
    all.add("invocations", Numbers, |row| counted(row.case.counts, invocations)).shown(Costs, 6, "Invocations");
    if rows.iter().any(|row| row.case.quality.is_some()) {
        all.add("quality_flip", Numbers, |row| row.case.quality.as_ref()?.flip.map(Cell::Number)).shown(Motion, 1, "Error");
        all.add("quality_worst_window", Numbers, |row| row.case.quality.as_ref()?.worst_window.map(Cell::Number)).shown(Motion, 2, "Worst window");
        all.add("quality_flicker", Numbers, |row| row.case.quality.as_ref()?.flicker.map(Cell::Number)).shown(Motion, 3, "Flicker");
        all.add("quality_largest_pop", Numbers, |row| row.case.quality.as_ref()?.largest_pop.map(Cell::Whole)).shown(Motion, 4, "Largest pop, pixels");
        all.add("quality_pop_time", Numbers, |row| row.case.quality.as_ref()?.pop_time.map(Cell::Number)).shown(Motion, 5, "At, s");
        all.add("quality_reference", Text, |row| row.case.quality.as_ref()?.reference.clone().map(Cell::Text)).shown(Motion, 6, "Reference");
    }
    all.add("floor_ms", Numbers, |row| row.case.floor_ms.map(Cell::Number)).shown(Costs, 8, "Floor, ms");
    all.add("floor_bound", Text, |row| row.case.floor_bound.map(name_of)).shown(Costs, 9, "Set by");
    if rows.iter().any(|row| row.aggregate.is_some()) {
        all.add("mean_speedup", Estimates, |row| row.aggregate.map(|it| Cell::Median(it.estimate())));
        all.add("least_speedup", Numbers, |row| row.aggregate.map(|it| Cell::Number(it.least)));
        all.add("most_speedup", Numbers, |row| row.aggregate.map(|it| Cell::Number(it.most)));
        all.add("worst_case", Text, |row| row.aggregate.map(|it| value_text(&it.worst)));
        all.add("wins", Numbers, |row| row.aggregate.map(|it| Cell::Whole(it.wins as u64)));
        all.add("count", Numbers, |row| row.aggregate.map(|it| Cell::Whole(it.count as u64)));
    }
    all.1
}

/// The cases' labels, and their columns of `section`.
pub(super) fn section_table(caption: impl Into<String>, rows: &[Row<'_>], section: Section) -> Table {
    let shown = columns(rows).into_iter().filter_map(|CaseColumn(column, shown)| {
        shown
            .filter(|shown| shown.0 == section)
            .map(|(_, rank, heading)| (rank, Column { heading, ..column }))
    });
    let (mut shown, mut table) =
        (Vec::from_iter(shown), Table::of(caption, rows).text("Case", |row| row.case.label()).end());
    shown.sort_by_key(|column| column.0);
    table.columns.extend(shown.into_iter().map(|column| column.1));
    table
}

/// One row for each case, with every column, for spreadsheets.
pub(crate) fn data_table(all: &[Results]) -> Table {
    let columns = columns(&Vec::from_iter(all.iter().flat_map(Row::all)));
    Table { caption: String::new(), columns: columns.into_iter().map(|column| column.0).collect() }
}
