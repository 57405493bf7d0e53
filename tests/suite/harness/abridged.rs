//! The abridged copy of a run, and `contribute`, which writes one.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::{column, list};
use crate::support::{Folder, Grid, Run, gpu, interrupt};

/// The name of the folder that holds the user's files.
const PERSONAL: &str = "Zaphod";

const EXPERIMENT: &str = r#"version = 1
title = "Mine"
scene = "stepped"
set = { size = "48x36", stepped.tessellation = "compute", terrain.file = "hill.tif" }
budget = 0
quick = { budget = 0 }
pictures = [{}]
[[tables]]
name = "Times"
rows = [{ label = "draw", stage = "stepped.draw" }]
columns = [{ sweep = "stepped.steps=3,9" }]
[[claims]]
statement = "Other steps look different"
measure = "flip"
at_least = 0.001
series = [{ set = { stepped.steps = 3 } }, { set = { stepped.steps = 9 } }]
"#;

/// A command in which `@` stands for the absolute path of the user's folder.
fn command(folder: &Folder, words: &str) -> Command {
    folder.write(&format!("{PERSONAL}/mine.toml"), EXPERIMENT);
    folder.geotiff(&format!("{PERSONAL}/data/deep/hill.tif"), &Grid::new(9, 9, |x, y| x * y));
    let own = folder.path(PERSONAL);
    let words = words.split_whitespace().map(|word| word.replace('@', own.to_str().unwrap()));
    let mut command = folder.command("");
    command.args(words).env("HACHURE_TUNING", own.join("tuning"));
    command
}

fn run(folder: &Folder, words: &str) -> Run {
    command(folder, words).output().unwrap().into()
}

#[track_caller]
fn assert_is_fit_to_send(folder: &Folder, name: &str) -> Value {
    let mut names =
        Vec::from_iter(folder.path(name).read_dir().unwrap().map(|file| file.unwrap().file_name()));
    names.sort();
    assert_eq!(names, ["results.json", "summary.md"]);
    let text = folder.text(&format!("{name}/results.json")) + &folder.text(&format!("{name}/summary.md"));
    let temporary = folder.path("").file_name().unwrap().to_str().unwrap().to_owned();
    for private in [PERSONAL, "deep/", &temporary, env!("CARGO_BIN_EXE_hachure"), "/tmp/"] {
        assert!(!text.contains(private), "it mentions {private}");
    }
    folder.json(&format!("{name}/results.json"))
}

#[test]
fn an_abridged_copy_has_the_figures_and_findings_but_no_pictures_or_paths() {
    let folder = Folder::new();
    run(&folder, "reproduce @/mine.toml --data @/data --repeat 2 --out @/full --abridged small").succeeds();
    let (full, small) =
        (folder.json(&format!("{PERSONAL}/full/results.json")), assert_is_fit_to_send(&folder, "small"));
    assert!(
        full.to_string().contains(PERSONAL)
            && full["pictures"] != json!({})
            && small["pictures"] == json!({})
    );
    assert_eq!(small["cases"][0]["record"]["data"][0]["file"], "hill.tif");
    assert_eq!((&small["claims"][0]["finding"], list(&small["processes"]).len()), (&json!("reproduced"), 2));
    for (kept, whole) in list(&small["published"]).iter().zip(list(&full["published"])) {
        assert!(
            (kept["measured"].as_f64().unwrap() / whole["measured"].as_f64().unwrap() - 1.0).abs() < 1e-3
        );
    }
    let has_passes = Vec::from_iter(column(&small, "/passes").iter().map(|passes| !list(passes).is_empty()));
    assert_eq!(has_passes, [false, false, false, false, true, true]);

    let messages = run(&folder, "report small/results.json @/full/results.json --out both").succeeds().err;
    assert!(messages.contains("An abridged copy") && folder.path("both/results-2.json").exists());
    let compared =
        run(&folder, "compare @/full/results.json small/results.json --threshold 5 --max-flip 0").succeeds();
    assert!(!compared.err.contains("stepped.steps=3, then"), "{}", compared.err);
    run(&folder, "report @/full/results.json --out again --abridged later").succeeds();
    assert_eq!(folder.text("later/results.json"), folder.text("small/results.json"));
    run(&folder, "reproduce @/mine.toml --data @/data --out small --resume")
        .fails(1, &["small", "abridged copy"]);
}

#[test]
fn an_abridged_copy_never_replaces_a_full_run() {
    let folder = Folder::new();
    let reproduce = "reproduce @/mine.toml --data @/data";
    run(&folder, &format!("{reproduce} --out full --abridged ./full/")).fails(1, &["a folder of its own"]);
    run(&folder, &format!("{reproduce} --out full --abridged small")).succeeds();
    let full = folder.text("full/results.json");
    run(&folder, "report full/results.json --out other --abridged full")
        .fails(1, &["full/results.json", "not replaced"]);
    run(&folder, "report full/results.json small/results.json --out other --abridged two")
        .fails(1, &["one run"]);
    run(&folder, "report full/results.json --out other --abridged small").succeeds();
    assert_eq!(folder.text("full/results.json"), full);
}

#[test]
fn contribute_tunes_repeats_and_names_a_folder_to_send() {
    let folder = Folder::new();
    let done = run(&folder, "contribute @/mine.toml --data @/data --budget 0").succeeds();
    let path = done.out.lines().find_map(|line| line.strip_prefix("Abridged copy: ")).unwrap();
    let name = &path[path.find("hachure-results").unwrap()..];
    let results = assert_is_fit_to_send(&folder, name);
    assert_eq!(list(&results["processes"]).len(), 5);
    assert_eq!(results["cases"][1]["record"]["tuning"]["techniques"], json!(["stepped"]));
    assert_eq!(done.err.contains("warning: this is a software device"), gpu().info().software);
    assert!(folder.path("hachure-results/report.html").exists());
    let has_passed = |name: &str| {
        list(&results["check"]["checks"]).iter().any(|it| it["name"] == name && it["status"] == "passed")
    };
    assert!(has_passed("shared: radix sort") && has_passed("stepped: preset=tuned"), "{}", results["check"]);
}

/// That budget is 0, which gives the fewest rounds. A failed check of the shaders in use does not stop it.
#[test]
fn a_quick_contribution_has_the_experiments_quick_budget() {
    let folder = Folder::new();
    folder.run("shaders --out mine").succeeds();
    folder.write("mine/view.glsl", folder.text("mine/view.glsl").replace("return sky", "return 0.5 * sky"));
    let done =
        run(&folder, "contribute @/mine.toml --data @/data --quick --repeat 1 --set glsl=mine").succeeds();
    assert!(
        done.out.contains("may draw wrongly")
            && folder.json("hachure-results/check/check.json")["passed"] == false
    );
    assert!(done.out.contains("without --quick"));
    let results = folder.json("hachure-results/results.json");
    assert_eq!(list(&results["cases"][0]["frame_ms"]["samples"]).len(), 6);
}

#[test]
fn an_interrupted_run_leaves_no_abridged_copy() {
    let folder = Folder::new();
    let words = "reproduce @/mine.toml --data @/data --repeat 1000 --abridged small";
    let mut child = command(&folder, words).stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("process 2 of")));
    interrupt(&child);
    assert!(Vec::from_iter(lines).concat().contains("--resume") && child.wait().unwrap().code() == Some(1));
    assert!(
        folder.path("hachure-results/report.html").exists() && !folder.path("small/results.json").exists()
    );
}
