//! Hatch patterns: Trapp, Schlegel, Pasewaldt and Döllner, "Rendering Procedural Textures for Visualization of Thematic
//! Data in 3D Geovirtual Environments".
//!
//! Bindings assign patterns to the objects of a model or to the ids on a terrain. Each frame fills a G-buffer, runs
//! tile classification by shader permutation, evaluates the patterns by deferred shading, and adds the legend.
//!
//! `docs/patterns.md` maps the sections of the paper to these files.

mod bindings;
mod evaluation;
mod face;
mod g_buffer;
mod glyphs;
mod landscape;
mod legend;
mod library;
mod model;
pub(crate) mod oracles;
mod params;

use std::sync::Arc;

use anyhow::{Context, Result};
use glam::{Mat4, Vec2, Vec3, Vec4};

use self::bindings::ResolvedBindings;
use self::evaluation::{Evaluator, ShaderOptions};
use self::g_buffer::{GBuffer, Part};
use self::glyphs::Glyphs;
use self::legend::{Legend, MAX_LINES};
#[cfg(feature = "viewer")]
pub(crate) use self::library::library;
use self::library::{Pattern, PatternLibrary};
use self::params::{Binding, LayerParams, Params, PatternParams, PatternView};
use super::{Canvas, Margin, Moment, Setup, Sketch, Technique};
use crate::gpu::{Buffer, Frame, Program, Queue, Target};
use crate::kit::Cached;
use crate::kit::height_field::BLOCK_BASE;
use crate::kit::light::{PageStyle, TerrainLight};
use crate::kit::tile_classification::TileClassification;
use crate::scene::Settings;
use crate::scene::{CameraKind, Light, Terrain, View};

/// The colours of the looks that come before the legend's entries: objects without a pattern, and the legend's panel.
const BUILTIN_LOOKS: [Vec3; 2] = [Vec3::new(0.9, 0.89, 0.86), Vec3::ONE];
/// In a landscape, patterns have their nominal spacing at this distance, in lengths of the terrain.
const LANDSCAPE_DISTANCE: f32 = 0.4;

crate::shader_struct! {
    /// As `glsl/patterns/shade.frag` describes it.
    struct Shading {
        world_from_sample: Mat4, observer: View, picture_size: Vec2, corner: Vec2, unit: f32, spacing: f32, fade: f32,
        picture: f32, shading: f32, reach: i32, edges: f32, first_swatch: u32, first_corner: Vec3,
        grid_scale: Vec2,
    }
}

/// What the bindings and the patterns depend on.
#[derive(PartialEq)]
struct PatternsKey {
    layers: Vec<LayerParams>,
    definitions: Vec<PatternParams>,
    /// Each with whether it is active at the frame's time.
    bindings: Vec<(Binding, bool)>,
    stress_layers: Option<u32>,
    monochrome: bool,
    options: ShaderOptions,
}

/// What the legend's layout depends on.
#[derive(PartialEq)]
struct LegendKey {
    entries: Vec<bindings::LegendEntry>,
    corner: params::Legend,
    spacing: f32,
    picture: Vec2,
}

/// What the buffer of parts depends on.
#[derive(PartialEq)]
struct PartsKey {
    faces_version: u64,
    patterns_version: u64,
    /// Whether each shader permutation is compiled.
    ready: Vec<bool>,
    explode: [f32; 3],
}

pub(crate) struct Patterns {
    terrain: Arc<Terrain>,
    /// The picture's size, in pixels.
    picture: Vec2,
    camera: CameraKind,
    g_buffer: GBuffer,
    /// `None` if another technique draws and lights the ground.
    light: Option<TerrainLight>,
    glyphs: Glyphs,
    evaluator: Evaluator,
    bound: ResolvedBindings,
    legend: Option<Legend>,
    parts: Buffer<Part>,
    screen_tiles: TileClassification,
    /// The whole picture's view, once a frame has been analysed.
    view: Option<View>,
    patterns_cache: Cached<PatternsKey>,
    legend_cache: Cached<LegendKey>,
    parts_cache: Cached<PartsKey>,
}

impl Technique for Patterns {
    const NAME: &'static str = "patterns";
    const ABOUT: &'static str = "Hatch patterns for the themes of models and terrain, without moiré";
    const DRAPES: bool = true;

    type Params = Params;

    fn margin(_: &Params, _: &Settings, _: &Terrain) -> Option<Margin> {
        Some(Margin::default())
    }

    fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        let (gpu, g_buffer) = (frame.gpu(), GBuffer::new(frame, setup, params)?);
        Ok(Self {
            terrain: setup.terrain.clone(),
            picture: Vec2::ZERO,
            camera: setup.settings.camera.kind,
            glyphs: Glyphs::new(params.atlas.as_ref().map(|file| setup.picture(file)).transpose()?, params),
            evaluator: Evaluator::new(g_buffer.options(params)),
            g_buffer,
            light: (!setup.ground_is_drawn).then(|| setup.terrain_light()),
            bound: ResolvedBindings::default(),
            legend: None,
            parts: Buffer::new(gpu, "faces", 0)?,
            screen_tiles: TileClassification::new(gpu)?,
            view: None,
            patterns_cache: Cached::default(),
            legend_cache: Cached::default(),
            parts_cache: Cached::default(),
        })
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, params: &Params, moment: &Moment) -> Result<()> {
        self.picture = moment.size;
        let view = self.drawn_view(params, moment.view, moment.view);
        let faces_version = self.g_buffer.update(frame, &self.terrain, params, &view, moment)?;
        let base = params.view.follows_camera().then_some(BLOCK_BASE);
        self.light.iter_mut().try_for_each(|light| light.update(frame, &moment.lighting(), base))?;
        let patterns_version = self.load_patterns(frame, params, moment)?;
        let ready = self.evaluator.compile(frame.gpu(), !moment.live || self.view.is_none());
        self.view = Some(moment.view);

        let is_shown = self.bound.has_legend && params.has_legend();
        let lines = &self.bound.entries[..if is_shown { self.bound.entries.len().min(MAX_LINES) } else { 0 }];
        let spacing = self.spacing(params);
        let key =
            LegendKey { entries: lines.to_vec(), corner: params.legend, spacing, picture: self.picture };
        self.legend_cache.update(key, false, || {
            let legend =
                |frame: &mut Frame<'_>| Legend::new(frame, lines, params.legend, self.picture, spacing);
            self.legend = (!lines.is_empty())
                .then(|| frame.stage("patterns.upload", Queue::Compute, legend))
                .transpose()?;
            Ok(())
        })?;
        let key = PartsKey { faces_version, patterns_version, ready, explode: params.explode };
        self.parts_cache.update(key, false, || {
            let part = |look: usize, corner: Vec3, shift: Vec3| Part {
                corner: corner + shift,
                shift,
                look_and_permutation: (look as u32) << 22 | self.evaluator.permutation_of(look),
            };
            let faces = self.g_buffer.faces.iter().map(|face| {
                let entry = face.object.and_then(|object| self.bound.objects[object]);
                part(
                    entry.map_or(0, |entry| BUILTIN_LOOKS.len() + entry),
                    face.corner,
                    face.outward * Vec3::from(params.explode),
                )
            });
            let on_screen = |look: usize| part(look, Vec3::ZERO, Vec3::ZERO);
            let legend = (1..BUILTIN_LOOKS.len() + self.bound.entries.len()).map(on_screen);
            let parts = Vec::from_iter([on_screen(0)].into_iter().chain(faces).chain(legend));
            self.parts =
                frame.stage("patterns.upload", Queue::Compute, |frame| frame.buffer_from("faces", &parts))?;
            Ok(())
        })?;
        Ok(())
    }

    fn draw(&mut self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        let observer = self.view.context("no frame has been analysed")?;
        let (view, first_swatch) =
            (self.drawn_view(params, observer, canvas.view), self.g_buffer.faces.len() as u32 + 1);
        let (surfaces, colors) = frame.stage("patterns.surfaces", Queue::Graphics, |frame| {
            let attachments = self.g_buffer.draw(frame, canvas, &view, &self.parts)?;
            self.legend.iter().try_for_each(|legend| {
                legend.draw_swatches(frame, canvas, &attachments.0, &self.parts, first_swatch)
            })?;
            Ok(attachments)
        })?;
        let (spacing, target) = (self.spacing(params), Target::new(&canvas.color, None));
        let edges = self.edge_width(params) * view.supersample;
        let reach = edges.round().max(1.0);
        let shading = Shading {
            world_from_sample: view.world_from_sample(canvas.target.size()),
            observer,
            picture_size: self.picture,
            corner: canvas.corner,
            unit: params.unit.map_or(spacing * self.nominal_pixel(params, &view), |unit| {
                unit * self.terrain.z_scale / self.terrain.exaggeration
            }),
            spacing,
            fade: params.fade,
            picture: if params.monochrome { 0.0 } else { params.picture },
            shading: params.shading,
            reach: reach as i32,
            edges: (edges / reach).min(1.0),
            first_swatch,
            first_corner: self.g_buffer.faces.first().map_or(Vec3::ZERO, |face| face.corner),
            grid_scale: self.light.as_ref().map_or(Vec2::ZERO, TerrainLight::grid_scale),
        };
        frame.stage("patterns.shade", Queue::Graphics, |frame| {
            let (in_use, permutations) = (self.evaluator.in_use().count(), self.evaluator.permutations());
            classify_tiles(frame, &mut self.screen_tiles, (&surfaces, target.size()), in_use, permutations)?;
            self.evaluator.shade(frame, &target, &self.screen_tiles, |pass| {
                self.light
                    .iter()
                    .fold(pass, |pass, light| light.bind(pass))
                    .uniform("view", &view)
                    .uniform("shading", &shading)
                    .read("parts", &self.parts)
                    .read("surfaces", &surfaces)
                    .read("depth_map", &canvas.depth)
                    .read_some("colors", colors.as_ref())
            })
        })?;
        self.light
            .iter()
            .try_for_each(|light| light.draw_page_shadow(frame, &canvas.target, &view, PageStyle::Wash))?;
        let Some(legend) = &self.legend else { return Ok(()) };
        frame.stage("patterns.labels", Queue::Graphics, |frame| legend.draw_labels(frame, canvas))
    }

    fn sketch(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        moment: &Moment,
        canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        // Patterns exist only in shaders, so they are drawn in black and traced.
        let plain = Params { monochrome: true, shading: 0.0, edges: Some(0.0), ..params.clone() };
        let light = Light { page_shadow: 0.0, ..moment.light };
        self.analyse(frame, &plain, &Moment { light, ..*moment })?;
        frame.stage("patterns.shade", Queue::Graphics, |frame| {
            frame.settle(&Target::new(&canvas.color, None).cleared([1.0; 4]))
        })?;
        self.draw(frame, &plain, canvas)?;
        sketch.borders("edges", &self.g_buffer.download_faces(frame)?);
        sketch.ink(frame, "patterns", &canvas.color)
    }

    fn metrics(&self) -> Vec<(&'static str, f64)> {
        let counts = [("objects", self.g_buffer.objects.len()), ("compiling", self.evaluator.pending())];
        counts.map(|(name, count)| (name, count as f64)).into()
    }

    fn ground_style(&self, _: &Params) -> super::GroundStyle {
        let legend_height = self.legend.as_ref().map_or(0.0, |legend| legend.height_at_bottom);
        super::GroundStyle { legend_height, ..Default::default() }
    }

    fn automatic_values(&self, params: &Params) -> Vec<(&'static str, serde_json::Value)> {
        let (spacing, world) = (self.spacing(params), self.terrain.z_scale / self.terrain.exaggeration);
        let unit =
            self.view.map(|view| ("unit", (spacing * self.nominal_pixel(params, &view) / world).into()));
        [("spacing", spacing.into()), ("edges", self.edge_width(params).into())]
            .into_iter()
            .chain(unit)
            .collect()
    }

    fn notes(&self) -> Vec<String> {
        let is_truncated = self.legend.is_some() && self.bound.entries.len() > MAX_LINES;
        let legend =
            is_truncated.then(|| format!("the legend shows only the first {MAX_LINES} of its lines"));
        let letters = (self.legend.as_ref().filter(|legend| legend.lacks_letters))
            .map(|_| "the legend shows `?` for letters that no installed font has".to_owned());
        self.bound.notes.iter().cloned().chain(legend).chain(letters).collect()
    }
}

impl Patterns {
    fn spacing(&self, params: &Params) -> f32 {
        params.spacing.unwrap_or(self.picture.y / 62.0)
    }

    /// The side in the world of a pixel at which patterns have their spacing.
    fn nominal_pixel(&self, params: &Params, view: &View) -> f32 {
        let is_landscape = self.camera == CameraKind::Landscape && params.view.follows_camera();
        if is_landscape { LANDSCAPE_DISTANCE * view.pixel } else { view.map_pixel }
    }

    /// In pixels.
    fn edge_width(&self, params: &Params) -> f32 {
        params.edges.unwrap_or(self.picture.y / 750.0)
    }

    /// The view that is drawn, for a `tile` of the picture that the `observer` sees.
    fn drawn_view(&self, params: &Params, observer: View, tile: View) -> View {
        match params.view {
            PatternView::Camera => tile,
            PatternView::Plan => self.plan_view(observer, tile),
        }
    }

    /// The same tile of an orthographic view from above.
    fn plan_view(&self, observer: View, tile: View) -> View {
        let tile_from_clip = tile.clip_from_world.as_dmat4() * observer.clip_from_world.as_dmat4().inverse();
        let scale = Vec2::new(2.0, -2.0) / (self.picture * tile.map_pixel);
        let plan = Mat4::from_translation(0.5 * Vec3::Z) * Mat4::from_scale(scale.extend(0.1));
        View {
            clip_from_world: tile_from_clip.as_mat4() * plan,
            eye: 5.0 * Vec3::Z,
            viewer: Vec4::Z,
            pixel: tile.map_pixel,
            ..tile
        }
    }

    /// Resolves the bindings and loads the patterns. Returns a version number that changes whenever they do.
    fn load_patterns(&mut self, frame: &mut Frame<'_>, params: &Params, moment: &Moment) -> Result<u64> {
        let has_light_map = self.light.as_ref().is_some_and(TerrainLight::has_map);
        let options = ShaderOptions { has_light_map, ..self.g_buffer.options(params) };
        let key = PatternsKey {
            layers: params.layers.clone(),
            definitions: params.definitions.clone(),
            bindings: params
                .bindings
                .iter()
                .map(|binding| (binding.clone(), binding.is_active_at(moment.time)))
                .collect(),
            stress_layers: params.stress_layers,
            monochrome: params.monochrome,
            options,
        };
        self.patterns_cache.update(key, moment.recompute, || {
            let patterns = frame.cpu_stage("patterns.bind", || {
                let library = PatternLibrary::new(params)?;
                self.bound = bindings::bind(&self.g_buffer.objects, params, &library, moment.time)?;
                let mut patterns =
                    Vec::from(BUILTIN_LOOKS.map(|ground| Pattern { ground, layers: Vec::new() }));
                if params.stress_layers.is_some() {
                    patterns[0] = library.pattern("plain", &mut self.glyphs)?;
                }
                for entry in &self.bound.entries {
                    patterns.push(library.pattern(&entry.pattern, &mut self.glyphs)?);
                }
                Ok(patterns)
            })?;
            frame.stage("patterns.load", Queue::Graphics, |frame| {
                self.evaluator.load(frame, &patterns, &self.glyphs, options, moment.recompute)
            })
        })
    }
}

/// Lists each tile of a G-buffer of `size` under the permutations that it needs, of which `in_use` draw anything.
fn classify_tiles(
    frame: &mut Frame<'_>,
    tiles: &mut TileClassification,
    (surfaces, size): (&crate::gpu::Image, glam::UVec2),
    in_use: usize,
    permutations: u32,
) -> Result<()> {
    // A tile is shaded once for each permutation in it, but small tiles cost more triangles.
    let side = match (in_use, permutations) {
        (1, _) => 32,
        (_, ..=3) => 16,
        _ => 8,
    };
    tiles.clear(frame, size, side, permutations)?;
    let program = Program::new(["patterns/classify_tiles.comp"])
        .define("SCREEN_TILE", side)
        .flag("ONE_PERMUTATION", in_use == 1);
    tiles.fill_by_subgroups(frame.compute("classify tiles", &program).read("surfaces", surfaces))
}
