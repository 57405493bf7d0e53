//! The example of a technique from outside the crate.

use std::process::{Command, ExitCode};

use hachure::geo::Picture;
use hachure::render::Catalog;

use crate::support::{Folder, Grid, Run, flip, picture, with};

#[path = "../../examples/ridges.rs"]
#[expect(dead_code, reason = "its `main`")]
mod example;

fn catalog() -> Catalog {
    Catalog::default().with::<example::Ridges>()
}

/// The lines that cross the picture's middle column.
fn lines(picture: &Picture) -> usize {
    let is_inked = Vec::from_iter((0..picture.height()).map(|y| picture[(picture.width() / 2, y)][0] < 200));
    is_inked.windows(2).filter(|pair| pair == &[false, true]).count()
}

/// From the south at 45°, a plateau 35 rows high hides the 35 rows behind it, and so three lines of eleven.
#[test]
fn near_lines_hide_far_ones_with_either_mesh() {
    let folder = Folder::new();
    let view = "size=400x400 ridges.lines=11 camera.kind=orthographic camera.azimuth=180 camera.elevation=45";
    for (plateau, expected) in [(0.0, 11), (350.0, 8)] {
        let file =
            folder.geotiff("a.tif", &Grid::new(101, 101, |_, y| if y >= 60.0 { plateau } else { 0.0 }));
        let scene = with(&catalog().open(file.to_str().unwrap(), &["ridges".into()]).unwrap(), view);
        let [full, adaptive] =
            ["full", "adaptive"].map(|mesh| picture(&with(&scene, &format!("ridges.mesh={mesh}"))));
        assert!(lines(&full) == expected && flip(&full, &adaptive) < 0.002, "{plateau}: {}", lines(&full));
    }
    assert!(include_str!("../../examples/ridges.rs").lines().count() < 200);
}

/// The command line needs a process of its own, so the test starts itself again.
#[test]
fn it_is_benchmarked_and_tuned() {
    const WORDS: &str = "HACHURE_TEST_WORDS";
    if let Ok(words) = std::env::var(WORDS) {
        return assert_eq!(hachure::cli::run(&catalog(), words.split_whitespace()), ExitCode::SUCCESS);
    }
    let folder = Folder::new();
    let run = |words: &str| {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "ridges::it_is_benchmarked_and_tuned", "--nocapture"])
            .env(WORDS, format!("ridges {words} --size 64x48 --set terrain.resolution=64 --budget 0"))
            .env("HACHURE_TUNING", folder.path("kept"))
            .current_dir(folder.path(""))
            .output();
        Run::from(output.unwrap()).succeeds()
    };
    run("bench stepped --technique ridges --sweep preset=paper,tuned --json out.json");
    let cases = folder.json("out.json")["cases"].take();
    assert!(cases[1]["versus_baseline"]["flip"].as_f64().unwrap() < 0.02);
    assert!(
        run("tune ridges").out.contains("ridges.mesh")
            && folder.text("hachure-tuning.toml").contains("ridges")
    );
}
