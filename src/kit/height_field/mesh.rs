//! The triangles of a height field: all of them, or those that a view needs.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use glam::Vec2;

use super::occlusion::Occlusion;
use super::{HeightField, SurfaceLod, Surfaces, UPLOAD_STAGE, errors, overview};
use crate::gpu::{Buffer, DrawPass, Format, Frame, Image, Pass, Program, Queue};
use crate::kit::Cached;
use crate::kit::triangle_list::TriangleList;
use crate::scene::View;

/// The cells along the subtree that one invocation of `kit/height_field/select.comp` walks.
const SUBTREE_SIDE: u32 = 8;
/// The invocations in one row of that dispatch.
const ROW_LENGTH: u32 = 1 << 14;

crate::shader_struct! {
    /// See `kit/height_field/select.comp`.
    struct Selection { tolerance: f32, top: f32, root_side: i32, nodes: u32 }
}

/// The top of a [`HeightField`] as indexed, counter-clockwise triangles. The vertex shader turns `gl_VertexIndex` into
/// a sample with `terrain_vertex`. Cells with a void corner are left out.
///
/// `examples/ridges.rs` draws both kinds.
///
/// [`Technique`](crate::technique::Technique) has an example.
pub struct GroundMesh {
    field: HeightField,
    /// All triangles, if those are drawn.
    full: Option<Arc<Buffer<u32>>>,
    pub(super) adaptive: Option<Box<Adaptive>>,
}

pub(super) struct Adaptive {
    tolerance: f32,
    errors: Image,
    occlusion: Occlusion,
    pub(super) list: TriangleList,
    selected: Cached<(View, SurfaceLod)>,
}

impl HeightField {
    pub(super) fn surfaces(&self) -> Surfaces<'_> {
        let transform = self.transform();
        let heights = self.grids().iter().map(|grid| &grid.values[..]).collect();
        Surfaces { heights, lowest: transform.lowest, z_scale: transform.z_scale }
    }

    /// At some time the ground lies at any of the grids of a sequence.
    pub(crate) fn any_surface(&self) -> SurfaceLod {
        SurfaceLod { per_pixel: 0.0, range: Vec2::new(0.0, self.grids().len() as f32 - 1.0) }
    }

    /// Of the full mesh, if the grid has no voids.
    pub(super) fn most_indices(&self) -> usize {
        6 * (self.transform().size - 1).element_product() as usize
    }
}

impl GroundMesh {
    /// Two triangles for every cell.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn full(frame: &mut Frame<'_>, field: &HeightField) -> Result<Self> {
        Ok(Self { field: field.clone(), full: Some(field.triangles(frame)?), adaptive: None })
    }

    /// Triangles without cracks that lie within about `tolerance` pixels of the grid's. In a close or low view there are
    /// none where the ground is out of view or hidden behind nearer ground. [`update`](Self::update) chooses them on the
    /// device.
    ///
    /// # Errors
    /// If `tolerance` is not from 0 to 1000, or the device is out of memory.
    pub fn adaptive(frame: &mut Frame<'_>, field: &HeightField, tolerance: f32) -> Result<Self> {
        ensure!(
            (0.0..=1000.0).contains(&tolerance),
            "a mesh's tolerance is from 0 to 1000 pixels, not {tolerance}"
        );
        let surfaces = field.surfaces();
        Self::between(frame, field, &surfaces, &Self::errors(field, &surfaces), tolerance)
    }

    /// The host's part of [`between`](Self::between).
    pub(crate) fn errors(field: &HeightField, surfaces: &Surfaces<'_>) -> Vec<f32> {
        errors::nested(field.transform(), &field.grid().values, surfaces)
    }

    /// [`adaptive`](Self::adaptive) for a technique that draws other heights on the field's samples.
    pub(crate) fn between(
        frame: &mut Frame<'_>,
        field: &HeightField,
        surfaces: &Surfaces<'_>,
        errors: &[f32],
        tolerance: f32,
    ) -> Result<Self> {
        let adaptive = frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
            let gpu = frame.gpu();
            let image = Image::new(gpu, "the mesh's errors", field.transform().size, Format::Float)?;
            frame.upload_image(&image, 0, errors)?;
            Ok(Adaptive {
                tolerance,
                errors: image,
                occlusion: Occlusion::new(frame, field, surfaces)?,
                list: TriangleList::new(gpu, field.most_indices())?,
                selected: Cached::default(),
            })
        })?;
        Ok(Self { field: field.clone(), full: None, adaptive: Some(Box::new(adaptive)) })
    }

    /// Changes an adaptive mesh's tolerance, from the next [`update`](Self::update) on.
    pub(crate) fn set_tolerance(&mut self, tolerance: f32) {
        if let Some(adaptive) = self.adaptive.as_mut().filter(|adaptive| adaptive.tolerance != tolerance) {
            adaptive.tolerance = tolerance;
            adaptive.selected.forget();
        }
    }

    /// Chooses an adaptive mesh for `view`, which is the whole picture's. It does nothing if the last mesh still
    /// serves, unless `force`. A [`live`](crate::technique::Moment::live) frame never waits for the device.
    ///
    /// Returns a number that changes whenever the triangles do.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn update(&mut self, frame: &mut Frame<'_>, view: &View, force: bool, live: bool) -> Result<u64> {
        self.update_between(frame, view, self.field.any_surface(), force, live)
    }

    /// [`update`](Self::update) for a mesh that was made [`between`](Self::between) surfaces.
    pub(crate) fn update_between(
        &mut self,
        frame: &mut Frame<'_>,
        view: &View,
        lod: SurfaceLod,
        force: bool,
        live: bool,
    ) -> Result<u64> {
        let (field, Some(adaptive)) = (&self.field, &mut self.adaptive) else { return Ok(0) };
        let has_overflowed = adaptive.list.take_overflow();
        let mut selected = std::mem::take(&mut adaptive.selected);
        let (view, is_overview) = &overview::for_culling(view, field.terrain().extent);
        let version = selected.update((*view, lod), force || has_overflowed, || {
            frame.in_any_stage("terrain.refine", Queue::Compute, |frame| {
                adaptive.occlusion.update(frame, field, view, lod, !is_overview)?;
                let fits = adaptive.select(frame, field, view, live)?;
                self.full = (!fits).then(|| field.triangles(frame)).transpose()?;
                Ok(())
            })
        });
        adaptive.selected = selected;
        version
    }

    /// Binds what `kit/height_field/visibility.glsl` declares, if the mesh is adaptive.
    pub(crate) fn bind_visibility<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        match &self.adaptive {
            Some(adaptive) => adaptive.occlusion.bind(pass),
            None => pass,
        }
    }

    /// Draws it, in a pass that its height field is [bound](HeightField::bind) to.
    ///
    /// # Errors
    /// If it is adaptive and has had no [`update`](Self::update), or the pass's bindings do not match its shaders.
    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        match (&self.full, &self.adaptive) {
            (Some(indices), _) => pass.draw_indexed(indices),
            (None, Some(adaptive)) if adaptive.selected.is_done() => adaptive.list.draw(pass),
            (None, _) => bail!("an adaptive mesh needs an `update` before it is drawn"),
        }
    }
}

impl Adaptive {
    /// `false` if no buffer holds the triangles.
    fn select(
        &mut self,
        frame: &mut Frame<'_>,
        field: &HeightField,
        view: &View,
        live: bool,
    ) -> Result<bool> {
        let root_side = errors::root_side(field.transform().size).max(SUBTREE_SIDE);
        let nodes = 4 * (root_side / SUBTREE_SIDE).pow(2);
        let selection = Selection {
            tolerance: self.tolerance,
            top: field.terrain().extent.z,
            root_side: root_side as i32,
            nodes,
        };
        let program = Program::new(["kit/height_field/select.comp"]).define("ROW_LENGTH", ROW_LENGTH);
        self.list.fill(frame, live, |frame, list| {
            self.occlusion
                .bind(field.bind(list.bind(frame.compute("select triangles", &program))))
                .uniform("view", view)
                .read("errors", &self.errors)
                .push(selection)
                .dispatch_over([nodes.min(ROW_LENGTH), nodes.div_ceil(ROW_LENGTH)])
        })
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec2;

    use super::super::oracles::{hills, triangles, view};
    use super::*;
    use crate::gpu::{Frames, Gpu, Options, QueueMode};
    use crate::scene::CameraKind;

    #[test]
    fn a_mesh_that_outgrows_its_buffer_is_chosen_again() {
        let (gpu, terrain) = (Gpu::open(&Options::default()).unwrap(), hills(UVec2::splat(60), 30).unwrap());
        let mut frames = Frames::new(&gpu, QueueMode::Async).unwrap();
        let near = view(&terrain, CameraKind::Orthographic).unwrap();
        let far = View { pixel: 1e3 * near.pixel, ..near };
        let mut mesh = frames
            .record(|frame| {
                let field = HeightField::new(frame, &terrain)?;
                GroundMesh::adaptive(frame, &field, 0.1)
            })
            .unwrap();
        let mut draw = |mesh: &mut GroundMesh, view: &View| {
            frames.record(|frame| mesh.update(frame, view, false, true)).unwrap();
            let timing = frames.finish().unwrap();
            let found = frames.record(|frame| triangles(frame, mesh)).unwrap().len();
            (timing.mispredicted, timing.read_backs, timing.passes.len(), found)
        };
        let all = draw(&mut mesh, &near).3;
        mesh.adaptive.as_mut().unwrap().list.indices = Buffer::new(&gpu, "few", 30).unwrap();
        let (_, read_backs, _, few) = draw(&mut mesh, &far);
        assert!(read_backs == 2 && 2 * few < all, "{few} of {all}");
        assert!(matches!(draw(&mut mesh, &near), (true, 0, _, found) if found < all));
        assert!(matches!(draw(&mut mesh, &near), (false, 1.., _, found) if found == all));
        // A still camera costs nothing.
        assert_eq!(draw(&mut mesh, &near), (false, 0, 0, all));
    }
}
