//! Runs each page's shell commands in order, in a folder of its own, at a small size.

use std::path::Path;
use std::process::Command;

use super::{blocks, pages, read, root};
use crate::support::{Folder, Run, flip};
use crate::viewer::Desktop;

/// Runs `script` in `folder`, which is also the home folder. It ends at the first command that fails.
fn bash(desktop: &Desktop, folder: &Folder, script: &str) -> Run {
    let mut command = Command::new("bash");
    command.args(["-euo", "pipefail", "-c", script]).current_dir(folder.path(""));
    command.env("ROOT", root()).env("BINARY", env!("CARGO_BIN_EXE_hachure")).env("HACHURE_TUNING", "");
    command.env("HOME", folder.path("")).env("XDG_CACHE_HOME", dirs::cache_dir().unwrap());
    command.env("DISPLAY", &desktop.display).env_remove("WAYLAND_DISPLAY");
    command.output().unwrap().into()
}

/// Follows a page as a reader would. A block of TOML that begins with a file's name is saved under it.
fn follow(desktop: &Desktop, page: &str) -> (Folder, Run) {
    let folder = Folder::new();
    for text in blocks(page, "toml") {
        text.lines().next().and_then(|line| line.strip_prefix("# ")).map(|name| folder.write(name, text));
    }
    let copy = format!("cp -r '{}'/. .\n", desktop.folder.path("").display());
    let script = copy + include_str!("shrink.sh") + &String::from_iter(blocks(page, "sh"));
    let run = bash(desktop, &folder, &script);
    (folder, run)
}

/// A display, and a folder with the files that the manual calls the reader's own.
fn readers_desktop() -> Desktop {
    let desktop = Desktop::new();
    bash(&desktop, &desktop.folder, include_str!("files.sh")).succeeds();
    desktop
}

const TUTORIALS: [&str; 2] = ["docs/first-benchmark.md", "docs/first-poster.md"];

#[test]
fn every_command_of_the_manual_runs() {
    let (desktop, mut commands, mut failures) = (readers_desktop(), 0, Vec::new());
    for page in pages().iter().filter(|page| !TUTORIALS.map(Path::new).contains(&page.as_path())) {
        let (_, run) = follow(&desktop, &read(page));
        commands += run.err.matches("$ hachure ").count();
        if run.code != 0 {
            failures.push(format!("{}: {}", page.display(), run.err.rsplit("$ ").next().unwrap()));
        }
    }
    assert!(failures.is_empty() && commands > 50, "{commands} commands ran\n{}", failures.join("\n"));
    follow(&desktop, "```sh\nhachure render stepped --sett a=b -o a.png\ntrue\n```").1.fails(2, &["--sett"]);
}

#[test]
fn the_tutorials_end_with_a_figure_and_a_poster() {
    let desktop = readers_desktop();
    let [benchmark, poster] = TUTORIALS.map(|page| {
        let (folder, run) = follow(&desktop, &read(page));
        run.succeeds();
        folder
    });
    assert!(benchmark.text("table.tex").contains("Ours & "));
    let edit = benchmark.json("mine.json")["aggregates"][1]["flip"].as_f64().unwrap();
    assert!(edit > 0.001, "the edit of the shader changed the picture by {edit}");

    let open = |name| image::open(poster.path(name)).unwrap().into_rgba8();
    assert!(flip(&open("stepped.png"), &open("hatching.png")) > 0.05);
    assert_eq!(poster.run("compare preview.png poster.tif --max-flip 0").code, 0);
    for pdf in [benchmark.path("figure.pdf"), poster.path("poster.pdf")] {
        assert!(std::fs::read(pdf).unwrap().starts_with(b"%PDF"));
    }
}
