//! Derives every number and verdict from the samples, by pure functions of records. It knows no device and no files.

mod aggregates;
pub(crate) mod caveats;
mod claims;
pub(crate) mod compare;
mod counterparts;
pub(crate) mod equal_error;
mod figures;
mod floor;
mod measures;
mod papers;
mod quality;
pub(crate) mod settings_difference;
pub(crate) mod speedups;
pub(crate) mod stats;
pub(crate) mod times;

use self::times::estimate_times;
use super::record::{Claim, Control, Findings, Results, Summaries};

/// Derives every estimate, speed-up and finding from the samples.
pub(crate) fn summarise(results: &mut Results) {
    results.cases.iter_mut().for_each(estimate_times);
    results.cases.iter_mut().flat_map(|case| &mut case.quality).for_each(quality::sum_up);
    if let Some(ceilings) = results.device.ceilings {
        results.cases.iter_mut().for_each(|case| floor::derive(case, ceilings));
    }
    results.derive_speedups();
    results.compare_pictures();
    results.summaries =
        Summaries { aggregates: aggregates::of(results), at_equal_error: equal_error::of(results) };
    results.findings = Findings::new(results);
}

/// Whether the cases of `block` have enough rounds: for the verdict of their control if they are one, and else for
/// precise times.
pub(crate) fn is_settled(
    results: &mut Results,
    block: &[usize],
    control: Option<(&Claim, &Control)>,
) -> bool {
    block.iter().for_each(|&index| estimate_times(&mut results.cases[index]));
    control.map_or_else(
        || results.has_converged(block),
        |(claim, control)| control.is_decided(claim, &results.cases),
    )
}
