//! A check of tile classification against the host.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use glam::UVec2;

use super::classify_tiles;
use crate::gpu::{Format, Gpu, Image};
use crate::kit::oracles::{in_stage, texels};
use crate::kit::tile_classification::TileClassification;

pub(crate) fn tile_classification(gpu: &Gpu) -> Result<()> {
    let (size, mut random) = (UVec2::new(150, 93), fastrand::Rng::with_seed(1));
    for (in_use, permutations, side) in [(40, 40, 8), (1, 1, 32)] {
        // A few samples have a surface, whose permutation is in the top 6 bits.
        let odds = side * side / 2;
        let needs = Vec::from_iter(
            texels(size).map(|_| (random.u32(..odds) == 0).then(|| random.u32(..permutations))),
        );
        let samples = Vec::from_iter(needs.iter().map(|need| need.map_or([0; 2], |it| [1, it << 26 | 1])));
        let found = in_stage(gpu, |frame| {
            let (mut tiles, surfaces) =
                (TileClassification::new(gpu)?, Image::new(gpu, "surfaces", size, Format::Uint2)?);
            frame.upload_image(&surfaces, 0, &samples)?;
            classify_tiles(frame, &mut tiles, (&surfaces, size), in_use, permutations)?;
            tiles.download(frame)
        })?;
        let expected =
            texels(size).zip(needs).filter_map(|(at, need)| Some([need?, at.x / side, at.y / side]));
        ensure!(
            found == Vec::from_iter(BTreeSet::from_iter(expected)),
            "tiles of {side} samples are listed wrongly"
        );
    }
    Ok(())
}
