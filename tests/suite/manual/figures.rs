//! Each measured figure has one source, in `results/`.

use std::path::Path;
use std::process::Command;

use super::{files, pages, prose, read, root};
use crate::support::{Folder, Grid, Run};

fn python(script: &str, words: &[&str], last: &Path) -> Run {
    let mut command = Command::new("python3");
    command.arg("-B").arg(root().join("benches").join(script)).args(words).arg(last).output().unwrap().into()
}

#[test]
fn the_manuals_tables_are_those_of_the_published_run() {
    python("manual.py", &["--check", "--root"], root()).succeeds();

    let copy = Folder::new();
    pages()
        .iter()
        .chain(&files("results", "json"))
        .for_each(|it| drop(copy.write(it.to_str().unwrap(), read(it))));
    copy.write("README.md", read("README.md").replacen("× |", "9× |", 1));
    python("manual.py", &["--check", "--root"], &copy.path("")).fails(1, &["README.md", "9× |"]);
    python("manual.py", &["--root"], &copy.path("")).succeeds();
    assert_eq!(copy.text("README.md"), read("README.md"));
}

#[test]
fn no_speed_up_stands_outside_a_generated_table() {
    for page in pages() {
        let text = prose(&read(&page));
        let handwritten = text.split("<!-- end -->").flat_map(|part| part.split("<!-- figures: ").next());
        for line in handwritten.flat_map(str::lines) {
            let has_factor = line.match_indices('×').any(|(at, sign)| {
                let is_digit = |character: char| character.is_ascii_digit();
                line[..at].ends_with(is_digit) && !line[at + sign.len()..].starts_with(is_digit)
            });
            assert!(!has_factor && !line.contains("times as fast"), "{}: {line}", page.display());
        }
    }
}

#[test]
fn each_published_run_is_small_whole_and_without_paths() {
    let runs =
        Vec::from_iter(files("results", "json").into_iter().filter(|file| file.ends_with("results.json")));
    assert!(!runs.is_empty());
    for run in runs {
        let all = walkdir::WalkDir::new(root().join(run.parent().unwrap())).into_iter().flatten();
        let text = String::from_iter(all.filter(|it| it.file_type().is_file()).map(|it| read(it.path())));
        assert!(text.len() < 2_000_000, "{} takes {} bytes", run.display(), text.len());
        for folder in ["\"/", " /", "Users\\"] {
            assert!(!text.contains(folder), "{} has a path with {folder}", run.display());
        }
        let results: serde_json::Value = serde_json::from_str(&read(&run)).unwrap();
        assert!(results["abridged"].is_object() && results["quick"] == false, "{}", run.display());
    }
}

#[test]
fn the_script_of_the_headline_figures_measures_and_records_a_grid() {
    let folder = Folder::new();
    let (grid, record) =
        (folder.geotiff("hill.tif", &Grid::new(9, 9, |x, y| x * y)), folder.path("record.json"));
    let binary = env!("CARGO_BIN_EXE_hachure");
    let words =
        ["--binary", binary, "--technique", "water", "--budget", "0", "--json", record.to_str().unwrap()];
    let table = python("terrains.py", &words, &grid).succeeds().out;
    let row = &folder.json("record.json")["rows"][0];
    let printed = table.split("| Cartographic water | ").nth(1).unwrap().split('×').next().unwrap();
    assert!(
        (printed.parse::<f64>().unwrap() / row["tuned"]["speedup"][0].as_f64().unwrap() - 1.0).abs() < 0.006
    );
    assert_eq!(row["grid"], "hill.tif");
}
