//! A check of the map that shading reads, against a plane.

use anyhow::{Result, ensure};
use glam::{UVec2, Vec2, Vec4};

use super::field::{Sun, compute_relief};
use crate::gpu::{Format, Gpu, Image};
use crate::kit::oracles::{float_image, in_stage, texels};

/// The plane rises by 0.75 levels in a stride toward the sun, or falls by as much. The first stride then casts the
/// highest shadow, since the ray climbs a whole level in each.
pub(crate) fn relief(gpu: &Gpu) -> Result<()> {
    let (size, slope) = (UVec2::new(45, 37), Vec2::new(0.25, 0.125));
    let levels = Vec::from_iter(texels(size).map(|at| 1.0 + at.as_vec2().dot(slope)));
    for stride in [Vec2::new(2.25, 1.5), Vec2::new(-2.25, -1.5)] {
        let found: Vec<Vec4> = in_stage(gpu, |frame| {
            let (field, relief) =
                (float_image(frame, size, &levels)?, Image::new(gpu, "relief", size, Format::Float4)?);
            compute_relief(frame, &field, &relief, Sun { stride, strides: 8, levels: 20.0 })?;
            frame.download_image(&relief)
        })?;
        for ((at, texel), &u) in texels(size).map(|at| at.as_vec2()).zip(found).zip(&levels) {
            let is_inside = at + stride == (at + stride).clamp(Vec2::ZERO, (size - 1).as_vec2());
            let shadow = if is_inside { u + stride.dot(slope) - 1.0 } else { u - 2.0 };
            let expected = Vec4::new(u, slope.x, slope.y, shadow);
            ensure!(texel.distance(expected) < 1e-3, "{at} has {texel}, not {expected}");
        }
    }
    Ok(())
}
