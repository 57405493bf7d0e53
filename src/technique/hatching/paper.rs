//! What lies under the strokes: the paper's tooth, silhouettes from the depth map, and any tone or tint.

use anyhow::Result;
use glam::{Mat4, Vec2, Vec3};

use super::params::{Culling, Depiction, Style};
use super::pen::Desk;
use crate::gpu::{Buffer, DrawIndirect, Frame, Image, Program, Target};
use crate::kit::tonal::TonalMap;

crate::shader_struct! {
    /// As `glsl/hatching/paper.frag` describes it.
    struct Paper { world_from_sample: Mat4, ink: Vec3, reach: i32, outline: f32, smudge: f32 }
    struct Lattice { stride: i32, reach: i32 }
    struct Tiling { side: Vec2 }
}

pub(super) struct Underlay {
    pub tint: Option<Image>,
    tones: Option<TonalMap>,
    /// The squares that hold silhouettes, and their draw.
    edges: Option<(Buffer<u32>, Buffer<DrawIndirect>)>,
}

impl Underlay {
    pub fn new(tones: Option<TonalMap>) -> Self {
        Self { tint: None, tones, edges: None }
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>, desk: &Desk<'_>) -> Result<()> {
        let (params, view, size) = (desk.params, &desk.canvas.view, desk.canvas.target.size());
        let (is_drawing, traits) = (params.view == Depiction::Drawing, params.medium.traits());
        // A broad medium draws its outlines with its edge.
        let outline = params.silhouettes * desk.width / traits.width.sqrt() * view.supersample;
        let reach = outline.round().max(1.0);
        let is_bare = is_drawing && self.tones.is_none() && desk.tooth.is_none();
        let squares = (is_bare && params.culling != Culling::None)
            .then(|| self.find_edges(frame, desk, reach as i32))
            .transpose()?;

        let vertex = if squares.is_some() { "hatching/squares.vert" } else { "kit/fullscreen.vert" };
        let program = TonalMap::define(desk.define(Program::new([vertex, "hatching/paper.frag"]).blended()))
            .flag("TONAL", self.tones.is_some())
            .flag("SMUDGE", is_drawing && traits.smudge > 0.0 && params.style == Style::Strokes)
            .flag("SHADING", params.view == Depiction::Shading)
            .flag("LEVELS", params.view == Depiction::Levels)
            .flag("RELIEF", !is_drawing && params.view != Depiction::Shading)
            .flag("TINT", self.tint.is_some());
        let paper = Paper {
            world_from_sample: desk.canvas.world_from_sample(),
            ink: desk.ink.linear(),
            reach: reach as i32,
            outline: if params.view == Depiction::Shading { 0.0 } else { (outline / reach).min(1.0) },
            smudge: traits.smudge,
        };
        let target = Target::new(&desk.canvas.color, None);
        let pass = desk.ground.bind(frame.draw("paper", &program, &target), &desk.survey, view);
        let pass = (TonalMap::bind(desk.with_grain(pass), self.tones.as_ref()).uniform("paper", &paper))
            .read("depth_map", &desk.canvas.depth)
            .read_some("tint", self.tint.as_ref());
        match squares.zip(self.edges.as_ref()) {
            Some((side, (squares, draw))) => pass
                .read("squares", squares)
                .push(Tiling { side: 2.0 * side as f32 / size.as_vec2() })
                .draw_indirect(draw),
            None => pass.draw(3),
        }
    }

    /// Lists the squares in which silhouettes of `reach` samples may lie, and returns their side.
    fn find_edges(&mut self, frame: &mut Frame<'_>, desk: &Desk<'_>, reach: i32) -> Result<u32> {
        let (gpu, stride) = (frame.gpu(), 4.max(reach));
        let counts = desk.canvas.target.size().map(|side| side.div_ceil(2 * stride as u32));
        let len = counts.element_product() as usize;
        let edges = match self.edges.take().filter(|(squares, _)| squares.len() >= len) {
            Some(edges) => edges,
            None => (Buffer::new(gpu, "squares with silhouettes", len)?, Buffer::new(gpu, "their draw", 1)?),
        };
        let (squares, draw) = &*self.edges.insert(edges);
        frame.zero(draw)?;
        (frame.compute("find silhouettes", &Program::new(["hatching/find_edges.comp"])))
            .uniform("view", &desk.canvas.view)
            .read("depth_map", &desk.canvas.depth)
            .write("draws", draw)
            .write("squares", squares)
            .push(Lattice { stride, reach })
            .dispatch_over(counts)?;
        Ok(2 * stride as u32)
    }
}
