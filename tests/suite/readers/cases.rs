//! The inputs of `tests/cases`, each of which once went wrong. The head of `cases.toml` says what a case holds.

use std::path::Path;

use glam::DVec3;
use hachure::geo::{Data, Encoding};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::cases_folder;
use crate::support::{Folder, Run};

#[derive(Deserialize)]
struct Case {
    run: String,
    right: Option<Map<String, Value>>,
    or_says: Option<String>,
    never_says: Option<String>,
}

/// What an exported file shows, under the names that `right` uses.
fn observe(output: &Path) -> Value {
    let data = || Data::read(output, Encoding::Grey).unwrap();
    match output.extension().unwrap().to_str().unwrap() {
        "npy" => {
            let Data::Raster(mask) = data() else { panic!("no grid") };
            let wet = (0..).zip(&mask.values).filter(|cell| *cell.1 == 1.0).map(|cell| cell.0);
            let ends = |part: fn(u32, u32) -> u32| {
                let parts = wet.clone().map(|index| part(index, mask.size.x));
                [parts.clone().min(), parts.max()]
            };
            json!({ "cells": wet.clone().count(), "columns": ends(|a, b| a % b), "rows": ends(|a, b| a / b), "width": mask.size.x })
        }
        "obj" => {
            let Data::Mesh(mesh) = data() else { panic!("no model") };
            let DVec3 { x, y, z } = mesh.bounds().1 - mesh.bounds().0;
            json!({ "length": x, "breadth": y, "steepness": z / x })
        }
        "geojson" => {
            let lines: Value = serde_json::from_slice(&std::fs::read(output).unwrap()).unwrap();
            let levels =
                lines["features"].as_array().unwrap().iter().map(|line| &line["properties"]["elevation"]);
            json!({ "lines": levels.len(), "lowest": levels.filter_map(Value::as_f64).reduce(f64::min) })
        }
        _ => {
            let picture = image::open(output).unwrap().into_rgb8();
            let drawn = picture.pixels().map(|pixel| glam::Vec3::from(pixel.0.map(f32::from)) / 255.0);
            let drawn = Vec::from_iter(drawn.filter(|pixel| pixel.min_element() < 0.97));
            let share = |test: fn(&&glam::Vec3) -> bool| {
                drawn.iter().filter(test).count() as f64 / drawn.len() as f64
            };
            json!({
                "drawn": drawn.len() as f64 / picture.pixels().len() as f64,
                "black": share(|pixel| pixel.max_element() < 0.15),
                "red": share(|pixel| pixel.x > 1.5 * pixel.y.max(pixel.z)),
            })
        }
    }
}

fn agrees(name: &str, seen: &Value, right: &Value) -> bool {
    match (seen.as_f64(), right) {
        (Some(seen), Value::Object(_)) => {
            right["least"].as_f64().is_none_or(|least| seen >= least)
                && right["most"].as_f64().is_none_or(|most| seen <= most)
        }
        (Some(seen), _) => right.as_f64().is_some_and(|right| {
            let slack = match name {
                "cells" => 0.04 * right,
                "length" | "breadth" => 0.02 * right,
                "columns" | "rows" => 1.0,
                _ => 0.11,
            };
            (seen - right).abs() <= slack
        }),
        (None, Value::Array(parts)) => {
            (0..).zip(parts).all(|(index, right)| agrees(name, &seen[index], right))
        }
        (None, _) => seen == right,
    }
}

fn fault(case: &Case, has_gdal: bool) -> Option<String> {
    let (folder, mut words) = (Folder::new(), Vec::from_iter(case.run.split(' ')));
    let output = words.contains(&"-o").then(|| folder.path(words.pop().unwrap()));
    let mut command = folder.command("");
    command
        .current_dir(cases_folder())
        .env("HACHURE_GDAL", if has_gdal { "on" } else { "off" })
        .args(&words)
        .args(&output);
    command.args(match words[0] {
        "inspect" => &["--json"][..],
        "render" => &["--size", "400x300", "--set", "supersample=1"],
        _ => &[],
    });
    let run = Run::from(command.output().unwrap());
    let seen = match &output {
        _ if run.code != 0 => Value::Null,
        Some(output) => observe(output),
        None => serde_json::from_str(&run.out).unwrap(),
    };
    let said = format!("{}{}", run.err, seen["notes"]).replace(words[1], "");
    let says =
        |any: &Option<String>| any.iter().flat_map(|any| any.split('|')).any(|word| said.contains(word));
    match &case.right {
        _ if run.code == 1 && !has_gdal && said.contains("takes GDAL") => None,
        None if run.code == 1 && says(&case.or_says) => None,
        Some(right) if run.code == 0 && !says(&case.never_says) => {
            let wrong = right.iter().find(|(name, right)| !agrees(name, &seen[name], right));
            wrong.map(|(name, right)| format!("{name} is {}, not {right}", seen[name]))
        }
        _ => Some(said),
    }
}

fn check_all(has_gdal: bool) {
    #[derive(Deserialize)]
    struct File {
        cases: Vec<Case>,
    }
    let File { cases } =
        toml::from_str(&std::fs::read_to_string(cases_folder().join("cases.toml")).unwrap()).unwrap();
    let faults = Vec::from_iter(
        cases.iter().filter_map(|case| Some(format!("{}: {}", case.run, fault(case, has_gdal)?))),
    );
    assert!(cases.len() >= 51 && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_case_is_right() {
    check_all(true);
}

#[test]
fn without_gdal_every_case_is_right_or_names_it() {
    check_all(false);
}
