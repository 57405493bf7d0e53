//! Traces the streamlines of one tile, with similarity-guided spacing (Chen, Cohen and Krolik, 2007).

use std::collections::VecDeque;

use glam::Vec2;

use super::buckets::Buckets;
use super::land::Land;
use super::params::Placement;
use super::streamlines::{Level, NO_NEIGHBOUR, PlacementRules, Streamline, Streamlines, Vertex};

/// A seed must be this far from other lines, or its line would soon stop. These distances are in separations.
const SEED_DISTANCE: f32 = 0.8;
/// A line stops when its similarity distance to another falls below this.
const STOP_DISTANCE: f32 = 0.58;
/// A line never comes nearer to another than this. Two steps that crossed would have ends nearer than 0.354 of the
/// finest separation.
const MIN_DISTANCE: f32 = 0.38;
/// The radius of the search for neighbours.
pub(super) const SEARCH_RADIUS: f32 = 1.25;
/// The samples over which two lines are compared (m).
const WINDOW: usize = 4;
/// The cosine of the sharpest turn in one step.
const MIN_TURN_COSINE: f32 = 0.85;

/// The maps and parameters for tracing the lines of one level.
pub(super) struct LevelTracer<'a> {
    land: &'a Land,
    maps: &'a Level<'a>,
    rules: &'a PlacementRules,
    level: usize,
    pub separation: f32,
    /// The minimum and maximum number of steps in a line.
    steps: [usize; 2],
}

impl<'a> LevelTracer<'a> {
    /// `lengths` are in spacings.
    pub fn new(
        land: &'a Land,
        maps: &'a Level<'a>,
        rules: &'a PlacementRules,
        level: usize,
        lengths: [f32; 2],
    ) -> Self {
        let steps = lengths.map(|length| (length * rules.spacing / rules.step()).round() as usize);
        Self { land, maps, rules, level, separation: rules.spacing * (1 << level) as f32, steps }
    }

    /// How far from its seed a line can reach, including its search for neighbours.
    pub fn reach(&self) -> f32 {
        (self.steps[1] + 1) as f32 * self.rules.step() + SEARCH_RADIUS * self.separation
    }

    /// The row of hachures that `point` is in; 0 without rows.
    #[inline(always)]
    fn row(&self, point: Vec2) -> i32 {
        self.rules.rows.map_or(0, |interval| (self.maps.heights.sample(point) / interval).floor() as i32)
    }

    /// The flow at `point`, with the sign that agrees with `heading`.
    #[inline(always)]
    fn direction(&self, point: Vec2, heading: Vec2) -> Vec2 {
        let line = self.maps.flow.direction(self.maps.heights.bilinear_cell(point));
        if line.dot(heading) < 0.0 { -line } else { line }
    }
}

/// Where a point comes from.
#[derive(Clone, Copy)]
struct Origin {
    /// Its index among the vertices of all tiles.
    vertex: u32,
    /// The first and last point of its line.
    line_ends: [u32; 2],
}

/// A uniform grid of the vertices in and around one tile, for nearest-neighbour queries.
pub(super) struct SpatialGrid<'a> {
    tracer: &'a LevelTracer<'a>,
    tile: [Vec2; 2],
    /// The points by their rows of hachures. Lines in different rows cannot meet, so they ignore each other.
    buckets: Buckets,
    points: Vec<Vec2>,
    /// One for each point.
    origins: Vec<Origin>,
    /// How many vertices there were before `added`.
    before: usize,
    added: Streamlines,
    /// The line that is being grown, and its row.
    growing: Vec<Vertex>,
    row: i32,
}

impl<'a> SpatialGrid<'a> {
    pub fn new(
        tracer: &'a LevelTracer<'a>,
        low: Vec2,
        high: Vec2,
        placed: &Streamlines,
        nearby: &[usize],
    ) -> Self {
        let (margin, radius) = (tracer.reach(), SEARCH_RADIUS * tracer.separation);
        let mut spatial_grid = Self {
            tracer,
            tile: [low, high],
            buckets: Buckets::new(low - margin, high + margin, radius),
            points: Vec::new(),
            origins: Vec::new(),
            before: placed.vertices.len(),
            added: Streamlines::default(),
            growing: Vec::new(),
            row: 0,
        };
        for line in nearby.iter().map(|&index| &placed.lines[index]) {
            spatial_grid.row = tracer.row(line.seed);
            spatial_grid.insert(&placed.vertices[line.vertices.clone()], line.vertices.start);
        }
        spatial_grid
    }

    pub fn finish(self) -> Streamlines {
        self.added
    }

    fn insert(&mut self, line: &[Vertex], first: usize) {
        let ends = [self.points.len() as u32, (self.points.len() + line.len() - 1) as u32];
        for (index, vertex) in (first as u32..).zip(line) {
            self.buckets.insert(vertex.at, self.row, self.points.len() as u32);
            self.points.push(vertex.at);
            self.origins.push(Origin { vertex: index, line_ends: ends });
        }
    }

    /// The nearest point within the search radius, and its distance in separations. The search may stop at any point
    /// that is nearer than `early_exit`.
    fn nearest(&self, to: Vec2, early_exit: f32) -> Option<(usize, f32)> {
        let separation = self.tracer.separation;
        let (point, distance) = self.buckets.nearest(to, self.row, early_exit * separation)?;
        Some((point as usize, distance / separation))
    }

    fn vertex(&self, at: Vec2, nearest: Option<(usize, f32)>) -> Vertex {
        Vertex { at, neighbour: nearest.map_or(NO_NEIGHBOUR, |(point, _)| self.origins[point].vertex) }
    }

    /// The shape term of the similarity distance between the growing line, with its new `tip`, and the line through the
    /// point `other`, in separations.
    fn dissimilarity(&self, tip: Vec2, other: usize, downhill: bool) -> f32 {
        let ([first, last], gap) = (self.origins[other].line_ends, tip.distance(self.points[other]));
        let pairs = (1..=WINDOW).map(|sample| {
            let back = (sample << self.tracer.level).min(self.growing.len());
            // All lines are stored from the top down.
            let matching = if downhill { other.saturating_sub(back) } else { other + back };
            let matching = self.points[matching.clamp(first as usize, last as usize)];
            (self.growing[self.growing.len() - back].at.distance(matching) - gap).abs()
        });
        pairs.sum::<f32>() / WINDOW as f32 / self.tracer.separation
    }

    /// Extends the growing line by the midpoint method (RK2) while the ground keeps rising, or falling.
    fn grow(&mut self, mut heading: Vec2, downhill: bool) {
        let (tracer, mut at) = (self.tracer, self.growing[self.growing.len() - 1].at);
        let (rules, step) = (tracer.rules, tracer.rules.step());
        let (alpha, mut height) = (
            match rules.placement {
                Placement::Similarity => rules.similarity,
                Placement::Even => 0.0,
            },
            tracer.maps.heights.sample(at),
        );
        while self.growing.len() <= tracer.steps[1] {
            let direction = tracer.direction(at + 0.5 * step * tracer.direction(at, heading), heading);
            let tip = at + step * direction;
            let reached = tracer.maps.heights.sample(tip);
            let progress = if downhill { height - reached } else { reached - height };
            let is_in_row = tracer.row(tip) == self.row;
            if direction.dot(heading) < MIN_TURN_COSINE
                || progress < 0.7 * rules.flat * step
                || !is_in_row
                || !tracer.land.contains(tip)
            {
                break;
            }
            let nearest = self.nearest(tip, MIN_DISTANCE);
            if let Some((other, gap)) = nearest
                && gap < STOP_DISTANCE
                && (gap < MIN_DISTANCE
                    || gap + alpha * self.dissimilarity(tip, other, downhill) < STOP_DISTANCE)
            {
                break;
            }
            self.growing.push(self.vertex(tip, nearest));
            (at, heading, height) = (tip, direction, reached);
        }
    }

    /// Traces and adds the line through `seed`, if there is room for a long enough one.
    fn try_seed(&mut self, seed: Vec2) -> bool {
        let (tracer, is_in_tile) =
            (self.tracer, seed.cmpge(self.tile[0]).all() && seed.cmple(self.tile[1]).all());
        if !is_in_tile || !tracer.land.contains(seed) {
            return false;
        }
        self.row = tracer.row(seed);
        let nearest = self.nearest(seed, SEED_DISTANCE);
        if nearest.is_some_and(|(_, gap)| gap < SEED_DISTANCE) {
            return false;
        }
        let (heights, line) = (tracer.maps.heights, tracer.direction(seed, Vec2::X));
        let rise = heights.sample(seed + 0.25 * line) - heights.sample(seed - 0.25 * line);
        if rise.abs() < 0.5 * tracer.rules.flat {
            return false;
        }
        self.growing.clear();
        self.growing.push(self.vertex(seed, nearest));
        self.grow(line * rise.signum(), false);
        self.growing.reverse();
        self.grow(-line * rise.signum(), true);
        if self.growing.len() <= tracer.steps[0] {
            return false;
        }
        let (line, first) = (std::mem::take(&mut self.growing), self.added.vertices.len());
        self.insert(&line, self.before + first);
        self.added.lines.push(Streamline { vertices: first..first + line.len(), level: tracer.level, seed });
        self.added.vertices.extend(&line);
        self.growing = line;
        true
    }

    /// Tries `seed` and, for even placement, further seeds on both sides of each line that is added.
    pub fn seed_from(&mut self, seed: Vec2) {
        let (tracer, mut queue) = (self.tracer, VecDeque::new());
        let mut next = Some(seed);
        while let Some(seed) = next {
            if self.try_seed(seed) && tracer.rules.placement.seeds_beside_lines() {
                let (line, stride) = (&self.growing, 4 << tracer.level);
                let middle = (line.len() - 1) / 2;
                for index in std::iter::once(middle).chain((middle % stride..line.len() - 1).step_by(stride))
                {
                    let side = (line[index + 1].at - line[index].at).perp().normalize() * tracer.separation;
                    queue.extend([line[index].at + side, line[index].at - side]);
                }
            }
            next = queue.pop_front();
        }
    }
}
