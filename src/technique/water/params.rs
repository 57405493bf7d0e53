//! The keys under `water`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::gpu::RasterMode;
use crate::scene::{Color, DataFile, Variants};
use crate::technique::choices;

choices! {
    enum Distance {
        /// The Parallel Banding Algorithm, which is exact.
        Pba,
        /// Jump flooding, which is approximate. Its error is reported in a note.
        #[schemars(extend("inexact" = true))]
        Jfa,
        /// Exact, on the host's threads.
        Cpu,
    }

    enum Aligned {
        /// Seeds spread along each level set and on to the next, one texel per iteration, as published.
        Flood,
        /// The same flood with the same result, in only the tiles beside a change.
        Frontier,
        /// Pointer jumping along chains of texels, in a logarithmic number of rounds. Strokes break in other places.
        #[schemars(extend("inexact" = true))]
        Ranked,
    }

    enum Orientation {
        /// The smoothed structure tensor.
        Tensor,
        /// The Sobel filter, whose gradients cancel on the medial axes.
        Sobel,
    }

    enum Stipples {
        /// The distance map is sampled at the centre of each layer's cell, as published.
        Sampled,
        /// The fragment's own sample is extrapolated to each cell's centre. Dots near the medial axes differ.
        #[schemars(extend("inexact" = true))]
        Local,
    }

    enum Triangles {
        /// The full mesh, with two triangles for each cell.
        All,
        /// An adaptive LOD mesh with occlusion culling. Its error is within 0.2 pixels, or up to 1.2 without
        /// supersampling.
        #[serde(alias = "needed")]
        #[schemars(extend("alias" = "needed"))]
        Adaptive,
    }

    enum Style {
        /// Fine lines that follow the shore, with gaps that grow away from it.
        Waterlining,
        /// Dots along the waterlines.
        Stippling,
        /// Wavy strokes along the waterlines.
        ContourHatching,
        /// Crossed hatches that fade away from the shore.
        CrossHatching,
        /// A band of colour along the shore.
        Vignette,
    }

    /// The shaded water, or a debug view of one of the analysis's maps.
    enum Map {
        /// The water in its styles.
        Shaded,
        /// The mask of water and land.
        Mask,
        /// The normalised distance to the shore.
        Distance,
        /// The direction from the nearest shore, as a hue.
        Direction,
        /// The shore's tangents, by line integral convolution.
        Orientation,
        /// The medial axes.
        Medial,
        /// The normalised feature-aligned distance, as a hue with ticks.
        Aligned,
        /// The gradient of the feature-aligned distance as strokes sample it, in red and green. It does not depend on
        /// where the seeds lie.
        AlignedGradient,
    }

    enum Symbols {
        /// No symbols.
        None,
        /// Tufts of reeds within `reach` of the shore.
        Marsh,
        /// Waves, on all water or only where the ground is above `normal_level`.
        Flood,
    }
}

impl Stipples {
    /// Whether all layers share the fragment's own sample of the distance map.
    pub fn is_local(self) -> bool {
        match self {
            Self::Local => true,
            Self::Sampled => false,
        }
    }
}

impl Style {
    /// Whether it needs the feature-aligned distance T.
    pub fn needs_aligned_distance(self) -> bool {
        match self {
            Self::ContourHatching => true,
            Self::Waterlining | Self::Stippling | Self::CrossHatching | Self::Vignette => false,
        }
    }

    /// Whether a pen drawing gets its marks by tracing a rendering. Waterlines are exact contours instead, and a
    /// vignette has no lines.
    pub fn is_traced_in_drawings(self) -> bool {
        match self {
            Self::Stippling | Self::ContourHatching | Self::CrossHatching => true,
            Self::Waterlining | Self::Vignette => false,
        }
    }
}

impl Map {
    /// The value of `MAP` in `glsl/water/maps.glsl`.
    pub fn shader_index(self) -> u32 {
        match self {
            Self::Shaded => 0,
            Self::Mask => 1,
            Self::Distance => 2,
            Self::Direction => 3,
            Self::Orientation => 4,
            Self::Medial => 5,
            Self::Aligned => 6,
            Self::AlignedGradient => 7,
        }
    }

    /// Whether it shows an intermediate map, without symbols or labels.
    pub fn is_debug_view(self) -> bool {
        match self {
            Self::Shaded => false,
            Self::Mask
            | Self::Distance
            | Self::Direction
            | Self::Orientation
            | Self::Medial
            | Self::Aligned
            | Self::AlignedGradient => true,
        }
    }

    /// Whether it needs the feature-aligned distance T.
    pub fn needs_aligned_distance(self) -> bool {
        match self {
            Self::Aligned | Self::AlignedGradient => true,
            Self::Shaded
            | Self::Mask
            | Self::Distance
            | Self::Direction
            | Self::Orientation
            | Self::Medial => false,
        }
    }
}

impl Symbols {
    pub fn is_drawn(self) -> bool {
        match self {
            Self::Marsh | Self::Flood => true,
            Self::None => false,
        }
    }

    /// The value of `MARSH` in `glsl/water/symbol.vert` and `symbol.frag`.
    pub fn is_marsh(self) -> bool {
        match self {
            Self::Marsh => true,
            Self::None | Self::Flood => false,
        }
    }

    /// Whether `water.normal_level` applies to it.
    pub fn uses_normal_level(self) -> bool {
        match self {
            Self::Flood => true,
            Self::None | Self::Marsh => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("variants" = [
    Variants::new(RasterMode::Hardware, RasterMode::Hybrid).of("raster").tried_in("water-flood"),
    Variants::default().of("queue").tried_in("water-flood"),
    Variants::default().of("preset").tried_in("water"),
]))]
pub(crate) struct Params {
    /// The longer side of the analysis grid. Automatic is that of the terrain's grid at `terrain.level`, or 1024 if there
    /// is no grid.
    #[schemars(range(min = 1, max = 8192), extend("fixed" = true))]
    pub resolution: Option<u32>,

    /// How the distance to the shore is found.
    #[schemars(extend("variants" = Variants::new(Distance::Pba, Distance::Pba)
        .on_software(Distance::Cpu).tried_in("water-flood").recomputed()))]
    pub distance: Distance,
    /// How the distance along the shore is found.
    // Its trial has the size of the paper's map. On the scene's own, a slow device floods for seconds.
    #[schemars(extend("variants" = Variants::new(Aligned::Flood, Aligned::Frontier)
        .tried_in("water-flood").recomputed().with_key("water.resolution", "256")))]
    pub aligned: Aligned,
    /// How the direction of the shore is estimated.
    pub orientation: Orientation,
    /// The standard deviation of the Gaussian that smooths the structure tensor, in cells.
    #[schemars(range(min = 0.5, max = 16.0))]
    pub tensor_sigma: f32,
    /// The angle between the two nearest shores above which a cell is on a medial axis, in degrees (θ).
    #[schemars(range(min = 0.0, max = 180.0))]
    pub medial_angle: f32,
    /// The minimum distance of a medial axis from the shore, in cells (δ).
    #[schemars(range(min = 0.0))]
    pub medial_clearance: f32,
    /// What to show: the shaded water, or a debug view of one of the analysis's maps.
    pub view: Map,

    /// The styles to draw. Several can be combined.
    pub style: Vec<Style>,
    /// The colour of lines, dots and letters.
    pub ink: Color,
    /// The colour of open water.
    pub color: Color,
    /// The colour of the vignette at the shore.
    pub shore_color: Color,
    /// Whether the land and the block's sides are drawn, where no other technique draws them.
    pub land: bool,
    /// The colour of the land, unless another technique draws it.
    pub land_color: Color,
    /// The width of the shoreline in pixels.
    #[schemars(range(min = 0.0, max = 32.0))]
    pub shoreline: f32,
    /// The distance of the first waterline from the shore, in pixels (1 / s).
    #[schemars(range(min = 0.5, max = 500.0))]
    pub spacing: f32,
    /// Below 1, the gaps between waterlines grow away from the shore (e).
    #[schemars(range(min = 0.3, max = 1.5))]
    pub exponent: f32,
    /// Shifts the waterlines toward the shore by a fraction of their gap (h).
    #[schemars(range(min = 0.0, max = 1.0))]
    pub shift: f32,
    /// The number of waterlines over which marks fade out.
    #[schemars(range(min = 1.0, max = 200.0))]
    pub lines: f32,
    /// The width of the first waterline in pixels.
    #[schemars(range(min = 0.0, max = 32.0))]
    pub line_width: f32,
    /// How far the vignette, cross-hatches and marsh reach from the shore, in pixels.
    #[schemars(range(min = 1.0, max = 10_000.0))]
    pub reach: f32,

    /// How stipples find their waterline.
    #[schemars(extend("variants" = Variants::new(Stipples::Sampled, Stipples::Sampled)))]
    pub stipples: Stipples,
    /// Which triangles of the land are drawn.
    #[schemars(extend("variants" = Variants::new(Triangles::All, Triangles::Adaptive).tried_in("water")))]
    pub triangles: Triangles,
    /// Leaves out the dry tiles of a level surface, and shades open water without marks.
    #[schemars(extend("variants" = Variants::new(false, true).tried_in("water").switch()))]
    pub tiles: bool,
    /// The diameter of a stipple in pixels.
    #[schemars(range(min = 0.1, max = 4.0))]
    pub dot_size: f32,
    /// The fraction of stipples that are kept at the shore.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub dot_density: f32,
    /// A greyscale map of the flow's speed over the terrain: black has no stipples, white twice as many.
    pub speed_map: Option<DataFile>,
    /// An OBJ mesh in the terrain's coordinates, such as a bridge. It is drawn, and stipples gather in its shade.
    pub structures: Option<DataFile>,

    pub strokes: Strokes,
    pub labels: Labels,

    /// The map symbols (signatures) that are scattered on the water.
    pub symbols: Symbols,
    /// The width of a symbol in pixels.
    #[schemars(range(min = 4.0, max = 500.0))]
    pub symbol_size: f32,
    /// Flood symbols are drawn only over ground that is at least this high, and so is usually dry.
    pub normal_level: Option<f64>,
    /// Draws arrows along the streamlines, pointing roughly this way: degrees clockwise from north.
    #[schemars(range(min = -360.0, max = 360.0))]
    pub flow: Option<f32>,
}

/// Contour-hatching.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Strokes {
    /// The length of a contour hatch in pixels (l).
    #[schemars(range(min = 2.0, max = 1000.0))]
    pub length: f32,
    /// The thickness of a contour hatch, where 1 is two pixels (t).
    #[schemars(range(min = 0.0, max = 1.0))]
    pub thickness: f32,
    /// How quickly hatches thin out offshore (s).
    #[schemars(range(min = 0.0, max = 1.0))]
    pub spacing: f32,
    /// How irregular the hatches' lengths and gaps are (r).
    #[schemars(range(min = 0.0, max = 1.0))]
    pub randomness: f32,
    /// How far hatches swing along the shore over time, in pixels.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub sway: f32,
    /// A picture of custom strokes: dark on light, horizontal, one below the other.
    pub map: Option<DataFile>,
}

/// Names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Labels {
    /// Names to add. `NAME@EAST/NORTH` goes near that point, in fractions of the terrain's bounding box; a bare name
    /// goes where the water is widest.
    pub names: Vec<String>,
    /// The attribute of the shapes that holds their names. Empty leaves them out.
    pub field: String,
    /// The largest size of the letters in pixels, with the whole terrain in view. They shrink to fit, down to 9.
    #[schemars(range(min = 9.0, max = 1000.0))]
    pub size: f32,
    /// The space between letters, in ems.
    #[schemars(range(min = 0.0, max = 2.0), extend("fixed" = true))]
    pub tracking: f32,
    /// A TrueType or OpenType font, in place of EB Garamond Italic.
    pub font: Option<DataFile>,
}

impl Default for Strokes {
    fn default() -> Self {
        Self { length: 46.0, thickness: 0.6, spacing: 0.5, randomness: 0.6, sway: 10.0, map: None }
    }
}

impl Default for Labels {
    fn default() -> Self {
        Self { names: Vec::new(), field: "name".to_owned(), size: 30.0, tracking: 0.12, font: None }
    }
}

impl Default for Params {
    fn default() -> Self {
        Self {
            resolution: None,
            distance: Distance::Pba,
            aligned: Aligned::Frontier,
            orientation: Orientation::Tensor,
            tensor_sigma: 1.5,
            medial_angle: 135.0,
            medial_clearance: 0.8,
            view: Map::Shaded,
            style: vec![Style::Waterlining, Style::Vignette],
            ink: Color([0x1f, 0x47, 0x66]),
            color: Color([0xee, 0xf5, 0xf5]),
            shore_color: Color([0xb4, 0xd4, 0xe0]),
            land: true,
            land_color: Color([0xf1, 0xe7, 0xcf]),
            shoreline: 1.2,
            spacing: 2.9,
            exponent: 0.72,
            shift: 0.0,
            lines: 10.0,
            line_width: 1.0,
            reach: 55.0,
            stipples: Stipples::Sampled,
            triangles: Triangles::Adaptive,
            tiles: true,
            dot_size: 1.9,
            dot_density: 0.9,
            speed_map: None,
            structures: None,
            strokes: Strokes::default(),
            labels: Labels::default(),
            symbols: Symbols::None,
            symbol_size: 18.0,
            normal_level: None,
            flow: None,
        }
    }
}

impl Params {
    pub fn has(&self, style: Style) -> bool {
        self.style.contains(&style)
    }
}
