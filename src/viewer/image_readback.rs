//! A device image's values on the host.

use glam::{UVec2, Vec2};

use crate::gpu::{Format, Image};

/// A copy of a device image on the host.
pub(super) struct ImageReadback {
    pub size: UVec2,
    pub format: Format,
    pub bytes: Vec<u8>,
}

/// The name of each image, numbered where several have the same.
pub(super) fn names(images: &[Image]) -> Vec<String> {
    let name = |(index, image): (usize, &Image)| match images[..index]
        .iter()
        .filter(|other| other.name() == image.name())
        .count()
    {
        0 => image.name().to_owned(),
        earlier => format!("{} ({})", image.name(), earlier + 1),
    };
    images.iter().enumerate().map(name).collect()
}

impl ImageReadback {
    /// The values of `channel`, without voids and the depth of the background. Those would squeeze all else into one
    /// end of a ramp.
    fn valid_values(&self, channel: usize) -> impl Iterator<Item = f64> {
        let channel = channel.min(self.channels() - 1);
        (0..self.size.element_product() as usize)
            .map(move |texel| self.value(texel, channel))
            .filter(|value| value.abs() < 1e37 && (self.format != Format::Depth || *value > 0.0))
    }

    pub fn range(&self, channel: usize) -> [f64; 2] {
        let ranges = self.valid_values(channel).map(|value| [value; 2]);
        ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0])
    }

    pub fn mean(&self) -> f64 {
        let (sum, count) =
            self.valid_values(0).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / f64::max(count, 1.0)
    }

    pub fn channels(&self) -> usize {
        match self.format {
            Format::Unorm | Format::Srgb | Format::Half4 => 4,
            format => format.bytes() / 4,
        }
    }

    fn value(&self, texel: usize, channel: usize) -> f64 {
        let index = texel * self.channels() + channel;
        match self.format {
            Format::Unorm | Format::Srgb => self.bytes[index].into(),
            Format::Uint | Format::Uint2 | Format::Uint4 => {
                u32::from_ne_bytes(self.bytes.as_chunks().0[index]).into()
            }
            Format::Half4 => half::f16::from_ne_bytes(self.bytes.as_chunks().0[index]).into(),
            Format::Float | Format::Float4 | Format::Depth => {
                f32::from_ne_bytes(self.bytes.as_chunks().0[index]).into()
            }
        }
    }

    /// The coordinates of the texel at `fractions` of the image's width and height, and its first `channels` values.
    pub fn describe(&self, fractions: Vec2, channels: usize) -> String {
        let at = (fractions * self.size.as_vec2()).as_uvec2().min(self.size - 1);
        let values = (0..self.channels().min(channels))
            .map(|channel| number_text(self.value((at.y * self.size.x + at.x) as usize, channel)));
        format!("{}, {}:  {}", at.x, at.y, Vec::from_iter(values).join("  "))
    }
}

pub(super) fn number_text(value: f64) -> String {
    match value.abs() {
        ..1e10 if value.fract() == 0.0 => value.to_string(),
        1e-4..1e10 => (value as f32).to_string(),
        _ => format!("{:e}", value as f32),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_exact_and_voids_stay_out_of_the_ramp() {
        let bytes = bytemuck::cast_slice(&[-3e38f32, 1.5, 7.0]).to_vec();
        let heights = ImageReadback { size: UVec2::new(3, 1), format: Format::Float, bytes };
        assert_eq!((heights.range(0), heights.mean()), ([1.5, 7.0], 4.25));
        assert_eq!(heights.describe(Vec2::splat(0.5), 4), "1, 0:  1.5");
        let bytes = bytemuck::cast_slice(&[1, 2, 3, u32::MAX]).to_vec();
        let ids = ImageReadback { size: UVec2::new(1, 2), format: Format::Uint2, bytes };
        assert_eq!(ids.describe(Vec2::ONE, 4), "0, 1:  3  4294967295");
    }
}
