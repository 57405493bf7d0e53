//! `bench`, `reproduce`, `compare` and `report`, on scenes too small for their speed to matter.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{Folder, Grid, gpu};

const SMALL: &str = "bench stepped --size 48x36 --set terrain.resolution=24";

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn column(results: &Value, pointer: &str) -> Vec<Value> {
    list(&results["cases"]).iter().map(|case| case.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn bench_writes_cases_in_sweep_order_with_their_evidence() {
    let folder = Folder::new();
    let words = "--sweep stepped.steps=4,9 --sweep queue=async,graphics --recompute --budget 0 --validate --json r.json --csv r.csv --markdown r.md --latex r.tex";
    let run = folder.run(&format!("{SMALL} {words}")).succeeds();
    let results = folder.json("r.json");
    assert_eq!(
        (&results["schema"], &results["device"]["software"]),
        (&json!(1), &json!(gpu().info().software))
    );
    assert_eq!(column(&results, "/params/stepped.steps"), [4, 4, 9, 9]);
    assert_eq!(column(&results, "/params/queue"), ["async", "graphics", "async", "graphics"]);
    let flips: Vec<f64> =
        column(&results, "/versus_first/flip").iter().map(|flip| flip.as_f64().unwrap()).collect();
    assert!(flips[..2] == [0.0, 0.0] && flips[2] > 0.02 && run.out.contains("DIFFERS"));
    for case in list(&results["cases"]) {
        let mut samples: Vec<f64> = serde_json::from_value(case["frame_ms"]["samples"].clone()).unwrap();
        samples.sort_by(f64::total_cmp);
        assert_eq!(
            (samples.len(), &case["frame_ms"]["median"]),
            (6, &json!((samples[2] + samples[3]) / 2.0))
        );
        let stages = case["stages"].as_object().unwrap();
        assert_eq!(
            stages.keys().collect::<Vec<_>>(),
            ["stepped.field", "stepped.tessellate", "stepped.draw"]
        );
        assert!(
            stages.values().all(|stage| stage["clock"] == "gpu" && stage["ci_low"].as_f64().unwrap() > 0.0)
        );
        assert!(case["peak_memory_bytes"].as_u64().unwrap() > 48 * 36 * 8);
        assert_eq!(case["record"]["data"][0]["sha256"].as_str().unwrap().len(), 64);
    }
    assert!(list(&results["provenance"][0]["command_line"]).contains(&json!("stepped.steps=4,9")));
    assert_eq!(folder.text("r.csv").lines().count(), 5);
    for text in [run.out, folder.text("r.md"), folder.text("r.tex")] {
        assert!(
            text.contains("stepped.steps=9 queue=graphics")
                && text.contains("software device") == gpu().info().software
        );
    }
}

#[test]
fn a_shader_edit_is_measured_and_a_broken_one_spares_the_rest() {
    let folder = Folder::new();
    folder.run("shaders --out edit").succeeds();
    folder.write("edit/view.glsl", folder.text("edit/view.glsl").replace("return sky", "return 0.2 * sky"));
    folder.run("shaders --out edit").fails(1, &["view.glsl", "--force"]);
    folder.write("broken/view.glsl", "\n\nnonsense");
    folder.write("astray/card.glsl", "");
    folder
        .run(&format!("{SMALL} --budget 0 --sweep glsl=builtin,broken,edit,astray --json r.json"))
        .fails(1, &["broken/view.glsl:3", "stepped/card.glsl"]);
    let results = folder.json("r.json");
    assert_eq!(column(&results, "/status"), ["measured", "failed", "measured", "failed"]);
    assert!(results["cases"][2]["versus_first"]["flip"].as_f64().unwrap() > 0.02);
    assert_ne!(
        results["cases"][0]["record"]["shaders_sha256"],
        results["cases"][2]["record"]["shaders_sha256"]
    );

    std::fs::copy(folder.path("edit/view.glsl"), folder.path("broken/view.glsl")).unwrap();
    folder
        .run(&format!("{SMALL} --budget 0 --sweep glsl=builtin,broken,edit,astray --json r.json --resume"))
        .fails(1, &["astray"]);
    let resumed = folder.json("r.json");
    assert_eq!(column(&resumed, "/status"), ["measured", "measured", "measured", "failed"]);
    assert_eq!(resumed["cases"][2]["frame_ms"], results["cases"][2]["frame_ms"]);
    folder
        .run(&format!("{SMALL} --budget 0 --sweep glsl=builtin --json r.json --resume"))
        .fails(1, &["r.json", "other cases"]);
    assert_eq!(folder.json("r.json"), resumed);
}

/// The first block of cases is saved when it ends, which tells the test that the second has begun.
#[cfg(unix)]
#[test]
fn ctrl_c_keeps_finished_cases_and_resume_does_the_rest() {
    let folder = Folder::new();
    let steps: Vec<String> = (2..150).map(|steps| steps.to_string()).collect();
    let words = format!(
        "bench stepped --size 16x12 --set terrain.resolution=8 --sweep stepped.steps={} --json r.json",
        steps.join(",")
    );
    let child = folder
        .command(&format!("{words} --budget 9"))
        .stderr(std::process::Stdio::piped())
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let saved = (0..12_000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        folder.path("r.json").exists()
    });
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
            && saved
    );
    crate::support::Run::from(child.wait_with_output().unwrap()).fails(1, &["interrupted", "--resume"]);
    let before = folder.json("r.json");
    assert!(before["cases"][47]["status"] == "measured" && before["cases"][147]["status"] != "measured");

    folder.run(&format!("{words} --budget 0 --resume")).succeeds();
    let after = folder.json("r.json");
    assert!(
        column(&after, "/status").iter().all(|status| status == "measured")
            && list(&after["provenance"]).len() == 2
    );
    assert_eq!(after["cases"][47], before["cases"][47]);
}

#[test]
fn shards_merge_into_one_paired_result_and_other_devices_stand_beside_it() {
    let folder = Folder::new();
    for shard in [1, 2] {
        folder
            .run(&format!(
                "{SMALL} --budget 0 --sweep stepped.steps=3,4,5 --shard {shard}/2 --json {shard}.json"
            ))
            .succeeds();
    }
    assert_eq!(column(&folder.json("2.json"), "/status"), ["measured", "measured", "pending"]);
    folder.run("report 2.json 1.json 2.json --out all").succeeds();
    let merged = folder.json("all/results.json");
    assert_eq!(
        column(&merged, "/frame_ms/samples").iter().map(|samples| list(samples).len()).collect::<Vec<_>>(),
        [12, 6, 6]
    );
    assert_eq!(merged["cases"][1]["versus_first"], folder.json("2.json")["cases"][1]["versus_first"]);

    let mut other = merged;
    other["device"]["name"] = json!("<script>alert(1)</script>");
    other["device"]["software"] = json!(false);
    folder.write("other.json", other.to_string());
    folder.run("report 1.json other.json --out both").succeeds();
    let page = folder.text("both/report.html");
    assert!(
        page.contains("&lt;script&gt;alert(1)")
            && !page.contains("<script>alert")
            && page.contains(&gpu().info().name)
    );
    assert!(folder.path("both/results-2.json").exists());
}

#[test]
fn compare_names_changes_and_fails_past_a_threshold() {
    let folder = Folder::new();
    folder.run(&format!("{SMALL} --budget 0 --sweep stepped.steps=3,4,5 --json old.json")).succeeds();
    folder
        .run(&format!(
            "{SMALL} --budget 0 --sweep stepped.steps=3,4,5 --set stepped.ramp=ember --json red.json"
        ))
        .succeeds();
    let timed = |name: &str, times: [f64; 3]| {
        let mut results = folder.json("old.json");
        times
            .iter()
            .enumerate()
            .for_each(|(index, &ms)| results["cases"][index]["frame_ms"]["samples"] = json!(vec![ms; 6]));
        results["device"]["driver"] = json!(name);
        folder.write(name, results.to_string());
    };
    timed("a.json", [10.0; 3]);
    timed("b.json", [5.0, 10.0, 12.0]);
    let run = folder.run("compare a.json b.json --threshold 25 --max-flip 0").succeeds();
    let verdicts: Vec<_> =
        run.out.split_whitespace().filter(|word| ["faster", "same", "slower"].contains(word)).collect();
    assert!(verdicts == ["faster", "same", "slower"] && run.err.contains("devices differ"));
    folder
        .run("compare a.json b.json --threshold 15")
        .fails(1, &["stepped.steps=5 is at least 20.0% slower"]);
    assert!(folder.run("compare old.json red.json").succeeds().out.contains("DIFFERS"));
    folder.run("compare old.json red.json --max-flip 0.02").fails(1, &["looks different"]);

    let whole = folder.text("old.json");
    for (text, cause) in [
        (&whole[..900], "not whole JSON"),
        ("[]", "not a result file"),
        ("{\"schema\": 9}", "newer"),
        (&whole.replace("\"rounds\": 6", "\"rounds\": 7"), "do not match"),
    ] {
        folder.write("bad.json", text);
        folder.run("compare old.json bad.json").fails(1, &["bad.json", cause]);
    }
}

#[test]
fn traces_have_a_track_for_each_queue_and_thread() {
    let folder = Folder::new();
    folder.run(&format!("{SMALL} --budget 0 --recompute --trace t.json --puffin t.puffin")).succeeds();
    let trace = folder.json("t.json");
    let events = list(&trace["traceEvents"]);
    let names_on = |track: &str| -> BTreeSet<&str> {
        let id =
            &events.iter().find(|event| event["ph"] == "M" && event["args"]["name"] == track).unwrap()["tid"];
        events
            .iter()
            .filter(|event| event["ph"] == "X" && event["tid"] == *id)
            .map(|event| event["name"].as_str().unwrap())
            .collect()
    };
    assert!(
        names_on("compute queue").contains("build walls")
            && !names_on("compute queue").contains("stepped.draw")
    );
    assert!(names_on("graphics queue").contains("stepped.draw") && names_on("main").contains("build walls"));
    let capture =
        puffin::FrameView::read(&mut std::fs::File::open(folder.path("t.puffin")).unwrap()).unwrap();
    assert!(
        capture.all_uniq().count() >= 6 && capture.scope_collection().fetch_by_name("build walls").is_some()
    );
}

const EXPERIMENT: &str = r#"version = 1
title = "<b>Mine</b>"
citation = "Notes & more"
hardware = "A board"
scene = "stepped"
set = { size = "48x36", terrain.resolution = 16, stepped.tessellation = "compute" }
budget = 0
quick = { budget = 0, set = { size = "32x24" } }
[data]
stand_in = "a shipped grid."
original = { name = "the hill", files = ["hill.tif"], source = "its survey", set = { terrain.file = "hill.tif" } }
[[tables]]
name = "Table 9"
caption = "times"
unit = "ms"
column_heading = "<i>grid</i>"
rows = [{ label = "frame" }, { label = "draw", stage = "stepped.draw" }]
columns = [{ label = "a", set = { terrain.resolution = 8 } }, { label = "b", quick = false }]
published = [[1, 4], [0.5, 3]]
[[claims]]
statement = "Within a factor of a million"
test = "As it says."
at_least = 1e-6
at_most = 1e6
series = [{ set = { terrain.resolution = 8 } }, { set = { terrain.resolution = 16 } }]
[[claims]]
statement = "Beyond it"
test = "As it says."
at_least = 1e6
series = [{ set = { terrain.resolution = 8 } }, {}]
[[pictures]]
label = "As it is"
"#;

#[test]
fn a_users_experiment_is_measured_judged_and_reported() {
    let folder = Folder::new();
    folder.write("mine.toml", EXPERIMENT);
    folder.geotiff("data/deep/hill.tif", &Grid::new(9, 9, |x, y| x * y));
    assert!(folder.run("reproduce mine.toml --out full --data data").succeeds().out.contains("report.html"));
    let full = folder.json("full/results.json");
    assert_eq!(column(&full, "/params/preset"), ["paper", "tuned", "paper", "tuned"]);
    assert_eq!(full["published"][3]["value"], 3.0);
    assert_eq!(full["published"][3]["measured"], full["cases"][2]["stages"]["stepped.draw"]["median"]);
    assert_eq!(full["published"][0]["tuned"]["measured"], full["cases"][1]["frame_ms"]["median"]);
    assert_eq!([&full["claims"][0]["verdict"], &full["claims"][1]["verdict"]], ["holds", "does not hold"]);
    assert!(full["cases"][0]["record"]["data"][0]["file"].as_str().unwrap().ends_with("hill.tif"));

    let page = folder.text("full/report.html");
    assert!(
        page.contains("The paper's own: the hill")
            && page.contains("<svg")
            && page.contains("data:image/png")
    );
    assert!(
        !page.contains("<b>Mine")
            && !page.contains("<i>grid")
            && !page.contains("src=\"http")
            && !page.contains("href=\"http")
    );
    folder.run("report full/results.json --out again").succeeds();
    assert!(folder.text("again/report.html") == page && folder.json("again/results.json") == full);

    folder.run("reproduce mine.toml --quick --out quick").succeeds();
    let quick = folder.json("quick/results.json");
    assert_eq!(
        (&quick["published"][0]["changed"], &quick["published"][1]["skipped"]),
        (&json!("size=32x24"), &json!("left out of a quick run"))
    );
    assert!(folder.text("quick/report.html").contains("A stand-in: a shipped grid."));
}

#[test]
fn mistakes_in_an_experiment_get_their_line() {
    let folder = Folder::new();
    let cases = [
        ("hardware", "hardwere", "mine.toml:4:1: unknown key `hardwere`; did you mean `hardware`?"),
        ("size = \"32x24\"", "sise = \"32x24\"", "mine.toml:8:29: unknown key `sise`; did you mean `size`?"),
        ("[0.5, 3]", "[0.5]", "mine.toml:19:13: `published` must be 2 rows of 2"),
        ("[0.5, 3]", "[0.5, [3, 2]]", "a rising range"),
        ("at_least = 1e6", "at_least = 1\nmeasure = 'reading'", "need each other"),
        ("at_least = 1e6", "", "a claim needs"),
        ("scene = \"stepped\"", "scene = \"stepd\"", "mine.toml:5:9: there is no scene"),
    ];
    for (from, to, expected) in cases {
        folder.write("mine.toml", EXPERIMENT.replace(from, to));
        folder.run("reproduce mine.toml").fails(1, &[expected]);
    }
}

#[test]
fn ranges_readings_and_correlations_are_reported() {
    let folder = Folder::new();
    folder
        .run("reproduce hatching --quick --budget 0 --set size=160x120 --set terrain.resolution=64 --out out")
        .succeeds();
    let results = folder.json("out/results.json");
    assert_eq!([&results["published"][0]["value"], &results["published"][0]["up_to"]], [15.0, 30.0]);
    assert!(folder.text("out/report.html").contains("15 to 30"));
    let [from, to] = ["from", "to"].map(|end| {
        let case =
            results["experiments"][0]["claims"][1]["comparisons"][0][end]["cases"][0].as_u64().unwrap();
        results["cases"][case as usize]["record"]["readings"]["hatching.flow_change"].as_f64().unwrap()
    });
    let measured =
        |claim: usize| results["claims"][claim]["comparisons"][0]["paper"]["median"].as_f64().unwrap();
    assert!(measured(1) == to / from && to < from && (0.3..1.0).contains(&measured(2)));
}

/// One shard of many keeps this short; the plan is checked whole.
#[test]
fn the_builtin_experiments_list_every_published_figure() {
    let folder = Folder::new();
    folder.run("reproduce --quick --budget 0 --shard 1/999 --out out").succeeds();
    let results = folder.json("out/results.json");
    let stepped: Vec<_> =
        list(&results["published"]).iter().filter(|figure| figure["experiment"] == "stepped").collect();
    assert_eq!(
        (stepped.len(), &stepped[0]["value"], &stepped[11]["value"]),
        (12, &json!(47.42), &json!(1.87))
    );
    assert!(
        list(&results["published"])
            .iter()
            .all(|figure| figure["measured"].is_number() != figure["skipped"].is_string())
    );
}
