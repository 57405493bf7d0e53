//! Rasters as NumPy arrays and GeoTIFFs, north up.

use std::io::{Cursor, Write};

use anyhow::Result;
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::geo::{Placement, Raster, Unit};

/// 32-bit floats in rows, with NaN for voids.
pub(super) fn npy(raster: &Raster, file: &mut dyn Write) -> Result<()> {
    let header = format!(
        "{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}), }}",
        raster.size.y, raster.size.x
    );
    // With the ten bytes before it and its line end, the header fills a multiple of 64 bytes.
    let length = (header.len() + 11).next_multiple_of(64) - 10;
    file.write_all(b"\x93NUMPY\x01\x00")?;
    file.write_all(&(length as u16).to_le_bytes())?;
    writeln!(file, "{header:<0$}", length - 1)?;
    raster.values.iter().try_for_each(|value| Ok(file.write_all(&value.to_le_bytes())?))
}

pub(super) fn geotiff(raster: &Raster, file: &mut dyn Write) -> Result<()> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes)?;
    let mut image = encoder.new_image::<colortype::Gray32Float>(raster.size.x, raster.size.y)?;
    let (tags, Placement { corner, across, down, unit, epsg, scaled, .. }) =
        (image.encoder(), raster.placement);
    tags.write_tag(Tag::GdalNodata, "nan")?;
    if scaled && across.y == 0.0 && down.x == 0.0 {
        tags.write_tag(Tag::ModelPixelScaleTag, &[across.x, -down.y, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..])?;
    } else if scaled {
        let matrix = [
            [across.x, down.x, 0.0, corner.x],
            [across.y, down.y, 0.0, corner.y],
            [0.0; 4],
            [0.0, 0.0, 0.0, 1.0],
        ];
        tags.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
    }
    // The model's type, pixel-is-area, and the system or else the unit.
    let keys = match (unit, epsg) {
        (Unit::None, _) => None,
        (Unit::Degree, code) => Some([[1024, 2], [1025, 1], [2048, code.unwrap_or(4326)]]),
        (_, Some(code)) => Some([[1024, 1], [1025, 1], [3072, code]]),
        (unit, None) => Some([[1024, 1], [1025, 1], [3076, if unit == Unit::Foot { 9002 } else { 9001 }]]),
    };
    if let Some(keys) = keys {
        let directory: Vec<u16> =
            [1, 1, 0, 3].into_iter().chain(keys.iter().flat_map(|&[id, value]| [id, 0, 1, value])).collect();
        tags.write_tag(Tag::GeoKeyDirectoryTag, &directory[..])?;
    }
    image.write_data(&raster.values)?;
    Ok(file.write_all(bytes.get_ref())?)
}
