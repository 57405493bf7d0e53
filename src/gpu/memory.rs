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

fn request_text(name: &str, bytes: u64) -> String {
    format!(" ({:.1} MiB for {name})", bytes as f64 / f64::from(1 << 20))
}

/// Refuses a size that the driver must not be asked for: in Vulkan that is not a failure but invalid usage.
pub(super) fn check_size(gpu: &Gpu, name: &str, bytes: u64) -> Result<(), Error> {
    let (device, limit) = (gpu.info(), gpu.info().limits.allocation_bytes);
    if bytes.max(SMALLEST_BLOCK) > device.memory_bytes {
        return Err(Error::OutOfMemory(request_text(name, bytes)));
    }
    if bytes > limit {
        return Err(Error::Unsupported(format!(
            "{name} takes {} MiB, but {} allocates at most {} MiB at once",
            bytes.div_ceil(1 << 20),
            device.name,
            limit >> 20
        )));
    }
    Ok(())
}

/// A software device's memory is the process's own, and faulting it in by small pages takes a tenth of a picture's time.
#[cfg(target_os = "linux")]
fn advise_huge_pages(allocation: &Allocation) {
    const HUGE_PAGE: usize = 2 << 20;
    let Some(start) = allocation.mapped_ptr().map(|start| start.as_ptr().cast::<u8>()) else { return };
    let skipped = start.align_offset(HUGE_PAGE);
    let length = (allocation.size() as usize).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range is within the allocation, and this advice changes no contents. It may be refused.
        _ = unsafe {
            rustix::mm::madvise(start.add(skipped).cast(), length, rustix::mm::Advice::LinuxHugepage)
        };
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
        let what = || request_text(name, requirements.size);
        check_size(gpu, name, requirements.size)?;
        let mut allocator = gpu.device.allocator.lock().unwrap();
        let allocation =
            allocator.as_mut().expect("the device is open").allocate(&description).map_err(|error| {
                match error {
                    AllocationError::OutOfMemory => Error::OutOfMemory(what()),
                    error => Error::Vulkan(format!("{error}{}", what())),
                }
            })?;
        #[cfg(target_os = "linux")]
        if gpu.info().software {
            advise_huge_pages(&allocation);
        }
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

#[cfg(test)]
mod tests {
    use crate::gpu::{Buffer, Error, Format, Gpu, Image, Options};

    #[test]
    fn nothing_is_allocated_beyond_the_drivers_limit() {
        let gpu = Gpu::open(&Options { allocation_bytes: Some(8 << 20), ..Options::default() }).unwrap();
        Buffer::<u32>::new(&gpu, "just fits", 2 << 20).unwrap();
        let buffer = Buffer::<u32>::new(&gpu, "large", (2 << 20) + 1).err();
        let image = Image::new(&gpu, "large", [1024, 1024].into(), Format::Float4).err();
        for error in [buffer, image].map(Option::unwrap) {
            let is_clear =
                |text: &str| text.starts_with("large takes") && text.contains("at most 8 MiB at once");
            assert!(
                matches!(error.downcast_ref(), Some(Error::Unsupported(text)) if is_clear(text)),
                "{error}"
            );
        }
    }
}
