//! `reproduce` and its report, on scenes too small for their speed to matter.

use std::collections::BTreeSet;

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
fn a_time_limit_that_leaves_nothing_is_an_error_and_a_wide_one_holds_for_every_process() {
    let folder = Folder::new();
    folder.write("mine.toml", EXPERIMENT);
    let run = folder.run("reproduce mine.toml --time-limit 1e6 --repeat 2").succeeds();
    assert!(run.out.contains("published 1 ms; ours ") && !run.out.contains("Preset paper"), "{}", run.out);
    let results = folder.json("hachure-results/results.json");
    assert_eq!(list(&results["processes"]).len(), 2);
    folder.run("reproduce mine.toml --time-limit 0").fails(1, &["time limit"]);
    assert_eq!(folder.json("hachure-results/results.json"), results);
}

#[test]
fn a_variation_can_keep_the_stand_in() {
    let (folder, head) = (Folder::new(), EXPERIMENT.split("[[tables]]").next().unwrap());
    folder.write("mine.toml", head.replace("[data]", "pictures = [{}, { stand_in = true }]\n[data]"));
    folder.geotiff("data/hill.tif", &Grid::new(9, 9, |x, y| x * y));
    folder.run("reproduce mine.toml --out out --data data").succeeds();
    let files = column(&folder.json("out/results.json"), "/record/scene_file");
    assert_eq!(
        Vec::from_iter(files.iter().map(|file| file.to_string().contains("hill.tif"))),
        [true, true, false, false]
    );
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
    let tables = folder.run("reproduce mine.toml --tables --out out").succeeds().out;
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
        ("label = \"b\"", "sweep = 'stepped.steps=all'", "mine.toml:18:73: cannot sweep `stepped.steps`"),
        ("unit = \"ms\"", "headline = ['frame', 'c']", "mine.toml:15:12: `headline` must be"),
        (
            "[[pictures]]",
            "controls = [{ label = 'c', expected = 'unclear' }]\n[[pictures]]",
            "a control is `expected`",
        ),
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

#[test]
fn an_experiment_needs_no_paper_and_marks_the_row_that_fails() {
    let folder = Folder::new();
    let experiment = r#"version = 1
        title = "Mine"
        scene = "stepped"
        set = { size = "48x36", terrain.resolution = 16, stepped.tessellation = "compute" }
        quick = { set = { size = "32x24" } }
        [[tables]]
        name = "Steps"
        rows = [{ sweep = "stepped.steps=2..8:x2" }]
        columns = [{ label = "at 48×36" }, { label = "heavy", quick = false }]
        [[claims]]
        statement = "Steps do not show"
        measure = "flip"
        at_most = 0.001
        series = [{ sweep = "stepped.steps=2,2,8" }]"#;
    folder.write("mine.toml", experiment);
    let run = folder.run("reproduce mine.toml --quick --budget 0 --tables --out out").succeeds();
    let (results, page) = (folder.json("out/results.json"), folder.text("out/report.html"));
    assert!(results["published"][4]["value"].is_null() && results["published"][4]["measured"].is_number());
    let claim = &results["claims"][0];
    assert!(
        claim["source"] == "ours"
            && claim["finding"] == "contradicted"
            && claim["verdict"] == "does not hold"
    );
    let failing = Vec::from_iter(page.split("<tr class=\"failing\">").skip(1));
    assert!(failing.len() == 1 && failing[0].starts_with("<td class=\"\">2 → 8"), "{}", failing[0]);
    for text in [&run.out, &page] {
        assert!(
            text.contains("at 32×24")
                && !text.contains("48×36")
                && !text.contains(">heavy")
                && !text.contains("Published")
        );
    }
    let plot = page.split("href=\"plots/").nth(1).unwrap().split(".svg").next().unwrap();
    assert!(folder.text(&format!("out/plots/{plot}.svg")).contains("stepped.steps"));
    assert!(folder.path(&format!("out/plots/{plot}.pdf")).exists());
}

/// The values are in the order of the papers' own tables, row by row. One shard of many keeps this short; the plan is
/// checked whole.
#[test]
fn the_builtin_experiments_have_the_72_published_figures() {
    let (grids, screens) = ("64² 128² 256²", "800×600 1280×960");
    let patterns =
        |model: &str, values| ("patterns", format!("Table 2, {model}"), "fps", "5 10 40", screens, values);
    let painterly = |name: &str, unit, rows, column, values| {
        ("painterly", format!("Section {name}"), unit, rows, column, values)
    };
    let tables = [
        (
            "stepped",
            "Table 1".into(),
            "fps",
            "5 10 15 20",
            grids,
            "47.42 22.25 5.08  27.26 14.04 2.98  24.65 11.51 2.32  21.25 11.07 1.87",
        ),
        (
            "water",
            "Table 1".into(),
            "ms",
            "128² 256² 512²",
            "D T orient. axes total",
            "1.6 26.6 0.1 0.7 29  2.2 96.3 0.2 0.8 99.5  4.5 371.6 0.6 0.9 377.6",
        ),
        (
            "water",
            "Table 2".into(),
            "fps",
            "800×600 1280×720 1600×900 1920×1080",
            "waterlining stippling contour-hatching",
            "534 162 159  523 88 84  521 59 55  514 42 41",
        ),
        painterly("2, frames", "fps", "1280×1024", "triangles", "150"),
        painterly("2, triangles", "mtps", "1280×1024", "triangles", "84"),
        painterly("2, peak", "peak-mtps", "1280×1024", "triangles", "200"),
        painterly("7, frames", "fps", "1280×1024", "strokes", "120"),
        painterly("7, triangles", "mtps", "1024×768 1280×1024", "strokes", "40 35"),
        painterly("7, two passes", "ratio", "1280×1024", "two-pass", "2"),
        ("hatching", "Section 5, preparation".into(), "s", "256²", "four", "15..30"),
        ("hatching", "Section 5, frames".into(), "fps", "256²", "1280×960", "30..300"),
        patterns("City Model", "52.1 21.85  41.69 17.66  20.03 9.07"),
        patterns("Geological Profile", "61.44 31.68  60.59 24.64  25.59 14.89"),
        patterns("Dam", "61.06 24.84  51.76 19.75  22.42 9.11"),
        patterns("Grand Canyon", "40.22 19.75  27.96 12.66  8.67 4.12"),
    ];
    let mut expected = BTreeSet::new();
    for (experiment, table, unit, rows, columns, values) in tables {
        let cells = rows.split(' ').flat_map(|row| columns.split(' ').map(move |column| (row, column)));
        let line =
            |((row, column), value)| format!("{experiment} | {table} | {row} | {column} | {value} {unit}");
        expected.extend(cells.zip(values.split_whitespace()).map(line));
    }

    let folder = Folder::new();
    folder.run("reproduce --quick --budget 0 --shard 1/999 --out out").succeeds();
    let results = folder.json("out/results.json");
    let line = |figure: &Value| {
        assert!(figure["measured"].is_number() != figure["skipped"].is_string());
        let [experiment, table, row, column, unit] =
            ["experiment", "table", "row", "column", "unit"].map(|key| figure[key].as_str().unwrap());
        let ends = ["value", "up_to"].iter().filter_map(|end| Some(figure[end].as_f64()?.to_string()));
        let (column, value) = (column.split(' ').next().unwrap(), Vec::from_iter(ends).join(".."));
        format!("{experiment} | {table} | {row} | {column} | {value} {unit}")
    };
    let rows = &results["experiments"][3]["claims"][0]["comparisons"];
    assert_eq!([&rows[0]["published"], &rows[3]["published"]], [47.42 / 22.25, 11.07 / 1.87]);
    let found = BTreeSet::from_iter(list(&results["published"]).iter().map(line));
    assert!(expected.len() == 72 && found == expected, "{:#?}", found.symmetric_difference(&expected));
}
