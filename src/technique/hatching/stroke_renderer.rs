//! Draws the marks (section 4.3). The light and the view decide each one's width, and it is expanded to a textured
//! quad.
//!
//! Culling has two steps, each followed by stream compaction. The first culls runs of marks when the camera or the
//! light changes. The second tests the remaining strokes against each tile's depth map.

use anyhow::{Result, ensure};
use glam::Vec2;

use super::debug_views::PALETTE;
use super::ground::{LevelMaps, TerrainUniforms};
use super::marks::{Mark, MarkKind};
use super::media::{PROFILES, TOOTH_SIDE};
use super::params::Params;
use super::rasteriser::Rasteriser;
use super::runs::{MarkBound, Run, Runs};
use super::streamlines::Vertex;
use crate::geo::chain::chain;
use crate::gpu::{Buffer, Frame, Image, Pass, Program, Queue, Target};
use crate::kit::Cached;
use crate::kit::strokes::{Compaction, Expander, MAX_STROKES, Marking, PenStroke, StrokeList, Viewport};
use crate::scene::{Color, Expansion, View};
use crate::technique::{Canvas, Moment, Sketch};

crate::shader_struct! {
    /// As `glsl/hatching/generate_strokes.glsl` describes it.
    struct StrokeUniforms { tile: Vec2, width: f32, perspective: f32, crests: f32, colors: [u32; 7] }

    /// As `glsl/hatching/tooth.glsl` describes it.
    pub(super) struct Grain { pub corner: Vec2, pub scale: f32, pub amount: f32, pub supersample: f32 }
}

/// What one tile's passes share.
pub(super) struct DrawContext<'a> {
    pub ground: &'a LevelMaps,
    pub params: &'a Params,
    pub terrain_uniforms: TerrainUniforms,
    pub canvas: &'a Canvas,
    /// The paper's grain, for media that show it.
    pub tooth: Option<&'a Image>,
    /// The width of a stroke, in pixels.
    pub width: f32,
    pub ink: Color,
}

impl<'a> DrawContext<'a> {
    /// `pen_width` is in pixels, and is multiplied by the medium's factor.
    pub fn new(
        ground: &'a LevelMaps,
        terrain_uniforms: TerrainUniforms,
        params: &'a Params,
        canvas: &'a Canvas,
        tooth: Option<&'a Image>,
        pen_width: f32,
    ) -> Self {
        let properties = params.medium.properties();
        Self {
            ground,
            params,
            terrain_uniforms,
            canvas,
            tooth,
            width: pen_width * properties.width,
            ink: params.ink.unwrap_or(properties.ink),
        }
    }

    pub fn define(&self, program: Program) -> Program {
        self.ground
            .define(program, self.params)
            .flag("GRAIN", self.tooth.is_some())
            .define("TOOTH_SIDE", TOOTH_SIDE)
    }

    /// Binds what `tooth.glsl` declares.
    pub fn bind_grain<'p, 'f, K>(&self, pass: Pass<'p, 'f, K>) -> Pass<'p, 'f, K> {
        let (properties, supersample) = (self.params.medium.properties(), self.canvas.view.supersample);
        let grain = Grain {
            corner: self.canvas.corner * supersample,
            scale: properties.width / (self.width * supersample),
            amount: properties.grain,
            supersample,
        };
        pass.uniform("grain", &grain).read_some("tooth", self.tooth)
    }

    fn tile(&self) -> Vec2 {
        self.canvas.target.size().as_vec2() / self.canvas.view.supersample
    }
}

pub(super) struct StrokeRenderer {
    expander: Expander,
    profiles: Image,
    buffers: MarkBuffers,
    /// `None` if every mark is drawn.
    culling: Option<CullingState>,
    rasteriser: Option<Rasteriser>,
}

/// What the culling of marks depends on: the camera, the light and the levels of detail.
#[derive(PartialEq)]
struct CullKey {
    view: View,
    terrain_uniforms: TerrainUniforms,
}

/// The marks that pass culling for the camera, and those of their strokes that leave ink on a tile.
struct CullingState {
    runs: Buffer<Run>,
    bounds: Buffer<MarkBound>,
    chosen: Compaction,
    cull_cache: Cached<CullKey>,
    strokes: StrokeList<PenStroke>,
}

/// The marks, and the streamline vertices that they are anchored to.
struct MarkBuffers {
    marks: Buffer<Mark>,
    vertices: Buffer<Vertex>,
}

impl MarkBuffers {
    fn bind<'p, 'f, K>(&self, pass: Pass<'p, 'f, K>, context: &DrawContext<'_>) -> Pass<'p, 'f, K> {
        let packed = |index: usize| {
            let Color([r, g, b]) = if index == 0 { context.ink } else { PALETTE[index - 1] };
            u32::from_le_bytes([r, g, b, 255])
        };
        let uniforms = StrokeUniforms {
            tile: context.tile(),
            width: context.width,
            perspective: if context.params.view.is_drawing() { context.params.perspective } else { 0.0 },
            crests: context.params.crests,
            colors: std::array::from_fn(packed),
        };
        context
            .ground
            .bind(pass, &context.terrain_uniforms, &context.canvas.view)
            .uniform("stroke_style", &uniforms)
            .read("marks", &self.marks)
            .read("vertices", &self.vertices)
    }
}

impl StrokeRenderer {
    pub fn new(frame: &mut Frame<'_>, expansion: Expansion, params: &Params) -> Result<Self> {
        let gpu = frame.gpu();
        Ok(Self {
            expander: Expander::new(gpu, expansion)?,
            profiles: params.medium.profiles(frame)?,
            buffers: MarkBuffers {
                marks: Buffer::new(gpu, "marks", 0)?,
                vertices: Buffer::new(gpu, "streamlines", 0)?,
            },
            culling: None,
            rasteriser: None,
        })
    }

    pub fn marks(&self) -> usize {
        self.buffers.marks.len()
    }

    pub fn upload(
        &mut self,
        frame: &mut Frame<'_>,
        marks: &[Mark],
        runs: Option<Runs>,
        vertices: &[Vertex],
    ) -> Result<()> {
        ensure!(
            marks.len() <= MAX_STROKES as usize,
            "the drawing has {} marks, and the limit is {MAX_STROKES}; raise `hatching.spacing`",
            marks.len()
        );
        self.buffers = MarkBuffers {
            marks: frame.buffer_from("marks", marks)?,
            vertices: frame.buffer_from("streamlines", vertices)?,
        };
        let upload = |Runs { runs, bounds }: Runs| {
            anyhow::Ok(CullingState {
                chosen: Compaction::new(frame.gpu(), runs.len() as u32)?,
                runs: frame.buffer_from("the runs of marks", &runs)?,
                bounds: frame.buffer_from("the marks' bounds", &bounds)?,
                cull_cache: Cached::default(),
                strokes: StrokeList::new(frame.gpu(), 0)?,
            })
        };
        self.culling = runs.map(upload).transpose()?;
        Ok(())
    }

    /// Culls the marks on the device, if the view or the light has changed.
    pub fn cull(
        &mut self,
        frame: &mut Frame<'_>,
        ground: &LevelMaps,
        terrain_uniforms: &TerrainUniforms,
        params: &Params,
        moment: &Moment,
    ) -> Result<()> {
        let Some(CullingState { runs, bounds, chosen, cull_cache, .. }) = &mut self.culling else {
            return Ok(());
        };
        let key = CullKey { view: moment.view, terrain_uniforms: *terrain_uniforms };
        cull_cache.update(key, moment.recompute, || {
            let program = ground
                .define(Program::new(["hatching/cull_marks.comp"]), params)
                .flag("BY_LIGHT", !bounds.is_empty());
            frame.stage("hatching.choose", Queue::Compute, |frame| {
                chosen.run(
                    frame,
                    ("cull marks", &program, Marking::ByInvocation),
                    runs.len() as u32,
                    false,
                    |pass| {
                        let pass = ground.prepass().bind_visibility(ground.bind(
                            pass,
                            terrain_uniforms,
                            &moment.view,
                        ));
                        pass.read("run_bounds", &*runs).read("mark_bounds", &*bounds)
                    },
                )
            })
        })?;
        Ok(())
    }

    /// Generates all strokes as for a picture, joins those that a plotter would draw into polylines, and adds them to
    /// `sketch`.
    pub fn plot(&self, frame: &mut Frame<'_>, context: &DrawContext<'_>, sketch: &mut Sketch) -> Result<()> {
        let count = self.marks();
        let (marks, strokes, ranks) = frame.stage("hatching.cull", Queue::Graphics, |frame| {
            let (strokes, ranks) = (
                Buffer::<PenStroke>::new(frame.gpu(), "strokes", count)?,
                Buffer::<u32>::new(frame.gpu(), "ranks", count)?,
            );
            let program =
                context.define(Program::new(["hatching/generate_strokes.comp"]).flag("CHOSEN", false));
            self.buffers
                .bind(frame.compute("generate strokes", &program), context)
                .read("depth_map", &context.canvas.depth)
                .write("strokes", &strokes)
                .write("ranks", &ranks)
                .dispatch_over([count as u32, 1])?;
            Ok((
                frame.download(&self.buffers.marks, count)?,
                frame.download(&strokes, count)?,
                frame.download(&ranks, count)?,
            ))
        })?;
        // A plotter's pen has one opacity and width, so it draws only strokes that are at least half opaque and not too
        // thin.
        let width = |stroke: &PenStroke| stroke.widths.element_sum() / 2.0;
        let is_plotted = |&index: &usize| {
            ranks[index] > 0
                && strokes[index].color >> 31 == 1
                && width(&strokes[index]) > 0.35 * context.width
        };
        let kept = Vec::from_iter((0..count).filter(is_plotted));
        let ends = |&index: &usize| {
            let mark = &marks[index];
            [mark.from, mark.to].map(|at| {
                (
                    at.to_array().map(f32::to_bits),
                    mark.set(),
                    mark.layer(),
                    if mark.from == mark.to { index } else { 0 },
                )
            })
        };
        for line in chain(&Vec::from_iter(kept.iter().map(ends))) {
            let (mark, stroke) = (&marks[kept[line[0] / 2]], |end: usize| &strokes[kept[end / 2]]);
            let mean = line[1..].iter().map(|&end| width(stroke(end))).sum::<f32>() / (line.len() - 1) as f32;
            let point = |&end: &usize| {
                (stroke(end).centre + [-1.0, 1.0][end % 2] * stroke(end).along)
                    .extend(stroke(end).depths[end % 2])
            };
            sketch.on_screen(
                mark.layer(),
                mean,
                mark.is(MarkKind::Line) || mark.is(MarkKind::Corner),
                line.iter().map(point),
            );
        }
        Ok(())
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>, context: &DrawContext<'_>) -> Result<()> {
        let (buffers, expander) = (&self.buffers, &mut self.expander);
        let count = buffers.marks.len() as u32;
        if count == 0 {
            return Ok(());
        }
        if let Some(CullingState { chosen, strokes, .. }) = &mut self.culling {
            // The depth map is an attachment, which only the graphics queue may read.
            frame.stage("hatching.cull", Queue::Graphics, |frame| {
                // Debug views have strokes of several colours, whose order matters.
                if context.params.compute_raster && context.params.view.is_drawing() {
                    Rasteriser::clear(&mut self.rasteriser, frame, context.canvas.target.size())?;
                }
                let (gpu, program) = (frame.gpu(), Program::new(["hatching/generate_strokes.comp"]));
                let program = Rasteriser::define(context.define(program))
                    .flag("CHOSEN", true)
                    .flag("RASTERISE", self.rasteriser.is_some());
                let mut pass = buffers
                    .bind(frame.compute("generate strokes", &program), context)
                    .read("chosen", &chosen.order)
                    .read("chosen_total", &chosen.total)
                    .read("depth_map", &context.canvas.depth);
                if let Some(rasteriser) = &self.rasteriser {
                    pass = rasteriser.bind(context.bind_grain(pass)).read("profiles", &self.profiles);
                }
                strokes.fill_compacted(gpu, pass, chosen)?;
                strokes.pack_compacted(frame, expander, Some(chosen))
            })?;
        }
        frame.stage("hatching.strokes", Queue::Graphics, |frame| {
            expander.reserve(frame, count)?;
            if let Some(rasteriser) = &mut self.rasteriser {
                rasteriser.blend(frame, &Target::new(&context.canvas.color, None), context.ink.linear())?;
            }
            let source = if self.culling.is_some() { StrokeList::SOURCE } else { "hatching/marks" };
            let program = context
                .define(expander.pen_program(source, "hatching/stroke.frag"))
                .define("PROFILES", PROFILES);
            let pass = context.bind_grain(frame.draw("strokes", &program, &context.canvas.target));
            let (pass, viewport) = (
                pass.read("profiles", &self.profiles),
                Viewport { corner: Vec2::ZERO, size: context.tile() },
            );
            match &self.culling {
                Some(culling) => expander.draw_list(pass, viewport, &culling.strokes),
                None => expander.draw(buffers.bind(pass, context), viewport, count),
            }
        })
    }
}
