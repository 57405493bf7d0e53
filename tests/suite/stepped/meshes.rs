//! The triangles that tessellation makes.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec3, Vec3Swizzles};
use hachure::geo::{Data, Encoding, Mesh};
use hachure::render::Scene;
use hachure::technique::Product;
use proptest::prelude::*;

use super::hard_cases;
use super::oracle::{self, Triangle, plan_area};
use crate::support::{Folder, Grid, assert_valid, bare, renderer, seeded, with};

fn export(scene: &Scene, time: f64) -> Mesh {
    let Product::Mesh(mesh) = renderer(scene).product("stepped.mesh", time).unwrap() else {
        panic!("not a mesh")
    };
    assert_valid();
    mesh
}

fn corners(mesh: &Mesh) -> impl Iterator<Item = Triangle> {
    mesh.triangles.iter().map(|triangle| triangle.map(|index| mesh.positions[index as usize]))
}

/// The horizontal length of the edges that have no opposite half-edge. A crack or a T-junction adds to it.
fn open_length(triangles: impl Iterator<Item = Triangle>) -> f64 {
    let mut edges = HashMap::new();
    for (from, to) in triangles.flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)]) {
        let [a, b] = [from, to].map(|end| end.to_array().map(f64::to_bits));
        edges.entry((a.min(b), a.max(b))).or_insert((0i32, from.xy().distance(to.xy()))).0 +=
            if a < b { 1 } else { -1 };
    }
    edges.values().map(|(count, length)| f64::from(count.abs()) * length).sum()
}

#[track_caller]
fn assert_close(name: &str, found: f64, expected: f64, scale: f64) {
    assert!((found - expected).abs() <= 2e-5 * scale + 1e-6, "{name}: {found}, expected {expected}");
}

fn assert_matches_oracle(name: &str, mesh: &Mesh, input: &[Triangle], interval: f64) {
    let (mut tops, mut walls) = (BTreeMap::<i64, f64>::new(), 0.0);
    for [a, b, c] in corners(mesh) {
        for corner in [a, b, c] {
            assert_close(name, corner.z, oracle::level(corner.z, interval) as f64 * interval, 0.0);
        }
        if a.z == b.z && b.z == c.z {
            *tops.entry(oracle::level(a.z, interval)).or_default() += plan_area(&[a, b, c]);
        } else {
            assert_close(name, plan_area(&[a, b, c]), 0.0, 0.0);
            walls += (b - a).cross(c - a).length() / 2.0;
        }
    }
    let (expected_tops, expected_walls) = oracle::areas(input, interval);
    let total: f64 = input.iter().map(|triangle| plan_area(triangle).abs()).sum();
    for level in tops.keys().chain(expected_tops.keys()) {
        let area = |areas: &BTreeMap<i64, f64>| areas.get(level).copied().unwrap_or(0.0);
        assert_close(&format!("{name}, level {level}"), area(&tops), area(&expected_tops), total);
    }
    assert_close(&format!("{name}, walls"), walls, expected_walls, 5.0 * expected_walls);
    assert_no_cracks(name, mesh, input);
}

fn assert_no_cracks(name: &str, mesh: &Mesh, input: &[Triangle]) {
    let rim = open_length(input.iter().copied());
    assert_close(&format!("{name}, open edges"), open_length(corners(mesh)), rim, rim);
}

#[test]
fn hard_grids_match_the_oracle() {
    let folder = Folder::new();
    for (name, grid, interval) in hard_cases() {
        let scene =
            bare(&folder.geotiff("grid.tif", &grid), "stepped", &format!("stepped.interval={interval}"));
        assert_matches_oracle(name, &export(&scene, 0.0), &oracle::triangles(&grid), interval);
    }
}

#[test]
fn plateaus_take_few_triangles() {
    let (folder, grid) = (Folder::new(), Grid::new(257, 257, |x, y| 0.01 * (x + y)));
    let mesh = export(&bare(&folder.geotiff("grid.tif", &grid), "stepped", "stepped.interval=100"), 0.0);
    assert!(mesh.triangles.len() < 2 * 256 * 256 / 25, "{}", mesh.triangles.len());
}

#[test]
fn blending_moves_heights_linearly_and_opens_no_crack() {
    let (folder, (_, grid, interval)) = (Folder::new(), hard_cases().remove(0));
    let input = oracle::triangles(&grid);
    let scene = bare(&folder.geotiff("grid.tif", &grid), "stepped", &format!("stepped.interval={interval}"));
    for gamma in [0.0, 0.3, 0.99] {
        let mesh = export(&with(&scene, &format!("stepped.blend={gamma}")), 0.0);
        assert_no_cracks("blend", &mesh, &input);
        for position in mesh.positions.iter().step_by(23) {
            // A point on a threshold belongs to the levels on both sides.
            let smooth = oracle::height(&input, position.xy()).unwrap();
            let blended = |nudge: f64| {
                smooth * (1.0 - gamma) + gamma * oracle::level(smooth + nudge, interval) as f64 * interval
            };
            assert!(
                [-0.01, 0.01].iter().any(|&nudge| (position.z - blended(nudge)).abs() < 0.01),
                "{position} at γ = {gamma}"
            );
        }
    }

    image::GrayImage::from_fn(32, 32, |x, y| [if y < 16 { 255 } else { x as u8 * 2 }].into())
        .save(folder.path("map.png"))
        .unwrap();
    let (north_west, south_west, middle) = (grid.position(1, 1), grid.position(0, 32), grid.position(34, 16));
    let map = format!("stepped.blend_map={}", folder.path("map.png").display());
    let from_south_west = "camera.kind=free camera.position=0,0,0.5 stepped.blend_distance=0.3,0.25";
    for (keys, smooth, stepped) in [
        ("stepped.lens.radius=0.2", middle, north_west),
        (&map, south_west, north_west),
        (from_south_west, south_west, grid.position(69, 0)),
    ] {
        let mesh = export(&with(&scene, keys), 0.0);
        assert_no_cracks(keys, &mesh, &input);
        let height = |at: DVec3| {
            oracle::height(
                &corners(&mesh).filter(|triangle| plan_area(triangle) > 1e-6).collect::<Vec<_>>(),
                at.xy(),
            )
            .unwrap()
        };
        assert_close(keys, height(smooth), smooth.z, 1e3);
        assert_close(keys, height(stepped), oracle::level(stepped.z, interval) as f64 * interval, 1e3);
    }
}

#[test]
fn a_sequence_blends_between_its_grids_and_loops() {
    let folder = Folder::new();
    let wave = |phase: f32| Grid::new(20, 15, move |x, y| 60.0 * (0.3 * x + phase).sin() + 3.0 * y);
    let files = [0, 1, 2]
        .map(|index| folder.geotiff(&format!("{index}.tif"), &wave(index as f32)).display().to_string());
    let scene = bare(
        files[0].as_ref(),
        "stepped",
        &format!("terrain.sequence={} terrain.seconds_per_grid=2 stepped.interval=20", files.join(",")),
    );
    let mut renderer = renderer(&scene);
    for (time, from, to, t) in
        [(0.0, 0.0, 1.0, 0.0), (2.5, 1.0, 2.0, 0.25), (5.0, 2.0, 0.0, 0.5), (6.5, 0.0, 1.0, 0.25)]
    {
        let heights = wave(from).heights.iter().zip(wave(to).heights).map(|(a, b)| a + (b - a) * t).collect();
        let Product::Mesh(mesh) = renderer.product("stepped.mesh", time).unwrap() else {
            panic!("not a mesh")
        };
        assert_matches_oracle(
            &format!("{time} s"),
            &mesh,
            &oracle::triangles(&Grid { width: 20, heights }),
            20.0,
        );
    }
}

#[test]
fn smoothing_is_a_gaussian_that_leaves_slopes_alone() {
    let folder = Folder::new();
    let smoothed = |grid: &Grid| {
        export(
            &bare(
                &folder.geotiff("grid.tif", grid),
                "stepped",
                "stepped.smoothing=2 stepped.blend=0 stepped.steps=1",
            ),
            0.0,
        )
    };
    let slope = Grid::new(20, 20, |x, y| if (x, y) == (7.0, 9.0) { f32::NAN } else { 3.0 * x - y });
    let input = oracle::triangles(&slope);
    smoothed(&slope).positions.iter().for_each(|position| {
        assert_close("slope", position.z, oracle::height(&input, position.xy()).unwrap(), 100.0)
    });
    let spike =
        smoothed(&Grid::new(31, 31, |x, y| if (x, y) == (15.0, 15.0) { 1000.0 } else { 0.0 })).bounds().1.z;
    assert!((spike / (1000.0 / (std::f64::consts::TAU * 4.0)) - 1.0).abs() < 0.02, "{spike}");
}

/// An octahedron has overhangs and no rim. Its colour and texture coordinates are linear in x and y.
#[test]
fn any_mesh_is_stepped_with_its_attributes_and_reads_back() {
    let folder = Folder::new();
    let points = [[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
        .map(|point| glam::IVec3::from(point).as_dvec3());
    let place = |point: DVec3| {
        DVec3::new(85_000.0 + 10.0 * point.x, 446_000.0 + 10.0 * point.y, 10.3 * point.z + 1.7 * point.x)
    };
    let faces: Vec<[usize; 3]> =
        (0..4).flat_map(|side| [[side, (side + 1) % 4, 4], [(side + 1) % 4, side, 5]]).collect();
    let mut text = String::new();
    for (point, DVec3 { x, y, z }) in points.map(|point| (point / 2.0 + 0.5, place(point))) {
        text += &format!("v {x} {y} {z} 1 0 0\nvt {} {}\n", point.x, point.y);
    }
    text.extend(
        faces
            .iter()
            .map(|face| format!("f {0}/{0} {1}/{1} {2}/{2}\n", face[0] + 1, face[1] + 1, face[2] + 1)),
    );
    folder.write("solid.obj", text);
    folder.run("export solid.obj stepped.mesh --technique stepped --set stepped.interval=2 -o steps.obj --validate").succeeds();

    let Data::Mesh(mesh) = Data::read(&folder.path("steps.obj"), Encoding::Grey).unwrap() else {
        panic!("not a mesh")
    };
    assert_matches_oracle(
        "octahedron",
        &mesh,
        &faces.iter().map(|face| face.map(|index| place(points[index]))).collect::<Vec<_>>(),
        2.0,
    );
    for ((position, uv), color) in mesh.positions.iter().zip(&mesh.uvs).zip(&mesh.colors) {
        assert!(uv.as_dvec2().distance((position.xy() - place(DVec3::ZERO).xy()) / 20.0 + 0.5) < 1e-5);
        assert!(color.distance(glam::Vec3::X) < 1e-3);
    }
    assert_eq!((mesh.uvs.len(), mesh.colors.len()), (mesh.positions.len(), mesh.positions.len()));
}

proptest! {
    #![proptest_config(seeded(40))]

    /// Quarters of the interval put many samples exactly on thresholds, in every configuration.
    #[test]
    fn random_grids_match_the_oracle(width in 2usize..40, rows in 2usize..7, spread in 1i32..30, voids: bool, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let grid = Grid::new(width, rows, |x, _| if voids && x > 1.0 && random.u8(..12) == 0 { f32::NAN } else { random.i32(-spread..=spread) as f32 });
        let folder = Folder::new();
        let scene = bare(&folder.geotiff("grid.tif", &grid), "stepped", "stepped.interval=4");
        assert_matches_oracle("random", &export(&scene, 0.0), &oracle::triangles(&grid), 4.0);
    }
}
