//! SRTM's `.hgt`: one degree square of big-endian 16-bit metres, with its position in its name.

use std::path::Path;

use anyhow::{Context, Result};
use glam::{DVec2, UVec2};

use crate::geo::{Placement, Raster, Unit};

/// The sizes of tiles at three arc seconds, at one, and at one with two between columns, as used north of 50°.
const SIZES: [UVec2; 3] = [UVec2::splat(1201), UVec2::splat(3601), UVec2::new(1801, 3601)];

fn size(length: u64) -> Option<UVec2> {
    SIZES.into_iter().find(|size| 2 * u64::from(size.element_product()) == length)
}

/// The format has no header, so it is recognised by its extension or its length.
pub(super) fn has_tile_length(length: u64) -> bool {
    size(length).is_some()
}

pub(super) fn decode(bytes: &[u8], path: &Path) -> Result<Raster> {
    let size = size(bytes.len() as u64).with_context(|| {
        format!(
            "it has {} bytes, and an SRTM tile has 1201² or 3601² samples of two; is it cut short?",
            bytes.len()
        )
    })?;
    let heights = bytes.as_chunks().0.iter().map(|&pair| i16::from_be_bytes(pair));
    let values = heights.map(|height| if height == i16::MIN { f32::NAN } else { height.into() }).collect();
    let Some(south_west) = corner(&path.file_name().unwrap_or_default().to_string_lossy()) else {
        let note =
            "its name gives no position, as N44W072.hgt does, so it is drawn as if it lay on the equator";
        let placement = Placement::local(size.y, Some(111_195.0 / f64::from(size.y - 1)));
        return Ok(Raster { notes: vec![note.to_owned()], ..Raster::new(size, values, placement) });
    };
    let half = 0.5 / (size - 1).as_dvec2();
    let placement = Placement {
        unit: Unit::Degree,
        epsg: Some(4326),
        ..Placement::over(south_west - half, south_west + 1.0 + half, size)
    };
    Ok(Raster::new(size, values, placement))
}

/// The longitude and latitude in a name with a part such as `N44W072`.
fn corner(name: &str) -> Option<DVec2> {
    let degrees = |text: &[u8], signs: [u8; 2], most: u8| {
        let sign = [1.0, -1.0][signs.iter().position(|sign| sign.eq_ignore_ascii_case(&text[0]))?];
        Some(
            sign * f64::from(
                str::from_utf8(&text[1..]).ok()?.parse::<u8>().ok().filter(|&degrees| degrees <= most)?,
            ),
        )
    };
    name.as_bytes().windows(7).find_map(|part| {
        Some(DVec2::new(degrees(&part[3..], *b"EW", 180)?, degrees(&part[..3], *b"NS", 90)?))
    })
}
