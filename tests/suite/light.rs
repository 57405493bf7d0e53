//! The light that all techniques share, and what each makes of it.

use hachure::geo::Picture;
use hachure::render::{Catalog, Scene};

use crate::support::{Folder, Grid, bare, picture, renderer, stages, with};

const TECHNIQUES: [&str; 5] = ["stepped", "water", "painterly", "hatching", "patterns"];
const MAP: &str = "camera.kind=orthographic camera.azimuth=180 camera.elevation=90";

/// A plain of 64 x 64 cells with a steep hill west of its middle, under a low sun from the west.
fn hill(folder: &Folder, technique: &str) -> Scene {
    let grid = Grid::new(64, 64, |x, y| {
        150.0 * (-((x - 20.0).powi(2) + (y - 32.0).powi(2)) / 60.0).exp() + 0.01 * x
    });
    let own = match technique {
        "water" => "water.level=-1",
        "stepped" => "stepped.shadow=0",
        "patterns" => "patterns.legend=none",
        // Long strokes would reach over the page.
        "painterly" => "painterly.elongation=1",
        _ => "",
    };
    let keys = format!("size=160x160 supersample=1 light.azimuth=270 light.elevation=20 {own}");
    bare(&folder.geotiff("hill.tif", &grid), technique, &keys)
}

/// The mean colour of a rectangle: its left, top, right and bottom.
fn mean(picture: &Picture, [left, top, right, bottom]: [u32; 4]) -> glam::Vec3 {
    let places = (top..bottom).flat_map(|y| (left..right).map(move |x| (x, y)));
    let sum: glam::Vec3 = places.map(|at| glam::Vec3::from_slice(&picture[at].0.map(f32::from))).sum();
    sum / ((right - left) * (bottom - top)) as f32
}

fn tone(picture: &Picture, area: [u32; 4]) -> f32 {
    mean(picture, area).element_sum() / 3.0
}

#[test]
fn every_technique_darkens_the_ground_behind_a_hill() {
    let folder = Folder::new();
    for technique in TECHNIQUES {
        // Hatches need a slope to run down.
        let scene =
            with(&hill(&folder, technique), if technique == "hatching" { "hatching.flat=0.01" } else { "" });
        let [lit, shadowed] =
            [0.0, 0.85].map(|it| picture(&with(&scene, &format!("{MAP} light.shadows={it}"))));
        let darkening = |area| tone(&lit, area) - tone(&shadowed, area);
        let (behind, beside) = (darkening([96, 76, 112, 84]), darkening([96, 14, 112, 40]));
        assert!(behind > 8.0 && beside.abs() < 0.5, "{technique}: {behind} behind, {beside} beside");
    }
}

#[test]
fn a_block_casts_a_shadow_on_the_page_away_from_the_sun_and_a_map_casts_none() {
    let folder = Folder::new();
    for technique in TECHNIQUES {
        let keys = "camera.kind=orthographic camera.azimuth=180 camera.elevation=60 camera.zoom=0.6 light.azimuth=90";
        let scene = with(&hill(&folder, technique), keys);
        let (west, east) = ([31, 74, 34, 88], [127, 74, 130, 88]);
        let block = picture(&scene);
        assert!(
            tone(&block, west) < 250.0 && tone(&block, east) == 255.0,
            "{technique}: {}",
            tone(&block, west)
        );
        for off in ["light.page_shadow=0", MAP] {
            assert_eq!(tone(&picture(&with(&scene, off)), west), 255.0, "{technique} with {off}");
        }
    }
}

#[test]
fn the_light_is_computed_again_only_when_it_moves() {
    let folder = Folder::new();
    for technique in TECHNIQUES {
        let scene = hill(&folder, technique);
        let mut renderer = renderer(&scene);
        let mut computed = |keys: &str| {
            assert!(
                renderer
                    .adjust(&with(&scene, &format!("camera.azimuth=200 light.shadows=0.85 {keys}")))
                    .unwrap()
            );
            let mut names = stages(&mut renderer, 0.0, false);
            names.retain(|name| name.starts_with("light.") && *name != "light.draw");
            names
        };
        assert_eq!(computed(""), ["light.sky_view", "light.shadows", "light.page"], "{technique}");
        assert_eq!(computed("camera.azimuth=100"), [""; 0], "{technique}");
        assert_eq!(computed("light.azimuth=10"), ["light.shadows", "light.page"], "{technique}");
    }
}

#[test]
fn a_scene_of_version_1_keeps_its_light_when_it_is_saved_again() {
    let catalog = Catalog::default();
    let old =
        catalog.from_text("old", "version = 1\ntechniques = ['stepped']\nlight.sky_view = 0.5").unwrap();
    let text = old.document().to_toml();
    let light = catalog.from_text("again", &text).unwrap().document().settings(0.0).unwrap().light;
    assert!(text.starts_with("version = 2\n"));
    assert_eq!([light.elevation, light.shadows, light.turning, light.sky_view], [40.0, 0.0, 0.0, 0.5]);
}

/// A sea in the south, and in the north a shore that is high in the west and low in the east.
fn coast(folder: &Folder, keys: &str) -> Picture {
    let height = |x: f32, y: f32| {
        if y > 30.0 { -80.0 } else { (31.0 - y).min(6.0) * if x < 32.0 { 25.0 } else { 0.5 } }
    };
    let keys = format!(
        "size=160x120 supersample=1 camera.kind=orthographic camera.azimuth=180 camera.elevation=25 {keys}"
    );
    picture(&bare(&folder.geotiff("coast.tif", &Grid::new(64, 64, height)), "painterly", &keys))
}

#[test]
fn painted_water_is_level_and_mirrors_its_shore_and_the_block_has_sides() {
    let folder = Folder::new();
    let [whole, dull, open] =
        ["", "painterly.reflections=0", "painterly.sides=false"].map(|keys| coast(&folder, keys));
    let blueness = |picture, area| mean(picture, area).dot(glam::Vec3::new(-1.0, 0.0, 1.0));
    let (under_high, under_low) = ([30, 70, 70, 80], [100, 74, 140, 84]);
    assert!(blueness(&dull, under_high) > 60.0, "{}", blueness(&dull, under_high));
    assert!(blueness(&whole, under_high) < blueness(&dull, under_high) - 30.0);
    assert!((blueness(&whole, under_low) - blueness(&dull, under_low)).abs() < 15.0);
    let section = [30, 106, 70, 112];
    assert!(blueness(&whole, section) > 30.0 && tone(&open, section) > 240.0);
}

#[test]
fn cliffs_get_strokes_of_their_own_even_in_full_light() {
    let folder = Folder::new();
    // The scarp faces the light, which comes from the west.
    folder.geotiff(
        "scarp.tif",
        &Grid::new(48, 48, |x, y| 2.0 * x + 18.0 * (x - 20.0).clamp(0.0, 6.0) + 0.1 * y),
    );
    for (slope, has_cliffs) in [(42, true), (70, false)] {
        let keys = format!("--set hatching.cliff_slope={slope} --size 320x240");
        folder.run(&format!("export scarp.tif --technique hatching drawing {keys} -o scarp.svg")).succeeds();
        assert_eq!(folder.text("scarp.svg").contains("cliffs\""), has_cliffs, "{slope}");
    }
}
