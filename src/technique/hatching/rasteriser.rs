//! The targets of the compute rasteriser for small strokes, and the pass that blends its ink over the paper. See
//! `glsl/hatching/rasterise.glsl`.

use anyhow::Result;
use glam::{UVec2, Vec3};

use crate::gpu::{Buffer, ComputePass, Format, Frame, Gpu, Image, Pass, Program, Target};
use crate::kit::tile_classification::TileClassification;

/// The side of a screen tile, in samples. It is over the diagonal of any small stroke.
const INK_TILE: u32 = 32;
/// The steps of one unit of optical depth.
const OPTICAL_STEPS: f32 = 4096.0;

crate::shader_struct! {
    struct Ink { color: Vec3 }
}

pub(super) struct Rasteriser {
    optical_depths: Image,
    inked_tiles: Buffer<u32>,
    screen_tiles: TileClassification,
}

impl Rasteriser {
    fn new(gpu: &Gpu, size: UVec2) -> Result<Self> {
        let tiles = size.map(|side| side.div_ceil(INK_TILE)).element_product();
        Ok(Self {
            optical_depths: Image::new(gpu, "the ink's optical depth", size, Format::Uint)?,
            inked_tiles: Buffer::new(gpu, "the inked tiles", tiles as usize)?,
            screen_tiles: TileClassification::new(gpu)?,
        })
    }

    /// Leaves a blank one of `size` in `slot`.
    pub fn clear(slot: &mut Option<Self>, frame: &mut Frame<'_>, size: UVec2) -> Result<()> {
        let kept = slot.take().filter(|kept| kept.optical_depths.size() == size);
        let blank = slot.insert(kept.map_or_else(|| Self::new(frame.gpu(), size), Ok)?);
        frame.zero_image(&blank.optical_depths)?;
        frame.zero(&blank.inked_tiles)
    }

    pub fn define(program: Program) -> Program {
        program.define("INK_TILE", INK_TILE).define("OPTICAL_STEPS", format!("{OPTICAL_STEPS:?}"))
    }

    pub fn bind<'p, 'f>(&self, pass: Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass> {
        pass.write("optical_depths", &self.optical_depths).write("inked_tiles", &self.inked_tiles)
    }

    /// `color` is in linear light.
    pub fn blend(&mut self, frame: &mut Frame<'_>, target: &Target, color: Vec3) -> Result<()> {
        self.screen_tiles.list_flagged(frame, target.size(), INK_TILE, 1, &self.inked_tiles)?;
        let program = Self::define(Program::new([TileClassification::VERTEX, "hatching/ink.frag"]).blended());
        let pass = frame.draw("ink", &program, target).read("optical_depths", &self.optical_depths);
        self.screen_tiles.draw(pass.push(Ink { color }), 0)
    }
}
