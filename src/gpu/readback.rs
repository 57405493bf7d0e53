//! Asynchronous read-backs, which a frame does not wait for. Their values arrive when the frame has finished.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use bytemuck::Pod;

use super::{Buffer, Frame, FrameTiming, Image, ShaderType};

/// Values on their way to the host.
pub(crate) struct Readback<T>(Arc<Mutex<Option<Vec<T>>>>);

impl<T> Readback<T> {
    pub fn has_arrived(&self) -> bool {
        self.0.lock().unwrap().is_some()
    }

    /// `None` until they have arrived.
    pub fn take(self) -> Option<Vec<T>> {
        self.0.lock().unwrap().take()
    }
}

/// An assumption that a frame makes in place of waiting for a read-back, such as that a shader's output fits its
/// buffer.
///
/// A frame in which it fails is [mispredicted](FrameTiming::mispredicted). The owner must then do the work again.
#[derive(Default)]
pub(crate) struct Prediction(Arc<AtomicBool>);

impl Prediction {
    /// Whether it has failed since the last call.
    pub fn take_failure(&self) -> bool {
        self.0.swap(false, Relaxed)
    }
}

impl Frame<'_> {
    /// The rows of `image`, from the top, once this frame has finished.
    pub(crate) fn download_image_later<T: Pod + Send>(&mut self, image: &Image) -> Result<Readback<T>> {
        let (copy, values) = (self.copy_image_to_host(image)?, Arc::new(Mutex::new(None)));
        let readback = Readback(values.clone());
        self.slot.on_finish.push(Box::new(move |_| *values.lock().unwrap() = Some(copy.values())));
        Ok(readback)
    }

    /// Once this frame has finished, `prediction` fails unless it `holds` for the elements that `buffer` has now.
    pub(crate) fn verify_later<T: ShaderType>(
        &mut self,
        prediction: &Prediction,
        buffer: &Buffer<T>,
        holds: impl FnOnce(&[T]) -> bool + Send + Sync + 'static,
    ) -> Result<()> {
        let (copy, failed) = (self.copy_to_host(buffer, buffer.len())?, prediction.0.clone());
        self.slot.on_finish.push(Box::new(move |timing: &mut FrameTiming| {
            if !holds(&copy.values()) {
                timing.mispredicted = true;
                failed.store(true, Relaxed);
            }
        }));
        Ok(())
    }
}
