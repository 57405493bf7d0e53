//! Reads or generates a terrain.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use glam::{DVec2, UVec2, Vec3Swizzles};

use super::{Generator, Surface, Terrain, TerrainParams};
use crate::geo::generate::models;
use crate::geo::{Data, Features, Placement, Raster, Unit, generate};
use crate::scene::{DataFile, Library, Source};

impl Terrain {
    pub(in crate::scene) fn load(params: &TerrainParams, library: &Library) -> Result<Self> {
        puffin::profile_function!();
        let (mut sources, mut notes, mut features) = (Vec::new(), Vec::new(), None);
        let (mut land_use, mut own_picture) = (None, None);
        let samples = params.resolution.unwrap_or(256);
        let surface = match (
            params.sequence.as_deref().or(params.file.as_ref().map(std::slice::from_ref)),
            params.generator,
        ) {
            (Some(files), _) => read(files, params, library, &mut sources, &mut features)?,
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
            (None, Some(Generator::City)) => Surface::Mesh(models::city(params.seed)),
            (None, Some(Generator::Dam)) => Surface::Mesh(models::dam(params.seed)),
            (None, Some(Generator::Profile)) => Surface::Mesh(models::profile(params.seed)),
            (None, generator) => {
                let erode =
                    if generator == Some(Generator::Lake) { generate::lake } else { generate::mountains };
                let eroded = erode(params.seed, samples.min(params.detail.unwrap_or(2048)));
                Surface::Grids(vec![eroded.resampled(samples)])
            }
        };
        let name = sources.first().map_or("the generated terrain", |source| &source.file).to_owned();
        let mut terrain = Self::new(surface, params).with_context(|| format!("cannot draw {name}"))?;

        let material = match &mut terrain.surface {
            Surface::Mesh(mesh) => {
                own_picture = mesh.picture.take();
                mesh.texture.as_ref().map(|path| DataFile(path.to_string_lossy().into_owned()))
            }
            Surface::Grids(_) => None,
        };
        match params.picture.as_ref().or(material.as_ref()).map(|file| library.picture(file)) {
            Some(Ok((picture, source))) => {
                terrain.picture = Some(picture);
                sources.push(source);
            }
            Some(Err(error)) if params.picture.is_none() => {
                notes.push(format!("the material's picture is left out: {error:#}"))
            }
            Some(Err(error)) => return Err(error),
            None => terrain.picture = own_picture,
        }
        if features.is_some() {
            terrain.notes.retain(|note| !note.starts_with(super::FLAT));
        }
        (terrain.sources, terrain.features, terrain.land_use) = (sources, features, land_use);
        terrain.notes.extend(notes);
        Ok(terrain)
    }
}

fn read(
    files: &[DataFile],
    params: &TerrainParams,
    library: &Library,
    sources: &mut Vec<Source>,
    features: &mut Option<Features>,
) -> Result<Surface> {
    let mut grids: Vec<Raster> = Vec::new();
    let mut first = None;
    for file in files {
        let (bytes, source) = library.read(file)?;
        let name = source.file.clone();
        sources.push(source);
        match Data::decode(&bytes, Path::new(&name), params.encoding)? {
            Data::Mesh(_) | Data::Features(_) if files.len() > 1 => {
                bail!("{name} is no grid, so it cannot be in a sequence")
            }
            Data::Features(found) => grids.push(flat_map(features.insert(found), params)?),
            Data::Mesh(_) if params.resolution.is_some() || params.bounds.is_some() => {
                bail!("{name} is a mesh, which `terrain.resolution` and `terrain.bounds` do not apply to")
            }
            Data::Mesh(mut mesh) => {
                if params.y_up {
                    mesh.positions
                        .iter_mut()
                        .for_each(|position| *position = position.xzy().with_y(-position.z));
                    mesh.normals.iter_mut().for_each(|normal| *normal = normal.xzy().with_y(-normal.z));
                }
                return Ok(Surface::Mesh(mesh));
            }
            Data::Raster(grid) => {
                let ground = (grid.size, grid.placement);
                ensure!(
                    *first.get_or_insert(ground) == ground,
                    "{name} differs in size or position from {}",
                    sources[0].file
                );
                let part = params.bounds.map(|[west, south, east, north]| {
                    grid.cropped(DVec2::new(west, south), DVec2::new(east, north))
                });
                grids.push(adjust(
                    part.unwrap_or(Some(grid))
                        .with_context(|| format!("`terrain.bounds` holds no cell of {name}"))?,
                    params,
                ));
            }
        }
    }
    Ok(Surface::Grids(grids))
}

fn adjust(mut grid: Raster, params: &TerrainParams) -> Raster {
    let nodata = params.nodata.map_or(f32::NAN, |nodata| nodata as f32);
    for value in &mut grid.values {
        *value = if *value == nodata { f32::NAN } else { (f64::from(*value) * params.height_scale) as f32 };
    }
    if params.cell_size.is_some() {
        grid.placement = Placement::local(grid.size.y, params.cell_size);
    }
    match params.resolution {
        Some(samples) => grid.resampled(samples),
        None => grid,
    }
}

/// A level grid with square cells under `features`, with a margin unless `terrain.bounds` is given.
fn flat_map(features: &Features, params: &TerrainParams) -> Result<Raster> {
    let (world, (low, high)) = (DVec2::new(180.0, 90.0), features.bounds());
    let margin = DVec2::splat(0.04 * (high - low).max_element());
    let (low, high) = match params.bounds {
        Some([west, south, east, north]) => (DVec2::new(west, south), DVec2::new(east, north)),
        None if params.globe => (-world, world),
        // The edge of the world is no shore.
        None if features.unit == Unit::Degree => {
            ((low - margin).max(low.min(-world)), (high + margin).min(high.max(world)))
        }
        None => (low - margin, high + margin),
    };
    ensure!(low.cmplt(high).all(), "`terrain.bounds` must be west, south, east and north, in that order");
    let mut whole = Raster::from_fn(UVec2::ONE, None, |_, _| 0.0);
    whole.placement =
        Placement { unit: features.unit, epsg: features.epsg, ..Placement::over(low, high, UVec2::ONE) };
    whole.notes = features.notes.clone();
    let sides = whole.cell_sides();
    Ok(whole.resampled_to((512.0 * sides / sides.max_element()).round().as_uvec2().max(UVec2::splat(2))))
}
