//! The interactive testbed.
//!
//! The `window` runs the `desk`, whose panels change a `session`. An `engine` on a thread of its own draws what that
//! asks for, by the same renderer as `render` and `bench`, so long work never holds the panels up.

mod comparison;
mod desk;
mod engine;
mod images;
mod navigation;
mod panels;
mod profiler;
mod session;
mod stage;
mod window;

pub(crate) use self::session::Session;
pub(crate) use self::window::Display;
