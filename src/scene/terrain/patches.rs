//! Boxes that together hold a terrain, for framing it and for finding what a camera sees of it.

use glam::{DVec2, UVec2, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use crate::geo::{Mesh, Raster};

/// The patches along each side of a terrain.
const PATCHES: usize = 24;

/// One of them. Its coordinates are fractions of the terrain's box and heights, until it is [mapped](Self::mapped).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    pub low: Vec3,
    pub high: Vec3,
    /// Its highest point.
    pub summit: Vec3,
    /// Whether the ground ends in it, so that the block's sides may stand there.
    pub has_rim: bool,
}

impl Patch {
    const EMPTY: Self =
        Self { low: Vec3::INFINITY, high: Vec3::NEG_INFINITY, summit: Vec3::NEG_INFINITY, has_rim: false };

    fn add(&mut self, point: Vec3) {
        if point.z > self.summit.z {
            self.summit = point;
        }
        (self.low, self.high) = (self.low.min(point), self.high.max(point));
    }

    /// `place` must keep the order of each coordinate.
    pub(super) fn mapped(self, place: impl Fn(Vec3) -> Vec3) -> Self {
        Self { low: place(self.low), high: place(self.high), summit: place(self.summit), ..self }
    }
}

fn patch_of(fraction: f32) -> usize {
    ((fraction * PATCHES as f32) as usize).min(PATCHES - 1)
}

/// The patches that have any sample of `grids`, which are of one size.
pub(super) fn of_grids(grids: &[Raster]) -> Vec<Patch> {
    let (size, last) = (grids[0].size, (grids[0].size - 1).max(UVec2::ONE).as_vec2());
    let fractions = |column: u32, row: u32| Vec2::new(column as f32, last.y - row as f32) / last;
    let (columns, rows) = (Vec::from_iter(0..size.x), Vec::from_iter(0..size.y));
    let runs =
        Vec::from_iter(columns.chunk_by(|&a, &b| patch_of(fractions(a, 0).x) == patch_of(fractions(b, 0).x)));
    let bands = rows.par_chunk_by(|&a, &b| patch_of(fractions(0, a).y) == patch_of(fractions(0, b).y));
    let patches = bands.flat_map_iter(|band| {
        let mut patches = vec![Patch::EMPTY; runs.len()];
        for (grid, &row) in grids.iter().flat_map(|grid| band.iter().map(move |row| (grid, row))) {
            for (patch, &run) in patches.iter_mut().zip(&runs) {
                let heights = &grid.values[row as usize * size.x as usize + run[0] as usize..][..run.len()];
                let (low, high, has_voids) = crate::geo::range_of(heights);
                patch.has_rim |= has_voids || row == 0 || row + 1 == size.y;
                patch.has_rim |= run[0] == 0 || run[run.len() - 1] + 1 == size.x;
                // Of a row's samples, only the outermost, the highest and the lowest matter.
                let ends =
                    [heights.iter().position(|it| !it.is_nan()), heights.iter().rposition(|it| !it.is_nan())];
                let summit =
                    (high > patch.summit.z).then(|| heights.iter().position(|&it| it == high)).flatten();
                for index in summit.into_iter().chain(ends.into_iter().flatten()) {
                    patch.add(fractions(run[index], row).extend(heights[index]));
                }
                patch.low.z = patch.low.z.min(low);
            }
        }
        patches
    });
    patches.filter(|patch| patch.summit.is_finite()).collect()
}

/// The patches that have any vertex of `mesh`.
pub(super) fn of_mesh(mesh: &Mesh) -> Vec<Patch> {
    let mut patches = vec![Patch { has_rim: true, ..Patch::EMPTY }; PATCHES * PATCHES];
    let (low, high) = mesh.bounds();
    let size = (high - low).xy().max(DVec2::splat(f64::MIN_POSITIVE));
    for position in &mesh.positions {
        let at = ((position - low).xy() / size).as_vec2();
        patches[patch_of(at.y) * PATCHES + patch_of(at.x)].add(at.extend(position.z as f32));
    }
    patches.retain(|patch| patch.summit.is_finite());
    patches
}
