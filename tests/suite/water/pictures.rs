//! What the styles, labels and symbols draw.

use hachure::geo::Picture;
use hachure::render::Scene;

use super::{MAP, flooded};
use crate::support::{Folder, Grid, bare, builtin, flip, picture, renderer, stages, with};

/// Black marks on white water and white land.
const INK: &str =
    "supersample=2 water.ink=#000 water.color=#fff water.land_color=#fff water.shoreline=0 light.ambient=1";

/// A map of 400 pixels whose water lies east of x = 60.5, or with `channel`, between y = 140 and 260.
fn coast(folder: &Folder, channel: bool, keys: &str) -> Scene {
    let grid = Grid::new(187, 187, |x, y| if channel { (y - 93.0).abs() - 30.0 } else { 23.25 - x });
    flooded(folder, &grid, &format!("{MAP} {INK} size=400x400 terrain.exaggeration=0.001 {keys}"))
}

/// The mean darkness of a rectangle.
fn ink(picture: &Picture, xs: std::ops::Range<u32>, ys: std::ops::Range<u32>) -> f32 {
    let count = xs.len() * ys.len();
    xs.flat_map(|x| ys.clone().map(move |y| f32::from(255 - picture[(x, y)][1]))).sum::<f32>()
        / 255.0
        / count as f32
}

/// The darkness-weighted middles of the lines that a row crosses.
fn line_middles(picture: &Picture) -> Vec<f32> {
    let dark: Vec<(f32, f32)> =
        (0..picture.width()).map(|x| (x as f32 + 0.5, ink(picture, x..x + 1, 190..210))).collect();
    let lines = dark.split(|(_, ink)| *ink < 0.01).filter(|line| !line.is_empty());
    lines
        .map(|line| {
            line.iter().map(|(x, ink)| x * ink).sum::<f32>() / line.iter().map(|(_, ink)| ink).sum::<f32>()
        })
        .collect()
}

#[test]
fn waterlines_follow_the_step_function() {
    let folder = Folder::new();
    for shift in [0.0, 0.4] {
        let scene = coast(
            &folder,
            false,
            &format!(
                "water.style=waterlining water.spacing=10 water.exponent=0.7 water.lines=7 water.shift={shift}"
            ),
        );
        let middles = line_middles(&picture(&scene));
        let expected: Vec<f32> =
            (1..=7).map(|line| 60.5 + 10.0 * (line as f32 - shift).powf(1.0 / 0.7)).collect();
        assert!(
            middles.len() == 7
                && middles.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() < 0.4),
            "{middles:?}, expected {expected:?}"
        );
    }
}

#[test]
fn zooming_keeps_the_lines_on_the_water_and_changes_them_gradually() {
    let folder = Folder::new();
    let scene = coast(
        &folder,
        false,
        "water.style=waterlining water.spacing=8 water.exponent=0.5 water.lines=5 camera.target=0.125,0.5,0",
    );
    let at = |zoom: f32| picture(&with(&scene, &format!("camera.zoom={zoom}")));
    // At an exponent of a half, one level is a factor of four, and adds a line in every gap.
    let (far, near) = (line_middles(&at(1.0)), line_middles(&at(4.0)));
    assert!(
        ((near[1] - 200.0) / 4.0 - (far[0] - 200.0)).abs() < 0.3 && (near[0] - far[0]).abs() < 0.5,
        "{far:?} {near:?}"
    );
    let tones: Vec<f32> =
        (0..=24).map(|step| ink(&at(4f32.powf(step as f32 / 24.0)), 200..400, 190..210)).collect();
    assert!(tones.windows(2).all(|pair| (pair[0] / pair[1]).ln().abs() < 0.3), "{tones:?}");
}

#[test]
fn every_style_marks_only_the_water_and_fades_offshore() {
    let folder = Folder::new();
    for style in [
        "waterlining",
        "stippling",
        "contour-hatching",
        "cross-hatching",
        "vignette",
        "[stippling,vignette,contour-hatching]",
    ] {
        let picture = picture(&coast(&folder, false, &format!("water.style={style}")));
        let [land, near, middle, far] =
            [20..59, 62..80, 90..110, 250..380].map(|xs| ink(&picture, xs, 20..380));
        assert!(
            land == 0.0 && near > 0.03 && middle < 0.7 * near && far < 0.1 * near,
            "{style}: {land} {near} {middle} {far}"
        );
    }
}

#[test]
fn stipples_lie_on_the_waterlines_in_both_variants() {
    let folder = Folder::new();
    let scene =
        coast(&folder, false, "water.style=stippling water.spacing=12 water.exponent=1 water.lines=20");
    for variant in ["sampled", "local"] {
        let picture = picture(&with(&scene, &format!("water.stipples={variant}")));
        for line in (1..6).map(|line| 60 + 12 * line) {
            let (on, between) =
                (ink(&picture, line - 1..line + 2, 20..380), ink(&picture, line + 3..line + 10, 20..380));
            assert!(on > 0.02 && between == 0.0, "{variant} at {line}: {on} {between}");
        }
    }
    let [sampled, local] = ["paper", "tuned"].map(|preset| {
        picture(&builtin(
            "water-river",
            &format!("size=640x480 supersample=1 water.resolution=700 preset={preset}"),
        ))
    });
    assert!(flip(&sampled, &local) < 0.01);
}

#[test]
fn stipples_gather_in_shade_and_in_fast_water() {
    let folder = Folder::new();
    let scene = coast(
        &folder,
        true,
        "water.style=stippling light.azimuth=270 light.elevation=45 terrain.exaggeration=1",
    );
    let plain = picture(&scene);
    // A wall 200 m high across the channel at x = 100 shades the 40 pixels east of it.
    let wall = folder.write(
        "wall.obj",
        "v 500435 5099900 0\nv 500435 5098200 0\nv 500435 5098200 200\nv 500435 5099900 200\nf 1 2 3 4\n",
    );
    let shaded = picture(&with(&scene, &format!("water.structures={}", wall.display())));
    let gain = |picture: &Picture, xs: std::ops::Range<u32>| {
        ink(picture, xs.clone(), 145..255) / ink(&plain, xs, 145..255)
    };
    assert!(gain(&shaded, 106..134) > 2.5 && gain(&shaded, 40..90) == 1.0 && gain(&shaded, 150..300) == 1.0);

    image::GrayImage::from_fn(30, 30, |x, _| [if x < 15 { 0 } else { 255 }].into())
        .save(folder.path("speed.png"))
        .unwrap();
    let flowing = picture(&with(&scene, &format!("water.speed_map={}", folder.path("speed.png").display())));
    assert!(gain(&flowing, 30..170) == 0.0 && gain(&flowing, 230..370) > 1.1);
}

#[test]
fn contour_hatches_obey_their_parameters_and_sway() {
    let folder = Folder::new();
    let scene = coast(&folder, false, "water.style=contour-hatching");
    let tone = |keys: &str| ink(&picture(&with(&scene, keys)), 62..160, 20..380);
    assert!(
        tone("water.strokes.thickness=1") > 1.3 * tone("")
            && tone("water.strokes.spacing=1") < 0.85 * tone("")
            && tone("water.strokes.randomness=0") > 1.1 * tone("")
    );
    let at = |time: &str| picture(&with(&scene, time));
    assert!(at("time=0") != at("time=1") && flip(&at("time=0"), &at("time=4")) < 1e-4);
    image::GrayImage::from_fn(64, 9, |x, y| [if y == 4 && x % 63 < 4 { 0 } else { 255 }].into())
        .save(folder.path("ticks.png"))
        .unwrap();
    assert!(tone(&format!("water.strokes.map={}", folder.path("ticks.png").display())) < 0.3 * tone(""));
}

#[test]
fn a_name_lies_in_its_water_and_reads_the_same_from_the_other_side() {
    let folder = Folder::new();
    let scene = coast(&folder, true, "water.style=[] water.labels.names=Willow@0.5/0.5");
    let north = picture(&scene);
    assert!(
        ink(&north, 140..260, 180..220) > 0.03
            && ink(&north, 0..400, 0..180) + ink(&north, 0..400, 220..400) == 0.0
    );
    // The capital is at the left: it is taller than the last letter.
    assert!(ink(&north, 140..180, 180..191) > 0.0 && ink(&north, 232..260, 180..191) == 0.0);
    let south = picture(&with(&scene, "camera.azimuth=0"));
    assert!(ink(&south, 140..180, 180..191) > 0.0 && ink(&south, 232..260, 180..191) == 0.0);
}

#[test]
fn a_name_bends_with_its_river_or_is_left_out_with_a_note() {
    let folder = Folder::new();
    let river = Grid::new(187, 187, |x, y| ((x - 93.0).hypot(y - 150.0) - 110.0).abs() - 9.0);
    let scene = flooded(
        &folder,
        &river,
        &format!(
            "{MAP} size=400x400 supersample=2 terrain.exaggeration=0.001 water.style=[] water.shoreline=0 water.ink=#f00"
        ),
    );
    let mut named = scene.clone();
    named.set("water.labels.names", "[The Long and Winding Water, \u{10fffd}, Nowhere@0.5/0.1]").unwrap();
    let mut renderer = renderer(&named);
    let picture = renderer.picture(0.0).unwrap();
    let letters: Vec<_> = picture
        .enumerate_pixels()
        .filter(|pixel| pixel.2[1] < 120)
        .map(|(x, y, _)| (x as f32 + 0.5, y as f32 + 0.5))
        .collect();
    assert!(letters.iter().all(|(x, y)| ((x - 200.0).hypot(y - 314.0) - 220.0).abs() < 18.0));
    assert!(letters.iter().any(|(x, _)| *x < 90.0) && letters.iter().any(|(x, _)| *x > 310.0));
    let notes = renderer.notes().join("\n");
    assert!(notes.contains("font`): \u{10fffd}") && notes.ends_with("their water: Nowhere"), "{notes}");
}

#[test]
fn symbols_stand_where_they_belong_and_face_the_camera() {
    let folder = Folder::new();
    let scene = coast(&folder, false, "water.style=[]");
    let zones = |keys: &str| {
        [20..59, 70..130, 250..380].map(|xs| ink(&picture(&with(&scene, keys)), xs, 30..370) > 0.0)
    };
    assert_eq!(zones("water.symbols=marsh"), [false, true, false]);
    assert_eq!(zones("water.symbols=flood"), [false, true, true]);
    assert_eq!(zones("water.symbols=flood water.normal_level=-50"), [false, true, false]);
    assert_eq!([zones("water.flow=10"), zones("water.flow=90")], [[false, true, true], [false; 3]]);
    // Waves are wide, however the map is turned.
    let turned = picture(&with(&scene, "water.symbols=flood camera.azimuth=90"));
    let edges = |dx: u32, dy: u32| {
        turned
            .enumerate_pixels()
            .filter(|(x, y, pixel)| {
                turned.get_pixel_checked(x + dx, y + dy).is_some_and(|next| next[1].abs_diff(pixel[1]) > 60)
            })
            .count()
    };
    assert!(2 * edges(0, 1) > 3 * edges(1, 0));
}

#[test]
fn the_end_of_a_survey_is_neither_water_nor_a_shore() {
    let folder = Folder::new();
    let grid = Grid::new(187, 187, |x, y| {
        if (x - 93.0).hypot(y - 93.0) < 20.0 || x > 93.0 && y == 93.0 { f32::NAN } else { -1.0 - 0.001 * x }
    });
    let picture = picture(&flooded(
        &folder,
        &grid,
        &format!("{MAP} {INK} size=400x400 water.shoreline=2 background=#f0f"),
    ));
    assert_eq!((picture[(200, 200)].0, ink(&picture, 20..150, 20..380)), ([255, 0, 255, 255], 0.0));
}

/// A round island must have round waterlines of one spacing wherever it lies.
#[test]
fn a_globe_has_no_seam_at_the_date_line_or_equator_and_no_pinch_at_the_poles() {
    let folder = Folder::new();
    for (longitude, latitude) in [(180f64, 0f64), (180.0, 45.0), (0.0, 90.0), (77.0, -90.0)] {
        let direction = |longitude: f64, latitude: f64| {
            let ((east, front), (up, level)) =
                (longitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
            glam::DVec3::new(east * level, front * level, up)
        };
        let is_land = |x: u32, y: u32| {
            direction(f64::from(x) / 4.0 - 179.875, 89.875 - f64::from(y) / 4.0)
                .angle_between(direction(longitude, latitude))
                < 0.12
        };
        image::GrayImage::from_fn(1440, 720, |x, y| [255 * u8::from(is_land(x, y))].into())
            .save(folder.path("mask.png"))
            .unwrap();
        let world =
            folder.write("world.geojson", r#"{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1]]]}"#);
        let keys = format!(
            "{INK} size=400x400 terrain.globe=true water.mask={} water.resolution=1024",
            folder.path("mask.png").display()
        );
        let view = format!(
            "camera.azimuth={} camera.elevation={latitude} water.style=waterlining water.spacing=9 water.exponent=1 water.lines=3 water.line_width=2.5",
            180.0 - longitude
        );
        let picture = picture(&bare(&world, "water", &format!("{keys} {view}")));
        let first_line = |turn: u32| {
            let along = glam::Vec2::from_angle(turn as f32 * std::f32::consts::TAU / 24.0);
            (24..60).find(|&radius| picture[(along * radius as f32 + 200.0).as_uvec2().into()][1] < 225)
        };
        let radii: Vec<u32> = (0..24).map(|turn| first_line(turn).unwrap()).collect();
        assert!(
            radii.iter().max().unwrap() - radii.iter().min().unwrap() <= 2,
            "{longitude}, {latitude}: {radii:?}"
        );
    }
}

#[test]
fn the_medial_axis_of_a_channel_is_its_middle() {
    let folder = Folder::new();
    let medial = picture(&coast(&folder, true, "water.view=medial"));
    let is_red = |x, y| medial[(x, y)][0] > 2 * medial[(x, y)][1].min(127);
    assert!((20..380).all(|x| is_red(x, 200) && (145..195).chain(205..255).all(|y| !is_red(x, y))));
    // Where the two banks' gradients cancel, Sobel has no direction in which to look for them.
    assert!(picture(&coast(&folder, true, "water.view=medial water.orientation=sobel")) != medial);
}

#[test]
fn each_map_has_a_view_of_its_own() {
    let views = ["shaded", "mask", "distance", "direction", "orientation", "medial", "aligned"];
    let pictures = views.map(|view| {
        picture(&builtin(
            "water",
            &format!("size=160x120 supersample=1 terrain.resolution=96 water.lakes=20 water.view={view}"),
        ))
    });
    assert!((0..7).all(|a| (0..a).all(|b| flip(&pictures[a], &pictures[b]) > 0.02)));
}

#[test]
fn the_analysis_is_redone_only_when_the_water_changes() {
    let analyses = |renderer: &mut _, time, recompute| {
        let stages = stages(renderer, time, recompute);
        ["water.distance", "water.aligned"].map(|stage| stages.contains(&stage))
    };
    let small = "size=64x48 supersample=1 terrain.resolution=64 water.resolution=64";
    let mut still = renderer(&builtin("water", small));
    assert_eq!(
        [(0.0, false), (1.0, false), (1.0, true)]
            .map(|(time, recompute)| analyses(&mut still, time, recompute)),
        [[true, false], [false; 2], [true; 2]]
    );
    let mut rising = renderer(&builtin("water-flood", small));
    // The flood learns how many iterations to predict.
    rising.picture(1.0).unwrap();
    assert_eq!(
        [0.0, 1.0, 1.0].map(|time| analyses(&mut rising, time, false)),
        [[true; 2], [true; 2], [false; 2]]
    );
}

/// A frame with one sample to a pixel has a coarser mesh than a supersampled picture.
#[test]
fn a_coarse_mesh_does_not_cover_the_shoreline() {
    let scene = builtin("water", "size=1280x960 supersample=1");
    let [full, coarse] =
        ["all", "adaptive"].map(|triangles| picture(&with(&scene, &format!("water.triangles={triangles}"))));
    let under_ink = Vec::from_iter(full.pixels().zip(coarse.pixels()).filter(|(full, _)| full[0] < 110));
    let lost = under_ink.iter().filter(|(_, coarse)| coarse[0] > 170).count();
    assert!(400 * lost < under_ink.len(), "{lost} of {}", under_ink.len());
    assert!(flip(&full, &coarse) < 0.02);
}

/// The island leaves dry tiles, inshore ones and open ones. The second camera sees them at a slant.
#[test]
fn tile_classification_changes_no_mark() {
    let folder = Folder::new();
    let grid = Grid::new(150, 110, |x, y| 26.0 - (x - 35.0).hypot(y - 40.0));
    let scene =
        flooded(&folder, &grid, "size=300x220 supersample=1 water.land=false water.lines=5 water.reach=25");
    for keys in [MAP, "camera.elevation=12 camera.zoom=1.5 water.style=stippling,cross-hatching,vignette"] {
        let [whole, tiled] =
            [false, true].map(|tiles| picture(&with(&scene, &format!("{keys} water.tiles={tiles}"))));
        let differing = whole.iter().zip(tiled.iter()).filter(|(a, b)| a.abs_diff(**b) > 12).count();
        assert!(differing < if crate::support::snaps_coarsely() { 1500 } else { 60 }, "{keys}: {differing}");
    }
}
