//! Heights stored in a PNG.

use anyhow::{Result, bail};
use glam::UVec2;
use image::ColorType;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::geo::picture::decode_image;
use crate::geo::{Picture, Raster};

/// How a PNG holds heights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// The grey value, of 8 or 16 bits, is the height.
    #[default]
    Grey,
    /// Metres are 256 R + G + B / 256 − 32768.
    Terrarium,
    /// Metres are (65536 R + 256 G + B) / 10 − 10000.
    TerrainRgb,
}

impl Encoding {
    /// Whether the colours of `picture` are heights on Earth in Terrarium or Terrain-RGB.
    pub(crate) fn could_hold(picture: &Picture) -> bool {
        [0..=2, 84..=163]
            .iter()
            .any(|reds| picture.pixels().all(|pixel| pixel[3] == 0 || reds.contains(&pixel[0])))
    }
}

/// Fully transparent pixels are voids.
pub(super) fn decode(bytes: &[u8], encoding: Encoding) -> Result<Raster> {
    let image = decode_image(bytes)?;
    let narrow =
        !matches!(image.color(), ColorType::L16 | ColorType::La16 | ColorType::Rgb16 | ColorType::Rgba16);
    let size = UVec2::new(image.width(), image.height());
    if encoding != Encoding::Grey && !(narrow && image.color().has_color()) {
        bail!("it is not an 8-bit colour picture, so `terrain.encoding` must be `grey`");
    }
    // Widening repeats an 8-bit value in both bytes.
    let stored = |value: u16| f64::from(if narrow { value >> 8 } else { value });
    if !image.color().has_color() {
        let pixels = image.into_luma_alpha16();
        return Ok(Raster::from_fn(size, None, |column, row| match pixels[(column, row)].0 {
            [_, 0] => f32::NAN,
            [grey, _] => stored(grey) as f32,
        }));
    }
    let pixels = image.into_rgba16();
    if encoding == Encoding::Grey
        && pixels.pixels().any(|pixel| pixel[3] > 0 && (pixel[0] != pixel[1] || pixel[1] != pixel[2]))
    {
        bail!(
            "it is in colour; if it holds heights, say how with `--set terrain.encoding=terrarium` or `terrain-rgb`"
        );
    }
    Ok(Raster::from_fn(size, None, |column, row| {
        let [red, green, blue, alpha] = pixels[(column, row)].0.map(stored);
        let height = match encoding {
            _ if alpha == 0.0 => f64::NAN,
            Encoding::Grey => red,
            Encoding::Terrarium => red * 256.0 + green + blue / 256.0 - 32768.0,
            Encoding::TerrainRgb => (red * 65536.0 + green * 256.0 + blue) / 10.0 - 10000.0,
        };
        height as f32
    }))
}
