//! Composes a scene's techniques into frames.
//!
//! ```
//! use hachure::gpu::{Gpu, Options};
//! use hachure::render::{Catalog, Renderer};
//! use hachure::scene::Library;
//!
//! let mut scene = Catalog::default().open("stepped", &[])?;
//! scene.set("size", "320x240")?;
//! let gpu = Gpu::open(&Options::default())?;
//! let picture = Renderer::new(&gpu, &scene, &Library::default())?.picture(0.0)?;
//! assert_eq!(picture.dimensions(), (320, 240));
//! # anyhow::Ok(())
//! ```

mod advice;
pub(crate) mod annotations;
mod catalog;
mod depth_image;
mod enlargement;
mod framebuffer;
mod open;
mod renderer;
mod scene;
mod tuning;

pub(crate) use self::advice::error_message;
pub use self::catalog::{Catalog, TechniqueInfo};
pub(crate) use self::depth_image::{DepthImage, FRAME_STEP, Projected};
#[cfg(feature = "viewer")]
pub(crate) use self::renderer::FrameRequest;
pub(crate) use self::renderer::NEVER_RAN;
pub use self::renderer::Renderer;
pub use self::scene::Scene;
pub(crate) use self::tuning::{AppliedTuning, Tuning};
