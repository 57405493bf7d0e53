//! Edits hatch patterns layer by layer, and their bindings. A pattern of the library is copied into the scene at its
//! first change.

use egui::Ui;
use serde_json::{Value, json};

use super::fields;
use crate::scene::{Choice, Declaration};
use crate::technique::patterns::library;
use crate::viewer::state::{AppState, Departure};

const KEYS: [&str; 3] = ["patterns.layers", "patterns.definitions", "patterns.bindings"];

fn name(table: &Value) -> &str {
    table["name"].as_str().unwrap_or_default()
}

fn choose_by_name<'a>(ui: &mut Ui, tables: impl Iterator<Item = &'a Value>, current: &str) -> Option<String> {
    let names = indexmap::IndexSet::<&str>::from_iter(tables.map(name));
    fields::choose(ui, &Vec::from_iter(names.into_iter().map(|name| Choice::new(name, ""))), current, &|_| {
        None
    })
}

/// Shows the fields of `table` for which `is_shown` is true, and returns whether one was changed.
fn edit_table(
    ui: &mut Ui,
    declared: &Declaration,
    table: &mut Value,
    is_shown: impl Fn(&Declaration) -> bool,
) -> bool {
    let mut is_changed = false;
    egui::Grid::new("table").num_columns(2).min_col_width(90.0).show(ui, |ui| {
        for field in declared.fields().iter().filter(|field| is_shown(field)) {
            ui.label(&field.key).on_hover_text(fields::help(field));
            let value = table.get(&field.key).unwrap_or(&field.default).clone();
            if let Some(changed) =
                ui.horizontal(|ui| fields::edit(ui, field, (&value, None), &|_| None)).inner
            {
                (table[&field.key], is_changed) = (changed, true);
            }
            ui.end_row();
        }
    });
    is_changed
}

fn scene_tables(state: &AppState, key: &str) -> Vec<Value> {
    state.value(key).as_array().cloned().unwrap_or_default()
}

/// Puts `table` into the scene's list `key`, in place of the one with its name.
fn store_table(state: &mut AppState, key: &str, table: Value) {
    let mut tables = scene_tables(state, key);
    tables.retain(|current| name(current) != name(&table));
    tables.push(table);
    state.set(key, tables.into());
}

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    let catalog = state.session.catalog.clone();
    let ([Ok(layer_declaration), Ok(pattern_declaration), Ok(binding_declaration)], true) =
        (KEYS.map(|key| catalog.declarations().get(key)), state.uses("patterns"))
    else {
        ui.label("This scene has no hatch patterns.");
        if ui.button("Open one that has").clicked() {
            state.depart(Departure::Open("patterns".to_owned()));
        }
        return;
    };
    let [layers, patterns] =
        [0, 1].map(|list| [scene_tables(state, KEYS[list]), library()[list].clone()].concat());
    let (id, bindings) = (ui.id().with("pattern"), scene_tables(state, KEYS[2]));
    let first =
        bindings.first().and_then(|binding| binding["pattern"].as_str()).unwrap_or("granite").to_owned();
    let mut current: String = ui.data_mut(|data| data.get_temp(id)).unwrap_or(first);
    ui.horizontal(|ui| {
        ui.strong("Pattern");
        current = choose_by_name(ui, patterns.iter(), &current).unwrap_or(current.clone());
        if ui.button("New").clicked() {
            current = unused_name("pattern", &patterns);
            store_table(state, KEYS[1], json!({ "name": current, "layers": ["rising"] }));
        }
        if KEYS.iter().any(|key| state.session.is_edited(key)) && ui.button("Undo all edits").clicked() {
            KEYS.iter().for_each(|key| state.session.reset(key));
        }
    });
    ui.data_mut(|data| data.insert_temp(id, current.clone()));
    if let Some(mut pattern) = patterns.iter().find(|pattern| name(pattern) == current).cloned() {
        let is_changed = edit_table(ui, pattern_declaration, &mut pattern, |field| {
            !["name", "layers"].contains(&&*field.key)
        });
        let before = pattern["layers"].as_array().cloned().unwrap_or_default();
        pattern["layers"] = edit_layers(state, ui, layer_declaration, &layers, before.clone()).into();
        if is_changed || pattern["layers"].as_array() != Some(&before) {
            store_table(state, KEYS[1], pattern);
        }
    }
    ui.separator();
    edit_bindings(state, ui, binding_declaration, &patterns, &current);
}

/// Shows a pattern's layers, and returns their `names` after the user's edits.
fn edit_layers(
    state: &mut AppState,
    ui: &mut Ui,
    declared: &Declaration,
    known: &[Value],
    mut names: Vec<Value>,
) -> Vec<Value> {
    for (index, current) in names.clone().iter().enumerate() {
        let Some(mut layer) = known.iter().find(|layer| *current == name(layer)).cloned() else { continue };
        let header = egui::CollapsingHeader::new(format!("Layer {}: {}", index + 1, name(&layer)));
        header.id_salt(("layer", index)).default_open(index == 0).show(ui, |ui| {
            let kind = layer["kind"].as_str().unwrap_or("hatch").to_owned();
            if edit_table(ui, declared, &mut layer, |field| {
                field.key != "name" && field.hints.applies_to(&kind)
            }) {
                store_table(state, KEYS[0], layer);
            }
            ui.horizontal(|ui| {
                if ui.add_enabled(index > 0, egui::Button::new("Earlier")).clicked() {
                    names.swap(index, index - 1);
                }
                if ui.button("Remove").clicked() {
                    names.remove(index);
                }
            });
        });
    }
    ui.horizontal(|ui| {
        if ui.button("Add a new layer").clicked() {
            let fresh = unused_name("layer", known);
            store_table(state, KEYS[0], json!({ "name": fresh, "angle": 90 }));
            names.push(fresh.into());
        }
        names.extend(choose_by_name(ui, known.iter(), "or share one").map(Value::from));
    });
    names
}

fn edit_bindings(state: &mut AppState, ui: &mut Ui, declared: &Declaration, patterns: &[Value], shown: &str) {
    let before = scene_tables(state, KEYS[2]);
    let (mut bindings, mut removed) = (before.clone(), None);
    ui.strong("Bindings").on_hover_text(&declared.help);
    for (index, binding) in bindings.iter_mut().enumerate() {
        let pattern = binding["pattern"].as_str().unwrap_or_default().to_owned();
        let selects = ["values", "ids", "range"]
            .iter()
            .find_map(|key| binding.get(key))
            .map_or("all".to_owned(), Value::to_string);
        let header =
            egui::CollapsingHeader::new(format!("{}: {pattern}", selects.replace(['[', ']', '"'], "")));
        header.id_salt(("binding", index)).show(ui, |ui| {
            choose_by_name(ui, patterns.iter(), &pattern)
                .into_iter()
                .for_each(|chosen| binding["pattern"] = chosen.into());
            edit_table(ui, declared, binding, |field| field.key != "pattern");
            removed = removed.or(ui.button("Remove").clicked().then_some(index));
        });
    }
    removed.into_iter().for_each(|index| _ = bindings.remove(index));
    bindings.extend(ui.button(format!("Bind {shown}")).clicked().then(|| json!({ "pattern": shown })));
    if bindings != before {
        state.set(KEYS[2], bindings.into());
    }
}

fn unused_name(stem: &str, tables: &[Value]) -> String {
    (1..)
        .map(|number| format!("{stem}-{number}"))
        .find(|fresh| tables.iter().all(|table| name(table) != fresh))
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use crate::render::Catalog;

    #[test]
    fn a_layer_shows_only_the_fields_of_its_kind() {
        let catalog = Catalog::default();
        let fields = catalog.declarations().get("patterns.layers").unwrap().fields();
        let shown_for = |key: &str| {
            let field = fields.iter().find(|field| field.key == key).unwrap();
            ["hatch", "glyph", "noise"].map(|kind| field.hints.applies_to(kind))
        };
        assert_eq!(
            ["plane", "stipple", "jitter", "seed"].map(shown_for),
            [[true; 3], [true, false, false], [false, true, false], [false, true, true]]
        );
    }
}
