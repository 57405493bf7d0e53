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
        sea: f32,
    }
}

/// The colour of water whose depth is not known.
const LEVEL_WATER: Color = Color([0x92, 0xc4, 0xdc]);

pub(super) struct Shading {
    uniform: ShadingUniforms,
    picture: Option<Image>,
    ramp: Image,
    ramp_cache: Cached<Levels>,
    pub automatic_ramp: Ramp,
    water: Option<ShownWater>,
    pub light: TerrainLight,
}

/// The water that the steps are coloured for.
struct ShownWater {
    /// Its surface, if the ground under it is its floor.
    level: Option<f32>,
    /// Negative in the water. Without it, the water is all ground below the level.
    field: Option<Image>,
}

impl ShownWater {
    fn new(frame: &mut Frame<'_>, setup: &Setup<'_>, field: &Field, params: &Params) -> Result<Option<Self>> {
        let (terrain, is_coast) = (setup.terrain, params.ramp == Some(Ramp::Coast));
        let is_automatic = params.ramp.is_none() && params.colors.is_none();
        let is_wanted = terrain.picture.is_none() && (is_automatic || is_coast || terrain.water.is_given);
        let still_grid = field.height_field().filter(|field| field.grids().len() == 1);
        let level = terrain.water.level().filter(|_| setup.shows_water());
        let Some(water) = still_grid.filter(|_| is_wanted).and_then(|field| setup.water_on(field)) else {
            let level = level.or(is_coast.then_some(0.0)).filter(|_| is_wanted);
            return Ok(level.map(|level| Self { level: Some(level), field: None }));
        };
        // The sampler's interpolation then finds the shore between two samples.
        let values =
            Vec::from_iter(water.values.iter().map(|value| if value.is_nan() { 1.0 } else { *value }));
        let image = Image::new(frame.gpu(), "the water", water.size, Format::Float)?;
        frame.upload_image(&image, 0, &values)?;
        Ok(Some(Self { level, field: Some(image) }))
    }
}

impl Shading {
    /// For each level: its colour as land, that as water, and whether it is a sea's floor.
    fn level_colors(&self, field: &Field, params: &Params) -> Vec<(Color, Color, bool)> {
        let (terrain, ramp) = (&field.terrain, params.ramp.unwrap_or(self.automatic_ramp));
        let (zones, sea) =
            (terrain.common_zones(), self.water.as_ref().and_then(|water| water.level).map(f64::from));
        let range = |(low, high): (f32, f32)| (f64::from(low), f64::from(high));
        let (low, high) = range(terrain.range);
        let land = match sea {
            _ if params.ramp.is_some_and(|ramp| ![Ramp::Coast, Ramp::Earth].contains(&ramp)) => (low, high),
            Some(sea) if sea < high => (sea.max(low), high),
            _ if params.ramp.is_none() && !terrain.water.is_given => range(terrain.land_range()),
            _ => (low, high),
        };
        let colors = |level: u32| {
            let height = field.levels.height(f64::from(level) + 0.5);
            let own = params.colors.as_ref().map(|colors| ramp::between(colors, height, (low, high)));
            let floor = sea.filter(|&sea| height < sea).map(|sea| ramp::sea(height, (low, sea)));
            // A level at the surface is the shallowest of a floor.
            let shallows = sea
                .map_or(LEVEL_WATER, |sea| if low < sea { ramp::sea(sea, (low, sea)) } else { LEVEL_WATER });
            let water = if sea.is_some_and(|sea| height < sea + field.levels.interval / 2.0) {
                shallows
            } else {
                LEVEL_WATER
            };
            (
                own.unwrap_or_else(|| ramp.in_zones(height, land, &zones)),
                floor.unwrap_or(water),
                floor.is_some(),
            )
        };
        (0..field.levels.count).map(colors).collect()
    }

    /// The colour of each level, and then of the base.
    pub fn colors(&self, field: &Field, params: &Params) -> Vec<Color> {
        let coast = field.terrain.water.coast().filter(|_| self.water.is_some()).map_or(f64::MIN, f64::from);
        let color = |(level, (land, water, is_floor)): (u32, _)| {
            if is_floor || field.levels.height(f64::from(level) + 0.5) < coast - 1e-3 { water } else { land }
        };
        (0..).zip(self.level_colors(field, params)).map(color).chain([params.base_color]).collect()
    }

    pub fn new(frame: &mut Frame<'_>, setup: &Setup<'_>, field: &Field, params: &Params) -> Result<Self> {
        let terrain = setup.terrain;
        ensure!(
            params.colors.as_ref().is_none_or(|colors| !colors.is_empty()),
            "`stepped.colors` needs at least one colour"
        );
        let sampling = Sampling { linear: false, repeat: matches!(terrain.surface, Surface::Mesh(_)) };
        let picture = terrain
            .picture
            .as_ref()
            .map(|picture| texture::upload(frame, "the terrain's picture", picture, sampling))
            .transpose()?;
        Ok(Self {
            uniform: ShadingUniforms::default(),
            picture,
            ramp: texture::blank(frame)?,
            automatic_ramp: if terrain.land_cover.is_imagined { Ramp::Atlas } else { Ramp::Earth },
            water: ShownWater::new(frame, setup, field, params)?,
            light: setup.terrain_light(),
            ramp_cache: Cached::default(),
        })
    }

    pub fn update(&mut self, frame: &mut Frame<'_>, field: &Field, params: &Params) -> Result<()> {
        let (levels, sea) = (field.levels, self.water.as_ref().and_then(|water| water.level));
        self.uniform = ShadingUniforms {
            base_color: params.base_color.linear(),
            line_color: params.line_color.linear(),
            line_width: params.line_width,
            edge_width: params.edges,
            sea: sea.map_or(0.0, |sea| ((f64::from(sea) - levels.height(0.0)) / levels.interval) as f32),
            shadow: params.shadow,
            index_every: params.index_every as i32,
            index_offset: levels.first.rem_euclid(params.index_every.max(1).into()) as i32,
        };
        let mut cache = std::mem::take(&mut self.ramp_cache);
        cache.update(levels, false, || {
            let size = UVec2::new(levels.count, 2);
            self.ramp = Image::new(frame.gpu(), "the colour ramp", size, Format::Float4)?;
            let colors = self.level_colors(field, params);
            let land = colors.iter().map(|level| level.0.linear().extend(1.0));
            let water = colors.iter().map(|level| level.1.linear().extend(level.2.into()));
            let texels = Vec::from_iter(land.chain(water).map(|texel| texel.to_array()));
            frame.stage("stepped.upload", Queue::Compute, |frame| frame.upload_image(&self.ramp, 0, &texels))
        })?;
        self.ramp_cache = cache;
        Ok(())
    }

    fn water_field(&self) -> Option<&Image> {
        self.water.as_ref()?.field.as_ref()
    }

    /// [`Field::program`] with a fragment shader that includes `shading.glsl`.
    pub fn program<'a>(&self, field: &Field, files: impl IntoIterator<Item = &'a str>) -> Program {
        let colored = matches!(&field.terrain.surface, Surface::Mesh(mesh) if !mesh.colors.is_empty());
        self.light
            .define(field.program(files))
            .flag("PICTURE", field.terrain.picture.is_some())
            .flag("COLORED", colored)
            .flag("WATER", self.water.is_some())
            .flag("WATER_FIELD", self.water_field().is_some())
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
            .read_some("water_field", self.water_field())
            .read_some("picture", self.picture.as_ref())
            .read_some("relief", field.relief())
    }
}
