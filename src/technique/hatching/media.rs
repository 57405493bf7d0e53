//! Pen, charcoal and pencil: the textures of their strokes, and of the paper.

use anyhow::Result;
use glam::UVec2;

use super::field::Field;
use super::params::Medium;
use crate::gpu::{Format, Frame, Image};
use crate::scene::Color;

/// The rows of the stroke texture, and its texels along a stroke.
pub(super) const PROFILES: usize = 32;
const SAMPLES: usize = 256;
/// The side of the paper's tile.
pub(super) const TOOTH_SIDE: u32 = 256;

pub(super) struct MediumProperties {
    pub ink: Color,
    /// Factors on the width of a stroke, and on the distance between strokes.
    pub width: f32,
    pub pitch: f32,
    /// How strongly the paper's grain breaks up a stroke, and how dark the smudged shade is.
    pub grain: f32,
    pub smudge: f32,
}

impl Medium {
    pub(super) fn properties(self) -> MediumProperties {
        match self {
            Self::Pen => MediumProperties {
                ink: Color([0x16, 0x12, 0x10]),
                width: 1.0,
                pitch: 1.0,
                grain: 0.0,
                smudge: 0.0,
            },
            Self::Charcoal => MediumProperties {
                ink: Color([0x12, 0x11, 0x12]),
                width: 2.1,
                pitch: 1.4,
                grain: 0.9,
                smudge: 0.5,
            },
            Self::Pencil => MediumProperties {
                ink: Color([0x3c, 0x3d, 0x44]),
                width: 1.05,
                pitch: 0.8,
                grain: 0.55,
                smudge: 0.16,
            },
        }
    }

    /// The stroke texture. Each row is a profile along a stroke: its width, sideways offset and pressure. Row 0 is
    /// even.
    pub(super) fn profiles(self, frame: &mut Frame<'_>) -> Result<Image> {
        let (unevenness, mut random) = (if self.is_dry() { 0.25 } else { 0.12 }, fastrand::Rng::with_seed(1));
        let mut texels = vec![[255, 128, 255, 255]; SAMPLES];
        for _ in 1..PROFILES {
            let waves = [(); 3].map(|()| (4.0 + 12.0 * random.f32(), 7.0 * random.f32()));
            let (attack, release) = (0.04 + 0.08 * random.f32(), 0.15 + 0.3 * random.f32());
            texels.extend((0..SAMPLES).map(|sample| {
                let along = sample as f32 / (SAMPLES - 1) as f32;
                let [width_wave, offset, pressure_wave] =
                    waves.map(|(rate, phase)| 0.5 + 0.5 * (rate * along + phase).sin());
                let taper = (0.45 + along / attack).min(0.12 + (1.0 - along) / release).min(1.0).sqrt();
                let pressure = if self.is_dry() { taper * (1.0 - 0.3 * pressure_wave) } else { 1.0 };
                [taper * (1.0 - unevenness * width_wave), offset, pressure, 1.0]
                    .map(|value| (255.0 * value) as u8)
            }));
        }
        let size = UVec2::new(SAMPLES as u32, PROFILES as u32);
        let image = Image::new(frame.gpu(), "the strokes' texture", size, Format::Unorm)?;
        frame.upload_image(&image, 0, &texels)?;
        Ok(image)
    }
}

/// The paper's grain (its tooth): a tiling texture of heights that are uniform from 0 to 1. Its last row and column
/// repeat its first.
pub(super) fn tooth(frame: &mut Frame<'_>) -> Result<Image> {
    let (side, mut random) = (TOOTH_SIDE as usize, fastrand::Rng::with_seed(2));
    let noise = Vec::from_iter((0..side * side).map(|_| random.f32()));
    let tiled = Field::from_fn(UVec2::splat(TOOTH_SIDE + 32), |x, y| noise[y % side * side + x % side]);
    let (fine, coarse) = (tiled.blurred(0.55), tiled.blurred(1.8));
    let heights = Field::from_fn(UVec2::splat(TOOTH_SIDE + 1), |x, y| {
        fine.at(x + 16, y + 16) + coarse.at(x + 16, y + 16)
    });
    let mut sorted = heights.values.clone();
    sorted.sort_by(f32::total_cmp);
    let rank =
        |height: &f32| [(255 * sorted.partition_point(|other| other < height) / sorted.len()) as u8; 4];
    let image = Image::new(frame.gpu(), "the paper", heights.size, Format::Unorm)?;
    frame.upload_image(&image, 0, &Vec::from_iter(heights.values.iter().map(rank)))?;
    Ok(image)
}
