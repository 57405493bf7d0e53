//! Images that frames draw and a window samples, without passing through the host.
//!
//! A frame lends its picture as a [`WindowImage`]. Until the last handle of that is dropped, the image keeps its
//! contents and its layout: it may be sampled, but later frames draw to another image of an [`ImageRing`].

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Result;
use ash::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stages};

use super::device::Device;
use super::frame::ResourceRef;
use super::hazard::Use;
use super::{Frame, FrameTiming, Gpu, Image, Queue};

/// An image on loan to a window.
pub(crate) struct WindowImage {
    image: Image,
    /// The value of the graphics queue's timeline at which it is drawn.
    pub(super) drawn_at: u64,
    timing: Arc<OnceLock<FrameTiming>>,
    device: Arc<Device>,
}

impl WindowImage {
    /// Passes may sample it, and do nothing else with it.
    pub fn image(&self) -> &Image {
        &self.image
    }

    /// Whether the device finishes it within `timeout`.
    pub fn wait(&self, timeout: Duration) -> Result<bool> {
        Ok(self.device.reaches([self.drawn_at, 0], timeout)?)
    }

    /// The timing of its frame without the device's queries, once that frame has been retired.
    pub fn timing(&self) -> Option<&FrameTiming> {
        self.timing.get()
    }
}

impl Frame<'_> {
    /// Lends an attachment to a window. This must be the frame's last pass.
    pub(crate) fn lend(&mut self, image: &Image) -> Result<Arc<WindowImage>> {
        let (raw, timing) = (image.raw(), Arc::new(OnceLock::new()));
        let sampled = Use {
            stages: Stages::FRAGMENT_SHADER,
            access: Access::SHADER_SAMPLED_READ | Access::SHADER_STORAGE_READ,
            layout: raw.sampled_layout(),
        };
        // The pass is only its barrier.
        self.stage("present", Queue::Graphics, |frame| {
            frame.pass("lend", None, vec![(ResourceRef::Image(raw.clone()), sampled)], |_, _| ())
        })?;
        let lent = Arc::new(WindowImage {
            image: image.clone(),
            drawn_at: raw.history.lock().unwrap().last_use(Queue::Graphics),
            timing: timing.clone(),
            device: self.gpu.device.clone(),
        });
        *raw.loan.lock().unwrap() = Arc::downgrade(&lent);
        self.slot.on_finish.push(Box::new(move |finished| _ = timing.set(finished.clone())));
        Ok(lent)
    }
}

/// The attachments that take turns with one that is drawn to.
#[derive(Default)]
pub(crate) struct ImageRing(Vec<Image>);

impl ImageRing {
    /// If `current` is on loan, replaces it by a like image that is not.
    pub fn rotate(&mut self, gpu: &Gpu, current: &mut Image) -> Result<()> {
        let is_lent = |image: &Image| image.raw().loan.lock().unwrap().strong_count() > 0;
        if is_lent(current) {
            self.0.retain(|spare| spare.size() == current.size());
            let free = match self.0.iter().position(|spare| !is_lent(spare)) {
                Some(index) => self.0.remove(index),
                None => Image::attachment(gpu, current.name(), current.size(), current.format())?,
            };
            self.0.push(std::mem::replace(current, free));
        }
        Ok(())
    }
}
