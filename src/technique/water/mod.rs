//! Cartographic water: Semmo, Kyprianidis, Trapp and Döllner, "Real-Time Rendering of Water Surfaces with
//! Cartography-Oriented Design", 2013.
//!
//! <https://doi.org/10.1145/2487276.2487277>
//!
//! As in the paper's Figure 2, the water becomes a mask on an analysis grid (the chart), distance transforms turn the
//! mask into maps, and the water is shaded from those. Shaders are in `glsl/water/` unless a folder is given.
//!
//! `docs/water.md` maps the sections of the paper to these files.

mod aligned;
mod analysis;
mod chart;
mod conditions;
mod draw;
mod flood;
mod ground;
mod labels;
mod land;
mod lines;
pub(crate) mod oracles;
mod params;
mod source;
mod strokes;
mod style;
mod symbols;
mod tiles;

use std::sync::Arc;

use anyhow::{Result, bail};
use glam::{Vec2, Vec3};

use self::aligned::AlignedMaps;
use self::analysis::{Analysis, WaterState};
use self::chart::{Chart, ChartUniforms};
use self::ground::{LandMesh, Sides};
use self::labels::{LabelScale, Labels};
use self::land::{Land, LandBuffers, WaterSurface};
use self::params::{Params, Style};
use self::source::{Source, SurfaceKind};
use self::style::{StyleTextures, StyleUniforms};
use self::tiles::WaterTiles;
use super::{Canvas, Margin, Moment, Product, Setup, Sketch, Technique};
use crate::geo::{Data, Quantity, Raster};
use crate::gpu::{Buffer, Frame, Image, Queue};
use crate::kit::height_field::{HeightField, Level};
use crate::kit::texture::{self, Sampling};
use crate::kit::{Cached, distance};
use crate::scene::Settings;
use crate::scene::{Surface, Terrain};

pub(crate) struct Water {
    terrain: Arc<Terrain>,
    chart: Chart,
    source: Source,
    has_voids: bool,
    /// The terrain's heights on the chart, if the water is draped on them.
    draped_heights: Option<Raster>,
    land: Option<LandBuffers>,
    ground: Option<LandMesh>,
    picture: Option<Image>,
    surface: WaterSurface,
    /// `None` unless the surface is a plane that is drawn by tiles.
    tiles: Option<WaterTiles>,
    /// The triangles of `water.structures`, in world space.
    structures: Vec<[Vec3; 3]>,
    speed: Option<Raster>,
    style_textures: StyleTextures,

    analysis: Analysis,
    /// Made when something first needs T.
    aligned: Option<AlignedMaps>,
    conditions: Option<Image>,
    labels: Option<Labels>,
    /// The circles that cover the labels, which symbols avoid. See `glsl/water/bombing.glsl`.
    label_circles: Buffer<Vec3>,
    state: WaterState,
    /// Changes whenever the analysis's maps do.
    analysis_version: u64,
    aligned_cache: Cached<u64>,
    anchor_cache: Cached<u64>,
    conditions_cache: Cached<ConditionInputs>,
    labels_cache: Cached<LabelInputs>,

    uniform: ChartUniforms,
    style: StyleUniforms,
    time: f64,
}

#[derive(PartialEq)]
struct ConditionInputs {
    sun: Vec3,
    /// The world's z of the water.
    surface: f32,
}

#[derive(PartialEq)]
struct LabelInputs {
    maps_version: u64,
    scale: LabelScale,
}

impl Technique for Water {
    const NAME: &'static str = "water";
    const ABOUT: &'static str =
        "Water as cartographers draw it: waterlines, stipples, hatches, names and symbols";
    const PRODUCTS: &'static [&'static str] = &["mask", "distance", "aligned", "lines"];
    const DRAWS_GROUND: bool = false;
    const DRAWS_GLOBES: bool = true;

    type Params = Params;

    fn margin(params: &Params, _: &Settings, terrain: &Terrain) -> Option<Margin> {
        // Waterlines end at a distance from the shore. All other marks are laid out on all of the water.
        let is_at_shore = |style: &Style| match style {
            Style::Waterlining | Style::Vignette => true,
            Style::Stippling | Style::ContourHatching | Style::CrossHatching => false,
        };
        let is_local = params.style.iter().all(is_at_shore)
            && !params.view.is_debug_view()
            && (params.symbols, params.flow) == (params::Symbols::None, None)
            && params.labels.names.is_empty()
            && params.speed_map.is_none()
            && !matches!(terrain.water.extent, crate::scene::water::Extent::Polygons(_));
        let last_line = params.spacing * (params.lines + 0.5).powf(params.exponent.recip());
        is_local.then_some(Margin { pixels: params.reach.max(last_line), ..Margin::default() })
    }

    fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        let terrain = setup.terrain.clone();
        let chart = Chart::new(setup, params.resolution, frame.gpu().info().limits.image_side)?;
        let source = Source::new(setup, &chart);
        let structures = match params.structures.as_ref().map(|file| (file, setup.data(file))) {
            Some((file, Ok(Data::Mesh(mesh)))) if !chart.globe => {
                Some(source::onto_chart(mesh, &chart, file)?)
            }
            Some((file, read)) => read.and_then(|_| {
                bail!("{file} cannot be `water.structures`, which takes an OBJ mesh on a flat terrain")
            })?,
            None => None,
        };
        let speed = params.speed_map.as_ref().map(|file| source::grey(setup, &chart, file)).transpose()?;
        let draped_heights = (source.surface_kind == SurfaceKind::Draped && !chart.globe)
            .then(|| terrain.water.levelled(&source::heights_on_chart(&terrain, &chart)));

        let (mut land, mut sides) = (Land::default(), None);
        let draws_land = params.land && !setup.ground_is_drawn && !chart.globe;
        let is_first = setup.settings.techniques.first().is_some_and(|name| name == Self::NAME);
        let has_depth = terrain.water.level().is_some();
        match &terrain.surface {
            _ if source.surface_kind == SurfaceKind::Map && draws_land => land.add_map(&terrain, &chart),
            Surface::Grids(grids) if draws_land && grids[0].size.min_element() > 1 => {
                sides = Some(if has_depth { Sides::Flooded } else { Sides::Dry })
            }
            Surface::Grids(grids)
                if setup.ground_is_drawn && has_depth && !chart.globe && grids.len() == 1 =>
            {
                sides = Some(Sides::Section)
            }
            Surface::Mesh(mesh) if draws_land => land.add_mesh(mesh, &terrain, &chart),
            _ => {}
        }
        structures.iter().for_each(|mesh| land.add_mesh(mesh, &terrain, &chart));

        frame.stage("water.upload", Queue::Compute, |frame| {
            let field = match (&terrain.surface, &draped_heights) {
                (Surface::Grids(_), _) if sides.is_some() || draped_heights.is_some() => {
                    Some(setup.height_field(frame, Self::NAME)?)
                }
                (Surface::Mesh(_), Some(top)) => {
                    Some(HeightField::upload(frame, Level::stand_in(&terrain, top.clone(), chart.cell))?)
                }
                _ => None,
            };
            let mut tiles = None;
            let surface = match field.as_ref().filter(|_| draped_heights.is_some()) {
                Some(field) => {
                    let field = match has_depth {
                        true => field.with_heights(frame, terrain.water.levelled(field.grid()))?,
                        false => field.clone(),
                    };
                    let wet = land::draped_surface(field.grid(), &source.bases[0]);
                    WaterSurface::Draped(field, frame.buffer_from("the water's surface", &wet)?)
                }
                None => {
                    let corners = land::level_surface(&terrain, &chart, source.surface_kind, field.as_ref());
                    if params.tiles && !chart.globe && !params.view.is_debug_view() {
                        tiles = Some(WaterTiles::new(
                            frame.gpu(),
                            chart.size,
                            corners[0].position.truncate().abs(),
                        )?);
                    }
                    WaterSurface::Plane(frame.buffer_from("the water's surface", &corners)?)
                }
            };
            let sea = match &surface {
                WaterSurface::Draped(field, _) if has_depth => Some(field.clone()),
                _ => None,
            };
            Ok(Self {
                draped_heights,
                surface,
                tiles,
                ground: field
                    .zip(sides)
                    .map(|(field, sides)| {
                        LandMesh::new(
                            frame,
                            &field,
                            setup.terrain_light(),
                            sides,
                            sea,
                            params.triangles,
                            is_first,
                        )
                    })
                    .transpose()?,
                land: if land.indices.is_empty() {
                    None
                } else {
                    Some(LandBuffers {
                        vertices: frame.buffer_from("the land", &land.vertices)?,
                        indices: frame.buffer_from("the land", &land.indices)?,
                    })
                },
                picture: terrain
                    .picture
                    .as_ref()
                    .filter(|_| draws_land)
                    .map(|picture| {
                        texture::upload(frame, "the terrain's picture", picture, Sampling::default())
                    })
                    .transpose()?,
                structures: structures
                    .iter()
                    .flat_map(|mesh| mesh.corners())
                    .map(|triangle| triangle.map(|corner| land::to_world(corner, &terrain, &chart)))
                    .collect(),
                speed: speed.map(|speed| chart.resample(&speed)),
                style_textures: StyleTextures::new(frame, setup, params)?,
                analysis: Analysis::new(frame.gpu(), chart.size, params)?,
                aligned: None,
                conditions: None,
                labels: Labels::new(setup, &chart, &source, &params.labels)?,
                label_circles: frame.buffer_from("the labels' bounding circles", &[labels::DUMMY_CIRCLE])?,
                has_voids: source.bases[0].values.iter().any(|base| base.is_nan()),
                state: WaterState::default(),
                analysis_version: 0,
                aligned_cache: Cached::default(),
                anchor_cache: Cached::default(),
                conditions_cache: Cached::default(),
                labels_cache: Cached::default(),
                uniform: ChartUniforms::default(),
                style: StyleUniforms::default(),
                time: 0.0,
                terrain,
                chart,
                source,
            })
        })
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, params: &Params, moment: &Moment) -> Result<()> {
        let (terrain, chart, level) = (&self.terrain, &self.chart, self.source.threshold(moment.water_level));
        let is_level = self.source.surface_kind == SurfaceKind::Level && !chart.globe;
        self.uniform = ChartUniforms {
            size: chart.size.as_vec2(),
            cell: chart.cell,
            whole: chart.whole.0.as_vec2(),
            middle: chart.middle(),
            surface: if is_level {
                ((level - terrain.range.0) * terrain.z_scale).clamp(0.0, 1e3)
            } else {
                0.0
            },
            reference: moment.view.map_pixel / chart.cell.x,
        };
        (self.style, self.time) = (StyleUniforms::new(params, moment.time), moment.time);

        let (grids, fraction) =
            if self.source.bases.len() > 1 { terrain.grids_at(moment.time) } else { ([0, 0], 0.0) };
        let state = WaterState { grids, fraction, level };
        self.analysis_version = self.analysis.update(frame, &self.source, state, params, moment.recompute)?;
        self.state = state;
        // Recomputing runs the whole analysis, as the paper's Table 1 does, whatever the style.
        let has_hatches = params.style.iter().any(|style| style.needs_aligned_distance());
        let is_sampled = (has_hatches || params.view.needs_aligned_distance()) && !moment.exporting;
        if is_sampled || moment.recompute {
            self.update_aligned(frame, params, is_sampled, moment.live)?;
        }
        if moment.exporting {
            return Ok(());
        }
        let fields = &self.analysis.maps.fields;
        self.tiles.iter_mut().try_for_each(|tiles| tiles.measure(frame, fields, self.analysis_version))?;
        self.ground.iter_mut().try_for_each(|ground| ground.update(frame, moment))?;
        self.update_conditions_and_labels(frame, params, moment)
    }

    fn draw(&mut self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        self.draw_all(frame, params, canvas)
    }

    fn product(&mut self, frame: &mut Frame<'_>, params: &Params, name: &str) -> Result<Product> {
        if name == "lines" {
            return self.lines(frame, params).map(Product::Lines);
        }
        let (size, WaterState { grids, fraction, .. }) = (self.chart.size, self.state);
        let values: Vec<f32> = if name == "aligned" {
            let image = &self.update_aligned(frame, params, false, false)?.aligned;
            let texels: Vec<[u32; 2]> =
                frame.stage("water.download", Queue::Compute, |frame| frame.download_image(image))?;
            texels.iter().map(|texel| f32::from_bits(texel[1])).collect()
        } else {
            let sites = frame.stage("water.download", Queue::Compute, |frame| {
                frame.download_image(&self.analysis.maps.nearest)
            })?;
            distance::distances(&sites, size.x)
                .map(|distance| if name == "mask" { f32::from(distance > 0.0) } else { distance })
                .collect()
        };
        let values = values
            .iter()
            .zip(self.source.base_at(grids, fraction).iter())
            .map(|(&value, base)| if base.is_nan() { f32::NAN } else { value })
            .collect();
        let placement =
            if self.chart.globe { crate::geo::Placement::local(size.y, None) } else { self.chart.placement };
        let quantity = if name == "mask" { Quantity::WaterMask } else { Quantity::Other };
        Ok(Product::Raster(Raster { quantity, ..Raster::new(size, values, placement) }))
    }

    fn sketch(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        _: &Moment,
        canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        self.sketch_all(frame, params, canvas, sketch)
    }

    fn ground_style(&self, _: &Params) -> super::GroundStyle {
        let is_level = self.source.surface_kind == SurfaceKind::Level;
        let water_level = self.source.water.level().map(|own| if is_level { self.state.level } else { own });
        super::GroundStyle { water_level, ..Default::default() }
    }

    fn automatic_values(&self, _: &Params) -> Vec<(&'static str, serde_json::Value)> {
        let level = self.source.water.level().map(|level| ("level", level.into()));
        level.into_iter().chain([("resolution", self.chart.size.max_element().into())]).collect()
    }

    fn notes(&self) -> Vec<String> {
        self.analysis
            .error
            .iter()
            .chain(self.labels.iter().flat_map(|labels| &labels.note))
            .cloned()
            .collect()
    }
}

impl Water {
    /// Brings T up to date, and with `with_phases` the strokes' phases too.
    fn update_aligned(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        with_phases: bool,
        live: bool,
    ) -> Result<&AlignedMaps> {
        let maps = match &mut self.aligned {
            Some(maps) => maps,
            none => none.insert(AlignedMaps::new(frame.gpu(), self.chart.size, params.aligned)?),
        };
        let version = self.aligned_cache.update(self.analysis_version, maps.take_unconverged(), || {
            maps.transform(frame, &self.analysis.maps, live)
        })?;
        if with_phases {
            self.anchor_cache.update(version, false, || maps.anchor(frame))?;
        }
        Ok(maps)
    }

    /// Updates the map of shade and speed, and the labels.
    fn update_conditions_and_labels(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        moment: &Moment,
    ) -> Result<()> {
        let (chart, (sun, surface)) = (&self.chart, (moment.view.sun, self.uniform.surface));
        if params.has(Style::Stippling) && (self.speed.is_some() || !self.structures.is_empty()) {
            self.conditions_cache.update(ConditionInputs { sun, surface }, moment.recompute, || {
                let map = frame.cpu_stage("water.shade", || {
                    Ok(conditions::map(chart, &self.structures, sun, surface, self.speed.as_ref()))
                })?;
                let upload = |frame: &mut Frame<'_>| {
                    texture::upload(frame, "shade and speed", &map, Sampling { linear: true, repeat: false })
                };
                self.conditions = Some(frame.stage("water.upload", Queue::Compute, upload)?);
                Ok(())
            })?;
        }
        let Some(labels) = &mut self.labels else { return Ok(()) };
        let WaterState { grids, fraction, .. } = self.state;
        let scale = LabelScale { max_em_pixels: params.labels.size, cells_per_pixel: self.uniform.reference };
        let z = |at: Vec2| {
            let cell = at.as_uvec2().min(chart.size - 1);
            self.draped_heights.as_ref().map_or(0.0, |draped_heights| {
                (draped_heights.at(cell.x, cell.y) - self.terrain.range.0).max(0.0) * self.terrain.z_scale
            })
        };
        let maps_version =
            labels.read_back_maps(frame, &self.analysis.maps, self.analysis_version, moment.live)?;
        self.labels_cache.update(LabelInputs { maps_version, scale }, false, || {
            self.label_circles =
                labels.place(frame, chart, &self.source.base_at(grids, fraction), scale, z)?;
            Ok(())
        })?;
        Ok(())
    }
}
