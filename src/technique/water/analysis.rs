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

enum Transform {
    Pba(Pba),
    Jfa(Jfa),
    /// With the sites on the host.
    Cpu(Vec<u32>),
}

/// Which water is meant: the grids of a sequence, the share between them, and the level.
pub(super) type Water = ([usize; 2], f32, f32);

/// The maps that the shading reads.
pub(super) struct Maps {
    /// Water is where this is below the level.
    pub base: Image,
    /// Each texel's nearest land texel: the paper's D and D_b.
    pub nearest: Image,
    /// The largest D.
    pub farthest: Buffer<u32>,
    /// See `glsl/water/chart.glsl`.
    pub fields: Image,
    pub medial: Image,
}

pub(super) struct Analysis {
    pub maps: Maps,
    /// What jump flooding got wrong in the first frame.
    pub error: Option<String>,
    heights: GridSequence,
    transform: Transform,
    shore: Image,
    eased: Image,
    tensor: Option<Image>,
    measured: Cached<Water>,
    oriented: Cached<(u64, [f32; 3])>,
}

impl Analysis {
    pub fn new(gpu: &Gpu, size: UVec2, params: &Params) -> Result<Self> {
        let image = |name, format| Image::new(gpu, name, size, format);
        let maps = Maps {
            base: Image::new(gpu, "the water's base", UVec2::ONE, Format::Float)?,
            nearest: image("the nearest shores", Format::Uint)?,
            farthest: Buffer::new(gpu, "the largest distance", 1)?,
            fields: image("the water's fields", Format::Float4)?,
            medial: image("the medial axes", Format::Float)?,
        };
        let transform = match params.distance {
            Distance::Pba => Transform::Pba(Pba::new(gpu, size)?),
            Distance::Jfa => Transform::Jfa(Jfa::new(gpu, size)?),
            Distance::Cpu => Transform::Cpu(vec![0; size.element_product() as usize]),
        };
        Ok(Self {
            maps,
            error: None,
            heights: GridSequence::new(size),
            transform,
            shore: image("the shoreline", Format::Uint)?,
            eased: image("the shore distance", Format::Float)?,
            tensor: (params.orientation == Orientation::Tensor)
                .then(|| image("the structure tensor", Format::Float4))
                .transpose()?,
            measured: Cached::default(),
            oriented: Cached::default(),
        })
    }

    /// Returns a number that changes whenever the maps do.
    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        source: &Source,
        water: Water,
        params: &Params,
        recompute: bool,
    ) -> Result<u64> {
        let mut measured = std::mem::take(&mut self.measured);
        let version = measured.update(water, recompute, || self.measure(frame, source, water));
        self.measured = measured;

        let maps = &self.maps;
        self.oriented.update(
            (version?, [params.tensor_sigma, params.medial_angle, params.medial_clearance]),
            false,
            || {
                frame.stage("water.orientation", Queue::Compute, |frame| match &self.tensor {
                    Some(scratch) => {
                        orientation::by_tensor(frame, &self.eased, params.tensor_sigma, scratch, &maps.fields)
                    }
                    None => orientation::by_sobel(frame, &self.eased, &maps.fields),
                })?;
                frame.stage("water.medial", Queue::Compute, |frame| {
                    (frame.compute("medial axes", &Program::new(["water/medial.comp"])))
                        .read("nearest", &maps.nearest)
                        .write("fields", &maps.fields)
                        .overwrite("medial", &maps.medial)
                        .push(Medial {
                            cos_theta: params.medial_angle.to_radians().cos(),
                            delta: params.medial_clearance,
                        })
                        .dispatch_over(maps.fields.size())
                })
            },
        )
    }

    fn measure(&mut self, frame: &mut Frame<'_>, source: &Source, water: Water) -> Result<()> {
        let (grids, share, level) = water;
        self.maps.base = frame.stage("water.upload", Queue::Compute, |frame| {
            self.heights.upload(frame, &source.bases, grids)?;
            self.heights.blend(frame, grids, share)
        })?;
        let (maps, size) = (&self.maps, self.maps.nearest.size());
        let normalise =
            |frame: &mut Frame<'_>| largest::reduce(frame, &maps.nearest, Values::Sites, &maps.farthest);
        match &mut self.transform {
            Transform::Pba(pba) => frame.stage("water.distance", Queue::Compute, |frame| {
                pba.run(frame, &maps.base, level, &maps.nearest)?;
                normalise(frame)
            })?,
            Transform::Jfa(jfa) => frame.stage("water.distance", Queue::Compute, |frame| {
                jfa.run(frame, &maps.base, level, &maps.nearest)?;
                normalise(frame)
            })?,
            Transform::Cpu(sites) => {
                let base = source.base_at(grids, share);
                let farthest = frame.cpu_stage("water.distance", || {
                    Ok(cpu::transform(&base, size.x as usize, level, sites))
                })?;
                frame.stage("water.upload", Queue::Compute, |frame| {
                    frame.upload_image(&maps.nearest, 0, sites)?;
                    frame.upload(&maps.farthest, &[farthest.to_bits()])
                })?;
            }
        }
        if matches!(self.transform, Transform::Jfa(_)) && self.error.is_none() {
            let found =
                frame.stage("water.check", Queue::Compute, |frame| frame.download_image(&maps.nearest))?;
            self.error = Some(describe_error(&found, &source.base_at(grids, share), size.x, level));
        }

        frame.stage("water.shore", Queue::Compute, |frame| {
            (frame.compute("find shoreline", &Program::new(["water/shore.comp"])))
                .read("base", &maps.base)
                .overwrite("shore", &self.shore)
                .push(Threshold { level })
                .dispatch_over(size)?;
            // The medial axes come later, so their image is free.
            (frame.compute("distance to shoreline", &Program::new(["water/signed.comp"])))
                .read("nearest", &maps.nearest)
                .read("shore", &self.shore)
                .overwrite("distances", &maps.medial)
                .dispatch_over(size)?;
            frame
                .compute("ease", &Program::new(["water/ease.comp"]))
                .read("field", &maps.medial)
                .overwrite("eased", &self.eased)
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
