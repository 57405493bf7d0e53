//! The feature lines of a mesh: its creases, its boundary, and the edges of the block under it.

use glam::{Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::{PEN, Sketch};
use crate::geo::chain::chain;

fn key(point: Vec3) -> [u32; 3] {
    (point + 0.0).to_array().map(f32::to_bits)
}

fn lines(edges: &[[Vec3; 2]]) -> Vec<Vec<Vec3>> {
    let joined = chain(&Vec::from_iter(edges.iter().map(|edge| edge.map(key))));
    joined.into_iter().map(|ends| ends.into_iter().map(|end| edges[end / 2][end % 2]).collect()).collect()
}

impl Sketch {
    /// Adds the rim of `triangles` in the world, and the edges between two whose unit normals make `is_crease` true.
    /// With a `floor`, sides reach down to that height.
    pub(crate) fn edges(
        &mut self,
        triangles: &[[Vec3; 3]],
        floor: Option<f32>,
        is_crease: impl Fn(Vec3, Vec3) -> bool,
    ) {
        let ends =
            |edge: u32| [edge, edge + 1].map(|corner| triangles[edge as usize / 3][corner as usize % 3]);
        let unordered = |&edge: &u32| {
            let [a, b] = ends(edge).map(key);
            (a.min(b), a.max(b))
        };
        let normal = |edge: u32| {
            let [a, b, c] = triangles[edge as usize / 3].map(Vec3::as_dvec3);
            (b - a).cross(c - a).try_normalize().map(|normal| normal.as_vec3())
        };
        let mut all = Vec::from_iter(0..3 * triangles.len() as u32);
        all.par_sort_unstable_by_key(|edge| (unordered(edge), *edge));
        let [mut rim, mut convex, mut concave] = [const { Vec::new() }; 3];
        for shared in all.chunk_by(|a, b| unordered(a) == unordered(b)) {
            let (edge @ [from, to], own) = (ends(shared[0]), normal(shared[0]));
            let bent = own.and_then(|own| {
                shared[1..].iter().filter_map(|&edge| normal(edge)).find(|&other| is_crease(own, other))
            });
            match own.zip(bent) {
                Some((own, other)) if own.cross(other).dot(to - from) > 0.0 => convex.push(edge),
                Some(_) => concave.push(edge),
                None if shared.len() == 1 => rim.push(edge),
                None => {}
            }
        }
        // From straight above, the foot of a wall lies under its top.
        let is_map = self.view.viewer.w == 0.0 && self.view.viewer.z > 0.9999;
        lines(&convex).into_iter().for_each(|line| self.line("edges", PEN, 0.0, line));
        lines(&concave)
            .into_iter()
            .filter(|_| !is_map)
            .for_each(|line| self.line("inner-edges", 0.55 * PEN, 0.0, line));
        for mut line in lines(&rim) {
            self.line("outline", PEN, 0.0, line.iter().copied());
            let Some(floor) = floor.filter(|_| !is_map) else { continue };
            line.dedup_by_key(|point| point.xy());
            self.line("outline", PEN, 0.0, line.iter().map(|point| point.with_z(floor)));
            line.extend(line.get(1).copied());
            for corner in line
                .windows(3)
                .filter(|three| (three[1] - three[0]).xy().angle_to((three[2] - three[1]).xy()).abs() > 1.0)
            {
                self.line("outline", PEN, 0.0, [corner[1], corner[1].with_z(floor)]);
            }
        }
    }
}
