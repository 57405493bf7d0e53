//! The shoreline and the waterlines as an exported product, and the current view as a pen drawing.

use anyhow::{Result, ensure};
use glam::{DVec2, Vec3};

use super::Water;
use super::land::LandBuffers;
use super::params::{Map, Params, Style};
use super::style::StyleUniforms;
use crate::geo::contours::Contour;
use crate::geo::{Lines, Polyline, Raster};
use crate::gpu::{Frame, Queue, Target};
use crate::kit::sketch::{PEN, Sketch};
use crate::scene::Color;
use crate::technique::Canvas;

fn layer(level: usize) -> &'static str {
    if level == 0 { "shoreline" } else { "waterlines" }
}

/// The distances in cells of the shoreline (0) and of each waterline, where a pixel is `unit` cells. See
/// `glsl/water/waterlining.glsl`.
fn distances(params: &Params, unit: f32) -> Vec<f32> {
    let numbers =
        (1..).map(|number| number as f32 - params.shift).take_while(|&number| number < params.lines + 0.5);
    let lines = numbers
        .filter(|&number| number > 0.25)
        .map(|number| unit * params.spacing * number.powf(1.0 / params.exponent));
    [0.0].into_iter().chain(lines).collect()
}

impl Water {
    /// The signed distance to the shoreline, and its lines at `distances`.
    fn distance_contours(&self, frame: &mut Frame<'_>, distances: &[f32]) -> Result<(Raster, Vec<Contour>)> {
        ensure!(
            !self.chart.globe,
            "water's lines cannot be taken from a `terrain.globe`; export them from the flat map"
        );
        let fields: Vec<[f32; 4]> = frame.stage("water.download", Queue::Compute, |frame| {
            frame.download_image(&self.analysis.maps.fields)
        })?;
        let values = fields
            .iter()
            .zip(&self.source.bases[0].values)
            .map(|(field, base)| if base.is_nan() { f32::NAN } else { field[0] })
            .collect();
        let field = Raster::new(self.chart.size, values, self.chart.placement);
        let contours = field.contours(distances)?;
        Ok((field, contours))
    }

    /// The height of the water at a place on the chart, in the source's unit.
    fn height_at(&self, at: DVec2, level: f32) -> f32 {
        let Some(heights) = &self.draped_heights else { return level };
        let (first, within) = (at.as_uvec2(), at.fract().as_vec2());
        let height = |east: u32, south: u32| {
            heights
                .at((first.x + east).min(heights.size.x - 1), (first.y + south).min(heights.size.y - 1))
                .max(self.terrain.range.0)
        };
        let [north, south] =
            [0, 1].map(|south| height(0, south) + (height(1, south) - height(0, south)) * within.x);
        north + (south - north) * within.y
    }

    pub(super) fn lines(&self, frame: &mut Frame<'_>, params: &Params) -> Result<Lines> {
        let distances = distances(params, self.uniform.reference);
        let (field, contours) = self.distance_contours(frame, &distances)?;
        let lines = contours.into_iter().map(|Contour { level, points }| Polyline {
            layer: layer(level).to_owned(),
            points: points
                .iter()
                .map(|&at| field.placement.position(at).extend(self.height_at(at, self.state.level).into()))
                .collect(),
            properties: vec![
                ("kind", if level == 0 { "shoreline" } else { "waterline" }.into()),
                ("number", level.into()),
                ("distance", distances[level].into()),
            ],
        });
        Ok(Lines::on(&field, lines.collect()))
    }

    pub(super) fn sketch_all(
        &mut self,
        frame: &mut Frame<'_>,
        params: &Params,
        canvas: &Canvas,
        sketch: &mut Sketch,
    ) -> Result<()> {
        // A pen cannot cross-fade, so all of the water uses the level of abstraction at the terrain's centre.
        let (view, surface) = (&canvas.view, self.uniform.surface);
        let level =
            (params.exponent * (view.pixel_at(surface * Vec3::Z) / view.map_pixel).log2() + 0.6).floor();
        let mut distances = distances(params, self.uniform.reference * (level / params.exponent).exp2());
        distances.truncate(if params.has(Style::Waterlining) { usize::MAX } else { 1 });
        let label_circles = frame.stage("water.download", Queue::Compute, |frame| {
            frame.download(&self.label_circles, self.label_circles.len())
        })?;
        let is_under_label = |at: &DVec2| {
            label_circles.iter().any(|circle| circle.truncate().distance(at.as_vec2() + 0.5) < circle.z)
        };
        let contours = self.distance_contours(frame, &distances)?.1;
        let pieces = contours.iter().flat_map(|&Contour { level, ref points }| {
            points.split(move |at| level > 0 && is_under_label(at)).map(move |points| (level, points))
        });
        for (level, points) in pieces.filter(|(_, points)| points.len() > 1) {
            let (lowest, fading) = (self.terrain.range.0, 1.0 - 0.6 * level as f32 / distances.len() as f32);
            let z = |at| surface + (self.height_at(at, lowest) - lowest) * self.terrain.z_scale;
            let points = points.iter().map(|&at| self.chart.world(at.as_vec2() + 0.5).extend(z(at)));
            sketch.line(
                layer(level),
                if level == 0 { 1.3 * PEN } else { 0.8 * PEN * fading },
                2e-3 + self.chart.cell.x,
                points,
            );
        }
        let mut triangles = self.ground.as_ref().map_or(Vec::new(), |ground| ground.side_triangles(surface));
        if let Some(LandBuffers { vertices, indices }) = &self.land {
            let (vertices, indices) = frame.stage("water.download", Queue::Compute, |frame| {
                Ok((frame.download(vertices, vertices.len())?, frame.download(indices, indices.len())?))
            })?;
            let corners = |triangle: &[u32; 3]| triangle.map(|index| vertices[index as usize].position);
            triangles.extend(indices.as_chunks().0.iter().map(corners));
        }
        triangles.retain(|[a, b, c]| a != b && b != c && c != a);
        sketch.edges(&triangles, None, |a, b| a.dot(b).abs() < 0.8);

        // The other marks exist only in shaders, so they are drawn in black and traced.
        let mut plain = Params {
            ink: Color([0; 3]),
            color: Color([255; 3]),
            shoreline: 0.0,
            view: Map::Shaded,
            ..params.clone()
        };
        plain.style.retain(|style| style.is_traced_in_drawings());
        self.style = StyleUniforms::new(&plain, self.time);
        let target = Target::new(&canvas.color, None);
        frame.stage("water.draw", Queue::Graphics, |frame| {
            frame.settle(&target.cleared([1.0; 4]))?;
            self.classify_tiles(frame, &plain, &canvas.view)?;
            self.draw_water(frame, &plain, canvas)
        })?;
        sketch.ink(frame, "water-marks", &canvas.color)
    }
}
