//! The isolines as an exported product, and the current view as a pen drawing.

use anyhow::Result;
use glam::{DVec2, UVec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use super::export;
use super::field::Field;
use super::params::Params;
use crate::geo::contours::Contour;
use crate::geo::simplify::simplified_together;
use crate::geo::{Lines, Placement, Polyline, Raster, Unit};
use crate::gpu::Frame;
use crate::kit::height_field::grid_indices;
use crate::kit::sketch::{PEN, Sketch};
use crate::scene::Surface;

/// The lines at the isovalues: for a grid in columns and rows, and for a mesh in its own coordinates.
fn isolines(frame: &mut Frame<'_>, field: &Field) -> Result<Vec<Contour>> {
    let isovalues = Vec::from_iter(
        (0..field.contour_levels.count)
            .map(|level| field.contour_levels.height(f64::from(level) + 0.5) as f32),
    );
    match &field.terrain.surface {
        Surface::Grids(_) => field.heights(frame)?.contours(&isovalues),
        Surface::Mesh(mesh) => mesh.contours(&isovalues),
    }
}

fn is_index(field: &Field, params: &Params, level: usize) -> bool {
    params.index_every > 0 && (field.contour_levels.first + level as i64) % i64::from(params.index_every) == 0
}

fn layer(is_index: bool) -> &'static str {
    if is_index { "index-contours" } else { "contours" }
}

pub(super) fn contours(frame: &mut Frame<'_>, field: &Field, params: &Params) -> Result<Lines> {
    let mut contours = isolines(frame, field)?;
    if let Some(tolerance) =
        params.tolerance.filter(|&tolerance| tolerance > 0.0 && field.grid_size().is_some())
    {
        let lines = Vec::from_iter(contours.iter().map(|contour| &contour.points[..]));
        let simplified = simplified_together(&lines, &[], tolerance);
        contours.iter_mut().zip(simplified).for_each(|(contour, points)| contour.points = points);
    }
    let levels = 0..field.contour_levels.count as usize;
    let levels = Vec::from_iter(
        levels.map(|it| (field.contour_levels.round_isovalue(it), is_index(field, params, it))),
    );
    let lines = |to_source: &(dyn Fn(DVec2) -> DVec2 + Sync)| {
        Vec::from_par_iter(contours.into_par_iter().map(|contour| {
            let (height, is_index) = levels[contour.level];
            Polyline {
                layer: layer(is_index).to_owned(),
                points: contour.points.iter().map(|&point| to_source(point).extend(height)).collect(),
                properties: vec![("elevation", height.into()), ("index", is_index.into())],
            }
        }))
    };
    Ok(match &field.terrain.surface {
        Surface::Grids(_) => {
            let grid = field.grid();
            Lines::on(grid, lines(&|sample| grid.placement.position(sample)))
        }
        Surface::Mesh(mesh) => {
            let height_unit = if mesh.is_in_feet { Unit::Foot } else { Unit::Metre };
            let (placement, (low, high)) = (Placement { height_unit, ..mesh.footprint() }, mesh.bounds());
            let ground = Raster::new(UVec2::ONE, vec![0.0], placement);
            Lines { bounds: (low.xy(), high.xy()), ..Lines::on(&ground, lines(&|point| point)) }
        }
    })
}

pub(super) fn sketch(
    frame: &mut Frame<'_>,
    field: &Field,
    params: &Params,
    sketch: &mut Sketch,
) -> Result<()> {
    let (terrain, world) = (&field.terrain, |point: Vec3| point * field.model.scale + field.model.offset);
    let floor = field.grid_size().map(|_| world(Vec3::ZERO).z - params.base);
    if params.view.has_steps() {
        let triangles =
            Vec::from_iter(export::triangles(frame, field)?.into_iter().map(|triangle| triangle.map(world)));
        // The facets of one wall have no lines between them.
        sketch.edges(&triangles, floor, |a, b| (a.z.abs() < 0.02) != (b.z.abs() < 0.02));
        return Ok(());
    }
    let drawn_height = |u: f32| if params.view.is_flat() { 1e-3 * u } else { u };
    let (origin, side) = match &terrain.surface {
        Surface::Grids(_) => (DVec2::ZERO, 1.0),
        Surface::Mesh(mesh) => (
            mesh.bounds().0.midpoint(mesh.bounds().1).xy(),
            (mesh.bounds().1 - mesh.bounds().0).xy().max_element(),
        ),
    };
    for Contour { level, points } in isolines(frame, field)? {
        let is_index = is_index(field, params, level);
        let points = points
            .iter()
            .map(|point| world(((point - origin) / side).as_vec2().extend(drawn_height(level as f32 + 0.5))));
        sketch.line(layer(is_index), if is_index { 1.6 * PEN } else { 0.8 * PEN }, 0.0, points);
    }
    if floor.is_some() {
        let (grid, lowest) = (field.heights(frame)?, field.levels.height(0.0));
        let corner = |index: u32| {
            let u = (f64::from(grid.values[index as usize]) - lowest) / field.levels.interval;
            world(Vec3::new(
                (index % grid.size.x) as f32,
                (index / grid.size.x) as f32,
                drawn_height(u as f32),
            ))
        };
        let triangles =
            Vec::from_iter(grid_indices(&grid).as_chunks().0.iter().map(|triangle| triangle.map(corner)));
        sketch.edges(&triangles, floor.filter(|_| !params.view.is_flat()), |_, _| false);
    }
    Ok(())
}
