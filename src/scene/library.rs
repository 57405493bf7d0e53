//! Finds data files and built-in scenes, and keeps loaded terrain for reuse.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use anyhow::{Context, Result, bail, ensure};

use super::source::Source;
use super::{DataFile, Settings, Terrain, TerrainParams, TomlFile};
use crate::embedded::{Folder, SCENES};
use crate::geo::{self, Input, Loaded, Overlay, Request};
use crate::{files, words};

/// The canonical form of a [`DataFile`] in a file in `folder`. A bare name that does not exist there will be searched
/// for in the data folders.
pub(super) fn locate(text: &str, folder: &Path) -> String {
    let path = files::locate_from(folder, text);
    if text.starts_with("builtin:") || text.starts_with("data:") {
        text.to_owned()
    } else if !path.exists() && Path::new(text).file_name() == Some(text.as_ref()) {
        format!("data:{text}")
    } else {
        path.to_string_lossy().into_owned()
    }
}

/// The shipped data, and the folders to search for data that does not ship.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path().to_owned();
/// use hachure::scene::Library;
///
/// std::fs::write(folder.join("hill.asc"), "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 500\n10 20\n30 40\n")?;
/// let scene = Catalog::default().open("data:hill.asc", &["stepped".to_owned()])?;
/// let renderer = Renderer::new(&gpu, &scene, &Library::new(vec![folder])?)?;
/// assert!(renderer.sources()[0].file.ends_with("hill.asc"));
/// # anyhow::Ok(())
/// ```
#[derive(Debug, Default)]
pub struct Library {
    folders: Vec<PathBuf>,
    /// Files that exist only here, which `data:NAME` finds first.
    in_memory: HashMap<String, Arc<[u8]>>,
    terrains: Mutex<HashMap<String, Weak<Terrain>>>,
}

impl Library {
    /// A library that searches `folders` and all folders below them.
    ///
    /// # Errors
    /// If one of `folders` does not exist.
    pub fn new(folders: Vec<PathBuf>) -> Result<Self> {
        for folder in &folders {
            ensure!(folder.is_dir(), "the data folder {} does not exist", folder.display());
        }
        Ok(Self { folders, ..Self::default() })
    }

    /// The folders that it searches.
    #[cfg(feature = "viewer")]
    pub(crate) fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// One that finds the same files.
    pub(crate) fn without_cache(&self) -> Self {
        Self { folders: self.folders.clone(), in_memory: self.in_memory.clone(), ..Self::default() }
    }

    /// One without the files in memory that `scene_file` does not name, if it has any.
    #[cfg(feature = "python")]
    pub(crate) fn pruned(&self, scene_file: &str) -> Option<Self> {
        let mut pruned = self.without_cache();
        pruned.in_memory.retain(|name, _| scene_file.contains(name));
        (pruned.in_memory.len() < self.in_memory.len()).then_some(pruned)
    }

    /// Makes `data:NAME` these bytes.
    #[cfg(feature = "python")]
    pub(crate) fn hold(&mut self, name: String, bytes: Arc<[u8]>) {
        self.in_memory.insert(name, bytes);
    }

    /// The built-in scenes, by name.
    pub(crate) fn scenes() -> Vec<TomlFile> {
        embedded_toml(&SCENES)
    }

    /// The one file of this name in the data folders, if there is any.
    pub(crate) fn search(&self, name: &str) -> Result<Option<PathBuf>> {
        let entries = self
            .folders
            .iter()
            .flat_map(|folder| walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name());
        let mut found = entries
            .flatten()
            .filter(|entry| entry.file_name() == name && entry.file_type().is_file())
            .map(|entry| entry.into_path());
        let Some(first) = found.next() else { return Ok(None) };
        for other in found {
            if files::read(&other)? != files::read(&first)? {
                bail!("{} and {} differ; name one by its path", first.display(), other.display());
            }
        }
        Ok(Some(first))
    }

    /// Finds a file.
    pub(crate) fn open(&self, file: &DataFile) -> Result<Input> {
        let shipped = || {
            let files = SCENES.files().filter(|(path, _)| !path.ends_with(".md"));
            files
                .filter_map(|(path, bytes)| Some((format!("builtin:{}", path.strip_prefix("data/")?), bytes)))
        };
        if file.0.starts_with("builtin:") {
            let (found, names) =
                (shipped().find(|(name, _)| *name == file.0), shipped().map(|(name, _)| name));
            let (name, bytes) =
                found.with_context(|| format!("`{file}` does not ship{}", words::suggest(&file.0, names)))?;
            Ok(Input::in_memory(name, bytes))
        } else if let Some((name, bytes)) =
            file.0.strip_prefix("data:").and_then(|it| self.in_memory.get_key_value(it))
        {
            Ok(Input::in_memory(name, bytes.to_vec()))
        } else if let Some(name) = file.0.strip_prefix("data:") {
            Input::open(&self.search(name)?.with_context(|| {
                let hint = if name.contains('\\') { "; write `/` for its backslashes" } else { "" };
                format!("cannot find {name}: it is neither where the scene is nor in a --data folder{hint}")
            })?)
        } else {
            Input::open(Path::new(&file.0))
        }
    }

    /// A file's bytes and where they were found.
    pub(crate) fn read(&self, file: &DataFile) -> Result<(Vec<u8>, Source)> {
        let input = self.open(file)?;
        ensure!(!input.path.is_dir(), "cannot read {}: it is a folder", input.name());
        let bytes = input.bytes().with_context(|| format!("cannot read {}", input.name()))?.into_owned();
        Ok((bytes, Source::of(&input)?))
    }

    /// Reads from a data file what `request` needs.
    pub(crate) fn load(&self, file: &DataFile, request: &Request) -> Result<(Loaded, Source)> {
        let input = self.open(file)?;
        let mut source = None;
        let loaded = rayon::in_place_scope(|scope| {
            scope.spawn(|_| source = Some(Source::of(&input)));
            geo::read(&input, request)
        })?;
        let mut source = source.expect("the scope has ended")?;
        if !loaded.parts.is_empty() {
            let hashes = loaded.parts.iter().map(|part| Input::open(part)?.hash());
            source.sha256 = files::hash(hashes.collect::<Result<String>>()?);
        }
        Ok((loaded, source))
    }

    /// A picture, with its position if it has one.
    pub(crate) fn picture(&self, file: &DataFile, request: &Request) -> Result<(Overlay, Source)> {
        let (loaded, source) = self.load(file, request)?;
        Ok((loaded.into_picture().with_context(|| format!("cannot use {}", source.file))?, source))
    }

    /// The terrain of `settings` with its water, cached for as long as anything uses it. A file's grid is downsampled to
    /// `max_side` samples a side, unless they give a resolution.
    pub(crate) fn terrain(&self, settings: &Settings, max_side: u32) -> Result<Arc<Terrain>> {
        // All levels come from one terrain.
        let params = &TerrainParams { level: None, ..settings.terrain.clone() };
        let key = serde_json::to_string(&(params, &settings.water, max_side))?;
        if let Some(terrain) = self.terrains.lock().unwrap().get(&key).and_then(Weak::upgrade) {
            return Ok(terrain);
        }
        let terrain = Arc::new(Terrain::load(params, &settings.water, self, max_side)?);
        self.terrains.lock().unwrap().insert(key, Arc::downgrade(&terrain));
        Ok(terrain)
    }
}

/// The TOML files at the top of an embedded folder, each named by its stem, in order of name.
pub(crate) fn embedded_toml(folder: &Folder) -> Vec<TomlFile> {
    let mut found = Vec::from_iter(folder.files().filter_map(|(path, bytes)| {
        let name = path.strip_suffix(".toml").filter(|name| !name.contains('/'))?;
        Some(TomlFile::embedded(name, &String::from_utf8_lossy(bytes)))
    }));
    found.sort_by(|a, b| a.name.cmp(&b.name));
    found
}
