//! The Images panel: lists the scene's device images, and selects one to inspect.

use egui::Ui;

use crate::viewer::desk::Desk;
use crate::viewer::images::{Sought, text};

pub(super) fn show(state: &mut Desk, ui: &mut Ui) {
    let Some(drawn) = &state.drawn else { return };
    if let (Some(probe), Some(sought)) = (&drawn.probe, &mut state.sought) {
        ui.label(format!(
            "{} × {}, {:?}. Point at it for its values.",
            probe.size.x, probe.size.y, probe.format
        ));
        ui.horizontal(|ui| {
            ui.selectable_value(&mut sought.channel, None, "auto");
            ["x", "y", "z", "w"].into_iter().enumerate().take(probe.channels()).for_each(|(index, name)| {
                ui.selectable_value(&mut sought.channel, Some(index), name);
            });
            probe.range.into_iter().for_each(|(low, high)| {
                _ = ui.weak(format!("indigo {} to yellow {}", text(low), text(high)))
            });
        });
    } else {
        ui.label(
            "What the scene keeps on the device, after its frame. The `view` key of a technique draws more.",
        );
    }
    ui.separator();
    ui.selectable_value(&mut state.sought, None, "None");
    for name in &drawn.images {
        if ui
            .selectable_label(state.sought.as_ref().is_some_and(|sought| sought.name == *name), name)
            .clicked()
        {
            state.sought = Some(Sought { name: name.clone(), channel: None });
        }
    }
}
