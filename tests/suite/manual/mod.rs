//! The manual: its commands run, its links lead somewhere, and its figures are those in `results/`.

#[cfg(all(target_os = "linux", feature = "viewer"))]
mod commands;
mod figures;
mod references;

use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// The files below `folder` with this extension, as paths from the root.
fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = walkdir::WalkDir::new(root().join(folder)).sort_by_file_name().into_iter().flatten();
    let wanted = all.filter(|entry| entry.path().extension().is_some_and(|it| it == extension));
    wanted.map(|entry| entry.path().strip_prefix(root()).unwrap().to_owned()).collect()
}

fn pages() -> Vec<PathBuf> {
    let others =
        ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "results/README.md", "scenes/data/README.md"];
    others.map(PathBuf::from).into_iter().chain(files("docs", "md")).collect()
}

/// A page's text outside its blocks of code.
fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// A page's blocks of code in one language.
#[cfg(all(target_os = "linux", feature = "viewer"))]
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}
