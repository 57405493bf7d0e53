//! The ground of a scene, loaded and placed in the world.
//!
//! The world has x east, y north and z up. The terrain is centred on the origin with its longer side 1 long
//! and its lowest point at z = 0.

mod exaggeration;
mod load;
mod params;
mod patches;

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use glam::{DVec2, UVec2, Vec3, Vec3Swizzles};

pub(crate) use self::load::PictureExtent;
pub use self::params::{Generator, TerrainParams};
pub(crate) use self::patches::Patch;
use super::Source;
use super::camera::ViewCache;
use super::land_cover::LandCover;
use super::light::bearing;
use super::water::Water;
use crate::geo::{Features, LandUse, Mesh, Picture, Placement, Raster, Site, Unit};

const FLAT: &str = "the ground is flat";

/// The shape of the ground.
///
/// [`Terrain`] has an example.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a scene has one")]
#[non_exhaustive]
pub enum Surface {
    /// One grid, or several of the same size and with the same voids that follow each other in time.
    Grids(Vec<Raster>),
    /// Any triangles.
    Mesh(Mesh),
}

/// The ground of a scene.
///
/// ```
/// use hachure::geo::Raster;
/// use hachure::scene::{Surface, Terrain, TerrainParams};
///
/// let ramp = Raster::from_fn([11, 6].into(), Some(10.0), |column, _| 2.0 * column as f32);
/// let mut params = TerrainParams::default();
/// params.exaggeration = Some(2.0);
/// let terrain = Terrain::new(Surface::Grids(vec![ramp]), &params)?;
/// // In the world the longer side is 1 long. It has 100 m, and the ground rises by 20 m.
/// assert_eq!(terrain.range, (0.0, 20.0));
/// assert!(terrain.extent.abs_diff_eq([1.0, 0.5, 0.4].into(), 1e-6));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terrain {
    /// Its shape.
    pub surface: Surface,
    /// The picture on it.
    pub picture: Option<Picture>,
    /// Its land use, if the generator makes one.
    pub land_use: Option<LandUse>,
    /// The polygons that it is a flat map of, if it was read from those.
    pub features: Option<Features>,
    /// Whether it is a sphere, which fills its box.
    pub globe: bool,
    /// Its lowest and highest height at any time, in the source's unit.
    pub range: (f32, f32),
    /// The size of its box in the world. A grid's box runs through its outer samples.
    pub extent: Vec3,
    /// World units per unit of height, exaggeration included.
    pub z_scale: f32,
    /// The factor by which heights are stretched.
    pub exaggeration: f32,
    /// The files that it was read from.
    pub sources: Vec<Source>,
    /// What was assumed or adjusted, for the user to know.
    pub notes: Vec<String>,
    pub(crate) site: Site,
    pub(crate) water: Arc<Water>,
    pub(crate) land_cover: LandCover,
    seconds_per_grid: f64,
    patches: Vec<Patch>,
    outline: Vec<Vec3>,
    pub(super) views: ViewCache,
}

impl Terrain {
    /// Places `surface` in the world. Of `params`, only the exaggeration, its limit and the timing of a sequence apply.
    ///
    /// # Errors
    /// If the surface is empty, all void or without extent, if the grids of a sequence differ in size, if its heights
    /// are implausibly large, or if a globe is asked of anything but the whole world.
    pub fn new(mut surface: Surface, params: &TerrainParams) -> Result<Self> {
        let (mut notes, range, ground) = match &mut surface {
            Surface::Grids(grids) => {
                let mut notes = grids.first().context("the sequence is empty")?.notes.clone();
                notes.extend(unify_voids(grids)?);
                let first = &grids[0];
                let is_world = first.placement.unit == Unit::Degree
                    && (first.placement.across.x * f64::from(first.size.x)) > 359.0;
                ensure!(
                    is_world || !params.globe,
                    "`terrain.globe` needs data of the whole world, in degrees"
                );
                let ranges = grids.iter().filter_map(Raster::range);
                let range =
                    ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).context("every cell is void")?;
                (notes, range, first.cell_sides() * (first.size - 1).max(UVec2::ONE).as_dvec2())
            }
            Surface::Mesh(_) if params.globe => bail!("`terrain.globe` needs a grid or polygons, not a mesh"),
            Surface::Mesh(mesh) => {
                let (low, high) = mesh.bounds();
                (mesh.notes.clone(), (low.z as f32, high.z as f32), (high - low).xy())
            }
        };
        let (side, relief) = (ground.max_element(), f64::from(range.1) - f64::from(range.0));
        ensure!(side.is_normal(), "it covers no ground");
        if range.0 < -1e30 || range.1 > 1e30 {
            bail!(
                "its heights run from {:e} to {:e}; if one of these marks voids, set `terrain.nodata` to it",
                range.0,
                range.1
            );
        }
        if relief == 0.0 {
            notes.push(format!("{FLAT}, at {}", range.0));
        }
        let exaggeration = params.exaggeration.unwrap_or_else(|| match &surface {
            Surface::Grids(grids) if relief > 0.0 && !params.globe => {
                let (factor, note) = exaggeration::automatic(&grids[0], relief / side, params.max_slope);
                notes.extend(note);
                factor
            }
            _ => 1.0,
        });
        let z_scale = exaggeration / side;
        let mut terrain = Self {
            surface,
            picture: None,
            land_use: None,
            features: None,
            globe: params.globe,
            range,
            extent: if params.globe { Vec3::ONE } else { (ground / side).extend(relief * z_scale).as_vec3() },
            z_scale: z_scale as f32,
            exaggeration: exaggeration as f32,
            sources: Vec::new(),
            notes,
            site: Site::default(),
            water: Arc::default(),
            land_cover: LandCover::default(),
            seconds_per_grid: params.seconds_per_grid,
            patches: Vec::new(),
            outline: Vec::new(),
            views: ViewCache::default(),
        };
        if params.globe {
            terrain.outline = sphere_outline()
        } else {
            terrain.find_patches()
        }
        Ok(terrain)
    }

    /// The same ground with each cell of its one grid divided into `parts` x `parts`.
    pub(crate) fn subdivided(&self, user: &str, parts: u32) -> Result<Self> {
        let (grid, fraction) = (self.grid(user)?, 1.0 / f64::from(parts));
        let mut finer = Raster::from_fn((grid.size - 1) * parts + 1, None, |x, y| {
            grid.interpolated(UVec2::new(x, y).as_dvec2() * fraction)
        });
        finer.placement =
            grid.placement.spanning(DVec2::splat(-0.5 * fraction), DVec2::splat(0.5 * fraction));
        Ok(self.with_grids(vec![finer]))
    }

    /// The same terrain in the same box, with other heights.
    pub(crate) fn with_grids(&self, grids: Vec<Raster>) -> Self {
        Self {
            surface: Surface::Grids(grids),
            picture: self.picture.clone(),
            land_use: self.land_use.clone(),
            features: self.features.clone(),
            sources: self.sources.clone(),
            notes: self.notes.clone(),
            water: self.water.clone(),
            land_cover: self.land_cover.clone(),
            patches: self.patches.clone(),
            outline: self.outline.clone(),
            views: ViewCache::default(),
            ..*self
        }
    }

    /// Changes the heights of its grids, if it has any, and fits its box to them.
    pub(super) fn edit_grids(&mut self, edit: impl FnOnce(&mut Vec<Raster>)) {
        let Surface::Grids(grids) = &mut self.surface else { return };
        edit(grids);
        let ranges = grids.iter().filter_map(Raster::range);
        self.range = ranges.fold(self.range, |(low, high), it| (low.min(it.0), high.max(it.1)));
        if !self.globe {
            self.extent.z = (self.range.1 - self.range.0) * self.z_scale;
            self.find_patches();
        }
    }

    /// The size and placement of a grid over it, with `side` cells along its longer side.
    pub(crate) fn chart(&self, side: u32) -> (UVec2, Placement) {
        let (own, placement) = match &self.surface {
            Surface::Grids(grids) => (grids[0].size, grids[0].placement),
            Surface::Mesh(mesh) => (UVec2::ONE, mesh.footprint()),
        };
        let shape = if own == UVec2::ONE { self.extent.xy() } else { own.as_vec2() };
        let size = (shape / shape.max_element() * side as f32).round().as_uvec2().max(UVec2::ONE);
        (size, placement.refined(own, size))
    }

    /// The longer side of its grid, or `None` if it is a mesh or a map of polygons.
    pub(crate) fn samples(&self) -> Option<u32> {
        match &self.surface {
            Surface::Grids(grids) if self.features.is_none() => Some(grids[0].size.max_element()),
            _ => None,
        }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        self.sources.first().map_or("the generated terrain", |source| &source.file)
    }

    /// Its one grid, or an error that says why `user` cannot draw it.
    ///
    /// # Errors
    /// If it is a mesh or a sequence.
    pub fn grid(&self, user: &str) -> Result<&Raster> {
        match &self.surface {
            Surface::Grids(grids) if grids.len() == 1 => Ok(&grids[0]),
            Surface::Grids(_) => bail!("{user} needs one grid, but {} changes over time", self.name()),
            Surface::Mesh(_) => bail!("{user} needs a grid, but {} is a mesh", self.name()),
        }
    }

    /// The world position of a point given in fractions of the bounding box.
    pub fn point(&self, fractions: Vec3) -> Vec3 {
        // Flat ground still needs some height above it for a camera.
        (fractions - Vec3::new(0.5, 0.5, 0.0))
            * self.extent.with_z(if self.extent.z > 0.0 { self.extent.z } else { 0.1 })
    }

    /// The inverse of [`point`](Self::point).
    pub(crate) fn fractions(&self, point: Vec3) -> Vec3 {
        let origin = self.point(Vec3::ZERO);
        (point - origin) / (self.point(Vec3::ONE) - origin).max(Vec3::splat(1e-6))
    }

    /// Its box on the map, as a single cell.
    pub(crate) fn footprint(&self) -> Placement {
        match &self.surface {
            Surface::Grids(grids) => {
                grids[0].placement.spanning(DVec2::ZERO, (grids[0].size - 1).max(UVec2::ONE).as_dvec2())
            }
            Surface::Mesh(mesh) => mesh.footprint(),
        }
    }

    /// The map position at the world's x and y.
    pub(crate) fn map_position(&self, world: DVec2) -> DVec2 {
        self.footprint().position(world / self.extent.xy().as_dvec2() * DVec2::new(1.0, -1.0))
    }

    /// The seconds after which a sequence repeats; 0 for still ground.
    pub fn duration(&self) -> f64 {
        match &self.surface {
            Surface::Grids(grids) if grids.len() > 1 => grids.len() as f64 * self.seconds_per_grid,
            _ => 0.0,
        }
    }

    /// The grids before and after `time`, and how far it is from the one to the other.
    pub fn grids_at(&self, time: f64) -> ([usize; 2], f32) {
        match &self.surface {
            Surface::Grids(grids) if grids.len() > 1 => {
                let position = (time / self.seconds_per_grid).max(0.0);
                ([0, 1].map(|next| (position as usize + next) % grids.len()), position.fract() as f32)
            }
            _ => ([0, 0], 0.0),
        }
    }

    /// World points whose convex hull is close to the terrain's, for framing.
    pub(super) fn outline(&self) -> &[Vec3] {
        &self.outline
    }

    /// Boxes in the world that together hold the ground's samples. A globe has none.
    pub(crate) fn patches(&self) -> &[Patch] {
        &self.patches
    }

    /// Finds its patches, and their outline: the highest point of each, and the corners of the ground below it.
    fn find_patches(&mut self) {
        let patches = match &self.surface {
            Surface::Grids(grids) => patches::of_grids(grids),
            Surface::Mesh(mesh) => patches::of_mesh(mesh),
        };
        let world =
            |at: Vec3| ((at.xy() - 0.5) * self.extent.xy()).extend((at.z - self.range.0) * self.z_scale);
        self.patches = patches.into_iter().map(|patch| patch.mapped(world)).collect();
        let corners = |&Patch { low, high, summit, .. }: &Patch| {
            let feet = [low, high, low.with_y(high.y), high.with_y(low.y)].map(|corner| corner.with_z(0.0));
            feet.into_iter().chain([summit])
        };
        self.outline = self.patches.iter().flat_map(corners).collect();
    }
}

/// Makes a cell that is void in one grid void in all.
fn unify_voids(grids: &mut [Raster]) -> Result<Option<String>> {
    ensure!(grids.iter().all(|grid| grid.size == grids[0].size), "the grids of a sequence differ in size");
    let mut changed = 0;
    for cell in (0..grids[0].values.len()).take(if grids.len() > 1 { usize::MAX } else { 0 }) {
        let voids = grids.iter().filter(|grid| grid.values[cell].is_nan()).count();
        if voids > 0 && voids < grids.len() {
            grids.iter_mut().for_each(|grid| grid.values[cell] = f32::NAN);
            changed += 1;
        }
    }
    Ok((changed > 0).then(|| {
        format!("{changed} cells are void in only some grids of the sequence and are left out of all")
    }))
}

/// Points on the sphere that fills a globe's box.
fn sphere_outline() -> Vec<Vec3> {
    let ring = |elevation: i32| {
        (0..72).map(move |azimuth| (bearing(5.0 * azimuth as f32, 5.0 * elevation as f32) + Vec3::Z) / 2.0)
    };
    (-18..=18).flat_map(ring).collect()
}
