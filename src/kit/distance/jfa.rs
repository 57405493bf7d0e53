//! Jump flooding (Rong and Tan, 2006): simple, and wrong in a few texels.

use anyhow::Result;
use glam::UVec2;

use super::{Step, Threshold};
use crate::gpu::{Format, Frame, Gpu, Image, Program};

/// Jump flooding (Rong and Tan, 2006). A few texels get a site that is not quite the nearest.
///
/// [`Pba`](crate::kit::distance::Pba) has an example.
pub struct Jfa {
    scratch: Image,
}

impl Jfa {
    /// Makes the scratch images for fields of `size`.
    ///
    /// # Errors
    /// If a side is 0 or over [`MAX_SIDE`](super::MAX_SIDE), or the device is out of memory.
    pub fn new(gpu: &Gpu, size: UVec2) -> Result<Self> {
        super::check_size(size)?;
        Ok(Self { scratch: Image::new(gpu, "jump flooding", size, Format::Uint)? })
    }

    /// Fills `nearest` with the sites of `field`, which are its texels at or above `level`. Call it in a stage.
    ///
    /// # Errors
    /// Unless `field` is [`Format::Float`] and `nearest` is [`Format::Uint`], both of its size.
    pub fn run(&self, frame: &mut Frame<'_>, field: &Image, level: f32, nearest: &Image) -> Result<()> {
        super::check_images(self.scratch.size(), field, nearest)?;
        let rounds = field.size().max_element().next_power_of_two().ilog2();
        let (mut from, mut to) =
            if rounds.is_multiple_of(2) { (nearest, &self.scratch) } else { (&self.scratch, nearest) };
        frame
            .compute("seed", &Program::new(["kit/distance/jfa_seed.comp"]))
            .read("field", field)
            .overwrite("nearest", from)
            .push(Threshold { level })
            .dispatch_over(field.size())?;
        for round in (0..rounds).rev() {
            frame
                .compute("jump", &Program::new(["kit/distance/jfa_jump.comp"]))
                .read("seeds", from)
                .overwrite("nearest", to)
                .push(Step { span: 1 << round })
                .dispatch_over(field.size())?;
            (from, to) = (to, from);
        }
        Ok(())
    }
}
