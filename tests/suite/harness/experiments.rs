//! `reproduce` and its report, on scenes too small for their speed to matter.

use hachure::gpu::Feature;
use serde_json::{Value, json};

use super::{column, list};
use crate::support::{Folder, Grid, gpu};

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
    assert_eq!(full["published"][0]["tuned"]["measured"], full["cases"][1]["interval_ms"]["median"]);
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
fn a_tail_claim_samples_consecutive_frames_and_a_peak_has_no_interval() {
    let (folder, head) = (Folder::new(), EXPERIMENT.split("[[tables]]").next().unwrap());
    let table = "{ name = 'T', caption = 'rate', unit = 'peak-mtps', rows = [{}], columns = [{}], published = [[1]] }";
    let claim =
        "{ statement = 'No jerks', test = 'As it says.', measure = 'tail', at_most = 1e6, series = [{}] }";
    folder.write(
        "mine.toml",
        head.replace("[data]", &format!("tables = [{table}]\nclaims = [{claim}]\n[data]")),
    );
    let tables = folder.run("reproduce mine.toml --out out").succeeds().out;
    let results = folder.json("out/results.json");
    let blocks =
        list(&results["cases"][0]["blocks"]).iter().map(|block| json!([block["rounds"], block["bursts"]]));
    assert_eq!(Value::from_iter(blocks), json!([[200, false], [6, true]]));
    assert_eq!(results["claims"][0]["verdict"], "holds");
    assert_eq!(
        tables.contains(", the highest of 6"),
        gpu().info().has(Feature::PipelineStatistics),
        "{tables}"
    );
}

#[test]
fn errors_in_an_experiment_name_their_line() {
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
fn ranges_metrics_and_correlations_are_reported() {
    let folder = Folder::new();
    let keys = "--set size=160x120 --set terrain.resolution=64 --set strokes.expansion=instanced";
    folder.run(&format!("reproduce hatching --quick --budget 0 {keys} --out out")).succeeds();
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
