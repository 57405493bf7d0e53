//! The colours and labels that all plots share.

use plotters::style::RGBColor;

use crate::harness::record::Results;

pub(super) const PUBLISHED: RGBColor = RGBColor(110, 110, 110);

/// The colours of series, which readers with colour blindness can tell apart. The presets `paper` and `tuned` have the
/// first two, which also differ in grey.
pub(super) const SERIES: [RGBColor; 7] = [
    RGBColor(235, 135, 30),
    RGBColor(0, 76, 150),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(120, 60, 0),
    RGBColor(86, 180, 233),
    RGBColor(70, 40, 120),
];

/// What a time axis says of the device, since a plot may be shown without its report.
pub(super) fn device_note(results: &Results) -> &'static str {
    if results.device.software { ", CPU" } else { "" }
}
