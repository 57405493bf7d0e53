//! Works out a terrain's water from the keys, or from its heights.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use glam::UVec2;

use super::survey::{self, Cell, Survey};
use super::{Extent, KEYS, Water, WaterParams, field_of_fractions, flats, voids};
use crate::geo::{Crs, Data, Need, Raster, quantile, range_of};
use crate::scene::{DataFile, Generator, Library, PictureExtent, Surface, Terrain};

/// The side of the grid on which given water is looked for on a terrain that has no grid of its own.
const SIDE: u32 = 1024;

impl Terrain {
    /// Works out its water, and fills the voids under that. `original` is its grid before it was enlarged, if it was.
    pub(in crate::scene) fn load_water(
        &mut self,
        params: &WaterParams,
        library: &Library,
        generator: Option<Generator>,
        original: Option<&Raster>,
    ) -> Result<()> {
        let given = |extent| Water { extent, is_inverted: params.invert, is_given: true, ..Water::default() };
        let water = match (params, &self.surface) {
            (WaterParams { level: Some(level), .. }, _) => self.water_at(*level, original),
            (WaterParams { flood: Some(fraction), .. }, Surface::Grids(grids)) => {
                let level = quantile(grids[0].values.iter().copied(), *fraction).unwrap_or(self.range.0);
                self.water_at(level.into(), original)
            }
            (WaterParams { flood: Some(_), .. }, _) => bail!("`water.flood` needs a terrain that is a grid"),
            (WaterParams { lakes: Some(cells), .. }, Surface::Grids(grids)) => {
                given(Extent::Field(field_of_fractions(hollows(&grids[0], *cells), params.invert)))
            }
            (WaterParams { lakes: Some(_), .. }, _) => bail!("`water.lakes` needs a terrain that is a grid"),
            (WaterParams { mask: Some(file), .. }, _) => {
                given(Extent::Field(field_of_fractions(self.read_mask(file, library)?, params.invert)))
            }
            (WaterParams { shapes: Some(file), .. }, _) => given(self.read_shapes(file, library)?),
            _ if let Some(features) = &self.features => {
                Water { is_map: true, ..given(Extent::Polygons(features.clone())) }
            }
            (WaterParams { detect: false, .. }, _) | (_, Surface::Mesh(_)) => Water::default(),
            _ if generator == Some(Generator::Island) => {
                Water { extent: Extent::Below(0.0), ..Water::default() }
            }
            _ if generator == Some(Generator::Noise) => Water::default(),
            _ => self.detect_water(params.invert, original),
        };
        self.water = Arc::new(water);
        if let Some(file) = params.mask.as_ref().or(params.shapes.as_ref()) {
            self.lay_given_water(file);
        }
        Ok(())
    }

    /// Takes the ground that was void, and has been filled, as dry.
    pub(in crate::scene) fn forget_voids(&mut self) {
        if let Some(Water { extent: Extent::Field(field), .. }) = Arc::get_mut(&mut self.water) {
            field.values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.5);
        }
    }

    fn first_grid(&self) -> Option<&Raster> {
        if let Surface::Grids(grids) = &self.surface { grids.first() } else { None }
    }

    fn has_voids(&self) -> bool {
        self.first_grid().is_some_and(|grid| range_of(&grid.values).2)
    }

    /// Its grids with the voids filled in which `survey` found water up to `top`, if there are any such.
    fn filled_as(&self, survey: &Survey<'_>, top: f32) -> Option<Vec<Raster>> {
        let Surface::Grids(grids) = &self.surface else { return None };
        let mut filled = survey.has_filled_voids.then(|| grids.clone())?;
        filled.iter_mut().for_each(|grid| voids::fill_as_surveyed(grid, survey, top));
        Some(filled)
    }

    fn water_at(&mut self, level: f64, original: Option<&Raster>) -> Water {
        let mut water = Water { extent: Extent::Below(level), is_given: true, ..Water::default() };
        let Some(grid) = original.or(self.first_grid()) else { return water };
        let survey = Survey::new(grid, self.range);
        let filled = self.filled_as(&survey, level as f32);
        water.surfaces = survey.surfaces;
        // A sea at 0 may be too small for the survey.
        water.surfaces.extend((self.range.0 == 0.0 && self.range.1 > 0.0).then_some(0.0));
        filled.into_iter().for_each(|filled| self.edit_grids(|grids| *grids = filled));
        if self.has_voids() {
            self.edit_grids(|grids| {
                let filled = grids.iter_mut().flat_map(|grid| voids::fill_to_level(grid, level as f32));
                water.surfaces.extend(filled.filter(|&height| height == level as f32).last());
            });
        }
        water
    }

    fn detect_water(&mut self, is_inverted: bool, original: Option<&Raster>) -> Water {
        let Some(grid) = original.or(self.first_grid()) else { return Water::default() };
        let (low, high) = self.range;
        if low < high && grid.values.iter().all(|&height| height == low || height == high || height.is_nan())
        {
            let values = grid.values.iter().map(|height| (high - height) / (high - low)).collect();
            let field = field_of_fractions(Raster::new(grid.size, values, grid.placement), is_inverted);
            self.notes.push(format!(
                "the grid has two values, so the lower, {low}, is taken as water; {KEYS} sets the water"
            ));
            return Water { extent: Extent::Field(field), is_map: true, ..Water::default() };
        }
        let survey = Survey::new(grid, self.range);
        let has_floor = survey.cells.contains(&Cell::Floor);
        let changes = self.duration() > 0.0;
        // Over a sea's floor, the heights themselves place the shore between two samples.
        let field = |cell: Cell, height: f32| {
            let size = if has_floor { height.abs().max(1e-6) } else { 0.5 };
            if height.is_nan() {
                f32::NAN
            } else if cell == Cell::Dry {
                size
            } else {
                -size
            }
        };
        let (extent, sea) = match has_floor {
            _ if survey.findings.is_empty() => (Extent::None, None),
            true if changes || survey.is_all_below_zero() => (Extent::Below(0.0), None),
            _ => {
                let sea = has_floor.then(|| survey.map(|cell, _| f32::from(cell == Cell::Floor)));
                (Extent::Field(survey.map(field)), sea)
            }
        };
        let filled = self.filled_as(&survey, f32::INFINITY);
        let Survey { findings, doubts, surfaces, has_level_sea, .. } = survey;
        if !findings.is_empty() && !self.sources.is_empty() {
            let findings = findings.join(", and ");
            self.notes.push(format!(
                "water is drawn on {findings}; {KEYS} sets it, and `water.detect=false` draws none"
            ));
        }
        self.notes.extend(doubts);
        filled.into_iter().for_each(|filled| self.edit_grids(|grids| *grids = filled));
        Water { extent, sea, surfaces, has_level_sea, ..Water::default() }
    }

    /// The fraction of each of the mask's pixels that is water.
    fn read_mask(&mut self, file: &DataFile, library: &Library) -> Result<Raster> {
        let (overlay, source) = library.picture(file, &self.overlay_request(Need::Mask))?;
        let (picture, notes) = self.drape(overlay, &source, PictureExtent::Cells)?;
        self.sources.push(source);
        self.notes.extend(notes);
        let mut mask = Raster::lightness_of(&picture);
        let (size, placement) =
            self.first_grid().map_or((UVec2::ONE, self.footprint()), |it| (it.size, it.placement));
        mask.placement = placement.refined(size, mask.size);
        // A mask of the values 0 and 1 is as good as one of 0 and 255.
        let (low, high) =
            mask.summary().filter(|it| it.max > it.min).map_or((0.0, 1.0), |it| (it.min, it.max));
        mask.values.iter_mut().for_each(|value| *value = (high - *value) / (high - low));
        Ok(mask)
    }

    fn read_shapes(&mut self, file: &DataFile, library: &Library) -> Result<Extent> {
        let (loaded, source) = library.load(file, &Need::Shapes.into())?;
        self.sources.push(source);
        let ((size, placement), context) =
            (self.chart(SIDE), || format!("cannot lay {file} over the terrain"));
        match loaded.into_data().with_context(|| format!("cannot use {file}"))? {
            Data::Mesh(mut mesh) => {
                mesh.convert(Crs::of(&placement)).with_context(context)?;
                Ok(Extent::Triangles(Box::new(mesh)))
            }
            Data::Features(features) => {
                let features = features.onto(&placement, size).with_context(context)?;
                self.notes.extend(features.notes.clone());
                Ok(Extent::Polygons(features))
            }
            _ => bail!(
                "{file} is a raster; `water.shapes` takes polygons or a mesh, and `water.mask` a picture"
            ),
        }
    }

    /// Fills the voids under the water of `file`, or says that it has none here.
    fn lay_given_water(&mut self, file: &DataFile) {
        let (size, placement) = self.chart(SIDE);
        let is_wet = |field: Raster| field.values.iter().any(|&value| value < 0.0);
        if !self.water_field(size, placement).is_some_and(is_wet) {
            self.notes.push(format!("{file} puts no water on the terrain"));
        }
        let with_voids = self.first_grid().filter(|_| self.has_voids());
        if let Some(field) = with_voids.and_then(|grid| self.water_field(grid.size, grid.placement)) {
            self.edit_grids(|grids| grids.iter_mut().for_each(|grid| voids::fill_under(grid, &field)));
        }
    }
}

/// 1 in the flat hollows with at least `min_cells`, and 0 on other ground.
fn hollows(grid: &Raster, min_cells: u32) -> Raster {
    let grid = survey::thinned(grid);
    let mut values =
        Vec::from_iter(grid.values.iter().map(|height| if height.is_nan() { f32::NAN } else { 0.0 }));
    for flat in flats::find(&grid, min_cells as usize).iter().filter(|flat| flat.is_hollow(&grid)) {
        flat.cells().for_each(|cell| values[cell] = 1.0);
    }
    Raster::new(grid.size, values, grid.placement)
}
