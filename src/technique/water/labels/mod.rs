//! Section 4.2.4: names in italics, warped along their water.

mod curve;
mod host_maps;
mod place;

use anyhow::{Context, Result, ensure};
use glam::{DVec2, UVec2, Vec2, Vec3, Vec4};
use indexmap::IndexMap;

use self::host_maps::HostMaps;
use self::place::{LabelRequest, Placed, WaterMaps};
use super::analysis::Maps;
use super::chart::Chart;
use super::params;
use super::source::Source;
use crate::geo::{Feature, Picture, bounds};
use crate::gpu::{Buffer, Frame, Image, Queue};
use crate::kit::text::{EM, Font, LINE_HEIGHT, Line};
use crate::kit::texture::{self, Sampling};
use crate::technique::Setup;

/// The smallest legible em, in pixels.
const MIN_EM_PIXELS: f32 = 9.0;
/// The maximum width of a name, in ems.
const MAX_WIDTH: f32 = 40.0;
/// The maximum side of the text atlas. Every device supports it.
const ATLAS_SIDE: u32 = 4096;

/// A circle that is far from everything, since a buffer cannot be empty.
pub(super) const DUMMY_CIRCLE: Vec3 = Vec3::new(-1e9, -1e9, 0.0);

crate::shader_struct! {
    /// See `glsl/water/label.vert`.
    pub(super) struct Vertex { place: Vec3, ends: Vec4, uvs: Vec4 }
}

enum Region {
    Anywhere,
    Near(Vec2),
    Within(Feature),
}

struct Name {
    text: String,
    line: Line,
    region: Region,
    /// Its signed distance field, once it has been placed.
    field: Option<image::GrayImage>,
}

/// The placed names on the device.
pub(super) struct LabelMesh {
    /// A ribbon of quads for each name.
    pub vertices: Buffer<Vertex>,
    /// The names' signed distance fields.
    pub atlas: Image,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct LabelScale {
    pub max_em_pixels: f32,
    pub cells_per_pixel: f32,
}

pub(super) struct Labels {
    font: Font,
    names: Vec<Name>,
    maps: HostMaps,
    /// `None` if no name fits.
    pub mesh: Option<LabelMesh>,
    /// A note on the names that did not fit.
    pub note: Option<String>,
}

fn abbreviated_list(names: &[&str]) -> String {
    const SHOWN: usize = 8;
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names[..names.len().min(SHOWN)].join(", ") + &more
}

impl Labels {
    /// `None` if there is nothing to name.
    pub fn new(
        setup: &mut Setup<'_>,
        chart: &Chart,
        source: &Source,
        params: &params::Labels,
    ) -> Result<Option<Self>> {
        let mut wanted: Vec<_> = params.names.iter().map(|text| parse(text, chart)).collect::<Result<_>>()?;
        let mut areas = IndexMap::<&str, Feature>::new();
        for feature in source.features.iter().flat_map(|features| &features.features) {
            let Some(text) = feature.text(&params.field) else { continue };
            wanted.extend(feature.points.iter().map(|&point| (text, Region::Near(chart.point(point)))));
            areas.entry(text).or_default().polygons.extend(feature.polygons.clone());
        }
        // Larger water bodies are labelled first. Those outside the map are dropped without a note.
        let on_map = |area: &Feature| {
            let (low, high) = bounds(area.corners().map(|corner| chart.placement.sample(corner)));
            (high.min(chart.size.as_dvec2()) - low.max(DVec2::ZERO)).max(DVec2::ZERO).element_product()
        };
        areas.retain(|_, area| on_map(area) > 0.0);
        areas.sort_by_cached_key(|_, area| std::cmp::Reverse(on_map(area).to_bits()));
        wanted.extend(areas.into_iter().map(|(text, area)| (text, Region::Within(area))));
        if wanted.is_empty() {
            return Ok(None);
        }

        let font = match &params.font {
            Some(file) => Font::new(setup.bytes(file)?).with_context(|| format!("cannot read {file}"))?,
            None => Font::italic(),
        }
        .with_fallbacks();
        let (mut names, mut unshaped, mut too_long) = (Vec::new(), Vec::new(), Vec::new());
        for (text, region) in wanted {
            match font.shape(&text.split_whitespace().collect::<Vec<_>>().join(" "), params.tracking) {
                Some(line) if (0.1..MAX_WIDTH).contains(&line.width) => {
                    names.push(Name { text: text.to_owned(), line, region, field: None })
                }
                Some(_) => too_long.push(text),
                None => unshaped.push(text),
            }
        }
        let lacking = "letters that no installed font has (see `water.labels.font`)";
        for (texts, reason) in [(unshaped, lacking), (too_long, "their length")] {
            setup.notes.extend(
                (!texts.is_empty()).then(|| format!("left out, for {reason}: {}", abbreviated_list(&texts))),
            );
        }
        Ok(Some(Self { font, names, maps: HostMaps::default(), mesh: None, note: None }))
    }

    /// Reads back the maps that [`place`](Self::place) uses, as [`HostMaps::read_back`] does.
    pub fn read_back_maps(
        &mut self,
        frame: &mut Frame<'_>,
        maps: &Maps,
        version: u64,
        live: bool,
    ) -> Result<u64> {
        self.maps.read_back(frame, maps, version, live)
    }

    /// Places the names and uploads their mesh. `base` marks voids, and `z` gives the water's height above its level
    /// surface. Returns the circles that cover the names.
    pub fn place(
        &mut self,
        frame: &mut Frame<'_>,
        chart: &Chart,
        base: &[f32],
        scale: LabelScale,
        z: impl Fn(Vec2) -> f32,
    ) -> Result<Buffer<Vec3>> {
        let (built, occupied) = frame.cpu_stage("water.labels", || {
            self.maps
                .fields
                .iter_mut()
                .zip(base)
                .filter(|(_, base)| base.is_nan())
                .for_each(|(fields, _)| *fields = Vec4::NEG_X);
            let (placed, occupied) = self.arrange(chart, &self.maps.fields, &self.maps.medial, scale);
            Ok((self.build_mesh(placed, z), occupied))
        })?;
        self.mesh = built
            .map(|(vertices, atlas)| {
                frame.stage("water.upload", Queue::Compute, |frame| {
                    Ok(LabelMesh {
                        vertices: frame.buffer_from("labels", &vertices)?,
                        atlas: texture::upload(
                            frame,
                            "letters",
                            &atlas,
                            Sampling { linear: true, repeat: false },
                        )?,
                    })
                })
            })
            .transpose()?;
        frame.stage("water.upload", Queue::Compute, |frame| {
            frame.buffer_from("the labels' bounding circles", &occupied)
        })
    }

    fn arrange(
        &self,
        chart: &Chart,
        fields: &[Vec4],
        medial: &[f32],
        scale: LabelScale,
    ) -> (Vec<Option<Placed>>, Vec<Vec3>) {
        let [min_em, max_em] =
            [MIN_EM_PIXELS, scale.max_em_pixels].map(|pixels| pixels * scale.cells_per_pixel);
        // Round and open waters have little medial axis, so the points of a lattice are candidates too.
        let lattice = (chart.size.max_element() / 100).max(1);
        let cells = (0..chart.size.y)
            .flat_map(|y| (0..chart.size.x).map(move |x| UVec2::new(x, y)))
            .zip(fields.iter().zip(medial));
        let starts = cells.filter(|(cell, (fields, medial))| {
            fields.x > min_em / 2.0 && (**medial > 0.0 || cell % lattice == UVec2::ZERO)
        });
        let starts: Vec<_> = starts
            .map(|(cell, _)| cell.as_vec2() + 0.5)
            .filter(|&at| chart.is_own_hemisphere(at))
            .map(|at| (at, chart.position(at)))
            .collect();

        let mut water_maps = WaterMaps { chart, fields, occupied: Vec::new() };
        let place = |name: &Name| {
            let (near, area) = match &name.region {
                Region::Anywhere => (None, None),
                Region::Near(at) => (Some(*at), None),
                Region::Within(area) => (None, Some(area)),
            };
            let (low, high) =
                area.map_or((DVec2::NEG_INFINITY, DVec2::INFINITY), |area| bounds(area.corners()));
            let starts = starts
                .iter()
                .filter(|(_, position)| position.clamp(low, high) == *position)
                .map(|(at, _)| *at)
                .collect();
            let contains_point = |at: Vec2| area.is_none_or(|area| area.contains(chart.position(at)));
            water_maps.place(&LabelRequest {
                width: name.line.width,
                min_em,
                max_em,
                starts,
                near,
                contains_point: &contains_point,
            })
        };
        let placed = self.names.iter().map(place).collect();
        (
            placed,
            water_maps
                .occupied
                .iter()
                .map(|circle| circle.centre.extend(circle.radius))
                .chain([DUMMY_CIRCLE])
                .collect(),
        )
    }

    /// Packs the placed names' letters in rows, and makes a ribbon for each.
    fn build_mesh(
        &mut self,
        placed: Vec<Option<Placed>>,
        z: impl Fn(Vec2) -> f32,
    ) -> Option<(Vec<Vertex>, Picture)> {
        let (mut shown, mut missing, mut next) = (Vec::new(), Vec::new(), UVec2::ZERO);
        for (name, placed) in self.names.iter_mut().zip(placed) {
            let field =
                placed.as_ref().map(|_| &*name.field.get_or_insert_with(|| self.font.field(&name.line)));
            let size = field.map_or(UVec2::ZERO, |field| field.dimensions().into());
            let corner = if next.x + size.x > ATLAS_SIDE { UVec2::new(0, next.y + size.y) } else { next };
            match placed.zip(field).filter(|_| corner.y + size.y <= ATLAS_SIDE) {
                Some((placed, field)) => {
                    shown.push((placed, field, corner, name.line.width));
                    next = corner + UVec2::new(size.x, 0);
                }
                None => missing.push(&name.text[..]),
            }
        }
        self.note = (!missing.is_empty()).then(|| {
            format!("left out, since they do not fit in their water: {}", abbreviated_list(&missing))
        });
        let size = shown
            .iter()
            .map(|(_, field, corner, _)| corner + UVec2::from(field.dimensions()))
            .reduce(UVec2::max)?;
        let (mut atlas, mut vertices) = (Picture::new(size.x, size.y), Vec::new());
        for (Placed { curve, em }, field, corner, width) in shown {
            field
                .enumerate_pixels()
                .for_each(|(x, y, value)| atlas.put_pixel(corner.x + x, corner.y + y, [value[0]; 4].into()));
            let (span, first) =
                (Vec2::new(width + 1.0, LINE_HEIGHT), (curve.length() - (width + 1.0) * em) / 2.0);
            let (quads, [from, to]) =
                ((4.0 * span.x).ceil() as u32, [0.0, curve.length()].map(|length| curve.at(length).0));
            let vertex = |step: u32, side: f32| {
                let fractions = Vec2::new(step as f32 / quads as f32, side);
                let (middle, tangent) = curve.at(first + fractions.x * span.x * em);
                let [uv, flipped_uv] = [fractions, 1.0 - fractions]
                    .map(|fractions| (corner.as_vec2() + fractions * span * EM) / size.as_vec2());
                let place = (middle + tangent.perp() * (side - 0.5) * span.y * em).extend(z(middle));
                Vertex { place, ends: Vec4::from((from, to)), uvs: Vec4::from((uv, flipped_uv)) }
            };
            vertices.extend((0..quads).flat_map(|step| {
                [(0, 0.0), (0, 1.0), (1, 1.0), (0, 0.0), (1, 1.0), (1, 0.0)]
                    .map(|(along, side)| vertex(step + along, side))
            }));
        }
        Some((vertices, atlas))
    }
}

/// `NAME` or `NAME@EAST/NORTH`.
fn parse<'a>(text: &'a str, chart: &Chart) -> Result<(&'a str, Region)> {
    let Some((name, place)) = text.rsplit_once('@') else { return Ok((text, Region::Anywhere)) };
    let fractions = place
        .split_once('/')
        .and_then(|(east, north)| Some(DVec2::new(east.trim().parse().ok()?, north.trim().parse().ok()?)));
    let fractions = fractions
        .with_context(|| format!("`{text}` in `water.labels.names` must end in a place such as @0.3/0.6"))?;
    ensure!(
        fractions.clamp(DVec2::ZERO, DVec2::ONE) == fractions,
        "the place of `{text}` in `water.labels.names` is outside 0 to 1"
    );
    Ok((
        name,
        Region::Near(chart.point(
            chart.placement.position(fractions.with_y(1.0 - fractions.y) * chart.size.as_dvec2() - 0.5),
        )),
    ))
}
