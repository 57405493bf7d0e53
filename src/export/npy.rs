//! Rasters as NumPy arrays, north up.

use std::io::Write;

use anyhow::Result;

use crate::geo::{Quantity, Raster};

/// 32-bit floats in rows, with NaN for voids.
pub(super) fn write(raster: &Raster, file: &mut dyn Write) -> Result<()> {
    // NumPy allows no other keys, but it reads the header as Python, which has comments.
    let comment = if raster.quantity == Quantity::WaterMask {
        format!(" # {}", Quantity::WATER_MASK_TAG)
    } else {
        String::new()
    };
    let header = format!(
        "{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}), }}{comment}",
        raster.size.y, raster.size.x
    );
    // With the ten bytes before it and its line end, the header fills a multiple of 64 bytes.
    let length = (header.len() + 11).next_multiple_of(64) - 10;
    file.write_all(b"\x93NUMPY\x01\x00")?;
    file.write_all(&(length as u16).to_le_bytes())?;
    writeln!(file, "{header:<0$}", length - 1)?;
    raster.values.iter().try_for_each(|value| Ok(file.write_all(&value.to_le_bytes())?))
}
