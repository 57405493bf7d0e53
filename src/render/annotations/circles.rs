//! Circles on the picture, in a uniform grid, so that placing a label takes no longer among many.

use foldhash::HashMap;
use glam::{DVec2, IVec2};

/// The side of a bucket in pixels, and the buckets from the origin past which all are one.
const SIDE: f64 = 16.0;
const REACH: i32 = 1024;

/// Each is its centre and its radius.
#[derive(Clone, Debug, Default)]
pub(super) struct Circles(HashMap<IVec2, Vec<(DVec2, f64)>>);

fn buckets((centre, radius): (DVec2, f64)) -> impl Iterator<Item = IVec2> {
    let [low, high] = [centre - radius, centre + radius]
        .map(|at| (at / SIDE).as_ivec2().clamp(IVec2::ZERO, IVec2::splat(REACH)));
    (low.y..=high.y).flat_map(move |y| (low.x..=high.x).map(move |x| IVec2::new(x, y)))
}

impl Circles {
    /// Those that overlap `circle`. One with a radius may come several times.
    pub fn overlapping(&self, circle: (DVec2, f64)) -> impl Iterator<Item = &(DVec2, f64)> {
        let near = buckets(circle).filter_map(|bucket| self.0.get(&bucket)).flatten();
        near.filter(move |other| other.0.distance(circle.0) < other.1 + circle.1)
    }
}

impl Extend<(DVec2, f64)> for Circles {
    fn extend<I: IntoIterator<Item = (DVec2, f64)>>(&mut self, circles: I) {
        for circle in circles {
            buckets(circle).for_each(|bucket| self.0.entry(bucket).or_default().push(circle));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_search_of_all_circles_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut circle =
            || (DVec2::new(random.f64(), random.f64()) * 300.0 - 50.0, 40.0 * random.f64().powi(3));
        let (all, mut circles) = (Vec::from_iter((0..200).map(|_| circle())), Circles::default());
        circles.extend(all.iter().copied());
        for probe in (0..500).map(|_| circle()) {
            let found = Vec::from_iter(circles.overlapping(probe));
            assert!(all.iter().all(|it| found.contains(&it) == (it.0.distance(probe.0) < it.1 + probe.1)));
        }
    }
}
