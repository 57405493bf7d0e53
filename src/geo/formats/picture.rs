//! Reads any file that can serve as a picture.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::height_png::Encoding;
use super::{detect, geotiff, sidecar};
use crate::geo::picture::decode_image;
use crate::geo::{Data, Overlay, Picture, Raster};

/// Decodes a PNG, a JPEG, a TIFF, or any grid as shades of grey, with its position. `path` names it in errors.
pub(crate) fn decode_picture(bytes: &[u8], path: &Path) -> Result<Overlay> {
    let decode = || {
        let mut notes = Vec::new();
        if geotiff::is_tiff(bytes) {
            if let Some(overlay) = geotiff::colours(bytes, path)? {
                return Ok(overlay);
            }
        } else if image::guess_format(bytes).is_ok_and(|format| format.reading_enabled()) {
            let picture = decode_image(bytes)?.into_rgba8();
            return Ok(Overlay { picture, placement: sidecar::world_file(path, &mut notes)?, notes });
        }
        match detect::decode(bytes, path, Encoding::Grey).context("it is not a PNG or JPEG picture")? {
            Data::Raster(grid) => Ok(to_greyscale(grid)),
            _ => bail!("it is not a picture or a grid"),
        }
    };
    decode().with_context(|| format!("cannot read {}", path.display()))
}

/// Bytes stay as they are; other values run from black for the lowest to white for the highest. Voids are transparent.
fn to_greyscale(grid: Raster) -> Overlay {
    let is_bytes = |max: f32| {
        max > 1.0 && grid.values.iter().all(|value| value.is_nan() || f32::from(*value as u8) == *value)
    };
    let (low, high) = match grid.summary() {
        Some(summary) if is_bytes(summary.max) => (0.0, 255.0),
        Some(summary) if summary.min < 0.0 || summary.max > 1.0 => (summary.min, summary.max),
        _ => (0.0, 1.0),
    };
    let picture = Picture::from_fn(grid.size.x, grid.size.y, |x, y| {
        let grey = (255.0 * (grid.at(x, y) - low) / (high - low)).round() as u8;
        if grid.at(x, y).is_nan() { [255, 255, 255, 0] } else { [grey, grey, grey, 255] }.into()
    });
    Overlay { picture, placement: grid.placement.scaled.then_some(grid.placement), notes: grid.notes }
}
