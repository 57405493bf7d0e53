//! The window's panels, and their layout. Each reads and changes the app state.

mod compare;
mod fields;
mod images;
mod parameters;
mod pattern_editor;
mod profiler;
mod status;
mod toolbar;
mod viewport;

use egui::{Color32, Context};

use super::state::{AppState, Tab};

/// Runs one frame of the UI.
pub(super) fn show(state: &mut AppState, context: &Context) {
    state.begin_frame(context);
    toolbar::shortcuts(state, context);
    egui::TopBottomPanel::top("tools").show(context, |ui| toolbar::show(state, ui));
    egui::TopBottomPanel::bottom("status").show(context, |ui| status::show(state, ui));
    if state.tab == Tab::Profiler {
        egui::TopBottomPanel::bottom("flames")
            .resizable(true)
            .default_height(320.0)
            .frame(egui::Frame::NONE.fill(Color32::from_gray(27)).inner_margin(6))
            .show(context, |ui| profiler::flame_graph(&mut state.profiler, ui));
    }
    egui::SidePanel::left("panels").default_width(370.0).show(context, |ui| side_panel(state, ui));
    let backdrop = egui::Frame::NONE.fill(Color32::from_gray(110));
    let is_navigating =
        egui::CentralPanel::default().frame(backdrop).show(context, |ui| viewport::show(state, ui)).inner;
    state.end_frame(context, is_navigating);
}

fn side_panel(state: &mut AppState, ui: &mut egui::Ui) {
    ui.add_space(4.0);
    ui.horizontal_wrapped(|ui| {
        let tabs = [
            (Tab::Parameters, "Parameters"),
            (Tab::Patterns, "Patterns"),
            (Tab::Compare, "Compare"),
            (Tab::Images, "Images"),
            (Tab::Profiler, "Profiler"),
        ];
        tabs.into_iter().zip(1..).for_each(|((tab, name), key)| {
            _ = ui.selectable_value(&mut state.tab, tab, name).on_hover_text(format!("F{key}"))
        });
    });
    ui.separator();
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match state.tab {
        Tab::Parameters => parameters::show(state, ui),
        Tab::Patterns => pattern_editor::show(state, ui),
        Tab::Compare => compare::show(state, ui),
        Tab::Images => images::show(state, ui),
        Tab::Profiler => profiler::show(state, ui),
    });
}
