//! Compute and draw passes.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use ash::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stages};

use super::bindings::{Argument, Bound, Resource};
use super::buffer::RawBuffer;
use super::device::Device;
use super::frame::{Frame, Touched};
use super::hazard::Use;
use super::layout::{HostType, ShaderType};
use super::pipeline::DrawSetup;
use super::queries::Work;
use super::{Buffer, Error, Image, Program, Target};

crate::shader_struct! {
    /// The arguments of [`Pass::draw_indirect`] without indices.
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
}

/// A pass being described. Nothing is recorded until it is dispatched or drawn.
#[must_use = "a pass does nothing until it is dispatched or drawn"]
pub struct Pass<'p, 'f, Kind> {
    frame: &'p mut Frame<'f>,
    name: &'static str,
    program: &'p Program,
    arguments: Vec<(&'static str, Argument)>,
    kind: Kind,
}

/// The kind of [`Pass`] that [`Frame::compute`] starts.
pub struct ComputePass(());

/// The kind of [`Pass`] that [`Frame::draw`] starts.
pub struct DrawPass<'p> {
    target: &'p Target,
    vertices: Option<(Arc<RawBuffer>, HostType)>,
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
    pub fn settle(&mut self, target: &Target) -> Result<()> {
        match target.clear.get() {
            Some(_) => self.render("clear", None, target, Vec::new(), |_, _| {}),
            None => Ok(()),
        }
    }

    fn render(
        &mut self,
        name: &'static str,
        work: Option<Work>,
        target: &Target,
        mut touched: Vec<(Touched, Use)>,
        commands: impl FnOnce(&Device, vk::CommandBuffer),
    ) -> Result<()> {
        let clear = target.clear.get();
        let mut attach = |image: &Image, stages, access, layout, clear_value| {
            ensure!(
                image.inner.is_attachment() && image.size() == target.size(),
                "`{}` is no attachment of the target's size",
                image.inner.name
            );
            touched.push((Touched::Image(image.inner.clone()), Use { stages, access, layout }));
            Ok(vk::RenderingAttachmentInfo::default()
                .image_view(image.inner.view.raw)
                .image_layout(layout)
                .load_op(if clear.is_some() {
                    vk::AttachmentLoadOp::CLEAR
                } else {
                    vk::AttachmentLoadOp::LOAD
                })
                .store_op(vk::AttachmentStoreOp::STORE)
                .clear_value(clear_value))
        };
        let colors = target.colors.iter().flatten().map(|color| {
            attach(
                color,
                Stages::COLOR_ATTACHMENT_OUTPUT,
                Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE,
                vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
                vk::ClearValue { color: vk::ClearColorValue { float32: clear.unwrap_or_default() } },
            )
        });
        let colors = colors.collect::<Result<Vec<_>>>()?;
        let depth = target.depth.as_ref().map(|depth| {
            attach(
                depth,
                Stages::EARLY_FRAGMENT_TESTS | Stages::LATE_FRAGMENT_TESTS,
                Access::DEPTH_STENCIL_ATTACHMENT_READ | Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
                vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
                vk::ClearValue::default(),
            )
        });
        let depth = depth.transpose()?;
        let mut info =
            vk::RenderingInfo::default().render_area(target.area).layer_count(1).color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }
        // SAFETY: the attachments are in the layouts named, and the area lies inside them.
        self.pass(name, work, touched, |device, cb| unsafe {
            device.raw.cmd_begin_rendering(cb, &info);
            commands(device, cb);
            device.raw.cmd_end_rendering(cb);
        })?;
        target.clear.set(None);
        Ok(())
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

    fn bind(&mut self, draw: Option<DrawSetup>) -> Result<Bound> {
        let gpu = self.frame.gpu;
        let bound = gpu.pipelines.get(gpu, self.program, draw).and_then(|(pipeline, built)| {
            self.frame.slot.timing.compiled |= built;
            Bound::new(self.frame, pipeline, std::mem::take(&mut self.arguments))
        });
        bound.with_context(|| format!("pass `{}` ({})", self.name, self.program.files.join(", ")))
    }
}

impl Pass<'_, '_, ComputePass> {
    /// Runs enough groups to give every item of a width by a height an invocation.
    pub fn dispatch_over(mut self, size: impl Into<[u32; 2]>) -> Result<()> {
        let mut bound = self.bind(None)?;
        let (size, limit) = (size.into(), self.frame.gpu.device.adapter.limits.max_compute_work_group_count);
        let [x, y] = [0, 1].map(|axis| size[axis].div_ceil(bound.pipeline.group_size[axis]));
        if x > limit[0] || y > limit[1] {
            bail!(Error::Unsupported(format!(
                "pass `{}` needs {x} x {y} groups, more than the device can dispatch",
                self.name
            )));
        }
        let touched = std::mem::take(&mut bound.touched);
        // SAFETY: the pipeline is a compute pipeline, and the counts are within the limits.
        self.frame.pass(self.name, Some(Work::Compute), touched, |device, cb| unsafe {
            bound.record(device, cb, vk::PipelineBindPoint::COMPUTE);
            device.raw.cmd_dispatch(cb, x, y, 1);
        })
    }
}

enum Call<'a> {
    Direct(u32),
    /// With an offset in bytes.
    Indirect(&'a Arc<RawBuffer>, u64),
    Tasks([u32; 2]),
}

impl Pass<'_, '_, DrawPass<'_>> {
    /// Feeds each input of the vertex shader from the field of `T` that has its name.
    pub fn vertices<T: ShaderType>(mut self, buffer: &Buffer<T>) -> Self {
        self.kind.vertices = Some((buffer.inner.clone(), HostType::of::<T>()));
        self
    }

    /// Repeats a direct draw, with `gl_InstanceIndex` counting up.
    pub fn instances(mut self, count: u32) -> Self {
        self.kind.instances = count;
        self
    }

    /// Draws `count` vertices.
    pub fn draw(self, count: u32) -> Result<()> {
        self.record(None, Call::Direct(count))
    }

    /// Draws all of `indices`.
    pub fn draw_indexed(self, indices: &Buffer<u32>) -> Result<()> {
        self.draw_first(indices, indices.len().try_into()?)
    }

    /// Draws the first `count` of `indices`.
    pub(crate) fn draw_first(self, indices: &Buffer<u32>, count: u32) -> Result<()> {
        ensure!(count as usize <= indices.len(), "`{}` does not have {count} indices", indices.inner.name);
        self.record(Some(indices), Call::Direct(count))
    }

    /// Draws by arguments that are on the device.
    pub fn draw_indirect(self, arguments: &Buffer<DrawIndirect>) -> Result<()> {
        self.draw_indirect_at(arguments, 0)
    }

    /// The same by one of several.
    pub(crate) fn draw_indirect_at(self, arguments: &Buffer<DrawIndirect>, index: usize) -> Result<()> {
        ensure!(index < arguments.len(), "`{}` has no element {index}", arguments.inner.name);
        self.record(None, Call::Indirect(&arguments.inner, (index * size_of::<DrawIndirect>()) as u64))
    }

    /// Draws `indices` by arguments that are on the device.
    pub fn draw_indexed_indirect(
        self,
        indices: &Buffer<u32>,
        arguments: &Buffer<DrawIndexedIndirect>,
    ) -> Result<()> {
        self.record(Some(indices), Call::Indirect(&arguments.inner, 0))
    }

    /// Launches a width by a height of task groups. Vulkan guarantees 65,535 a side and 2²² in all.
    pub fn draw_tasks(self, groups: [u32; 2]) -> Result<()> {
        self.record(None, Call::Tasks(groups))
    }

    fn record(mut self, indices: Option<&Buffer<u32>>, call: Call<'_>) -> Result<()> {
        let (target, vertices, instances) =
            (self.kind.target, self.kind.vertices.take(), self.kind.instances);
        let vertex = vertices.as_ref().map(|(_, vertex)| *vertex);
        let mut bound = self.bind(Some(DrawSetup {
            colors: target.colors.each_ref().map(|color| Some(color.as_ref()?.inner.format)),
            depth: target.depth.is_some(),
            vertex,
        }))?;
        let meshes = bound.pipeline.stages.contains(vk::ShaderStageFlags::MESH_EXT);
        ensure!(
            meshes == matches!(call, Call::Tasks(_)),
            "pass `{}`: mesh shaders, and only they, are drawn by `draw_tasks`",
            self.name
        );

        let mut touched = std::mem::take(&mut bound.touched);
        let mut fetch = |buffer: &Arc<RawBuffer>, stages, access| {
            touched.push((Touched::Buffer(buffer.clone()), Use::new(stages, access)));
            buffer.handle.raw
        };
        let vertices = vertices
            .map(|(buffer, _)| fetch(&buffer, Stages::VERTEX_ATTRIBUTE_INPUT, Access::VERTEX_ATTRIBUTE_READ));
        let indices = indices.map(|buffer| fetch(&buffer.inner, Stages::INDEX_INPUT, Access::INDEX_READ));
        if let Call::Indirect(buffer, _) = call {
            fetch(buffer, Stages::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ);
        }
        let vk::Rect2D { offset, extent } = target.area;
        let (x, y, width, height) =
            (offset.x as f32, offset.y as f32, extent.width as f32, extent.height as f32);
        let viewport = vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 };
        let work = if meshes { Work::Meshes } else { Work::Vertices };
        // SAFETY: the pipeline was built for this target and vertex type, and the frame keeps the buffers alive.
        self.frame.render(self.name, Some(work), target, touched, |device, cb| unsafe {
            bound.record(device, cb, vk::PipelineBindPoint::GRAPHICS);
            device.raw.cmd_set_viewport(cb, 0, &[viewport]);
            device.raw.cmd_set_scissor(cb, 0, &[target.area]);
            if let Some(vertices) = vertices {
                device.raw.cmd_bind_vertex_buffers(cb, 0, &[vertices], &[0]);
            }
            if let Some(indices) = indices {
                device.raw.cmd_bind_index_buffer(cb, indices, 0, vk::IndexType::UINT32);
            }
            match (call, indices.is_some()) {
                (Call::Direct(count), false) => device.raw.cmd_draw(cb, count, instances, 0, 0),
                (Call::Direct(count), true) => device.raw.cmd_draw_indexed(cb, count, instances, 0, 0, 0),
                (Call::Indirect(buffer, offset), false) => {
                    device.raw.cmd_draw_indirect(cb, buffer.handle.raw, offset, 1, 0)
                }
                (Call::Indirect(buffer, offset), true) => {
                    device.raw.cmd_draw_indexed_indirect(cb, buffer.handle.raw, offset, 1, 0)
                }
                (Call::Tasks([x, y]), _) => device.mesh.cmd_draw_mesh_tasks(cb, x, y, 1),
            }
        })
    }
}
