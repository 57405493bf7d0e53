//! Bins a list of strokes to the screen, so that each sample can composite its own from front to back and stop once it
//! is opaque. `glsl/painterly/bins.glsl` describes the layout.

use anyhow::Result;
use glam::{IVec2, UVec2, Vec2};

use super::brush::{MARKS, SIZE};
use crate::gpu::{Buffer, DrawPass, Format, Frame, Gpu, Image, Pass, Program};
use crate::kit::strokes::StrokeList;
use crate::kit::tile_classification::TileClassification;
use crate::technique::Canvas;

/// As in the shaders: the blocks along a bin, the strokes in a group, and the pages of a bin's list.
const BIN_BLOCKS: u32 = 16;
const GROUP: u32 = 1024;
const PAGES: u32 = 4;
/// The texels of one bin's list, and of its blocks' masks.
const LIST_TEXELS: UVec2 = UVec2::new(32, 4 * PAGES);
const MASK_TEXELS: UVec2 = UVec2::new(BIN_BLOCKS, BIN_BLOCKS * PAGES);
/// The side of a bin, in widths of a stroke.
const BIN_WIDTHS: f32 = 3.0;
/// The most bytes of all bins, which grow with their number times that of the strokes.
const MAX_BYTES: u64 = 128 << 20;

crate::shader_struct! {
    struct Binning { bins: IVec2, block: i32, groups: u32, scale: f32, corner: Vec2 }
}

/// The classes of bins, each of which has its own shader permutation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fullness {
    Empty,
    Listed,
    /// It has more strokes than its list holds.
    Overflowing,
}

pub(super) struct Bins {
    binning: Binning,
    /// Whether `used_words` tells which of `stroke_bits` are not 0.
    is_tracked: bool,
    stroke_bits: Buffer<u32>,
    used_words: Buffer<u32>,
    group_counts: Buffer<u32>,
    bin_classes: Buffer<u32>,
    strokes: Image,
    lists: Image,
    masks: Image,
    screen_tiles: TileClassification,
}

impl Binning {
    /// For `count` strokes that are `width` pixels wide. `None` if they would take too much memory.
    fn new(gpu: &Gpu, canvas: &Canvas, count: u32, width: f32) -> Option<Self> {
        let scale = canvas.view.supersample;
        let block = (BIN_WIDTHS * width * scale / BIN_BLOCKS as f32).round().clamp(1.0, 64.0) as u32;
        let bins = canvas.target.size().map(|side| side.div_ceil(BIN_BLOCKS * block));
        // A moving camera seldom changes this, and so seldom needs new buffers.
        let groups = count.div_ceil(GROUP).next_multiple_of(32);
        let each = groups * GROUP / 8 + 16 * (LIST_TEXELS.element_product() + MASK_TEXELS.element_product());
        let fits = u64::from(each) * u64::from(bins.element_product()) <= MAX_BYTES
            && (bins * LIST_TEXELS.max(MASK_TEXELS)).max_element() <= gpu.info().limits.image_side;
        fits.then_some(Self {
            bins: bins.as_ivec2(),
            block: block as i32,
            groups,
            scale,
            corner: canvas.corner,
        })
    }
}

impl Bins {
    fn new(gpu: &Gpu, binning: Binning) -> Result<Self> {
        let (bins, groups) = (binning.bins.as_uvec2(), binning.groups);
        let per_bin = |name, words: u32| Buffer::new(gpu, name, (words * bins.element_product()) as usize);
        Ok(Self {
            binning,
            is_tracked: false,
            stroke_bits: per_bin("the bins' strokes", groups * GROUP / 32)?,
            used_words: per_bin("the bins' words", groups)?,
            group_counts: per_bin("the bins' groups", groups)?,
            bin_classes: per_bin("the bins' classes", 1)?,
            strokes: Image::new(gpu, "the binned strokes", UVec2::new(2 * GROUP, groups), Format::Uint4)?,
            lists: Image::new(gpu, "the bins' lists", bins * LIST_TEXELS, Format::Uint4)?,
            masks: Image::new(gpu, "the blocks' masks", bins * MASK_TEXELS, Format::Uint4)?,
            screen_tiles: TileClassification::new(gpu)?,
        })
    }

    /// Leaves bins for `count` strokes of `width` pixels in `slot`, or none if they would take too much memory.
    pub fn reserve(
        slot: &mut Option<Self>,
        gpu: &Gpu,
        canvas: &Canvas,
        count: u32,
        width: f32,
    ) -> Result<()> {
        let (kept, Some(wanted)) = (slot.take(), Binning::new(gpu, canvas, count, width)) else {
            return Ok(());
        };
        *slot = Some(match kept {
            Some(kept) if kept.binning.bins == wanted.bins && kept.binning.groups >= wanted.groups => {
                Self { binning: Binning { groups: kept.binning.groups, ..wanted }, ..kept }
            }
            _ => Self::new(gpu, wanted)?,
        });
        Ok(())
    }

    pub fn define(program: Program) -> Program {
        program
            .define("PAGES", PAGES)
            .define("MARKS", MARKS)
            .define("MARK_LENGTH", SIZE.x)
            .define("MARK_WIDTH", SIZE.y)
    }

    fn clear(&mut self, frame: &mut Frame<'_>) -> Result<()> {
        if !std::mem::replace(&mut self.is_tracked, true) {
            [&self.stroke_bits, &self.used_words, &self.group_counts]
                .into_iter()
                .try_for_each(|words| frame.zero(words))?;
        }
        frame
            .compute("clear bins", &Self::define(Program::new(["painterly/clear_bins.comp"])))
            .uniform("binning", &self.binning)
            .write("stroke_bits", &self.stroke_bits)
            .write("used_words", &self.used_words)
            .write("group_counts", &self.group_counts)
            .dispatch_over([self.binning.groups, self.binning.bins.element_product() as u32])
    }

    /// Bins a packed `list`, on a canvas of `size`.
    pub fn fill(&mut self, frame: &mut Frame<'_>, list: &StrokeList, size: UVec2) -> Result<()> {
        let [bin, scan, copy, mask] = [
            "painterly/bin_strokes.comp",
            "painterly/scan_bins.comp",
            "painterly/list_strokes.comp",
            "painterly/mask_blocks.comp",
        ]
        .map(|file| Self::define(Program::new([file])));
        let bins = self.binning.bins.as_uvec2();
        self.clear(frame)?;
        let pass = frame
            .compute("bin strokes", &bin)
            .uniform("binning", &self.binning)
            .write("stroke_bits", &self.stroke_bits)
            .write("used_words", &self.used_words)
            .write("group_counts", &self.group_counts)
            .overwrite("binned_strokes", &self.strokes);
        list.dispatch_over_kept(pass)?;
        frame
            .compute("scan bins", &scan)
            .uniform("binning", &self.binning)
            .read("total", list.total())
            .write("group_counts", &self.group_counts)
            .overwrite("bin_classes", &self.bin_classes)
            .overwrite("bin_lists", &self.lists)
            .dispatch_jobs(bins.element_product())?;
        self.bind(frame.compute("list strokes", &copy))
            .read("group_starts", &self.group_counts)
            .write("bin_lists", &self.lists)
            .dispatch_over([bins.element_product(), self.binning.groups])?;
        frame
            .compute("mask blocks", &mask)
            .uniform("binning", &self.binning)
            .read("bin_lists", &self.lists)
            .overwrite("block_masks", &self.masks)
            .dispatch_over(bins * MASK_TEXELS / 4)?;
        self.screen_tiles.list_flagged(
            frame,
            size,
            BIN_BLOCKS * self.binning.block as u32,
            3,
            &self.bin_classes,
        )
    }

    fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.uniform("binning", &self.binning)
            .read("stroke_bits", &self.stroke_bits)
            .read("used_words", &self.used_words)
            .read("binned_strokes", &self.strokes)
    }

    /// Draws `pass` over the bins of one class. Unless they are empty, it includes `composite.glsl`.
    pub fn draw(
        &self,
        mut pass: Pass<'_, '_, DrawPass<'_>>,
        brushes: &Image,
        fullness: Fullness,
    ) -> Result<()> {
        if fullness != Fullness::Empty {
            pass = self
                .bind(pass)
                .read("bin_lists", &self.lists)
                .read("block_masks", &self.masks)
                .read("brushes", brushes);
        }
        self.screen_tiles.draw(pass, fullness as usize)
    }
}
