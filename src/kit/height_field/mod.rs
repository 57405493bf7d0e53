//! The terrain as all techniques share it: a [`HeightField`], its [`GroundMesh`], and a [`StreamedHeightField`] for
//! grids that are too large for the device.
//!
//! Shaders read them through `kit/height_field.glsl`. A technique gets the scene's own from
//! [`Setup::height_field`](crate::technique::Setup::height_field).
//!
//! | Part | File |
//! | --- | --- |
//! | From columns, rows and heights to the world | `transform` |
//! | The level and the region that a picture needs, and the pyramid of levels | `detail`, `pyramid` |
//! | Voids on the device, and blending over time | `upload` |
//! | Slopes and the normal map | `normals` |
//! | All triangles, and the rim that the block's sides hang from | `topology` |
//! | The view-dependent mesh: adaptive LOD and occlusion culling | `mesh`, `errors`, `occlusion` |
//! | The depth prepass, by that mesh or by a compute rasteriser | `prepass` |
//! | Streaming through a block cache | `stream`, `block_window` |

mod block_window;
mod detail;
mod errors;
mod level;
mod mesh;
mod normals;
mod occlusion;
pub(crate) mod oracles;
mod overview;
mod prepass;
mod pyramid;
mod smoothing;
mod stream;
mod topology;
mod transform;
mod upload;

use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::Result;
use glam::UVec2;

pub use self::block_window::{BLOCK_SIDE, BlockRows};
pub use self::detail::Margin;
pub(crate) use self::detail::{Detail, Region, is_reducible, needed_level};
pub(crate) use self::level::Level;
pub use self::mesh::GroundMesh;
pub(crate) use self::normals::{central_differences, row_differences};
pub(crate) use self::occlusion::{SurfaceLod, Surfaces};
pub(crate) use self::prepass::GroundPrepass;
pub(crate) use self::pyramid::{GridLimits, Pyramid};
pub(crate) use self::smoothing::{Gaussian, Smoother};
pub use self::stream::StreamedHeightField;
pub(crate) use self::topology::{grid_indices, rim};
pub use self::transform::GridTransform;
pub(crate) use self::upload::GridSequence;
use crate::geo::{Raster, Rect};
use crate::gpu::{Buffer, DrawPass, Frame, Image, Pass, Program, Queue};
use crate::kit::Cached;
use crate::scene::Terrain;

/// The world's z at the foot of the block's sides, as in `kit/height_field.glsl`.
pub const BLOCK_BASE: f32 = -0.012;

/// The stage of the uploads that are asked for outside any stage.
const UPLOAD_STAGE: &str = "terrain.upload";

/// One level of a terrain's grid, on the host and on the device. Clones share both.
///
/// ```
/// use hachure::geo::Raster;
/// use hachure::gpu::{Frames, Gpu, Options, QueueMode};
/// use hachure::kit::height_field::HeightField;
/// use hachure::scene::{Surface, Terrain, TerrainParams};
///
/// let ramp = Raster::from_fn([9, 5].into(), Some(10.0), |column, _| column as f32);
/// let terrain = Terrain::new(Surface::Grids(vec![ramp]), &TerrainParams::default())?.into();
/// let gpu = Gpu::open(&Options::default())?;
/// let field = Frames::new(&gpu, QueueMode::Async)?.record(|frame| HeightField::new(frame, &terrain))?;
/// // The longer side is 1 long, and the heights keep their proportion to it.
/// assert_eq!(field.position([8, 2].into()), Some([0.5, 0.0, 0.1].into()));
/// # anyhow::Ok(())
/// ```
#[derive(Clone)]
pub struct HeightField {
    level: Level,
    resident: Arc<Mutex<Resident>>,
}

/// What is on the device. The optional parts are made when a technique first asks for them.
struct Resident {
    grids: GridSequence,
    heights: Image,
    /// The two grids that `heights` is blended from, and the fraction of the way between them.
    blended: Cached<([usize; 2], f32)>,
    rim: Option<Arc<Buffer<UVec2>>>,
    triangles: Option<Arc<Buffer<u32>>>,
    normals: Option<Image>,
}

impl HeightField {
    /// Uploads all of `terrain`'s grid, whatever a picture needs of it.
    ///
    /// # Errors
    /// If the terrain is a mesh, or its grid is larger than the device's images.
    pub fn new(frame: &mut Frame<'_>, terrain: &Arc<Terrain>) -> Result<Self> {
        Self::upload(frame, Level::whole(terrain)?)
    }

    pub(crate) fn upload(frame: &mut Frame<'_>, level: Level) -> Result<Self> {
        let (mut grids, mut blended) = (GridSequence::new(level.transform.size), Cached::default());
        let heights = frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
            grids.upload(frame, level.grids(), [0, 0])?;
            grids.blend(frame, [0, 0], 0.0)
        })?;
        blended.update(([0, 0], 0.0), false, || Ok(()))?;
        let resident = Resident { grids, heights, blended, rim: None, triangles: None, normals: None };
        Ok(Self { level, resident: Arc::new(Mutex::new(resident)) })
    }

    /// A field with the same samples, and the heights of `grid`.
    pub(crate) fn with_heights(&self, frame: &mut Frame<'_>, grid: Raster) -> Result<Self> {
        Self::upload(frame, self.level.with_heights(grid))
    }

    /// The terrain that it is a level of.
    pub fn terrain(&self) -> &Arc<Terrain> {
        &self.level.terrain
    }

    /// Where its samples lie in the world.
    pub fn transform(&self) -> GridTransform {
        self.level.transform
    }

    /// The same level of all of the terrain, on the host. The field itself may be a region of that.
    pub(crate) fn whole(&self) -> &Level {
        self.level.uncropped()
    }

    /// The field's region of `raster`, which has the samples of [`whole`](Self::whole).
    pub(crate) fn region_of(&self, raster: Raster) -> Raster {
        let GridTransform { first, size, .. } = self.transform();
        if size == raster.size { raster } else { raster.part(Rect { first: first.as_uvec2(), size }) }
    }

    /// The side of one of its cells, in cells of the terrain's own grid.
    pub fn reduction(&self) -> f32 {
        self.level.reduction()
    }

    /// Its heights on the host, in the source's unit and with NaN for voids. Of a sequence, this is the first grid.
    pub fn grid(&self) -> &Raster {
        &self.grids()[0]
    }

    /// All grids of a sequence, or the only one.
    pub fn grids(&self) -> &[Raster] {
        self.level.grids()
    }

    /// The sample of [`grid`](Self::grid) at a column and row, in the world. `None` in a void and past the edge.
    pub fn position(&self, at: UVec2) -> Option<glam::Vec3> {
        let transform = self.transform();
        let height = self.grid().values[transform.index(at.as_ivec2())?];
        (!height.is_nan()).then(|| transform.xy(at.as_vec2()).extend(transform.z(height)))
    }

    /// Brings the heights of a terrain that changes over time to `time`. `force` blends them again even if they are
    /// there. Returns a number that changes whenever they do.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn update(&self, frame: &mut Frame<'_>, time: f64, force: bool) -> Result<u64> {
        self.prefetch(frame, time)?;
        let (pair, fraction) = self.terrain().grids_at(time);
        let Resident { grids, heights, blended, .. } = &mut *self.resident();
        blended.update((pair, fraction), force, || {
            *heights = frame
                .in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| grids.blend(frame, pair, fraction))?;
            Ok(())
        })
    }

    /// Does only the uploads of [`update`](Self::update), so that they can be timed apart.
    pub(crate) fn prefetch(&self, frame: &mut Frame<'_>, time: f64) -> Result<()> {
        let pair = self.terrain().grids_at(time).0;
        frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
            self.resident().grids.upload(frame, self.grids(), pair)
        })
    }

    /// The image that shaders know as `terrain_heights`.
    pub fn heights(&self) -> Image {
        self.resident().heights.clone()
    }

    /// Uploads the mipmapped normal map of [`grid`](Self::grid), for `terrain_filtered_normal` in shaders.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn load_normal_map(&self, frame: &mut Frame<'_>) -> Result<()> {
        let mut resident = self.resident();
        if resident.normals.is_none() {
            let upload = |frame: &mut Frame<'_>| normals::upload_map(frame, self.grid(), self.transform());
            resident.normals = Some(frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, upload)?);
        }
        Ok(())
    }

    /// Uploads the edges around the ground and its voids, for [`draw_sides`](Self::draw_sides). Returns their number.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn load_sides(&self, frame: &mut Frame<'_>) -> Result<u32> {
        let mut resident = self.resident();
        let edges = match &mut resident.rim {
            Some(edges) => edges,
            none => none.insert(Arc::new(frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
                frame.buffer_from("the terrain's rim", &rim(self.grid()))
            })?)),
        };
        Ok(edges.len() as u32)
    }

    /// The indices of all triangles, which are uploaded at the first call.
    pub(crate) fn triangles(&self, frame: &mut Frame<'_>) -> Result<Arc<Buffer<u32>>> {
        let mut resident = self.resident();
        Ok(Arc::clone(match &mut resident.triangles {
            Some(indices) => indices,
            none => none.insert(Arc::new(frame.in_any_stage(UPLOAD_STAGE, Queue::Compute, |frame| {
                frame.buffer_from("the grid's triangles", &grid_indices(self.grid()))
            })?)),
        }))
    }

    /// Binds what `kit/height_field.glsl` declares.
    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        let resident = self.resident();
        pass.uniform("terrain", &self.transform())
            .read("terrain_heights", &resident.heights)
            .read_some("terrain_normals", resident.normals.as_ref())
            .read_some("terrain_rim", resident.rim.as_deref())
    }

    /// `program` with `terrain_vertex` set to give the vertices of the block's sides.
    pub fn for_sides(program: Program) -> Program {
        program.flag("TERRAIN_SIDES", true)
    }

    /// Draws the block's sides, in a pass that it is [bound](Self::bind) to and whose program is
    /// [`for_sides`](Self::for_sides).
    ///
    /// # Errors
    /// Unless [`load_sides`](Self::load_sides) has been called.
    pub fn draw_sides(&self, pass: Pass<'_, '_, DrawPass<'_>>) -> Result<()> {
        let edges = self.resident().rim.as_ref().map_or(0, |rim| rim.len() as u32);
        pass.draw(6 * edges)
    }

    fn resident(&self) -> MutexGuard<'_, Resident> {
        self.resident.lock().unwrap()
    }
}
