//! Overdraw and wireframe views of any technique.
//!
//! Each draw is repeated into a debug target, with its own vertex, geometry or mesh shaders and bindings, but with
//! another fragment shader and other fixed-function state.
#![cfg_attr(not(feature = "viewer"), expect(dead_code, reason = "only the viewer sets a debug target"))]

use std::sync::Arc;

use anyhow::{Result, ensure};
use ash::vk;
use glam::UVec2;

use super::frame::ResourceRef;
use super::hazard::Use;
use super::image::DepthRole;
use super::pipeline::DrawSetup;
use super::queries::Work;
use super::render_pass::Draw;
use super::{Error, Format, Frame, Gpu, Image, Program, Queue, RasterMode, Target};

pub(super) const FRAGMENT_SHADER: &str = "gpu/replay.frag";

/// What a debug target shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DebugView {
    /// The number of fragments that are rasterised at each pixel, whether or not they pass the depth test. It stops
    /// at 2048.
    Overdraw,
    /// 1 on the edges of triangles that no opaque triangle hides, and else 0.
    Wireframe,
}

/// How a repeated draw's pipeline differs from the draw's own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Replay {
    /// Adds 1 for each fragment.
    Count,
    /// Erases the lines behind its triangles, and writes their depth with a bias that lets their own edges show.
    Occlude,
    Edges,
}

#[derive(Clone)]
pub(crate) struct DebugTarget {
    pub view: DebugView,
    pub image: Image,
    depth: Option<Image>,
    /// The name of the only pass to repeat.
    pub pass: Option<&'static str>,
}

impl DebugTarget {
    /// For the draws to targets of `size`. Others, such as shadow maps, are left out.
    pub fn new(gpu: &Gpu, view: DebugView, size: UVec2) -> Result<Self> {
        let gpu = &gpu.with_raster(RasterMode::Hardware);
        let is_wireframe = view == DebugView::Wireframe;
        ensure!(
            !is_wireframe || gpu.device.adapter.features.fill_mode_non_solid == vk::TRUE,
            Error::Unsupported(format!("{} cannot draw wireframes", gpu.info().name))
        );
        let depth =
            is_wireframe.then(|| Image::attachment(gpu, "the wireframe's depth", size, Format::Depth));
        let image = Image::attachment(gpu, "the debug view", size, Format::Half4)?;
        Ok(Self { view, image, depth: depth.transpose()?, pass: None })
    }
}

impl Frame<'_> {
    /// Clears `target`, and repeats the frame's later draws into it.
    pub(crate) fn replay_into(&mut self, target: &DebugTarget) -> Result<()> {
        let cleared = Target::new(&target.image, target.depth.as_ref()).cleared([0.0; 4]);
        self.stage("debug view", Queue::Graphics, |frame| frame.settle(&cleared))?;
        self.debug_target = Some(target.clone());
        Ok(())
    }

    /// Repeats a draw to `original` into the debug target, if there is one.
    pub(super) fn replay(
        &mut self,
        (program, setup, original): (&Program, DrawSetup, &Target),
        (draw, work): (&Draw, Work),
        touched: &[(ResourceRef, Use)],
    ) -> Result<()> {
        // A draw that writes buffers would write them twice.
        let has_side_effects = || {
            let mut bindings = draw.bound.pipeline.bindings.iter();
            bindings.any(|it| it.declared.writable && !vk::ShaderStageFlags::FRAGMENT.contains(it.stages))
        };
        let Some(debug) = self.debug_target.clone().filter(|debug| {
            debug.image.size() == original.size()
                && debug.pass.is_none_or(|pass| pass == draw.name)
                && !has_side_effects()
        }) else {
            return Ok(());
        };
        let tests_depth = setup.depth.is_some_and(|role| role != DepthRole::Mask);
        let replays: &[_] = match debug.view {
            DebugView::Overdraw => &[Replay::Count],
            DebugView::Wireframe if tests_depth && program.writes_depth => &[Replay::Occlude, Replay::Edges],
            DebugView::Wireframe => &[Replay::Edges],
        };
        let mut target = Target::new(&debug.image, debug.depth.as_ref().filter(|_| tests_depth));
        target.area = original.area;
        for &replay in replays {
            let (colors, depth) =
                ([Some(debug.image.format()), None], target.depth.as_ref().map(|_| DepthRole::Test));
            let setup = DrawSetup { colors, depth, replay: Some(replay), ..setup };
            let (pipeline, built) = self.gpu.pipelines.get(self.gpu, program, Some(setup))?;
            self.slot.timing.compiled |= built;
            self.slot.retained.push(pipeline.clone());
            let draw = Draw { bound: Arc::new(draw.bound.with_pipeline(pipeline)), ..draw.clone() };
            self.render(&target, Some((draw, work)), touched.to_vec())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::{Frames, Options, QueueMode, Shaders, ValidationLog};

    /// Three triangles: a small one, a nearer one that covers it, and a small one in front of both.
    const TRIANGLES: &str = "#version 460
        layout(location = 0) out float shade;
        void main() {
            int corner = gl_VertexIndex % 3, index = gl_VertexIndex / 3;
            vec3 place = vec3[](vec3(4.3, 4.3, 10), vec3(1.3, 1.3, 60), vec3(24.3, 4.3, 10))[index];
            vec2 pixel = place.xy + place.z * vec2(corner == 1, corner == 2);
            shade = 0.25 * float(index + 1);
            gl_Position = vec4(pixel / 32.0 - 1.0, shade, 1.0);
        }";
    const SHADE: &str = "#version 460
        layout(location = 0) in float shade;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(shade); }";

    #[test]
    fn overdraw_counts_hidden_fragments_and_a_wireframe_hides_their_edges() {
        let log = ValidationLog::default();
        let gpu = Gpu::open(&Options { validation: Some(log.clone()), ..Options::default() }).unwrap();
        let gpu =
            gpu.with_shaders(Shaders::builtin().with_file("a.vert", TRIANGLES).with_file("a.frag", SHADE));
        let size = UVec2::splat(64);
        let [color, depth] = [Format::Unorm, Format::Depth]
            .map(|format| Image::attachment(&gpu, "target", size, format).unwrap());
        let values = |view, pass| {
            let debug = DebugTarget { pass, ..DebugTarget::new(&gpu, view, size).unwrap() };
            let draw = |frame: &mut Frame<'_>| {
                frame.replay_into(&debug)?;
                frame.stage("test", Queue::Graphics, |frame| {
                    let target = Target::new(&color, Some(&depth)).cleared([0.0; 4]);
                    let program = Program::new(["a.vert", "a.frag"]);
                    frame.draw("first", &program, &target).draw(3)?;
                    frame.draw("all", &program, &target).draw(9)?;
                    frame.download_image::<[u16; 4]>(&debug.image)
                })
            };
            let texels = Frames::new(&gpu, QueueMode::Graphics).unwrap().record(draw).unwrap();
            move |(x, y): (usize, usize)| half::f16::from_bits(texels[64 * y + x][0]).to_f32()
        };
        let places = [(6, 6), (26, 6), (18, 18), (60, 60)];
        assert_eq!(places.map(values(DebugView::Overdraw, None)), [3.0, 2.0, 1.0, 0.0]);
        assert_eq!(places.map(values(DebugView::Overdraw, Some("first"))), [1.0, 0.0, 0.0, 0.0]);
        // The top edge of each triangle, and the inside of the large one.
        let places = [(8, 4), (18, 1), (28, 4), (18, 18)];
        assert_eq!(places.map(values(DebugView::Wireframe, None)), [0.0, 1.0, 1.0, 0.0]);
        assert_eq!(places.map(values(DebugView::Wireframe, Some("first"))), [1.0, 0.0, 0.0, 0.0]);
        log.check().unwrap();
    }
}
