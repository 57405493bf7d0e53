//! Frames in flight: what they wait for, what they draw, and how their time is accounted for.

use hachure::gpu::{Buffer, Burst, ComputeQueue, Frames, Profiling, Queue, QueueMode};
use hachure::render::{Catalog, Scene};

use crate::support::{Folder, Grid, assert_valid, builtin, gpu, paper_strokes, picture, renderer, with};

/// Between them they have every compute pass whose output is drawn. With two queues, each output is double buffered.
#[test]
fn steady_frames_wait_for_nothing_and_draw_the_same() {
    let has_geometry = paper_strokes() == "preset=paper";
    let painterly = "painterly.sky=false painterly.width=8";
    for (name, keys) in [
        ("stepped-noise", ""),
        ("stepped-noise", "stepped.tops=triangles stepped.smoothing=1"),
        ("stepped-noise", if has_geometry { "preset=paper" } else { "stepped.view=draped" }),
        ("stepped-lens", ""),
        ("water-flood", "water.resolution=48 preset=paper water.style=contour-hatching"),
        ("water-flood", "water.resolution=48 water.distance=jfa water.orientation=tensor water.view=aligned"),
        ("water-flood", "water.resolution=48 water.distance=cpu water.style=stippling water.aligned=ranked"),
        ("water-flood", "water.resolution=48 water.style=contour-hatching raster=compute"),
        ("water-river", "water.resolution=96 water.distance=pba water.aligned=ranked"),
        ("painterly", painterly),
        ("painterly", &format!("{painterly} painterly.order=sorted strokes.expansion=instanced")),
        ("painterly", &format!("{painterly} {}", paper_strokes())),
        ("painterly", &format!("{painterly} painterly.early_depth=true")),
        ("hatching", "hatching.spacing=1 hatching.culling=occlusion"),
        ("patterns-canyon", ""),
    ] {
        let scene = builtin(name, &format!("size=96x72 supersample=1 terrain.resolution=48 {keys}"));
        let (mut renderer, shape) = (renderer(&scene), Burst::new(2));
        let time = |frame: usize| 0.3 * frame as f64;
        // Going through the moments once lets every buffer grow.
        (0..shape.frames()).for_each(|frame| drop(renderer.picture(time(frame)).unwrap()));
        let (last, memory) = (time(shape.frames() - 1), renderer.gpu().memory());
        for recompute in [false, true] {
            let timing = renderer.burst(shape, recompute, time).unwrap();
            assert!(timing.read_backs == 0 && timing.stalled_by.is_empty(), "{name} {keys}: {timing:?}");
            // This one draws from what the burst's last frame computed.
            assert!(
                renderer.next_picture(last).unwrap() == picture(&with(&scene, &format!("time={last}"))),
                "{name} {keys}"
            );
        }
        if name.starts_with("stepped") {
            assert_eq!(renderer.gpu().memory() > memory, gpu().info().compute_queue != ComputeQueue::Shared);
        }
    }
}

/// The frame at 1 s needs much more than the one at 0 s, which is all that the renderer has seen.
fn assert_recovers(scene: &Scene) {
    let expected = picture(&with(scene, "time=1"));
    let [mut timed, mut shown, mut printed] = [(); 3].map(|()| renderer(scene));
    [&mut timed, &mut shown, &mut printed]
        .into_iter()
        .for_each(|renderer| drop(renderer.picture(0.0).unwrap()));
    let mut frame = || timed.submit(1.0, true).and_then(|()| timed.finish()).unwrap();
    let frames = [frame(), frame(), frame()].map(|timing| (timing.mispredicted, timing.read_backs > 0));
    assert_eq!(frames, [(true, false), (false, true), (false, false)]);
    assert!(shown.next_picture(1.0).unwrap() == expected);
    printed.submit(1.0, false).unwrap();
    assert!(printed.picture(1.0).unwrap() == expected);
    assert_valid();
}

fn animated(folder: &Folder, technique: &str, key: &str, [from, to]: [f64; 2]) -> Scene {
    let bowl = folder.geotiff("bowl.tif", &Grid::new(48, 48, |x, y| (x - 24.0).hypot(y - 24.0)));
    let keyframes = format!("keyframes = [{{ time = 0, {key} = {from} }}, {{ time = 1, {key} = {to} }}]");
    let text = format!("version = 1\ntechniques = ['{technique}']\nsize = '96x72'\n{keyframes}");
    with(&Catalog::default().from_text("bowl", &text).unwrap(), &format!("terrain.file={}", bowl.display()))
}

#[test]
fn steps_that_outgrow_their_buffers_are_built_again() {
    let folder = Folder::new();
    for tops in ["traced", "triangles"] {
        assert_recovers(&with(
            &animated(&folder, "stepped", "stepped.interval", [12.0, 0.5]),
            &format!("stepped.tops={tops} stepped.simplification=0"),
        ));
    }
}

#[test]
fn a_flood_that_stops_too_soon_runs_again() {
    let folder = Folder::new();
    let keys = "water.resolution=48 water.aligned=flood water.view=aligned";
    assert_recovers(&with(&animated(&folder, "water", "water.level", [40.0, 20.0]), keys));
}

#[test]
fn a_frame_that_is_not_profiled_has_no_queries() {
    let buffer = Buffer::<u32>::new(gpu(), "cleared", 4).unwrap();
    let mut frames = Frames::new(gpu(), QueueMode::Async).unwrap();
    let stages = [Profiling::Off, Profiling::Passes].map(|profiling| {
        frames
            .record_with(profiling, |frame| frame.stage("clear", Queue::Compute, |frame| frame.zero(&buffer)))
            .unwrap();
        frames.finish().unwrap().stages.len()
    });
    assert_eq!(stages, [0, usize::from(gpu().info().has(hachure::gpu::Feature::Timestamps))]);
}
