//! Triangle meshes.

use std::collections::HashMap;
use std::path::PathBuf;

use glam::{DVec3, Vec2, Vec3};

/// Triangles in the source's coordinates, counter-clockwise from outside.
/// Each attribute has one entry per position, or none at all.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// x east, y north, z up.
    pub positions: Vec<DVec3>,
    /// Unit normals.
    pub normals: Vec<Vec3>,
    /// sRGB colours from 0 to 1.
    pub colors: Vec<Vec3>,
    /// Texture coordinates, from the picture's lower left corner.
    pub uvs: Vec<Vec2>,
    /// Indices into the positions.
    pub triangles: Vec<[u32; 3]>,
    /// How many objects the file divides them into.
    pub objects: usize,
    /// The picture that the file's material names.
    pub texture: Option<PathBuf>,
    /// What was assumed or adjusted, for the user to know.
    pub notes: Vec<String>,
}

impl Mesh {
    /// The lowest and highest corner of the box around it.
    pub fn bounds(&self) -> (DVec3, DVec3) {
        let empty = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        self.positions.iter().fold(empty, |(low, high), &position| (low.min(position), high.max(position)))
    }

    /// Each triangle's corners.
    pub fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|triangle| triangle.map(|index| self.positions[index as usize]))
    }

    /// For each triangle, whether the edge opposite each corner is shared with a face at more than `degrees` to it.
    pub(crate) fn creases(&self, degrees: f64) -> Vec<[bool; 3]> {
        let normal = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a).normalize_or_zero();
        let edges = |[a, b, c]: [DVec3; 3]| {
            [(b, c), (c, a), (a, b)]
                .map(|ends| <[_; 2]>::from(ends).map(|end| end.to_array().map(f64::to_bits)))
                .map(|[a, b]| (a.min(b), a.max(b)))
        };
        let mut faces = HashMap::<_, Vec<DVec3>>::new();
        for triangle in self.corners().filter(|&triangle| normal(triangle) != DVec3::ZERO) {
            edges(triangle)
                .into_iter()
                .for_each(|edge| faces.entry(edge).or_default().push(normal(triangle)));
        }
        let bends = |triangle, edge| {
            faces
                .get(&edge)
                .into_iter()
                .flatten()
                .any(|other| other.dot(normal(triangle)).abs() < degrees.to_radians().cos())
        };
        self.corners().map(|triangle| edges(triangle).map(|edge| bends(triangle, edge))).collect()
    }

    /// Normals from the triangles around each position, weighted by their areas.
    pub(crate) fn smooth_normals(&self) -> Vec<Vec3> {
        let mut sums = vec![DVec3::ZERO; self.positions.len()];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|index| self.positions[index as usize]);
            for &index in triangle {
                sums[index as usize] += (b - a).cross(c - a);
            }
        }
        sums.iter().map(|sum| sum.normalize_or(DVec3::Z).as_vec3()).collect()
    }
}
