//! The geometry: a flat map, structures, and the surface that the water is drawn on.

use glam::{DVec3, UVec2, Vec2, Vec3, Vec3Swizzles};

use super::chart::Chart;
use super::source::SurfaceKind;
use crate::geo::{Mesh, Raster};
use crate::gpu::Buffer;
use crate::kit::height_field::HeightField;
use crate::scene::Terrain;

/// Faces that meet at more than this angle have a line between them.
const CREASE_DEGREES: f64 = 35.0;
/// The side in cells of a flat block that becomes one quad of water.
const BLOCK: u32 = 8;

crate::shader_struct! {
    /// See `glsl/water/land.vert`.
    pub(super) struct LandVertex { pub position: Vec3, normal: Vec3, creases: Vec3 }

    pub(super) struct SurfaceVertex { pub position: Vec3 }
}

impl LandVertex {
    fn new(position: Vec3, normal: Vec3) -> Self {
        Self { position, normal, creases: Vec3::ONE }
    }
}

/// The triangles that the water is drawn on.
pub(super) enum WaterSurface {
    Plane(Buffer<SurfaceVertex>),
    /// The indices of the wet cells of a height field.
    Draped(HeightField, Buffer<u32>),
}

/// A [`Land`] on the device.
pub(super) struct LandBuffers {
    pub vertices: Buffer<LandVertex>,
    pub indices: Buffer<u32>,
}

#[derive(Default)]
pub(super) struct Land {
    pub vertices: Vec<LandVertex>,
    pub indices: Vec<u32>,
}

/// The corners of the terrain's box, counter-clockwise from the north-west, at z = 0.
fn corners(terrain: &Terrain, chart: &Chart, surface_kind: SurfaceKind) -> [Vec3; 4] {
    // A mesh that is the water needs the chart's margin of land around it.
    let has_margin =
        surface_kind == SurfaceKind::Map && matches!(terrain.surface, crate::scene::Surface::Mesh(_));
    let half = if has_margin { chart.size.as_vec2() * chart.cell } else { terrain.extent.xy() } / 2.0;
    [(-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)].map(|signs| (half * Vec2::from(signs)).extend(0.0))
}

impl Land {
    pub fn add_map(&mut self, terrain: &Terrain, chart: &Chart) {
        self.add_face(
            corners(terrain, chart, SurfaceKind::Map).map(|position| LandVertex::new(position, Vec3::Z)),
        );
    }

    /// A mesh in the terrain's coordinates, with flat faces and lines along its creases.
    pub fn add_mesh(&mut self, mesh: &Mesh, terrain: &Terrain, chart: &Chart) {
        for (triangle, creases) in mesh.corners().zip(mesh.creases(CREASE_DEGREES)) {
            let [a, b, c] = triangle.map(|corner| to_world(corner, terrain, chart));
            let (normal, smooth) = (
                (b - a).cross(c - a).normalize_or(Vec3::Z),
                Vec3::from(creases.map(|crease| f32::from(!crease))),
            );
            self.add_face([(a, Vec3::X), (b, Vec3::Y), (c, Vec3::Z)].map(|(position, barycentric)| {
                LandVertex { creases: barycentric.max(smooth), ..LandVertex::new(position, normal) }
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

fn two_triangles<T: Copy>([a, b, c, d]: [T; 4]) -> [T; 6] {
    [a, b, c, a, c, d]
}

/// A plane over the whole terrain.
pub(super) fn level_surface(
    terrain: &Terrain,
    chart: &Chart,
    surface_kind: SurfaceKind,
    field: Option<&HeightField>,
) -> Vec<SurfaceVertex> {
    // The outer samples of a coarse level lie a little inside the terrain's box.
    let limit = field.map_or(Vec3::INFINITY, |field| field.whole().transform.origin.abs().extend(0.0));
    let corners = corners(terrain, chart, surface_kind).map(|corner| corner.clamp(-limit, limit));
    two_triangles(corners).map(|position| SurfaceVertex { position }).into()
}

/// The triangle indices of the cells of `grid` that have water of `base` in or near them. Flat blocks become one quad
/// each, since small triangles waste most of their fragment shader invocations.
pub(super) fn draped_surface(grid: &Raster, base: &Raster) -> Vec<u32> {
    let (cells, mut indices) = (grid.size - 1, Vec::new());
    let points_in = |from: UVec2, to: UVec2| {
        (from.y..to.y).flat_map(move |y| (from.x..to.x).map(move |x| UVec2::new(x, y)))
    };
    let is_wet = |from: UVec2, to: UVec2| {
        let [from, to] = [from, to + 1].map(|at| {
            (base.placement.sample(grid.placement.position(at.as_dvec2() - 0.5)) + 0.501).as_uvec2()
        });
        points_in(from.saturating_sub(UVec2::splat(2)), (to + 3).min(base.size))
            .any(|at| base.at(at.x, at.y) < 0.0)
    };
    let mut add = |from: UVec2, to: UVec2| {
        let corners = [from, UVec2::new(from.x, to.y), to, UVec2::new(to.x, from.y)];
        if !corners.iter().any(|at| grid.at(at.x, at.y).is_nan()) && is_wet(from, to) {
            indices.extend(two_triangles(corners.map(|at| at.y * grid.size.x + at.x)));
        }
    };
    for from in points_in(UVec2::ZERO, (cells + BLOCK - 1) / BLOCK).map(|block| block * BLOCK) {
        let to = (from + BLOCK).min(cells);
        if points_in(from, to + 1).all(|at| grid.at(at.x, at.y) == grid.at(from.x, from.y)) {
            add(from, to);
        } else if is_wet(from, to) {
            points_in(from, to).for_each(|cell| add(cell, cell + 1));
        }
    }
    indices
}
