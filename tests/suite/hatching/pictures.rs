//! What the drawings show.

use std::ops::Range;

use hachure::geo::Picture;
use hachure::gpu::Feature;
use hachure::render::{Catalog, Renderer};
use hachure::scene::Library;

use super::{cone, scene};
use crate::support::{
    Folder, Grid, bare, builtin, flip, gpu, is_supported, paper_strokes, picture, renderer, stages, with,
};

const MAP: &str = "size=300x300 supersample=1 hatching.width=1 camera.kind=orthographic camera.azimuth=180 camera.elevation=90";

/// The fraction of a box that is inked, on white paper.
fn ink(picture: &Picture, columns: Range<u32>, rows: Range<u32>) -> f32 {
    let pixels: Vec<_> = rows.flat_map(|y| columns.clone().map(move |x| picture[(x, y)][1])).collect();
    pixels.iter().map(|&green| 1.0 - f32::from(green) / 255.0).sum::<f32>() / pixels.len() as f32
}

#[test]
fn every_variant_draws_the_papers_picture() {
    for view in
        ["time=0", "time=5 hatching.levels=6", "camera.zoom=0.7 camera.elevation=40 hatching.medium=pencil"]
    {
        let scene = builtin(
            "hatching",
            &format!("size=400x300 supersample=1 hatching.width=1 terrain.resolution=128 {view}"),
        );
        let paper = picture(&with(&scene, paper_strokes()));
        let mut variants = vec![
            "hatching.culling=occlusion-and-light",
            "hatching.culling=occlusion strokes.expansion=instanced",
            "hatching.culling=none",
        ];
        if is_supported(&with(&scene, "strokes.expansion=geometry"), Feature::GeometryShaders) {
            variants.push("strokes.expansion=geometry");
        }
        if is_supported(&with(&scene, "strokes.expansion=mesh"), Feature::MeshShaders) {
            variants.extend(["strokes.expansion=mesh", "strokes.expansion=mesh hatching.culling=none"]);
        }
        for keys in variants {
            let error = flip(&paper, &picture(&with(&scene, keys)));
            assert!(error < if keys.ends_with("none") { 1e-3 } else { 0.02 }, "{view} {keys}: {error}");
        }
    }
}

/// The oracle is the device's own rasteriser. In the close view, both kinds of stroke meet.
#[test]
fn the_compute_rasteriser_leaves_the_same_ink_as_quads() {
    for keys in ["camera.zoom=1", "camera.zoom=1 hatching.medium=charcoal", "supersample=2 time=3"] {
        let scene = builtin("hatching", "size=400x300 supersample=1 hatching.width=1 terrain.resolution=128");
        let [quads, computed] = [false, true].map(|on| {
            picture(&with(&scene, &format!("{keys} background=#ffffff hatching.compute_raster={on}")))
        });
        let (error, [expected, found]) =
            (flip(&quads, &computed), [&quads, &computed].map(|it| ink(it, 0..400, 0..300)));
        assert!(
            error > 0.0 && error < 0.015 && (found / expected - 1.0).abs() < 0.02,
            "{keys}: {error}, {found} for {expected}"
        );
    }
}

/// From close by, the direction to the eye differs much within one run of marks.
#[test]
fn culling_by_the_light_keeps_the_strokes_on_slopes_seen_edge_on() {
    let folder = Folder::new();
    let hills = Grid::new(100, 100, |x, y| 150.0 * (x / 9.0).sin() * (y / 11.0).cos());
    let view =
        "size=400x300 supersample=1 camera.zoom=6 camera.elevation=15 camera.fov=100 hatching.spacing=2";
    let scene = bare(&folder.geotiff("hills.tif", &hills), "hatching", view);
    let [all, culled] = ["occlusion", "occlusion-and-light"]
        .map(|culling| picture(&with(&scene, &format!("hatching.culling={culling}"))));
    assert!(ink(&all, 0..400, 0..300) > 0.001 && all == culled);
}

#[test]
fn shadow_is_dense_and_light_is_bare_in_every_style_and_medium() {
    let folder = Folder::new();
    let scene = scene(&folder, &cone(), &format!("{MAP} light.azimuth=270 hatching.steepness=0"));
    for keys in [
        "",
        "hatching.medium=pencil",
        "hatching.medium=charcoal",
        "hatching.style=tonal",
        "hatching.style=hachures",
    ] {
        let drawn = picture(&with(&scene, keys));
        let [west, north, east] =
            [(50..100, 130..170), (130..170, 50..100), (200..250, 130..170)].map(|(x, y)| ink(&drawn, x, y));
        assert!(west < 0.06 && north > west + 0.01 && east > north + 0.08, "{keys}: {west} {north} {east}");
    }
}

#[test]
fn hachures_are_broader_where_it_is_steeper() {
    let grid = Grid::new(101, 101, |x, _| 0.05 * x * x);
    let keys = format!("{MAP} hatching.style=hachures hatching.steepness=1 hatching.spacing=2");
    let drawn = picture(&scene(&Folder::new(), &grid, &keys));
    let tones = [30, 90, 150, 210].map(|x| ink(&drawn, x..x + 60, 30..270));
    assert!(tones.windows(2).all(|pair| pair[1] > 1.15 * pair[0]), "{tones:?}");
}

/// Hills behind a wall leave no ink on it, and its top is a silhouette.
#[test]
fn hidden_strokes_are_removed() {
    let wall = |y: f32| (300.0 - 15.0 * (y - 70.0).abs()).max(0.0);
    let grid =
        Grid::new(101, 101, |_, y| wall(y).max(if y < 45.0 { 60.0 + 60.0 * (y / 3.0).sin() } else { 0.0 }));
    let keys = "size=300x200 supersample=2 hatching.width=1 hatching.crests=0 hatching.steepness=0 camera.kind=orthographic \
                camera.azimuth=180 camera.elevation=10 camera.zoom=1.3 camera.target=0.5,0.3,1 light.azimuth=180 \
                light.elevation=40 light.sky_view=0 light.turning=0 hatching.cliff_slope=90";
    let folder = Folder::new();
    for preset in [paper_strokes(), "preset=tuned"] {
        let scene = scene(&folder, &grid, &format!("{keys} {preset}"));
        let drawn = picture(&scene);
        assert!(ink(&drawn, 0..300, 112..170) < 0.002 && ink(&drawn, 0..300, 0..96) == 0.0, "{preset}");
        assert!(ink(&drawn, 0..300, 97..105) > 0.12);
        let from_above = picture(&with(&scene, "camera.elevation=60 camera.zoom=1 camera.target=auto"));
        assert!(ink(&from_above, 100..200, 20..70) > 0.02);
    }
}

/// A widening pen goes through the LODs as a retreating camera does, while the ground stays in place on the screen.
#[test]
fn levels_blend_without_popping() {
    let folder = Folder::new();
    folder.geotiff("cone.tif", &cone());
    let keys = MAP.replace("hatching.width=1", "hatching.spacing=0.7 hatching.silhouettes=0");
    let text = "version = 1\ntechniques = ['hatching']\nterrain.file = 'cone.tif'\n\
                [[keyframes]]\ntime = 0\nhatching.width = 1\n[[keyframes]]\ntime = 1\nhatching.width = 4";
    let scene =
        with(&Catalog::default().open(folder.write("s.toml", text).to_str().unwrap(), &[]).unwrap(), &keys);
    let mut renderer = renderer(&scene);
    let frames = Vec::from_iter((0..=60).map(|step| renderer.picture(f64::from(step) / 60.0).unwrap()));
    let change = |a: &Picture, b: &Picture| {
        a.iter().zip(b.iter()).map(|(a, b)| f32::from(a.abs_diff(*b))).sum::<f32>()
    };
    let worst = frames.windows(2).map(|pair| change(&pair[0], &pair[1])).fold(0.0, f32::max);
    assert!(worst < 0.15 * change(&frames[0], &frames[60]), "{worst}");
    let tones = [0, 20, 40, 60].map(|step| ink(&frames[step], 180..270, 100..200));
    assert!(tones.iter().all(|tone| (0.6..1.4).contains(&(tone / tones[0]))), "{tones:?}");
}

#[test]
fn a_class_map_picks_the_marks_by_its_coordinates() {
    let folder = Folder::new();
    // It covers the northern half only.
    let map = folder.geotiff("classes.tif", &Grid::new(101, 50, |_, _| 42.0));
    let keys =
        format!("{MAP} hatching.spacing=1.5 hatching.class_map={} hatching.forest_ids=41,42", map.display());
    let scene = scene(&folder, &cone(), &keys);
    let drawn = ["parallel", "orthogonal", "zigzag", "cross", "wiggly"]
        .map(|marks| picture(&with(&scene, &format!("hatching.forest={marks}"))));
    let differing = |a: &Picture, b: &Picture, rows: Range<u32>| {
        rows.flat_map(|y| (0..300).filter(move |&x| a[(x, y)] != b[(x, y)])).count()
    };
    for (index, one) in drawn.iter().enumerate() {
        assert!(
            drawn[..index]
                .iter()
                .all(|other| differing(one, other, 0..140) > 500 && differing(one, other, 235..300) == 0)
        );
    }
}

#[test]
fn flat_and_tiny_terrain_still_gets_marks() {
    let folder = Folder::new();
    let flat = scene(&folder, &Grid::new(40, 40, |_, _| 7.0), "size=400x300 supersample=2 hatching.width=1");
    for style in ["strokes", "hachures"] {
        let fraction = ink(&picture(&with(&flat, &format!("hatching.style={style}"))), 150..250, 120..180);
        assert!((0.003..0.15).contains(&fraction), "{style}: {fraction}");
    }
    for (width, rows) in [(2, 2), (3, 90), (90, 2)] {
        let grid =
            Grid::new(width, rows, |x, y| if x + y == 40.0 { f32::NAN } else { 9.0 * (x + y / 3.0).sin() });
        assert!(ink(&picture(&scene(&folder, &grid, "size=200x150 supersample=1")), 0..200, 0..150) > 0.001);
    }
}

#[test]
fn tiles_join_without_seams() {
    let scene = builtin(
        "hatching",
        "size=601x40 terrain.resolution=64 hatching.width=1.5 camera.zoom=25 hatching.medium=pencil",
    );
    let (tiled, whole) = (picture(&with(&scene, "supersample=12")), picture(&with(&scene, "supersample=6")));
    assert!(flip(&whole, &tiled) < 0.02);
    let worst = |columns: Range<u32>| {
        let pixels = columns.flat_map(|x| (0..40).map(move |y| (x, y)));
        pixels.map(|at| tiled[at][1].abs_diff(whole[at][1])).max().unwrap()
    };
    // The two pictures have different samples, so they differ a little everywhere, and more with coarse snapping.
    let (seam, elsewhere) = (worst(297..305), worst(0..280).max(worst(322..601)));
    let bound = if crate::support::snaps_coarsely() { elsewhere.clamp(25, 32) } else { 25 };
    assert!(seam < bound, "{seam} at the seam, {elsewhere} elsewhere");
}

#[test]
fn a_change_redoes_only_what_depends_on_it() {
    let redone = |key: &str, from: f32, to: f32| {
        let text = format!(
            "version = 1\ntechniques = ['hatching']\nsize = '32x24'\nterrain.resolution = 48\nhatching.spacing = 1\n\
             [[keyframes]]\ntime = 0\n{key} = {from}\n[[keyframes]]\ntime = 1\n{key} = {to}"
        );
        let mut renderer = renderer(&Catalog::default().from_text("s.toml", &text).unwrap());
        stages(&mut renderer, 0.0, false);
        let run = stages(&mut renderer, 1.0, false);
        let all = ["crests", "distance", "filter", "flow", "streamlines", "marks"];
        all.into_iter()
            .filter(|name| run.contains(&format!("hatching.{name}").as_str()))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(redone("light.azimuth", 0.0, 90.0) + &redone("hatching.density", 1.0, 2.0), "");
    assert_eq!(redone("hatching.separation", 0.0, 1.0), "marks");
    assert_eq!(redone("hatching.similarity", 0.0, 1.0), "streamlines marks");
    assert_eq!(redone("hatching.strength", 1.0, 5.0), "filter flow streamlines marks");
    assert_eq!(redone("hatching.crest_scale", 1.0, 2.0), "crests distance filter flow streamlines marks");
}

#[test]
fn invalid_settings_are_refused() {
    let cases = [
        ("hatching.thresholds=3,5", "must be 4 rising numbers"),
        ("hatching.quantiles=0.5,0.4,0.6,0.7", "must be 4 rising numbers"),
        ("hatching.level=4", "under `hatching.levels`"),
        ("hatching.spacing=0.01", "must be at least 0.04"),
        ("terrain.generator=noise", "changes over time"),
        ("hatching.class_map=builtin:river.geojson", "river.geojson is no raster"),
    ];
    for (keys, expected) in cases {
        let scene = builtin("hatching", &format!("size=32x24 terrain.resolution=64 {keys}"));
        let error = Renderer::new(gpu(), &scene, &Library::default())
            .and_then(|mut renderer| renderer.picture(0.0))
            .unwrap_err();
        assert!(format!("{error:#}").contains(expected), "{error:#}");
    }
}

#[test]
fn a_grid_with_a_sea_floor_gets_a_coastline() {
    let folder = crate::support::Folder::new();
    // The slope faces the light, so it has hardly any hatches. The coast is in the middle.
    let file = folder.geotiff("coast.tif", &crate::support::Grid::new(41, 41, |x, _| 30.0 * (x - 20.0)));
    let ink = |coast: bool| {
        let map = "camera.kind=orthographic camera.azimuth=180 camera.elevation=90 terrain.exaggeration=0.2";
        let keys = format!("size=100x100 {map} hatching.width=2 hatching.coast={coast}");
        let drawn = crate::support::picture(&crate::support::bare(&file, "hatching", &keys));
        (10..90).filter(|&y| drawn[(50, y)][0] < 100).count()
    };
    assert!(ink(true) == 80 && ink(false) < 20, "{} and {}", ink(true), ink(false));
}
