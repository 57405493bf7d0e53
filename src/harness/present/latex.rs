//! A table as LaTeX that fits a page of two columns, with no package but `booktabs`.

use super::print_form::Width;
use super::table::{Holds, Table};
use super::text::one_line;

/// In points: the narrowest column and page of the usual classes, and the space between two columns of a table.
const COLUMN: f64 = 228.0;
const PAGE: f64 = 468.0;
const GUTTER: f64 = 8.0;
/// The widths at which text is wrapped, each tried if the one before leaves a table too wide.
const WRAPS: [f64; 4] = [200.0, 150.0, 110.0, 80.0];
/// The most lines of one table, which cannot break across pages.
const MAX_LINES: usize = 44;

/// The name of a Greek letter that LaTeX has only as a symbol of mathematics.
fn greek(letter: char) -> Option<&'static str> {
    const NAMES: &str = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau \
        upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ".chars().zip(NAMES.split(' ')).find(|it| it.0 == letter).map(|it| it.1)
}

fn latex_text(text: &str) -> String {
    let escape = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '<' | '>' | '|' => format!("${character}$"),
        '×' => r"$\times$".to_owned(),
        '→' => r"$\to$".to_owned(),
        '≤' => r"$\le$".to_owned(),
        '≥' => r"$\ge$".to_owned(),
        '≈' => r"$\approx$".to_owned(),
        '−' => "$-$".to_owned(),
        _ if let Some(name) = greek(character) => format!("$\\{name}$"),
        '²' => "$^2$".to_owned(),
        '–' => "--".to_owned(),
        // After a row's end these would be read as its options.
        '[' | '*' => format!("{{{character}}}"),
        character => character.to_string(),
    };
    one_line(text).chars().map(escape).collect()
}

/// A little more than the points that `text` takes in Computer Modern at 8 points, the widest of the usual fonts.
fn points(text: &str) -> f64 {
    let letter = |letter: char| match letter {
        ' ' | '.' | ',' | ':' | ';' | '-' | 'i' | 'j' | 'l' | 'f' => 2.9,
        '(' | ')' | '[' | ']' | 't' | 'r' | 's' => 3.5,
        '0'..='9' | '–' | '/' | 'a' | 'c' | 'e' | 'g' | 'o' | 'z' => 4.3,
        'm' | 'w' | '=' | '+' | '×' | '%' | '<' | '>' | '#' | '&' => 7.2,
        'a'..='z' | '_' => 4.8,
        'M' | 'W' => 8.8,
        'A'..='Z' => 6.7,
        _ => 8.6,
    };
    text.chars().map(letter).sum()
}

/// `text` in lines of at most `width`. They break after a space, else after a sign, and else anywhere.
fn broken(text: &str, width: f64) -> Vec<String> {
    let mut lines = vec![String::new()];
    let is_wide = |part: &str| points(part.trim_end()) > width;
    for word in text.split_inclusive(' ') {
        let parts = word.split_inclusive(|letter| "/.=_,".contains(letter) && is_wide(word));
        for piece in parts.flat_map(|part| part.split_inclusive(move |_| is_wide(part))) {
            let last = lines.last_mut().expect("there is a line");
            match last.is_empty() || points(last) + points(piece.trim_end()) <= width {
                true => *last += piece,
                false => lines.push(piece.to_owned()),
            }
        }
    }
    lines.iter().map(|line| line.trim_end().to_owned()).collect()
}

/// `text` with a page break after every so many floats, since LaTeX holds only a few dozen that wait for room.
pub(super) fn with_room_for_floats(text: &str) -> String {
    const MAX_WAITING: usize = 16;
    let floats = text.split("\n\\begin{table").enumerate().map(|(number, float)| match number {
        0 => float.to_owned(),
        _ if number > 1 && number % MAX_WAITING == 1 => format!("\n\\clearpage\n\\begin{{table{float}"),
        _ => format!("\n\\begin{{table{float}"),
    });
    floats.collect()
}

impl Table {
    /// The width of each column, if text is wrapped at `wrap`. A heading widens it only to its longest word.
    fn widths(&self, wrap: f64) -> Vec<f64> {
        let lines = Vec::from_iter(self.lines());
        let width = |(index, column): (usize, &super::table::Column)| {
            let cells = lines[1..].iter().map(|line| points(&line[index])).fold(0.0, f64::max);
            let words = lines[0][index].split_inclusive([' ', '.']).map(|word| points(word.trim_end()));
            words.fold(if column.holds == Holds::Text { cells.min(wrap) } else { cells }, f64::max)
        };
        self.columns.iter().enumerate().map(width).collect()
    }

    /// One float, or several if it is too wide or too long. Each repeats the columns that name a row. Without a `width`
    /// it takes one column of the page if that will do, and else both. `note` follows the caption.
    pub fn latex(&self, note: &str, width: Option<Width>) -> String {
        let total = |widths: &[f64]| widths.iter().sum::<f64>() + GUTTER * (widths.len() as f64 - 1.0);
        let fitting = |limit: f64, wraps: &[f64]| {
            wraps.iter().map(|&wrap| self.widths(wrap)).find(|widths| total(widths) <= limit)
        };
        let limit = match width {
            // The classes' own widths are up to 8% under the nominal ones.
            Some(width) => {
                width.points() * if width.points() < 300.0 { COLUMN / 238.2 } else { PAGE / 504.6 }
            }
            None if fitting(COLUMN, &WRAPS[..3]).is_some() => COLUMN,
            None => PAGE,
        };
        let keys = self.key_columns();
        let widths = fitting(limit, &WRAPS)
            .unwrap_or_else(|| self.widths((0.45 * limit / keys as f64).clamp(46.0, WRAPS[1])));
        let mut groups = vec![Vec::from_iter(0..keys)];
        for column in keys..widths.len() {
            let last = groups.last_mut().expect("there is a group");
            let wider = Vec::from_iter(last.iter().chain([&column]).map(|&index| widths[index]));
            match last.len() == keys || total(&wider) <= limit {
                true => last.push(column),
                false => groups.push((0..keys).chain([column]).collect()),
            }
        }
        // So many pieces would be harder to read than a table across the page.
        if groups.len() > 2 && limit < PAGE && width.is_some() {
            return self.latex(note, None);
        }
        let caption = format!("{}. {note}", self.caption.trim_end_matches('.'));
        let mut captions = [caption].into_iter().chain(std::iter::repeat("Continued.".to_owned()));
        let bodies = groups.iter().flat_map(|columns| self.tabulars(columns, &widths));
        let float = if limit < 300.0 { "table" } else { "table*" };
        let whole = |body: String| {
            let caption = latex_text(&captions.next().unwrap_or_default());
            format!(
                "\\begin{{{float}}}\n  \\centering\n  \\caption{{{caption}}}\n  \\fontsize{{8}}{{9.5}}\\selectfont\\setlength{{\\tabcolsep}}{{{}pt}}\n{body}\\end{{{float}}}\n",
                GUTTER / 2.0
            )
        };
        Vec::from_iter(bodies.map(whole)).join("\n")
    }

    /// Its `columns`, in as many pieces as its length needs.
    fn tabulars(&self, columns: &[usize], widths: &[f64]) -> Vec<String> {
        let side = |index: &usize| if self.columns[*index].holds == Holds::Text { 'l' } else { 'r' };
        // A row's text, and its number of lines. `anchor` is the line of a wrapped cell that the others align with.
        let row = |cells: &[String], anchor: char| {
            let cell = |index: &usize| {
                let lines = Vec::from_iter(
                    broken(&cells[*index], widths[*index] + 0.01).iter().map(|it| latex_text(it)),
                );
                let stack = format!(
                    r"\begin{{tabular}}[{anchor}]{{@{{}}{}@{{}}}}{}\end{{tabular}}",
                    side(index),
                    lines.join(r"\\ ")
                );
                (if let [only] = &lines[..] { only.clone() } else { stack }, lines.len())
            };
            let (cells, heights): (Vec<_>, Vec<_>) = columns.iter().map(cell).unzip();
            (format!("    {} \\\\\n", cells.join(" & ")), heights.into_iter().max().unwrap_or(1))
        };
        let (mut lines, mut bodies) = (self.lines(), vec![(String::new(), 0)]);
        let head = row(&lines.next().unwrap_or_default(), 'b').0;
        for (text, height) in lines.map(|cells| row(&cells, 't')) {
            match bodies.last_mut().filter(|body| body.1 == 0 || body.1 + height <= MAX_LINES) {
                Some(body) => *body = (std::mem::take(&mut body.0) + &text, body.1 + height),
                None => bodies.push((text, height)),
            }
        }
        let sides = String::from_iter(columns.iter().map(side));
        let tabular = |(body, _)| {
            format!(
                "  \\begin{{tabular}}{{@{{}}{sides}@{{}}}}\n    \\toprule\n{head}    \\midrule\n{body}    \\bottomrule\n  \\end{{tabular}}\n"
            )
        };
        bodies.into_iter().map(tabular).collect()
    }
}
