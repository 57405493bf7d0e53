//! Images, and the targets that draws render to.

use std::cell::Cell;
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail};
use ash::vk::{self, ImageUsageFlags as Usage};
use glam::UVec2;
use gpu_allocator::MemoryLocation;

use super::device::Owned;
use super::double_buffer::{DoubleBuffered, Duplicate};
use super::dump::Kept;
use super::error::{Checked, Error};
use super::hazard::History;
use super::memory::Memory;
use super::{Gpu, RasterMode};

const CLAMP: vk::SamplerAddressMode = vk::SamplerAddressMode::CLAMP_TO_EDGE;

/// The texel formats in use.
///
/// [`Image`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// One 32-bit float, sampled without filtering.
    Float,
    /// Four 32-bit floats, filtered.
    Float4,
    /// One 32-bit unsigned integer.
    Uint,
    /// Two 32-bit unsigned integers.
    Uint2,
    /// Four 32-bit unsigned integers.
    Uint4,
    /// Four 8-bit numbers from 0 to 1, filtered.
    Unorm,
    /// 8-bit sRGB with alpha, filtered. Shaders see linear values.
    Srgb,
    /// 32-bit float depth: 1 is near, 0 is far.
    Depth,
    /// Four 16-bit floats, filtered.
    Half4,
}

impl Format {
    pub(super) fn raw(self) -> vk::Format {
        match self {
            Self::Float => vk::Format::R32_SFLOAT,
            Self::Float4 => vk::Format::R32G32B32A32_SFLOAT,
            Self::Uint => vk::Format::R32_UINT,
            Self::Uint2 => vk::Format::R32G32_UINT,
            Self::Uint4 => vk::Format::R32G32B32A32_UINT,
            Self::Unorm => vk::Format::R8G8B8A8_UNORM,
            Self::Srgb => vk::Format::R8G8B8A8_SRGB,
            Self::Depth => vk::Format::D32_SFLOAT,
            Self::Half4 => vk::Format::R16G16B16A16_SFLOAT,
        }
    }

    /// The size of one texel in bytes.
    pub fn bytes(self) -> usize {
        match self {
            Self::Float4 | Self::Uint4 => 16,
            Self::Uint2 | Self::Half4 => 8,
            _ => 4,
        }
    }
}

/// A two-dimensional image in device memory. Its contents start undefined.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// let image = Image::new(&gpu, "heights", [2, 2].into(), Format::Float)?;
/// let texels: Vec<f32> = frames.record(|frame| {
///     frame.stage("example", Queue::Compute, |frame| {
///         frame.upload_image(&image, 0, &[1.0f32, 2.0, 3.0, 4.0])?;
///         frame.download_image(&image)
///     })
/// })?;
/// assert_eq!(texels, [1.0, 2.0, 3.0, 4.0]);
/// # anyhow::Ok(())
/// ```
#[derive(Clone)]
pub struct Image {
    pub(super) copies: Arc<DoubleBuffered<RawImage>>,
}

pub(super) struct RawImage {
    pub sampler: Owned<vk::Sampler>,
    pub view: Owned<vk::ImageView>,
    /// For shaders that write an sRGB image, which then encode its colours themselves.
    pub storage_view: Option<Owned<vk::ImageView>>,
    pub handle: Owned<vk::Image>,
    _memory: Memory,
    pub name: String,
    pub size: UVec2,
    pub format: Format,
    pub usage: Usage,
    edge: vk::SamplerAddressMode,
    is_anisotropic: bool,
    pub range: vk::ImageSubresourceRange,
    pub history: Mutex<History>,
    /// Alive for as long as a window may sample it.
    #[cfg(feature = "viewer")]
    pub loan: Mutex<std::sync::Weak<super::WindowImage>>,
}

impl Image {
    /// An image that shaders on both queues can sample and, unless it is sRGB, write. Edges clamp.
    ///
    /// # Errors
    /// If `size` is empty or the device is out of memory. [`Unsupported`](super::Error::Unsupported) if a side is over
    /// the device's limit, or for [`Format::Float4`] if the device cannot filter it.
    pub fn new(gpu: &Gpu, name: &str, size: UVec2, format: Format) -> Result<Self> {
        let storage = if format == Format::Srgb { Usage::empty() } else { Usage::STORAGE };
        Self::create(gpu, name, size, format, storage, (1, CLAMP, false))
    }

    /// An image to sample, with a full chain of mip levels, each to be uploaded. `repeat` tiles it.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn texture(gpu: &Gpu, name: &str, size: UVec2, format: Format, repeat: bool) -> Result<Self> {
        let edge = if repeat { vk::SamplerAddressMode::REPEAT } else { CLAMP };
        Self::create(
            gpu,
            name,
            size,
            format,
            Usage::empty(),
            (size.max_element().max(1).ilog2() + 1, edge, true),
        )
    }

    /// The same texture without anisotropic filtering, whose method Vulkan leaves to each driver.
    pub(crate) fn isotropic_texture(gpu: &Gpu, name: &str, size: UVec2, format: Format) -> Result<Self> {
        Self::create(
            gpu,
            name,
            size,
            format,
            Usage::empty(),
            (size.max_element().max(1).ilog2() + 1, CLAMP, false),
        )
    }

    /// An image to draw to. It belongs to the graphics queue alone, which lets drivers keep it compressed.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn attachment(gpu: &Gpu, name: &str, size: UVec2, format: Format) -> Result<Self> {
        let usage =
            if format == Format::Depth { Usage::DEPTH_STENCIL_ATTACHMENT } else { Usage::COLOR_ATTACHMENT };
        let usage = if gpu.raster() == RasterMode::Compute {
            Usage::COLOR_ATTACHMENT | Usage::STORAGE
        } else {
            usage
        };
        Self::create(gpu, name, size, format, usage, (1, CLAMP, false))
    }

    /// The [`attachment`](Self::attachment) in `slot`, which is made anew if there is none of this size.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn attachment_in<'a>(
        slot: &'a mut Option<Self>,
        gpu: &Gpu,
        name: &str,
        size: UVec2,
        format: Format,
    ) -> Result<&'a Self> {
        let kept = slot.take().filter(|image| image.size() == size);
        Ok(slot.insert(kept.map_or_else(|| Self::attachment(gpu, name, size, format), Ok)?))
    }

    /// What errors and debuggers call it.
    pub fn name(&self) -> &str {
        &self.raw().name
    }

    /// What its texels hold.
    pub fn format(&self) -> Format {
        self.raw().format
    }

    /// Width and height in texels.
    pub fn size(&self) -> UVec2 {
        self.raw().size
    }

    /// The number of mip levels.
    pub fn levels(&self) -> u32 {
        self.raw().range.level_count
    }

    pub(super) fn raw(&self) -> &Arc<RawImage> {
        self.copies.current()
    }

    fn create(
        gpu: &Gpu,
        name: &str,
        size: UVec2,
        format: Format,
        usage: Usage,
        sampling: (u32, vk::SamplerAddressMode, bool),
    ) -> Result<Self> {
        let copies = DoubleBuffered::new(RawImage::new(gpu, name, size, format, usage, sampling)?);
        gpu.memory_counter.images().push(Arc::downgrade(&copies));
        gpu.kept
            .iter()
            .for_each(|all| all.lock().unwrap().push(Kept::Image(Self { copies: copies.clone() })));
        Ok(Self { copies })
    }
}

impl Duplicate for RawImage {
    fn history(&self) -> &Mutex<History> {
        &self.history
    }

    fn duplicate(&self, gpu: &Gpu) -> Result<Self> {
        Self::new(
            gpu,
            &self.name,
            self.size,
            self.format,
            self.usage,
            (self.range.level_count, self.edge, self.is_anisotropic),
        )
    }
}

impl RawImage {
    fn new(
        gpu: &Gpu,
        name: &str,
        size: UVec2,
        format: Format,
        usage: Usage,
        (levels, edge, is_anisotropic): (u32, vk::SamplerAddressMode, bool),
    ) -> Result<Self> {
        let (device, limit) = (&gpu.device, gpu.info().limits.image_side);
        if size.min_element() == 0 {
            bail!("the image `{name}` would be empty");
        }
        if size.max_element() > limit {
            let device = &gpu.info().name;
            bail!(Error::Unsupported(format!(
                "{name} is {} x {}, but {device} has images up to {limit} a side",
                size.x, size.y
            )));
        }
        if format == Format::Float4 && !device.adapter.filters_floats {
            bail!(Error::Unsupported(format!(
                "{name} needs filtering of 32-bit floats, which {} lacks",
                gpu.info().name
            )));
        }
        let usage = usage | Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        // No device writes depth or sRGB from a shader.
        let written = match format {
            Format::Depth if usage.contains(Usage::STORAGE) => Format::Float,
            Format::Srgb if usage.contains(Usage::STORAGE) => Format::Unorm,
            _ => format,
        };
        let has_two_views = format == Format::Srgb && written != format;
        let mut info = vk::ImageCreateInfo::default()
            .flags(if has_two_views {
                vk::ImageCreateFlags::MUTABLE_FORMAT
            } else {
                vk::ImageCreateFlags::empty()
            })
            .image_type(vk::ImageType::TYPE_2D)
            .format(written.raw())
            .extent(vk::Extent3D { width: size.x, height: size.y, depth: 1 })
            .mip_levels(levels)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        let families = device.sharing_families();
        if !families.is_empty() && !is_attachment(usage) {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        let aspect =
            if written == Format::Depth { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(levels).layer_count(1);
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(written.raw())
            .subresource_range(range);
        // SAFETY: the image is new and within the limits, and the memory is allocated to its own requirements.
        let (handle, memory, view, storage_view) = unsafe {
            let handle = Owned::new(device, device.raw.create_image(&info, None))?;
            let requirements = device.raw.get_image_memory_requirements(handle.raw);
            let memory = Memory::new(gpu, name, requirements, MemoryLocation::GpuOnly, false)?;
            device
                .raw
                .bind_image_memory(handle.raw, memory.allocation.memory(), memory.allocation.offset())
                .checked()?;
            let view = view.image(handle.raw);
            let own = Owned::new(device, device.raw.create_image_view(&view, None))?;
            if has_two_views {
                let mut sampled = vk::ImageViewUsageCreateInfo::default().usage(Usage::SAMPLED);
                let view = view.format(format.raw()).push_next(&mut sampled);
                (handle, memory, Owned::new(device, device.raw.create_image_view(&view, None))?, Some(own))
            } else {
                (handle, memory, own, None)
            }
        };
        device.name(handle.raw, name);
        let sampler = sampler(gpu, format, levels > 1, edge, is_anisotropic)?;
        let (name, history) = (name.to_owned(), Mutex::default());
        Ok(Self {
            sampler,
            view,
            storage_view,
            handle,
            _memory: memory,
            name,
            size,
            format,
            usage,
            edge,
            is_anisotropic,
            range,
            history,
            #[cfg(feature = "viewer")]
            loan: Mutex::default(),
        })
    }

    pub fn is_attachment(&self) -> bool {
        is_attachment(self.usage)
    }

    /// Storage images are sampled in the layout that they are written in, so both queues can read them at once.
    pub fn sampled_layout(&self) -> vk::ImageLayout {
        if self.usage.contains(Usage::STORAGE) {
            vk::ImageLayout::GENERAL
        } else if self.format == Format::Depth {
            // A draw may also test against it.
            vk::ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL
        } else {
            vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL
        }
    }
}

fn is_attachment(usage: Usage) -> bool {
    usage.intersects(Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT)
}

fn sampler(
    gpu: &Gpu,
    format: Format,
    mipmapped: bool,
    edge: vk::SamplerAddressMode,
    is_anisotropic: bool,
) -> Result<Owned<vk::Sampler>, Error> {
    let adapter = &gpu.device.adapter;
    let filter = if matches!(format, Format::Srgb | Format::Unorm | Format::Float4 | Format::Half4) {
        vk::Filter::LINEAR
    } else {
        vk::Filter::NEAREST
    };
    let mut info = vk::SamplerCreateInfo::default()
        .mag_filter(filter)
        .min_filter(filter)
        .address_mode_u(edge)
        .address_mode_v(edge);
    if mipmapped {
        // Lavapipe's anisotropic filter is many times slower than its trilinear one.
        let anisotropic =
            is_anisotropic && adapter.features.sampler_anisotropy == vk::TRUE && !adapter.info.software;
        info = info
            .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
            .max_lod(vk::LOD_CLAMP_NONE)
            .anisotropy_enable(anisotropic)
            .max_anisotropy(adapter.limits.max_sampler_anisotropy.min(8.0));
    }
    // SAFETY: anisotropy is asked for only where it is enabled.
    Owned::new(&gpu.device, unsafe { gpu.device.raw.create_sampler(&info, None) })
}

/// Where draws go: a rectangle of a colour attachment, of a depth attachment, or of both.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// let color = Image::attachment(&gpu, "colour", [4, 4].into(), Format::Unorm)?;
/// let target = Target::new(&color, None).cleared([1.0, 0.0, 0.0, 1.0]);
/// let texels: Vec<[u8; 4]> = frames.record(|frame| {
///     frame.stage("example", Queue::Graphics, |frame| {
///         frame.settle(&target)?;
///         frame.download_image(&color)
///     })
/// })?;
/// assert_eq!(texels, [[255, 0, 0, 255]; 16]);
/// # anyhow::Ok(())
/// ```
pub struct Target {
    pub(super) colors: [Option<Image>; 2],
    size: UVec2,
    pub(super) depth: Option<Image>,
    pub(super) area: vk::Rect2D,
    /// The colour that the next draw clears to, as part of loading the attachments.
    pub(super) clear: Cell<Option<[f32; 4]>>,
    pub(super) depth_role: DepthRole,
}

/// What a target's depth attachment is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum DepthRole {
    /// The depth test. It is cleared with the colours.
    Test,
    /// The depth test against a prepass, so it is never cleared.
    Kept,
    /// It is only read, and passes the samples where it is nearer than the fragment.
    Mask,
}

impl Target {
    /// The whole of `color`, keeping what it holds. `depth` must have the same size.
    pub fn new(color: &Image, depth: Option<&Image>) -> Self {
        Self::whole(Some(color), depth, color.size())
    }

    /// The whole of `depth`, for programs without a fragment shader.
    pub fn depth_only(depth: &Image) -> Self {
        Self::whole(None, Some(depth), depth.size())
    }

    fn whole(color: Option<&Image>, depth: Option<&Image>, size: UVec2) -> Self {
        let (area, clear) = (vk::Rect2D::default(), Cell::new(None));
        Self {
            colors: [color.cloned(), None],
            size,
            depth: depth.cloned(),
            area,
            clear,
            depth_role: DepthRole::Test,
        }
        .within(UVec2::ZERO, size)
    }

    /// Adds a colour attachment of the same size for the fragment shader's next output. Both blend and clear alike.
    #[must_use]
    pub fn with_second(mut self, color: Option<&Image>) -> Self {
        self.colors[1] = color.cloned();
        self
    }

    /// Adds a depth attachment of the same size that a prepass has filled, and that is never cleared.
    pub(crate) fn with_kept_depth(self, depth: &Image) -> Self {
        Self { depth: Some(depth.clone()), depth_role: DepthRole::Kept, ..self }
    }

    /// For deferred shading with `kit/fullscreen.vert`: only the samples at which `depth` holds a surface are shaded.
    /// The fragment shader may read `depth` too.
    pub(crate) fn where_covered(self, depth: &Image) -> Self {
        Self { depth: Some(depth.clone()), depth_role: DepthRole::Mask, ..self }
    }

    /// Its depth attachment, and whether a clear of it is due. The caller then fills it, which stands for the clear.
    pub(crate) fn take_depth(&self) -> Option<(&Image, bool)> {
        self.depth
            .as_ref()
            .filter(|_| self.colors[0].is_none())
            .map(|depth| (depth, self.clear.take().is_some()))
    }

    /// Its first colour and its depth as two targets. They take over a clear that is still due, so both must be drawn
    /// to before it is.
    pub(crate) fn split(&self) -> (Self, Self) {
        let clear = self.clear.take();
        let part = |color: Option<&Image>, depth: Option<&Image>| Self {
            area: self.area,
            clear: Cell::new(clear),
            ..Self::whole(color, depth, self.size)
        };
        (part(self.colors[0].as_ref(), None), part(None, self.depth.as_ref()))
    }

    /// Whether its attachments were made with `raster=compute`.
    pub(super) fn is_for_compute(&self) -> bool {
        self.colors
            .iter()
            .flatten()
            .chain(&self.depth)
            .any(|image| image.raw().is_attachment() && image.raw().usage.contains(Usage::STORAGE))
    }

    /// The size of its attachments.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// Narrows it to a rectangle, cut off at the image's edges.
    #[must_use]
    pub fn within(mut self, corner: UVec2, size: UVec2) -> Self {
        let corner = corner.min(self.size - 1);
        let size = size.clamp(UVec2::ONE, self.size - corner);
        self.area = vk::Rect2D {
            offset: vk::Offset2D { x: corner.x as i32, y: corner.y as i32 },
            extent: vk::Extent2D { width: size.x, height: size.y },
        };
        self
    }

    /// Makes the first draw clear it to a linear colour and to the far depth.
    #[must_use]
    pub fn cleared(self, color: [f32; 4]) -> Self {
        self.clear.set(Some(color));
        self
    }
}
