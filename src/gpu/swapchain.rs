//! A window's surface and its images.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use ash::{khr, vk};
use winit::raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use winit::window::Window;

use super::device::{Device, Owned};
use super::error::Checked;

pub(super) struct Swapchain {
    device: Arc<Device>,
    surfaces: khr::surface::Instance,
    pub functions: khr::swapchain::Device,
    surface: vk::SurfaceKHR,
    pub raw: vk::SwapchainKHR,
    pub format: vk::SurfaceFormatKHR,
    pub extent: vk::Extent2D,
    pub images: Vec<SwapchainImage>,
    /// Dropped after the surface.
    window: Arc<Window>,
}

pub(super) struct SwapchainImage {
    pub image: vk::Image,
    pub view: Owned<vk::ImageView>,
    /// Each image has its own semaphore, since only acquiring the image again proves that its last presentation has
    /// finished waiting.
    pub render_finished: Owned<vk::Semaphore>,
}

impl Swapchain {
    /// Creates the surface. There are no images until [`build`](Self::build) is called.
    pub fn new(device: &Arc<Device>, window: &Arc<Window>) -> Result<Self> {
        let (instance, adapter) = (&device.instance, &device.adapter);
        let (display, handle) = (window.display_handle()?.as_raw(), window.window_handle()?.as_raw());
        let mut swapchain = Self {
            // SAFETY: the instance has this display's extensions, and the window is kept for as long as the surface.
            surface: unsafe {
                ash_window::create_surface(&instance.entry, &instance.raw, display, handle, None)
            }
            .checked()?,
            surfaces: khr::surface::Instance::new(&instance.entry, &instance.raw),
            functions: khr::swapchain::Device::new(&instance.raw, &device.raw),
            raw: vk::SwapchainKHR::null(),
            format: vk::SurfaceFormatKHR::default(),
            extent: vk::Extent2D::default(),
            images: Vec::new(),
            device: device.clone(),
            window: window.clone(),
        };
        let (surfaces, surface) = (&swapchain.surfaces, swapchain.surface);
        // SAFETY: the surface and the adapter belong to one instance.
        let can_present = unsafe {
            surfaces.get_physical_device_surface_support(adapter.raw, adapter.queues[0].family, surface)
        };
        ensure!(
            can_present.checked()?,
            "{} cannot draw to this display; choose another with --device",
            adapter.info.name
        );
        // SAFETY: as above.
        let formats =
            unsafe { surfaces.get_physical_device_surface_formats(adapter.raw, surface) }.checked()?;
        let best = formats.iter().min_by_key(|format| {
            (format.color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR, !is_unorm(format.format))
        });
        swapchain.format = *best.context("the display has no format")?;
        Ok(swapchain)
    }

    /// Makes images of the window's size, in place of any others. There are none while it is minimised.
    pub fn build(&mut self, vsync: bool) -> Result<()> {
        let (device, size) = (&self.device, self.window.inner_size());
        device.wait_for_window()?;
        // SAFETY: the surface and the adapter belong to one instance.
        let (limits, modes) = unsafe {
            (
                self.surfaces
                    .get_physical_device_surface_capabilities(device.adapter.raw, self.surface)
                    .checked()?,
                self.surfaces
                    .get_physical_device_surface_present_modes(device.adapter.raw, self.surface)
                    .checked()?,
            )
        };
        let (min, max) = (limits.min_image_extent, limits.max_image_extent);
        self.extent = match limits.current_extent.width {
            u32::MAX => vk::Extent2D {
                width: size.width.clamp(min.width, max.width),
                height: size.height.clamp(min.height, max.height),
            },
            _ => limits.current_extent,
        };
        self.images.clear();
        if self.extent.width * self.extent.height == 0 {
            return Ok(());
        }
        let unsynced = [vk::PresentModeKHR::MAILBOX, vk::PresentModeKHR::IMMEDIATE]
            .into_iter()
            .find(|mode| !vsync && modes.contains(mode));
        let alphas = limits.supported_composite_alpha.as_raw();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .min_image_count(
                (limits.min_image_count + 1).min(limits.max_image_count.wrapping_sub(1).saturating_add(1)),
            )
            .image_format(self.format.format)
            .image_color_space(self.format.color_space)
            .image_extent(self.extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(1 << alphas.trailing_zeros()))
            .present_mode(unsynced.unwrap_or(vk::PresentModeKHR::FIFO))
            .clipped(true)
            .old_swapchain(self.raw);
        // SAFETY: everything asked for is within the surface's limits, and the queue has finished with the old images.
        let images = unsafe {
            let created = self.functions.create_swapchain(&info, None);
            self.functions.destroy_swapchain(std::mem::take(&mut self.raw), None);
            self.raw = created.checked()?;
            self.functions.get_swapchain_images(self.raw).checked()?
        };
        for image in images {
            let info = vk::ImageViewCreateInfo::default()
                .image(image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(self.format.format);
            // SAFETY: the image is one of the swapchain's, which outlives the view.
            let (view, render_finished) = unsafe {
                (
                    device.raw.create_image_view(&info.subresource_range(WHOLE_IMAGE), None),
                    device.raw.create_semaphore(&Default::default(), None),
                )
            };
            self.images.push(SwapchainImage {
                image,
                view: Owned::new(device, view)?,
                render_finished: Owned::new(device, render_finished)?,
            });
        }
        Ok(())
    }
}

pub(super) const WHOLE_IMAGE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

/// egui's text is designed for blending in gamma space, so a UNORM format is preferred.
fn is_unorm(format: vk::Format) -> bool {
    matches!(format, vk::Format::B8G8R8A8_UNORM | vk::Format::R8G8B8A8_UNORM)
}

pub(super) fn is_srgb(format: vk::Format) -> bool {
    matches!(format, vk::Format::B8G8R8A8_SRGB | vk::Format::R8G8B8A8_SRGB)
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // This fails only on a lost device, which has stopped using the images too.
        let _ = self.device.wait_for_window();
        self.images.clear();
        // SAFETY: nothing uses them any more.
        unsafe {
            self.functions.destroy_swapchain(self.raw, None);
            self.surfaces.destroy_surface(self.surface, None);
        }
    }
}
