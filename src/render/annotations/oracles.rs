//! Checks the rasterised marks against resvg's picture of their SVG.

use anyhow::{Context, Result, ensure};
use glam::{DVec2, UVec2, Vec2};
use resvg::{tiny_skia, usvg};

use super::bins::Bins;
use super::lettering::{Lettering, Pose, Shaper};
use super::marks::{INK, Layer, Mark, Marks, polyline};
use super::rasteriser::Rasteriser;
use crate::gpu::{Format, Frame, Frames, Gpu, Image, Queue, QueueMode};
use crate::kit::text::Font;
use crate::scene::Color;

pub(crate) fn marks(gpu: &Gpu) -> Result<()> {
    let (mut marks, shaper) = (Marks::default(), &mut Shaper::new(Font::italic()));
    let (paper, picture) = ((Color([250, 240, 200]), 0.72), DVec2::new(160.0, 100.0));
    let mut lettering = Lettering { marks: &mut marks, shaper, paper, picture, lines: Default::default() };
    let label = lettering.shape("Oberalp 2046", 22.0, INK).context("the font lacks a letter")?;
    lettering.draw(&label, Pose { centre: picture / 2.0, along: DVec2::from_angle(0.3) }, Layer::Labels);
    let points = |all: &[(f64, f64)]| Vec::from_iter(all.iter().map(|&at| DVec2::from(at)));
    let zigzag = points(&[(-30.0, 20.0), (140.0, 90.0), (100.0, 10.0), (60.0, 130.0)]);
    let mut frame = polyline(&points(&[(-9.0, -9.0), (-9.0, 120.0), (190.0, 120.0), (190.0, -9.0)]));
    frame.extend(polyline(&points(&[(20.5, 14.2), (140.0, 14.2), (150.0, 88.0), (20.5, 88.0)])));
    marks.all.extend([
        Mark { opacity: 0.6, ..Mark::filled(Layer::Margin, frame, Color([0, 90, 200])) },
        Mark { is_dashed: true, ..Mark::line(Layer::Overlays, &zigzag, Color([200, 0, 0]), 2.0) },
        Mark { opacity: 0.5, ..Mark::line(Layer::Casings, &zigzag, Color([0, 255, 0]), 7.0) },
    ]);

    // More in one cell than one round draws, and under the lettering.
    let speck = Mark::line(Layer::Overlays, &points(&[(79.0, 49.0), (81.0, 50.0)]), Color([0, 0, 255]), 0.0);
    marks.all.extend(std::iter::repeat_n(speck, 20_000));

    let (corner, scale, size) = (Vec2::new(7.0, 3.0), 1.5, UVec2::new(220, 140));
    let image = Image::new(gpu, "marks", size, Format::Unorm)?;
    let draw = |frame: &mut Frame<'_>| {
        frame.upload_image(&image, 0, &vec![0u32; size.element_product() as usize])?;
        Rasteriser::default().draw(frame, &Bins::new(&marks, corner, scale, size), &image)?;
        frame.download_image::<u8>(&image)
    };
    let ours =
        Frames::new(gpu, QueueMode::Graphics)?.record(|frame| frame.stage("check", Queue::Graphics, draw))?;

    marks.all.retain(|mark| mark.width != Some(0.0));
    let layers = String::from_iter(marks.svg_layers(false).into_iter().map(|layer| layer.1));
    let svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1">{layers}</svg>"#);
    let tree = usvg::Tree::from_str(&svg, &usvg::Options::default())?;
    let mut theirs = tiny_skia::Pixmap::new(size.x, size.y).context("the picture is empty")?;
    let place = tiny_skia::Transform::from_scale(scale, scale).pre_translate(-corner.x, -corner.y);
    resvg::render(&tree, place, &mut theirs.as_mut());
    let errors = Vec::from_iter(ours.iter().zip(theirs.data()).map(|(a, b)| u32::from(a.abs_diff(*b))));
    let (mean, most) = (f64::from(errors.iter().sum::<u32>()) / errors.len() as f64, errors.iter().max());
    // The two smooth edges in different ways, by up to a quarter of a pixel.
    ensure!(mean < 1.0 && most < Some(&64), "the marks are off by {mean:.2} levels, and at most by {most:?}");
    Ok(())
}
