//! The papers' techniques, and the trait that a new one implements. No technique imports another.

pub(crate) mod hatching;
pub(crate) mod painterly;
pub(crate) mod patterns;
mod setup;
pub(crate) mod stepped;
mod trial;
pub(crate) mod water;

use anyhow::{Result, bail};
use glam::Vec2;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::setup::Setup;
pub use self::trial::Trial;
use crate::geo::{Drawing, FloatImage, Lines, Mesh, Raster};
use crate::gpu::{DeviceInfo, Frame, Image, Target};
pub use crate::kit::Cached;
pub use crate::kit::height_field::Margin;
use crate::kit::light::LightMoment;
pub use crate::kit::sketch::Sketch;
use crate::scene::{Light, Preset, Settings, Terrain, View};

/// Declares enums whose cases are the values of a parameter.
macro_rules! choices {
    ($($(#[$meta:meta])* enum $name:ident { $($cases:tt)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum $name { $($cases)* }
    )*};
}
use choices;

/// Per-frame time, camera and flags.
///
/// [`Technique`] has an example.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Moment {
    /// Seconds into the scene.
    pub time: f64,
    /// The camera and light, for the whole picture.
    pub view: View,
    /// All keys of the light.
    pub light: Light,
    /// The picture's width and height in pixels, at a `scale` of 1. This size and the canvas's can change between
    /// frames.
    pub size: Vec2,
    /// The key `water.level`.
    pub water_level: Option<f64>,
    /// Whether to recompute cached analyses even if their inputs have not changed.
    pub recompute: bool,
    /// Whether the frame makes a product and not a picture.
    pub exporting: bool,
    /// Whether the frame is part of a real-time sequence, so that work such as streaming may be spread over the next
    /// frames. Such a frame should not wait for a read-back.
    pub live: bool,
}

impl Moment {
    /// What [`TerrainLight::update`](crate::kit::light::TerrainLight::update) needs of it.
    pub fn lighting(&self) -> LightMoment {
        LightMoment { light: self.light, view: self.view, time: self.time, recompute: self.recompute }
    }
}

/// The render target of a technique: the whole picture or one tile of it, with colour and depth. Tiles overlap, so a
/// pass may read up to 64 samples, or 8 pixels, around each sample.
///
/// [`Technique`] has an example.
#[non_exhaustive]
pub struct Canvas {
    /// Both attachments. The first draw to it clears them, as does [`Frame::settle`].
    pub target: Target,
    /// The colour attachment.
    pub color: Image,
    /// The depth attachment, which a pass can sample while it is not attached.
    pub depth: Image,
    /// The camera and light, for this tile.
    pub view: View,
    /// The tile's top left corner in the picture, in the same pixels as [`Moment::size`].
    pub corner: Vec2,
    /// Whether the ground's depth is read after the frame, so that it must be written even if the picture needs none.
    pub needs_depth: bool,
}

/// An output of a technique other than a picture.
///
/// [`Lines`] has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Product {
    /// Triangles in the source's coordinates.
    Mesh(Mesh),
    /// A grid of values, north up.
    Raster(Raster),
    /// Lines in the source's coordinates.
    Lines(Lines),
    /// The camera's view as pen strokes.
    Drawing(Drawing),
    /// A frame's colour, depth, normals or motion.
    Image(FloatImage),
}

/// How a technique shows the ground, which overlays follow.
///
/// ```
/// let mut style = hachure::technique::GroundStyle::default();
/// // A route over this ground climbs steps of 50 m, one of which is at 25 m.
/// style.steps = Some([25.0, 50.0]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GroundStyle {
    /// Whether lines should be brushed, and not inked.
    pub is_painted: bool,
    /// Whether the ground is flattened to a plane.
    pub is_flat: bool,
    /// If the ground is in steps: the height of one, and the interval between them.
    pub steps: Option<[f64; 2]>,
    /// If it has index contours: the height of one, and the interval between them.
    pub index_contours: Option<[f64; 2]>,
    /// The height of level water that covers the ground below it.
    pub water_level: Option<f32>,
    /// The pixels at the bottom of the picture that its legend takes.
    pub legend_height: f32,
}

/// A way of drawing terrain. Add one with [`Catalog::with`](crate::render::Catalog::with).
///
/// Its stages' names begin with [`NAME`](Self::NAME) and a dot.
///
/// This one draws the terrain as a silhouette. `docs/extending.md` adds variants, and `examples/ridges.rs` strokes.
///
/// ```
/// use anyhow::Result;
/// use hachure::gpu::{Frame, Gpu, Program, Queue};
/// use hachure::kit::height_field::{GroundMesh, HeightField};
/// use hachure::render::{Catalog, Renderer};
/// use hachure::technique::{Canvas, Moment, Setup, Technique};
///
/// const VERTEX: &str = r#"#version 460
///     #include "kit/height_field.glsl"
///     #include "view.glsl"
///     void main() { gl_Position = view.clip_from_world * vec4(terrain_position(terrain_vertex(gl_VertexIndex)), 1); }"#;
/// const FRAGMENT: &str = "#version 460
///     layout(location = 0) out vec4 color;
///     void main() { color = vec4(0, 0, 0, 1); }";
///
/// #[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
/// struct Params {}
///
/// struct Silhouette(HeightField, GroundMesh);
///
/// impl Technique for Silhouette {
///     const NAME: &'static str = "silhouette";
///     const ABOUT: &'static str = "The terrain in black";
///     const SHADERS: &'static [(&'static str, &'static str)] = &[("black.vert", VERTEX), ("black.frag", FRAGMENT)];
///     type Params = Params;
///
///     fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, _: &Params) -> Result<Self> {
///         let field = setup.height_field(frame, Self::NAME)?;
///         Ok(Self(field.clone(), GroundMesh::full(frame, &field)?))
///     }
///
///     fn analyse(&mut self, frame: &mut Frame<'_>, _: &Params, moment: &Moment) -> Result<()> {
///         self.0.update(frame, moment.time, moment.recompute).map(drop)
///     }
///
///     fn draw(&mut self, frame: &mut Frame<'_>, _: &Params, canvas: &Canvas) -> Result<()> {
///         let (Self(field, mesh), program) = (self, Program::new(["black.vert", "black.frag"]));
///         frame.stage("silhouette.draw", Queue::Graphics, |frame| {
///             mesh.draw(field.bind(frame.draw("ground", &program, &canvas.target)).uniform("view", &canvas.view))
///         })
///     }
/// }
///
/// let text = "version = 2\ntechniques = ['silhouette']\nsize = '64x48'\nterrain.file = 'builtin:jacksboro.tif'";
/// let scene = Catalog::default().with::<Silhouette>().from_text("example", text)?;
/// let picture = Renderer::new(&Gpu::open(&Default::default())?, &scene, &Default::default())?.picture(0.0)?;
/// assert_eq!(picture[(32, 24)].0, [0, 0, 0, 255]);
/// # anyhow::Ok(())
/// ```
pub trait Technique: Sized + 'static {
    /// Its name, which is also its section in scene files.
    const NAME: &'static str;
    /// One line on what it draws.
    const ABOUT: &'static str;
    /// The names that [`product`](Self::product) takes.
    const PRODUCTS: &'static [&'static str] = &[];
    /// Pairs of [`PRODUCTS`](Self::PRODUCTS): a surface, and the watertight solid that `hachure export` writes in its
    /// place to a format for 3D printing (STL or 3MF).
    const SOLIDS: &'static [(&'static str, &'static str)] = &[];
    /// Whether it draws the whole terrain. Those that do are drawn first.
    const DRAWS_GROUND: bool = true;
    /// Whether it can be draped over the terrain that another technique has drawn. It is then drawn after that one.
    const DRAPES: bool = false;
    /// Whether it can draw a terrain that is a globe.
    const DRAWS_GLOBES: bool = false;
    /// Whether it uses the key `strokes.expansion`, which its [`preset`](Self::preset) may then name.
    const EXPANDS_STROKES: bool = false;
    /// Whether a frame builds on the one before, so that benchmarks must follow an animation in order.
    const STREAMS: bool = false;
    /// The largest DEM side that it accepts, further limited by the device's largest image. A larger grid is
    /// downsampled with a note, unless `terrain.resolution` is set.
    const MAX_SIDE: Option<u32> = None;
    /// The paths and texts of shaders that it needs besides the embedded ones.
    const SHADERS: &'static [(&'static str, &'static str)] = &[];

    /// Its parameters, with `#[serde(default)]`. Doc comments become their help.
    type Params: Default + Serialize + DeserializeOwned + JsonSchema;

    /// The keys, without the section, and the values that `preset` chooses on `device`.
    fn preset(_preset: Preset, _device: &DeviceInfo) -> Vec<(&'static str, &'static str)> {
        Vec::new()
    }

    /// The variants that `hachure tune` times, in this order. Each trial starts from the winners of the earlier ones,
    /// and the preset `tuned` then uses the winners on that device.
    ///
    /// Unless one of them has the key `preset`, `tune` ends with a trial of the whole preset `tuned` against `paper`,
    /// in the scene of the first trial.
    fn trials() -> Vec<Trial> {
        Vec::new()
    }

    /// How much ground it needs around what the camera sees, so that a close view of a large grid can load only that
    /// region into its [height field](Setup::height_field). With `None` it always gets all of the terrain.
    fn margin(_params: &Self::Params, _settings: &Settings, _terrain: &Terrain) -> Option<Margin> {
        None
    }

    /// Creates the technique and uploads its static data. A variant that the device cannot run must fail here, by
    /// [`Gpu::require`](crate::gpu::Gpu::require).
    ///
    /// # Errors
    /// The renderer is then not made. A sweep skips the case for [`Unsupported`](crate::gpu::Error::Unsupported), and
    /// reports any other error as its failure.
    fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Self::Params) -> Result<Self>;

    /// Updates its cached analyses, once per frame. Between frames, only numbers and keys that are declared live change
    /// in `params`.
    ///
    /// # Errors
    /// An error fails the frame.
    fn analyse(&mut self, frame: &mut Frame<'_>, params: &Self::Params, moment: &Moment) -> Result<()>;

    /// Draws, once per tile.
    ///
    /// # Errors
    /// An error fails the frame.
    fn draw(&mut self, frame: &mut Frame<'_>, params: &Self::Params, canvas: &Canvas) -> Result<()>;

    /// Makes one of [`PRODUCTS`](Self::PRODUCTS). [`analyse`](Self::analyse) has run in the same frame.
    ///
    /// # Errors
    /// An error ends the export, and no file is changed.
    fn product(&mut self, _frame: &mut Frame<'_>, _params: &Self::Params, name: &str) -> Result<Product> {
        bail!("{} has no product `{name}`", Self::NAME)
    }

    /// Adds its lines to the product `drawing`. All techniques have drawn `canvas`, whose colours it may now overwrite.
    ///
    /// # Errors
    /// An error ends the export, and no file is changed.
    fn sketch(
        &mut self,
        _frame: &mut Frame<'_>,
        _params: &Self::Params,
        _moment: &Moment,
        _canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        sketch.note(format!("{} has no pen strokes, so the drawing shows only its silhouettes", Self::NAME));
        Ok(())
    }

    /// How it shows the ground in the latest frame.
    fn ground_style(&self, _params: &Self::Params) -> GroundStyle {
        GroundStyle::default()
    }

    /// Named metrics of the latest frame's work, such as a count of strokes. Result files record them and claims can
    /// compare them. It is called outside the timed frames.
    fn metrics(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// The values that its keys take in the latest frame if they are `auto`, which the viewer shows. Keys are without the
    /// section.
    fn automatic_values(&self, _params: &Self::Params) -> Vec<(&'static str, serde_json::Value)> {
        Vec::new()
    }

    /// Notes for the user about the latest frame.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}
