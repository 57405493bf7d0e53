//! Rasters, north up, pictures of numbers and a device's resources as NumPy arrays.

use std::io::Write;

use anyhow::Result;

use crate::geo::{FloatImage, Quantity, Raster};
use crate::gpu::{Dumped, Element};

/// 32-bit floats in rows, with NaN for voids.
pub(crate) fn write(raster: &Raster, file: &mut dyn Write) -> Result<()> {
    // NumPy allows no other keys, but it reads the header as Python, which has comments.
    let comment = if raster.quantity == Quantity::WaterMask {
        format!(" # {}", Quantity::WATER_MASK_TAG)
    } else {
        String::new()
    };
    let shape = [raster.size.y as usize, raster.size.x as usize];
    array(&Element::Number("f4"), &shape, &comment, bytemuck::cast_slice(&raster.values), file)
}

/// 32-bit floats by row, column and channel.
pub(crate) fn image(image: &FloatImage, file: &mut dyn Write) -> Result<()> {
    let shape = [image.size.y as usize, image.size.x as usize, image.channels.len()];
    array(&Element::Number("f4"), &shape, "", bytemuck::cast_slice(&image.values), file)
}

pub(crate) fn resource(dumped: &Dumped, file: &mut dyn Write) -> Result<()> {
    array(&dumped.element, &dumped.shape, "", dumped.bytes.as_deref().unwrap_or_default(), file)
}

/// `bytes` are in the host's order, which on every system with Vulkan is little-endian.
pub(crate) fn array(
    element: &Element,
    shape: &[usize],
    comment: &str,
    bytes: &[u8],
    file: &mut dyn Write,
) -> Result<()> {
    let field = |(name, code, count): &(String, &str, usize)| match count {
        1 => format!("('{name}', '<{code}'), "),
        _ => format!("('{name}', '<{code}', ({count},)), "),
    };
    let descr = match element {
        Element::Number(code) => format!("'<{code}'"),
        Element::Record(fields) => format!("[{}]", String::from_iter(fields.iter().map(field))),
    };
    let shape = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ")
        + if shape.len() == 1 { "," } else { "" };
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}{comment}");
    // With the ten bytes before it and its line end, the header fills a multiple of 64 bytes.
    let length = (header.len() + 11).next_multiple_of(64) - 10;
    file.write_all(b"\x93NUMPY\x01\x00")?;
    file.write_all(&(length as u16).to_le_bytes())?;
    writeln!(file, "{header:<0$}", length - 1)?;
    Ok(file.write_all(bytes)?)
}
