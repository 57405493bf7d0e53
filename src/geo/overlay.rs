//! Resamples pictures and id rasters so that they align with a terrain.

use anyhow::{Result, ensure};
use glam::{DVec2, UVec2, Vec4};
use rayon::prelude::*;

use super::crs::Crs;
use super::project::Projection;
use super::reproject::nearest_turn;
use super::{Picture, Placement, Raster, Unit};

/// The colour of texels that the picture does not cover.
const BLANK: [u8; 4] = [255, 255, 255, 0];
/// The steps along each side of a terrain at which GDAL converts coordinates.
const TABLE_STEPS: u32 = 128;

/// A terrain's georeferencing, beyond its grid's [`Placement`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Site {
    /// Whether its coordinates come from its file.
    pub is_located: bool,
    /// The north-west and south-east corners of the part of its file that it was cropped to, as fractions of the whole.
    pub part: [DVec2; 2],
}

impl Default for Site {
    fn default() -> Self {
        Self { is_located: false, part: [DVec2::ZERO, DVec2::ONE] }
    }
}

/// The size and position of a grid, without its values.
#[derive(Clone, Copy)]
struct Grid {
    size: UVec2,
    placement: Placement,
}

impl Grid {
    /// The map position at `uv`, which goes from 0 to 1 across it.
    fn position(&self, uv: DVec2) -> DVec2 {
        self.placement.position(uv * self.size.as_dvec2() - 0.5)
    }
}

enum Mapping {
    /// By the coordinates of both.
    Projected(Projection),
    /// By interpolating a table of the overlay's coordinates over the terrain, in rows.
    Tabulated(Vec<DVec2>),
    /// By stretching the overlay over the terrain's whole file, of which the terrain is this [part](Site::part).
    Stretched([DVec2; 2]),
}

/// Maps positions on the terrain to cell coordinates of an overlay. Whole numbers are cell corners.
struct Registration {
    ground: Grid,
    overlay: Grid,
    mapping: Mapping,
}

impl Registration {
    fn new(mut overlay: Grid, ground: Grid, site: Site, notes: &mut Vec<String>) -> Result<Self> {
        if !site.is_located || !overlay.placement.scaled {
            return Ok(Self { ground, overlay, mapping: Mapping::Stretched(site.part) });
        }
        let is_small = (overlay.placement.corner.abs()).cmple(DVec2::new(360.0, 91.0)).all()
            && overlay.placement.across.length() < 0.1;
        if overlay.placement.unit == Unit::None
            && is_small
            && ground.placement.corner.abs().max_element() > 360.0
        {
            overlay.placement.unit = Unit::Degree;
        }
        let projection = Projection::new(Crs::of(&ground.placement), Crs::of(&overlay.placement))?;
        notes.extend(projection.note.clone());
        if !projection.is_external() {
            return Ok(Self { ground, overlay, mapping: Mapping::Projected(projection) });
        }
        let steps = (0..=TABLE_STEPS).flat_map(|y| (0..=TABLE_STEPS).map(move |x| UVec2::new(x, y)));
        let mut table =
            Vec::from_iter(steps.map(|step| ground.position(step.as_dvec2() / f64::from(TABLE_STEPS))));
        projection.apply(&mut table)?;
        Ok(Self { ground, overlay, mapping: Mapping::Tabulated(table) })
    }

    /// `uv` goes from 0 to 1 across the ground.
    fn locate(&self, uv: DVec2) -> DVec2 {
        let Grid { size, placement: overlay } = &self.overlay;
        let near = |point: DVec2, other: DVec2| match overlay.unit {
            Unit::Degree => point.with_x(nearest_turn(point.x, other.x)),
            _ => point,
        };
        let position = match &self.mapping {
            Mapping::Stretched([first, last]) => {
                // A part of the world may reach past its seam.
                let at = first + (last - first) * uv;
                let is_wrapped = first.x < 0.0 || last.x > 1.0;
                return at.with_x(if is_wrapped { at.x.rem_euclid(1.0) } else { at.x }) * size.as_dvec2();
            }
            Mapping::Projected(projection) => {
                let mut position = [self.ground.position(uv)];
                projection.apply(&mut position).map_or(DVec2::NAN, |()| position[0])
            }
            Mapping::Tabulated(table) => {
                let at = uv * f64::from(TABLE_STEPS);
                let cell = at.as_uvec2().min(UVec2::splat(TABLE_STEPS - 1));
                let entry = |x: u32, y: u32| table[((cell.y + y) * (TABLE_STEPS + 1) + cell.x + x) as usize];
                let (corner, within) = (|x, y| near(entry(x, y), entry(0, 0)), at - cell.as_dvec2());
                let [upper, lower] = [0, 1].map(|y| corner(0, y).lerp(corner(1, y), within.x));
                upper.lerp(lower, within.y)
            }
        };
        overlay.sample(near(position, self.overlay.position(DVec2::splat(0.5)))) + 0.5
    }

    /// Fills `row` with the overlay coordinates of evenly spaced points from `first` to `last`. Projecting is slow, so
    /// spans that are linear within a hundredth of a cell are interpolated.
    fn trace(&self, [first, last]: [DVec2; 2], row: &mut [DVec2]) {
        let (count, [from, to]) = (row.len(), [first, last].map(|uv| self.locate(uv)));
        let between = |a: DVec2, b: DVec2, index: usize| a.lerp(b, index as f64 / (count - 1).max(1) as f64);
        let is_straight =
            |index| self.locate(between(first, last, index)).distance(between(from, to, index)) < 0.01;
        if count <= 2 {
            (row[0], row[count - 1]) = (from, to);
        } else if count <= 256 && is_straight(count / 2) {
            row.iter_mut().enumerate().for_each(|(index, at)| *at = between(from, to, index));
        } else {
            let (left, right) = row.split_at_mut(count / 2);
            self.trace([first, between(first, last, count / 2 - 1)], left);
            self.trace([between(first, last, count / 2), last], right);
        }
    }

    /// Samples `value` at the centre of each of `size` cells that cover the terrain. Cells beyond the overlay get
    /// `outside`.
    fn fill<T: Copy + Send + Sync>(
        &self,
        size: UVec2,
        outside: T,
        value: impl Fn(DVec2) -> T + Sync,
        notes: &mut Vec<String>,
    ) -> Result<Vec<T>> {
        let mut values = vec![outside; size.x as usize * size.y as usize];
        let rows = values.par_chunks_mut(size.x as usize).enumerate().map(|(y, row)| {
            let mut places = vec![DVec2::ZERO; row.len()];
            self.trace(
                [0.5, f64::from(size.x) - 0.5].map(|x| DVec2::new(x, y as f64 + 0.5) / size.as_dvec2()),
                &mut places,
            );
            let is_inside =
                |at: &DVec2| at.cmpge(DVec2::ZERO).all() && at.cmplt(self.overlay.size.as_dvec2()).all();
            row.iter_mut()
                .zip(places)
                .filter(|(_, at)| is_inside(at))
                .map(|(cell, at)| *cell = value(at))
                .count()
        });
        let covered = rows.sum::<usize>() as f64 / values.len() as f64;
        let cause = match (self.ground.placement.unit, self.overlay.placement.unit) {
            (Unit::None, _) => ", and the terrain names no coordinate system to convert it to",
            (_, Unit::None) => ", and names no coordinate system to convert it from",
            _ => "",
        };
        ensure!(covered > 0.0, "it lies outside the terrain{cause}");
        notes.extend(
            (covered < 0.98).then(|| format!("it covers only {:.0}% of the terrain", 100.0 * covered)),
        );
        if matches!(self.mapping, Mapping::Stretched(_)) && self.overlay.placement.scaled {
            notes.push("the terrain has no coordinates, so this is stretched over it".to_owned());
        }
        Ok(values)
    }
}

/// A picture, and its placement if its file is georeferenced.
pub(crate) struct Overlay {
    pub picture: Picture,
    pub placement: Option<Placement>,
    /// Notes for the user on what was assumed.
    pub notes: Vec<String>,
    /// Whether it was exported from a terrain, so that without coordinates it covers just the part that is drawn.
    pub fits_terrain: bool,
}

impl Overlay {
    /// The most texels a side that it is resampled to.
    pub const MAX_SIDE: u32 = 16384;

    /// Resamples the picture to cover exactly `ground`, a placement of a single cell, at about its original resolution.
    pub fn onto(mut self, ground: Placement, site: Site) -> Result<Self> {
        let site =
            if self.fits_terrain { Site { is_located: site.is_located, ..Site::default() } } else { site };
        let (picture, source_size) = (&self.picture, UVec2::from(self.picture.dimensions()));
        if self.placement.is_none() && site.part == Site::default().part {
            return Ok(self);
        }
        let registration = Registration::new(
            Grid {
                size: source_size,
                placement: self.placement.unwrap_or(Placement::local(source_size.y, None)),
            },
            Grid { size: UVec2::ONE, placement: ground },
            site,
            &mut self.notes,
        )?;
        let length = |axis: DVec2| {
            100.0 * registration.locate(0.5 + axis / 100.0).distance(registration.locate(DVec2::splat(0.5)))
        };
        let sides = DVec2::new(length(DVec2::X), length(DVec2::Y))
            .map(|side| if side.is_finite() { side } else { 1024.0 });
        // A small picture on wide ground would otherwise be mostly blank texels.
        let most = (4.0 * source_size.as_dvec2().element_product()).max(4096.0 * 4096.0);
        let shrink = (most / sides.element_product())
            .sqrt()
            .min(f64::from(Self::MAX_SIDE) / sides.max_element())
            .min(1.0);
        let size = (sides * shrink).round().as_uvec2().max(UVec2::splat(2));
        let blend = |at: DVec2| {
            let (first, within) = ((at - 0.5).floor(), (at - 0.5).fract_gl().as_vec2());
            let texel = |offset: DVec2| {
                let at = (first + offset).as_uvec2().min(source_size - 1);
                Vec4::from(picture[(at.x, at.y)].0.map(f32::from))
            };
            let [upper, lower] =
                [DVec2::ZERO, DVec2::Y].map(|left| texel(left).lerp(texel(left + DVec2::X), within.x));
            upper.lerp(lower, within.y).to_array().map(|value| (value + 0.5) as u8)
        };
        let texels = registration.fill(size, BLANK, blend, &mut self.notes)?;
        self.picture =
            Picture::from_raw(size.x, size.y, texels.into_flattened()).expect("four bytes for each pixel");
        Ok(self)
    }
}

impl Raster {
    /// Resamples it to the cells of `ground` by nearest neighbour, so that ids are never blended.
    pub(crate) fn ids_onto(&self, ground: &Self, site: Site) -> Result<Self> {
        let mut notes = self.notes.clone();
        let registration = Registration::new(
            Grid { size: self.size, placement: self.placement },
            Grid { size: ground.size, placement: ground.placement },
            site,
            &mut notes,
        )?;
        let values =
            registration.fill(ground.size, f32::NAN, |at| self.at(at.x as u32, at.y as u32), &mut notes)?;
        ensure!(values.iter().any(|id| !id.is_nan()), "it has no cell on the terrain");
        Ok(Self { notes, ..Self::new(ground.size, values, ground.placement) })
    }
}
