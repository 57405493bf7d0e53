//! Device memory allocations that free themselves, and a counter of their sizes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use ash::vk;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};
use gpu_allocator::{AllocationError, MemoryLocation};

use super::Gpu;
use super::device::Device;
use super::double_buffer::DoubleBuffered;
use super::error::Error;
use super::image::RawImage;

/// The least that gpu-allocator takes from the driver at once.
pub(super) const SMALLEST_BLOCK: u64 = 4 << 20;

#[derive(Default)]
pub(super) struct MemoryCounter {
    current: AtomicU64,
    peak: AtomicU64,
    images: Mutex<Vec<Weak<DoubleBuffered<RawImage>>>>,
}

impl MemoryCounter {
    /// The images that are still alive.
    pub fn images(&self) -> MutexGuard<'_, Vec<Weak<DoubleBuffered<RawImage>>>> {
        let mut images = self.images.lock().unwrap();
        images.retain(|image| image.strong_count() > 0);
        images
    }

    pub fn current(&self) -> u64 {
        self.current.load(Relaxed)
    }

    pub fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }
}

pub(super) struct Memory {
    pub allocation: Allocation,
    device: Arc<Device>,
    /// `None` for staging memory.
    memory_counter: Option<Arc<MemoryCounter>>,
}

impl Memory {
    /// `linear` is true for buffers and false for images.
    pub fn new(
        gpu: &Gpu,
        name: &str,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Self, Error> {
        let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
        let description = AllocationCreateDesc { name, requirements, location, linear, allocation_scheme };
        let what = || format!(" ({:.1} MiB for {name})", requirements.size as f64 / f64::from(1 << 20));
        // Asking for more than a heap holds is not a failure in Vulkan but invalid usage.
        if requirements.size.max(SMALLEST_BLOCK) > gpu.info().memory_bytes {
            return Err(Error::OutOfMemory(what()));
        }
        let mut allocator = gpu.device.allocator.lock().unwrap();
        let allocation =
            allocator.as_mut().expect("the device is open").allocate(&description).map_err(|error| {
                match error {
                    AllocationError::OutOfMemory => Error::OutOfMemory(what()),
                    error => Error::Vulkan(format!("{error}{}", what())),
                }
            })?;
        let memory_counter = (location == MemoryLocation::GpuOnly).then(|| gpu.memory_counter.clone());
        if let Some(memory_counter) = &memory_counter {
            let before = memory_counter.current.fetch_add(allocation.size(), Relaxed);
            memory_counter.peak.fetch_max(before + allocation.size(), Relaxed);
        }
        Ok(Self { allocation, device: gpu.device.clone(), memory_counter })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(memory_counter) = &self.memory_counter {
            memory_counter.current.fetch_sub(self.allocation.size(), Relaxed);
        }
        if let Ok(Some(allocator)) = self.device.allocator.lock().as_deref_mut() {
            // Freeing fails only for an allocation from another allocator.
            let _ = allocator.free(std::mem::take(&mut self.allocation));
        }
    }
}
