//! Keyframe interpolation.

use serde_json::Value;

/// One parameter's keyframes, as times in increasing order and their values: numbers, or lists of numbers of one
/// length.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Track(pub Vec<(f64, Value)>);

impl Track {
    /// The value at `time`. It is constant before the first keyframe and after the last.
    pub fn at(&self, time: f64) -> Value {
        let curve = |part: &dyn Fn(&Value) -> &Value| {
            let points: Vec<_> = self
                .0
                .iter()
                .map(|(time, value)| (*time, part(value).as_f64().unwrap_or_default()))
                .collect();
            monotone_cubic(&points, time)
        };
        match &self.0[0].1 {
            Value::Array(items) => (0..items.len()).map(|index| curve(&|value| &value[index])).collect(),
            whole if whole.is_i64() => (curve(&|value| value).round() as i64).into(),
            _ => curve(&|value| value).into(),
        }
    }
}

/// Fritsch and Butland's monotone cubic: it is smooth, linear through collinear points, and never overshoots its
/// neighbouring keyframes, so a value stays in its range.
fn monotone_cubic(points: &[(f64, f64)], time: f64) -> f64 {
    let next = points.partition_point(|point| point.0 <= time);
    if next == 0 || next == points.len() {
        return points[next.saturating_sub(1)].1;
    }
    let secant =
        |index: usize| (points[index + 1].1 - points[index].1) / (points[index + 1].0 - points[index].0);
    let tangent = |index: usize| {
        let (before, after) = (secant(index.saturating_sub(1)), secant(index.min(points.len() - 2)));
        if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
    };
    let ((start, from), (end, to)) = (points[next - 1], points[next]);
    let (span, t) = (end - start, (time - start) / (end - start));
    let bend = span * t * (1.0 - t) * (tangent(next - 1) * (1.0 - t) - tangent(next) * t);
    (from + (to - from) * t * t * (3.0 - 2.0 * t) + bend).clamp(from.min(to), from.max(to))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    #[test]
    fn two_keyframes_give_steady_motion_and_hold_at_the_ends() {
        let track = Track(vec![(1.0, json!([0.0, 8.0])), (5.0, json!([4.0, 0.0]))]);
        assert_eq!(
            [0.0, 2.0, 9.0].map(|time| track.at(time)),
            [json!([0.0, 8.0]), json!([1.0, 6.0]), json!([4.0, 0.0])]
        );
        assert_eq!(Track(vec![(0.0, json!(5)), (1.0, json!(10))]).at(0.25), json!(6));
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]

        #[test]
        fn the_curve_meets_each_keyframe_without_a_kink(values in prop::collection::vec(-9.0..9.0, 3..7)) {
            let points: Vec<(f64, f64)> = values.iter().enumerate().map(|(index, &value)| ((index * index) as f64, value)).collect();
            for &(time, value) in &points[1..points.len() - 1] {
                let [before, at, after] = [-1e-6, 0.0, 1e-6].map(|offset| monotone_cubic(&points, time + offset));
                prop_assert_eq!(at, value);
                prop_assert!(((after - at) - (at - before)).abs() < 1e-9);
            }
        }
    }
}
