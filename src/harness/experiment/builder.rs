//! Finds or adds the cases that an experiment's tables, claims and pictures need.

use std::path::Path;

use anyhow::Result;
use serde_json::{Map, Value};
use toml::Spanned;

use super::Experiment;
use super::format::{self, Keys, Variation};
use crate::files;
use crate::harness::case::{self, Case};
use crate::harness::experiment_record::{
    Axis, CasePair, Claim, Comparison, Figure, Measure, Showcase, Table, Unit,
};
use crate::harness::plan::Plan;
use crate::render::{Catalog, Scene};

/// The number of frames that are sampled for a claim on the slowest 1%, whatever the budget.
const TAIL_FRAMES: usize = 200;

pub(super) struct Builder<'a> {
    pub experiment: &'a Experiment,
    pub catalog: &'a Catalog,
    pub plan: &'a mut Plan,
    pub original: &'a Keys,
    pub overrides: &'a [(String, String)],
}

fn flatten(prefix: &str, table: &toml::Table, into: &mut Map<String, Value>) {
    for (name, value) in table {
        match value {
            toml::Value::Table(inner) => flatten(&format!("{prefix}{name}."), inner, into),
            toml::Value::Float(number) if !number.is_finite() => {
                drop(into.insert(format!("{prefix}{name}"), number.to_string().into()))
            }
            value => {
                drop(into.insert(format!("{prefix}{name}"), serde_json::to_value(value).unwrap_or_default()))
            }
        }
    }
}

impl Builder<'_> {
    pub fn table(&mut self, table: &format::Table) -> Result<Table> {
        let (values, source) = (table.published.get_ref(), &self.experiment.source);
        let (rows, columns) = (table.rows.len(), table.columns.len());
        if rows * columns == 0 || values.len() != rows || values.iter().any(|row| row.len() != columns) {
            return Err(source.error(
                table.published.span(),
                format!("`published` must be {rows} rows of {columns} figures, and not empty"),
            ));
        }
        let is_valid = |(low, high): (f64, Option<f64>)| {
            low.is_finite() && low > 0.0 && high.is_none_or(|high| high.is_finite() && high > low)
        };
        if !values.iter().flatten().all(|value| is_valid(value.ends())) {
            return Err(source.error(
                table.published.span(),
                "every published figure must be a number above 0, or a rising range of them",
            ));
        }
        if self.experiment.file.tables.iter().filter(|other| other.name == table.name).count() > 1 {
            return Err(source.error(table.name.span(), "two tables have this name"));
        }
        if (table.unit == Unit::Ratio) != table.against.is_some() {
            return Err(source.error(table.name.span(), "`unit = \"ratio\"` and `against` need each other"));
        }
        let mut figures = Vec::new();
        for (row, values) in table.rows.iter().zip(values) {
            let figure = |(column, value): (_, &format::Published)| {
                let (value, up_to) = value.ends();
                let against =
                    table.against.as_ref().map(|against| self.case_pair(&[row, against])).transpose()?;
                Ok(Figure { value, up_to, against, case_pair: self.case_pair(&[row, column])? })
            };
            figures.push(table.columns.iter().zip(values).map(figure).collect::<Result<_>>()?);
        }
        let axis = |heading: &String, lines: &[Variation]| Axis {
            heading: heading.clone(),
            labels: lines.iter().map(label).collect(),
        };
        Ok(Table {
            name: table.name.get_ref().clone(),
            caption: table.caption.clone(),
            unit: table.unit,
            rows: axis(&table.row_heading, &table.rows),
            columns: axis(&table.column_heading, &table.columns),
            figures,
        })
    }

    pub fn claim(&mut self, claim: &format::Claim) -> Result<Claim> {
        let format::Claim { at_least, at_most, .. } = *claim;
        let bounds: Vec<f64> = at_least.into_iter().chain(at_most).collect();
        // A tail is measured on each item alone.
        let span = if claim.measure == Measure::Tail { 1 } else { 2 };
        if bounds.is_empty() != claim.tabulate
            || !bounds.is_sorted()
            || !bounds.iter().all(|bound| bound.is_finite() && *bound > 0.0)
            || claim.series.len() < span
        {
            let message = "a claim needs a `series` of two or more (one for a tail), and `at_least`, `at_most` or both, above 0 and in that order, or else `tabulate = true`";
            return Err(self.experiment.source.error(claim.statement.span(), message));
        }
        if (claim.measure == Measure::TechniqueMetric) != claim.metric.is_some() {
            let message = "`measure = \"reading\"` and `reading` need each other";
            return Err(self.experiment.source.error(claim.statement.span(), message));
        }
        let (plain, mut comparisons) = ([Variation::default()], Vec::new());
        for at in if claim.at.is_empty() { &plain[..] } else { &claim.at } {
            for pair in claim.series.windows(span) {
                let place = if claim.at.is_empty() { String::new() } else { format!(", at {}", label(at)) };
                let label = Vec::from_iter(pair.iter().map(label)).join(" → ") + &place;
                comparisons.push(Comparison {
                    label,
                    from: self.case_pair(&[at, &pair[0]])?,
                    to: self.case_pair(&[at, &pair[span - 1]])?,
                });
            }
        }
        if claim.measure == Measure::Tail {
            for index in comparisons.iter().filter_map(|comparison| comparison.to.cases).flatten() {
                self.plan.entries[index].tail_frames = TAIL_FRAMES;
            }
        }
        if claim.measure.needs_pictures() {
            comparisons
                .iter()
                .flat_map(|comparison| [&comparison.from, &comparison.to])
                .for_each(|case_pair| self.show(case_pair));
        }
        Ok(Claim {
            statement: claim.statement.get_ref().clone(),
            test: claim.test.clone(),
            measure: claim.measure,
            metric: claim.metric.clone(),
            at_least,
            at_most,
            comparisons,
        })
    }

    pub fn showcase(&mut self, picture: &Variation) -> Result<Showcase> {
        let case_pair = self.case_pair(&[picture])?;
        self.show(&case_pair);
        Ok(Showcase { caption: label(picture), case_pair })
    }

    /// Marks its pictures to be stored at full size.
    fn show(&mut self, case_pair: &CasePair) {
        case_pair.cases.into_iter().flatten().for_each(|index| self.plan.entries[index].shown = true);
    }

    /// Finds or adds the cases for the experiment's settings under `variations`, of which later ones win.
    fn case_pair(&mut self, variations: &[&Variation]) -> Result<CasePair> {
        let file = &self.experiment.file;
        let mut scene = self.open(
            variations.iter().rev().find_map(|variation| variation.scene.as_ref()).unwrap_or(&file.scene),
        )?;
        self.apply(&mut scene, &file.set)?;
        self.apply(&mut scene, self.original)?;
        let mut params = Map::new();
        for variation in variations {
            params.extend(self.apply(&mut scene, &variation.set)?);
        }
        // Checked in a full run too, so that a mistake in them shows either way.
        let mut quick = scene.clone();
        let mut changes = self.apply(&mut quick, &file.quick.set)?;
        if self.plan.quick && quick.document() != scene.document() {
            scene = quick;
        } else {
            changes.clear();
        }
        for (key, value) in self.overrides {
            scene.set(key, value)?;
            changes.insert(key.clone(), value.as_str().into());
        }
        let changed = (!changes.is_empty()).then(|| case::label(&changes));

        let stage = variations.iter().rev().find_map(|variation| variation.stage.clone());
        let recompute =
            variations.iter().rev().find_map(|variation| variation.recompute).unwrap_or(file.recompute);
        if self.plan.quick && variations.iter().any(|variation| variation.quick == Some(false)) {
            return Ok(CasePair { cases: None, stage, changed: None });
        }
        let first = self.plan.entries.len();
        for preset in ["paper", "tuned"] {
            scene.set("preset", preset)?;
            params.insert("preset".to_owned(), preset.into());
            let experiment = Some(self.experiment.name.clone());
            let case = Case {
                experiment,
                scene: scene.name().to_owned(),
                params: params.clone(),
                recompute,
                family: first / 2,
                ..Case::default()
            };
            self.plan.add(scene.clone(), case, false)?;
        }
        let (earlier, [new, _]) = self.plan.entries.split_last_chunk().expect("two cases were just added");
        let same = earlier.iter().position(|entry| {
            entry.scene.document() == new.scene.document()
                && entry.case.recompute == recompute
                && entry.case.experiment == new.case.experiment
        });
        self.plan.entries.truncate(if same.is_some() { first } else { first + 2 });
        Ok(CasePair { cases: Some([0, 1].map(|preset| same.unwrap_or(first) + preset)), stage, changed })
    }

    fn open(&self, name: &Spanned<String>) -> Result<Scene> {
        let source = &self.experiment.source;
        let is_file = files::extension(Path::new(name.get_ref())) == "toml";
        let path = if is_file {
            source.folder.join(name.get_ref()).to_string_lossy().into_owned()
        } else {
            name.get_ref().clone()
        };
        self.catalog.open(&path, &[]).map_err(|error| source.error(name.span(), format!("{error:#}")))
    }

    /// Sets `keys` and returns them, flattened.
    fn apply(&self, scene: &mut Scene, keys: &Keys) -> Result<Map<String, Value>> {
        let (source, mut flat) = (&self.experiment.source, Map::new());
        let Some(keys) = keys else { return Ok(flat) };
        flatten("", keys.get_ref(), &mut flat);
        for (key, value) in &flat {
            if key == "preset" {
                return Err(
                    source.error(keys.span(), "an experiment runs both presets, so it cannot set `preset`")
                );
            }
            scene.set_from(&source.folder, key, value).map_err(|error| source.error(keys.span(), error))?;
        }
        Ok(flat)
    }
}

/// Its own label, or else its keys.
fn label(variation: &Variation) -> String {
    let mut flat = Map::new();
    variation.set.iter().for_each(|keys| flatten("", keys.get_ref(), &mut flat));
    if variation.label.is_empty() { case::label(&flat) } else { variation.label.clone() }
}
