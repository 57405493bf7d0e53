//! Frame times, stages, statistics and memory, with puffin's flame graph and any published figure.

use std::collections::VecDeque;

use egui::{Sense, Ui, pos2, vec2};

use super::desk::Desk;
use crate::gpu::{BurstTiming, Clock, FrameTiming};
use crate::harness::lookup::Known;
use crate::harness::table::{count, number};

/// The frames in the plot.
const FRAMES: usize = 200;

#[derive(Default)]
pub(super) struct Profiler {
    pub is_paused: bool,
    times: VecDeque<f64>,
    latest: FrameTiming,
    /// The latest burst.
    pub burst: Option<BurstTiming>,
    flames: puffin_egui::GlobalProfilerUi,
    /// Looked up when the panel is first shown.
    known: Option<Vec<Known>>,
}

impl Profiler {
    pub fn add(&mut self, timing: FrameTiming) {
        if timing.compiled {
            return;
        }
        self.times.push_front(timing.frame_ms);
        self.times.truncate(FRAMES);
        self.latest = timing;
    }

    pub fn flames(&mut self, ui: &mut Ui) {
        *ui.visuals_mut() = egui::Visuals::dark();
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.flames.ui(ui));
    }

    /// One bar for each frame, with the newest on the right. Twice the median is full height.
    fn plot(&self, ui: &mut Ui) {
        let mut sorted = Vec::from(self.times.clone());
        sorted.sort_by(f64::total_cmp);
        let Some(&median) = sorted.get(sorted.len() / 2) else { return };
        ui.label(format!(
            "Profiled frame: {} ms, and {} ms at the median of {}",
            number(self.latest.frame_ms),
            number(median),
            sorted.len()
        ));
        let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 56.0), Sense::hover());
        let (area, step) = (response.rect, response.rect.width() / FRAMES as f32);
        painter.rect_filled(area, 2.0, ui.visuals().extreme_bg_color);
        for (age, ms) in self.times.iter().enumerate() {
            let (x, share) =
                (area.right() - step * (age as f32 + 0.5), (ms / (2.0 * median)).min(1.0) as f32);
            painter.line_segment(
                [pos2(x, area.bottom()), pos2(x, area.bottom() - share * area.height())],
                (step, ui.visuals().selection.bg_fill),
            );
        }
        painter.hline(area.x_range(), area.center().y, (1.0, ui.visuals().weak_text_color()));
    }
}

fn table(ui: &mut Ui, title: &str, rows: impl IntoIterator<Item = (String, String)>) {
    egui::CollapsingHeader::new(title).default_open(true).show(ui, |ui| {
        egui::Grid::new(title).num_columns(2).min_col_width(150.0).striped(true).show(ui, |ui| {
            for (name, value) in rows {
                ui.label(name);
                ui.monospace(value);
                ui.end_row();
            }
        });
    });
}

impl Desk {
    pub(super) fn profile(&mut self, ui: &mut Ui) {
        ui.checkbox(&mut self.profiler.is_paused, "Stop timing");
        self.profiler.plot(ui);
        if let Some(burst) = &self.profiler.burst {
            let times = [
                ("interval", Some(burst.interval_ms)),
                ("device", burst.device_ms),
                ("host", Some(burst.host_ms)),
            ];
            let row =
                |(name, ms): (&str, Option<f64>)| Some((name.to_owned(), format!("{} ms", number(ms?))));
            table(ui, "Frames back to back", times.into_iter().filter_map(row));
        }
        self.published(ui);
        let timing = &self.profiler.latest;
        let clock = |clock| if clock == Clock::Gpu { "device" } else { "host" };
        table(
            ui,
            "Stages",
            timing.stages.iter().map(|stage| {
                (stage.name.to_owned(), format!("{} ms, {}", number(stage.ms), clock(stage.clock)))
            }),
        );
        let memory = self
            .drawn
            .as_ref()
            .map_or([0; 2], |drawn| drawn.memory)
            .map(|bytes| format!("{:.1} MiB", bytes as f64 / 1_048_576.0));
        table(ui, "Device memory", ["now", "at most"].map(str::to_owned).into_iter().zip(memory));
        match timing.counts().and_then(|counts| serde_json::to_value(counts).ok()) {
            Some(serde_json::Value::Object(counts)) => {
                let rows = counts
                    .iter()
                    .filter_map(|(name, value)| Some((name.replace('_', " "), count(value.as_u64()?))));
                table(ui, "Pipeline statistics", rows);
            }
            _ => _ = ui.weak("This device has no pipeline statistics."),
        }
    }

    /// The figures that were published for the scene as it is, and a way to any other of its technique.
    fn published(&mut self, ui: &mut Ui) {
        let known = self
            .profiler
            .known
            .take()
            .unwrap_or_else(|| Known::all(&self.session.catalog, &self.library).unwrap_or_default());
        let (shown, techniques) = (self.shown(), self.value("techniques"));
        egui::CollapsingHeader::new("Published").default_open(true).show(ui, |ui| {
            for figure in known.iter().filter(|figure| figure.matches(&shown, self.recompute)) {
                ui.strong(&figure.label);
                if !figure.has_size_of(&shown) {
                    ui.weak("The picture is not of this figure's size.");
                }
                ui.label(format!("Published: {}", figure.published));
                let ours = figure
                    .ours(&self.profiler.latest, self.profiler.burst.as_ref())
                    .unwrap_or_else(|| "not timed".to_owned());
                ui.label(format!(
                    "Ours: {ours} on {}",
                    if self.device.software { "a software device" } else { &self.device.name }
                ));
            }
            egui::ComboBox::from_id_salt("figures")
                .selected_text("Set the scene up for a figure")
                .height(420.0)
                .show_ui(ui, |ui| {
                    for figure in known
                        .iter()
                        .filter(|figure| figure.scene.document().get("techniques") == Some(&techniques))
                    {
                        if ui.selectable_label(false, &figure.label).clicked() {
                            let outcome = self.session.become_like(&figure.scene);
                            (self.fits_window, self.recompute) = (false, figure.recompute);
                            self.report(outcome.map(|()| String::new()));
                        }
                    }
                });
        });
        self.profiler.known = Some(known);
    }
}
