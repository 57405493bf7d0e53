//! Draws egui's output to a window. It samples the frames' own images, and never waits for their recording.

use std::ffi::CStr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use ash::vk::{self, AccessFlags2 as Access, ImageLayout, PipelineStageFlags2 as Stages};
use egui::epaint::Primitive;
use egui::{ClippedPrimitive, TextureId, TexturesDelta};
use egui_ash_renderer::vulkan::{create_vulkan_descriptor_pool, create_vulkan_descriptor_set_layout};
use egui_ash_renderer::{DynamicRendering, Renderer};
use winit::raw_window_handle::HasDisplayHandle;
use winit::window::Window;

use super::device::{Device, Owned};
use super::error::Checked;
use super::swapchain::{Swapchain, WHOLE_IMAGE, is_srgb};
use super::{Gpu, Options, WindowImage};

/// With two, the host lays the next frame out while the device draws one. More would only add latency.
const FRAMES_IN_FLIGHT: usize = 2;
/// The most images that a frame shows.
const IMAGES: usize = 2;

/// How an image is enlarged.
#[derive(Clone, Copy)]
pub(crate) enum Magnify {
    Linear,
    Nearest,
}

impl Options {
    /// Adds the instance extensions that presenting to windows of `display` needs.
    pub(crate) fn for_display(mut self, display: &impl HasDisplayHandle) -> Result<Self> {
        let names =
            ash_window::enumerate_required_extensions(display.display_handle()?.as_raw()).checked()?;
        // SAFETY: these are ash's own static names.
        self.surface_extensions = names.iter().map(|&name| unsafe { CStr::from_ptr(name) }).collect();
        Ok(self)
    }
}

#[derive(Clone, Copy, PartialEq)]
struct SwapchainConfig {
    size: [u32; 2],
    vsync: bool,
}

/// What one frame of the window owns until the device has finished it.
struct WindowFrame {
    pool: Owned<vk::CommandPool>,
    commands: vk::CommandBuffer,
    acquired: Owned<vk::Semaphore>,
    finished: Owned<vk::Fence>,
    is_in_flight: bool,
    /// A descriptor set for each image, and what egui's renderer calls it.
    textures: Vec<(vk::DescriptorSet, TextureId)>,
    images: Vec<Arc<WindowImage>>,
    textures_to_free: Vec<TextureId>,
}

impl WindowFrame {
    fn new(device: &Arc<Device>, textures: Vec<(vk::DescriptorSet, TextureId)>) -> Result<Self> {
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(device.adapter.queues[0].family);
        // SAFETY: these only make objects on the device.
        unsafe {
            let pool = Owned::new(device, device.raw.create_command_pool(&pool, None))?;
            let one = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(1);
            Ok(Self {
                commands: device.raw.allocate_command_buffers(&one).checked()?[0],
                pool,
                acquired: Owned::new(device, device.raw.create_semaphore(&Default::default(), None))?,
                finished: Owned::new(device, device.raw.create_fence(&Default::default(), None))?,
                is_in_flight: false,
                textures,
                images: Vec::new(),
                textures_to_free: Vec::new(),
            })
        }
    }

    /// Waits for the device to finish it, and frees what it held.
    fn retire(&mut self, device: &ash::Device, renderer: &mut Renderer) -> Result<()> {
        let fence = [self.finished.raw];
        // SAFETY: the fence belongs to the one submission of this pool, which has ended before the pool is reset.
        unsafe {
            if std::mem::take(&mut self.is_in_flight) {
                device.wait_for_fences(&fence, true, u64::MAX).checked()?;
                device.reset_fences(&fence).checked()?;
            }
            device.reset_command_pool(self.pool.raw, vk::CommandPoolResetFlags::empty()).checked()?;
        }
        self.images.clear();
        Ok(renderer.free_textures(&std::mem::take(&mut self.textures_to_free))?)
    }
}

/// Presents the UI to a window.
pub(crate) struct Presenter {
    /// Declared first, because dropping it waits for the queue to be idle.
    swapchain: Swapchain,
    renderer: Renderer,
    /// The first is the one to record next. They turn in step with the renderer's vertex buffers.
    frames: Vec<WindowFrame>,
    /// One for each way to [`Magnify`].
    samplers: [Owned<vk::Sampler>; 2],
    _descriptors: (Owned<vk::DescriptorPool>, Owned<vk::DescriptorSetLayout>),
    /// What the swapchain was built for.
    built: Option<SwapchainConfig>,
    device: Arc<Device>,
}

impl Presenter {
    /// `gpu` must have been opened [for the window's display](Options::for_display).
    pub fn new(gpu: &Gpu, window: &Arc<Window>) -> Result<Self> {
        let (device, swapchain) = (&gpu.device, Swapchain::new(&gpu.device, window)?);
        let format = swapchain.format.format;
        let mut renderer = Renderer::with_gpu_allocator(
            Arc::new(Mutex::new(device.new_allocator()?)),
            device.raw.clone(),
            DynamicRendering { color_attachment_format: format, depth_attachment_format: None },
            egui_ash_renderer::Options {
                srgb_framebuffer: is_srgb(format),
                in_flight_frames: FRAMES_IN_FLIGHT,
                ..Default::default()
            },
        )?;
        let layout = Owned::new(device, Ok(create_vulkan_descriptor_set_layout(&device.raw)?))?;
        let sets = (FRAMES_IN_FLIGHT * IMAGES) as u32;
        let pool = Owned::new(device, Ok(create_vulkan_descriptor_pool(&device.raw, sets)?))?;
        let frame = |_| {
            let layouts = [layout.raw; IMAGES];
            let info =
                vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool.raw).set_layouts(&layouts);
            // SAFETY: the pool has room for every frame's sets.
            let sets = unsafe { device.raw.allocate_descriptor_sets(&info) }.checked()?;
            WindowFrame::new(
                device,
                sets.into_iter().map(|set| (set, renderer.add_user_texture(set))).collect(),
            )
        };
        let frames = (0..FRAMES_IN_FLIGHT).map(frame).collect::<Result<_>>()?;
        let sampler = |filter| {
            let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
            let info = vk::SamplerCreateInfo::default().mag_filter(filter).min_filter(vk::Filter::LINEAR);
            // Levels of detail above 0 select the filter for reducing.
            let info = info.address_mode_u(edge).address_mode_v(edge).max_lod(0.25);
            // SAFETY: it needs no feature.
            Owned::new(device, unsafe { device.raw.create_sampler(&info, None) })
        };
        Ok(Self {
            swapchain,
            renderer,
            frames,
            samplers: [sampler(vk::Filter::LINEAR)?, sampler(vk::Filter::NEAREST)?],
            _descriptors: (pool, layout),
            built: None,
            device: device.clone(),
        })
    }

    /// Presents one frame in a window of `size` pixels. In `shapes`, the user texture of a number is that one of
    /// `images`. Returns `false` if the swapchain was out of date and the frame must be drawn again.
    pub fn show(
        &mut self,
        (size, vsync): ([u32; 2], bool),
        (textures, images): (TexturesDelta, &[(Arc<WindowImage>, Magnify)]),
        mut shapes: Vec<ClippedPrimitive>,
        scale: f32,
    ) -> Result<bool> {
        let device = self.device.clone();
        // Only new glyphs change a texture, which no frame may then be reading.
        let retired = if textures.set.is_empty() { 1 } else { FRAMES_IN_FLIGHT };
        self.frames[..retired]
            .iter_mut()
            .try_for_each(|frame| frame.retire(&device.raw, &mut self.renderer))?;
        if !textures.set.is_empty() {
            let texels: usize =
                textures.set.iter().map(|(_, new)| new.image.width() * new.image.height()).sum();
            device.transferred_bytes.fetch_add(4 * texels as u64, Relaxed);
            self.renderer.set_textures(*device.window_queue(), self.frames[0].pool.raw, &textures.set)?;
        }
        let config = SwapchainConfig { size, vsync };
        // Some systems never say that a swapchain is out of date, so a new size counts too.
        if self.built.replace(config) != Some(config) {
            self.swapchain.build(vsync)?;
        }
        let outcome = if size.contains(&0) || self.swapchain.images.is_empty() {
            self.built = None;
            Ok(true)
        } else {
            self.bind(images, &mut shapes);
            self.draw(&shapes, scale)
        };
        // The latest frame is the last that can have used them.
        self.frames[FRAMES_IN_FLIGHT - 1].textures_to_free.extend(textures.free);
        outcome
    }

    /// Points the next frame's descriptor sets at `images`, and `shapes` at those sets.
    fn bind(&mut self, images: &[(Arc<WindowImage>, Magnify)], shapes: &mut [ClippedPrimitive]) {
        let frame = &mut self.frames[0];
        for ((lent, magnify), &(set, _)) in images.iter().zip(&frame.textures) {
            let image = lent.image().raw();
            let info = [vk::DescriptorImageInfo {
                sampler: self.samplers[*magnify as usize].raw,
                image_view: image.view.raw,
                image_layout: image.sampled_layout(),
            }];
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .descriptor_type(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)
                .image_info(&info);
            // SAFETY: the frame that last used the set has been retired, and this one keeps the image.
            unsafe { self.device.raw.update_descriptor_sets(&[write], &[]) };
            frame.images.push(lent.clone());
        }
        for shape in shapes {
            if let Primitive::Mesh(mesh) = &mut shape.primitive
                && let TextureId::User(index) = mesh.texture_id
            {
                let bound = frame.textures[..frame.images.len()].get(index as usize);
                mesh.texture_id = bound.map_or(TextureId::default(), |texture| texture.1);
            }
        }
    }

    fn draw(&mut self, shapes: &[ClippedPrimitive], scale: f32) -> Result<bool> {
        // SAFETY: the semaphore's last wait was in the submission that the fence has seen finish.
        let acquired = unsafe {
            self.swapchain.functions.acquire_next_image(
                self.swapchain.raw,
                u64::MAX,
                self.frames[0].acquired.raw,
                vk::Fence::null(),
            )
        };
        let presented = match acquired {
            Ok((index, _)) => {
                self.record(index as usize, shapes, scale)?;
                let presented = self.present(index)?;
                // The renderer takes no vertex buffer for no shapes.
                self.frames.rotate_left(usize::from(!shapes.is_empty()));
                presented
            }
            Err(error) => Err(error),
        };
        let is_stale = matches!(presented, Ok(true) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR));
        if is_stale {
            self.built = None;
        } else {
            presented.checked()?;
        }
        Ok(presented.is_ok())
    }

    fn record(&mut self, index: usize, shapes: &[ClippedPrimitive], scale: f32) -> Result<()> {
        let (device, commands, target) =
            (&self.device.raw, self.frames[0].commands, &self.swapchain.images[index]);
        let transition = |from, to, (before, after)| {
            let barrier = [vk::ImageMemoryBarrier2::default()
                .src_stage_mask(Stages::COLOR_ATTACHMENT_OUTPUT)
                .dst_stage_mask(Stages::COLOR_ATTACHMENT_OUTPUT)
                .src_access_mask(before)
                .dst_access_mask(after)
                .old_layout(from)
                .new_layout(to)
                .image(target.image)
                .subresource_range(WHOLE_IMAGE)];
            // SAFETY: `commands` is recording, outside any render pass.
            unsafe {
                device.cmd_pipeline_barrier2(
                    commands,
                    &vk::DependencyInfo::default().image_memory_barriers(&barrier),
                )
            };
        };
        let (drawn, writes) = (
            ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
            Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE,
        );
        let color = [vk::RenderingAttachmentInfo::default()
            .image_view(target.view.raw)
            .image_layout(drawn)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .store_op(vk::AttachmentStoreOp::STORE)];
        let rendering = vk::RenderingInfo::default()
            .render_area(self.swapchain.extent.into())
            .layer_count(1)
            .color_attachments(&color);
        // SAFETY: the pool has been reset, and the image is acquired and in the layouts named.
        unsafe {
            device.begin_command_buffer(commands, &Default::default()).checked()?;
            transition(ImageLayout::UNDEFINED, drawn, (Access::NONE, writes));
            device.cmd_begin_rendering(commands, &rendering);
            self.renderer.cmd_draw(commands, self.swapchain.extent, scale, shapes)?;
            device.cmd_end_rendering(commands);
            transition(drawn, ImageLayout::PRESENT_SRC_KHR, (writes, Access::NONE));
            Ok(device.end_command_buffer(commands).checked()?)
        }
    }

    /// Submits the recorded commands, and returns the result of presenting.
    fn present(&mut self, index: u32) -> Result<Result<bool, vk::Result>> {
        let (drawn, swapchain, indices) =
            ([self.swapchain.images[index as usize].render_finished.raw], [self.swapchain.raw], [index]);
        let semaphore_info = |semaphore| {
            vk::SemaphoreSubmitInfo::default()
                .semaphore(semaphore)
                .stage_mask(Stages::COLOR_ATTACHMENT_OUTPUT)
        };
        let frame = &mut self.frames[0];
        // The images are finished by now. This wait only makes them visible to another queue.
        let images = semaphore_info(self.device.graphics_timeline())
            .value(frame.images.iter().map(|image| image.drawn_at).max().unwrap_or(0))
            .stage_mask(Stages::FRAGMENT_SHADER);
        let (wait, signal) = ([semaphore_info(frame.acquired.raw), images], [semaphore_info(drawn[0])]);
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(frame.commands)];
        let submit = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&wait)
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signal);
        let present = vk::PresentInfoKHR::default()
            .wait_semaphores(&drawn)
            .swapchains(&swapchain)
            .image_indices(&indices);
        let queue = self.device.window_queue();
        // SAFETY: the queue is locked, and what the commands use lives until the fence has been waited for.
        unsafe {
            self.device.raw.queue_submit2(*queue, &[submit], frame.finished.raw).checked()?;
            frame.is_in_flight = true;
            Ok(self.swapchain.functions.queue_present(*queue, &present))
        }
    }
}
