//! The scene's water on the chart: a grid, the base, with water where it is below a level.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::{Context, Result};
use glam::Vec3Swizzles;

use super::chart::Chart;
use crate::geo::rasterize::{Coverage, top_heights};
use crate::geo::{Crs, Features, Mesh, Need, Raster};
use crate::scene::water::{self, Extent, Water, field_of_fractions};
use crate::scene::{DataFile, PictureExtent, Surface, Terrain};
use crate::technique::Setup;

/// The shape of the water's surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SurfaceKind {
    /// As a plane at the level, which the terrain rises through.
    Level,
    /// On the terrain, or over a sea's floor on that sea.
    Draped,
    /// On a flat map. The terrain is the water itself, or only marks it.
    Map,
}

pub(super) struct Source {
    /// One for each grid of a sequence.
    pub bases: Vec<Raster>,
    pub surface_kind: SurfaceKind,
    /// Shapes that may have names, in the terrain's coordinates.
    pub features: Option<Features>,
    pub water: Arc<Water>,
}

impl Source {
    pub fn new(setup: &mut Setup<'_>, chart: &Chart) -> Self {
        let (terrain, water) = (setup.terrain, setup.terrain.water.clone());
        let source =
            |bases, surface_kind, features| Self { bases, surface_kind, features, water: water.clone() };
        let is_map = water.is_map || terrain.extent.z == 0.0;
        let on_terrain = if is_map { SurfaceKind::Map } else { SurfaceKind::Draped };
        match (&water.extent, &terrain.surface) {
            (Extent::None, Surface::Mesh(mesh)) => {
                let mut coverage = Coverage::new(chart.size, chart.placement);
                mesh.corners()
                    .for_each(|triangle| coverage.add(&[triangle.map(|corner| corner.xy()).into()]));
                let base = field_of_fractions(coverage.fractions(), setup.settings.water.invert);
                source(vec![base], SurfaceKind::Map, None)
            }
            (Extent::None | Extent::Below(_), Surface::Grids(grids)) => {
                if water.level().is_none() && setup.settings.water.detect {
                    setup.notes.push(format!(
                        "the terrain shows no water, so none is drawn; {} sets it",
                        water::KEYS
                    ));
                }
                source(grids.iter().map(|grid| chart.resample(grid)).collect(), SurfaceKind::Level, None)
            }
            (Extent::Below(_), _) => source(vec![heights_on_chart(terrain, chart)], SurfaceKind::Level, None),
            (Extent::Field(field), _) if chart.globe => source(vec![chart.resample(field)], on_terrain, None),
            (extent, _) => {
                let mut features =
                    if let Extent::Polygons(features) = extent { Some(features.clone()) } else { None };
                // Inverted polygons are land, so their names must not label the water.
                for feature in
                    features.iter_mut().flat_map(|all| &mut all.features).filter(|_| water.is_inverted)
                {
                    feature.polygons.clear();
                }
                let field = terrain.water_field(chart.whole.0, chart.whole.1);
                source(field.iter().map(|field| chart.resample(field)).collect(), on_terrain, features)
            }
        }
    }

    /// The base at `fraction` of the way between two grids, as the device blends it.
    pub fn base_at(&self, grids: [usize; 2], fraction: f32) -> Cow<'_, [f32]> {
        let [from, to] = grids.map(|index| &self.bases[index].values);
        if fraction > 0.0 {
            from.iter().zip(to).map(|(from, to)| from + (to - from) * fraction).collect()
        } else {
            from.into()
        }
    }

    /// The value below which the base is water, where the key `water.level` is `level`.
    pub fn threshold(&self, level: Option<f64>) -> f32 {
        match (self.surface_kind, &self.water.extent) {
            (SurfaceKind::Level, &Extent::Below(own)) => self.water.threshold(level.unwrap_or(own)),
            (SurfaceKind::Level, _) => f32::MIN,
            (SurfaceKind::Draped | SurfaceKind::Map, _) => 0.0,
        }
    }
}

/// A model from `file` in the chart's coordinate system.
pub(super) fn onto_chart(mut mesh: Mesh, chart: &Chart, file: &DataFile) -> Result<Mesh> {
    mesh.convert(Crs::of(&chart.placement)).with_context(|| format!("cannot lay {file} over the terrain"))?;
    Ok(mesh)
}

/// The terrain's heights on the chart.
pub(super) fn heights_on_chart(terrain: &Terrain, chart: &Chart) -> Raster {
    match &terrain.surface {
        Surface::Grids(grids) => chart.resample(&grids[0]),
        Surface::Mesh(mesh) => top_heights(mesh.corners(), chart.size, chart.placement),
    }
}

/// A picture's lightness from 0 to 1, with transparent pixels white, over the chart's ground.
pub(super) fn grey(setup: &mut Setup<'_>, chart: &Chart, file: &DataFile) -> Result<Raster> {
    let mut raster = Raster::lightness_of(&setup.map(file, Need::Picture, PictureExtent::Cells)?);
    raster.placement = chart.placement.refined(chart.size, raster.size);
    Ok(raster)
}
