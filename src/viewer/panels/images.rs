//! The Images panel: lists the scene's device images, and selects one to inspect.

use egui::Ui;

use crate::viewer::image_readback::{ImageSelection, number_text};
use crate::viewer::state::AppState;

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    let Some(rendered) = &state.rendered else { return };
    if let (Some(readback), Some(selected_image)) = (&rendered.readback, &mut state.selected_image) {
        ui.label(format!(
            "{} × {}, {:?}. Point at it for its values.",
            readback.size.x, readback.size.y, readback.format
        ));
        ui.horizontal(|ui| {
            ui.selectable_value(&mut selected_image.channel, None, "auto");
            ["x", "y", "z", "w"].into_iter().enumerate().take(readback.channels()).for_each(
                |(index, name)| {
                    ui.selectable_value(&mut selected_image.channel, Some(index), name);
                },
            );
            readback.range.into_iter().for_each(|(low, high)| {
                _ = ui.weak(format!("indigo {} to yellow {}", number_text(low), number_text(high)))
            });
        });
    } else {
        ui.label(
            "What the scene keeps on the device, after its frame. The `view` key of a technique draws more.",
        );
    }
    ui.separator();
    ui.selectable_value(&mut state.selected_image, None, "None");
    for name in &rendered.images {
        if ui
            .selectable_label(
                state.selected_image.as_ref().is_some_and(|selected_image| selected_image.name == *name),
                name,
            )
            .clicked()
        {
            state.selected_image = Some(ImageSelection { name: name.clone(), channel: None });
        }
    }
}
