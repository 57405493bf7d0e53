//! Checks of compacting, sorting and culling strokes against brute force.

use anyhow::{Result, ensure};
use glam::{IVec2, Vec2};

use super::{Expander, OcclusionCulling, Stroke, StrokeList};
use crate::gpu::Gpu;
use crate::kit::oracles::in_stage;
use crate::scene::Expansion;

/// The order in which `strokes` with `ranks` are drawn.
fn drawn(
    gpu: &Gpu,
    strokes: &[Stroke],
    ranks: &[u32],
    culling: Option<OcclusionCulling>,
) -> Result<Vec<u32>> {
    in_stage(gpu, |frame| {
        let expander = Expander::new(gpu, Expansion::Pulled)?;
        let mut list = StrokeList::of(frame, strokes, &expander)?;
        frame.upload(&list.ranks, ranks)?;
        culling.into_iter().try_for_each(|culling| list.cull_occluded(frame, culling))?;
        list.pack(frame, &expander)?;
        list.sort(frame)?;
        let total = frame.download(&list.kept.total, 1)?[0];
        frame.download(&list.kept.order, total as usize)
    })
}

/// A long list is sorted by every digit, and keeps the order of equal ranks.
pub(crate) fn radix_sort(gpu: &Gpu) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(2);
    let choices = Vec::from_iter((0..3000).map(|_| random.u32(1..) >> random.u32(..2) | 1));
    let ranks = Vec::from_iter((0..20_000).map(|_| choices[random.usize(..choices.len())]));
    let mut expected = Vec::from_iter(0..ranks.len() as u32);
    expected.sort_by_key(|&index| ranks[index as usize]);
    let found = drawn(gpu, &vec![bytemuck::Zeroable::zeroed(); ranks.len()], &ranks, None)?;
    ensure!(found == expected, "the order is not that of a stable sort");
    Ok(())
}

pub(crate) fn compaction_and_culling(gpu: &Gpu) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    for len in [1, 63, 200, 4500] {
        let mut stroke = |index: usize| {
            let direction = Vec2::from_angle(if index.is_multiple_of(9) { 0.0 } else { 7.0 * random.f32() });
            let color = if index.is_multiple_of(5) { 0x80ff_ffff } else { u32::MAX };
            Stroke {
                centre: Vec2::new(70.0 * random.f32(), 50.0 * random.f32()) - 5.0,
                along: 12.0 * direction,
                across: 4.0 * direction.perp(),
                color,
                mark: 0,
            }
        };
        let strokes: Vec<_> = (0..len).map(&mut stroke).collect();
        let ranks: Vec<u32> = (0..len).map(|_| random.u32(..len as u32 + 9)).collect();
        let mut expected: Vec<u32> = (0..len as u32).filter(|&index| ranks[index as usize] > 0).collect();
        expected.sort_by_key(|&index| ranks[index as usize]);
        ensure!(
            drawn(gpu, &strokes, &ranks, None)? == expected,
            "a list of {len} is compacted or sorted wrongly"
        );

        let covers = |index: u32, point: Vec2| {
            let Stroke { centre, along, across, .. } = strokes[index as usize];
            [along, across]
                .iter()
                .all(|axis| (point - centre).dot(*axis).abs() <= 0.9 * axis.length_squared())
        };
        let top = |point| {
            expected
                .iter()
                .rev()
                .find(|&&index| strokes[index as usize].color == u32::MAX && covers(index, point))
                .map_or(0, |&index| ranks[index as usize])
        };
        let points: Vec<_> = (0..600)
            .map(|cell| 2.0 * IVec2::new(cell % 30, cell / 30).as_vec2() + 1.0)
            .map(|point| (point, top(point)))
            .collect();
        expected.retain(|&index| {
            points.iter().any(|&(point, top)| top <= ranks[index as usize] && covers(index, point))
        });
        let culling = OcclusionCulling { picture: Vec2::new(60.0, 40.0), cell: 2.0, core: Vec2::splat(0.9) };
        ensure!(
            drawn(gpu, &strokes, &ranks, Some(culling))? == expected,
            "a list of {len} is culled wrongly"
        );
    }
    Ok(())
}
