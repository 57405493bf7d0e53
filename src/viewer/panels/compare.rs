//! The Compare panel: chooses two variants, and shows their timings and FLIP error.

use egui::Ui;

use super::fields;
use crate::harness::case::value_text;
use crate::harness::stats::{Estimate, Ratio};
use crate::harness::table::{interval, number};
use crate::scene::{Choice, Declaration};
use crate::viewer::comparison::Comparison;
use crate::viewer::state::AppState;

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    let catalog = state.session.catalog.clone();
    let is_axis = |declared: &&Declaration| {
        !declared.choices().is_empty() && state.session.scene().check_applies(&declared.key).is_ok()
    };
    let axes = Vec::from_iter(catalog.declarations().iter().filter(is_axis));
    let Some(&axis) = axes.iter().find(|axis| axis.key == state.comparison.key) else {
        return state.comparison = Comparison::default();
    };
    let left_value = value_text(&state.value(&axis.key));
    egui::Grid::new("sides").num_columns(2).show(ui, |ui| {
        ui.label("Vary");
        let keys = Vec::from_iter(axes.iter().map(|axis| Choice::new(&axis.key, &axis.help)));
        if let Some(axis) = fields::choose(ui, &keys, &axis.key, &|_| None)
            .and_then(|key| axes.iter().find(|axis| axis.key == key))
        {
            let other = axis.choices().iter().find(|choice| {
                state.value(&axis.key) != choice.name && state.unavailable_reason(&axis.key, choice).is_none()
            });
            (state.comparison.key, state.comparison.value) =
                (axis.key.clone(), other.unwrap_or(&axis.choices()[0]).name.clone());
        }
        ui.end_row();
        ui.label("Left");
        if let Some(name) = fields::choose(ui, axis.choices(), &left_value, &|choice| {
            state.unavailable_reason(&axis.key, choice)
        }) {
            state.set(&axis.key, name.into());
        }
        ui.end_row();
        ui.label("Right");
        if let Some(name) = fields::choose(ui, axis.choices(), &state.comparison.value, &|choice| {
            state.unavailable_reason(&axis.key, choice)
        }) {
            state.comparison.value = name;
        }
        ui.end_row();
        ui.label("Show");
        ui.horizontal(|ui| {
            ui.selectable_value(&mut state.comparison.shows_error_map, false, "A wipe");
            ui.selectable_value(&mut state.comparison.shows_error_map, true, "The error map");
        });
    });
    ui.separator();
    if let Some(errors) = state.rendered.as_ref().and_then(|rendered| rendered.errors.as_ref()) {
        ui.label(format!("Mean FLIP error: {:.4}. Black is none, and yellow the most.", errors.mean));
    }
    let (rounds, other) = (&state.comparison.rounds, &state.comparison.value);
    let (left, right): (Vec<f64>, Vec<f64>) =
        rounds.iter().map(|round| (round.left_ms, round.right_ms)).unzip();
    if let (Some(left), Some(right), Some(ratio)) = (
        Estimate::of(&left),
        Estimate::of(&right),
        Ratio::paired(right.iter().copied().zip(left.iter().copied())),
    ) {
        ui.heading(format!("{left_value}: {}", ratio.verdict().word()));
        ui.label(format!(
            "{} as fast as {other}, over {} rounds",
            interval(ratio.estimate, "×"),
            rounds.len()
        ));
        ui.label(format!("{left_value}: {} ms\n{other}: {} ms", number(left.median), number(right.median)));
    }
    ui.checkbox(&mut state.profiler.is_paused, "Stop timing");
    ui.weak("Each round times a burst of both, in random order. The window shares the device, so publish what `bench` measures: Ctrl+B copies the command.");
}
