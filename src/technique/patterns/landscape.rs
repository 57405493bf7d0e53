//! A grid with a raster of ids on it. Each id is an object.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use glam::{Mat4, Vec3};
use rayon::prelude::*;

use super::face::Face;
use super::params::{Params, Triangles};
use crate::geo::{Object, Raster};
use crate::gpu::{DrawPass, Format, Frame, Image, Pass, Program, Queue, Target};
use crate::kit::height_field::{GroundMesh, GroundPrepass, HeightField};
use crate::round::{Rounding, round_number};
use crate::scene::View;
use crate::technique::{Moment, Setup};

/// The largest screen-space error of the adaptive mesh, in pixels. More would shift the patterns on it.
const TOLERANCE: f32 = 0.1;
/// The same with deferred ground, where it shifts only the silhouettes.
const DEFERRED_TOLERANCE: f32 = 0.5;
const MAX_IDS: usize = 60_000;
/// The name of the class, and so of its pattern.
const WATER: &str = "water";

crate::shader_struct! {
    /// The face of the block's sides.
    struct Sides { face: u32 }
    /// See `glsl/patterns/ground.frag`.
    struct GroundUniforms { grid_from_sample: Mat4, tolerance: f32 }
    struct Drape { world_from_sample: Mat4 }
}

pub(super) struct Landscape {
    ground: HeightField,
    /// `None` if another technique draws the ground.
    top: Option<Top>,
    votes: Image,
    sides: Sides,
}

enum Top {
    Forward(GroundMesh),
    /// With an image for the prepass, unless that is exact and so goes to the canvas.
    Deferred(GroundPrepass, Option<Image>),
}

/// Ids and names for bands of height with round limits, for a grid that has no ids.
fn height_bands(grid: &Raster, (low, high): (f32, f32)) -> (Raster, Vec<(i64, String)>) {
    let step = round_number(f64::from(high - low).max(1e-6) / 7.0, Rounding::Up);
    let first = (f64::from(low) / step).floor();
    // All ground below the range is in one band.
    let band = |height: f32| {
        let band = (f64::from(height) / step - first + 1.0).clamp(0.0, 9.0);
        if height.is_nan() { height } else { f32::from(band as u8) }
    };
    let values = grid.values.par_iter().with_min_len(1 << 14).map(|&height| band(height)).collect();
    let ids = Raster::new(grid.size, values, grid.placement);
    let digits = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let name = |id: i64| {
        format!("{:.digits$} to {:.digits$}", (first + id as f64 - 1.0) * step, (first + id as f64) * step)
    };
    let below = (0, format!("below {:.digits$}", first * step));
    (ids, (1..=9).map(|id| (id, name(id))).chain([below]).collect())
}

/// For each sample of row `y`, up to four of the faces in its 3 x 3 neighbourhood, each with a mask of the samples that have it.
/// `glsl/patterns/votes.glsl` takes a weighted vote among them.
fn votes(faces: &[u32], y: usize, row: &mut [[u32; 4]]) {
    let width = row.len();
    let rows =
        [y.saturating_sub(1), y, (y + 1).min(faces.len() / width - 1)].map(|y| &faces[y * width..][..width]);
    let is_even = |x: usize, face: u32| (rows[0][x] ^ face) | (rows[1][x] ^ face) | (rows[2][x] ^ face) == 0;
    for (x, texel) in row.iter_mut().enumerate() {
        let (columns, own, mut votes) =
            ([x.saturating_sub(1), x, (x + 1).min(width - 1)], rows[1][x], [0; 4]);
        if columns.iter().all(|&x| is_even(x, own)) {
            *texel = [own << 9 | 0x1ff, 0, 0, 0];
            continue;
        }
        // The nearest come first, so they are never the ones left out.
        for bit in [4, 1, 3, 5, 7, 0, 2, 6, 8] {
            let face = rows[bit / 3][columns[bit % 3]];
            if let Some(vote) = votes.iter_mut().find(|vote| **vote == 0 || **vote >> 9 == face) {
                *vote |= face << 9 | 1 << bit;
            }
        }
        *texel = votes;
    }
}

impl Landscape {
    /// Also returns the objects and the faces: one for each object, one for ground without an id, and one for the
    /// block's sides.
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
        let ground =
            frame.stage("patterns.upload", Queue::Compute, |frame| setup.height_field(frame, "patterns"))?;
        // The legend and the choice of patterns must not depend on the region that is loaded.
        let grid = ground.whole().grid();
        let ((mut ids, mut names), attribute) = match (&params.ids, &terrain.land_use) {
            (Some(file), _) => ((setup.ids(file, grid).context("`patterns.ids`")?, Vec::new()), "id"),
            (None, Some(land_use)) => {
                ((land_use.ids.ids_onto(grid, setup.terrain.site)?, land_use.names.clone()), "use")
            }
            // A flood may fall, and lay any ground bare.
            (None, None) if !setup.shows_water() => (height_bands(grid, terrain.range), "band"),
            (None, None) => (height_bands(grid, terrain.land_range()), "band"),
        };
        // The user's ids say for themselves what is water, unless the user's keys say so too.
        let shows_water = !setup.settings.draws_water() && (params.ids.is_none() || terrain.water.is_given);
        if let Some(water) = shows_water.then(|| setup.water(grid)).flatten() {
            let known = names.iter().find(|name| name.1 == WATER).map(|name| name.0);
            let id = known.unwrap_or_else(|| ids.range().map_or(0, |(low, _)| low as i64).min(0) - 1);
            names.push((id, WATER.to_owned()));
            ids.values
                .iter_mut()
                .zip(water.values)
                .filter(|pair| pair.1 < 0.0)
                .for_each(|pair| *pair.0 = id as f32);
        }
        let mut numbers = BTreeMap::new();
        for id in ids.values.chunk_by(|a, b| a == b).map(|run| run[0]).filter(|id| !id.is_nan()) {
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
        let (objects, size, no_id_face) =
            (Vec::from_iter(numbers.keys().map(object)), ground.grid().size, numbers.len() as u32 + 1);
        let (ids, mut on_grid) = (ground.region_of(ids), Vec::new());
        for run in ids.values.chunk_by(|a, b| a == b) {
            let face = if run[0].is_nan() { no_id_face } else { numbers[&(run[0] as i64)] };
            on_grid.resize(on_grid.len() + run.len(), face);
        }

        drop(ids);

        let landscape = frame.stage("patterns.upload", Queue::Compute, |frame| {
            let image = Image::new(frame.gpu(), "the terrain's ids", size, Format::Uint4)?;
            frame.upload_rows(&image, |y, row| votes(&on_grid, y, row))?;
            let top = |frame: &mut Frame<'_>| {
                ground.load_normal_map(frame)?;
                ground.load_sides(frame)?;
                Ok(match (params.triangles, params.deferred_ground) {
                    (Triangles::All, false) => Top::Forward(GroundMesh::full(frame, &ground)?),
                    (Triangles::All, true) => {
                        Top::Deferred(GroundPrepass::Mesh(GroundMesh::full(frame, &ground)?), None)
                    }
                    (Triangles::Adaptive, false) => {
                        Top::Forward(GroundMesh::adaptive(frame, &ground, TOLERANCE)?)
                    }
                    (Triangles::Adaptive, true) => {
                        Top::Deferred(GroundPrepass::new(frame, &ground, DEFERRED_TOLERANCE)?, None)
                    }
                })
            };
            let top: Option<Result<Top>> = (!setup.ground_is_drawn).then(|| top(frame));
            Ok(Self {
                ground: ground.clone(),
                top: top.transpose()?,
                votes: image,
                sides: Sides { face: no_id_face + 1 },
            })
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

    /// Updates the adaptive mesh on the device, if there is one and the camera has changed.
    pub fn refine(&mut self, frame: &mut Frame<'_>, view: &View, moment: &Moment) -> Result<()> {
        let (Some(top), Moment { recompute, live, .. }) = (&mut self.top, *moment) else { return Ok(()) };
        frame.stage("patterns.refine", Queue::Compute, |frame| match top {
            Top::Forward(mesh) => mesh.update(frame, view, recompute, live).map(drop),
            Top::Deferred(prepass, _) => {
                prepass.update(frame, view, self.ground.any_surface(), recompute, live)
            }
        })
    }

    /// Draws `pass`, which looks up the ids on the ground that another technique left in the canvas.
    pub fn drape(&self, pass: Pass<'_, '_, DrawPass<'_>>, world_from_sample: Mat4) -> Result<()> {
        self.ground.bind(pass).read("votes", &self.votes).push(Drape { world_from_sample }).draw(3)
    }

    /// Draws the top and the sides, in passes that `define` and `bind` complete. The target has the G-buffer's images,
    /// which are blank, and `depths` the canvas's depth.
    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        define: impl Fn(Program) -> Program,
        (target, depths): (impl Fn() -> Target, &Image),
        view: &View,
        bind: impl for<'p, 'f> Fn(Pass<'p, 'f, DrawPass<'p>>) -> Pass<'p, 'f, DrawPass<'p>>,
    ) -> Result<()> {
        let (ground, Some(top)) = (&self.ground, &mut self.top) else { return Ok(()) };
        let forward = define(Program::new(["patterns/landscape.vert", "patterns/landscape.frag"]))
            .cull_back_faces(true);
        let tested = target().with_kept_depth(depths);
        match top {
            Top::Forward(mesh) => mesh.draw(
                ground.bind(bind(frame.draw("surfaces", &forward, &tested))).read("votes", &self.votes),
            )?,
            Top::Deferred(prepass, coarse) => {
                let (size, transform, is_exact) = (depths.size(), ground.transform(), prepass.is_exact());
                let own = match is_exact {
                    true => depths,
                    false => {
                        Image::attachment_in(coarse, frame.gpu(), "the coarse ground", size, Format::Depth)?
                    }
                };
                let program = Program::new(["patterns/landscape.vert"]).flag("DEPTH_ONLY", true);
                let blank = Target::depth_only(own).cleared([0.0; 4]);
                prepass.draw(
                    frame,
                    &blank,
                    view,
                    (program, |pass| ground.bind(pass).uniform("view", view)),
                )?;

                // Heights count from the lowest, which keeps their precision.
                let world_from_grid = Mat4::from_translation(transform.origin.extend(0.0))
                    * Mat4::from_scale(transform.step.extend(transform.z_scale));
                let in_grid = View { clip_from_world: view.clip_from_world * world_from_grid, ..*view };
                let uniforms = GroundUniforms {
                    grid_from_sample: in_grid.world_from_sample(size),
                    tolerance: DEFERRED_TOLERANCE * view.pixel / transform.z_scale,
                };
                let program = define(Program::new(["kit/fullscreen.vert", "patterns/ground.frag"]))
                    .flag("COARSE", !is_exact);
                let covered = target().where_covered(depths);
                let pass = ground.bind(bind(frame.draw(
                    "deferred ground",
                    &program,
                    if is_exact { &covered } else { &tested },
                )));
                pass.uniform("ground", &uniforms)
                    .read("votes", &self.votes)
                    .read("ground_depths", own)
                    .draw(3)?;
            }
        }
        let program = HeightField::for_sides(forward);
        ground.draw_sides(ground.bind(bind(frame.draw("sides", &program, &tested))).push(self.sides))
    }
}
