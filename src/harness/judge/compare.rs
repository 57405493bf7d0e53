//! What changed between two result files.

use anyhow::Result;
use indexmap::IndexMap;
use serde::Serialize;

use super::counterparts::counterparts;
use super::settings_difference::settings_difference;
use crate::harness::measure::image_metrics;
use crate::harness::record::{
    Case, CaseRecord, Estimate, MIN_SAMPLES, Ratio, Results, Speedup, TimeMetric, pictures,
};
use crate::scene::Declarations;

/// The thresholds for a regression. If neither is set, nothing is a regression.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RegressionLimits {
    /// The percentage by which the whole confidence interval of the frame interval, or of the profiled frame, must have
    /// grown.
    pub slowdown: Option<f64>,
    pub flip: Option<f64>,
}

/// One case in two runs. Either may lack it.
#[derive(Serialize)]
pub(crate) struct Change {
    pub name: String,
    /// The old and the new time.
    #[serde(rename = "times_ms")]
    pub times: [Option<Estimate>; 2],
    /// Of the new run against the old.
    #[serde(flatten)]
    pub speedup: Option<Speedup>,
}

#[derive(Serialize)]
pub(crate) struct Changes {
    pub metric: TimeMetric,
    pub cases: Vec<Change>,
    pub warnings: Vec<String>,
    pub regressions: Vec<String>,
}

/// The FLIP error between the stored pictures, at the size of the smaller copy.
fn picture_change(old: (&Results, &Case), new: (&Results, &Case)) -> Result<Option<f64>> {
    let (Some(before), Some(after)) = (&old.1.record, &new.1.record) else { return Ok(None) };
    if before.size != after.size {
        return Ok(None);
    }
    let mut pairs = Vec::new();
    for (before, after) in
        before.picture_hashes().zip(after.picture_hashes()).filter(|(before, after)| before != after)
    {
        let Some((before, after)) = old.0.pictures.get(before).zip(new.0.pictures.get(after)) else {
            return Ok(None);
        };
        let pair = [pictures::decode(before)?, pictures::decode(after)?];
        let side = pair.iter().map(|it| it.width().max(it.height())).fold(u32::MAX, u32::min);
        pairs.push(pair.map(|picture| pictures::reduced(&picture, side)));
    }
    let Some([first, _]) = pairs.first() else { return Ok(Some(0.0)) };
    Ok(image_metrics::gating_flip(pairs.iter().map(|[a, b]| (a, b)), image_metrics::likely_background(first)))
}

fn name(case: &Case) -> String {
    case.experiment
        .as_ref()
        .map_or_else(|| case.label(), |experiment| format!("{experiment}: {}", case.label()))
}

impl RegressionLimits {
    /// Why a case whose speed-up is `versus` is a regression.
    fn broken_by(self, [before, after]: [&Case; 2], versus: &Speedup) -> impl Iterator<Item = String> {
        let slowdown = |metric: TimeMetric| {
            let ratio = Ratio::unpaired(before.metric(metric)?, after.metric(metric)?)?;
            let surely = (1.0 / ratio.estimate.ci_high - 1.0) * 100.0;
            (ratio.samples >= MIN_SAMPLES && surely > self.slowdown?)
                .then(|| format!("is at least {surely:.1}% slower, by its {}", metric.noun()))
        };
        let few = self
            .slowdown
            .filter(|_| versus.samples < MIN_SAMPLES)
            .map(|_| "has too few samples to be judged".to_owned());
        let look = self.flip.and_then(|bound| match versus.flip {
            Some(flip) => (flip > bound).then(|| format!("looks different (FLIP: {flip:.4})")),
            None => Some("looks different (another size, or no stored picture)".to_owned()),
        });
        [slowdown(versus.metric).or_else(|| slowdown(TimeMetric::Frame)), few, look].into_iter().flatten()
    }
}

pub(crate) fn compare(
    old: &Results,
    new: &Results,
    bounds: RegressionLimits,
    declarations: &Declarations,
) -> Result<Changes> {
    let metric = [old, new].map(|results| results.cases.iter().any(|case| case.interval_ms.is_some()));
    let metric = if metric == [true; 2] { TimeMetric::Interval } else { TimeMetric::Frame };
    let (mut cases, mut warnings, mut regressions) = (Vec::new(), warnings(old, new), Vec::new());
    let time = |case: &Case| Some(case.metric(metric)?.estimate);
    let settings = |old: &CaseRecord, new: &CaseRecord| {
        settings_difference(&old.scene_file, &new.scene_file, declarations)
    };
    // The names of the cases whose settings differ, by that difference.
    let mut other_settings = IndexMap::<String, Vec<String>>::new();
    let (pairs, is_gate) =
        (counterparts(&old.cases, &new.cases, declarations), bounds.slowdown.or(bounds.flip).is_some());
    for (case, (before, after)) in old.cases.iter().zip(&pairs).enumerate() {
        let (name, after) = (name(before), after.map(|index| &new.cases[index]));
        let ratio = after.and_then(|after| Ratio::unpaired(before.metric(metric)?, after.metric(metric)?));
        let mut speedup = None;
        if let Some((after, ratio)) = after.zip(ratio) {
            let versus =
                speedup.insert(ratio.as_speedup(case, metric, picture_change((old, before), (new, after))?));
            regressions
                .extend(bounds.broken_by([before, after], versus).map(|reason| format!("{name} {reason}")));
            if let Some((old, new)) = before.record.as_ref().zip(after.record.as_ref()) {
                warnings.extend((!old.has_same_data(new)).then(|| format!("{name} ran on other data")));
                warnings.extend(
                    (old.tuned_choices() != new.tuned_choices())
                        .then(|| format!("{name} ran with another tuning")),
                );
                settings(old, new)
                    .into_iter()
                    .for_each(|keys| other_settings.entry(keys).or_default().push(name.clone()));
            }
        } else if before.is_measured() {
            regressions.extend(is_gate.then(|| format!("{name} was not measured this time")));
        } else if after.is_some_and(Case::is_measured) {
            warnings.push(format!("{name} was not measured in the old run, so it is not compared"));
        }
        cases.push(Change { name, times: [time(before), after.and_then(time)], speedup });
    }
    let added = new.cases.iter().enumerate().filter(|&(index, _)| !pairs.contains(&Some(index)));
    cases.extend(added.map(|(_, case)| Change {
        name: name(case),
        times: [None, time(case)],
        speedup: None,
    }));
    let compared = cases.iter().filter(|change| change.speedup.is_some()).count();
    warnings.extend(other_settings.iter().map(|(keys, names)| match names.len() {
        count if count == compared => format!("the runs had different settings: {keys}"),
        1 => format!("{} had different settings: {keys}", names[0]),
        count => format!("{} and {} more had different settings: {keys}", names[0], count - 1),
    }));
    if compared == 0 {
        let list = if is_gate { &mut regressions } else { &mut warnings };
        list.push("the files have no measured case in common, so nothing was compared".to_owned());
        let [old, new] = [old, new].map(|results| results.cases.iter().find_map(|case| case.record.as_ref()));
        let keys = old.zip(new).and_then(|(old, new)| settings(old, new));
        warnings.extend(keys.map(|keys| format!("their first cases had different settings: {keys}")));
    }
    Ok(Changes { metric, cases, warnings, regressions })
}

fn warnings(old: &Results, new: &Results) -> Vec<String> {
    let cpu = |results: &Results| {
        results.provenance.first().map(|run| format!("{} with {} threads", run.cpu, run.threads))
    };
    let ([old_cpu, new_cpu], devices) =
        ([old, new].map(|it| cpu(it).unwrap_or_default()), [old, new].map(|it| it.device.to_string()));
    let differ = |fact: fn(&Results) -> bool| fact(old) != fact(new);
    let all = [
        (devices[0] != devices[1], &*format!("the devices differ: {}", devices.join(", then "))),
        (old_cpu != new_cpu, &format!("the processors differ: {old_cpu}, then {new_cpu}")),
        (
            differ(|it| it.cases.iter().any(|case| case.recompute)),
            "the runs had different settings: only one had --recompute, so their cases do not match",
        ),
        (
            differ(|it| it.provenance.iter().any(|run| run.validated)),
            "only one of the runs had the validation layer on, which adds to its times",
        ),
        (differ(|it| it.quick), "only one of the runs was quick, which may have shrunk its cases"),
        (old.device.software || new.device.software, "a software device's timings are a CPU's, not a GPU's"),
    ];
    all.into_iter().filter(|warning| warning.0).map(|warning| warning.1.to_owned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::record::Verdict;

    /// The 95% interval of the speed-up is 1.03 to 1.37, and the wider one of a verdict includes 1.
    #[test]
    fn a_change_needs_the_same_confidence_as_a_speed_up_in_a_sweep() {
        let run = |times: &[f64]| {
            let mut results: Results =
                serde_json::from_str(include_str!("../../../tests/saved/v1/results.json")).unwrap();
            results.cases = vec![Case::sampled("a", times)];
            results
        };
        let verdict = |old: &[f64]| {
            let changes =
                compare(&run(old), &run(&[1.0; 6]), RegressionLimits::default(), &Declarations::default());
            changes.unwrap().cases[0].speedup.unwrap().verdict
        };
        assert_eq!(verdict(&[1.03, 1.2, 1.2, 1.2, 1.2, 1.37]), Verdict::Unclear);
        assert_eq!(verdict(&[1.15, 1.2, 1.2, 1.2, 1.2, 1.25]), Verdict::Faster);
    }
}
