//! The Images panel: lists the scene's device images, and selects one to inspect.

use egui::Ui;

use crate::viewer::state::AppState;

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    ui.weak(match state.selected_image {
        Some(_) => "Point at it for its values. The wheel magnifies it, and a drag pans.",
        None => {
            "What the scene keeps on the device, after its frame. The `view` key of a technique draws more."
        }
    });
    ui.selectable_value(&mut state.selected_image, None, "None");
    for name in &state.details.image_names {
        ui.selectable_value(&mut state.selected_image, Some(name.clone()), name);
    }
}
