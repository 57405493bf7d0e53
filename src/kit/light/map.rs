//! The light map: for each sample of the height field, what it sees of the sun and the sky, and where its sun stands.

use anyhow::Result;
use glam::{UVec2, Vec3};

use super::LightMoment;
use crate::gpu::{Format, Frame, Gpu, Image, Pass, Program, Queue};
use crate::kit::Cached;
use crate::kit::height_field::HeightField;

/// The most samples along a side of the map of turns, and the fewest cells of the height field that each covers.
const TURN_SIDE: u32 = 128;
const MIN_TURN_CELLS: u32 = 2;
/// For the sky view, gentler terrain is steepened until a tenth of it has this slope, by at most `MAX_GAIN`.
const REFERENCE_SLOPE: f32 = 0.7;
const MAX_GAIN: f32 = 4.0;

crate::shader_struct! {
    /// `glsl/kit/light/horizon.glsl` describes them.
    struct Illumination {
        sun: Vec3, shadows: f32, softness: f32, sky_view: f32, turning: f32, sea: f32, top: f32, gain: f32,
    }
}

pub(super) struct LightMap {
    map: Image,
    sky_view: Image,
    turns: Image,
    sea: f32,
    gain: f32,
    /// Both are keyed by the version of the heights, among other things.
    sky_cache: Cached<u64>,
    map_cache: Cached<(u64, Illumination)>,
}

impl LightMap {
    pub fn new(gpu: &Gpu, field: &HeightField, sea: f32) -> Result<Self> {
        let grid = field.transform();
        let turn_cells = grid.size.max_element().div_ceil(TURN_SIDE).max(MIN_TURN_CELLS);
        let turn_size = grid.size.map(|side| side.div_ceil(turn_cells));
        Ok(Self {
            map: Image::new(gpu, "the light", grid.size, Format::Unorm)?,
            sky_view: Image::new(gpu, "the sky-view factor", grid.size, Format::Float)?,
            turns: Image::new(gpu, "the light's turns", turn_size, Format::Half4)?,
            sea,
            gain: (REFERENCE_SLOPE / steep_slope(field)).clamp(1.0, MAX_GAIN),
            sky_cache: Cached::default(),
            map_cache: Cached::default(),
        })
    }

    /// `heights` is the version of the field's heights.
    pub fn update(
        &mut self,
        frame: &mut Frame<'_>,
        field: &HeightField,
        heights: u64,
        moment: &LightMoment,
    ) -> Result<()> {
        let light = &moment.light;
        let uniforms = Illumination {
            sun: light.direction(),
            shadows: light.shadows,
            softness: light.softness.to_radians(),
            sky_view: light.sky_view,
            turning: light.turning.to_radians(),
            sea: self.sea,
            top: field.terrain().extent.z,
            gain: self.gain,
        };
        let compute =
            |frame: &mut Frame<'_>, name, shader, inputs: &[(&'static str, &Image)], output: &Image| {
                let program = Program::new([shader]);
                let pass = field.bind(frame.compute(name, &program)).uniform("light", &uniforms);
                let pass = inputs.iter().fold(pass, |pass, &(name, image)| pass.read(name, image));
                pass.overwrite("result", output).dispatch_over(output.size())
            };
        let sky = self.sky_cache.update(heights, moment.recompute, || {
            frame.stage("light.sky_view", Queue::Compute, |frame| {
                compute(frame, "sky view", "kit/light/sky_view.comp", &[], &self.sky_view)
            })
        })?;
        self.map_cache.update((sky, uniforms), false, || {
            frame.stage("light.shadows", Queue::Compute, |frame| {
                compute(frame, "turn the sun", "kit/light/turn.comp", &[], &self.turns)?;
                let inputs = [("sky_view", &self.sky_view), ("turns", &self.turns)];
                compute(frame, "cast shadows", "kit/light/shadows.comp", &inputs, &self.map)
            })
        })?;
        Ok(())
    }

    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        pass.read("light_map", &self.map)
    }
}

/// The slope, as drawn, that a tenth of the ground exceeds.
fn steep_slope(field: &HeightField) -> f32 {
    let (transform, grid) = (field.transform(), field.grid());
    let stride = grid.size.max_element().div_ceil(128) as usize;
    let places = (0..grid.size.y)
        .step_by(stride)
        .flat_map(|y| (0..grid.size.x).step_by(stride).map(move |x| UVec2::new(x, y)))
        .filter(|at| !grid.at(at.x, at.y).is_nan());
    let mut slopes = Vec::from_iter(places.map(|at| transform.gradient(grid, at, 1).length()));
    slopes.sort_by(f32::total_cmp);
    slopes.get(slopes.len() * 9 / 10).copied().unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;
    use std::sync::Arc;

    use glam::{Vec2, Vec3Swizzles, Vec4};

    use super::*;
    use crate::geo::{Raster, generate};
    use crate::gpu::{Frames, Options, QueueMode};
    use crate::scene::{Light, Settings, Surface, Terrain, TerrainParams, View};

    /// The height field of `grid`, and the texels of its light map.
    fn lit(gpu: &Gpu, grid: Raster, light: Light) -> (HeightField, Vec<Vec4>) {
        let params = TerrainParams { exaggeration: Some(1.0), ..TerrainParams::default() };
        let terrain = Arc::new(Terrain::new(Surface::Grids(vec![grid]), &params).unwrap());
        let view = View::new(&Settings::default(), &terrain).unwrap();
        let work = |frame: &mut Frame<'_>| {
            let field = HeightField::new(frame, &terrain)?;
            let mut map = LightMap { gain: 1.0, ..LightMap::new(gpu, &field, 0.0)? };
            map.update(frame, &field, 1, &LightMoment { light, view, time: 0.0, recompute: false })?;
            let texels: Vec<[u8; 4]> =
                frame.stage("read", Queue::Compute, |frame| frame.download_image(&map.map))?;
            Ok((field, texels.iter().map(|texel| Vec4::from(texel.map(f32::from)) / 255.0).collect()))
        };
        Frames::new(gpu, QueueMode::Async).unwrap().record(work).unwrap()
    }

    /// The elevation of the horizon in radians, by small even steps up to `reach` along the unit vector `heading`.
    fn horizon(field: &HeightField, index: usize, heading: Vec2, reach: f32) -> f32 {
        let (grid, last) = (field.transform(), (field.transform().size - 1).as_vec2());
        let (from, step) = (field.position(grid.sample(index as u32)).unwrap(), grid.step.x / 4.0);
        let rises = (4..=(reach / step) as u32).map(|count| count as f32 * step).map_while(|away| {
            let place = grid.place(from.xy() + away * heading);
            let z = || grid.z(field.grid().interpolated(place.as_dvec2()));
            (place == place.clamp(Vec2::ZERO, last)).then(|| (z() - from.z) / away)
        });
        rises.fold(0.0, f32::max).atan()
    }

    #[test]
    fn shadows_and_sky_view_agree_with_a_dense_search_for_the_horizon() {
        let (gpu, mut random) = (Gpu::open(&Options::default()).unwrap(), fastrand::Rng::with_seed(1));
        for seed in 1..4 {
            let mut grid = generate::mountains(seed, 96).resampled_to(UVec2::new(160, 120));
            // Cells that are not square, and a relief of a fifth of the width.
            let cell = 5.0 * f64::from(grid.summary().map(|it| it.max - it.min).unwrap()) / 160.0;
            grid.placement = crate::geo::Placement::local(120, Some(cell));
            grid.placement.down *= 1.25;
            let (azimuth, elevation) = (360.0 * random.f32(), 15.0 + 20.0 * random.f32());
            let light = Light { azimuth, elevation, shadows: 1.0, sky_view: 0.55, ..Light::default() };
            let (field, texels) = lit(&gpu, grid, light);
            let (mut counts, mut sky_error) = ([0; 3], 0.0);
            for index in (0..texels.len()).step_by(7) {
                let horizon_of_sun =
                    horizon(&field, index, light.direction().xy().normalize(), 1.5).to_degrees();
                let (clearance, visibility) = (elevation - horizon_of_sun, texels[index].x);
                if clearance.abs() > light.softness / 2.0 + 3.0 {
                    assert!(
                        (visibility - f32::from(clearance > 0.0)).abs() < 0.05,
                        "{clearance}: {visibility}"
                    );
                    counts[usize::from(clearance > 0.0)] += 1;
                }
                counts[2] += i32::from((0.2..0.8).contains(&visibility));
                let sines = (0..24).map(|step| {
                    horizon(&field, index, Vec2::from_angle(TAU * step as f32 / 24.0), 0.05).sin()
                });
                sky_error += (texels[index].y - (1.0 - sines.sum::<f32>() / 24.0).max(0.45)).abs();
            }
            assert!(counts.iter().all(|&count| count > 100), "shadow, light and penumbra: {counts:?}");
            assert!(sky_error / (texels.len() / 7) as f32 <= 0.03, "{sky_error}");
        }
    }

    #[test]
    fn the_sun_turns_off_ridges_that_run_along_it_and_not_off_those_across_it() {
        let gpu = Gpu::open(&Options::default()).unwrap();
        // Its ridges run north.
        let ridges = || Raster::from_fn(UVec2::splat(64), Some(1.0), |x, _| 2.0 * (x as f32 / 3.0).sin());
        for (azimuth, expected) in [(0.0, 35.0), (180.0, 35.0), (20.0, 31.0), (340.0, 31.0), (270.0, 0.0)] {
            let light = Light { azimuth, ..Light::default() };
            let texel = lit(&gpu, ridges(), light).1[32 * 64 + 32];
            let (sun, plain) = (2.0 * Vec2::new(texel.z, texel.w) - 1.0, light.direction().xy());
            assert!((plain.angle_to(sun).to_degrees().abs() - expected).abs() < 2.0, "{azimuth}: {sun}");
            assert!(sun.x.abs() > plain.x.abs() - 0.01, "{azimuth}: it turned toward the ridges");
        }
    }
}
