//! The interactive viewer.
//!
//! `window` runs the event loop. The `panels` edit the app `state`, which holds the open `session`. The `render_thread`
//! draws what the state requests, with the same renderer as `render` and `bench`, so a slow frame never blocks the UI.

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
