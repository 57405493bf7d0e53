//! A mesh as faces: the smooth pieces of its objects, between which there are lines.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use glam::{DVec3, Vec2, Vec3};

use super::g_buffer::Face;
use super::params::Params;
use crate::geo::{Mesh, srgb};
use crate::gpu::{Buffer, DrawPass, Frame, Pass};
use crate::scene::Terrain;

crate::shader_struct! {
    /// In the world. `face` counts from 1.
    pub(super) struct Vertex { position: Vec3, normal: Vec3, color: Vec3, uv: Vec2, face: u32 }
}

/// What the shape depends on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    crease: f32,
    cut: Option<[[f32; 3]; 2]>,
}

impl Shape {
    pub fn new(params: &Params) -> Self {
        Self { crease: params.crease, cut: params.cut.map(|point| [point, params.cut_normal]) }
    }
}

/// A model on the host.
pub(super) struct Built {
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    pub faces: Vec<Face>,
    is_solid: bool,
    folds: bool,
}

pub(super) struct Model {
    vertices: Buffer<Vertex>,
    indices: Buffer<u32>,
    /// Whether it is closed and faces out, so that the backs of its triangles cannot be seen.
    pub is_solid: bool,
    /// Whether a face has enough triangles to hide a part of itself.
    pub folds: bool,
}

/// For each triangle, the first one of its object that it reaches over edges that bend by less than `degrees`.
fn smooth_pieces(mesh: &Mesh, areas: &[DVec3], degrees: f32) -> Vec<usize> {
    fn root(parents: &mut [usize], mut own: usize) -> usize {
        while parents[own] != own {
            (parents[own], own) = (parents[parents[own]], parents[own]);
        }
        own
    }
    let (mut parents, least) = (Vec::from_iter(0..areas.len()), f64::from(degrees).to_radians().cos());
    let (mut places, mut edges) = (HashMap::new(), HashMap::new());
    let mut weld = |position: &DVec3| {
        let next = places.len();
        *places.entry((*position + 0.0).to_array().map(f64::to_bits)).or_insert(next)
    };
    let welded = Vec::from_iter(mesh.positions.iter().map(&mut weld));
    for (own, triangle) in mesh.triangles.iter().enumerate().filter(|(own, _)| areas[*own] != DVec3::ZERO) {
        for ends in
            [0, 1, 2].map(|corner| [corner, (corner + 1) % 3].map(|end| welded[triangle[end] as usize]))
        {
            let other: usize =
                *edges.entry((ends[0].min(ends[1]), ends[0].max(ends[1]), mesh.owner(own))).or_insert(own);
            if areas[own].normalize().dot(areas[other].normalize()) > least {
                let [a, b] = [own, other].map(|triangle| root(&mut parents, triangle));
                parents[a.max(b)] = a.min(b);
            }
        }
    }
    (0..areas.len()).map(|own| root(&mut parents, own)).collect()
}

/// Each object's volume is positive, and the same from two far points only if it is closed.
fn is_solid(mesh: &Mesh) -> bool {
    let ((low, high), mut volumes) = (mesh.bounds(), vec![[0.0; 2]; mesh.objects.len().max(1)]);
    for (index, [a, b, c]) in mesh.corners().enumerate() {
        let origins = [low - (high - low) * DVec3::new(0.7, 1.3, 2.1), high + (high - low)];
        let sums = volumes[mesh.owner(index)].iter_mut().zip(origins);
        sums.for_each(|(sum, origin)| *sum += (a - origin).dot((b - a).cross(c - a)));
    }
    volumes.iter().all(|&[one, other]| one >= 0.0 && (one - other).abs() <= 1e-6 * one)
}

impl Built {
    pub fn new(terrain: &Terrain, whole: &Mesh, shape: Shape) -> Result<Self> {
        // Coordinates are recentred while they still have 64 bits.
        let (low, high) = whole.bounds();
        let (origin, side) = (low.midpoint(high).with_z(low.z), (high - low).truncate().max_element());
        let scale = DVec3::new(1.0, 1.0, terrain.exaggeration.into()) / side;
        let place = |position: DVec3| (position - origin) * scale;
        // The boxes are the whole objects', so that a cut moves no pattern.
        let mut boxes = vec![(DVec3::INFINITY, DVec3::NEG_INFINITY); whole.objects.len().max(1)];
        for (index, corners) in whole.corners().enumerate() {
            let (low, high) = &mut boxes[whole.owner(index)];
            corners
                .map(place)
                .into_iter()
                .for_each(|corner| (*low, *high) = (low.min(corner), high.max(corner)));
        }
        let cut = shape.cut.map(|pair| pair.map(|vector| Vec3::from(vector).as_dvec3()));
        ensure!(
            cut.is_none_or(|[_, normal]| normal != DVec3::ZERO),
            "`patterns.cut_normal` has no direction"
        );
        let cut = cut.map(|[shares, normal]| whole.cut(low + shares * (high - low), normal * scale * side));
        let mesh = cut.as_ref().unwrap_or(whole);

        let areas = Vec::from_iter(
            mesh.corners().map(|corners| corners.map(place)).map(|[a, b, c]| (b - a).cross(c - a)),
        );
        let pieces = smooth_pieces(mesh, &areas, shape.crease);
        let mut sizes = vec![0; pieces.len()];
        pieces.iter().for_each(|&piece| sizes[piece] += 1);
        let folds = sizes.iter().any(|&triangles| triangles > 100);
        let mut built = Self {
            vertices: Vec::new(),
            indices: Vec::new(),
            faces: Vec::new(),
            is_solid: is_solid(mesh),
            folds,
        };
        let (mut numbers, mut known, mut normals) = (vec![0; areas.len()], HashMap::new(), HashMap::new());
        for (index, triangle) in
            mesh.triangles.iter().enumerate().filter(|(index, _)| areas[*index] != DVec3::ZERO)
        {
            if pieces[index] == index {
                let (object, middle) = (mesh.owner(index), place(low.midpoint(high)));
                let (low, high) = boxes[object];
                built.faces.push(Face {
                    object: Some(object),
                    corner: low.as_vec3(),
                    outward: (low.midpoint(high) - middle).as_vec3(),
                });
                numbers[index] = built.faces.len() as u32;
            }
            let face = numbers[pieces[index]];
            for corner in triangle.map(|corner| corner as usize) {
                let position = place(mesh.positions[corner]).as_vec3();
                *normals.entry((position.to_array().map(f32::to_bits), face)).or_insert(DVec3::ZERO) +=
                    areas[index];
                built.indices.push(*known.entry((corner, face)).or_insert_with(|| {
                    let color = mesh.colors.get(corner).map_or(Vec3::ONE, |color| color.map(srgb::decode));
                    let flat = ((mesh.positions[corner] - low) / (high - low)).truncate().as_vec2();
                    built.vertices.push(Vertex {
                        position,
                        normal: Vec3::Z,
                        color,
                        uv: mesh.uvs.get(corner).copied().unwrap_or(flat),
                        face,
                    });
                    built.vertices.len() as u32 - 1
                }));
            }
        }
        for vertex in &mut built.vertices {
            vertex.normal = normals[&(vertex.position.to_array().map(f32::to_bits), vertex.face)]
                .normalize_or(DVec3::Z)
                .as_vec3();
        }
        Ok(built)
    }
}

impl Model {
    pub fn upload(frame: &mut Frame<'_>, built: &Built) -> Result<Self> {
        Ok(Self {
            vertices: frame.buffer_from("the model's vertices", &built.vertices)?,
            indices: frame.buffer_from("the model's triangles", &built.indices)?,
            is_solid: built.is_solid,
            folds: built.folds,
        })
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        pass.vertices(&self.vertices).draw_indexed(&self.indices)
    }
}
