//! The water that the user gave, which all techniques respect: they guess no water of their own, and their exported
//! lines end at its shore.

use glam::{DVec2, DVec3, UVec2};

use crate::geo::{Lines, Polyline, Raster};

/// Where the user's water is.
///
/// [`Setup`](crate::technique::Setup) has an example.
#[derive(Clone, Debug)]
pub struct GivenWater {
    /// It covers the terrain, and is below `threshold` in water.
    pub(crate) field: Raster,
    pub(crate) threshold: f32,
    /// Whether the field is the terrain's own heights.
    pub(crate) is_level: bool,
}

impl GivenWater {
    /// Whether there is water at a map position.
    pub fn covers(&self, position: DVec2) -> bool {
        self.field.interpolated(self.field.placement.sample(position)) < self.threshold
    }

    /// Whether it covers nearly all of `grid` that is below 0, as a sea does.
    pub(crate) fn is_sea_of(&self, grid: &Raster) -> bool {
        let cells = (0..grid.values.len())
            .step_by(1 + grid.values.len() / 100_000)
            .filter(|&cell| grid.values[cell] < 0.0);
        let position = |cell: usize| {
            grid.placement
                .position(UVec2::new(cell as u32 % grid.size.x, cell as u32 / grid.size.x).as_dvec2())
        };
        20 * cells.clone().filter(|&cell| !self.covers(position(cell))).count() <= cells.count()
    }

    /// A line's own height settles it, so that a contour at the water's level stays whole.
    fn drowns(&self, point: DVec3) -> bool {
        if self.is_level { (point.z as f32) < self.threshold } else { self.covers(point.truncate()) }
    }

    /// The dry point nearest to the shore between two points on either side of it.
    fn shore(&self, mut dry: DVec3, mut wet: DVec3) -> DVec3 {
        for _ in 0..12 {
            let middle = dry.midpoint(wet);
            *(if self.drowns(middle) { &mut wet } else { &mut dry }) = middle;
        }
        dry
    }

    /// Cuts out the parts of `lines` that are in the water.
    pub(crate) fn cut(&self, lines: &mut Lines) {
        let cell = |point: DVec3| self.field.placement.sample(point.truncate());
        for line in std::mem::take(&mut lines.lines) {
            let Some(&first) = line.points.first() else { continue };
            let mut is_wet = self.drowns(first);
            let mut pieces = if is_wet { Vec::new() } else { vec![vec![first]] };
            for (&from, &to) in line.points.iter().zip(&line.points[1..]) {
                let steps = (2.0 * cell(from).distance(cell(to))).ceil().max(1.0) as u32;
                let at = |step: u32| {
                    if step == steps { to } else { from.lerp(to, f64::from(step) / f64::from(steps)) }
                };
                for step in 1..=steps {
                    match (std::mem::replace(&mut is_wet, self.drowns(at(step))), is_wet, pieces.last_mut()) {
                        (false, true, Some(piece)) => piece.push(self.shore(at(step - 1), at(step))),
                        (true, false, _) => pieces.push(vec![self.shore(at(step), at(step - 1))]),
                        _ => {}
                    }
                }
                pieces.last_mut().filter(|_| !is_wet).into_iter().for_each(|piece| piece.push(to));
            }
            let piece =
                |points| Polyline { layer: line.layer.clone(), points, properties: line.properties.clone() };
            lines.lines.extend(pieces.into_iter().filter(|points| points.len() > 1).map(piece));
        }
    }
}
