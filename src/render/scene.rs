//! A scene together with the techniques that can draw it.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;
use serde_json::Value;

use super::tuning::DefaultTuning;
use super::{AppliedTuning, Catalog, TechniqueInfo, Tuning};
use crate::files;
use crate::gpu::{DeviceInfo, Shaders};
use crate::scene::{BadSetting, Document, Kind, Library, Preset, defined_name};

/// A scene that can be adjusted, and then drawn by a [`Renderer`](super::Renderer).
///
/// ```
/// let mut scene = hachure::render::Catalog::default().open("stepped", &[])?;
/// scene.set("stepped.steps", "12")?;
/// scene.set_value("camera.target", &serde_json::json!([0.5, 0.5, 1.0]))?;
///
/// let error = scene.set("stepped.stepz", "12").unwrap_err();
/// assert!(error.to_string().contains("stepped.steps"));
/// # anyhow::Ok(())
/// ```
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
    ///
    /// # Errors
    /// As for [`set_value`](Self::set_value), or if `text` is not a value of the key's kind.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), BadSetting> {
        self.set_value(key, &self.parse(key, text)?)
    }

    /// Parses `text` as a value of `key`, without validating it.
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
    ///
    /// # Errors
    /// If the key is unknown or belongs to a technique that the scene does not use, or the value is out of its range.
    pub fn set_value(&mut self, key: &str, value: &Value) -> Result<(), BadSetting> {
        self.set_from(Path::new(""), key, value)
    }

    /// [`set_value`](Self::set_value) with relative paths starting from `folder`.
    pub(crate) fn set_from(&mut self, folder: &Path, key: &str, value: &Value) -> Result<(), BadSetting> {
        self.check_applies(key)?;
        self.document.set(self.catalog.declarations(), folder, key, value)
    }

    /// Fails if `key` belongs to none of its techniques.
    pub(crate) fn check_applies(&self, key: &str) -> Result<(), BadSetting> {
        let section = key.split('.').next().unwrap_or_default();
        let is_section = |technique: &TechniqueInfo| technique.name == section;
        let is_shared = self.catalog.declarations().get(key).is_ok_and(|declared| declared.is_shared);
        if !is_shared
            && self.catalog.techniques().iter().any(is_section)
            && !self.techniques().into_iter().any(is_section)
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

    /// Replaces `data:` names by the paths that a search finds, so that the scene needs no data folders.
    pub(crate) fn resolve_files(&mut self, library: &Library) -> Result<()> {
        self.map_files(&|file| {
            let found = file.strip_prefix("data:").map(|name| library.search(name)).transpose()?;
            Ok(found.flatten().map(|path| path.to_string_lossy().into_owned()))
        })
    }

    /// Turns paths that do not exist into names to search for, since a picture may have been moved with its embedded
    /// scene.
    pub(super) fn search_for_missing_files(&mut self) -> Result<()> {
        self.map_files(&|file| {
            let name = Path::new(file).file_name().filter(|_| is_path(file) && !Path::new(file).exists());
            Ok(name.map(|name| {
                if Path::new(name).is_file() {
                    name.display().to_string()
                } else {
                    format!("data:{}", name.display())
                }
            }))
        })
    }

    /// The text of a scene file to be saved in `folder`, with paths relative to that folder.
    pub(crate) fn into_toml_in(mut self, folder: &Path) -> Result<String> {
        self.map_files(&|file| Ok(is_path(file).then(|| files::path_from(folder, Path::new(file)))))?;
        if let Some(shaders) = self.shader_folder() {
            self.document.set_unchecked("glsl", files::path_from(folder, &shaders).into());
        }
        Ok(self.document.to_toml())
    }

    fn shader_folder(&self) -> Option<PathBuf> {
        self.document.get("glsl")?.as_str().filter(|&glsl| glsl != "builtin").map(PathBuf::from)
    }

    /// Tells the command's ledger of the files that it names, before they are read.
    pub(crate) fn note_inputs(&self, library: &Library) -> Result<()> {
        self.clone().map_files(&|file| {
            let found = file.strip_prefix("data:").and_then(|name| library.search(name).ok()?);
            // A path may go on past an archive, to one of its members.
            found
                .as_deref()
                .unwrap_or(Path::new(file))
                .ancestors()
                .filter(|it| it.is_file())
                .for_each(files::note_input);
            Ok(None)
        })
    }

    /// Replaces each data file for which `change` gives another.
    fn map_files(&mut self, change: &dyn Fn(&str) -> Result<Option<String>>) -> Result<()> {
        fn visit(
            kind: &Kind,
            value: &mut Value,
            change: &dyn Fn(&str) -> Result<Option<String>>,
        ) -> Result<()> {
            match (kind, value) {
                (Kind::File, Value::String(file)) => *file = change(file)?.unwrap_or(file.clone()),
                (Kind::List { item, .. }, Value::Array(items)) => {
                    items.iter_mut().try_for_each(|value| visit(item, value, change))?
                }
                (Kind::Table { fields }, Value::Object(table)) => {
                    for field in fields {
                        table
                            .get_mut(&field.key)
                            .map(|value| visit(&field.kind, value, change))
                            .transpose()?;
                    }
                }
                _ => {}
            }
            Ok(())
        }
        for declared in self.catalog.declarations().iter() {
            let Some(mut value) = self.document.get(&declared.key).cloned() else { continue };
            visit(&declared.kind, &mut value, change)?;
            self.document.set_unchecked(&declared.key, value);
        }
        Ok(())
    }

    pub(crate) fn animate(&mut self, key: &str, keyframes: &Value) -> Result<(), BadSetting> {
        self.check_applies(key)?;
        self.document.animate(self.catalog.declarations(), key, keyframes)
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub(crate) fn techniques(&self) -> Vec<&TechniqueInfo> {
        let names = self.document.get("techniques").and_then(Value::as_array).into_iter().flatten();
        let mut techniques: Vec<_> = names
            .filter_map(|name| self.catalog.techniques().iter().find(|technique| name == technique.name))
            .collect();
        techniques.sort_by_key(|technique| (!technique.draws_ground, technique.drapes));
        techniques
    }

    /// The scene with the preset's choices for `device` applied to every key that it does not set.
    pub(crate) fn resolved(&self, device: &DeviceInfo) -> Result<Self> {
        ensure!(
            !self.techniques().is_empty(),
            "{} has no technique; add a line such as `techniques = [\"stepped\"]`",
            self.name
        );
        let mut resolved = self.clone();
        for (key, variant) in self.preset_choices(device)? {
            resolved.set(&key, &variant).map_err(|error| match self.tuning_path(device) {
                Some(path) => anyhow!("the tuning {} is wrong: {error}", path.display()),
                None => anyhow!("the preset is wrong: {error}"),
            })?;
        }
        Ok(resolved)
    }

    /// Its shaders, with its definitions.
    pub(crate) fn shaders(&self) -> Result<Shaders> {
        let settings = self.document.settings(0.0)?;
        let defines = settings.defines.into_iter().filter_map(|(name, value)| Some((name, value?)));
        self.catalog.shaders().with_setting(&settings.glsl)?.with_defines(defines.collect())
    }

    /// Its keys `defines.NAME` whose names are in none of its shaders.
    pub(crate) fn idle_defines(&self) -> Result<Vec<String>> {
        if self.document.defines().next().is_none() {
            return Ok(Vec::new());
        }
        let shaders = self.catalog.shaders().with_setting(&self.document.settings(0.0)?.glsl)?;
        let is_idle = |key: &&str| defined_name(key).is_some_and(|name| !shaders.uses(name));
        Ok(self.document.defines().filter(is_idle).map(str::to_owned).collect())
    }

    /// Whether it has shaders or definitions of the user's.
    pub(crate) fn has_own_shaders(&self) -> bool {
        self.document.defines().next().is_some()
            || self.document.get("glsl").is_some_and(|it| it != "builtin")
    }

    fn preset(&self) -> Preset {
        self.document.get("preset").and_then(|name| Preset::deserialize(name).ok()).unwrap_or_default()
    }

    /// The tuning file in use: the one that the key `tuning` names, or else the one that is saved for `device`.
    fn tuning_path(&self, device: &DeviceInfo) -> Option<PathBuf> {
        let path = match (self.document.get("tuning").and_then(Value::as_str), &self.catalog.tuning) {
            (Some(file), _) => Some(file.trim_start_matches("data:").into()),
            (None, DefaultTuning::Kept) => Tuning::kept_path(device).filter(|path| path.exists()),
            (None, _) => None,
        };
        path.filter(|_| self.preset() == Preset::Tuned)
    }

    /// The tuning that overrides the built-in choices of its preset on `device`.
    fn tuning(&self, device: &DeviceInfo) -> Result<Option<Tuning>> {
        match &self.catalog.tuning {
            _ if self.preset() != Preset::Tuned => Ok(None),
            _ if self.document.is_set("tuning") => {
                self.tuning_path(device).map(|path| Tuning::read(&path)).transpose()
            }
            DefaultTuning::BuiltIn => Ok(None),
            DefaultTuning::Kept => Tuning::kept(device),
            DefaultTuning::Given(tuning) => Ok(Some(tuning.clone())),
        }
    }

    /// The choices that it takes from a tuning on `device`; `None` if no tuning covers any of its techniques.
    pub(crate) fn applied_tuning(&self, device: &DeviceInfo) -> Result<Option<AppliedTuning>> {
        let Some(Tuning { techniques: measured, .. }) = self.tuning(device)? else { return Ok(None) };
        let names = self.techniques().into_iter().map(|technique| technique.name.to_owned());
        let techniques = Vec::from_iter(names.filter(|name| measured.contains_key(name)));
        let is_measured = |(key, value): &(String, String)| {
            techniques.iter().any(|name| measured[name].get(key) == Some(value))
        };
        let choices = self.preset_choices(device)?.into_iter().filter(is_measured).collect();
        Ok((!techniques.is_empty()).then(|| AppliedTuning {
            kept: !self.document.is_set("tuning"),
            techniques,
            choices,
        }))
    }

    /// Warnings about drawing it on `device`.
    pub(super) fn warnings(&self, device: &DeviceInfo) -> Result<Vec<String>> {
        let mismatch = self.tuning(device)?.and_then(|tuning| match tuning.driver {
            _ if tuning.device != device.name => Some(format!("on another device, {}", tuning.device)),
            driver => driver
                .filter(|driver| *driver != device.driver)
                .map(|driver| format!("with another driver, {driver}")),
        });
        let grounds = Vec::from_iter(
            self.techniques().into_iter().filter(|it| it.draws_ground && !it.drapes).map(|it| it.name),
        );
        let overlapping = (grounds.len() > 1).then(|| {
            format!("{} each draw the whole ground, so they show through each other", grounds.join(" and "))
        });
        let mismatch = mismatch.map(|how| format!("the file `tuning` was measured {how}"));
        let is_still =
            self.document.has_keyframes("water.level") && !self.document.settings(0.0)?.draws_water();
        let still = is_still.then(|| {
            "`water.level` keeps its first value: only the technique `water` follows its keyframes".to_owned()
        });
        Ok([self.applied_tuning(device)?.map(|applied| applied.note()), mismatch, overlapping, still]
            .into_iter()
            .flatten()
            .collect())
    }

    /// The keys and values that its preset chooses on `device`, except for keys that the scene sets. If several
    /// techniques name a shared key, the first one wins.
    pub(crate) fn preset_choices(&self, device: &DeviceInfo) -> Result<Vec<(String, String)>> {
        let (mut chosen, mut measured) = (
            Vec::<(String, _)>::new(),
            self.tuning(device)?.map(|tuning| tuning.techniques).unwrap_or_default(),
        );
        for technique in self.techniques() {
            let built_in = (technique.preset)(self.preset(), device).into_iter().map(|(axis, variant)| {
                let is_shared = axis.contains('.') && self.catalog.declarations().get(axis).is_ok();
                (
                    if is_shared { axis.to_owned() } else { format!("{}.{axis}", technique.name) },
                    variant.to_owned(),
                )
            });
            let is_paper = self.preset() == Preset::Paper;
            let declared = technique
                .variants
                .iter()
                .filter_map(|it| Some((it.key.clone(), it.choice(is_paper, device.software)?)));
            for (key, variant) in
                measured.remove(technique.name).into_iter().flatten().chain(built_in).chain(declared)
            {
                let rivals = self.catalog.declarations().get(&key).map_or(&[][..], |it| &it.yields_to);
                let is_set = rivals.iter().chain([&key]).any(|key| self.document.is_set(key));
                if !is_set && chosen.iter().all(|earlier| earlier.0 != key) {
                    chosen.push((key, variant));
                }
            }
        }
        Ok(chosen)
    }
}

fn is_path(file: &str) -> bool {
    !file.starts_with("builtin:") && !file.starts_with("data:")
}

/// Two scenes are equal if they have one name and the same keys.
impl PartialEq for Scene {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.document == other.document
    }
}
