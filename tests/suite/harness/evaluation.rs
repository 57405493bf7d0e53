//! A paper's evaluation: a data set, an ablation, equal error, and tables and figures from the result file.

use serde_json::Value;

use super::{SMALL, column, list};
use crate::support::{Folder, Grid};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// A folder with three grids, and files beside them that are none.
fn data_set() -> Folder {
    let folder = Folder::new();
    folder.write("dems/README.txt", "Three hills");
    folder.write("dems/.hidden.tif", "");
    for (name, side) in [("a", 12), ("b", 20), ("c", 31)] {
        folder.geotiff(
            &format!("dems/{name}.tif"),
            &Grid::new(side, side, |x, y| 90.0 * (3.0 * x).sin() + 40.0 * y),
        );
    }
    folder
}

#[test]
fn a_folder_is_summed_up_in_every_format_and_drawn_at_a_columns_width() {
    let folder = data_set();
    let bench = "bench stepped --size 1400x30 --budget 0 --sweep terrain.file=dems --sweep stepped.steps=3,9";
    let run = folder
        .run(&format!("{bench} --over terrain.file --json r.json --csv r.csv --plots p --width column"))
        .succeeds();
    let results = folder.json("r.json");
    let speedups =
        Vec::from_iter(column(&results, "/versus_baseline/speedup").iter().skip(1).step_by(2).map(number));
    let found = &results["aggregates"][1];
    assert_eq!((&found["params"], &found["count"]), (&serde_json::json!({ "stepped.steps": 9 }), &3.into()));
    assert!((number(&found["speedup"]) - speedups.iter().product::<f64>().cbrt()).abs() < 1e-9);
    assert_eq!(number(&found["least"]), speedups.iter().copied().fold(f64::MAX, f64::min));
    assert!(folder.text("r.csv").contains(&format!(",{},{},", found["speedup"], found["ci_low"])));

    let labels = "--label stepped.steps=9=N&ne --label mean-speed-up=Gain";
    folder.run(&format!("table r.json -o t.tex -o t.md --columns mean-speed-up,wins {labels}")).succeeds();
    let mean = folder.text("t.md").split("| N\\&ne | ").nth(1).unwrap().split('×').next().unwrap().to_owned();
    assert!(
        run.out.contains(&format!("{mean}×"))
            && (mean.parse::<f64>().unwrap() / number(&found["speedup"]) - 1.0).abs() < 0.01
    );
    let latex = folder.text("t.tex");
    assert!(
        latex.contains(r"Case & Gain & Wins \\") && latex.contains(&format!(r"N\&ne & {mean}$")),
        "{latex}"
    );
    assert_eq!(latex.matches(r"\begin{table}").count(), 1);
    folder.run("table r.json --columns speed").fails(2, &["`speed`", "speed-up"]);

    // The file has only reduced copies of so wide a picture.
    let run = folder.run("figure r.json --width column --only terrain.file=b.tif -o f.svg").succeeds();
    assert!(!run.err.contains("reduced"), "{}", run.err);
    let pictures = super::figures::embedded_pictures(&folder.text("f.svg"));
    assert_eq!(pictures[0].dimensions(), (1400, 30));
    for (name, word) in [("f.svg", "as fast"), ("p/speed-up-by-terrain-file.svg", "geometric mean")] {
        let svg = folder.text(name);
        let attribute =
            |start: &'static str| svg.split(start).skip(1).map(|it| it.split('"').next().unwrap());
        let units: f64 = attribute(" viewBox=\"").next().unwrap().split(' ').nth(2).unwrap().parse().unwrap();
        let least = attribute(" font-size=\"").map(|it| it.parse::<f64>().unwrap()).fold(f64::MAX, f64::min);
        assert!(
            attribute(" width=\"").next() == Some("84.000mm") && svg.contains(word) && svg.contains("c.tif")
        );
        assert!(least * 84.0 / units * 72.0 / 25.4 >= 7.0, "{name}");
    }
    let shown = folder.run("table r.json --columns speed-up").succeeds().out;
    let cell = shown
        .lines()
        .find(|line| line.contains("b.tif stepped.steps=9"))
        .unwrap()
        .split("=9")
        .nth(1)
        .unwrap();
    assert!(folder.text("f.svg").contains(cell.trim()), "{cell}");
    folder.run("figure r.json --budget 3 -o f.svg").fails(2, &["--budget", "r.json"]);

    folder.run("table r.json --label nope=x").fails(2, &["`nope`"]);
    std::fs::copy(folder.path("r.json"), folder.path("kept.json")).unwrap();
    folder.run("compare --json kept.json r.json r.json").fails(2, &["kept.json"]);
    assert!(folder.run("compare --json kept.json r.json").succeeds().out.starts_with('{'));
    let compared: Value =
        serde_json::from_str(&folder.run("compare r.json r.json --json").succeeds().out).unwrap();
    assert_eq!((list(&compared["cases"]).len(), &compared["cases"][0]["speedup"]), (6, &1.0.into()));
}

#[test]
fn a_glob_takes_what_it_matches_and_a_wrong_key_is_refused() {
    let folder = data_set();
    folder.run(&format!("{SMALL} --budget 0 --sweep terrain.file=dems/[ac]*.tif --json r.json")).succeeds();
    assert_eq!(column(&folder.json("r.json"), "/params/terrain.file"), ["dems/a.tif", "dems/c.tif"]);
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("nowhere", folder.path("dems/d.tif")).unwrap();
        let sweeps = "--sweep terrain.file=dems --sweep queue=all --over terrain.file";
        folder.run(&format!("{SMALL} --budget 0 {sweeps} --json s.json")).fails(1, &["d.tif"]);
        assert_eq!(folder.json("s.json")["aggregates"][1]["missing"], serde_json::json!(["dems/d.tif"]));
    }
    folder.run(&format!("{SMALL} --sweep terrain.file=dems/*.png")).fails(2, &["dems/*.png", "no data file"]);
    folder.run(&format!("{SMALL} --sweep terrain.file=dems --over terrain.file")).fails(2, &["another key"]);
    folder.run(&format!("{SMALL} --sweep preset=all --over size")).fails(2, &["`size`", "not swept"]);
}

#[test]
fn an_ablation_changes_one_key_at_a_time_between_the_presets() {
    let folder = Folder::new();
    folder.run(&format!("{SMALL} --budget 0 --ablate=stepped.deferred=false --json a.json")).succeeds();
    folder.run(&format!("{SMALL} --budget 0 --sweep preset=paper,tuned --json p.json")).succeeds();
    let (steps, presets) = (folder.json("a.json"), column(&folder.json("p.json"), "/record/picture"));
    let (scenes, pictures) = (column(&steps, "/record/scene_file"), column(&steps, "/record/picture"));
    let tuned = scenes.len() / 2;
    assert_eq!([&pictures[0], &pictures[tuned]], [&presets[0], &presets[1]]);
    assert_eq!(steps["cases"][1]["params"]["ablation"], "add stepped.deferred=true");
    let lines = |index: usize| std::collections::BTreeSet::from_iter(scenes[index].as_str().unwrap().lines());
    for index in 1..scenes.len() {
        let (neighbour, baseline) = if index <= tuned { (index - 1, 0) } else { (tuned, tuned) };
        let changed =
            lines(index).symmetric_difference(&lines(neighbour)).map(|&it| it.split(' ').next()).collect();
        assert_eq!(
            (std::collections::BTreeSet::len(&changed), &steps["cases"][index]["baseline"]),
            (1, &baseline.into())
        );
    }
    assert!(tuned >= 4);
}

#[test]
fn curves_of_error_are_compared_where_they_overlap() {
    let folder = Folder::new();
    let sweeps = "--sweep queue=all --sweep supersample=1,2 --quality --budget 0 --size 32x24";
    let run =
        folder.run(&format!("bench stepped --set terrain.resolution=16 {sweeps} --json r.json")).succeeds();
    assert!(run.out.contains("At equal error"));
    // With times of our choice: one queue takes a third as long.
    let mut results = folder.json("r.json");
    for (index, ms) in [3.0, 12.0, 1.0, 4.0].into_iter().enumerate() {
        let samples = results["cases"][index]["interval_ms"]["samples"].as_array_mut().unwrap();
        samples.fill(ms.into());
    }
    folder.write("same.json", results.to_string());
    assert!(
        folder.run("table same.json --columns at-equal-error").succeeds().out.contains("3.00× (3.00–3.00)")
    );
    for index in [2, 3] {
        let moments = results["cases"][index]["quality"]["moments"].as_array_mut().unwrap();
        moments.iter_mut().for_each(|moment| moment["flip"] = 0.99.into());
    }
    folder.write("apart.json", results.to_string());
    assert!(folder.run("table apart.json").succeeds().out.contains("the curves do not overlap"));
}
