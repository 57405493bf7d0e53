//! Typed buffers in device memory, and the host-mapped ones for uploads and read-backs.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use ash::vk::{self, BufferUsageFlags as Usage};
use gpu_allocator::MemoryLocation;

use super::Gpu;
use super::device::Owned;
use super::double_buffer::{DoubleBuffered, Duplicate};
use super::dump::Kept;
use super::error::{Checked, Error};
use super::hazard::History;
use super::layout::{HostType, ShaderType};
use super::memory::{Memory, check_size};

const DEVICE_USAGE: Usage = Usage::from_raw(
    Usage::STORAGE_BUFFER.as_raw()
        | Usage::VERTEX_BUFFER.as_raw()
        | Usage::INDEX_BUFFER.as_raw()
        | Usage::INDIRECT_BUFFER.as_raw()
        | Usage::TRANSFER_SRC.as_raw()
        | Usage::TRANSFER_DST.as_raw(),
);

/// An array of `T` in device memory, usable on both queues. Its contents start undefined.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// let buffer = Buffer::<u32>::new(&gpu, "counts", 4)?;
/// let values = frames.record(|frame| {
///     frame.stage("example", Queue::Compute, |frame| {
///         frame.zero(&buffer)?;
///         frame.upload_at(&buffer, 1, &[7, 8])?;
///         frame.download(&buffer, 4)
///     })
/// })?;
/// assert_eq!(values, [0, 7, 8, 0]);
/// # anyhow::Ok(())
/// ```
pub struct Buffer<T> {
    pub(super) copies: Arc<DoubleBuffered<RawBuffer>>,
    len: usize,
    element: PhantomData<T>,
}

impl<T: ShaderType> Buffer<T> {
    /// Allocates `len` elements. `name` appears in errors and debuggers.
    ///
    /// # Errors
    /// [`OutOfMemory`](super::Error::OutOfMemory) if it does not fit, or
    /// [`Unsupported`](super::Error::Unsupported) if it is larger than the driver allocates at once.
    pub fn new(gpu: &Gpu, name: &str, len: usize) -> Result<Self> {
        // Vulkan has no empty buffers.
        let size = (len.max(1) as u64).saturating_mul(size_of::<T>() as u64);
        let copies =
            DoubleBuffered::new(RawBuffer::new(gpu, name, size, DEVICE_USAGE, MemoryLocation::GpuOnly)?);
        if let Some(all) = &gpu.kept {
            let words =
                Buffer { copies: copies.clone(), len: len * size_of::<T>() / 4, element: PhantomData };
            all.lock().unwrap().push(Kept::Buffer(words, HostType::of::<T>()));
        }
        Ok(Self { copies, len, element: PhantomData })
    }

    pub(super) fn raw(&self) -> &Arc<RawBuffer> {
        self.copies.current()
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no elements.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }
}

pub(super) struct RawBuffer {
    pub handle: Owned<vk::Buffer>,
    pub name: String,
    pub size: u64,
    pub history: Mutex<History>,
    memory: Memory,
}

impl RawBuffer {
    pub fn new(
        gpu: &Gpu,
        name: &str,
        size: u64,
        usage: Usage,
        location: MemoryLocation,
    ) -> Result<Self, Error> {
        let device = &gpu.device;
        check_size(gpu, name, size)?;
        let families = device.sharing_families();
        let mut info = vk::BufferCreateInfo::default().size(size).usage(usage);
        if !families.is_empty() {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        // SAFETY: the buffer is new, and the memory is allocated to its own requirements.
        unsafe {
            let handle = Owned::new(device, device.raw.create_buffer(&info, None))?;
            let memory = Memory::new(
                gpu,
                name,
                device.raw.get_buffer_memory_requirements(handle.raw),
                location,
                true,
            )?;
            device
                .raw
                .bind_buffer_memory(handle.raw, memory.allocation.memory(), memory.allocation.offset())
                .checked()?;
            device.name(handle.raw, name);
            Ok(Self { handle, name: name.to_owned(), size, history: Mutex::default(), memory })
        }
    }

    /// The bytes of a buffer in host memory, which gpu-allocator keeps mapped and coherent.
    pub fn mapped(&self) -> &[u8] {
        self.memory.allocation.mapped_slice().expect("a buffer in host memory")
    }

    pub fn mapped_mut(&mut self) -> &mut [u8] {
        self.memory.allocation.mapped_slice_mut().expect("a buffer in host memory")
    }
}

impl Duplicate for RawBuffer {
    fn history(&self) -> &Mutex<History> {
        &self.history
    }

    fn duplicate(&self, gpu: &Gpu) -> Result<Self> {
        Ok(Self::new(gpu, &self.name, self.size, DEVICE_USAGE, MemoryLocation::GpuOnly)?)
    }
}
