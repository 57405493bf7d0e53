//! The keys under `hatching`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::gpu::RasterMode;
use crate::scene::{Color, DataFile, Expansion, Variants};
use crate::technique::choices;

choices! {
    enum Filter {
        /// A Gaussian that narrows toward the level's crests, as published.
        Crest,
        /// A uniform Gaussian, as wide as the crest filter at its widest.
        Gaussian,
        /// A Savitzky-Golay filter: a quadratic fitted over twice that width to each side.
        SavitzkyGolay,
    }

    enum Flow {
        /// Each level's field is filtered from that of the next finer level, as published.
        Cascade,
        /// Each level's field comes from its own heights.
        PerLevel,
    }

    enum Placement {
        /// Lines start near crests, and may come closer to lines of another direction (Chen and others), as published.
        Similarity,
        /// Lines start beside earlier ones, and keep their distance from all (Jobard and Lefer).
        Even,
    }

    enum Culling {
        /// No culling: every mark of every level is drawn, over the full mesh, as published.
        None,
        /// Frustum and occlusion culling on the device: only marks that leave ink are drawn, over an adaptive mesh.
        #[serde(alias = "unseen")]
        #[schemars(extend("alias" = "unseen"))]
        Occlusion,
        /// The same, but a cheap pass first culls the marks that the light leaves blank, which helps a slow device.
        #[serde(alias = "unlit")]
        #[schemars(extend("alias" = "unlit"))]
        OcclusionAndLight,
    }

    enum Style {
        /// Strokes along streamlines, denser in shadow.
        Strokes,
        /// A mapmaker's rows of strokes from contour to contour, broader where it is steep.
        Hachures,
        /// A tonal art map on the ground (Praun and others), which the paper compares itself with.
        Tonal,
    }

    enum Medium {
        /// Pen and ink.
        Pen,
        /// Broad, grainy strokes over a smudge.
        Charcoal,
        /// Fine grey strokes.
        Pencil,
    }

    enum Pattern {
        /// Strokes along the streamline.
        Parallel,
        /// Short strokes across the streamline.
        Orthogonal,
        /// A zigzag along the streamline.
        Zigzag,
        /// Parallel strokes, crossed by others in deep shadow.
        Cross,
        /// A wavy stroke along the streamline.
        Wiggly,
        /// Wedges that fall from short ledges, as the axe-cut strokes of Chinese painting. They show in full light too.
        AxeCut,
    }

    enum HatchingView {
        /// The drawing.
        Drawing,
        /// The tone that the drawing follows, in plain grey.
        Shading,
        /// The filtered terrain, tinted by its level of detail.
        Levels,
        /// Ridges in red and valleys in blue, bolder by their level.
        Crests,
        /// The distance to the level's crests, with the seeds of its streamlines.
        Distance,
        /// The level's flow field, as ticks over a hue for each direction.
        Flow,
        /// The streamlines, from orange for the coarsest to blue for the finest.
        Streamlines,
        /// Snow, stone, forest, shadow, cliff and water.
        Classes,
    }
}

impl Placement {
    /// Whether each new line seeds further ones beside it.
    pub(super) fn seeds_beside_lines(self) -> bool {
        match self {
            Self::Even => true,
            Self::Similarity => false,
        }
    }
}

impl Culling {
    /// Whether tile classification may limit the silhouette pass to the screen tiles that need it.
    pub(super) fn classifies_tiles(self) -> bool {
        match self {
            Self::Occlusion | Self::OcclusionAndLight => true,
            Self::None => false,
        }
    }
}

impl Style {
    /// Whether streamlines run in rows between contours, at a single level of detail.
    pub(super) fn is_hachures(self) -> bool {
        match self {
            Self::Hachures => true,
            Self::Strokes | Self::Tonal => false,
        }
    }

    /// Whether shade is drawn as hatches along the streamlines.
    pub(super) fn has_hatches(self) -> bool {
        match self {
            Self::Strokes => true,
            Self::Hachures | Self::Tonal => false,
        }
    }

    /// Whether shade comes from a tonal art map, and not from strokes.
    pub(super) fn uses_tonal_map(self) -> bool {
        match self {
            Self::Tonal => true,
            Self::Strokes | Self::Hachures => false,
        }
    }
}

impl Medium {
    /// Whether its strokes vary in pressure, as those of a dry medium do.
    pub(super) fn is_dry(self) -> bool {
        match self {
            Self::Charcoal | Self::Pencil => true,
            Self::Pen => false,
        }
    }
}

impl Pattern {
    /// Whether a second set of strokes crosses the first in deep shadow.
    pub(super) fn has_crossing_strokes(self) -> bool {
        match self {
            Self::Cross => true,
            Self::Parallel | Self::Orthogonal | Self::Zigzag | Self::Wiggly | Self::AxeCut => false,
        }
    }
}

impl HatchingView {
    /// Whether this is the drawing, and not a debug view.
    pub(super) fn is_drawing(self) -> bool {
        match self {
            Self::Drawing => true,
            Self::Shading
            | Self::Levels
            | Self::Crests
            | Self::Distance
            | Self::Flow
            | Self::Streamlines
            | Self::Classes => false,
        }
    }

    /// Whether it shows only the shade, without silhouettes.
    pub(super) fn is_plain_shading(self) -> bool {
        match self {
            Self::Shading => true,
            Self::Drawing
            | Self::Levels
            | Self::Crests
            | Self::Distance
            | Self::Flow
            | Self::Streamlines
            | Self::Classes => false,
        }
    }

    /// Whether the ground is drawn as a lit surface.
    pub(super) fn shows_relief(self) -> bool {
        match self {
            Self::Levels | Self::Crests | Self::Distance | Self::Flow | Self::Streamlines | Self::Classes => {
                true
            }
            Self::Drawing | Self::Shading => false,
        }
    }

    /// Whether the ground is coloured by its level of detail.
    pub(super) fn tints_by_level(self) -> bool {
        match self {
            Self::Levels => true,
            Self::Drawing
            | Self::Shading
            | Self::Crests
            | Self::Distance
            | Self::Flow
            | Self::Streamlines
            | Self::Classes => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("variants" = [
    Variants::new(Expansion::Geometry, Expansion::Pulled).of("strokes.expansion").tried_in("hatching"),
    Variants::new(RasterMode::Hardware, RasterMode::Hybrid).of("raster").tried_in("hatching"),
    Variants::default().of("queue").tried_in("hatching"),
]))]
pub(crate) struct Params {
    /// How each level's heights are smoothed.
    #[schemars(extend("live" = true))]
    pub filter: Filter,
    /// Narrows `gaussian` and `savitzky-golay` until they change the slopes only as much as the crest filter would, so
    /// that the three compare at equal smoothing.
    #[schemars(extend("live" = true))]
    pub equal_smoothing: bool,
    /// Where each level's flow field comes from.
    #[schemars(extend("live" = true))]
    pub flow: Flow,
    /// How streamlines are placed. Hachures are always even.
    #[schemars(extend("live" = true))]
    pub placement: Placement,
    /// Which marks and triangles are culled.
    #[schemars(extend("variants" = Variants::new(Culling::None, Culling::Occlusion)
        .on_software(Culling::OcclusionAndLight).tried_in("hatching")))]
    pub culling: Culling,
    /// Draws small strokes in the compute shader that generates them, and not as quads. It needs culling.
    #[schemars(extend("yields" = ["strokes.expansion"]))]
    #[schemars(extend("variants" = Variants::new(false, false)
        .on_software(true).tried_in("hatching").switch()))]
    pub compute_raster: bool,
    /// What to draw.
    pub view: HatchingView,

    /// The number of levels of detail.
    #[schemars(range(min = 1, max = 8), extend("fixed" = true))]
    pub levels: u32,
    /// Shows and exports this level, counted from 0 for the finest. Automatic draws by the distance from the eye; in
    /// exports and debug views it takes the finest lines and the coarsest maps.
    #[schemars(range(min = 0, max = 7), extend("fixed" = true))]
    pub level: Option<u32>,
    /// The standard deviation of the Gaussian that is applied before curvature is measured for crests, in cells.
    #[schemars(range(min = 0.5, max = 50.0))]
    pub crest_scale: f32,
    /// For each level, the smallest ridgeness of its crests. The paper has 3, 5, 12 and 16.
    #[schemars(extend("group" = "crest hierarchy"), inner(range(min = 0.0, max = 1e9)))]
    #[schemars(extend("live" = true))]
    pub thresholds: Option<Vec<f32>>,
    /// For each level, the fraction of the crests' total length that it drops, weakest first. Automatic drops 0.3, then
    /// 0.45 of the rest at each level.
    #[schemars(extend("group" = "crest hierarchy"), inner(range(min = 0.0, max = 1.0)))]
    #[schemars(extend("live" = true))]
    pub quantiles: Option<Vec<f32>>,
    /// The strength of the crest filter, in cells (ω).
    #[schemars(range(min = 0.0, max = 100.0))]
    pub strength: f32,
    /// The distance from a crest over which the filter widens by a factor of e, in cells (the unit of D).
    #[schemars(range(min = 0.1, max = 1000.0))]
    pub falloff: f32,
    /// The widest Gaussian of the coarsest level, in cells (rmax). Each finer level has half.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub widest: f32,
    /// The standard deviation of the Gaussian on the structure tensor, in cells.
    #[schemars(range(min = 0.0, max = 50.0))]
    pub flow_scale: f32,

    /// The distance between the finest streamlines, in cells. It doubles with each level. Automatic is 1/440 of the
    /// longer side, up to 2, but 1/1000 in a landscape and 1/280 for hachures. If it is set, the analysis takes the whole grid unless
    /// `terrain.level` says otherwise.
    #[schemars(range(min = 0.01, max = 500.0))]
    #[schemars(extend("live" = true))]
    pub spacing: Option<f32>,
    /// The shortest and longest streamline of the finest level, in spacings (lmin, lmax).
    #[schemars(inner(range(min = 1.0, max = 200.0)))]
    pub fine_lengths: [f32; 2],
    /// The shortest and longest streamline of the coarsest level, in spacings. The levels between are interpolated
    /// geometrically.
    #[schemars(inner(range(min = 1.0, max = 200.0)))]
    pub coarse_lengths: [f32; 2],
    /// How much closer a line may come to one of another direction (α).
    #[schemars(range(min = 0.0, max = 20.0))]
    pub similarity: f32,
    /// The slope under which ground counts as flat, in degrees as drawn.
    #[schemars(range(min = 0.01, max = 45.0))]
    pub flat: f32,
    /// The random seed of streamlines and marks.
    #[schemars(extend("fixed" = true))]
    pub seed: u32,

    /// The kind of drawing.
    pub style: Style,
    /// The drawing medium.
    pub medium: Medium,
    /// The colour of the strokes. Automatic depends on the medium. The paper's colour is `background`.
    #[schemars(extend("live" = true))]
    pub ink: Option<Color>,
    /// The width of a stroke in pixels. Automatic is 1/800 of the picture's height, so that any size shows the same
    /// drawing.
    #[schemars(range(min = 0.1, max = 200.0))]
    #[schemars(extend("live" = true))]
    pub width: Option<f32>,
    /// How much wider near strokes are than far ones: 0 is not at all, 1 is by perspective alone.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub perspective: f32,
    /// How dense strokes are in a given shade.
    #[schemars(range(min = 0.0, max = 4.0))]
    pub density: f32,
    /// The largest random offset of a stroke from its streamline, in spacings. It is reached where the terrain's
    /// picture varies most.
    #[schemars(range(min = 0.0, max = 4.0))]
    pub separation: f32,
    /// The length of a stroke on the most curved ground and on the least, in spacings.
    #[schemars(inner(range(min = 1.0, max = 200.0)))]
    pub stroke_lengths: [f32; 2],
    /// The width of ridge lines, in stroke widths. 0 leaves crests out.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub crests: f32,
    /// The width of silhouettes, in stroke widths. 0 leaves them out.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub silhouettes: f32,
    /// Whether the scene's water gets a shoreline, level strokes and a lighter tone.
    pub coast: bool,
    /// How quickly the drawing thins out with distance, per length of the terrain.
    #[schemars(range(min = 0.0, max = 20.0))]
    pub haze: f32,
    /// How much of the tone comes from slope alone, as in Lehmann's maps, and not from the light. Automatic is 0.1, and
    /// 0.6 for hachures.
    #[schemars(range(min = 0.0, max = 1.0))]
    #[schemars(extend("live" = true))]
    pub steepness: Option<f32>,
    /// The contour interval between rows of hachures, in the unit of the heights. Automatic makes a typical stroke four
    /// spacings long.
    #[schemars(range(min = 1e-6, max = 1e9))]
    #[schemars(extend("live" = true))]
    pub interval: Option<f32>,

    /// A GeoTIFF or grey PNG of class ids. Without it, classes come from `terrain.picture`, or else from height and
    /// slope.
    pub class_map: Option<DataFile>,
    /// The ids in the class map that are snow.
    pub snow_ids: Vec<i32>,
    /// The ids that are forest. An id that is in no list is stone.
    pub forest_ids: Vec<i32>,
    /// The ids that are shadow.
    pub shadow_ids: Vec<i32>,
    /// Whether the parts of `terrain.picture` that are dark but not green are the class shadow. Otherwise they are forest.
    pub finds_shadows: bool,
    /// The slope from which stone and shadow are cliff, in degrees as drawn. At 90 there are no cliffs.
    #[schemars(range(min = 1.0, max = 90.0))]
    pub cliff_slope: f32,
    /// The height at which snow begins, as a fraction of the range of heights, if there is no class map or picture.
    /// Automatic is the scene's snow line.
    #[schemars(range(min = 0.0, max = 2.0), extend("live" = true))]
    pub snow_line: Option<f32>,
    /// The height at which forest ends, as a fraction of the range of heights, if there is no class map or picture.
    /// Automatic is the scene's tree line.
    #[schemars(range(min = -1.0, max = 1.0), extend("live" = true))]
    pub tree_line: Option<f32>,
    /// The hatching pattern on snow.
    #[schemars(extend("live" = true))]
    pub snow: Pattern,
    /// The hatching pattern on stone.
    #[schemars(extend("live" = true))]
    pub stone: Pattern,
    /// The hatching pattern on forest.
    #[schemars(extend("live" = true))]
    pub forest: Pattern,
    /// The hatching pattern on shadow and dark rock.
    #[schemars(extend("live" = true))]
    pub shadow: Pattern,
    /// The hatching pattern on cliffs.
    #[schemars(extend("live" = true))]
    pub cliff: Pattern,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            filter: Filter::Crest,
            equal_smoothing: false,
            flow: Flow::Cascade,
            placement: Placement::Similarity,
            culling: Culling::Occlusion,
            compute_raster: false,
            view: HatchingView::Drawing,
            levels: 4,
            level: None,
            crest_scale: 1.5,
            thresholds: None,
            quantiles: None,
            strength: 5.0,
            falloff: 30.0,
            widest: 20.0,
            flow_scale: 1.2,
            spacing: None,
            fine_lengths: [3.0, 30.0],
            coarse_lengths: [12.0, 64.0],
            similarity: 1.0,
            flat: 3.0,
            seed: 1,
            style: Style::Strokes,
            medium: Medium::Pen,
            ink: None,
            width: None,
            perspective: 0.35,
            density: 1.0,
            separation: 0.35,
            stroke_lengths: [6.0, 30.0],
            crests: 1.5,
            silhouettes: 1.6,
            coast: true,
            haze: 0.3,
            steepness: None,
            interval: None,
            class_map: None,
            snow_ids: vec![1],
            forest_ids: vec![3],
            shadow_ids: Vec::new(),
            finds_shadows: true,
            cliff_slope: 47.0,
            snow_line: None,
            tree_line: None,
            snow: Pattern::Parallel,
            stone: Pattern::Cross,
            forest: Pattern::Wiggly,
            shadow: Pattern::Cross,
            cliff: Pattern::AxeCut,
        }
    }
}
