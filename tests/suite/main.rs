//! Tests through the public API and the command line. They need a Vulkan device and the validation layer.

mod atlas;
mod bursts;
mod check;
mod cli;
mod compatibility;
#[path = "../../src/check/difference.rs"]
mod difference;
mod gpu;
mod harness;
mod hatching;
mod height_field;
mod imports;
mod land_cover;
mod light;
mod manual;
mod outputs;
mod painterly;
mod patterns;
mod quality;
mod raster;
mod readers;
mod ridges;
mod safety;
mod scenes;
mod shader_headers;
mod shaders;
mod snapshots;
mod stepped;
mod support;
mod tuning;
mod variants;
mod viewer;
mod water;
