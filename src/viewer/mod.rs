//! The interactive viewer.
//!
//! `window` runs the event loop. The `panels` edit the app `state`, which holds the open `session`. The `render_thread`
//! has a `worker` draw what the state requests, with the same renderer as `render` and `bench`. Its frames stay on the
//! device, and the window is given only finished ones, so the UI never waits for a scene to load or to be recorded.

mod comparison;
mod events;
mod history;
mod image_readback;
mod inspector;
mod messages;
mod navigation;
mod outputs;
mod panels;
mod profiler;
mod render_thread;
mod session;
mod state;
mod timing;
mod ui_dump;
mod viewport;
mod window;
mod worker;

pub(crate) use self::session::Session;
pub(crate) use self::window::Display;
