//! What one frame in flight owns until the device has finished it.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use ash::vk;
use gpu_allocator::MemoryLocation;

use super::buffer::RawBuffer;
use super::device::{Device, Owned};
use super::error::{Checked, Error};
use super::queries::{Queries, Work};
use super::timing::{Clock, Counter, FrameTiming};
use super::{Feature, Gpu, Profiling, Queue, profile};

/// The size of the staging buffer that is kept from frame to frame.
const STAGING_BYTES: u64 = 256 << 10;

type Callback = Box<dyn FnOnce(&mut FrameTiming) + Send + Sync>;

struct CommandPool {
    handle: Owned<vk::CommandPool>,
    buffers: Vec<vk::CommandBuffer>,
    used: usize,
}

pub(super) struct Slot {
    pools: [CommandPool; 2],
    /// The last buffer is filled up to `staged`.
    staging: Vec<RawBuffer>,
    staged: u64,
    timestamps: Queries,
    statistics: [Queries; 3],
    pub retained: Vec<Arc<dyn Any + Send + Sync>>,
    pub on_finish: Vec<Callback>,
    /// The frame so far, without the results of its queries.
    pub timing: FrameTiming,
    /// For each pass, the statistics that it gathers.
    counted: Vec<Option<Work>>,
    /// For each submission, when it was made, on puffin's clock.
    pub submitted_ns: Vec<i64>,
    /// The first value on the graphics queue's timeline that can be this frame's.
    pub first_draws: u64,
    /// The timeline values at which the frame has finished.
    pub finishes_at: [u64; 2],
    pub started: Instant,
    pub profiling: Profiling,
}

impl Slot {
    pub fn new(device: &Arc<Device>) -> Result<Self, Error> {
        let pool = |queue: Queue| {
            let info = vk::CommandPoolCreateInfo::default()
                .flags(vk::CommandPoolCreateFlags::TRANSIENT)
                .queue_family_index(device.adapter.queues[queue as usize].family);
            // SAFETY: the device has a queue of this family.
            let handle = Owned::new(device, unsafe { device.raw.create_command_pool(&info, None) })?;
            Ok::<_, Error>(CommandPool { handle, buffers: Vec::new(), used: 0 })
        };
        Ok(Self {
            pools: [pool(Queue::Graphics)?, pool(Queue::Compute)?],
            staging: Vec::new(),
            staged: 0,
            timestamps: Queries::default(),
            statistics: Work::ALL.map(|work| Queries::new(work.statistics())),
            retained: Vec::new(),
            on_finish: Vec::new(),
            timing: FrameTiming::default(),
            counted: Vec::new(),
            submitted_ns: Vec::new(),
            first_draws: 0,
            finishes_at: [0; 2],
            started: Instant::now(),
            profiling: Profiling::Off,
        })
    }

    pub fn begin_commands(&mut self, device: &Device, queue: Queue) -> Result<vk::CommandBuffer, Error> {
        let pool = &mut self.pools[queue as usize];
        if pool.used == pool.buffers.len() {
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(pool.handle.raw)
                .command_buffer_count(1);
            // SAFETY: only this slot uses the pool.
            pool.buffers.extend(unsafe { device.raw.allocate_command_buffers(&info) }.checked()?);
        }
        let commands = pool.buffers[pool.used];
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer is new, or was reset with its pool.
        unsafe { device.raw.begin_command_buffer(commands, &info) }.checked()?;
        pool.used += 1;
        Ok(commands)
    }

    /// Copies `bytes` to host memory that the device can read until the frame has finished.
    pub fn stage(&mut self, gpu: &Gpu, bytes: &[u8]) -> Result<vk::DescriptorBufferInfo, Error> {
        self.stage_with(gpu, bytes.len(), |staged| staged.copy_from_slice(bytes))
    }

    /// The same for `len` bytes that `fill` writes in place.
    pub fn stage_with(
        &mut self,
        gpu: &Gpu,
        len: usize,
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<vk::DescriptorBufferInfo, Error> {
        let range = len as u64;
        self.timing.uploaded_bytes += range;
        gpu.device.transferred_bytes.fetch_add(range, Relaxed);
        // 256 is the largest alignment that a device may ask for.
        let mut offset = self.staged.next_multiple_of(256);
        if self.staging.last().is_none_or(|buffer| offset + range > buffer.size) {
            let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::UNIFORM_BUFFER;
            self.staging.push(RawBuffer::new(
                gpu,
                "staging",
                range.max(STAGING_BYTES),
                usage,
                MemoryLocation::CpuToGpu,
            )?);
            offset = 0;
        }
        let buffer = self.staging.last_mut().expect("a buffer with enough space");
        fill(&mut buffer.mapped_mut()[offset as usize..][..len]);
        self.staged = offset + range;
        Ok(vk::DescriptorBufferInfo { buffer: buffer.handle.raw, offset, range })
    }

    /// Makes sure that [`profile`](Self::profile) has queries for one more pass.
    pub fn reserve_queries(&mut self, device: &Arc<Device>, work: Option<Work>) -> Result<(), Error> {
        self.timestamps.reserve(device, 2)?;
        countable(device, work).map_or(Ok(()), |work| self.statistics[work as usize].reserve(device, 1))
    }

    /// Records `commands` between two timestamps and inside a statistics query, where the device has them.
    pub fn profile(
        &mut self,
        device: &Device,
        (queue, cb): (Queue, vk::CommandBuffer),
        work: Option<Work>,
        commands: impl FnOnce(),
    ) {
        let (is_timed, counted) =
            (device.adapter.queues[queue as usize].timestamp_bits > 0, countable(device, work));
        let statistics = counted.map(|work| self.statistics[work as usize].take());
        self.counted.push(counted);
        // SAFETY: `cb` is recording outside any render pass, the queries are reset, and the begin has its end.
        unsafe {
            if is_timed {
                self.timestamps.write_timestamp(device, cb);
            }
            device.full_barrier(cb);
            if let Some((pool, query)) = statistics {
                device.raw.cmd_begin_query(cb, pool, query, vk::QueryControlFlags::empty());
            }
            commands();
            if let Some((pool, query)) = statistics {
                device.raw.cmd_end_query(cb, pool, query);
            }
            device.full_barrier(cb);
            if is_timed {
                self.timestamps.write_timestamp(device, cb);
            }
        }
    }

    /// Frees what the frame held and returns its timing, once the device has finished it.
    pub fn retire(&mut self, device: &Device) -> Result<FrameTiming, Error> {
        self.timing.frame_ms = (device.now() - self.started).as_secs_f64() * 1e3;
        // After a failed submission some queries were never written, and reading them would block for ever.
        drop(device.lock_queues()?);
        let mut timing = std::mem::take(&mut self.timing);
        self.on_finish.drain(..).for_each(|callback| callback(&mut timing));
        if self.profiling == Profiling::Passes {
            self.read_queries(device, &mut timing)?;
            profile::report(&timing);
        }

        for pool in &mut self.pools {
            // SAFETY: all of the pool's buffers have finished.
            unsafe { device.raw.reset_command_pool(pool.handle.raw, vk::CommandPoolResetFlags::empty()) }
                .checked()?;
            pool.used = 0;
        }
        self.staging.retain(|buffer| buffer.size == STAGING_BYTES);
        self.staging.truncate(1);
        self.staged = 0;
        self.retained.clear();
        self.submitted_ns.clear();
        self.finishes_at = [0; 2];
        Ok(timing)
    }

    fn read_queries(&mut self, device: &Device, timing: &mut FrameTiming) -> Result<(), Error> {
        let counted = std::mem::take(&mut self.counted);
        let mut stamps = self.timestamps.drain(device)?.map(|values| values[0]);
        let mut statistics =
            self.statistics.iter_mut().map(|queries| queries.drain(device)).collect::<Result<Vec<_>, _>>()?;
        for (pass, work) in timing.passes.iter_mut().zip(counted) {
            pass.counts = work.and_then(|work| Some(work.counts(statistics[work as usize].next()?)));
        }

        let calibration = calibrate(device);
        let mut idle_from = [0; 2];
        for passes in timing.passes.chunk_by_mut(|a, b| a.submission == b.submission) {
            let queue = passes[0].queue as usize;
            let valid_bits = device.adapter.queues[queue].timestamp_bits;
            if valid_bits == 0 {
                continue;
            }
            let counter = Counter { valid_bits, period_ns: device.adapter.limits.timestamp_period };
            let ticks: Vec<u64> = stamps.by_ref().take(2 * passes.len()).collect();
            let earliest = self.submitted_ns[passes[0].submission].max(idle_from[queue]);
            let start = calibration.map_or(earliest, |(tick, now)| {
                now.saturating_sub(counter.elapsed(ticks[0], tick)).max(earliest)
            });
            for (pass, pair) in passes.iter_mut().zip(ticks.chunks(2)) {
                let [from, to] =
                    [pair[0], pair[1]].map(|tick| start.saturating_add(counter.elapsed(ticks[0], tick)));
                pass.span = Some((from, to));
                idle_from[queue] = to;
            }
        }
        let runs: Vec<_> = timing
            .runs()
            .map(|(passes, (start, end))| (passes[0].stage, (end - start) as f64 / 1e6))
            .collect();
        for (stage, ms) in runs {
            timing.add_stage(stage, Clock::Gpu, ms);
        }
        Ok(())
    }
}

fn countable(device: &Device, work: Option<Work>) -> Option<Work> {
    work.filter(|_| device.adapter.info.has(Feature::PipelineStatistics))
}

/// The device's counter and puffin's clock at the same moment.
fn calibrate(device: &Device) -> Option<(u64, i64)> {
    if !device.adapter.info.has(Feature::CalibratedTimestamps) {
        return None;
    }
    let domain = vk::CalibratedTimestampInfoEXT::default().time_domain(vk::TimeDomainEXT::DEVICE);
    // SAFETY: the extension is enabled.
    let (ticks, _) = unsafe { device.calibration.get_calibrated_timestamps(&[domain]) }.ok()?;
    Some((*ticks.first()?, puffin::now_ns()))
}
