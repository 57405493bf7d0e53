//! Jump flooding (Rong and Tan, 2006): simple, and wrong in a few texels.

use anyhow::Result;
use glam::UVec2;

use super::{Step, Threshold};
use crate::gpu::{Format, Frame, Gpu, Image, Program};

pub(crate) struct Jfa {
    scratch: Image,
}

impl Jfa {
    pub fn new(gpu: &Gpu, size: UVec2) -> Result<Self> {
        Ok(Self { scratch: Image::new(gpu, "jump flooding", size, Format::Uint)? })
    }

    pub fn run(&self, frame: &mut Frame<'_>, field: &Image, level: f32, nearest: &Image) -> Result<()> {
        let rounds = field.size().max_element().next_power_of_two().ilog2();
        let (mut from, mut to) =
            if rounds.is_multiple_of(2) { (nearest, &self.scratch) } else { (&self.scratch, nearest) };
        (frame.compute("seed", &Program::new(["kit/distance/jfa_seed.comp"])))
            .read("field", field)
            .overwrite("nearest", from)
            .push(Threshold { level })
            .dispatch_over(field.size())?;
        for round in (0..rounds).rev() {
            (frame.compute("jump", &Program::new(["kit/distance/jfa_jump.comp"])))
                .read("seeds", from)
                .overwrite("nearest", to)
                .push(Step { span: 1 << round })
                .dispatch_over(field.size())?;
            (from, to) = (to, from);
        }
        Ok(())
    }
}
