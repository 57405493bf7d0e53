//! The window's panels, and their layout. Each reads and changes the app state.

mod compare;
mod dialogs;
mod fields;
mod file_menu;
mod images;
mod mapping;
mod parameters;
mod passes;
mod pattern_editor;
mod profiler;
mod shaders;
mod status;
mod toolbar;
mod viewport;

use egui::{Color32, Context};

use super::state::{AppState, Tab};

const PANEL_WIDTH: f32 = 390.0;

/// Runs one frame of the UI.
pub(super) fn show(state: &mut AppState, context: &Context) {
    state.begin_frame();
    toolbar::shortcuts(state, context);
    egui::TopBottomPanel::top("tools").show(context, |ui| toolbar::show(state, ui));
    egui::TopBottomPanel::bottom("status").show(context, |ui| status::show(state, ui));
    // It would otherwise stay as narrow as a small window once made it.
    let least_width = PANEL_WIDTH.min(context.content_rect().width() / 2.0);
    let panel = egui::SidePanel::left("panels").default_width(PANEL_WIDTH).min_width(least_width);
    panel.show(context, |ui| side_panel(state, ui));
    let backdrop = egui::Frame::NONE.fill(Color32::from_gray(110));
    let area = state.viewport.area;
    let is_navigating =
        egui::CentralPanel::default().frame(backdrop).show(context, |ui| viewport::show(state, ui)).inner;
    if state.tab == Tab::Profiler {
        profiler::flame_graph(&mut state.profiler, context, state.viewport.area);
    }
    dialogs::show(state, context);
    // A panel takes the size that its contents had in the frame before.
    if area != state.viewport.area {
        context.request_repaint();
    }
    state.end_frame(context, is_navigating);
}

fn side_panel(state: &mut AppState, ui: &mut egui::Ui) {
    ui.add_space(4.0);
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        let tabs = [
            (Tab::Parameters, "Parameters"),
            (Tab::Patterns, "Patterns"),
            (Tab::Compare, "Compare"),
            (Tab::Images, "Images"),
            (Tab::Profiler, "Profiler"),
            (Tab::Shaders, "Shaders"),
        ];
        tabs.into_iter().zip(1..).for_each(|((tab, name), key)| {
            _ = ui.selectable_value(&mut state.tab, tab, name).on_hover_text(format!("F{key}"))
        });
    });
    ui.separator();
    // It comes and goes, so it stands where it moves no widget that is being dragged.
    let panel = egui::TopBottomPanel::bottom("mapping").frame(egui::Frame::NONE).show_separator_line(false);
    let foot = ui.max_rect().bottom();
    let place = panel.min_height(0.0).show_inside(ui, |ui| mapping::show(state, ui)).response.rect;
    if place.height() > 0.0 && (place.bottom() - foot).abs() > 1.0 {
        ui.ctx().request_repaint();
    }
    // Scrolling sideways keeps a wide panel from changing the picture's size.
    egui::ScrollArea::both().id_salt(state.tab as u8).auto_shrink(false).show(ui, |ui| match state.tab {
        Tab::Parameters => parameters::show(state, ui),
        Tab::Patterns => pattern_editor::show(state, ui),
        Tab::Compare => compare::show(state, ui),
        Tab::Images => images::show(state, ui),
        Tab::Profiler => profiler::show(state, ui),
        Tab::Shaders => shaders::show(state, ui),
    });
}
