//! A scene together with the techniques that can draw it.

use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::{Catalog, TechniqueInfo};
use crate::gpu::DeviceInfo;
use crate::scene::{BadSetting, Document};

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
        self.document.set(self.catalog.declarations(), folder, key, value)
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
        let (mut resolved, preset) = (self.clone(), self.document.settings(0.0)?.preset);
        for technique in self.techniques() {
            for (axis, variant) in (technique.preset)(preset, device) {
                let is_shared = technique.expands_strokes && axis == "strokes.expansion";
                let key = if is_shared { axis.to_owned() } else { format!("{}.{axis}", technique.name) };
                if !self.document.is_set(&key) {
                    resolved.set(&key, variant)?;
                }
            }
        }
        Ok(resolved)
    }
}
