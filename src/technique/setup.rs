//! What a technique is given when it starts.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use crate::geo::{Data, Need, Picture, Raster};
use crate::gpu::Frame;
use crate::kit::height_field::{GridLimits, HeightField, Pyramid};
use crate::kit::light::TerrainLight;
use crate::scene::{DataFile, Library, PictureExtent, Settings, Source, Terrain};

/// What a technique is made from, and where it says what it read and assumed.
///
/// ```
/// # use hachure::{geo::Raster, technique::Setup};
/// /// The fraction of `grid` that is in the scene's water.
/// fn wet_fraction(setup: &mut Setup<'_>, grid: &Raster) -> f64 {
///     let Some(water) = setup.water(grid) else {
///         setup.notes.push("the terrain has no water".to_owned());
///         return 0.0;
///     };
///     water.values.iter().filter(|&&value| value < 0.0).count() as f64 / water.values.len() as f64
/// }
/// ```
#[non_exhaustive]
pub struct Setup<'a> {
    /// The scene's ground.
    pub terrain: &'a Arc<Terrain>,
    /// Finds the files that its parameters name.
    pub library: &'a Library,
    /// The files that it read.
    pub sources: &'a mut Vec<Source>,
    /// What the user should know.
    pub notes: &'a mut Vec<String>,
    /// Whether a technique before this one [draws the ground](super::Technique::DRAWS_GROUND).
    pub ground_is_drawn: bool,
    /// The scene's own keys, at time 0.
    pub settings: &'a Settings,
    /// A panic cannot leave it inconsistent: it only ever gains finished height fields.
    pub(crate) pyramid: AssertUnwindSafe<&'a mut Pyramid>,
}

impl Setup<'_> {
    /// The terrain on the device, at the level of detail that the picture or the export needs and with at most 4097
    /// samples a side. The scene's techniques share it. `user` is the technique's name, for notes and errors.
    ///
    /// It has only a region of the terrain if every technique of the scene gives a [`margin`](super::Technique::margin).
    /// When another level or region is needed, the technique is made anew.
    ///
    /// # Errors
    /// If the terrain is a mesh, or the device is out of memory.
    pub fn height_field(&mut self, frame: &mut Frame<'_>, user: &str) -> Result<HeightField> {
        self.height_field_within(frame, user, GridLimits::USUAL)
    }

    /// [`height_field`](Self::height_field) with other limits.
    pub(crate) fn height_field_within(
        &mut self,
        frame: &mut Frame<'_>,
        user: &str,
        limits: GridLimits,
    ) -> Result<HeightField> {
        self.pyramid.height_field(frame, user, limits, self.notes)
    }

    /// The light on the terrain, for a technique that draws the ground. Ask for it after the height field, which it
    /// then shares if that has the right size.
    pub fn terrain_light(&self) -> TerrainLight {
        let has_page = !self.ground_is_drawn && self.settings.camera.kind.looks_from_outside();
        TerrainLight::new(self.terrain, self.pyramid.fields(), has_page)
    }

    /// The scene's water on `grid`, which lies on the terrain: negative in the water, and 0 at its shore. A technique
    /// shows water there and nowhere else.
    ///
    /// It is `None` if there is none to show. That includes water at `water.level` in a scene with the technique
    /// `water`, which covers the ground and may rise and fall.
    pub fn water(&self, grid: &Raster) -> Option<Raster> {
        self.shows_water().then(|| self.terrain.water_field(grid.size, grid.placement)).flatten()
    }

    /// [`water`](Self::water) on the samples of `field`.
    pub(crate) fn water_on(&self, field: &HeightField) -> Option<Raster> {
        self.water(field.whole().grid()).map(|water| field.region_of(water))
    }

    /// Whether the ground is to show the scene's water.
    pub(crate) fn shows_water(&self) -> bool {
        !(self.settings.draws_water() && self.settings.water.level.is_some())
    }

    /// Reads a picture, and lists it among the sources.
    ///
    /// # Errors
    /// If the file is missing, damaged or no picture.
    pub fn picture(&mut self, file: &DataFile) -> Result<Picture> {
        let (overlay, source) = self.library.picture(file, &Need::Picture.into())?;
        self.sources.push(source);
        Ok(overlay.picture)
    }

    /// Reads a picture or a mask as a map of the terrain, lined up by its coordinates if it has any.
    pub(crate) fn map(&mut self, file: &DataFile, need: Need, reach: PictureExtent) -> Result<Picture> {
        let (overlay, source) = self.library.picture(file, &self.terrain.overlay_request(need))?;
        let (picture, notes) = self.terrain.drape(overlay, &source, reach)?;
        self.sources.push(source);
        self.notes.extend(notes);
        Ok(picture)
    }

    /// Reads a grid, a mesh or polygons, and lists the file among the sources.
    ///
    /// # Errors
    /// If the file is missing or damaged, or needs GDAL and that is not installed.
    pub fn data(&mut self, file: &DataFile) -> Result<Data> {
        self.data_for(file, Need::Terrain)
    }

    /// [`data`](Self::data) for another purpose than terrain, which chooses among the files of an archive.
    pub(crate) fn data_for(&mut self, file: &DataFile, need: Need) -> Result<Data> {
        let request = if need == Need::Ids { self.terrain.overlay_request(need) } else { need.into() };
        let (loaded, source) = self.library.load(file, &request)?;
        self.sources.push(source);
        loaded.into_data().with_context(|| format!("cannot use {file}"))
    }

    /// Reads a raster of ids, and takes from it the id under each cell of `ground`, which covers the terrain.
    ///
    /// # Errors
    /// As for [`data`](Self::data), or if it is no raster or misses the terrain.
    pub fn ids(&mut self, file: &DataFile, ground: &Raster) -> Result<Raster> {
        let Data::Raster(ids) = self.data_for(file, Need::Ids)? else { bail!("{file} is no raster of ids") };
        let ids = ids
            .ids_onto(ground, self.terrain.site)
            .with_context(|| format!("cannot lay {file} on the terrain"))?;
        self.notes.extend(ids.notes.iter().map(|note| format!("{file}: {note}")));
        Ok(ids)
    }

    /// Reads any file, and lists it among the sources.
    ///
    /// # Errors
    /// If the file is missing or cannot be read.
    pub fn bytes(&mut self, file: &DataFile) -> Result<Vec<u8>> {
        let (bytes, source) = self.library.read(file)?;
        self.sources.push(source);
        Ok(bytes)
    }
}
