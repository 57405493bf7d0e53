//! Checks of the distance transforms against a search through all sites.

use anyhow::{Result, ensure};
use glam::UVec2;

use super::{Jfa, Pba, distances};
use crate::gpu::{Buffer, Format, Frame, Gpu, Image};
use crate::kit::largest::{self, Values};
use crate::kit::oracles::{float_image, in_stage, texels};

/// Sizes that are no multiples of a band or a workgroup, each with the odds against a texel being a site.
const MASKS: [([u32; 2], u32); 4] = [([301, 203], 900), ([70, 97], 6), ([1, 150], 40), ([33, 31], u32::MAX)];

/// The distances that a transform finds, the true ones, and the largest by the device.
type Distances = (Vec<f32>, Vec<f32>, f32);

fn transformed(
    gpu: &Gpu,
    transform: impl Fn(&mut Frame<'_>, &Image, &Image) -> Result<()>,
) -> Result<Vec<Distances>> {
    let mut random = fastrand::Rng::with_seed(1);
    let run = |(size, odds): ([u32; 2], u32)| {
        let size = UVec2::from(size);
        let field = Vec::from_iter(texels(size).map(|_| f32::from(random.u32(..odds) == 0)));
        let sites =
            Vec::from_iter(texels(size).zip(&field).filter(|it| *it.1 > 0.5).map(|it| it.0.as_dvec2()));
        let nearest = |at: UVec2| {
            sites.iter().map(|site| site.distance_squared(at.as_dvec2())).fold(f64::INFINITY, f64::min)
        };
        in_stage(gpu, |frame| {
            let (field, found) =
                (float_image(frame, size, &field)?, Image::new(gpu, "sites", size, Format::Uint)?);
            let most = Buffer::new(gpu, "the largest distance", 1)?;
            transform(frame, &field, &found)?;
            largest::reduce(frame, &found, Values::Sites, &most)?;
            Ok((
                distances(&frame.download_image(&found)?, size.x).collect(),
                texels(size).map(|at| nearest(at).sqrt() as f32).collect(),
                f32::from_bits(frame.download(&most, 1)?[0]),
            ))
        })
    };
    MASKS.into_iter().map(run).collect()
}

pub(crate) fn parallel_banding(gpu: &Gpu) -> Result<()> {
    let run = |frame: &mut Frame<'_>, field: &Image, found: &Image| {
        Pba::new(gpu, field.size())?.run(frame, field, 0.5, found)
    };
    for (found, exact, most) in transformed(gpu, run)? {
        let wrong = found.iter().zip(&exact).filter(|(found, exact)| found != exact).count();
        ensure!(wrong == 0, "{wrong} of {} distances are wrong", exact.len());
        let expected = exact.into_iter().filter(|it| it.is_finite()).fold(0.0, f32::max);
        ensure!((most - expected).abs() < 1e-3, "the largest distance is {most}, not {expected}");
    }
    Ok(())
}

/// It may miss the nearest site in a few texels.
pub(crate) fn jump_flooding(gpu: &Gpu) -> Result<()> {
    let run = |frame: &mut Frame<'_>, field: &Image, found: &Image| {
        Jfa::new(gpu, field.size())?.run(frame, field, 0.5, found)
    };
    for (found, exact, _) in transformed(gpu, run)? {
        let errors = Vec::from_iter(
            found.iter().zip(&exact).filter(|(a, b)| a != b).map(|(found, exact)| found - exact),
        );
        ensure!(
            errors.len() <= exact.len() / 200 && errors.iter().all(|error| (0.0..2.0).contains(error)),
            "{} of {} distances are wrong",
            errors.len(),
            exact.len()
        );
    }
    Ok(())
}
