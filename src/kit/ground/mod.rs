//! The terrain on the device.

mod adaptive;
mod block;
mod heights;
mod horizon;
mod topology;

use anyhow::Result;
use glam::{IVec2, UVec2, Vec2, Vec3, Vec3Swizzles};

pub(crate) use self::block::{BASE, Block};
pub(crate) use self::heights::{Heights, Smooth, device_height};
pub(crate) use self::horizon::Seen;
pub(crate) use self::topology::{grid_indices, rim};
use crate::geo::{Mesh, srgb};
use crate::gpu::{Buffer, Frame};
use crate::scene::Terrain;

/// Where a grid lies in the world.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub size: UVec2,
    /// The first sample, and the step to the next column and row.
    pub origin: Vec2,
    pub step: Vec2,
    /// World units per unit of height, from z = 0.
    pub rise: f32,
}

impl Layout {
    /// Of the terrain's own grid, which has `size` samples.
    pub fn of(terrain: &Terrain, size: UVec2) -> Self {
        let span = terrain.extent.xy() * Vec2::new(1.0, -1.0);
        Self {
            size,
            origin: -span / 2.0,
            step: span / (size - 1).max(UVec2::ONE).as_vec2(),
            rise: terrain.z_scale,
        }
    }

    /// The index of a sample, if the grid has it.
    pub fn index(&self, at: IVec2) -> Option<usize> {
        let at = at.as_uvec2();
        at.cmplt(self.size).all().then(|| at.y as usize * self.size.x as usize + at.x as usize)
    }

    fn place(&self, at: IVec2) -> Vec2 {
        self.origin + at.as_vec2() * self.step
    }
}

crate::shader_struct! {
    /// `position` has x and y in the world, and z in the source's unit. `normal` is in the world.
    pub(crate) struct MeshVertex {
        position: Vec3,
        normal: Vec3,
        color: Vec3,
        uv: Vec2,
    }
}

/// A terrain that is a mesh.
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
