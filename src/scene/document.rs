//! A scene as it was written: the keys that are set, and their keyframes.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use toml::Spanned;
use toml::de::DeValue;

use super::keyframes::Track;
use super::toml_file::{Entry, TomlFile, flatten, to_json};
use super::{Camera, CameraKind, Declaration, Declarations, Settings, migration};

/// The `version` of the scene file format.
const FORMAT_VERSION: u32 = 2;

/// An unknown key or bad value that came from the caller, not from a file.
///
/// [`Scene`](crate::render::Scene) has an example.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadSetting(pub(crate) String);

/// A scene whose keys and values have all been checked against their declarations.
///
/// ```
/// # let catalog = hachure::render::Catalog::default();
/// let text = "
///     version = 2
///     techniques = ['stepped']
///     keyframes = [{ time = 0, camera.zoom = 1 }, { time = 10, camera.zoom = 3 }]";
/// let scene = catalog.from_text("example", text)?;
/// let document = scene.document();
/// assert!(document.get("camera.zoom").is_none());
/// assert_eq!(document.settings(5.0)?.camera.zoom, 2.0);
/// assert_eq!(catalog.from_text("copy", &document.to_toml())?.document(), document);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Document {
    values: Map<String, Value>,
    tracks: BTreeMap<String, Track>,
}

impl Document {
    pub(crate) fn parse(file: &TomlFile, declarations: &Declarations) -> Result<Self> {
        let table = file.table(FORMAT_VERSION)?;
        let (mut document, mut version) = (Self::default(), None);
        for entry in flatten(&table, "") {
            match entry.key.as_str() {
                "version" => version = to_json(entry.value.get_ref()).as_u64(),
                "keyframes" => document.parse_keyframes(file, declarations, entry.value)?,
                _ => {
                    let (_, value) = document.parse_entry(file, declarations, &entry)?;
                    if document.values.insert(entry.key.clone(), value).is_some() {
                        return Err(file.error(entry.key_span, format!("`{}` is set twice", entry.key)));
                    }
                }
            }
        }
        for (key, text) in version.map_or(&[][..], migration::defaults_of) {
            if let Some(declared) = declarations.get(key).ok().filter(|_| !document.is_set(key)) {
                document.set(declarations, Path::new(""), key, &declared.kind.parse(text))?;
            }
        }
        Ok(document)
    }

    fn parse_entry<'d>(
        &self,
        file: &TomlFile,
        declarations: &'d Declarations,
        entry: &Entry<'_>,
    ) -> Result<(&'d Declaration, Value)> {
        let declared =
            declarations.get(&entry.key).map_err(|message| file.error(entry.key_span.clone(), message))?;
        let value = declared
            .check(&to_json(entry.value.get_ref()), &file.folder)
            .map_err(|message| file.error(entry.value.span(), message))?;
        if let Some(excluded) =
            excluded_keys(declarations, declared).find(|excluded| self.is_set(excluded) && !value.is_null())
        {
            return Err(file.error(
                entry.key_span.clone(),
                format!("`{}` and `{excluded}` exclude each other; keep one", entry.key),
            ));
        }
        Ok((declared, value))
    }

    fn parse_keyframes(
        &mut self,
        file: &TomlFile,
        declarations: &Declarations,
        list: &Spanned<DeValue<'_>>,
    ) -> Result<()> {
        let malformed =
            |span| file.error(span, "each keyframe is a `[[keyframes]]` table with a `time` in seconds");
        let mut previous = f64::NEG_INFINITY;
        for keyframe in list.get_ref().as_array().ok_or_else(|| malformed(list.span()))?.iter() {
            let table = keyframe.get_ref().as_table().ok_or_else(|| malformed(keyframe.span()))?;
            let time_value = table.get("time").ok_or_else(|| malformed(keyframe.span()))?;
            let time = to_json(time_value.get_ref())
                .as_f64()
                .filter(|&time| time > previous && (0.0..=1e9).contains(&time));
            previous = time.ok_or_else(|| {
                file.error(
                    time_value.span(),
                    "`time` must be a number of seconds, later than the keyframe before",
                )
            })?;
            for entry in flatten(table, "").iter().filter(|entry| entry.key != "time") {
                let (declared, value) = self.parse_entry(file, declarations, entry)?;
                if !declared.animated || value.is_null() {
                    return Err(file.error(
                        entry.key_span.clone(),
                        format!("`{}` cannot change over time; set it outside the keyframes", entry.key),
                    ));
                }
                self.tracks.entry(entry.key.clone()).or_default().0.push((previous, value));
            }
        }
        Ok(())
    }

    /// Sets `key`, in place of its keyframes and of keys that exclude it. Relative paths start from `folder`.
    pub(crate) fn set(
        &mut self,
        declarations: &Declarations,
        folder: &Path,
        key: &str,
        value: &Value,
    ) -> Result<(), BadSetting> {
        let declared = declarations.get(key).map_err(BadSetting)?;
        let value = declared.check(value, folder).map_err(BadSetting)?;
        for dropped in excluded_keys(declarations, declared).filter(|_| !value.is_null()).chain([key]) {
            self.values.shift_remove(dropped);
            self.tracks.remove(dropped);
        }
        self.values.insert(key.to_owned(), value);
        Ok(())
    }

    /// Animates `key`, in place of its value. `keyframes` is a list of pairs of a time and a value.
    pub(crate) fn animate(
        &mut self,
        declarations: &Declarations,
        key: &str,
        keyframes: &Value,
    ) -> Result<(), BadSetting> {
        let declared = declarations.get(key).map_err(BadSetting)?;
        let pairs = serde_json::from_value::<Vec<(f64, Value)>>(keyframes.clone()).unwrap_or_default();
        let is_timed = |pair: &(f64, Value)| (0.0..=1e9).contains(&pair.0) && !pair.1.is_null();
        if pairs.is_empty() || !pairs.is_sorted_by(|a, b| a.0 < b.0) || !pairs.iter().all(is_timed) {
            return Err(BadSetting(format!(
                "the keyframes of `{key}` are pairs of rising times and values, such as [[0, 1], [4, 8]]"
            )));
        }
        let check =
            |(time, value): &(f64, Value)| match declared.check(value, Path::new("")).map_err(BadSetting)? {
                value if declared.animated && !value.is_null() => Ok((*time, value)),
                _ => Err(BadSetting(format!("`{key}` cannot change over time"))),
            };
        let track = Track(pairs.iter().map(check).collect::<Result<_, _>>()?);
        self.set(declarations, Path::new(""), key, &pairs[0].1)?;
        self.values.shift_remove(key);
        self.tracks.insert(key.to_owned(), track);
        Ok(())
    }

    /// Replaces the value of `key` by one of the same kind, which is taken as it is written.
    pub(crate) fn set_unchecked(&mut self, key: &str, value: Value) {
        self.values.insert(key.to_owned(), value);
    }

    /// The value that `key` is set to, outside any keyframes.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.values.get(key)
    }

    /// The value of `key` at `time`, by its keyframes if it has any.
    #[cfg(feature = "viewer")]
    pub(crate) fn value_at(&self, key: &str, time: f64) -> Option<Value> {
        self.tracks.get(key).map(|track| track.at(time)).or_else(|| self.get(key).cloned())
    }

    /// The keys `defines.NAME` that are set.
    pub(crate) fn defines(&self) -> impl Iterator<Item = &str> {
        self.values
            .keys()
            .map(String::as_str)
            .filter(|key| super::defined_name(key).is_some() && self.is_set(key))
    }

    /// Whether `key` has a value or keyframes.
    pub(crate) fn is_set(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| !value.is_null()) || self.tracks.contains_key(key)
    }

    /// The keys whose values or keyframes differ in `other`.
    pub(crate) fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a str> {
        let keys = [self, other]
            .into_iter()
            .flat_map(|document| document.values.keys().chain(document.tracks.keys()));
        keys.filter(|&key| self.get(key) != other.get(key) || self.tracks.get(key) != other.tracks.get(key))
            .map(String::as_str)
    }

    pub(crate) fn has_keyframes(&self, key: &str) -> bool {
        self.tracks.contains_key(key)
    }

    /// Whether it has keyframes.
    pub(crate) fn is_animated(&self) -> bool {
        !self.tracks.is_empty()
    }

    /// The time of the last keyframe; 0 without any.
    pub(crate) fn duration(&self) -> f64 {
        self.tracks.values().filter_map(|track| track.0.last()).map(|last| last.0).fold(0.0, f64::max)
    }

    /// The time of every keyframe, once for each key that it sets.
    pub(crate) fn keyframe_times(&self) -> impl Iterator<Item = f64> {
        self.tracks.values().flat_map(|track| &track.0).map(|keyframe| keyframe.0)
    }

    /// The keys that belong to no technique, at `time`.
    ///
    /// # Errors
    /// If a value that keyframes give at `time` does not fit its key.
    pub fn settings(&self, time: f64) -> Result<Settings> {
        let mut settings: Settings = self.section("", time)?;
        if settings.camera.kind == CameraKind::Landscape && !self.is_set("camera.fov") {
            settings.camera.fov = Camera::LANDSCAPE_FOV;
        }
        Ok(settings)
    }

    /// The keys under `section` at `time`, as the struct that declared them. Keys that are not set keep its defaults.
    pub(crate) fn section<T: DeserializeOwned>(&self, section: &str, time: f64) -> Result<T> {
        let mut tree = Value::Object(Map::new());
        let moving = self.tracks.iter().map(|(key, track)| (key, track.at(time)));
        for (key, value) in self.values.iter().map(|(key, value)| (key, value.clone())).chain(moving) {
            let inner = if section.is_empty() {
                Some(&key[..])
            } else {
                key.strip_prefix(section).and_then(|rest| rest.strip_prefix('.'))
            };
            if let Some(inner) = inner {
                *inner.split('.').fold(&mut tree, |table, name| &mut table[name]) = value;
            }
        }
        serde_json::from_value(tree)
            .with_context(|| format!("the keys of `{section}` do not fit their declaration"))
    }

    /// The scene as a file that reads back the same. Relative paths in it start from the working folder.
    pub fn to_toml(&self) -> String {
        let line = |key: &str, value: &Value| match toml::Value::try_from(value) {
            Ok(value) => format!("{key} = {value}\n"),
            // Null means automatic, which is written by leaving the key out.
            Err(_) => String::new(),
        };
        let mut text = format!("version = {FORMAT_VERSION}\n");
        text.extend(self.values.iter().map(|(key, value)| line(key, value)));
        let mut points: Vec<_> = self
            .tracks
            .iter()
            .flat_map(|(key, track)| track.0.iter().map(move |(time, value)| (*time, key, value)))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        for keyframe in points.chunk_by(|a, b| a.0 == b.0) {
            text += &format!("\n[[keyframes]]\n{}", line("time", &keyframe[0].0.into()));
            text.extend(keyframe.iter().map(|(_, key, value)| line(key, value)));
        }
        text
    }
}

fn excluded_keys<'d>(
    declarations: &'d Declarations,
    declared: &'d Declaration,
) -> impl Iterator<Item = &'d str> {
    let excluded = move |other: &&Declaration| {
        other.group.is_some() && other.group == declared.group && other.key != declared.key
    };
    declarations.iter().filter(excluded).map(|other| other.key.as_str())
}
