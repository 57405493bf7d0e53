//! Builds and caches the pipelines that [`Program`]s describe.

use std::any::TypeId;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail, ensure};
use ash::vk::{self, ShaderStageFlags as Stage};

use super::device::Owned;
use super::image::DepthRole;
use super::layout::HostType;
use super::reflect::{Declared, Input, Reflection};
use super::replay::{self, Replay};
use super::{Feature, Format, Gpu, Program, Shaders, printing};

/// What a draw's pipeline depends on besides its program.
#[derive(Clone, Copy)]
pub(super) struct DrawSetup {
    pub colors: [Option<Format>; 2],
    pub depth: Option<DepthRole>,
    pub vertex: Option<HostType>,
    pub replay: Option<Replay>,
}

/// The key of the pipeline cache.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    program: Program,
    /// `None` for a compute pipeline.
    draw: Option<DrawKey>,
}

/// A [`DrawSetup`] that can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct DrawKey {
    colors: [Option<Format>; 2],
    depth: Option<DepthRole>,
    vertex: Option<TypeId>,
    replay: Option<Replay>,
}

fn key(program: &Program, draw: Option<DrawSetup>) -> Key {
    let draw = draw.map(|DrawSetup { colors, depth, vertex, replay }| DrawKey {
        colors,
        depth,
        vertex: vertex.map(|vertex| vertex.id),
        replay,
    });
    Key { program: program.clone(), draw }
}

pub(super) struct Pipelines {
    pub shaders: Shaders,
    built: Mutex<HashMap<Key, Arc<Pipeline>>>,
    /// The files that pipelines have been built from.
    pub used: Mutex<std::collections::BTreeSet<String>>,
}

impl Pipelines {
    pub fn new(shaders: Shaders) -> Self {
        Self { shaders, built: Mutex::default(), used: Mutex::default() }
    }

    pub fn has(&self, program: &Program, draw: Option<DrawSetup>) -> bool {
        self.built.lock().unwrap().contains_key(&key(program, draw))
    }

    /// Drops the cached pipelines of `program`. Frames in flight that use them keep them alive.
    pub fn forget(&self, program: &Program) {
        self.built.lock().unwrap().retain(|key, _| key.program != *program);
    }

    /// The pipeline, and whether it had to be built.
    pub fn get(
        &self,
        gpu: &Gpu,
        program: &Program,
        draw: Option<DrawSetup>,
    ) -> Result<(Arc<Pipeline>, bool)> {
        let key = key(program, draw);
        if let Some(pipeline) = self.built.lock().unwrap().get(&key) {
            return Ok((pipeline.clone(), false));
        }
        let pipeline = Arc::new(Pipeline::new(gpu, program, draw)?);
        self.built.lock().unwrap().insert(key, pipeline.clone());
        Ok((pipeline, true))
    }
}

/// A name that the program's stages declare. Its place in the list is its binding number.
pub(super) struct Binding {
    pub declared: Declared,
    /// The stages that use it; none, if it is only declared.
    pub stages: Stage,
}

pub(super) struct Pipeline {
    pub handle: Owned<vk::Pipeline>,
    pub layout: Owned<vk::PipelineLayout>,
    _set_layout: Owned<vk::DescriptorSetLayout>,
    pub bindings: Vec<Binding>,
    pub stages: Stage,
    pub group_size: [u32; 3],
    /// What it was built from, and the stage of each of the program's files.
    pub program: Program,
    pub draw: Option<DrawSetup>,
    pub file_stages: Vec<Stage>,
    /// The pairs of binding and host type that are known to agree.
    pub checked_layouts: Mutex<HashSet<(usize, TypeId)>>,
}

/// The size of push constants that Vulkan guarantees.
pub(super) const PUSH_BYTES: u32 = 128;

impl Pipeline {
    /// Whether its shaders declare `name`, which is empty for the push constants.
    pub fn declares(&self, name: &str) -> bool {
        self.bindings
            .iter()
            .any(|it| if it.declared.kind.is_none() { name.is_empty() } else { it.declared.name == name })
    }

    fn new(gpu: &Gpu, program: &Program, draw: Option<DrawSetup>) -> Result<Self> {
        let device = &gpu.device;
        let (mut bindings, mut modules, mut inputs) = (Vec::new(), Vec::new(), Vec::new());
        let (mut stages, mut group_size) = (Stage::empty(), [1; 3]);
        let (replay, mut file_stages) = (draw.and_then(|draw| draw.replay), Vec::new());
        let mut add_module = |stage, words: &[u32]| {
            let info = vk::ShaderModuleCreateInfo::default().code(words);
            // SAFETY: the words are shaderc's, with only binding numbers changed.
            let module = Owned::new(device, unsafe { device.raw.create_shader_module(&info, None) });
            module.map(|module| modules.push((stage, module)))
        };
        let adapted = program.defines.iter().find(|define| define.0 == super::compute_raster::SHADER);
        let roots = program.files.iter().chain(adapted.map(|it| &it.1));
        gpu.pipelines.used.lock().unwrap().extend(roots.clone().cloned());
        crate::trail::note_shaders(|| gpu.shaders().own_files(roots));
        for file in &program.files {
            let mut defines = program.defines.clone();
            defines.extend(
                gpu.printed_sample.map(|at| printing::definition(adapted.map_or(file, |it| &it.1), at)),
            );
            let (stage, words) = gpu.shaders().spirv(file, &defines)?;
            match stage {
                Stage::GEOMETRY => gpu.require(Feature::GeometryShaders, file)?,
                Stage::TASK_EXT | Stage::MESH_EXT => gpu.require(Feature::MeshShaders, file)?,
                _ => {}
            }
            ensure!(
                (stage == Stage::COMPUTE) == draw.is_none(),
                "{file} is of the wrong stage for this kind of pass"
            );
            let reflection = Reflection::new(&words)?;
            match stage {
                Stage::VERTEX => inputs = reflection.inputs()?,
                Stage::COMPUTE => group_size = reflection.group_size(),
                _ => {}
            }
            let numbers = merge(&mut bindings, &reflection, stage).with_context(|| file.clone())?;
            // A replay keeps the bindings of the fragment shader that it replaces, and so has the same layout.
            if replay.is_none() || stage != Stage::FRAGMENT {
                add_module(stage, &reflection.renumbered(&numbers))?;
            }
            stages |= stage;
            file_stages.push(stage);
        }
        if let Some(replay) = replay {
            let value = [("VALUE".to_owned(), u8::from(replay != Replay::Occlude).to_string())];
            add_module(Stage::FRAGMENT, &gpu.shaders().spirv(replay::FRAGMENT_SHADER, &value)?.1)?;
        }
        let needed = if draw.is_some() { Stage::VERTEX | Stage::MESH_EXT } else { Stage::COMPUTE };
        ensure!(stages.intersects(needed), "the program has no compute, vertex or mesh shader");

        let (set_layout, layout) = create_layouts(gpu, &bindings)?;
        let stage_infos: Vec<_> = (modules.iter())
            .map(|(stage, module)| {
                vk::PipelineShaderStageCreateInfo::default().stage(*stage).module(module.raw).name(c"main")
            })
            .collect();
        let handle = match draw {
            Some(draw) => create_graphics(gpu, program, draw, &inputs, &stage_infos, layout.raw)?,
            None => {
                let info = vk::ComputePipelineCreateInfo::default()
                    .flags(vk::PipelineCreateFlags::DISPATCH_BASE | statistics_flag(gpu))
                    .stage(stage_infos[0])
                    .layout(layout.raw);
                // SAFETY: the layout was made from this module's own declarations.
                let made =
                    unsafe { device.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
                Owned::new(device, made.map(|made| made[0]).map_err(|(_, code)| code))?
            }
        };
        device.name(handle.raw, &program.files.join(" + "));
        Ok(Self {
            handle,
            layout,
            _set_layout: set_layout,
            bindings,
            stages,
            group_size,
            program: program.clone(),
            draw,
            file_stages,
            checked_layouts: Mutex::default(),
        })
    }
}

fn statistics_flag(gpu: &Gpu) -> vk::PipelineCreateFlags {
    gpu.device
        .executables
        .as_ref()
        .map_or_else(Default::default, |_| vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
}

/// Adds one stage's declarations to `bindings` by name, and returns its variables' binding numbers.
fn merge(bindings: &mut Vec<Binding>, reflection: &Reflection, stage: Stage) -> Result<HashMap<u32, u32>> {
    let mut numbers = HashMap::new();
    for declared in reflection.declared()? {
        let same =
            |known: &Declared| known.name == declared.name || known.kind.is_none() && declared.kind.is_none();
        let number = bindings.iter().position(|known| same(&known.declared)).unwrap_or_else(|| {
            bindings.push(Binding { declared: declared.clone(), stages: Stage::empty() });
            bindings.len() - 1
        });
        let known = &mut bindings[number];
        let shape = |declared: &Declared| {
            (declared.kind, declared.writable, declared.fields.clone(), declared.stride)
        };
        ensure!(
            shape(&known.declared) == shape(&declared),
            "`{}` is declared differently in an earlier stage",
            declared.name
        );
        if declared.used {
            known.stages |= stage;
        }
        numbers.insert(declared.id, number as u32);
    }
    Ok(numbers)
}

fn create_layouts(
    gpu: &Gpu,
    bindings: &[Binding],
) -> Result<(Owned<vk::DescriptorSetLayout>, Owned<vk::PipelineLayout>)> {
    let (mut descriptors, mut push) = (Vec::new(), Vec::new());
    for (number, binding) in (0..).zip(bindings).filter(|(_, binding)| !binding.stages.is_empty()) {
        match binding.declared.kind {
            Some(kind) => descriptors.push(
                vk::DescriptorSetLayoutBinding::default()
                    .binding(number)
                    .descriptor_type(kind)
                    .descriptor_count(1)
                    .stage_flags(binding.stages),
            ),
            None => push.push(vk::PushConstantRange::default().stage_flags(binding.stages).size(PUSH_BYTES)),
        }
    }
    let device = &gpu.device;
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR)
        .bindings(&descriptors);
    // SAFETY: push descriptors are enabled, and the arrays outlive the calls.
    unsafe {
        let set_layout = Owned::new(device, device.raw.create_descriptor_set_layout(&info, None))?;
        let sets = [set_layout.raw];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&push);
        Ok((set_layout, Owned::new(device, device.raw.create_pipeline_layout(&info, None))?))
    }
}

/// Feeds each input of the vertex shader from the vertex struct's field of the same name.
fn attributes(
    inputs: &[Input],
    vertex: Option<HostType>,
) -> Result<Vec<vk::VertexInputAttributeDescription>> {
    let fields = vertex.map(|vertex| (vertex.fields)()).unwrap_or_default();
    let attribute = |input: &Input| {
        let Some(field) = fields.iter().find(|field| field.path == input.name && field.kind == input.kind)
        else {
            bail!(
                "the vertex shader reads `{} {}`, which is no field of the pass's vertices",
                input.kind,
                input.name
            );
        };
        let format = match field.kind.as_str() {
            "float" => vk::Format::R32_SFLOAT,
            "vec2" => vk::Format::R32G32_SFLOAT,
            "vec3" => vk::Format::R32G32B32_SFLOAT,
            "vec4" => vk::Format::R32G32B32A32_SFLOAT,
            "uint" => vk::Format::R32_UINT,
            "int" => vk::Format::R32_SINT,
            other => bail!("`{}` is a {other}, which cannot be a vertex attribute", input.name),
        };
        Ok(vk::VertexInputAttributeDescription {
            location: input.location,
            binding: 0,
            format,
            offset: field.offset,
        })
    };
    inputs.iter().map(attribute).collect()
}

fn create_graphics(
    gpu: &Gpu,
    program: &Program,
    draw: DrawSetup,
    inputs: &[Input],
    stages: &[vk::PipelineShaderStageCreateInfo<'_>],
    layout: vk::PipelineLayout,
) -> Result<Owned<vk::Pipeline>> {
    let attributes = attributes(inputs, draw.vertex)?;
    let buffers: Vec<_> = draw
        .vertex
        .iter()
        .map(|vertex| vk::VertexInputBindingDescription::default().stride(vertex.size))
        .collect();
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&buffers)
        .vertex_attribute_descriptions(&attributes);
    let topology =
        if program.points { vk::PrimitiveTopology::POINT_LIST } else { vk::PrimitiveTopology::TRIANGLE_LIST };
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default()
        .cull_mode(if program.cull { vk::CullModeFlags::BACK } else { vk::CullModeFlags::NONE })
        .front_face(vk::FrontFace::COUNTER_CLOCKWISE)
        .polygon_mode(if draw.replay == Some(Replay::Edges) {
            vk::PolygonMode::LINE
        } else {
            vk::PolygonMode::FILL
        })
        .line_width(1.0);
    let rasterization = match draw.replay {
        // Depth falls with the distance.
        Some(Replay::Occlude) => rasterization
            .depth_bias_enable(true)
            .depth_bias_constant_factor(-8.0)
            .depth_bias_slope_factor(-1.5),
        _ => rasterization,
    };
    let multisample =
        vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let is_mask = draw.depth == Some(DepthRole::Mask);
    let depth = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(draw.depth.is_some())
        .depth_write_enable(
            draw.depth.is_some() && !is_mask && program.writes_depth && draw.replay != Some(Replay::Edges),
        )
        .depth_compare_op(if is_mask { vk::CompareOp::LESS } else { vk::CompareOp::GREATER_OR_EQUAL });
    let colors: Vec<_> = draw.colors.into_iter().flatten().map(Format::raw).collect();
    let (blends, kept) = match draw.replay {
        None => (program.blend, vk::BlendFactor::ONE_MINUS_SRC_ALPHA),
        Some(replay) => (replay == Replay::Count, vk::BlendFactor::ONE),
    };
    let attachments = [vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA)
        .blend_enable(blends)
        .src_color_blend_factor(vk::BlendFactor::ONE)
        .dst_color_blend_factor(kept)
        .src_alpha_blend_factor(vk::BlendFactor::ONE)
        .dst_alpha_blend_factor(kept); 2];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&attachments[..colors.len()]);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default()
        .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
    let mut rendering =
        vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&colors).depth_attachment_format(
            if draw.depth.is_some() { Format::Depth.raw() } else { vk::Format::UNDEFINED },
        );
    let info = vk::GraphicsPipelineCreateInfo::default()
        .flags(statistics_flag(gpu))
        .stages(stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(layout)
        .push_next(&mut rendering);
    // SAFETY: the layout was made from these modules' own declarations, and their stages are enabled.
    let made = unsafe { gpu.device.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
    Ok(Owned::new(&gpu.device, made.map(|made| made[0]).map_err(|(_, code)| code))?)
}
