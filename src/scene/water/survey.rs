//! Finds seas and lakes in a grid of heights. `docs/water-and-cover.md` gives the rules.

use std::borrow::Cow;

use glam::{DVec2, UVec2};

use super::flats::{self, Flat};
use crate::geo::{CellRegion, Crs, Lattice, Raster, convert_point, is_in_box, quantile, range_of};

/// A larger grid is surveyed at every nth sample.
const MAX_SIDE: u32 = 4097;
/// The fewest cells that count as evidence.
const MIN_CELLS: usize = 30;
/// In metres: no dry land is this low, as the Dead Sea's shore is at about -430 m. No polder is this low.
const BELOW_ALL_LAND: f32 = -450.0;
const BELOW_ALL_POLDERS: f32 = -10.0;
/// The widest strait that a coarse grid may have closed, in cells.
const STRAIT_CELLS: usize = 2;
/// Boxes around dry land that lies well below sea level: west, south, east and north.
const DEPRESSIONS: [[f64; 4]; 20] = [
    [-117.3, 35.8, -116.5, 36.8],   // Death Valley
    [-116.4, 32.2, -115.2, 33.8],   // The Salton Trough
    [-72.0, 18.3, -71.3, 18.7],     // Enriquillo
    [-68.7, -49.8, -68.1, -49.3],   // San Julián
    [-65.7, -40.6, -64.9, -40.1],   // Gualicho
    [-64.1, -42.75, -63.7, -42.55], // The salt pans of Valdés
    [-13.0, 27.4, -12.7, 27.8],     // Sebkha Tah
    [6.2, 50.8, 6.7, 51.15],        // The mines of the Rhineland
    [5.8, 33.7, 8.3, 34.6],         // The chotts of Algeria and Tunisia
    [19.5, 29.6, 20.0, 30.0],       // Sabkhat Ghuzayyil
    [24.5, 28.8, 31.2, 30.6],       // Siwa, Qattara and Faiyum
    [35.2, 30.4, 35.8, 33.0],       // The Jordan Rift
    [39.9, 13.0, 40.7, 14.6],       // Danakil
    [42.2, 11.55, 42.49, 11.85],    // Assal
    [45.0, 47.2, 53.0, 50.0],       // North of the Caspian Sea
    [51.55, 43.2, 53.4, 43.8],      // Karagiye
    [52.7, 42.8, 53.4, 43.2],       // Kaundy
    [56.9, 40.8, 58.6, 42.4],       // Sarygamysh and Akdzhakaya
    [88.3, 42.4, 90.2, 43.1],       // Turpan
    [136.5, -29.6, 138.2, -27.6],   // Lake Eyre
];
/// The same for polders. The sea reaches into these too, so they count only for shallow ground.
const POLDERS: [[f64; 4]; 6] = [
    [-121.8, 37.8, -121.3, 38.3], // The Sacramento delta
    [-90.3, 29.85, -89.9, 30.03], // New Orleans
    [-0.4, 52.2, 0.6, 52.75],     // The Fens
    [2.3, 50.9, 9.7, 54.0],       // The Low Countries and Germany's marshes
    [11.7, 44.5, 12.4, 45.2],     // The Po delta
    [18.8, 54.0, 19.5, 54.3],     // The Vistula delta
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cell {
    Dry,
    /// Its height is that of the water's surface.
    Surface,
    /// It lies under a sea whose surface is at 0.
    Floor,
}

pub(super) struct Survey<'a> {
    /// The voids that are water have its height.
    pub grid: Cow<'a, Raster>,
    pub cells: Vec<Cell>,
    /// The heights of the level surfaces.
    pub surfaces: Vec<f32>,
    /// Whether the grid stores a sea as a constant or as voids.
    pub has_level_sea: bool,
    pub has_filled_voids: bool,
    /// What is taken as water.
    pub findings: Vec<&'static str>,
    /// What looks like water, and is not taken as such.
    pub doubts: Vec<String>,
    lattice: Lattice,
    /// In the unit of the heights.
    metre: f32,
}

/// `grid` with at most [`MAX_SIDE`] samples a side. Picking samples keeps level ground exactly level.
pub(super) fn thinned(grid: &Raster) -> Cow<'_, Raster> {
    let stride = grid.size.max_element().div_ceil(MAX_SIDE);
    if stride == 1 {
        return Cow::Borrowed(grid);
    }
    let mut thinned =
        Raster::from_fn((grid.size - 1) / stride + 1, None, |x, y| grid.at(x * stride, y * stride));
    let half = DVec2::splat(f64::from(stride) / 2.0);
    thinned.placement = grid.placement.spanning(-half, half);
    Cow::Owned(thinned)
}

/// The share of the land around `void` that comes down to `level`, as a shore does.
pub(super) fn share_of_shore(grid: &Raster, void: &CellRegion, level: f32) -> f32 {
    let (lattice, heights) = (Lattice::new(grid.size), &grid.values);
    // A cell's height is its mean, so a larger cell at the shore is higher.
    let tolerance = (0.25 * grid.cell_sides().max_element()).min(25.0 / grid.placement.metres_per_height());
    let (mut shore, mut all) = (0, 0);
    for [cell, land] in lattice.border(void, |cell| !heights[cell].is_nan()) {
        let (height, inland) = (heights[land] - level, heights[lattice.beyond(cell, land)] - level);
        shore += u32::from(f64::from(height.abs()) - f64::from((inland - height).max(0.0)) <= tolerance);
        all += 1;
    }
    shore as f32 / all.max(1) as f32
}

/// The heights around `void`.
pub(super) fn rim(grid: &Raster, void: &CellRegion) -> impl Iterator<Item = f32> {
    let sides = Lattice::new(grid.size).border(void, |cell| !grid.values[cell].is_nan());
    sides.map(|side| grid.values[side[1]])
}

impl<'a> Survey<'a> {
    /// `range` is that of the grid's heights.
    pub fn new(grid: &'a Raster, range: (f32, f32)) -> Self {
        let grid = thinned(grid);
        let mut survey = Self {
            cells: vec![Cell::Dry; grid.values.len()],
            surfaces: Vec::new(),
            has_level_sea: false,
            has_filled_voids: false,
            findings: Vec::new(),
            doubts: Vec::new(),
            lattice: Lattice::new(grid.size),
            // A picture's values have no unit, so its relief stands for that of hills.
            metre: match grid.placement.scaled {
                true => grid.placement.metres_per_height().recip() as f32,
                false => (range.1 - range.0) / 800.0,
            },
            grid,
        };
        if range.0 < range.1 && Crs::of(&survey.grid.placement).may_be_on_earth() {
            let heights = &survey.grid.values;
            let has_voids = range_of(heights).2;
            let voids =
                if has_voids { survey.lattice.regions(|cell| heights[cell].is_nan()) } else { Vec::new() };
            survey.find_level_surfaces();
            survey.find_void_seas(&voids, range);
            if range.0 < 0.0 {
                survey.find_sea_floor(range.1 > 0.0);
            }
            survey.fill_voids_in_water(&voids);
        }
        survey
    }

    fn mark(&mut self, cells: impl Iterator<Item = usize>, kind: Cell, finding: &'static str) {
        cells.for_each(|cell| self.cells[cell] = kind);
        self.findings.extend((!self.findings.contains(&finding)).then_some(finding));
    }

    fn find_level_surfaces(&mut self) {
        const FINDING: &str = "level surfaces";
        for flat in flats::find(&self.grid, MIN_CELLS) {
            let (grid, reaches_edge) = (&*self.grid, flat.reaches_edge(self.lattice));
            let is_sea = flat.height == 0.0 && reaches_edge;
            // A sea may border on a polder, or on a plain that is no higher than the heights' precision.
            let is_water = |flat: &Flat| match is_sea {
                true => flat.is_hollow(grid) || !flat.is_step(grid),
                false => flat.is_hollow(grid) && !flat.is_step(grid),
            };
            if !is_water(&flat) {
                continue;
            } else if flat.is_fill(grid, self.metre) {
                let doubt = format!(
                    "the level ground at {0} has no shore, so it is not taken as water; if it is, set \
                     `water.level` to {0}, and if it marks missing data, `terrain.nodata`",
                    flat.height
                );
                self.doubts.extend(self.doubts.is_empty().then_some(doubt));
                continue;
            }
            self.mark(flat.cells(), Cell::Surface, FINDING);
            self.surfaces.push(flat.height);
            self.has_level_sea |= is_sea;
        }
        if self.has_level_sea {
            // The sea has arms of any length, and the edge cuts off parts of any size.
            for region in self.lattice.regions(|cell| self.grid.values[cell] == 0.0) {
                if self.lattice.reaches_edge(&region) {
                    self.mark(region.cells(), Cell::Surface, FINDING);
                }
            }
        }
    }

    fn fill(&mut self, void: &CellRegion, height: f32, kind: Cell) {
        let heights = &mut self.grid.to_mut().values;
        void.cells().for_each(|cell| (heights[cell], self.cells[cell]) = (height, kind));
        self.has_filled_voids = true;
    }

    fn find_void_seas(&mut self, voids: &[CellRegion], range: (f32, f32)) {
        let heights = self.grid.values.iter().copied().step_by((self.cells.len() / 100_000) | 1);
        let Some(typical) = quantile(heights, 0.5).filter(|_| range.1 > 0.0) else { return };
        let (lattice, mut seas) = (self.lattice, Vec::new());
        for void in voids.iter().filter(|void| lattice.reaches_edge(void)) {
            // Where data of low ground is merely cut off, its rim is no lower than the rest.
            let is_lowest =
                quantile(rim(&self.grid, void), 0.25).is_some_and(|rim| rim.abs() <= typical / 2.0);
            match share_of_shore(&self.grid, void, 0.0) {
                0.7.. if is_lowest => seas.push(void),
                0.25.. if is_lowest && void.area() >= MIN_CELLS && self.doubts.is_empty() => self.doubts.push(
                    "only part of the voids' rim is at sea level, so they are not taken as water; `water.shapes` or \
                     `water.mask` gives the sea"
                        .to_owned(),
                ),
                _ => {}
            }
        }
        if seas.iter().any(|sea| sea.area() >= MIN_CELLS) {
            seas.into_iter().for_each(|sea| self.fill(sea, 0.0, Cell::Surface));
            self.findings.push("voids that meet the land at sea level");
            self.surfaces.push(0.0);
            self.has_level_sea = true;
        }
    }

    fn is_within(&self, boxes: &[[f64; 4]], cell: usize) -> bool {
        let (placement, crs) = (&self.grid.placement, Crs::of(&self.grid.placement));
        let position = placement.position(self.lattice.place(cell).as_dvec2());
        let is_inside = |at: DVec2| boxes.iter().any(|area| is_in_box(at, area));
        crs.is_georeferenced() && convert_point(position, crs, Crs::WGS84).is_ok_and(is_inside)
    }

    fn find_sea_floor(&mut self, has_land: bool) {
        const FINDING: &str = "ground below 0 that is open sea";
        let lattice = self.lattice;
        let (mut seas, mut others) = (Vec::new(), Vec::new());
        let all_below = self.grid.values.iter().filter(|&&height| height < 0.0).count();
        for region in lattice.regions(|cell| self.grid.values[cell] < 0.0) {
            let (heights, area) = (&self.grid.values, region.area());
            let deepest = region.cells().min_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0);
            let (depth, shore) =
                (heights[deepest] / self.metre, || lattice.border(&region, |cell| heights[cell] >= 0.0));
            let is_deep = depth < BELOW_ALL_POLDERS;
            // A sea's floor is never exactly level, so a lake's surface shows that the ground around it is dry.
            if depth >= BELOW_ALL_LAND
                && 50 * region.cells().filter(|&it| self.cells[it] != Cell::Dry).count() > area
            {
                continue;
            }
            // A sea shelves toward its shore. A polder is about as deep at its dike as anywhere.
            let shelves = || {
                let all = region.cells().map(|cell| heights[cell]);
                let typical = quantile(all.clone(), 0.5).unwrap_or(0.0);
                7 * all.filter(|&height| height > typical / 2.0).count() >= area
            };
            // Shallow ground is a bay if it deepens toward the grid's edge. A creek need not, but it is narrow.
            // Either is most of the ground below 0, unlike one of the hollows of a low plain.
            let is_bay_or_creek = || {
                let deeper =
                    |cells: &mut dyn Iterator<Item = usize>| quantile(cells.map(|cell| heights[cell]), 0.25);
                let at_edge = deeper(&mut region.cells().filter(|&cell| lattice.is_on_edge(cell)));
                let deepens =
                    at_edge.zip(deeper(&mut region.cells())).is_some_and(|(edge, all)| edge <= 1.1 * all);
                (deepens || 5 * area < heights.len())
                    && 2 * area > all_below
                    && !self.is_within(&POLDERS, deepest)
            };
            let is_open = || {
                lattice.reaches_edge(&region)
                    || lattice.border(&region, |cell| heights[cell].is_nan()).nth(8).is_some()
            };
            let is_sea = match self.has_level_sea {
                _ if depth < BELOW_ALL_LAND => area >= 4,
                // Without land, nothing shows where the sea's level is.
                _ if area < MIN_CELLS || !has_land => false,
                true => {
                    let on_sea = shore().filter(|side| self.cells[side[1]] == Cell::Surface).count();
                    is_deep && 2 * on_sea > shore().count()
                }
                // Noise around 0 is all shore.
                false => is_open() && shore().count() < area && (is_deep || shelves() && is_bay_or_creek()),
            };
            if is_sea && (depth < BELOW_ALL_LAND || !self.is_within(&DEPRESSIONS, deepest)) {
                seas.push(region);
            } else if is_deep || area < MIN_CELLS {
                others.push(region);
            }
        }
        if seas.is_empty() {
            return;
        }
        self.mark(seas.iter().flat_map(CellRegion::cells), Cell::Floor, FINDING);
        let is_near =
            |cell| lattice.around(cell, STRAIT_CELLS + 1).any(|other| self.cells[other] == Cell::Floor);
        others.retain(|region| {
            let mut shore = lattice.border(region, |cell| self.grid.values[cell] >= 0.0);
            (region.area() < MIN_CELLS && lattice.reaches_edge(region)) || shore.any(|side| is_near(side[0]))
        });
        self.mark(others.iter().flat_map(CellRegion::cells), Cell::Floor, FINDING);
    }

    /// A hole in the data with water all around it is water too.
    fn fill_voids_in_water(&mut self, voids: &[CellRegion]) {
        let lattice = self.lattice;
        for void in voids.iter().filter(|void| !lattice.reaches_edge(void)) {
            let around =
                Vec::from_iter(lattice.border(void, |at| !self.grid.values[at].is_nan()).map(|side| side[1]));
            let mut wet =
                Vec::from_iter(around.iter().copied().filter(|&cell| self.cells[cell] != Cell::Dry));
            if 10 * wet.len() > 9 * around.len() {
                wet.sort_by(|&a, &b| self.grid.values[a].total_cmp(&self.grid.values[b]));
                let middle = wet[wet.len() / 2];
                self.fill(void, self.grid.values[middle], self.cells[middle]);
            }
        }
    }

    /// Whether the water is exactly the ground below 0.
    pub fn is_all_below_zero(&self) -> bool {
        let fits =
            |(&cell, &height): (&Cell, &f32)| cell == if height < 0.0 { Cell::Floor } else { Cell::Dry };
        self.cells.iter().zip(&self.grid.values).all(fits)
    }

    /// A grid like the one surveyed, with a value for each cell and its height.
    pub fn map(&self, value: impl Fn(Cell, f32) -> f32) -> Raster {
        let values = self.cells.iter().zip(&self.grid.values).map(|(&cell, &height)| value(cell, height));
        Raster::new(self.grid.size, values.collect(), self.grid.placement)
    }

    /// The height of the water that the survey has at a map position, or at one of the samples next to it.
    pub fn height_near(&self, position: DVec2) -> Option<f32> {
        let (at, last) = (self.grid.placement.sample(position), self.grid.size - 1);
        let corners = [at.floor(), at.ceil()].map(|corner| (corner + 1e-6).as_uvec2().min(last));
        let cell = |corner: usize| UVec2::new(corners[corner % 2].x, corners[corner / 2].y);
        let mut cells = (0..4).map(|corner| (cell(corner).y * self.grid.size.x + cell(corner).x) as usize);
        cells.find(|&cell| self.cells[cell] != Cell::Dry).map(|cell| self.grid.values[cell])
    }
}
