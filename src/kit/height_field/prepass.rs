//! The ground's depth prepass, with its two front ends. A technique then shades each covered sample once.
//!
//! With `raster=hardware` it draws the adaptive mesh. Otherwise a compute shader rasterises every cell that may be seen,
//! which is exact, and takes less time than choosing and drawing a coarser mesh.

use anyhow::Result;

use super::occlusion::Occlusion;
use super::{GroundMesh, HeightField, SurfaceLod, Surfaces, UPLOAD_STAGE, overview};
use crate::gpu::{ComputePass, DrawPass, Frame, Gpu, Pass, Program, Queue, RasterMode, Target};
use crate::kit::Cached;
use crate::kit::visibility_buffer::VisibilityBuffer;
use crate::scene::View;

pub(crate) enum GroundPrepass {
    Mesh(GroundMesh),
    Cells(Box<Cells>),
}

pub(crate) struct Cells {
    field: HeightField,
    occlusion: Occlusion,
    culled: Cached<(View, SurfaceLod)>,
    pub(super) visibility: VisibilityBuffer,
}

impl GroundPrepass {
    /// Whether it draws a mesh on this device, and so needs that mesh's errors.
    pub fn draws_mesh(gpu: &Gpu) -> bool {
        gpu.raster() == RasterMode::Hardware
    }

    /// For the field's own heights. A mesh has this `tolerance` in pixels.
    pub fn new(frame: &mut Frame<'_>, field: &HeightField, tolerance: f32) -> Result<Self> {
        match Self::draws_mesh(frame.gpu()) {
            true => GroundMesh::adaptive(frame, field, tolerance).map(Self::Mesh),
            false => Self::cells(frame, field, &field.surfaces()),
        }
    }

    /// The compute front end, for ground that lies between `surfaces`.
    pub fn cells(frame: &mut Frame<'_>, field: &HeightField, surfaces: &Surfaces<'_>) -> Result<Self> {
        frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
            Ok(Self::Cells(Box::new(Cells {
                field: field.clone(),
                occlusion: Occlusion::new(frame, field, surfaces)?,
                culled: Cached::default(),
                visibility: VisibilityBuffer::new(frame.gpu(), field.most_indices())?,
            })))
        })
    }

    /// Whether its depth is that of the grid's own triangles.
    pub fn is_exact(&self) -> bool {
        !matches!(self, Self::Mesh(GroundMesh { adaptive: Some(_), .. }))
    }

    /// As [`GroundMesh::update`].
    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        view: &View,
        lod: SurfaceLod,
        force: bool,
        live: bool,
    ) -> Result<()> {
        match self {
            Self::Mesh(mesh) => mesh.update_between(frame, view, lod, force, live),
            Self::Cells(cells) => {
                let Cells { field, occlusion, culled, .. } = &mut **cells;
                let (view, is_overview) = overview::for_culling(view, field.terrain().extent);
                culled.update((view, lod), force, || occlusion.update(frame, field, &view, lod, !is_overview))
            }
        }
        .map(drop)
    }

    /// Binds what `kit/height_field/visibility.glsl` declares, unless it is a full mesh.
    pub fn bind_visibility<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        match self {
            Self::Mesh(mesh) => mesh.bind_visibility(pass),
            Self::Cells(cells) => cells.occlusion.bind(pass),
        }
    }

    /// Draws the field's own heights to a `target` that has only a depth. `vertices` is the mesh's program.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        target: &Target,
        view: &View,
        vertices: (Program, impl for<'p, 'f> Fn(Pass<'p, 'f, DrawPass<'p>>) -> Pass<'p, 'f, DrawPass<'p>>),
    ) -> Result<()> {
        let cells = Program::new(["kit/height_field/rasterise.comp"]);
        let field = if let Self::Cells(cells) = self { Some(cells.field.clone()) } else { None };
        self.draw_between(
            frame,
            target,
            vertices,
            (cells, |pass| field.iter().fold(pass, |pass, field| field.bind(pass)).uniform("view", view)),
        )
    }

    /// [`draw`](Self::draw) for other heights. Each program comes with what binds its resources, and that of the `cells`
    /// includes `kit/height_field/rasterise.glsl`.
    pub fn draw_between(
        &mut self,
        frame: &mut Frame<'_>,
        target: &Target,
        (vertices, bind): (
            Program,
            impl for<'p, 'f> Fn(Pass<'p, 'f, DrawPass<'p>>) -> Pass<'p, 'f, DrawPass<'p>>,
        ),
        (program, bind_cells): (
            Program,
            impl for<'p, 'f> Fn(Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass>,
        ),
    ) -> Result<()> {
        let vertices = vertices.cull_back_faces(true);
        let Cells { field, occlusion, visibility, .. } = match self {
            Self::Mesh(mesh) => return mesh.draw(bind(frame.draw("depth prepass", &vertices, target))),
            Self::Cells(cells) => &mut **cells,
        };
        let program = program.define("GROUP_SIDE", occlusion.group_side());
        if visibility
            .rasterise(frame, target, &program, |pass| occlusion.dispatch_over_cells(bind_cells(pass)))?
        {
            return visibility.draw_large(bind(frame.draw("large triangles", &vertices, target)));
        }
        let all = field.triangles(frame)?;
        bind(frame.draw("depth prepass", &vertices, target)).draw_indexed(&all)
    }
}
