//! Steps by polygon clipping in 64-bit floats. It shares nothing with the shaders' strip.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::support::Grid;

pub type Triangle = [DVec3; 3];

pub fn triangles(grid: &Grid) -> Vec<Triangle> {
    let cells = (0..grid.rows() - 1)
        .flat_map(|y| (0..grid.width - 1).map(move |x| [(x, y), (x, y + 1), (x + 1, y + 1), (x + 1, y)]));
    let solid = cells
        .map(|cell| cell.map(|(x, y)| grid.position(x, y)))
        .filter(|cell| cell.iter().all(|corner| corner.is_finite()));
    solid.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect()
}

pub fn level(height: f64, interval: f64) -> i64 {
    (height / interval + 0.5).floor() as i64
}

/// The part of a triangle at or above `threshold`.
fn above(triangle: &Triangle, threshold: f64) -> Vec<DVec3> {
    let mut polygon = Vec::new();
    for (from, to) in (0..3).map(|corner| (triangle[corner], triangle[(corner + 1) % 3])) {
        if from.z >= threshold {
            polygon.push(from);
        }
        if (from.z >= threshold) != (to.z >= threshold) {
            polygon.push(from.lerp(to, (threshold - from.z) / (to.z - from.z)).with_z(f64::NAN));
        }
    }
    polygon
}

/// Signed, as seen from above.
pub fn plan_area(polygon: &[DVec3]) -> f64 {
    polygon
        .windows(2)
        .map(|pair| (pair[0] - polygon[0]).xy().perp_dot((pair[1] - polygon[0]).xy()) / 2.0)
        .sum()
}

/// The area of each level's top, and of all walls together.
pub fn areas(triangles: &[Triangle], interval: f64) -> (BTreeMap<i64, f64>, f64) {
    let (mut tops, mut walls) = (BTreeMap::new(), 0.0);
    for triangle in triangles {
        let levels = triangle.map(|corner| level(corner.z, interval));
        for level in *levels.iter().min().unwrap()..=*levels.iter().max().unwrap() {
            let [own, higher] = [-0.5, 0.5].map(|half| above(triangle, (level as f64 + half) * interval));
            *tops.entry(level).or_default() += plan_area(&own) - plan_area(&higher);
            if let [a, b] = own.iter().filter(|point| point.z.is_nan()).collect::<Vec<_>>()[..] {
                walls += a.xy().distance(b.xy()) * interval;
            }
        }
    }
    (tops, walls)
}

/// The height of the smooth terrain at a point, if there is any.
pub fn height(triangles: &[Triangle], at: DVec2) -> Option<f64> {
    triangles.iter().find_map(|&[a, b, c]| {
        let weights = [[b, c], [c, a], [a, b]]
            .map(|[from, to]| plan_area(&[at.extend(0.0), from, to]) / plan_area(&[a, b, c]));
        weights
            .iter()
            .all(|&weight| weight >= -1e-9)
            .then(|| weights[0] * a.z + weights[1] * b.z + weights[2] * c.z)
    })
}
