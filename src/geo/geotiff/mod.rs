//! GeoTIFF: heights, position, units, nodata, and GDAL's scale and offset.

mod pixels;

use std::io::Cursor;

use anyhow::{Context, Result, ensure};
use glam::{DVec2, UVec2};
use tiff::tags::Tag;

use self::pixels::Pixels;
use super::{Placement, Raster, Unit, check_cells, project};

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const GDAL_METADATA: u16 = 42112;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CRS: u16 = 2048;
const PROJECTED_CRS: u16 = 3072;
const LINEAR_UNITS: u16 = 3076;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNITS: u16 = 4099;

pub(super) fn decode(bytes: &[u8]) -> Result<Raster> {
    let mut decoder =
        Decoder::new(Cursor::new(bytes)).context("its TIFF header is damaged or unsupported")?;
    let (width, height) = decoder.dimensions()?;
    check_cells(width, height)?;
    let pixels = Pixels::new(&mut decoder, UVec2::new(width, height))?;

    let metadata = text(&mut decoder, Tag::from_u16_exhaustive(GDAL_METADATA))?.unwrap_or_default();
    let number = |role, default| match band_item(&metadata, role) {
        Some(value) => value.parse::<f64>().with_context(|| format!("its {role} `{value}` is not a number")),
        None => Ok(default),
    };
    let (scale, offset) = (number("scale", 1.0)?, number("offset", 0.0)?);
    let nodata = match text(&mut decoder, Tag::GdalNodata)?.as_deref().map(str::trim) {
        None | Some("") => None,
        Some(value) => Some(
            value.parse::<f64>().with_context(|| format!("its nodata value `{value}` is not a number"))?,
        ),
    };
    let placement = placement(&mut decoder, height, band_item(&metadata, "unittype"))?;

    let convert = |stored: f64| {
        let value = (stored * scale + offset) as f32;
        let void = nodata.is_some_and(|nodata| {
            if pixels.is_single_precision() { is_nodata(stored as f32, nodata) } else { stored == nodata }
        });
        if void || !value.is_finite() { f32::NAN } else { value }
    };
    // GDAL fills what a sparse file leaves out with nodata if there is any, and else with zero.
    let values = pixels.read(bytes, if nodata.is_none() { convert(0.0) } else { f32::NAN }, convert)?;
    let mut raster = Raster { size: UVec2::new(width, height), values, placement, notes: Vec::new() };
    raster.turn_north_up();
    Ok(raster)
}

/// The tag is decimal text, so it is compared as a 32-bit float. The extreme floats are often written with
/// too few digits to round back to themselves.
fn is_nodata(cell: f32, nodata: f64) -> bool {
    cell == nodata as f32 || cell.abs() > 1e38 && (f64::from(cell) / nodata - 1.0).abs() < 1e-5
}

fn text(decoder: &mut Decoder<'_>, tag: Tag) -> Result<Option<String>> {
    Ok(decoder.find_tag(tag)?.map(|value| value.into_string()).transpose()?)
}

fn numbers(decoder: &mut Decoder<'_>, tag: Tag) -> Result<Vec<f64>> {
    Ok(decoder.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose()?.unwrap_or_default())
}

/// The text of `<Item … role="ROLE">text</Item>` in GDAL's metadata.
fn band_item<'a>(metadata: &'a str, role: &str) -> Option<&'a str> {
    let (_, rest) = metadata.split_once(&format!("role=\"{role}\""))?;
    Some(rest.split_once('>')?.1.split_once('<')?.0.trim())
}

fn placement(decoder: &mut Decoder<'_>, rows: u32, band_unit: Option<&str>) -> Result<Placement> {
    let directory: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    // After the header, each key is its id, the tag that holds it (0 for here), a count and a value.
    let key =
        |id| directory.chunks_exact(4).skip(1).find(|key| key[0] == id && key[1] == 0).map(|key| key[3]);
    let matrix = numbers(decoder, Tag::ModelTransformationTag)?;
    let (scale, tie) = (numbers(decoder, Tag::ModelPixelScaleTag)?, numbers(decoder, Tag::ModelTiepointTag)?);

    let mut placement = Placement::local(rows, None);
    (placement.corner, placement.across, placement.down) = match (&matrix[..], &scale[..], &tie[..]) {
        (_, &[x, y, ..], &[column, row, _, east, north, ..]) => {
            (DVec2::new(east - column * x, north + row * y), DVec2::new(x, 0.0), DVec2::new(0.0, -y))
        }
        (&[a, b, _, east, c, d, _, north, ..], ..) => {
            (DVec2::new(east, north), DVec2::new(a, c), DVec2::new(b, d))
        }
        _ => return Ok(placement),
    };
    let area = placement.across.perp_dot(placement.down);
    ensure!(
        area.is_normal() && placement.corner.is_finite(),
        "its cell size or position is zero or not a number"
    );
    placement.scaled = true;
    if key(RASTER_TYPE) == Some(2) {
        // Pixel-is-point: the position given is the first cell's centre.
        placement.corner -= (placement.across + placement.down) / 2.0;
    }
    // 32767 stands for a system that is spelled out in other keys.
    placement.epsg = key(if key(MODEL_TYPE) == Some(2) { GEOGRAPHIC_CRS } else { PROJECTED_CRS })
        .filter(|&code| code < 32767);
    let feet = |unit| matches!(unit, Some(9002 | 9003));
    placement.unit = match key(MODEL_TYPE) {
        Some(2) => Unit::Degree,
        _ if feet(key(LINEAR_UNITS)) => Unit::Foot,
        _ if key(LINEAR_UNITS).is_none() && placement.epsg.map(project::unit_of) == Some(Unit::Foot) => {
            Unit::Foot
        }
        Some(1) => Unit::Metre,
        _ => Unit::None,
    };
    let named_feet = band_unit
        .map(str::to_lowercase)
        .is_some_and(|unit| unit == "ft" || unit.contains("foot") || unit.contains("feet"));
    // NGVD29 and NAVD88 heights in feet.
    if named_feet || feet(key(VERTICAL_UNITS)) || matches!(key(VERTICAL_CRS), Some(5702 | 6360 | 8228)) {
        placement.height_unit = Unit::Foot;
    }
    Ok(placement)
}
