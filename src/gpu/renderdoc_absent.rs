//! Stands in for [`renderdoc`](super::renderdoc) on Apple's systems, for which RenderDoc does not exist.

use std::ffi::CStr;
use std::path::Path;

use anyhow::Result;

pub(super) const LAYER: &CStr = c"VK_LAYER_RENDERDOC_Capture";
pub(super) const MISSING: &str =
    "RenderDoc does not run on this system; Xcode's Metal debugger captures frames";

/// There is never one.
pub(crate) enum RenderDoc {}

impl RenderDoc {
    pub fn is_loaded() -> bool {
        false
    }

    pub fn connect() -> Option<Self> {
        None
    }

    pub fn capture<T>(&mut self, _: &Path, _: impl FnOnce() -> Result<T>) -> Result<T> {
        match *self {}
    }
}
