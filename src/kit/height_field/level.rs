//! A terrain's grids at one resolution.

use std::sync::Arc;

use anyhow::{Result, bail};
use glam::{UVec2, Vec2};

use super::GridTransform;
use crate::geo::{Raster, Rect, Voids};
use crate::scene::{Surface, Terrain};

/// A terrain's grids at one resolution, on the host.
#[derive(Clone)]
pub(crate) struct Level {
    pub terrain: Arc<Terrain>,
    pub transform: GridTransform,
    /// `None` for the terrain's own.
    resampled: Option<Arc<[Raster]>>,
    /// The level that it is a region of; `None` if it has all of the terrain.
    uncropped: Option<Arc<Self>>,
}

pub(super) fn own_grids(terrain: &Terrain) -> Result<&[Raster]> {
    match &terrain.surface {
        Surface::Grids(grids) => Ok(grids),
        Surface::Mesh(_) => bail!("a height field needs a grid, but {} is a mesh", terrain.name()),
    }
}

impl Level {
    pub fn whole(terrain: &Arc<Terrain>) -> Result<Self> {
        Self::resampled(terrain, own_grids(terrain)?[0].size, Voids::Nearest)
    }

    pub(super) fn resampled(terrain: &Arc<Terrain>, size: UVec2, voids: Voids) -> Result<Self> {
        let grids = own_grids(terrain)?;
        Ok(Self {
            terrain: terrain.clone(),
            transform: GridTransform::new(terrain, grids[0].size).resampled(size),
            resampled: (size != grids[0].size)
                .then(|| grids.iter().map(|grid| grid.resampled_with(size, voids)).collect()),
            uncropped: None,
        })
    }

    pub(super) fn cropped(self, cells_of: impl Fn(UVec2) -> Rect) -> Self {
        let cells = cells_of(self.transform.size);
        if cells.size == self.transform.size {
            return self;
        }
        Self {
            terrain: self.terrain.clone(),
            transform: self.transform.part(cells),
            resampled: Some(self.grids().iter().map(|grid| grid.part(cells)).collect()),
            uncropped: Some(Arc::new(self)),
        }
    }

    /// The same resolution over all of the terrain.
    pub fn uncropped(&self) -> &Self {
        self.uncropped.as_deref().unwrap_or(self)
    }

    /// With at most `side` samples a side.
    pub fn within(terrain: &Arc<Terrain>, side: u32) -> Result<Self> {
        Self::resampled(terrain, Self::size_within(own_grids(terrain)?[0].size, side), Voids::Majority)
    }

    pub fn size_within(own: UVec2, side: u32) -> UVec2 {
        let factor = (f64::from(side) / f64::from(own.max_element())).min(1.0);
        (own.as_dvec2() * factor).round().as_uvec2().max(own.min(UVec2::splat(2)))
    }

    /// Heights that stand in for the terrain's own, such as the top of a mesh. They are centred on the world's origin,
    /// and their cells have sides of `cell`.
    pub fn stand_in(terrain: &Arc<Terrain>, grid: Raster, cell: Vec2) -> Self {
        let step = cell * Vec2::new(1.0, -1.0);
        let origin = -step * (grid.size - 1).as_vec2() / 2.0;
        let transform = GridTransform { origin, step, ..GridTransform::new(terrain, grid.size) };
        Self { terrain: terrain.clone(), transform, resampled: Some(Arc::new([grid])), uncropped: None }
    }

    pub fn with_heights(&self, grid: Raster) -> Self {
        Self { resampled: Some(Arc::new([grid])), ..self.clone() }
    }

    pub fn reduction(&self) -> f32 {
        own_grids(&self.terrain)
            .map_or(1.0, |own| own[0].size.max_element() as f32 / self.transform.whole.max_element())
    }

    /// Of a sequence, the first.
    pub fn grid(&self) -> &Raster {
        &self.grids()[0]
    }

    pub fn grids(&self) -> &[Raster] {
        self.resampled.as_deref().unwrap_or_else(|| own_grids(&self.terrain).expect("a level has grids"))
    }
}
