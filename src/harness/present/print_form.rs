//! The user's choices for a paper: the width of figures, plots and tables, their labels, and the tables' columns.

use std::str::FromStr;

use anyhow::{Result, bail};
use indexmap::IndexSet;

use super::table::{Cell, Column, Table};
use crate::scene::BadSetting;

/// In millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Width(f64);

/// The size of the text of figures and plots, in the units that they are laid out in.
pub(super) const TEXT_SIZE: f64 = 12.0;

impl Width {
    /// At this many points, text is still over 7 in a column that is 4% narrower than ours.
    const TEXT_POINTS: f64 = 7.3;

    pub(super) fn points(self) -> f64 {
        self.0 * 72.0 / 25.4
    }

    /// In the units of a layout.
    pub(super) fn units(self) -> f64 {
        (self.points() * TEXT_SIZE / Self::TEXT_POINTS).floor()
    }

    /// The attributes `width` and `height` of an SVG of `size` units.
    pub(super) fn sides(width: Option<Self>, size: glam::DVec2) -> [String; 2] {
        let side = |side: f64| width.map_or(side.to_string(), |it| format!("{:.3}mm", it.0 * side / size.x));
        size.to_array().map(side)
    }
}

impl FromStr for Width {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let millimetres = match text {
            "column" => Some(84.0),
            "page" => Some(178.0),
            _ => text.trim_end_matches("mm").trim().parse().ok().filter(|it| (50.0..=1000.0).contains(it)),
        };
        millimetres
            .map(Self)
            .ok_or_else(|| "it is `column`, `page`, or from 50 to 1000 millimetres".to_owned())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PrintForm {
    pub width: Option<Width>,
    /// Words, and what to write in their place.
    pub labels: Vec<(String, String)>,
    /// The only columns to show, besides those that name a row.
    pub columns: Vec<String>,
}

/// Whether `name` stands for the column with `heading`, whatever its case, punctuation and unit.
fn names(name: &str, heading: &str) -> bool {
    let plain = |text: &str| String::from_iter(text.chars().filter(|it| it.is_alphanumeric())).to_lowercase();
    [heading, heading.split(',').next().unwrap_or_default()]
        .iter()
        .any(|heading| plain(heading) == plain(name))
}

impl PrintForm {
    /// `text` with the user's labels. One for `KEY=VALUE` also stands for the value where that is alone.
    pub(super) fn labelled(&self, text: &str) -> String {
        let is_whole = |old: &str| old == text || old.split_once('=').is_some_and(|parts| parts.1 == text);
        if let Some((_, new)) = self.labels.iter().find(|label| is_whole(&label.0)) {
            return new.clone();
        }
        let (mut done, mut rest) = (String::new(), text);
        while !rest.is_empty() {
            let begins = |label: &&(String, String)| {
                rest.strip_prefix(&label.0)
                    .is_some_and(|after| after.is_empty() || after.starts_with([' ', ',', '=']))
            };
            let may_begin = done.is_empty() || done.ends_with([' ', '=']);
            let label =
                self.labels.iter().filter(|_| may_begin).filter(begins).max_by_key(|label| label.0.len());
            let first = &rest[..rest.ceil_char_boundary(1)];
            let (old, new) = label.map_or((first, first), |(old, new)| (old, new));
            (done, rest) = (done + new, &rest[old.len()..]);
        }
        done
    }

    /// The chosen columns of `tables`, labelled. Chosen columns of tables with the same rows go into one.
    pub(super) fn apply(&self, mut tables: Vec<Table>) -> Vec<Table> {
        if !self.columns.is_empty() {
            tables = self.choose(tables);
        }
        for column in tables.iter_mut().flat_map(|table| &mut table.columns) {
            let label = self.labels.iter().find(|label| names(&label.0, &column.heading));
            column.heading = label.map_or(column.heading.clone(), |label| label.1.clone());
            for cell in &mut column.cells {
                if let Cell::Text(text) = cell {
                    *text = self.labelled(text);
                }
            }
        }
        tables
    }

    fn choose(&self, tables: Vec<Table>) -> Vec<Table> {
        let rank = |column: &Column| self.columns.iter().position(|name| names(name, &column.heading));
        let (mut chosen, mut seen) = (Vec::<Table>::new(), IndexSet::new());
        for mut table in tables {
            let keys = table.key_columns();
            // A heading that several tables have means the first.
            let mut own = table.columns.split_off(keys);
            own.retain(|column| rank(column).is_some_and(|rank| seen.insert(rank)));
            let has_same_rows = |other: &&mut Table| {
                other.key_columns() >= keys
                    && table.columns.iter().zip(&other.columns).all(|(a, b)| a.cells == b.cells)
            };
            match chosen.iter_mut().find(has_same_rows) {
                Some(other) => other.columns.append(&mut own),
                None if own.is_empty() => {}
                None => chosen.push(Table { columns: [table.columns, own].concat(), ..table }),
            }
        }
        chosen.iter_mut().for_each(|table| table.columns[1..].sort_by_key(rank));
        chosen
    }

    /// Fails if a chosen column is in none of `tables`, or a label has nothing to replace.
    pub(super) fn check(&self, tables: &[Table]) -> Result<()> {
        let headings =
            IndexSet::<&str>::from_iter(tables.iter().flat_map(|it| &it.columns).map(|it| &*it.heading));
        let cells = tables.iter().flat_map(|it| &it.columns).flat_map(|it| &it.cells);
        let texts = IndexSet::<&str>::from_iter(
            cells.filter_map(|it| if let Cell::Text(text) = it { Some(&**text) } else { None }),
        );
        let is_idle = |old: &String| {
            !headings.iter().any(|heading| names(old, heading))
                && !texts.iter().any(|text| text.contains(old))
        };
        if let Some((old, _)) = self.labels.iter().find(|label| is_idle(&label.0)) {
            bail!(BadSetting(format!("--label names `{old}`, which is no heading and in no case")));
        }
        match self.columns.iter().find(|name| !headings.iter().any(|heading| names(name, heading))) {
            None => Ok(()),
            Some(name) => {
                let short = headings
                    .iter()
                    .map(|it| it.split(',').next().unwrap_or_default().to_lowercase().replace(' ', "-"));
                let known = Vec::from_iter(IndexSet::<_>::from_iter(short)).join(", ");
                bail!(BadSetting(format!(
                    "--columns names `{name}`, which no table has; choose from {known}"
                )))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_replaces_whole_words_once() {
        let labels = [("preset=tuned", "Ours"), ("preset", "Method"), ("a.tif", "preset"), ("é", "e")];
        let form =
            PrintForm { labels: labels.map(|(a, b)| (a.into(), b.into())).into(), ..PrintForm::default() };
        assert_eq!(form.labelled("file=a.tif preset=tuned éa.tif"), "file=preset Ours éa.tif");
        assert_eq!(
            ["tuned", "preset=paper", "presets"].map(|it| form.labelled(it)),
            ["Ours", "Method=paper", "presets"]
        );
    }
}
