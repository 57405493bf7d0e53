//! Section 4.2.4: signatures and flow glyphs, scattered by texture bombing.

use anyhow::Result;
use glam::{IVec2, Vec2};

use super::Water;
use super::land::WaterSurface;
use super::params::Params;
use super::source::SurfaceKind;
use crate::gpu::Frame;
use crate::technique::Canvas;

/// The quads along an arrow.
const SEGMENTS: u32 = 6;
/// The seconds in which an arrow drifts by its own length.
const DRIFT_PERIOD: f64 = 3.0;

crate::shader_struct! {
    /// See `glsl/water/bombing.glsl`.
    struct Bombing { cells: IVec2, spacing: f32, size: f32, floor_height: f32, downstream: Vec2, drift: f32 }
}

/// One instanced draw of glyphs.
struct GlyphLayer {
    /// The pass's name.
    name: &'static str,
    shaders: [&'static str; 2],
    /// The quads of one glyph.
    quads: u32,
    /// A glyph's width in pixels.
    size: f32,
    /// The distance between glyphs, as a multiple of `size`.
    spacing: f32,
}

impl Water {
    pub(super) fn draw_symbols(&self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        let (east, north) = params.flow.unwrap_or(0.0).to_radians().sin_cos();
        let normal_level = params
            .normal_level
            .filter(|_| self.source.surface_kind == SurfaceKind::Level && params.symbols.uses_normal_level());
        let signatures = params.symbols.is_drawn().then_some(GlyphLayer {
            name: "signatures",
            shaders: ["water/symbol.vert", "water/symbol.frag"],
            quads: 1,
            size: params.symbol_size,
            spacing: 2.3,
        });
        let arrows = params.flow.map(|_| GlyphLayer {
            name: "flow glyphs",
            shaders: ["water/flow.vert", "water/flow.frag"],
            quads: SEGMENTS,
            size: 2.4 * params.symbol_size,
            spacing: 1.7,
        });
        for GlyphLayer { name, shaders, quads, size, spacing } in signatures.into_iter().chain(arrows) {
            let bombing = Bombing {
                cells: (self.uniform.size / (0.5 * spacing * size * self.uniform.reference))
                    .ceil()
                    .as_ivec2(),
                spacing: spacing * size,
                size,
                floor_height: normal_level.map_or(f32::MIN, |level| level as f32),
                downstream: Vec2::new(east, -north),
                drift: (self.time / DRIFT_PERIOD).fract() as f32,
            };
            let program = self
                .program(shaders)
                .flag("MARSH", params.symbols.is_marsh())
                .define("SEGMENTS", SEGMENTS)
                .overlay();
            let pass = frame.draw(name, &program, &canvas.target);
            let mut pass = self.bind(pass, &canvas.view);
            if let WaterSurface::Draped(field, _) = &self.surface {
                pass = field.bind(pass);
            }
            pass.read("base", &self.analysis.maps.base)
                .read("names", &self.label_circles)
                .push(bombing)
                .instances(bombing.cells.element_product() as u32)
                .draw(6 * quads)?;
        }
        Ok(())
    }
}
