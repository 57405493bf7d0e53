//! Vulkan: device, queues, memory, shaders, passes, barriers and queries. It does not depend on terrain or scenes.
//!
//! Open a [`Gpu`], make [`Buffer`]s and [`Image`]s, and record passes with [`Frames`]:
//!
//! ```
//! use hachure::gpu::{Buffer, Frames, Gpu, Options, Program, Queue, QueueMode, Shaders};
//!
//! let source = "#version 460
//!     layout(local_size_x = 4) in;
//!     writeonly buffer Squares { uint squares[]; };
//!     void main() { uint i = gl_GlobalInvocationID.x; squares[i] = i * i; }";
//! let gpu = Gpu::open(&Options::default())?.with_shaders(Shaders::builtin().with_file("square.comp", source));
//! let squares = Buffer::<u32>::new(&gpu, "squares", 4)?;
//!
//! let mut frames = Frames::new(&gpu, QueueMode::Async)?;
//! let values = frames.record(|frame| {
//!     frame.stage("example", Queue::Compute, |frame| {
//!         frame.compute("square", &Program::new(["square.comp"])).write("squares", &squares).dispatch_over([4, 1])?;
//!         frame.download(&squares, 4)
//!     })
//! })?;
//! assert_eq!(values, [0, 1, 4, 9]);
//! assert_eq!(frames.finish()?.stages[0].name, "example");
//! # anyhow::Ok(())
//! ```
#![allow(unsafe_code, reason = "this module is the crate's boundary to Vulkan")]

mod adapter;
mod background;
mod bindings;
mod buffer;
mod burst;
mod ceilings;
mod compute_raster;
mod device;
mod device_info;
mod double_buffer;
mod dump;
mod error;
mod frame;
mod frames;
mod hazard;
mod image;
mod instance;
mod layout;
mod loader;
mod memory;
mod pass;
mod pipeline;
#[cfg(feature = "viewer")]
mod presenter;
mod printing;
pub(crate) mod profile;
mod program;
mod queries;
mod raster_mode;
mod readback;
mod reflect;
mod render_pass;
#[cfg_attr(target_vendor = "apple", path = "renderdoc_absent.rs")]
mod renderdoc;
mod replay;
mod sensors;
mod shader_statistics;
mod shaders;
mod slices;
mod slot;
#[cfg(feature = "viewer")]
mod swapchain;
mod timing;
mod transfer;
#[cfg(feature = "viewer")]
mod window_image;

use std::sync::Arc;

use anyhow::Result;

pub use self::adapter::devices;
pub(crate) use self::background::Background;
pub use self::bindings::Resource;
pub use self::buffer::Buffer;
pub use self::burst::{Burst, BurstTiming};
pub(crate) use self::ceilings::{Ceilings, DeviceClass};
pub use self::device_info::{ComputeQueue, DeviceInfo, Feature, Limits};
pub(crate) use self::dump::{Dumped, Element};
pub use self::error::Error;
pub use self::frame::{Frame, Queue, QueueMode};
pub use self::frames::{Frames, Profiling};
pub use self::image::{Format, Image, Target};
pub use self::instance::ValidationLog;
pub(crate) use self::instance::has_validation_layer;
#[doc(hidden)]
pub use self::layout::Field;
pub use self::layout::ShaderType;
pub(crate) use self::pass::DispatchIndirect;
pub use self::pass::{ComputePass, DrawIndexedIndirect, DrawIndirect, DrawPass, Pass};
#[cfg(feature = "viewer")]
pub(crate) use self::presenter::{Magnify, Presenter};
pub use self::program::Program;
pub use self::raster_mode::RasterMode;
pub(crate) use self::readback::{Prediction, Readback};
pub(crate) use self::renderdoc::RenderDoc;
#[cfg(feature = "viewer")]
pub(crate) use self::replay::{DebugTarget, DebugView};
pub(crate) use self::sensors::{SensorReading, Sensors};
pub(crate) use self::shader_statistics::{Headline, ShaderStatistics};
pub use self::shaders::Shaders;
pub(crate) use self::slices::Slicing;
pub use self::timing::{Clock, Counts, FrameTiming, PassTiming, StageTiming};
#[cfg(feature = "viewer")]
pub(crate) use self::window_image::{ImageRing, WindowImage};

/// How to open a device.
///
/// [`ValidationLog`] has an example.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// An index from [`devices`] or part of a name; the best device if `None`.
    pub device: Option<String>,
    /// Turns on the validation layer with synchronisation checks; its messages go to this log.
    pub validation: Option<ValidationLog>,
    /// The instance extensions for presenting to a window; empty without one.
    pub(crate) surface_extensions: Vec<&'static std::ffi::CStr>,
    /// Whether pipelines keep the compiler's statistics. That changes no code, but may turn a driver's cache off.
    pub(crate) shader_statistics: bool,
    /// Whether the device only builds pipelines. It then needs no memory and no working queue.
    pub(crate) compiles_only: bool,
    /// Whether to load RenderDoc's layer, which can then capture frames.
    pub(crate) renderdoc: bool,
    /// Whether textures are filtered without anisotropy, whose method Vulkan leaves to each driver.
    pub(crate) isotropic: bool,
    /// The sample for which `debugPrintfEXT` prints, to the log of `validation`.
    pub(crate) printed_sample: Option<glam::UVec2>,
    /// Simulates a device without timestamps, such as one of Apple's drivers.
    #[cfg(test)]
    pub(crate) ignores_timestamps: bool,
    /// Simulates a device that allocates at most this many bytes at once.
    #[cfg(test)]
    pub(crate) allocation_bytes: Option<u64>,
}

impl Options {
    /// The device that these options would open.
    pub(crate) fn device_info(&self) -> Result<DeviceInfo> {
        Ok(adapter::choose(&instance::Instance::new(&Self::default())?, self.device.as_deref())?.info)
    }
}

/// A handle to an open device, with a set of shader sources and a counter of the memory allocated through the handle.
///
/// ```
/// use hachure::gpu::{Buffer, Gpu, Options};
///
/// let gpu = Gpu::open(&Options::default())?.with_own_memory_counter();
/// println!("{}", gpu.info());
/// drop(Buffer::<f32>::new(&gpu, "scratch", 1000)?);
/// assert!(gpu.memory() == 0 && gpu.peak_memory() >= 4000);
/// # anyhow::Ok(())
/// ```
#[derive(Clone)]
pub struct Gpu {
    device: Arc<device::Device>,
    pipelines: Arc<pipeline::Pipelines>,
    memory_counter: Arc<memory::MemoryCounter>,
    raster: RasterMode,
    printed_sample: Option<glam::UVec2>,
    /// Every image and buffer that was made through it, if they are to be dumped.
    kept: Option<Arc<std::sync::Mutex<Vec<dump::Kept>>>>,
}

impl Gpu {
    /// Opens a device. No window is needed.
    ///
    /// # Errors
    /// [`Error::NoDriver`] if no device is usable. It also fails if [`Options::device`] matches none, or if validation
    /// is asked for and its layer is not installed.
    pub fn open(options: &Options) -> Result<Self> {
        let instance = instance::Instance::new(options)?;
        let mut adapter = adapter::choose(&instance, options.device.as_deref())?;
        if options.isotropic {
            adapter.features.sampler_anisotropy = ash::vk::FALSE;
        }
        #[cfg(test)]
        let adapter = adapter.simulating(options);
        Ok(Self {
            device: Arc::new(device::Device::new(instance, adapter, options)?),
            pipelines: Arc::new(pipeline::Pipelines::new(Shaders::builtin())),
            memory_counter: Arc::default(),
            raster: RasterMode::default(),
            printed_sample: options.printed_sample,
            kept: None,
        })
    }

    /// The same device, with another way to rasterise.
    #[must_use]
    pub fn with_raster(&self, raster: RasterMode) -> Self {
        Self { raster, ..self.clone() }
    }

    /// The same device, on which no image or buffer is freed, so that a frame can [dump](Frame::dump) them all.
    pub(crate) fn keeping_resources(&self) -> Self {
        Self { kept: Some(Arc::default()), ..self.clone() }
    }

    /// How it rasterises.
    pub fn raster(&self) -> RasterMode {
        self.raster
    }

    /// The same device with other shader sources. If the sources are unchanged, the pipelines are shared.
    #[must_use]
    pub fn with_shaders(&self, shaders: Shaders) -> Self {
        if shaders == *self.shaders() {
            return self.clone();
        }
        Self { pipelines: Arc::new(pipeline::Pipelines::new(shaders)), ..self.clone() }
    }

    /// The user's edited shaders and macros that no pipeline has needed so far.
    pub(crate) fn unused_edits(&self) -> Vec<String> {
        self.shaders().unused_edits(&self.pipelines.used.lock().unwrap())
    }

    /// The same device with a separate memory counter that starts at zero.
    #[must_use]
    pub fn with_own_memory_counter(&self) -> Self {
        Self { memory_counter: Arc::default(), ..self.clone() }
    }

    /// What the device is and can do.
    pub fn info(&self) -> &DeviceInfo {
        &self.device.adapter.info
    }

    /// The shader sources in use.
    pub(crate) fn shaders(&self) -> &Shaders {
        &self.pipelines.shaders
    }

    /// The shaders that passes have used since this was last called.
    #[cfg(test)]
    pub(crate) fn take_used_shaders(&self) -> std::collections::BTreeSet<String> {
        std::mem::take(&mut self.pipelines.used.lock().unwrap())
    }

    /// The bytes of device memory that are currently allocated through this handle. Staging memory on the host is not
    /// counted.
    pub fn memory(&self) -> u64 {
        self.memory_counter.current()
    }

    /// The peak of [`memory`](Self::memory).
    pub fn peak_memory(&self) -> u64 {
        self.memory_counter.peak()
    }

    /// The bytes that all users of the device have moved through the host: uploads, uniform blocks and downloads.
    #[cfg(feature = "viewer")]
    pub(crate) fn transferred_bytes(&self) -> u64 {
        self.device.transferred_bytes.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// The live images that were allocated through this handle, oldest first.
    #[cfg(feature = "viewer")]
    pub(crate) fn images(&self) -> Vec<Image> {
        self.memory_counter
            .images()
            .iter()
            .filter_map(|image| Some(Image { copies: image.upgrade()? }))
            .collect()
    }

    /// The number and the bytes of all allocations on the device.
    #[cfg(all(test, feature = "viewer"))]
    pub(crate) fn allocations(&self) -> (usize, u64) {
        let report = self.device.allocator.lock().unwrap().as_ref().unwrap().generate_report();
        (report.allocations.len(), report.total_allocated_bytes)
    }

    /// Checks that the device has `feature`. `user` names what needs it.
    ///
    /// # Errors
    /// [`Error::Unsupported`] if it does not.
    pub fn require(&self, feature: Feature, user: &str) -> Result<(), Error> {
        if self.raster == RasterMode::Compute
            && [Feature::GeometryShaders, Feature::MeshShaders].contains(&feature)
        {
            return Err(Error::Unsupported(format!(
                "{user} needs {feature}, which `raster=compute` does not run"
            )));
        }
        if self.info().has(feature) {
            return Ok(());
        }
        Err(Error::Unsupported(format!("{user} needs {feature}, which {} does not have", self.info().name)))
    }
}
