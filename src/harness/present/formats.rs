//! A table as terminal text, CSV, Markdown and HTML. Each format escapes the characters that are special in it.

use anyhow::Result;
use comfy_table::{CellAlignment, presets};
use maud::{Markup, html};

use super::table::{Cell, Column, Holds, Table, Tone};
use super::text::one_line;
use crate::words::name_of;

pub(super) fn markdown_text(text: &str) -> String {
    let escape = |character: char| {
        if "\\`*_[]<>|#&~$".contains(character) { format!("\\{character}") } else { character.to_string() }
    };
    one_line(text).chars().map(escape).collect()
}

/// Verdicts and warnings get a colour besides their words.
pub(super) fn cell_html(cell: impl Into<Cell>) -> Markup {
    let cell = cell.into();
    let (value, interval) = cell.parts();
    html! {
        @if let Some(tone) = cell.tone() { span.badge.(name_of(tone)) { (value) } } @else { (value) }
        @if let Some(interval) = interval { " " span.interval { (interval) } }
    }
}

impl Table {
    /// Its headings and then its rows, each with its cells as a reader sees them.
    pub(super) fn lines(&self) -> impl Iterator<Item = Vec<String>> {
        let headings = self.columns.iter().map(|column| one_line(&column.heading)).collect();
        [headings].into_iter().chain(self.rows().map(|row| row.iter().map(ToString::to_string).collect()))
    }

    /// `left` or `right` for each column.
    fn alignments<T: Copy>(&self, left: T, right: T) -> impl Iterator<Item = T> {
        self.columns.iter().map(move |column| if column.holds == Holds::Text { left } else { right })
    }

    pub fn terminal(&self) -> String {
        let (mut table, mut lines) = (comfy_table::Table::new(), self.lines());
        table.load_style(presets::NOTHING).set_header(lines.next().unwrap_or_default()).add_rows(lines);
        let alignments = self.alignments(CellAlignment::Left, CellAlignment::Right);
        table.column_iter_mut().zip(alignments).for_each(|(column, side)| column.set_cell_alignment(side));
        format!("{}\n{}\n", one_line(&self.caption), table.trim_fmt())
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| {
            format!("| {} |\n", Vec::from_iter(cells.iter().map(|cell| markdown_text(cell))).join(" | "))
        };
        let mut lines = Vec::from_iter(self.lines().map(line));
        lines.insert(1, format!("|{}\n", String::from_iter(self.alignments(" --- |", " ---: |"))));
        format!("**{}**\n\n{}", markdown_text(&self.caption), lines.concat())
    }

    /// Without its caption. A row that ends in a bad verdict is marked.
    pub fn html(&self) -> Markup {
        html! {
            div.scroll { table {
                thead { tr { @for column in &self.columns { th.number[column.holds != Holds::Text] { (column.heading) } } } }
                tbody { @for row in self.rows() {
                    tr.failing[matches!(row.last(), Some(Cell::Badge(_, Tone::Bad)))] {
                        @for (cell, is_number) in row.into_iter().zip(self.alignments(false, true)) { td.number[is_number] { (cell_html(cell.clone())) } }
                    }
                } }
            } }
        }
    }

    /// Its headings and then its rows, as a program reads them: with every number in full.
    pub fn fields(&self) -> impl Iterator<Item = Vec<String>> {
        let suffixes = |column: &Column| {
            &["", "_ci_low", "_ci_high"][..if column.holds == Holds::Estimates { 3 } else { 1 }]
        };
        let headings =
            self.columns.iter().flat_map(|it| suffixes(it).iter().map(|end| it.heading.clone() + end));
        let fields = move |(cell, column): (&Cell, _)| match (cell.data(), suffixes(column).len()) {
            (data, count) if data.len() == count => data,
            (_, count) => vec![String::new(); count],
        };
        let rows = self.rows().map(move |row| row.into_iter().zip(&self.columns).flat_map(fields).collect());
        [headings.collect()].into_iter().chain(rows)
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        // A spreadsheet would run text that begins like a formula.
        let escaped = |text: String| {
            let is_formula =
                text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
            if is_formula { format!("'{text}") } else { text }
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.fields().try_for_each(|row| writer.write_record(row.into_iter().map(escaped)))?;
        Ok(writer.into_inner()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::record::Estimate;

    #[test]
    fn every_format_escapes_text_and_writes_a_number_in_its_own_way() {
        let estimate = Estimate { median: -1.23456, ci_low: -2.0, ci_high: 0.5 };
        let table = Table::of("c", &["=1|<b>_%\\x\n\u{1b}[2J", "holds"])
            .text("a", |&text| text.to_owned())
            .column("b", Holds::Estimates, |_| Cell::Interval(estimate, "×", String::new()))
            .end();
        assert!(table.markdown().contains(r"| =1\|\<b\>\_%\\x  \[2J | -1.23× (-2.00–0.500) |"));
        assert!(
            table
                .latex("", None)
                .contains(r"=1$|$$<$b$>$\_\%\textbackslash{}x  {[}2J & -1.23$\times$ (-2.00--0.500) \\")
        );
        assert!(!table.terminal().contains('\u{1b}'));
        // A user's text that reads like a verdict is none.
        assert!(table.html().0.contains("=1|&lt;b&gt;") && !table.html().0.contains("badge"));
        let csv = String::from_utf8(table.csv().unwrap()).unwrap();
        assert!(
            csv.starts_with("a,b,b_ci_low,b_ci_high\n\"'=1|") && csv.ends_with("holds,-1.23456,-2,0.5\n"),
            "{csv}"
        );
    }
}
