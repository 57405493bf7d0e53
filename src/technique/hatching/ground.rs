//! The heights and normals of every LOD on the device, and the depth prepass of the ground.

use anyhow::Result;
use glam::{UVec2, Vec2};
use rayon::prelude::*;

use super::field::Field;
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
        let four =
            |y: usize| [0, 1, 2, 3].map(|channel| &levels[(4 * (y / rows) + channel).min(levels.len() - 1)]);
        let (normals, errors) = frame.cpu_stage("hatching.ground", || {
            let [mut east, mut north] = [0, 1].map(|_| vec![[0u8; 4]; size.element_product() as usize]);
            let both = east.par_chunks_mut(size.x as usize).zip(north.par_chunks_mut(size.x as usize));
            both.enumerate().with_min_len(8).for_each(|(y, (east, north))| {
                for (channel, level) in four(y).into_iter().enumerate() {
                    let mut parts = level.row_gradients(y % rows);
                    for part in &mut parts {
                        *part =
                            128.5 + 127.0 * (*part * Vec2::new(-1.0, 1.0)).extend(1.0).normalize().truncate();
                    }
                    for ((east, north), part) in east.iter_mut().zip(&mut *north).zip(parts) {
                        (east[channel], north[channel]) = (part.x as u8, part.y as u8);
                    }
                }
            });
            Ok(([east, north], (culls && draws_mesh).then(|| GroundMesh::errors(field, &surfaces))))
        })?;
        frame.stage("hatching.upload", Queue::Compute, |frame| {
            self.prepass = Some(match &errors {
                Some(errors) => {
                    GroundPrepass::Mesh(GroundMesh::between(frame, field, &surfaces, errors, TOLERANCE)?)
                }
                None if culls => GroundPrepass::cells(frame, field, &surfaces)?,
                None => GroundPrepass::Mesh(GroundMesh::full(frame, field)?),
            });
            frame.upload_rows(&self.heights, |y, row: &mut [[f32; 4]]| {
                let four = four(y).map(|level| &level.values[y % rows * row.len()..][..row.len()]);
                row.iter_mut().enumerate().for_each(|(x, texel)| *texel = four.map(|level| level[x] * cell));
            })?;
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
