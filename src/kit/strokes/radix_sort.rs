//! A stable radix sort of a compacted list on the device. See `glsl/kit/strokes/radix.glsl`.

use anyhow::Result;

use super::Compaction;
use crate::gpu::{Buffer, Frame, Gpu, Program};

/// As in the shaders: the items that one subgroup takes, and the bits in a digit.
const RUN: u32 = 1024;
const DIGIT_BITS: u32 = 8;

crate::shader_struct! {
    struct Digit { shift: u32 }
}

pub(super) struct RadixSort {
    scratch: Buffer<u32>,
    run_counts: Buffer<u32>,
    digit_counts: Buffer<u32>,
}

impl RadixSort {
    pub fn new(gpu: &Gpu, capacity: u32) -> Result<Self> {
        let runs = capacity.div_ceil(RUN);
        Ok(Self {
            scratch: Buffer::new(gpu, "the sort's order", capacity as usize)?,
            run_counts: Buffer::new(gpu, "the sort's runs", (runs << DIGIT_BITS) as usize)?,
            digit_counts: Buffer::new(gpu, "the sort's digits", 1 << DIGIT_BITS)?,
        })
    }

    /// Sorts the order of `kept`, which has at most `len` items, by their `ranks`.
    pub fn sort(
        &self,
        frame: &mut Frame<'_>,
        kept: &Compaction,
        ranks: &Buffer<u32>,
        len: u32,
    ) -> Result<()> {
        let [count, scan, scatter] =
            ["kit/strokes/radix_count.comp", "kit/strokes/radix_scan.comp", "kit/strokes/radix_scatter.comp"]
                .map(|file| Program::new([file]));
        let (runs, mut from, mut to) = (len.div_ceil(RUN).max(1), &kept.order, &self.scratch);
        // An even number of digits leaves the result where it began.
        for shift in (0..u32::BITS).step_by(DIGIT_BITS as usize) {
            frame
                .compute("count digits", &count)
                .read("total", &kept.total)
                .read("ranks", ranks)
                .read("order", from)
                .write("run_counts", &self.run_counts)
                .push(Digit { shift })
                .dispatch_jobs(runs)?;
            frame
                .compute("scan digits", &scan)
                .read("total", &kept.total)
                .write("run_counts", &self.run_counts)
                .write("digit_counts", &self.digit_counts)
                .dispatch_jobs(1 << DIGIT_BITS)?;
            frame
                .compute("scatter", &scatter)
                .read("total", &kept.total)
                .read("ranks", ranks)
                .read("order", from)
                .read("run_counts", &self.run_counts)
                .read("digit_counts", &self.digit_counts)
                .write("sorted", to)
                .push(Digit { shift })
                .dispatch_jobs(runs)?;
            (from, to) = (to, from);
        }
        Ok(())
    }
}
