//! Checks of the small shared kernels against the host, and what all such checks need.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use glam::{UVec2, Vec2, Vec4, Vec4Swizzles};

use super::orientation::{by_sobel, by_tensor};
use super::tile_classification::TileClassification;
use crate::gpu::{Format, Frame, Frames, Gpu, Image, Queue, QueueMode};

/// Records `work` as one frame, in which it opens its own stages.
pub(crate) fn in_frame<T>(gpu: &Gpu, work: impl FnOnce(&mut Frame<'_>) -> Result<T>) -> Result<T> {
    Frames::new(gpu, QueueMode::Async)?.record(work)
}

/// Records `work` as one compute stage.
pub(crate) fn in_stage<T>(gpu: &Gpu, work: impl FnOnce(&mut Frame<'_>) -> Result<T>) -> Result<T> {
    in_frame(gpu, |frame| frame.stage("check", Queue::Compute, work))
}

/// The places of an image's texels, row by row.
pub(crate) fn texels(size: UVec2) -> impl Iterator<Item = UVec2> + Clone {
    (0..size.element_product()).map(move |index| UVec2::new(index % size.x, index / size.x))
}

pub(crate) fn float_image(frame: &mut Frame<'_>, size: UVec2, values: &[f32]) -> Result<Image> {
    let image = Image::new(frame.gpu(), "the input", size, Format::Float)?;
    frame.upload_image(&image, 0, values).map(|()| image)
}

/// On a cone, the gradient points away from the apex.
pub(crate) fn orientation(gpu: &Gpu) -> Result<()> {
    let (size, apex) = (UVec2::new(70, 45), Vec2::new(31.3, 20.6));
    let cone = Vec::from_iter(texels(size).map(|at| at.as_vec2().distance(apex)));
    let found: [Vec<Vec4>; 2] = in_stage(gpu, |frame| {
        let image = |name| Image::new(gpu, name, size, Format::Float4);
        let (field, scratch, result) =
            (float_image(frame, size, &cone)?, image("scratch")?, image("the result")?);
        by_sobel(frame, &field, &result)?;
        let direct = frame.download_image(&result)?;
        by_tensor(frame, &field, 1.5, &scratch, &result)?;
        Ok([direct, frame.download_image(&result)?])
    })?;
    for (method, found) in ["Sobel filter", "structure tensor"].iter().zip(found) {
        for ((at, texel), &height) in texels(size).zip(found).zip(&cone).filter(|&(_, &height)| height > 6.0)
        {
            let is_inside = at.min_element() > 3 && (size - at).min_element() > 4;
            let error = texel.yz().distance((at.as_vec2() - apex).normalize());
            ensure!(
                texel.x == height && error < if is_inside { 0.02 } else { 0.1 },
                "the {method} gives {texel} at {at}"
            );
        }
    }
    Ok(())
}

pub(crate) fn tile_lists(gpu: &Gpu) -> Result<()> {
    let (counts, mut random) = (UVec2::new(37, 21), fastrand::Rng::with_seed(1));
    let flags = Vec::from_iter(texels(counts).map(|_| random.u32(..4)));
    let found = in_stage(gpu, |frame| {
        let (mut tiles, flags) = (TileClassification::new(gpu)?, frame.buffer_from("flags", &flags)?);
        tiles.list_flagged(frame, 8 * counts - 3, 8, 3, &flags)?;
        tiles.download(frame)
    })?;
    let flagged = texels(counts).zip(flags).filter(|&(_, flag)| flag > 0);
    let expected = BTreeSet::from_iter(flagged.map(|(at, flag)| [flag - 1, at.x, at.y]));
    ensure!(found == Vec::from_iter(expected), "the lists hold other tiles than were flagged");
    Ok(())
}
