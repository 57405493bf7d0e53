//! The pass under the strokes: the paper's grain, silhouettes from the depth map, and any tone or tint.

use anyhow::Result;
use glam::{Mat4, Vec3};

use super::stroke_renderer::DrawContext;
use crate::gpu::{Frame, Gpu, Image, Program, Target};
use crate::kit::tile_classification::TileClassification;
use crate::kit::tonal::TonalMap;

crate::shader_struct! {
    /// As `glsl/hatching/paper.frag` describes it.
    struct Paper { world_from_sample: Mat4, ink: Vec3, reach: i32, outline: f32, smudge: f32 }
    struct Lattice { stride: i32, reach: i32 }
}

pub(super) struct PaperPass {
    pub tint: Option<Image>,
    tones: Option<TonalMap>,
    /// The screen tiles that may hold silhouettes.
    screen_tiles: TileClassification,
}

impl PaperPass {
    pub fn new(gpu: &Gpu, tones: Option<TonalMap>) -> Result<Self> {
        Ok(Self { tint: None, tones, screen_tiles: TileClassification::new(gpu)? })
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>, target: &Target, context: &DrawContext<'_>) -> Result<()> {
        let (params, view) = (context.params, &context.canvas.view);
        let (is_drawing, properties) = (params.view.is_drawing(), params.medium.properties());
        // Silhouettes widen only with the square root of the medium's width, as if drawn with its edge.
        let outline = params.silhouettes * context.width / properties.width.sqrt() * view.supersample;
        let reach = outline.round().max(1.0);
        let classifies_tiles = is_drawing
            && self.tones.is_none()
            && context.tooth.is_none()
            && params.culling.classifies_tiles();
        if classifies_tiles {
            self.find_edges(frame, context, reach as i32)?;
        }

        let vertex = if classifies_tiles { TileClassification::VERTEX } else { "kit/fullscreen.vert" };
        let program =
            TonalMap::define(context.define(Program::new([vertex, "hatching/paper.frag"]).blended()))
                .flag("TONAL", self.tones.is_some())
                .flag("SMUDGE", is_drawing && properties.smudge > 0.0 && params.style.has_hatches())
                .flag("SHADING", params.view.is_plain_shading())
                .flag("LEVELS", params.view.tints_by_level())
                .flag("RELIEF", params.view.shows_relief())
                .flag("TINT", self.tint.is_some());
        let paper = Paper {
            world_from_sample: view.world_from_sample(context.canvas.target.size()),
            ink: context.ink.linear(),
            reach: reach as i32,
            outline: if params.view.is_plain_shading() { 0.0 } else { (outline / reach).min(1.0) },
            smudge: properties.smudge,
        };
        let pass =
            context.ground.bind(frame.draw("paper", &program, target), &context.terrain_uniforms, view);
        let pass = TonalMap::bind(context.bind_grain(pass), self.tones.as_ref())
            .uniform("paper", &paper)
            .read("depth_map", &context.canvas.depth)
            .read_some("tint", self.tint.as_ref());
        if classifies_tiles { self.screen_tiles.draw(pass, 0) } else { pass.draw(3) }
    }

    /// Tile classification: lists the screen tiles that may hold a silhouette `reach` samples wide.
    fn find_edges(&mut self, frame: &mut Frame<'_>, context: &DrawContext<'_>, reach: i32) -> Result<()> {
        let (stride, program) = (4.max(reach), Program::new(["hatching/find_edges.comp"]));
        self.screen_tiles.clear(frame, context.canvas.target.size(), 2 * stride as u32, 1)?;
        let pass = frame.compute("find silhouettes", &program).uniform("view", &context.canvas.view);
        self.screen_tiles.fill(pass.read("depth_map", &context.canvas.depth).push(Lattice { stride, reach }))
    }
}
