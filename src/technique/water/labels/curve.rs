//! Piecewise cubic Bézier curves, sampled by arc length.

use glam::Vec2;
use kurbo::{CubicBez, ParamCurve, ParamCurveArclen, ParamCurveDeriv, Point};

const ACCURACY: f64 = 1e-3;

pub(super) struct Curve {
    /// Each piece with its length.
    pieces: Vec<(CubicBez, f64)>,
}

impl Curve {
    /// The uniform B-spline of these control points, from the first to the last. Its curvature has no jumps,
    /// so letters on it turn evenly.
    pub fn through(points: &[Vec2]) -> Self {
        let last = points.len() - 1;
        let padded =
            [&[2.0 * points[0] - points[1]], points, &[2.0 * points[last] - points[last - 1]]].concat();
        let piece = |window: &[Vec2]| {
            let [a, b, c, d] = [window[0], window[1], window[2], window[3]];
            let [p0, p1, p2, p3] =
                [(a + 4.0 * b + c) / 6.0, (2.0 * b + c) / 3.0, (b + 2.0 * c) / 3.0, (b + 4.0 * c + d) / 6.0]
                    .map(|p| Point::new(p.x.into(), p.y.into()));
            let piece = CubicBez::new(p0, p1, p2, p3);
            (piece, piece.arclen(ACCURACY))
        };
        Self { pieces: padded.windows(4).map(piece).collect() }
    }

    pub fn length(&self) -> f32 {
        self.pieces.iter().map(|piece| piece.1).sum::<f64>() as f32
    }

    /// The point and unit tangent at an arc length. Beyond its ends the curve goes straight on.
    pub fn at(&self, length: f32) -> (Vec2, Vec2) {
        let (mut rest, mut index) = (f64::from(length), 0);
        while index + 1 < self.pieces.len() && rest > self.pieces[index].1 {
            rest -= self.pieces[index].1;
            index += 1;
        }
        let (piece, own) = self.pieces[index];
        let t = piece.inv_arclen(rest.clamp(0.0, own), ACCURACY);
        let [point, tangent] =
            [piece.eval(t), piece.deriv().eval(t)].map(|p| Vec2::new(p.x as f32, p.y as f32));
        let tangent = tangent.normalize_or(Vec2::X);
        (point + tangent * (rest - rest.clamp(0.0, own)) as f32, tangent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_arc_lengths_are_equally_far_apart() {
        let curve =
            Curve::through(&[Vec2::ZERO, Vec2::new(10.0, 0.0), Vec2::new(60.0, 30.0), Vec2::new(70.0, 90.0)]);
        assert!(
            curve.at(0.0).0.length() < 1e-4
                && curve.at(curve.length()).0.distance(Vec2::new(70.0, 90.0)) < 1e-2
        );
        assert!(
            (-5..130)
                .all(|step| (curve.at(step as f32).0.distance(curve.at(step as f32 + 1.0).0) - 1.0).abs()
                    < 0.01)
        );
    }
}
