//! A stable radix sort of a compacted list on the device. See `glsl/kit/strokes/radix.glsl`.

use anyhow::Result;
use glam::UVec4;

use super::Compaction;
use crate::gpu::{Buffer, Frame, Gpu, Program};

/// As in the shaders: the items that one invocation takes, the runs in a block, and the bits in a digit.
const RUN: u32 = 128;
const BLOCK: u32 = 64;
const DIGIT_BITS: u32 = 4;

crate::shader_struct! {
    struct Digit { shift: u32 }
}

pub(super) struct RadixSort {
    scratch: Buffer<u32>,
    run_counts: Buffer<UVec4>,
    block_counts: Buffer<u32>,
    offsets: Buffer<u32>,
}

impl RadixSort {
    pub fn new(gpu: &Gpu, capacity: u32) -> Result<Self> {
        let runs = capacity.div_ceil(RUN);
        Ok(Self {
            scratch: Buffer::new(gpu, "the sort's order", capacity as usize)?,
            run_counts: Buffer::new(gpu, "the sort's runs", runs as usize)?,
            block_counts: Buffer::new(
                gpu,
                "the sort's blocks",
                (runs.div_ceil(BLOCK) << DIGIT_BITS) as usize,
            )?,
            offsets: Buffer::new(gpu, "the sort's offsets", (runs << DIGIT_BITS) as usize)?,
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
            frame.zero(&self.block_counts)?;
            frame
                .compute("count digits", &count)
                .read("total", &kept.total)
                .read("ranks", ranks)
                .read("order", from)
                .write("run_counts", &self.run_counts)
                .write("block_counts", &self.block_counts)
                .push(Digit { shift })
                .dispatch_over([runs, 1])?;
            frame
                .compute("scan digits", &scan)
                .read("total", &kept.total)
                .read("run_counts", &self.run_counts)
                .read("block_counts", &self.block_counts)
                .write("offsets", &self.offsets)
                .dispatch_over([runs.div_ceil(BLOCK) << DIGIT_BITS, 1])?;
            frame
                .compute("scatter", &scatter)
                .read("total", &kept.total)
                .read("ranks", ranks)
                .read("order", from)
                .read("offsets", &self.offsets)
                .write("sorted", to)
                .push(Digit { shift })
                .dispatch_over([runs, 1])?;
            (from, to) = (to, from);
        }
        Ok(())
    }
}
