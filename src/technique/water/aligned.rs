//! Section 4.1.4: the feature-aligned distance T, which is arc length along each level set of D.

use anyhow::Result;
use glam::{IVec2, UVec2};

use super::analysis::Maps;
use super::flood::Flood;
use super::params::Aligned;
use crate::gpu::{Buffer, Format, Frame, Gpu, Image, Program, Queue};
use crate::kit::largest::{self, Values};

/// The segments of a chain that one round of list ranking joins. More would save stores but add dependent loads.
const SEGMENTS_PER_ROUND: u32 = 4;
/// The number of tiles along the longer side within which T is anchored.
const TILES: u32 = 7;

crate::shader_struct! {
    struct Anchor { tile: i32, tiles_across: i32 }
}

enum Method {
    Flood(Flood),
    Ranked { links: [Image; 2] },
}

pub(super) struct AlignedMaps {
    /// Each texel's seed, and the bits of its T.
    pub aligned: Image,
    /// The maximum of |T|.
    pub max_t: Buffer<u32>,
    /// See `glsl/water/anchor.comp`.
    pub phases: Image,
    method: Method,
    level_sets: Image,
    pieces: Buffer<IVec2>,
    anchor: Anchor,
}

impl AlignedMaps {
    pub fn new(gpu: &Gpu, size: UVec2, method: Aligned) -> Result<Self> {
        let image = |name, format| Image::new(gpu, name, size, format);
        let method = match method {
            Aligned::Flood => Method::Flood(Flood::new(gpu, size, false)?),
            Aligned::Frontier => Method::Flood(Flood::new(gpu, size, true)?),
            Aligned::Ranked => {
                Method::Ranked { links: [image("chains", Format::Uint4)?, image("chains", Format::Uint4)?] }
            }
        };
        let tile = size.max_element().div_ceil(TILES).max(2);
        let tiles = size / tile + 2;
        Ok(Self {
            aligned: image("the feature-aligned distance", Format::Uint2)?,
            max_t: Buffer::new(gpu, "the largest aligned distance", 1)?,
            phases: image("stroke phases", Format::Uint)?,
            method,
            level_sets: image("level sets", Format::Uint)?,
            pieces: Buffer::new(
                gpu,
                "pieces of level sets",
                (tiles.element_product() * 2 * tile * 8) as usize,
            )?,
            anchor: Anchor { tile: tile as i32, tiles_across: tiles.x as i32 },
        })
    }

    /// Whether a read-back has shown that the latest T had not converged.
    pub fn take_unconverged(&mut self) -> bool {
        match &mut self.method {
            Method::Flood(flood) => flood.take_unconverged(),
            Method::Ranked { .. } => false,
        }
    }

    pub fn transform(&mut self, frame: &mut Frame<'_>, maps: &Maps, live: bool) -> Result<()> {
        frame.stage("water.aligned", Queue::Compute, |frame| {
            frame
                .compute("level sets", &Program::new(["water/level_sets.comp"]))
                .read("base", &maps.base)
                .read("nearest", &maps.nearest)
                .read("fields", &maps.fields)
                .overwrite("level_sets", &self.level_sets)
                .dispatch_over(self.aligned.size())?;
            match &mut self.method {
                Method::Flood(flood) => flood.run(frame, &self.level_sets, &self.aligned, live)?,
                Method::Ranked { links } => rank_chains(frame, &self.level_sets, links, &self.aligned)?,
            }
            largest::reduce(frame, &self.aligned, Values::SecondChannel, &self.max_t)
        })
    }

    /// Turns T into the phases that strokes sample.
    pub fn anchor(&self, frame: &mut Frame<'_>) -> Result<()> {
        frame.stage("water.anchor", Queue::Compute, |frame| {
            frame.zero(&self.pieces)?;
            frame.discard(&self.phases);
            [("sum pieces", false), ("anchor pieces", true)].into_iter().try_for_each(|(name, apply)| {
                frame
                    .compute(name, &Program::new(["water/anchor.comp"]).flag("APPLY", apply))
                    .read("level_sets", &self.level_sets)
                    .read("aligned", &self.aligned)
                    .write("pieces", &self.pieces)
                    .write("phases", &self.phases)
                    .push(self.anchor)
                    .dispatch_over(self.aligned.size())
            })
        })
    }
}

fn rank_chains(frame: &mut Frame<'_>, level_sets: &Image, links: &[Image; 2], aligned: &Image) -> Result<()> {
    let size = aligned.size();
    frame
        .compute("link", &Program::new(["water/link.comp"]))
        .read("level_sets", level_sets)
        .write("links", &links[0])
        .dispatch_over(size)?;
    // No chain is longer than the image has texels.
    let rounds = (size.element_product().max(2) - 1).ilog(SEGMENTS_PER_ROUND) as usize + 1;
    for round in 1..=rounds {
        frame
            .compute(
                "rank",
                &Program::new(["water/rank.comp"])
                    .define("STRETCHES", SEGMENTS_PER_ROUND)
                    .flag("LAST", round == rounds),
            )
            .read("links", &links[(round + 1) % 2])
            .overwrite("longer", if round == rounds { aligned } else { &links[round % 2] })
            .dispatch_over(size)?;
    }
    Ok(())
}
