//! Matches what a pass binds by name with what its shaders declare.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use ash::vk::{self, AccessFlags2 as Access, DescriptorType as Kind, PipelineStageFlags2 as Stages};

use super::buffer::RawBuffer;
use super::device::Device;
use super::double_buffer::DoubleBuffered;
use super::frame::{Frame, ResourceRef};
use super::hazard::Use;
use super::image::RawImage;
use super::layout::{HostType, ShaderType};
use super::pipeline::{Binding, PUSH_BYTES, Pipeline};
use super::{Buffer, Error, Image};
use crate::words;

/// A buffer or an image, as a pass takes it.
///
/// [`Pass`](crate::gpu::Pass) has an example.
#[derive(Clone)]
pub struct Resource {
    pub(super) handle: Handle,
    element: Option<HostType>,
}

#[derive(Clone)]
pub(super) enum Handle {
    Buffer(Arc<DoubleBuffered<RawBuffer>>),
    Image(Arc<DoubleBuffered<RawImage>>),
}

impl Resource {
    /// The same buffer, for a shader that takes it as an array of words.
    pub(super) fn words(&self) -> Self {
        Self { handle: self.handle.clone(), element: None }
    }

    pub(super) fn current(&self) -> ResourceRef {
        match &self.handle {
            Handle::Buffer(buffer) => ResourceRef::Buffer(buffer.current().clone()),
            Handle::Image(image) => ResourceRef::Image(image.current().clone()),
        }
    }
}

impl<T: ShaderType> From<&Buffer<T>> for Resource {
    fn from(buffer: &Buffer<T>) -> Self {
        Self { handle: Handle::Buffer(buffer.copies.clone()), element: Some(HostType::of::<T>()) }
    }
}

impl From<&Image> for Resource {
    fn from(image: &Image) -> Self {
        Self { handle: Handle::Image(image.copies.clone()), element: None }
    }
}

#[derive(Clone)]
pub(super) enum Argument {
    Read(Resource),
    Write(Resource),
    Uniform(Vec<u8>, HostType),
    Push(Vec<u8>, HostType),
}

#[derive(Clone)]
enum Descriptor {
    Buffer([vk::DescriptorBufferInfo; 1]),
    Image([vk::DescriptorImageInfo; 1]),
}

/// A pipeline with all its arguments checked and ready to record.
#[derive(Clone)]
pub(super) struct Bound {
    pub pipeline: Arc<Pipeline>,
    pub touched: Vec<(ResourceRef, Use)>,
    descriptors: Vec<(u32, Kind, Descriptor)>,
    push: Option<(vk::ShaderStageFlags, Vec<u8>)>,
}

impl Bound {
    pub fn new(
        frame: &mut Frame<'_>,
        pipeline: Arc<Pipeline>,
        arguments: Vec<(&str, Argument)>,
    ) -> Result<Self> {
        let mut bound =
            Self { pipeline: pipeline.clone(), touched: Vec::new(), descriptors: Vec::new(), push: None };
        let bindings = &pipeline.bindings;
        let mut given = vec![false; bindings.len()];
        for (name, argument) in arguments {
            let number = if matches!(argument, Argument::Push(..)) {
                let Some(number) = bindings.iter().position(|binding| binding.declared.kind.is_none()) else {
                    bail!("the shaders declare no push constants");
                };
                number
            } else {
                let Some(number) = bindings.iter().position(|binding| binding.declared.name == name) else {
                    let known = bindings.iter().map(|binding| &binding.declared.name);
                    bail!("the shaders declare no `{name}`{}", words::suggest(name, known));
                };
                number
            };
            ensure!(
                !std::mem::replace(&mut given[number], true),
                "`{}` is bound twice",
                bindings[number].declared.name
            );
            if !bindings[number].stages.is_empty() {
                bound.add(frame, number, &bindings[number], argument)?;
            }
        }
        if let Some((missing, _)) =
            bindings.iter().zip(given).find(|(binding, given)| !given && !binding.stages.is_empty())
        {
            bail!("the shaders use `{}`, but nothing is bound to it", missing.declared.name);
        }
        frame.slot.retained.push(pipeline);
        Ok(bound)
    }

    /// The same arguments for a pipeline with the same layout.
    pub fn with_pipeline(&self, pipeline: Arc<Pipeline>) -> Self {
        Self { pipeline, ..self.clone() }
    }

    fn add(
        &mut self,
        frame: &mut Frame<'_>,
        number: usize,
        binding: &Binding,
        argument: Argument,
    ) -> Result<()> {
        let (name, writes) = (&binding.declared.name, matches!(argument, Argument::Write(_)));
        let (kind, descriptor) = match (argument, binding.declared.kind) {
            (Argument::Push(bytes, host), None) => {
                self.check_layout(number, host)?;
                ensure!(
                    host.size <= PUSH_BYTES,
                    "`{}` exceeds the {PUSH_BYTES} bytes of push constants",
                    host.name
                );
                self.push = Some((binding.stages, bytes));
                return Ok(());
            }
            (Argument::Uniform(bytes, host), Some(kind @ Kind::UNIFORM_BUFFER)) => {
                self.check_layout(number, host)?;
                (kind, Descriptor::Buffer([frame.slot.stage(frame.gpu, &bytes)?]))
            }
            (Argument::Read(resource) | Argument::Write(resource), Some(kind))
                if kind != Kind::UNIFORM_BUFFER =>
            {
                ensure!(
                    writes || !binding.declared.writable,
                    "the pass only reads `{name}`, but the shader does not declare it readonly"
                );
                ensure!(
                    !writes || binding.declared.writable,
                    "the pass writes `{name}`, but the shader cannot"
                );
                if let (Some(element), Kind::STORAGE_BUFFER) = (resource.element, kind) {
                    self.check_layout(number, element)?;
                }
                let touched = resource.current();
                let (descriptor, usage) = describe(frame, binding, kind, &touched)?;
                self.touched.push((touched, usage));
                (kind, descriptor)
            }
            _ => bail!("`{name}` is a different kind of binding in the shader"),
        };
        self.descriptors.push((number as u32, kind, descriptor));
        Ok(())
    }

    fn check_layout(&self, number: usize, host: HostType) -> Result<()> {
        let mut checked_layouts = self.pipeline.checked_layouts.lock().unwrap();
        if !checked_layouts.contains(&(number, host.id)) {
            let declared = &self.pipeline.bindings[number].declared;
            if let Some(difference) = host.mismatch(&declared.fields, declared.stride) {
                bail!("host and shader disagree on `{}`: {difference}", declared.name);
            }
            checked_layouts.insert((number, host.id));
        }
        Ok(())
    }

    /// # Safety
    /// `cb` is recording, and `point` is the pipeline's own.
    pub unsafe fn record(&self, device: &Device, cb: vk::CommandBuffer, point: vk::PipelineBindPoint) {
        let writes: Vec<_> = (self.descriptors.iter())
            .map(|(number, kind, descriptor)| {
                let write = vk::WriteDescriptorSet::default().dst_binding(*number).descriptor_type(*kind);
                match descriptor {
                    Descriptor::Buffer(info) => write.buffer_info(info),
                    Descriptor::Image(info) => write.image_info(info),
                }
            })
            .collect();
        let layout = self.pipeline.layout.raw;
        // SAFETY: `new` checked every descriptor and the push constants against this pipeline's layout.
        unsafe {
            device.raw.cmd_bind_pipeline(cb, point, self.pipeline.handle.raw);
            if !writes.is_empty() {
                device.push_descriptor.cmd_push_descriptor_set(cb, point, layout, 0, &writes);
            }
            if let Some((stages, bytes)) = &self.push {
                let mut whole = [0; PUSH_BYTES as usize];
                whole[..bytes.len()].copy_from_slice(bytes);
                device.raw.cmd_push_constants(cb, layout, *stages, 0, &whole);
            }
        }
    }
}

fn describe(
    frame: &Frame<'_>,
    binding: &Binding,
    kind: Kind,
    resource: &ResourceRef,
) -> Result<(Descriptor, Use)> {
    let stages = pipeline_stages(binding.stages);
    let write = if binding.declared.writable { Access::SHADER_STORAGE_WRITE } else { Access::NONE };
    let storage = Use::new(stages, Access::SHADER_STORAGE_READ | write);
    let (image, usage) = match (resource, kind) {
        (ResourceRef::Buffer(buffer), Kind::STORAGE_BUFFER) => {
            let (size, limit) = (buffer.size, frame.gpu.info().limits.storage_bytes);
            if size > limit {
                let (name, device) = (&buffer.name, &frame.gpu.info().name);
                bail!(Error::Unsupported(format!(
                    "{name} takes {} MiB, but shaders on {device} see at most {} MiB",
                    size >> 20,
                    limit >> 20
                )));
            }
            let info = vk::DescriptorBufferInfo { buffer: buffer.handle.raw, offset: 0, range: size };
            return Ok((Descriptor::Buffer([info]), storage));
        }
        (ResourceRef::Image(image), Kind::STORAGE_IMAGE)
            if image.usage.contains(vk::ImageUsageFlags::STORAGE) =>
        {
            (image, Use { layout: vk::ImageLayout::GENERAL, ..storage })
        }
        (ResourceRef::Image(image), Kind::COMBINED_IMAGE_SAMPLER) => {
            let layout = image.sampled_layout();
            // Validation layers up to 1.3.239 count sampling as a storage read.
            (image, Use { stages, access: Access::SHADER_SAMPLED_READ | Access::SHADER_STORAGE_READ, layout })
        }
        _ => bail!("`{}` is a different kind of binding in the shader", binding.declared.name),
    };
    let info = vk::DescriptorImageInfo {
        sampler: image.sampler.raw,
        image_view: image
            .storage_view
            .as_ref()
            .filter(|_| kind == Kind::STORAGE_IMAGE)
            .unwrap_or(&image.view)
            .raw,
        image_layout: usage.layout,
    };
    Ok((Descriptor::Image([info]), usage))
}

fn pipeline_stages(shaders: vk::ShaderStageFlags) -> Stages {
    use vk::ShaderStageFlags as Shader;
    [
        (Shader::COMPUTE, Stages::COMPUTE_SHADER),
        (Shader::VERTEX, Stages::VERTEX_SHADER),
        (Shader::GEOMETRY, Stages::GEOMETRY_SHADER),
        (Shader::TASK_EXT, Stages::TASK_SHADER_EXT),
        (Shader::MESH_EXT, Stages::MESH_SHADER_EXT),
        (Shader::FRAGMENT, Stages::FRAGMENT_SHADER),
    ]
    .iter()
    .filter(|(shader, _)| shaders.contains(*shader))
    .fold(Stages::NONE, |all, (_, stage)| all | *stage)
}
