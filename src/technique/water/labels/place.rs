//! Finds a curve for a name: along the medial axis, inside its water, and clear of other names.

use glam::{Vec2, Vec4};

use super::curve::Curve;
use crate::technique::water::chart::Chart;

/// The width of water that a name needs on each side of its centre line, in ems.
const MIN_CLEARANCE: f32 = 0.58;
/// The maximum number of starting points that are tried for each size.
const MAX_STARTS: usize = 48;
/// The most that a name turns along one em, in radians.
const MAX_BEND: f32 = 0.15;
/// The ratio of each font size that is tried to the one before.
const SHRINK_FACTOR: f32 = 0.88;
/// The radius in ems of the circles that cover a placed name.
const OCCUPIED_RADIUS: f32 = 0.8;

// The weights in a curve's score. Its minimum clearance in ems has the weight 1.
const MEAN_CLEARANCE_WEIGHT: f32 = 0.3;
/// Per radian of total turning.
const TURNING_WEIGHT: f32 = 0.6;
/// For the sine of the angle between the name and the east-west direction.
const STEEPNESS_WEIGHT: f32 = 1.5;
/// Per length of the name between it and the requested point.
const TARGET_DISTANCE_WEIGHT: f32 = 4.0;

/// The analysis on the host.
pub(super) struct WaterMaps<'a> {
    pub chart: &'a Chart,
    /// As on the device; negative on voids.
    pub fields: &'a [Vec4],
    /// The circles that cover the names placed so far.
    pub occupied: Vec<Circle>,
}

pub(super) struct Circle {
    pub centre: Vec2,
    pub radius: f32,
}

pub(super) struct LabelRequest<'a> {
    /// The name's width in ems.
    pub width: f32,
    /// The smallest and largest em, in cells.
    pub min_em: f32,
    pub max_em: f32,
    /// Points in its water from which to trace.
    pub starts: Vec<Vec2>,
    /// The point to be near, if any.
    pub near: Option<Vec2>,
    /// Whether a point is in its water.
    pub contains_point: &'a dyn Fn(Vec2) -> bool,
}

pub(super) struct Placed {
    pub curve: Curve,
    /// In cells.
    pub em: f32,
}

impl WaterMaps<'_> {
    fn fields_at(&self, at: Vec2) -> Vec4 {
        let cell = at.as_uvec2().min(self.chart.size - 1);
        self.fields[(cell.y * self.chart.size.x + cell.x) as usize]
    }

    /// The distance to the shore, to the edge of the map or to another name, whichever is least.
    pub fn clearance(&self, at: Vec2) -> f32 {
        let (fields, edge) = (self.fields_at(at), at.min(self.chart.size.as_vec2() - at).min_element());
        let shore = fields.x + Vec2::new(fields.y, fields.z).dot(at - at.floor() - 0.5);
        self.occupied
            .iter()
            .map(|circle| at.distance(circle.centre) - circle.radius)
            .fold(shore.min(edge), f32::min)
    }

    /// The best curve at the largest size that fits. Its area is then marked as occupied.
    pub fn place(&mut self, request: &LabelRequest<'_>) -> Option<Placed> {
        let mut sizes = std::iter::successors(Some(request.max_em), |&em| {
            (em > request.min_em).then(|| (em * SHRINK_FACTOR).max(request.min_em))
        });
        let placed = sizes.find_map(|em| self.best(request, em))?;
        let centres = (0..=request.width.ceil() as u32)
            .map(|step| placed.curve.at((step as f32).min(request.width) * placed.em).0);
        self.occupied.extend(centres.map(|centre| Circle { centre, radius: OCCUPIED_RADIUS * placed.em }));
        Some(placed)
    }

    fn best(&self, request: &LabelRequest<'_>, em: f32) -> Option<Placed> {
        let length = request.width * em;
        // With a requested point, clearance counts only up to two ems, so that the distance to the point decides.
        let target_distance = |at: Vec2| request.near.map_or(0.0, |near| at.distance(near) / length);
        let start_score = |at: Vec2| {
            self.clearance(at).min(if request.near.is_some() { 2.0 * em } else { f32::MAX }) / em
                - TARGET_DISTANCE_WEIGHT * target_distance(at)
        };
        let usable = request
            .starts
            .iter()
            .filter(|&&at| target_distance(at) < 1.0 && self.clearance(at) >= MIN_CLEARANCE * em);
        let mut starts: Vec<(f32, Vec2)> = usable.map(|&at| (start_score(at), at)).collect();
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut spread: Vec<Vec2> = Vec::new();
        for (_, at) in starts {
            if spread.len() < MAX_STARTS
                && spread.iter().all(|other| other.distance(at) > em)
                && (request.contains_point)(at)
            {
                spread.push(at);
            }
        }

        let along_axis =
            |at: Vec2| Vec2::new(-self.fields_at(at).z, self.fields_at(at).y).normalize_or(Vec2::X);
        let candidates = spread.iter().flat_map(|&at| {
            [along_axis(at), self.chart.east(at)]
                .map(|heading| (at, self.trace(at, heading, em, request.width)))
        });
        let mut scored: Vec<(f32, Curve)> = candidates
            .filter_map(|(at, curve)| {
                Some((self.score(&curve, em)? - TARGET_DISTANCE_WEIGHT * target_distance(at), curve))
            })
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_inside = |curve: &Curve| {
            (0..=8).all(|step| (request.contains_point)(curve.at(length * step as f32 / 8.0).0))
        };
        scored.into_iter().map(|(_, curve)| curve).find(is_inside).map(|curve| Placed { curve, em })
    }

    /// Follows the ridge of the distance, which is the medial axis, both ways from `start`, and fits a curve of `width`
    /// ems to every second point of the path.
    fn trace(&self, start: Vec2, heading: Vec2, em: f32, width: f32) -> Curve {
        let steps = 2 * (width / 4.0).ceil().max(1.0) as usize;
        let stride = width * em / (2 * steps) as f32;
        let walk = |mut heading: Vec2| {
            let mut at = start;
            let step = |_| {
                let gain = |turn: &f32| {
                    let ahead = Vec2::from_angle(*turn).rotate(heading) * em;
                    [1.0, 2.5]
                        .iter()
                        .map(|reach| self.clearance(at + ahead * *reach).min(3.0 * em) / em)
                        .sum::<f32>()
                        - 3.0 * turn * turn
                };
                let turns = (-4..=4).map(|fraction| fraction as f32 / 4.0 * MAX_BEND * stride / em);
                heading = Vec2::from_angle(turns.max_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap_or(0.0))
                    .rotate(heading);
                at += heading * stride;
                at
            };
            (0..steps).map(step).collect::<Vec<_>>()
        };
        let path: Vec<Vec2> = walk(-heading).into_iter().rev().chain([start]).chain(walk(heading)).collect();
        Curve::through(&path.into_iter().step_by(2).collect::<Vec<_>>())
    }

    /// `None` if the name would touch a shore. The score rewards clearance, straightness and an east-west direction.
    fn score(&self, curve: &Curve, em: f32) -> Option<f32> {
        let steps = (2.0 * curve.length() / em).ceil() as usize;
        let samples: Vec<_> =
            (0..=steps).map(|step| curve.at(curve.length() * step as f32 / steps as f32)).collect();
        let clearances = samples.iter().map(|(at, _)| self.clearance(*at) / em);
        let min_clearance = clearances.clone().fold(f32::MAX, f32::min);
        let turning: f32 = samples.windows(2).map(|pair| pair[0].1.angle_to(pair[1].1).abs()).sum();
        let steepness = (samples[steps].0 - samples[0].0)
            .normalize_or_zero()
            .perp_dot(self.chart.east(samples[steps / 2].0))
            .abs();
        (min_clearance >= MIN_CLEARANCE).then(|| {
            min_clearance.min(3.0)
                + MEAN_CLEARANCE_WEIGHT * clearances.map(|clearance| clearance.min(4.0)).sum::<f32>()
                    / samples.len() as f32
                - TURNING_WEIGHT * turning
                - STEEPNESS_WEIGHT * steepness
        })
    }
}
