//! Rasterises polygons and triangles onto a grid, as seen from straight above.

use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};

use super::polygons::edges;
use super::{Placement, Raster};

/// Samples along each side of a cell.
const SUBSAMPLES: usize = 4;

/// The union of shapes. Since each sample is simply in or out, shapes that touch leave no seam.
pub(crate) struct Coverage {
    size: UVec2,
    placement: Placement,
    /// One bit for each sample of a cell.
    samples: Vec<u16>,
}

/// The samples whose centres lie from `from` up to `to`, among `count`.
fn span(from: f64, to: f64, count: usize) -> std::ops::Range<usize> {
    let index = |at: f64| ((at - 0.5).ceil().max(0.0) as usize).min(count);
    index(from)..index(to)
}

impl Coverage {
    pub fn new(size: UVec2, placement: Placement) -> Self {
        Self { size, placement, samples: vec![0; size.x as usize * size.y as usize] }
    }

    pub fn add(&mut self, polygon: &[Vec<DVec2>]) {
        let (width, mut crossings) = (self.size.x as usize, Vec::new());
        for (a, b) in edges(polygon) {
            let [a, b] = [a, b].map(|point| (self.placement.sample(point) + 0.5) * SUBSAMPLES as f64);
            // From the upper end, so that two polygons agree on an edge that they share.
            let (top, bottom) = if a.y < b.y { (a, b) } else { (b, a) };
            let rows = span(top.y, bottom.y, self.size.y as usize * SUBSAMPLES);
            crossings.extend(rows.map(|row| {
                (row, top.x + (row as f64 + 0.5 - top.y) / (bottom.y - top.y) * (bottom.x - top.x))
            }));
        }
        crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for &[(row, from), (_, to)] in crossings.as_chunks().0 {
            let cells = &mut self.samples[row / SUBSAMPLES * width..][..width];
            span(from, to, width * SUBSAMPLES).for_each(|column| {
                cells[column / SUBSAMPLES] |= 1 << (row % SUBSAMPLES * SUBSAMPLES + column % SUBSAMPLES)
            });
        }
    }

    /// The fraction of each cell that is covered.
    pub fn fractions(&self) -> Raster {
        let values = self
            .samples
            .iter()
            .map(|bits| bits.count_ones() as f32 / (SUBSAMPLES * SUBSAMPLES) as f32)
            .collect();
        Raster::new(self.size, values, self.placement)
    }
}

/// The height of the highest triangle over each cell's centre; void where there is none.
pub(crate) fn top_heights(
    triangles: impl Iterator<Item = [DVec3; 3]>,
    size: UVec2,
    placement: Placement,
) -> Raster {
    let (width, mut values) = (size.x as usize, vec![f32::NAN; size.x as usize * size.y as usize]);
    for triangle in triangles {
        let [a, b, c] = triangle.map(|corner| placement.sample(corner.xy()) + 0.5);
        let (area, low, high) = ((b - a).perp_dot(c - a), a.min(b).min(c), a.max(b).max(c));
        for row in span(low.y, high.y + 1e-6, size.y as usize).filter(|_| area != 0.0) {
            for column in span(low.x, high.x + 1e-6, width) {
                let at = DVec2::new(column as f64, row as f64) + 0.5;
                let weights = DVec3::from(
                    [(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).perp_dot(at - from) / area),
                );
                if weights.min_element() >= -1e-9 {
                    let value = &mut values[row * width + column];
                    *value = value.max(weights.dot(triangle.map(|corner| corner.z).into()) as f32);
                }
            }
        }
    }
    Raster::new(size, values, placement)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ring(points: &[[f64; 2]]) -> Vec<DVec2> {
        points.iter().map(|&point| point.into()).collect()
    }

    #[test]
    fn touching_polygons_leave_no_seam_and_holes_stay_open() {
        let mut coverage = Coverage::new(UVec2::splat(20), Placement::local(20, Some(1.0)));
        let hole = ring(&[[-5.0, 10.0], [4.0, 14.0], [4.0, 6.0]]);
        coverage.add(&[ring(&[[-5.0, -5.0], [7.3, -5.0], [12.9, 25.0], [-5.0, 25.0]]), hole]);
        coverage.add(&[ring(&[[7.3, -5.0], [25.0, -5.0], [25.0, 25.0], [12.9, 25.0], [7.3, -5.0]])]);
        let fractions = coverage.fractions();
        assert!((0..20).all(|row| (4..20).all(|column| fractions.at(column, row) == 1.0)));
        let open: f32 = fractions.values.iter().map(|fraction| 1.0 - fraction).sum();
        assert!((open - (36.0 - 36.0 * 25.0 / 81.0)).abs() < 0.3, "{open}");
    }

    #[test]
    fn the_highest_triangle_wins() {
        let triangle =
            |z: fn(f64) -> f64| [[0.0, 0.0], [8.0, 0.0], [0.0, 8.0]].map(|[x, y]| DVec3::new(x, y, z(x)));
        let heights = top_heights(
            [triangle(|x| x), triangle(|_| 2.0)].into_iter(),
            UVec2::splat(8),
            Placement::local(8, Some(1.0)),
        );
        assert_eq!([heights.at(0, 7), heights.at(5, 7)], [2.0, 5.5]);
        assert!(heights.at(7, 0).is_nan());
    }
}
