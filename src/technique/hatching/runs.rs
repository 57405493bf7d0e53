//! Runs of marks that lie together, and the choice on the host of those that may leave ink.

use glam::{IVec2, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::field::Field;
use super::ground::Survey;
use super::land::Land;
use super::marks::{ALWAYS, Kind, Mark};
use super::placement::{ALONE, Vertex};
use crate::kit::ground::Seen;
use crate::scene::View;

/// The marks in a run.
pub(super) const RUN: usize = 64;

/// The box around a run, in cells, and the first and last of its marks' sets.
struct Run {
    low: Vec3,
    high: Vec3,
    sets: [u8; 2],
    /// Half of the longest mark, in whole cells.
    reach: i32,
}

/// What bounds a mark's weight.
#[derive(Clone, Copy)]
struct Digest {
    /// At its two ends and its set's level: the normal under the gain, and the shade by slope alone.
    normals: [[i8; 4]; 2],
    /// The cell under its middle.
    cell: [u16; 2],
    set: u8,
    phase: u8,
    /// In cells; infinite for a mark that no light hides, and negative for a crossing one.
    room: f32,
    tone: f32,
}

#[derive(Default)]
pub(super) struct Runs {
    runs: Vec<Run>,
    digests: Vec<Digest>,
}

/// Puts the marks of one set and one place together, and ends them with a blank one that fills the last run.
pub(super) fn arrange(marks: &mut Vec<Mark>, spacing: f32) {
    marks.par_sort_by_cached_key(|mark| {
        let unit = spacing * f32::from(1u8 << (mark.set() % 8));
        (mark.set(), interleaved((mark.from / (2.0 * unit)).as_uvec2()))
    });
    if let Some(blank) = marks.last().map(Mark::blanked) {
        marks.resize((marks.len() + 1).next_multiple_of(RUN), blank);
    }
}

/// A cell's place on the Z-order curve.
fn interleaved(cell: UVec2) -> u32 {
    let spread = |value: u32| {
        [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)]
            .iter()
            .fold(value & 0xffff, |value, (shift, mask)| (value | value << shift) & mask)
    };
    spread(cell.x) | spread(cell.y) << 1
}

impl Runs {
    /// Of `marks` that are arranged. Only with the survey's `gain` can single marks be left out.
    pub fn new(marks: &[Mark], vertices: &[Vertex], levels: &[Field], gain: Option<f32>) -> Self {
        let own_level = |mark: &Mark| &levels[usize::from(mark.set()) % 255];
        let run = |marks: &[Mark]| {
            let ends = marks
                .iter()
                .flat_map(|mark| [mark.from, mark.to].map(|at| at.extend(own_level(mark).sample(at))));
            let (low, high) = ends
                .fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)));
            let longest = marks.iter().map(|mark| mark.from.distance(mark.to)).fold(0.0, f32::max);
            Run {
                low,
                high,
                reach: (longest / 2.0) as i32,
                sets: [0, RUN - 1].map(|index| marks[index].set()),
            }
        };
        let digest = |mark: &Mark, gain: f32| {
            let is_hatch = mark.is(Kind::Hatch) || mark.is(Kind::Crossing);
            let room = match vertices.get(mark.anchor as usize).filter(|_| is_hatch) {
                Some(Vertex { neighbour: ALONE, .. }) => mark.room,
                Some(own) => mark.room * own.at.distance(vertices[own.neighbour as usize].at),
                None => f32::INFINITY,
            };
            let normal = |at: Vec2| {
                let normal = (own_level(mark).slope(at) * Vec2::new(-gain, gain)).extend(1.0).normalize();
                normal
                    .extend((1.15 * normal.truncate().length()).min(1.0))
                    .to_array()
                    .map(|part| (127.0 * part) as i8)
            };
            Digest {
                normals: [mark.from, mark.to].map(normal),
                cell: mark.from.midpoint(mark.to).as_u16vec2().into(),
                set: mark.set(),
                phase: mark.phase(),
                room: if mark.is(Kind::Crossing) { -room } else { room },
                tone: mark.tone(),
            }
        };
        Self {
            runs: marks.par_chunks(RUN).map(run).collect(),
            digests: gain.map_or(Vec::new(), |gain| {
                marks.par_iter().with_min_len(1024).map(|mark| digest(mark, gain)).collect()
            }),
        }
    }

    /// The first marks of the runs that may show or, if marks are weighed, the marks themselves. Either make up
    /// whole runs.
    pub fn choose(&self, land: &Land, survey: &Survey, view: &View, seen: &Seen) -> Vec<u32> {
        let choose = |mut chosen: Vec<u32>, (index, run): (usize, &Run)| {
            if !seen.any(run.low.truncate().as_ivec2(), run.high.truncate().as_ivec2()) {
                return chosen;
            }
            let [a, b] = [run.low, run.high]
                .map(|at| (land.origin + at.truncate() * land.step).extend(at.z * land.step.x));
            let (centre, slack) = ((a + b) / 2.0, view.viewer.w * view.pixel * 0.6 * a.distance(b));
            let pixels = [-slack, slack].map(|slack| (view.pixel_at(centre) + slack).max(0.0));
            let levels = pixels.map(|pixel| survey.level(pixel));
            if run.sets[1] != ALWAYS
                && (f32::from(run.sets[0]) >= levels[1] + 1.0 || f32::from(run.sets[1]) <= levels[0] - 1.0)
            {
                return chosen;
            }
            let first = RUN * index;
            let Some(digests) = self.digests.get(first..first + RUN) else {
                chosen.push(first as u32);
                return chosen;
            };
            let toward = (view.viewer.truncate() - centre * view.viewer.w).normalize()
                * Vec3::new(1.0, 1.0, survey.gain);
            let least = 0.52 * survey.pitch * pixels[0] / land.step.x;
            let kept = (first as u32..).zip(digests).filter(|(_, mark)| {
                let cell = IVec2::from(mark.cell.map(i32::from));
                mark.may_show(survey, view, levels, toward, least)
                    && seen.any(cell - run.reach, cell + run.reach)
            });
            chosen.extend(kept.map(|(index, _)| index));
            chosen
        };
        let mut chosen = self
            .runs
            .par_iter()
            .enumerate()
            .with_min_len(128)
            .fold(Vec::new, choose)
            .collect::<Vec<_>>()
            .concat();
        if let Some(blank) = self.digests.len().checked_sub(1) {
            chosen.resize(chosen.len().next_multiple_of(RUN), blank as u32);
        }
        chosen
    }
}

impl Digest {
    /// A bound on what `glsl/hatching/lay.glsl` works out, between two `levels`. `least` is the product of shade and
    /// room at which a hatch begins to show.
    fn may_show(&self, survey: &Survey, view: &View, levels: [f32; 2], toward: Vec3, least: f32) -> bool {
        /// The levels beside a mark's own have other normals.
        const SLACK: f32 = 0.04;
        let handover = f32::from(self.set) - 0.12 - 0.76 / 255.0 * f32::from(self.phase);
        if self.set != ALWAYS && (levels[1] < handover - 0.12 || levels[0] > handover + 1.12) {
            return false;
        }
        let bare = (view.sun.z + 0.14).min(1.0);
        let shows = |normal: &[i8; 4]| {
            let [x, y, z, steep] = normal.map(|part| f32::from(part) * (1.0 / 127.0));
            let normal = Vec3::new(x, y, z);
            let shadow = ((bare - normal.dot(view.sun)) * (0.75 * bare).recip()).clamp(0.0, 1.0);
            let shade = self.tone * survey.density * (shadow + survey.steepness * (steep - shadow) + SLACK);
            let shade = if self.room < 0.0 { 2.2 * (shade - 0.72) } else { shade };
            (normal.dot(toward) > -SLACK) & (shade * self.room.abs() > least)
        };
        self.room.is_infinite() | shows(&self.normals[0]) | shows(&self.normals[1])
    }
}
