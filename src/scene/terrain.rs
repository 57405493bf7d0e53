//! The ground of a scene, loaded and placed in the world.
//!
//! The world has x east, y north and z up. The terrain is centred on the origin with its longer side 1 long
//! and its lowest point at z = 0.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use glam::{DVec2, UVec2, Vec2, Vec3, Vec3Swizzles};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{DataFile, Library, Source};
use crate::geo::{Data, Encoding, Mesh, Picture, Placement, Raster, generate};

/// Terrain made from a seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Generator {
    /// Ridges and valleys cut by rivers.
    Mountains,
    /// A loop of 24 grids of noise, in which peaks rise and collapse.
    Noise,
}

/// Where the ground comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct TerrainParams {
    /// A GeoTIFF, a PNG of heights or an OBJ mesh.
    #[schemars(extend("group" = "terrain source"))]
    pub file: Option<DataFile>,
    /// Grids of the same ground that follow each other in a loop, blended over time.
    #[schemars(extend("group" = "terrain source"))]
    pub sequence: Option<Vec<DataFile>>,
    /// Makes the terrain from a seed. Mountains are made when nothing else is given.
    #[schemars(extend("group" = "terrain source"))]
    pub generator: Option<Generator>,
    /// The generator's seed.
    pub seed: u32,
    /// The time from one grid of a sequence to the next.
    #[schemars(range(min = 0.001, max = 1e6))]
    pub seconds_per_grid: f64,
    /// Resamples a grid so that its longer side has this many samples. Automatic keeps a file's own, and generates 256.
    #[schemars(range(min = 2, max = 16384))]
    pub resolution: Option<u32>,
    /// How a PNG holds heights.
    pub encoding: Encoding,
    /// A stored value that marks voids, besides any that the file declares.
    #[schemars(range(min = -1e39, max = 1e39))]
    pub nodata: Option<f64>,
    /// The side of a cell in the unit of the heights, in place of the file's own size and position.
    #[schemars(range(min = 1e-9, max = 1e9))]
    pub cell_size: Option<f64>,
    /// A factor from a grid's stored values to heights, such as 0.1 for decimetres.
    #[schemars(range(min = 1e-9, max = 1e9))]
    pub height_scale: f64,
    /// Stretches heights in pictures. Automatic is 1, unless the ground would look flat or its proportions are unknown.
    #[schemars(range(min = 1e-9, max = 1e9))]
    pub exaggeration: Option<f64>,
    /// Whether a mesh has y up, as modelling programs write it, and not z.
    pub y_up: bool,
    /// A PNG or JPEG, stretched over a grid or mapped by a mesh's texture coordinates.
    pub picture: Option<DataFile>,
}

impl Default for TerrainParams {
    fn default() -> Self {
        Self {
            file: None,
            sequence: None,
            generator: None,
            seed: 1,
            seconds_per_grid: 1.0,
            resolution: None,
            encoding: Encoding::Grey,
            nodata: None,
            cell_size: None,
            height_scale: 1.0,
            exaggeration: None,
            y_up: false,
            picture: None,
        }
    }
}

/// The shape of the ground.
#[derive(Clone, Debug)]
pub enum Surface {
    /// One grid, or several of the same size and with the same voids that follow each other in time.
    Grids(Vec<Raster>),
    /// Any triangles.
    Mesh(Mesh),
}

/// The ground of a scene.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terrain {
    /// Its shape.
    pub surface: Surface,
    /// The picture on it.
    pub picture: Option<Picture>,
    /// Its lowest and highest height at any time, in the source's unit.
    pub range: (f32, f32),
    /// The size of its box in the world. A grid's box runs through its outer samples.
    pub extent: Vec3,
    /// World units per unit of height, exaggeration included.
    pub z_scale: f32,
    /// The factor by which heights are stretched.
    pub exaggeration: f32,
    /// The files that it was read from.
    pub sources: Vec<Source>,
    /// What was assumed or adjusted, for the user to know.
    pub notes: Vec<String>,
    seconds_per_grid: f64,
    outline: Vec<Vec3>,
}

impl Terrain {
    pub(super) fn load(params: &TerrainParams, library: &Library) -> Result<Self> {
        puffin::profile_function!();
        let (mut sources, mut notes) = (Vec::new(), Vec::new());
        let samples = params.resolution.unwrap_or(256);
        let surface = match (
            params.sequence.as_deref().or(params.file.as_ref().map(std::slice::from_ref)),
            params.generator,
        ) {
            (Some(files), _) => read(files, params, library, &mut sources)?,
            (None, Some(Generator::Noise)) => {
                ensure!(samples <= 2048, "the noise generator goes up to a `terrain.resolution` of 2048");
                Surface::Grids(generate::noise(params.seed, samples))
            }
            (None, _) => {
                let eroded = generate::mountains(params.seed, samples.min(2048));
                Surface::Grids(vec![eroded.resampled(samples)])
            }
        };
        let name = sources.first().map_or("the generated terrain", |source| &source.file).to_owned();
        let mut terrain = Self::new(surface, params).with_context(|| format!("cannot draw {name}"))?;

        let material = match &terrain.surface {
            Surface::Mesh(mesh) => {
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
            None => {}
        }
        terrain.sources = sources;
        terrain.notes.extend(notes);
        Ok(terrain)
    }

    /// Places `surface` in the world. Of `params`, only the exaggeration and the pace of a sequence apply.
    pub fn new(mut surface: Surface, params: &TerrainParams) -> Result<Self> {
        let (mut notes, range, ground, scaled) = match &mut surface {
            Surface::Grids(grids) => {
                let mut notes = grids.first().context("the sequence is empty")?.notes.clone();
                notes.extend(share_voids(grids)?);
                let first = &grids[0];
                ensure!(
                    first.size.min_element() >= 2,
                    "a surface needs at least 2 x 2 cells, not {} x {}",
                    first.size.x,
                    first.size.y
                );
                let ranges =
                    grids.iter().filter_map(Raster::summary).map(|summary| (summary.min, summary.max));
                let range =
                    ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).context("every cell is void")?;
                (notes, range, first.cell_sides() * (first.size - 1).as_dvec2(), first.placement.scaled)
            }
            Surface::Mesh(mesh) => {
                let (low, high) = mesh.bounds();
                (mesh.notes.clone(), (low.z as f32, high.z as f32), (high - low).xy(), true)
            }
        };
        let (side, relief) = (ground.max_element(), f64::from(range.1) - f64::from(range.0));
        ensure!(side.is_normal(), "it covers no ground");
        if range.0 < -1e30 || range.1 > 1e30 {
            bail!(
                "its heights run from {:e} to {:e}; if one of these marks voids, set `terrain.nodata` to it",
                range.0,
                range.1
            );
        }
        if relief == 0.0 {
            notes.push(format!("the ground is flat, at {}", range.0));
        }
        let is_grid = matches!(surface, Surface::Grids(_));
        let exaggeration = params.exaggeration.unwrap_or_else(|| {
            let (factor, note) = if is_grid && relief > 0.0 {
                automatic_exaggeration(relief / side, scaled)
            } else {
                (1.0, None)
            };
            notes.extend(note);
            factor
        });
        let z_scale = exaggeration / side;
        let mut terrain = Self {
            surface,
            picture: None,
            range,
            extent: (ground / side).extend(relief * z_scale).as_vec3(),
            z_scale: z_scale as f32,
            exaggeration: exaggeration as f32,
            sources: Vec::new(),
            notes,
            seconds_per_grid: params.seconds_per_grid,
            outline: Vec::new(),
        };
        terrain.outline = terrain.sample_outline();
        Ok(terrain)
    }

    /// The world position of a point given in shares of the box.
    pub fn point(&self, shares: Vec3) -> Vec3 {
        // Flat ground still needs room above it for a camera.
        (shares - Vec3::new(0.5, 0.5, 0.0))
            * self.extent.with_z(if self.extent.z > 0.0 { self.extent.z } else { 0.1 })
    }

    /// The seconds after which a sequence repeats; 0 for still ground.
    pub fn duration(&self) -> f64 {
        match &self.surface {
            Surface::Grids(grids) if grids.len() > 1 => grids.len() as f64 * self.seconds_per_grid,
            _ => 0.0,
        }
    }

    /// The grids before and after `time`, and how far it is from the one to the other.
    pub fn grids_at(&self, time: f64) -> ([usize; 2], f32) {
        match &self.surface {
            Surface::Grids(grids) if grids.len() > 1 => {
                let position = (time / self.seconds_per_grid).max(0.0);
                ([0, 1].map(|next| (position as usize + next) % grids.len()), position.fract() as f32)
            }
            _ => ([0, 0], 0.0),
        }
    }

    /// World points whose convex hull is close to the terrain's, for framing.
    pub(super) fn outline(&self) -> &[Vec3] {
        &self.outline
    }

    /// The highest point of each of up to 24 x 24 patches, and the corners of the ground below it.
    fn sample_outline(&self) -> Vec<Vec3> {
        const PATCHES: usize = 24;
        let mut patches = vec![(Vec3::NEG_INFINITY, Vec2::INFINITY, Vec2::NEG_INFINITY); PATCHES * PATCHES];
        let mut add = |shares: Vec2, height: f32| {
            let patch = (shares * PATCHES as f32).as_uvec2().min(UVec2::splat(PATCHES as u32 - 1));
            let (top, low, high) = &mut patches[patch.y as usize * PATCHES + patch.x as usize];
            if height > top.z {
                *top = shares.extend(height);
            }
            (*low, *high) = (low.min(shares), high.max(shares));
        };
        match &self.surface {
            Surface::Grids(grids) => {
                for grid in grids {
                    let last = (grid.size - 1).as_vec2();
                    for (row, heights) in grid.values.chunks(grid.size.x as usize).enumerate() {
                        for (column, &height) in
                            heights.iter().enumerate().filter(|(_, height)| !height.is_nan())
                        {
                            add(Vec2::new(column as f32, last.y - row as f32) / last, height);
                        }
                    }
                }
            }
            Surface::Mesh(mesh) => {
                let (low, high) = mesh.bounds();
                let size = (high - low).xy().max(DVec2::splat(f64::MIN_POSITIVE));
                mesh.positions
                    .iter()
                    .for_each(|&position| add(((position - low).xy() / size).as_vec2(), position.z as f32));
            }
        }
        let world = |shares: Vec2, height: f32| {
            ((shares - 0.5) * self.extent.xy()).extend((height - self.range.0) * self.z_scale)
        };
        let corners = |&(top, low, high): &(Vec3, Vec2, Vec2)| {
            [low, high, Vec2::new(low.x, high.y), Vec2::new(high.x, low.y)]
                .map(|corner| world(corner, self.range.0))
                .into_iter()
                .chain([world(top.xy(), top.z)])
        };
        patches.iter().filter(|patch| patch.0.is_finite()).flat_map(corners).collect()
    }
}

/// The factor for ground whose relief is `steepness` times its longer side, and a note if it is not 1.
fn automatic_exaggeration(steepness: f64, scaled: bool) -> (f64, Option<String>) {
    if !scaled {
        let note = "the file has no cell size, so its proportions are a guess; set `terrain.cell_size` for true ones";
        return (0.13 / steepness, Some(note.to_owned()));
    }
    let factor = match steepness {
        ..0.05 => (0.08 / steepness).round(),
        2.0.. => 0.13 / steepness,
        _ => return (1.0, None),
    };
    let shown = if factor > 1.0 { factor.to_string() } else { format!("{factor:.1e}") };
    (
        factor,
        Some(format!("heights are drawn {shown} times their true size; `terrain.exaggeration` sets this")),
    )
}

/// Makes a cell that is void in one grid void in all.
fn share_voids(grids: &mut [Raster]) -> Result<Option<String>> {
    ensure!(grids.iter().all(|grid| grid.size == grids[0].size), "the grids of a sequence differ in size");
    let mut changed = 0;
    for cell in (0..grids[0].values.len()).take(if grids.len() > 1 { usize::MAX } else { 0 }) {
        let voids = grids.iter().filter(|grid| grid.values[cell].is_nan()).count();
        if voids > 0 && voids < grids.len() {
            grids.iter_mut().for_each(|grid| grid.values[cell] = f32::NAN);
            changed += 1;
        }
    }
    Ok((changed > 0).then(|| {
        format!("{changed} cells are void in only some grids of the sequence and are left out of all")
    }))
}

fn read(
    files: &[DataFile],
    params: &TerrainParams,
    library: &Library,
    sources: &mut Vec<Source>,
) -> Result<Surface> {
    let mut grids: Vec<Raster> = Vec::new();
    let mut first = None;
    for file in files {
        let (bytes, source) = library.read(file)?;
        let name = source.file.clone();
        sources.push(source);
        match Data::decode(&bytes, Path::new(&name), params.encoding)? {
            Data::Mesh(_) if files.len() > 1 => bail!("{name} is a mesh, but a sequence takes only grids"),
            Data::Mesh(_) if params.resolution.is_some() => {
                bail!("{name} is a mesh, which `terrain.resolution` cannot resample")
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
                grids.push(adjust(grid, params));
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
