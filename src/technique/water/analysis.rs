//! Section 4.1: from the mask to the distance, the orientation and the medial axes.

use anyhow::Result;
use glam::UVec2;

use super::params::{Distance, Orientation, Params};
use super::source::Source;
use crate::gpu::{Buffer, Format, Frame, Gpu, Image, Program, Queue};
use crate::kit::distance::{self, Jfa, Pba, Threshold, cpu};
use crate::kit::height_field::GridSequence;
use crate::kit::largest::{self, Values};
use crate::kit::{Cached, orientation};

crate::shader_struct! {
    struct Medial { cos_theta: f32, delta: f32 }
}

enum DistanceTransform {
    Pba(Pba),
    Jfa(Jfa),
    /// With the sites on the host.
    Cpu(Vec<u32>),
}

impl DistanceTransform {
    fn is_exact(&self) -> bool {
        match self {
            Self::Pba(_) | Self::Cpu(_) => true,
            Self::Jfa(_) => false,
        }
    }
}

/// What decides where the water is in a frame.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct WaterState {
    /// The two grids of a sequence to blend, and the fraction of the way from the first to the second.
    pub grids: [usize; 2],
    pub fraction: f32,
    pub level: f32,
}

#[derive(PartialEq)]
struct OrientationInputs {
    distance_version: u64,
    tensor_sigma: f32,
    medial_angle: f32,
    medial_clearance: f32,
}

/// The maps that the shading reads.
pub(super) struct Maps {
    /// Water is where this is below the level.
    pub base: Image,
    /// Each texel's nearest land texel: the paper's D and D_b.
    pub nearest: Image,
    /// The largest D.
    pub max_distance: Buffer<u32>,
    /// See `glsl/water/chart.glsl`.
    pub fields: Image,
    pub medial: Image,
}

pub(super) struct Analysis {
    pub maps: Maps,
    /// A note on the error of jump flooding in the first frame.
    pub error: Option<String>,
    heights: GridSequence,
    transform: DistanceTransform,
    shore: Image,
    smoothed_distance: Image,
    tensor: Option<Image>,
    distance_cache: Cached<WaterState>,
    orientation_cache: Cached<OrientationInputs>,
}

impl Analysis {
    pub fn new(gpu: &Gpu, size: UVec2, params: &Params) -> Result<Self> {
        let image = |name, format| Image::new(gpu, name, size, format);
        let maps = Maps {
            base: Image::new(gpu, "the water's base", UVec2::ONE, Format::Float)?,
            nearest: image("the nearest shores", Format::Uint)?,
            max_distance: Buffer::new(gpu, "the largest distance", 1)?,
            fields: image("the water's fields", Format::Float4)?,
            medial: image("the medial axes", Format::Float)?,
        };
        let transform = match params.distance {
            Distance::Pba => DistanceTransform::Pba(Pba::new(gpu, size)?),
            Distance::Jfa => DistanceTransform::Jfa(Jfa::new(gpu, size)?),
            Distance::Cpu => DistanceTransform::Cpu(vec![0; size.element_product() as usize]),
        };
        Ok(Self {
            maps,
            error: None,
            heights: GridSequence::new(size),
            transform,
            shore: image("the shoreline", Format::Uint)?,
            smoothed_distance: image("the shore distance", Format::Float)?,
            tensor: match params.orientation {
                Orientation::Tensor => Some(image("the structure tensor", Format::Float4)?),
                Orientation::Sobel => None,
            },
            distance_cache: Cached::default(),
            orientation_cache: Cached::default(),
        })
    }

    /// Returns a number that changes whenever the maps do.
    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        source: &Source,
        state: WaterState,
        params: &Params,
        recompute: bool,
    ) -> Result<u64> {
        let mut distance_cache = std::mem::take(&mut self.distance_cache);
        let version =
            distance_cache.update(state, recompute, || self.compute_distances(frame, source, state));
        self.distance_cache = distance_cache;

        let maps = &self.maps;
        let inputs = OrientationInputs {
            distance_version: version?,
            tensor_sigma: params.tensor_sigma,
            medial_angle: params.medial_angle,
            medial_clearance: params.medial_clearance,
        };
        self.orientation_cache.update(inputs, false, || {
            frame.stage("water.orientation", Queue::Compute, |frame| match &self.tensor {
                Some(scratch) => orientation::by_tensor(
                    frame,
                    &self.smoothed_distance,
                    params.tensor_sigma,
                    scratch,
                    &maps.fields,
                ),
                None => orientation::by_sobel(frame, &self.smoothed_distance, &maps.fields),
            })?;
            frame.stage("water.medial", Queue::Compute, |frame| {
                frame
                    .compute("medial axes", &Program::new(["water/medial.comp"]))
                    .read("nearest", &maps.nearest)
                    .write("fields", &maps.fields)
                    .overwrite("medial", &maps.medial)
                    .push(Medial {
                        cos_theta: params.medial_angle.to_radians().cos(),
                        delta: params.medial_clearance,
                    })
                    .dispatch_over(maps.fields.size())
            })
        })
    }

    fn compute_distances(&mut self, frame: &mut Frame<'_>, source: &Source, state: WaterState) -> Result<()> {
        let WaterState { grids, fraction, level } = state;
        self.maps.base = frame.stage("water.upload", Queue::Compute, |frame| {
            self.heights.upload(frame, &source.bases, grids)?;
            self.heights.blend(frame, grids, fraction)
        })?;
        let (maps, size) = (&self.maps, self.maps.nearest.size());
        let normalise =
            |frame: &mut Frame<'_>| largest::reduce(frame, &maps.nearest, Values::Sites, &maps.max_distance);
        match &mut self.transform {
            DistanceTransform::Pba(pba) => frame.stage("water.distance", Queue::Compute, |frame| {
                pba.run(frame, &maps.base, level, &maps.nearest)?;
                normalise(frame)
            })?,
            DistanceTransform::Jfa(jfa) => frame.stage("water.distance", Queue::Compute, |frame| {
                jfa.run(frame, &maps.base, level, &maps.nearest)?;
                normalise(frame)
            })?,
            DistanceTransform::Cpu(sites) => {
                let base = source.base_at(grids, fraction);
                let max_distance = frame.cpu_stage("water.distance", || {
                    Ok(cpu::transform(&base, size.x as usize, level, sites))
                })?;
                frame.stage("water.upload", Queue::Compute, |frame| {
                    frame.upload_image(&maps.nearest, 0, sites)?;
                    frame.upload(&maps.max_distance, &[max_distance.to_bits()])
                })?;
            }
        }
        if !self.transform.is_exact() && self.error.is_none() {
            let found =
                frame.stage("water.check", Queue::Compute, |frame| frame.download_image(&maps.nearest))?;
            self.error = Some(describe_error(&found, &source.base_at(grids, fraction), size.x, level));
        }

        frame.stage("water.shore", Queue::Compute, |frame| {
            frame
                .compute("find shoreline", &Program::new(["water/shore.comp"]))
                .read("base", &maps.base)
                .overwrite("shore", &self.shore)
                .push(Threshold { level })
                .dispatch_over(size)?;
            // The medial axes are computed later, so their image serves as scratch space.
            frame
                .compute("distance to shoreline", &Program::new(["water/signed.comp"]))
                .read("nearest", &maps.nearest)
                .read("shore", &self.shore)
                .overwrite("distances", &maps.medial)
                .dispatch_over(size)?;
            frame
                .compute("ease", &Program::new(["water/ease.comp"]))
                .read("field", &maps.medial)
                .overwrite("eased", &self.smoothed_distance)
                .dispatch_over(size)
        })
    }
}

fn describe_error(found: &[u32], base: &[f32], width: u32, level: f32) -> String {
    let mut exact = vec![0; found.len()];
    cpu::transform(base, width as usize, level, &mut exact);
    let pairs = distance::distances(found, width).zip(distance::distances(&exact, width));
    let (wrong, worst) = pairs
        .filter(|(found, exact)| found != exact)
        .fold((0, 0f32), |(wrong, worst), (found, exact)| (wrong + 1, worst.max(found - exact)));
    format!("jfa is wrong in {wrong} of {} cells, by at most {worst:.3} cells", found.len())
}
