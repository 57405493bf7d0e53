//! The commands that do not measure, and the exit codes.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use hachure::gpu::Feature;
use serde_json::Value;

use crate::support::{Folder, Grid, Run, gpu};

#[test]
fn a_data_file_renders_within_the_frame_and_the_device_is_named() {
    let folder = Folder::new();
    folder.geotiff("hill.tif", &Grid::new(30, 50, |x, y| 90.0 - 3.0 * (x - 15.0).hypot(y - 20.0)));
    let run = folder
        .run("render hill.tif --technique stepped --size 200x120 -o deep/out.png --validate")
        .succeeds();
    assert!(run.err.contains(&gpu().info().name));
    let picture = image::open(folder.path("deep/out.png")).unwrap().into_rgb8();
    let drawn: Vec<_> =
        picture.enumerate_pixels().filter(|pixel| pixel.2.0 != [255; 3]).map(|(x, y, _)| (x, y)).collect();
    assert!(
        drawn.len() > 200 * 120 / 4
            && drawn.iter().all(|&(x, y)| (1..199).contains(&x) && (1..119).contains(&y))
    );
}

#[test]
fn bad_usage_exits_with_2_and_failure_with_1() {
    let folder = Folder::new();
    folder.geotiff("void.tif", &Grid::new(3, 3, |_, _| f32::NAN));
    folder.geotiff("line.tif", &Grid::new(1, 9, |_, y| y));
    folder.write("out.png", "earlier");
    let cases: [(&str, i32, &[&str]); 18] = [
        ("render steped -o out.png", 2, &["did you mean `stepped`?"]),
        ("render void.tif -o out.png", 2, &["--technique"]),
        ("render void.tif --technique steps -o out.png", 2, &["`steps`", "stepped"]),
        ("render stepped --set stepped.stps=3 -o out.png", 2, &["did you mean `stepped.steps`?"]),
        ("render stepped --size 5 -o out.png", 2, &["1280x960"]),
        ("render stepped -o out.bmp", 2, &[".png"]),
        ("render stepped -o out.svg", 2, &["`hachure export stepped drawing -o out.svg`"]),
        ("render stepped -o out.stl", 2, &["hachure export stepped"]),
        ("list steped", 2, &["did you mean `stepped`?"]),
        ("export stepped stepped.mush -o out.obj", 2, &["did you mean `stepped.mesh`?"]),
        ("bench stepped --sweep preset=paper,fast", 2, &["`fast`"]),
        ("bench stepped --resume", 2, &["--json"]),
        ("reproduce steped", 2, &["did you mean `stepped`?"]),
        ("render missing.tif --technique stepped -o out.png", 1, &["missing.tif"]),
        ("render void.tif --technique stepped -o out.png", 1, &["void.tif", "every cell is void"]),
        ("render line.tif --technique stepped -o out.png", 1, &["line.tif", "2 x 2"]),
        ("render stepped --set stepped.interval=0.0001 -o out.png", 1, &["levels", "4096"]),
        ("render stepped --device nonesuch -o out.png", 1, &["nonesuch", "0: "]),
    ];
    for (words, code, expected) in cases {
        folder.run(words).fails(code, expected);
    }
    assert_eq!(folder.text("out.png"), "earlier");
}

#[test]
fn without_a_driver_it_says_what_to_install() {
    let folder = Folder::new();
    for words in ["devices", "render stepped -o out.png"] {
        let output = folder
            .command(words)
            .envs(["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "none.json")))
            .output();
        Run::from(output.unwrap()).fails(1, &["mesa-vulkan-drivers"]);
    }
}

#[cfg(not(feature = "viewer"))]
#[test]
fn without_the_viewer_view_names_the_feature() {
    Folder::new().run("view stepped").fails(1, &["feature `viewer`", "hachure render"]);
}

#[test]
fn a_missing_variant_is_refused_when_asked_for_and_skipped_in_a_sweep() {
    let (folder, small) = (Folder::new(), "stepped --size 32x24 --set terrain.resolution=16");
    let asked = [format!("render {small} -o out.png"), format!("bench {small} --budget 0")]
        .map(|words| folder.run(&format!("{words} --set stepped.tessellation=mesh")));
    folder
        .run(&format!("bench {small} --budget 0 --sweep stepped.tessellation=mesh,compute --json out.json"))
        .succeeds();
    let cases = &folder.json("out.json")["cases"];
    if gpu().info().has(Feature::MeshShaders) {
        assert!(asked.iter().all(|run| run.code == 0) && cases[0]["status"] == "measured");
    } else {
        asked.iter().for_each(|run| run.fails(1, &["needs mesh shaders"]));
        assert!(
            cases[0]["skipped"].as_str().unwrap().contains("needs mesh shaders")
                && cases[0]["frame_ms"].is_null()
        );
        assert_eq!(cases[1]["versus_baseline"]["case"], 1);
    }
}

#[test]
fn devices_and_lists_come_as_json() {
    let json = |words| serde_json::from_str::<Value>(&Folder::new().run(words).succeeds().out).unwrap();
    assert_eq!(json("devices --json")[gpu().info().index], serde_json::to_value(gpu().info()).unwrap());
    let list = json("list --json");
    assert_eq!(list["variants"]["stepped.tessellation"], serde_json::json!(["geometry", "compute", "mesh"]));
    let named = |group: &str, key: &str, name: &str| {
        list[group].as_array().unwrap().iter().find(|item| item[key] == name).unwrap().clone()
    };
    assert_eq!(named("experiments", "name", "stepped")["figures"], 12);
    assert_eq!(named("parameters", "key", "stepped.blend")["max"], 1.0);
    assert_eq!(named("scenes", "name", "stepped")["techniques"][0], "stepped");
}

#[test]
fn a_list_can_be_of_one_technique_or_section() {
    let list = |name: &str| Folder::new().run(&format!("list {name}")).succeeds().out;
    let (stepped, camera) = (list("stepped"), list("camera"));
    assert!(["stepped-tanaka", "stepped.mesh", "stepped.steps = "].iter().all(|word| stepped.contains(word)));
    assert!(["hatching", "water.", "camera.zoom"].iter().all(|word| !stepped.contains(word)), "{stepped}");
    assert!(camera.contains("camera.zoom = ") && !camera.contains("stepped"), "{camera}");
    let headings = list("--markdown").lines().filter(|line| line.starts_with("## Top level")).count();
    assert!(headings == 1 && list("overlays").contains("overlays[].style = "));
    let json: Value = serde_json::from_str(&list("hatching --json")).unwrap();
    assert!(
        json["techniques"].as_array().unwrap().len() == 1 && json["variants"]["strokes.expansion"].is_array()
    );
}

/// The wrong value is in the second block of cases, which starts only after the first has been sampled and saved.
#[test]
fn a_sweep_tries_every_value_before_it_samples() {
    let folder = Folder::new();
    let words =
        "bench stepped --size 16x12 --set terrain.resolution=8 --sweep stepped.interval=101..149,0.0001";
    let mut command = folder.command(&format!("{words} --budget 600 --json r.json"));
    let mut child = command.stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let warning = lines.find(|line| line.contains("stepped.interval=0.0001"));
    let has_samples = folder.path("r.json").exists();
    let _ = (child.kill(), child.wait());
    assert!(
        warning.as_ref().is_some_and(|line| line.contains("the limit is 4096")) && !has_samples,
        "{warning:?}"
    );
}

/// The Vulkan calls in a RenderDoc capture, as XML.
#[cfg(target_os = "linux")]
pub fn captured_calls(folder: &Folder, name: &str) -> String {
    let mut convert = Command::new("renderdoccmd");
    convert.args(["convert", "-f", name, "-o", "calls.xml", "-c", "xml"]).current_dir(folder.path(""));
    Run::from(convert.output().expect("renderdoccmd")).succeeds();
    folder.text("calls.xml")
}

#[cfg(target_os = "linux")]
#[test]
fn render_captures_one_frame_for_renderdoc() {
    let (folder, words) = (
        Folder::new(),
        "render stepped --size 64x48 --set terrain.resolution=16 --set raster=hardware -o a.png",
    );
    let [steady, recomputed] = ["", "--recompute"].map(|flag| {
        folder.run(&format!("{words} --capture deep/a.rdc {flag}")).succeeds();
        captured_calls(&folder, "deep/a.rdc")
    });
    // The two layers work together only on a driver whose version RenderDoc leaves alone.
    let validated = folder.run(&format!("{words} --capture b.rdc --validate"));
    assert!(validated.code <= 1 && !validated.err.contains("panicked"), "{}", validated.err);
    // Passes are labelled by their names.
    assert_eq!([&steady, &recomputed].map(|calls| calls.matches(">sides<").count()), [1, 1]);
    assert_eq!([&steady, &recomputed].map(|calls| calls.contains("vkCmdDispatch")), [false, true]);
}

#[test]
fn the_parameter_page_is_current() {
    assert!(
        Folder::new().run("list --markdown").succeeds().out == include_str!("../../docs/parameters.md"),
        "run `hachure list --markdown > docs/parameters.md`"
    );
}
