//! The outlines of a grid's levels. Each threshold's contours are traced once and simplified together.

use anyhow::Result;
use foldhash::{HashMap, HashMapExt};
use glam::{DVec2, UVec2, Vec2};
use rayon::prelude::*;

use crate::geo::Raster;
use crate::geo::contours::Contour;
use crate::geo::simplify::simplified_together;
use crate::kit::height_field::rim;
use crate::kit::morton::morton_code;

/// A straight piece of the rim along which the level does not change. The ground is on its left.
#[derive(Clone, Copy)]
pub(super) struct RimSegment {
    pub ends: [DVec2; 2],
    pub level: u32,
}

/// A piece of an outline, with the levels on its left and right. There is no ground right of the rim.
pub(super) struct Edge {
    pub ends: [usize; 2],
    pub left: u32,
    pub right: Option<u32>,
}

/// In columns and rows.
pub(super) struct Outlines {
    pub points: Vec<DVec2>,
    pub edges: Vec<Edge>,
    pub rim: Vec<RimSegment>,
}

impl Outlines {
    /// `field` has the heights as u, below `levels`. No outline strays by more than `tolerance` cells.
    pub fn new(mut field: Raster, levels: u32, tolerance: f64) -> Result<Self> {
        // Contours would touch at a sample that is exactly on a threshold.
        field.values.iter_mut().filter(|u| **u == (**u as i32) as f32).for_each(|u| *u = u.next_up());
        let contours = field.contours(&Vec::from_iter((1..levels).map(|threshold| threshold as f32)))?;
        let rim = rim_segments(&field, &contours);
        let lines = simplified_together(
            &Vec::from_iter(contours.iter().map(|contour| &contour.points[..])),
            &Vec::from_iter(rim.iter().map(|segment| segment.ends[0])),
            tolerance,
        );

        let (mut points, mut numbers) =
            (Vec::new(), HashMap::with_capacity(lines.iter().map(Vec::len).sum()));
        let mut number = |point: DVec2| {
            *numbers.entry(key(point)).or_insert_with(|| {
                points.push(point);
                points.len() - 1
            })
        };
        let mut edges = Vec::from_iter(rim.iter().map(|side| Edge {
            ends: side.ends.map(&mut number),
            left: side.level,
            right: None,
        }));
        for (line, contour) in lines.into_iter().zip(&contours) {
            let (line, below) = (Vec::from_iter(line.into_iter().map(&mut number)), contour.level as u32);
            edges.extend(line.array_windows().map(|&ends| Edge {
                ends,
                left: below + 1,
                right: Some(below),
            }));
        }

        Ok(Self { points, edges, rim })
    }

    /// The same with neighbours on the ground near each other in the lists, which all later work reads much sooner.
    pub fn in_morton_order(mut self) -> Self {
        let mut order =
            Vec::from_iter(self.points.iter().map(|point| morton_code(point.as_uvec2())).zip(0..));
        order.par_sort_unstable();
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &(_, point)): (_, &(_, usize))| ranks[point] = rank);
        self.points = order.iter().map(|&(_, point)| self.points[point]).collect();
        self.edges.iter_mut().for_each(|edge| edge.ends = edge.ends.map(|end| ranks[end]));
        self.edges.par_sort_unstable_by_key(|edge| edge.ends);
        self
    }
}

impl RimSegment {
    /// In columns and rows.
    pub fn direction(&self) -> Vec2 {
        (self.ends[1] - self.ends[0]).normalize().as_vec2().round()
    }
}

/// Tells points apart in a hash map.
pub(super) fn key(point: DVec2) -> [u64; 2] {
    (point + 0.0).to_array().map(f64::to_bits)
}

/// The rim, cut where contours end on it and joined wherever else it runs straight.
fn rim_segments(field: &Raster, contours: &[Contour]) -> Vec<RimSegment> {
    // A cell's edge is known by its middle.
    let mut ends: HashMap<_, Vec<DVec2>> = HashMap::new();
    for points in contours.iter().map(|line| &line.points).filter(|points| points.first() != points.last()) {
        for end in [points[0], points[points.len() - 1]] {
            ends.entry(key(end.floor().midpoint(end.ceil()))).or_default().push(end);
        }
    }
    let place = |sample: u32| UVec2::new(sample % field.size.x, sample / field.size.x).as_dvec2();
    let mut segments = Vec::new();
    for edge in rim(field) {
        let [from, to] = edge.to_array().map(place);
        let [first, last] = edge.to_array().map(|sample| field.values[sample as usize] as u32);
        let mut points = ends.remove(&key(from.midpoint(to))).unwrap_or_default();
        points.extend([from, to]);
        points.sort_by(|a, b| a.distance(from).total_cmp(&b.distance(from)));
        segments.extend((0..).zip(points.array_windows()).map(|(crossed, &ends)| RimSegment {
            ends,
            level: if last > first { first + crossed } else { first.saturating_sub(crossed) },
        }));
    }
    let order = |segment: &RimSegment| {
        let (direction, start) = (segment.direction().as_dvec2(), segment.ends[0]);
        [direction.x, direction.y, direction.perp_dot(start), direction.dot(start)].map(|part| part + 0.0)
    };
    segments.sort_by(|a, b| order(a).partial_cmp(&order(b)).expect("the rim has no NaN"));
    segments.dedup_by(|next, run| {
        let continues =
            run.ends[1] == next.ends[0] && run.level == next.level && run.direction() == next.direction();
        if continues {
            run.ends[1] = next.ends[1];
        }
        continues
    });
    segments
}
