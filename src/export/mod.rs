//! Pictures, rasters, lines and meshes out. Every file is written whole or not at all, in the format that its extension names.

mod lines;
mod obj;
mod raster;

use std::path::Path;

use anyhow::{Result, bail};
use image::buffer::ConvertBuffer;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};

use crate::files;
use crate::geo::Picture;
use crate::scene::BadSetting;
use crate::technique::Product;

pub(crate) const PICTURE_FORMATS: &[&str] = &["png"];

/// Writes a picture as `.png`.
pub fn picture(picture: &Picture, path: &Path) -> Result<()> {
    format(path, PICTURE_FORMATS)?;
    files::write(path, png(picture)?)
}

/// Writes a product: a mesh as `.obj`, a raster as `.npy` or `.tif`, lines as `.geojson` or `.svg`.
pub fn product(product: &Product, path: &Path) -> Result<()> {
    match product {
        Product::Mesh(mesh) => {
            format(path, &["obj"])?;
            files::write_with(path, |file| obj::write(mesh, file))
        }
        Product::Lines(found) => {
            let write = if format(path, &["geojson", "svg"])? == "svg" { lines::svg } else { lines::geojson };
            files::write_with(path, |file| write(found, file))
        }
        Product::Raster(values) => {
            let write =
                if format(path, &["npy", "tif", "tiff"])? == "npy" { raster::npy } else { raster::geotiff };
            files::write_with(path, |file| write(values, file))
        }
    }
}

/// An opaque picture as the bytes of a PNG file.
pub(crate) fn png(picture: &Picture) -> Result<Vec<u8>> {
    let (mut bytes, opaque): (_, image::RgbImage) = (Vec::new(), picture.convert());
    opaque.write_with_encoder(PngEncoder::new_with_quality(
        &mut bytes,
        CompressionType::Default,
        FilterType::Adaptive,
    ))?;
    Ok(bytes)
}

/// The extension of `path`, which must be one of `known`.
pub(crate) fn format(path: &Path, known: &[&str]) -> Result<String> {
    let extension = files::extension(path);
    if !known.contains(&extension.as_str()) {
        bail!(BadSetting(format!(
            "cannot write {}: the name must end in .{}",
            path.display(),
            known.join(" or .")
        )));
    }
    Ok(extension)
}
