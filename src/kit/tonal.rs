//! A tonal art map (Praun, Hoppe, Webb and Finkelstein, 2001): tiles of hatches in which each tone has all the
//! strokes of the lighter ones.

use anyhow::Result;
use glam::Vec2;

use super::texture::{self, Sampling};
use crate::geo::Picture;
use crate::gpu::{Frame, Image, Pass, Program};

const TONES: usize = 5;
/// The side of a tile.
const SIDE: u32 = 512;
/// The scale, in texels per pixel, at which the strokes are about a pixel wide.
const TEXELS_PER_PIXEL: f32 = 3.0;

/// The strokes that one tone adds to the lighter ones.
struct Layer {
    rows: u32,
    /// The offset of the rows, as a fraction of their spacing.
    offset: f32,
    /// 1 or -1. The tile's diagonals repeat, so it has no seam.
    slope: f32,
    /// In texels.
    width: f32,
}

const LAYERS: [Layer; TONES] = [
    Layer { rows: 12, offset: 0.0, slope: 1.0, width: 1.7 },
    Layer { rows: 12, offset: 0.5, slope: 1.0, width: 1.9 },
    Layer { rows: 24, offset: 0.5, slope: 1.0, width: 2.0 },
    Layer { rows: 24, offset: 0.0, slope: -1.0, width: 2.0 },
    Layer { rows: 24, offset: 0.5, slope: -1.0, width: 2.3 },
];

/// The map on the device, as `glsl/kit/tonal.glsl` reads it.
pub(crate) struct TonalMap([Image; 2]);

impl TonalMap {
    pub fn upload(frame: &mut Frame<'_>) -> Result<Self> {
        let tones = generate();
        let mut upload = |channels: [usize; 4]| {
            let picture = Picture::from_fn(SIDE, SIDE, |x, y| {
                channels.map(|tone| tones[(y * SIDE + x) as usize][tone]).into()
            });
            texture::upload(frame, "the tonal art map", &picture, Sampling { linear: true, repeat: true })
        };
        Ok(Self([upload([0, 1, 2, 3])?, upload([4; 4])?]))
    }

    pub fn define(program: Program) -> Program {
        program.define("TONE_TEXELS_PER_PIXEL", format!("{TEXELS_PER_PIXEL:?}"))
    }

    /// Binds `map`, if the shaders use one.
    pub fn bind<'p, 'f, Kind>(pass: Pass<'p, 'f, Kind>, map: Option<&Self>) -> Pass<'p, 'f, Kind> {
        pass.read_some("light_tones", map.map(|map| &map.0[0]))
            .read_some("dark_tone", map.map(|map| &map.0[1]))
    }
}

/// The ink in each texel, from 0 to 255, for each tone from light to dark.
fn generate() -> Vec<[u8; TONES]> {
    let (side, mut random) = (SIDE as f32, fastrand::Rng::with_seed(1));
    let mut texels = vec![[0u8; TONES]; (SIDE * SIDE) as usize];
    for (tone, Layer { rows, offset, slope, width }) in LAYERS.into_iter().enumerate() {
        for row in 0..rows {
            let (mut x, start) = (random.f32() * side, (row as f32 + offset) * side / rows as f32);
            let end = x + side - 20.0;
            while x < end {
                let length = (45.0 + 70.0 * random.f32()).min(end + 14.0 - x);
                let [from, to] =
                    [x, x + length].map(|x| Vec2::new(x, start - slope * x + 2.4 * (random.f32() - 0.5)));
                draw(&mut texels, tone, from, to, width * (0.85 + 0.3 * random.f32()));
                x += length + (14.0 - 3.0 * tone as f32) * random.f32();
            }
        }
    }
    texels
}

/// A diagonal stroke that tapers to both ends, into `tone` and all darker ones.
fn draw(texels: &mut [[u8; TONES]], tone: usize, from: Vec2, to: Vec2, width: f32) {
    for x in from.x as i32..=to.x as i32 {
        let along = ((x as f32 - from.x) / (to.x - from.x)).clamp(0.0, 1.0);
        let (middle, half) =
            (from.lerp(to, along).y, 0.5 * width * (6.0 * along.min(1.0 - along)).min(1.0).sqrt());
        for y in middle as i32 - 4..=middle as i32 + 4 {
            let ink = (half + 0.5 - (y as f32 - middle).abs() * std::f32::consts::FRAC_1_SQRT_2)
                .clamp(0.0, (2.0 * half).min(1.0));
            let texel =
                &mut texels[(y.rem_euclid(SIDE as i32) * SIDE as i32 + x.rem_euclid(SIDE as i32)) as usize];
            texel[tone..].iter_mut().for_each(|value| *value = (*value).max((255.0 * ink) as u8));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tone_holds_the_lighter_ones_and_is_darker() {
        let texels = generate();
        assert!(texels.iter().all(|tones| tones.is_sorted()));
        let means: Vec<f32> = (0..TONES)
            .map(|tone| {
                texels.iter().map(|texel| f32::from(texel[tone])).sum::<f32>() / 255.0 / texels.len() as f32
            })
            .collect();
        assert!(means.windows(2).all(|pair| pair[1] > pair[0] + 0.03) && means[TONES - 1] < 0.6, "{means:?}");
    }
}
