//! A scene together with the techniques that can draw it.

use std::path::Path;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::Value;

use super::{Catalog, TechniqueInfo};
use crate::gpu::DeviceInfo;
use crate::scene::{BadSetting, Document, Kind, Library, Preset};

/// A scene that can be adjusted, and then drawn by a [`Renderer`](super::Renderer).
#[derive(Clone, Debug)]
pub struct Scene {
    name: String,
    document: Document,
    catalog: Catalog,
}

impl Scene {
    pub(super) fn new(catalog: &Catalog, name: &str, document: Document) -> Self {
        Self { name: name.to_owned(), document, catalog: catalog.clone() }
    }

    /// The name or path that it was opened by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its keys and keyframes.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// Sets a key from text, as `--set` does.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), BadSetting> {
        self.set_value(key, &self.parse(key, text)?)
    }

    /// The value that `text` stands for, before any check.
    pub(crate) fn parse(&self, key: &str, text: &str) -> Result<Value, BadSetting> {
        Ok(self.catalog.declarations().get(key).map_err(BadSetting)?.kind.parse(text))
    }

    /// Whether setting one of these keys drops the other.
    pub(crate) fn excludes(&self, key: &str, other: &str) -> bool {
        let group = |key| self.catalog.declarations().get(key).ok()?.group.as_ref();
        group(key).is_some() && group(key) == group(other)
    }

    /// Sets a key from a typed value. A key of a technique that the scene does not use is refused, since a
    /// sweep over it would measure nothing.
    pub fn set_value(&mut self, key: &str, value: &Value) -> Result<(), BadSetting> {
        self.set_from(Path::new(""), key, value)
    }

    /// [`set_value`](Self::set_value) with relative paths starting from `folder`.
    pub(crate) fn set_from(&mut self, folder: &Path, key: &str, value: &Value) -> Result<(), BadSetting> {
        self.heeds(key)?;
        self.document.set(self.catalog.declarations(), folder, key, value)
    }

    /// Fails if `key` belongs to none of its techniques.
    pub(crate) fn heeds(&self, key: &str) -> Result<(), BadSetting> {
        let section = key.split('.').next().unwrap_or_default();
        let is_section = |technique: &TechniqueInfo| technique.name == section;
        if self.catalog.techniques().iter().any(is_section) && !self.techniques().into_iter().any(is_section)
        {
            return Err(BadSetting(format!(
                "`{key}` would have no effect: {} does not use the technique {section}",
                self.name
            )));
        }
        if key == "strokes.expansion" && !self.techniques().iter().any(|technique| technique.expands_strokes)
        {
            return Err(BadSetting(format!(
                "`{key}` would have no effect: {} expands no strokes",
                self.name
            )));
        }
        Ok(())
    }

    /// Replaces the names that only a search finds by the paths found, so that it needs no data folders.
    pub(crate) fn pin_files(&mut self, library: &Library) -> Result<()> {
        fn pinned(value: &Value, library: &Library) -> Result<Value> {
            match (value, value.as_str().and_then(|text| text.strip_prefix("data:"))) {
                (Value::Array(items), _) => items.iter().map(|item| pinned(item, library)).collect(),
                (_, Some(name)) => {
                    Ok(library.search(name)?.map_or(value.clone(), |path| path.to_string_lossy().into()))
                }
                _ => Ok(value.clone()),
            }
        }
        for declared in self.catalog.clone().declarations().iter() {
            let kind = if let Kind::List { item, .. } = &declared.kind { item } else { &declared.kind };
            if let Some(value) = self.document.get(&declared.key).filter(|_| matches!(kind, Kind::File)) {
                self.document.set(
                    self.catalog.declarations(),
                    Path::new(""),
                    &declared.key,
                    &pinned(value, library)?,
                )?;
            }
        }
        Ok(())
    }

    pub(super) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub(super) fn techniques(&self) -> Vec<&TechniqueInfo> {
        let names = self.document.get("techniques").and_then(Value::as_array).into_iter().flatten();
        let mut techniques: Vec<_> = names
            .filter_map(|name| self.catalog.techniques().iter().find(|technique| name == technique.name))
            .collect();
        techniques.sort_by_key(|technique| !technique.draws_ground);
        techniques
    }

    /// The scene with every variant that it leaves open chosen by its preset, for `device`.
    pub(super) fn resolved(&self, device: &DeviceInfo) -> Result<Self> {
        ensure!(
            !self.techniques().is_empty(),
            "{} has no technique; add a line such as `techniques = [\"stepped\"]`",
            self.name
        );
        let mut resolved = self.clone();
        self.chosen(device).iter().try_for_each(|(key, variant)| resolved.set(key, variant))?;
        Ok(resolved)
    }

    /// The keys that it leaves to its preset, and what that makes of them on `device`. The first technique to name a
    /// shared key has its way.
    pub(crate) fn chosen(&self, device: &DeviceInfo) -> Vec<(String, &'static str)> {
        let preset =
            self.document.get("preset").and_then(|name| Preset::deserialize(name).ok()).unwrap_or_default();
        let mut chosen = Vec::<(String, _)>::new();
        for technique in self.techniques() {
            for (axis, variant) in (technique.preset)(preset, device) {
                let is_shared = axis.contains('.') && self.catalog.declarations().get(axis).is_ok();
                let key = if is_shared { axis.to_owned() } else { format!("{}.{axis}", technique.name) };
                if !self.document.is_set(&key) && chosen.iter().all(|earlier| earlier.0 != key) {
                    chosen.push((key, variant));
                }
            }
        }
        chosen
    }
}

/// Two scenes are equal if they have one name and the same keys.
impl PartialEq for Scene {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.document == other.document
    }
}
