//! The keys under `painterly`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::gpu::RasterMode;
use crate::scene::{Color, DataFile, Expansion, Variants};
use crate::technique::choices;

choices! {
    enum Order {
        /// One of eight scan orders for all samples and tiles, by the camera's yaw, as published.
        Zones,
        /// A depth prepass of the terrain culls hidden strokes, and the rest are drawn in a fixed order.
        TwoPass,
        /// All strokes are sorted by distance on the device. This is the reference.
        Sorted,
        /// Each tile gets its own scan order, from its direction from the eye.
        TileZones,
        /// One scan order for every view. It is wrong from most directions, and shows what a wrong order does.
        Fixed,
    }

    enum Snow {
        /// Where the scene has it: above `terrain.snow_line`, or that of the terrain's latitude.
        Climate,
        /// On the highest ground, however low that is, with forest on the lowest.
        Summits,
    }

    enum Mipmaps {
        /// Trilinear filtering between the two nearest mip levels.
        Blended,
        /// The nearest mip level only, which halves the texels that are read.
        Nearest,
    }

    enum Culling {
        /// Frustum culling only, as published.
        Frustum,
        /// Also occlusion culling, which drops strokes that later ones cover, whether of nearer terrain or of the same
        /// slope.
        #[serde(alias = "buried")]
        #[schemars(extend("alias" = "buried"))]
        Occlusion,
    }

    enum PaintingView {
        /// The painting.
        Strokes,
        /// The second render target, with the normals of the strokes.
        Normals,
        /// The plain terrain on the same tiles.
        Triangles,
        /// Strokes that lie wholly behind nearer ground in red, and the others in black. Red that `sorted` does not
        /// show is an error of the order.
        Hidden,
        /// A faint black dot for each stroke, so that the tone shows how densely they lie on the screen.
        Density,
    }

    enum Orientation {
        /// Down the slope.
        Slope,
        /// Across the slope, along the contours.
        Across,
        /// At `angle`, everywhere.
        Fixed,
    }

    enum Brush {
        /// A full brush with a rounded, feathered outline.
        Soft,
        /// A pointed brush with a crisp outline.
        Sharp,
        /// A plain rectangle, which shows the strokes' flow.
        Rectangle,
    }
}

impl Snow {
    pub(super) fn ignores_climate(self) -> bool {
        match self {
            Self::Summits => true,
            Self::Climate => false,
        }
    }
}

impl Order {
    /// Whether the device sorts the strokes by distance.
    pub(super) fn sorts_strokes(self) -> bool {
        match self {
            Self::Sorted => true,
            Self::Zones | Self::TwoPass | Self::TileZones | Self::Fixed => false,
        }
    }

    /// Whether a depth prepass drops hidden strokes.
    pub(super) fn needs_depth_map(self) -> bool {
        match self {
            Self::TwoPass => true,
            Self::Zones | Self::Sorted | Self::TileZones | Self::Fixed => false,
        }
    }
}

impl Mipmaps {
    /// Whether the brush is read from a single mip level.
    pub(super) fn reads_one_level(self) -> bool {
        match self {
            Self::Nearest => true,
            Self::Blended => false,
        }
    }
}

impl Culling {
    /// Whether strokes that later ones cover are dropped.
    pub(super) fn culls_occluded(self) -> bool {
        match self {
            Self::Occlusion => true,
            Self::Frustum => false,
        }
    }
}

impl PaintingView {
    /// Whether strokes are drawn, and not the plain triangles.
    pub(super) fn draws_strokes(self) -> bool {
        match self {
            Self::Strokes | Self::Normals | Self::Hidden | Self::Density => true,
            Self::Triangles => false,
        }
    }

    /// Whether the strokes' normals replace their colours.
    pub(super) fn shows_normals(self) -> bool {
        match self {
            Self::Normals => true,
            Self::Strokes | Self::Triangles | Self::Hidden | Self::Density => false,
        }
    }

    /// Whether strokes are coloured by whether the ground hides them.
    pub(super) fn marks_hidden_strokes(self) -> bool {
        match self {
            Self::Hidden => true,
            Self::Strokes | Self::Normals | Self::Triangles | Self::Density => false,
        }
    }

    pub(super) fn shows_dots(self) -> bool {
        match self {
            Self::Density => true,
            Self::Strokes | Self::Normals | Self::Triangles | Self::Hidden => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("variants" = [
    Variants::new(Expansion::Geometry, Expansion::Pulled).of("strokes.expansion").tried_in("painterly"),
    Variants::new(RasterMode::Hardware, RasterMode::Hardware).of("raster").tried_in("painterly").with_key("painterly.sky", "false"),
    Variants::default().of("queue").tried_in("painterly"),
]))]
pub(crate) struct Params {
    /// How strokes are ordered from back to front.
    pub order: Order,
    /// Which strokes are culled.
    #[schemars(extend("variants" = Variants::new(Culling::Frustum, Culling::Occlusion)
        .tried_in("painterly")))]
    pub culling: Culling,
    /// Draws the strokes' opaque cores in a depth prepass, so that the early depth test skips the paint under them.
    #[schemars(extend("variants" = Variants::new(false, true).tried_in("painterly").switch()))]
    pub early_depth: bool,
    /// Bins the strokes to screen tiles, and composites them from front to back until a sample is opaque. No quads
    /// are drawn then.
    #[schemars(extend("yields" = ["painterly.early_depth", "strokes.expansion"]))]
    #[schemars(extend("variants" = Variants::new(false, true).tried_in("painterly").switch()))]
    pub binning: bool,
    /// How the brush texture is filtered.
    #[schemars(extend("variants" = Variants::new(Mipmaps::Blended, Mipmaps::Blended)
        .tried_in("painterly").switch()))]
    pub mipmaps: Mipmaps,
    /// What to draw.
    pub view: PaintingView,
    /// The side of the block cache on the device, in blocks of 1024² samples (N). A terrain under 2048 samples long
    /// needs no cache.
    #[schemars(range(min = 3, max = 16), extend("fixed" = true))]
    pub cache: u32,
    /// The most rows of a block that one frame of a real-time sequence uploads to the cache.
    #[schemars(range(min = 1, max = 262_144))]
    pub upload_rows: u32,
    /// The view distance, in lengths of the terrain. Automatic is unlimited.
    #[schemars(range(min = 0.001, max = 1000.0))]
    pub distance: Option<f32>,
    /// How far the camera must turn past the edge of a zone before the scan order changes, in degrees.
    #[schemars(range(min = 0.0, max = 20.0))]
    pub hysteresis: f32,
    /// The turn over which one zone's painting fades into the next one's, in degrees. Both are painted meanwhile. At 0,
    /// as published, the picture jumps.
    #[schemars(range(min = 0.0, max = 20.0), extend("variants" = Variants::new(0, 1.8)))]
    pub cross_fade: f32,

    /// The width of a stroke in pixels. Automatic is 1/90 of the picture's height, so that any size shows the same
    /// painting.
    #[schemars(range(min = 1.0, max = 2000.0))]
    pub width: Option<f32>,
    /// The ratio of a stroke's length to its width.
    #[schemars(range(min = 1.0, max = 12.0))]
    pub elongation: f32,
    /// The number of samples per stroke width. It sets the distance at which each level of detail begins (dt).
    #[schemars(range(min = 1.0, max = 8.0))]
    pub density: f32,
    /// The fraction of a level of detail over which a stroke fades out. At 1, as published, all fade together; below 1
    /// each starts at a random distance.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub fade: f32,
    /// The direction of the strokes.
    pub orientation: Orientation,
    /// The direction of fixed strokes, in degrees counter-clockwise from the right.
    #[schemars(range(min = -360.0, max = 360.0))]
    pub angle: f32,
    /// The largest random rotation of a stroke, in degrees.
    #[schemars(range(min = 0.0, max = 90.0))]
    pub perturbation: f32,
    /// The shape of the strokes.
    #[schemars(extend("group" = "brush"))]
    pub brush: Brush,
    /// A picture of your own stroke, running from left to right: opaque on transparent, or else dark on light.
    #[schemars(extend("group" = "brush"))]
    pub brush_picture: Option<DataFile>,

    /// Your own colour ramp from low to high, for a terrain that has no picture. Automatic colours by height, slope
    /// and the scene's water and land cover.
    pub colors: Option<Vec<Color>>,
    /// Where the automatic colours put snow.
    pub snow: Snow,
    /// Whether a sea that the automatic colours paint is drawn at its surface, and not on its floor.
    pub level_sea: bool,
    /// How strongly painted water mirrors its shore and the sky.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub reflections: f32,
    /// Whether the block's sides are painted.
    pub sides: bool,
    /// How much colours differ from stroke to stroke.
    #[schemars(range(min = 0.0, max = 2.0))]
    pub variety: f32,
    /// The density of the haze, per length of the terrain. Automatic is 0.8, and 0 from outside the terrain.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub haze: Option<f32>,
    /// The colour of the haze, and of the sky at the horizon.
    pub haze_color: Color,
    /// Whether a painted sky is drawn behind the terrain, from just below the horizon up.
    pub sky: bool,

    /// Whether the strokes' normals are drawn too, and the painting gets Phong shading from a lamp.
    pub phong: bool,
    /// The strength of the paint's bump mapping.
    #[schemars(range(min = 0.0, max = 4.0))]
    pub relief: f32,
    /// The strength of the specular highlight.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub gloss: f32,
    /// The lamp's position, in fractions of the picture: right and up from its lower left corner.
    pub lamp: [f32; 2],
    /// The lamp's distance from the painting, in heights of the picture.
    #[schemars(range(min = 0.05, max = 100.0))]
    pub lamp_distance: f32,
    /// The radius of the lamp's spotlight, in heights of the picture. 0 lights everything evenly.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub spot: f32,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            order: Order::Zones,
            culling: Culling::Occlusion,
            early_depth: true,
            binning: false,
            mipmaps: Mipmaps::Blended,
            view: PaintingView::Strokes,
            cache: 4,
            upload_rows: 128,
            distance: None,
            hysteresis: 3.0,
            cross_fade: 0.0,
            width: None,
            elongation: 2.8,
            density: 2.2,
            fade: 1.0,
            orientation: Orientation::Slope,
            angle: 35.0,
            perturbation: 6.0,
            brush: Brush::Soft,
            brush_picture: None,
            colors: None,
            snow: Snow::Climate,
            level_sea: true,
            reflections: 0.8,
            sides: true,
            variety: 0.75,
            haze: None,
            haze_color: Color([0xcf, 0xd9, 0xe6]),
            sky: true,
            phong: true,
            relief: 0.6,
            gloss: 0.08,
            lamp: [-0.6, 1.8],
            lamp_distance: 2.0,
            spot: 0.0,
        }
    }
}

impl Params {
    /// The width of a stroke in a picture of this height.
    pub(super) fn width(&self, height: f32) -> f32 {
        self.width.unwrap_or((height / 90.0).max(2.0))
    }

    pub(super) fn has_sides(&self) -> bool {
        match self.view {
            PaintingView::Strokes | PaintingView::Triangles => self.sides,
            PaintingView::Normals | PaintingView::Hidden | PaintingView::Density => false,
        }
    }

    pub(super) fn has_normals(&self) -> bool {
        match self.view {
            PaintingView::Strokes => self.phong,
            PaintingView::Normals => true,
            PaintingView::Triangles | PaintingView::Hidden | PaintingView::Density => false,
        }
    }
}
