//! Uploads pictures as mipmapped textures.

use anyhow::Result;
use glam::{UVec2, Vec3, Vec4};
use rayon::prelude::*;

use crate::geo::{Picture, srgb};
use crate::gpu::{Format, Frame, Image};

/// How shaders sample a texture.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sampling {
    /// Whether its bytes are plain numbers, and not sRGB colours.
    pub linear: bool,
    /// Whether it tiles.
    pub repeat: bool,
}

/// Uploads `picture` with its mip levels. One that exceeds the device's limit starts from a level that fits.
pub(crate) fn upload(
    frame: &mut Frame<'_>,
    name: &str,
    picture: &Picture,
    sampling: Sampling,
) -> Result<Image> {
    let mut level = std::borrow::Cow::Borrowed(picture);
    while level.width().max(level.height()) > frame.gpu().info().limits.image_side {
        level = std::borrow::Cow::Owned(halved(&level, sampling));
    }
    let format = if sampling.linear { Format::Unorm } else { Format::Srgb };
    let image = Image::texture(frame.gpu(), name, level.dimensions().into(), format, sampling.repeat)?;
    upload_levels(frame, image, &level, sampling)
}

/// [`upload`] for a small `picture` of linear values that every device must filter alike.
pub(crate) fn upload_isotropic(frame: &mut Frame<'_>, name: &str, picture: &Picture) -> Result<Image> {
    let image = Image::isotropic_texture(frame.gpu(), name, picture.dimensions().into(), Format::Unorm)?;
    upload_levels(frame, image, picture, Sampling { linear: true, repeat: false })
}

fn upload_levels(
    frame: &mut Frame<'_>,
    image: Image,
    picture: &Picture,
    sampling: Sampling,
) -> Result<Image> {
    let mut level = std::borrow::Cow::Borrowed(picture);
    for index in 0..image.levels() {
        frame.upload_image(&image, index, level.as_raw())?;
        level = std::borrow::Cow::Owned(halved(&level, sampling));
    }
    Ok(image)
}

/// Uploads the mip levels of a `picture` of linear values side by side, along the top of an image with one level.
pub(crate) fn upload_strip(frame: &mut Frame<'_>, name: &str, picture: &Picture) -> Result<Image> {
    let (mut strip, mut left) = (Picture::new(2 * picture.width(), picture.height()), 0);
    let next = |level: &Picture| {
        (level.width() > 1).then(|| halved(level, Sampling { linear: true, repeat: false }))
    };
    for level in std::iter::successors(Some(picture.clone()), next) {
        image::imageops::replace(&mut strip, &level, left, 0);
        left += i64::from(level.width());
    }
    let image = Image::new(frame.gpu(), name, strip.dimensions().into(), Format::Unorm)?;
    frame.upload_image(&image, 0, strip.as_raw())?;
    Ok(image)
}

/// A picture of one opaque white texel, for a binding that has nothing to show.
pub(crate) fn blank(frame: &mut Frame<'_>) -> Result<Image> {
    upload(frame, "blank", &Picture::from_pixel(1, 1, [255; 4].into()), Sampling::default())
}

/// The size of the next mip level.
pub(super) fn half(size: UVec2) -> UVec2 {
    (size / 2).max(UVec2::ONE)
}

/// The next mip level of `texels`, which are of `size`. Each texel is the mean of those that it covers, between `decode`
/// and `encode`, which convert a row.
pub(super) fn next_level<T: bytemuck::Pod + Send + Sync>(
    texels: &[T],
    size: UVec2,
    decode: impl Fn(&[T], &mut [Vec4]) + Sync,
    encode: impl Fn(&[Vec4], &mut [T]) + Sync,
) -> Vec<T> {
    let (from, to) = (size.as_usizevec2(), half(size).as_usizevec2());
    let under =
        |axis: usize, at: usize| at * from[axis] / to[axis]..((at + 1) * from[axis]).div_ceil(to[axis]);
    let (columns, mut next) =
        (Vec::from_iter((0..to.x).map(|x| under(0, x))), bytemuck::zeroed_vec(to.x * to.y));
    let scratch = || (vec![Vec4::ZERO; from.x], vec![Vec4::ZERO; to.x]);
    let rows = next.par_chunks_mut(to.x).enumerate().with_min_len(4096 / to.x + 1);
    rows.for_each_init(scratch, |(row, means), (y, out)| {
        means.fill(Vec4::ZERO);
        for y in under(1, y) {
            decode(&texels[y * from.x..][..from.x], row);
            means
                .iter_mut()
                .zip(&columns)
                .for_each(|(sum, columns)| *sum += row[columns.clone()].iter().sum::<Vec4>());
        }
        let rows = under(1, y).len();
        means.iter_mut().zip(&columns).for_each(|(sum, columns)| *sum /= (rows * columns.len()) as f32);
        encode(means, out);
    });
    next
}

/// The next mip level, averaged in linear light.
fn halved(picture: &Picture, sampling: Sampling) -> Picture {
    let size = UVec2::from(picture.dimensions());
    let linear: [f32; 256] =
        std::array::from_fn(
            |byte| if sampling.linear { byte as f32 } else { srgb::decode(byte as f32 / 255.0) },
        );
    let decode = |texels: &[[u8; 4]], values: &mut [Vec4]| {
        for (value, &[red, green, blue, alpha]) in values.iter_mut().zip(texels) {
            *value = Vec3::from([red, green, blue].map(|byte| linear[byte as usize])).extend(alpha.into());
        }
    };
    let encode = |values: &[Vec4], texels: &mut [[u8; 4]]| {
        for (texel, value) in texels.iter_mut().zip(values) {
            let color =
                value.truncate().map(|part| if sampling.linear { part } else { 255.0 * srgb::encode(part) });
            *texel = color.extend(value.w).to_array().map(|part| (part + 0.5) as u8);
        }
    };
    let texels = next_level(picture.as_chunks().0, size, decode, encode).into_flattened();
    Picture::from_raw(half(size).x, half(size).y, texels).expect("the level has that size")
}
