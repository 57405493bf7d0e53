//! Rows of numbers in text, as GIS programs and spreadsheets save them.

use anyhow::{Result, ensure};

use super::numbers::{self, NO_BREAK_SPACES, Numbers};

/// In order of preference. A space stands for any run of white space that may break a line, and a no-break space for
/// any run at all.
const DELIMITERS: [char; 6] = [';', '\t', '|', ' ', ',', NO_BREAK_SPACES[0]];
/// How many lines are examined to detect the delimiter and the number of columns.
const SAMPLE: usize = 200;

pub(super) struct Table<'a> {
    text: &'a str,
    pub delimiter: char,
    pub columns: usize,
    /// The number of its first line of numbers.
    first: usize,
}

/// The non-empty lines, with their line numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_filler = |character: char| {
        character.is_whitespace() || DELIMITERS.contains(&character) || "\"\u{1a}".contains(character)
    };
    (1..).zip(text.lines()).filter(move |(_, line)| !line.chars().all(is_filler))
}

/// A spreadsheet's error values also begin with `#`, and their rows must not be skipped.
fn is_comment(line: &str) -> bool {
    let errors = ["#DIV/0!", "#N/A", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
    line.starts_with('#') && !errors.iter().any(|error| line.starts_with(error))
}

fn split(line: &str, delimiter: char) -> Vec<&str> {
    let (mut is_quoted, is_run) = (false, [' ', NO_BREAK_SPACES[0]].contains(&delimiter));
    let parts = line.split(|character: char| {
        is_quoted ^= character == '"';
        let is_space =
            character.is_whitespace() && (delimiter != ' ' || !NO_BREAK_SPACES.contains(&character));
        !is_quoted && (character == delimiter || is_run && is_space)
    });
    parts
        .filter(|part| !is_run || !part.trim().is_empty())
        .map(|part| part.trim().trim_matches('"').trim())
        .collect()
}

fn count_numbers(fields: &[&str]) -> usize {
    let is_digits = |field: &str| {
        field.len() > 4 && field.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte))
    };
    // Digits with misplaced marks count too, so that reading them can report a specific error.
    fields
        .iter()
        .filter(|field| numbers::parse(field).is_some() || is_digits(field) && !field.contains(','))
        .count()
}

impl<'a> Table<'a> {
    /// `None` if no line near the top has three numbers.
    pub fn find(text: &'a str) -> Option<Self> {
        let sample = |delimiter| {
            let lines = lines(text).filter(|(_, line)| !is_comment(line)).take(SAMPLE);
            lines.map(move |(number, line)| (number, split(line, delimiter)))
        };
        let widths = |delimiter| {
            Vec::from_iter(
                sample(delimiter).filter(|(_, fields)| count_numbers(fields) >= 3).map(|row| row.1.len()),
            )
        };
        let (delimiter, mut widths) = DELIMITERS
            .map(|delimiter| (delimiter, widths(delimiter)))
            .into_iter()
            .rev()
            .max_by_key(|(_, widths)| widths.len())?;
        widths.sort_unstable();
        let columns = *widths.get(widths.len() / 2)?;
        // A row with a typo must not be skipped as a title, so that reading it reports the error.
        let is_row = |fields: &[&str]| {
            count_numbers(fields) >= 2 && (fields.len() == columns || count_numbers(fields) == fields.len())
        };
        let (first, _) = sample(delimiter).find(|(_, fields)| is_row(fields))?;
        Some(Self { text, delimiter, columns, first })
    }

    /// The lines above the numbers that could name the columns, nearest first and in lower case.
    pub fn headings(&self) -> Vec<Vec<String>> {
        let names = |(_, line): (usize, &str)| {
            let mut names = Vec::<String>::new();
            for name in split(line.trim_start_matches(['#', '/']), self.delimiter) {
                match names.last_mut() {
                    Some(last) if self.delimiter == ' ' && name.starts_with(['(', '[']) => {
                        *last += &name.to_lowercase()
                    }
                    _ => names.push(name.to_lowercase()),
                }
            }
            names
        };
        let mut headings = Vec::from_iter(lines(self.text).take_while(|line| line.0 < self.first).map(names));
        headings.reverse();
        headings
    }

    /// Each row's line number and fields.
    pub fn rows(&self) -> impl Iterator<Item = (usize, Vec<&'a str>)> {
        let rows = lines(self.text).filter(|(number, line)| *number >= self.first && !is_comment(line));
        rows.map(|(number, line)| (number, split(line, self.delimiter)))
    }

    /// [`rows`](Self::rows), with an error for one that has another number of fields.
    pub fn whole_rows(&self) -> impl Iterator<Item = Result<(usize, Vec<&'a str>)>> {
        self.rows().map(|(line, fields)| {
            let (count, columns) = (fields.len(), self.columns);
            ensure!(count == columns, "line {line} has {count} fields, and the others have {columns}");
            Ok((line, fields))
        })
    }
}

/// A field that may be a missing value, which is NaN.
pub(super) fn read_cell<'a>(numbers: &mut Numbers<'a>, line: usize, field: &'a str) -> Result<f64> {
    let is_missing =
        ["", "na", "n/a", "#n/a", "null", "none"].iter().any(|word| word.eq_ignore_ascii_case(field));
    if is_missing { Ok(f64::NAN) } else { numbers.read(line, field) }
}
