//! Section 4.2: the uniforms, textures and shader permutation of the styles.

use anyhow::{Context, Result};
use glam::{UVec2, Vec3};

use super::params::{Params, Style};
use super::strokes;
use crate::gpu::{Format, Frame, Image, Pass, Program};
use crate::kit::tonal::TonalMap;
use crate::technique::Setup;

/// The period of the contour hatches' sway, in seconds.
const SWAY_PERIOD: f64 = 4.0;

crate::shader_struct! {
    /// See `glsl/water/style.glsl`.
    #[derive(Default)]
    pub(super) struct StyleUniforms {
        ink: Vec3,
        color: Vec3,
        shore_color: Vec3,
        land_color: Vec3,
        shoreline: f32,
        spacing: f32,
        exponent: f32,
        shift: f32,
        lines: f32,
        line_width: f32,
        reach: f32,
        dot_size: f32,
        dot_density: f32,
        stroke_length: f32,
        stroke_thickness: f32,
        stroke_spacing: f32,
        stroke_randomness: f32,
        sway: f32,
    }
}

impl StyleUniforms {
    pub fn new(params: &Params, time: f64) -> Self {
        Self {
            ink: params.ink.linear(),
            color: params.color.linear(),
            shore_color: params.shore_color.linear(),
            land_color: params.land_color.linear(),
            shoreline: params.shoreline,
            spacing: params.spacing,
            exponent: params.exponent,
            shift: params.shift,
            lines: params.lines,
            line_width: params.line_width,
            reach: params.reach,
            dot_size: params.dot_size,
            dot_density: params.dot_density,
            stroke_length: params.strokes.length,
            stroke_thickness: params.strokes.thickness,
            stroke_spacing: params.strokes.spacing,
            stroke_randomness: params.strokes.randomness,
            sway: params.strokes.sway * (time / SWAY_PERIOD * std::f64::consts::TAU).sin() as f32,
        }
    }
}

/// The textures of the styles.
pub(super) struct StyleTextures {
    strokes: Image,
    tones: Option<TonalMap>,
}

impl StyleTextures {
    pub fn new(frame: &mut Frame<'_>, setup: &mut Setup<'_>, params: &Params) -> Result<Self> {
        let profiles = match &params.strokes.map {
            Some(file) => strokes::digitised(&setup.picture(file)?)
                .with_context(|| format!("cannot use {file} as strokes"))?,
            None => strokes::generated(),
        };
        let size = UVec2::new(strokes::SAMPLES as u32, (profiles.len() / strokes::SAMPLES) as u32);
        let strokes = Image::new(frame.gpu(), "stroke maps", size, Format::Float4)?;
        frame.upload_image(&strokes, 0, &profiles)?;
        let tones = params.has(Style::CrossHatching).then(|| TonalMap::upload(frame));
        Ok(Self { strokes, tones: tones.transpose()? })
    }

    /// `program` with the defines of `shade.glsl` and `maps.glsl`.
    pub fn define(&self, program: Program, params: &Params, shaded: bool) -> Program {
        let [mut waterlining, mut stippling, mut contour_hatching, mut cross_hatching, mut vignette] =
            [false; 5];
        for style in &params.style {
            match style {
                Style::Waterlining => waterlining = true,
                Style::Stippling => stippling = true,
                Style::ContourHatching => contour_hatching = true,
                Style::CrossHatching => cross_hatching = true,
                Style::Vignette => vignette = true,
            }
        }
        TonalMap::define(program)
            .flag("WATERLINING", waterlining)
            .flag("STIPPLING", stippling)
            .flag("CONTOUR_HATCHING", contour_hatching)
            .flag("CROSS_HATCHING", cross_hatching)
            .flag("VIGNETTE", vignette)
            .flag("LOCAL_STIPPLES", params.stipples.is_local())
            .flag("SHADED", shaded)
            .define("MAP", params.view.shader_index())
            .define("STROKES", format!("{}.0", self.strokes.size().y))
    }

    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        TonalMap::bind(pass.read("strokes", &self.strokes), self.tones.as_ref())
    }
}
