//! Stepped terrain against an oracle on the CPU.

mod meshes;
mod oracle;
mod pictures;

use crate::support::Grid;

/// Terrain that has broken other tools, each with its interval.
fn hard_cases() -> Vec<(&'static str, Grid, f64)> {
    let cone = |x: f32, y: f32| 400.0 - 13.0 * (x - 20.3).hypot(y - 14.6);
    let mut random = fastrand::Rng::with_seed(5);
    vec![
        ("cone", Grid::new(70, 33, cone), 50.0),
        ("negative", Grid::new(21, 18, |x, y| cone(x, y) - 900.0), 25.0),
        ("flat", Grid::new(40, 5, |_, _| -3.0), 10.0),
        ("flat on a threshold", Grid::new(4, 4, |_, _| 15.0), 10.0),
        (
            "terraces on thresholds",
            Grid::new(13, 11, |x, y| 5.0 + 10.0 * ((x / 3.0).floor() + (y / 4.0).floor())),
            10.0,
        ),
        ("whole numbers", Grid::new(12, 9, |_, _| random.u8(..6).into()), 2.0),
        (
            "holes",
            Grid::new(41, 30, |x, y| {
                if (x - 24.0).hypot(y - 15.0) < 4.0 || x + y < 5.0 { f32::NAN } else { cone(x, y) }
            }),
            50.0,
        ),
        (
            "200 levels in a triangle",
            Grid::new(3, 3, |x, y| if (x, y) == (1.0, 1.0) { 200.3 } else { 31.7 * x * y }),
            1.0,
        ),
        ("200 levels on the rim", Grid::new(2, 2, |x, y| 200.3 * x - 77.7 * y * x), 1.0),
        ("narrow", Grid::new(2, 60, |x, y| 40.0 * (0.2 * y + x).sin()), 10.0),
    ]
}
