//! The shaders' inputs: the heights in units of levels (u), their gradient and shadow, and the blend factor γ.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use glam::{IVec2, UVec2, Vec2, Vec3, Vec3Swizzles};
use image::buffer::ConvertBuffer;

use super::levels::Levels;
use super::params::Params;
use super::roughness::Roughness;
use crate::geo::Raster;
use crate::gpu::{Buffer, Format, Frame, Image, Pass, Program, Queue};
use crate::kit::Cached;
use crate::kit::height_field::{GridLimits, HeightField, Smoother};
use crate::kit::mesh_buffers::MeshBuffers;
use crate::kit::texture::{self, Sampling};
use crate::scene::{CameraKind, PictureExtent, Surface, Terrain};
use crate::technique::{Moment, Setup};

/// The Gaussian's sigma in cells, for pictures of grids with at least `MIN_SMOOTHED_SIDE` samples a side.
const AUTOMATIC_SMOOTHING: f32 = 0.8;
const MIN_SMOOTHED_SIDE: u32 = 100;
/// The maximum number of steps of a shadow ray.
const SHADOW_STEPS: i32 = 24;

crate::shader_struct! {
    /// See `glsl/stepped/model.glsl`.
    #[derive(Default)]
    pub(super) struct Model {
        pub scale: Vec3,
        pub offset: Vec3,
        uv_scale: Vec2,
        uv_offset: Vec2,
        pub size: IVec2,
        levels: i32,
        first: Vec2,
        whole: Vec2,
    }

    /// See `glsl/stepped/blend.glsl`.
    #[derive(Default)]
    pub(super) struct Blend {
        overall: f32,
        lens_centre: Vec2,
        lens_radius: f32,
        lens_core: f32,
        eye: Vec3,
        near: f32,
        far: f32,
    }

    pub(super) struct Sun { pub stride: Vec2, pub strides: i32, pub levels: f32 }
}

/// The smoothing in pictures of a grid of `size`, where `stepped.smoothing` gives none.
pub(super) fn automatic_smoothing(size: glam::UVec2) -> f32 {
    if size.max_element() >= MIN_SMOOTHED_SIDE { AUTOMATIC_SMOOTHING } else { 0.0 }
}

enum Source {
    /// `smoothed` has this frame's heights after smoothing, and `field` the same as u.
    Grid {
        height_field: HeightField,
        smoother: Smoother,
        smoothed: Option<Image>,
        field: Image,
        relief: Image,
    },
    Mesh(MeshBuffers),
}

/// What a grid's u depends on: the versions of the levels and of the heights, and the smoothing.
#[derive(PartialEq)]
struct QuantiseInputs {
    levels: u64,
    heights: u64,
    smoothing: f32,
    /// An export quantises only if its product needs that.
    exporting: bool,
}

#[derive(PartialEq)]
struct ReliefInputs {
    field_version: u64,
    sun: Sun,
}

pub(super) struct Field {
    pub terrain: Arc<Terrain>,
    pub roughness: Roughness,
    pub levels: Levels,
    /// Those whose isovalues are the contours. They differ if the walls have been moved onto the contours.
    pub contour_levels: Levels,
    pub model: Model,
    pub blend: Blend,
    /// Changes whenever the heights or the levels do.
    pub version: u64,
    blended: bool,
    is_smoothed: bool,
    source: Source,
    /// A grid's triangles, for the variants that draw them.
    grid_indices: Option<Arc<Buffer<u32>>>,
    thresholds: Buffer<f32>,
    blend_map: Image,
    thresholds_cache: Cached<Levels>,
    quantise_cache: Cached<QuantiseInputs>,
    camera: CameraKind,
    /// False where the technique `water` draws a level of the user's, which may move.
    follows_coast: bool,
    relief_cache: Cached<ReliefInputs>,
}

fn quantise(
    frame: &mut Frame<'_>,
    heights: &Image,
    thresholds: &Buffer<f32>,
    field: &Image,
    avoid_thresholds: bool,
) -> Result<()> {
    frame
        .compute("quantise", &Program::new(["stepped/quantise.comp"]).flag("APART", avoid_thresholds))
        .read("heights", heights)
        .read("thresholds", thresholds)
        .overwrite("field", field)
        .dispatch_over(field.size())
}

impl Field {
    /// `indexed` says whether [`indices`](Self::indices) will be needed.
    pub fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params, indexed: bool) -> Result<Self> {
        let (gpu, terrain) = (frame.gpu(), setup.terrain.clone());
        let camera = setup.settings.camera.kind;
        let levels = Levels::for_camera(terrain.range, params, camera, None)?;
        let (source, roughness, grid_indices) = match &terrain.surface {
            Surface::Mesh(mesh) => {
                (Source::Mesh(MeshBuffers::upload(frame, &terrain, mesh)?), Roughness::of_mesh(mesh), None)
            }
            Surface::Grids(_) => {
                // `MAX_SIDE` has bounded the terrain already, unless the scene sets its resolution.
                let height_field = setup.height_field_within(frame, "stepped", GridLimits::NONE)?;
                let (size, roughness) =
                    (height_field.transform().size, Roughness::of_grids(height_field.grids()));
                let field = Image::new(gpu, "the terrain", size, Format::Float)?;
                let relief = Image::new(gpu, "the terrain's relief", size, Format::Float4)?;
                let indices = indexed.then(|| height_field.triangles(frame)).transpose()?;
                (
                    Source::Grid {
                        height_field,
                        smoother: Smoother::default(),
                        smoothed: None,
                        field,
                        relief,
                    },
                    roughness,
                    indices,
                )
            }
        };
        ensure!(
            roughness.triangles > 0,
            "cannot step {}: it has no 2 x 2 cells that are all valid",
            terrain.name()
        );
        let blend_map = match &params.blend_map {
            Some(file) => {
                let grey = image::imageops::grayscale(&setup.map(
                    file,
                    crate::geo::Need::Picture,
                    PictureExtent::Samples,
                )?);
                texture::upload(
                    frame,
                    "the blend map",
                    &grey.convert(),
                    Sampling { linear: true, repeat: false },
                )?
            }
            None => texture::blank(frame)?,
        };
        Ok(Self {
            terrain,
            roughness,
            levels,
            contour_levels: levels,
            model: Model::default(),
            blend: Blend::default(),
            version: 0,
            blended: false,
            is_smoothed: false,
            source,
            camera,
            follows_coast: setup.shows_water(),
            grid_indices,
            thresholds: Buffer::new(gpu, "thresholds", 0)?,
            blend_map,
            thresholds_cache: Cached::default(),
            quantise_cache: Cached::default(),
            relief_cache: Cached::default(),
        })
    }

    pub fn update(&mut self, frame: &mut Frame<'_>, params: &Params, moment: &Moment) -> Result<()> {
        // Smoothing would move the wall around a level sea away from its shore, so only an export has that one.
        let coast = if moment.exporting { self.terrain.water.coast() } else { self.terrain.water.level() };
        let coast = coast.filter(|_| params.view.has_steps() && self.follows_coast);
        let levels = Levels::for_camera(self.terrain.range, params, self.camera, coast)?;
        self.contour_levels = Levels::for_camera(self.terrain.range, params, self.camera, None)?;
        self.roughness.check(&levels)?;
        (self.levels, self.blended) = (levels, params.is_blended());
        self.model = self.model_uniforms();
        self.blend = self.blend_uniforms(params, moment);

        self.version = self.thresholds_cache.update(levels, false, || {
            self.thresholds = frame.stage("stepped.upload", Queue::Compute, |frame| {
                frame.buffer_from("thresholds", &levels.thresholds())
            })?;
            Ok(())
        })?;
        let Source::Grid { height_field, smoother, smoothed, field, relief } = &mut self.source else {
            return Ok(());
        };
        frame.stage("stepped.upload", Queue::Compute, |frame| height_field.prefetch(frame, moment.time))?;
        let smoothing = params.smoothing.unwrap_or(if moment.exporting {
            0.0
        } else {
            automatic_smoothing(height_field.whole().transform.size)
        }) / height_field.reduction();
        self.is_smoothed = smoothing > 0.0;
        frame.stage("stepped.field", Queue::Compute, |frame| {
            let heights = height_field.update(frame, moment.time, moment.recompute)?;
            self.version = self.quantise_cache.update(
                QuantiseInputs { levels: self.version, heights, smoothing, exporting: moment.exporting },
                false,
                || {
                    let heights =
                        smoothed.insert(smoother.smooth(frame, height_field.heights(), smoothing)?);
                    if moment.exporting {
                        Ok(())
                    } else {
                        quantise(frame, heights, &self.thresholds, field, false)
                    }
                },
            )?;
            // Only shading reads the relief.
            if moment.exporting {
                return Ok(());
            }
            let to_sun = moment.view.sun;
            let stride = to_sun.xy() / to_sun.z * self.model.scale.z / self.model.scale.xy();
            let sun = Sun {
                stride,
                strides: if params.shadow > 0.0 { SHADOW_STEPS } else { 0 },
                levels: levels.count as f32,
            };
            self.relief_cache.update(ReliefInputs { field_version: self.version, sun }, false, || {
                compute_relief(frame, field, relief, sun)
            })?;
            Ok(())
        })
    }

    /// A grid's heights as the latest [`update`](Self::update) left them.
    pub fn heights(&self, frame: &mut Frame<'_>) -> Result<Cow<'_, Raster>> {
        let Source::Grid { smoothed: Some(image), height_field, .. } = &self.source else {
            bail!("{} is no grid", self.terrain.name())
        };
        if !self.is_smoothed && height_field.grids().len() == 1 {
            return Ok(Cow::Borrowed(height_field.grid()));
        }
        self.download(frame, image).map(Cow::Owned)
    }

    /// The same as u.
    pub fn quantised(&self, frame: &mut Frame<'_>) -> Result<Raster> {
        let Source::Grid { field, .. } = &self.source else { bail!("{} is no grid", self.terrain.name()) };
        self.download(frame, field)
    }

    fn download(&self, frame: &mut Frame<'_>, image: &Image) -> Result<Raster> {
        let mut values: Vec<f32> =
            frame.stage("stepped.export", Queue::Compute, |frame| frame.download_image(image))?;
        values
            .iter_mut()
            .zip(&self.grid().values)
            .filter(|(_, original)| original.is_nan())
            .for_each(|(value, _)| *value = f32::NAN);
        Ok(Raster { values, notes: Vec::new(), ..*self.grid() })
    }

    /// Quantises a grid for an exported mesh. With `avoid_thresholds`, its samples move slightly off the thresholds,
    /// where walls would touch each other and make a solid non-manifold.
    pub fn quantise_for_export(&self, frame: &mut Frame<'_>, avoid_thresholds: bool) -> Result<()> {
        let Source::Grid { smoothed: Some(heights), field, .. } = &self.source else { return Ok(()) };
        frame.stage("stepped.export", Queue::Compute, |frame| {
            quantise(frame, heights, &self.thresholds, field, avoid_thresholds)
        })
    }

    fn model_uniforms(&self) -> Model {
        let (terrain, levels) = (&self.terrain, &self.levels);
        let (extent, z_scale) = (terrain.extent.xy() * Vec2::new(1.0, -1.0), f64::from(terrain.z_scale));
        let (scale, offset, first, whole) = match self.height_field().map(HeightField::transform) {
            Some(grid) => (grid.step, grid.origin, grid.first, grid.whole),
            None => (Vec2::ONE, Vec2::ZERO, Vec2::ZERO, Vec2::ONE),
        };
        // A single level has no height of its own, and its interval may be any size.
        let (step, floor) = match levels.count {
            1 => (f64::from(terrain.extent.z).max(1e-3), 0.0),
            _ => (levels.interval * z_scale, (levels.height(0.0) - f64::from(terrain.range.0)) * z_scale),
        };
        Model {
            scale: scale.extend(step as f32),
            offset: offset.extend(floor as f32),
            uv_scale: scale / extent,
            uv_offset: offset / extent + 0.5,
            size: self.grid_size().unwrap_or_default().as_ivec2(),
            levels: levels.count as i32,
            first,
            whole,
        }
    }

    fn blend_uniforms(&self, params: &Params, moment: &Moment) -> Blend {
        let (lens, [near, far]) = (params.lens, params.blend_distance.unwrap_or_default());
        Blend {
            overall: params.blend,
            lens_centre: self.terrain.point(Vec2::from(lens.center).extend(0.0)).xy(),
            lens_radius: lens.radius,
            lens_core: lens.radius * (1.0 - lens.softness),
            // Left out unless it matters, so that moving the camera keeps a cached tessellation.
            eye: if near == far { Vec3::ZERO } else { moment.view.eye },
            near,
            far,
        }
    }

    /// `None` for a mesh.
    pub fn height_field(&self) -> Option<&HeightField> {
        match &self.source {
            Source::Grid { height_field, .. } => Some(height_field),
            Source::Mesh(_) => None,
        }
    }

    /// The grid that is stepped. Panics if the terrain is a mesh.
    pub fn grid(&self) -> &Raster {
        self.height_field().expect("the terrain is a grid").grid()
    }

    /// `None` for a mesh.
    pub fn grid_size(&self) -> Option<UVec2> {
        self.height_field().map(|height_field| height_field.transform().size)
    }

    /// The number of triangle indices that `source_triangle` accepts in the shaders. For a grid, this includes void
    /// cells.
    pub fn triangle_slots(&self) -> u32 {
        match &self.source {
            Source::Grid { field, .. } => 2 * (field.size() - 1).element_product(),
            Source::Mesh(mesh) => (mesh.indices.len() / 3) as u32,
        }
    }

    /// The input triangles in one row of a grid's cells; 1 for a mesh.
    pub fn row_triangles(&self) -> u32 {
        self.grid_size().map_or(1, |size| 2 * (size.x - 1))
    }

    /// The input triangles.
    pub fn indices(&self) -> &Buffer<u32> {
        match &self.source {
            Source::Grid { .. } => self.grid_indices.as_ref().expect("the field was made with indices"),
            Source::Mesh(mesh) => &mesh.indices,
        }
    }

    /// A grid's u, gradient and shadow.
    pub fn relief(&self) -> Option<&Image> {
        match &self.source {
            Source::Grid { relief, .. } => Some(relief),
            Source::Mesh(_) => None,
        }
    }

    /// A program whose shaders include `source.glsl`.
    pub fn program<'a>(&self, files: impl IntoIterator<Item = &'a str>) -> Program {
        Program::new(files).flag("MESH", self.grid_size().is_none()).flag("BLENDED", self.blended)
    }

    /// Binds what `source.glsl` and the files that it includes declare.
    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        let pass = pass
            .uniform("model", &self.model)
            .uniform("blend", &self.blend)
            .read("blend_map", &self.blend_map);
        match &self.source {
            Source::Grid { height_field, field, .. } => height_field.bind(pass).read("field", field),
            Source::Mesh(mesh) => pass
                .read("mesh_vertices", &mesh.vertices)
                .read("mesh_indices", &mesh.indices)
                .read("thresholds", &self.thresholds),
        }
    }
}

pub(super) fn compute_relief(frame: &mut Frame<'_>, field: &Image, relief: &Image, sun: Sun) -> Result<()> {
    frame
        .compute("relief", &Program::new(["stepped/relief.comp"]))
        .read("field", field)
        .overwrite("relief", relief)
        .push(sun)
        .dispatch_over(field.size())
}
