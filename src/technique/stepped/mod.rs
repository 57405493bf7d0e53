//! Stepped terrain: Glander, Trapp and Döllner, "3D Isocontours: Real-time Generation and Visualization of 3D Stepped
//! Terrain Models", 2010.
//!
//! <https://doi.org/10.2312/egsh.20101037>
//!
//! Heights are quantised to levels, each triangle is tessellated into flat slabs and vertical walls, and the result is
//! shaded like a model cut from card. Shaders are in `glsl/stepped/`.
//!
//! `docs/stepped.md` maps the sections of the paper to these files.

mod compute;
mod export;
mod field;
mod geometry;
mod levels;
mod lines;
mod mesh;
pub(crate) mod oracles;
mod outlines;
mod params;
mod roughness;
mod shading;
mod sheets;
mod sides;
mod simplified;
mod steepest;
mod store;
mod terraces;
mod traced;

use anyhow::{Result, bail};

use self::compute::Compute;
use self::field::Field;
use self::geometry::Geometry;
use self::params::{Params, Tessellation, Tops};
use self::shading::Shading;
use self::sides::Sides;
use self::simplified::Simplified;
use self::store::{GridVertex, MeshVertex};
use self::traced::Traced;
use super::{Canvas, Margin, Moment, Product, Setup, Sketch, Technique};
use crate::gpu::{Frame, Queue};
use crate::kit::light::PageStyle;
use crate::scene::require_needs;
use crate::scene::{Settings, Terrain};

const CANNOT_TRACE: &str =
    "`stepped.tops = traced` needs a grid that is fully stepped: no mesh, lens or blending";

pub(crate) struct Stepped {
    field: Field,
    shading: Shading,
    variant: Variant,
    sides: Option<Sides>,
    /// Where it applies, it draws in place of `variant` and `sides` in the frames that it can.
    simplified: Option<Simplified>,
    is_simplified: bool,
    model_size: Option<f64>,
}

enum Variant {
    Geometry(Geometry),
    ComputeGrid(Compute<GridVertex>),
    ComputeMesh(Compute<MeshVertex>),
    Traced(Traced),
    MeshShaders,
    /// The `flat` and `draped` views, which have no steps.
    Isolines,
}

impl Technique for Stepped {
    const NAME: &'static str = "stepped";
    const ABOUT: &'static str = "Terrain as a model of flat levels and vertical walls";
    const PRODUCTS: &'static [&'static str] = &["mesh", "solid", "contours", "sheets"];
    const SOLIDS: &'static [(&'static str, &'static str)] = &[("mesh", "solid")];
    const MAX_SIDE: Option<u32> = Some(4096);

    type Params = Params;

    fn margin(params: &Params, settings: &Settings, terrain: &Terrain) -> Option<Margin> {
        let levels = levels::Levels::for_camera(terrain.range, params, settings.camera.kind, None).ok()?;
        let height = levels.interval as f32 * terrain.z_scale / 2.0 + params.base;
        let length = 3.0 * params.smoothing.unwrap_or(0.0) / terrain.samples()? as f32;
        // A flat view does not show the ground at its height.
        let margin = Margin { length, height, casts_shadows: params.shadow > 0.0, ..Margin::default() };
        (!params.view.is_flat()).then_some(margin)
    }

    fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        if params.tops.is_some() && !params.tessellation.has_choice_of_tops() {
            setup
                .notes
                .push("`stepped.tops` has no effect unless `stepped.tessellation` is `compute`".to_owned());
        }
        frame.stage("stepped.upload", Queue::Compute, |frame| {
            let (gpu, stepped) = (frame.gpu(), params.view.has_steps());
            if stepped {
                require_needs(gpu, "stepped.tessellation", params.tessellation)?;
            }
            let field = Field::new(frame, setup, params, !stepped || params.tessellation.needs_indices())?;
            let variant = match params.tessellation {
                _ if !stepped => Variant::Isolines,
                Tessellation::Geometry => Variant::Geometry(Geometry::new(gpu)?),
                Tessellation::Compute => {
                    match (field.grid_size().filter(|_| !params.is_blended()), params.tops) {
                        (Some(size), None | Some(Tops::Traced)) => {
                            Variant::Traced(Traced::new(frame, &field, size)?)
                        }
                        (None, Some(Tops::Traced)) => bail!(CANNOT_TRACE),
                        (None, None) | (_, Some(Tops::Triangles)) => match field.grid_size() {
                            Some(_) => Variant::ComputeGrid(Compute::new(gpu, &field)?),
                            None => Variant::ComputeMesh(Compute::new(gpu, &field)?),
                        },
                    }
                }
                Tessellation::Mesh => Variant::MeshShaders,
            };
            let block = field.height_field().filter(|_| !params.view.is_flat());
            let sides = block.map(|height_field| Sides::new(frame, height_field)).transpose()?;
            let may_simplify = match (&variant, params.tops) {
                (_, Some(Tops::Traced)) => false,
                (Variant::Traced(_) | Variant::ComputeGrid(_), _) => {
                    field.height_field().is_some_and(|heights| heights.grids().len() == 1)
                }
                _ => false,
            };
            let (shading, simplified) = (
                Shading::new(frame, setup, &field, params)?,
                may_simplify.then(|| Simplified::new(setup.ground_is_drawn)),
            );
            Ok(Self {
                shading,
                field,
                variant,
                sides,
                simplified,
                is_simplified: false,
                model_size: setup.settings.model_size,
            })
        })
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, params: &Params, moment: &Moment) -> Result<()> {
        self.field.update(frame, params, moment)?;
        // Products tessellate for themselves.
        if moment.exporting {
            return Ok(());
        }
        let field = &self.field;
        self.shading.update(frame, field, params)?;
        if !params.view.is_flat() {
            self.shading.light.update(frame, &moment.lighting(), Some(field.model.offset.z - params.base))?;
        }
        self.is_simplified = match &mut self.simplified {
            Some(steps) if !params.is_blended() => steps.update(frame, field, params, moment)?,
            _ => false,
        };
        if self.is_simplified {
            return Ok(());
        }
        if let Some(sides) = &mut self.sides {
            sides.update_draw_arguments(frame, field)?;
        }
        match &mut self.variant {
            Variant::Geometry(steps) => steps.update_draw_arguments(frame, field, moment.recompute),
            Variant::ComputeGrid(steps) => steps.update(frame, field, moment.recompute, moment.live),
            Variant::ComputeMesh(steps) => steps.update(frame, field, moment.recompute, moment.live),
            Variant::Traced(steps) => steps.update(frame, field, moment),
            Variant::MeshShaders | Variant::Isolines => Ok(()),
        }
    }

    fn draw(&mut self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        let (field, shading) = (&self.field, &self.shading);
        frame.stage("stepped.draw", Queue::Graphics, |frame| {
            if let Some(steps) = self.simplified.as_mut().filter(|_| self.is_simplified) {
                return steps.draw(frame, field, shading, params, canvas);
            }
            match &mut self.variant {
                Variant::Geometry(steps) => steps.draw(frame, field, shading, canvas)?,
                Variant::Traced(steps) => steps.draw(frame, field, shading, canvas)?,
                Variant::ComputeGrid(steps) => steps.draw(frame, field, shading, canvas)?,
                Variant::ComputeMesh(steps) => steps.draw(frame, field, shading, canvas)?,
                Variant::MeshShaders => mesh::draw(frame, field, shading, canvas)?,
                Variant::Isolines => {
                    let program = shading
                        .program(field, ["stepped/isolines.vert", "stepped/isolines.frag"])
                        .flag("FLAT", params.view.is_flat());
                    let pass = frame.draw("isolines", &program, &canvas.target);
                    shading.bind(pass, field, &canvas.view).draw_indexed(field.indices())?;
                }
            }
            let stepped = params.view.has_steps();
            self.sides
                .iter()
                .try_for_each(|sides| sides.draw(frame, field, shading, canvas, params.base, stepped))
        })?;
        shading.light.draw_page_shadow(frame, &canvas.target, &canvas.view, PageStyle::Wash)
    }

    fn ground_style(&self, params: &Params) -> super::GroundStyle {
        let (steps, levels) = (self.field.levels, self.field.contour_levels);
        let first_index = (-levels.first).rem_euclid(params.index_every.max(1).into()) as f64;
        super::GroundStyle {
            is_painted: false,
            water_level: None,
            legend_height: 0.0,
            is_flat: params.view.is_flat(),
            steps: (params.view.has_steps() && !params.is_blended())
                .then(|| [steps.height(0.5), steps.interval]),
            index_contours: (params.index_every > 0)
                .then(|| [levels.height(first_index + 0.5), levels.interval * f64::from(params.index_every)]),
        }
    }

    fn automatic_values(&self, _: &Params) -> Vec<(&'static str, serde_json::Value)> {
        let (levels, ramp) = (self.field.levels, serde_json::json!(self.shading.automatic_ramp));
        let smoothing =
            self.field.grid_size().map(|size| ("smoothing", field::automatic_smoothing(size).into()));
        let always = [("steps", levels.count.into()), ("interval", levels.interval.into()), ("ramp", ramp)];
        let tops = match self.variant {
            Variant::Traced(_) if !self.is_simplified => Some("traced"),
            Variant::Traced(_) | Variant::ComputeGrid(_) | Variant::ComputeMesh(_) => Some("triangles"),
            _ => None,
        };
        always.into_iter().chain(smoothing).chain(tops.map(|tops| ("tops", tops.into()))).collect()
    }

    fn product(&mut self, frame: &mut Frame<'_>, params: &Params, name: &str) -> Result<Product> {
        match name {
            "contours" => lines::contours(frame, &self.field, params).map(Product::Lines),
            "solid" => {
                let colors = self.shading.colors(&self.field, params);
                export::solid(frame, &self.field, params, self.model_size, &colors).map(Product::Mesh)
            }
            "sheets" => sheets::sheets(frame, &self.field, params, self.model_size).map(Product::Drawing),
            _ => {
                export::surface(frame, &self.field, params.tolerance.unwrap_or(0.0), false).map(Product::Mesh)
            }
        }
    }

    fn sketch(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        _: &Moment,
        _: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        lines::sketch(frame, &self.field, params, sketch)
    }
}
