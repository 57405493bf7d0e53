//! The keys that all techniques share.

use std::collections::BTreeMap;

use glam::{UVec2, Vec2};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::camera::Camera;
use super::light::Light;
use super::map::{Furniture, OverlayParams};
use super::paper::Paper;
use super::terrain::TerrainParams;
use super::values::{Color, DataFile, Size};
use super::water::WaterParams;
use crate::gpu::{QueueMode, RasterMode};

/// A choice of variant on every axis that does not change the picture.
///
/// [`Settings`] has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Preset {
    /// The published method.
    Paper,
    /// The fastest variants that draw the same picture.
    #[default]
    Tuned,
}

/// How a stroke becomes a quad.
///
/// [`Settings`] has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Expansion {
    /// From one point, in a geometry shader, as published.
    #[schemars(extend("needs" = "geometry-shaders"))]
    Geometry,
    /// As one instance of a quad.
    Instanced,
    /// By vertex pulling: as four vertices of one long indexed draw, each of which fetches its stroke.
    #[default]
    Pulled,
    /// In a mesh shader.
    #[schemars(extend("needs" = "mesh-shaders"))]
    Mesh,
}

/// The keys that techniques with strokes share.
///
/// [`Settings`] has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Strokes {
    /// How a stroke becomes a quad. The preset chooses, unless this is set.
    pub expansion: Expansion,
}

#[derive(JsonSchema)]
#[allow(dead_code, reason = "it only declares the key")]
struct Defines {
    /// A preprocessor definition for every shader, with any name for NAME. A name that no shader uses is an error.
    #[serde(rename = "NAME")]
    name: Option<String>,
}

/// The keys of a scene that belong to no technique.
///
/// ```
/// # let catalog = hachure::render::Catalog::default();
/// use hachure::scene::{CameraKind, Expansion, Generator, LineStyle, Paper, Preset};
///
/// let text = "
///     version = 2
///     techniques = ['hatching']
///     preset = 'paper'
///     page = 'a3'
///     terrain.generator = 'canyon'
///     camera = { kind = 'orbit', framing = 'turntable' }
///     strokes.expansion = 'instanced'
///     map = { title = 'A canyon', scale_bar = true }
///     overlays = [{ file = 'walk.gpx', style = 'trail' }]";
/// let settings = catalog.from_text("example", text)?.document().settings(0.0)?;
/// assert_eq!((settings.preset, settings.page), (Preset::Paper, Some(Paper::A3)));
/// assert_eq!((settings.terrain.generator, settings.camera.kind), (Some(Generator::Canyon), CameraKind::Orbit));
/// assert_eq!((settings.strokes.expansion, settings.overlays[0].style), (Expansion::Instanced, LineStyle::Trail));
/// assert!(settings.map.scale_bar);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// One line that says what the scene shows.
    #[schemars(extend("live" = true))]
    pub title: String,
    /// The techniques that draw the scene. Those that draw the ground go first.
    pub techniques: Vec<String>,
    /// Chooses all variants at once. A key that you set overrides it.
    #[schemars(extend("live" = true))]
    pub preset: Preset,
    /// A file from `hachure tune`. The preset `tuned` then uses its variants in place of those saved for the device.
    pub tuning: Option<DataFile>,
    /// Where compute stages run.
    pub queue: QueueMode,
    /// What turns triangles into samples. The preset chooses, unless this is set.
    pub raster: RasterMode,
    /// `builtin`, or a folder whose shaders replace the embedded ones with the same paths.
    #[schemars(extend("format" = "shaders"))]
    pub glsl: String,
    /// The picture's width and height in pixels.
    #[schemars(extend("live" = true))]
    pub size: Size,
    /// Enlarges every width and spacing that is given in pixels. `render` sets it for a picture over 2048 pixels long, so that a print has the composition of the scene's own size.
    #[schemars(range(min = 0.0001, max = 100000.0), extend("fixed" = true, "live" = true))]
    pub scale: f32,
    /// Samples per pixel side. Automatic is 3 for pictures, 2 from a `scale` of 2 on, and 1 for benchmarks.
    #[schemars(range(min = 1, max = 16), extend("fixed" = true, "live" = true))]
    pub supersample: Option<u32>,
    /// The time to draw, in seconds. Automatic is 0 for pictures and the whole animation for benchmarks.
    #[schemars(range(min = 0.0, max = 1e9), extend("fixed" = true, "live" = true))]
    pub time: Option<f64>,
    /// The colour behind everything.
    #[schemars(extend("live" = true))]
    pub background: Color,
    /// Leaves out the background, and any sky.
    pub transparent: bool,
    /// The pixels per inch that a picture's file records for printing.
    #[schemars(range(min = 1.0, max = 100000.0), extend("fixed" = true, "live" = true))]
    pub dpi: f64,
    /// The longer side of a drawing in an SVG or PDF file, in millimetres, unless `page` is set. The default fits A3 with a margin.
    #[schemars(range(min = 1.0, max = 100000.0), extend("fixed" = true, "live" = true))]
    pub sheet: f64,
    /// The paper that a PDF or an SVG is fitted to, in whichever orientation suits it. Automatic is a page of just its
    /// own size.
    #[schemars(extend("live" = true))]
    pub page: Option<Paper>,
    /// The longer side in millimetres of a solid, or of a model of laser-cut sheets. Automatic keeps a solid in the
    /// source's coordinates, but is 150 for a `.3mf` file and for sheets.
    #[schemars(range(min = 1.0, max = 100000.0), extend("fixed" = true))]
    pub model_size: Option<f64>,
    /// The ground.
    #[schemars(extend("fixed" = true))]
    pub terrain: TerrainParams,
    /// The camera.
    pub camera: Camera,
    /// The sun.
    pub light: Light,
    /// Strokes of brush and pen.
    pub strokes: Strokes,
    /// Lines and named points that are drawn on the terrain. `--overlay FILE` adds one.
    pub overlays: Vec<OverlayParams>,
    /// A title, a scale bar and the like.
    pub map: Furniture,
    /// Preprocessor definitions for every shader, by name.
    #[schemars(with = "Defines")]
    pub defines: BTreeMap<String, Option<String>>,
    /// Where the water is.
    pub water: WaterParams,
}

impl Settings {
    /// A pixel of a picture where nothing is drawn.
    pub(crate) fn background_pixel(&self) -> image::Rgba<u8> {
        let [red, green, blue] = self.background.0;
        [red, green, blue, if self.transparent { 0 } else { 255 }].into()
    }

    /// The automatic `model_size`, which fits the bed of a small printer.
    pub(crate) const MODEL_SIZE: f64 = 150.0;

    /// Whether the technique `water` is among the scene's.
    pub(crate) fn draws_water(&self) -> bool {
        self.techniques.iter().any(|name| name == "water")
    }

    /// The samples per pixel side.
    pub(crate) fn samples(&self) -> u32 {
        self.supersample.unwrap_or(if self.scale < 2.0 { 3 } else { 2 })
    }

    /// The picture's size in the pixels that widths are given in.
    pub(crate) fn pixels(&self) -> Vec2 {
        UVec2::from(self.size).as_vec2() / self.scale
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            title: String::new(),
            techniques: Vec::new(),
            preset: Preset::default(),
            tuning: None,
            queue: QueueMode::default(),
            raster: RasterMode::default(),
            glsl: "builtin".to_owned(),
            defines: BTreeMap::new(),
            size: Size { width: 1280, height: 960 },
            scale: 1.0,
            supersample: None,
            time: None,
            background: Color([255; 3]),
            transparent: false,
            dpi: 300.0,
            sheet: 280.0,
            page: None,
            model_size: None,
            terrain: TerrainParams::default(),
            camera: Camera::default(),
            light: Light::default(),
            strokes: Strokes::default(),
            overlays: Vec::new(),
            map: Furniture::default(),
            water: WaterParams::default(),
        }
    }
}
