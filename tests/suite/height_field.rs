//! The shared terrain: the level that pictures and products get, the host's work, and what shaders read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{UVec2, Vec2, Vec4};
use hachure::geo::{Picture, Raster};
use hachure::gpu::{Buffer, Clock, Frame, Frames, Program, Queue, QueueMode, Shaders};
use hachure::kit::height_field::{HeightField, StreamedHeightField};
use hachure::render::{Renderer, Scene};
use hachure::scene::{Surface, Terrain, TerrainParams};
use hachure::technique::Product;
use image::buffer::ConvertBuffer;

use crate::difference::{Difference, SYMBOL_WINDOW};
use crate::support::{
    Folder, Grid, MAP, assert_valid, bare, builtin, flip, flip_errors, gpu, picture, renderer, with,
};

/// All but painterly, which has levels of its own.
const LEVELLED: [(&str, &str); 4] =
    [("stepped", ""), ("water", "water.level=20"), ("hatching", ""), ("patterns", "patterns.legend=none")];

/// Long enough for two levels, and narrow enough to be quick. It has ripples that only level 0 holds.
fn strip(folder: &Folder) -> PathBuf {
    let height = |x: f32, y: f32| 20.0 + 18.0 * (x / 70.0).sin() * (y / 25.0).cos() + 0.1 * (x % 2.0);
    folder.geotiff("strip.tif", &Grid::new(4096, 96, height))
}

/// The level that the notes name.
fn level(renderer: &Renderer) -> f32 {
    let named = |note: &String| note.split_once("reduced to level ")?.1.split(',').next()?.parse().ok();
    renderer.notes().iter().find_map(named).unwrap_or(0.0)
}

fn map(file: &Path, technique: &str, keys: &str) -> Scene {
    bare(file, technique, &format!("{MAP} supersample=1 {keys}"))
}

#[test]
fn a_picture_gets_the_coarsest_level_that_moves_no_edge_by_a_pixel() {
    let folder = Folder::new();
    let file = strip(&folder);
    for (technique, keys) in LEVELLED {
        let level = |more: &str| level(&renderer(&map(&file, technique, &format!("{keys} {more}"))));
        let found = [
            "size=90x20",
            "size=1280x40",
            "size=1500x50",
            "size=2000x60",
            "size=90x20 camera.zoom=60",
            "size=4400x120",
        ];
        assert_eq!(found.map(level), [2.0, 2.0, 1.5, 1.0, 0.0, 0.0], "{technique}");
        assert_eq!(level("size=4400x120 scale=4"), 0.0, "{technique}");
    }
    // Hatching's random strokes fall elsewhere on another level, and waterlines round their corners over a few cells.
    for (technique, keys) in [LEVELLED[0], LEVELLED[3]] {
        let scene = map(&file, technique, &format!("{keys} size=900x32 supersample=3"));
        let [fitted, whole, coarse] = ["auto", "0", "5"]
            .map(|level| picture(&with(&scene, &format!("terrain.level={level}"))).convert());
        let errors = [fitted, coarse].map(|other| Difference::new(&other, &whole, SYMBOL_WINDOW).detail);
        assert!(errors[0] < 1.0 && errors[1] > 1.0, "{technique}: {errors:?}");
    }
}

#[test]
fn smoothing_covers_the_same_ground_at_any_level() {
    let folder = Folder::new();
    let file = folder.geotiff("waves.tif", &Grid::new(512, 64, |x, _| 100.0 * (x / 10.0).sin()));
    let [fine, coarse] = [0, 2].map(|level| {
        let scene =
            bare(&file, "stepped", &format!("stepped.smoothing=8 stepped.interval=2 terrain.level={level}"));
        let Product::Mesh(mesh) = renderer(&scene).product("stepped.mesh", 0.0).unwrap() else { panic!() };
        let middle = mesh.positions.iter().filter(|at| (at.x - crate::support::WEST - 2560.0).abs() < 1000.0);
        middle.map(|at| at.z).fold(0.0, f64::max)
    });
    // A Gaussian scales a wave by exp(-σ²k²/2).
    assert!([fine, coarse].iter().all(|top| (top - 100.0 * (-0.32f64).exp()).abs() < 4.0), "{fine} {coarse}");
}

/// The water must be where a map of the mask has it, although its chart reaches past the mesh.
#[test]
fn water_draped_on_a_mesh_lies_on_it() {
    let folder = Folder::new();
    let ramp = folder.write("ramp.obj", "v 0 0 0\nv 100 0 60\nv 100 100 60\nv 0 100 0\nf 1 2 3\nf 1 3 4\n");
    let lake = folder.write("lake.obj", "v 3 3 0\nv 97 3 0\nv 97 97 0\nv 3 97 0\nf 1 2 3\nf 1 3 4\n");
    let keys =
        format!("size=100x100 water.resolution=128 water.color=#0000ff water.shapes={}", lake.display());
    let drawn = picture(&map(&ramp, "water", &keys));
    for x in [20, 50, 80] {
        let [red, _, blue, _] = drawn[(x, 50)].0;
        assert!(blue > red.saturating_add(40), "{x}: {:?}", drawn[(x, 50)]);
    }
}

#[test]
fn the_papers_preset_keeps_the_full_mesh() {
    let folder = Folder::new();
    let file = strip(&folder);
    for (technique, keys) in [("stepped", "stepped.view=draped"), ("patterns", "patterns.legend=none")] {
        let mut renderer = renderer(&map(&file, technique, &format!("{keys} size=90x20 preset=paper")));
        renderer.submit(0.0, false).unwrap();
        let counts = renderer.finish().unwrap().passes.into_iter().filter_map(|pass| pass.counts);
        let most = counts.map(|counts| counts.input_primitives).max();
        assert!(
            level(&renderer) == 0.0 && most.is_none_or(|most| most == 2 * 4095 * 95),
            "{technique}: {most:?}"
        );
    }
}

#[test]
fn an_export_gets_the_whole_grid_between_pictures_that_do_not() {
    let folder = Folder::new();
    let file = strip(&folder);
    for (technique, keys, name) in
        [("stepped", "", "contours"), ("water", "water.level=20", "mask"), ("hatching", "", "heights")]
    {
        let scene = map(&file, technique, &format!("{keys} size=90x20"));
        let (mut own, name) = (renderer(&scene), format!("{technique}.{name}"));
        let before = own.picture(0.0).unwrap();
        let product = own.product(&name, 0.0).unwrap();
        assert_eq!(level(&own), 0.0);
        assert!(!matches!(&product, Product::Raster(raster) if raster.size != UVec2::new(4096, 96)));
        let [whole, coarse] = ["0", "2"].map(|level| {
            renderer(&with(&scene, &format!("terrain.level={level}"))).product(&name, 0.0).unwrap()
        });
        let [product, whole, coarse] = [product, whole, coarse].map(|product| format!("{product:?}"));
        assert!(product == whole && product != coarse, "{name}");
        assert!(own.picture(0.0).unwrap() == before && level(&own) == 2.0, "{name}");
    }
    assert_valid();
}

#[test]
fn a_camera_that_comes_near_gets_a_finer_level() {
    let folder = Folder::new();
    let far = map(&strip(&folder), "stepped", "size=90x20 camera.zoom=1 stepped.tops=traced");
    let (near, mut own) = (with(&far, "camera.zoom=60"), renderer(&far));
    assert!(own.adjust(&near).unwrap());
    assert!(own.next_picture(0.0).unwrap() == picture(&with(&near, "terrain.level=0")) && level(&own) == 0.0);
    assert!(own.adjust(&far).unwrap() && level(&own) == 2.0);

    // An animation has the level of its nearest moment throughout, however brief that is.
    let keyframes = "keyframes = [{ time = 0, camera.zoom = 1 }, { time = 0.5, camera.zoom = 60 }, \
        { time = 1, camera.zoom = 1 }, { time = 128, camera.zoom = 1 }]";
    let file = folder.write("zoom.toml", format!("version = 1\nterrain.file = 'strip.tif'\n{keyframes}"));
    assert_eq!(level(&renderer(&map(&file, "stepped", "size=90x20"))), 0.0);
}

#[test]
fn the_host_does_next_to_nothing_for_the_ground_in_view() {
    for (name, keys) in [
        ("patterns-canyon", ""),
        ("water", "water.resolution=64 raster=hardware"),
        ("hatching-light", "hatching.spacing=1 hatching.culling=occlusion raster=hardware"),
        ("hatching-light", "hatching.spacing=1 hatching.culling=occlusion-and-light"),
    ] {
        let still =
            builtin(name, &format!("size=96x72 supersample=1 terrain.resolution=96 camera.zoom=1 {keys}"));
        let mut renderer = renderer(&still);
        renderer.picture(0.0).unwrap();
        for (zoom, moves) in [(1.0, false), (1.2, true), (1.2, false)] {
            assert!(renderer.adjust(&with(&still, &format!("camera.zoom={zoom}"))).unwrap());
            renderer.submit(0.0, false).unwrap();
            let frame = renderer.finish().unwrap();
            assert_eq!(frame.passes.iter().any(|pass| pass.name == "cull blocks"), moves, "{name}");
            assert!(frame.stages.iter().all(|stage| stage.clock != Clock::Cpu), "{name}: {:?}", frame.stages);
            assert!((1..8192).contains(&frame.uploaded_bytes) && frame.read_backs == 0, "{name}: {frame:?}");
        }
    }
    assert_valid();
}

const PROBE: &str = "#version 460
#include \"kit/height_field.glsl\"
layout(local_size_x = 64) in;
readonly buffer Places { vec2 places[]; };
writeonly buffer Found { vec4 found[]; };
void main() {
    vec2 place = places[gl_GlobalInvocationID.x];
#if TERRAIN_STREAMED
    found[gl_GlobalInvocationID.x] = vec4(terrain_position(ivec2(place)), terrain_cache_index(ivec2(place)) >= 0);
#else
    found[2 * gl_GlobalInvocationID.x] = vec4(terrain_normal(ivec2(place)), terrain_z(place));
    found[2 * gl_GlobalInvocationID.x + 1] = vec4(terrain_filtered_normal(floor(place), 1.0), 0.0);
#endif
}";

fn terrain(grid: Raster) -> Arc<Terrain> {
    let mut params = TerrainParams::default();
    params.exaggeration = Some(1.0);
    Arc::new(Terrain::new(Surface::Grids(vec![grid]), &params).unwrap())
}

fn on_device<T>(work: impl FnOnce(&mut Frame<'_>) -> anyhow::Result<T>) -> T {
    let gpu = gpu().with_shaders(Shaders::builtin().with_file("probe.comp", PROBE));
    let found = Frames::new(&gpu, QueueMode::Async)
        .unwrap()
        .record(|frame| frame.stage("probe", Queue::Compute, work));
    assert_valid();
    found.unwrap()
}

/// On a plane every normal is known, beside voids and at the edges too.
#[test]
fn shaders_find_the_heights_and_normals_of_a_plane_with_a_hole() {
    let is_void = |x: u32, y: u32| (4..6).contains(&x) && y == 3;
    let plane = |at: Vec2| 3.0 * at.x + 5.0 * at.y;
    let height = |x, y| if is_void(x, y) { f32::NAN } else { plane(UVec2::new(x, y).as_vec2()) };
    let terrain = terrain(Raster::from_fn(UVec2::new(11, 7), Some(10.0), height));
    let mut random = fastrand::Rng::with_seed(1);
    let places = Vec::from_iter((0..256).map(|_| Vec2::new(10.9 * random.f32(), 6.9 * random.f32())));
    let found = on_device(|frame| {
        let (field, found) =
            (HeightField::new(frame, &terrain)?, Buffer::<Vec4>::new(frame.gpu(), "found", 512)?);
        field.load_normal_map(frame)?;
        let (places, program) = (frame.buffer_from("places", &places)?, Program::new(["probe.comp"]));
        field
            .bind(frame.compute("probe", &program))
            .read("places", &places)
            .write("found", &found)
            .dispatch_over([256, 1])?;
        frame.download(&found, 512)
    });
    // Rows run south, and the longer side is 100 m.
    let normal = glam::Vec3::new(-0.3, 0.5, 1.0).normalize();
    for (place, [exact, filtered]) in places.iter().zip(found.as_chunks().0) {
        let (sample, cell) = (place.as_uvec2(), place.as_uvec2().min(UVec2::new(9, 5)));
        if (0..4).any(|corner| is_void(cell.x + corner % 2, cell.y + corner / 2)) {
            assert!(exact.w < -1e38, "{place}");
        } else {
            assert!((exact.w - plane(place.min(Vec2::new(10.0, 6.0))) / 100.0).abs() < 1e-5, "{place}");
        }
        if !is_void(sample.x, sample.y) {
            assert!(
                exact.truncate().distance(normal) < 1e-5 && filtered.truncate().distance(normal) < 5e-3,
                "{place}"
            );
        }
    }
}

#[test]
fn a_streamed_field_is_exact_near_its_focus_and_interpolated_elsewhere() {
    // The overview holds every fourth sample, and so misses the ripples between them.
    let height = |x: u32, y: u32| (x + 2 * y) as f32 + if x % 4 == 1 { 50.0 } else { 0.0 };
    let terrain = terrain(Raster::from_fn(UVec2::new(8001, 9), Some(1.0), height));
    let places = Vec::from_iter((0..64).map(|index| Vec2::new((124 * index + 1) as f32, (index % 8) as f32)));
    let found = on_device(|frame| {
        let mut field = StreamedHeightField::new(frame.gpu(), &terrain, 3)?;
        field.load(frame)?;
        field.follow(frame, Vec2::new(4500.0, 4.0), u32::MAX)?;
        let (places, found) =
            (frame.buffer_from("places", &places)?, Buffer::<Vec4>::new(frame.gpu(), "found", 64)?);
        let program = field.define(Program::new(["probe.comp"]));
        field
            .bind(frame.compute("probe", &program))
            .read("places", &places)
            .write("found", &found)
            .dispatch_over([64, 1])?;
        frame.download(&found, 64)
    });
    for (place, found) in places.iter().zip(found) {
        let is_cached = (3072.0..6144.0).contains(&place.x);
        let z = (place.x + 2.0 * place.y + if is_cached { 50.0 } else { 0.0 }) / 8000.0;
        let expected = Vec4::new(place.x / 8000.0 - 0.5, (4.0 - place.y) / 8000.0, z, f32::from(is_cached));
        assert!(found.distance(expected) < 1e-5, "{place}: {found}");
    }
}

/// Square enough for a region to matter, with a void, a sea and cliffs that cast long shadows.
fn wide(folder: &Folder) -> PathBuf {
    let height = |x: f32, y: f32| match (x - 1100.0).hypot(y - 190.0) {
        ..12.0 => f32::NAN,
        _ => 200.0 + 180.0 * (x / 50.0).sin() * (y / 35.0).cos() + x / 20.0,
    };
    folder.geotiff("wide.tif", &Grid::new(2048, 400, height))
}

fn is_regional(renderer: &Renderer) -> bool {
    renderer.notes().iter().any(|note| note.contains("samples around the view are loaded"))
}

/// The oracle is the picture of all of the terrain, which `terrain.level` loads.
#[test]
fn a_close_view_loads_a_region_and_shows_what_all_of_the_terrain_would() {
    let folder = Folder::new();
    let file = wide(&folder);
    let cameras = [
        "camera.zoom=12 light.elevation=12",
        "camera.zoom=10 camera.target=0.9,0,0 camera.elevation=25",
        &format!("{MAP} camera.zoom=20 camera.target=0.1,0.9,0.5"),
    ];
    // An outline that a region cuts would be simplified at other points.
    for (technique, keys) in
        [("stepped", "stepped.simplification=0"), ("water", "water.level=200"), ("patterns", "")]
    {
        for camera in cameras {
            let scene = bare(&file, technique, &format!("size=240x180 supersample=1 {keys} {camera}"));
            let (mut part, whole) = (renderer(&scene), picture(&with(&scene, "terrain.level=0")));
            assert!(is_regional(&part), "{technique} {camera}");
            let worst =
                flip_errors(&part.picture(0.0).unwrap(), &whole).into_iter().filter(|&it| it > 0.2).count();
            assert!(worst < 100, "{technique} {camera}: {worst} pixels differ");
        }
    }
    // Hatching's strokes fall elsewhere, but its ground and its tone stay.
    let scene = bare(&file, "hatching", "size=240x180 supersample=1 camera.zoom=12");
    let [(part, tone), (whole, whole_tone)] = [scene.clone(), with(&scene, "terrain.level=0")].map(|scene| {
        let (mut renderer, mean) =
            (renderer(&scene), |it: Picture| it.pixels().map(|at| f32::from(at[0])).sum::<f32>() / 43200.0);
        let Product::Image(depth) = renderer.product("frame.depth", 0.0).unwrap() else { panic!("no image") };
        (depth.values, mean(renderer.picture(0.0).unwrap()))
    });
    let moved = part.iter().zip(whole).filter(|&(&a, b)| (a / b - 1.0).abs() > 0.01).count();
    assert!(
        is_regional(&renderer(&scene)) && moved < 400 && (tone - whole_tone).abs() < 3.0,
        "{moved} {tone} {whole_tone}"
    );
}

#[test]
fn a_camera_that_leaves_its_region_still_sees_ground() {
    let folder = Folder::new();
    let here = bare(
        &wide(&folder),
        "patterns",
        &format!("{MAP} size=80x60 camera.zoom=20 camera.target=0.1,0.5,0.5"),
    );
    let (there, mut own) = (with(&here, "camera.target=0.9,0.5,0.5"), renderer(&here));
    let expected = picture(&there);
    assert!(own.adjust(&there).unwrap() && own.picture(0.0).unwrap() == expected && is_regional(&own));
    // Live frames get all of the terrain, so that the next move costs nothing.
    assert!(own.adjust(&here).unwrap() && flip(&own.next_picture(0.0).unwrap(), &picture(&here)) < 0.002);
    assert!(!is_regional(&own));
}
