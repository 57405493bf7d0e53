//! The Shaders panel: what the driver's compiler reports of each shader, and how the latest edit changed that.

use egui::{RichText, Ui};

use crate::gpu::{Headline, ShaderStatistics};
use crate::viewer::image_readback::number_text;
use crate::viewer::state::AppState;

/// A value, and its difference from the one `before`.
fn changed(ui: &Ui, value: Option<f64>, before: Option<f64>) -> RichText {
    match (value, before) {
        (Some(value), Some(before)) if value != before => {
            let text = format!("{} ({:+})", number_text(value), (value - before) as f32);
            RichText::new(text).strong().color(ui.visuals().warn_fg_color)
        }
        _ => RichText::new(value.map_or("–".to_owned(), number_text)),
    }
}

fn shader(ui: &mut Ui, shader: &ShaderStatistics, before: Option<&ShaderStatistics>) {
    ui.add(egui::Label::new(RichText::new(&shader.name).strong()).wrap()).on_hover_text(&shader.defines);
    ui.horizontal_wrapped(|ui| {
        for headline in Headline::ALL.into_iter().filter(|&headline| shader.headline(headline).is_some()) {
            ui.weak(format!("{headline:?}"));
            ui.label(changed(ui, shader.headline(headline), before.and_then(|it| it.headline(headline))));
        }
    });
    ui.collapsing(format!("{}, in {}", shader.executable, shader.pass), |ui| {
        egui::Grid::new("statistics").striped(true).show(ui, |ui| {
            for (name, value) in &shader.statistics {
                ui.label(name);
                let earlier = before.and_then(|before| before.statistics.get(name)?.as_f64());
                // A hash has more digits than a float.
                let is_exact = value.as_f64().is_some_and(|number| number.abs() < 1e10);
                ui.label(if is_exact {
                    changed(ui, value.as_f64(), earlier)
                } else {
                    value.to_string().into()
                });
                ui.end_row();
            }
        });
    });
    ui.separator();
}

pub(super) fn show(state: &AppState, ui: &mut Ui) {
    if !state.gpu.has_shader_statistics() {
        ui.label(format!(
            "{} reports no shader statistics, since its driver lacks VK_KHR_pipeline_executable_properties. \
             `hachure compile SCENE --for DEVICE` shows those of another device.",
            state.device.name
        ));
        return;
    }
    ui.weak(
        "As the driver compiled them. After an edit, those that it changed come first, with the difference.",
    );
    ui.separator();
    // Pipelines that differ only in their fixed-function state are matched in order.
    let mut earlier = Vec::from_iter(&state.profiler.shaders_before);
    let mut shaders = Vec::from_iter(state.details.shaders.iter().enumerate().map(|(index, shader)| {
        let before = earlier.iter().position(|before| before.is_version_of(shader));
        (index, shader, before.map(|position| earlier.remove(position)))
    }));
    shaders.sort_by_key(|&(_, shader, before)| {
        let headlines = |shader: &ShaderStatistics| Headline::ALL.map(|headline| shader.headline(headline));
        before.is_none_or(|before| headlines(before) == headlines(shader))
    });
    for (index, statistics, before) in shaders {
        ui.push_id(index, |ui| shader(ui, statistics, before));
    }
}
