//! What makes stipples denser: the shade of structures, and the speed of the flow.

use glam::{DVec2, Vec2, Vec3, Vec3Swizzles};

use super::chart::Chart;
use crate::geo::rasterize::Coverage;
use crate::geo::{Picture, Placement, Raster};

/// Red is the shade and green the speed. `structures` are triangles in world space, above water whose z is `surface`.
pub(super) fn map(
    chart: &Chart,
    structures: &[[Vec3; 3]],
    sun: Vec3,
    surface: f32,
    speed: Option<&Raster>,
) -> Picture {
    let half = (chart.size.as_vec2() * chart.cell).as_dvec2() / 2.0;
    let mut shade = Coverage::new(chart.size, Placement::over(-half, half, chart.size));
    // The cast shadow, and the footprint under the structure as a rough ambient occlusion.
    for slant in [sun.xy() / sun.z, Vec2::ZERO] {
        for triangle in structures {
            let project =
                |corner: Vec3| -> DVec2 { (corner.xy() - slant * (corner.z - surface).max(0.0)).into() };
            shade.add(&[triangle.map(project).into()]);
        }
    }
    let coverage = shade.fractions();
    let shade = image::GrayImage::from_fn(chart.size.x, chart.size.y, |x, y| {
        [(255.0 * coverage.at(x, y)) as u8].into()
    });
    let blurred = image::imageops::fast_blur(&shade, (chart.size.max_element() as f32 / 300.0).max(1.0));
    Picture::from_fn(chart.size.x, chart.size.y, |x, y| {
        [blurred[(x, y)][0], speed.map_or(128, |speed| (255.0 * speed.at(x, y)).round() as u8), 0, 255].into()
    })
}
