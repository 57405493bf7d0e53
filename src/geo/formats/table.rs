//! Rows of numbers in text, as GIS programs and spreadsheets save them.

use super::numbers;

/// In order of preference. A space stands for any run of white space.
const DELIMITERS: [char; 5] = [';', '\t', '|', ' ', ','];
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

fn split(line: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let parts = line.split(|character: char| {
        is_quoted ^= character == '"';
        !is_quoted && (character == delimiter || delimiter == ' ' && character.is_whitespace())
    });
    parts
        .filter(|part| delimiter != ' ' || !part.is_empty())
        .map(|part| part.trim().trim_matches('"').trim())
        .collect()
}

/// Numbers with thousands separators count too, so that reading them can report a specific error.
fn count_numbers(fields: &[&str]) -> usize {
    fields.iter().filter(|field| numbers::parse(field).is_some() || numbers::is_grouped(field)).count()
}

impl<'a> Table<'a> {
    /// `None` if no line near the top has three numbers.
    pub fn find(text: &'a str) -> Option<Self> {
        let sample = |delimiter| {
            let lines = lines(text).filter(|(_, line)| !line.starts_with('#')).take(SAMPLE);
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
        let rows = lines(self.text).filter(|(number, line)| *number >= self.first && !line.starts_with('#'));
        rows.map(|(number, line)| (number, split(line, self.delimiter)))
    }
}
