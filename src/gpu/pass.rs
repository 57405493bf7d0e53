//! Compute and draw passes.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};

use super::bindings::{Argument, Bound, Resource};
use super::compute_raster::ComputeDraw;
use super::frame::{Frame, ResourceRef};
use super::hazard::Use;
use super::layout::{HostType, ShaderType};
use super::pipeline::DrawSetup;
use super::queries::Work;
use super::render_pass::{Call, Draw};
use super::{Buffer, Error, Program, Target};

crate::shader_struct! {
    /// The arguments of [`Pass::draw_indirect`] without indices.
    ///
    /// [`Pass`] has an example.
    #[derive(Default)]
    pub struct DrawIndirect {
        /// Vertices per instance.
        pub vertex_count: u32,
        /// Instances.
        pub instance_count: u32,
        /// The first `gl_VertexIndex`.
        pub first_vertex: u32,
        /// Must be 0.
        pub first_instance: u32,
    }

    /// The arguments of [`Pass::draw_indexed_indirect`].
    ///
    /// It is used as [`DrawIndirect`] is, for which [`Pass`] has an example.
    #[derive(Default)]
    pub struct DrawIndexedIndirect {
        /// Indices per instance.
        pub index_count: u32,
        /// Instances.
        pub instance_count: u32,
        /// Where in the index buffer to start.
        pub first_index: u32,
        /// Added to every index.
        pub vertex_offset: i32,
        /// Must be 0.
        pub first_instance: u32,
    }

    /// The arguments of [`Pass::dispatch_indirect`].
    pub(crate) struct DispatchIndirect { pub x: u32, pub y: u32, pub z: u32 }
}

/// A pass being described. Nothing is recorded until it is dispatched or drawn.
///
/// # Errors
/// Binding never fails. The dispatch or the draw reports all that is wrong with a pass:
///
/// - It is outside any stage, or it uses an attachment in a stage on the compute queue.
/// - A shader does not compile. The error gives its file and line.
/// - The shaders use a name that is not bound, or do not declare one that is.
/// - A binding's kind, its `readonly`, or a field of its struct differs between the host and the shader.
/// - [`Error::Unsupported`] if the device lacks a shader stage, or a buffer is too large for it to bind.
///
/// ```
/// # use hachure::gpu::*;
/// let source = "#version 460
///     readonly buffer Inks { vec4 inks[]; };
///     layout(location = 0) out vec4 color;
///     void main() { color = inks[0]; }";
/// let gpu = Gpu::open(&Options::default())?.with_shaders(Shaders::builtin().with_file("fill.frag", source));
/// let color = Image::attachment(&gpu, "colour", [2, 2].into(), Format::Unorm)?;
/// let (program, target) = (Program::new(["kit/fullscreen.vert", "fill.frag"]), Target::new(&color, None));
/// let texels: Vec<[u8; 4]> = Frames::new(&gpu, QueueMode::Async)?.record(|frame| {
///     frame.stage("example", Queue::Graphics, |frame| {
///         let inks = frame.buffer_from("inks", &[glam::Vec4::new(0.0, 0.0, 1.0, 1.0)])?;
///         let triangle = DrawIndirect { vertex_count: 3, instance_count: 1, ..Default::default() };
///         let arguments = frame.buffer_from("arguments", &[triangle])?;
///         frame.draw("fill", &program, &target).read("inks", &inks).draw_indirect(&arguments)?;
///         frame.download_image(&color)
///     })
/// })?;
/// assert_eq!(texels, [[0, 0, 255, 255]; 4]);
/// # anyhow::Ok(())
/// ```
#[must_use = "a pass does nothing until it is dispatched or drawn"]
pub struct Pass<'p, 'f, Kind> {
    frame: &'p mut Frame<'f>,
    name: &'static str,
    program: &'p Program,
    arguments: Vec<(&'static str, Argument)>,
    kind: Kind,
}

/// The kind of [`Pass`] that [`Frame::compute`] starts.
///
/// [The module](crate::gpu) has an example.
pub struct ComputePass(());

/// The kind of [`Pass`] that [`Frame::draw`] starts.
///
/// [`Pass`] has an example.
pub struct DrawPass<'p> {
    target: &'p Target,
    vertices: Option<(Resource, HostType)>,
    instances: u32,
}

impl<'f> Frame<'f> {
    /// Starts a compute pass. `name` labels its timestamps, its debug marker and its puffin scope.
    pub fn compute<'p>(&'p mut self, name: &'static str, program: &'p Program) -> Pass<'p, 'f, ComputePass> {
        Pass { frame: self, name, program, arguments: Vec::new(), kind: ComputePass(()) }
    }

    /// Starts a draw pass. `name` labels its timestamps, its debug marker and its puffin scope.
    pub fn draw<'p>(
        &'p mut self,
        name: &'static str,
        program: &'p Program,
        target: &'p Target,
    ) -> Pass<'p, 'f, DrawPass<'p>> {
        Pass {
            frame: self,
            name,
            program,
            arguments: Vec::new(),
            kind: DrawPass { target, vertices: None, instances: 1 },
        }
    }

    /// Clears a [cleared](Target::cleared) target that no draw has touched.
    ///
    /// # Errors
    /// If it has to clear outside a stage on the graphics queue.
    pub fn settle(&mut self, target: &Target) -> Result<()> {
        match target.clear.get() {
            Some(_) if target.is_for_compute() => self.clear_in_compute(target),
            Some(_) => self.render(target, None, Vec::new()),
            None => Ok(()),
        }
    }
}

impl<Kind> Pass<'_, '_, Kind> {
    /// Binds a `readonly` buffer or image, or a sampler.
    pub fn read(mut self, name: &'static str, resource: impl Into<Resource>) -> Self {
        self.arguments.push((name, Argument::Read(resource.into())));
        self
    }

    /// [`read`](Self::read) for a resource that exists only when the shaders use it.
    pub fn read_some(self, name: &'static str, resource: Option<impl Into<Resource>>) -> Self {
        match resource {
            Some(resource) => self.read(name, resource),
            None => self,
        }
    }

    /// Binds a buffer or image that the shader writes, and may read.
    pub fn write(mut self, name: &'static str, resource: impl Into<Resource>) -> Self {
        self.arguments.push((name, Argument::Write(resource.into())));
        self
    }

    /// [`write`](Self::write) for a resource whose old contents are not needed: see [`Frame::discard`].
    pub fn overwrite(self, name: &'static str, resource: impl Into<Resource>) -> Self {
        let resource = resource.into();
        self.frame.discard(resource.clone());
        self.write(name, resource)
    }

    /// Fills a uniform block.
    pub fn uniform<T: ShaderType>(mut self, name: &'static str, value: &T) -> Self {
        self.arguments
            .push((name, Argument::Uniform(bytemuck::bytes_of(value).to_vec(), HostType::of::<T>())));
        self
    }

    /// Fills the push constants, of 128 bytes at most.
    pub fn push<T: ShaderType>(mut self, value: T) -> Self {
        self.arguments.push(("", Argument::Push(bytemuck::bytes_of(&value).to_vec(), HostType::of::<T>())));
        self
    }

    pub(super) fn with_arguments(self, arguments: Vec<(&'static str, Argument)>) -> Self {
        Self { arguments, ..self }
    }

    fn bind(&mut self, draw: Option<DrawSetup>) -> Result<Bound> {
        let gpu = self.frame.gpu;
        let bound = gpu.pipelines.get(gpu, self.program, draw).and_then(|(pipeline, built)| {
            self.frame.slot.timing.compiled |= built;
            self.frame.used.note(self.name, &pipeline);
            Bound::new(self.frame, pipeline, std::mem::take(&mut self.arguments))
        });
        bound.with_context(|| format!("pass `{}` ({})", self.name, self.program.files.join(", ")))
    }
}

impl Pass<'_, '_, ComputePass> {
    /// Dispatches enough groups for one invocation per item of a grid of `size`.
    ///
    /// # Errors
    /// [Those of any pass](Pass#errors), and [`Error::Unsupported`] for more groups than the device can dispatch.
    pub fn dispatch_over(mut self, size: impl Into<[u32; 2]>) -> Result<()> {
        let bound = self.bind(None)?;
        let (size, limit) = (size.into(), self.frame.gpu.device.adapter.limits.max_compute_work_group_count);
        let [x, y] = [0, 1].map(|axis| size[axis].div_ceil(bound.pipeline.group_size[axis]));
        if x > limit[0] || y > limit[1] {
            bail!(Error::Unsupported(format!(
                "pass `{}` needs {x} x {y} groups, more than the device can dispatch",
                self.name
            )));
        }
        self.dispatch(bound, [x, y, 1])
    }

    fn dispatch(self, mut bound: Bound, [x, y, z]: [u32; 3]) -> Result<()> {
        let touched = std::mem::take(&mut bound.touched);
        let size = bound.pipeline.group_size.iter().product::<u32>() * z.max(1);
        let slices =
            self.frame.slicing.map_or_else(|| vec![[0..x, 0..y]], |slicing| slicing.groups([x, y], size));
        for [columns, rows] in &slices {
            // SAFETY: the pipeline is a compute pipeline that takes a base, and the counts are within the limits.
            self.frame.pass(self.name, Some(Work::Compute), touched.clone(), |device, cb| unsafe {
                bound.record(device, cb, vk::PipelineBindPoint::COMPUTE);
                match [columns.start, rows.start, columns.len() as u32, rows.len() as u32] {
                    [0, 0, width, height] => device.raw.cmd_dispatch(cb, width, height, z),
                    [x, y, width, height] => device.raw.cmd_dispatch_base(cb, x, y, 0, width, height, z),
                }
            })?;
            if slices.len() > 1 {
                self.frame.submit()?;
            }
        }
        Ok(())
    }

    /// Dispatches one subgroup for each of `jobs`, for a shader that includes `kit/subgroup_jobs.glsl`.
    pub(crate) fn dispatch_jobs(self, jobs: u32) -> Result<()> {
        // As in that file.
        const ROW: u32 = 1 << 14;
        const INVOCATIONS: u32 = 8;
        self.dispatch_over([INVOCATIONS * jobs.min(ROW), jobs.div_ceil(ROW)])
    }

    /// Dispatches the number of groups in the element `index` of `arguments`.
    pub(crate) fn dispatch_indirect(
        mut self,
        arguments: &Buffer<DispatchIndirect>,
        index: usize,
    ) -> Result<()> {
        ensure!(index < arguments.len(), "`{}` has no element {index}", arguments.raw().name);
        let mut bound = self.bind(None)?;
        if self.frame.slicing.is_some() {
            let DispatchIndirect { x, y, z } = self.frame.download(arguments, index + 1)?[index];
            return self.dispatch(bound, [x, y, z]);
        }
        let (buffer, offset) = (arguments.raw().handle.raw, (index * size_of::<DispatchIndirect>()) as u64);
        // They are read first, and the shader may then write others in the same buffer.
        let read = Use::new(Stages::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ);
        let mut touched = vec![(ResourceRef::Buffer(arguments.raw().clone()), read)];
        touched.append(&mut bound.touched);
        // SAFETY: the pipeline is a compute pipeline, and the element lies inside the buffer.
        self.frame.pass(self.name, Some(Work::Compute), touched, |device, cb| unsafe {
            bound.record(device, cb, vk::PipelineBindPoint::COMPUTE);
            device.raw.cmd_dispatch_indirect(cb, buffer, offset);
        })
    }
}

/// A draw's counts: given directly, or in a buffer on the device.
pub(super) enum DrawCount {
    Direct(Call),
    /// With an offset in bytes.
    Indirect(Resource, u64),
}

impl DrawCount {
    fn direct([first, count, instances]: [u32; 3], vertex_offset: i32) -> Self {
        Self::Direct(Call::Direct {
            elements: first..first.saturating_add(count),
            instances: 0..instances,
            vertex_offset,
        })
    }
}

impl Pass<'_, '_, DrawPass<'_>> {
    /// Feeds each input of the vertex shader from the field of `T` that has its name.
    pub fn vertices<T: ShaderType>(mut self, buffer: &Buffer<T>) -> Self {
        self.kind.vertices = Some((buffer.into(), HostType::of::<T>()));
        self
    }

    /// Repeats a direct draw, with `gl_InstanceIndex` counting up.
    pub fn instances(mut self, count: u32) -> Self {
        self.kind.instances = count;
        self
    }

    /// Draws `count` vertices.
    ///
    /// # Errors
    /// [Those of any pass](Pass#errors).
    pub fn draw(self, count: u32) -> Result<()> {
        let instances = self.kind.instances;
        self.record(None, DrawCount::direct([0, count, instances], 0))
    }

    /// Draws all of `indices`.
    ///
    /// # Errors
    /// [Those of any pass](Pass#errors).
    pub fn draw_indexed(self, indices: &Buffer<u32>) -> Result<()> {
        self.draw_first(indices, indices.len().try_into()?)
    }

    /// Draws the first `count` of `indices`.
    pub(crate) fn draw_first(self, indices: &Buffer<u32>, count: u32) -> Result<()> {
        ensure!(count as usize <= indices.len(), "`{}` does not have {count} indices", indices.raw().name);
        let instances = self.kind.instances;
        self.record(Some(indices), DrawCount::direct([0, count, instances], 0))
    }

    /// Draws by arguments that are on the device.
    ///
    /// # Errors
    /// [Those of any pass](Pass#errors), or if `arguments` is empty.
    pub fn draw_indirect(self, arguments: &Buffer<DrawIndirect>) -> Result<()> {
        self.draw_indirect_at(arguments, 0)
    }

    /// [`draw_indirect`](Self::draw_indirect) with the element `index` of `arguments`.
    pub(crate) fn draw_indirect_at(self, arguments: &Buffer<DrawIndirect>, index: usize) -> Result<()> {
        ensure!(index < arguments.len(), "`{}` has no element {index}", arguments.raw().name);
        if self.frame.slicing.is_some() {
            let read = self.frame.download(arguments, index + 1)?[index];
            return self.record(
                None,
                DrawCount::direct([read.first_vertex, read.vertex_count, read.instance_count], 0),
            );
        }
        self.record(None, DrawCount::Indirect(arguments.into(), (index * size_of::<DrawIndirect>()) as u64))
    }

    /// Draws `indices` by arguments that are on the device.
    ///
    /// # Errors
    /// [Those of any pass](Pass#errors).
    pub fn draw_indexed_indirect(
        self,
        indices: &Buffer<u32>,
        arguments: &Buffer<DrawIndexedIndirect>,
    ) -> Result<()> {
        if self.frame.slicing.is_some() {
            let read = self.frame.download(arguments, 1)?[0];
            let amount = DrawCount::direct(
                [read.first_index, read.index_count, read.instance_count],
                read.vertex_offset,
            );
            return self.record(Some(indices), amount);
        }
        self.record(Some(indices), DrawCount::Indirect(arguments.into(), 0))
    }

    /// Launches a width by a height of task groups. Vulkan guarantees 65,535 a side and 2²² in all.
    ///
    /// # Errors
    /// [Those of any pass](Pass#errors).
    pub fn draw_tasks(self, groups: [u32; 2]) -> Result<()> {
        self.record(None, DrawCount::Direct(Call::Tasks(groups)))
    }

    fn record(mut self, indices: Option<&Buffer<u32>>, amount: DrawCount) -> Result<()> {
        let (target, vertices) = (self.kind.target, self.kind.vertices.take());
        if target.is_for_compute() {
            let (name, program, arguments) = (self.name, self.program, &self.arguments);
            let draw = ComputeDraw {
                name,
                program,
                target,
                arguments,
                vertices: vertices.as_ref(),
                indices,
                count: &amount,
            };
            self.frame
                .draw_in_compute(&draw)
                .with_context(|| format!("pass `{name}` ({})", program.files.join(", ")))?;
            // The hardware still draws a debug view.
            if self.frame.debug_target.is_none() {
                return Ok(());
            }
        }
        let vertex = vertices.as_ref().map(|(_, vertex)| *vertex);
        let setup = DrawSetup {
            colors: target.colors.each_ref().map(|color| Some(color.as_ref()?.raw().format)),
            depth: target.depth.as_ref().map(|_| target.depth_role),
            vertex,
            replay: None,
        };
        let mut bound = self.bind(Some(setup))?;
        let meshes = bound.pipeline.stages.contains(vk::ShaderStageFlags::MESH_EXT);
        ensure!(
            meshes == matches!(amount, DrawCount::Direct(Call::Tasks(_))),
            "pass `{}`: mesh shaders, and only they, are drawn by `draw_tasks`",
            self.name
        );

        let mut touched = std::mem::take(&mut bound.touched);
        let mut fetch = |resource: &Resource, stages, access| {
            let ResourceRef::Buffer(buffer) = resource.current() else {
                unreachable!("a draw fetches from buffers")
            };
            touched.push((ResourceRef::Buffer(buffer.clone()), Use::new(stages, access)));
            buffer.handle.raw
        };
        let vertices = vertices
            .map(|(buffer, _)| fetch(&buffer, Stages::VERTEX_ATTRIBUTE_INPUT, Access::VERTEX_ATTRIBUTE_READ));
        let indices = indices.map(|buffer| fetch(&buffer.into(), Stages::INDEX_INPUT, Access::INDEX_READ));
        let call = match amount {
            DrawCount::Direct(call) => call,
            DrawCount::Indirect(buffer, offset) => {
                Call::Indirect(fetch(&buffer, Stages::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ), offset)
            }
        };
        let work = if meshes { Work::Meshes } else { Work::Vertices };
        let (mut calls, mut bands) = (vec![call], vec![target.area]);
        if let Some(slicing) = self.frame.slicing {
            calls = slicing.calls(&calls[0], if self.program.points { 1 } else { 3 });
            // Each band repeats the vertices' work, which is nearly all the work of a draw without colours.
            if target.colors[0].is_some() {
                bands = slicing.bands(target.area);
            }
        }
        // Task groups cannot be sliced from here, so a technique with many draws them in parts.
        let (bound, is_long) =
            (Arc::new(bound), calls.len() * bands.len() > 1 || meshes && self.frame.slicing.is_some());
        for (call, &scissor) in
            calls.iter().flat_map(|call| bands.iter().map(move |band| (call.clone(), band)))
        {
            let draw = Draw { name: self.name, bound: bound.clone(), scissor, vertices, indices, call };
            self.frame.replay((self.program, setup, target), (&draw, work), &touched)?;
            if !target.is_for_compute() {
                self.frame.render(target, Some((draw, work)), touched.clone())?;
            }
            if is_long {
                self.frame.submit()?;
            }
        }
        Ok(())
    }
}
