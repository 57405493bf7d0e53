//! Two variants side by side, timed in turns.

use std::collections::VecDeque;

use egui::Ui;

use super::desk::Desk;
use super::fields;
use crate::gpu::BurstTiming;
use crate::harness::case::plain;
use crate::harness::stats::{Estimate, Ratio};
use crate::harness::table::{interval, number};
use crate::render::Scene;
use crate::scene::{Choice, Declaration};

/// The latest rounds that count.
const ROUNDS: usize = 300;

pub(super) struct Comparison {
    /// The key in which the right side differs, and its value there.
    pub key: String,
    pub value: String,
    pub shows_errors: bool,
    /// Where the right side begins, as a share of the width.
    pub wipe: f32,
    rounds: VecDeque<(f64, f64)>,
}

impl Default for Comparison {
    fn default() -> Self {
        Self {
            key: "preset".to_owned(),
            value: "paper".to_owned(),
            shows_errors: false,
            wipe: 0.5,
            rounds: VecDeque::new(),
        }
    }
}

impl Comparison {
    /// The right side; `None` if `scene` has no use for the key.
    pub fn rival(&self, scene: &Scene) -> Option<Scene> {
        let mut rival = scene.clone();
        rival.set(&self.key, &self.value).ok().map(|()| rival)
    }

    pub fn forget(&mut self) {
        self.rounds.clear();
    }

    /// As in a benchmark, a round in which a shader was compiled does not count.
    pub fn add(&mut self, timings: &[BurstTiming]) {
        if let [left, right] = timings
            && !left.spoiled
            && !right.spoiled
        {
            self.rounds.push_front((left.interval_ms, right.interval_ms));
            self.rounds.truncate(ROUNDS);
        }
    }
}

impl Desk {
    pub(super) fn compare(&mut self, ui: &mut Ui) {
        let catalog = self.session.catalog.clone();
        let is_axis = |declared: &&Declaration| {
            !declared.choices().is_empty() && self.session.scene().heeds(&declared.key).is_ok()
        };
        let axes = Vec::from_iter(catalog.declarations().iter().filter(is_axis));
        let Some(&axis) = axes.iter().find(|axis| axis.key == self.comparison.key) else {
            return self.comparison = Comparison::default();
        };
        let own = plain(&self.value(&axis.key));
        egui::Grid::new("sides").num_columns(2).show(ui, |ui| {
            ui.label("Vary");
            let keys = Vec::from_iter(axes.iter().map(|axis| Choice::new(&axis.key, &axis.help)));
            if let Some(axis) = fields::choose(ui, &keys, &axis.key, &|_| None)
                .and_then(|key| axes.iter().find(|axis| axis.key == key))
            {
                let other = axis.choices().iter().find(|choice| {
                    self.value(&axis.key) != choice.name && self.lacks(&axis.key, choice).is_none()
                });
                (self.comparison.key, self.comparison.value) =
                    (axis.key.clone(), other.unwrap_or(&axis.choices()[0]).name.clone());
            }
            ui.end_row();
            ui.label("Left");
            if let Some(name) =
                fields::choose(ui, axis.choices(), &own, &|choice| self.lacks(&axis.key, choice))
            {
                self.set(&axis.key, name.into());
            }
            ui.end_row();
            ui.label("Right");
            if let Some(name) = fields::choose(ui, axis.choices(), &self.comparison.value, &|choice| {
                self.lacks(&axis.key, choice)
            }) {
                self.comparison.value = name;
            }
            ui.end_row();
            ui.label("Show");
            ui.horizontal(|ui| {
                ui.selectable_value(&mut self.comparison.shows_errors, false, "A wipe");
                ui.selectable_value(&mut self.comparison.shows_errors, true, "The error map");
            });
        });
        ui.separator();
        if let Some((_, mean)) = self.drawn.as_ref().and_then(|drawn| drawn.errors.as_ref()) {
            ui.label(format!("Mean FLIP error: {mean:.4}. Black is none, and yellow the most."));
        }
        let (rounds, other) = (&self.comparison.rounds, &self.comparison.value);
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
        ui.checkbox(&mut self.profiler.is_paused, "Stop timing");
        ui.weak("Each round times a burst of both, in random order. The window shares the device, so publish what `bench` measures: Ctrl+B copies the command.");
    }
}
