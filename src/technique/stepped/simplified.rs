//! `stepped.tessellation = compute` on a grid that stands still: draws [`Terraces`], which have a fraction of the cells'
//! triangles, with forward or deferred shading.

use std::collections::HashMap;

use anyhow::Result;
use glam::{Mat4, Vec2, Vec3, Vec3Swizzles};

use super::field::Field;
use super::outlines::{RimSegment, key};
use super::params::Params;
use super::shading::Shading;
use super::sides::Plate;
use super::terraces::{Terraces, top_position};
use crate::gpu::{Buffer, Frame, Queue, RasterMode, Target};
use crate::kit::visibility_buffer::VisibilityBuffer;
use crate::scene::View;
use crate::technique::{Canvas, Moment};

/// The automatic tolerance in pixels, and at most as a fraction of the mean distance between outlines. The latter
/// bounds the fraction of a picture that changes, whatever its size.
const AUTOMATIC_PIXELS: f32 = 0.3;
const AUTOMATIC_GAPS: f64 = 1.0 / 28.0;
/// Under this tolerance in cells, simplifying saves too little.
const MIN_TOLERANCE: f32 = 1.0 / 64.0;
/// The most points of exact contours that the host takes on, which is some seconds of work.
const MAX_POINTS: f64 = 4e6;
/// A live frame keeps outlines that are up to this factor too coarse.
const LIVE_SLACK: f32 = 2.0;
/// The invocations in one row of the dispatch of `glsl/stepped/terraces.comp`.
const ROW_LENGTH: u32 = 1 << 14;

crate::shader_struct! {
    struct StepVertex { position: Vec3 }

    /// See `glsl/stepped/rim.vert`.
    struct RimVertex { position: Vec3, along: Vec2 }

    /// See `glsl/stepped/terraces.frag`.
    struct Unprojection { model_from_sample: Mat4, snap: f32 }
}

struct Mesh {
    vertices: Buffer<StepVertex>,
    indices: Buffer<u32>,
    rim: Buffer<RimVertex>,
    /// `None` with `raster=hardware`.
    visibility: Option<VisibilityBuffer>,
}

pub(super) struct Simplified {
    /// Whether the canvas has the depth of another technique's ground, which deferred shading would take for steps.
    shares_canvas: bool,
    field_version: u64,
    /// In cells.
    tolerance: f32,
    /// `None` also if rounding made outlines touch, which leaves the steps to the device.
    mesh: Option<Mesh>,
}

/// The tolerance in cells that is within `pixels` all over the model, in steps of √2 so that nearby views share it.
fn tolerance_in_cells(field: &Field, view: &View, pixels: Option<f32>) -> f32 {
    let (model, top) = (&field.model, field.levels.count as f32);
    let [a, b] =
        [Vec3::ZERO, (model.size - 1).as_vec2().extend(top)].map(|at| at * model.scale + model.offset);
    let pixel = view.pixel_at(view.eye.clamp(a.min(b), a.max(b)));
    let cells = pixels.unwrap_or(AUTOMATIC_PIXELS) * pixel / model.scale.xy().abs().max_element();
    // A cut is about half a cell long, and a triangle is half a cell.
    let gap = field.roughness.triangles as f64 / field.roughness.cuts(&field.levels).max(1.0);
    let limit = if pixels.is_some() { f32::MAX } else { (AUTOMATIC_GAPS * gap) as f32 };
    ((2.0 * cells.log2()).floor() / 2.0).exp2().min(limit)
}

impl Simplified {
    pub fn new(shares_canvas: bool) -> Self {
        Self { shares_canvas, field_version: 0, tolerance: 0.0, mesh: None }
    }

    /// Returns whether it can draw this frame. It never builds outlines for a frame that is live or recomputed, since
    /// the device tessellates cells much sooner.
    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        field: &Field,
        params: &Params,
        moment: &Moment,
    ) -> Result<bool> {
        let tolerance = tolerance_in_cells(field, &moment.view, params.simplification);
        let is_current = self.field_version == field.version;
        if moment.recompute || params.simplification == Some(0.0) {
            return Ok(false);
        }
        if moment.live {
            return Ok(is_current && self.mesh.is_some() && self.tolerance <= LIVE_SLACK * tolerance);
        }
        if tolerance < MIN_TOLERANCE || field.roughness.cuts(&field.levels) > MAX_POINTS {
            return Ok(false);
        }
        if !is_current || self.tolerance != tolerance {
            let heights = field.quantised(frame)?;
            let terraces = frame.cpu_stage("stepped.outlines", || {
                Ok(Terraces::new(heights, field.levels.count, tolerance.into()).ok())
            })?;
            self.mesh = frame.stage("stepped.upload", Queue::Compute, |frame| {
                terraces.map(|terraces| Mesh::upload(frame, &terraces)).transpose()
            })?;
            (self.field_version, self.tolerance) = (field.version, tolerance);
        }
        Ok(self.mesh.is_some())
    }

    /// Draws the steps and the block's sides.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        field: &Field,
        shading: &Shading,
        params: &Params,
        canvas: &Canvas,
    ) -> Result<()> {
        let Some(mesh) = &mut self.mesh else { return Ok(()) };
        let (view, size) = (&canvas.view, canvas.target.size());
        if params.deferred && !self.shares_canvas {
            let (colors, depths) = canvas.target.split();
            mesh.draw_depth(frame, field, view, &depths)?;

            let world_from_model =
                Mat4::from_translation(field.model.offset) * Mat4::from_scale(field.model.scale);
            let in_model = View { clip_from_world: view.clip_from_world * world_from_model, ..*view };
            let program = shading
                .program(field, ["kit/fullscreen.vert", "stepped/terraces.frag"])
                .flag("DEFERRED", true);
            let unprojection = Unprojection {
                model_from_sample: in_model.world_from_sample(size),
                snap: 0.5f32.powi(frame.gpu().info().limits.subpixel_bits as i32),
            };
            let covered = colors.where_covered(&canvas.depth);
            let pass = shading.bind(frame.draw("deferred shading", &program, &covered), field, view);
            pass.uniform("unprojection", &unprojection).read("depth_map", &canvas.depth).draw(3)?;
        } else {
            let program = shading
                .program(field, ["stepped/terraces.vert", "stepped/terraces.frag"])
                .flag("DEFERRED", false);
            shading
                .bind(frame.draw("draw terraces", &program, &canvas.target), field, view)
                .vertices(&mesh.vertices)
                .draw_indexed(&mesh.indices)?;
        }
        let program = shading.program(field, ["stepped/rim.vert", "stepped/sides.frag"]);
        shading
            .bind(frame.draw("sides", &program, &canvas.target), field, view)
            .push(Plate::new(field, params.base))
            .vertices(&mesh.rim)
            .draw(mesh.rim.len() as u32)
    }
}

impl Mesh {
    fn draw_depth(
        &mut self,
        frame: &mut Frame<'_>,
        field: &Field,
        view: &View,
        target: &Target,
    ) -> Result<()> {
        let mut rest = None;
        if let Some(visibility) = &mut self.visibility {
            let count = self.indices.len() as u32 / 3;
            let program = field.program(["stepped/terraces.comp"]).define("ROW_LENGTH", ROW_LENGTH);
            let has_list = visibility.rasterise(frame, target, &program, |pass| {
                pass.uniform("model", &field.model)
                    .uniform("view", view)
                    .read("vertices", &self.vertices)
                    .read("triangles", &self.indices)
                    .dispatch_over([count.min(ROW_LENGTH), count.div_ceil(ROW_LENGTH)])
            })?;
            rest = has_list.then_some(visibility);
        }
        let program = field
            .program(["stepped/terraces.vert"])
            .flag("DEFERRED", true)
            .flag("SNAPPED", rest.is_some())
            .cull_back_faces(true);
        let pass =
            frame.draw(if rest.is_some() { "large triangles" } else { "depth prepass" }, &program, target);
        let pass = pass.uniform("model", &field.model).uniform("view", view).vertices(&self.vertices);
        match rest {
            Some(visibility) => visibility.draw_large(visibility.bind_subpixels(pass)),
            None => pass.draw_indexed(&self.indices),
        }
    }

    fn upload(frame: &mut Frame<'_>, terraces: &Terraces) -> Result<Self> {
        Ok(Self {
            visibility: (frame.gpu().raster() != RasterMode::Hardware)
                .then(|| VisibilityBuffer::new(frame.gpu(), 3 * terraces.triangles.len()))
                .transpose()?,
            vertices: frame
                .buffer_from("the terraces' vertices", bytemuck::cast_slice(&terraces.positions))?,
            indices: frame.buffer_from("the terraces' triangles", terraces.triangles.as_flattened())?,
            rim: frame.buffer_from("the terraces' sides", &side_panels(&terraces.rim))?,
        })
    }
}

/// One panel under each segment, as a fan of triangles. A z of -1 stands for the base.
fn side_panels(rim: &[RimSegment]) -> Vec<RimVertex> {
    let mut lowest = HashMap::new();
    for (segment, end) in rim.iter().flat_map(|segment| segment.ends.map(|end| (segment, end))) {
        lowest
            .entry(key(end))
            .and_modify(|level| *level = segment.level.min(*level))
            .or_insert(segment.level);
    }
    let panel = |segment: &RimSegment| {
        let [from, to] = segment.ends;
        // A corner at the top of a lower neighbour keeps the seam between them closed.
        let seam = |end| top_position(end, lowest[&key(end)]);
        let [foot, top] = [
            [from, to].map(|end| end.as_vec2().extend(-1.0)),
            [from, to].map(|end| top_position(end, segment.level)),
        ];
        let triangles = [
            [foot[0], foot[1], seam(to)],
            [foot[0], seam(to), seam(from)],
            [seam(from), seam(to), top[1]],
            [seam(from), top[1], top[0]],
        ];
        let along = segment.direction();
        let distinct = triangles.into_iter().filter(|[a, b, c]| a != b && b != c && c != a);
        distinct.flatten().map(move |position| RimVertex { position, along })
    };
    rim.iter().flat_map(panel).collect()
}
