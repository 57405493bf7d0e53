//! The Parameters panel, generated from the parameter declarations.

use egui::{RichText, Ui};

use super::fields;
use crate::scene::{DEFINES, Declaration};
use crate::viewer::state::AppState;

fn section(declared: &Declaration) -> &str {
    if declared.is_switch {
        "switches"
    } else {
        declared.key.split_once('.').map_or("scene", |(section, _)| section)
    }
}

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    let (catalog, id) = (state.session.catalog.clone(), ui.id().with("search"));
    let mut search: String = ui.data_mut(|data| data.get_temp(id)).unwrap_or_default();
    ui.add(
        egui::TextEdit::singleline(&mut search)
            .hint_text("Search keys and their help")
            .desired_width(f32::INFINITY),
    );
    ui.data_mut(|data| data.insert_temp(id, search.clone()));
    let search = search.to_lowercase();
    let is_shown = |declared: &&Declaration| {
        // The toolbar has the time, and tables have a panel of their own.
        state.session.scene().check_applies(&declared.key).is_ok()
            && declared.key != "time"
            && declared.key != DEFINES
            && declared.fields().is_empty()
            && (declared.key.contains(&search) || declared.help.to_lowercase().contains(&search))
    };
    let mut shown = Vec::from_iter(catalog.declarations().iter().filter(is_shown));
    let is_technique = |name: &str| catalog.techniques().iter().any(|technique| technique.name == name);
    shown.sort_by_key(|declared| {
        (declared.key != "preset", !is_technique(section(declared)), section(declared))
    });
    let (preset, rest) = shown.split_at(shown.iter().take_while(|declared| declared.key == "preset").count());
    rows(state, ui, "preset", preset);
    for keys in rest.chunk_by(|a, b| section(a) == section(b)) {
        let name = section(keys[0]);
        egui::CollapsingHeader::new(RichText::new(name).strong())
            .default_open(is_technique(name))
            .open((!search.is_empty()).then_some(true))
            .show_unindented(ui, |ui| rows(state, ui, name, keys));
    }
    if DEFINES.to_lowercase().contains(&search) {
        let has_any = state.session.scene().document().defines().count() > 0;
        egui::CollapsingHeader::new(RichText::new("defines").strong())
            .default_open(has_any)
            .open((!search.is_empty()).then_some(true))
            .show_unindented(ui, |ui| defines(state, ui));
    }
}

/// The macros that are set, and a field that adds one.
fn defines(state: &mut AppState, ui: &mut Ui) {
    rows(state, ui, "defines", &Vec::from_iter(&fields::defines(state.session.scene())));
    let id = ui.id().with("new define");
    let mut text: String = ui.data_mut(|data| data.get_temp(id)).unwrap_or_default();
    let field = ui.add(egui::TextEdit::singleline(&mut text).hint_text("Add NAME=VALUE"));
    if field.lost_focus() && !text.trim().is_empty() {
        let (name, value) = text.split_once('=').unwrap_or((&text, "1"));
        state.set(&format!("defines.{}", name.trim()), value.trim().into());
        text.clear();
    }
    ui.data_mut(|data| data.insert_temp(id, text));
}

fn rows(state: &mut AppState, ui: &mut Ui, section: &str, keys: &[&Declaration]) {
    egui::Grid::new(section).num_columns(2).min_col_width(118.0).striped(true).show(ui, |ui| {
        for declared in keys {
            let (key, value) = (&declared.key, state.value(&declared.key));
            ui.label(key.split_once('.').map_or(&key[..], |(_, own)| own))
                .on_hover_text(fields::help(declared));
            ui.horizontal(|ui| {
                if let Some(changed) =
                    fields::edit(ui, declared, (&value, state.automatic_value(key)), &|choice| {
                        state.unavailable_reason(key, choice)
                    })
                {
                    state.set(key, changed);
                }
                if state.session.is_edited(key)
                    && ui.small_button("⟲").on_hover_text("Back to the scene's own").clicked()
                {
                    state.session.reset(key);
                }
            });
            ui.end_row();
        }
    });
}
