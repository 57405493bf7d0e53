//! The fragment shaders' uniforms and textures: colours, shadow and lines.

use anyhow::{Result, ensure};
use glam::{UVec2, Vec3};

use super::field::Field;
use super::levels::Levels;
use super::params::Params;
use crate::gpu::{Format, Frame, Image, Pass, Program, Queue};
use crate::kit::Cached;
use crate::kit::light::TerrainLight;
use crate::kit::ramp::{self, Ramp};
use crate::kit::texture::{self, Sampling};
use crate::scene::{Color, Surface, View};
use crate::technique::Setup;

crate::shader_struct! {
    /// See `glsl/stepped/shading.glsl`.
    #[derive(Default)]
    struct ShadingUniforms {
        base_color: Vec3,
        line_color: Vec3,
        line_width: f32,
        edge_width: f32,
        shadow: f32,
        index_every: i32,
        index_offset: i32,
    }
}

pub(super) struct Shading {
    uniform: ShadingUniforms,
    picture: Option<Image>,
    ramp: Image,
    ramp_cache: Cached<Levels>,
    automatic_ramp: Ramp,
    pub light: TerrainLight,
}

fn level_colors(field: &Field, params: &Params, automatic: Ramp) -> impl Iterator<Item = Color> {
    let range = (field.terrain.range.0.into(), field.terrain.range.1.into());
    let heights = (0..field.levels.count).map(|level| field.levels.height(f64::from(level) + 0.5));
    heights.map(move |height| match &params.colors {
        Some(colors) => ramp::between(colors, height, range),
        None => params.ramp.unwrap_or(automatic).at(height, range),
    })
}

impl Shading {
    pub fn automatic_ramp(&self) -> Ramp {
        self.automatic_ramp
    }

    /// The colour of each level, and then of the base.
    pub fn colors(&self, field: &Field, params: &Params) -> Vec<Color> {
        level_colors(field, params, self.automatic_ramp).chain([params.base_color]).collect()
    }

    pub fn new(frame: &mut Frame<'_>, setup: &Setup<'_>, params: &Params) -> Result<Self> {
        let (terrain, water) = (setup.terrain, setup.water.as_deref());
        ensure!(
            params.colors.as_ref().is_none_or(|colors| !colors.is_empty()),
            "`stepped.colors` needs at least one colour"
        );
        let ramp = texture::blank(frame)?;
        let sampling = Sampling { linear: false, repeat: matches!(terrain.surface, Surface::Mesh(_)) };
        let picture = terrain
            .picture
            .as_ref()
            .map(|picture| texture::upload(frame, "the terrain's picture", picture, sampling))
            .transpose()?;
        let automatic_ramp = match (&terrain.surface, water) {
            (Surface::Grids(grids), Some(water)) if !water.is_sea_of(&grids[0]) => Ramp::Atlas,
            _ if terrain.has_sea_floor() => Ramp::Coast,
            _ => Ramp::Atlas,
        };
        Ok(Self {
            uniform: ShadingUniforms::default(),
            picture,
            ramp,
            automatic_ramp,
            light: setup.terrain_light(),
            ramp_cache: Cached::default(),
        })
    }

    pub fn update(&mut self, frame: &mut Frame<'_>, field: &Field, params: &Params) -> Result<()> {
        let levels = field.levels;
        self.uniform = ShadingUniforms {
            base_color: params.base_color.linear(),
            line_color: params.line_color.linear(),
            line_width: params.line_width,
            edge_width: params.edges,
            shadow: params.shadow,
            index_every: params.index_every as i32,
            index_offset: levels.first.rem_euclid(params.index_every.max(1).into()) as i32,
        };
        let automatic_ramp = self.automatic_ramp;
        self.ramp_cache.update(levels, false, || {
            self.ramp =
                Image::new(frame.gpu(), "the colour ramp", UVec2::new(levels.count, 1), Format::Float4)?;
            let colors = level_colors(field, params, automatic_ramp);
            let texels = Vec::from_iter(colors.map(|color| color.linear().extend(1.0).to_array()));
            frame.stage("stepped.upload", Queue::Compute, |frame| frame.upload_image(&self.ramp, 0, &texels))
        })?;
        Ok(())
    }

    /// [`Field::program`] with a fragment shader that includes `shading.glsl`.
    pub fn program<'a>(&self, field: &Field, files: impl IntoIterator<Item = &'a str>) -> Program {
        let colored = matches!(&field.terrain.surface, Surface::Mesh(mesh) if !mesh.colors.is_empty());
        self.light
            .define(field.program(files))
            .flag("PICTURE", field.terrain.picture.is_some())
            .flag("COLORED", colored)
            .flag("EDGES", self.uniform.edge_width > 0.0)
            // A grid is closed by its sides; a mesh may be open, or wound either way.
            .cull_back_faces(field.grid_size().is_some())
    }

    /// [`Field::bind`], and what `shading.glsl` declares.
    pub fn bind<'p, 'f, Kind>(
        &self,
        pass: Pass<'p, 'f, Kind>,
        field: &Field,
        view: &View,
    ) -> Pass<'p, 'f, Kind> {
        self.light
            .bind(field.bind(pass))
            .uniform("view", view)
            .uniform("shading", &self.uniform)
            .read("ramp", &self.ramp)
            .read_some("picture", self.picture.as_ref())
            .read_some("relief", field.relief())
    }
}
