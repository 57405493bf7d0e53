//! The keys that say where the water is.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::scene::DataFile;

/// Where the water is. These keys of the section `water` apply to every technique.
///
/// ```
/// let mut scene = hachure::render::Catalog::default().open("stepped", &[])?;
/// scene.set("water.level", "400")?;
/// assert_eq!(scene.document().settings(0.0)?.water.level, Some(400.0));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct WaterParams {
    /// Water is where the terrain is lower than this, and on a sea or lake that lies exactly at this height.
    #[schemars(extend("group" = "water source"))]
    pub level: Option<f64>,
    /// Water is on this fraction of the ground, from the lowest up, whatever its heights.
    #[schemars(range(min = 0.0, max = 1.0), extend("group" = "water source", "fixed" = true))]
    pub flood: Option<f32>,
    /// Water is where the terrain is flat over at least this many cells.
    #[schemars(range(min = 4), extend("group" = "water source", "fixed" = true))]
    pub lakes: Option<u32>,
    /// Water is where this picture is dark, or where an exported `water.mask` is 1.
    #[schemars(extend("group" = "water source"))]
    pub mask: Option<DataFile>,
    /// Water is what these polygons or this model cover, seen from above.
    #[schemars(extend("group" = "water source"))]
    pub shapes: Option<DataFile>,
    /// The mask or the shapes show the land, and the rest is water.
    pub invert: bool,
    /// Whether seas and lakes are found in the heights, if no other key says where the water is.
    pub detect: bool,
}

impl Default for WaterParams {
    fn default() -> Self {
        Self { level: None, flood: None, lakes: None, mask: None, shapes: None, invert: false, detect: true }
    }
}
