//! A list of strokes on the device, with occlusion culling, stream compaction and a radix sort.

use anyhow::{Result, ensure};
use glam::{IVec2, Vec2};

use super::expander::{Core, DEPTH_STEPS, Viewport};
use super::radix_sort::RadixSort;
use super::{Compaction, Expander, MAX_STROKES, RUN, Stroke};
use crate::gpu::{Buffer, ComputePass, DrawPass, Frame, Gpu, Image, Pass, Program, ShaderType, Target};
use crate::scene::Expansion;

crate::shader_struct! {
    struct OcclusionGrid { cells: IVec2, cell: f32, part: Vec2, count: u32 }
}

/// The settings of [`StrokeList::cull_occluded`].
///
/// ```
/// # use hachure::{gpu::Frame, kit::strokes::*};
/// use glam::Vec2;
///
/// fn cull(list: &mut StrokeList, frame: &mut Frame<'_>, expander: &Expander) -> anyhow::Result<()> {
///     let culling = OcclusionCulling { picture: Vec2::new(1280.0, 960.0), cell: 2.0, core: Vec2::splat(0.6) };
///     list.cull_occluded(frame, culling)?;
///     list.pack(frame, expander)
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct OcclusionCulling {
    /// The picture's size in pixels.
    pub picture: Vec2,
    /// The distance in pixels between the points that are tested. Less of a stroke than this may be lost.
    pub cell: f32,
    /// The fraction of a stroke's length and width that is opaque.
    pub core: Vec2,
}

/// Strokes on the device. Each has a rank: higher ones are drawn later, and 0 not at all.
///
/// In a stage, [`fill`](Self::fill) it, optionally [`cull_occluded`](Self::cull_occluded), [`pack`](Self::pack) it, and
/// optionally [`sort`](Self::sort) it. [`Expander::draw_list`] then draws it, and nothing is read back.
///
/// ```
/// # use hachure::gpu::*;
/// use glam::Vec2;
/// use hachure::kit::strokes::{Expander, Stroke, StrokeList, Viewport};
/// use hachure::scene::Expansion;
///
/// let source = "#version 460
///     layout(location = 0) out vec4 color;
///     void main() { color = vec4(1.0); }";
/// let gpu = Gpu::open(&Options::default())?.with_shaders(Shaders::builtin().with_file("white.frag", source));
/// let image = Image::attachment(&gpu, "picture", [8, 8].into(), Format::Unorm)?;
/// let target = Target::new(&image, None).cleared([0.0; 4]);
/// let stroke = Stroke { centre: Vec2::splat(4.0), along: 3.0 * Vec2::X, across: Vec2::Y, color: u32::MAX, mark: 0 };
///
/// let mut expander = Expander::new(&gpu, Expansion::Pulled)?;
/// let texels: Vec<u32> = Frames::new(&gpu, QueueMode::Async)?.record(|frame| {
///     frame.stage("example", Queue::Graphics, |frame| {
///         expander.reserve(frame, 1024)?;
///         let list = StrokeList::of(frame, &[stroke], &expander)?;
///         let program = expander.program(StrokeList::<Stroke>::SOURCE, "white.frag");
///         let viewport = Viewport { corner: Vec2::ZERO, size: Vec2::splat(8.0) };
///         expander.draw_list(frame.draw("strokes", &program, &target), viewport, &list)?;
///         frame.download_image(&image)
///     })
/// })?;
/// // It is 6 pixels long and 2 wide.
/// assert_eq!(texels.iter().filter(|&&texel| texel != 0).count(), 12);
/// # anyhow::Ok(())
/// ```
pub struct StrokeList<S = Stroke> {
    pub(super) len: u32,
    pub(super) strokes: Buffer<S>,
    pub(super) kept: Compaction,
    pub(super) ranks: Buffer<u32>,
    top_ranks: Buffer<u32>,
    sorter: RadixSort,
}

impl StrokeList {
    /// The source of strokes that draws a list.
    pub const SOURCE: &str = "kit/strokes/listed";

    /// Occlusion culling: drops the strokes that lie wholly under the cores of opaque ones of higher rank.
    ///
    /// # Errors
    /// Outside a stage, or if the cells are under a pixel wide or number 2³¹ or more.
    pub fn cull_occluded(&mut self, frame: &mut Frame<'_>, culling: OcclusionCulling) -> Result<()> {
        /// The fraction of a stroke's length and width that is tested. Its corners and fringe have too little paint to
        /// matter.
        const TESTED_FRACTION: Vec2 = Vec2::new(0.85, 0.8);
        ensure!(
            culling.cell >= 1.0 && (culling.picture / culling.cell).element_product() < i32::MAX as f32,
            "occlusion culling needs cells of a pixel or more, and fewer than 2³¹ of them"
        );
        let cells = (culling.picture / culling.cell).ceil().as_ivec2();
        if self.top_ranks.len() < cells.element_product() as usize {
            self.top_ranks = Buffer::new(frame.gpu(), "the top strokes", cells.element_product() as usize)?;
        }
        let grid = |part| OcclusionGrid { cells, cell: culling.cell, part, count: self.len };
        frame.zero(&self.top_ranks)?;
        frame
            .compute("raster occluders", &Program::new(["kit/strokes/raster_occluders.comp"]))
            .read("strokes", &self.strokes)
            .read("ranks", &self.ranks)
            .write("top", &self.top_ranks)
            .push(grid(culling.core))
            .dispatch_over([self.len, 1])?;
        frame
            .compute("cull occluded", &Program::new(["kit/strokes/cull_occluded.comp"]))
            .read("strokes", &self.strokes)
            .write("ranks", &self.ranks)
            .read("top", &self.top_ranks)
            .push(grid(TESTED_FRACTION.max(culling.core)))
            .dispatch_over([self.len, 1])
    }
}

impl<S: ShaderType> StrokeList<S> {
    /// An empty list that can hold `capacity` strokes.
    ///
    /// # Errors
    /// If the device is out of memory, or `capacity` is far over [`MAX_STROKES`].
    pub fn new(gpu: &Gpu, capacity: u32) -> Result<Self> {
        ensure!(
            capacity <= MAX_STROKES.next_power_of_two(),
            "a list takes at most {MAX_STROKES} strokes, not {capacity}"
        );
        let capacity = capacity.next_multiple_of(RUN) as usize;
        Ok(Self {
            len: 0,
            strokes: Buffer::new(gpu, "strokes", capacity)?,
            kept: Compaction::new(gpu, capacity as u32 / RUN)?,
            ranks: Buffer::new(gpu, "the strokes' ranks", capacity)?,
            top_ranks: Buffer::new(gpu, "the top strokes", 0)?,
            sorter: RadixSort::new(gpu, capacity as u32)?,
        })
    }

    /// A list of `strokes`, ready to draw in their order.
    ///
    /// # Errors
    /// Outside a stage, or as for [`new`](Self::new).
    pub fn of(frame: &mut Frame<'_>, strokes: &[S], expander: &Expander) -> Result<Self> {
        let mut list = Self::new(frame.gpu(), strokes.len() as u32)?;
        list.len = list.ranks.len() as u32;
        frame.upload(&list.strokes, strokes)?;
        frame.upload(
            &list.ranks,
            &Vec::from_iter((0..list.ranks.len()).map(|index| u32::from(index < strokes.len()))),
        )?;
        list.pack(frame, expander)?;
        Ok(list)
    }

    /// Runs `pass` with one invocation for each of `len` strokes, to write `strokes` and `ranks`. `len` is a
    /// multiple of 64.
    ///
    /// # Errors
    /// If it is not, or is over [`MAX_STROKES`].
    pub fn fill(&mut self, gpu: &Gpu, pass: Pass<'_, '_, ComputePass>, len: u32) -> Result<()> {
        ensure!(
            len.is_multiple_of(RUN) && len <= MAX_STROKES,
            "a list is filled with a multiple of {RUN} strokes up to {MAX_STROKES}, not {len}"
        );
        if self.strokes.len() < len as usize {
            *self = Self::new(gpu, len.next_power_of_two())?;
        }
        self.len = len;
        pass.overwrite("strokes", &self.strokes).overwrite("ranks", &self.ranks).dispatch_over([len, 1])
    }

    /// [`fill`](Self::fill) with one invocation for each item that `chosen` has kept, and at most 63 more.
    /// [`pack_compacted`](Self::pack_compacted) must follow.
    pub(crate) fn fill_compacted(
        &mut self,
        gpu: &Gpu,
        pass: Pass<'_, '_, ComputePass>,
        chosen: &Compaction,
    ) -> Result<()> {
        if self.strokes.len() < chosen.order.len() {
            *self = Self::new(gpu, chosen.order.len() as u32)?;
        }
        self.len = chosen.order.len() as u32;
        pass.overwrite("strokes", &self.strokes)
            .overwrite("ranks", &self.ranks)
            .dispatch_indirect(&chosen.dispatch, 0)
    }

    /// Stream compaction: makes the strokes that remain ready to draw, in the order in which they were written.
    ///
    /// # Errors
    /// Outside a stage, or if the device is out of memory.
    pub fn pack(&self, frame: &mut Frame<'_>, expander: &Expander) -> Result<()> {
        self.pack_compacted(frame, expander, None)
    }

    /// [`pack`](Self::pack) for a list that may have been filled from `chosen`.
    pub(crate) fn pack_compacted(
        &self,
        frame: &mut Frame<'_>,
        expander: &Expander,
        chosen: Option<&Compaction>,
    ) -> Result<()> {
        let program = Program::new(["kit/strokes/count.comp"]).flag("LIMITED", chosen.is_some());
        self.kept.run(
            frame,
            ("count", &program, super::Marking::BySubgroup),
            self.len / RUN,
            expander.is_instanced(),
            |pass| pass.read("ranks", &self.ranks).read_some("limit", chosen.map(|chosen| &chosen.total)),
        )
    }

    /// Puts a packed list in the order of its ranks.
    ///
    /// # Errors
    /// Outside a stage, or if the device is out of memory.
    pub fn sort(&self, frame: &mut Frame<'_>) -> Result<()> {
        self.sorter.sort(frame, &self.kept, &self.ranks, self.len)
    }

    /// The number of strokes in a packed list.
    pub(crate) fn total(&self) -> &Buffer<u32> {
        &self.kept.total
    }

    /// Runs a pass that includes `kit/strokes/listed.glsl`, with one invocation for each stroke of a packed list and at
    /// most 63 more.
    pub(crate) fn dispatch_over_kept(&self, pass: Pass<'_, '_, ComputePass>) -> Result<()> {
        pass.read("strokes", &self.strokes)
            .read("order", &self.kept.order)
            .read("total", &self.kept.total)
            .dispatch_indirect(&self.kept.dispatch, 0)
    }
}

impl Expander {
    /// A depth prepass of the opaque cores of `list`'s strokes, with their order as their depth. `core` is the
    /// fraction of a stroke's length and width that is opaque.
    pub(crate) fn draw_cores(
        &self,
        frame: &mut Frame<'_>,
        depth: &Image,
        viewport: Viewport,
        list: &StrokeList,
        core: Vec2,
    ) -> Result<()> {
        let program =
            self.expanding(StrokeList::SOURCE, None).define("CORES", 1).define("DEPTH_STEPS", DEPTH_STEPS);
        let target = Target::depth_only(depth).cleared([0.0; 4]);
        self.draw_list(frame.draw("cores", &program, &target).push(Core { core }), viewport, list)
    }

    /// Draws what remains of `list`, in a pass whose source is [`StrokeList::SOURCE`].
    ///
    /// # Errors
    /// Unless [`reserve`](Self::reserve) was called for at least as many strokes.
    pub fn draw_list<S: ShaderType>(
        &self,
        pass: Pass<'_, '_, DrawPass<'_>>,
        viewport: Viewport,
        list: &StrokeList<S>,
    ) -> Result<()> {
        self.check_reserved(list.len)?;
        let pass = pass
            .read("strokes", &list.strokes)
            .read("order", &list.kept.order)
            .read("total", &list.kept.total);
        match self.expansion {
            Expansion::Geometry => {
                pass.uniform("viewport", &viewport.transform(0)).draw_indirect(&list.kept.points)
            }
            Expansion::Instanced | Expansion::Pulled => pass
                .uniform("viewport", &viewport.transform(0))
                .draw_indexed_indirect(&self.quads, &list.kept.quads),
            Expansion::Mesh => self.draw(pass, viewport, list.len),
        }
    }
}
