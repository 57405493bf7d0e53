//! The variants that a figure shows, with their pictures and errors.

use anyhow::{Result, bail, ensure};
use glam::UVec2;
use indexmap::IndexMap;

use crate::geo::Picture;
use crate::harness::measure::image_metrics;
use crate::harness::record::{Case, Results};
use crate::scene::{BadSetting, value_text};
use crate::words;

pub(super) const MAX_CASES: usize = 24;

pub(super) struct Variant<'a> {
    pub case: &'a Case,
    pub is_baseline: bool,
    pub picture: Picture,
    /// The FLIP error of each pixel. `None` for a baseline, and for a picture of another size than its baseline's.
    pub errors: Option<Vec<f32>>,
}

impl Variant<'_> {
    /// That of the stored picture, which may be a reduced copy.
    pub fn size(&self) -> UVec2 {
        self.picture.dimensions().into()
    }
}

/// The indices of the cases that have one of the values in `only` for each of its keys. Of a data set that it does not
/// choose from, those of the worst case.
pub(crate) fn choose(results: &Results, only: &[(String, String)]) -> Result<Vec<usize>> {
    let value = |case: &Case, key: &str| case.params.get(key).map(value_text);
    // A file may be named without its folder.
    let is = |text: &str, wanted: &str| {
        text.strip_suffix(wanted).is_some_and(|it| it.is_empty() || it.ends_with(['/', '\\']))
    };
    let mut only = only.to_vec();
    for (key, wanted) in &only {
        let known =
            indexmap::IndexSet::<_>::from_iter(results.cases.iter().filter_map(|case| value(case, key)));
        ensure!(!known.is_empty(), BadSetting(format!("--only names `{key}`, which was not swept")));
        if !known.iter().any(|text| is(text, wanted)) {
            bail!(BadSetting(format!(
                "--only names `{wanted}`, which no case has{}",
                words::suggest(wanted, known)
            )));
        }
    }
    let compared = results.summaries.aggregates.iter().filter(|it| !it.is_baseline);
    if let Some(key) = results.over.as_ref().filter(|key| only.iter().all(|it| it.0 != **key)) {
        let worst = compared.min_by(|a, b| a.least.total_cmp(&b.least));
        only.extend(worst.map(|it| (key.clone(), value_text(&it.worst))));
    }
    let has = |case: &Case, key: &str| {
        only.iter().any(|it| it.0 == key && value(case, key).is_some_and(|text| is(&text, &it.1)))
    };
    let chosen = Vec::from_iter(
        (0..results.cases.len()).filter(|&index| only.iter().all(|it| has(&results.cases[index], &it.0))),
    );
    ensure!(
        chosen.len() <= MAX_CASES,
        BadSetting(format!(
            "a figure has at most {MAX_CASES} variants, and these are {}; --only chooses some",
            chosen.len()
        ))
    );
    Ok(chosen)
}

/// The measured ones of `cases`, in groups that share a baseline.
pub(super) fn grouped<'a>(results: &'a Results, cases: &[usize]) -> Result<Vec<Vec<Variant<'a>>>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for (index, case) in cases.iter().map(|&index| (index, &results.cases[index])) {
        let (Some(versus), Some(picture)) = (&case.versus_baseline, results.picture(case)?) else { continue };
        let is_baseline = versus.case == index;
        let reference = if is_baseline { None } else { results.picture(&results.cases[versus.case])? };
        let errors = reference.and_then(|reference| image_metrics::flip_errors(&reference, &picture));
        groups.entry(versus.case).or_default().push(Variant { case, is_baseline, picture, errors });
    }
    Ok(groups.into_values().collect())
}
