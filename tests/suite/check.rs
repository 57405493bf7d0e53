//! `hachure check` and `hachure devices --measure`. A unit test runs every check; these test the command.

use serde_json::Value;

use crate::support::{Folder, gpu};

#[test]
fn a_wrong_shader_fails_by_name_with_both_pictures_and_hides_no_other_result() {
    let folder = Folder::new();
    folder.run("shaders --out mine").succeeds();
    let words = "check stepped-lens radix flooding --set glsl=mine";
    assert!(folder.run(words).succeeds().out.contains("0 failed"));
    assert!(!folder.path("hachure-results").exists());

    let edit = |name: &str, from: &str, to: &str| {
        assert!(folder.text(name).contains(from), "{name}");
        folder.write(name, folder.text(name).replace(from, to));
    };
    edit("mine/view.glsl", "return sky", "return 0.7 * sky");
    edit("mine/kit/strokes/radix_scatter.comp", "if (exists) sorted", "if (exists && lane != 3) sorted");
    let run = folder.run(&format!("{words} --json"));
    run.fails(1, &["stepped-lens: preset=tuned", "shared: radix sort"]);
    let report: Value = serde_json::from_str(&run.out).unwrap();
    let check =
        |name: &str| report["checks"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap();
    let statuses = ["shared: radix sort", "shared: jump flooding", "stepped-lens: preset=tuned"]
        .map(|it| &check(it)["status"]);
    assert_eq!(statuses, ["failed", "passed", "failed"]);
    assert!(report["passed"] == false && report["validated"] == true);
    let [expected, drawn] = [0, 1].map(|index| {
        let name = check("stepped-lens: preset=tuned")["pictures"][index].as_str().unwrap();
        let picture = image::open(folder.path("hachure-results/check").join(name)).unwrap().into_luma8();
        picture.iter().map(|&tone| u64::from(tone)).sum::<u64>()
    });
    assert!(drawn < expected);
}

#[test]
fn it_refuses_what_would_make_it_test_nothing() {
    let folder = Folder::new();
    folder.run("check steped").fails(2, &["did you mean `stepped`"]);
    folder.run("check --set size=8x8").fails(2, &["`glsl`"]);
    folder.run("check --set glsl=gone").fails(1, &["gone"]);
}

#[test]
fn ceilings_are_measured_on_request_and_recorded_in_results() {
    let folder = Folder::new();
    let own = |words: &str| {
        serde_json::from_str::<Value>(&folder.run(words).succeeds().out).unwrap()[gpu().info().index].take()
    };
    assert!(own("devices --json")["ceilings"].is_null());
    folder.run("bench stepped --size 8x8 --set terrain.resolution=8 --budget 0 --json r.json").succeeds();
    for device in [own("devices --measure --json"), folder.json("r.json")["device"].take()] {
        for name in ["copy_gb_s", "compute_gflops", "fragment_gflops", "triangles_m_s", "empty_frame_ms"] {
            assert!(device["ceilings"][name].as_f64().unwrap() > 0.0, "{device}");
        }
    }
}
