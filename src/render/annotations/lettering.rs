//! Places labels so that they avoid each other, and clears the picture behind them.

use std::sync::Arc;

use foldhash::HashMap;
use glam::DVec2;
use kurbo::{Affine, BezPath};

use super::circles::Circles;
use super::marks::{Layer, Mark, Marks};
use crate::kit::text::Font;
use crate::scene::Color;

/// A shaped text. Lengths are in pixels.
pub(super) struct Label {
    text: String,
    outline: Arc<BezPath>,
    pub width: f64,
    pub size: f64,
    pub color: Color,
}

/// Where a label's middle lies, and the unit vector along it.
#[derive(Clone, Copy)]
pub(super) struct Pose {
    pub centre: DVec2,
    pub along: DVec2,
}

impl Pose {
    pub fn level(centre: DVec2) -> Self {
        Self { centre, along: DVec2::X }
    }
}

impl Label {
    /// Circles that cover it.
    fn circles(&self, pose: Pose) -> impl Iterator<Item = (DVec2, f64)> {
        let (radius, count) = (0.52 * self.size, (self.width / (0.4 * self.size)).ceil().max(1.0));
        (0..count as u32).map(move |index| {
            (pose.centre + pose.along * self.width * ((f64::from(index) + 0.5) / count - 0.5), radius)
        })
    }
}

/// A font, and the texts that it has shaped for earlier views.
pub(super) struct Shaper {
    font: Font,
    /// Each one's outline and width in ems, unless no font has its letters.
    shaped: HashMap<String, Option<(Arc<BezPath>, f32)>>,
}

impl Shaper {
    /// Past so many texts it starts again, since each outline takes kilobytes.
    const MAX_TEXTS: usize = 4096;

    pub fn new(font: Font) -> Self {
        Self { font, shaped: HashMap::default() }
    }

    fn shape(&mut self, text: &str) -> Option<(Arc<BezPath>, f32)> {
        if self.shaped.len() > Self::MAX_TEXTS {
            self.shaped.clear();
        }
        let shape = || self.font.shape(text, 0.02).map(|line| (line.outline().into(), line.width));
        self.shaped.entry(text.to_owned()).or_insert_with(shape).clone()
    }
}

pub(super) struct Lettering<'a> {
    pub marks: &'a mut Marks,
    pub shaper: &'a mut Shaper,
    /// The colour and opacity of halos.
    pub paper: (Color, f64),
    pub picture: DVec2,
    /// Points on the overlays' lines, which labels keep off where they can.
    pub lines: Circles,
}

impl Lettering<'_> {
    /// `None`, with a note, if no font has its letters.
    pub fn shape(&mut self, text: &str, size: f64, color: Color) -> Option<Label> {
        let words = text
            .split(|letter: char| letter.is_whitespace() || letter.is_control())
            .filter(|word| !word.is_empty());
        let text = String::from_iter(Vec::from_iter(words).join(" ").chars().take(200));
        let Some((outline, width)) = self.shaper.shape(&text) else {
            self.marks.notes.push(format!("`{text}` is left out, since no installed font has its letters"));
            return None;
        };
        Some(Label { outline, width: f64::from(width) * size, size, color, text })
    }

    fn fits(&self, label: &Label, pose: Pose) -> bool {
        let (low, high) = self.marks.window.unwrap_or((DVec2::ZERO, self.picture));
        label.circles(pose).all(|(centre, radius)| {
            (centre - low).min(high - centre).min_element() >= radius
                && self.marks.clearings.overlapping((centre, radius)).next().is_none()
        })
    }

    /// The number of points on lines that a label would hide.
    fn covered(&self, label: &Label, Pose { centre, along }: Pose) -> usize {
        let half = DVec2::new(label.width, label.size) / 2.0;
        let from_middle = |at: DVec2| DVec2::new(along.dot(at - centre), along.perp_dot(at - centre));
        self.lines
            .overlapping((centre, half.length()))
            .filter(|&&(at, _)| from_middle(at).abs().cmplt(half).all())
            .count()
    }

    /// Draws a label wherever it is told, and keeps later ones off it.
    pub fn draw(&mut self, label: &Label, pose: Pose, layer: Layer) {
        let Pose { centre, along } = pose;
        // The middle of the lower-case letters is a quarter of an em above the baseline.
        let place = Affine::new([along.x, along.y, -along.y, along.x, centre.x, centre.y])
            * Affine::translate((-label.width / 2.0, 0.25 * label.size))
            * Affine::scale(label.size);
        let (path, (paper, opacity)) = (place * &*label.outline, self.paper);
        let halo = Mark {
            width: Some(0.36 * label.size.min(24.0)),
            opacity,
            ..Mark::filled(Layer::Halos, path.clone(), paper)
        };
        // A little extra weight keeps the hairlines of small letters.
        let weight = Mark { width: Some(0.35), ..Mark::filled(layer, path.clone(), label.color) };
        self.marks.all.extend([
            halo,
            weight,
            Mark { text: Some(label.text.clone()), ..Mark::filled(layer, path, label.color) },
        ]);
        self.marks.clearings.extend(label.circles(pose));
    }

    /// Draws a label beside a point, on the free side that covers the least of any line. Returns whether there is one.
    pub fn beside(&mut self, label: &Label, point: DVec2, gap: f64) -> bool {
        let reach = DVec2::new(label.width / 2.0 + 0.35 * label.size, 0.55 * label.size) + gap;
        let sides = [
            (0.0, -1.0),
            (1.0, 0.0),
            (-1.0, 0.0),
            (0.8, -1.0),
            (-0.8, -1.0),
            (0.0, 1.0),
            (0.8, 1.0),
            (-0.8, 1.0),
        ];
        let poses = sides.map(|side| Pose::level(point + reach * DVec2::from(side)));
        let best = poses
            .into_iter()
            .filter(|&pose| self.fits(label, pose))
            .min_by_key(|&pose| self.covered(label, pose));
        best.map(|pose| self.draw(label, pose, Layer::Labels)).is_some()
    }

    /// Draws a label up to `most` times where `pieces` run straightest, `offset` above them and `apart` from itself.
    /// Returns whether it was drawn at all.
    pub fn along(
        &mut self,
        label: &Label,
        pieces: &[Vec<DVec2>],
        offset: f64,
        apart: f64,
        most: usize,
    ) -> bool {
        let mut candidates = Vec::new();
        for piece in pieces {
            for start in (0..piece.len()).step_by(4) {
                let run = &piece[start..piece.len().min(start + 2000)];
                let Some(end) =
                    run.iter().position(|at| at.distance(run[0]) >= label.width + 0.5 * label.size)
                else {
                    continue;
                };
                let chord = (run[end] - run[0]).normalize();
                let along = if chord.x < 0.0 { -chord } else { chord };
                let below = run[..end].iter().map(|at| (at - run[0]).dot(along.perp()));
                let (highest, lowest) =
                    below.fold((0f64, 0f64), |(least, most), it| (least.min(it), most.max(it)));
                let (bend, shift) = (
                    lowest - highest,
                    if offset > 0.0 { highest - offset } else { highest.midpoint(lowest) },
                );
                let pose = Pose { centre: run[0].midpoint(run[end]) + along.perp() * shift, along };
                candidates.extend(
                    (bend < label.size * if offset > 0.0 { 1.5 } else { 0.5 })
                        .then_some((bend + 0.5 * label.size * along.y.abs(), pose)),
                );
            }
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut drawn = Vec::<DVec2>::new();
        for (_, pose) in candidates {
            if drawn.len() < most
                && drawn.iter().all(|other| other.distance(pose.centre) > apart)
                && self.fits(label, pose)
                && (offset > 0.0 || self.covered(label, pose) == 0)
            {
                self.draw(label, pose, Layer::Labels);
                drawn.push(pose.centre);
            }
        }
        !drawn.is_empty()
    }
}
