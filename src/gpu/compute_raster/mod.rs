//! `raster=compute`: runs any draw's own vertex and fragment shaders in compute shaders.
//!
//! Triangles are set up in batches and binned to tiles of the screen, by one bit each, so that they keep their order with
//! no sort. Each sample then walks its bin, and blends in registers. `glsl/gpu/raster/` has the passes.

mod adapt;

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};
use glam::{IVec2, UVec2, Vec4};

pub(super) use self::adapt::adapt;
use super::bindings::{Argument, Resource};
use super::image::DepthRole;
use super::layout::HostType;
use super::pass::DrawCount;
use super::render_pass::Call;
use super::{
    Buffer, ComputePass, DispatchIndirect, Error, Format, Frame, Gpu, Image, Pass, Prediction, Program,
    Target,
};

/// The macro that names the shader which a pass includes as [`ADAPTED`].
pub(super) const SHADER: &str = "RASTER_SHADER";
pub(super) const ADAPTED: &str = "the draw's shader";

/// As in `glsl/gpu/raster/batch.glsl`: the triangles of a batch, and the words of a bin.
const BATCH: u32 = 30 * ROW;
const ROW: u32 = 2048;
const BIN_WORDS: u32 = 133;
/// The samples along a group of the shading pass, and the most bins along the target.
const GROUP_SIDE: u32 = 8;
const MAX_BINS: u32 = 255;
/// A draw of so few triangles, such as a full-screen pass, is not binned.
const FEW_TRIANGLES: u32 = 2;

crate::shader_struct! {
    /// See `glsl/gpu/raster/begin.comp`.
    #[derive(Default)]
    struct Drawn {
        corner: IVec2, size: IVec2, bins: IVec2, bin_side: i32, first_triangle: u32,
        first_element: u32, elements: u32, instances: u32, vertex_offset: i32, first_argument: u32,
    }
    /// See `glsl/gpu/raster/batch.glsl`.
    struct Batch {
        corner: IVec2, size: IVec2, bins: IVec2, bin_side: i32, first_triangle: u32, triangles: u32, total: u32,
        per_bit: u32, first_element: u32, per_instance: u32, vertex_offset: i32, zero: u32,
    }
    struct Clear { corner: IVec2, size: IVec2, color: Vec4 }
}

type Arguments = Vec<(&'static str, Argument)>;

/// One draw, as a [`Pass`] has described it.
pub(super) struct ComputeDraw<'a> {
    pub name: &'static str,
    pub program: &'a Program,
    pub target: &'a Target,
    pub arguments: &'a [(&'static str, Argument)],
    pub vertices: Option<&'a (Resource, HostType)>,
    pub indices: Option<&'a Buffer<u32>>,
    pub count: &'a DrawCount,
}

/// The scratch memory that all draws share.
pub(super) struct ComputeRasteriser {
    triangles: Image,
    batch: Buffer<Batch>,
    dispatches: Buffer<DispatchIndirect>,
    large: Buffer<u32>,
    /// They are all zero between two batches.
    bins: Buffer<u32>,
    listed: Buffer<u32>,
    /// For each indirect draw, the batches that have been enough, and the prediction that they still are.
    batches: HashMap<(&'static str, Program), (u32, Prediction)>,
}

impl Frame<'_> {
    pub(super) fn draw_in_compute(&mut self, draw: &ComputeDraw<'_>) -> Result<()> {
        self.clear_in_compute(draw.target)?;
        let mut rasteriser = self.rasteriser.take().map_or_else(|| ComputeRasteriser::new(self.gpu), Ok)?;
        // After an error its bins may not be blank, so it is dropped.
        rasteriser.draw(self, draw)?;
        *self.rasteriser = Some(rasteriser);
        Ok(())
    }

    /// Does the clear of `target`, if one is due.
    pub(super) fn clear_in_compute(&mut self, target: &Target) -> Result<()> {
        let Some(color) = target.clear.take() else { return Ok(()) };
        let writes_depth = target.depth_role == DepthRole::Test;
        let program = define_target(Program::new(["gpu/raster/clear.comp"]), target, writes_depth);
        let (corner, size) = area(target);
        let clear = Clear { corner: corner.as_ivec2(), size: size.as_ivec2(), color: color.into() };
        bind_target(self.compute("clear", &program), target, writes_depth).push(clear).dispatch_over(size)
    }
}

fn area(target: &Target) -> (UVec2, UVec2) {
    let (offset, extent) = (target.area.offset, target.area.extent);
    (IVec2::new(offset.x, offset.y).as_uvec2(), UVec2::new(extent.width, extent.height))
}

/// Adds the macros of `glsl/gpu/raster/target.glsl`.
fn define_target(mut program: Program, target: &Target, writes_depth: bool) -> Program {
    for (index, image) in target.colors.iter().enumerate() {
        let (format, kind) = match image.as_ref().map(Image::format) {
            None => continue,
            Some(Format::Srgb) => ("rgba8", "RASTER_SRGB"),
            Some(Format::Unorm) => ("rgba8", "RASTER_UNORM"),
            Some(Format::Float | Format::Depth) => ("r32f", "RASTER_FLOAT"),
            Some(Format::Half4) => ("rgba16f", "RASTER_FLOAT"),
            Some(Format::Float4) => ("rgba32f", "RASTER_FLOAT"),
            Some(Format::Uint) => ("r32ui", "RASTER_UINT"),
            Some(Format::Uint2) => ("rg32ui", "RASTER_UINT"),
            Some(Format::Uint4) => ("rgba32ui", "RASTER_UINT"),
        };
        program = program
            .define(&format!("RASTER_FORMAT_{index}"), format)
            .define(&format!("RASTER_KIND_{index}"), kind);
    }
    let has_depth = target.depth.is_some();
    program.flag("RASTER_TESTS_DEPTH", has_depth).flag("RASTER_WRITES_DEPTH", has_depth && writes_depth)
}

fn bind_target<'p, 'f>(
    mut pass: Pass<'p, 'f, ComputePass>,
    target: &Target,
    writes_depth: bool,
) -> Pass<'p, 'f, ComputePass> {
    for (name, image) in ["raster_color_0", "raster_color_1"].into_iter().zip(&target.colors) {
        pass = image.iter().fold(pass, |pass, image| pass.write(name, image));
    }
    match &target.depth {
        Some(depth) if writes_depth => pass.write("raster_depth", depth),
        depth => pass.read_some("raster_depth", depth.as_ref()),
    }
}

impl ComputeDraw<'_> {
    fn writes_depth(&self) -> bool {
        self.program.writes_depth && self.target.depth_role != DepthRole::Mask
    }

    /// Those that set the triangles up, and that shade.
    fn programs(&self, is_binned: bool) -> Result<[Program; 2]> {
        let files = &self.program.files;
        let file = |ending| files.iter().find(|file| file.ends_with(ending));
        let (vertex, fragment) = (file(".vert"), file(".frag"));
        let Some(vertex) = vertex.filter(|_| files.len() == 1 + fragment.iter().len()) else {
            bail!(Error::Unsupported(format!(
                "pass `{}` ({}) has shader stages that `raster=compute` does not run",
                self.name,
                files.join(", ")
            )));
        };
        let around = |file, own: Option<&String>| {
            let mut program = Program { defines: self.program.defines.clone(), ..Program::new([file]) };
            program.defines.extend(own.map(|own| (SHADER.to_owned(), own.clone())));
            program.flag("RASTER_BINNED", is_binned)
        };
        let mut set_up = around("gpu/raster/set_up.comp", Some(vertex))
            .flag("RASTER_INDEXED", self.indices.is_some())
            .flag("RASTER_CULLS", self.program.cull);
        if let Some((_, vertex)) = self.vertices {
            set_up = (vertex.fields)()
                .iter()
                .filter(|field| !field.path.contains('.'))
                .fold(set_up.define("RASTER_STRIDE", vertex.size / 4), |program, field| {
                    program.define(&format!("RASTER_OFFSET_{}", field.path), field.offset / 4)
                });
        }
        let shade =
            define_target(around("gpu/raster/shade.comp", fragment), self.target, self.writes_depth())
                .flag("RASTER_BLENDS", self.program.blend)
                .flag("RASTER_MASKS", self.target.depth_role == DepthRole::Mask);
        Ok([set_up, shade])
    }

    /// Divides its arguments among `programs`. One that neither declares goes to the first, which reports it.
    fn arguments_of(&self, frame: &mut Frame<'_>, programs: &[Program; 2]) -> Result<[Arguments; 2]> {
        let [first, second] =
            programs.each_ref().map(|program| frame.gpu.pipelines.get(frame.gpu, program, None));
        let ((first, first_is_new), (second, second_is_new)) = (first?, second?);
        frame.slot.timing.compiled |= first_is_new || second_is_new;
        let all = || self.arguments.iter().cloned();
        Ok([
            all().filter(|(name, _)| first.declares(name) || !second.declares(name)).collect(),
            all().filter(|(name, _)| second.declares(name)).collect(),
        ])
    }
}

impl ComputeRasteriser {
    fn new(gpu: &Gpu) -> Result<Self> {
        let texels = UVec2::new(ROW, BATCH / ROW * (4 + 3 * adapt::LOCATIONS));
        Ok(Self {
            triangles: Image::new(gpu, "the rasteriser's triangles", texels, Format::Uint4)?,
            batch: Buffer::new(gpu, "the rasteriser's batch", 1)?,
            dispatches: Buffer::new(gpu, "the rasteriser's dispatches", 3)?,
            large: Buffer::new(gpu, "the rasteriser's large triangles", BATCH as usize)?,
            bins: Buffer::new(gpu, "the rasteriser's bins", 0)?,
            listed: Buffer::new(gpu, "the rasteriser's bins in use", 0)?,
            batches: HashMap::new(),
        })
    }

    fn draw(&mut self, frame: &mut Frame<'_>, draw: &ComputeDraw<'_>) -> Result<()> {
        let (corner, size) = area(draw.target);
        let bin_side = GROUP_SIDE * size.max_element().div_ceil(GROUP_SIDE * MAX_BINS);
        let bins = size.map(|side| side.div_ceil(bin_side));
        let mut drawn = Drawn {
            corner: corner.as_ivec2(),
            size: size.as_ivec2(),
            bins: bins.as_ivec2(),
            bin_side: bin_side as i32,
            ..Drawn::default()
        };
        let known = match draw.count {
            DrawCount::Direct(Call::Direct { elements, instances, vertex_offset }) => {
                (drawn.first_element, drawn.elements) = (elements.start, elements.len() as u32);
                (drawn.instances, drawn.vertex_offset) = (instances.len() as u32, *vertex_offset);
                let triangles = (drawn.elements / 3).checked_mul(drawn.instances);
                ensure!(triangles.is_some(), "pass `{}` has over 2³² triangles", draw.name);
                triangles
            }
            DrawCount::Indirect(_, offset) => {
                drawn.first_argument = *offset as u32 / 4;
                None
            }
            DrawCount::Direct(_) => None,
        };
        let is_binned = known.is_none_or(|triangles| triangles > FEW_TRIANGLES);
        let programs = draw.programs(is_binned)?;
        let arguments = draw.arguments_of(frame, &programs)?;
        if self.listed.len() < bins.element_product() as usize {
            let count = bins.element_product() as usize;
            self.listed = Buffer::new(frame.gpu, "the rasteriser's bins in use", count)?;
            self.bins = Buffer::new(frame.gpu, "the rasteriser's bins", count * BIN_WORDS as usize)?;
            frame.zero(&self.bins)?;
        }
        self.begin_batch(frame, draw, &drawn)?;
        let batches =
            known.map_or_else(|| self.indirect_batches(frame, draw), |it| Ok(it.div_ceil(BATCH)))?;
        for batch in 0..batches {
            drawn.first_triangle = batch * BATCH;
            if batch > 0 {
                self.begin_batch(frame, draw, &drawn)?;
            }
            self.draw_batch(frame, draw, &drawn, (&programs, arguments.clone()), is_binned)?;
            if frame.slicing.is_some() {
                frame.submit()?;
            }
        }
        Ok(())
    }

    /// A live frame predicts that the batches which were enough before still are.
    fn indirect_batches(&mut self, frame: &mut Frame<'_>, draw: &ComputeDraw<'_>) -> Result<u32> {
        let (enough, prediction) = self.batches.entry((draw.name, draw.program.clone())).or_default();
        if frame.is_live && *enough > 0 && !prediction.take_failure() {
            let room = enough.saturating_mul(BATCH);
            frame.verify_later(prediction, &self.batch, move |batch| batch[0].total <= room)?;
            return Ok(*enough);
        }
        let total = frame.download(&self.batch, 1)?[0].total;
        *enough = (*enough).max((total + total / 4).div_ceil(BATCH)).max(1);
        Ok(total.div_ceil(BATCH))
    }

    fn begin_batch(&self, frame: &mut Frame<'_>, draw: &ComputeDraw<'_>, drawn: &Drawn) -> Result<()> {
        let indirect =
            if let DrawCount::Indirect(buffer, _) = draw.count { Some(buffer.words()) } else { None };
        let program = Program::new(["gpu/raster/begin.comp"])
            .flag("INDIRECT", indirect.is_some())
            .flag("INDEXED", draw.indices.is_some());
        frame
            .compute("begin a batch", &program)
            .push(*drawn)
            .read_some("arguments", indirect)
            .write("raster_batch", &self.batch)
            .write("raster_dispatches", &self.dispatches)
            .dispatch_over([1, 1])
    }

    fn draw_batch(
        &self,
        frame: &mut Frame<'_>,
        draw: &ComputeDraw<'_>,
        drawn: &Drawn,
        ([set_up, shade], [vertex, fragment]): (&[Program; 2], [Arguments; 2]),
        is_binned: bool,
    ) -> Result<()> {
        let pass = frame.compute("set up triangles", set_up).with_arguments(vertex);
        self.bind_binning(pass)
            .read_some("raster_vertices", draw.vertices.map(|(buffer, _)| buffer.words()))
            .read_some("raster_indices", draw.indices)
            .write("raster_triangles", &self.triangles)
            .write("raster_large", &self.large)
            .dispatch_indirect(&self.dispatches, 0)?;
        if is_binned {
            self.bind_binning(
                frame.compute("bin large triangles", &Program::new(["gpu/raster/bin_large.comp"])),
            )
            .read("raster_triangles", &self.triangles)
            .read("raster_large", &self.large)
            .dispatch_indirect(&self.dispatches, 1)?;
        }
        let pass = bind_target(
            frame.compute(draw.name, shade).with_arguments(fragment),
            draw.target,
            draw.writes_depth(),
        )
        .read("raster_batch", &self.batch)
        .read("raster_triangles", &self.triangles)
        .read("raster_bins", &self.bins)
        .read("raster_listed", &self.listed);
        if !is_binned {
            return pass.dispatch_over(drawn.size.as_uvec2());
        }
        pass.dispatch_indirect(&self.dispatches, 2)?;
        frame
            .compute("clear bins", &Program::new(["gpu/raster/clear_bins.comp"]))
            .read("raster_listed", &self.listed)
            .write("raster_bins", &self.bins)
            .dispatch_indirect(&self.dispatches, 2)
    }

    /// Binds what `glsl/gpu/raster/binning.glsl` uses.
    fn bind_binning<'p, 'f>(&self, pass: Pass<'p, 'f, ComputePass>) -> Pass<'p, 'f, ComputePass> {
        pass.read("raster_batch", &self.batch)
            .write("raster_dispatches", &self.dispatches)
            .write("raster_bins", &self.bins)
            .write("raster_listed", &self.listed)
    }
}
