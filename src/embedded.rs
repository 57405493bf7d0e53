//! The folders that ship inside the program.
//!
//! A debug build in a checkout reads them from there instead, so that an edit of a shader or a scene compiles nothing.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

/// A folder's files, by their paths below it with `/` between the parts.
pub(crate) struct Folder(BTreeMap<String, &'static [u8]>);

#[cfg(not(reads_checkout))]
macro_rules! folder {
    ($path:tt) => {
        LazyLock::new(|| {
            static FOLDER: include_dir::Dir<'_> = include_dir::include_dir!($path);
            let (mut files, mut entries) = (BTreeMap::new(), Vec::from_iter(FOLDER.entries()));
            while let Some(entry) = entries.pop() {
                entries.extend(entry.children());
                files.extend(entry.as_file().map(|file| (slashed(file.path()), file.contents())));
            }
            Folder(files)
        })
    };
}

#[cfg(reads_checkout)]
macro_rules! folder {
    ($path:tt) => {
        LazyLock::new(|| {
            let root = $path.replace("$CARGO_MANIFEST_DIR", env!("CARGO_MANIFEST_DIR"));
            let missing = "a debug build needs its checkout; a release build does not";
            let entries = walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.expect(missing));
            let files = entries.filter(|entry| entry.file_type().is_file()).map(|file| {
                let name = slashed(file.path().strip_prefix(&root).unwrap_or(file.path()));
                (name, &*std::fs::read(file.path()).expect(missing).leak())
            });
            Folder(files.collect())
        })
    };
}

pub(crate) static GLSL: LazyLock<Folder> = folder!("$CARGO_MANIFEST_DIR/glsl");
pub(crate) static SCENES: LazyLock<Folder> = folder!("$CARGO_MANIFEST_DIR/scenes");
pub(crate) static BENCHES: LazyLock<Folder> = folder!("$CARGO_MANIFEST_DIR/benches");

impl Folder {
    /// Each file's path and bytes, in order of path.
    pub fn files(&self) -> impl Iterator<Item = (&str, &'static [u8])> {
        self.0.iter().map(|(path, &bytes)| (path.as_str(), bytes))
    }
}

/// A relative path as it is written on every system.
pub(crate) fn slashed(path: &Path) -> String {
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}
