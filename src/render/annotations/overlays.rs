//! The lines and named points of the overlays' files.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use glam::{DVec2, UVec2, Vec2};

use super::drape::Drape;
use super::lettering::Lettering;
use super::marks::{INK, Layer, Mark, polyline};
use crate::geo::chain::simplified;
use crate::geo::{Data, Need};
use crate::scene::{Color, Library, LineStyle, OverlayParams, Source, Terrain};
use crate::words;

/// The length of a dab of paint, and half the width of a point's triangle, in pixels.
const DAB: f64 = 22.0;
const MARKER: f64 = 4.5;

/// A line or a point, in the world's x and y.
struct Named<T> {
    name: Option<String>,
    shape: T,
}

pub(super) struct Overlay {
    params: OverlayParams,
    lines: Vec<Named<Vec<Vec<Vec2>>>>,
    points: Vec<Named<Vec2>>,
}

impl Overlay {
    pub fn load(
        params: &OverlayParams,
        terrain: &Terrain,
        library: &Library,
        notes: &mut Vec<String>,
    ) -> Result<(Self, Source)> {
        let file = params.file.as_ref().context("one of `overlays` has no `file`")?;
        let ((loaded, source), ground) = (library.load(file, &Need::Overlay.into())?, terrain.footprint());
        let name = &source.file;
        let Ok(Data::Features(features)) = loaded.into_data() else {
            bail!("{name} has no lines or points, so it is no overlay")
        };
        ensure!(
            ground.scaled || features.unit == Default::default(),
            "{name} is in {}, and the terrain has no position",
            features.crs().name()
        );
        let fields = BTreeSet::from_iter(
            features.features.iter().flat_map(|feature| &feature.texts).map(|text| text.0.as_str()),
        );
        ensure!(
            ["", "name"].contains(&params.field.as_str())
                || fields.iter().any(|field| field.eq_ignore_ascii_case(&params.field)),
            "{name} has no text field `{}`{}",
            params.field,
            words::suggest(&params.field, fields)
        );
        let features = features
            .lines_onto(&ground, UVec2::ONE)
            .with_context(|| format!("cannot lay {name} on the terrain"))?;
        let world =
            |at: &DVec2| ground.sample(*at).as_vec2() * terrain.extent.truncate() * Vec2::new(1.0, -1.0);
        let mut overlay = Self { params: params.clone(), lines: Vec::new(), points: Vec::new() };
        for feature in &features.features {
            let others = ["title", "label"].into_iter().filter(|_| params.field == "name");
            let name = [params.field.as_str()]
                .into_iter()
                .chain(others)
                .find_map(|field| feature.text(field))
                .map(str::to_owned);
            overlay
                .points
                .extend(feature.points.iter().map(|at| Named { name: name.clone(), shape: world(at) }));
            let shape = Vec::from_iter(feature.lines.iter().map(|line| line.iter().map(world).collect()));
            overlay.lines.extend((!shape.is_empty()).then_some(Named { name, shape }));
        }
        let cause = if ground.epsg.is_none() && ground.unit == Default::default() {
            ", which names no coordinate system"
        } else {
            ""
        };
        ensure!(overlay.lines.len() + overlay.points.len() > 0, "{name} lies outside the terrain{cause}");
        notes.extend(features.notes.iter().map(|note| format!("{name}: {note}")));
        Ok((overlay, source))
    }

    /// The colour and width of its lines.
    fn pen(&self) -> (Color, f64) {
        let (color, width) = match self.params.style {
            LineStyle::Route => ([0xb8, 0x26, 0x1b], 2.6),
            LineStyle::Trail => ([0x5a, 0x24, 0x16], 1.8),
            LineStyle::Road => ([0xfb, 0xee, 0xc8], 2.4),
            LineStyle::River => ([0x24, 0x62, 0xa3], 1.9),
        };
        (self.params.color.unwrap_or(Color(color)), self.params.width.map_or(width, f64::from))
    }

    /// Draws its lines, and returns the visible pieces of each.
    pub fn draw_lines(&self, drape: &Drape<'_>, lettering: &mut Lettering<'_>) -> Vec<Vec<Vec<DVec2>>> {
        let seen = Vec::from_iter(
            self.lines.iter().map(|line| Vec::from_iter(line.shape.iter().flat_map(|part| drape.line(part)))),
        );
        let ((color, width), (paper, opacity), style) = (self.pen(), lettering.paper, self.params.style);
        let (mut edges, mut centres, mut random) = (Vec::new(), Vec::new(), fastrand::Rng::with_seed(1));
        for piece in seen.iter().flatten() {
            lettering.lines.extend(piece.iter().step_by(2).map(|&at| (at, 0.0)));
            let (points, edge) = (simplified(piece, 0.1), if style == LineStyle::Road { 1.8 } else { 0.0 });
            let casing = Mark::line(Layer::Casings, &points, paper, width + edge + 2.6);
            lettering
                .marks
                .all
                .push(Mark { opacity: if drape.style.is_painted { 0.3 } else { opacity }, ..casing });
            edges.extend((edge > 0.0).then(|| Mark::line(Layer::Overlays, &points, INK, width + edge)));
            if drape.style.is_painted && style != LineStyle::Trail {
                centres.extend(dabs(piece, color, width, &mut random));
            } else {
                centres.push(Mark {
                    is_dashed: style == LineStyle::Trail,
                    ..Mark::line(Layer::Overlays, &points, color, width)
                });
            }
        }
        // Roads join where all edges lie under all centres.
        lettering.marks.all.extend(edges.into_iter().chain(centres));
        seen
    }

    /// Draws its points with their names, the highest first. Returns the number of names that found no room.
    pub fn draw_points(&self, drape: &Drape<'_>, lettering: &mut Lettering<'_>) -> usize {
        let mut seen =
            Vec::from_iter(self.points.iter().filter_map(|point| Some((point, drape.point(point.shape)?))));
        seen.sort_by(|a, b| drape.ground.height(b.0.shape).total_cmp(&drape.ground.height(a.0.shape)));
        for &(_, at) in &seen {
            let corners = [(0.0, -1.15), (1.0, 0.6), (-1.0, 0.6), (0.0, -1.15)]
                .map(|corner| at + MARKER * DVec2::from(corner));
            let halo = Mark {
                opacity: lettering.paper.1,
                ..Mark::line(Layer::Halos, &corners, lettering.paper.0, 3.0)
            };
            lettering.marks.all.extend([halo, Mark::filled(Layer::Labels, polyline(&corners), INK)]);
            lettering.marks.clearings.extend([(at, MARKER)]);
        }
        let mut is_crowded = |&(point, at): &(&Named<Vec2>, DVec2)| {
            let label = point
                .name
                .as_ref()
                .and_then(|name| lettering.shape(name, self.params.label_size.into(), INK));
            label.is_some_and(|label| !lettering.beside(&label, at, MARKER + 1.0))
        };
        seen.iter().filter(|point| is_crowded(point)).count()
    }

    /// Writes each name of its lines once. `seen` is from [`draw_lines`](Self::draw_lines).
    pub fn name_lines(&self, seen: &[Vec<Vec<DVec2>>], lettering: &mut Lettering<'_>) -> usize {
        let ((color, width), size) = (self.pen(), 0.85 * f64::from(self.params.label_size));
        let mut by_name = indexmap::IndexMap::<&str, Vec<Vec<DVec2>>>::new();
        for (line, pieces) in self.lines.iter().zip(seen).filter(|(_, pieces)| !pieces.is_empty()) {
            line.name.iter().for_each(|name| by_name.entry(name).or_default().extend_from_slice(pieces));
        }
        let color = if self.params.style == LineStyle::Road {
            INK
        } else {
            Color(color.0.map(|part| part - part / 5))
        };
        let mut is_crowded = |(name, pieces): (&&str, &Vec<Vec<DVec2>>)| {
            let label = lettering.shape(name, size, color);
            label.is_some_and(|label| !lettering.along(&label, pieces, 0.55 * size + width, 0.0, 1))
        };
        by_name.iter().filter(|&line| is_crowded(line)).count()
    }
}

/// A line as overlapping strokes of a brush, which swell in their middle and vary in tone.
fn dabs(line: &[DVec2], color: Color, width: f64, random: &mut fastrand::Rng) -> Vec<Mark> {
    let (mut marks, mut start) = (Vec::new(), 0);
    while start + 1 < line.len() {
        let (run, length) = (&line[start..], DAB * (0.8 + 0.6 * random.f64()));
        let end = run.iter().position(|at| at.distance(run[0]) > length).unwrap_or(run.len() - 1);
        let (body, half) = (&run[..=end], width * (0.6 + 0.3 * random.f64()));
        let side = |index: usize, sign: f64| {
            let along = body[(index + 2).min(end)] - body[index.saturating_sub(2)];
            let swell = 0.45 + 0.55 * (std::f64::consts::PI * index as f64 / end as f64).sin();
            body[index] + along.perp().normalize_or_zero() * sign * half * swell
        };
        let outline = Vec::from_iter(
            (0..=end).map(|index| side(index, 1.0)).chain((0..=end).rev().map(|index| side(index, -1.0))),
        );
        let tone = 0.85 + 0.35 * random.f64();
        let color = Color(color.0.map(|part| (f64::from(part) * tone) as u8));
        marks.push(Mark { opacity: 0.88, ..Mark::filled(Layer::Overlays, polyline(&outline), color) });
        start += if end + 1 == run.len() { end } else { (2 * end / 3).max(1) };
    }
    marks
}
