//! The choice between the hardware rasteriser and compute shaders.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What turns triangles into samples.
///
/// ```
/// use hachure::gpu::{Gpu, Options, RasterMode};
///
/// let gpu = Gpu::open(&Options::default())?;
/// assert_eq!((gpu.raster(), gpu.with_raster(RasterMode::Compute).raster()), (RasterMode::Hardware, RasterMode::Compute));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RasterMode {
    /// The hardware rasteriser draws every triangle.
    #[default]
    Hardware,
    /// Compute shaders rasterise the ground's small triangles, and the hardware does the rest.
    Hybrid,
    /// Compute shaders alone: no vertex or fragment shader runs.
    Compute,
}
