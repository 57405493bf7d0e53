//! Checks of the height field's kernels against the host.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use glam::{IVec2, UVec2, Vec2, Vec3};

use super::occlusion::Occlusion;
use super::upload::VOID;
use super::{GridSequence, GroundMesh, HeightField, Smoother, SurfaceLod, grid_indices, rim};
use crate::geo::Raster;
use crate::gpu::{Frame, Gpu, Queue};
use crate::kit::oracles::{in_frame, in_stage, texels};
use crate::scene::{CameraKind, Settings, Surface, Terrain, TerrainParams, View};

fn terrain(grid: Raster) -> Result<Arc<Terrain>> {
    Ok(Arc::new(Terrain::new(Surface::Grids(vec![grid]), &TerrainParams::default())?))
}

/// A Gaussian leaves a slope as it is, up to edges and voids, and scales a wave by exp(-σ²k²/2).
pub(crate) fn blend_and_smooth(gpu: &Gpu) -> Result<()> {
    let (size, void, sigma, k) = (UVec2::new(75, 41), UVec2::new(20, 20), 2.0, Vec2::new(0.3, 0.2));
    let slope = |at: UVec2| if at == void { f32::NAN } else { at.as_vec2().dot(Vec2::new(0.5, -2.0)) };
    let wave = |at: UVec2| at.as_vec2().dot(k).sin();
    let grids = [0.0, 40.0].map(|height| {
        Raster::from_fn(size, Some(1.0), |x, y| slope(UVec2::new(x, y)) + height * wave(UVec2::new(x, y)))
    });
    let [blended, waves, plane]: [Vec<f32>; 3] = in_stage(gpu, |frame| {
        let (mut sequence, mut smoother) = (GridSequence::new(size), Smoother::default());
        sequence.upload(frame, &grids, [0, 1])?;
        let (between, first) = (sequence.blend(frame, [0, 1], 0.25)?, sequence.blend(frame, [0, 1], 0.0)?);
        let (blended, smoothed) = (frame.download_image(&between)?, smoother.smooth(frame, between, sigma)?);
        let (waves, smoothed) = (frame.download_image(&smoothed)?, smoother.smooth(frame, first, sigma)?);
        Ok([blended, waves, frame.download_image(&smoothed)?])
    })?;
    let gain = (-0.5 * sigma * sigma * k.length_squared()).exp();
    for (index, at) in texels(size).enumerate() {
        let is = |found: f32, height: f32, tolerance| {
            if at == void { found == VOID } else { (found - slope(at) - height * wave(at)).abs() < tolerance }
        };
        let is_clear =
            at.min_element() > 5 && (size - at).min_element() > 6 && at.chebyshev_distance(void) > 5;
        ensure!(is(blended[index], 10.0, 1e-3), "the blend is wrong at {at}");
        ensure!(is(plane[index], 0.0, 1e-3), "smoothing moves a slope at {at}");
        ensure!(!is_clear || is(waves[index], 10.0 * gain, 0.15), "a wave is smoothed wrongly at {at}");
    }
    Ok(())
}

pub(super) fn hills(size: UVec2, void: u32) -> Result<Arc<Terrain>> {
    terrain(Raster::from_fn(size, Some(1.0), |x, y| match x.abs_diff(void) + y.abs_diff(9) {
        ..3 => f32::NAN,
        _ => 4.0 + 3.0 * (x as f32 / 9.0).sin() * (y as f32 / 7.0).cos(),
    }))
}

/// From above, where nothing is hidden.
pub(super) fn view(terrain: &Terrain, kind: CameraKind) -> Result<View> {
    let mut settings = Settings::default();
    (settings.camera.kind, settings.camera.elevation, settings.camera.fov) = (kind, 80.0, 70.0);
    View::new(&settings, terrain)
}

pub(super) fn triangles(frame: &mut Frame<'_>, mesh: &GroundMesh) -> Result<Vec<[u32; 3]>> {
    let adaptive = mesh.adaptive.as_ref().context("the mesh is not adaptive")?;
    frame.stage("check", Queue::Compute, |frame| {
        let count = frame.download(&adaptive.list.arguments, 1)?[0].index_count;
        Ok(frame.download(&adaptive.list.indices, count as usize)?.as_chunks().0.to_vec())
    })
}

/// The only edges without a twin are the rim's, so there is no crack and no overlap.
pub(crate) fn adaptive_mesh(gpu: &Gpu) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..48 {
        let sides = if case < 8 { 2..12 } else { 20..70 };
        let terrain = hills(UVec2::new(random.u32(sides.clone()), random.u32(sides)), random.u32(..90))?;
        let view = view(&terrain, [CameraKind::Orbit, CameraKind::Orthographic][case % 2])?;
        let tolerance = 30.0 * random.f32().powi(2);
        let (field, triangles) = in_frame(gpu, |frame| {
            let field = HeightField::new(frame, &terrain)?;
            let mut mesh = GroundMesh::adaptive(frame, &field, tolerance)?;
            mesh.update(frame, &view, false, false)?;
            Ok((field, triangles(frame, &mesh)?))
        })?;
        let edges: HashSet<_> = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
        let open = edges.iter().filter(|&&(a, b)| !edges.contains(&(b, a))).map(|&(a, b)| UVec2::new(a, b));
        ensure!(edges.len() == 3 * triangles.len(), "mesh {case} overlaps itself");
        ensure!(
            HashSet::<UVec2>::from_iter(open) == HashSet::from_iter(rim(field.grid())),
            "mesh {case} has a crack"
        );
        ensure!(
            case < 8 || tolerance < 10.0 || 30 * triangles.len() < 7 * grid_indices(field.grid()).len(),
            "mesh {case} is hardly simplified"
        );
        let is_near = |&triangle: &[u32; 3]| stays_near(&field, triangle, &view, tolerance) == Some(true);
        ensure!(triangles.iter().all(is_near), "mesh {case} strays from the ground");
    }
    Ok(())
}

/// Interpolates a triangle at the samples inside it. `None` if it covers a void.
fn stays_near(field: &HeightField, triangle: [u32; 3], view: &View, tolerance: f32) -> Option<bool> {
    let corners = triangle.map(|index| field.transform().sample(index));
    let [a, b, c] = corners.map(|at| field.position(at));
    let (a, normal, [p, q, r]) = (a?, (b? - a?).cross(c? - a?), corners.map(|at| at.as_ivec2()));
    let (low, high) = (p.min(q).min(r), p.max(q).max(r));
    let samples = (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| IVec2::new(x, y)));
    let is_inside =
        |at: &IVec2| [(p, q), (q, r), (r, p)].iter().all(|&(from, to)| (to - from).perp_dot(*at - from) <= 0);
    samples.filter(is_inside).try_fold(true, |is_near, at| {
        let point = field.position(at.as_uvec2())?;
        // The errors of successive generations add up, to under twice the largest on smooth ground.
        let offset = (point - a).dot(normal) / normal.dot(Vec3::Z);
        Some(is_near && offset.abs() <= 2.0 * tolerance * view.pixel_at(point) + 1e-6)
    })
}

/// Only what no ray reaches may be dropped, so a ray is marched from each dropped sample to the eye.
pub(crate) fn horizon_culling(gpu: &Gpu) -> Result<()> {
    let height = |at: Vec2| 16.0 + 16.0 * (at.x / 14.0).sin() * (at.y / 17.0).cos();
    let terrain =
        terrain(Raster::from_fn(UVec2::new(130, 111), Some(1.0), |x, y| height(UVec2::new(x, y).as_vec2())))?;
    let field = in_frame(gpu, |frame| HeightField::new(frame, &terrain))?;
    let (transform, mut random) = (field.transform(), fastrand::Rng::with_seed(1));
    for _ in 0..12 {
        let mut settings = Settings::default();
        (settings.camera.azimuth, settings.camera.elevation, settings.camera.zoom) =
            (360.0 * random.f32(), 1.0 + 8.0 * random.f32(), 1.0 + random.f32());
        let mut view = View::new(&settings, &terrain)?;
        // The frustum is widened until it culls nothing.
        view.clip_from_world = glam::Mat4::from_scale([1e-3, 1e-3, 1.0].into()) * view.clip_from_world;
        let (blocks, visible) = in_stage(gpu, |frame| {
            let occlusion = Occlusion::new(frame, &field, &field.surfaces())?;
            occlusion.update(frame, &field, &view, SurfaceLod::default(), true)?;
            Ok((occlusion.blocks, frame.download(&occlusion.visible, occlusion.visible.len())?))
        })?;
        let is_dropped = |cell: &IVec2| {
            let block = *cell >> blocks.side_log;
            visible[(block.y * blocks.counts.x + block.x) as usize] == 0
        };
        let dropped =
            Vec::from_iter(texels(UVec2::new(129, 110)).map(|cell| cell.as_ivec2()).filter(is_dropped));
        let eye =
            transform.place(view.eye.truncate()).extend(view.eye.z / transform.z_scale + transform.lowest);
        for point in dropped.iter().map(|cell| cell.as_vec2().extend(height(cell.as_vec2()))) {
            let ray = (1..400).map(|step| point + (eye - point).normalize() * step as f32 / 2.0);
            let mut over = ray.take_while(|at| transform.index(at.truncate().floor().as_ivec2()).is_some());
            ensure!(
                over.any(|at| at.z < height(at.truncate())),
                "{point} is culled, although it can be seen"
            );
        }
        ensure!(dropped.len() > 2000, "only {} cells are culled", dropped.len());
    }
    Ok(())
}
