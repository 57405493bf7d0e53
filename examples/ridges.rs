//! A technique from outside the crate: terrain as stacked ridge lines that hide each other.
//!
//! ```sh
//! cargo run --release --example ridges -- render dem.tif --technique ridges -o ridges.png
//! cargo run --release --example ridges -- view dem.tif --technique ridges
//! cargo run --release --example ridges -- bench dem.tif --technique ridges --sweep ridges.mesh=full,adaptive
//! cargo run --release --example ridges -- tune ridges
//! ```

use std::process::ExitCode;

use anyhow::{Result, ensure};
use glam::Vec2;
use hachure::gpu::{DeviceInfo, Frame, Program, Queue, Target};
use hachure::kit::height_field::{GroundMesh, HeightField};
use hachure::kit::strokes::{Expander, Viewport};
use hachure::render::Catalog;
use hachure::scene::{Expansion, Preset};
use hachure::technique::{Canvas, Moment, Setup, Technique, Trial};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The ground gets only depth. That hides the lines behind it.
const GROUND: &str = r#"#version 460
#include "kit/height_field.glsl"
#include "view.glsl"
void main() { gl_Position = view.clip_from_world * vec4(terrain_position(terrain_vertex(gl_VertexIndex)), 1.0); }
"#;

/// Each line follows one row of the grid, with a stroke from each sample to the next.
const LINES: &str = r#"#version 460
#include "kit/height_field.glsl"
#include "kit/strokes/stroke.glsl"
#include "view.glsl"
layout(push_constant, scalar) uniform Lines { vec2 tile; uint count; float width; } lines;

// A point in the tile's pixels, the depth of a point a few pixels nearer, and its clip-space w.
vec4 project(vec3 point) {
    vec4 clip = view.clip_from_world * vec4(point, 1.0);
    vec3 lift = (3.0 + lines.width) * view.pixel * clip.w * toward_viewer(point);
    vec4 nearer = view.clip_from_world * vec4(point + lift, 1.0);
    return vec4((0.5 * clip.xy / clip.w + 0.5) * lines.tile, nearer.z / nearer.w, clip.w);
}

bool fetch_stroke(uint index, out Stroke stroke) {
    uint cells = terrain.size.x - 1;
    ivec2 place = ivec2(index % cells, round(float(index / cells * (terrain.size.y - 1)) / float(lines.count - 1)));
    vec3 from = terrain_position(place), to = terrain_position(place + ivec2(1, 0));
    vec4 start = project(from), end = project(to);
    vec2 along = 0.5 * (end.xy - start.xy), way = normalize_or(vec3(along, 0.0), vec3(1.0, 0.0, 0.0)).xy;
    // The ends overlap a little, which closes the joints.
    stroke = Stroke(start.xy + along, along + 0.25 * lines.width * way, vec2(-way.y, way.x) * (0.5 * lines.width + 1.0),
                    0xff2a1f1c, 0, vec2(start.z, end.z), vec2(0.0, 1.0), vec2(lines.width));
    return !is_void(from.z) && !is_void(to.z) && min(start.w, end.w) > 1e-3;
}
#include "kit/strokes/vertex.glsl"
"#;

const INK: &str = r#"#version 460
#include "view.glsl"
// z is the distance from the line's middle, and w its width, in pixels.
layout(location = 0) noperspective in vec4 nib;
layout(location = 1) flat in vec4 paint;
layout(location = 0) out vec4 color;
void main() { color = paint * clamp((0.5 * nib.w - abs(nib.z)) * view.supersample + 0.5, 0.0, 1.0); }
"#;

hachure::shader_struct! {
    struct Lines { tile: Vec2, count: u32, width: f32 }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Mesh {
    /// All of the grid's triangles.
    Full,
    /// Those that keep the ground within half a pixel.
    Adaptive,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Params {
    /// The triangles that hide the lines. The preset chooses, unless this is set.
    mesh: Mesh,
    /// The number of lines from north to south.
    #[schemars(range(min = 2, max = 500))]
    lines: u32,
    /// Their width in pixels.
    #[schemars(range(min = 0.1, max = 20.0))]
    width: f32,
}

impl Default for Params {
    fn default() -> Self {
        Self { mesh: Mesh::Adaptive, lines: 90, width: 1.1 }
    }
}

pub(crate) struct Ridges {
    field: HeightField,
    mesh: GroundMesh,
    expander: Expander,
}

impl Technique for Ridges {
    const NAME: &'static str = "ridges";
    const ABOUT: &'static str = "Stacked ridge lines that hide each other";
    const SHADERS: &'static [(&'static str, &'static str)] =
        &[("ridges/ground.vert", GROUND), ("ridges/lines.vert", LINES), ("ridges/ink.frag", INK)];

    type Params = Params;

    fn preset(preset: Preset, _: &DeviceInfo) -> Vec<(&'static str, &'static str)> {
        vec![("mesh", if preset == Preset::Paper { "full" } else { "adaptive" })]
    }

    fn trials() -> Vec<Trial> {
        vec![Trial::new("ridges.mesh", ["adaptive", "full"])]
    }

    fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        let field = setup.height_field(frame, Self::NAME)?;
        ensure!(
            field.grid().size.min_element() > 1,
            "ridges needs 2 x 2 samples, but {} is a line",
            setup.terrain.name()
        );
        field.load_sides(frame)?;
        let mesh = match params.mesh {
            Mesh::Full => GroundMesh::full(frame, &field)?,
            Mesh::Adaptive => GroundMesh::adaptive(frame, &field, 0.5)?,
        };
        Ok(Self { field, mesh, expander: Expander::new(frame.gpu(), Expansion::Pulled)? })
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, _: &Params, moment: &Moment) -> Result<()> {
        frame.stage("ridges.refine", Queue::Compute, |frame| {
            self.field.update(frame, moment.time, moment.recompute)?;
            self.mesh.update(frame, &moment.view, moment.recompute, moment.live).map(drop)
        })
    }

    fn draw(&mut self, frame: &mut Frame<'_>, params: &Params, canvas: &Canvas) -> Result<()> {
        let (field, view) = (&self.field, &canvas.view);
        frame.stage("ridges.depth", Queue::Graphics, |frame| {
            frame.settle(&canvas.target)?;
            let (top, depth) = (Program::new(["ridges/ground.vert"]), Target::depth_only(&canvas.depth));
            self.mesh.draw(field.bind(frame.draw("ground", &top, &depth)).uniform("view", view))?;
            let sides = HeightField::for_sides(top);
            field.draw_sides(field.bind(frame.draw("sides", &sides, &depth)).uniform("view", view))
        })?;
        frame.stage("ridges.lines", Queue::Graphics, |frame| {
            let tile = canvas.target.size().as_vec2() / view.supersample;
            let strokes = params.lines * (field.transform().size.x - 1);
            self.expander.reserve(frame, strokes)?;
            let program = self.expander.pen_program("ridges/lines", "ridges/ink.frag");
            let pass = field.bind(frame.draw("lines", &program, &canvas.target)).uniform("view", view);
            let pass = pass.push(Lines { tile, count: params.lines, width: params.width });
            self.expander.draw(pass, Viewport { corner: Vec2::ZERO, size: tile }, strokes)
        })
    }
}

fn main() -> ExitCode {
    hachure::cli::run(&Catalog::default().with::<Ridges>(), std::env::args_os())
}
