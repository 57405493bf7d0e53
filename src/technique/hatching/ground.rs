//! The heights and normals of every LOD on the device, and the depth prepass of the ground.

use anyhow::Result;
use glam::{UVec2, Vec2};

use super::field::{Field, tabulate};
use super::land::Land;
use super::params::{Culling, Params};
use crate::gpu::{Format, Frame, Image, Pass, Program, Queue, Target};
use crate::kit::height_field::{GroundMesh, GroundPrepass, HeightField, SurfaceLod, Surfaces};
use crate::kit::light::TerrainLight;
use crate::scene::View;
use crate::technique::Moment;

/// The screen-space error of the adaptive mesh, in pixels. More moves the silhouettes of a landscape.
const TOLERANCE: f32 = 0.5;
crate::shader_struct! {
    /// As `glsl/hatching/land.glsl` describes it.
    pub(super) struct TerrainUniforms {
        pub spacing: f32, pub pitch: f32, pub levels: Vec2,
        pub gain: f32, pub steepness: f32, pub density: f32, pub haze: f32,
    }
}

/// Each image has four levels in its channels, and any further ones in a second copy of the grid below.
pub(super) struct LevelMaps {
    heights: Image,
    normals: [Image; 2],
    field: HeightField,
    pub light: TerrainLight,
    /// `None` until the levels are first uploaded.
    prepass: Option<GroundPrepass>,
}

impl LevelMaps {
    pub fn new(frame: &mut Frame<'_>, land: &Land, light: TerrainLight, params: &Params) -> Result<Self> {
        let gpu = frame.gpu();
        land.field.load_sides(frame)?;
        let size = land.size() * UVec2::new(1, params.levels.div_ceil(4));
        let normals = || Image::new(gpu, "the levels' normals", size, Format::Unorm);
        Ok(Self {
            heights: Image::new(gpu, "the levels' heights", size, Format::Float4)?,
            normals: [normals()?, normals()?],
            field: land.field.clone(),
            light,
            prepass: None,
        })
    }

    pub fn upload(
        &mut self,
        frame: &mut Frame<'_>,
        land: &Land,
        levels: &[Field],
        params: &Params,
    ) -> Result<()> {
        let (size, rows) = (self.heights.size(), land.size().y as usize);
        let (field, cell) = (&self.field, land.cell());
        let heights = levels.iter().map(|level| &level.values[..]).collect();
        let surfaces = Surfaces { heights, lowest: 0.0, z_scale: cell };
        let culls = match params.culling {
            Culling::None => false,
            Culling::Occlusion | Culling::OcclusionAndLight => true,
        };
        let draws_mesh = GroundPrepass::draws_mesh(frame.gpu());
        let (heights, normals, errors) = frame.cpu_stage("hatching.ground", || {
            let four = |y: usize| {
                [0, 1, 2, 3].map(|channel| &levels[(4 * (y / rows) + channel).min(levels.len() - 1)])
            };
            let heights = tabulate(size, |x, y| four(y).map(|level| level.at(x, y % rows) * cell));
            let normals = tabulate(size, |x, y| {
                four(y).map(|level| {
                    let normal = (level.gradient(x, y % rows) * Vec2::new(-1.0, 1.0)).extend(1.0).normalize();
                    [normal.x, normal.y].map(|part| (128.5 + 127.0 * part) as u8)
                })
            });
            let part =
                |axis: usize| Vec::from_iter(normals.iter().map(|four| four.map(|normal| normal[axis])));
            let errors = (culls && draws_mesh).then(|| GroundMesh::errors(field, &surfaces));
            Ok((heights, [part(0), part(1)], errors))
        })?;
        frame.stage("hatching.upload", Queue::Compute, |frame| {
            self.prepass = Some(match &errors {
                Some(errors) => {
                    GroundPrepass::Mesh(GroundMesh::between(frame, field, &surfaces, errors, TOLERANCE)?)
                }
                None if culls => GroundPrepass::cells(frame, field, &surfaces)?,
                None => GroundPrepass::Mesh(GroundMesh::full(frame, field)?),
            });
            frame.upload_image(&self.heights, 0, &heights)?;
            self.normals
                .iter()
                .zip(&normals)
                .try_for_each(|(image, texels)| frame.upload_image(image, 0, texels))
        })
    }

    /// Culls and refines the ground on the device, if the camera has changed.
    pub fn refine(
        &mut self,
        frame: &mut Frame<'_>,
        terrain_uniforms: &TerrainUniforms,
        moment: &Moment,
    ) -> Result<()> {
        let Some(prepass) = &mut self.prepass else { return Ok(()) };
        let lod = SurfaceLod {
            per_pixel: terrain_uniforms.pitch / terrain_uniforms.spacing,
            range: terrain_uniforms.levels,
        };
        frame.stage("hatching.refine", Queue::Compute, |frame| {
            prepass.update(frame, &moment.view, lod, moment.recompute, moment.live)
        })
    }

    pub fn prepass(&self) -> &GroundPrepass {
        self.prepass.as_ref().expect("the levels have been uploaded")
    }

    pub fn define(&self, program: Program, params: &Params) -> Program {
        self.light.define(program).define("GROUPS", params.levels.div_ceil(4))
    }

    pub fn bind<'p, 'f, Kind>(
        &self,
        pass: Pass<'p, 'f, Kind>,
        terrain_uniforms: &TerrainUniforms,
        view: &View,
    ) -> Pass<'p, 'f, Kind> {
        self.light
            .bind(self.field.bind(pass))
            .uniform("view", view)
            .uniform("land", terrain_uniforms)
            .read("heights", &self.heights)
            .read("normals_east", &self.normals[0])
            .read("normals_north", &self.normals[1])
    }

    /// Draws the depth of the ground and of the block's sides.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        target: &Target,
        view: &View,
        params: &Params,
        terrain_uniforms: &TerrainUniforms,
    ) -> Result<()> {
        let [vertices, cells] = ["hatching/ground.vert", "hatching/ground.comp"]
            .map(|file| self.define(Program::new([file]), params));
        let mut prepass = self.prepass.take().expect("the levels have been uploaded");
        let drawn = prepass.draw_between(
            frame,
            target,
            (vertices.clone(), |pass| self.bind(pass, terrain_uniforms, view)),
            (cells, |pass| self.bind(pass, terrain_uniforms, view)),
        );
        self.prepass = Some(prepass);
        drawn?;
        let program = HeightField::for_sides(vertices.cull_back_faces(true));
        self.field.draw_sides(self.bind(frame.draw("sides", &program, target), terrain_uniforms, view))
    }
}
