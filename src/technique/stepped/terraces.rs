//! A grid's steps on the host. A constrained Delaunay triangulation of their [`Outlines`] gives whole plateaus.

use anyhow::{Result, bail, ensure};
use glam::{DVec2, Vec3};
use rayon::prelude::*;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::outlines::{Edge, Outlines, RimSegment};
use crate::geo::Raster;

/// The steps in the space of `glsl/stepped/model.glsl`.
pub(super) struct Terraces {
    pub positions: Vec<Vec3>,
    /// The tops and walls, counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
    pub rim: Vec<RimSegment>,
}

impl Terraces {
    /// `field` has the heights as u, below `levels`. No wall strays by more than `tolerance` cells.
    pub fn new(field: Raster, levels: u32, tolerance: f64) -> Result<Self> {
        let Outlines { points, edges, rim } = Outlines::new(field, levels, tolerance)?.in_morton_order();
        let mut triangles = tops(&points, &edges)?;
        for &Edge { ends, left, right } in &edges {
            let (Some(right), [from, to]) = (right, ends.map(|end| end as u32)) else { continue };
            triangles.push([(from, right), (to, right), (to, left)]);
            triangles.push([(from, right), (to, left), (from, left)]);
        }
        // Neighbours in the draw share vertices, for the post-transform cache.
        triangles.par_sort_by_key(|[a, b, c]| a.0.min(b.0).min(c.0));
        // A point has at most two levels, and they are adjacent.
        let (mut positions, mut vertices) = (Vec::new(), vec![[None; 2]; points.len()]);
        let mut vertex = |(point, level): (u32, u32)| {
            let point = point as usize;
            *vertices[point][level as usize % 2].get_or_insert_with(|| {
                positions.push(top_position(points[point], level));
                positions.len() as u32 - 1
            })
        };
        let triangles = triangles.into_iter().map(|triangle| triangle.map(&mut vertex)).collect();
        Ok(Self { positions, triangles, rim })
    }
}

pub(super) fn top_position(point: DVec2, level: u32) -> Vec3 {
    point.as_vec2().extend(level as f32 + 0.5)
}

/// The triangles between the outlines, as points with their level.
fn tops(points: &[DVec2], edges: &[Edge]) -> Result<Vec<[(u32, u32); 3]>> {
    let mut crossings = 0;
    // Rows count southward.
    let triangulation = ConstrainedDelaunayTriangulation::<_>::try_bulk_load_cdt(
        points.iter().map(|point| Point2::new(point.x, -point.y)).collect(),
        edges.iter().map(|edge| edge.ends).collect(),
        |_| crossings += 1,
    )?;
    ensure!(crossings == 0, "{crossings} outlines cross");
    let vertices = Vec::from_iter(triangulation.fixed_vertices());
    let (mut pending, mut triangles) = (Vec::new(), Vec::new());
    let mut levels = vec![None; triangulation.num_all_faces()];
    // Every plateau lies left of some outline, or inside a ring that it is right of. A flood fill finds the rest of it.
    for edge in edges {
        let found = triangulation.get_edge_from_neighbors(vertices[edge.ends[0]], vertices[edge.ends[1]]);
        let Some(found) = found else { bail!("an outline runs through a point of another") };
        pending.push((found.face(), edge.left));
        pending.extend(edge.right.map(|level| (found.rev().face(), level)));
        while let Some((face, level)) = pending.pop() {
            let (earlier, face) = (levels[face.fix().index()].replace(level), face.as_inner());
            let Some(face) = face.filter(|_| earlier.is_none_or(|earlier| earlier == level)) else {
                bail!("the outlines of level {level} do not enclose it")
            };
            if earlier.is_none() {
                triangles.push(face.vertices().map(|vertex| (vertex.fix().index() as u32, level)));
                let open = face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge());
                pending.extend(open.map(|edge| (edge.rev().face(), level)));
            }
        }
    }
    Ok(triangles)
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::*;

    /// Rough grids with voids, and with many samples exactly on thresholds.
    fn random_field(random: &mut fastrand::Rng) -> Raster {
        let mut field = Raster::from_fn(UVec2::new(random.u32(2..20), random.u32(2..20)), None, |_, _| 0.0);
        let (voids, fractions, mut u) = (random.f32() - 0.85, [1.0, 2.0, 1e3][random.usize(..3)], 4f32);
        for value in &mut field.values {
            u = (u + 3.0 * (random.f32() - 0.5)).clamp(0.0, 7.4);
            *value = if random.f32() < voids { f32::NAN } else { (u * fractions).round() / fractions };
        }
        field
    }

    /// The oracle is the grid itself: a sample that is far from every contour keeps its level.
    #[test]
    fn tops_tile_the_ground_and_walls_close_every_gap() {
        let (mut random, mut counts) = (fastrand::Rng::with_seed(1), [0; 2]);
        for case in 0..400 {
            let field = random_field(&mut random);
            // Just under the thresholds, so that a lone sample on one has a ring.
            let contours = field.contours(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(f32::next_down)).unwrap();
            let area = crate::kit::height_field::grid_indices(&field).len() as f32 / 6.0;
            for (count, tolerance) in counts.iter_mut().zip([0.0, 0.2 + random.f64()]) {
                let steps = Terraces::new(field.clone(), 8, tolerance)
                    .unwrap_or_else(|error| panic!("{case}: {error}"));
                *count += steps.triangles.len();
                let corners = |triangle: &[u32; 3]| triangle.map(|index| steps.positions[index as usize]);
                let tops = steps.triangles.iter().map(corners).filter(|[a, b, c]| a.z == b.z && b.z == c.z);
                let tops = Vec::from_iter(tops);
                let covered: f32 = tops.iter().map(|&[a, b, c]| -(b - a).cross(c - a).z / 2.0).sum();
                assert!((covered - area).abs() < 1e-2, "{case}: {covered} of {area}");

                let sides = steps.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
                let sides = std::collections::HashSet::<_>::from_iter(sides);
                let open = sides.iter().filter(|&&[a, b]| !sides.contains(&[b, a]));
                let level =
                    open.filter(|ends| ends.map(|end| steps.positions[end as usize].z).is_sorted_by(f32::eq));
                assert_eq!(level.count(), steps.rim.len(), "{case}");

                for top in &tops {
                    for at in top.map(|corner| corner.truncate().round()) {
                        let inside = (0..3).all(|n| {
                            (top[(n + 1) % 3] - top[n]).truncate().perp_dot(at - top[n].truncate()) < 1e-6
                        });
                        let mut points = contours.iter().flat_map(|contour| &contour.points);
                        if inside && points.all(|point| point.distance(at.as_dvec2()) > tolerance + 0.75) {
                            assert_eq!(top[0].z, field.at(at.x as u32, at.y as u32).floor() + 0.5, "{case}");
                        }
                    }
                }
            }
        }
        assert!(counts[1] < counts[0] * 3 / 4, "{counts:?}");
    }
}
