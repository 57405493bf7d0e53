//! Adds advice about scene keys to the device's errors, since `gpu` knows no scenes.

use crate::gpu;

/// The message that the command line, the viewer and result files show for `error`: its causes, and any advice.
pub(crate) fn error_message(error: &anyhow::Error) -> String {
    match error.downcast_ref() {
        Some(gpu::Error::OutOfMemory(_)) => {
            format!("{error:#}; try a smaller --size, supersample or terrain.resolution")
        }
        _ => format!("{error:#}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lack_of_memory_gets_advice() {
        let message = |error: gpu::Error| error_message(&anyhow::Error::from(error).context("cannot draw"));
        assert_eq!(
            message(gpu::Error::OutOfMemory(String::new())),
            "cannot draw: out of memory on the device; try a smaller --size, supersample or terrain.resolution"
        );
        assert!(!message(gpu::Error::DeviceLost).contains("try"));
    }
}
