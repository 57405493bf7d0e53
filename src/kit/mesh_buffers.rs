//! A terrain that is a mesh, on the device.

use anyhow::Result;
use glam::{Vec2, Vec3, Vec3Swizzles};

use crate::geo::{Mesh, srgb};
use crate::gpu::{Buffer, Frame};
use crate::scene::Terrain;

crate::shader_struct! {
    /// `position` has x and y in the world, and z in the source's unit. `normal` is in the world.
    pub(crate) struct MeshVertex {
        position: Vec3,
        normal: Vec3,
        color: Vec3,
        uv: Vec2,
    }
}

pub(crate) struct MeshBuffers {
    pub vertices: Buffer<MeshVertex>,
    pub indices: Buffer<u32>,
}

impl MeshBuffers {
    pub fn upload(frame: &mut Frame<'_>, terrain: &Terrain, mesh: &Mesh) -> Result<Self> {
        let (low, high) = mesh.bounds();
        let (centre, side) = ((low + high).xy() / 2.0, (high - low).xy().max_element());
        let normals = if mesh.normals.is_empty() { &mesh.smooth_normals() } else { &mesh.normals };
        let vertex = |index: usize| MeshVertex {
            position: ((mesh.positions[index].xy() - centre) / side)
                .extend(mesh.positions[index].z)
                .as_vec3(),
            normal: (normals[index] / Vec3::new(1.0, 1.0, terrain.exaggeration)).normalize_or(Vec3::Z),
            color: mesh.colors.get(index).map_or(Vec3::ONE, |color| color.map(srgb::decode)),
            uv: mesh
                .uvs
                .get(index)
                .copied()
                .unwrap_or_else(|| ((mesh.positions[index] - low) / (high - low)).xy().as_vec2()),
        };
        let vertices: Vec<_> = (0..mesh.positions.len()).map(vertex).collect();
        Ok(Self {
            vertices: frame.buffer_from("the mesh's vertices", &vertices)?,
            indices: frame.buffer_from("the mesh's triangles", mesh.triangles.as_flattened())?,
        })
    }
}
