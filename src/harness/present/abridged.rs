//! The abridged copy of a run: a result file and its summary, small enough for version control and safe to send.
//!
//! A GPU samples thousands of rounds, so leaving out the pictures is not enough. The copy keeps as many rounds as fit,
//! and derives every figure again from those. It is a result file like any other, which `report` and `compare` read.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::report;
use crate::files;
use crate::harness::judge::summarise;
use crate::harness::record::abridged::{compact_json, paths, thinning};
use crate::harness::record::{Abridgement, MIN_SAMPLES, Results};
use crate::words::name_of;

/// The most that its two files take together. It leaves room for notes in a folder of under 2 MB.
const MAX_BYTES: usize = 1_850_000;
/// The numbers of rounds to a block that are tried in turn.
const ROUNDS: [usize; 14] = [200, 100, 60, 40, 30, 20, 15, 12, 10, 8, 6, 4, 3, 2];
const RESULTS: &str = "results.json";
const SUMMARY: &str = "summary.md";

/// Checks that a copy can be written to `folder`, and that it would replace no full run, nor the one in `out`.
pub(crate) fn check_folder(folder: &Path, out: &Path) -> Result<()> {
    let file = folder.join(RESULTS);
    ensure!(
        files::resolved(folder) != files::resolved(out),
        "the abridged copy needs a folder of its own, and {} is that of the full results",
        folder.display()
    );
    let is_abridged = |found: std::fs::Metadata| {
        found.len() <= MAX_BYTES as u64
            && Results::read(&file).is_ok_and(|results| results.abridged.is_some())
    };
    ensure!(
        std::fs::metadata(&file).map_or(true, is_abridged),
        "{} is not an abridged copy, so it is not replaced by one; choose another folder",
        file.display()
    );
    files::release(&file);
    files::check_writable(&file)
}

/// Writes the abridged copy of `results` into `folder`, and returns what it lacks.
pub(crate) fn write(results: &Results, folder: &Path) -> Result<Abridgement> {
    let copy = AbridgedCopy::within(results, MAX_BYTES)
        .with_context(|| format!("cannot write an abridged copy to {}", folder.display()))?;
    files::write(&folder.join(RESULTS), copy.json)?;
    files::write(&folder.join(SUMMARY), copy.summary)?;
    Ok(copy.abridgement)
}

struct AbridgedCopy {
    json: String,
    summary: String,
    abridgement: Abridgement,
}

impl AbridgedCopy {
    /// The copy with the most rounds that takes at most `bytes`.
    fn within(full: &Results, bytes: usize) -> Result<Self> {
        let mut essentials = full.clone();
        essentials.pictures.clear();
        thinning::drop_details(&mut essentials);
        thinning::shorten_ids(&mut essentials);
        let (processes, mut size) = (full.processes.len().max(1), 0);
        for rounds in ROUNDS.into_iter().filter(|rounds| rounds * processes >= MIN_SAMPLES) {
            let copy = Self::with_rounds(full, essentials.clone(), rounds)?;
            size = copy.json.len() + copy.summary.len();
            if size <= bytes {
                return Ok(copy);
            }
        }
        anyhow::bail!(
            "with the fewest rounds it takes {size} bytes, and the limit is {bytes}; abridge fewer cases or processes"
        )
    }

    fn with_rounds(full: &Results, mut results: Results, rounds: usize) -> Result<Self> {
        let is_thinned = thinning::keep_rounds(&mut results.cases, rounds);
        let mut results = paths::without_folders(&results)?;
        summarise(&mut results);

        let mut abridgement = full.abridged.clone().unwrap_or_default();
        abridgement.rounds = is_thinned.then_some(rounds).or(abridgement.rounds);
        let claims = full.findings.claims.iter().zip(&results.findings.claims);
        abridgement.other_findings.extend(
            claims
                .filter(|(whole, kept)| whole.finding != kept.finding)
                .map(|(whole, kept)| (kept.statement.clone(), name_of(whole.finding))),
        );
        results.abridged = Some(abridgement.clone());

        let summary = report::markdown(std::slice::from_ref(&results), &Default::default());
        Ok(Self { json: compact_json(&results)?, summary, abridgement })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::record::{Case, Finding};

    /// The saved experiment, as a GPU would sample it in five processes. The machine drifts by a factor of ten, and the
    /// second case always takes half as long as the first.
    fn long_run(rounds: usize) -> Results {
        let mut results: Results =
            serde_json::from_str(include_str!("../../../tests/saved/v1/results.json")).unwrap();
        results.processes = Vec::from_iter((0..5).map(|process| format!("process {process}")));
        for (index, case) in results.cases.iter_mut().enumerate() {
            let mut sampled = Case::default();
            for (seed, process) in results.processes.iter().enumerate() {
                let mut random = fastrand::Rng::with_seed(seed as u64);
                let times =
                    Vec::from_iter((0..rounds).map(|_| (1.0 + 9.0 * random.f64()) / (1 + index % 2) as f64));
                let mut block = Case::sampled(process, &times);
                block.blocks[0].process = Some(process.clone());
                sampled.merge(&block);
            }
            *case = Case { record: case.record.take(), family: case.family, ..sampled };
        }
        summarise(&mut results);
        results
    }

    fn read(copy: &AbridgedCopy) -> Results {
        let folder = tempfile::tempdir().unwrap();
        files::write(&folder.path().join(RESULTS), &copy.json).unwrap();
        crate::harness::judged::read(&folder.path().join(RESULTS)).unwrap()
    }

    #[test]
    fn thousands_of_rounds_are_thinned_to_fit_and_stay_paired() {
        let copy = AbridgedCopy::within(&long_run(3000), 60_000).unwrap();
        let (results, rounds) = (read(&copy), copy.abridgement.rounds.unwrap());
        assert!(copy.json.len() + copy.summary.len() <= 60_000 && (6..200).contains(&rounds), "{rounds}");
        // Only pairing can narrow the interval so far.
        let versus = results.cases[1].versus_baseline.unwrap();
        assert!(
            versus.samples == 5 * rounds && versus.ci_low > 1.996 && versus.ci_high < 2.004,
            "{versus:?}"
        );
        assert!(copy.summary.contains(&format!("at most {rounds} rounds")) && results.pictures.is_empty());
    }

    #[test]
    fn a_short_run_keeps_every_round_and_its_figures() {
        let full = long_run(7);
        let copy = AbridgedCopy::within(&full, MAX_BYTES).unwrap();
        assert_eq!(copy.abridgement, Abridgement::default());
        for (kept, whole) in read(&copy).cases.iter().zip(&full.cases) {
            let [kept, whole] = [kept, whole].map(|case| case.interval_ms.as_ref().unwrap());
            assert_eq!(kept.samples.len(), 35);
            assert!((kept.estimate.median / whole.estimate.median - 1.0).abs() < 5e-4);
        }
    }

    #[test]
    fn a_finding_that_the_copy_lacks_is_named() {
        let mut full = long_run(7);
        full.findings.claims[0].finding = Finding::NeedsGpu;
        let summary = AbridgedCopy::within(&full, MAX_BYTES).unwrap().summary;
        assert!(summary.contains(&format!("“{}” is “needs a GPU”", full.findings.claims[0].statement)));
    }

    #[test]
    fn a_run_that_cannot_fit_is_an_error() {
        let error = AbridgedCopy::within(&long_run(7), 1000).err().unwrap();
        assert!(error.to_string().contains("the limit is 1000"));
    }
}
