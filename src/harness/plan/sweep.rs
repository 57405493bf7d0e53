//! The values that a sweep tries for a key.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::scene::{BadSetting, Declarations, Kind, Size, defined_name};
use crate::{files, geo};

/// The most cases that sweeps may make.
pub(crate) const MAX_CASES: usize = 10_000;

/// A key and the values to try for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sweep {
    pub key: String,
    pub values: Vec<String>,
}

impl FromStr for Sweep {
    type Err = String;

    /// Commas inside brackets, parentheses or double quotes belong to a value.
    fn from_str(text: &str) -> Result<Self, String> {
        let (key, list) = text.split_once('=').ok_or("write it as KEY=A,B")?;
        let (mut depth, mut quoted) = (0, false);
        let values = list.split(|character| {
            quoted ^= character == '"';
            depth += if quoted {
                0
            } else {
                i32::from("[(".contains(character)) - i32::from("])".contains(character))
            };
            character == ',' && depth <= 0 && !quoted
        });
        let values: Vec<String> = values.map(|value| value.trim().to_owned()).collect();
        if values.iter().any(String::is_empty) {
            return Err("one of its values is empty".to_owned());
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }
}

impl Sweep {
    /// The same sweep with its ranges, patterns, folder, and `all` or `*` written out.
    pub fn expanded(&self, declarations: &Declarations) -> Result<Self, BadSetting> {
        let (kind, mut values) = (&declarations.get(&self.key).map_err(BadSetting)?.kind, Vec::new());
        for text in &self.values {
            let problem =
                |problem| BadSetting(format!("cannot sweep `{}` over `{text}`: {problem}", self.key));
            let expanded = match kind {
                Kind::File => matching_files(text, self.values.len() == 1),
                _ if defined_name(&self.key).is_some() => macro_values(text),
                _ => expand(kind, text),
            };
            values.extend(expanded.map_err(problem)?);
            if values.len() > MAX_CASES {
                return Err(problem(format!("that makes more than {MAX_CASES} values")));
            }
        }
        // A file that two patterns match would count twice in a mean.
        if matches!(kind, Kind::File) && values.len() > self.values.len() {
            values = indexmap::IndexSet::<String>::from_iter(values).into_iter().collect();
        }
        Ok(Self { key: self.key.clone(), values })
    }
}

/// The files that the pattern `text` matches. A folder stands for its data files if it `is_alone`, and among other values
/// for one terrain, such as its tiles make.
fn matching_files(text: &str, is_alone: bool) -> Result<Vec<String>, String> {
    let path = files::locate_from(Path::new(""), text);
    let found: Vec<PathBuf> = if path.is_dir() && is_alone {
        geo::data_files(&path).map_err(|error| format!("{error:#}"))?
    } else if !path.exists() && text.contains(['*', '?', '[']) {
        let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let paths = glob::glob_with(&path.to_string_lossy(), options).map_err(|error| error.msg)?;
        paths.collect::<Result<_, _>>().map_err(|error| error.to_string())?
    } else {
        return Ok(vec![text.to_owned()]);
    };
    if found.is_empty() {
        return Err("no data file is there".to_owned());
    }
    Ok(found.iter().map(|path| path.to_string_lossy().into_owned()).collect())
}

/// The numbers of a range, or else `text` itself. In GLSL they are all floats if any is.
fn macro_values(text: &str) -> Result<Vec<String>, String> {
    let Some((from, _)) = text.split_once("..").filter(|ends| finite(ends.0).is_ok()) else {
        return Ok(vec![text.to_owned()]);
    };
    let numbers = Range::parse(text)?.numbers()?;
    let are_floats = from.contains('.') || numbers.iter().any(|number| number.fract() != 0.0);
    Ok(numbers
        .iter()
        .map(|number| if are_floats { format!("{number:?}") } else { number.to_string() })
        .collect())
}

fn expand(kind: &Kind, text: &str) -> Result<Vec<String>, String> {
    let is_all = ["all", "*"].contains(&text);
    Ok(match kind {
        // `all` is also the name of some keys' values, and then means that one.
        Kind::Choice { choices } if is_all && !choices.iter().any(|choice| choice.is_called(text)) => {
            choices.iter().map(|choice| choice.name.clone()).collect()
        }
        Kind::List { item, len: None } if is_all => expand(item, text)?,
        Kind::Bool if is_all => vec!["false".to_owned(), "true".to_owned()],
        Kind::Integer { .. } | Kind::Number { .. } | Kind::Size if is_all => {
            return Err("it has no list of values; give a range such as 5..40:5 or 64..1024:x2".to_owned());
        }
        Kind::Integer { .. } | Kind::Number { .. } if text.contains("..") => {
            let mut values = Range::parse(text)?.numbers()?;
            if matches!(kind, Kind::Integer { .. }) {
                values.iter_mut().for_each(|value| *value = value.round());
                values.dedup();
            }
            values.iter().map(f64::to_string).collect()
        }
        Kind::Size if text.contains("..") => Range::parse(text)?.sizes()?,
        _ => vec![text.to_owned()],
    })
}

/// `FROM..TO`, `FROM..TO:STEP` or `FROM..TO:xFACTOR`. It includes `TO` if a step lands on it, and may run downward.
struct Range<'a> {
    ends: [&'a str; 2],
    step: Step,
}

#[derive(Clone, Copy)]
enum Step {
    Add(f64),
    Multiply(f64),
}

fn finite(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is no number; write a range as 5..40:5 or 64..1024:x2"))
}

impl<'a> Range<'a> {
    fn parse(text: &'a str) -> Result<Self, String> {
        let (ends, step) = text.split_once(':').unwrap_or((text, "1"));
        let (from, to) = ends.split_once("..").ok_or("the step must come after both ends")?;
        let step = match step.trim().strip_prefix('x') {
            Some(factor) => Step::Multiply(finite(factor)?),
            None => Step::Add(finite(step)?),
        };
        match step {
            Step::Add(..=0.0) => Err("the step must be above 0".to_owned()),
            Step::Multiply(..=1.0) => Err("the factor must be above 1".to_owned()),
            _ => Ok(Self { ends: [from.trim(), to.trim()], step }),
        }
    }

    fn numbers(&self) -> Result<Vec<f64>, String> {
        self.step.between(finite(self.ends[0])?, finite(self.ends[1])?)
    }

    /// The step applies to the width, and the height follows.
    fn sizes(&self) -> Result<Vec<String>, String> {
        let [from, to] = self.ends.map(|end| {
            let size = end.parse::<Size>().map_err(|_| format!("`{end}` is no size such as 640x480"));
            size.map(|size| [size.width, size.height].map(f64::from))
        });
        let ([width, height], [last_width, last_height]) = (from?, to?);
        if (height * last_width / width - last_height).abs() > 1.0 {
            return Err("both ends must have the same shape".to_owned());
        }
        let size = |next: f64| format!("{}x{}", next.round(), (height * next / width).round());
        Ok(self.step.between(width, last_width)?.into_iter().map(size).collect())
    }
}

impl Step {
    fn between(self, from: f64, to: f64) -> Result<Vec<f64>, String> {
        let steps = match self {
            Self::Add(step) => (to - from) / step,
            Self::Multiply(_) if from <= 0.0 || to <= 0.0 => {
                return Err("a range with a factor needs ends above 0".to_owned());
            }
            Self::Multiply(factor) => (to / from).log(factor),
        };
        if steps.abs() >= MAX_CASES as f64 {
            return Err(format!("that makes more than {MAX_CASES} values"));
        }
        if from != to && steps.abs() < 1.0 - 1e-9 {
            return Err(
                "the first step already passes the end; give a smaller one, as in 0..0.5:0.1".to_owned()
            );
        }
        let value = |index: usize| {
            let count = (index as f64).copysign(steps);
            // Rounding keeps three steps of 0.1 from giving 0.30000000000000004.
            let text = match self {
                Self::Add(step) => {
                    format!("{:.*}", (9.0 - step.log10()).max(0.0) as usize, from + count * step)
                }
                Self::Multiply(factor) => format!("{:.11e}", from * factor.powf(count)),
            };
            text.parse().map_or(from, |value: f64| value + 0.0)
        };
        Ok((0..=(steps.abs() + 1e-9) as usize).map(value).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Catalog;

    fn values(text: &str) -> Result<String, String> {
        let expanded = text.parse::<Sweep>()?.expanded(Catalog::default().declarations());
        expanded.map(|sweep| sweep.values.join(" ")).map_err(|error| error.to_string())
    }

    #[test]
    fn ranges_and_all_are_written_out() {
        for (sweep, expected) in [
            ("stepped.steps=3..6,9", "3 4 5 6 9"),
            ("stepped.steps=5..22:5", "5 10 15 20"),
            ("stepped.steps=64..8:x2", "64 32 16 8"),
            ("stepped.steps=1..4:x1.3", "1 2 3 4"),
            ("stepped.offset=-0.3..0.3:0.1", "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"),
            ("size=320x240..1280x960:x2", "320x240 640x480 1280x960"),
            ("stepped.tessellation=all", "geometry compute mesh"),
            ("painterly.sky=*", "false true"),
            ("water.style=all", "waterlining stippling contour-hatching cross-hatching vignette"),
            ("defines.TAPS=2..8:x2,vec2(1)", "2 4 8 vec2(1)"),
            ("defines.GAIN=0..1:0.5", "0.0 0.5 1.0"),
            ("water.triangles=all", "all"),
            ("water.triangles=*", "all adaptive"),
            ("glsl=builtin,../mine,all", "builtin ../mine all"),
        ] {
            assert_eq!(values(sweep).as_deref(), Ok(expected), "{sweep}");
        }
    }

    #[test]
    fn a_bad_range_is_refused_with_its_cause() {
        for (sweep, cause) in [
            ("stepped.steps=all", "give a range"),
            ("stepped.steps=1..x", "`x` is no number"),
            ("stepped.steps=1..9:0", "above 0"),
            ("stepped.steps=1..9:x1", "above 1"),
            ("stepped.steps=0..9:x2", "ends above 0"),
            ("stepped.blend=0..0.5", "passes the end"),
            ("stepped.blend=0..1:1e-300", "more than 10000"),
            ("size=320x240..640x640:x2", "same shape"),
        ] {
            assert!(values(sweep).unwrap_err().contains(cause), "{sweep}: {:?}", values(sweep));
        }
    }
}
