//! The keys for things on the map: overlays, and furniture such as a title and a scale bar.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Color, DataFile};

/// What the lines of an overlay are.
///
/// [`Settings`](crate::scene::Settings) has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LineStyle {
    /// A red line.
    #[default]
    Route,
    /// A dashed line.
    Trail,
    /// A light line between two dark ones.
    Road,
    /// A blue line.
    River,
}

/// A file of lines and named points, and how it is drawn.
///
/// [`Settings`](crate::scene::Settings) has an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct OverlayParams {
    /// GPX, GeoJSON, a Shapefile, or anything else that has lines or points. Polygons are drawn as their outlines.
    pub file: Option<DataFile>,
    /// How its lines are drawn.
    pub style: LineStyle,
    /// The colour of its lines. Automatic suits the style.
    pub color: Option<Color>,
    /// The width of its lines in pixels. Automatic suits the style.
    #[schemars(range(min = 0.1, max = 100.0))]
    pub width: Option<f32>,
    /// The attribute that has the names. An empty text draws none.
    pub field: String,
    /// The size of the names in pixels.
    #[schemars(range(min = 4.0, max = 400.0))]
    pub label_size: f32,
}

impl Default for OverlayParams {
    fn default() -> Self {
        Self {
            file: None,
            style: LineStyle::Route,
            color: None,
            width: None,
            field: "name".to_owned(),
            label_size: 21.0,
        }
    }
}

/// A map's furniture. All of it is off unless it is asked for.
///
/// [`Settings`](crate::scene::Settings) has an example.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Furniture {
    /// A title, drawn at the top.
    pub title: String,
    /// A line of credit, drawn at the bottom right.
    pub credit: String,
    /// Draws a scale bar. It needs a map or a plan oblique view, where the scale is the same everywhere.
    pub scale_bar: bool,
    /// Draws an arrow that points north in the data's coordinates.
    pub north_arrow: bool,
    /// Draws a frame with coordinates around a map.
    pub frame: bool,
    /// Writes heights along the index contours, and draws those if the technique has none.
    pub contour_heights: bool,
}

impl Furniture {
    /// Whether any of it stands around the terrain, which must then leave room.
    pub(crate) fn needs_margin(&self) -> bool {
        !self.title.is_empty() || !self.credit.is_empty() || self.scale_bar || self.north_arrow || self.frame
    }
}
