//! The products of the analysis: lines, heights, and the metrics that the paper's claims are judged by.

use glam::Vec2;

use super::analysis::Analysis;
use super::params::Params;
use crate::geo::{Lines, Polyline};
use crate::technique::Product;

impl Analysis {
    pub(super) fn product(&self, name: &str, params: &Params) -> Product {
        let (land, maps, level) = (&self.land, &self.maps, params.level.map(|level| level as usize));
        let line = |layer: String, points: &mut dyn Iterator<Item = Vec2>, properties| Polyline {
            layer,
            points: points.map(|point| land.position(point)).collect(),
            properties,
        };
        let lines = match name {
            "heights" => {
                return Product::Raster(land.raster(&maps.heights[level.unwrap_or(maps.heights.len() - 1)]));
            }
            "crests" => Vec::from_iter(
                maps.crests[..maps.counts[level.unwrap_or(0)]].iter().enumerate().map(|(index, crest)| {
                    let kind = if crest.is_ridge { "ridge" } else { "valley" };
                    let level = maps.counts.iter().filter(|&&count| index < count).count() - 1;
                    let properties = vec![
                        ("kind", kind.into()),
                        ("level", level.into()),
                        ("ridgeness", crest.ridgeness.into()),
                    ];
                    line(format!("{kind}s"), &mut crest.points.iter().copied(), properties)
                }),
            ),
            _ => {
                let streamline =
                    maps.streamlines.lines.iter().filter(|streamline| streamline.level >= level.unwrap_or(0));
                Vec::from_iter(streamline.map(|streamline| {
                    let mut points =
                        maps.streamlines.vertices[streamline.vertices.clone()].iter().map(|vertex| vertex.at);
                    line(
                        format!("level-{}", streamline.level),
                        &mut points,
                        vec![("level", streamline.level.into())],
                    )
                }))
            }
        };
        Product::Lines(Lines::on(land.grid(), lines))
    }

    pub(super) fn metrics(&self) -> Vec<(&'static str, f64)> {
        let (land, maps) = (&self.land, &self.maps);
        let (Some(&count), Some(coarsest)) = (maps.counts.last(), maps.heights.last()) else {
            return Vec::new();
        };
        let mean = |values: &mut dyn Iterator<Item = f32>| {
            let (sum, count) =
                values.fold((0.0, 0.0), |(sum, count), value| (sum + f64::from(value), count + 1.0));
            sum / f64::max(count, 1.0)
        };
        let points = || maps.crests[..count].iter().flat_map(|crest| &crest.points);
        let height_shift = |&at: &Vec2| {
            (land.to_source_height(coarsest.sample(at)) - land.to_source_height(land.heights.sample(at)))
                .abs()
        };
        let width = land.size().x as usize;
        let flow_change = |index: usize| {
            let doubled = |level: usize| maps.flows[level].doubled(index % width, index / width);
            let angle = |level: usize| {
                doubled(level).perp_dot(doubled(level - 1)).atan2(doubled(level).dot(doubled(level - 1)))
            };
            (1..maps.flows.len()).map(|level| (angle(level) / 2.0).to_degrees().powi(2)).sum::<f32>().sqrt()
        };
        let ground = (0..land.grid().values.len()).filter(|&index| !land.grid().values[index].is_nan());
        vec![
            ("crest_shift", mean(&mut points().map(height_shift))),
            ("flow_change", mean(&mut ground.map(flow_change))),
            ("streamlines", maps.streamlines.lines.len() as f64),
        ]
    }
}
