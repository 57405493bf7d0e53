//! The G-buffer pass. It stores the nearest surface at each sample, so that deferred shading evaluates a pattern once
//! per sample, whatever the overdraw.

use anyhow::{Context, Result, ensure};
use glam::Vec3;

use super::evaluation::ShaderOptions;
use super::face::Face;
use super::landscape::Landscape;
use super::model::{HostModel, Model, ModelKey};
use super::params::Params;
use crate::geo::Object;
use crate::gpu::{Buffer, Format, Frame, Image, Pass, Program, Queue, Target};
use crate::kit::Cached;
use crate::kit::texture::{self, Sampling};
use crate::scene::{Surface, Terrain, View};
use crate::technique::{Canvas, Moment, Setup};

/// Faces are numbered in 22 bits, with room for a legend's.
const MAX_FACES: usize = (1 << 22) - 2000;

crate::shader_struct! {
    /// As `glsl/patterns/g_buffer.glsl` describes it.
    pub(super) struct Part { pub corner: Vec3, pub shift: Vec3, pub look_and_permutation: u32 }
}

enum Geometry {
    Model(Option<Model>),
    Landscape(Box<Landscape>),
}

pub(super) struct GBuffer {
    geometry: Geometry,
    model_cache: Cached<ModelKey>,
    pub objects: Vec<Object>,
    pub faces: Vec<Face>,
    picture: Option<Image>,
    has_colors: bool,
    is_draped: bool,
    /// One tile's packed face, look, normal and shader permutation. See `glsl/patterns/g_buffer.glsl`.
    surfaces: Option<Image>,
    /// The surfaces' own colours, if they have any.
    colors: Option<Image>,
}

impl GBuffer {
    pub fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        let terrain = setup.terrain.clone();
        let (geometry, objects, faces, has_colors) = match &terrain.surface {
            Surface::Mesh(mesh) => {
                ensure!(
                    params.ids.is_none(),
                    "`patterns.ids` needs a grid, but {} is a model",
                    terrain.name()
                );
                let objects =
                    if mesh.objects.is_empty() { vec![Object::named("model")] } else { mesh.objects.clone() };
                (Geometry::Model(None), objects, Vec::new(), !mesh.colors.is_empty())
            }
            Surface::Grids(_) => {
                let (landscape, objects, faces) = Landscape::new(frame, setup, params)?;
                (Geometry::Landscape(Box::new(landscape)), objects, faces, false)
            }
        };
        let upload = |picture| {
            let sampling = Sampling { repeat: matches!(geometry, Geometry::Model(_)), ..Sampling::default() };
            frame.stage("patterns.upload", Queue::Compute, |frame| {
                texture::upload(frame, "the terrain's picture", picture, sampling)
            })
        };
        let is_draped = setup.ground_is_drawn && matches!(geometry, Geometry::Landscape(_));
        if setup.ground_is_drawn && !is_draped {
            let note = "patterns can lie on another technique's ground only if that is a grid, so both draw the model";
            setup.notes.push(note.to_owned());
        }
        let picture = terrain.picture.as_ref().filter(|_| !is_draped).map(upload).transpose()?;
        Ok(Self {
            has_colors: has_colors || picture.is_some() || is_draped,
            is_draped,
            geometry,
            model_cache: Cached::default(),
            objects,
            faces,
            picture,
            surfaces: None,
            colors: None,
        })
    }

    pub fn options(&self, params: &Params) -> ShaderOptions {
        ShaderOptions {
            evaluation: params.evaluation,
            merging: params.merging,
            filter: params.filter,
            has_colors: self.has_colors,
            has_legend: params.has_legend(),
            has_light_map: false,
            is_landscape: matches!(self.geometry, Geometry::Landscape(_)),
            is_draped: self.is_draped,
            self_occludes: !self.is_draped
                && !matches!(self.geometry, Geometry::Model(Some(Model { self_occludes: false, .. }))),
        }
    }

    /// Updates the geometry, and returns a version number that changes whenever the faces do.
    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        terrain: &Terrain,
        params: &Params,
        view: &View,
        moment: &Moment,
    ) -> Result<u64> {
        match (&mut self.geometry, &terrain.surface) {
            (Geometry::Landscape(landscape), _) => landscape.refine(frame, view, moment).map(|()| 0),
            (Geometry::Model(model), Surface::Mesh(mesh)) => {
                self.model_cache.update(ModelKey::new(params), moment.recompute, || {
                    let host_model = frame.cpu_stage("patterns.model", || {
                        HostModel::new(terrain, mesh, ModelKey::new(params))
                    })?;
                    ensure!(
                        host_model.faces.len() <= MAX_FACES,
                        "the model has more than {MAX_FACES} faces; raise `patterns.crease`"
                    );
                    *model = Some(frame.stage("patterns.upload", Queue::Compute, |frame| {
                        Model::upload(frame, &host_model)
                    })?);
                    self.faces = host_model.faces;
                    Ok(())
                })
            }
            (Geometry::Model(_), Surface::Grids(_)) => unreachable!("a model is made of a mesh"),
        }
    }

    /// The face at each sample of the latest [`draw`](Self::draw). See `glsl/patterns/g_buffer.glsl`.
    pub fn download_faces(&self, frame: &mut Frame<'_>) -> Result<Vec<u32>> {
        let surfaces = self.surfaces.as_ref().context("no frame has been drawn")?;
        let texels: Vec<[u32; 2]> =
            frame.stage("download", Queue::Graphics, |frame| frame.download_image(surfaces))?;
        Ok(texels.iter().map(|surface| surface[0] & 0x3f_ffff).collect())
    }

    /// Fills the G-buffer and the canvas's depth, and returns the tile's surfaces and their colours.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        canvas: &Canvas,
        view: &View,
        parts: &Buffer<Part>,
    ) -> Result<(Image, Option<Image>)> {
        let (gpu, size) = (frame.gpu(), canvas.target.size());
        let (surfaces, colors) = (&mut self.surfaces, &mut self.colors);
        let surfaces = Image::attachment_in(surfaces, gpu, "the surfaces", size, Format::Uint2)?;
        let colors = self
            .has_colors
            .then(|| Image::attachment_in(colors, gpu, "the surfaces' colours", size, Format::Srgb))
            .transpose()?;
        frame.settle(&canvas.target)?;
        frame.settle(&Target::new(surfaces, None).cleared([0.0; 4]))?;
        if let (Geometry::Landscape(landscape), true) = (&self.geometry, self.is_draped) {
            let (program, target) = (
                Program::new(["kit/fullscreen.vert", "patterns/drape.frag"]),
                Target::new(surfaces, None).with_second(colors),
            );
            let pass = frame.draw("drape", &program, &target).read("parts", parts);
            landscape.drape(
                pass.read("depth_map", &canvas.depth).read("drawn", &canvas.color),
                view.world_from_sample(size),
            )?;
            return Ok((surfaces.clone(), colors.cloned()));
        }
        let target = Target::new(surfaces, Some(&canvas.depth)).with_second(colors);
        let picture = self.picture.as_ref();
        let define =
            |program: Program| program.flag("COLORS", self.has_colors).flag("PICTURE", picture.is_some());
        match &mut self.geometry {
            Geometry::Model(Some(model)) => {
                let program = Program::new(["patterns/model.vert", "patterns/model.frag"]);
                let program = define(program).cull_back_faces(model.is_solid);
                model.draw(bind(frame.draw("surfaces", &program, &target), view, parts, picture))?
            }
            Geometry::Landscape(landscape) => {
                let images = || Target::new(surfaces, None).with_second(colors);
                landscape.draw(frame, define, (images, &canvas.depth), view, |pass| {
                    bind(pass, view, parts, picture)
                })?
            }
            Geometry::Model(None) => {}
        }
        Ok((surfaces.clone(), colors.cloned()))
    }
}

fn bind<'p, 'f, Kind>(
    pass: Pass<'p, 'f, Kind>,
    view: &View,
    parts: &Buffer<Part>,
    picture: Option<&Image>,
) -> Pass<'p, 'f, Kind> {
    pass.uniform("view", view).read("parts", parts).read_some("picture", picture)
}
