//! The logical device with its queues, their timelines, and the allocator.

use std::ffi::CString;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use ash::{ext, khr, vk};
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};

use super::Options;
use super::adapter::{Adapter, QueuePlace};
use super::device_info::Feature;
use super::error::{Checked, Error};
use super::frame::Queue;
use super::instance::Instance;
use super::memory::SMALLEST_BLOCK;

pub(super) struct Device {
    pub raw: ash::Device,
    pub adapter: Adapter,
    pub push_descriptor: khr::push_descriptor::Device,
    pub mesh: ext::mesh_shader::Device,
    pub calibration: ext::calibrated_timestamps::Device,
    pub debug: Option<ext::debug_utils::Device>,
    /// `None` unless shader statistics were asked for and the driver has them.
    pub executables: Option<khr::pipeline_executable_properties::Device>,
    /// The bytes that have gone through the host so far, in uploads, uniform blocks and downloads.
    pub transferred_bytes: AtomicU64,
    /// The time by which a test has put the host's clock forward.
    #[cfg(test)]
    pub skipped: Mutex<Duration>,
    /// `None` only while the device is being made or destroyed, or if it only compiles.
    pub allocator: Mutex<Option<Allocator>>,
    timelines: [vk::Semaphore; 2],
    queues: Mutex<Queues>,
    /// The graphics queue, the compute queue and the window's. Two that are the same queue share a lock. Each is locked
    /// only around the calls that use it, so that a window can be drawn while a frame is being recorded.
    raw_queues: [Arc<Mutex<vk::Queue>>; 3],
    pub instance: Instance,
}

/// The submission state. One frame locks it at a time, which keeps each timeline's values in order.
pub(super) struct Queues {
    /// The last value submitted to each timeline.
    pub submitted: [u64; 2],
    /// Set by a failed submission: its value will never be signalled, so nothing may follow it.
    failure: Option<Error>,
}

impl Device {
    pub fn new(instance: Instance, adapter: Adapter, options: &Options) -> Result<Self> {
        let ([graphics, compute], shader_statistics) =
            (adapter.queues, options.shader_statistics && adapter.has_shader_statistics);
        let window =
            if instance.presents { window_queue(adapter.queues, adapter.graphics_queues) } else { graphics };
        let places = [graphics, compute, window];
        let raw = create(&instance, &adapter, places, shader_statistics)?;
        // SAFETY: `create` asked for these queues.
        let queues = queue_locks(places, |place| unsafe { raw.get_device_queue(place.family, place.index) });
        let mut device = Self {
            push_descriptor: khr::push_descriptor::Device::new(&instance.raw, &raw),
            mesh: ext::mesh_shader::Device::new(&instance.raw, &raw),
            calibration: ext::calibrated_timestamps::Device::new(&instance.raw, &raw),
            debug: instance.names.then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            executables: shader_statistics
                .then(|| khr::pipeline_executable_properties::Device::new(&instance.raw, &raw)),
            transferred_bytes: AtomicU64::new(0),
            #[cfg(test)]
            skipped: Mutex::default(),
            allocator: Mutex::new(None),
            timelines: [vk::Semaphore::null(); 2],
            queues: Mutex::new(Queues { submitted: [0; 2], failure: None }),
            raw_queues: queues,
            raw,
            adapter,
            instance,
        };
        // SAFETY: the device is of this instance.
        let barrier = unsafe {
            device.instance.raw.get_device_proc_addr(device.raw.handle(), c"vkCmdPipelineBarrier2".as_ptr())
        };
        ensure!(
            barrier.is_some() || device.adapter.promoted_extensions.is_empty(),
            "RenderDoc reports {} as Vulkan 1.2, so another layer withholds the functions of 1.3; leave --validate out",
            device.adapter.info.name
        );
        if options.compiles_only {
            return Ok(device);
        }
        device.allocator = Mutex::new(Some(device.new_allocator()?));
        for timeline in &mut device.timelines {
            let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
            // SAFETY: timeline semaphores are enabled.
            *timeline = unsafe { device.raw.create_semaphore(&info, None) }.checked()?;
        }
        Ok(device)
    }

    pub fn new_allocator(&self) -> Result<Allocator> {
        let Self { instance, raw, adapter, .. } = self;
        let largest_block = (adapter.info.memory_bytes / 16 / SMALLEST_BLOCK).clamp(1, 32) * SMALLEST_BLOCK;
        let description = AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: raw.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: false,
            // Small blocks let a small scene run on a device that is nearly full.
            allocation_sizes: AllocationSizes::new(SMALLEST_BLOCK, SMALLEST_BLOCK)
                .with_max_device_memblock_size(largest_block)
                .with_max_host_memblock_size(largest_block.min(32 << 20)),
        };
        Ok(Allocator::new(&description)?)
    }

    /// The host's clock, for the timing of frames.
    pub fn now(&self) -> Instant {
        let now = Instant::now();
        #[cfg(test)]
        let now = now + *self.skipped.lock().unwrap();
        now
    }

    fn raw_queue(&self, index: usize) -> MutexGuard<'_, vk::Queue> {
        self.raw_queues[index].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The queue that draws and presents windows, for as long as the guard is held.
    #[cfg(feature = "viewer")]
    pub fn window_queue(&self) -> MutexGuard<'_, vk::Queue> {
        self.raw_queue(2)
    }

    #[cfg(feature = "viewer")]
    pub fn wait_for_window(&self) -> Result<(), Error> {
        // SAFETY: the queue is locked.
        unsafe { self.raw.queue_wait_idle(*self.window_queue()) }.checked()
    }

    #[cfg(feature = "viewer")]
    pub fn graphics_timeline(&self) -> vk::Semaphore {
        self.timelines[Queue::Graphics as usize]
    }

    /// The families that share a resource; empty if both queues are of one family.
    pub fn sharing_families(&self) -> Vec<u32> {
        let [graphics, compute] = self.adapter.queues.map(|place| place.family);
        if graphics == compute { Vec::new() } else { vec![graphics, compute] }
    }

    pub fn lock_queues(&self) -> Result<MutexGuard<'_, Queues>, Error> {
        let queues = self.queues.lock().unwrap_or_else(PoisonError::into_inner);
        queues.failure.clone().map_or(Ok(queues), Err)
    }

    /// Ends and submits `commands`, to start once the other queue's timeline has reached `after`. Returns how
    /// long it waited for the queue, which a window without a queue of its own holds while it presents.
    pub fn submit(
        &self,
        queues: &mut Queues,
        queue: Queue,
        commands: vk::CommandBuffer,
        after: u64,
    ) -> Result<Duration, Error> {
        let semaphore_info = |queue: Queue, value| {
            [vk::SemaphoreSubmitInfo::default()
                .semaphore(self.timelines[queue as usize])
                .value(value)
                .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)]
        };
        let value = queues.submitted[queue as usize] + 1;
        let (wait, signal) = (semaphore_info(queue.other(), after), semaphore_info(queue, value));
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(commands)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(if after > 0 { &wait } else { &[] })
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signal);
        let mut waited = Duration::ZERO;
        // SAFETY: the queue is locked, and the frame's slot keeps alive all that `commands` uses.
        let result = unsafe {
            (self.raw.end_command_buffer(commands)).and_then(|()| {
                let (start, raw_queue) = (Instant::now(), self.raw_queue(queue as usize));
                waited = start.elapsed();
                self.raw.queue_submit2(*raw_queue, &[info], vk::Fence::null())
            })
        };
        match result.checked() {
            Ok(()) => queues.submitted[queue as usize] = value,
            Err(error) => queues.failure = Some(error),
        }
        queues.failure.clone().map_or(Ok(waited), Err)
    }

    /// Blocks until each timeline has reached its value.
    pub fn wait(&self, values: [u64; 2]) -> Result<(), Error> {
        let info = vk::SemaphoreWaitInfo::default().semaphores(&self.timelines).values(&values);
        // SAFETY: both semaphores are timelines of this device.
        unsafe { self.raw.wait_semaphores(&info, u64::MAX) }.checked()
    }

    /// Whether each timeline reaches its value within `timeout`.
    #[cfg(feature = "viewer")]
    pub fn reaches(&self, values: [u64; 2], timeout: Duration) -> Result<bool, Error> {
        let info = vk::SemaphoreWaitInfo::default().semaphores(&self.timelines).values(&values);
        // SAFETY: both semaphores are timelines of this device.
        match unsafe { self.raw.wait_semaphores(&info, timeout.as_nanos().try_into().unwrap_or(u64::MAX)) } {
            Err(vk::Result::TIMEOUT) => Ok(false),
            outcome => outcome.checked().map(|()| true),
        }
    }

    /// [`wait`](Self::wait), and how long that took.
    pub fn timed_wait(&self, values: [u64; 2]) -> Result<Duration, Error> {
        let start = Instant::now();
        self.wait(values).map(|()| start.elapsed())
    }

    /// Makes later commands wait for all earlier ones, for the sake of timing. It orders no memory, so it hides no
    /// missing barrier from validation.
    ///
    /// # Safety
    /// `cb` is recording, outside any render pass.
    pub unsafe fn full_barrier(&self, cb: vk::CommandBuffer) {
        let all = vk::PipelineStageFlags2::ALL_COMMANDS;
        let barrier = [vk::MemoryBarrier2::default().src_stage_mask(all).dst_stage_mask(all)];
        // SAFETY: passed on to the caller.
        unsafe {
            self.raw.cmd_pipeline_barrier2(cb, &vk::DependencyInfo::default().memory_barriers(&barrier))
        };
    }

    /// Records `commands` into `cb` under a label for debuggers.
    pub fn labelled(&self, cb: vk::CommandBuffer, name: &str, commands: impl FnOnce()) {
        let Some(debug) = self.debug.as_ref().filter(|_| self.instance.labels) else { return commands() };
        let label = CString::new(name).unwrap_or_default();
        // SAFETY: `cb` is recording, and the begin has its end.
        unsafe {
            debug.cmd_begin_debug_utils_label(cb, &vk::DebugUtilsLabelEXT::default().label_name(&label));
            commands();
            debug.cmd_end_debug_utils_label(cb);
        }
    }

    /// Names an object for debuggers and the validation layer.
    pub fn name(&self, handle: impl vk::Handle, name: &str) {
        if let (Some(debug), Ok(name)) = (&self.debug, CString::new(name)) {
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
            // SAFETY: the caller has just made the object and has not shared it. A lost name harms nothing.
            let _ = unsafe { debug.set_debug_utils_object_name(&info) };
        }
    }
}

/// A spare queue of the graphics family, on which a window waits for no scene. Without one, the graphics queue.
fn window_queue([graphics, compute]: [QueuePlace; 2], graphics_queues: u32) -> QueuePlace {
    let index = 1 + if compute.family == graphics.family { compute.index } else { 0 };
    if index < graphics_queues { QueuePlace { index, ..graphics } } else { graphics }
}

/// One lock for each distinct queue among `places`.
fn queue_locks<T>(places: [QueuePlace; 3], get: impl Fn(QueuePlace) -> T) -> [Arc<Mutex<T>>; 3] {
    let locks = places.map(|place| Arc::new(Mutex::new(get(place))));
    places.map(|place| locks[places.iter().take_while(|&&earlier| earlier != place).count()].clone())
}

fn create(
    instance: &Instance,
    adapter: &Adapter,
    places: [QueuePlace; 3],
    shader_statistics: bool,
) -> Result<ash::Device, Error> {
    let priorities = [1.0; 3];
    let request = |family| {
        let last = places.iter().filter(|place| place.family == family).map(|place| place.index).max();
        vk::DeviceQueueCreateInfo::default()
            .queue_family_index(family)
            .queue_priorities(&priorities[..=last.unwrap_or(0) as usize])
    };
    let mut families = vec![places[0].family, places[1].family];
    families.dedup();
    let queues = Vec::from_iter(families.into_iter().map(request));
    let has_mesh = adapter.info.has(Feature::MeshShaders);
    let extensions: Vec<_> = [
        (khr::push_descriptor::NAME, true),
        (khr::portability_subset::NAME, adapter.portability_subset),
        (khr::swapchain::NAME, instance.presents),
        (ext::mesh_shader::NAME, has_mesh),
        (khr::pipeline_executable_properties::NAME, shader_statistics),
        (ext::calibrated_timestamps::NAME, adapter.info.has(Feature::CalibratedTimestamps)),
    ]
    .iter()
    .filter_map(|(name, wanted)| wanted.then_some(name.as_ptr()))
    .chain(adapter.promoted_extensions.iter().map(|name| name.as_ptr()))
    .collect();

    let offered = adapter.features;
    let features = vk::PhysicalDeviceFeatures {
        geometry_shader: offered.geometry_shader,
        pipeline_statistics_query: offered.pipeline_statistics_query,
        fill_mode_non_solid: offered.fill_mode_non_solid,
        sampler_anisotropy: offered.sampler_anisotropy,
        full_draw_index_uint32: offered.full_draw_index_uint32,
        vertex_pipeline_stores_and_atomics: offered.vertex_pipeline_stores_and_atomics,
        ..Default::default()
    };
    let mut features12 = vk::PhysicalDeviceVulkan12Features::default()
        .timeline_semaphore(true)
        .host_query_reset(true)
        .scalar_block_layout(true);
    let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
    let mut synchronization = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
    let mut maintenance = vk::PhysicalDeviceMaintenance4Features::default().maintenance4(true);
    let mut mesh = vk::PhysicalDeviceMeshShaderFeaturesEXT::default().mesh_shader(true).task_shader(true);
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features)
        .push_next(&mut features12)
        .push_next(&mut rendering)
        .push_next(&mut synchronization)
        .push_next(&mut maintenance);
    if has_mesh {
        info = info.push_next(&mut mesh);
    }
    let mut executables =
        vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
    if shader_statistics {
        info = info.push_next(&mut executables);
    }
    // SAFETY: everything asked for is either required by Vulkan 1.3 or was seen on the adapter.
    unsafe { instance.raw.create_device(adapter.raw, &info, None) }.checked()
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: every object made on the device holds an `Arc` of it, so none is left.
        unsafe {
            // Nothing was submitted without timelines, and a device that only compiles crashes in this wait.
            if !self.timelines.contains(&vk::Semaphore::null()) {
                let _ = self.raw.device_wait_idle();
            }
            self.allocator = Mutex::new(None);
            for timeline in self.timelines {
                self.raw.destroy_semaphore(timeline, None);
            }
            self.raw.destroy_device(None);
        }
    }
}

/// A kind of Vulkan object that is destroyed through its device.
pub(super) trait Destroy: Copy {
    /// # Safety
    /// The object belongs to `device`, and no unfinished submission uses it.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! destroy_with {
    ($($kind:ident $function:ident),*) => {$(
        impl Destroy for vk::$kind {
            unsafe fn destroy(self, device: &ash::Device) {
                // SAFETY: passed on to the caller.
                unsafe { device.$function(self, None) }
            }
        }
    )*};
}
destroy_with!(
    Buffer destroy_buffer, Image destroy_image, ImageView destroy_image_view, Sampler destroy_sampler,
    ShaderModule destroy_shader_module, DescriptorSetLayout destroy_descriptor_set_layout,
    PipelineLayout destroy_pipeline_layout, Pipeline destroy_pipeline, QueryPool destroy_query_pool,
    CommandPool destroy_command_pool, Semaphore destroy_semaphore, Fence destroy_fence,
    DescriptorPool destroy_descriptor_pool
);

/// A Vulkan object that frees itself. Frames keep the owners of what they use until they have finished.
pub(super) struct Owned<T: Destroy> {
    pub raw: T,
    device: Arc<Device>,
}

impl<T: Destroy> Owned<T> {
    pub fn new(device: &Arc<Device>, made: Result<T, vk::Result>) -> Result<Self, Error> {
        Ok(Self { raw: made.checked()?, device: device.clone() })
    }
}

impl<T: Destroy> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the object was made on this device, and frames keep its owner alive while they use it.
        unsafe { self.raw.destroy(&self.device.raw) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn presenting_locks_only_the_windows_queue() {
        let place = |family, index| QueuePlace { family, index, timestamp_bits: 64 };
        // Which of the graphics and the compute queue can be submitted to while the window presents.
        for (compute, graphics_queues, free) in [
            (place(2, 0), 16, [true, true]),
            (place(1, 0), 1, [false, true]),
            (place(0, 1), 3, [true, true]),
            (place(0, 1), 2, [false, true]),
            (place(0, 0), 1, [false, false]),
        ] {
            let window = window_queue([place(0, 0), compute], graphics_queues);
            let locks = queue_locks([place(0, 0), compute, window], |_| ());
            let _presenting = locks[2].lock().unwrap();
            assert_eq!([0, 1].map(|queue| locks[queue].try_lock().is_ok()), free, "{compute:?}");
            assert!(window.family == 0 && window.index < graphics_queues);
        }
    }
}
