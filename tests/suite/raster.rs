//! The key `raster`: the compute rasterisers, with the hardware as their oracle.

use glam::{UVec2, Vec4};
use hachure::gpu::{
    DrawIndexedIndirect, Error, Format, Frames, Image, Program, Queue, QueueMode, RasterMode, Shaders, Target,
};
use hachure::render::Renderer;
use hachure::technique::Product;

use crate::support::{
    Folder, Grid, TECHNIQUES, assert_valid, bare, builtin, drawn_flip, gpu, picture, renderer,
    snaps_coarsely, with,
};

const VERTICES: &str = "#version 460
layout(location = 0) in vec4 position;
layout(location = 0) out vec2 on_triangle;
layout(location = 1) noperspective out float on_screen;
layout(location = 2) flat out int number;
void main() {
    gl_Position = position + vec4(0.3 * gl_InstanceIndex * position.w, 0.0, 0.0, 0.0);
    on_triangle = vec2(gl_VertexIndex % 3 == 1, gl_VertexIndex % 3 == 2);
    on_screen = on_triangle.x;
    number = gl_VertexIndex;
}";

const FRAGMENTS: &str = "#version 460
layout(location = 0) in vec2 on_triangle;
layout(location = 1) noperspective in float on_screen;
layout(location = 2) flat in int number;
layout(location = 0) out vec4 color;
float calls = 0.0;
void main() {
    float slope = min(9.0 * fwidthFine(on_triangle.y), 1.0);
    calls += 0.5;
    if (HOLES == 1 && on_triangle.x > 0.6) discard;
    // Only a triangle that is not clipped has one right value without perspective.
    float even = CLIPPED == 1 ? slope : on_screen;
    color = vec4(on_triangle.y, even, fract(0.37 * number), 1.0) * calls * (gl_FrontFacing ? 1.0 : 0.6);
}";

hachure::shader_struct! {
    struct Vertex { position: Vec4 }
}

/// Draws `count` random triangles twice over. Some reach behind the eye unless they are `small`.
fn triangles(raster: RasterMode, program: &Program, count: u32, small: bool) -> Vec<[u8; 4]> {
    let shaders = Shaders::builtin().with_file("test.vert", VERTICES).with_file("test.frag", FRAGMENTS);
    let (gpu, mut random) = (gpu().with_shaders(shaders).with_raster(raster), fastrand::Rng::with_seed(1));
    let mut triangle = |_| {
        let mut signed = || 2.0 * random.f32() - 1.0;
        let (x, y, w) = (signed(), signed(), 1.6 + signed());
        [(); 3].map(|()| {
            let (reach, w) = if small { (0.04, w + 0.3 * signed()) } else { (0.5, w + 1.2 * signed()) };
            Vertex {
                position: Vec4::new(
                    (x + reach * signed()) * w.max(0.5),
                    (y + reach * signed()) * w.max(0.5),
                    0.2,
                    w,
                ),
            }
        })
    };
    let vertices = Vec::from_iter((0..=count).flat_map(&mut triangle));
    let [color, depth] = [Format::Srgb, Format::Depth]
        .map(|format| Image::attachment(&gpu, "target", UVec2::new(211, 150), format).unwrap());
    let draw = |frame: &mut hachure::gpu::Frame<'_>| {
        frame.settle(&Target::new(&color, Some(&depth)).cleared([0.1, 0.2, 0.3, 1.0]))?;
        let (vertices, indices) = (
            frame.buffer_from("vertices", &vertices)?,
            frame.buffer_from("indices", &Vec::from_iter(0..3 * count))?,
        );
        let all = DrawIndexedIndirect {
            index_count: 3 * count - 3,
            instance_count: 2,
            first_index: 3,
            vertex_offset: 3,
            first_instance: 0,
        };
        let arguments = frame.buffer_from("arguments", &[all])?;
        let target = Target::new(&color, Some(&depth)).within(UVec2::new(7, 4), UVec2::new(199, 141));
        frame
            .draw("triangles", program, &target)
            .vertices(&vertices)
            .draw_indexed_indirect(&indices, &arguments)?;
        frame.download_image(&color)
    };
    let mut frames = Frames::new(&gpu, QueueMode::Graphics).unwrap();
    frames.record(|frame| frame.stage("test", Queue::Graphics, draw)).unwrap()
}

/// The last case takes two batches, and has many triangles to each bit of a bin.
#[test]
fn any_draw_gives_in_compute_what_the_hardware_does() {
    let program = |holes, clipped| {
        Program::new(["test.vert", "test.frag"]).flag("HOLES", holes).flag("CLIPPED", clipped)
    };
    for (program, count, small) in [
        (program(false, true).cull_back_faces(true), 60, false),
        (program(true, true).blended(), 60, false),
        (program(false, false).overlay(), 33_000, true),
    ] {
        let [hardware, compute] =
            [RasterMode::Hardware, RasterMode::Compute].map(|it| triangles(it, &program, count, small));
        let differs = |(a, b): &(&[u8; 4], &[u8; 4])| a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > 6);
        let (wrong, drawn) = (
            hardware.iter().zip(&compute).filter(differs).count(),
            hardware.iter().filter(|pixel| **pixel != hardware[0]).count(),
        );
        // Vertices that are snapped to sixteenths move the edges of every small triangle.
        let limit = if snaps_coarsely() { if small { 0.6 } else { 0.05 } } else { 0.01 };
        assert!(drawn > 12_000 && (wrong as f32) < limit * drawn as f32, "{program:?}: {wrong} of {drawn}");
    }
    assert_valid();
}

/// Cliffs make small and large cells neighbours. The cameras are far off, close, and among the ground.
#[test]
fn cells_in_compute_have_the_depth_of_all_triangles_and_no_cracks() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(1));
    let grid = Grid::new(70, 53, |x, y| match (x - 20.0).hypot(y - 30.0) {
        ..4.0 => f32::NAN,
        _ => {
            40.0 * (0.2 * x).sin() * (0.15 * y).cos()
                + 9.0 * random.f32()
                + if x > 45.0 { 150.0 } else { 0.0 }
        }
    });
    let file = folder.geotiff("cliffs.tif", &grid);
    let scene = bare(
        &file,
        "water",
        "size=400x300 water.detect=false light.shadows=0 light.sky_view=0 light.turning=0 light.page_shadow=0",
    );
    for camera in [
        "camera.azimuth=250",
        "camera.azimuth=290 camera.zoom=5 camera.elevation=20",
        "camera.azimuth=260 camera.zoom=6 camera.kind=orthographic",
        "camera.kind=free camera.fov=80 camera.position=[0.45,0.5,0.42] camera.target=[0.9,0.6,0.3]",
    ] {
        let [all, cells] = ["preset=paper", "raster=hybrid"].map(|keys| {
            let product = renderer(&with(&scene, &format!("{camera} {keys}"))).product("frame.depth", 0.0);
            let Product::Image(depth) = product.unwrap() else { panic!("not an image") };
            depth.values
        });
        let is_near = |a: f32, b: f32| a == b || (a / b - 1.0).abs() < 4e-3;
        let wrong = Vec::from_iter((401..all.len() - 401).filter(|&at| !is_near(all[at], cells[at])));
        // On a silhouette, a sample may show either side. A crack shows what none of its neighbours does.
        let is_crack = |&at: &usize| {
            [at - 1, at + 1, at - 400, at + 400].iter().all(|&other| cells[at] > 1.05 * all[other])
        };
        let covered = all.iter().filter(|depth| depth.is_finite()).count();
        assert!(covered > 30_000 && wrong.len() < covered / 100, "{camera}: {} of {covered}", wrong.len());
        if let Some(&at) = wrong.iter().find(|at| is_crack(at)) {
            let around =
                |depths: &[f32]| [at - 400, at, at + 400].map(|row| depths[row - 1..=row + 1].to_vec());
            panic!("{camera}: sample {at} has {:?} around it, not {:?}", around(&cells), around(&all));
        }
    }
    assert_valid();
}

#[test]
fn with_compute_no_technique_runs_a_vertex_or_fragment_shader() {
    let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes/data/jacksboro.tif");
    for technique in TECHNIQUES {
        let scene =
            bare(&file, technique, "size=240x180 supersample=2 terrain.resolution=96 map.title=Hills");
        let mut compute = renderer(&with(&scene, "raster=compute"));
        let (drawn, expected) = (compute.picture(0.0).unwrap(), picture(&with(&scene, "raster=hardware")));
        compute.submit(0.0, true).unwrap();
        let counts = compute.finish().unwrap().counts();
        assert!(
            counts.is_none_or(|it| it.vertex_invocations + it.fragment_invocations == 0),
            "{technique}: {counts:?}"
        );
        assert!(
            snaps_coarsely() || drawn_flip(&drawn, &expected) < 0.02,
            "{technique}: {}",
            drawn_flip(&drawn, &expected)
        );
    }
    let geometry = builtin("stepped", "preset=paper raster=compute terrain.resolution=16");
    let error = Renderer::new(gpu(), &geometry, &Default::default()).err().unwrap();
    assert!(
        matches!(error.downcast_ref(), Some(Error::Unsupported(why)) if why.contains("raster=compute")),
        "{error:#}"
    );
}

#[test]
fn bench_gives_each_pass_its_bytes_and_each_case_its_floor() {
    let folder = Folder::new();
    let words =
        "bench stepped --size 64x48 --set terrain.resolution=16 --set raster=hybrid --budget 0 --json r.json";
    let table = folder.run(words).succeeds().out;
    let results = folder.json("r.json");
    let (case, ceilings) = (&results["cases"][0], &results["device"]["ceilings"]);
    let copy = case["passes"].as_array().unwrap().iter().find(|pass| pass["name"] == "copy").unwrap();
    assert_eq!(copy["bytes"], 2 * 4 * 64 * 48);
    assert!(
        case["floor_ms"].as_f64() >= ceilings["empty_frame_ms"].as_f64() && case["floor_bound"].is_string()
    );
    assert!(table.contains("Floor, ms"), "{table}");
}
