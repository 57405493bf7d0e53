//! A raster's values as a picture.

use anyhow::Result;

use super::dataset::{Dataset, Decoding, Role, Selection};
use crate::geo::request::{Need, Request};
use crate::geo::{Overlay, Picture, Quantity, Raster};

const VOID: [u8; 4] = [255, 255, 255, 0];

/// The value that is shown as white. Sensors and reflectances fill only a small part of a 16-bit range, so such
/// colours are stretched, with a note.
pub(super) fn white_point(
    values: impl Iterator<Item = f32>,
    full_scale: Option<f64>,
    notes: &mut Vec<String>,
) -> f32 {
    let full = full_scale.map_or(f32::INFINITY, |full| full as f32);
    if full <= 255.0 {
        return full;
    }
    let mut values = Vec::from_iter(values.filter(|value| *value > 0.0));
    let rank = values.len() * 99 / 100;
    match (!values.is_empty()).then(|| *values.select_nth_unstable_by(rank, f32::total_cmp).1) {
        Some(bright) if bright < 0.4 * full => {
            notes.push(format!("its colours are stretched, so that {bright} is white"));
            bright
        }
        _ => full,
    }
}

impl Dataset<'_> {
    pub fn picture(&self, selection: &Selection, request: &Request) -> Result<Overlay> {
        let (bands, size) = (&self.header.bands, selection.window.size);
        let (mut picture, mut notes) =
            (Picture::from_pixel(size.x, size.y, [255; 4].into()), self.header.notes.clone());
        if bands.len() >= 3 && bands[0].palette.is_empty() {
            let (mut white, mut is_nodata) = (None, vec![true; selection.window.cells() as usize]);
            // Green comes first, since it is the best guide to brightness.
            for band in [1, 0, 2] {
                let values = self.read(selection, band, &Decoding::RAW)?;
                let is_void = |value: f32| {
                    value.is_nan() || bands[band].nodata.is_some_and(|void| void as f32 == value)
                };
                let white = *white.get_or_insert_with(|| {
                    let sample = values.iter().copied().step_by(1 + values.len() / 100_000);
                    white_point(sample.filter(|&value| !is_void(value)), bands[0].full_scale, &mut notes)
                });
                for ((pixel, is_nodata), value) in picture.pixels_mut().zip(&mut is_nodata).zip(values) {
                    pixel[if bands[0].role == Role::Blue { 2 - band } else { band }] =
                        (255.0 * value / white + 0.5) as u8;
                    *is_nodata &= is_void(value);
                }
            }
            picture.pixels_mut().zip(is_nodata).filter(|pair| pair.1).for_each(|(pixel, _)| pixel.0 = VOID);
        } else if !bands[0].palette.is_empty() {
            let indices = self.read(selection, 0, &Decoding::with_voids(&bands[0], None))?;
            for (pixel, index) in picture.pixels_mut().zip(indices) {
                pixel.0 = *bands[0].palette.get(index as usize).filter(|_| index >= 0.0).unwrap_or(&VOID);
            }
        } else {
            return Ok(to_greyscale(self.heights(selection, request)?, request.need));
        }
        if let Some(alpha) = self.alpha_band() {
            let full = bands[alpha].full_scale.unwrap_or(255.0) as f32;
            for (pixel, alpha) in picture.pixels_mut().zip(self.read(selection, alpha, &Decoding::RAW)?) {
                pixel[3] = pixel[3].min((255.0 * alpha / full + 0.5) as u8);
                pixel.0 = if pixel[3] == 0 { VOID } else { pixel.0 };
            }
        }
        let placement = self.header.placement.map(|_| selection.window.placement);
        Ok(Overlay { picture, placement, notes, fits_terrain: false })
    }
}

/// Bytes stay as they are; other values run from black for the lowest to white for the highest. Voids are transparent.
fn to_greyscale(mut grid: Raster, need: Need) -> Overlay {
    let is_bytes = |max: f32| {
        max > 1.0 && grid.values.iter().all(|value| value.is_nan() || f32::from(*value as u8) == *value)
    };
    let (black, white) = match grid.summary() {
        _ if need == Need::Mask && grid.quantity == Quantity::WaterMask => (1.0, 0.0),
        Some(summary)
            if need == Need::Mask && summary.min == summary.max && summary.valid < grid.values.len() =>
        {
            grid.notes.push("it has one value besides its voids, so that value is taken as water".to_owned());
            (summary.min, f32::MAX)
        }
        Some(summary) if is_bytes(summary.max) => (0.0, 255.0),
        Some(summary) if summary.min < 0.0 || summary.max > 1.0 => (summary.min, summary.max),
        _ => (0.0, 1.0),
    };
    let picture = Picture::from_fn(grid.size.x, grid.size.y, |x, y| {
        let grey = (255.0 * (grid.at(x, y) - black) / (white - black)).round() as u8;
        if grid.at(x, y).is_nan() { VOID } else { [grey, grey, grey, 255] }.into()
    });
    let placement = grid.placement.scaled.then_some(grid.placement);
    Overlay { picture, placement, notes: grid.notes, fits_terrain: grid.quantity == Quantity::WaterMask }
}
