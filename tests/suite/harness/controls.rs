//! The controls of the built-in experiments' claims. Those on time are only run here: the unit tests judge them, on a
//! simulated clock and on recorded samples.

use serde_json::Value;
use toml::Table;

use super::list;
use crate::support::Folder;

const EXPERIMENTS: [&str; 5] = ["stepped", "water", "painterly", "hatching", "patterns"];

fn source(experiment: &str) -> String {
    std::fs::read_to_string(format!("{}/benches/{experiment}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Runs the experiment in `text` without its tables and pictures. `edit` changes its list of claims first.
fn run_claims(text: &str, edit: impl FnOnce(&mut Vec<toml::Value>)) -> Value {
    let mut file: Table = text.parse().unwrap();
    file.retain(|key, _| !["tables", "pictures"].contains(&key));
    edit(file["claims"].as_array_mut().unwrap());
    let folder = Folder::new();
    folder.write("claims.toml", file.to_string());
    folder.run("reproduce claims.toml --quick --budget 0 --out out").succeeds();
    folder.json("out/results.json")
}

/// Leaves the claim's own cases out of a quick run, which still runs its controls.
fn keep_only_controls(claim: &mut toml::Value) {
    for item in claim["series"].as_array_mut().unwrap() {
        item.as_table_mut().unwrap().insert("quick".into(), false.into());
    }
}

#[test]
fn every_control_comes_out_as_expected() {
    let mut wrong = Vec::new();
    for experiment in EXPERIMENTS {
        let results = run_claims(&source(experiment), |claims| {
            claims.iter_mut().for_each(keep_only_controls);
            // With a bound that any time meets, a control is not sampled for longer on a noisy machine.
            for claim in claims
                .iter_mut()
                .filter_map(toml::Value::as_table_mut)
                .filter(|it| !it.contains_key("measure"))
            {
                claim.remove("at_most");
                claim.insert("at_least".into(), 1e-9.into());
            }
        });
        for claim in list(&results["claims"]) {
            let (controls, has_bounds) =
                (list(&claim["controls"]), claim["at_least"].is_number() || claim["at_most"].is_number());
            for verdict in ["holds", "does not hold"] {
                assert_eq!(
                    controls.iter().any(|control| control["expected"] == verdict),
                    has_bounds,
                    "{claim}"
                );
            }
            assert_ne!(claim["source"], "not given");
            let is_timed = ["time", "peak"].iter().any(|&measure| claim["measure"] == measure);
            let is_measured =
                |control: &Value| list(&control["comparisons"]).iter().all(|it| it["paper"].is_object());
            let is_right = |control: &Value| {
                is_measured(control) && (is_timed || control["verdict"] == control["expected"])
            };
            let failures = controls.iter().filter(|control| !is_right(control));
            wrong.extend(failures.map(|control| format!("{}: {control}", claim["statement"])));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Puts a faulty test back into the claim whose statement starts with `statement`, by replacing text in its experiment.
/// The control whose label starts with `label` must then come out wrong, and be the reason that the claim has no verdict.
#[track_caller]
fn assert_caught(experiment: &str, statement: &str, fault: &[(&str, &str)], label: &str) {
    let text = fault.iter().fold(source(experiment), |text, (sound, faulty)| {
        assert!(text.contains(sound), "{sound}");
        text.replace(sound, faulty)
    });
    let starts = |value: &toml::Value, start: &str| value.as_str().unwrap().starts_with(start);
    let results = run_claims(&text, |claims| {
        claims.retain(|claim| starts(&claim["statement"], statement));
        claims[0]["controls"].as_array_mut().unwrap().retain(|control| starts(&control["label"], label));
        keep_only_controls(&mut claims[0]);
    });
    let (claim, control) = (&results["claims"][0], &results["claims"][0]["controls"][0]);
    assert!(control["verdict"] != control["expected"] && control["verdict"] != "unclear", "{control}");
    assert!(claim["verdict"] == "unclear" && claim["finding"] == "unclear", "{claim}");
    assert!(claim["reason"].as_str().unwrap().contains(label), "{claim}");
}

#[test]
fn a_test_of_orders_that_sees_which_neighbour_is_on_top_is_caught() {
    let fault = [
        ("measure = \"pixels\"\nat_most = 0.01", "measure = \"flip\"\nat_most = 0.05"),
        ("painterly.view = \"hidden\"", "painterly.view = \"strokes\""),
    ];
    assert_caught("painterly", "Eight orders", &fault, "A flat plane");
}

#[test]
fn a_test_of_stability_that_sees_the_random_strokes_is_caught() {
    let fault = [
        ("measure = \"pixels\"\nat_most = 0.1", "measure = \"flip\"\nat_most = 0.05"),
        ("size = \"160x120\", water.view = \"aligned-gradient\"", "water.style = \"contour-hatching\""),
    ];
    assert_caught("water", "A 128² map", &fault, "A map with one more cell");
}

#[test]
fn a_comparison_of_filters_at_unequal_smoothing_is_caught() {
    let fault = [("hatching.equal_smoothing = true", "hatching.equal_smoothing = false")];
    assert_caught("hatching", "The crest filter", &fault, "A crest filter of strength 0");
}
