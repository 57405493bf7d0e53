//! The panel of every parameter, made from the declarations.

use egui::{RichText, Ui};

use super::desk::Desk;
use super::fields;
use crate::scene::{Choice, Declaration};

fn section(declared: &Declaration) -> &str {
    declared.key.split_once('.').map_or("scene", |(section, _)| section)
}

impl Desk {
    /// Why the device cannot draw with `choice` for `key`, if it cannot.
    pub(super) fn lacks(&self, key: &str, choice: &Choice) -> Option<String> {
        let mut needs = Vec::from_iter(choice.needs);
        let mut scene = self.session.scene().clone();
        if key == "preset" && scene.set(key, &choice.name).is_ok() {
            for (key, name) in scene.chosen(&self.device).unwrap_or_default() {
                let choices =
                    self.session.catalog.declarations().get(&key).map_or(&[][..], Declaration::choices);
                needs.extend(
                    choices.iter().filter(|choice| choice.name == name).filter_map(|choice| choice.needs),
                );
            }
        }
        needs.into_iter().find(|&feature| !self.device.has(feature)).map(|feature| format!("needs {feature}"))
    }

    pub(super) fn parameters(&mut self, ui: &mut Ui) {
        let (catalog, id) = (self.session.catalog.clone(), ui.id().with("search"));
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
            self.session.scene().heeds(&declared.key).is_ok()
                && declared.key != "time"
                && declared.fields().is_empty()
                && (declared.key.contains(&search) || declared.help.to_lowercase().contains(&search))
        };
        let mut shown = Vec::from_iter(catalog.declarations().iter().filter(is_shown));
        let is_technique = |name: &str| catalog.techniques().iter().any(|technique| technique.name == name);
        shown.sort_by_key(|declared| {
            (declared.key != "preset", !is_technique(section(declared)), section(declared))
        });
        let (preset, rest) =
            shown.split_at(shown.iter().take_while(|declared| declared.key == "preset").count());
        self.rows(ui, "preset", preset);
        for keys in rest.chunk_by(|a, b| section(a) == section(b)) {
            let name = section(keys[0]);
            egui::CollapsingHeader::new(RichText::new(name).strong())
                .default_open(is_technique(name))
                .open((!search.is_empty()).then_some(true))
                .show_unindented(ui, |ui| self.rows(ui, name, keys));
        }
    }

    fn rows(&mut self, ui: &mut Ui, section: &str, keys: &[&Declaration]) {
        egui::Grid::new(section).num_columns(2).min_col_width(118.0).striped(true).show(ui, |ui| {
            for declared in keys {
                let (key, value) = (&declared.key, self.value(&declared.key));
                ui.label(key.split_once('.').map_or(&key[..], |(_, own)| own))
                    .on_hover_text(fields::help(declared));
                ui.horizontal(|ui| {
                    if let Some(changed) =
                        fields::edit(ui, declared, &value, &|choice| self.lacks(key, choice))
                    {
                        self.set(key, changed);
                    }
                    if self.session.is_edited(key)
                        && ui.small_button("⟲").on_hover_text("Back to the scene's own").clicked()
                    {
                        self.session.reset(key);
                    }
                });
                ui.end_row();
            }
        });
    }
}
