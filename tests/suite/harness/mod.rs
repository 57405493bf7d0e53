//! `bench`, `compare` and `report`, on scenes too small for their speed to matter.

mod abridged;
mod controls;
mod evaluation;
mod experiments;
mod figures;
mod own_shaders;

use std::collections::BTreeSet;

use hachure::gpu::Feature;
use serde_json::{Value, json};

use crate::support::{Folder, gpu};

const SMALL: &str = "bench stepped --size 48x36 --set terrain.resolution=24";

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn column(results: &Value, pointer: &str) -> Vec<Value> {
    list(&results["cases"]).iter().map(|case| case.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn bench_writes_cases_in_sweep_order_with_their_samples() {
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
        column(&results, "/versus_baseline/flip").iter().map(|flip| flip.as_f64().unwrap()).collect();
    assert!(flips[..2] == [0.0, 0.0] && flips[2] > 0.02 && run.out.contains("DIFFERS"));
    assert_eq!(column(&results, "/versus_baseline/case"), [0, 1, 0, 1]);
    for case in list(&results["cases"]) {
        for series in
            ["interval_ms", "device_ms", "host_ms", "latency_ms", "frame_ms"].map(|name| &case[name])
        {
            let mut samples: Vec<f64> = serde_json::from_value(series["samples"].clone()).unwrap();
            samples.sort_by(f64::total_cmp);
            assert_eq!((samples.len(), &series["median"]), (6, &json!((samples[2] + samples[3]) / 2.0)));
            assert!(samples[0] > 0.0 && series["ci_low"] == samples[0] && series["ci_high"] == samples[5]);
        }
        assert!(
            case["limited_by"].is_string()
                && case["blocks"][0]["warm_up"]["seconds"].as_f64().unwrap() >= 0.3
        );
        let smooth = list(&case["passes"]).iter().find(|pass| pass["name"] == "quantise").unwrap();
        assert!(
            smooth["stage"] == "stepped.field"
                && smooth["calls"] == 1
                && smooth["ms"]["median"].as_f64().unwrap() > 0.0
        );
        let invocations = smooth["counts"]["compute_invocations"].as_u64();
        assert_eq!(
            invocations.is_some_and(|count| count >= 24 * 12),
            gpu().info().has(Feature::PipelineStatistics)
        );
        let stages = case["stages"].as_object().unwrap();
        assert_eq!(
            Vec::from_iter(stages.keys().filter(|name| !name.starts_with("light."))),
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

/// The median of the rounds' own ratios of `over` to `under`.
fn paired(over: &Value, under: &Value) -> f64 {
    let pairs = list(&over["samples"]).iter().zip(list(&under["samples"]));
    let mut ratios =
        Vec::from_iter(pairs.map(|(over, under)| over.as_f64().unwrap() / under.as_f64().unwrap()));
    ratios.sort_by(f64::total_cmp);
    (ratios[(ratios.len() - 1) / 2] * ratios[ratios.len() / 2]).sqrt()
}

#[test]
fn each_case_is_compared_with_its_baseline() {
    let folder = Folder::new();
    let sweep = "--budget 0 --set stepped.tessellation=compute --set raster=hardware --sweep size=48x36,32x24 --sweep preset=paper,tuned --json r.json";
    for (flags, baselines, metric) in [
        ("", [0, 0, 2, 2], "interval"),
        ("--baseline preset=tuned --metric host", [1, 1, 3, 3], "host"),
        ("--baseline size", [0, 1, 0, 1], "interval"),
    ] {
        let table = folder.run(&format!("{SMALL} {sweep} {flags}")).succeeds().out;
        assert_eq!(table.contains("other size"), flags.contains("size"), "{table}");
        let results = folder.json("r.json");
        for (case, baseline) in list(&results["cases"]).iter().zip(baselines) {
            let (versus, other, field) =
                (&case["versus_baseline"], &results["cases"][baseline], format!("{metric}_ms"));
            assert!(
                versus["case"] == baseline
                    && versus["metric"] == metric
                    && case.get("versus_first").is_none()
            );
            assert_eq!(versus["flip"] == 0.0, case["params"]["size"] == other["params"]["size"]);
            let speedup = versus["speedup"].as_f64().unwrap();
            assert!((speedup / paired(&other[&field], &case[&field]) - 1.0).abs() < 1e-9);
        }
    }
    folder.run(&format!("{SMALL} {sweep} --baseline queue")).fails(2, &["`queue`, which is not swept"]);
}

#[test]
fn a_repeated_run_pools_fresh_processes_and_can_be_extended() {
    let folder = Folder::new();
    let words = format!("{SMALL} --budget 0 --sweep stepped.steps=3,4 --json r.json");
    assert!(
        folder.run(&format!("{words} --repeat 2")).succeeds().out.contains("differences between 2 processes")
    );
    let before = folder.json("r.json");
    folder.run(&format!("{words} --repeat 3 --resume")).succeeds();
    let after = folder.json("r.json");
    let [old, new] = [&before, &after].map(|results| list(&results["cases"][1]["interval_ms"]["samples"]));
    assert!(old.len() == 12 && new.len() == 18 && new[..12] == *old);
    let processes: BTreeSet<_> =
        list(&after["cases"][1]["blocks"]).iter().map(|block| block["process"].as_str().unwrap()).collect();
    assert!(processes.len() == 3 && after["cases"][1]["versus_baseline"]["samples"] == 18);

    // The second process is made a third slower, which the pooled samples alone would not show.
    let mut moved = after;
    moved["cases"][1]["interval_ms"]["samples"] = json!([[1.0; 6], [1.3; 6], [1.0; 6]].concat());
    folder.write("r.json", moved.to_string());
    folder.run("report r.json --out again").succeeds();
    let interval = &folder.json("again/results.json")["cases"][1]["interval_ms"];
    assert!(interval["median"] == 1.0 && interval["ci_low"].as_f64().unwrap() < 0.8, "{interval}");
}

#[test]
fn a_shader_edit_is_measured_and_a_broken_one_fails_only_its_own_case() {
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
    assert!(results["cases"][2]["versus_baseline"]["flip"].as_f64().unwrap() > 0.02);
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

/// Samples of the 49th case tell the test that the first block has ended.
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
        folder.path("r.json").exists() && !folder.json("r.json")["cases"][48]["frame_ms"].is_null()
    });
    crate::support::interrupt(&child);
    assert!(saved);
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
fn shards_merge_into_one_paired_result_and_other_devices_stay_separate() {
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
    assert_eq!(merged["cases"][1]["versus_baseline"], folder.json("2.json")["cases"][1]["versus_baseline"]);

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
    let timed = |name: &str, intervals: [f64; 3], frames: [f64; 3]| {
        let mut results = folder.json("old.json");
        for (index, case) in results["cases"].as_array_mut().unwrap().iter_mut().enumerate() {
            case["interval_ms"]["samples"] = json!(vec![intervals[index]; 6]);
            case["frame_ms"]["samples"] = json!(vec![frames[index]; 6]);
        }
        results["device"]["driver"] = json!(name);
        folder.write(name, results.to_string());
    };
    timed("a.json", [10.0; 3], [10.0; 3]);
    timed("b.json", [5.0, 10.0, 12.0], [10.0; 3]);
    timed("c.json", [10.0; 3], [13.0, 10.0, 10.0]);
    folder.run("compare a.json c.json --threshold 25").fails(1, &["30.0% slower, by its profiled frame"]);
    let run = folder.run("compare a.json b.json --threshold 25 --max-flip 0").succeeds();
    let verdicts: Vec<_> =
        run.out.split_whitespace().filter(|word| ["faster", "same", "slower"].contains(word)).collect();
    assert!(verdicts == ["faster", "same", "slower"] && run.err.contains("devices differ"));
    folder
        .run("compare a.json b.json --threshold 15")
        .fails(1, &["stepped.steps=5 is at least 20.0% slower"]);
    assert!(!run.err.contains("settings"));
    let run = folder.run("compare old.json red.json").succeeds();
    assert!(
        run.out.contains("DIFFERS") && run.err.contains("the runs had different settings: stepped.ramp=")
    );
    let mut redone = folder.json("old.json");
    redone["cases"][0]["recompute"] = true.into();
    folder.write("redone.json", redone.to_string());
    assert!(folder.run("compare old.json redone.json").succeeds().err.contains("only one had --recompute"));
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
