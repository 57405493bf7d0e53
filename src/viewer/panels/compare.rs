//! The Compare panel: chooses two variants, and shows their timings and FLIP error.

use egui::Ui;

use super::fields;
use crate::harness::case::plain;
use crate::harness::stats::{Estimate, Ratio};
use crate::harness::table::{interval, number};
use crate::scene::{Choice, Declaration};
use crate::viewer::comparison::Comparison;
use crate::viewer::desk::Desk;

pub(super) fn show(state: &mut Desk, ui: &mut Ui) {
    let catalog = state.session.catalog.clone();
    let is_axis = |declared: &&Declaration| {
        !declared.choices().is_empty() && state.session.scene().heeds(&declared.key).is_ok()
    };
    let axes = Vec::from_iter(catalog.declarations().iter().filter(is_axis));
    let Some(&axis) = axes.iter().find(|axis| axis.key == state.comparison.key) else {
        return state.comparison = Comparison::default();
    };
    let own = plain(&state.value(&axis.key));
    egui::Grid::new("sides").num_columns(2).show(ui, |ui| {
        ui.label("Vary");
        let keys = Vec::from_iter(axes.iter().map(|axis| Choice::new(&axis.key, &axis.help)));
        if let Some(axis) = fields::choose(ui, &keys, &axis.key, &|_| None)
            .and_then(|key| axes.iter().find(|axis| axis.key == key))
        {
            let other = axis.choices().iter().find(|choice| {
                state.value(&axis.key) != choice.name && state.lacks(&axis.key, choice).is_none()
            });
            (state.comparison.key, state.comparison.value) =
                (axis.key.clone(), other.unwrap_or(&axis.choices()[0]).name.clone());
        }
        ui.end_row();
        ui.label("Left");
        if let Some(name) = fields::choose(ui, axis.choices(), &own, &|choice| state.lacks(&axis.key, choice))
        {
            state.set(&axis.key, name.into());
        }
        ui.end_row();
        ui.label("Right");
        if let Some(name) = fields::choose(ui, axis.choices(), &state.comparison.value, &|choice| {
            state.lacks(&axis.key, choice)
        }) {
            state.comparison.value = name;
        }
        ui.end_row();
        ui.label("Show");
        ui.horizontal(|ui| {
            ui.selectable_value(&mut state.comparison.shows_errors, false, "A wipe");
            ui.selectable_value(&mut state.comparison.shows_errors, true, "The error map");
        });
    });
    ui.separator();
    if let Some((_, mean)) = state.drawn.as_ref().and_then(|drawn| drawn.errors.as_ref()) {
        ui.label(format!("Mean FLIP error: {mean:.4}. Black is none, and yellow the most."));
    }
    let (rounds, other) = (&state.comparison.rounds, &state.comparison.value);
    let (left, right): (Vec<f64>, Vec<f64>) = rounds.iter().copied().unzip();
    if let (Some(left), Some(right), Some(ratio)) = (
        Estimate::of(&left),
        Estimate::of(&right),
        Ratio::paired(right.iter().copied().zip(left.iter().copied())),
    ) {
        ui.heading(format!("{own}: {}", ratio.verdict().word()));
        ui.label(format!(
            "{} as fast as {other}, over {} rounds",
            interval(ratio.estimate, "×"),
            rounds.len()
        ));
        ui.label(format!("{own}: {} ms\n{other}: {} ms", number(left.median), number(right.median)));
    }
    ui.checkbox(&mut state.profiler.is_paused, "Stop timing");
    ui.weak("Each round times a burst of both, in random order. The window shares the device, so publish what `bench` measures: Ctrl+B copies the command.");
}
