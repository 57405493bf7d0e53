//! A terrain's grid at ever coarser levels of detail.
//!
//! Level 0 is the grid itself, and each further one has half the samples a side. Levels need not be whole, and
//! only those in use are made.

use std::sync::Arc;

use anyhow::{Result, bail};
use glam::UVec2;

use super::HeightField;
use super::detail::{Detail, Region, side_at};
use super::level::Level;
use crate::geo::Voids;
use crate::gpu::Frame;
use crate::scene::{Surface, Terrain};

/// What a technique can take of a grid, whatever the picture could show.
#[derive(Clone, Copy)]
pub(crate) struct GridLimits {
    pub side: u32,
    pub samples: f64,
    /// Whether cells that are not square on the ground must be made so.
    pub square_cells: bool,
    /// Whether the technique has lengths in the grid's own cells, so that the automatic level must be 0.
    pub counts_cells: bool,
}

impl GridLimits {
    pub const NONE: Self =
        Self { side: u32::MAX, samples: f64::INFINITY, square_cells: false, counts_cells: false };
    /// The heights, normals, errors and triangles of this many samples take up to 0.7 GB of the device.
    pub const USUAL: Self = Self { side: 4097, ..Self::NONE };
}

/// Hands a scene's techniques their height fields, and makes each only once.
pub(crate) struct Pyramid {
    terrain: Arc<Terrain>,
    level: f32,
    /// The part of it that the height fields cover.
    pub region: Region,
    /// Whether the level comes from the picture, and not from `terrain.level`.
    is_automatic: bool,
    fields: Vec<HeightField>,
    /// Whether any technique has asked, so that another level would change it.
    pub is_used: bool,
}

impl Pyramid {
    pub fn new(terrain: &Arc<Terrain>, Detail { level, region }: Detail, is_automatic: bool) -> Self {
        Self { terrain: terrain.clone(), level, region, is_automatic, fields: Vec::new(), is_used: false }
    }

    /// The height fields that have been made.
    pub fn fields(&self) -> &[HeightField] {
        &self.fields
    }

    /// The longer side of a grid of `side` samples at the scene's level.
    pub fn reduced_side(&mut self, side: u32, notes: &mut Vec<String>) -> u32 {
        self.is_used = true;
        let reduced = side_at(side, self.level);
        if reduced < side && self.is_automatic {
            let note = format!(
                "the terrain is reduced to level {}, with {reduced} of its {side} samples a side, which is about one for \
                 each pixel; `terrain.level` sets this",
                self.level
            );
            notes.extend((!notes.contains(&note)).then_some(note));
        }
        reduced
    }

    /// The terrain at the scene's level, or as near to that as the `limits` of the technique `user` allow.
    pub fn height_field(
        &mut self,
        frame: &mut Frame<'_>,
        user: &str,
        limits: GridLimits,
        notes: &mut Vec<String>,
    ) -> Result<HeightField> {
        let terrain = self.terrain.clone();
        let Surface::Grids(grids) = &terrain.surface else {
            bail!("{user} needs a grid, but {} is a mesh", terrain.name())
        };
        let (own, sides) = (grids[0].size, grids[0].cell_sides());
        let wanted = if limits.counts_cells && self.is_automatic {
            own.max_element()
        } else {
            self.reduced_side(own.max_element(), notes)
        };
        let scaled = |size: glam::DVec2| size.round().as_uvec2().max(own.min(UVec2::splat(2)));
        let level = own.as_dvec2() * f64::from(wanted) / f64::from(own.max_element());
        let shaped = if limits.square_cells { level * sides / sides.min_element() } else { level };
        let side = f64::from(limits.side.min(frame.gpu().info().limits.image_side));
        let shrink = (limits.samples / shaped.element_product()).sqrt().min(side / shaped.max_element());
        let size = match shrink {
            1.0.. if sides.max_element() < 1.02 * sides.min_element() => scaled(level),
            _ => scaled(shaped * shrink.min(1.0)),
        };
        if size.cmplt(scaled(level)).any() {
            notes.push(format!("{user} reduces the terrain to {} x {} samples", size.x, size.y));
        }
        if let Some(made) = self.fields.iter().find(|field| field.whole().transform.size == size) {
            return Ok(made.clone());
        }
        let voids = if wanted < own.max_element() { Voids::Majority } else { Voids::Nearest };
        let field = HeightField::upload(
            frame,
            Level::resampled(&terrain, size, voids)?.cropped(|size| self.region.cells(size)),
        )?;
        let part = field.transform().size;
        let note = format!(
            "only the {} x {} samples around the view are loaded; `terrain.level` loads all",
            part.x, part.y
        );
        notes.extend((part != size).then_some(note));
        self.fields.push(field.clone());
        Ok(field)
    }
}
