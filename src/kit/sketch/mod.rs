//! A view as a vector drawing. Techniques add lines; hidden lines are removed with the depth map, and silhouettes are
//! added.

mod edges;
mod hidden_lines;
mod tracing;

use anyhow::Result;
use glam::{DVec2, UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use self::hidden_lines::DepthMap;
use crate::geo::chain::simplified;
use crate::geo::{Drawing, PenPath};
use crate::gpu::{Frame, Image, Queue};
use crate::scene::View;

/// The width of a plain line, in pixels.
pub(crate) const PEN: f32 = 0.9;
/// A depth in front of everything.
const IN_FRONT: f32 = 2.0;
/// The tolerance for simplifying a line that was traced from samples, in samples. It removes their staircase.
const SIMPLIFY_TOLERANCE: f64 = 1.25;

struct Stroke {
    layer: &'static str,
    width: f32,
    /// In clip space.
    points: Vec<Vec4>,
    /// Whether it replaces any silhouette that it runs along.
    is_edge: bool,
    is_on_water: bool,
}

/// The lines of the product `drawing`.
///
/// ```
/// # use hachure::{kit::height_field::HeightField, technique::Sketch};
/// /// Adds the grid's middle row, which must have no void, as a line 1.5 pixels wide.
/// fn profile(field: &HeightField, sketch: &mut Sketch) {
///     let size = field.grid().size;
///     let points = (0..size.x).filter_map(|column| field.position([column, size.y / 2].into()));
///     sketch.line("profile", 1.5, 0.002, points);
/// }
/// ```
pub struct Sketch {
    view: View,
    /// The canvas's size, in samples.
    size: UVec2,
    strokes: Vec<Stroke>,
    notes: Vec<String>,
    /// Whether the lines that are added now may lie on the water that the user gave.
    pub(crate) is_on_water: bool,
}

impl Sketch {
    pub(crate) fn new(view: View, size: UVec2) -> Self {
        Self { view, size, strokes: Vec::new(), notes: Vec::new(), is_on_water: false }
    }

    /// Adds a line in the world, `width` pixels wide. It shows where it is no more than `clearance` behind the surface.
    pub fn line(
        &mut self,
        layer: &'static str,
        width: f32,
        clearance: f32,
        points: impl IntoIterator<Item = Vec3>,
    ) {
        let View { viewer, clip_from_world, .. } = self.view;
        let to_biased_clip = |point: Vec3| {
            let toward = viewer.truncate() - point * viewer.w;
            let depth_bias = ((clearance + 0.7 * self.view.pixel_at(point)) / toward.length()).min(0.5);
            clip_from_world * (point + depth_bias * toward).extend(1.0)
        };
        self.strokes.push(Stroke {
            layer,
            width,
            points: points.into_iter().map(to_biased_clip).collect(),
            is_edge: true,
            is_on_water: self.is_on_water,
        });
    }

    /// Tells the user what the drawing leaves out.
    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Adds a line whose points are in pixels, with their depths.
    pub(crate) fn on_screen(
        &mut self,
        layer: &'static str,
        width: f32,
        is_edge: bool,
        points: impl IntoIterator<Item = Vec3>,
    ) {
        let scale = 2.0 * self.view.supersample / self.size.as_vec2();
        let points = points
            .into_iter()
            .map(|point| (point.truncate() * scale - 1.0).extend(point.z).extend(1.0))
            .collect();
        self.strokes.push(Stroke { layer, width, points, is_edge, is_on_water: self.is_on_water });
    }

    /// Adds lines that were traced from the picture, and so are all visible.
    fn add_traced(&mut self, layer: &'static str, is_edge: bool, lines: Vec<Vec<DVec2>>) {
        for line in lines {
            let supersample = self.view.supersample;
            let points = simplified(&line, SIMPLIFY_TOLERANCE)
                .into_iter()
                .map(|point| (point.as_vec2() / supersample).extend(IN_FRONT));
            self.on_screen(layer, if is_edge { 1.3 * PEN } else { 0.8 * PEN }, is_edge, points);
        }
    }

    /// Adds the borders between the samples of the canvas whose `ids` differ.
    pub(crate) fn borders(&mut self, layer: &'static str, ids: &[u32]) {
        self.add_traced(layer, true, tracing::boundaries(self.size, 0, |_, a, b| ids[a] != ids[b]));
    }

    /// Adds the centrelines of the dark marks in `colors`, and the outlines of dark areas.
    pub(crate) fn ink(&mut self, frame: &mut Frame<'_>, layer: &'static str, colors: &Image) -> Result<()> {
        let texels: Vec<[u8; 4]> =
            frame.stage("download", Queue::Graphics, |frame| frame.download_image(colors))?;
        // Half the light of white paper is 188 in sRGB. The threshold is above that, to keep hairlines, and still drops
        // light greys.
        let ink = texels.iter().map(|texel| texel[1] < 200).collect();
        self.add_traced(layer, false, tracing::centrelines(self.size, ink, 1.6 * self.view.supersample));
        Ok(())
    }

    /// The strokes that `depth` does not hide, and its silhouettes. `is_wet` tells whether the user's water is at the
    /// world's x and y, and `is_cleared` whether a label is at a pixel.
    pub(crate) fn finish(
        self,
        frame: &mut Frame<'_>,
        depth: &Image,
        is_wet: Option<impl Fn(Vec2) -> bool + Sync>,
        is_cleared: impl Fn(DVec2) -> bool + Sync,
    ) -> Result<Drawing> {
        let depths = frame.stage("download", Queue::Graphics, |frame| frame.download_image(depth))?;
        let (map, supersample) = (DepthMap { size: self.size, depths }, f64::from(self.view.supersample));
        let world_from_clip = self.view.clip_from_world.inverse();
        let shows_water = |at: &DVec2| {
            let surface = is_wet.as_ref().zip(map.surface_at(*at));
            surface
                .is_some_and(|(is_wet, surface)| is_wet(world_from_clip.project_point3(surface).truncate()))
        };
        let visible_pieces = self.strokes.par_iter().flat_map_iter(|stroke| {
            let lines = map.visible(&stroke.points);
            let dry = lines.iter().flat_map(|line| {
                line.split(|at| !stroke.is_on_water && shows_water(at) || is_cleared(at / supersample))
            });
            Vec::from_iter(dry.filter(|line| !line.is_empty()).map(|line| (stroke, line.to_vec())))
        });
        let visible_pieces: Vec<_> = visible_pieces.collect();
        let silhouettes = map.silhouettes(
            &self.view,
            visible_pieces.iter().filter(|(stroke, _)| stroke.is_edge).map(|(_, line)| &line[..]),
        );
        let path = |layer: &str, width: f32, line: &[DVec2], tolerance| {
            PenPath::new(
                layer,
                width.into(),
                simplified(line, tolerance).into_iter().map(|point| point / supersample).collect(),
            )
        };
        let own = visible_pieces.iter().map(|(stroke, line)| path(stroke.layer, stroke.width, line, 0.2));
        let paths = own
            .chain(
                silhouettes
                    .iter()
                    .flat_map(|line| line.split(|at| is_cleared(at / supersample)))
                    .filter(|line| line.len() > 1)
                    .map(|line| path("silhouettes", 1.2 * PEN, line, SIMPLIFY_TOLERANCE)),
            )
            .collect();
        let size = (self.size.as_vec2() / Vec2::splat(self.view.supersample)).as_dvec2();
        Ok(Drawing { notes: self.notes, ..Drawing::new(size, paths) })
    }
}
