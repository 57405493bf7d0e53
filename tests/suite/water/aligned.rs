//! The feature-aligned distance against arc length.

use std::collections::BTreeMap;

use glam::Vec2;

use super::{MAP, export, flooded};
use crate::support::{Folder, Grid, picture, with};

/// Along each level set, T must change as `position` does. It takes a cell and its distance from the shore.
///
/// The set is cut into stretches of about 20 cells. All must be within 6%, but for the one or two that hold a seam.
fn assert_arc_length(name: &str, grid: &Grid, position: impl Fn(Vec2, f32) -> f32) {
    let folder = Folder::new();
    let scene = flooded(&folder, grid, "");
    let distances = export(&scene, "water.distance").values;
    for variant in ["flood", "ranked"] {
        let aligned = export(&with(&scene, &format!("water.aligned={variant}")), "water.aligned").values;
        let mut sets = BTreeMap::<u32, Vec<(f32, f32)>>::new();
        for (index, (&distance, &t)) in distances
            .iter()
            .zip(&aligned)
            .enumerate()
            .filter(|(_, (distance, _))| (1.0..25.0).contains(*distance))
        {
            let cell = Vec2::new((index % grid.width) as f32, (index / grid.width) as f32);
            if cell.min_element() > 2.0 && cell.max_element() < grid.width as f32 - 3.0 {
                sets.entry(distance as u32).or_default().push((position(cell, distance.floor()), t));
            }
        }
        assert_eq!(sets.len(), 24);
        for (set, mut cells) in sets {
            cells.sort_by(|a, b| a.0.total_cmp(&b.0));
            let slope = |stretch: &[(f32, f32)]| {
                ((stretch[19].1 - stretch[0].1) / (stretch[19].0 - stretch[0].0)).abs()
            };
            let slopes: Vec<f32> = cells.chunks_exact(20).map(slope).collect();
            let off = slopes.iter().filter(|slope| (*slope - 1.0).abs() > 0.06).count();
            assert!(slopes.len() > 3 && off <= 1, "{name}, {variant}, level set {set}: {slopes:?}");
        }
    }
}

#[test]
fn it_is_arc_length_around_islands_and_inside_lakes() {
    let centre = Vec2::new(79.3, 80.6);
    for (name, radius, outward) in [("island", 30.0, 1.0), ("lake", 70.0, -1.0)] {
        let grid = Grid::new(160, 160, |x, y| outward * (radius - centre.distance(Vec2::new(x, y))));
        assert_arc_length(name, &grid, |cell, distance| {
            (cell - centre).to_angle() * (radius + outward * distance)
        });
    }
}

#[test]
fn it_is_arc_length_along_straight_shores_at_any_angle() {
    for degrees in [0.0f32, 3.0, 11.0, 22.5, 31.0, 45.0, 58.0, 90.0, 112.5, 135.0, 200.0, 290.0] {
        let along = Vec2::from_angle(degrees.to_radians());
        // Heights of only two values give the shoreline no help between the cells.
        let grid = Grid::new(140, 140, |x, y| (along.perp_dot(Vec2::new(x, y) - 69.7) - 10.0).signum());
        assert_arc_length(&format!("{degrees}°"), &grid, |cell, _| along.dot(cell));
    }
}

/// As the level rises in even steps, the picture must change about as much at every step, and far less than
/// if the strokes were generated anew.
#[test]
fn strokes_do_not_flicker_as_a_flood_rises() {
    let folder = Folder::new();
    let grid = Grid::new(128, 128, |x, y| {
        42.0 - (x - 60.0).hypot(y - 66.0) + 5.0 * (0.11 * x).sin() * (0.13 * y).cos()
    });
    let change = |a: &[u8], b: &[u8]| a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>();
    for variant in ["flood", "ranked"] {
        let scene = flooded(
            &folder,
            &grid,
            &format!(
                "{MAP} size=400x400 supersample=1 water.style=contour-hatching water.shoreline=0 water.aligned={variant}"
            ),
        );
        let frames: Vec<_> = (0..14)
            .map(|step| picture(&with(&scene, &format!("water.level={}", 0.04 * f64::from(step)))))
            .collect();
        let changes: Vec<f64> = frames.windows(2).map(|pair| change(&pair[0], &pair[1])).collect();
        let regenerated = change(&frames[0], &picture(&with(&scene, "water.strokes.length=41")));
        let (min_change, max_change) =
            changes.iter().fold((f64::MAX, 0f64), |(min_change, max_change), &change| {
                (min_change.min(change), max_change.max(change))
            });
        assert!(
            max_change < 1.6 * min_change && max_change < 0.45 * regenerated,
            "{variant}: {changes:?} against {regenerated}"
        );
    }
}

#[test]
fn the_frontier_gives_exactly_what_the_whole_flood_does() {
    let folder = Folder::new();
    let grid = Grid::new(150, 101, |x, y| (0.09 * x + (0.07 * y).sin()).sin() * (0.11 * y).cos() - 0.6);
    let scene = flooded(&folder, &grid, "");
    let [whole, frontier] = ["flood", "frontier"]
        .map(|variant| export(&with(&scene, &format!("water.aligned={variant}")), "water.aligned").values);
    assert!(whole.iter().any(|t| t.abs() > 40.0) && whole == frontier);
}

/// The paper's second step. The seed of the shoreline passes outward along its normal, so T is 0 on one ray.
#[test]
fn the_flood_passes_its_seed_from_one_level_set_to_the_next() {
    let (folder, centre) = (Folder::new(), Vec2::new(83.3, 80.6));
    let grid = Grid::new(160, 160, |x, y| 30.0 - centre.distance(Vec2::new(x, y)));
    let scene = flooded(&folder, &grid, "water.aligned=flood");
    let (distances, aligned) =
        (export(&scene, "water.distance").values, export(&scene, "water.aligned").values);
    let seed_of = |set: u32| {
        let cells = (0..distances.len()).filter(|&index| distances[index] as u32 == set);
        let index = cells.min_by(|&a, &b| aligned[a].abs().total_cmp(&aligned[b].abs())).unwrap();
        Vec2::new((index % 160) as f32, (index / 160) as f32) - centre
    };
    let normal = seed_of(1).normalize();
    for set in 2..40 {
        let seed = seed_of(set);
        assert!(
            normal.dot(seed) > 0.0 && normal.perp_dot(seed).abs() < 3.0,
            "set {set}: {seed} off {normal}"
        );
    }
}

/// Around an island the tangent is at right angles to the radius, wherever the seeds lie.
#[test]
fn the_view_of_the_gradient_shows_the_unit_tangent_and_no_land() {
    let folder = Folder::new();
    let grid = Grid::new(128, 128, |x, y| 25.0 - (x - 63.5).hypot(y - 63.5));
    let keys = "size=200x200 supersample=1 water.view=aligned-gradient water.land=false background=#ff00ff";
    let drawn = picture(&flooded(&folder, &grid, &format!("{MAP} {keys}")));
    assert_eq!(drawn[(100, 100)].0, [255, 0, 255, 255]);
    for step in 0..24 {
        let outward = Vec2::from_angle(step as f32 * std::f32::consts::TAU / 24.0);
        let at = (100.0 + 65.0 * outward).as_uvec2();
        // The view squares its colours, and the picture is in sRGB.
        let channel =
            |index: usize| ((f32::from(drawn[(at.x, at.y)][index]) / 255.0 + 0.055) / 1.055).powf(1.2);
        let gradient = 2.0 * Vec2::new(channel(0), channel(1)) - 1.0;
        assert!(
            (gradient.length() - 1.0).abs() < 0.12 && gradient.dot(outward).abs() < 0.15,
            "{gradient} at {outward}"
        );
    }
}
