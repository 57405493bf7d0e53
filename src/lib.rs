//! A Vulkan testbed for illustrative terrain and map rendering.
//!
//! To draw a scene, start at [`render`]. To add a technique, implement [`technique::Technique`] with the passes
//! of [`gpu`], and hand it to [`cli::run`] for sweeps and reports.
//!
//! The default feature `viewer` provides the window of `hachure view`. Without it, no windowing or GUI crate is
//! compiled.

mod check;
pub mod cli;
mod embedded;
pub mod export;
mod files;
pub mod geo;
pub mod gpu;
mod harness;
mod interrupt;
pub mod kit;
#[cfg(feature = "python")]
mod python;
pub mod render;
mod round;
pub mod scene;
pub mod technique;
mod trail;
#[cfg(feature = "viewer")]
mod viewer;
mod words;

/// The manual's example is run as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
struct Extending;

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
