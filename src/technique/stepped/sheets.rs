//! The stepped model as sheets for a laser cutter: each level's outline to cut, and the next one's to engrave.

use anyhow::{Result, ensure};
use glam::{DVec2, UVec2};

use super::field::Field;
use super::levels::Levels;
use super::outlines::{Edge, Outlines};
use super::params::Params;
use crate::geo::chain::chain;
use crate::geo::{Drawing, PenPath, Placement, Unit, bounds, contains_point};
use crate::gpu::Frame;
use crate::scene::Settings;

/// In millimetres: the margin around a sheet, the height of a number, and the width of a line.
const MARGIN: f64 = 5.0;
const DIGIT: f64 = 4.0;
const HAIRLINE: f64 = 0.1;
const MAX_SHEETS: u32 = 500;

/// The strokes of each digit, as points `xy` on a grid of 2 by 4 with y down.
const DIGITS: [&str; 10] = [
    "00 20 24 04 00",
    "01 10 14",
    "00 20 22 02 04 24",
    "00 20 22 02 22 24 04",
    "00 02 22 20 24",
    "20 00 02 22 24 04",
    "20 00 04 24 22 02",
    "00 20 14",
    "02 00 20 24 04 02 22",
    "22 02 00 20 24 04",
];

/// A closed outline in millimetres, which repeats its first point. y runs south.
struct Ring {
    points: Vec<DVec2>,
    /// Whether each of its edges is on the model's rim.
    on_rim: Vec<bool>,
    /// Negative for a hole.
    area: f64,
    bounds: (DVec2, DVec2),
}

impl Ring {
    fn contains(&self, point: DVec2) -> bool {
        point.clamp(self.bounds.0, self.bounds.1) == point
            && contains_point(std::slice::from_ref(&self.points), point)
    }

    /// A point of the card, just beside its longest edge.
    fn point_on_card(&self) -> DVec2 {
        let edges = self.points.array_windows().copied();
        let [from, to] =
            edges.max_by(|a, b| a[0].distance(a[1]).total_cmp(&b[0].distance(b[1]))).unwrap_or_default();
        from.midpoint(to) - 1e-7 * (to - from).perp().normalize_or_zero()
    }

    /// A thin strip breaks, however long it is.
    fn is_at_least(&self, side: f64) -> bool {
        let length: f64 = self.points.array_windows().map(|[a, b]| a.distance(*b)).sum();
        self.area.abs() >= side * side && 2.0 * self.area.abs() / length >= side / 6.0
    }
}

/// An outer ring, and then its holes.
struct Piece(Vec<Ring>);

impl Piece {
    fn contains(&self, point: DVec2) -> bool {
        self.0[0].contains(point) && !self.0[1..].iter().any(|hole| hole.contains(point))
    }

    /// About the centre and radius of the largest circle in it.
    fn widest_place(&self) -> (DVec2, f64) {
        let clearance = |point: DVec2| {
            let distance = |&[a, b]: &[DVec2; 2]| {
                point.distance(a.lerp(b, ((point - a).dot(b - a) / (b - a).length_squared()).clamp(0.0, 1.0)))
            };
            self.0
                .iter()
                .flat_map(|ring| ring.points.array_windows())
                .map(distance)
                .fold(f64::INFINITY, f64::min)
        };
        let (low, high) = self.0[0].bounds;
        let places = (0..24 * 24)
            .map(|index| low + (high - low) * (UVec2::new(index % 24, index / 24).as_dvec2() + 0.5) / 24.0);
        let places = places.filter(|&place| self.contains(place)).map(|place| (place, clearance(place)));
        places.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((self.0[0].point_on_card(), 0.0))
    }
}

/// The rings around all ground at `level` or above. `scale` is the millimetres in a column and in a row.
fn rings(outlines: &Outlines, level: u32, scale: DVec2) -> Vec<Ring> {
    let is_border = |edge: &&Edge| edge.left >= level && edge.right.is_none_or(|right| right < level);
    let edges = Vec::from_iter(outlines.edges.iter().filter(is_border));
    // Where the rim touches itself, an end must meet a start: the nth edge that arrives goes on with the nth that leaves.
    let mut counts = std::collections::HashMap::new();
    let mut turn = |end: usize, point: usize| {
        (point, *counts.entry((end, point)).and_modify(|count| *count += 1).or_insert(0u8))
    };
    let keys = Vec::from_iter(edges.iter().map(|edge| [0, 1].map(|end| turn(end, edge.ends[end]))));
    let ring = |ends: Vec<usize>| {
        let points =
            Vec::from_iter(ends.iter().map(|end| outlines.points[edges[end / 2].ends[end % 2]] * scale));
        let area = -points.array_windows().map(|[a, b]| a.perp_dot(*b)).sum::<f64>() / 2.0;
        let on_rim = ends[1..].iter().map(|end| edges[end / 2].right.is_none()).collect();
        Ring { bounds: bounds(points.iter().copied()), points, on_rim, area }
    };
    chain(&keys).into_iter().map(ring).collect()
}

/// The pieces that `rings` make, without those under `smallest` or with nothing `below` them, and with small holes
/// filled. Also the number of pieces that are left out.
fn pieces(rings: Vec<Ring>, below: Option<&[Piece]>, smallest: f64) -> (Vec<Piece>, usize) {
    let (mut outer, mut holes): (Vec<_>, Vec<_>) = rings.into_iter().partition(|ring| ring.area > 0.0);
    outer.sort_by(|a, b| a.area.total_cmp(&b.area));
    holes.sort_by(|a, b| a.area.total_cmp(&b.area));
    let (kept, filled): (Vec<_>, Vec<_>) =
        holes.into_iter().partition(|hole| hole.is_at_least(smallest / 2.0));
    let mut pieces = Vec::from_iter(outer.into_iter().map(|ring| Piece(vec![ring])));
    for hole in kept.into_iter().filter(|hole| {
        !filled.iter().any(|other| other.area < hole.area && other.contains(hole.point_on_card()))
    }) {
        let (place, area) = (hole.point_on_card(), -hole.area);
        if let Some(piece) =
            pieces.iter_mut().find(|piece| piece.0[0].area > area && piece.0[0].contains(place))
        {
            piece.0.push(hole);
        }
    }
    let count = pieces.len();
    pieces.retain(|Piece(rings)| {
        let place = rings[0].point_on_card();
        rings[0].is_at_least(smallest)
            && !filled.iter().any(|hole| -hole.area > rings[0].area && hole.contains(place))
            && below.is_none_or(|below| below.iter().any(|piece| piece.contains(place)))
    });
    let left_out = count - pieces.len();
    (pieces, left_out)
}

/// The strokes of `number`, within a circle. A line under it tells 6 from 9.
fn numeral(number: usize, (centre, radius): (DVec2, f64)) -> Vec<Vec<DVec2>> {
    let text = number.to_string();
    let size = DVec2::new(3.0 * text.len() as f64 - 1.0, 5.0);
    let unit = (DIGIT / 4.0).min(1.8 * radius / size.length()).max(0.25);
    let place = |at: DVec2| centre + (at - size / 2.0) * unit;
    let digit = |(index, digit): (usize, u8)| {
        let points = DIGITS[usize::from(digit - b'0')].split(' ').map(str::as_bytes);
        let points =
            points.map(|xy| DVec2::new(f64::from(xy[0] - b'0') + 3.0 * index as f64, (xy[1] - b'0').into()));
        Vec::from_iter(points.map(place))
    };
    text.bytes().enumerate().map(digit).chain([vec![place(size.with_x(0.0)), place(size)]]).collect()
}

pub(super) fn sheets(
    frame: &mut Frame<'_>,
    field: &Field,
    params: &Params,
    size: Option<f64>,
) -> Result<Drawing> {
    ensure!(field.grid_size().is_some(), "sheets need a grid, but {} is a mesh", field.terrain.name());
    let (mut heights, terrain, size) =
        (field.heights(frame)?.into_owned(), &field.terrain, size.unwrap_or(Settings::MODEL_SIZE));
    let ground = heights.cell_sides() * (heights.size - 1).as_dvec2();
    ensure!(ground.min_element() > 0.0, "sheets need 2 x 2 samples, but {} is a line", terrain.name());
    let millimetres = size / ground.max_element();
    // Unless the levels are given, each is as high as the card is thick.
    let levels = match (params.steps, params.interval) {
        (None, None) => {
            let interval = params.card / (millimetres * f64::from(terrain.exaggeration));
            Levels::new(terrain.range, &Params { interval: Some(interval), ..params.clone() })?
        }
        _ => field.levels,
    };
    ensure!(
        levels.count <= MAX_SHEETS,
        "that takes {} sheets, and the limit is {MAX_SHEETS}; use thicker `stepped.card`",
        levels.count
    );
    // No sample lies so near a threshold that outlines would touch.
    let as_u = |height: f32| {
        let u = ((f64::from(height) - levels.height(0.0)) / levels.interval)
            .clamp(0.0, f64::from(levels.count) - 0.5);
        (u.floor() + u.fract().clamp(0.01, 0.99)) as f32
    };
    let unit = match heights.placement {
        Placement { scaled: false, .. } => "",
        Placement { height_unit: Unit::Foot, .. } => " ft",
        _ => " m",
    };
    let (scale, is_scaled) = (heights.cell_sides() * millimetres, heights.placement.scaled);
    heights.values.iter_mut().for_each(|height| *height = as_u(*height));
    let outlines = Outlines::new(heights, levels.count, params.model_tolerance())?;

    let (mut layers, mut left_out) = (Vec::<Vec<Piece>>::new(), 0);
    for level in 0..levels.count {
        let (kept, dropped) =
            pieces(rings(&outlines, level, scale), layers.last().map(Vec::as_slice), params.smallest_piece);
        layers.push(kept);
        left_out += dropped;
    }
    layers.retain(|pieces| !pieces.is_empty());
    ensure!(!layers.is_empty(), "every piece is under `stepped.smallest_piece`; raise `model_size`");

    let (panel, columns) =
        (ground * millimetres + 2.0 * MARGIN, (layers.len() as f64).sqrt().ceil() as usize);
    let corner = |index: usize| panel * DVec2::new((index % columns) as f64, (index / columns) as f64);
    let mut drawing =
        Drawing::new(panel * DVec2::new(columns as f64, layers.len().div_ceil(columns) as f64), Vec::new());
    // A laser must engrave a piece, and cut its holes, before its outline frees it.
    let mut paths = [(); 4].map(|()| Vec::new());
    for (index, layer) in layers.iter().enumerate() {
        let above = layers.get(index + 1).map_or(&[][..], Vec::as_slice);
        let mut add = |kind: usize, points: &[DVec2]| {
            let (name, color) = [
                ("engrave", [0, 0, 255]),
                ("numbers", [0, 0, 255]),
                ("cut-holes", [255, 0, 0]),
                ("cut", [255, 0, 0]),
            ][kind];
            let points = points.iter().map(|point| corner(index) + MARGIN + point).collect();
            paths[kind].push(PenPath { color, ..PenPath::new(name, HAIRLINE, points) });
        };
        for ring in above.iter().flat_map(|piece| &piece.0) {
            let mut first = 0;
            for run in ring.on_rim.chunk_by(bool::eq) {
                if !run[0] {
                    add(0, &ring.points[first..=first + run.len()]);
                }
                first += run.len();
            }
        }
        for piece in layer {
            // The next sheet hides a number that lies under it.
            let cover = above.iter().rfind(|upper| piece.contains(upper.0[0].point_on_card()));
            let place = cover.map(Piece::widest_place).filter(|place| place.1 >= DIGIT / 2.0);
            numeral(index + 1, place.unwrap_or_else(|| piece.widest_place()))
                .iter()
                .for_each(|stroke| add(1, stroke));
            piece.0.iter().for_each(|ring| add(if ring.area > 0.0 { 3 } else { 2 }, &ring.points));
        }
        drawing.panels.push((corner(index), panel));
    }
    drawing.paths = paths.concat();
    let (DVec2 { x, y }, stretch) = (ground * millimetres, params.card / (levels.interval * millimetres));
    let proportions = if is_scaled {
        format!(", so heights are {stretch:.2} times their true size")
    } else {
        String::new()
    };
    drawing.notes.push(format!(
        "{} sheets of {} mm make a model of {x:.0} x {y:.0} mm; each stands for a height of {:.1}{unit}{proportions}",
        layers.len(),
        params.card,
        levels.interval,
    ));
    drawing.notes.extend((left_out > 0).then(|| {
        format!(
            "{left_out} pieces are too small to handle and are left out; `stepped.smallest_piece` sets this"
        )
    }));
    Ok(drawing)
}
