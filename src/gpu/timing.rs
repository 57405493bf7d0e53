//! What was measured of a finished frame.

use std::ops::AddAssign;

use ash::vk::PipelineStageFlags2 as Stages;
use serde::{Deserialize, Serialize};

use super::frame::Queue;

/// The clock that timed a stage.
///
/// [`FrameTiming`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Clock {
    /// The device's timestamp queries.
    Gpu,
    /// The host's clock.
    Cpu,
}

/// Pipeline statistics.
///
/// [`FrameTiming`] has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Primitives assembled from vertices.
    pub input_primitives: u64,
    /// Vertex shader invocations.
    pub vertex_invocations: u64,
    /// Geometry shader invocations.
    pub geometry_invocations: u64,
    /// Primitives that reached clipping, after any geometry shader.
    pub primitives: u64,
    /// Fragment shader invocations.
    pub fragment_invocations: u64,
    /// Compute shader invocations.
    pub compute_invocations: u64,
    /// Whether mesh shaders drew. Only their fragments are counted, so the other counts fall short.
    pub partial: bool,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.input_primitives += other.input_primitives;
        self.vertex_invocations += other.vertex_invocations;
        self.geometry_invocations += other.geometry_invocations;
        self.primitives += other.primitives;
        self.fragment_invocations += other.fragment_invocations;
        self.compute_invocations += other.compute_invocations;
        self.partial |= other.partial;
    }
}

/// One pass.
///
/// [`FrameTiming`] has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PassTiming {
    /// The pass's name.
    pub name: &'static str,
    /// The stage that it belongs to.
    pub stage: &'static str,
    /// The queue that it ran on.
    pub queue: Queue,
    /// Its start and end in nanoseconds on puffin's clock; `None` unless it was profiled on a queue with timestamps.
    /// Without calibrated timestamps the length is exact, but the start is estimated from the time of submission.
    pub span: Option<(i64, i64)>,
    /// `None` for copies, in frames that were not profiled, and on devices without pipeline statistics.
    pub counts: Option<Counts>,
    pub(super) submission: usize,
    /// Empty unless it was profiled.
    pub(super) resources: Vec<Footprint>,
}

/// How much of a resource a pass can touch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Footprint {
    pub bytes: u64,
    /// Of one texel, or of one word of a buffer.
    pub element_bytes: u64,
    pub stages: Stages,
}

impl PassTiming {
    /// The bytes that it must move: one element of each resource for each invocation that uses it, up to the whole
    /// resource. A clear or a copy on the device moves its resources whole. `None` unless that is known.
    pub(crate) fn bytes(&self) -> Option<u64> {
        let all = || self.resources.iter();
        let is_transfer = all().all(|it| it.stages.intersects(Stages::COPY | Stages::ALL_TRANSFER));
        if is_transfer {
            // An upload or a download may take any part of its resource.
            let is_whole = self.resources.len() == 2 || all().any(|it| it.stages == Stages::ALL_TRANSFER);
            return is_whole.then(|| all().map(|it| it.bytes).sum());
        }
        let counts = self.counts?;
        let per_sample =
            Stages::FRAGMENT_SHADER | Stages::COLOR_ATTACHMENT_OUTPUT | Stages::LATE_FRAGMENT_TESTS;
        let invocations = |stages: Stages| {
            let kinds = [
                (Stages::COMPUTE_SHADER, counts.compute_invocations),
                (per_sample, counts.fragment_invocations),
                (Stages::VERTEX_SHADER | Stages::VERTEX_ATTRIBUTE_INPUT, counts.vertex_invocations),
                (Stages::GEOMETRY_SHADER, counts.geometry_invocations),
                (Stages::INDEX_INPUT, 3 * counts.input_primitives),
            ];
            kinds.iter().filter(|kind| stages.intersects(kind.0)).map(|kind| kind.1).max().unwrap_or(0)
        };
        Some(all().map(|it| it.bytes.min(invocations(it.stages) * it.element_bytes)).sum())
    }
}

/// One stage, summed over the times that the frame entered it.
///
/// [`FrameTiming`] has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StageTiming {
    /// The stage's name.
    pub name: &'static str,
    /// The clock that timed it.
    pub clock: Clock,
    /// Its length in milliseconds.
    pub ms: f64,
}

/// One frame.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let mut scene = Catalog::default().open("stepped", &[])?;
/// # scene.set("size", "64x48")?;
/// # scene.set("terrain.resolution", "32")?;
/// # let mut renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// renderer.submit(0.0, false)?;
/// let timing = renderer.finish()?;
/// for stage in &timing.stages {
///     println!("{}: {} ms by the {:?} clock", stage.name, stage.ms, stage.clock);
/// }
/// for pass in timing.passes.iter().filter(|pass| pass.stage == "stepped.draw") {
///     println!("{}: {:?} primitives", pass.name, pass.counts.map(|counts| counts.primitives));
/// }
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FrameTiming {
    /// The wall clock from the start of recording until the host saw the device finish, in milliseconds.
    pub frame_ms: f64,
    /// The part of that in which the host recorded and submitted it, without its waits.
    pub host_ms: f64,
    /// The host's stages, then the device's if it was profiled, in the order of their first appearance.
    pub stages: Vec<StageTiming>,
    /// Its passes, in order.
    pub passes: Vec<PassTiming>,
    /// Whether it had to build a pipeline, which spoils it as a sample.
    pub compiled: bool,
    /// Whether it, or a frame that finished with it, guessed a count too low in place of waiting for it. Its picture
    /// is then incomplete, which spoils it as a sample too. The next frame does the work again.
    pub mispredicted: bool,
    /// How often the host waited for a download while it recorded the frame.
    pub read_backs: u32,
    /// The bytes that the host wrote for the device: uploads and uniform blocks.
    pub uploaded_bytes: u64,
    /// The resources for which its compute work had to wait for the draws of the frame before. See
    /// [`Frame::discard`](super::Frame::discard).
    pub stalled_by: Vec<String>,
}

impl FrameTiming {
    /// Whether it did other work than a steady frame does, so that it is not a valid sample.
    pub(crate) fn is_spoiled(&self) -> bool {
        self.compiled || self.mispredicted
    }

    /// The sum of the passes' counts, if the device has pipeline statistics.
    pub fn counts(&self) -> Option<Counts> {
        self.passes.iter().filter_map(|pass| pass.counts).reduce(|mut sum, counts| {
            sum += counts;
            sum
        })
    }

    pub(crate) fn add_stage(&mut self, name: &'static str, clock: Clock, ms: f64) {
        match self.stages.iter_mut().find(|stage| stage.name == name) {
            Some(stage) => stage.ms += ms,
            None => self.stages.push(StageTiming { name, clock, ms }),
        }
    }

    /// The unbroken runs of one stage's passes within one submission, each with its span. A run includes
    /// the barriers between its passes, but no wait for the other queue.
    pub(super) fn runs(&self) -> impl Iterator<Item = (&[PassTiming], (i64, i64))> {
        (self.passes.chunk_by(|a, b| a.stage == b.stage && a.submission == b.submission))
            .filter_map(|run| Some((run, (run.first()?.span?.0, run.last()?.span?.1))))
    }
}

/// A queue's timestamp counter.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub valid_bits: u32,
    pub period_ns: f32,
}

impl Counter {
    /// Nanoseconds from one reading to a later one, across one wrap of the counter at most.
    pub fn elapsed(self, from: u64, to: u64) -> i64 {
        let ticks = to.wrapping_sub(from) & (u64::MAX >> (64 - self.valid_bits));
        (ticks as f64 * f64::from(self.period_ns)).round() as i64
    }

    /// The same where `to` may be the earlier, by less than half of the counter's range.
    pub fn difference(self, from: u64, to: u64) -> i64 {
        let (forward, backward) = (self.elapsed(from, to), self.elapsed(to, from));
        if forward <= backward { forward } else { -backward }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elapsed_time_survives_a_wrap() {
        let short = Counter { valid_bits: 36, period_ns: 52.0 };
        assert_eq!(short.elapsed(10, 20), 520);
        assert_eq!(short.elapsed((1 << 36) - 3, 7), 520);
        assert_eq!(short.difference(7, (1 << 36) - 3), -520);
        let full = Counter { valid_bits: 64, period_ns: 1.0 };
        assert_eq!(full.elapsed(u64::MAX - 1, 3), 5);
    }
}
