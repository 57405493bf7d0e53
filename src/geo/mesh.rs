//! Triangle meshes.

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
