//! Heuristics for what a grid's file leaves undeclared: nodata values and units.

use glam::DVec2;

use super::{Raster, Unit, bounds};

/// Common nodata values.
const FILL_VALUES: [f32; 9] =
    [-999_999.0, -99_999.0, -32_768.0, -32_767.0, -9999.0, 9999.0, 32_767.0, 65_535.0, 99_999.0];
/// How far such a value must be from all others to count as nodata.
const GAP: f32 = 1000.0;

impl Raster {
    /// Turns undeclared nodata values into voids, and detects coordinates in degrees that the file does not declare.
    /// Each adds a note.
    pub fn apply_heuristics(&mut self) {
        while self.void_fill_value() {}
        let placement = self.placement;
        let (low, high) =
            bounds([DVec2::ZERO, (self.size - 1).as_dvec2()].map(|cell| placement.position(cell)));
        let fits = low.cmpge(DVec2::new(-360.0, -90.0)).all() && high.cmple(DVec2::new(360.0, 90.0)).all();
        // If the coordinates were lengths, the terrain would be many times as high as it is wide.
        let is_implausibly_steep = || {
            self.summary().is_some_and(|it| f64::from(it.max - it.min) > 10.0 * (high - low).max_element())
        };
        if placement.unit == Unit::None && placement.scaled && fits && is_implausibly_steep() {
            self.placement.unit = Unit::Degree;
            self.notes
                .push("it names no coordinate system, and its coordinates are taken as degrees".to_owned());
        }
        if placement.height_unit == Unit::Foot {
            self.notes.push("its heights are in feet, and so are levels and intervals".to_owned());
        } else if placement.unit == Unit::Foot {
            self.notes.push("its cells are in feet and its heights are taken as metres; for feet, set `terrain.height_scale` to 0.3048".to_owned());
        }
    }

    /// Turns an undeclared negative nodata value into voids, in a grid whose stored values are already scaled.
    pub(super) fn void_scaled_fill_values(&mut self, scale: f64, offset: f64) {
        let Some(summary) = self.summary() else { return };
        let scaled = |stored: f32| (f64::from(stored) * scale + offset) as f32;
        let is_extreme = |fill: &&f32| **fill < 0.0 && [summary.min, summary.max].contains(&scaled(**fill));
        let Some(&fill) = FILL_VALUES.iter().find(is_extreme) else { return };
        let (value, gap) = (scaled(fill), GAP * scale.abs() as f32);
        if self.values.iter().all(|&other| other == value || other.is_nan() || (other - value).abs() >= gap) {
            self.void(fill, |other| other == value);
        }
    }

    fn void(&mut self, fill: f32, is_fill: impl Fn(f32) -> bool) {
        let count =
            self.values.iter_mut().filter(|value| is_fill(**value)).map(|value| *value = f32::NAN).count();
        self.notes.push(format!(
            "{count} cells of {fill:?} are taken as voids, although the file does not declare that value"
        ));
    }

    /// Turns the lowest or the highest value into voids if it is a nodata value, and returns whether it did.
    fn void_fill_value(&mut self) -> bool {
        let Some((lowest, highest)) = self.range() else { return false };
        for fill in
            [lowest, highest].into_iter().filter(|value| FILL_VALUES.contains(value) || value.abs() > 1e30)
        {
            let is_fill = |value: f32| value == fill || fill.abs() > 1e30 && value.abs() > 1e30;
            let others = self.values.iter().filter(|&&value| !is_fill(value));
            let (low, high) = others.fold((f32::INFINITY, f32::NEG_INFINITY), |(low, high), &value| {
                (low.min(value), high.max(value))
            });
            // A mask of 0 and 65535 has no voids.
            if fill < 0.0 && low - fill >= GAP || fill - high >= GAP && (low < high || fill > 1e30) {
                self.void(fill, is_fill);
                return true;
            }
        }
        false
    }
}
