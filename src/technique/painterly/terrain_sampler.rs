//! Computes the colour, normal and slope of the terrain's samples on the host.

use std::sync::Arc;

use anyhow::Result;
use glam::{IVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::land_cover::LandCover;
use super::params::Params;
use crate::geo::{Picture, Raster};
use crate::kit::height_field::GridTransform;
use crate::kit::{GivenWater, ramp};
use crate::scene::{Color, Surface, Terrain};

/// Meadow, forest, upland, scree and snow.
const LAND: [[u8; 3]; 9] = [
    [150, 168, 78],
    [112, 150, 70],
    [68, 118, 70],
    [92, 124, 68],
    [176, 158, 88],
    [186, 146, 104],
    [226, 220, 218],
    [248, 247, 246],
    [255, 254, 250],
];
const ROCK: Vec3 = Vec3::new(160.0, 130.0, 110.0);
const WATER: Vec3 = Vec3::new(84.0, 140.0, 186.0);
const DEEP_WATER: Vec3 = Vec3::new(44.0, 92.0, 152.0);

/// Rows of samples, in the device's formats.
pub(super) struct Maps {
    /// Four bytes each: sRGB, and 255 for land or 0 for water.
    pub colors: Vec<u32>,
    /// The normal's x and y, then the downhill direction, as 128 + 127 times each.
    pub shapes: Vec<u32>,
}

pub(super) struct TerrainSampler {
    pub terrain: Arc<Terrain>,
    pub size: IVec2,
    pub transform: GridTransform,
    ramp: [Vec3; 256],
    /// `None` if the colours are the user's own.
    pub land_cover: Option<LandCover>,
    pub water: Option<Arc<GivenWater>>,
    /// The world's z of a sea that is painted at its surface, and else 0.
    pub sea: f32,
}

impl TerrainSampler {
    pub fn new(terrain: &Arc<Terrain>, water: Option<Arc<GivenWater>>, params: &Params) -> Result<Self> {
        let grid = terrain.grid("painterly")?;
        let size = grid.size.as_ivec2();
        let stops = params.colors.clone().filter(|colors| !colors.is_empty());
        let (has_land_cover, stops) =
            (stops.is_none() && terrain.picture.is_none(), stops.unwrap_or(LAND.map(Color).into()));
        let transform = GridTransform::new(terrain, grid.size);
        let land_cover = has_land_cover
            .then(|| LandCover::new(grid, terrain.range, transform.z_scale / transform.step, params.snow));
        let has_sea = water.is_none() && land_cover.as_ref().is_some_and(|cover| cover.has_sea);
        Ok(Self {
            sea: if has_sea && params.level_sea { transform.z(0.0) } else { 0.0 },
            terrain: terrain.clone(),
            size,
            transform,
            water,
            ramp: std::array::from_fn(|step| {
                ramp::between(&stops, step as f64, (0.0, 255.0)).0.map(f32::from).into()
            }),
            land_cover,
        })
    }

    pub fn grid(&self) -> &Raster {
        let Surface::Grids(grids) = &self.terrain.surface else { unreachable!("`new` takes only a grid") };
        &grids[0]
    }

    /// The maps of a rectangle of `size` samples, `stride` apart and starting at `corner`. Samples past the edge are
    /// clamped to it.
    pub fn maps(&self, corner: IVec2, size: IVec2, stride: i32) -> Maps {
        let (len, row) = (size.element_product() as usize, size.x as usize);
        let mut maps = Maps { colors: vec![0; len], shapes: vec![0; len] };
        let rows = (maps.colors.par_chunks_mut(row), maps.shapes.par_chunks_mut(row));
        rows.into_par_iter().enumerate().for_each(|(y, (colors, shapes))| {
            let mut last = (IVec2::MIN, Default::default());
            for x in 0..row {
                let place = (corner + IVec2::new(x as i32, y as i32) * stride).min(self.size - 1);
                if place != last.0 {
                    last = (place, self.sample(place, stride));
                }
                (colors[x], shapes[x]) = last.1;
            }
        });
        maps
    }

    fn sample(&self, place: IVec2, stride: i32) -> (u32, u32) {
        let (grid, at) = (self.grid(), place.as_uvec2());
        let (height, gradient) =
            (grid.at(at.x, at.y), |reach: i32| self.transform.gradient(grid, at, reach as u32));
        // Strokes follow a gradient over a wider stencil than the normals do, so that neighbouring strokes agree.
        let is_level_sea = self.sea > 0.0 && height <= 0.0;
        let (fine, broad) =
            if is_level_sea { (Vec2::ZERO, Vec2::ZERO) } else { (gradient(stride), gradient(4 * stride)) };
        let (normal, downhill) =
            (-fine / (1.0 + fine.length_squared()).sqrt(), -broad / (0.2 + broad.length()));
        let shape = [normal.x, normal.y, downhill.x, downhill.y].map(|part| (128.5 + 127.0 * part) as u8);
        let is_water = self.is_water(place, height);
        let color = match &self.terrain.picture {
            _ if is_level_sea => WATER.lerp(DEEP_WATER, (height / self.terrain.range.0).sqrt()),
            _ if is_water => WATER,
            Some(picture) => sample_bilinear(picture, (place.as_vec2() + 0.5) / self.size.as_vec2()),
            None => self.ramp_color(height, fine),
        };
        let color =
            (color + 0.5).extend(if is_water { 0.0 } else { 255.0 }).to_array().map(|part| part as u8);
        (u32::from_le_bytes(color), u32::from_le_bytes(shape))
    }

    fn is_water(&self, place: IVec2, height: f32) -> bool {
        let is_given =
            |water: &Arc<GivenWater>| water.covers(self.grid().placement.position(place.as_dvec2()));
        self.land_cover.as_ref().is_some_and(|cover| cover.is_water(place, height))
            && self.water.as_ref().is_none_or(is_given)
    }

    fn ramp_color(&self, height: f32, gradient: Vec2) -> Vec3 {
        let fraction = |(low, high): (f32, f32)| if high > low { (height - low) / (high - low) } else { 0.0 };
        let Some(land_cover) = &self.land_cover else {
            return self.ramp[((255.0 * fraction(self.terrain.range)) as usize).min(255)];
        };
        // Snow and forest reach lower on slopes that face north.
        let slope = gradient * land_cover.slope_scale;
        let fraction = land_cover.on_ramp(fraction(land_cover.range)) - 0.06 * slope.y.clamp(-1.0, 1.0);
        // Rock shows on steep slopes. Snow covers steeper ground than plants do.
        let rock_fraction =
            ((slope.length() - 0.75 - 4.0 * (fraction - 0.62).clamp(0.0, 0.5)) / 0.7).clamp(0.0, 0.8);
        self.ramp[((255.0 * fraction) as usize).min(255)].lerp(ROCK, rock_fraction)
    }
}

/// The bilinearly interpolated colour at `uv`, which runs from 0 to 1 across the picture.
fn sample_bilinear(picture: &Picture, uv: Vec2) -> Vec3 {
    let last = IVec2::new(picture.width() as i32, picture.height() as i32) - 1;
    let at = (uv * (last + 1).as_vec2() - 0.5).max(Vec2::ZERO);
    let texel = |x, y| {
        let texel = (at.as_ivec2() + IVec2::new(x, y)).min(last);
        Vec3::from_slice(&picture[(texel.x as u32, texel.y as u32)].0.map(f32::from))
    };
    let t = at.fract();
    texel(0, 0).lerp(texel(1, 0), t.x).lerp(texel(0, 1).lerp(texel(1, 1), t.x), t.y)
}
