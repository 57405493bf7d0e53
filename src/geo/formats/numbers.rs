//! Numbers in text, with a decimal point or a decimal comma.

use anyhow::{Context, Result, bail};

/// Parses a number with a decimal point or comma. A typographic minus is accepted too.
pub(super) fn parse(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let is_other = text.contains([',', '\u{2212}']) && !text.ends_with(',') && text.len() < 64;
        is_other.then(|| text.replace(',', ".").replace('\u{2212}', "-").parse().ok()).flatten()
    })
}

/// Whether `text` is a number with thousands separators, as in 1,234.5 or 1 234 567.
pub(super) fn is_grouped(text: &str) -> bool {
    let groups =
        Vec::from_iter(text.trim_start_matches('-').split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']));
    let is_digits = |group: &&str| !group.is_empty() && group.bytes().all(|byte| byte.is_ascii_digit());
    groups.iter().all(is_digits)
        && matches!(groups[..], [first, second, ..] if first.len() <= 3 && second.len() == 3)
}

/// Reads a file's numbers, and detects whether their decimal marks are ambiguous.
#[derive(Default)]
pub(super) struct Numbers<'a> {
    /// The line and text of the first number with a point, and of the first with a comma.
    marked: [Option<(usize, &'a str)>; 2],
    /// Whether anything shows that commas do not group thousands.
    commas_are_decimal: bool,
}

impl<'a> Numbers<'a> {
    /// Pass `true` if the rest of the file shows that commas are decimal marks.
    pub fn new(commas_are_decimal: bool) -> Self {
        Self { commas_are_decimal, ..Self::default() }
    }

    pub fn read(&mut self, line: usize, text: &'a str) -> Result<f64> {
        let number = parse(text).with_context(|| {
            let hint = if is_grouped(text) { "; save the file without separators of thousands" } else { "" };
            format!("line {line}: `{}` is not a number{hint}", shortened(text))
        })?;
        match text.bytes().position(|byte| byte == b'.' || byte == b',').map(|at| text.split_at(at)) {
            Some((_, fraction)) if fraction.starts_with('.') => {
                _ = self.marked[0].get_or_insert((line, text))
            }
            Some((whole, fraction)) => {
                self.marked[1].get_or_insert((line, text));
                let whole = whole.trim_start_matches(['-', '+']);
                self.commas_are_decimal |=
                    fraction.len() != 4 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
            }
            // Negative numbers prove nothing, since nodata values such as -9999 are often formatted differently.
            None => self.commas_are_decimal |= number >= 1000.0 && number.is_finite(),
        }
        Ok(number)
    }

    /// Fails if the decimal marks of the numbers read are ambiguous.
    pub fn finish(self) -> Result<()> {
        match self.marked {
            [Some((line, point)), Some((other, comma))] => bail!(
                "line {line} has `{point}` and line {other} has `{comma}`, so it is ambiguous which is the decimal mark"
            ),
            [None, Some((line, comma))] if !self.commas_are_decimal => bail!(
                "line {line}: it is ambiguous whether the comma in `{comma}` marks decimals or thousands; save the file with decimal points and no grouping"
            ),
            _ => Ok(()),
        }
    }
}

fn shortened(text: &str) -> String {
    text.chars().take(40).flat_map(char::escape_debug).collect()
}
