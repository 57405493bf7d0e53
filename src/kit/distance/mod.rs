//! Distance transforms: for each texel, the nearest site. A site is a texel whose field is at or above a level.
//!
//! The result is an image of one unsigned integer per texel, with a site's column in the low half and its row in the high half.

pub(crate) mod cpu;
mod jfa;
mod pba;

use glam::UVec2;

pub(crate) use self::jfa::Jfa;
pub(crate) use self::pba::Pba;

/// The longest side. Squared distances must fit in 31 bits, and serial loops in lavapipe's 65,535 turns.
pub(crate) const MAX_SIDE: u32 = 8192;

/// What every texel gets if there is no site at all.
pub(crate) const NO_SITE: u32 = u32::MAX;

crate::shader_struct! {
    pub(crate) struct Threshold { pub level: f32 }
    struct Step { span: i32 }
}

/// The distance from each texel of an image `width` wide to its site; infinite if there is none.
pub(crate) fn distances(sites: &[u32], width: u32) -> impl Iterator<Item = f32> {
    (0u32..).zip(sites).map(move |(index, &site)| {
        let (at, to) = (UVec2::new(index % width, index / width), UVec2::new(site & 0xffff, site >> 16));
        if site == NO_SITE { f32::INFINITY } else { at.as_dvec2().distance(to.as_dvec2()) as f32 }
    })
}
