//! Parameters, each declared once as a field of a struct.
//!
//! The doc comment is the help, `#[schemars(range(..))]` the range and `Default` the default.
//! `extend("fixed" = true)` keeps a number out of keyframes, and `extend("live" = true)` lets a key that is no
//! number change between frames. Keys with the same `extend("group" = "..")`
//! exclude each other, so that setting one drops the others. No preset chooses a key with `extend("yields" = [..])`
//! if the scene sets one of those keys, which it would leave without effect. [`Variants`] says what the presets choose.
//!
//! The viewer reads two more. Its lens tool sets the keys with `extend("lens" = "center")` and
//! `extend("lens" = "radius")`. A field of a table with `extend("kinds" = [..])` is shown only for those kinds.

use std::fmt;
use std::path::Path;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::toml_file::{BACKSLASHES, to_json};
use super::variant::Variants;
use super::{Color, Size, library};
use crate::gpu::{self, Feature, Gpu};
use crate::words;

/// One value of a [`Kind::Choice`].
///
/// [`Declarations`] has an example.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Choice {
    /// Its name in scene files and on the command line.
    pub name: String,
    /// What it does.
    pub help: String,
    /// The device feature that it needs, from `extend("needs" = "..")`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub needs: Option<Feature>,
    /// Another name that stands for it, from `extend("alias" = "..")` beside `#[serde(alias = "..")]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    /// Whether it changes the picture, so that `tune` does not try it.
    #[serde(skip)]
    pub(crate) is_inexact: bool,
}

impl Choice {
    pub(crate) fn new(name: &str, help: &str) -> Self {
        Self { name: name.to_owned(), help: help.to_owned(), needs: None, alias: None, is_inexact: false }
    }

    fn names(&self) -> String {
        self.alias.as_ref().map_or_else(|| self.name.clone(), |alias| format!("{} (or {alias})", self.name))
    }

    /// Whether `name` is its name or its alias.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name == name || self.alias.as_deref() == Some(name)
    }
}

/// The values that a parameter takes.
///
/// [`Declarations`] has an example.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields' names say it all")]
pub enum Kind {
    Bool,
    Integer { min: f64, max: f64 },
    Number { min: f64, max: f64 },
    Choice { choices: Vec<Choice> },
    Text,
    Color,
    Size,
    File,
    Shaders,
    List { item: Box<Kind>, len: Option<usize> },
    Table { fields: Vec<Declaration> },
}

/// One parameter.
///
/// [`Declarations`] has an example.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Declaration {
    /// Such as `stepped.blend`.
    pub key: String,
    /// What it does.
    pub help: String,
    /// The values that it takes.
    #[serde(flatten)]
    pub kind: Kind,
    /// Its value when not set; null means automatic or none.
    pub default: Value,
    /// Whether it also takes `auto`, which unsets it.
    pub optional: bool,
    /// Whether keyframes can change it.
    pub animated: bool,
    /// Whether it may be set to anything, or unset, between two frames.
    pub live: bool,
    /// The name of its group of mutually exclusive keys, if it is in one.
    pub group: Option<String>,
    /// Whether it only splits up one of the optimisations of the preset `tuned`.
    #[serde(rename = "switch")]
    pub(crate) is_switch: bool,
    /// Whether it belongs to the scene and not to a technique, whatever its section.
    #[serde(skip)]
    pub(crate) is_shared: bool,
    #[serde(skip)]
    pub(crate) yields_to: Vec<String>,
    #[cfg(feature = "viewer")]
    #[serde(skip)]
    pub(crate) hints: super::hints::ViewerHints,
}

/// All parameters that a scene can have.
///
/// ```
/// # let catalog = hachure::render::Catalog::default();
/// use hachure::scene::Kind;
///
/// let declaration = catalog.declarations().get("stepped.tessellation").unwrap();
/// let Kind::Choice { choices } = &declaration.kind else { panic!("it is a choice") };
/// assert_eq!(Vec::from_iter(choices.iter().map(|choice| &choice.name)), ["geometry", "compute", "mesh"]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Declarations(Vec<Declaration>);

impl Declarations {
    /// Declares the fields of `T` under `section`, or at the top if that is empty. Returns their variants.
    pub(crate) fn add<T: JsonSchema + Serialize + Default>(&mut self, section: &str) -> Vec<Variants> {
        let schema = schema_of::<T>();
        // Going through text keeps a 32-bit 0.1 from turning into 0.10000000149.
        let defaults = serde_json::to_string(&T::default()).and_then(|text| serde_json::from_str(&text));
        let first = self.0.len();
        self.walk(section, &schema, &defaults.unwrap_or_default(), false);
        self.0[first..].iter_mut().for_each(|declared| declared.is_shared = section.is_empty());
        // Shared keys in the same section go with the technique's own.
        let prefix = format!("{section}.");
        self.0.sort_by_key(|declared| declared.key.starts_with(&prefix));
        let fields = schema["properties"].as_object().into_iter().flatten();
        let own = fields.filter_map(|(name, field)| Some(variants(field)?.of(&format!("{prefix}{name}"))));
        own.chain(Vec::deserialize(&schema["variants"]).unwrap_or_default()).collect()
    }

    fn walk(&mut self, key: &str, schema: &Value, default: &Value, fixed: bool) {
        let fixed = fixed || schema["fixed"] == true;
        if let Some(fields) = schema["properties"].as_object() {
            for (name, field) in fields {
                self.walk(format!("{key}.{name}").trim_start_matches('.'), field, &default[name], fixed);
            }
            return;
        }
        let (kind, variants) = (Kind::of(schema), variants(schema).unwrap_or_default());
        let yields_to = Vec::deserialize(&schema["yields"]).unwrap_or_default();
        self.0.push(Declaration {
            key: key.to_owned(),
            help: help(schema) + &variants.help(&yields_to).unwrap_or_default(),
            is_switch: variants.is_switch,
            default: default.clone(),
            optional: default.is_null(),
            animated: !fixed && kind.is_numeric(),
            live: schema["live"] == true || !fixed && kind.is_numeric() && !default.is_null(),
            group: schema["group"].as_str().map(str::to_owned),
            is_shared: false,
            yields_to,
            #[cfg(feature = "viewer")]
            hints: super::hints::ViewerHints::of(schema),
            kind,
        });
    }

    /// Every parameter, in the order declared.
    pub fn iter(&self) -> impl Iterator<Item = &Declaration> {
        self.0.iter()
    }

    /// The parameter `key`, or a message with a suggestion.
    ///
    /// # Errors
    /// If there is no such key, or it names a section.
    pub fn get(&self, key: &str) -> Result<&Declaration, String> {
        let declared_as = if defined_name(key).is_some() { DEFINES } else { key };
        self.iter().find(|declared| declared.key == declared_as).ok_or_else(|| {
            let inside = format!("{key}.");
            match self.iter().find(|declared| declared.key.starts_with(&inside)) {
                Some(first) => format!("`{key}` is a section; set one of its keys, such as `{}`", first.key),
                None if key.starts_with("defines.") => {
                    format!("`{key}` names no macro, which has only letters, digits and underscores")
                }
                None => format!(
                    "unknown key `{key}`{}",
                    words::suggest(key, self.iter().map(|declared| &declared.key))
                ),
            }
        })
    }

    /// Restricts the items of the list `key` to these choices.
    pub(crate) fn restrict(&mut self, key: &str, choices: Vec<Choice>) {
        if let Some(declared) = self.0.iter_mut().find(|declared| declared.key == key) {
            declared.kind = Kind::List { item: Box::new(Kind::Choice { choices }), len: None };
        }
    }
}

/// The key that stands for those of all macros.
pub(crate) const DEFINES: &str = "defines.NAME";

/// The macro that `key` defines, if it is such a key.
pub(crate) fn defined_name(key: &str) -> Option<&str> {
    let is_letter = |letter: char| letter.is_ascii_alphabetic() || letter == '_';
    key.strip_prefix("defines.").filter(|name| {
        name.starts_with(is_letter) && name.chars().all(|it| is_letter(it) || it.is_ascii_digit())
    })
}

fn schema_of<T: JsonSchema>() -> Value {
    let settings = SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

fn variants(field: &Value) -> Option<Variants> {
    Variants::deserialize(&field["variants"]).ok()
}

/// Checks that the device has what the `value` of `key` is declared to need.
pub(crate) fn require_needs<T: JsonSchema + Serialize>(
    gpu: &Gpu,
    key: &str,
    value: T,
) -> Result<(), gpu::Error> {
    let (Kind::Choice { choices }, name) = (Kind::of(&schema_of::<T>()), words::name_of(value)) else {
        return Ok(());
    };
    let mut needs = choices.iter().filter(|choice| choice.name == name).filter_map(|choice| choice.needs);
    needs.try_for_each(|feature| gpu.require(feature, &format!("{key}={name}")))
}

fn help(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Declaration {
    /// Its choices; empty unless it is a [`Kind::Choice`].
    pub(crate) fn choices(&self) -> &[Choice] {
        if let Kind::Choice { choices } = &self.kind { choices } else { &[] }
    }

    /// The keys of each of its tables, if it is a list of tables.
    pub(crate) fn fields(&self) -> &[Self] {
        match &self.kind {
            Kind::List { item, .. } if let Kind::Table { fields } = &**item => fields,
            _ => &[],
        }
    }

    /// Validates `value`, and returns it in its canonical form. Relative paths start from `folder`.
    pub(crate) fn check(&self, value: &Value, folder: &Path) -> Result<Value, String> {
        if self.optional && (value.is_null() || value == "auto") {
            return Ok(Value::Null);
        }
        self.kind.check(value, folder).map_err(|problem| format!("`{}` {problem}", self.key))
    }
}

impl Kind {
    fn of(schema: &Value) -> Self {
        // `Option` shows as a second alternative, or as a second type.
        if let Some(first) = schema["anyOf"].get(0) {
            return Self::of(first);
        }
        if let Some(cases) = schema["oneOf"].as_array().or(schema["enum"].as_array()) {
            let choice = |case: &Value| {
                let needs = serde_json::from_value(case["needs"].clone()).ok();
                let alias = case["alias"].as_str().map(str::to_owned);
                Some(Choice {
                    needs,
                    alias,
                    is_inexact: case["inexact"] == true,
                    ..Choice::new(case["const"].as_str().or(case.as_str())?, &help(case))
                })
            };
            return Self::Choice { choices: cases.iter().filter_map(choice).collect() };
        }
        if let Some(properties) = schema["properties"].as_object() {
            let mut fields = Declarations::default();
            // The schema has widened a 32-bit 0.1 to 0.10000000149.
            let narrowed = |value: &Value| {
                value
                    .as_f64()
                    .filter(|_| value.is_f64())
                    .and_then(|wide| (wide as f32).to_string().parse::<f64>().ok())
            };
            for (name, field) in properties {
                fields.walk(
                    name,
                    field,
                    &narrowed(&field["default"]).map_or(field["default"].clone(), Value::from),
                    true,
                );
            }
            return Self::Table { fields: fields.0 };
        }
        // Bounds that are not declared still have to fit the field's own type.
        let bounds = |limit: f64| {
            (schema["minimum"].as_f64().unwrap_or(-limit), schema["maximum"].as_f64().unwrap_or(limit))
        };
        match (schema["type"].as_str().or(schema["type"][0].as_str()), schema["format"].as_str()) {
            (Some("boolean"), _) => Self::Bool,
            (Some("integer"), _) => {
                let (min, max) = bounds(i32::MAX.into());
                Self::Integer { min, max }
            }
            (Some("number"), _) => {
                let (min, max) = bounds(1e9);
                Self::Number { min, max }
            }
            (Some("array"), _) => Self::List {
                item: Box::new(Self::of(&schema["items"])),
                len: schema["maxItems"].as_u64().map(|len| len as usize),
            },
            (_, Some("color")) => Self::Color,
            (_, Some("size")) => Self::Size,
            (_, Some("file")) => Self::File,
            (_, Some("shaders")) => Self::Shaders,
            _ => Self::Text,
        }
    }

    fn is_numeric(&self) -> bool {
        match self {
            Self::List { item, len } => len.is_some() && item.is_numeric(),
            kind => matches!(kind, Self::Integer { .. } | Self::Number { .. }),
        }
    }

    /// Reads a value as it is typed on the command line. What does not parse stays text, for `check` to refuse.
    pub(crate) fn parse(&self, text: &str) -> Value {
        let text = text.trim();
        let unquoted = ['"', '\'']
            .iter()
            .find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote))
            .unwrap_or(text);
        let parsed = match self {
            Self::List { item, .. } if matches!(**item, Self::Table { .. }) => {
                toml::de::DeValue::parse(text).ok().map(|value| to_json(value.get_ref()))
            }
            Self::Bool => text.parse::<bool>().ok().map(Value::from),
            Self::Integer { .. } | Self::Number { .. } => text
                .parse::<i64>()
                .ok()
                .map(Value::from)
                .or_else(|| text.parse().ok().and_then(serde_json::Number::from_f64).map(Value::from)),
            Self::List { item, len: None } if !text.is_empty() && !text.contains(['[', ',']) => {
                Some(item.parse(text))
            }
            Self::List { item, .. } if text != "auto" => {
                let inner = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
                // A quote that begins an item keeps the commas up to the next such quote.
                let (mut quote, mut is_start) = (None, true);
                let ends_item = |letter: char| {
                    match quote {
                        Some(open) if open == letter => quote = None,
                        None if is_start && ['"', '\''].contains(&letter) => quote = Some(letter),
                        _ => {}
                    }
                    let is_end = letter == ',' && quote.is_none();
                    is_start = is_end || is_start && letter.is_whitespace();
                    is_end
                };
                let mut parts = Vec::from_iter(inner.split(ends_item));
                if quote.is_some() {
                    parts = inner.split(',').collect();
                }
                Some(
                    parts
                        .into_iter()
                        .filter(|part| !part.trim().is_empty())
                        .map(|part| item.parse(part))
                        .collect(),
                )
            }
            _ => None,
        };
        parsed.unwrap_or_else(|| unquoted.into())
    }

    pub(crate) fn check(&self, value: &Value, folder: &Path) -> Result<Value, String> {
        let within = |min: f64, max: f64| value.as_f64().filter(|number| (min..=max).contains(number));
        let checked = match (self, value) {
            (Self::Bool, Value::Bool(_)) | (Self::Text, Value::String(_)) => Some(value.clone()),
            // Ids and macros are text, but are often written as other values.
            (Self::Text, Value::Number(_) | Value::Bool(_)) => Some(value.to_string().into()),
            (Self::Table { fields }, Value::Object(given)) => {
                let field =
                    |(name, value): (&String, &Value)| match fields.iter().find(|field| field.key == *name) {
                        Some(field) => Ok((name.clone(), field.check(value, folder)?)),
                        None => Err(format!(
                            "unknown key `{name}`{}",
                            words::suggest(name, fields.iter().map(|field| &field.key))
                        )),
                    };
                let mut checked: serde_json::Map<_, _> = given.iter().map(field).collect::<Result<_, _>>()?;
                checked.retain(|_, value| !value.is_null());
                Some(checked.into())
            }
            (Self::List { item, .. }, Value::Array(items)) if matches!(**item, Self::Table { .. }) => {
                let check = |(number, value)| {
                    item.check(value, folder).map_err(|problem| format!("number {number}: {problem}"))
                };
                Some((1..).zip(items).map(check).collect::<Result<_, _>>()?)
            }
            (&Self::Integer { min, max }, _) => {
                within(min, max).filter(|number| number.fract() == 0.0).map(|number| (number as i64).into())
            }
            (&Self::Number { min, max }, _) => within(min, max).map(Value::from),
            (Self::Choice { choices }, Value::String(name)) => {
                let names = choices.iter().map(|choice| &choice.name);
                if !choices.iter().any(|choice| choice.is_called(name)) {
                    return Err(format!("cannot be `{name}`{}", words::suggest(name, names)));
                }
                Some(value.clone())
            }
            (Self::Color, Value::String(text)) => {
                text.parse::<Color>().ok().map(|color| color.to_string().into())
            }
            (Self::Size, Value::String(text)) => {
                text.parse::<Size>().ok().map(|size| size.to_string().into())
            }
            (Self::File | Self::Shaders, Value::String(text))
                if text.contains(char::is_control) && !folder.join(text).exists() =>
            {
                return Err(format!("has a control character in its path; {BACKSLASHES}"));
            }
            (Self::File, Value::String(text)) if !text.is_empty() => {
                Some(library::locate(text, folder).into())
            }
            (Self::Shaders, Value::String(text)) if text == "builtin" => Some(value.clone()),
            (Self::Shaders, Value::String(text)) => {
                Some(crate::files::locate_from(folder, text).to_string_lossy().into())
            }
            (Self::List { item, len }, Value::Array(items)) if len.is_none_or(|len| len == items.len()) => {
                Some(items.iter().map(|value| item.check(value, folder)).collect::<Result<_, _>>()?)
            }
            // One item stands for a list of one.
            (Self::List { item, len: None }, _) => Some([item.check(value, folder)?].into()),
            _ => None,
        };
        checked.ok_or_else(|| {
            let shown = value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string());
            format!("takes {self}, not {shown}")
        })
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |number: f64| {
            if number != 0.0 && !(1e-3..1e6).contains(&number.abs()) {
                format!("{number:e}")
            } else {
                number.to_string()
            }
        };
        match self {
            Self::Bool => write!(out, "true or false"),
            Self::Integer { min, max } => write!(out, "a whole number from {min} to {max}"),
            Self::Number { min, max } => write!(out, "a number from {} to {}", short(*min), short(*max)),
            Self::Choice { choices } => {
                write!(out, "one of {}", choices.iter().map(Choice::names).collect::<Vec<_>>().join(", "))
            }
            Self::Text => write!(out, "text"),
            Self::Color => write!(out, "a colour such as #f4efe4"),
            Self::Size => write!(out, "a size such as 1280x960, with sides from 1 to {}", Size::MAX_SIDE),
            Self::File => write!(out, "a file"),
            Self::Shaders => write!(out, "builtin or a folder"),
            Self::Table { .. } => write!(out, "a table"),
            Self::List { item, len: Some(len) } => write!(out, "a list of {len}, each {item}"),
            Self::List { item, len: None } => write!(out, "a list, each {item}"),
        }
    }
}
