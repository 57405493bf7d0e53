//! The keys under `stepped`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::gpu::RasterMode;
use crate::kit::ramp::Ramp;
use crate::scene::{Color, DataFile, Variants};

/// Which shaders tessellate the steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Tessellation {
    /// In a geometry shader, every frame, as published.
    #[schemars(extend("needs" = "geometry-shaders"))]
    Geometry,
    /// On the compute queue, into buffers that are kept until an input changes.
    #[default]
    Compute,
    /// In mesh shaders, every frame.
    #[schemars(extend("needs" = "mesh-shaders"))]
    Mesh,
}

impl Tessellation {
    /// Whether `stepped.tops` applies to it.
    pub fn has_choice_of_tops(self) -> bool {
        match self {
            Self::Compute => true,
            Self::Geometry | Self::Mesh => false,
        }
    }

    /// Whether it draws the input triangles from an index buffer.
    pub fn needs_indices(self) -> bool {
        match self {
            Self::Geometry => true,
            Self::Compute | Self::Mesh => false,
        }
    }
}

/// How `compute` draws the flat tops of the steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Tops {
    /// As triangles, merged on plateaus.
    Triangles,
    /// By ray casting in each pixel, so that only the walls are triangles.
    Traced,
}

/// The three views that the paper's Figure 1 compares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ContourView {
    /// A model of flat levels and vertical walls.
    #[default]
    Stepped,
    /// Isolines and colour bands on the smooth terrain.
    Draped,
    /// Isolines and colour bands on a plane.
    Flat,
}

impl ContourView {
    /// Whether it tessellates the terrain into steps. The others draw isolines on the input triangles.
    pub fn has_steps(self) -> bool {
        match self {
            Self::Stepped => true,
            Self::Draped | Self::Flat => false,
        }
    }

    /// Whether the terrain is flattened to a plane, which has no sides.
    pub fn is_flat(self) -> bool {
        match self {
            Self::Flat => true,
            Self::Stepped | Self::Draped => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("variants" = [
    Variants::new(0, ()).of("terrain.level"),
    Variants::new(RasterMode::Hardware, RasterMode::Hybrid).of("raster").tried_in("stepped"),
    Variants::default().of("queue").tried_in("stepped-noise"),
]))]
pub(crate) struct Params {
    /// Which shaders tessellate the steps.
    #[schemars(extend("variants" = Variants::new(Tessellation::Geometry, Tessellation::Compute)
        .tried_in("stepped")))]
    pub tessellation: Tessellation,
    /// How `compute` draws the flat tops of the steps. Automatic is `traced` for a fully stepped grid whose outlines are
    /// not simplified, and otherwise `triangles`.
    #[schemars(extend("variants" = Variants::default().tried_in("stepped").switch()))]
    pub tops: Option<Tops>,
    /// How far in pixels `compute` may move a wall, to simplify the outlines of a fully stepped grid that does not
    /// change. 0 tessellates every cell. Automatic is 0.3 (0.42 without supersampling), and less where outlines crowd together.
    #[schemars(range(min = 0.0, max = 16.0))]
    pub simplification: Option<f32>,
    /// Whether simplified steps are shaded once for each sample, after a depth prepass.
    #[schemars(extend("variants" = Variants::default().tried_in("stepped").switch()))]
    pub deferred: bool,
    /// What to draw. Only `stepped` tessellates.
    pub view: ContourView,
    /// The number of levels, with the first at the lowest height and the last at the highest.
    #[schemars(range(min = 1, max = 4096), extend("group" = "stepped levels"))]
    pub steps: Option<u32>,
    /// The contour interval: isovalues are at the multiples of this height. Automatic, without `steps`, is a round
    /// number that gives about 20 levels.
    #[schemars(range(min = 1e-12, max = 1e12), extend("group" = "stepped levels"))]
    pub interval: Option<f64>,
    /// A height that is added to the multiples of `interval`. Half the interval puts the walls, and not the tops, at
    /// round heights. Levels that no key sets do that by themselves beside a sea's floor.
    pub offset: f64,
    /// Smooths a grid's heights first: the standard deviation of a Gaussian, in cells. Automatic is 0.8 in
    /// pictures of grids of 100 samples or more, and otherwise 0, so that exports keep the data's own heights.
    #[schemars(range(min = 0.0, max = 32.0))]
    pub smoothing: Option<f32>,
    /// How much of the effect applies: 0 is the smooth terrain, 1 is fully stepped (γ).
    #[schemars(range(min = 0.0, max = 1.0))]
    pub blend: f32,
    /// Two distances from the camera, as multiples of the terrain's longer side: fully stepped at the first, smooth at
    /// the second.
    #[schemars(inner(range(min = 0.0, max = 1000.0)))]
    pub blend_distance: Option<[f32; 2]>,
    /// A grey picture over the terrain that multiplies γ: black is smooth, white is stepped.
    pub blend_map: Option<DataFile>,
    pub lens: Lens,
    /// The colour ramp by height, where the terrain has no picture or colours of its own. Automatic is earth, or atlas
    /// for a generated terrain, with blues in the scene's seas and lakes.
    #[schemars(extend("group" = "stepped colors"))]
    pub ramp: Option<Ramp>,
    /// A custom colour ramp, from low to high.
    #[schemars(extend("group" = "stepped colors"))]
    pub colors: Option<Vec<Color>>,
    /// The strength of the shadows that a grid casts on itself.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub shadow: f32,
    /// The width in pixels of Tanaka's lit and shaded lines along the edges of the steps. 0 draws none.
    #[schemars(range(min = 0.0, max = 64.0))]
    pub edges: f32,
    /// The width in pixels of the isolines in the `flat` and `draped` views.
    #[schemars(range(min = 0.0, max = 64.0))]
    pub line_width: f32,
    /// Every Nth isoline is an index contour, which is twice as wide. 0 draws none.
    #[schemars(range(max = 1000))]
    pub index_every: u32,
    /// The colour of isolines and of shaded edges.
    pub line_color: Color,
    /// The thickness of the base plate under a grid, as a fraction of the terrain's longer side.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub base: f32,
    /// The colour of the base plate.
    pub base_color: Color,
    /// How far an exported contour or wall of a grid may stray, in cells. 0 is exact. Automatic is 0.25 for the solid
    /// and the sheets, and otherwise 0.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub tolerance: Option<f64>,
    /// The thickness in millimetres of the card that the sheets are cut from.
    #[schemars(range(min = 0.05, max = 100.0))]
    pub card: f64,
    /// The smallest piece that the sheets have: the side in millimetres of a square with its area.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub smallest_piece: f64,
}

/// A round window through which the smooth terrain shows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Lens {
    /// The radius of a lens that shows the smooth terrain, as a fraction of the terrain's longer side. 0 is no lens.
    #[schemars(range(min = 0.0, max = 10.0), extend("lens" = "radius"))]
    pub radius: f32,
    /// The lens's centre, in fractions of the terrain's bounding box: east, north.
    #[schemars(extend("lens" = "center"))]
    pub center: [f32; 2],
    /// The fraction of the radius over which the lens fades out.
    #[schemars(range(min = 0.001, max = 1.0))]
    pub softness: f32,
}

impl Default for Lens {
    fn default() -> Self {
        Self { radius: 0.0, center: [0.5, 0.5], softness: 0.45 }
    }
}

impl Default for Params {
    fn default() -> Self {
        Self {
            tessellation: Tessellation::default(),
            tops: None,
            simplification: None,
            deferred: true,
            view: ContourView::default(),
            steps: None,
            interval: None,
            offset: 0.0,
            smoothing: None,
            blend: 1.0,
            blend_distance: None,
            blend_map: None,
            lens: Lens::default(),
            ramp: None,
            colors: None,
            shadow: 0.8,
            edges: 0.7,
            line_width: 0.7,
            index_every: 5,
            line_color: Color([0x3a, 0x2e, 0x28]),
            base: 0.012,
            base_color: Color([0x6b, 0x62, 0x5a]),
            tolerance: None,
            card: 2.0,
            smallest_piece: 6.0,
        }
    }
}

impl Params {
    /// The tolerance for things that are made by a machine.
    pub fn model_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(0.25)
    }

    /// Whether γ can be below 1 anywhere.
    pub fn is_blended(&self) -> bool {
        self.blend < 1.0
            || self.blend_distance.is_some()
            || self.blend_map.is_some()
            || self.lens.radius > 0.0
    }
}
