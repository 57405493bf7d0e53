//! `tune`, and the preset `tuned` that takes its choices.

use std::process::{Command, ExitCode};

use anyhow::Result;
use hachure::gpu::Frame;
use hachure::render::Catalog;
use hachure::technique::{Canvas, Moment, Setup, Technique, Trial};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::support::{Folder, Run, gpu};

const SMALL: &str = "--size 64x48 --set terrain.resolution=32 --budget 0";

/// Runs with tunings kept in the folder.
fn run(folder: &Folder, words: &str) -> Run {
    folder.command(words).env("HACHURE_TUNING", folder.path("kept")).output().unwrap().into()
}

/// Times both presets, each with a variant that every device has. Returns their records, and the messages.
fn bench(folder: &Folder, flags: &str) -> ([Value; 2], String) {
    let words = "--set stepped.tessellation=compute --sweep preset=tuned,paper --json out.json";
    let messages = run(folder, &format!("bench stepped {SMALL} {words} {flags}")).succeeds().err;
    ([0, 1].map(|case| folder.json("out.json")["cases"][case]["record"].take()), messages)
}

fn has_triangles(record: &Value) -> bool {
    record["scene_file"].as_str().unwrap().contains("tops = \"triangles\"")
}

#[test]
fn tune_writes_a_file_that_the_tuned_preset_can_use() {
    let folder = Folder::new();
    let table = folder.run(&format!("tune stepped {SMALL} -o mine.toml")).succeeds().out;
    assert!(
        table.contains("stepped.tops") && table.contains("queue") && table.contains("tuning=mine.toml"),
        "{table}"
    );
    assert_eq!(table.matches("yes").count(), 6, "{table}");
    assert_eq!(bench(&folder, "--set tuning=mine.toml").0[0]["tuning"]["kept"], false);

    folder.write(
        "mine.toml",
        "version = 1\ndevice = 'Another'\ntechniques.stepped = { 'stepped.tops' = 'triangles' }",
    );
    let (records, messages) = bench(&folder, "--set tuning=mine.toml");
    assert!(messages.contains("another device, Another"));
    assert_eq!(records.each_ref().map(has_triangles), [true, false]);
    folder.write("mine.toml", folder.text("mine.toml").replace("triangles", "round"));
    folder
        .run("render stepped --set tuning=mine.toml -o a.png")
        .fails(1, &["tuning mine.toml", "stepped.tops"]);
    folder.run("tune steped").fails(2, &["stepped"]);
}

#[test]
fn the_device_keeps_its_tuning_and_says_when_it_is_used() {
    let folder = Folder::new();
    assert!(bench(&folder, "").0[0]["tuning"].is_null() && !folder.path("kept").exists());
    run(&folder, &format!("tune stepped {SMALL}")).succeeds();
    let [kept] =
        &Vec::from_iter(folder.path("kept").read_dir().unwrap().map(|file| file.unwrap().path()))[..]
    else {
        panic!("one device has one file")
    };
    let text = std::fs::read_to_string(kept).unwrap();
    assert!(text.contains(&gpu().info().driver) && text == folder.text("hachure-tuning.toml"));

    // Which variant wins depends on the machine, so the test writes its own choice.
    let head = text.split("[techniques").next().unwrap();
    std::fs::write(kept, format!("{head}techniques.stepped = {{ 'stepped.tops' = 'triangles' }}")).unwrap();
    let ([tuned, paper], messages) = bench(&folder, "");
    assert!(has_triangles(&tuned) && !has_triangles(&paper) && paper["tuning"].is_null());
    assert_eq!(
        tuned["tuning"],
        json!({ "kept": true, "techniques": ["stepped"], "choices": { "stepped.tops": "triangles" } })
    );
    let rendered = run(&folder, "render stepped --size 64x48 -o a.png").succeeds().err;
    assert!(
        [messages, rendered]
            .iter()
            .all(|text| text.contains("measured on this device for stepped: stepped.tops=triangles"))
    );
    assert!(!has_triangles(&bench(&folder, "--set stepped.tops=traced").0[0]));

    run(&folder, &format!("tune hatching {SMALL}")).succeeds();
    assert!(
        has_triangles(&bench(&folder, "").0[0])
            && std::fs::read_to_string(kept).unwrap().contains("hatching")
    );

    std::fs::write(kept, "version = ").unwrap();
    run(&folder, "render stepped -o a.png").fails(1, &[kept.to_str().unwrap(), "hachure tune"]);
    run(&folder, &format!("tune stepped {SMALL}")).succeeds();
    assert_eq!(bench(&folder, "").0[0]["tuning"]["kept"], true);
}

/// The shards share only the case with the preset `paper`, which takes no tuning.
#[test]
fn shards_with_different_tunings_do_not_merge() {
    let folder = Folder::new();
    let sweeps = "--set stepped.tessellation=compute --set tuning=mine.toml --sweep preset=paper,tuned --sweep stepped.steps=3,4";
    let words = format!("bench stepped {SMALL} {sweeps}");
    for (shard, tops) in [(1, "traced"), (2, "triangles")] {
        folder.write(
            "mine.toml",
            format!("version = 1\ndevice = 'Mine'\ntechniques.stepped = {{ 'stepped.tops' = '{tops}' }}"),
        );
        folder.run(&format!("{words} --shard {shard}/2 --json {shard}.json")).succeeds();
    }
    folder.run("report 1.json 2.json --out both").succeeds();
    assert!(
        folder.path("both/results-2.json").exists()
            && folder.text("both/summary.md").contains("tops=triangles")
    );
    folder.run(&format!("{words} --resume --json 1.json")).fails(1, &["another tuning"]);
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct AddedParams {
    /// Has no effect.
    fast: bool,
}

struct Added;

impl Technique for Added {
    const NAME: &'static str = "added";
    const ABOUT: &'static str = "Draws nothing";

    type Params = AddedParams;

    fn trials() -> Vec<Trial> {
        vec![Trial::new("added.fast", ["true", "false"])]
    }

    fn new(_: &mut Frame<'_>, _: &mut Setup<'_>, _: &AddedParams) -> Result<Self> {
        Ok(Self)
    }

    fn analyse(&mut self, _: &mut Frame<'_>, _: &AddedParams, _: &Moment) -> Result<()> {
        Ok(())
    }

    fn draw(&mut self, _: &mut Frame<'_>, _: &AddedParams, _: &Canvas) -> Result<()> {
        Ok(())
    }
}

/// The test starts itself again as the program with the added technique, so that it can set that one's environment. Which
/// candidate wins is tested on a simulated clock, among the unit tests.
#[test]
fn an_added_technique_brings_its_own_candidates() {
    const WORDS: &str = "HACHURE_TEST_WORDS";
    if let Ok(words) = std::env::var(WORDS) {
        let catalog = Catalog::default().with::<Added>();
        assert_eq!(hachure::cli::run(&catalog, words.split_whitespace()), ExitCode::SUCCESS);
        return;
    }
    let folder = Folder::new();
    let run = |words: &str| {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "tuning::an_added_technique_brings_its_own_candidates", "--nocapture"])
            .env(WORDS, format!("hachure {words} --size 32x24 --set terrain.resolution=8 --budget 0"))
            .env("HACHURE_TUNING", folder.path("kept"))
            .current_dir(folder.path(""))
            .output();
        Run::from(output.unwrap()).succeeds()
    };
    let table = run("tune added").out;
    assert_eq!((table.matches("added.fast").count(), table.matches(" preset  ").count()), (2, 2), "{table}");
    let kept = folder.path("kept").read_dir().unwrap().next().unwrap().unwrap().path();
    let text = std::fs::read_to_string(&kept).unwrap();
    let (head, _) = text.split_once("[techniques.added]").unwrap();
    std::fs::write(kept, format!("{head}techniques.added = {{ 'added.fast' = 'true' }}")).unwrap();
    run("bench stepped --technique added --json out.json");
    let scene = folder.json("out.json")["cases"][0]["record"]["scene_file"].take();
    assert!(scene.as_str().unwrap().contains("added.fast = true"), "{scene}");
}
