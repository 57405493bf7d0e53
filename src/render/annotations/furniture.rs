//! A title, a credit line, a scale bar, a north arrow, and a frame with coordinates.

use std::sync::Mutex;

use glam::{DVec2, Vec2, Vec3, Vec3Swizzles};

use super::drape::Drape;
use super::lettering::{Lettering, Pose};
use super::marks::{INK, Layer, Mark, polyline};
use crate::geo::{Crs, Placement, Unit, convert_point};
use crate::round::{Rounding, round_number};
use crate::scene::{Color, Furniture, Surface};

/// A number without the noise of its last digits, and with a true minus sign.
pub(super) fn number(value: f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string().replace('-', "−")
}

/// The direction of true north in the middle of `ground`, in its coordinates. Without a system, that is their y.
fn true_north(ground: &Placement) -> Option<DVec2> {
    /// The latest, since marks are laid out for each view and GDAL is slow to start.
    static KNOWN: Mutex<Option<(Placement, Option<DVec2>)>> = Mutex::new(None);
    let crs = Crs::of(ground);
    if crs.unit == Unit::Degree || !crs.is_named() || crs.unit == Unit::None {
        return Some(DVec2::Y);
    }
    let at = |place: DVec2| {
        let (position, step) = (ground.position(place), ground.down.length() / 1000.0);
        let latitude = |offset: DVec2| convert_point(position + offset, crs, Crs::WGS84).ok().map(|at| at.y);
        let rise = |axis: DVec2| Some(latitude(axis * step)? - latitude(-axis * step)?);
        DVec2::new(rise(DVec2::X)?, rise(DVec2::Y)?).try_normalize()
    };
    // Around a pole, north is inward from every side.
    let find = || {
        at(DVec2::ZERO).filter(|north| {
            at(ground.sample(ground.position(DVec2::ZERO) + *north * ground.down.length() / 2.0))
                .is_none_or(|beyond| beyond.dot(*north) > 0.0)
        })
    };
    let mut known = KNOWN.lock().unwrap();
    known.take_if(|known| known.0 != *ground);
    known.get_or_insert_with(|| (*ground, find())).1
}

struct Furnisher<'a, 'b> {
    drape: &'a Drape<'a>,
    lettering: &'a mut Lettering<'b>,
    /// A hundredth of the picture's shorter side.
    unit: f64,
}

pub(super) fn draw(wanted: &Furniture, drape: &Drape<'_>, lettering: &mut Lettering<'_>) {
    let (size, unit) = (drape.size, drape.size.min_element() / 100.0);
    let mut furnisher = Furnisher { drape, lettering, unit };
    furnisher.text(&wanted.title, 4.6, DVec2::new(size.x / 2.0, 4.3 * unit), 0.0, 0.8 * size.x);
    furnisher.text(
        &wanted.credit,
        1.6,
        DVec2::new(size.x - 3.0 * unit, size.y - f64::from(drape.style.legend_height) - 2.6 * unit),
        -1.0,
        0.6 * size.x,
    );
    if wanted.scale_bar && furnisher.scale_bar().is_none() {
        furnisher.note("there is no scale bar, since the scale is not known or varies across the picture");
    }
    if wanted.frame && furnisher.frame().is_none() {
        furnisher.note("there is no frame: that takes a map with north up, from straight above or in plan oblique, of a grid that has coordinates and is not rotated");
    }
    if wanted.north_arrow {
        furnisher.north_arrow();
    }
}

impl Furnisher<'_, '_> {
    /// The y of the scale bar. It stands at the top if a legend has the bottom.
    fn baseline(&self) -> f64 {
        if self.drape.style.legend_height > 0.0 {
            5.0 * self.unit
        } else {
            self.drape.size.y - 2.6 * self.unit
        }
    }

    fn note(&mut self, note: &str) {
        self.lettering.marks.notes.push(note.to_owned());
    }

    /// `side` is 1 for a text that begins at `at`, 0 for one around it and -1 for one that ends there.
    fn text(&mut self, text: &str, size: f64, at: DVec2, side: f64, most: f64) {
        let Some(mut label) =
            self.lettering.shape(text, (size * self.unit).max(10.0), INK).filter(|label| label.width > 0.0)
        else {
            return;
        };
        let shrink = (most / label.width).min(1.0);
        (label.size, label.width) = (label.size * shrink, label.width * shrink);
        self.lettering.draw(&label, Pose::level(at + DVec2::X * side * label.width / 2.0), Layer::Furniture);
    }

    /// A closed shape with an outline.
    fn shape(&mut self, corners: &[DVec2], fill: Color) {
        let ring = [corners, &corners[..1]].concat();
        let marks = [
            Mark::filled(Layer::Furniture, polyline(&ring), fill),
            Mark::line(Layer::Furniture, &ring, INK, 0.9),
        ];
        self.lettering.marks.all.extend(marks);
        self.lettering.marks.clearings.extend(corners.iter().map(|&corner| (corner, self.unit)));
    }

    /// The pixels that a step east and a step north on level ground take, if the view keeps its shape.
    fn map_axes(&self) -> Option<[DVec2; 2]> {
        let origin = self.drape.project(Vec3::ZERO).filter(|_| self.drape.view.viewer.w == 0.0)?;
        let [east, north] = [self.drape.project(Vec3::X)? - origin, self.drape.project(Vec3::Y)? - origin];
        (north.distance(-east.perp()) < 1e-3 * east.length()).then_some([east, north])
    }

    fn scale_bar(&mut self) -> Option<()> {
        let (terrain, ground) = (self.drape.terrain, self.drape.terrain.footprint());
        let side = match &terrain.surface {
            Surface::Grids(grids) => (grids[0].cell_sides() * (grids[0].size - 1).as_dvec2()).max_element(),
            Surface::Mesh(_) => ground.across.length().max(ground.down.length()),
        };
        let is_feet = ground.height_unit == Unit::Foot
            || matches!(&terrain.surface, Surface::Mesh(mesh) if mesh.is_in_feet);
        let metres = side * if is_feet { 0.3048 } else { 1.0 };
        // The scale of degrees and of Mercator changes with the latitude.
        let edges = [-0.5, 0.5].map(|y| {
            Crs::of(&ground).ground_lengths(ground.position(DVec2::Y * y), [ground.across, ground.down]).x
        });
        (ground.scaled && (edges[0] / edges[1] - 1.0).abs() < 0.1 && metres < 3e6).then_some(())?;
        let pixels_per_metre = self.map_axes()?[0].length() / metres;
        let length = round_number(0.28 * self.drape.size.x / pixels_per_metre, Rounding::Down);
        let (divisor, name) = if length >= 1000.0 { (1000.0, "km") } else { (1.0, "m") };
        let parts = if number(length / round_number(length / 1.5, Rounding::Down)) == "2.5" { 5 } else { 4 };
        let (start, width) = (DVec2::new(4.0 * self.unit, self.baseline()), length * pixels_per_metre);
        for part in 0..parts {
            let [left, right] =
                [part, part + 1].map(|end| start + DVec2::X * width * f64::from(end) / f64::from(parts));
            let up = DVec2::Y * -0.65 * self.unit;
            self.shape(
                &[left, right, right + up, left + up],
                if part % 2 == 0 { INK } else { Color([255; 3]) },
            );
        }
        let above = start - DVec2::Y * 1.9 * self.unit;
        self.text("0", 1.7, above, 0.0, f64::MAX);
        self.text(
            &format!("{} {name}", number(length / divisor)),
            1.7,
            above + DVec2::X * width,
            0.0,
            f64::MAX,
        );
        Some(())
    }

    fn north_arrow(&mut self) {
        // It points as a compass on the ground would, seen from above with the camera's right to the right.
        let right = self.drape.view.clip_from_world.row(0).truncate().xy().normalize_or(Vec2::X).as_dvec2();
        let ground = self.drape.terrain.footprint();
        let Some(toward) = true_north(&ground) else {
            return self.note("there is no north arrow, since the direction of true north differs across the map or is not known");
        };
        let step = ground
            .sample(ground.position(DVec2::ZERO) + toward.normalize_or(DVec2::Y) * ground.down.length());
        let north =
            (step * self.drape.terrain.extent.xy().as_dvec2() * DVec2::new(1.0, -1.0)).normalize_or(DVec2::Y);
        let (north, centre) = (
            DVec2::new(right.dot(north), -right.perp_dot(north)),
            DVec2::new(self.drape.size.x - 6.5 * self.unit, 7.5 * self.unit),
        );
        let at = |along: f64, across: f64| centre + (north * along + north.perp() * across) * self.unit;
        let [tip, notch, left, right, letter] =
            [(2.8, 0.0), (-1.6, 0.0), (-2.8, -1.3), (-2.8, 1.3), (4.4, 0.0)].map(|it| at(it.0, it.1));
        self.shape(&[tip, notch, left], INK);
        self.shape(&[tip, notch, right], Color([255; 3]));
        self.text("N", 2.2, letter, 0.0, f64::MAX);
    }

    fn frame(&mut self) -> Option<()> {
        let ([east, _], terrain) = (self.map_axes()?, self.drape.terrain);
        let ground = terrain.footprint();
        (east.x > 1e3 * east.y.abs() && ground.across.y == 0.0 && ground.scaled).then_some(())?;
        let half = terrain.extent.xy() / 2.0;
        let [low, high] = [Vec2::new(-half.x, half.y), Vec2::new(half.x, -half.y)]
            .map(|corner| self.drape.project(corner.extend(0.0)));
        let (low, high) = (low?, high?);
        // Relief may stand above the northern edge, and a close view cuts the map off.
        let skyline = terrain
            .patches()
            .iter()
            .filter_map(|patch| self.drape.project(patch.high))
            .map(|at| at.y)
            .fold(low.y, f64::min);
        let is_oblique = self.drape.view.viewer.z < 0.9999;
        let (base, gap) = (self.drape.project((-half).extend(-0.02))?.y, f64::from(is_oblique) * self.unit);
        let (size, margin) = (self.drape.size, DVec2::new(4.0, 8.5) * self.unit);
        let whole = [low.with_y(skyline) - gap, high.with_y(base) + gap];
        let inner = whole.map(|corner| corner.clamp(margin, size - margin));
        let is_cut_off = (0..2).any(|corner| inner[corner].distance(whole[corner]) > 3.0 * self.unit);
        let [first, last] = if is_cut_off { inner } else { whole };
        let ring = [first, first.with_x(last.x), last, first.with_y(last.y), first];
        if is_cut_off {
            // The page's edge runs the other way round, so only what lies between the two is filled.
            let page = size.with_y((size.y - f64::from(self.drape.style.legend_height)).max(last.y));
            let mut path = polyline(&[DVec2::ZERO, page.with_x(0.0), page, page.with_y(0.0)]);
            path.extend(polyline(&ring));
            self.lettering.marks.all.push(Mark::filled(Layer::Margin, path, self.lettering.paper.0));
            self.lettering.marks.window = Some((first, last));
        }
        self.lettering.marks.all.push(Mark::line(Layer::Furniture, &ring, INK, 1.3));
        for axis in 0..2 {
            let [from, to] = [-0.5, 0.5].map(|end| ground.position(DVec2::splat(end))[axis]);
            let step =
                round_number((to - from).abs() * 26.0 * self.unit / (high - low)[axis], Rounding::Down);
            let multiples =
                ((from.min(to) / step).ceil() as i64..=(from.max(to) / step).floor() as i64).take(10_000);
            for value in multiples.map(|multiple| multiple as f64 * step) {
                let place = low[axis] + (high - low)[axis] * (value - from) / (to - from);
                let mut ends = if axis == 0 {
                    [(first.with_x(place), -1.0), (last.with_x(place), 1.0)]
                } else {
                    [(last.with_y(place), 1.0), (first.with_y(place), -1.0)]
                };
                // The number stands at the last end, which must not be where a legend is.
                if axis == 0 && self.drape.style.legend_height > 0.0 {
                    ends.reverse();
                }
                let text = match ground.unit {
                    Unit::Degree => {
                        let value = (value + 180.0).rem_euclid(360.0) - 180.0;
                        format!(
                            "{}° {}",
                            number(value.abs()),
                            [["E", "W"], ["N", "S"]][axis][usize::from(value < 0.0)]
                        )
                    }
                    _ => number(value),
                };
                let Some(label) = self
                    .lettering
                    .shape(&text, (1.5 * self.unit).max(10.0), INK)
                    .filter(|_| (first[axis]..=last[axis]).contains(&place))
                else {
                    continue;
                };
                let outward = |sign: f64| DVec2::AXES[1 - axis] * sign * self.unit;
                let ticks = ends.map(|(at, sign)| {
                    Mark::line(Layer::Furniture, &[at, at + 0.7 * outward(sign)], INK, 1.0)
                });
                self.lettering.marks.all.extend(ticks);
                let pose = Pose {
                    centre: ends[1].0 + 1.7 * outward(ends[1].1),
                    along: [DVec2::X, DVec2::NEG_Y][axis],
                };
                self.lettering.draw(&label, pose, Layer::Furniture);
            }
        }
        Some(())
    }
}
