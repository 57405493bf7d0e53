//! The interactive testbed.
//!
//! The `window` runs the `state`, whose panels change a `session`. An `render_thread` on a thread of its own draws what that
//! asks for, by the same renderer as `render` and `bench`, so long work never holds the panels up.

mod comparison;
mod image_readback;
mod navigation;
mod panels;
mod profiler;
mod render_thread;
mod session;
mod state;
mod viewport;
mod window;

pub(crate) use self::session::Session;
pub(crate) use self::window::Display;
