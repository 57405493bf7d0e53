//! Crest lines, which are ridges and valleys (Yoshizawa, Belyaev and Seidel, 2005), on a grid.
//!
//! A crest is where the larger principal curvature k has a maximum along its own direction t. Derivatives of the
//! Gaussian-filtered heights replace the paper's fitted cubic. The zero crossings of e = ∂k/∂t on the grid's edges are
//! joined into lines.

use glam::{IVec2, UVec2, Vec2};
use rayon::prelude::*;

use super::field::{Field, tabulate};
use super::land::Land;

/// Curvature per cell below this is treated as rounding error.
const MIN_CURVATURE: f32 = 3e-4;
/// The fraction by which k must fall to both sides of a crest. A cone has no such maximum, and so no crest.
const MIN_PEAK_FALLOFF: f32 = 0.002;
/// The longest gap that is bridged, in cells.
const MAX_GAP: i32 = 3;
const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(super) struct Crest {
    /// False for a valley.
    pub is_ridge: bool,
    pub points: Vec<Vec2>,
    /// |k| at each point, per cell.
    pub curvatures: Vec<f32>,
    /// ∫|k| ds.
    pub ridgeness: f32,
    /// In cells.
    pub length: f32,
}

/// The principal curvatures at a sample.
#[derive(Clone, Copy, Default)]
struct Curvature {
    /// The mean curvature, positive on ridges, and half the difference of the principal ones.
    mean: f32,
    half_difference: f32,
    /// The principal direction of the larger curvature, in the map's plane.
    across: Vec2,
}

impl Curvature {
    #[inline(always)]
    fn of(heights: &Field, x: usize, y: usize) -> Self {
        let [x, y] =
            [(x, heights.size.x), (y, heights.size.y)].map(|(at, side)| at.clamp(1, side as usize - 2));
        let z = |east: usize, south: usize| heights.at(x + east - 1, y + south - 1);
        let slope = Vec2::new(z(2, 1) - z(0, 1), z(1, 2) - z(1, 0)) / 2.0;
        let area = 1.0 + slope.length_squared();
        let [l, m, n] = [
            2.0 * z(1, 1) - z(0, 1) - z(2, 1),
            (z(2, 0) + z(0, 2) - z(0, 0) - z(2, 2)) / 4.0,
            2.0 * z(1, 1) - z(1, 0) - z(1, 2),
        ]
        .map(|derivative| derivative / (area * area.sqrt()));
        // The shape operator, from the two fundamental forms.
        let (e, f, g) = (1.0 + slope.x * slope.x, slope.x * slope.y, 1.0 + slope.y * slope.y);
        let (a, b, c, d) = (g * l - f * m, g * m - f * n, e * m - f * l, e * n - f * m);
        let (mean, half_difference) = ((a + d) / 2.0, ((a - d) * (a - d) / 4.0 + b * c).max(0.0).sqrt());
        let k = mean + half_difference.copysign(mean);
        let (one, other) = (Vec2::new(b, k - a), Vec2::new(k - d, c));
        let across = if one.length_squared() > other.length_squared() { one } else { other };
        Self { mean, half_difference, across: across.normalize_or(Vec2::X) }
    }
}

/// A sample that may lie beside a crest.
#[derive(Clone, Copy, Default)]
struct CrestSample {
    /// Positive on ridges, negative in valleys, 0 if it is no candidate.
    curvature: f32,
    /// The extremality e. `is_maximum` says whether k has a maximum nearby.
    extremality: f32,
    is_maximum: bool,
    across: Vec2,
}

fn crest_samples(heights: &Field) -> Vec<CrestSample> {
    let tensors = tabulate(heights.size, |x, y| Curvature::of(heights, x, y));
    let tensor = |x: usize, y: usize| tensors[y * heights.size.x as usize + x];
    let [ridges, valleys] = [1.0, -1.0].map(|sign| {
        Field::from_fn(heights.size, |x, y| sign * tensor(x, y).mean + tensor(x, y).half_difference)
    });
    tabulate(heights.size, |x, y| {
        let Curvature { mean, across, .. } = tensor(x, y);
        let field = if mean > 0.0 { &ridges } else { &valleys };
        let (k, here) = (field.at(x, y), Vec2::new(x as f32, y as f32));
        if k < MIN_CURVATURE {
            return CrestSample::default();
        }
        let (ahead, behind) = (field.sample(here + across), field.sample(here - across));
        CrestSample {
            curvature: k.copysign(mean),
            // A tiny bias puts a sample that is exactly on the crest on one side of it, whatever the sign of its t.
            extremality: ahead - behind + 1e-20 * across.dot(Vec2::new(0.8, 0.6)),
            is_maximum: ahead + behind < (2.0 - MIN_PEAK_FALLOFF) * k,
            across,
        }
    })
}

/// Where a crest crosses an edge of the grid.
#[derive(Clone, Copy)]
struct Node {
    /// The edge's index: twice that of its first sample, plus one if it runs south.
    edge: u32,
    at: Vec2,
    curvature: f32,
    along: Vec2,
    links: [u32; 2],
}

fn crossing(crest_samples: &[CrestSample], land: &Land, from: UVec2, south: u32) -> Option<Node> {
    let (size, step) = (land.size(), UVec2::new(1 - south, south));
    let index = |at: UVec2| (at.y * size.x + at.x) as usize;
    let (a, b) = (
        crest_samples[index(from)],
        *crest_samples.get(index(from + step)).filter(|_| from.x + step.x < size.x)?,
    );
    let alignment = a.across.dot(b.across);
    let (near, far) = (a.extremality, b.extremality * alignment.signum());
    if a.curvature * b.curvature <= 0.0 || (near > 0.0) == (far > 0.0) || alignment.abs() < 0.5 {
        return None;
    }
    let t = near / (near - far);
    let node = Node {
        edge: 2 * index(from) as u32 + south,
        at: from.as_vec2() + t * step.as_vec2(),
        curvature: a.curvature + t * (b.curvature - a.curvature),
        along: a.across.perp(),
        links: [NONE; 2],
    };
    (if t < 0.5 { a.is_maximum } else { b.is_maximum } && land.contains(node.at)).then_some(node)
}

/// A possible link between two nodes.
struct Candidate {
    cost: f32,
    from: u32,
    to: u32,
}

struct Graph {
    size: UVec2,
    nodes: Vec<Node>,
    by_edge: Vec<u32>,
}

impl Graph {
    fn node(&self, at: IVec2, south: u32) -> Option<u32> {
        let inside = at.min_element() >= 0 && at.cmplt(self.size.as_ivec2()).all();
        let edge = inside.then(|| 2 * (at.y as u32 * self.size.x + at.x as u32) + south)?;
        Some(self.by_edge[edge as usize]).filter(|&node| node != NONE)
    }

    /// Links `candidates` greedily, cheapest first, as long as both nodes have a free link.
    fn link(&mut self, mut candidates: Vec<Candidate>) {
        candidates.par_sort_by(|a, b| a.cost.total_cmp(&b.cost));
        for Candidate { from: a, to: b, .. } in candidates {
            let free = |current: u32, other| {
                let links = self.nodes[current as usize].links;
                links.iter().position(|&link| link == NONE).filter(|_| !links.contains(&other))
            };
            if let (Some(first), Some(second)) = (free(a, b), free(b, a)) {
                self.nodes[a as usize].links[first] = b;
                self.nodes[b as usize].links[second] = a;
            }
        }
    }

    /// Candidate links from `current` to later nodes of the same kind on the edges of the two adjacent cells. A link
    /// costs less the better it follows the crest.
    fn neighbours(&self, current: u32) -> impl Iterator<Item = Candidate> {
        const AROUND: [([i32; 2], u32); 6] =
            [([0, -1], 0), ([0, 1], 0), ([0, -1], 1), ([1, -1], 1), ([0, 0], 1), ([1, 0], 1)];
        let node = self.nodes[current as usize];
        let (first, south) =
            (UVec2::new(node.edge / 2 % self.size.x, node.edge / 2 / self.size.x), node.edge % 2);
        AROUND.into_iter().filter_map(move |([x, y], turned)| {
            let offset = if south == 1 { IVec2::new(y, x) } else { IVec2::new(x, y) };
            let index =
                self.node(first.as_ivec2() + offset, south ^ turned).filter(|&other| other > current)?;
            let other = self.nodes[index as usize];
            let cost = (other.at - node.at).perp_dot(node.along).abs() + 0.1 * other.at.distance(node.at);
            (other.curvature * node.curvature > 0.0).then_some(Candidate { cost, from: current, to: index })
        })
    }

    /// The nodes from `first` on, away from `before`.
    fn walk(&self, before: u32, first: u32) -> impl Iterator<Item = u32> {
        let steps = std::iter::successors(Some((before, first)), |&(before, current)| {
            let next =
                self.nodes[current as usize].links.into_iter().find(|&next| next != before && next != NONE);
            Some((current, next?))
        });
        steps.map(|step| step.1)
    }

    /// The direction in which a line points at `current`, if it ends there.
    fn heading(&self, current: u32) -> Option<Vec2> {
        let node = &self.nodes[current as usize];
        let behind = self.walk(NONE, current).take(5).last().filter(|_| node.links[1] == NONE)?;
        (node.at - self.nodes[behind as usize].at).try_normalize()
    }

    /// Candidate links across a gap, from the line end `current` to later ends of the same kind that face it.
    fn bridges(&self, current: u32) -> impl Iterator<Item = Candidate> {
        let node = self.nodes[current as usize];
        self.heading(current).into_iter().flat_map(move |heading| {
            let side = 2 * MAX_GAP + 1;
            (0..2 * side * side).filter_map(move |place| {
                let at = node.at.as_ivec2() + IVec2::new(place / 2 % side, place / 2 / side) - MAX_GAP;
                let index = self.node(at, place as u32 % 2).filter(|&other| other > current)?;
                let other = &self.nodes[index as usize];
                let (direction, gap) = (other.at - node.at).normalize_and_length();
                let faces = direction.dot(heading).min(-direction.dot(self.heading(index)?)) > 0.6;
                (faces && gap <= MAX_GAP as f32 && other.curvature * node.curvature > 0.0)
                    .then_some(Candidate { cost: gap, from: current, to: index })
            })
        })
    }
}

/// All crests of `land` under a Gaussian of `scale` cells, strongest first.
pub(super) fn detect(land: &Land, scale: f32) -> Vec<Crest> {
    let size = land.size();
    if size.min_element() < 3 {
        return Vec::new();
    }
    let crest_samples = &crest_samples(&land.heights.blurred(scale));
    let row =
        |y| (0..2 * size.x).filter_map(move |x| crossing(crest_samples, land, UVec2::new(x / 2, y), x % 2));
    let nodes: Vec<Node> = (0..size.y).into_par_iter().flat_map_iter(row).collect();
    let (all, mut by_edge) = (0..nodes.len() as u32, vec![NONE; 2 * crest_samples.len()]);
    all.clone().zip(&nodes).for_each(|(index, node)| by_edge[node.edge as usize] = index);
    let mut graph = Graph { size, nodes, by_edge };
    graph.link(all.clone().into_par_iter().flat_map_iter(|current| graph.neighbours(current)).collect());
    graph.link(all.clone().into_par_iter().flat_map_iter(|current| graph.bridges(current)).collect());

    // Open lines are walked from their ends first. The nodes that remain are on closed loops.
    let ends = all.clone().filter(|&current| graph.nodes[current as usize].links[1] == NONE);
    let (mut visited, mut chains) = (vec![false; graph.nodes.len()], Vec::new());
    for first in ends.chain(all) {
        let is_unvisited = |current: &u32| !std::mem::replace(&mut visited[*current as usize], true);
        let mut chain: Vec<u32> = graph.walk(NONE, first).take_while(is_unvisited).collect();
        if chain.len() > 2 {
            chain.extend((graph.nodes[first as usize].links[1] != NONE).then_some(first));
            chains.push(chain);
        }
    }
    let mut crests: Vec<Crest> =
        chains.par_iter().map(|chain| Crest::new(&graph.nodes, chain, land)).collect();
    crests.par_sort_by(|a, b| b.ridgeness.total_cmp(&a.ridgeness));
    crests
}

impl Crest {
    fn new(nodes: &[Node], chain: &[u32], land: &Land) -> Self {
        let nodes = Vec::from_iter(chain.iter().map(|&index| nodes[index as usize]));
        let mut points: Vec<Vec2> = nodes.iter().map(|node| node.at).collect();
        for (point, three) in points[1..].iter_mut().zip(nodes.windows(3)) {
            *point = (three[0].at + 2.0 * three[1].at + three[2].at) / 4.0;
        }
        let curvatures: Vec<f32> = nodes.iter().map(|node| node.curvature.abs()).collect();
        let on_ground = |point: Vec2| point.extend(land.heights.sample(point));
        let (mut ridgeness, mut length) = (0.0, 0.0);
        for (ends, k) in points.windows(2).zip(curvatures.windows(2)) {
            ridgeness += on_ground(ends[0]).distance(on_ground(ends[1])) * (k[0] + k[1]) / 2.0;
            length += ends[0].distance(ends[1]);
        }
        Self { is_ridge: nodes[0].curvature > 0.0, points, curvatures, ridgeness, length }
    }
}
