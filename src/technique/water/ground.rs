//! The terrain's top, where no other technique draws it, and the block's sides with the water in section.

use anyhow::Result;
use glam::Vec3;

use super::params::Triangles;
use crate::gpu::{Frame, Program, Queue};
use crate::kit::height_field::{BLOCK_BASE, GroundMesh, GroundPrepass, HeightField, rim};
use crate::kit::light::TerrainLight;
use crate::technique::Moment;

/// The screen-space error of the adaptive mesh in pixels. Its shading still comes from the full normal map, and at 0.5
/// that is shifted enough to add a fifth to a frame's error.
const TOLERANCE: f32 = 0.3;
/// A shift shows more where cells are far smaller than pixels. So the error is also at most this many cells of a map of
/// the whole terrain, down to the fine tolerance.
const TOLERANCE_CELLS: f32 = 0.7;
const FINE_TOLERANCE: f32 = 0.2;
/// How many pixels the adaptive mesh is set back in depth.
const SETBACK: f32 = 0.1;
/// How far the water's cross-section is inset from the sides that another technique draws, as in
/// `glsl/water/sides.vert`.
const INSET: f32 = 2e-4;

crate::shader_struct! {
    /// See `glsl/water/setback.glsl`.
    pub(super) struct Setback { pub pixels: f32 }
}

/// What the block's sides show.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sides {
    Dry,
    /// The ground, and the water above it in section.
    Flooded,
    /// Only the water's section. Another technique draws the rest.
    Section,
}

pub(super) enum Top {
    /// It is shaded as its triangles are drawn.
    Forward(GroundMesh),
    /// It is shaded once for each sample, after a depth prepass.
    Deferred(GroundPrepass),
}

pub(super) struct LandMesh {
    pub field: HeightField,
    /// `None` if another technique draws the top.
    pub top: Option<Top>,
    pub setback: Setback,
    pub light: TerrainLight,
    sides: Sides,
    /// The surface of water that is not one plane.
    pub sea: Option<HeightField>,
}

impl LandMesh {
    pub fn new(
        frame: &mut Frame<'_>,
        field: &HeightField,
        light: TerrainLight,
        sides: Sides,
        sea: Option<HeightField>,
        triangles: Triangles,
        is_first: bool,
    ) -> Result<Self> {
        field.load_sides(frame)?;
        let top = |frame: &mut Frame<'_>| {
            field.load_normal_map(frame)?;
            match triangles {
                Triangles::All => GroundMesh::full(frame, field).map(Top::Forward),
                Triangles::Adaptive if is_first => {
                    GroundPrepass::new(frame, field, TOLERANCE).map(Top::Deferred)
                }
                // Deferred shading would take an earlier technique's depth for land.
                Triangles::Adaptive => GroundMesh::adaptive(frame, field, TOLERANCE).map(Top::Forward),
            }
        };
        let top = (sides != Sides::Section).then(|| top(frame)).transpose()?;
        let is_exact = match triangles {
            Triangles::All => true,
            Triangles::Adaptive => matches!(&top, Some(Top::Deferred(it)) if it.is_exact()),
        };
        Ok(Self {
            field: field.clone(),
            top,
            setback: Setback { pixels: if is_exact { 0.0 } else { SETBACK } },
            light,
            sides,
            sea,
        })
    }

    /// Updates the light on the top, and its mesh for the view if that is adaptive.
    pub fn update(&mut self, frame: &mut Frame<'_>, moment: &Moment) -> Result<()> {
        let Some(top) = &mut self.top else { return Ok(()) };
        self.light.update(frame, &moment.lighting(), Some(BLOCK_BASE))?;
        let cell = self.field.transform().step.abs().min_element() / moment.view.map_pixel;
        if let Top::Forward(mesh) | Top::Deferred(GroundPrepass::Mesh(mesh)) = top {
            mesh.set_tolerance((TOLERANCE_CELLS * cell).clamp(FINE_TOLERANCE, TOLERANCE));
        }
        let Moment { view, recompute, live, .. } = *moment;
        frame.stage("water.refine", Queue::Compute, |frame| match top {
            Top::Forward(mesh) => mesh.update(frame, &view, recompute, live).map(drop),
            Top::Deferred(prepass) => prepass.update(frame, &view, self.field.any_surface(), recompute, live),
        })
    }

    /// Adds the macros of `glsl/water/sides.vert`.
    pub fn define_sides(&self, program: Program) -> Program {
        HeightField::for_sides(program)
            .flag("FLOODED", self.sides != Sides::Dry)
            .flag("SURFACE_MAP", self.sea.is_some())
            .flag("SECTION", self.sides == Sides::Section)
    }

    /// The sides' triangles as that shader places them, with the water at the world's z `surface`.
    pub fn side_triangles(&self, surface: f32) -> Vec<[Vec3; 3]> {
        let position = |index: u32| {
            let place = self.field.transform().sample(index);
            let surface = self.sea.as_ref().and_then(|sea| sea.position(place)).map_or(surface, |at| at.z);
            (self.field.position(place).expect("the rim has no voids"), surface)
        };
        let quad = |[from, to]: [(Vec3, f32); 2]| {
            let outward = (to.0 - from.0).cross(Vec3::Z).normalize_or_zero();
            let [[from_top, from_foot], [to_top, to_foot]] =
                [from, to].map(|(at, surface)| match self.sides {
                    Sides::Dry => [at, at.with_z(BLOCK_BASE)],
                    Sides::Flooded => [at.with_z(at.z.max(surface)), at.with_z(BLOCK_BASE)],
                    Sides::Section => [at.z.max(surface), if at.z < surface { 0.0 } else { at.z }]
                        .map(|z| at.with_z(z) - INSET * outward),
                });
            [[from_top, from_foot, to_foot], [from_top, to_foot, to_top]]
        };
        rim(self.field.grid()).into_iter().flat_map(|edge| quad(edge.to_array().map(position))).collect()
    }
}
