//! The least time that a case's work could take at the device's ceilings.

use crate::gpu::Ceilings;
use crate::harness::record::{Case, FloorBound, Pass};

/// Memory and the rasteriser can work at once, so the floor is the longer of their times. A case without passes, as in an
/// abridged file, keeps the floor that it has.
pub(super) fn derive(case: &mut Case, ceilings: Ceilings) {
    // A pass that most frames do without, such as an analysis, is no part of the usual frame.
    let is_usual =
        |pass: &&Pass| pass.ms.estimate.median > 0.0 || pass.ms.samples.iter().all(|&ms| ms == 0.0);
    let usual = || case.passes.iter().filter(is_usual);
    let Some(bytes) = usual().filter_map(|pass| pass.bytes).reduce(u64::saturating_add) else { return };
    let triangles: f64 = usual().filter_map(|pass| pass.counts).map(|counts| counts.primitives as f64).sum();
    let times = [
        (bytes as f64 / (1e6 * ceilings.copy_gb_s), FloorBound::Memory),
        (triangles / (1e3 * ceilings.triangles_m_s), FloorBound::Triangles),
        (ceilings.empty_frame_ms, FloorBound::Submission),
    ];
    let longest = times.into_iter().filter(|time| time.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0));
    (case.floor_ms, case.floor_bound) = longest.unzip();
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::gpu::Counts;

    #[test]
    fn the_floor_is_the_longest_of_its_bounds_in_the_usual_frame() {
        let ceilings = Ceilings {
            copy_gb_s: 100.0,
            compute_gflops: 1.0,
            fragment_gflops: 1.0,
            triangles_m_s: 2000.0,
            empty_frame_ms: 0.05,
        };
        let pass = |bytes: u64, primitives, ms: f64| -> Pass {
            let (counts, ms) = (
                Counts { primitives, ..Counts::default() },
                json!({"median": ms, "ci_low": ms, "ci_high": ms, "samples": [ms, 1.0, ms]}),
            );
            serde_json::from_value(
                json!({"stage": "", "name": "", "calls": 1, "counts": counts, "bytes": bytes, "ms": ms}),
            )
            .unwrap()
        };
        let floor = |passes| {
            let mut case = Case { passes, ..Case::default() };
            derive(&mut case, ceilings);
            case.floor_ms.zip(case.floor_bound)
        };
        let twice = vec![pass(10_000_000, 100_000, 1.0); 2];
        assert_eq!(floor(twice), Some((0.2, FloorBound::Memory)));
        assert_eq!(floor(vec![pass(10_000_000, 600_000, 1.0)]), Some((0.3, FloorBound::Triangles)));
        assert_eq!(floor(vec![pass(4, 2, 1.0), pass(1 << 40, 0, 0.0)]), Some((0.05, FloorBound::Submission)));
        assert_eq!(floor(Vec::new()), None);
    }
}
