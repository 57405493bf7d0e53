//! GeoTIFF: heights or colours, position, units, nodata, and GDAL's scale and offset.

mod codecs;
mod pixels;

use std::io::Cursor;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use glam::{DVec2, UVec2};
use tiff::tags::Tag;

use self::pixels::{Decoder, Pixels};
use super::samples::{Kind, height, is_nodata};
use super::sidecar;
use crate::geo::{Overlay, Picture, Placement, Raster, Unit, check_cells};

const GDAL_METADATA: u16 = 42112;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CRS: u16 = 2048;
const PROJECTED_CRS: u16 = 3072;
const PROJECTION: u16 = 3074;
const LINEAR_UNITS: u16 = 3076;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNITS: u16 = 4099;

const PALETTE: u16 = 3;
/// The JPEG decoder converts this colour space to RGB.
const Y_CB_CR: u16 = 6;
/// The most images of a file that are searched for an overview.
const MAX_IMAGES: usize = 64;

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

/// A file's first image or, if that has too many cells, its largest overview that is within the limit.
struct TiffImage<'a> {
    decoder: Decoder<'a>,
    size: UVec2,
    placement: Placement,
    metadata: String,
    nodata: Option<f64>,
    notes: Vec<String>,
}

impl<'a> TiffImage<'a> {
    fn new(bytes: &'a [u8], path: &Path) -> Result<Self> {
        let mut decoder =
            Decoder::new(Cursor::new(bytes)).context("its TIFF header is damaged or unsupported")?;
        let (full, mut notes) = (UVec2::from(decoder.dimensions()?), Vec::new());
        let metadata = text(&mut decoder, Tag::from_u16_exhaustive(GDAL_METADATA))?.unwrap_or_default();
        let nodata = match text(&mut decoder, Tag::GdalNodata)?.as_deref().map(str::trim) {
            None | Some("") => None,
            Some(value) => Some(
                value
                    .parse::<f64>()
                    .with_context(|| format!("its nodata value `{value}` is not a number"))?,
            ),
        };
        let placement = match placement(&mut decoder, band_item(&metadata, "unittype"))? {
            Some(own) => Some(own),
            None => sidecar::world_file(path, &mut notes)?,
        };
        let mut size = full;
        if let Err(error) = check_cells(full.x, full.y) {
            size = seek_overview(&mut decoder)
                .ok_or(error)
                .context("it has no overview that is small enough; `gdaladdo` adds them")?;
            notes.push(format!(
                "its {} x {} cells are too many, so its overview of {} x {} is read",
                full.x, full.y, size.x, size.y
            ));
        }
        let placement =
            placement.map_or(Placement::local(size.y, None), |placement| placement.refined(full, size));
        Ok(Self { decoder, size, placement, metadata, nodata, notes })
    }
}

/// Overviews follow the image, from the largest to the smallest, and may alternate with masks.
fn seek_overview(decoder: &mut Decoder<'_>) -> Option<UVec2> {
    for _ in 0..MAX_IMAGES {
        decoder.more_images().then(|| decoder.next_image())?.ok()?;
        let size = UVec2::from(decoder.dimensions().ok()?);
        if decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType).ok()? == Some(1)
            && check_cells(size.x, size.y).is_ok()
        {
            return Some(size);
        }
    }
    None
}

pub(super) fn decode(bytes: &[u8], path: &Path) -> Result<Raster> {
    let TiffImage { mut decoder, size, placement, metadata, nodata, notes } = TiffImage::new(bytes, path)?;
    let pixels = Pixels::new(&mut decoder, size)?;
    let has_alpha = pixels.bands == 2
        && matches!(decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.as_deref(), Some([1 | 2]));
    ensure!(pixels.bands == 1 || has_alpha, "it has {} bands, not one band of heights", pixels.bands);
    let number = |role, default| match band_item(&metadata, role) {
        Some(value) => value.parse::<f64>().with_context(|| format!("its {role} `{value}` is not a number")),
        None => Ok(default),
    };
    let (scale, offset) = (number("scale", 1.0)?, number("offset", 0.0)?);
    let is_single = pixels.sample.kind == Kind::Float && pixels.sample.bytes <= 4;
    let convert = |stored: f64| {
        let void =
            nodata.is_some_and(
                |nodata| if is_single { is_nodata(stored as f32, nodata) } else { stored == nodata },
            );
        if void { f32::NAN } else { height(stored * scale + offset) }
    };
    // GDAL fills what a sparse file leaves out with nodata if there is any, and else with zero.
    let mut values =
        pixels.read(bytes, 0, if nodata.is_none() { convert(0.0) } else { f32::NAN }, convert)?;
    if has_alpha {
        let clear = pixels.read(bytes, 1, true, |alpha| alpha == 0.0)?;
        values.iter_mut().zip(clear).filter(|(_, clear)| *clear).for_each(|(value, _)| *value = f32::NAN);
    }
    let mut raster = Raster { size, values, placement, notes };
    raster.turn_north_up();
    Ok(raster)
}

/// The file as a picture; `None` if it has one band and no palette.
pub(super) fn colours(bytes: &[u8], path: &Path) -> Result<Option<Overlay>> {
    let TiffImage { mut decoder, size, placement, nodata, notes, .. } = TiffImage::new(bytes, path)?;
    let overlay =
        |picture| Ok(Some(Overlay { picture, placement: placement.scaled.then_some(placement), notes }));
    let (pixels, mut picture) = (Pixels::new(&mut decoder, size)?, Picture::new(size.x, size.y));
    match decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)? {
        Some(PALETTE) => {
            let palette = decoder.get_tag_u16_vec(Tag::ColorMap)?;
            let count = palette.len() / 3;
            let look_up = |index: f64| match index as usize {
                at if at < count && nodata != Some(index) => [0, 1, 2, 3]
                    .map(|channel| palette.get(channel * count + at).map_or(255, |value| (value >> 8) as u8)),
                _ => [255, 255, 255, 0],
            };
            picture.copy_from_slice(pixels.read(bytes, 0, [255, 255, 255, 0], look_up)?.as_flattened());
        }
        _ if pixels.bands < 3 => return Ok(None),
        kind if (kind < Some(PALETTE) || kind == Some(Y_CB_CR) && pixels.compression == codecs::JPEG)
            && pixels.sample.kind == Kind::Unsigned
            && pixels.sample.bytes <= 2 =>
        {
            let has_alpha = pixels.bands > 3
                && matches!(
                    decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.as_deref(),
                    Some([1 | 2, ..])
                );
            picture.fill(255);
            for band in 0..3 + usize::from(has_alpha) {
                let values = pixels
                    .read(bytes, band, 0, |value| (value as u16 >> (8 * pixels.sample.bytes - 8)) as u8)?;
                picture.pixels_mut().zip(values).for_each(|(pixel, value)| pixel[band] = value);
            }
            let is_void = |pixel: &&mut image::Rgba<u8>| {
                pixel[3] == 0 || pixel.0[..3].iter().all(|&value| nodata == Some(value.into()))
            };
            picture.pixels_mut().filter(is_void).for_each(|pixel| pixel.0 = [255, 255, 255, 0]);
        }
        _ => bail!("its colours are not red, green and blue of 8 or 16 bits"),
    }
    overlay(picture)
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

fn placement(decoder: &mut Decoder<'_>, band_unit: Option<&str>) -> Result<Option<Placement>> {
    let directory: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    // After the header, each key is its id, the tag that holds it (0 for here), a count and a value.
    let key =
        |id| directory.chunks_exact(4).skip(1).find(|key| key[0] == id && key[1] == 0).map(|key| key[3]);
    let matrix = numbers(decoder, Tag::ModelTransformationTag)?;
    let (scale, tie) = (numbers(decoder, Tag::ModelPixelScaleTag)?, numbers(decoder, Tag::ModelTiepointTag)?);

    let (corner, across, down) = match (&matrix[..], &scale[..], &tie[..]) {
        (_, &[x, y, ..], &[column, row, _, east, north, ..]) => {
            (DVec2::new(east - column * x, north + row * y), DVec2::new(x, 0.0), DVec2::new(0.0, -y))
        }
        (&[a, b, _, east, c, d, _, north, ..], ..) => {
            (DVec2::new(east, north), DVec2::new(a, c), DVec2::new(b, d))
        }
        _ => return Ok(None),
    };
    let mut placement = Placement::new(corner, across, down)?;
    if key(RASTER_TYPE) == Some(2) {
        // Pixel-is-point: the position given is the first cell's centre.
        placement.corner -= (placement.across + placement.down) / 2.0;
    }
    // 32767 marks a user-defined system, which other keys describe.
    placement.epsg = key(if key(MODEL_TYPE) == Some(2) { GEOGRAPHIC_CRS } else { PROJECTED_CRS })
        .filter(|&code| code < 32767);
    // A user-defined system is most often a northern UTM zone, whose projection has the code 16000 + zone.
    let zones = [(4326, 32600, 60), (4269, 26900, 22), (4267, 26700, 22)]
        .into_iter()
        .find(|datum| key(GEOGRAPHIC_CRS) == Some(datum.0));
    if let (None, Some((_, first, count)), Some(code), None | Some(9001)) =
        (placement.epsg, zones, key(PROJECTION), key(LINEAR_UNITS))
    {
        placement.epsg =
            code.checked_sub(16000).filter(|zone| (1..=count).contains(zone)).map(|zone| first + zone);
    }
    let feet = |unit| matches!(unit, Some(9002 | 9003));
    placement.unit = match key(MODEL_TYPE) {
        Some(2) => Unit::Degree,
        _ if feet(key(LINEAR_UNITS)) => Unit::Foot,
        _ if key(LINEAR_UNITS).is_none()
            && placement.epsg.and_then(super::wkt::of_code).map(|system| system.crs.unit)
                == Some(Unit::Foot) =>
        {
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
    Ok(Some(placement))
}
