//! Records one frame: its stages, their submissions to the two queues, and the barriers and queries around each pass.

use std::sync::{Arc, MutexGuard};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use ash::vk;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::buffer::RawBuffer;
use super::burst::SubmissionTimer;
use super::compute_raster::ComputeRasteriser;
use super::device::{Device, Queues};
use super::double_buffer::Overlap;
use super::hazard::Use;
use super::image::RawImage;
use super::queries::Work;
use super::render_pass::{Draw, RenderPass};
use super::replay::DebugTarget;
use super::shader_statistics::UsedPipelines;
use super::slot::Slot;
use super::timing::{Clock, Footprint, PassTiming};
use super::{Gpu, Profiling, Slicing, Target, profile};

/// The queue that a stage asks for.
///
/// [`Frames`](crate::gpu::Frames) has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Queue {
    /// Draws, and anything else.
    Graphics,
    /// Dispatches and copies.
    Compute,
}

impl Queue {
    pub(super) fn other(self) -> Self {
        if self == Self::Graphics { Self::Compute } else { Self::Graphics }
    }
}

/// Where compute stages run.
///
/// [`Frames`](crate::gpu::Frames) has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum QueueMode {
    /// In their own submissions to the compute queue, joined to the draws by timeline semaphores.
    #[default]
    Async,
    /// Among the draws, on the graphics queue.
    Graphics,
}

/// A resource that a pass touches.
#[derive(Clone)]
pub(super) enum ResourceRef {
    Buffer(Arc<RawBuffer>),
    Image(Arc<RawImage>),
}

impl ResourceRef {
    fn name(&self) -> &str {
        match self {
            Self::Buffer(buffer) => &buffer.name,
            Self::Image(image) => &image.name,
        }
    }

    fn footprint(&self, usage: &Use) -> Footprint {
        let (count, element_bytes) = match self {
            Self::Buffer(buffer) => (buffer.size / 4, 4),
            Self::Image(image) => (image.size.as_u64vec2().element_product(), image.format.bytes() as u64),
        };
        Footprint { bytes: count * element_bytes, element_bytes, stages: usage.stages }
    }

    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Buffer(one), Self::Buffer(other)) => Arc::ptr_eq(one, other),
            (Self::Image(one), Self::Image(other)) => Arc::ptr_eq(one, other),
            _ => false,
        }
    }
}

struct Submission {
    queue: Queue,
    commands: vk::CommandBuffer,
    /// What it waits for on the other queue's timeline.
    after: u64,
    /// The open render pass. Its draws are recorded when it ends, so that more can join them.
    render_pass: Option<RenderPass>,
}

/// A frame being recorded. Passes run in the order written; barriers and hand-offs between the queues
/// follow from what each reads and writes.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// # let mut frames = Frames::new(&gpu, QueueMode::Async)?;
/// frames.record(|frame| {
///     let heights = frame.cpu_stage("example.prepare", || Ok(vec![1.5f32; 64]))?;
///     frame.stage("example.upload", Queue::Compute, |frame| frame.buffer_from("heights", &heights))
/// })?;
/// let timing = frames.finish()?;
/// assert_eq!((timing.stages[0].name, timing.stages[0].clock), ("example.prepare", Clock::Cpu));
/// # anyhow::Ok(())
/// ```
pub struct Frame<'a> {
    pub(super) gpu: &'a Gpu,
    pub(super) slot: &'a mut Slot,
    pub(super) used: &'a mut UsedPipelines,
    /// Where its draws are repeated, if anywhere.
    pub(super) debug_target: Option<DebugTarget>,
    queues: MutexGuard<'a, Queues>,
    mode: QueueMode,
    pub(super) overlap: Overlap,
    pub(super) timer: Option<&'a mut SubmissionTimer>,
    pub(super) slicing: Option<Slicing>,
    /// Whether it may not wait for the device.
    pub(crate) is_live: bool,
    /// Made for the first draw with `raster=compute`.
    pub(super) rasteriser: &'a mut Option<ComputeRasteriser>,
    /// The time spent waiting for downloads and for the queues.
    pub(super) waited: Duration,
    stage: Option<(&'static str, Queue)>,
    open: Option<Submission>,
}

impl<'a> Frame<'a> {
    pub(super) fn new(
        gpu: &'a Gpu,
        slot: &'a mut Slot,
        (used, rasteriser): (&'a mut UsedPipelines, &'a mut Option<ComputeRasteriser>),
        queues: MutexGuard<'a, Queues>,
        mode: QueueMode,
        overlap: Overlap,
    ) -> Self {
        Self {
            gpu,
            slot,
            used,
            debug_target: None,
            queues,
            mode,
            overlap,
            timer: None,
            slicing: None,
            is_live: false,
            rasteriser,
            waited: Duration::ZERO,
            stage: None,
            open: None,
        }
    }

    /// The device.
    pub fn gpu(&self) -> &'a Gpu {
        self.gpu
    }

    /// Records `passes` as a stage: a top-level span of the frame's timing, on one queue. Stages do not nest.
    ///
    /// # Errors
    /// If another stage is open, or `passes` fails.
    pub fn stage<T>(
        &mut self,
        name: &'static str,
        queue: Queue,
        passes: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        ensure!(self.stage.is_none(), "stage `{name}` is inside another stage");
        let _scope = profile::scope(name);
        self.stage = Some((name, queue));
        let result = passes(self);
        self.stage = None;
        result
    }

    /// Records `passes` in the stage that is open or, if there is none, in a new one.
    pub(crate) fn in_any_stage<T>(
        &mut self,
        name: &'static str,
        queue: Queue,
        passes: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.stage.is_some() { passes(self) } else { self.stage(name, queue, passes) }
    }

    /// Times `work` on the host as a stage.
    ///
    /// # Errors
    /// If another stage is open, or `work` fails.
    pub fn cpu_stage<T>(&mut self, name: &'static str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        ensure!(self.stage.is_none(), "stage `{name}` is inside another stage");
        let _scope = profile::scope(name);
        let start = Instant::now();
        let result = work();
        self.slot.timing.add_stage(name, Clock::Cpu, start.elapsed().as_secs_f64() * 1e3);
        result
    }

    /// The queue that the current stage runs on.
    pub(super) fn queue(&self) -> Option<Queue> {
        self.stage.map(|(_, asked)| if self.mode == QueueMode::Graphics { Queue::Graphics } else { asked })
    }

    /// Submits what has been recorded.
    pub(super) fn submit(&mut self) -> Result<()> {
        self.end_render_pass();
        if let Some(Submission { queue, commands, after, .. }) = self.open.take() {
            let _scope = profile::scope("submit");
            if let Some(timer) = &mut self.timer {
                // SAFETY: `open_on` began it, and the render pass has ended.
                unsafe { timer.end(&self.gpu.device, commands) };
            }
            self.slot.submitted_ns.push(puffin::now_ns());
            self.waited += self.gpu.device.submit(&mut self.queues, queue, commands, after)?;
            self.slot.finishes_at[queue as usize] = self.queues.submitted[queue as usize];
        }
        Ok(())
    }

    /// Submits the open submission and waits for it, but not for unrelated work on the other queue.
    pub(super) fn drain_queue(&mut self) -> Result<()> {
        let mut values = [0; 2];
        if let Some(queue) = self.open.as_ref().map(|open| open.queue as usize) {
            self.submit()?;
            values[queue] = self.slot.finishes_at[queue];
        }
        self.slot.timing.read_backs += 1;
        let _scope = profile::scope("wait for a download");
        self.waited += self.gpu.device.timed_wait(values)?;
        Ok(())
    }

    /// Records one pass: its barriers, then `commands`.
    pub(super) fn pass(
        &mut self,
        name: &'static str,
        work: Option<Work>,
        touched: Vec<(ResourceRef, Use)>,
        commands: impl FnOnce(&Device, vk::CommandBuffer),
    ) -> Result<()> {
        let _scope = profile::scope(name);
        let device = &self.gpu.device;
        self.end_render_pass();
        let (queue, cb) = self.begin_pass(name, work, touched)?;
        device.labelled(cb, name, || match self.slot.profiling {
            Profiling::Off => commands(device, cb),
            Profiling::Passes => self.slot.profile(device, (queue, cb), work, || commands(device, cb)),
        });
        Ok(())
    }

    /// Records a draw to `target`, or without one only the target's clearing. Unless passes are profiled, it shares the
    /// render pass of the draws before it where it can.
    pub(super) fn render(
        &mut self,
        target: &Target,
        draw: Option<(Draw, Work)>,
        touched: Vec<(ResourceRef, Use)>,
    ) -> Result<()> {
        let (draw, work) = draw.unzip();
        let name = draw.as_ref().map_or("clear", |draw| draw.name);
        let open = self.open.as_ref().and_then(|open| open.render_pass.as_ref());
        let is_graphics = self.stage.is_some_and(|(_, queue)| queue == Queue::Graphics);
        if is_graphics && open.is_some_and(|open| open.can_merge(target, &touched)) {
            let _scope = profile::scope(name);
            self.begin_pass(name, work, touched.clone())?;
            self.open
                .iter_mut()
                .flat_map(|open| &mut open.render_pass)
                .next()
                .expect("it is open")
                .add(draw, touched);
            return Ok(());
        }
        let mut render_pass = RenderPass::new(target)?;
        render_pass.add(draw, touched);
        let touched = render_pass.touched().to_vec();
        if self.slot.profiling == Profiling::Passes {
            // SAFETY: `pass` records the barriers first.
            self.pass(name, work, touched, |device, cb| unsafe { render_pass.record(device, cb) })?;
        } else {
            let _scope = profile::scope(name);
            self.end_render_pass();
            self.begin_pass(name, work, touched)?;
            self.open.as_mut().expect("a pass has begun").render_pass = Some(render_pass);
        }
        target.clear.set(None);
        Ok(())
    }

    fn end_render_pass(&mut self) {
        if let Some(open) = &mut self.open
            && let Some(render_pass) = open.render_pass.take()
        {
            // SAFETY: only barriers have been recorded since it was opened, among them all of its own.
            unsafe { render_pass.record(&self.gpu.device, open.commands) };
        }
    }

    /// Notes a pass in the frame's timing, and records the barriers that it needs. The pass itself must follow.
    fn begin_pass(
        &mut self,
        name: &'static str,
        work: Option<Work>,
        touched: Vec<(ResourceRef, Use)>,
    ) -> Result<(Queue, vk::CommandBuffer)> {
        let (stage, asked) = self.stage.with_context(|| format!("pass `{name}` is outside any stage"))?;
        for (resource, _) in touched.iter().filter(|_| asked == Queue::Compute) {
            if let ResourceRef::Image(image) = resource {
                ensure!(
                    !image.is_attachment(),
                    "pass `{name}` is on the compute queue, where the attachment `{}` cannot go",
                    image.name
                );
            }
        }
        let queue = self.queue().unwrap_or(asked);
        if self.slot.profiling == Profiling::Passes {
            self.slot.reserve_queries(&self.gpu.device, work)?;
        }
        let cb = self.open_on(queue)?;

        // Nothing below can fail, so the resources' histories never run ahead of the commands.
        let profiled = touched.iter().filter(|_| self.slot.profiling == Profiling::Passes);
        let resources = profiled.map(|(resource, usage)| resource.footprint(usage)).collect();
        self.record_barriers(queue, cb, touched);
        let submission = self.slot.submitted_ns.len();
        self.slot.timing.passes.push(PassTiming {
            name,
            stage,
            queue,
            span: None,
            counts: None,
            submission,
            resources,
        });
        Ok((queue, cb))
    }

    /// The command buffer for `queue`. Work for the other queue is submitted first, so that every signal
    /// precedes its wait.
    fn open_on(&mut self, queue: Queue) -> Result<vk::CommandBuffer> {
        if let Some(open) = self.open.as_ref().filter(|open| open.queue == queue) {
            return Ok(open.commands);
        }
        self.submit()?;
        let device = &self.gpu.device;
        self.timer.iter_mut().try_for_each(|timer| timer.reserve(device))?;
        let commands = self.slot.begin_commands(device, queue)?;
        if let Some(timer) = &mut self.timer {
            // SAFETY: there is a timer only where both queues have timestamps.
            unsafe { timer.begin(device, commands) };
        }
        self.open = Some(Submission { queue, commands, after: 0, render_pass: None });
        Ok(commands)
    }

    /// Records the barriers, and notes the waits, that must precede these uses.
    fn record_barriers(&mut self, queue: Queue, cb: vk::CommandBuffer, touched: Vec<(ResourceRef, Use)>) {
        let value = self.queues.submitted[queue as usize] + 1;
        let open = self.open.as_mut().expect("an open submission");
        let (mut memory, mut images) = (Vec::new(), Vec::new());
        for (resource, next) in touched {
            let hazard = match &resource {
                ResourceRef::Buffer(buffer) => buffer.history.lock().unwrap().advance(queue, value, next),
                ResourceRef::Image(image) => image.history.lock().unwrap().advance(queue, value, next),
            };
            open.after = open.after.max(hazard.wait);
            if queue == Queue::Compute && self.overlap.previous.contains(&hazard.wait) {
                self.slot.timing.stalled_by.push(resource.name().to_owned());
            }
            match (hazard.barrier, &resource) {
                (Some((from, to)), ResourceRef::Image(image)) if from.layout != to.layout => images.push(
                    vk::ImageMemoryBarrier2::default()
                        .src_stage_mask(from.stages)
                        .src_access_mask(from.access)
                        .dst_stage_mask(to.stages)
                        .dst_access_mask(to.access)
                        .old_layout(from.layout)
                        .new_layout(to.layout)
                        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                        .image(image.handle.raw)
                        .subresource_range(image.range),
                ),
                (Some((from, to)), _) => memory.push(
                    vk::MemoryBarrier2::default()
                        .src_stage_mask(from.stages)
                        .src_access_mask(from.access)
                        .dst_stage_mask(to.stages)
                        .dst_access_mask(to.access),
                ),
                (None, _) => {}
            }
            self.slot.retained.push(match resource {
                ResourceRef::Buffer(buffer) => buffer,
                ResourceRef::Image(image) => image,
            });
        }
        if !memory.is_empty() || !images.is_empty() {
            let info = vk::DependencyInfo::default().memory_barriers(&memory).image_memory_barriers(&images);
            // SAFETY: `cb` is recording, and the slot now keeps the images alive.
            unsafe { self.gpu.device.raw.cmd_pipeline_barrier2(cb, &info) };
        }
    }
}
