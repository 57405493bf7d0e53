//! Colours by height.

use glam::Vec3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::scene::Color;

/// A colour ramp from low ground to high.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ramp {
    /// Green valleys through ochre and brown to white summits.
    #[default]
    Atlas,
    /// Atlas on land, and blues below height 0.
    Coast,
    /// Rust through sand to cream.
    Desert,
    /// Deep blue through teal to white.
    Glacier,
    /// Indigo through red to yellow, rising steadily in lightness, for data that is not terrain.
    Ember,
    /// Plain white card.
    Card,
    /// One middle grey, as in Tanaka's maps.
    Grey,
}

const ATLAS: &[u32] =
    &[0x4f8a6b, 0x7fab72, 0xb9c683, 0xe9dc9c, 0xe3b878, 0xc98f62, 0xb98a78, 0xd9c8c0, 0xfdfcfa];
const SEA: &[u32] = &[0x1f4470, 0x35709f, 0x6aa6c8, 0xbfe0ea];

impl Ramp {
    /// The colour of `height` on ground that spans `range`.
    pub fn at(self, height: f64, (low, high): (f64, f64)) -> Color {
        let (stops, range): (&[u32], _) = match self {
            Self::Coast if height < 0.0 => (SEA, (low, 0.0)),
            Self::Coast => (ATLAS, (0.0, high)),
            Self::Atlas => (ATLAS, (low, high)),
            Self::Desert => (&[0x7c3b2e, 0xb4603d, 0xdb9559, 0xefc88f, 0xfbf1d8], (low, high)),
            Self::Glacier => (&[0x27456e, 0x33789a, 0x62aeb4, 0xb4dcd6, 0xfbfdfc], (low, high)),
            Self::Ember => (&[0x312a66, 0x7c3a85, 0xc74f72, 0xf28a57, 0xfbe58f], (low, high)),
            Self::Card => (&[0xe8e1d1], (low, high)),
            Self::Grey => (&[0xa9aaa7], (low, high)),
        };
        let stops: Vec<Color> =
            stops.iter().map(|hex| Color([16, 8, 0].map(|shift| (hex >> shift) as u8))).collect();
        between(&stops, height, range)
    }
}

/// The colour of `height` among `stops` that are spread evenly over `range`.
pub(crate) fn between(stops: &[Color], height: f64, (low, high): (f64, f64)) -> Color {
    let t = if high > low { ((height - low) / (high - low)).clamp(0.0, 1.0) } else { 0.3 };
    let position = t as f32 * (stops.len() - 1) as f32;
    let [from, to] =
        [position.floor(), position.ceil()].map(|index| Vec3::from(stops[index as usize].0.map(f32::from)));
    Color(from.lerp(to, position.fract()).to_array().map(|value| value.round() as u8))
}
