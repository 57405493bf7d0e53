//! The status bar with the frame time and notes, and the errors over the picture.

use egui::{RichText, Ui, UiBuilder};

use crate::viewer::state::AppState;

/// Errors lie over the picture and grow downward, so they show whole at once and leave its size alone.
pub(super) fn errors(state: &AppState, ui: &mut Ui) {
    let mut ui = ui.new_child(UiBuilder::new().max_rect(state.viewport.area.shrink(8.0)));
    for error in state.file_error.iter().chain(&state.error) {
        let text = RichText::new(Vec::from_iter(error.lines().take(8)).join("\n"));
        egui::Frame::popup(ui.style()).show(&mut ui, |ui| {
            ui.add(egui::Label::new(text.monospace().color(ui.visuals().error_fg_color)).wrap());
        });
    }
}

pub(super) fn show(state: &AppState, ui: &mut Ui) {
    ui.horizontal(|ui| {
        let kind = if state.device.software { ", a software device" } else { "" };
        let time = if state.full_size_frame_ms > 0.0 {
            format!("{:.1} ms on ", state.full_size_frame_ms)
        } else {
            String::new()
        };
        ui.label(format!("{time}{}{kind}", state.device.name));
        if let Some(seconds) =
            state.busy_since.map(|since| since.elapsed().as_secs_f32()).filter(|&seconds| seconds > 0.5)
        {
            ui.separator();
            ui.strong(format!("Working for {seconds:.0} s"));
        }
        let notes = state.rendered.iter().flat_map(|rendered| &rendered.notes).chain([&state.message]);
        let text =
            Vec::from_iter(notes.filter(|note| !note.is_empty()).rev().map(String::as_str)).join("  |  ");
        ui.separator();
        ui.add(egui::Label::new(text).truncate());
    });
}
