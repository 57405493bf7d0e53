//! What techniques share.

mod cached;
pub(crate) mod ground;
pub(crate) mod ramp;
pub(crate) mod texture;

pub use self::cached::Cached;
