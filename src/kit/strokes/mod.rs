//! Strokes, and the four ways of turning them into quads.
//!
//! A source of strokes is a pair of shaders, `NAME.vert` and `NAME.mesh`, that define `fetch_stroke` and then
//! include `kit/strokes/vertex.glsl` and `kit/strokes/mesh.glsl`. A [`StrokeList`] is one such source.

mod compaction;
mod list;

use anyhow::Result;
use glam::Vec2;

pub(crate) use self::compaction::{Compaction, RUN};
pub(crate) use self::list::{OcclusionCulling, StrokeList};
use crate::gpu::{Buffer, DrawPass, Feature, Frame, Gpu, Pass, Program, ShaderType};
use crate::scene::Expansion;

/// The strokes of one mesh-shader group.
const GROUP_STROKES: u32 = 32;
/// The most strokes in one draw, by the number of groups that every device can launch.
pub(crate) const MAX_STROKES: u32 = 65_535 * GROUP_STROKES;

crate::shader_struct! {
    /// As `glsl/kit/strokes/stroke.glsl` describes it.
    pub(crate) struct Stroke { pub centre: Vec2, pub along: Vec2, pub across: Vec2, pub color: u32, pub mark: u32 }

    /// The same where `PEN` is defined.
    pub(crate) struct PenStroke {
        pub centre: Vec2, pub along: Vec2, across: Vec2, pub color: u32, mark: u32, pub depths: Vec2, span: Vec2,
        pub widths: Vec2,
    }

    struct ViewportTransform { scale: Vec2, offset: Vec2, count: u32 }
}

/// The part of the picture that a target shows, in pixels.
#[derive(Clone, Copy)]
pub(crate) struct Viewport {
    pub corner: Vec2,
    pub size: Vec2,
}

pub(crate) struct Expander {
    expansion: Expansion,
    /// Two triangles for each four vertices.
    quads: Buffer<u32>,
}

impl Expander {
    pub fn new(gpu: &Gpu, expansion: Expansion) -> Result<Self> {
        match expansion {
            Expansion::Geometry => gpu.require(Feature::GeometryShaders, "strokes.expansion=geometry")?,
            Expansion::Mesh => gpu.require(Feature::MeshShaders, "strokes.expansion=mesh")?,
            Expansion::Instanced | Expansion::Pulled => {}
        }
        Ok(Self { expansion, quads: Buffer::new(gpu, "quads", 0)? })
    }

    /// Prepares for draws of up to `count` strokes.
    pub fn reserve(&mut self, frame: &mut Frame<'_>, count: u32) -> Result<()> {
        let quads = match self.expansion {
            Expansion::Geometry | Expansion::Mesh => 0,
            Expansion::Instanced => 1,
            Expansion::Pulled => count.next_power_of_two(),
        };
        if self.quads.len() < 6 * quads as usize {
            let indices: Vec<u32> =
                (0..quads).flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner)).collect();
            self.quads = frame.buffer_from("quads", &indices)?;
        }
        Ok(())
    }

    /// The program that blends the strokes of `source`, shaded by the file `fragment`.
    pub fn program(&self, source: &str, fragment: &str) -> Program {
        let (vertex, mesh) = (format!("{source}.vert"), format!("{source}.mesh"));
        let program = match self.expansion {
            Expansion::Geometry => Program::new([&vertex, "kit/strokes/expand.geom", fragment]).points(),
            Expansion::Instanced | Expansion::Pulled => Program::new([&vertex, fragment]),
            Expansion::Mesh => Program::new([&mesh, fragment]).define("GROUP_STROKES", GROUP_STROKES),
        };
        program.flag("POINTS", self.expansion == Expansion::Geometry).blended()
    }

    /// [`program`](Self::program) for [`PenStroke`]s, which whatever is nearer hides.
    pub fn pen_program(&self, source: &str, fragment: &str) -> Program {
        self.program(source, fragment).define("PEN", 1).overlay()
    }

    /// Draws the first `count` strokes of the pass's source, in order.
    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>, viewport: Viewport, count: u32) -> Result<()> {
        let pass = pass.uniform("viewport", &viewport.transform(count));
        match self.expansion {
            Expansion::Geometry => pass.draw(count),
            Expansion::Instanced => pass.instances(count).draw_indexed(&self.quads),
            Expansion::Pulled => pass.draw_first(&self.quads, 6 * count),
            Expansion::Mesh => pass.draw_tasks([count.div_ceil(GROUP_STROKES), 1]),
        }
    }

    /// Draws what remains of `list`, in a pass whose source is [`StrokeList::SOURCE`].
    pub fn draw_list<S: ShaderType>(
        &self,
        pass: Pass<'_, '_, DrawPass<'_>>,
        viewport: Viewport,
        list: &StrokeList<S>,
    ) -> Result<()> {
        let pass = pass
            .read("strokes", &list.strokes)
            .read("order", &list.kept.order)
            .read("total", &list.kept.total);
        match self.expansion {
            Expansion::Geometry => {
                pass.uniform("viewport", &viewport.transform(0)).draw_indirect(&list.kept.points)
            }
            Expansion::Instanced | Expansion::Pulled => pass
                .uniform("viewport", &viewport.transform(0))
                .draw_indexed_indirect(&self.quads, &list.kept.quads),
            Expansion::Mesh => self.draw(pass, viewport, list.len),
        }
    }
}

impl Viewport {
    fn transform(self, count: u32) -> ViewportTransform {
        ViewportTransform { scale: 2.0 / self.size, offset: -1.0 - 2.0 * self.corner / self.size, count }
    }
}
