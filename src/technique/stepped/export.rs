//! The steps as a mesh or a solid in the source's coordinates.

use anyhow::{Context, Result};
use foldhash::{HashMap, HashMapExt};
use glam::{DVec2, DVec3, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::compute::Compute;
use super::field::Field;
use super::params::Params;
use super::store::{GridVertex, MeshVertex};
use super::terraces::Terraces;
use crate::geo::{Base, Mesh, Object, Unit, srgb};
use crate::gpu::{Frame, Queue, ShaderType};
use crate::scene::{Color, Surface};

/// A vertex as read back from the device. Attributes that the source lacks are zero.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ExportVertex {
    position: Vec3,
    color: Vec3,
    uv: Vec2,
}

/// The optional vertex attributes that the source has.
#[derive(Default)]
struct Attributes {
    has_colors: bool,
    has_uvs: bool,
}

impl ExportVertex {
    fn bits(self) -> [u32; 8] {
        // Adding zero turns -0 into 0.
        bytemuck::cast::<_, [f32; 8]>(self).map(|value| (value + 0.0).to_bits())
    }
}

/// The stepped surface. Every variant draws the same one, so this always tessellates in compute shaders.
/// `avoid_thresholds` is as for [`Field::quantise_for_export`].
fn mesh(frame: &mut Frame<'_>, field: &Field, avoid_thresholds: bool) -> Result<Mesh> {
    field.quantise_for_export(frame, avoid_thresholds)?;
    let zeroed = ExportVertex { position: Vec3::ZERO, color: Vec3::ZERO, uv: Vec2::ZERO };
    match &field.terrain.surface {
        Surface::Grids(_) => {
            let placement = field.grid().placement;
            let triangles = tessellate(frame, field, |vertex: GridVertex| ExportVertex {
                position: vertex.position,
                ..zeroed
            })?;
            Ok(weld(triangles, field, |sample| placement.position(sample), Attributes::default()))
        }
        Surface::Mesh(source) => {
            let (has_colors, has_uvs) = (!source.colors.is_empty(), !source.uvs.is_empty());
            let triangles = tessellate(frame, field, |vertex: MeshVertex| ExportVertex {
                position: vertex.position,
                color: if has_colors { vertex.color.map(srgb::encode) } else { zeroed.color },
                uv: if has_uvs { vertex.uv } else { zeroed.uv },
            })?;
            let (low, high) = source.bounds();
            let to_source = |world: DVec2| world * (high - low).xy().max_element() + (low + high).xy() / 2.0;
            Ok(weld(triangles, field, to_source, Attributes { has_colors, has_uvs }))
        }
    }
}

/// The stepped surface, with walls that stray by at most `tolerance` cells. Only a grid's are simplified.
pub(super) fn surface(
    frame: &mut Frame<'_>,
    field: &Field,
    tolerance: f64,
    avoid_thresholds: bool,
) -> Result<Mesh> {
    if tolerance == 0.0 || field.grid_size().is_none() {
        return mesh(frame, field, avoid_thresholds);
    }
    field.quantise_for_export(frame, true)?;
    let Terraces { positions, triangles, .. } =
        Terraces::new(field.quantised(frame)?, field.levels.count, tolerance)
            .context("cannot simplify the steps; `stepped.tolerance=0` exports them exactly")?;
    let placement = field.grid().placement;
    let place = |at: &Vec3| placement.position(at.xy().as_dvec2()).extend(field.levels.height(at.z.into()));
    let mut mesh = Mesh::default();
    (mesh.positions, mesh.triangles) = (positions.iter().map(place).collect(), triangles);
    mesh.is_in_feet = placement.height_unit == Unit::Foot;
    Ok(mesh)
}

/// The surface, closed by sides and a base. It is for 3D printing, so all axes have the same unit: millimetres if it is
/// to be `size` of them long. Each level is an object, with the `colors` of the levels and then of the base.
pub(super) fn solid(
    frame: &mut Frame<'_>,
    field: &Field,
    params: &Params,
    size: Option<f64>,
    colors: &[Color],
) -> Result<Mesh> {
    const MIN_THICKNESS: f32 = 1e-3;
    let tolerance = if params.is_blended() { 0.0 } else { params.model_tolerance() };
    let mut surface = surface(frame, field, tolerance, true)?;
    if let Some(height_field) = field.height_field() {
        let (placement, sides) = (&height_field.grid().placement, height_field.grid().cell_sides());
        let is_true = placement.unit != Unit::Degree
            && (sides / DVec2::new(placement.across.length(), placement.down.length()) - 1.0)
                .abs()
                .max_element()
                <= 1e-4;
        if !is_true || size.is_some() {
            let to_source = |position: &mut DVec3| {
                *position =
                    (placement.sample(position.xy()) * sides * DVec2::new(1.0, -1.0)).extend(position.z)
            };
            surface.positions.iter_mut().for_each(to_source);
            surface.notes.extend(size.is_none().then(|| Mesh::LOCAL_AXES_NOTE.to_owned()));
        }
    }
    let ((low, high), exaggeration) =
        (surface.bounds(), size.map_or(1.0, |_| f64::from(field.terrain.exaggeration)));
    let side = (high - low).xy().max_element();
    let floor = low.z - f64::from(params.base.max(MIN_THICKNESS)) * side / exaggeration;
    let mut solid = surface.into_solid(floor, if tolerance > 0.0 { Base::Outline } else { Base::Projected });

    let level = |corners: [DVec3; 3]| match corners.map(|corner| corner.z) {
        heights if heights.contains(&floor) => field.levels.count,
        [a, b, c] => (((a.max(b).max(c) - field.levels.height(0.0)) / field.levels.interval) as u32)
            .min(field.levels.count - 1),
    };
    solid.owners = solid.corners().map(level).collect();
    let object = |(level, color): (u32, &Color)| {
        let mut object = Object::named(&if level < field.levels.count {
            format!("level {}", level + 1)
        } else {
            "base".to_owned()
        });
        object.attributes.push(("color".to_owned(), color.to_string()));
        object
    };
    solid.objects = (0..).zip(colors).map(object).collect();
    if let Some(size) = size {
        let scale = DVec3::new(1.0, 1.0, exaggeration) * size / side;
        let corner = solid.bounds().0;
        solid.positions.iter_mut().for_each(|position| *position = (*position - corner) * scale);
        (solid.is_in_millimetres, solid.is_in_feet) = (true, false);
    }
    Ok(solid)
}

/// The stepped surface in the space of `glsl/stepped/model.glsl`.
pub(super) fn triangles(frame: &mut Frame<'_>, field: &Field) -> Result<Vec<[Vec3; 3]>> {
    let mut triangles = match field.grid_size() {
        Some(_) => tessellate(frame, field, |vertex: GridVertex| vertex.position)?,
        None => tessellate(frame, field, |vertex: MeshVertex| vertex.position)?,
    };
    triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    triangles.par_sort_unstable_by_key(|triangle| triangle.map(|corner| corner.to_array().map(f32::to_bits)));
    Ok(triangles)
}

fn tessellate<V: ShaderType, T>(
    frame: &mut Frame<'_>,
    field: &Field,
    corner: impl Fn(V) -> T,
) -> Result<Vec<[T; 3]>> {
    let mut steps = Compute::<V>::new(frame.gpu(), field)?;
    steps.update(frame, field, false, false)?;
    let triangles = frame.stage("stepped.export", Queue::Compute, |frame| steps.store.download(frame))?;
    Ok(triangles.into_iter().map(|triangle| triangle.map(&corner)).collect())
}

/// Welds equal vertices, and drops the degenerate triangles that arise where a sample is exactly on a threshold.
fn weld(
    mut triangles: Vec<[ExportVertex; 3]>,
    field: &Field,
    to_source: impl Fn(DVec2) -> DVec2,
    Attributes { has_colors, has_uvs }: Attributes,
) -> Mesh {
    triangles
        .retain(|[a, b, c]| a.position != b.position && b.position != c.position && c.position != a.position);
    // The device's order varies from run to run.
    triangles.par_sort_unstable_by_key(|triangle| triangle.map(ExportVertex::bits));
    let (mut mesh, mut vertex_indices) = (Mesh::default(), HashMap::new());
    mesh.is_in_feet = match &field.terrain.surface {
        Surface::Grids(grids) => grids[0].placement.height_unit == Unit::Foot,
        Surface::Mesh(source) => source.is_in_feet,
    };
    for triangle in triangles {
        let indices = triangle.map(|corner| {
            *vertex_indices.entry(corner.bits()).or_insert_with(|| {
                let DVec3 { x, y, z } = corner.position.as_dvec3();
                mesh.positions.push(to_source(DVec2::new(x, y)).extend(field.levels.height(z)));
                mesh.colors.extend(has_colors.then_some(corner.color));
                mesh.uvs.extend(has_uvs.then_some(corner.uv));
                mesh.positions.len() as u32 - 1
            })
        });
        mesh.triangles.push(indices);
    }
    mesh
}
