//! GeoTIFF: its bands, overviews and masks, its position, and GDAL's metadata.

mod codecs;
mod keys;
mod pixels;

use anyhow::{Context, Result};
use glam::DVec2;
use tiff::tags::Tag;

use self::keys::Keys;
use self::pixels::{Decoder, Pixels};
use super::dataset::{Band, Dataset, Decoding, Header, LARGE, Role, Samples};
use super::samples::Kind;
use super::sidecar;
use crate::geo::gdal::{self, hand_over};
use crate::geo::input::Input;
use crate::geo::window::Rect;
use crate::geo::{Placement, Quantity};

const GDAL_METADATA: u16 = 42112;
const RPC_COEFFICIENTS: u16 = 50844;

const WHITE_IS_ZERO: u16 = 0;
const BLACK_IS_ZERO: u16 = 1;
const RGB: u16 = 2;
const PALETTE: u16 = 3;
/// The JPEG decoder converts this colour space to RGB.
const Y_CB_CR: u16 = 6;

/// The bits of an image's subfile type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
/// The most images of a file that are looked at.
const MAX_IMAGES: usize = 64;

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

struct Images<'a> {
    input: &'a Input,
    /// The image, and then its overviews.
    levels: Vec<Pixels>,
    masks: Vec<Pixels>,
}

impl Samples for Images<'_> {
    fn read(&self, level: usize, block: Rect, band: usize, decoding: &Decoding) -> Result<Vec<f32>> {
        let image = &self.levels[level];
        let mut values = image.read(self.input, block, band, decoding)?;
        match self.masks.iter().find(|mask| mask.size == image.size) {
            Some(mask) => {
                let cells = values.iter_mut().zip(mask.read(
                    self.input,
                    block,
                    band.min(mask.bands - 1),
                    &Decoding::RAW,
                )?);
                cells.filter(|(_, valid)| *valid == 0.0).for_each(|(value, _)| *value = f32::NAN);
            }
            None if !self.masks.is_empty() => hand_over!("its mask has another size than its image"),
            None => {}
        }
        Ok(values)
    }
}

pub(super) fn open(input: &Input) -> Result<Dataset<'_>> {
    let Ok(mut decoder) = Decoder::new(input.stream()?) else {
        hand_over!("its TIFF header is damaged or unusual")
    };
    let image = Pixels::new(&mut decoder)?;
    let keys = Keys {
        directory: decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default(),
        doubles: numbers(&mut decoder, Tag::GeoDoubleParamsTag)?,
        citations: text(&mut decoder, Tag::GeoAsciiParamsTag).ok().flatten().unwrap_or_default(),
    };
    let mut header = Header {
        placement: placement(&mut decoder, &keys)?,
        system: keys.system()?,
        bands: bands(&mut decoder, &image)?,
        ..Header::default()
    };
    if let Some(xml) = text(&mut decoder, Tag::from_u16_exhaustive(GDAL_METADATA))? {
        add_metadata(&xml, &mut header)?;
    }
    // Beside a vertical system, even a z scale of 1 is the band's own, which an .aux.xml then contradicts.
    if keys.has_vertical() && numbers(&mut decoder, Tag::ModelPixelScaleTag)?.get(2) == Some(&1.0) {
        header.bands[0].scale.get_or_insert(1.0);
        header.bands[0].offset.get_or_insert(0.0);
    }
    if image.compression == codecs::LERC && header.bands.iter().any(|band| band.role == Role::Alpha) {
        hand_over!("its alpha band is compressed by LERC");
    }
    let mut images = Images { input, levels: vec![image], masks: Vec::new() };
    for _ in 0..MAX_IMAGES {
        if !decoder.more_images() {
            break;
        }
        if decoder.next_image().is_err() {
            hand_over!("one of its further images is damaged or unusual");
        }
        match decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.unwrap_or(0) {
            kind if kind & MASK != 0 => images.masks.push(Pixels::new(&mut decoder)?),
            // An overview that we cannot read is only a thumbnail to us.
            kind if kind & OVERVIEW != 0 => images.levels.extend(
                Pixels::new(&mut decoder).ok().filter(|overview| overview.bands == header.bands.len()),
            ),
            _ => {
                header.notes.push("it has several pages, of which the first is read".to_owned());
                break;
            }
        }
    }
    header.levels = images.levels.iter().map(|level| level.size).collect();
    let is_large = header.levels[0].as_u64vec2().element_product() > LARGE;
    if is_large
        && header.levels.len() == 1
        && sidecar::suffixed_file(&input.path, "ovr").is_some()
        && gdal::is_available()
    {
        hand_over!("its overviews are in an .ovr file");
    }
    Ok(Dataset { header, samples: Box::new(images) })
}

fn bands(decoder: &mut Decoder<'_>, image: &Pixels) -> Result<Vec<Band>> {
    let nodata = match text(decoder, Tag::GdalNodata)?.as_deref().map(str::trim) {
        None | Some("") => None,
        Some(value) => Some(
            value.parse::<f64>().with_context(|| format!("its nodata value `{value}` is not a number"))?,
        ),
    };
    let full_scale = (image.sample.kind == Kind::Unsigned).then(|| 2f64.powi(image.bits as i32) - 1.0);
    let is_single = image.sample.kind == Kind::Float && image.sample.bytes <= 4;
    let mut bands = vec![Band { nodata, full_scale, is_single, ..Band::default() }; image.bands];
    match decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)?.unwrap_or(BLACK_IS_ZERO) {
        WHITE_IS_ZERO if let Some(full @ ..=255.0) = full_scale => {
            let grey = |value: u8| (255.0 - 255.0 * f64::from(value) / full) as u8;
            bands[0].palette = (0..=full as u8).map(grey).map(|grey| [grey, grey, grey, 255]).collect();
        }
        WHITE_IS_ZERO | BLACK_IS_ZERO => {}
        RGB => bands[0].role = Role::Red,
        Y_CB_CR if image.compression == codecs::JPEG => bands[0].role = Role::Red,
        PALETTE => {
            let channels = decoder.get_tag_u16_vec(Tag::ColorMap)?;
            let count = channels.len() / 3;
            let byte = |channel: usize, index: usize| (channels[channel * count + index] >> 8) as u8;
            bands[0].palette =
                (0..count).map(|index| [byte(0, index), byte(1, index), byte(2, index), 255]).collect();
        }
        other => hand_over!("its colour space has the code {other}"),
    }
    // The extra samples are the last bands.
    let extra = decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.unwrap_or_default();
    let alphas = bands.iter_mut().rev().zip(extra.iter().rev()).filter(|(_, kind)| matches!(kind, 1 | 2));
    alphas.for_each(|(band, _)| band.role = Role::Alpha);
    Ok(bands)
}

/// GDAL's metadata has lines such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn add_metadata(xml: &str, header: &mut Header) -> Result<()> {
    let Ok(document) = roxmltree::Document::parse(xml.trim()) else {
        hand_over!("its metadata is not well-formed")
    };
    for item in document.root_element().children() {
        let value = item.text().unwrap_or("").trim();
        match item.attribute("name") {
            Some("NODATA_VALUES") => hand_over!("its voids are marked by a value in each band"),
            Some(Quantity::WATER_MASK_TAG) => header.quantity = Quantity::WaterMask,
            _ => {}
        }
        let band =
            item.attribute("sample").and_then(|index| header.bands.get_mut(index.parse::<usize>().ok()?));
        let (Some(band), Some(role)) = (band, item.attribute("role")) else { continue };
        let number = || value.parse::<f64>().with_context(|| format!("its {role} `{value}` is not a number"));
        match role {
            "scale" => band.scale = Some(number()?),
            "offset" => band.offset = Some(number()?),
            "unittype" => band.unit = Some(value.to_owned()),
            "description" => band.name = Some(value.to_owned()),
            "colorinterp" if value == "Alpha" => band.role = Role::Alpha,
            "colorinterp" if value == "Blue" => band.role = Role::Blue,
            _ => {}
        }
    }
    Ok(())
}

fn text(decoder: &mut Decoder<'_>, tag: Tag) -> Result<Option<String>> {
    Ok(decoder.find_tag(tag)?.map(|value| value.into_string()).transpose()?)
}

fn numbers(decoder: &mut Decoder<'_>, tag: Tag) -> Result<Vec<f64>> {
    Ok(decoder.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose()?.unwrap_or_default())
}

fn placement(decoder: &mut Decoder<'_>, keys: &Keys) -> Result<Option<Placement>> {
    let matrix = numbers(decoder, Tag::ModelTransformationTag)?;
    let (scale, tie) = (numbers(decoder, Tag::ModelPixelScaleTag)?, numbers(decoder, Tag::ModelTiepointTag)?);
    if let (&[_, _, z_scale, ..], &[_, _, z_from, _, _, z_to, ..]) = (&scale[..], &tie[..])
        && keys.has_vertical()
        && !([0.0, 1.0].contains(&z_scale) && z_from == 0.0 && z_to == 0.0)
    {
        hand_over!("the scale of its heights is part of its georeferencing");
    }
    let (corner, across, down) = match (&matrix[..], &scale[..], &tie[..]) {
        // Writers get the sign of y wrong more often than they mean it, so GDAL ignores it.
        (_, &[x, y, ..], &[column, row, _, east, north, ..]) => {
            let (across, down) = (DVec2::new(x, 0.0), DVec2::new(0.0, -y.abs()));
            (DVec2::new(east, north) - column * across - row * down, across, down)
        }
        (&[a, b, _, east, c, d, _, north, ..], ..) => {
            (DVec2::new(east, north), DVec2::new(a, c), DVec2::new(b, d))
        }
        (_, _, [_, ..]) => hand_over!("its position is given by ground control points"),
        _ if decoder.find_tag(Tag::from_u16_exhaustive(RPC_COEFFICIENTS))?.is_some() => {
            hand_over!("its position is given by a sensor model")
        }
        _ => return Ok(None),
    };
    Placement::new(if keys.is_point() { corner - (across + down) / 2.0 } else { corner }, across, down)
        .map(Some)
}
