//! A uniform grid of points for nearest-neighbour queries. A bucket holds its points side by side, so that a query
//! tests several at once and takes no branch that depends on them.

use glam::{IVec2, Vec2};

const LANES: usize = 8;
/// The block that ends every chain, and the coordinate of a lane without a point.
const EMPTY: u32 = 0;
const FAR: f32 = 1e18;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Block {
    x: [f32; LANES],
    y: [f32; LANES],
    ids: [u32; LANES],
    rows: [i32; LANES],
}

#[derive(Clone, Copy)]
struct Link {
    next: u32,
    len: u32,
}

pub(super) struct Buckets {
    corner: Vec2,
    radius: f32,
    size: IVec2,
    heads: Vec<u32>,
    blocks: Vec<Block>,
    /// One for each block.
    links: Vec<Link>,
}

impl Buckets {
    /// For queries of up to `radius` around places from `low` to `high`.
    pub fn new(low: Vec2, high: Vec2, radius: f32) -> Self {
        let size = ((high - low) / radius).as_ivec2() + 4;
        let empty = Block { x: [FAR; LANES], y: [FAR; LANES], ids: [0; LANES], rows: [0; LANES] };
        let mut blocks = Vec::with_capacity(size.element_product() as usize);
        blocks.push(empty);
        Self {
            corner: low - 1.5 * radius,
            radius,
            size,
            heads: vec![EMPTY; size.element_product() as usize],
            blocks,
            links: vec![Link { next: EMPTY, len: LANES as u32 }],
        }
    }

    fn bucket(&self, point: Vec2) -> IVec2 {
        ((point - self.corner) * self.radius.recip()).as_ivec2()
    }

    /// A point that no query can reach may be left out.
    pub fn insert(&mut self, point: Vec2, row: i32, id: u32) {
        let bucket = self.bucket(point);
        if bucket.as_uvec2().cmpge(self.size.as_uvec2()).any() {
            return;
        }
        let head = &mut self.heads[(bucket.y * self.size.x + bucket.x) as usize];
        if self.links[*head as usize].len == LANES as u32 {
            self.links.push(Link { next: std::mem::replace(head, self.blocks.len() as u32), len: 0 });
            self.blocks.push(self.blocks[EMPTY as usize]);
        }
        let (block, link) = (&mut self.blocks[*head as usize], &mut self.links[*head as usize]);
        let lane = link.len as usize;
        (block.x[lane], block.y[lane], block.ids[lane], block.rows[lane]) = (point.x, point.y, id, row);
        link.len += 1;
    }

    /// The id and distance of the nearest point of `row` within the radius. The search may stop at any point that is
    /// nearer than `enough`.
    pub fn nearest(&self, to: Vec2, row: i32, enough: f32) -> Option<(u32, f32)> {
        let (bucket, width) = (self.bucket(to), self.size.x);
        let (mut squares, mut ids) = ([self.radius * self.radius; LANES], [u32::MAX; LANES]);
        for offset in [0, -1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1] {
            let mut index = self.heads[(bucket.y * width + bucket.x + offset) as usize];
            loop {
                let block = &self.blocks[index as usize];
                for lane in 0..LANES {
                    let square = (block.x[lane] - to.x).powi(2) + (block.y[lane] - to.y).powi(2);
                    let is_nearer =
                        u32::from((square < squares[lane]) & (block.rows[lane] == row)).wrapping_neg();
                    squares[lane] =
                        f32::from_bits(square.to_bits() & is_nearer | squares[lane].to_bits() & !is_nearer);
                    ids[lane] = block.ids[lane] & is_nearer | ids[lane] & !is_nearer;
                }
                index = self.links[index as usize].next;
                if index == EMPTY {
                    break;
                }
            }
            if offset == 0 && squares.iter().fold(false, |found, &square| found | (square < enough * enough))
            {
                break;
            }
        }
        let keys = (0..LANES).map(|lane| u64::from(squares[lane].to_bits()) << 32 | u64::from(ids[lane]));
        let best = keys.fold(u64::MAX, u64::min);
        (best as u32 != u32::MAX).then(|| (best as u32, f32::from_bits((best >> 32) as u32).sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_point_is_that_of_brute_force() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 30, 3000] {
            let mut point = |reach: f32| (Vec2::new(random.f32(), random.f32()) - 0.5) * reach;
            let points = Vec::from_iter((0..count).map(|id| (point(20.0), id as i32 % 2, id)));
            let mut buckets = Buckets::new(Vec2::splat(-5.0), Vec2::splat(5.0), 1.3);
            points.iter().for_each(|&(at, row, id)| buckets.insert(at, row, id));
            for to in (0..300).map(|_| point(10.0)) {
                let near = points.iter().filter(|it| it.1 == 1).map(|&(at, _, id)| (id, at.distance(to)));
                let expected = near.filter(|it| it.1 < 1.3).min_by(|a, b| a.1.total_cmp(&b.1));
                assert_eq!(buckets.nearest(to, 1, 0.0), expected);
            }
        }
    }
}
