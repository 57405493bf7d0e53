//! The Parallel Banding Algorithm (Cao, Tang, Mohamed and Tan, 2010): exact, at any size.

use anyhow::Result;
use glam::UVec2;

use super::{Step, Threshold};
use crate::gpu::{ComputePass, Format, Frame, Gpu, Image, Pass, Program};

/// The columns in a band of phase 2.
const BAND: u32 = 64;
/// The invocations per row in phase 3. Each walks the row's list up to its own segment.
const ROW_SEGMENTS: u32 = 8;

/// The Parallel Banding Algorithm (Cao, Tang, Mohamed and Tan, 2010), which is exact.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// use hachure::kit::distance::{Pba, distances};
///
/// let size = [4, 1].into();
/// let field = Image::new(&gpu, "field", size, Format::Float)?;
/// let nearest = Image::new(&gpu, "sites", size, Format::Uint)?;
/// // `Jfa` is used in the same way.
/// let transform = Pba::new(&gpu, size)?;
/// let sites: Vec<u32> = frames.record(|frame| {
///     frame.stage("example", Queue::Compute, |frame| {
///         frame.upload_image(&field, 0, &[0.0f32, 1.0, 0.0, 0.0])?;
///         transform.run(frame, &field, 0.5, &nearest)?;
///         frame.download_image(&nearest)
///     })
/// })?;
/// assert_eq!(Vec::from_iter(distances(&sites, 4)), [1.0, 0.0, 1.0, 2.0]);
/// # anyhow::Ok(())
/// ```
pub struct Pba {
    // See `glsl/kit/distance/pba.glsl` for all four.
    columns: Image,
    previous: Image,
    following: Image,
    ends: Image,
}

impl Pba {
    /// Makes the scratch images for fields of `size`.
    ///
    /// # Errors
    /// If a side is 0 or over [`MAX_SIDE`](super::MAX_SIDE), or the device is out of memory.
    pub fn new(gpu: &Gpu, size: UVec2) -> Result<Self> {
        super::check_size(size)?;
        Ok(Self {
            columns: Image::new(
                gpu,
                "bands of columns",
                UVec2::new(size.x, size.y.div_ceil(32)),
                Format::Uint4,
            )?,
            previous: Image::new(gpu, "lists of sites", size, Format::Uint)?,
            following: Image::new(gpu, "lists of sites", size, Format::Uint)?,
            ends: Image::new(gpu, "ends of lists", UVec2::new(size.y, size.x.div_ceil(BAND)), Format::Uint)?,
        })
    }

    /// Fills `nearest` with the sites of `field`, which are its texels at or above `level`. Call it in a stage.
    ///
    /// # Errors
    /// Unless `field` is [`Format::Float`] and `nearest` is [`Format::Uint`], both of its size.
    pub fn run(&self, frame: &mut Frame<'_>, field: &Image, level: f32, nearest: &Image) -> Result<()> {
        super::check_images(self.previous.size(), field, nearest)?;
        let [pack, carry, stack, merge, color] = [
            "kit/distance/pba_pack.comp",
            "kit/distance/pba_carry.comp",
            "kit/distance/pba_stack.comp",
            "kit/distance/pba_merge.comp",
            "kit/distance/pba_color.comp",
        ]
        .map(|file| Program::new([file]).define("BAND", BAND));
        let (size, bands) = (field.size(), self.ends.size().y);
        frame
            .compute("pack columns", &pack)
            .read("field", field)
            .write("columns", &self.columns)
            .push(Threshold { level })
            .dispatch_over(self.columns.size())?;
        frame
            .compute("carry between bands", &carry)
            .write("columns", &self.columns)
            .dispatch_over([size.x, 1])?;
        let pass = frame.compute("proximate sites", &stack);
        self.bind(pass).dispatch_over(self.ends.size())?;
        for span in (0..).map(|round| 1 << round).take_while(|&span| span < bands) {
            let pass = frame.compute("merge bands", &merge);
            self.bind(pass)
                .push(Step { span: span as i32 })
                .dispatch_over([size.y, bands.div_ceil(2 * span)])?;
        }
        let span = size.x.div_ceil(ROW_SEGMENTS);
        let pass = frame.compute("colour", &color);
        self.bind(pass)
            .overwrite("nearest", nearest)
            .push(Step { span: span as i32 })
            .dispatch_over([size.y, size.x.div_ceil(span)])
    }

    fn bind<'p, 'f>(&self, pass: Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass> {
        pass.read("columns", &self.columns)
            .write("previous", &self.previous)
            .write("following", &self.following)
            .write("ends", &self.ends)
    }
}
