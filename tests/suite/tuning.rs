//! `tune`, and the preset `tuned` that takes its choices.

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
fn tune_writes_a_file_that_stands_for_the_tuned_preset() {
    let folder = Folder::new();
    let table = folder.run(&format!("tune stepped {SMALL} -o mine.toml")).succeeds().out;
    assert!(table.contains("stepped.tops") && table.contains("tuning=mine.toml"), "{table}");
    assert_eq!(table.matches("yes").count(), 3, "{table}");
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

    // Which variant wins is the machine's business, so the test puts its own choice in.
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
