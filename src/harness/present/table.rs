//! The one table, of typed cells, that [every format](super::formats) writes.

use super::text::{count, number, one_line};
use crate::harness::judge::speedups::VISIBLE_FLIP;
use crate::harness::record::{Estimate, Finding, Judgement, Outcome, Status, Verdict};
use crate::words::name_of;

/// How a verdict is coloured.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tone {
    Good,
    Near,
    Open,
    Bad,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// A value that could not be measured.
    Missing,
    Text(String),
    Badge(String, Tone),
    Whole(u64),
    /// Shown in thousands or millions.
    Count(u64),
    /// Shown in MiB.
    Bytes(u64),
    Number(f64),
    /// A mean FLIP error.
    Flip(f64),
    /// Shown without its interval.
    Median(Estimate),
    /// With its unit, and what is said after its interval.
    Interval(Estimate, &'static str, String),
    /// A value that goes without saying, and the text that is shown in its place.
    Implied(Box<Cell>, &'static str),
}

impl Cell {
    pub const EMPTY: Self = Self::Text(String::new());

    /// What a reader sees: the value, and then its interval if that is shown.
    pub fn parts(&self) -> (String, Option<String>) {
        let value = match self {
            Self::Missing => "–".to_owned(),
            Self::Text(text) | Self::Badge(text, _) => text.clone(),
            Self::Whole(value) => value.to_string(),
            Self::Count(value) => count(*value),
            Self::Bytes(bytes) => number(*bytes as f64 / f64::from(1 << 20)),
            Self::Number(value) | Self::Median(Estimate { median: value, .. }) => number(*value),
            Self::Flip(flip) => format!("{flip:.4}{}", if self.tone().is_some() { " DIFFERS" } else { "" }),
            Self::Interval(Estimate { median, ci_low, ci_high }, unit, remark) => {
                let [median, low, high] = [*median, *ci_low, *ci_high].map(number);
                return (median + unit, Some(format!("({low}–{high}){remark}")));
            }
            Self::Implied(_, text) => (*text).to_owned(),
        };
        (value, None)
    }

    pub fn tone(&self) -> Option<Tone> {
        match self {
            Self::Badge(_, tone) => Some(*tone),
            Self::Flip(flip) => (*flip > VISIBLE_FLIP).then_some(Tone::Bad),
            _ => None,
        }
    }

    /// What a program reads: the value in full, and then the ends of its interval if it has one.
    pub fn data(&self) -> Vec<String> {
        match self {
            Self::Missing => Vec::new(),
            Self::Text(text) | Self::Badge(text, _) => vec![text.clone()],
            Self::Whole(value) | Self::Count(value) | Self::Bytes(value) => vec![value.to_string()],
            Self::Number(value) | Self::Flip(value) => vec![value.to_string()],
            Self::Median(it) | Self::Interval(it, ..) => {
                [it.median, it.ci_low, it.ci_high].map(|it| it.to_string()).into()
            }
            Self::Implied(cell, _) => cell.data(),
        }
    }
}

impl std::fmt::Display for Cell {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (value, interval) = self.parts();
        out.write_str(&one_line(&interval.map_or(value.clone(), |interval| format!("{value} {interval}"))))
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

/// Makes a badge of each case of these enums.
macro_rules! badges {
    ($($kind:ident { $($tone:ident: $($case:ident)|*),* })*) => {$(
        impl From<$kind> for Cell {
            fn from(case: $kind) -> Self {
                Self::Badge(name_of(case), match case { $($($kind::$case)|* => Tone::$tone),* })
            }
        }
    )*};
}

badges! {
    Verdict { Good: Faster, Open: Same | Unclear, Bad: Slower }
    Judgement { Good: Holds, Open: Tabulated | Unclear, Bad: DoesNotHold }
    Status { Good: Measured, Open: Pending | Partial | Skipped, Bad: Failed }
    Finding { Good: Reproduced, Near: SameDirection, Open: NeedsGpu | NeedsDesktopGpu | Unclear | Tabulated, Bad: Contradicted }
    Outcome {
        Good: Reproduced,
        Near: SameDirection | HoldsSoFar,
        Open: NotRun | Unclear | UnclearInPart | NeedsGpu | NeedsDesktopGpu,
        Bad: Contradicted | ContradictedInPart
    }
}

/// What a column holds. All but text is aligned to the right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Holds {
    Text,
    Numbers,
    /// In CSV, each takes two more columns for its interval.
    Estimates,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub heading: String,
    pub holds: Holds,
    pub cells: Vec<Cell>,
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub caption: String,
    pub columns: Vec<Column>,
}

impl Table {
    /// Begins a table with a row for each of `rows`.
    pub fn of<R>(caption: impl Into<String>, rows: &[R]) -> Columns<'_, R> {
        Columns { rows, table: Self { caption: caption.into(), columns: Vec::new() } }
    }

    pub fn rows(&self) -> impl Iterator<Item = Vec<&Cell>> {
        let count = self.columns.first().map_or(0, |column| column.cells.len());
        (0..count).map(|row| self.columns.iter().map(|column| &column.cells[row]).collect())
    }

    /// How many of its first columns name a row.
    pub fn key_columns(&self) -> usize {
        let is_key =
            |column: &&Column| ["Case", "Stage", "Pass", "Shader", "Executable"].contains(&&*column.heading);
        self.columns.iter().take_while(is_key).count().max(1)
    }

    pub fn has_rows(&self) -> bool {
        self.rows().next().is_some()
    }
}

/// A table that is given its columns, each by a function of the row.
pub(crate) struct Columns<'a, R> {
    rows: &'a [R],
    table: Table,
}

impl<R> Columns<'_, R> {
    pub fn column<C: Into<Cell>>(mut self, heading: &str, holds: Holds, cell: impl Fn(&R) -> C) -> Self {
        let cells = self.rows.iter().map(|row| cell(row).into()).collect();
        self.table.columns.push(Column { heading: heading.to_owned(), holds, cells });
        self
    }

    pub fn text<C: Into<Cell>>(self, heading: &str, cell: impl Fn(&R) -> C) -> Self {
        self.column(heading, Holds::Text, cell)
    }

    pub fn number<C: Into<Cell>>(self, heading: &str, cell: impl Fn(&R) -> C) -> Self {
        self.column(heading, Holds::Numbers, cell)
    }

    /// The table, without any column that has only empty cells.
    pub fn end(mut self) -> Table {
        self.table.columns.retain(|column| column.cells.iter().any(|cell| *cell != Cell::EMPTY));
        self.table
    }
}
