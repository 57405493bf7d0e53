//! Keeps frames in flight.

use std::time::Instant;

use anyhow::{Context, Result};

use super::slot::Slot;
use super::{Frame, FrameTiming, Gpu, QueueMode};

const FRAMES_IN_FLIGHT: usize = 2;

/// Records frames and keeps up to two of them in flight.
pub struct Frames {
    /// The oldest first.
    slots: Vec<Slot>,
    mode: QueueMode,
    gpu: Gpu,
}

impl Frames {
    /// Frames for `gpu`.
    pub fn new(gpu: &Gpu, mode: QueueMode) -> Result<Self> {
        let slots = (0..FRAMES_IN_FLIGHT).map(|_| Slot::new(&gpu.device)).collect::<Result<_, _>>()?;
        Ok(Self { slots, mode, gpu: gpu.clone() })
    }

    /// Records and submits one frame without waiting for it, unless too many are in flight.
    ///
    /// A device records one frame at a time: other threads wait, and `record` must not be nested.
    /// If `passes` fails, the passes before the failure still run.
    pub fn record<T>(&mut self, passes: impl FnOnce(&mut Frame<'_>) -> Result<T>) -> Result<T> {
        self.slots[0].retire(&self.gpu.device)?;
        self.slots.rotate_left(1);
        let slot = &mut self.slots[FRAMES_IN_FLIGHT - 1];
        let queues = self.gpu.device.lock_queues()?;
        slot.started = Some(Instant::now());
        puffin::profile_scope!("record");
        let mut frame = Frame::new(&self.gpu, slot, queues, self.mode);
        let result = passes(&mut frame);
        let submitted = frame.submit();
        result.and_then(|value| submitted.map(|()| value))
    }

    /// Waits for all frames in flight and returns the timing of the last.
    pub fn finish(&mut self) -> Result<FrameTiming> {
        let mut last = None;
        for slot in &mut self.slots {
            last = slot.retire(&self.gpu.device)?.or(last);
        }
        last.context("no frame is in flight")
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        for slot in &self.slots {
            // This fails only on a lost device, which has stopped using the slot too.
            let _ = self.gpu.device.wait(slot.finishes_at);
        }
    }
}
