//! Mountain hatching: Kratt, Eisenkeil, Spicker, Wang, Weiskopf and Deussen, "Structure-aware Stylization of
//! Mountainous Terrains".
//!
//! <https://doi.org/10.2312/vmv.20171255>
//!
//! The analysis runs on the host. It finds crest lines, filters the terrain and its flow field into levels of detail
//! (LOD), places streamlines, and turns them into marks on the ground. Each frame draws a depth prepass, the paper with
//! its silhouettes, and the marks as strokes.
//!
//! `docs/hatching.md` maps the sections of the paper to these files.

mod analysis;
mod buckets;
mod cover;
mod crests;
mod debug_views;
mod field;
mod ground;
mod land;
mod levels;
mod mark_generator;
mod marks;
mod media;
mod paper;
mod params;
mod placement;
mod products;
mod rasteriser;
mod runs;
mod streamlines;
mod stroke_renderer;
mod tracing;

use anyhow::{Result, ensure};
use glam::Vec2;

use self::analysis::{Analysis, Versions};
use self::ground::{LevelMaps, TerrainUniforms};
use self::land::Land;
use self::mark_generator::{MarkGenerator, MarkStyle};
use self::paper::PaperPass;
use self::params::{Culling, Params};
use self::runs::Runs;
use self::stroke_renderer::{DrawContext, StrokeRenderer};
use super::{Canvas, Margin, Moment, Product, Setup, Sketch, Technique};
use crate::gpu::{Frame, Image, Queue};
use crate::kit::Cached;
use crate::kit::height_field::BLOCK_BASE;
use crate::kit::light::PageStyle;
use crate::kit::texture::{self, Sampling};
use crate::kit::tonal::TonalMap;
use crate::scene::{Settings, Terrain};

/// The smallest distance between strokes in full shade, in pen widths.
const MIN_STROKE_PITCH: f32 = 1.9;

/// What the marks depend on.
#[derive(PartialEq)]
struct MarksKey {
    versions: Versions,
    style: MarkStyle,
}

pub(crate) struct Hatching {
    analysis: Analysis,
    ground: LevelMaps,
    paper_pass: PaperPass,
    stroke_renderer: StrokeRenderer,
    tooth: Option<Image>,
    /// In pixels.
    picture_height: f32,
    ground_cache: Cached<u64>,
    marks_cache: Cached<MarksKey>,
}

impl Technique for Hatching {
    const NAME: &'static str = "hatching";
    const ABOUT: &'static str = "Mountains in pen, charcoal or pencil, and maps of slope hachures";
    const PRODUCTS: &'static [&'static str] = &["crests", "streamlines", "heights"];
    const EXPANDS_STROKES: bool = true;

    type Params = Params;

    fn margin(params: &Params, _: &Settings, terrain: &Terrain) -> Option<Margin> {
        // Classes come from all of a picture or of a map of them. The filters move the ground a little.
        let margin = Margin { length: 0.01, height: 0.05 * terrain.extent.z, ..Margin::default() };
        (terrain.picture.is_none() && params.class_map.is_none() && params.view.is_drawing())
            .then_some(margin)
    }

    fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        ensure!(
            params.level.is_none_or(|level| level < params.levels),
            "`hatching.level` must be under `hatching.levels`, which is {}",
            params.levels
        );
        let land = frame.stage("hatching.upload", Queue::Compute, |frame| Land::new(frame, setup, params))?;
        let settings = setup.settings;
        let class_map = cover::ClassMap::new(setup, &land, params)?;
        let is_drawing = params.view.is_drawing();
        frame.stage("hatching.upload", Queue::Compute, |frame| {
            let tones =
                (is_drawing && params.style.uses_tonal_map()).then(|| TonalMap::upload(frame)).transpose()?;
            Ok(Self {
                stroke_renderer: StrokeRenderer::new(frame, settings.strokes.expansion, params)?,
                ground: LevelMaps::new(frame, &land, setup.terrain_light(), params)?,
                paper_pass: PaperPass::new(frame.gpu(), tones)?,
                tooth: (is_drawing && params.medium.properties().grain > 0.0)
                    .then(|| media::tooth(frame))
                    .transpose()?,
                analysis: Analysis::new(land, class_map),
                picture_height: 0.0,
                ground_cache: Cached::default(),
                marks_cache: Cached::default(),
            })
        })
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, params: &Params, moment: &Moment) -> Result<()> {
        let versions = self.analysis.update(frame, params, moment.recompute)?;
        if moment.exporting {
            return Ok(());
        }
        self.picture_height = moment.size.y;
        let terrain_uniforms = self.terrain_uniforms(params);
        let Analysis { land, maps, .. } = &self.analysis;
        self.ground_cache
            .update(versions.heights, false, || self.ground.upload(frame, land, maps.surfaces(), params))?;
        let generator = MarkGenerator {
            land,
            maps,
            rules: self.analysis.rules(params),
            mark_style: MarkStyle::new(params),
        };
        self.marks_cache.update(MarksKey { versions, style: generator.mark_style }, false, || {
            let level = params.level.map(|level| level as usize);
            let (marks, runs, tint) = frame.cpu_stage("hatching.marks", || {
                let mut marks = generator.marks_for(params.view, level)?;
                runs::sort_into_runs(&mut marks, generator.rules.spacing);
                let runs = |gain| Runs::new(&marks, &maps.streamlines.vertices, maps.surfaces(), gain);
                let runs = match params.culling {
                    Culling::None => None,
                    Culling::Occlusion => Some(runs(None)),
                    Culling::OcclusionAndLight => Some(runs(Some(terrain_uniforms.gain))),
                };
                Ok((marks, runs, generator.tint(params.view, level)))
            })?;
            frame.stage("hatching.upload", Queue::Compute, |frame| {
                let upload = |tint| texture::upload(frame, "the ground's tint", &tint, Sampling::default());
                self.paper_pass.tint = tint.map(upload).transpose()?;
                self.stroke_renderer.upload(frame, &marks, runs, &maps.streamlines.vertices)
            })
        })?;
        let base = params.view.is_drawing().then_some(BLOCK_BASE);
        self.ground.light.update(frame, &moment.lighting(), base)?;
        self.ground.refine(frame, &terrain_uniforms, moment)?;
        self.stroke_renderer.cull(frame, &self.ground, &terrain_uniforms, params, moment)
    }

    fn draw(&mut self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        let (terrain_uniforms, width) = (self.terrain_uniforms(params), self.pen_width(params));
        let (colors, depths) = canvas.target.split();
        frame.stage("hatching.depth", Queue::Graphics, |frame| {
            self.ground.draw(frame, &depths, &canvas.view, params, &terrain_uniforms)
        })?;
        let context =
            DrawContext::new(&self.ground, terrain_uniforms, params, canvas, self.tooth.as_ref(), width);
        frame.stage("hatching.paper", Queue::Graphics, |frame| {
            self.paper_pass.draw(frame, &colors, &context)
        })?;
        self.stroke_renderer.draw(frame, &context)?;
        let style = PageStyle::Hatched { ink: context.ink.linear(), width };
        self.ground.light.draw_page_shadow(frame, &canvas.target, &canvas.view, style)
    }

    fn product(&mut self, _: &mut Frame<'_>, params: &Params, name: &str) -> Result<Product> {
        Ok(self.analysis.product(name, params))
    }

    fn sketch(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        _: &Moment,
        canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        if params.style.uses_tonal_map() {
            sketch
                .note("tonal hatching has no strokes, so the drawing shows only its crests and silhouettes");
        }
        let context = DrawContext::new(
            &self.ground,
            self.terrain_uniforms(params),
            params,
            canvas,
            None,
            self.pen_width(params),
        );
        self.stroke_renderer.plot(frame, &context, sketch)
    }

    fn automatic_values(&self, params: &Params) -> Vec<(&'static str, serde_json::Value)> {
        let land = &self.analysis.land;
        let spacing = params.spacing(land);
        vec![
            ("spacing", spacing.into()),
            ("interval", (land.automatic_interval(spacing) / land.to_cells(1.0)).into()),
            ("width", self.pen_width(params).into()),
            ("steepness", self.terrain_uniforms(params).steepness.into()),
            ("ink", params.medium.properties().ink.to_string().into()),
        ]
    }

    fn metrics(&self) -> Vec<(&'static str, f64)> {
        [self.analysis.metrics(), vec![("marks", self.stroke_renderer.marks() as f64)]].concat()
    }
}

impl Hatching {
    /// The width of a pen stroke, in pixels.
    fn pen_width(&self, params: &Params) -> f32 {
        params.width.unwrap_or((self.picture_height / 800.0).max(0.5))
    }

    fn terrain_uniforms(&self, params: &Params) -> TerrainUniforms {
        let (land, is_hachures) = (&self.analysis.land, params.style.is_hachures());
        TerrainUniforms {
            spacing: params.spacing(land) * land.cell(),
            pitch: MIN_STROKE_PITCH * self.pen_width(params) * params.medium.properties().pitch,
            levels: if is_hachures { Some(0) } else { params.level }
                .map_or(Vec2::new(0.0, params.levels as f32 - 1.0), |level| Vec2::splat(level as f32)),
            gain: (0.95 / land.steep_slope).max(1.0),
            steepness: params.steepness.unwrap_or(if is_hachures { 0.6 } else { 0.1 }),
            density: params.density,
            haze: params.haze,
        }
    }
}
