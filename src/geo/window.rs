//! The cells of a raster that lie within bounds on the map.

use glam::{DVec2, UVec2};

use super::reproject::nearest_turn;
use super::{Placement, Raster, Unit, bounds};

/// A block of cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub first: UVec2,
    pub size: UVec2,
}

/// A block of cells that may go on across the seam of a grid of the world.
#[derive(Clone, Debug)]
pub(super) struct Window {
    pub size: UVec2,
    pub placement: Placement,
    /// One block, or the two on either side of the seam from west to east.
    blocks: Vec<Rect>,
}

impl Window {
    pub fn whole(placement: Placement, size: UVec2) -> Self {
        Self { size, placement, blocks: vec![Rect { first: UVec2::ZERO, size }] }
    }

    /// The cells whose centres lie within the bounds; `None` if there are none. In degrees, the bounds may count
    /// longitudes from another meridian than the grid does, or lie across its seam.
    pub fn new(placement: Placement, size: UVec2, [west, south, east, north]: [f64; 4]) -> Option<Self> {
        let is_degrees = placement.unit == Unit::Degree;
        let east = if is_degrees && east < west { east + 360.0 } else { east };
        // The first cell within the bounds and the one past the last, as if the grid had no edges.
        let cells = |turn: f64| {
            let corners = [(west, south), (east, south), (west, north), (east, north)];
            let (low, high) = bounds(corners.map(|(x, y)| placement.sample(DVec2::new(x + turn, y))));
            (low.ceil(), high.floor() + 1.0)
        };
        let at = |first: DVec2| Placement { corner: placement.position(first - 0.5), ..placement };
        let within_grid = |(first, end): (DVec2, DVec2)| {
            let (first, end) = (first.as_uvec2(), end.as_uvec2().min(size));
            let size = first.cmplt(end).all().then(|| end - first)?;
            Some(Self { size, placement: at(first.as_dvec2()), blocks: vec![Rect { first, size }] })
        };
        let turns = &[0.0, 360.0, -360.0][..if is_degrees { 3 } else { 1 }];
        let mut candidates = turns.iter().filter_map(|&turn| within_grid(cells(turn)));
        let period = (360.0 / placement.across.x).round();
        let is_world = is_degrees
            && (placement.across.y, placement.down.x) == (0.0, 0.0)
            && (1.0..=f64::from(size.x)).contains(&period)
            && (period - 360.0 / placement.across.x).abs() < 0.5f64.min(period / 1000.0);
        if !is_world {
            return candidates.next();
        }
        let (first, end) = cells(0.0);
        let (columns, Rect { first: top, size: rows }) =
            ((end.x - first.x).min(period) as u32, candidates.clone().next()?.blocks[0]);
        if let Some(unbroken) = candidates.find(|window| window.size.x >= columns) {
            return Some(unbroken);
        }
        let start = first.x.rem_euclid(period) as u32;
        let before_seam = columns.min(period as u32 - start);
        let blocks = [(start, before_seam), (0, columns - before_seam)]
            .map(|(x, width)| Rect { first: top.with_x(x), size: rows.with_x(width) });
        let mut placement = at(top.with_x(start).as_dvec2());
        placement.corner.x = nearest_turn(placement.corner.x, west);
        let blocks = blocks.into_iter().filter(|block| block.size.x > 0).collect();
        Some(Self { size: rows.with_x(columns), placement, blocks })
    }

    pub fn cells(&self) -> u64 {
        self.size.as_u64vec2().element_product()
    }

    /// Its values in rows, from a function that reads one block.
    pub fn read<E>(&self, read: impl FnMut(Rect) -> Result<Vec<f32>, E>) -> Result<Vec<f32>, E> {
        let mut parts = self.blocks.iter().copied().map(read).collect::<Result<Vec<_>, E>>()?;
        let ([west, east], [left, right]) = match (&parts[..], &self.blocks[..]) {
            ([west, east], [left, right]) => ([west, east], [left, right].map(|block| block.size.x as usize)),
            _ => return Ok(parts.swap_remove(0)),
        };
        Ok(west
            .chunks(left)
            .zip(east.chunks(right))
            .flat_map(|(west, east)| [west, east])
            .flatten()
            .copied()
            .collect())
    }
}

impl Raster {
    pub(super) fn block(&self, Rect { first, size }: Rect) -> Vec<f32> {
        let rows = self.values.chunks(self.size.x as usize).skip(first.y as usize).take(size.y as usize);
        Vec::from_iter(rows.map(|row| &row[first.x as usize..][..size.x as usize])).concat()
    }

    /// The cells of `rect`, in their place on the map.
    pub(crate) fn part(&self, rect: Rect) -> Self {
        let placement =
            Placement { corner: self.placement.position(rect.first.as_dvec2() - 0.5), ..self.placement };
        Self { size: rect.size, values: self.block(rect), placement, notes: self.notes.clone(), ..*self }
    }

    /// The cells whose centres lie within west, south, east and north; `None` if there are none.
    pub(crate) fn cropped(&self, bounds: [f64; 4]) -> Option<Self> {
        let window = Window::new(self.placement, self.size, bounds)?;
        let Ok(values) = window.read(|block| Ok::<_, std::convert::Infallible>(self.block(block)));
        Some(Self {
            size: window.size,
            values,
            placement: window.placement,
            notes: self.notes.clone(),
            ..*self
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_of_the_world_has_every_cell_within_its_bounds_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for (grid_west, columns) in [(-180.0, 36), (0.0, 36), (-185.0, 37)] {
            let size = UVec2::new(columns, 3);
            let low = DVec2::new(grid_west, 0.0);
            let placement =
                Placement { unit: Unit::Degree, ..Placement::over(low, low + 10.0 * size.as_dvec2(), size) };
            let longitude = |placement: &Placement, x: u32| placement.position(DVec2::X * f64::from(x)).x;
            let world = Raster::from_fn(size, None, |x, _| longitude(&placement, x).rem_euclid(360.0) as f32);
            let world = Raster { placement, ..world };
            for _ in 0..300 {
                let (west, columns) = (f64::from(random.i32(-18..18)) * 10.0 + 1.0, random.u32(1..36));
                let east = west + 10.0 * f64::from(columns);
                let east = if east > 180.0 && random.bool() { east - 360.0 } else { east };
                let part = world.cropped([west, 0.0, east, 20.0]).unwrap();
                assert_eq!(part.size, UVec2::new(columns, 2), "{grid_west} {west} {east}");
                assert!((longitude(&part.placement, 0) - west).rem_euclid(360.0) < 10.0);
                assert!(
                    (0..columns)
                        .all(|x| part.at(x, 1) == longitude(&part.placement, x).rem_euclid(360.0) as f32)
                );
            }
        }
    }
}
