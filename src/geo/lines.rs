//! Polylines in map coordinates, and pen drawings.

use glam::{DVec2, DVec3};
use serde_json::Value;

use super::{Crs, Placement, Raster, Unit};

/// One line, in the source's coordinates.
///
/// [`Lines`] has an example.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Polyline {
    /// The kind of line that it is. A drawing has a layer for each.
    pub layer: String,
    /// x east, y north, z up.
    pub points: Vec<DVec3>,
    /// Its attributes, by name.
    pub properties: Vec<(&'static str, Value)>,
}

/// Lines, with the ground that they lie on.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let mut scene = Catalog::default().open("stepped", &[])?;
/// # scene.set("size", "64x48")?;
/// # scene.set("terrain.resolution", "32")?;
/// # let mut renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// # use hachure::technique::Product;
/// let Product::Lines(contours) = renderer.product("stepped.contours", 0.0)? else { unreachable!() };
/// let first = &contours.lines[0];
/// assert!(first.properties.iter().any(|(name, _)| *name == "elevation"));
/// assert!(first.points.iter().all(|point| point.z == first.points[0].z));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lines {
    /// In the order in which they are drawn.
    pub lines: Vec<Polyline>,
    /// The lowest and highest corner of the ground.
    pub bounds: (DVec2, DVec2),
    /// The unit of the coordinates.
    pub unit: Unit,
    /// The EPSG code of their system, if it is known.
    pub epsg: Option<u16>,
    /// The unit of the heights.
    pub height_unit: Unit,
    /// The well-known text of a system that has no code.
    pub(crate) wkt: Option<&'static str>,
}

impl Lines {
    /// `lines` on the ground of `grid`.
    pub fn on(grid: &Raster, lines: Vec<Polyline>) -> Self {
        let Placement { unit, epsg, height_unit, .. } = grid.placement;
        Self { lines, bounds: grid.bounds(), unit, epsg, height_unit, wkt: Crs::of(&grid.placement).wkt() }
    }
}

/// One stroke of a pen.
///
/// [`Drawing`] has an example.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PenPath {
    /// The kind of line that it is.
    pub layer: String,
    /// In the drawing's unit, as are the points.
    pub width: f64,
    /// From the top left corner. A dot has one.
    pub points: Vec<DVec2>,
    /// In sRGB. It is black unless the colour means something, as it does to a laser cutter.
    pub color: [u8; 3],
}

impl PenPath {
    pub(crate) fn new(layer: &str, width: f64, points: Vec<DVec2>) -> Self {
        Self { layer: layer.to_owned(), width, points, color: [0; 3] }
    }
}

/// Named groups of SVG elements.
pub(crate) type SvgLayers = Vec<(&'static str, String)>;

/// A view as the strokes of a pen.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let mut scene = Catalog::default().open("stepped", &[])?;
/// # scene.set("size", "64x48")?;
/// # scene.set("terrain.resolution", "32")?;
/// # let mut renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// # use hachure::technique::Product;
/// let Product::Drawing(drawing) = renderer.product("drawing", 0.0)? else { unreachable!() };
/// assert!(drawing.paths.iter().any(|path| path.layer == "edges" && path.points.len() > 1));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Drawing {
    /// Its width and height, in pixels of the picture. Sheets to cut are in millimetres.
    pub size: DVec2,
    /// In no particular order.
    pub paths: Vec<PenPath>,
    /// Notes for the user on what was left out.
    pub notes: Vec<String>,
    /// The corner and size of each sheet to cut, if that is what it is. These keep their size on any page.
    pub(crate) panels: Vec<(DVec2, DVec2)>,
    /// Its overlays, labels and furniture.
    pub(crate) annotations: SvgLayers,
}

impl Drawing {
    pub(crate) fn new(size: DVec2, paths: Vec<PenPath>) -> Self {
        Self { size, paths, notes: Vec::new(), panels: Vec::new(), annotations: Vec::new() }
    }
}
