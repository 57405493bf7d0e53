//! The keys under `patterns`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::gpu::RasterMode;
use crate::scene::{Color, DataFile, Variants};
use crate::technique::choices;

choices! {
    enum Evaluation {
        /// One shader loops over a pattern's layers, as published.
        Interpreted,
        /// A shader permutation is generated for each pattern. After an edit, the interpreter is used until it is
        /// compiled.
        Specialized,
        /// Each pattern is drawn once into a repeating tile, which slightly changes its angles and scales.
        #[schemars(extend("inexact" = true))]
        Baked,
    }

    enum Filter {
        /// One sample per pixel, with no antialiasing.
        None,
        /// Each layer fades to its mean tone with distance, as published.
        Fade,
        /// Patterns grow with depth, as published, and so slide when the camera moves.
        Depth,
        /// Patterns lie on the screen, as published, and so slide too.
        Screen,
        /// Each layer is averaged over the pixel's footprint.
        Analytic,
        /// Two octaves of the analytic filter, chosen by distance, so that patterns keep their spacing on the screen
        /// and stay fixed to the surface.
        Fractal,
    }

    enum Triangles {
        /// The full mesh of the grid, as published.
        All,
        /// An adaptive LOD mesh, whose error is too small to shift the patterns.
        #[serde(alias = "needed")]
        #[schemars(extend("alias" = "needed"))]
        Adaptive,
    }

    enum PatternView {
        /// What the camera sees.
        Camera,
        /// The patterns that the camera would see, on a plan from above. A pattern that changes here when the camera
        /// moves is sliding over the surface.
        Plan,
    }

    enum Legend {
        /// No legend.
        None,
        /// In rows along the lower edge.
        Bottom,
        /// In the top left corner.
        TopLeft,
        /// In the top right corner.
        TopRight,
        /// In the bottom left corner.
        BottomLeft,
        /// In the bottom right corner.
        BottomRight,
    }

    enum AtlasKind {
        /// Glyphs that are opaque on transparent, or else dark on light.
        Picture,
        /// Distance fields: lighter than middle grey inside, over half a cell from black to white.
        Distance,
    }

    enum LayerKind {
        /// Parallel lines, whole or stippled.
        Hatch,
        /// Small shapes, one per cell, placed at random.
        Glyph,
        /// Blots, where noise passes a threshold.
        Noise,
    }

    enum Operator {
        /// Adds its ink.
        Or,
        /// Keeps the earlier ink only where it has its own.
        And,
        /// Adds its ink, but clears the places that both have.
        Xor,
    }
}

impl Evaluation {
    /// Whether each list of layers gets a shader permutation of its own.
    pub(super) fn has_permutations(self) -> bool {
        match self {
            Self::Specialized | Self::Baked => true,
            Self::Interpreted => false,
        }
    }

    /// Whether patterns are drawn into repeating tiles where they can be.
    pub(super) fn bakes_tiles(self) -> bool {
        match self {
            Self::Baked => true,
            Self::Interpreted | Self::Specialized => false,
        }
    }
}

impl Filter {
    /// The value of `FILTER` in `glsl/patterns/layers.glsl`.
    pub(super) fn shader_code(self) -> u32 {
        match self {
            Self::None => 0,
            Self::Fade => 1,
            Self::Depth => 2,
            Self::Screen => 3,
            Self::Analytic => 4,
            Self::Fractal => 5,
        }
    }
}

impl Operator {
    /// Its constant in `glsl/patterns/layers.glsl`.
    pub(super) fn shader_code(self) -> u32 {
        match self {
            Self::Or => 0,
            Self::And => 1,
            Self::Xor => 2,
        }
    }
}

impl Legend {
    /// Whether there is a legend.
    pub(super) fn is_shown(self) -> bool {
        match self {
            Self::Bottom | Self::TopLeft | Self::TopRight | Self::BottomLeft | Self::BottomRight => true,
            Self::None => false,
        }
    }

    /// Whether its entries fill rows first, and not columns.
    pub(super) fn is_horizontal(self) -> bool {
        match self {
            Self::Bottom => true,
            Self::None | Self::TopLeft | Self::TopRight | Self::BottomLeft | Self::BottomRight => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct LayerParams {
    /// The name that patterns refer to it by. It replaces a layer of the library that has the same name.
    pub name: String,
    /// What it draws.
    pub kind: LayerKind,
    /// How it is combined with the layers before it.
    pub operator: Operator,
    /// Its colour. Automatic is the pattern's ink; an `and` layer then keeps the colours under it.
    pub color: Option<Color>,
    /// Its reference plane: two orthogonal vectors, east, north and up. Automatic is the side of the object's box that
    /// the surface faces.
    pub plane: Option<[[f32; 3]; 2]>,
    /// The direction of its lines or rows in that plane, in degrees counter-clockwise from the first vector.
    #[schemars(range(min = -360.0, max = 360.0))]
    pub angle: f32,
    /// The number of lines, rows of glyphs or waves of noise per unit (s).
    #[schemars(range(min = 0.001, max = 1000.0))]
    pub scale: f32,
    /// The fraction of a period that a line covers (w), or of a cell that a glyph spans.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub width: f32,
    /// Hatch: shifts the lines by this fraction of a period.
    #[schemars(range(min = -1.0, max = 1.0), extend("kinds" = ["hatch"]))]
    pub offset: f32,
    /// Hatch: the line's dash pattern, as up to 32 digits: 1 for ink and 0 for a gap (p).
    #[schemars(extend("kinds" = ["hatch"]))]
    pub stipple: String,
    /// Hatch: repeats of the stipple per unit (t).
    #[schemars(range(min = 0.001, max = 1000.0), extend("kinds" = ["hatch"]))]
    pub stipple_scale: f32,
    /// Hatch: the fraction of a repeat by which each line's stipple is shifted from the previous line's.
    #[schemars(range(min = 0.0, max = 1.0), extend("kinds" = ["hatch"]))]
    pub stagger: f32,
    /// Glyph: up to four to choose from. Each is the name of a built-in one, or the number of a cell of
    /// `patterns.atlas`.
    #[schemars(extend("kinds" = ["glyph"]))]
    pub glyphs: Vec<String>,
    /// Glyph: the random offset of each glyph within its cell.
    #[schemars(range(min = 0.0, max = 1.0), extend("kinds" = ["glyph"]))]
    pub jitter: f32,
    /// Glyph: the largest random rotation, in degrees.
    #[schemars(range(min = 0.0, max = 180.0), extend("kinds" = ["glyph"]))]
    pub turn: f32,
    /// Glyph: the fraction of cells that have a glyph.
    #[schemars(range(min = 0.0, max = 1.0), extend("kinds" = ["glyph"]))]
    pub share: f32,
    /// Noise: the noise value above which there is ink (ε).
    #[schemars(range(min = 0.0, max = 1.0), extend("kinds" = ["noise"]))]
    pub threshold: f32,
    /// Glyph and noise: how many times longer it is along its direction than across.
    #[schemars(range(min = 0.01, max = 100.0), extend("kinds" = ["glyph", "noise"]))]
    pub anisotropy: f32,
    /// Glyph and noise: the random seed.
    #[schemars(range(min = 0, max = 65_535), extend("kinds" = ["glyph", "noise"]))]
    pub seed: u32,
}

impl Default for LayerParams {
    fn default() -> Self {
        Self {
            name: String::new(),
            kind: LayerKind::Hatch,
            operator: Operator::Or,
            color: None,
            plane: None,
            angle: 0.0,
            scale: 1.0,
            width: 0.1,
            offset: 0.0,
            stipple: "1".to_owned(),
            stipple_scale: 1.0,
            stagger: 0.5,
            glyphs: vec!["dot".to_owned()],
            jitter: 1.0,
            turn: 0.0,
            share: 1.0,
            threshold: 0.7,
            anisotropy: 1.0,
            seed: 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct PatternParams {
    /// The name that bindings refer to it by. It replaces a pattern of the library that has the same name.
    pub name: String,
    /// The names of its layers, from the bottom up.
    pub layers: Vec<String>,
    /// The background colour under the layers.
    pub ground: Color,
    /// The colour of layers that have none of their own.
    pub ink: Color,
}

impl Default for PatternParams {
    fn default() -> Self {
        Self { name: String::new(), layers: Vec::new(), ground: Color([255; 3]), ink: Color([0x20; 3]) }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Binding {
    /// The name of a pattern.
    pub pattern: String,
    /// Its label in the legend. Automatic describes what it selects.
    pub label: Option<String>,
    /// Selects the objects with these ids, or these ids of the raster.
    pub ids: Option<Vec<String>>,
    /// Selects the objects that have this attribute.
    pub attribute: Option<String>,
    /// Selects only the objects whose attribute has one of these values.
    pub values: Option<Vec<String>>,
    /// Selects only the objects whose attribute is from the first number up to but not including the second.
    pub range: Option<[f64; 2]>,
    /// The start and end time between which it applies, in seconds. Automatic is always.
    pub during: Option<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("variants" = [
    Variants::new(0, ()).of("terrain.level"),
    Variants::new(RasterMode::Hardware, RasterMode::Hybrid).of("raster").tried_in("patterns-canyon"),
    Variants::default().of("queue").tried_in("patterns-canyon"),
]))]
pub(crate) struct Params {
    /// How patterns are evaluated.
    #[schemars(extend("live" = true))]
    #[schemars(extend("variants" = Variants::new(Evaluation::Interpreted, Evaluation::Specialized)
        .tried_in("patterns")))]
    pub evaluation: Evaluation,
    /// How patterns are antialiased against moiré.
    #[schemars(extend("live" = true))]
    pub filter: Filter,
    /// Which triangles of a grid are drawn.
    #[schemars(extend("variants" = Variants::new(Triangles::All, Triangles::Adaptive)
        .tried_in("patterns-canyon")))]
    pub triangles: Triangles,
    /// Draws only the depth of a grid's triangles, and then fills the G-buffer once for each sample. An adaptive mesh
    /// can then be coarser.
    #[schemars(extend("variants" = Variants::new(false, true).tried_in("patterns-canyon").switch()))]
    pub deferred_ground: bool,
    /// With `specialized`, generates one shader for all of a grid's patterns if they have at most 24 layers together.
    #[schemars(extend("live" = true))]
    #[schemars(extend("variants" = Variants::new(false, true).tried_in("patterns-canyon").switch()))]
    pub merging: bool,
    /// What to draw.
    #[schemars(extend("live" = true))]
    pub view: PatternView,
    /// Gives each pattern this many generated layers of its own, in place of those that it has.
    #[schemars(range(min = 1, max = 256), extend("live" = true))]
    pub stress_layers: Option<u32>,

    /// Your own layers, besides the library's.
    #[schemars(extend("live" = true))]
    pub layers: Vec<LayerParams>,
    /// Your own patterns, besides the library's.
    #[schemars(extend("live" = true))]
    pub definitions: Vec<PatternParams>,
    /// Which objects get which pattern; later ones win. Without any, each kind of object gets a pattern of its own.
    #[schemars(extend("live" = true))]
    pub bindings: Vec<Binding>,
    /// A GeoTIFF or grey PNG of ids over a grid. Without it, a grid is divided by height.
    pub ids: Option<DataFile>,
    /// A picture of your own glyphs, in cells that are numbered by rows from 0.
    pub atlas: Option<DataFile>,
    /// The columns and rows of the atlas.
    #[schemars(inner(range(min = 1, max = 64)), extend("fixed" = true))]
    pub atlas_cells: [u32; 2],
    /// What the cells of the atlas hold.
    pub atlas_kind: AtlasKind,

    /// The size of a pattern unit in pixels, in the legend and with the filters depth, screen and fractal. Automatic is
    /// 1/62 of the picture's height.
    #[schemars(range(min = 1.0, max = 4000.0), extend("live" = true))]
    pub spacing: Option<f32>,
    /// The length of a pattern unit on the model, in the unit of its heights. Automatic covers `spacing` pixels in a
    /// map of the whole model.
    #[schemars(range(min = 1e-9, max = 1e9), extend("live" = true))]
    pub unit: Option<f32>,
    /// The period in pixels at which the filter fade leaves only a layer's tone. It begins at twice that.
    #[schemars(range(min = 0.1, max = 100.0))]
    pub fade: f32,
    /// Whether all ink is black and all ground white.
    #[schemars(extend("live" = true))]
    pub monochrome: bool,
    /// How much of the terrain's picture, of a model's own colours or of another technique's, shows through a pattern's
    /// background.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub picture: f32,
    /// How much the light darkens what faces away from it.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub shading: f32,
    /// The width of edge lines in pixels. Automatic is 1/750 of the picture's height.
    #[schemars(range(min = 0.0, max = 4000.0), extend("live" = true))]
    pub edges: Option<f32>,
    /// The angle between two faces above which their edge gets a crease line, in degrees.
    #[schemars(range(min = 0.1, max = 180.0))]
    pub crease: f32,
    /// Where the legend is.
    #[schemars(extend("live" = true))]
    pub legend: Legend,

    /// Moves each object of a model away from the centre by these fractions of its distance: east, north and up.
    #[schemars(inner(range(min = 0.0, max = 100.0)))]
    pub explode: [f32; 3],
    /// A point on the plane that cuts a model, in fractions of its bounding box. Automatic is no cut.
    #[schemars(extend("live" = true))]
    pub cut: Option<[f32; 3]>,
    /// The direction of the side that is cut away: east, north and up.
    pub cut_normal: [f32; 3],
}

impl Default for Params {
    fn default() -> Self {
        Self {
            evaluation: Evaluation::Specialized,
            filter: Filter::Analytic,
            triangles: Triangles::Adaptive,
            deferred_ground: true,
            merging: true,
            view: PatternView::Camera,
            stress_layers: None,
            layers: Vec::new(),
            definitions: Vec::new(),
            bindings: Vec::new(),
            ids: None,
            atlas: None,
            atlas_cells: [1, 1],
            atlas_kind: AtlasKind::Picture,
            spacing: None,
            unit: None,
            fade: 2.5,
            monochrome: false,
            picture: 0.5,
            shading: 0.8,
            edges: None,
            crease: 30.0,
            legend: Legend::Bottom,
            explode: [0.0; 3],
            cut: None,
            cut_normal: [0.0, -1.0, 0.0],
        }
    }
}

impl PatternView {
    pub(super) fn follows_camera(self) -> bool {
        match self {
            Self::Camera => true,
            Self::Plan => false,
        }
    }
}

impl Params {
    pub(super) fn has_legend(&self) -> bool {
        self.legend.is_shown() && self.stress_layers.is_none()
    }
}
