//! What lies under the strokes: the paper's tooth, silhouettes from the depth map, and any tone or tint.

use anyhow::Result;
use glam::{Mat4, Vec3};

use super::params::{Culling, Depiction, Style};
use super::pen::Desk;
use crate::gpu::{Frame, Gpu, Image, Program, Target};
use crate::kit::squares::Squares;
use crate::kit::tonal::TonalMap;

crate::shader_struct! {
    /// As `glsl/hatching/paper.frag` describes it.
    struct Paper { world_from_sample: Mat4, ink: Vec3, reach: i32, outline: f32, smudge: f32 }
    struct Lattice { stride: i32, reach: i32 }
}

pub(super) struct Underlay {
    pub tint: Option<Image>,
    tones: Option<TonalMap>,
    /// Those that hold silhouettes.
    squares: Squares,
}

impl Underlay {
    pub fn new(gpu: &Gpu, tones: Option<TonalMap>) -> Result<Self> {
        Ok(Self { tint: None, tones, squares: Squares::new(gpu)? })
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>, desk: &Desk<'_>) -> Result<()> {
        let (params, view) = (desk.params, &desk.canvas.view);
        let (is_drawing, traits) = (params.view == Depiction::Drawing, params.medium.traits());
        // A broad medium draws its outlines with its edge.
        let outline = params.silhouettes * desk.width / traits.width.sqrt() * view.supersample;
        let reach = outline.round().max(1.0);
        let is_sparse =
            is_drawing && self.tones.is_none() && desk.tooth.is_none() && params.culling != Culling::None;
        if is_sparse {
            self.find_edges(frame, desk, reach as i32)?;
        }

        let vertex = if is_sparse { Squares::VERTEX } else { "kit/fullscreen.vert" };
        let program = TonalMap::define(desk.define(Program::new([vertex, "hatching/paper.frag"]).blended()))
            .flag("TONAL", self.tones.is_some())
            .flag("SMUDGE", is_drawing && traits.smudge > 0.0 && params.style == Style::Strokes)
            .flag("SHADING", params.view == Depiction::Shading)
            .flag("LEVELS", params.view == Depiction::Levels)
            .flag("RELIEF", !is_drawing && params.view != Depiction::Shading)
            .flag("TINT", self.tint.is_some());
        let paper = Paper {
            world_from_sample: view.world_from_sample(desk.canvas.target.size()),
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
        if is_sparse { self.squares.draw(pass, 0) } else { pass.draw(3) }
    }

    /// Lists the squares in which silhouettes of `reach` samples may lie.
    fn find_edges(&mut self, frame: &mut Frame<'_>, desk: &Desk<'_>, reach: i32) -> Result<()> {
        let (stride, program) = (4.max(reach), Program::new(["hatching/find_edges.comp"]));
        self.squares.clear(frame, desk.canvas.target.size(), 2 * stride as u32, 1)?;
        let pass = frame.compute("find silhouettes", &program).uniform("view", &desk.canvas.view);
        self.squares.fill(pass.read("depth_map", &desk.canvas.depth).push(Lattice { stride, reach }))
    }
}
