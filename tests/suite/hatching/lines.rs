//! Crests, filters and streamlines, against analytic ground and brute force.

use std::collections::HashMap;

use glam::{DVec2, IVec2};
use hachure::geo::{Polyline, Raster};
use hachure::render::Scene;
use hachure::technique::Product;
use proptest::prelude::*;

use super::{cone, scene};
use crate::support::{CELL, Folder, Grid, NORTH, WEST, builtin, renderer, seeded, with};

fn lines(scene: &Scene, product: &str) -> Vec<Polyline> {
    let Product::Lines(found) = renderer(scene).product(product, 0.0).unwrap() else { panic!("no lines") };
    found.lines
}

fn heights(scene: &Scene) -> Raster {
    let Product::Raster(raster) = renderer(scene).product("hatching.heights", 0.0).unwrap() else {
        panic!("no raster")
    };
    raster
}

/// In columns and rows of a test grid.
fn cells(line: &Polyline) -> Vec<DVec2> {
    line.points.iter().map(|point| DVec2::new(point.x - WEST, NORTH - point.y) / CELL - 0.5).collect()
}

fn property(line: &Polyline, name: &str) -> f64 {
    line.properties.iter().find(|property| property.0 == name).unwrap().1.as_f64().unwrap()
}

fn length(points: &[DVec2]) -> f64 {
    points.windows(2).map(|ends| ends[0].distance(ends[1])).sum()
}

fn mountains(keys: &str) -> Scene {
    builtin("hatching", &format!("terrain.resolution=96 hatching.spacing=0.7 {keys}"))
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn a_straight_crest_is_one_line_within_half_a_cell(degrees in prop_oneof![Just(0.0), Just(45.0), 0f64..180.0], shift in prop_oneof![Just(0.0), 0f64..1.0], is_ridge: bool, is_sharp: bool) {
        let across = |at: DVec2| (at - 40.0).dot(DVec2::from_angle(f64::to_radians(degrees))) - shift;
        let grid = Grid::new(81, 81, |x, y| {
            let away = across(DVec2::new(x.into(), y.into()));
            let height = if is_sharp { -6.0 * away.abs() } else { 100.0 * (-away * away / 72.0).exp() };
            (if is_ridge { height } else { -height }) as f32
        });
        let mut found = lines(&scene(&Folder::new(), &grid, "hatching.quantiles=0,0,0,0"), "hatching.crests");
        found.retain(|line| line.layer == if is_ridge { "ridges" } else { "valleys" });
        let inner = |at: &&DVec2| (**at - 40.0).abs().max_element() < 36.0;
        let worst = found.iter().flat_map(cells).filter(|at| inner(&at)).map(|at| across(at).abs()).fold(0.0, f64::max);
        prop_assert!(worst < 0.5, "{worst}");
        prop_assert!(length(&cells(&found[0])) > 70.0);
    }
}

/// A ring of radius 30 with a Gaussian section, 5 cells high and 5 wide, has k = 5 / 25 all along its top.
#[test]
fn a_ring_is_one_closed_ridge_with_the_ridgeness_of_its_curvature() {
    let grid = Grid::new(101, 101, |x, y| 50.0 * (-((x - 50.3).hypot(y - 49.6) - 30.0).powi(2) / 50.0).exp());
    let found = lines(&scene(&Folder::new(), &grid, "hatching.crest_scale=0.6"), "hatching.crests");
    let (ring, points) = (&found[0], cells(&found[0]));
    assert_eq!((ring.layer.as_str(), points.first()), ("ridges", points.last()));
    assert!(points.iter().all(|at| (at.distance(DVec2::new(50.3, 49.6)) - 30.0).abs() < 0.5));
    let fraction = property(ring, "ridgeness") / (0.2 * std::f64::consts::TAU * 30.0);
    assert!((0.9..1.02).contains(&fraction), "{fraction}");
    assert!(ring.points.iter().all(|point| (point.z - 50.0).abs() < 0.5));
}

#[test]
fn on_a_cone_streamlines_are_radial_and_fall_and_fill_it() {
    let folder = Folder::new();
    for keys in [
        "",
        "hatching.placement=even",
        "hatching.flow=per-level hatching.widest=8",
        "hatching.style=hachures",
    ] {
        let found =
            lines(&scene(&folder, &cone(), &format!("hatching.spacing=1 {keys}")), "hatching.streamlines");
        let steps = found.iter().flat_map(|line| {
            cells(line).windows(2).map(|ends| (ends[0] - 50.0, ends[1] - ends[0])).collect::<Vec<_>>()
        });
        let inner: Vec<_> = steps.filter(|(at, _)| (6.0..35.0).contains(&at.length())).collect();
        let worst = inner.iter().map(|(at, step)| at.angle_to(*step).abs().to_degrees()).fold(0.0, f64::max);
        let spacing = std::f64::consts::PI * (35.0 * 35.0 - 36.0)
            / inner.iter().map(|step| step.1.length()).sum::<f64>();
        assert!(worst < 3.0 && (0.75..1.3).contains(&spacing), "{keys}: {worst}°, {spacing} cells apart");
    }
}

fn crossings(lines: &[Polyline], bucket: f64) -> usize {
    let mut buckets = HashMap::<IVec2, Vec<[DVec2; 2]>>::new();
    let side = |[a, b]: [DVec2; 2], point: DVec2| (b - a).perp_dot(point - a);
    let splits = |one: [DVec2; 2], other: [DVec2; 2]| side(one, other[0]) * side(one, other[1]) < 0.0;
    let mut count = 0;
    for ends in lines.iter().flat_map(|line| line.points.windows(2)) {
        let own = [ends[0].truncate(), ends[1].truncate()];
        let home = (own[0] / bucket).as_ivec2();
        let near =
            (0..9).filter_map(|index| buckets.get(&(home + IVec2::new(index % 3, index / 3) - 1))).flatten();
        count += near.filter(|&&other| splits(own, other) && splits(other, own)).count();
        buckets.entry(home).or_default().push(own);
    }
    count
}

#[test]
fn streamlines_never_cross() {
    let cases = [
        "",
        "terrain.seed=2 hatching.similarity=20",
        "hatching.placement=even",
        "hatching.style=hachures",
        "hatching.filter=gaussian hatching.levels=6",
    ];
    let mut all = Vec::new();
    for keys in cases {
        let found = lines(&mountains(keys), "hatching.streamlines");
        assert!(found.len() > 800 && crossings(&found, 150.0) == 0, "{keys}: {}", found.len());
        all.extend(found);
    }
    assert!(crossings(&all[..3000], 150.0) > 100);
}

#[test]
fn each_coarser_set_is_inside_the_finer_one() {
    for product in ["hatching.crests", "hatching.streamlines"] {
        let sets = [0, 1, 2, 3].map(|level| lines(&mountains(&format!("hatching.level={level}")), product));
        for pair in sets.windows(2) {
            assert!(
                !pair[1].is_empty()
                    && pair[1].len() < pair[0].len()
                    && pair[1].iter().all(|line| pair[0].contains(line))
            );
        }
    }
    let found = lines(&mountains("hatching.thresholds=3,5,12,16"), "hatching.crests");
    let level =
        |line| [3.0, 5.0, 12.0, 16.0].iter().filter(|&&least| property(line, "ridgeness") >= least).count();
    assert!(found.len() > 9 && found.iter().all(|line| property(line, "level") + 1.0 == level(line) as f64));
}

#[test]
fn lines_keep_to_their_levels_lengths_and_similarity_lets_them_run_further() {
    let keys = "hatching.levels=2 hatching.fine_lengths=4,8 hatching.coarse_lengths=10,14";
    let folder = Folder::new();
    for line in lines(&scene(&folder, &cone(), &format!("hatching.spacing=1 {keys}")), "hatching.streamlines")
    {
        let range = if property(&line, "level") == 0.0 { 3.99..8.01 } else { 9.99..14.01 };
        assert!(range.contains(&length(&cells(&line))));
    }
    let total = |alpha| {
        let found = lines(&mountains(&format!("hatching.similarity={alpha}")), "hatching.streamlines");
        found.iter().map(|line| line.points.len()).sum::<usize>() as f64 / found.len() as f64
    };
    assert!(total(8) > 1.03 * total(0));
}

/// Equations 1 and 2, term by term, beside the one crest of a rippled roof.
#[test]
fn the_crest_filter_matches_equations_1_and_2() {
    let roof = |x: f32, y: f32| {
        -6.0 * (x - 20.0).abs() + 5.0 * (x / 2.5 + y / 4.0).sin() * ((x - 20.0).abs() / 9.0).min(1.0)
    };
    let (folder, grid) = (Folder::new(), Grid::new(90, 60, roof));
    let scene = scene(&folder, &grid, "hatching.levels=1 hatching.quantiles=0.9999 hatching.widest=4");
    let (crests, filtered) = (lines(&scene, "hatching.crests"), heights(&scene));
    assert!(crests.len() == 1 && cells(&crests[0]).iter().all(|at| (at.x - 20.0).abs() < 0.5));
    for x in 20..70 {
        let sigma = (5.0 * (((x - 20) as f32 / 30.0).exp() - 1.0)).clamp(0.01, 4.0);
        let weight = |index: usize| {
            (-(((index % 90) as f32 - x as f32).powi(2) + ((index / 90) as f32 - 30.0).powi(2))
                / (2.0 * sigma * sigma))
                .exp()
        };
        let truth = (0..5400).map(|index| weight(index) * grid.heights[index]).sum::<f32>()
            / (0..5400).map(weight).sum::<f32>();
        assert!((filtered.at(x, 30) - truth).abs() < 0.25, "{x}: {} is not {truth}", filtered.at(x, 30));
    }
    let top = |filter| heights(&with(&scene, &format!("hatching.filter={filter}"))).at(20, 30);
    assert!(
        top("crest").abs() < 0.01
            && top("savitzky-golay") < -5.0
            && top("gaussian") < top("savitzky-golay") - 5.0
    );
}

#[test]
fn streamlines_depend_on_the_seed_and_not_on_the_thread_count() {
    let folder = Folder::new();
    let export = |threads: &str, keys: &str| {
        let words = format!(
            "export hatching hatching.streamlines --set terrain.resolution=128 {keys} -o out.geojson"
        );
        assert!(folder.command(&words).env("RAYON_NUM_THREADS", threads).output().unwrap().status.success());
        folder.text("out.geojson")
    };
    let alone = export("1", "");
    assert!(alone == export("7", "") && alone != export("7", "--set hatching.seed=2"));
}

#[test]
fn lines_export_as_geojson_and_svg_and_avoid_voids() {
    let (folder, mut grid) = (Folder::new(), cone());
    (0..101 * 101)
        .filter(|index| (60..70).contains(&(index % 101)))
        .for_each(|index| grid.heights[index] = f32::NAN);
    let scene = scene(&folder, &grid, "hatching.spacing=3");
    let found = lines(&scene, "hatching.streamlines");
    assert!(found.iter().flat_map(cells).all(|at| !(59.001..69.999).contains(&at.x)));
    let filtered = heights(&scene);
    assert!(filtered.values.iter().zip(&grid.heights).all(|(a, b)| a.is_nan() == b.is_nan()));

    let words = "export ground.tif hatching.streamlines --technique hatching --set terrain.exaggeration=1 --set hatching.spacing=3";
    folder.run(&format!("{words} -o a.geojson")).succeeds();
    let json = folder.json("a.geojson");
    assert_eq!(json["crs"]["properties"]["name"], "urn:ogc:def:crs:EPSG::32610");
    assert_eq!(json["features"].as_array().unwrap().len(), found.len());
    let first: [f64; 3] =
        serde_json::from_value(json["features"][0]["geometry"]["coordinates"][0].clone()).unwrap();
    assert!(found[0].points[0].distance(first.into()) < 1e-3);
    folder.run(&format!("{words} -o a.svg")).succeeds();
    let svg = folder.text("a.svg");
    let start = (cells(&found[0])[0] + 0.5) * 280.0 / 101.0;
    assert!(
        svg.contains("width=\"280.000mm\"") && svg.contains(&format!("M {:.3},{:.3} ", start.x, start.y))
    );
    assert_eq!(svg.matches("<path").count(), found.len());
    folder.run(&format!("{words} -o a.obj")).fails(2, &["a.obj", ".geojson or .svg"]);
}

/// The change of the slopes is measured here on the exported heights.
#[test]
fn the_rival_filters_can_smooth_as_much_as_the_crest_filter() {
    let original = heights(&mountains("hatching.strength=0"));
    let change = |keys: &str| {
        let smoothed = heights(&mountains(keys));
        let moved = |x, y| smoothed.at(x, y) - original.at(x, y);
        let slope = |x, y| (moved(x + 1, y) - moved(x - 1, y)).hypot(moved(x, y + 1) - moved(x, y - 1));
        (1..95).flat_map(|y| (1..95).map(move |x| (x, y))).map(|(x, y)| slope(x, y)).sum::<f32>()
    };
    let crest = change("");
    for (filter, least) in [("gaussian", 0.95), ("savitzky-golay", 0.75)] {
        let [widest, equal] = [false, true].map(|equal| {
            change(&format!("hatching.filter={filter} hatching.equal_smoothing={equal}")) / crest
        });
        assert!(widest > 1.5 && (least..1.03).contains(&equal), "{filter}: {widest} {equal}");
    }
}
