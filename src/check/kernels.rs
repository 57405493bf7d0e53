//! The checks of compute kernels against oracles on the host. Each oracle is beside its kernel.
//!
//! The other kernels only speed a picture up. Their oracle is the same picture from a [variant](super::variants) that
//! does without them, and a test holds every kernel to one or the other.

use anyhow::Result;

use super::{Rig, stepped};
use crate::gpu::Ceilings;
use crate::kit::{self, distance, height_field, light, strokes};
use crate::technique::{self, patterns, water};

type Kernel = (&'static str, fn(&Rig) -> Result<()>);

pub(super) const ALL: [Kernel; 21] = [
    ("shared: the benchmarks of the ceilings", |rig| Ceilings::check_workloads(&rig.gpu)),
    ("shared: parallel banding, and the largest distance", |rig| {
        distance::oracles::parallel_banding(&rig.gpu)
    }),
    ("shared: jump flooding", |rig| distance::oracles::jump_flooding(&rig.gpu)),
    ("shared: orientation", |rig| kit::oracles::orientation(&rig.gpu)),
    ("shared: lines and lettering", |rig| crate::render::annotations::oracles::marks(&rig.gpu)),
    ("shared: lists of tiles", |rig| kit::oracles::tile_lists(&rig.gpu)),
    ("shared: blending and smoothing heights", |rig| height_field::oracles::blend_and_smooth(&rig.gpu)),
    ("shared: the adaptive mesh", |rig| height_field::oracles::adaptive_mesh(&rig.gpu)),
    ("shared: culling by the horizon", |rig| height_field::oracles::horizon_culling(&rig.gpu)),
    ("shared: shadows and sky view", |rig| light::oracles::shadows_and_sky_view(&rig.gpu)),
    ("shared: turning the sun", |rig| light::oracles::turning(&rig.gpu)),
    ("shared: the shadow on the page", |rig| light::oracles::page_shadow(&rig.gpu)),
    ("shared: radix sort", |rig| strokes::oracles::radix_sort(&rig.gpu)),
    ("shared: compacting and culling strokes", |rig| strokes::oracles::compaction_and_culling(&rig.gpu)),
    ("stepped: tessellation", stepped::tessellation),
    ("stepped: relief and shadows", |rig| technique::stepped::oracles::relief(&rig.gpu)),
    ("water: the distance to the shoreline", |rig| water::oracles::shoreline(&rig.gpu)),
    ("water: medial axes", |rig| water::oracles::medial_axes(&rig.gpu)),
    ("water: the feature-aligned flood", |rig| water::oracles::flood(&rig.gpu)),
    ("water: feature-aligned list ranking", |rig| water::oracles::ranking(&rig.gpu)),
    ("patterns: tile classification", |rig| patterns::oracles::tile_classification(&rig.gpu)),
];
