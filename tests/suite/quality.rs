//! A frame's depth, normals and motion, and what `bench --quality` makes of them.

use glam::{Vec2, Vec3};
use hachure::geo::{FloatImage, Picture};
use hachure::render::{Catalog, Scene};
use hachure::technique::Product;
use serde_json::Value;

use crate::support::{
    CELL, Folder, Grid, TECHNIQUES, assert_valid, builtin, drawn_flip, flip_errors, picture, renderer, with,
};

const STEP: f64 = 1.0 / 60.0;
const HILLS: &str = "terrain.file = 'builtin:jacksboro.tif'\nterrain.resolution = 48\nwater.detect = false";

/// Writes the scene `own.toml` of 128 × 96 samples, and opens it.
fn scene(folder: &Folder, technique: &str, text: &str) -> Scene {
    let head = format!("version = 2\ntechniques = ['{technique}']\nsize = '128x96'\nsupersample = 1");
    Catalog::default()
        .open(folder.write("own.toml", format!("{head}\n{text}")).to_str().unwrap(), &[])
        .unwrap()
}

fn keyframes(key: &str, pairs: &[(f64, f64)]) -> String {
    pairs.iter().map(|(time, value)| format!("\n[[keyframes]]\ntime = {time}\n{key} = {value}")).collect()
}

fn product(scene: &Scene, name: &str, time: f64) -> FloatImage {
    let Product::Image(image) = renderer(scene).product(name, time).unwrap() else { panic!("{name}") };
    assert_valid();
    image
}

fn at(image: &FloatImage, x: usize, y: usize) -> &[f32] {
    &image.values[(y * image.size.x as usize + x) * image.channels.len()..][..image.channels.len()]
}

fn changed_pixels(one: &Picture, other: &Picture) -> usize {
    one.pixels().zip(other.pixels()).filter(|(a, b)| (0..3).any(|part| a[part].abs_diff(b[part]) > 8)).count()
}

/// The `quality` of each case of `own.toml`.
fn quality(folder: &Folder, flags: &str) -> Vec<Value> {
    folder.run(&format!("bench own.toml --quality --budget 0 --json run.json {flags}")).succeeds();
    folder.json("run.json")["cases"].as_array().unwrap().iter().map(|case| case["quality"].clone()).collect()
}

/// A plane that rises by 0.3 toward the east is seen from straight above, by a camera that turns by 30° a second.
#[test]
fn every_technique_has_the_depth_normals_and_motion_of_a_turning_plane() {
    let folder = Folder::new();
    folder.geotiff("plane.tif", &Grid::new(65, 65, |x, _| 100.0 + 0.3 * x * CELL as f32));
    let view = "terrain.file = 'plane.tif'\nterrain.exaggeration = 1\ncamera.kind = 'orthographic'\n\
                camera.elevation = 90\ncamera.framing = 'turntable'";
    for technique in TECHNIQUES {
        let own = match technique {
            "stepped" => "\nstepped.blend = 0",
            "patterns" => "\npatterns.legend = 'none'",
            _ => "",
        };
        let turn = keyframes("camera.azimuth", &[(0.0, 180.0), (1.0, 210.0)]);
        let scene = scene(&folder, technique, &format!("{view}{own}{turn}"));
        let [depth, normal, motion] =
            ["depth", "normal", "motion"].map(|name| product(&scene, &format!("frame.{name}"), 0.0));
        // The terrain is 1 long in the world, and the circle around it fills 93% of the picture's height.
        let pixel = 2f32.sqrt() / (0.93 * 96.0);
        for (x, y) in [(44, 30), (64, 48), (85, 66), (70, 25)] {
            let rise = at(&depth, 64, 48)[0] - at(&depth, x, y)[0];
            assert!((rise - 0.3 * pixel * (x as f32 - 64.0)).abs() < 0.1 * pixel, "{technique}: {rise}");
            let found = Vec3::from_slice(at(&normal, x, y));
            assert!(found.abs_diff_eq(Vec3::new(-0.3, 0.0, 1.0).normalize(), 0.02), "{technique}: {found}");
            // A camera that goes clockwise sees the ground turn the other way.
            let (arm, found) =
                (Vec2::new(x as f32 - 63.5, y as f32 - 47.5), Vec2::from_slice(at(&motion, x, y)));
            let expected = Vec2::from_angle(-0.5f32.to_radians()).rotate(arm) - arm;
            assert!(found.abs_diff_eq(expected, 0.003), "{technique}: {found}, {expected}");
        }
        assert_eq!(
            [at(&depth, 0, 0), at(&normal, 0, 0), at(&motion, 0, 0)].concat(),
            [f32::INFINITY, 0.0, 0.0, 0.0, 0.0, 0.0]
        );
    }
}

#[test]
fn motion_follows_rising_ground_and_rising_water() {
    let folder = Folder::new();
    for (name, height) in [("low.tif", 0.0), ("high.tif", 200.0)] {
        folder.geotiff(name, &Grid::new(65, 65, |x, _| height + 0.1 * x));
    }
    let view =
        "terrain.exaggeration = 1\ncamera.kind = 'orthographic'\ncamera.azimuth = 180\ncamera.elevation = 40";
    let rising = format!("terrain.sequence = ['low.tif', 'high.tif']\nstepped.blend = 0\n{view}");
    folder.geotiff("bowl.tif", &Grid::new(65, 65, |x, _| if x > 62.0 { 300.0 } else { 0.1 * x }));
    let flood = format!(
        "terrain.file = 'bowl.tif'\n{view}{}",
        keyframes("water.level", &[(0.0, 20.0), (1.0, 220.0)])
    );
    for (technique, text) in [("stepped", rising), ("water", flood)] {
        let scene = with(&scene(&folder, technique, &text), "size=256x192");
        let far_edge = |time| {
            let depth = product(&scene, "frame.depth", time);
            (0..192).position(|y| at(&depth, 128, y)[0].is_finite()).unwrap()
        };
        let [from, to] = [0.1, 0.9].map(far_edge);
        let (motion, expected) = (product(&scene, "frame.motion", 0.1), (to as f32 - from as f32) / 48.0);
        let [right, down] = at(&motion, 128, from + 20) else { unreachable!() };
        assert!(
            expected < -0.5 && right.abs() < 1e-3 && (down / expected - 1.0).abs() < 0.04,
            "{technique}: {down}, {expected}"
        );
    }
}

#[test]
fn frame_products_are_written_as_npy_and_exr() {
    let folder = Folder::new();
    let scene = scene(&folder, "stepped", HILLS);
    for name in ["color.npy", "color.exr"] {
        folder.run(&format!("export own.toml frame.color -o {name}")).succeeds();
    }
    let (npy, shown) = (std::fs::read(folder.path("color.npy")).unwrap(), picture(&scene));
    assert!(String::from_utf8_lossy(&npy[..128]).contains("'shape': (96, 128, 3)"));
    let floats = Vec::from_iter(npy[128..].as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
    let linear = ((f32::from(shown[(60, 50)][0]) / 255.0 + 0.055) / 1.055).powf(2.4);
    assert!(floats.len() == 96 * 128 * 3 && (floats[3 * (50 * 128 + 60)] - linear).abs() < 1e-5);
    let exr = exr::prelude::read_first_flat_layer_from_file(folder.path("color.exr")).unwrap();
    let red = exr.layer_data.channel_data.list.iter().find(|channel| channel.name.eq("R")).unwrap();
    assert!(red.sample_data.values_as_f32().eq(floats.iter().copied().step_by(3)));
    folder.run("export own.toml frame.depth -o a.png").fails(2, &[".npy or .exr"]);
    folder.run("export own.toml frame.motoin -o a.npy").fails(2, &["did you mean `frame.motion`"]);
}

/// The camera of the second scene runs backward, so its motion leads to the frame before. From straight above no ground
/// is ever hidden, so the two need not agree on a rule for that.
#[test]
fn error_and_flicker_agree_with_a_computation_from_pictures_and_products() {
    let folder = Folder::new();
    let orbit = |from, to| {
        let turn = keyframes("camera.azimuth", &[(0.0, from), (2.0, to)]);
        format!("{HILLS}\ncamera.elevation = 90\ncamera.kind = 'orthographic'{turn}")
    };
    let (backward, forward) =
        (scene(&folder, "patterns", &orbit(260.0, 200.0)), scene(&folder, "patterns", &orbit(200.0, 260.0)));
    let [backward, forward] = [backward, forward].map(|scene| with(&scene, "patterns.legend=none"));
    let quality =
        &quality(&folder, "--set patterns.legend=none --reference preset=tuned --reference supersample=3")[0];
    let moments = quality["moments"].as_array().unwrap();
    let (mut flips, mut worst, mut flickers) = (Vec::new(), 0.0f32, Vec::new());
    for moment in moments {
        let time = moment["time"].as_f64().unwrap();
        let draw = |keys: &str, time| renderer(&with(&forward, keys)).picture(time).unwrap();
        let (now, before) = (draw("", time), draw("", time - STEP));
        let [motion, depth] =
            ["frame.motion", "frame.depth"].map(|name| product(&backward, name, 2.0 - time));
        let earlier_depth = product(&forward, "frame.depth", time - STEP);
        let mut differences = Vec::new();
        for (x, y) in (0..128).flat_map(|x| (0..96).map(move |y| (x, y))) {
            let from = Vec2::new(x as f32, y as f32) + Vec2::from_slice(at(&motion, x, y));
            let weight = |corner: Vec2| (1.0 - (corner - from).abs()).element_product();
            let corners = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|step| from.floor() + step);
            let had_ground = |corner: &Vec2| {
                corner.cmpge(Vec2::ZERO).all()
                    && corner.cmplt(Vec2::new(128.0, 96.0)).all()
                    && at(&earlier_depth, corner.x as usize, corner.y as usize)[0].is_finite()
            };
            if at(&depth, x, y)[0].is_infinite() || !corners.iter().all(had_ground) {
                continue;
            }
            differences.extend((0..3).map(|part| {
                let warped: f32 = corners
                    .iter()
                    .map(|&at| weight(at) * f32::from(before[(at.x as u32, at.y as u32)][part]))
                    .sum();
                (warped - f32::from(now[(x as u32, y as u32)][part])).abs() / 255.0
            }));
        }
        flickers.push(differences.iter().sum::<f32>() / differences.len() as f32);
        if moment["flip"].is_number() {
            let reference = draw("supersample=3", time);
            let errors = flip_errors(&reference, &now);
            flips.push(drawn_flip(&reference, &now));
            for corner in (0..=96).flat_map(|x| (0..=64).map(move |y| 128 * y + x)) {
                worst = worst.max(
                    (0..1024).map(|index| errors[corner + index / 32 * 128 + index % 32]).sum::<f32>()
                        / 1024.0,
                );
            }
        }
    }
    let mean = |values: &[f32]| values.iter().sum::<f32>() / values.len() as f32;
    for (name, expected, tolerance) in
        [("flip", mean(&flips), 1e-3), ("worst_window", worst, 1e-3), ("flicker", mean(&flickers), 0.005)]
    {
        let found = quality[name].as_f64().unwrap() as f32;
        assert!((found / expected - 1.0).abs() < tolerance, "{name}: {found}, not {expected}");
    }
    assert!(flips.len() >= 4 && quality["standard_path"] == false);
}

#[test]
fn a_planted_pop_and_planted_flicker_are_found() {
    let folder = Folder::new();
    let measure = |planted: &str| {
        let orbit = format!(
            "{HILLS}\n[[keyframes]]\ntime = 0\ncamera.azimuth = 200{planted}\n[[keyframes]]\ntime = 3\ncamera.azimuth = 240"
        );
        let scene = scene(&folder, "water", &orbit);
        (quality(&folder, "--reference preset=tuned --reference supersample=2").remove(0), scene)
    };
    let (steady, _) = measure("");
    let (popping, scene) = measure(&keyframes("light.azimuth", &[(1.234, 300.0), (1.234_001, 310.0)]));
    let [before, after] = [1.233_999, 1.234_002].map(|time| renderer(&scene).picture(time).unwrap());
    let (expected, found) =
        (changed_pixels(&before, &after), popping["largest_pop"].as_u64().unwrap() as usize);
    assert!(
        expected > 50
            && found.abs_diff(expected) <= 3
            && (popping["pop_time"].as_f64().unwrap() - 1.234).abs() < 1e-4,
        "{expected} {popping}"
    );
    assert!(steady["largest_pop"].as_u64().unwrap() < 8, "{steady}");

    let swings = Vec::from_iter(
        (1..90).map(|step| (f64::from(step) / 30.0, if step % 2 == 0 { 270.0 } else { 350.0 })),
    );
    let (flickering, _) = measure(&keyframes("light.azimuth", &swings));
    assert!(
        flickering["flicker"].as_f64().unwrap() > 2.0 * steady["flicker"].as_f64().unwrap(),
        "{flickering} {steady}"
    );
    assert!(flickering["largest_pop"].as_u64().unwrap() < 30, "{flickering}");
}

#[test]
fn variants_share_a_cached_reference_and_every_output_shows_their_quality() {
    let folder = Folder::new();
    scene(&folder, "stepped", HILLS);
    let sweep = "own.toml --quality --budget 0 --sweep supersample=1,2 --sweep stepped.steps=5,9 --reference preset=tuned";
    let run = |words: &str| {
        assert!(
            folder
                .command(words)
                .env("HACHURE_CACHE", folder.path("cache"))
                .output()
                .unwrap()
                .status
                .success()
        )
    };
    let cached = || {
        let files = std::fs::read_dir(folder.path("cache/references"))
            .unwrap()
            .map(|file| file.unwrap().metadata().unwrap().modified().unwrap());
        std::collections::BTreeSet::from_iter(files)
    };
    run(&format!("bench {sweep} --json a.json --csv a.csv --markdown a.md --plots plots"));
    let first = cached();
    run(&format!("figure {sweep} --json b.json -o figure.svg"));
    assert!(first.len() == 2 && cached() == first);
    let [a, b] = ["a.json", "b.json"].map(|name| folder.json(name)["cases"].clone());
    let flip = |case: usize| a[case]["quality"]["flip"].as_f64().unwrap();
    assert!(
        flip(2) < 0.7 * flip(0)
            && a[0]["quality"] == b[0]["quality"]
            && a[0]["quality"]["standard_path"] == true
    );
    assert_eq!(a[3]["quality"]["reference"], "stepped.steps=9 preset=tuned supersample=4");
    folder.run("report a.json --out report").succeeds();
    for (file, text) in [
        ("a.csv", &*flip(0).to_string()),
        ("a.md", "Largest pop"),
        ("a.md", "against 2 different references"),
        ("a.csv", "stepped.steps=9 preset=tuned supersample=4"),
        ("plots/time-by-error.svg", "against the reference"),
        ("plots/flicker.svg", "flicker (0 to 1)"),
        ("figure.svg", "against the reference"),
        ("figure.svg", "flicker (0 to 1)"),
        ("report/report.html", "--frames: 8"),
    ] {
        assert!(folder.text(file).contains(text), "{file}: {text}");
    }
    folder.run("bench own.toml --quality --reference size=9x9").fails(1, &["reference has another size"]);
    folder.run("bench own.toml --reference size=9x9").fails(2, &["--quality"]);
}

/// The two runs look alike at first, and the ground fills little of the picture.
#[test]
fn a_gate_sees_a_late_difference_in_a_small_part_of_the_picture() {
    let folder = Folder::new();
    let run = |end: f64, name: &str| {
        scene(
            &folder,
            "water",
            &format!("{HILLS}\ncamera.zoom = 0.3{}", keyframes("light.azimuth", &[(0.0, 300.0), (1.0, end)])),
        );
        folder.run(&format!("bench own.toml --budget 0 --json {name}.json")).succeeds();
        folder.run(&format!("render own.toml --time 0.9 -o {name}.png")).succeeds();
    };
    run(301.0, "a");
    run(360.0, "b");
    let [a, b] = ["a.png", "b.png"].map(|name| image::open(folder.path(name)).unwrap().into_rgba8());
    assert!(crate::support::flip(&a, &b) < 0.02);
    for files in ["a.json b.json", "a.png b.png"] {
        folder.run(&format!("compare {files} --max-flip 0.05")).fails(1, &["looks different"]);
    }
    let swept = folder.run("bench own.toml --budget 0 --sweep light.azimuth=300 --sweep light.ambient=0.3,0.6 --baseline light.ambient");
    assert!(swept.succeeds().out.contains("DIFFERS"));
    scene(&folder, "water", &format!("{HILLS}{}", keyframes("light.shadows", &[(0.0, 0.0), (1.0, 1.0)])));
    let late = folder.run("bench own.toml --budget 0 --set light.elevation=8 --sweep light.softness=1,60");
    assert!(late.succeeds().out.contains("DIFFERS"));
}

/// In a slow turn or zoom, even a shift by a fraction of a pixel stands out.
#[test]
fn tuned_does_not_pop_where_the_mesh_or_the_scan_order_changes() {
    let folder = Folder::new();
    let ground =
        "terrain.file = 'builtin:jacksboro.tif'\nterrain.resolution = 160\ncamera.framing = 'turntable'";
    let pop = |technique: &str, keys: &str, key: &str, [from, to]: [f64; 2]| {
        let scene = with(
            &scene(&folder, technique, &format!("{ground}{}", keyframes(key, &[(0.0, from), (1.0, to)]))),
            keys,
        );
        let mut renderer = renderer(&scene);
        let frames = Vec::from_iter((0..=60).map(|step| renderer.picture(f64::from(step) / 60.0).unwrap()));
        let mut changes = Vec::from_iter(frames.windows(2).map(|pair| changed_pixels(&pair[0], &pair[1])));
        changes.sort();
        changes[59] - changes[30]
    };
    // The edge of a zone lies 1° past an axis of the grid.
    let across_edge =
        |keys| pop("painterly", &format!("painterly.width=4 {keys}"), "camera.azimuth", [179.9, 182.1]);
    let (fading, jumping) = (across_edge(""), across_edge("painterly.cross_fade=0"));
    assert!(jumping > 500 && 5 * fading < jumping, "{fading}, {jumping}");
    let zooming = pop("patterns", "camera.kind=orthographic", "camera.zoom", [0.99, 1.01]);
    assert!(zooming < 40, "{zooming}");
}

#[test]
fn a_tolerance_in_pixels_gives_one_mesh_at_any_number_of_samples() {
    for name in ["water", "hatching", "patterns-canyon", "stepped"] {
        let triangles = [1, 2].map(|samples| {
            let mut renderer = renderer(&builtin(
                name,
                &format!("size=160x120 terrain.resolution=96 supersample={samples} raster=hardware"),
            ));
            renderer.picture(0.0).unwrap();
            renderer.submit(0.0, false).unwrap();
            let passes = renderer.finish().unwrap().passes;
            let drawn = passes.iter().find(|it| it.name == "depth prepass");
            drawn
                .unwrap_or_else(|| panic!("{name}: {:?}", Vec::from_iter(passes.iter().map(|it| it.name))))
                .counts
                .map(|it| it.input_primitives)
        });
        assert_eq!(triangles[0], triangles[1], "{name}");
    }
}

#[test]
fn the_normals_of_narrow_steps_are_level_or_upright() {
    let folder = Folder::new();
    let normals = product(&scene(&folder, "stepped", HILLS), "frame.normal", 0.0);
    let ups = Vec::from_iter(normals.values.chunks(3).filter(|it| *it != [0.0; 3]).map(|it| it[2]));
    let right = ups.iter().filter(|&&up| up.abs() < 0.1 || up > 0.99).count();
    assert!(ups.len() > 3000 && right > ups.len() * 95 / 100, "{right} of {}", ups.len());
}

#[test]
fn a_jump_of_the_light_is_found_among_busy_patterns() {
    let folder = Folder::new();
    let [start, end] = [(0.0, 200.0), (4.0, 260.0)].map(|pair| keyframes("camera.azimuth", &[pair]));
    let jump = keyframes("light.ambient", &[(1.3, 0.2), (1.300_001, 0.9)]);
    let scene = scene(&folder, "patterns", &format!("terrain.generator = 'city'{start}{jump}{end}"));
    let [before, after] = [1.299_999, 1.300_002].map(|time| renderer(&scene).picture(time).unwrap());
    let found = quality(&folder, "--reference supersample=1")[0]["largest_pop"].as_u64().unwrap() as usize;
    assert!(found > 100 && found.abs_diff(changed_pixels(&before, &after)) < 10, "{found}");
}

#[test]
fn a_stopped_run_keeps_the_quality_that_it_has_measured() {
    let folder = Folder::new();
    scene(&folder, "stepped", HILLS);
    let words =
        "bench own.toml --quality --sweep stepped.steps=2..40 --reference supersample=1 --json run.json";
    let mut child = folder.command(words).spawn().unwrap();
    let first_case = || {
        let results: Value = serde_json::from_slice(&std::fs::read(folder.path("run.json")).ok()?).ok()?;
        results["cases"].as_array()?.iter().find(|case| case["quality"].is_object()).cloned()
    };
    while first_case().is_none() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(first_case().unwrap()["status"], "pending");
}
