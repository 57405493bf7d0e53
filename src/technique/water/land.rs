//! The geometry: a flat map, the block's sides, structures, and the surface that the water is drawn on.

use glam::{DVec3, UVec2, Vec2, Vec3, Vec3Swizzles};

use super::chart::Chart;
use super::relief::Relief;
use super::source::Lie;
use crate::geo::{Mesh, Raster};
use crate::kit::ground::{self, BASE};
use crate::scene::Terrain;

/// See `glsl/water/land.vert`.
const SUNK: f32 = 2.0;
const AFLOAT: f32 = 3.0;
/// Faces that meet at more than this angle have a line between them.
const CREASE_DEGREES: f64 = 35.0;
/// The side in cells of a level block that becomes one quad of water.
const BLOCK: u32 = 8;

crate::shader_struct! {
    /// See `glsl/water/land.vert`.
    pub(super) struct LandVertex { position: Vec3, normal: Vec3, floats: f32, creases: Vec3 }

    pub(super) struct SurfaceVertex { pub position: Vec3 }
}

impl LandVertex {
    /// Where the shader puts it, with the water at `surface`.
    pub fn placed(&self, surface: f32) -> Vec3 {
        self.position.with_z(match self.floats {
            1.0 | AFLOAT => self.position.z.max(surface),
            SUNK if self.position.z < surface => 0.0,
            foot @ ..0.0 => foot,
            _ => self.position.z,
        })
    }

    fn new(position: Vec3, normal: Vec3) -> Self {
        Self { position, normal, floats: 0.0, creases: Vec3::ONE }
    }
}

#[derive(Default)]
pub(super) struct Land {
    pub vertices: Vec<LandVertex>,
    pub indices: Vec<u32>,
}

/// The corners of the terrain's box, counter-clockwise from the north-west, at z = 0.
fn corners(terrain: &Terrain, chart: &Chart, lie: Lie) -> [Vec3; 4] {
    // A mesh that is the water needs the chart's margin of land around it.
    let whole = lie == Lie::Map && matches!(terrain.surface, crate::scene::Surface::Mesh(_));
    let half = if whole { chart.size.as_vec2() * chart.cell } else { terrain.extent.xy() } / 2.0;
    [(-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)].map(|signs| (half * Vec2::from(signs)).extend(0.0))
}

impl Land {
    pub fn add_map(&mut self, terrain: &Terrain, chart: &Chart) {
        self.add_face(corners(terrain, chart, Lie::Map).map(|position| LandVertex::new(position, Vec3::Z)));
    }

    /// The sides of the block under the ground. With `flooded`, they show the water in section.
    pub fn add_sides(&mut self, relief: &Relief, flooded: bool) {
        for edge in ground::rim(&relief.grid) {
            let [from, to] = [edge.x, edge.y].map(|index| relief.position(relief.sample(index)));
            let (normal, top) =
                ((to - from).cross(Vec3::Z).normalize_or_zero(), if flooded { 1.0 } else { 0.5 });
            self.add_face(
                [(from, top), (from, BASE), (to, BASE), (to, top)]
                    .map(|(position, floats)| LandVertex { floats, ..LandVertex::new(position, normal) }),
            );
        }
    }

    /// Only the water's section, just inside the sides that another technique draws.
    pub fn add_section(&mut self, relief: &Relief) {
        let sample = |index: u32| relief.position(relief.sample(index));
        for [from, to] in ground::rim(&relief.grid).iter().map(|edge| edge.to_array().map(sample)) {
            let normal = (to - from).cross(Vec3::Z).normalize_or_zero();
            let corner = |(position, floats): (Vec3, f32)| LandVertex {
                floats,
                ..LandVertex::new(position - 2e-4 * normal, normal)
            };
            self.add_face([(from, AFLOAT), (from, SUNK), (to, SUNK), (to, AFLOAT)].map(corner));
        }
    }

    /// A mesh in the terrain's coordinates, with flat faces and lines along its creases.
    pub fn add_mesh(&mut self, mesh: &Mesh, terrain: &Terrain, chart: &Chart) {
        for (triangle, creases) in mesh.corners().zip(mesh.creases(CREASE_DEGREES)) {
            let [a, b, c] = triangle.map(|corner| to_world(corner, terrain, chart));
            let (normal, smooth) = (
                (b - a).cross(c - a).normalize_or(Vec3::Z),
                Vec3::from(creases.map(|crease| f32::from(!crease))),
            );
            self.add_face([(a, Vec3::X), (b, Vec3::Y), (c, Vec3::Z)].map(|(position, own)| LandVertex {
                creases: own.max(smooth),
                ..LandVertex::new(position, normal)
            }));
        }
    }

    fn add_face<const N: usize>(&mut self, corners: [LandVertex; N]) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(corners);
        self.indices.extend((2..N as u32).flat_map(|corner| [first, first + corner - 1, first + corner]));
    }
}

pub(super) fn to_world(point: DVec3, terrain: &Terrain, chart: &Chart) -> Vec3 {
    chart.world(chart.point(point.xy())).extend((point.z as f32 - terrain.range.0) * terrain.z_scale)
}

fn two_triangles([a, b, c, d]: [Vec3; 4]) -> [SurfaceVertex; 6] {
    [a, b, c, a, c, d].map(|position| SurfaceVertex { position })
}

/// A plane over the whole terrain.
pub(super) fn level_surface(terrain: &Terrain, chart: &Chart, lie: Lie) -> Vec<SurfaceVertex> {
    two_triangles(corners(terrain, chart, lie)).into()
}

/// The cells of `relief` that have water of `base` in or near them. Level blocks become one quad each, since
/// small triangles waste most of the fragments that are shaded for them.
pub(super) fn draped_surface(relief: &Relief, base: &Raster) -> Vec<SurfaceVertex> {
    let (cells, mut vertices) = (relief.grid.size - 1, Vec::new());
    let each = |from: UVec2, to: UVec2| {
        (from.y..to.y).flat_map(move |y| (from.x..to.x).map(move |x| UVec2::new(x, y)))
    };
    let is_wet = |from: UVec2, to: UVec2| {
        let [from, to] = [from, to + 1]
            .map(|at| (at.as_vec2() * base.size.as_vec2() / relief.grid.size.as_vec2()).as_uvec2());
        each(from.saturating_sub(UVec2::splat(2)), (to + 3).min(base.size))
            .any(|at| base.at(at.x, at.y) < 0.0)
    };
    let mut add = |from: UVec2, to: UVec2| {
        let corners =
            [from, UVec2::new(from.x, to.y), to, UVec2::new(to.x, from.y)].map(|at| relief.position(at));
        if corners.iter().all(|corner| corner.is_finite()) && is_wet(from, to) {
            vertices.extend(two_triangles(corners));
        }
    };
    for from in each(UVec2::ZERO, (cells + BLOCK - 1) / BLOCK).map(|block| block * BLOCK) {
        let to = (from + BLOCK).min(cells);
        if each(from, to + 1).all(|at| relief.grid.at(at.x, at.y) == relief.grid.at(from.x, from.y)) {
            add(from, to);
        } else {
            each(from, to).for_each(|cell| add(cell, cell + 1));
        }
    }
    vertices
}
