//! The Profiler panel: frame times, stages, statistics and memory, with puffin's flame graph and any published figure.

use egui::{Sense, Ui, pos2, vec2};

use crate::gpu::Clock;
use crate::harness::published::PublishedFigure;
use crate::harness::table::{count, number};
use crate::viewer::profiler::{FRAMES, Profiler};
use crate::viewer::state::AppState;

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    ui.checkbox(&mut state.profiler.is_paused, "Stop timing");
    plot(&state.profiler, ui);
    if let Some(burst) = &state.profiler.burst {
        let times = [
            ("interval", Some(burst.interval_ms)),
            ("device", burst.device_ms),
            ("host", Some(burst.host_ms)),
        ];
        let row = |(name, ms): (&str, Option<f64>)| Some((name.to_owned(), format!("{} ms", number(ms?))));
        table(ui, "Frames back to back", times.into_iter().filter_map(row));
    }
    published(state, ui);
    let timing = &state.profiler.latest;
    let clock = |clock| if clock == Clock::Gpu { "device" } else { "host" };
    table(
        ui,
        "Stages",
        timing
            .stages
            .iter()
            .map(|stage| (stage.name.to_owned(), format!("{} ms, {}", number(stage.ms), clock(stage.clock)))),
    );
    let memory = state
        .rendered
        .as_ref()
        .map_or([0; 2], |rendered| [rendered.memory_bytes, rendered.peak_memory_bytes])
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

/// Shows the published figures that match the current scene, and a menu that sets the scene up for another figure of
/// its technique.
fn published(state: &mut AppState, ui: &mut Ui) {
    let figures =
        state.profiler.figures.take().unwrap_or_else(|| {
            PublishedFigure::all(&state.session.catalog, &state.library).unwrap_or_default()
        });
    let (shown, techniques) = (state.displayed_scene(), state.value("techniques"));
    egui::CollapsingHeader::new("Published").default_open(true).show(ui, |ui| {
        for figure in figures.iter().filter(|figure| figure.matches(&shown, state.recompute)) {
            ui.strong(&figure.label);
            if !figure.has_size_of(&shown) {
                ui.weak("The picture is not of this figure's size.");
            }
            ui.label(format!("Published: {}", figure.published));
            let ours = figure
                .ours(&state.profiler.latest, state.profiler.burst.as_ref())
                .unwrap_or_else(|| "not timed".to_owned());
            ui.label(format!(
                "Ours: {ours} on {}",
                if state.device.software { "a software device" } else { &state.device.name }
            ));
        }
        egui::ComboBox::from_id_salt("figures")
            .selected_text("Set the scene up for a figure")
            .height(420.0)
            .show_ui(ui, |ui| {
                for figure in figures
                    .iter()
                    .filter(|figure| figure.scene.document().get("techniques") == Some(&techniques))
                {
                    if ui.selectable_label(false, &figure.label).clicked() {
                        let outcome = state.session.open_configuration(&figure.scene);
                        (state.fits_window, state.recompute) = (false, figure.recompute);
                        state.report(outcome.map(|()| String::new()));
                    }
                }
            });
    });
    state.profiler.figures = Some(figures);
}

pub(super) fn flame_graph(profiler: &mut Profiler, ui: &mut Ui) {
    *ui.visuals_mut() = egui::Visuals::dark();
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| profiler.flame_graph.ui(ui));
}

/// One bar for each frame, with the newest on the right. Twice the median is full height.
fn plot(profiler: &Profiler, ui: &mut Ui) {
    let mut sorted = Vec::from(profiler.times.clone());
    sorted.sort_by(f64::total_cmp);
    let Some(&median) = sorted.get(sorted.len() / 2) else { return };
    ui.label(format!(
        "Profiled frame: {} ms, and {} ms at the median of {}",
        number(profiler.latest.frame_ms),
        number(median),
        sorted.len()
    ));
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), 56.0), Sense::hover());
    let (area, step) = (response.rect, response.rect.width() / FRAMES as f32);
    painter.rect_filled(area, 2.0, ui.visuals().extreme_bg_color);
    for (age, ms) in profiler.times.iter().enumerate() {
        let (x, fraction) = (area.right() - step * (age as f32 + 0.5), (ms / (2.0 * median)).min(1.0) as f32);
        painter.line_segment(
            [pos2(x, area.bottom()), pos2(x, area.bottom() - fraction * area.height())],
            (step, ui.visuals().selection.bg_fill),
        );
    }
    painter.hline(area.x_range(), area.center().y, (1.0, ui.visuals().weak_text_color()));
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
