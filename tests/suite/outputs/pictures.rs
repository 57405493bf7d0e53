//! Picture files.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use glam::DVec2;
use hachure::geo::Picture;
use image::AnimationDecoder;
use tiff::tags::Tag;

use crate::support::{CELL, Folder, Grid, NORTH, WEST, builtin, interrupt, picture, renderer, with};

const SMALL: [(&str, &str); 5] = [
    ("stepped", "terrain.resolution=64"),
    ("water", "terrain.resolution=96 terrain.detail=96 water.resolution=128"),
    ("painterly-orbit", "terrain.resolution=64 terrain.detail=64 painterly.sky=false"),
    ("hatching-charcoal", "terrain.resolution=64 terrain.detail=64"),
    ("patterns", "patterns.legend=none"),
];

fn open(folder: &Folder, name: &str) -> Picture {
    let Ok(mut decoder) = tiff::decoder::Decoder::new(std::fs::File::open(folder.path(name)).unwrap()) else {
        return image::open(folder.path(name)).unwrap().into_rgba8();
    };
    let ((width, height), Ok(tiff::decoder::DecodingResult::U8(bytes))) =
        (decoder.dimensions().unwrap(), decoder.read_image())
    else {
        panic!("{name}")
    };
    image::DynamicImage::from(image::RgbImage::from_raw(width, height, bytes).unwrap()).into_rgba8()
}

fn mean_difference(a: &[u8], b: &[u8]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

/// With the same supersampling, a tiled poster equals the picture that the device draws in one piece.
#[test]
fn a_poster_has_no_seams() {
    for (name, keys) in SMALL {
        for (size, is_wide) in [("4200x90", true), ("70x4200", false)] {
            let scene = builtin(
                name,
                &format!(
                    "{keys} size={size} scale=3 supersample=1 camera.zoom={}",
                    if name == "water" || is_wide { 4 } else { 1 }
                ),
            );
            let mut renderer = renderer(&scene);
            let (tiled, whole) = (renderer.picture(0.0).unwrap(), renderer.next_picture(0.0).unwrap());
            let around_seam = |picture: &Picture| {
                let [x, y, width, height] = if is_wide { [2096, 0, 8, 90] } else { [0, 2096, 70, 8] };
                image::imageops::crop_imm(picture, x, y, width, height).to_image()
            };
            let errors = [
                mean_difference(&tiled, &whole),
                mean_difference(&around_seam(&tiled), &around_seam(&whole)),
            ];
            assert!(errors[0] < 0.3 && errors[1] < 1.0, "{name} at {size}: {errors:?}");
        }
    }
}

#[test]
fn scale_enlarges_the_picture_and_keeps_its_composition() {
    for (name, keys) in SMALL {
        let scene = builtin(name, keys);
        let (small, large) = (
            picture(&with(&scene, "size=200x150 supersample=3")),
            picture(&with(&scene, "size=600x450 supersample=1 scale=3")),
        );
        let reduced = Picture::from_fn(200, 150, |x, y| {
            let light = |channel: usize| {
                (0..9)
                    .map(|at| (f32::from(large[(3 * x + at % 3, 3 * y + at / 3)][channel]) / 255.0).powf(2.2))
                    .sum::<f32>()
            };
            [0, 1, 2, 3].map(|channel| (255.0 * (light(channel) / 9.0).powf(1.0 / 2.2)).round() as u8).into()
        });
        assert!(mean_difference(&small, &reduced) < 0.5, "{name}: {}", mean_difference(&small, &reduced));
    }
}

#[test]
fn a_print_is_written_in_bands_with_its_resolution() {
    let folder = Folder::new();
    let words =
        "render stepped --set terrain.resolution=32 --set supersample=1 --set dpi=254 --size 40x5120 -o";
    assert!(folder.run(&format!("{words} a.png")).succeeds().err.contains("by 4.00"));
    folder.run(&format!("{words} a.tif")).succeeds();
    let expected = picture(&builtin("stepped", "terrain.resolution=32 supersample=1 size=40x5120 scale=4"));
    assert!(open(&folder, "a.png") == expected && open(&folder, "a.tif") == expected);
    let file = |name| BufReader::new(std::fs::File::open(folder.path(name)).unwrap());
    assert_eq!(png::Decoder::new(file("a.png")).read_info().unwrap().info().pixel_dims.unwrap().xppu, 10_000);
    assert_eq!(
        tiff::decoder::Decoder::new(file("a.tif")).unwrap().get_tag_u32_vec(Tag::XResolution).unwrap(),
        [25_400, 100]
    );
}

#[test]
fn a_transparent_picture_over_the_background_is_the_opaque_one() {
    for (name, keys) in SMALL {
        let scene = builtin(
            name,
            &format!("{keys} size=120x90 camera.kind=orbit camera.zoom=0.8 background=#3060c0"),
        );
        let (opaque, mut clear) = (picture(&scene), picture(&with(&scene, "transparent=true")));
        assert!(
            clear[(0, 0)][3] < 16
                && clear.pixels().any(|pixel| pixel[3] > 128)
                && opaque.pixels().all(|pixel| pixel[3] == 255),
            "{name}"
        );
        for pixel in clear.pixels_mut() {
            let (alpha, light) =
                (f32::from(pixel[3]) / 255.0, |byte: u8| (f32::from(byte) / 255.0).powf(2.2));
            let over = |channel: usize, under| {
                (255.0 * (alpha * light(pixel[channel]) + (1.0 - alpha) * light(under)).powf(1.0 / 2.2))
                    .round() as u8
            };
            pixel.0 = [over(0, 0x30), over(1, 0x60), over(2, 0xc0), 255];
        }
        assert!(mean_difference(&opaque, &clear) < 0.5, "{name}: {}", mean_difference(&opaque, &clear));
    }
}

#[test]
fn a_map_is_georeferenced_like_its_terrain() {
    let folder = Folder::new();
    folder.geotiff(
        "a.tif",
        &Grid::new(41, 21, |x, y| if (x - 30.0).abs() < 2.5 && (y - 5.0).abs() < 2.5 { 0.0 } else { 9.0 }),
    );
    let words = "render a.tif --technique water --set water.level=4.5 --set water.color=#ff0000 --set water.style=stippling --size 200x160 -o map.tif";
    for azimuth in [180, 130] {
        folder.run(&format!("{words} --set camera.kind=orthographic --set camera.elevation=90 --set camera.azimuth={azimuth}")).succeeds();
        let mut tags =
            tiff::decoder::Decoder::new(std::fs::File::open(folder.path("map.tif")).unwrap()).unwrap();
        assert!(tags.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap().ends_with(&[3072, 0, 1, 32610]));
        let matrix = tags.get_tag_f64_vec(Tag::ModelTransformationTag).unwrap_or_else(|_| {
            let [scale, tie] = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag]
                .map(|tag| tags.get_tag_f64_vec(tag).unwrap());
            vec![scale[0], 0.0, 0.0, tie[3], 0.0, -scale[1], 0.0, tie[4]]
        });
        assert_eq!(matrix.len() == 8, azimuth == 180);
        let map = open(&folder, "map.tif");
        let lake = Vec::from_iter(
            map.enumerate_pixels()
                .filter(|(_, _, pixel)| pixel[1] < 100)
                .map(|(x, y, _)| DVec2::new(x.into(), y.into()) + 0.5),
        );
        let middle = lake.iter().sum::<DVec2>() / lake.len() as f64;
        let position = DVec2::from(
            [0, 4].map(|row| matrix[row] * middle.x + matrix[row + 1] * middle.y + matrix[row + 3]),
        );
        assert!(
            position.distance(DVec2::new(WEST + 30.5 * CELL, NORTH - 5.5 * CELL)) < 0.15 * CELL,
            "{position}"
        );
    }
    assert!(folder.run(words).succeeds().err.contains("is not georeferenced"));
}

#[test]
fn every_picture_can_be_redrawn_from_its_embedded_scene() {
    let folder = Folder::new();
    folder.geotiff("data/höhen%20<&>.tif", &Grid::new(20, 20, |x, y| (x * y).sqrt()));
    let scene = "version = 1\ntitle = '</metadata> ]]> 山'\ntechniques = ['stepped']\nsize = '64x48'\ntime = 1.5\nterrain.file = 'data:höhen%20<&>.tif'\n";
    folder.write("scene.toml", format!("{scene}[[keyframes]]\ntime = 0\ncamera.azimuth = 0\n[[keyframes]]\ntime = 2\ncamera.azimuth = 90\n"));
    for (command, name) in [
        ("render scene.toml", "a.png"),
        ("render scene.toml", "a.tif"),
        ("render scene.toml --fps 2", "a.gif"),
        ("export scene.toml drawing", "a.svg"),
    ] {
        folder.run(&format!("{command} --data data -o out/{name}")).succeeds();
        folder.run(&format!("render out/{name} -o again.png")).succeeds();
        assert!(open(&folder, "again.png") == open(&folder, "out/a.png"), "{name}");
    }
    assert!(!folder.text("out/a.svg").contains(folder.path("").to_str().unwrap()));
    std::fs::rename(folder.path("out/a.png"), folder.path("moved.png")).unwrap();
    folder.run("render moved.png -o again.png").fails(1, &["höhen%20<&>.tif", "--data"]);
    folder.run("render moved.png --data data --size 32x24 -o again.png").succeeds();
}

#[test]
fn animation_frames_equal_still_pictures_at_the_same_times() {
    let (folder, keys) = (Folder::new(), "terrain.resolution=24 size=48x36");
    let words =
        "render stepped-noise --set terrain.resolution=24 --size 48x36 --time 1 --duration 1 --fps 3 -o";
    ["f%02d.png", "a.apng", "a.gif"]
        .iter()
        .for_each(|name| drop(folder.run(&format!("{words} {name}")).succeeds()));
    let file = |name| BufReader::new(std::fs::File::open(folder.path(name)).unwrap());
    let exact = image::codecs::png::PngDecoder::new(file("a.apng"))
        .unwrap()
        .apng()
        .unwrap()
        .into_frames()
        .collect_frames()
        .unwrap();
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let coarse = Vec::from_iter(options.read_info(file("a.gif")).unwrap().into_iter().map(Result::unwrap));
    assert_eq!((exact.len(), Vec::from_iter(coarse.iter().map(|frame| frame.delay))), (3, vec![33, 34, 33]));
    for frame in 0..3 {
        let expected =
            picture(&builtin("stepped-noise", &format!("{keys} time={}", 1.0 + frame as f64 / 3.0)));
        assert!(open(&folder, &format!("f0{frame}.png")) == expected && *exact[frame].buffer() == expected);
        assert!(mean_difference(&coarse[frame].buffer, &expected) < 3.0);
    }
    assert!(!folder.path("f03.png").exists());
    folder.run("render stepped -o a.gif").fails(2, &["no animation", "--duration"]);
    folder.run("render stepped --duration 1e6 -o a.gif").fails(2, &["the limit is 100000"]);
}

#[cfg(unix)]
#[test]
fn long_work_shows_progress_and_an_interrupt_keeps_the_earlier_file() {
    let folder = Folder::new();
    folder.write("a.apng", "earlier");
    let mut command =
        folder.command("render stepped --set terrain.resolution=32 --size 200x150 --duration 3000 -o a.apng");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.starts_with("progress:") && line.ends_with("% of a.apng")));
    interrupt(&child);
    assert!(lines.any(|line| line.contains("interrupted")) && child.wait().unwrap().code() == Some(1));
    assert_eq!(
        (folder.text("a.apng").as_str(), std::fs::read_dir(folder.path("")).unwrap().count()),
        ("earlier", 1)
    );
}
