//! The Compare panel: chooses two values of a key, and shows their timings.

use egui::{PopupCloseBehavior, Ui};

use super::fields;
use crate::harness::judge::stats::compare_rounds;
use crate::harness::present::text::{interval, number};
use crate::scene::value_text;
use crate::viewer::state::AppState;
use crate::words::name_of;

/// A list of the scene's keys, with a search field.
fn choose_key(state: &mut AppState, ui: &mut Ui) {
    let (scene, comparison, id) = (state.session.scene(), &mut state.comparison, ui.id().with("search"));
    let list = egui::ComboBox::from_id_salt("key").selected_text(&comparison.key).height(420.0);
    list.close_behavior(PopupCloseBehavior::CloseOnClickOutside).show_ui(ui, |ui| {
        ui.set_min_size(egui::vec2(220.0, 400.0));
        let mut search: String = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_default();
        ui.add(egui::TextEdit::singleline(&mut search).hint_text("Search")).request_focus();
        let keys = scene.catalog().declarations().iter().filter(|it| scene.check_applies(&it.key).is_ok());
        let defines = fields::defines(scene);
        let keys = keys.filter(|it| it.key != crate::scene::DEFINES).chain(&defines);
        for declared in Vec::from_iter(keys.filter(|declared| declared.key.contains(&search))) {
            let button = ui.selectable_label(declared.key == comparison.key, &declared.key);
            if button.on_hover_text(&declared.help).clicked() {
                comparison.chosen_key = Some(declared.key.clone());
                search.clear();
                ui.close();
            }
        }
        ui.data_mut(|data| data.insert_temp(id, search));
    });
}

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    state.update_comparison();
    let catalog = state.session.catalog.clone();
    let Ok(declared) = catalog.declarations().get(&state.comparison.key) else { return };
    let key = &state.comparison.key.clone();
    egui::Grid::new("sides").num_columns(2).show(ui, |ui| {
        ui.label("Vary");
        choose_key(state, ui);
        ui.end_row();
        for (side, value) in
            [("Left", state.comparison.left.clone()), ("Right", state.comparison.right.clone())]
        {
            ui.label(side);
            let reason = |choice: &_| state.unavailable_reason(key, choice);
            let edit =
                |ui: &mut Ui| fields::edit(ui, declared, (&value, state.automatic_value(key)), &reason);
            match ui.push_id(side, |ui| ui.horizontal(edit).inner).inner {
                Some(changed) if side == "Left" => state.set(key, changed),
                Some(changed) => state.comparison.right = changed,
                None => {}
            }
            ui.end_row();
        }
        ui.label("Show");
        ui.horizontal(|ui| {
            ui.selectable_value(&mut state.comparison.shows_error_map, false, "A wipe");
            ui.selectable_value(&mut state.comparison.shows_error_map, true, "The error map");
        });
    });
    ui.separator();
    let [left_value, other] = [&state.comparison.left, &state.comparison.right].map(value_text);
    if let Err(error) = state.comparison.right_scene(state.session.scene()) {
        ui.colored_label(ui.visuals().error_fg_color, error.to_string());
    } else if left_value == other {
        ui.colored_label(ui.visuals().warn_fg_color, "Both sides are the same.");
    } else if key == "size" && state.comparison.shows_error_map {
        ui.colored_label(ui.visuals().warn_fg_color, "Pictures of two sizes have no error map.");
    }
    let rounds = Vec::from_iter(state.comparison.rounds.iter().map(|round| [round.left_ms, round.right_ms]));
    if let Some(([left, right], speedup, verdict)) = compare_rounds(&rounds) {
        ui.heading(format!("{left_value}: {}", name_of(verdict)));
        ui.label(format!("{} as fast as {other}, over {} rounds", interval(speedup, "×"), rounds.len()));
        ui.label(format!("{left_value}: {} ms\n{other}: {} ms", number(left), number(right)));
    }
    ui.checkbox(&mut state.profiler.is_paused, "Stop timing");
    ui.weak("Each round times a burst of both, in random order. The window shares the device, so publish what `bench` measures: Ctrl+B copies the command.");
}
