//! Reads or generates a terrain.

use anyhow::{Context, Result, bail, ensure};
use glam::{DVec2, UVec2, Vec3Swizzles};

use super::{Generator, Surface, Terrain, TerrainParams};
use crate::geo::generate::models;
use crate::geo::{
    self, Content, Data, Features, Loaded, Need, Overlay, Picture, Placement, Raster, Region, Request, Site,
    Unit, generate,
};
use crate::scene::land_cover::LandCover;
use crate::scene::{DataFile, Library, Source, WaterParams};

impl Terrain {
    pub(in crate::scene) fn load(
        params: &TerrainParams,
        water: &WaterParams,
        library: &Library,
        max_side: u32,
    ) -> Result<Self> {
        puffin::profile_function!();
        let mut found = LoadedFiles::default();
        let (mut land_use, mut own_picture) = (None, None);
        let samples = params.resolution.unwrap_or(256);
        let surface = match (
            params.sequence.as_deref().or(params.file.as_ref().map(std::slice::from_ref)),
            params.generator,
        ) {
            _ if let Some(tiles) = &params.tiles => found.read_tiles(tiles, params, library, max_side)?,
            (Some(files), _) => found.read(files, params, library, max_side)?,
            (None, Some(Generator::Noise)) => {
                ensure!(samples <= 2048, "the noise generator goes up to a `terrain.resolution` of 2048");
                Surface::Grids(generate::noise(params.seed, samples))
            }
            (None, Some(Generator::Canyon)) => {
                let samples = params.resolution.unwrap_or(513);
                ensure!(samples <= 4097, "the canyon generator goes up to a `terrain.resolution` of 4097");
                let (ground, uses, picture) =
                    generate::canyon(params.seed, samples, samples.min(params.detail.unwrap_or(200)));
                (land_use, own_picture) = (Some(uses), Some(picture));
                Surface::Grids(vec![ground])
            }
            (None, Some(Generator::Island)) => {
                ensure!(samples <= 4097, "the island generator goes up to a `terrain.resolution` of 4097");
                let (ground, uses) =
                    generate::island(params.seed, samples, samples.min(params.detail.unwrap_or(2048)));
                land_use = Some(uses);
                Surface::Grids(vec![ground])
            }
            (None, Some(Generator::City)) => Surface::Mesh(models::city(params.seed)),
            (None, Some(Generator::Dam)) => Surface::Mesh(models::dam(params.seed)),
            (None, Some(Generator::Profile)) => Surface::Mesh(models::profile(params.seed)),
            (None, generator @ (None | Some(Generator::Mountains | Generator::Lake))) => {
                let erode =
                    if generator == Some(Generator::Lake) { generate::lake } else { generate::mountains };
                let eroded = erode(params.seed, samples.min(params.detail.unwrap_or(2048)));
                Surface::Grids(vec![eroded.resampled(samples)])
            }
        };
        let LoadedFiles { mut sources, features, site, original } = found;
        let is_generated = sources.is_empty();
        let name = sources.first().map_or("the generated terrain", |source| &source.file).to_owned();
        let mut terrain = Self::new(surface, params).with_context(|| format!("cannot draw {name}"))?;

        terrain.site = site;
        let material = match &mut terrain.surface {
            Surface::Mesh(mesh) => {
                own_picture = mesh.picture.take();
                mesh.texture.as_ref().map(|path| DataFile(path.to_string_lossy().into_owned()))
            }
            Surface::Grids(_) => None,
        };
        let request = terrain.overlay_request(Need::Picture);
        match params.picture.as_ref().or(material.as_ref()).map(|file| library.picture(file, &request)) {
            Some(Ok((overlay, source))) => {
                let (picture, notes) = terrain.drape(overlay, &source, PictureExtent::Samples)?;
                terrain.picture = Some(picture);
                terrain.notes.extend(notes);
                sources.push(source);
            }
            Some(Err(error)) if params.picture.is_none() => {
                terrain.notes.push(format!("the material's picture is left out: {error:#}"))
            }
            Some(Err(error)) => return Err(error),
            None => terrain.picture = own_picture,
        }
        if features.is_some() {
            terrain.notes.retain(|note| !note.starts_with(super::FLAT));
        }
        (terrain.sources, terrain.features, terrain.land_use) = (sources, features, land_use);
        terrain.land_cover = LandCover::new(params.snow_line, params.tree_line, is_generated);
        terrain.load_water(water, library, params.generator.filter(|_| is_generated), original.as_ref())?;
        if params.fill_voids {
            terrain.edit_grids(|grids| grids.iter_mut().for_each(|grid| _ = grid.fill_voids()));
            terrain.forget_voids();
        }
        Ok(terrain)
    }

    /// The request for a raster that is to lie on the terrain.
    pub(crate) fn overlay_request(&self, need: Need) -> Request {
        let region = match &self.surface {
            Surface::Grids(grids) if self.site.is_located => {
                Some(Region::Under(grids[0].placement.refined(grids[0].size, UVec2::ONE)))
            }
            _ => None,
        };
        // The overviews of ids may be averages.
        Request { region, side: (need != Need::Ids).then_some(Overlay::MAX_SIDE), ..need.into() }
    }

    /// Drapes a picture from `source`: returns it aligned with the terrain, and notes on what was assumed for that.
    pub(crate) fn drape(
        &self,
        mut overlay: Overlay,
        source: &Source,
        reach: PictureExtent,
    ) -> Result<(Picture, Vec<String>)> {
        match &self.surface {
            Surface::Grids(grids) => {
                let (Raster { size, placement, .. }, margin) =
                    (&grids[0], if reach == PictureExtent::Cells { 0.5 } else { 0.0 });
                let ground =
                    placement.spanning(DVec2::splat(-margin), (size - 1).max(UVec2::ONE).as_dvec2() + margin);
                overlay = overlay
                    .onto(ground, self.site)
                    .with_context(|| format!("cannot lay {} on the terrain", source.file))?;
            }
            Surface::Mesh(mesh) if mesh.uvs.is_empty() && mesh.crs.unit != Unit::None && overlay.placement.is_some() => {
                overlay = overlay
                    .onto(mesh.footprint(), Site { is_located: true, ..Site::default() })
                    .with_context(|| format!("cannot lay {} on the model", source.file))?;
            }
            Surface::Mesh(_) => overlay.notes.extend(
                overlay
                    .placement
                    .map(|_| "its position is not used, since the model has texture coordinates or no coordinate system".to_owned()),
            ),
        }
        Ok((overlay.picture, overlay.notes.iter().map(|note| format!("{}: {note}", source.file)).collect()))
    }
}

/// The extent of a picture over a grid: to its outer samples, or to its cells' outer edges.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PictureExtent {
    Samples,
    Cells,
}

/// What the terrain's files hold besides the surface.
#[derive(Default)]
struct LoadedFiles {
    sources: Vec<Source>,
    features: Option<Features>,
    site: Site,
    /// The first grid as it was read, if it has been enlarged. That blurs what its heights say about water.
    original: Option<Raster>,
}

impl LoadedFiles {
    fn read(
        &mut self,
        files: &[DataFile],
        params: &TerrainParams,
        library: &Library,
        max_side: u32,
    ) -> Result<Surface> {
        let (mut grids, mut first) = (Vec::new(), None);
        for file in files {
            let (loaded, source) = library.load(file, &params.request(max_side))?;
            let name = source.file.clone();
            self.sources.push(source);
            match loaded.content {
                Content::Data(Data::Mesh(_) | Data::Features(_)) if files.len() > 1 => {
                    bail!("{name} is no grid, so it cannot be in a sequence")
                }
                Content::Data(Data::Features(found)) => {
                    let (map, found) =
                        flat_map(found, params).with_context(|| format!("cannot draw {name}"))?;
                    grids.push(map);
                    (self.features, self.site.is_located) = (Some(found), true);
                }
                Content::Data(Data::Mesh(_)) if params.resolution.is_some() || params.bounds.is_some() => {
                    bail!("{name} is a mesh, which `terrain.resolution` and `terrain.bounds` do not apply to")
                }
                Content::Data(Data::Mesh(mut mesh)) => {
                    if params.y_up {
                        mesh.positions
                            .iter_mut()
                            .for_each(|position| *position = position.xzy().with_y(-position.z));
                        mesh.normals.iter_mut().for_each(|normal| *normal = normal.xzy().with_y(-normal.z));
                    }
                    return Ok(Surface::Mesh(mesh));
                }
                _ => {
                    let (grid, whole) = self.prepare(loaded, params, &name)?;
                    let is_alike = *first.get_or_insert(whole) == whole;
                    ensure!(is_alike, "{name} differs in size or position from {}", self.sources[0].file);
                    grids.push(self.adjust(grid, params, max_side));
                }
            }
        }
        Ok(Surface::Grids(grids))
    }

    fn read_tiles(
        &mut self,
        tiles: &[DataFile],
        params: &TerrainParams,
        library: &Library,
        max_side: u32,
    ) -> Result<Surface> {
        let inputs = tiles.iter().map(|tile| library.open(tile)).collect::<Result<Vec<_>>>()?;
        let (grid, _) =
            self.prepare(geo::read_tiles(&inputs, &params.request(max_side))?, params, "the tiles")?;
        self.sources = inputs.iter().map(Source::of).collect::<Result<_>>()?;
        Ok(Surface::Grids(vec![self.adjust(grid, params, max_side)]))
    }

    /// The part of a grid within `terrain.bounds`, with its voids, and the size and position of the whole.
    fn prepare(
        &mut self,
        loaded: Loaded,
        params: &TerrainParams,
        name: &str,
    ) -> Result<(Raster, (UVec2, Placement))> {
        let outside = || {
            format!(
                "`terrain.bounds` holds no cell of {name}; it takes the data's own coordinates, which `hachure inspect` shows"
            )
        };
        let Content::Data(Data::Raster(mut grid)) = loaded.content else { bail!(outside()) };
        // The reader has matched it with stored values. It may also be given as a height.
        if let Some(nodata) = params.nodata {
            grid.values
                .iter_mut()
                .filter(|value| **value == nodata as f32)
                .for_each(|value| *value = f32::NAN);
        }
        grid.apply_heuristics();
        let (size, whole) = loaded.whole.unwrap_or((grid.size, grid.placement));
        if let (Some(bounds), None) = (params.bounds, loaded.whole) {
            grid = grid.cropped(bounds).with_context(outside)?;
        }
        let fraction =
            |cell: DVec2| (whole.sample(grid.placement.position(cell - 0.5)) + 0.5).round() / size.as_dvec2();
        let part = [DVec2::ZERO, grid.size.as_dvec2()].map(fraction);
        self.site = Site { is_located: whole.scaled && params.cell_size.is_none(), part };
        Ok((grid, (size, whole)))
    }

    fn adjust(&mut self, mut grid: Raster, params: &TerrainParams, max_side: u32) -> Raster {
        if params.height_scale != 1.0 {
            grid.values
                .iter_mut()
                .for_each(|value| *value = (f64::from(*value) * params.height_scale) as f32);
        }
        if params.cell_size.is_some() {
            grid.placement = Placement::local(grid.size.y, params.cell_size);
        }
        match params.resolution {
            Some(samples) => {
                let resampled = grid.resampled(samples);
                if samples > grid.size.max_element() {
                    self.original.get_or_insert(grid);
                }
                resampled
            }
            None if grid.size.max_element() > max_side => {
                let (from, mut reduced) = (grid.size, grid.resampled(max_side));
                reduced.notes.push(format!(
                    "its {} x {} cells are reduced to {} x {}; `terrain.resolution` sets this",
                    from.x, from.y, reduced.size.x, reduced.size.y
                ));
                reduced
            }
            None => grid,
        }
    }
}

/// A flat grid with square cells under `features`, with a margin unless `terrain.bounds` is given. The features come
/// back in the grid's longitudes.
fn flat_map(mut features: Features, params: &TerrainParams) -> Result<(Raster, Features)> {
    let is_degrees = features.unit == Unit::Degree;
    let is_joined = params.bounds.is_none() && !params.globe && features.join_at_date_line();
    let (world, (low, high)) = (DVec2::new(180.0, 90.0), features.bounds());
    let margin = DVec2::splat(0.04 * (high - low).max_element());
    let (low, high) = match params.bounds {
        Some([west, south, east, north]) => (
            DVec2::new(west, south),
            DVec2::new(if is_degrees && east < west { east + 360.0 } else { east }, north),
        ),
        None if params.globe => (-world, world),
        // The edge of the world is no shore.
        None if is_degrees => {
            let world = if is_joined { world.with_x(f64::INFINITY) } else { world };
            ((low - margin).max(low.min(-world)), (high + margin).min(high.max(world)))
        }
        None => (low - margin, high + margin),
    };
    ensure!(low.cmplt(high).all(), "`terrain.bounds` must be west, south, east and north, in that order");
    let mut whole = Raster::from_fn(UVec2::ONE, None, |_, _| 0.0);
    whole.placement = Placement::over(low, high, UVec2::ONE).in_system(features.crs());
    whole.notes = features.notes.clone();
    if is_degrees {
        features.repeat_turns((low, high));
    }
    let sides = whole.cell_sides();
    let size = (512.0 * sides / sides.max_element()).round().as_uvec2().max(UVec2::splat(2));
    Ok((whole.resampled_to(size), features))
}
