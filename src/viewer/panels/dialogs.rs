//! The question about unsaved edits, and the file dialog.

use egui::Context;
use egui_file_dialog::DialogState;

use super::file_menu;
use crate::viewer::state::{AppState, Departure};

pub(super) fn show(state: &mut AppState, context: &Context) {
    if let Some((mut dialog, purpose)) = state.file_dialog.take() {
        match dialog.update(context).state().clone() {
            DialogState::Open => state.file_dialog = Some((dialog, purpose)),
            DialogState::Picked(path) => file_menu::use_path(state, purpose, &path),
            _ => {}
        }
        if state.file_dialog.is_none() {
            context.request_repaint();
        }
    }
    let Some(departure) = state.departure.clone() else { return };
    let modal = egui::Modal::new("unsaved edits".into()).show(context, |ui| {
        ui.set_max_width(380.0);
        ui.heading(if matches!(departure, Departure::Quit) {
            "Quit without saving?"
        } else {
            "Leave this scene?"
        });
        let keys = state.session.unsaved_keys().join(", ");
        ui.label(format!("{} has edits that are not saved: {keys}.", state.session.scene().name()));
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            let path = state.session.unused_path("toml");
            if ui.button(format!("Save as {}", path.display())).clicked() {
                let outcome = file_menu::save_to(state, &path);
                if outcome.is_ok() {
                    state.depart_now(departure.clone());
                }
                state.report(outcome);
            }
            if ui.button("Discard").clicked() {
                state.depart_now(departure);
            }
            if ui.button("Cancel").clicked() {
                state.departure = None;
            }
        });
    });
    if modal.should_close() {
        state.departure = None;
    }
    if state.departure.is_none() {
        context.request_repaint();
    }
}
