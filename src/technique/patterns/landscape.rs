//! A grid with a raster of ids on it. Each id is an object.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use glam::{IVec2, Mat4, UVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::params::{Params, Triangles};
use super::surfaces::Face;
use crate::geo::{Object, Raster};
use crate::gpu::{DrawPass, Format, Frame, Image, Pass, Queue};
use crate::kit::ground::{Block, Layout};
use crate::scene::View;
use crate::technique::Setup;

/// How far thinned triangles may lie from the grid's, in pixels. More would shift the patterns on them.
const TOLERANCE: f32 = 0.1;
const MAX_IDS: usize = 60_000;
/// The most samples along a side. A larger grid is reduced.
const MAX_SIDE: u32 = 2049;

crate::shader_struct! {
    /// As `glsl/patterns/landscape.glsl` describes it.
    struct Lie { origin: Vec2, step: Vec2, size: Vec2, sides: u32 }
    struct Drape { world_from_sample: Mat4 }
}

pub(super) struct Landscape {
    lie: Lie,
    /// Each sample's normal and z.
    relief: Image,
    votes: Image,
    block: Block,
}

/// Bands of round heights, for a grid that has no ids.
fn bands(grid: &Raster, (low, high): (f32, f32)) -> (Raster, Vec<(i64, String)>) {
    let rough = f64::from(high - low).max(1e-6) / 7.0;
    let decade = 10f64.powi(rough.log10().floor() as i32);
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|factor| decade * factor >= rough).unwrap_or(10.0);
    let first = (f64::from(low) / step).floor();
    let mut ids = grid.clone();
    ids.values
        .iter_mut()
        .for_each(|height| *height = ((f64::from(*height) / step).floor() - first + 1.0) as f32);
    let digits = (-decade.log10()).round().max(0.0) as usize;
    let name = |id: i64| {
        format!("{:.digits$} to {:.digits$}", (first + id as f64 - 1.0) * step, (first + id as f64) * step)
    };
    (ids, (1..=9).map(|id| (id, name(id))).collect())
}

/// For each sample, up to four faces among the 3 x 3 around it, each with a bit for the samples that have it.
fn votes(faces: &[u32], size: UVec2) -> Vec<[u32; 4]> {
    let vote = |index: usize| {
        let (at, mut votes) =
            (IVec2::new(index as i32 % size.x as i32, index as i32 / size.x as i32), [0; 4]);
        // The nearest come first, so they are never the ones left out.
        for bit in [4, 1, 3, 5, 7, 0, 2, 6, 8] {
            let near =
                (at + IVec2::new(bit % 3, bit / 3) - 1).clamp(IVec2::ZERO, size.as_ivec2() - 1).as_uvec2();
            let face = faces[(near.y * size.x + near.x) as usize];
            if let Some(vote) = votes.iter_mut().find(|vote| **vote == 0 || **vote >> 9 == face) {
                *vote |= face << 9 | 1 << bit;
            }
        }
        votes
    };
    (0..faces.len()).into_par_iter().with_min_len(4096).map(vote).collect()
}

impl Landscape {
    /// Also its objects, and a face for each, for ground without an id, and for the block's sides.
    pub fn new(
        frame: &mut Frame<'_>,
        setup: &mut Setup<'_>,
        params: &Params,
    ) -> Result<(Self, Vec<Object>, Vec<Face>)> {
        let terrain = setup.terrain.clone();
        let grid = terrain.grid("patterns")?;
        ensure!(
            grid.size.min_element() > 1,
            "patterns needs 2 x 2 samples, but {} is a line",
            terrain.name()
        );
        ensure!(
            params.cut.is_none() && params.explode == [0.0; 3],
            "`patterns.cut` and `patterns.explode` need a model, not a grid"
        );
        let grid = &grid.resampled(grid.size.max_element().min(MAX_SIDE));
        if grid.size != terrain.grid("patterns")?.size {
            setup
                .notes
                .push(format!("patterns reduces the terrain to {} x {} samples", grid.size.x, grid.size.y));
        }
        let ((ids, names), attribute) = match (&params.ids, &terrain.land_use) {
            (Some(file), _) => ((setup.ids(file, grid).context("`patterns.ids`")?, Vec::new()), "id"),
            (None, Some(own)) => ((own.ids.ids_onto(grid, setup.terrain.site)?, own.names.clone()), "use"),
            (None, None) => (bands(grid, terrain.range), "band"),
        };
        let mut numbers = BTreeMap::new();
        for &id in ids.values.iter().filter(|id| !id.is_nan()) {
            numbers.insert(id as i64, 0);
            ensure!(
                id.fract() == 0.0 && numbers.len() <= MAX_IDS,
                "`patterns.ids` must hold at most {MAX_IDS} whole numbers; it has {id}"
            );
        }
        (1..).zip(numbers.values_mut()).for_each(|(face, number)| *number = face);
        let object = |id: &i64| {
            let mut object = Object::named(&id.to_string());
            let name =
                names.iter().find(|name| name.0 == *id).map_or(object.name.clone(), |name| name.1.clone());
            object.attributes.push((attribute.to_owned(), name));
            object
        };
        let (objects, size, unnamed) =
            (Vec::from_iter(numbers.keys().map(object)), grid.size, numbers.len() as u32 + 1);
        let on_grid = Vec::from_iter(
            ids.values.iter().map(|&id| if id.is_nan() { unnamed } else { numbers[&(id as i64)] }),
        );

        let layout = Layout { rise: 1.0, ..Layout::of(&terrain, size) };
        let heights =
            Vec::from_iter(grid.values.iter().map(|height| (height - terrain.range.0) * terrain.z_scale));
        let relief = |index: usize| {
            let (at, own) =
                (IVec2::new(index as i32 % size.x as i32, index as i32 / size.x as i32), heights[index]);
            let slope = |step: IVec2| {
                let [ahead, behind] = [at + step, at - step]
                    .map(|at| layout.index(at).map(|at| heights[at]).filter(|z| !z.is_nan()));
                (ahead.unwrap_or(own) - behind.unwrap_or(own))
                    / if ahead.and(behind).is_some() { 2.0 } else { 1.0 }
            };
            let normal = (-Vec2::new(slope(IVec2::X), slope(IVec2::Y)) / layout.step).extend(1.0);
            normal.normalize_or(Vec3::Z).extend(own.max(0.0))
        };
        let relief: Vec<_> = (0..heights.len()).into_par_iter().with_min_len(4096).map(relief).collect();
        let landscape = frame.stage("patterns.upload", Queue::Compute, |frame| {
            let mut own = Self {
                lie: Lie {
                    origin: layout.origin,
                    step: layout.step,
                    size: size.as_vec2(),
                    sides: unnamed + 1,
                },
                relief: Image::new(frame.gpu(), "the terrain", size, Format::Float4)?,
                votes: Image::new(frame.gpu(), "the terrain's ids", size, Format::Uint4)?,
                block: Block::new(frame, grid, params.triangles == Triangles::All)?,
            };
            frame.upload_image(&own.relief, 0, &relief)?;
            frame.upload_image(&own.votes, 0, &votes(&on_grid, size))?;
            if params.triangles == Triangles::Needed && !setup.ground_is_drawn {
                own.block.fit(layout, &heights, &[&Vec::from_iter(relief.iter().map(|sample| sample.w))]);
            }
            Ok(own)
        })?;
        let corner = terrain.point(Vec3::ZERO);
        let face = |index: usize| Face {
            object: (index < objects.len()).then_some(index),
            corner,
            outward: Vec3::ZERO,
        };
        let faces = (0..objects.len() + 2).map(face).collect();
        Ok((landscape, objects, faces))
    }

    pub fn refine(&mut self, frame: &mut Frame<'_>, view: &View) -> Result<()> {
        self.block.refine(frame, ["patterns.refine", "patterns.surfaces"], view, TOLERANCE, |_| 0.0)
    }

    /// Has `pass` find the ids on whatever ground the canvas holds.
    pub fn drape(&self, pass: Pass<'_, '_, DrawPass<'_>>, world_from_sample: Mat4) -> Result<()> {
        pass.uniform("lie", &self.lie).read("votes", &self.votes).push(Drape { world_from_sample }).draw(3)
    }

    pub fn draw(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        self.block
            .draw(pass.uniform("lie", &self.lie).read("relief", &self.relief).read("votes", &self.votes))
    }
}
