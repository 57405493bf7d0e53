//! Lays a drawing or a picture out on a page.

use anyhow::{Result, ensure};
use glam::{DVec2, Vec2Swizzles};

use crate::scene::Paper;

/// The millimetres at a paper's edges that printers may not reach.
const MARGIN: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Page {
    /// In millimetres.
    pub size: DVec2,
    /// Millimetres in a unit of the content.
    pub scale: f64,
    /// Where the content's origin lies, in millimetres.
    pub origin: DVec2,
}

/// `paper` in the orientation of `content`.
fn oriented(paper: Paper, content: DVec2) -> DVec2 {
    if content.x > content.y { paper.size().yx() } else { paper.size() }
}

impl Page {
    /// `content` as large as fits on `paper`, or else on a page of its own shape that is `side` millimetres long.
    pub fn fitted(content: DVec2, paper: Option<Paper>, side: f64) -> Self {
        let Some(size) = paper.map(|paper| oriented(paper, content)) else {
            let scale = side / content.max_element();
            return Self { size: content * scale, scale, origin: DVec2::ZERO };
        };
        let scale = ((size - 2.0 * MARGIN) / content).min_element();
        Self { size, scale, origin: (size - content * scale) / 2.0 }
    }

    /// The box at `corner` of something in millimetres, at its true size.
    pub fn true_to_size((corner, content): (DVec2, DVec2), paper: Option<Paper>) -> Result<Self> {
        let size = paper.map_or(content, |paper| oriented(paper, content));
        ensure!(
            content.cmple(size).all(),
            "it is {:.0} x {:.0} mm, which does not fit the `page`; take a larger one, or lower `model_size`",
            content.x,
            content.y
        );
        Ok(Self { size, scale: 1.0, origin: (size - content) / 2.0 - corner })
    }

    pub fn place(&self, point: DVec2) -> DVec2 {
        self.origin + point * self.scale
    }
}
