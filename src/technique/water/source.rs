//! The sources of water. Each becomes a grid, the base, and there is water where the base is below a level.

use std::borrow::Cow;

use anyhow::{Context, Result, bail};
use glam::Vec3Swizzles;

use super::chart::Chart;
use super::params::Params;
use crate::geo::rasterize::{Coverage, top_heights};
use crate::geo::{Crs, Data, Features, Mesh, Need, Raster};
use crate::kit::lakes;
use crate::scene::{DataFile, PictureExtent, Surface, Terrain};
use crate::technique::Setup;

/// The shape of the water's surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SurfaceKind {
    /// As a plane at the level, which the terrain rises through.
    Level,
    /// On the terrain.
    Draped,
    /// On a flat map. The terrain is the water itself, or only marks it.
    Map,
}

pub(super) struct Source {
    /// One for each grid of a sequence. For a mask, it is 0.5 minus the fraction of the cell that is water.
    pub bases: Vec<Raster>,
    /// The level where `water.level` does not give one.
    pub level: f64,
    pub surface_kind: SurfaceKind,
    /// Shapes that may have names, in the terrain's coordinates.
    pub features: Option<Features>,
}

impl Source {
    pub fn load(setup: &mut Setup<'_>, chart: &Chart, params: &Params) -> Result<Self> {
        let terrain = setup.terrain.clone();
        let on_terrain = if terrain.extent.z > 0.0 { SurfaceKind::Draped } else { SurfaceKind::Map };
        let (water_coverage, surface_kind, features) = match (params, &terrain.surface) {
            (Params { level: Some(level), .. }, _) => return Ok(Self::at_level(&terrain, chart, *level)),
            (Params { lakes: Some(min_cells), .. }, Surface::Grids(grids)) => {
                (lake_coverage(&grids[0], *min_cells), on_terrain, None)
            }
            (Params { lakes: Some(_), .. }, Surface::Mesh(_)) => {
                bail!("`water.lakes` needs a terrain that is a grid")
            }
            (Params { mask: Some(file), .. }, _) => (mask_coverage(setup, chart, file)?, on_terrain, None),
            (Params { shapes: Some(file), .. }, _) => match setup.data_for(file, Need::Shapes)? {
                Data::Mesh(mesh) => (mesh_coverage(chart, &onto_chart(mesh, chart, file)?), on_terrain, None),
                Data::Features(features) => {
                    let features = features
                        .onto(&chart.placement, chart.size)
                        .with_context(|| format!("cannot lay {file} over the terrain"))?;
                    setup.notes.extend(features.notes.clone());
                    (polygon_coverage(chart, &features), on_terrain, Some(features))
                }
                _ => bail!(
                    "{file} is a raster; `water.shapes` takes polygons or a mesh, and `water.mask` a picture"
                ),
            },
            (_, Surface::Mesh(mesh)) => (mesh_coverage(chart, mesh), SurfaceKind::Map, None),
            _ if let Some(features) = &terrain.features => {
                (polygon_coverage(chart, features), SurfaceKind::Map, Some(features.clone()))
            }
            (_, Surface::Grids(grids)) => match guess(&grids[0], setup.notes) {
                Guess::Level(level) => return Ok(Self::at_level(&terrain, chart, level)),
                Guess::Coverage(water_coverage, surface_kind) => (water_coverage, surface_kind, None),
            },
        };
        let mut base = chart.resample(&water_coverage);
        let sign = if params.invert { -1.0 } else { 1.0 };
        base.values.iter_mut().for_each(|fraction| *fraction = sign * (0.5 - *fraction));
        if let Some(file) = params.mask.as_ref().or(params.shapes.as_ref())
            && !base.values.iter().any(|&value| value < 0.0)
        {
            setup.notes.push(format!("{file} puts no water on the terrain"));
        }
        // Inverted polygons are land, so their names must not label the water.
        let features = features.map(|mut features| {
            features
                .features
                .iter_mut()
                .filter(|_| params.invert)
                .for_each(|feature| feature.polygons.clear());
            features
        });
        Ok(Self { bases: vec![base], level: 0.0, surface_kind, features })
    }

    fn at_level(terrain: &Terrain, chart: &Chart, level: f64) -> Self {
        let bases = match &terrain.surface {
            Surface::Grids(grids) => grids.iter().map(|grid| chart.resample(grid)).collect(),
            Surface::Mesh(_) => vec![heights_on_chart(terrain, chart)],
        };
        Self { bases, level, surface_kind: SurfaceKind::Level, features: None }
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

    /// The least 32-bit float that is not below the level, so that `base < threshold` is `base < level`.
    pub fn threshold(&self, params: &Params) -> f32 {
        let level = params.level.unwrap_or(self.level);
        if f64::from(level as f32) < level { (level as f32).next_up() } else { level as f32 }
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

/// From 0 for white or transparent to 1 for opaque black.
pub(super) fn darkness(pixel: image::LumaA<u8>) -> f32 {
    f32::from(255 - pixel[0]) * f32::from(pixel[1]) / (255.0 * 255.0)
}

/// A picture's lightness from 0 to 1, with transparent pixels white, over the chart's ground.
pub(super) fn grey(setup: &mut Setup<'_>, chart: &Chart, file: &DataFile, need: Need) -> Result<Raster> {
    let picture = setup.map(file, need, PictureExtent::Cells)?;
    let (size, grey) = (picture.dimensions().into(), image::imageops::grayscale_alpha(&picture));
    let mut raster = Raster::from_fn(size, None, |x, y| 1.0 - darkness(grey[(x, y)]));
    raster.placement = chart.placement.refined(chart.size, size);
    Ok(raster)
}

fn mask_coverage(setup: &mut Setup<'_>, chart: &Chart, file: &DataFile) -> Result<Raster> {
    let mut water_coverage = grey(setup, chart, file, Need::Mask)?;
    // A mask of the values 0 and 1 is as good as one of 0 and 255.
    let (low, high) =
        water_coverage.summary().filter(|it| it.max > it.min).map_or((0.0, 1.0), |it| (it.min, it.max));
    water_coverage.values.iter_mut().for_each(|value| *value = (high - *value) / (high - low));
    Ok(water_coverage)
}

fn lake_coverage(grid: &Raster, min_cells: u32) -> Raster {
    let values = lakes::find(grid, min_cells)
        .into_iter()
        .zip(&grid.values)
        .map(|(lake, height)| if height.is_nan() { f32::NAN } else { f32::from(lake) });
    Raster { values: values.collect(), notes: Vec::new(), ..*grid }
}

fn polygon_coverage(chart: &Chart, features: &Features) -> Raster {
    let mut coverage = Coverage::new(chart.size, chart.placement);
    features.features.iter().flat_map(|feature| &feature.polygons).for_each(|polygon| coverage.add(polygon));
    coverage.fractions()
}

fn mesh_coverage(chart: &Chart, mesh: &Mesh) -> Raster {
    let mut coverage = Coverage::new(chart.size, chart.placement);
    mesh.corners().for_each(|triangle| coverage.add(&[triangle.map(|corner| corner.xy()).into()]));
    coverage.fractions()
}

enum Guess {
    Level(f64),
    Coverage(Raster, SurfaceKind),
}

/// Guesses the water when no source is set: a two-valued mask, a coast, lakes, or else a valley to flood.
fn guess(grid: &Raster, notes: &mut Vec<String>) -> Guess {
    let Some(summary) = grid.summary().filter(|summary| summary.max > summary.min) else {
        return Guess::Level(f64::MIN);
    };
    let mut note = |what: String| {
        notes.push(format!(
            "{what}; `water.level`, `water.lakes`, `water.mask` or `water.shapes` sets the water"
        ))
    };
    let mut heights: Vec<f32> = grid.values.iter().copied().filter(|height| !height.is_nan()).collect();
    if heights.iter().all(|height| [summary.min, summary.max].contains(height)) {
        note(format!("the grid has two values, so the lower, {}, is taken as water", summary.min));
        let values =
            grid.values.iter().map(|height| (summary.max - height) / (summary.max - summary.min)).collect();
        return Guess::Coverage(Raster { values, notes: Vec::new(), ..*grid }, SurfaceKind::Map);
    }
    if summary.max > 0.0 && heights.iter().filter(|&&height| height < 0.0).count() * 100 > heights.len() {
        note("ground below 0 is taken as water".to_owned());
        return Guess::Level(0.0);
    }
    let water_coverage = lake_coverage(grid, (summary.valid as u32 / 2000).max(30));
    if water_coverage.values.iter().filter(|&&fraction| fraction == 1.0).count() * 200 > heights.len() {
        note("flat hollows are taken as water".to_owned());
        return Guess::Coverage(water_coverage, SurfaceKind::Draped);
    }
    let rank = heights.len() / 5;
    let level = *heights.select_nth_unstable_by(rank, f32::total_cmp).1;
    note(format!("the terrain shows no water, so its lowest fifth is flooded, to {level}"));
    Guess::Level(level.into())
}
