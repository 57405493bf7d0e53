//! Reads a scene's device images back to the host, to inspect their values.

use anyhow::Result;

use glam::{UVec2, Vec2};

use crate::geo::Picture;
use crate::gpu::{Format, Image};
use crate::kit::ramp::Ramp;
use crate::render::Renderer;

/// The name of the image to inspect, and the channel to show. Without a channel, a colour image shows its colours.
#[derive(Clone, PartialEq)]
pub(super) struct ImageSelection {
    pub name: String,
    pub channel: Option<usize>,
}

/// A copy of a device image on the host, with a picture that visualises it.
pub(super) struct ImageReadback {
    pub picture: Picture,
    pub size: UVec2,
    pub format: Format,
    bytes: Vec<u8>,
    /// The values at the two ends of the ramp, if one channel is shown.
    pub range: Option<(f64, f64)>,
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
    /// `None` if the scene has no such image.
    pub fn read(
        renderer: &mut Renderer,
        images: &[Image],
        selected_image: &ImageSelection,
    ) -> Result<Option<Self>> {
        let Some(image) =
            names(images).iter().position(|name| *name == selected_image.name).map(|index| &images[index])
        else {
            return Ok(None);
        };
        Ok(Some(Self::new(image.size(), image.format(), renderer.read_image(image)?, selected_image.channel)))
    }

    fn new(size: UVec2, format: Format, bytes: Vec<u8>, channel: Option<usize>) -> Self {
        let mut readback = Self { picture: Picture::default(), size, format, bytes, range: None };
        let texels = size.element_product() as usize;
        if channel.is_none() && matches!(format, Format::Unorm | Format::Srgb) {
            readback.picture =
                Picture::from_raw(size.x, size.y, readback.bytes.clone()).expect("four bytes for each texel");
            readback.picture.pixels_mut().for_each(|texel| texel[3] = 255);
            return readback;
        }
        // Voids and the depth of the background would squeeze all else into one end of the ramp.
        let valid_value = |texel: usize| {
            let value = readback.value(texel, channel.unwrap_or(0).min(readback.channels() - 1));
            Some(value).filter(|value| value.abs() < 1e37 && (format != Format::Depth || *value > 0.0))
        };
        let range = (0..texels)
            .filter_map(valid_value)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let ramp = Vec::from_iter((0..256).map(|step| Ramp::Ember.at(step.into(), (0.0, 255.0)).0));
        let picture = Picture::from_fn(size.x, size.y, |x, y| {
            let step = |value: f64| (255.0 * (value - range.0) / (range.1 - range.0)) as usize;
            let [r, g, b] =
                valid_value((y * size.x + x) as usize).map_or([0; 3], |value| ramp[step(value).min(255)]);
            [r, g, b, 255].into()
        });
        Self { picture, range: Some(range), ..readback }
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

    /// The coordinates and channel values of the texel at `fractions` of the image's width and height.
    pub fn describe(&self, fractions: Vec2) -> String {
        let at = (fractions * self.size.as_vec2()).as_uvec2().min(self.size - 1);
        let values = (0..self.channels())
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
        let heights = ImageReadback::new(
            UVec2::new(3, 1),
            Format::Float,
            bytemuck::cast_slice(&[-3e38f32, 1.5, 7.0]).to_vec(),
            None,
        );
        assert_eq!(
            (heights.range, heights.describe(Vec2::splat(0.5))),
            (Some((1.5, 7.0)), "1, 0:  1.5".to_owned())
        );
        assert_eq!([0, 2].map(|x| heights.picture[(x, 0)].0), [[0, 0, 0, 255], [0xfb, 0xe5, 0x8f, 255]]);
        let ids = ImageReadback::new(
            UVec2::new(1, 2),
            Format::Uint2,
            bytemuck::cast_slice(&[1, 2, 3, u32::MAX]).to_vec(),
            Some(1),
        );
        assert_eq!(ids.describe(Vec2::ONE), "0, 1:  3  4294967295");
    }
}
