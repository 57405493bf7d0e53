//! Widgets that edit a parameter of any declared kind.

use egui::{DragValue, Slider, SliderClamping, Ui};
use serde_json::{Value, json};

use crate::scene::{Choice, Color, Declaration, Kind};
use crate::viewer::session::setting_text;

/// Returns why a choice is unavailable, or `None` if it is available.
pub(super) type UnavailableReason<'a> = &'a dyn Fn(&Choice) -> Option<String>;

/// A declaration for each macro that `scene` defines.
pub(super) fn defines(scene: &crate::render::Scene) -> Vec<Declaration> {
    let declare = |key: &str| {
        Some(Declaration { key: key.to_owned(), ..scene.catalog().declarations().get(key).ok()?.clone() })
    };
    scene.document().defines().filter_map(declare).collect()
}

/// A parameter's tooltip: its help, the values that it takes, and its default.
pub(super) fn help(declared: &Declaration) -> String {
    format!(
        "{}\n\n{}\nTakes {}. The default is {}.",
        declared.help,
        declared.key,
        declared.kind,
        setting_text(declared, &declared.default)
    )
}

/// Shows `value`, and returns what the user changed it to. `in_use` is what `auto` stands for, if that is known.
pub(super) fn edit(
    ui: &mut Ui,
    declared: &Declaration,
    (value, in_use): (&Value, Option<&Value>),
    unavailable_reason: UnavailableReason<'_>,
) -> Option<Value> {
    ui.push_id(&declared.key, |ui| {
        let first =
            in_use.map(shortened).or_else(|| starting_value(&declared.kind)).filter(|_| declared.optional);
        let mut is_automatic = value.is_null();
        let changed = match &first {
            Some(first) if is_automatic && in_use.is_some() => {
                let greyed = |ui: &mut Ui| widget(ui, declared, &declared.kind, first, unavailable_reason);
                ui.add_enabled_ui(false, greyed);
                None
            }
            Some(_) if is_automatic => None,
            _ => widget(ui, declared, &declared.kind, value, unavailable_reason),
        };
        match first {
            Some(first) if ui.checkbox(&mut is_automatic, "auto").changed() => {
                Some(if is_automatic { Value::Null } else { first })
            }
            _ => changed,
        }
    })
    .inner
}

/// `value` without the digits that widening a 32-bit float adds.
fn shortened(value: &Value) -> Value {
    let narrow = value.as_f64().filter(|&number| value.is_f64() && f64::from(number as f32) == number);
    narrow
        .and_then(|number| (number as f32).to_string().parse::<f64>().ok())
        .map_or(value.clone(), Value::from)
}

/// What a parameter with no value in use starts from when the user unchecks `auto`. Text fields need none.
fn starting_value(kind: &Kind) -> Option<Value> {
    match kind {
        Kind::Integer { min, max } => {
            Some((if *max > 1000.0 { 256f64 } else { 2.0 }.clamp(*min, *max) as i64).into())
        }
        Kind::Number { min, max } => Some(if *max <= 1.0 { 0.5f64 } else { 1.0 }.clamp(*min, *max).into()),
        Kind::Choice { choices } => Some(choices.first()?.name.as_str().into()),
        Kind::Color => Some("#303030".into()),
        Kind::List { item, len: Some(len) } if matches!(**item, Kind::List { .. }) => {
            Some(json!([[1, 0, 0], [0, 1, 0]][..*len]))
        }
        Kind::List { len: Some(len), .. } => Some(vec![0.5; *len].into()),
        _ => None,
    }
}

fn widget(
    ui: &mut Ui,
    declared: &Declaration,
    kind: &Kind,
    value: &Value,
    unavailable_reason: UnavailableReason<'_>,
) -> Option<Value> {
    match kind {
        Kind::Bool => {
            let mut flag = value == true;
            ui.checkbox(&mut flag, "").changed().then(|| flag.into())
        }
        Kind::Integer { min, max } | Kind::Number { min, max } => number(
            ui,
            value,
            [*min, *max],
            matches!(kind, Kind::Integer { .. }),
            std::ptr::eq(kind, &declared.kind),
        ),
        Kind::Choice { choices } => {
            choose(ui, choices, value.as_str().unwrap_or_default(), unavailable_reason).map(Value::from)
        }
        Kind::Color => {
            let Color(mut bytes) = value.as_str()?.parse().ok()?;
            ui.color_edit_button_srgb(&mut bytes).changed().then(|| Color(bytes).to_string().into())
        }
        Kind::List { item, len: Some(_) } => {
            let mut items = value.as_array()?.clone();
            let current = |current: &mut Value| {
                widget(ui, declared, item, current, unavailable_reason).map(|changed| *current = changed)
            };
            (items.iter_mut().filter_map(current).count() > 0).then(|| items.into())
        }
        Kind::List { item, .. } if let Kind::Choice { choices } = &**item => {
            let (mut names, mut changed) = (value.as_array()?.clone(), false);
            ui.menu_button(setting_text(declared, value).replace(['[', ']', '"'], ""), |ui| {
                for choice in choices {
                    let mut is_on = names.iter().any(|name| *name == choice.name);
                    if ui.checkbox(&mut is_on, &choice.name).on_hover_text(&choice.help).changed() {
                        names.retain(|name| *name != choice.name);
                        names.extend(is_on.then(|| choice.name.as_str().into()));
                        changed = true;
                    }
                }
            });
            changed.then(|| names.into())
        }
        _ => {
            let shown = if value.is_null() { String::new() } else { setting_text(declared, value) };
            let text = text_field(ui, shown, if declared.optional { "auto" } else { "" })?;
            Some(if text.is_empty() && declared.optional { Value::Null } else { kind.parse(&text) })
        }
    }
}

/// A slider if the range is small and the row `has_room`, and otherwise a drag value.
fn number(
    ui: &mut Ui,
    value: &Value,
    [min, max]: [f64; 2],
    is_integer: bool,
    has_room: bool,
) -> Option<Value> {
    let mut number = value.as_f64()?;
    let response = if has_room && max - min <= 1000.0 {
        let slider = Slider::new(&mut number, min..=max).clamping(SliderClamping::Edits);
        let slider = slider.logarithmic(min >= 0.0 && max >= 50.0 * min.max(0.5)).smallest_positive(0.01);
        ui.add(if is_integer { slider.integer() } else { slider })
    } else {
        let speed = if is_integer { 0.25 } else { (number.abs() / 200.0).max(0.005) };
        let drag = DragValue::new(&mut number)
            .range(min..=max)
            .clamp_existing_to_range(false)
            .speed(speed)
            .update_while_editing(false);
        ui.add(if is_integer { drag.fixed_decimals(0) } else { drag })
    };
    (response.changed() && Some(number) != value.as_f64())
        .then(|| if is_integer { (number.round() as i64).into() } else { number.into() })
}

/// A combo box. Choices that the device lacks are disabled and show the reason.
pub(super) fn choose(
    ui: &mut Ui,
    choices: &[Choice],
    current: &str,
    unavailable_reason: UnavailableReason<'_>,
) -> Option<String> {
    let mut chosen = None;
    egui::ComboBox::from_id_salt(ui.next_auto_id()).selected_text(current).height(420.0).show_ui(ui, |ui| {
        for choice in choices {
            let reason = unavailable_reason(choice);
            let label =
                reason.as_ref().map_or(choice.name.clone(), |reason| format!("{} ({reason})", choice.name));
            let button =
                ui.add_enabled(reason.is_none(), egui::Button::selectable(choice.is_called(current), label));
            if if choice.help.is_empty() { button } else { button.on_hover_text(&choice.help) }.clicked() {
                chosen = Some(choice.name.clone());
            }
        }
    });
    chosen
}

/// A text field whose change is applied when it loses focus.
fn text_field(ui: &mut Ui, shown: String, hint: &str) -> Option<String> {
    let id = ui.next_auto_id().with("line");
    let mut text = ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_else(|| shown.clone());
    let response = ui.add(egui::TextEdit::singleline(&mut text).id(id).hint_text(hint).desired_width(170.0));
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, text.clone()));
    }
    (response.lost_focus() && text != shown).then_some(text)
}
