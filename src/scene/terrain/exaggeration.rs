//! The automatic vertical exaggeration.

use glam::DVec2;

use crate::geo::Raster;

/// The factor for a grid whose relief is `steepness` times its longer side, and a note if it is not 1. `max_slope` is
/// the key of that name.
pub(super) fn automatic(grid: &Raster, steepness: f64, max_slope: f64) -> (f64, Option<String>) {
    let limit =
        if max_slope < 90.0 { max_slope.to_radians().tan() / steep_slope(grid) } else { f64::INFINITY };
    // Noise and cliffs must not leave the ground flat.
    let limited = |factor: f64| factor.min(limit).max(0.25 * factor);
    if !grid.placement.scaled {
        let note = "the file has no cell size, so its proportions are a guess; set `terrain.cell_size` for true ones";
        return (limited(0.13 / steepness), Some(note.to_owned()));
    }
    let factor = match steepness {
        ..0.05 => ((2.0 * limited((0.08 / steepness).round())).round() / 2.0).max(1.0),
        2.0.. => 0.13 / steepness,
        _ => 1.0,
    };
    let shown = if factor > 1.0 { factor.to_string() } else { format!("{factor:.1e}") };
    let note = format!("heights are drawn {shown} times their true size; `terrain.exaggeration` sets this");
    (factor, (factor != 1.0).then_some(note))
}

/// The tangent that a tenth of the sloping ground exceeds. It is measured over about 1/768 of the longer side, as a
/// picture shows it, or over a cell if that is longer.
fn steep_slope(grid: &Raster) -> f64 {
    let (reach, stride) = (grid.size.max_element().div_ceil(768), grid.size.max_element().div_ceil(128));
    let run = grid.cell_sides() * f64::from(reach);
    let places = |side: u32| (0..side.saturating_sub(reach)).step_by(stride as usize);
    let slopes = places(grid.size.y).flat_map(|y| places(grid.size.x).map(move |x| (x, y))).map(|(x, y)| {
        let ahead = DVec2::new(grid.at(x + reach, y).into(), grid.at(x, y + reach).into());
        ((ahead - f64::from(grid.at(x, y))) / run).length()
    });
    let mut slopes = Vec::from_iter(slopes.filter(|&slope| slope > 0.0));
    slopes.sort_by(f64::total_cmp);
    slopes.get(slopes.len() * 9 / 10).copied().unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn low_but_rugged_ground_is_not_made_into_spikes() {
        // Both have 10 m of relief on 1 km. The ramp has a slope of 0.01, and the furrows one of 0.25.
        let ramp = Raster::from_fn([101, 101].into(), Some(10.0), |x, _| x as f32 / 10.0);
        let furrows = Raster::from_fn([101, 101].into(), Some(10.0), |x, _| 2.5 * (x % 8).abs_diff(4) as f32);
        assert_eq!([automatic(&ramp, 0.01, 45.0).0, automatic(&furrows, 0.01, 45.0).0], [8.0, 4.0]);
        assert_eq!(automatic(&furrows, 0.01, 90.0).0, 8.0);
    }
}
