//! Draws egui's output to a window. It shares the graphics queue with frames, but never waits for their recording.

use std::ffi::CStr;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use ash::vk::{self, AccessFlags2 as Access, ImageLayout, PipelineStageFlags2 as Stages};
use egui::{ClippedPrimitive, TextureId, TexturesDelta};
use egui_ash_renderer::{DynamicRendering, Renderer};
use winit::raw_window_handle::HasDisplayHandle;
use winit::window::Window;

use super::device::{Device, Owned};
use super::error::Checked;
use super::swapchain::{Swapchain, WHOLE_IMAGE, is_srgb};
use super::{Gpu, Options};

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

/// Presents the UI to a window, with one frame in flight at a time.
pub(crate) struct Presenter {
    /// Declared first, because dropping it waits for the queue to be idle.
    swapchain: Swapchain,
    renderer: Renderer,
    pool: Owned<vk::CommandPool>,
    commands: vk::CommandBuffer,
    acquired: Owned<vk::Semaphore>,
    finished: Owned<vk::Fence>,
    is_in_flight: bool,
    /// The textures to free once the frame in flight has finished.
    textures_to_free: Vec<TextureId>,
    /// What the swapchain was built for.
    built: Option<SwapchainConfig>,
    device: Arc<Device>,
}

impl Presenter {
    /// `gpu` must have been opened [for the window's display](Options::for_display).
    pub fn new(gpu: &Gpu, window: &Arc<Window>) -> Result<Self> {
        let (device, swapchain) = (&gpu.device, Swapchain::new(&gpu.device, window)?);
        let format = swapchain.format.format;
        let renderer = Renderer::with_gpu_allocator(
            Arc::new(Mutex::new(device.new_allocator()?)),
            device.raw.clone(),
            DynamicRendering { color_attachment_format: format, depth_attachment_format: None },
            egui_ash_renderer::Options { srgb_framebuffer: is_srgb(format), ..Default::default() },
        )?;
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(device.adapter.queues[0].family);
        // SAFETY: these only make objects on the device.
        unsafe {
            let pool = Owned::new(device, device.raw.create_command_pool(&pool, None))?;
            let one = vk::CommandBufferAllocateInfo::default().command_pool(pool.raw).command_buffer_count(1);
            Ok(Self {
                swapchain,
                renderer,
                commands: device.raw.allocate_command_buffers(&one).checked()?[0],
                pool,
                acquired: Owned::new(device, device.raw.create_semaphore(&Default::default(), None))?,
                finished: Owned::new(device, device.raw.create_fence(&Default::default(), None))?,
                is_in_flight: false,
                textures_to_free: Vec::new(),
                built: None,
                device: device.clone(),
            })
        }
    }

    /// Presents one frame in a window of `size` pixels. Returns `false` if the swapchain was out of date and the frame
    /// must be drawn again.
    pub fn show(
        &mut self,
        size: [u32; 2],
        vsync: bool,
        textures: TexturesDelta,
        shapes: &[ClippedPrimitive],
        scale: f32,
    ) -> Result<bool> {
        let (device, fence) = (self.device.clone(), [self.finished.raw]);
        // SAFETY: the fence belongs to the one submission of this pool, which has ended before the pool is reset.
        unsafe {
            if std::mem::take(&mut self.is_in_flight) {
                device
                    .raw
                    .wait_for_fences(&fence, true, u64::MAX)
                    .and_then(|()| device.raw.reset_fences(&fence))
                    .checked()?;
            }
            device.raw.reset_command_pool(self.pool.raw, vk::CommandPoolResetFlags::empty()).checked()?;
        }
        self.renderer.free_textures(&std::mem::replace(&mut self.textures_to_free, textures.free))?;
        if !textures.set.is_empty() {
            self.renderer.set_textures(device.raw_queues()[0], self.pool.raw, &textures.set)?;
        }
        let config = SwapchainConfig { size, vsync };
        // Some systems never say that a swapchain is out of date, so a new size counts too.
        if self.built.replace(config) != Some(config) {
            self.swapchain.build(vsync)?;
        }
        if size.contains(&0) || self.swapchain.images.is_empty() {
            self.built = None;
            return Ok(true);
        }
        // SAFETY: the semaphore's last wait was in the submission that the fence has seen finish.
        let acquired = unsafe {
            self.swapchain.functions.acquire_next_image(
                self.swapchain.raw,
                u64::MAX,
                self.acquired.raw,
                vk::Fence::null(),
            )
        };
        let presented = match acquired {
            Ok((index, _)) => {
                self.record(index as usize, shapes, scale)?;
                self.present(index)?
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
        let (device, commands, target) = (&self.device.raw, self.commands, &self.swapchain.images[index]);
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
            [vk::SemaphoreSubmitInfo::default()
                .semaphore(semaphore)
                .stage_mask(Stages::COLOR_ATTACHMENT_OUTPUT)]
        };
        let (wait, signal) = (semaphore_info(self.acquired.raw), semaphore_info(drawn[0]));
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.commands)];
        let submit = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&wait)
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signal);
        let present = vk::PresentInfoKHR::default()
            .wait_semaphores(&drawn)
            .swapchains(&swapchain)
            .image_indices(&indices);
        let queues = self.device.raw_queues();
        // SAFETY: the queue is locked, and what the commands use lives until the fence has been waited for.
        unsafe {
            self.device.raw.queue_submit2(queues[0], &[submit], self.finished.raw).checked()?;
            self.is_in_flight = true;
            Ok(self.swapchain.functions.queue_present(queues[0], &present))
        }
    }
}
