//! `stepped.tessellation = compute` with tops traced: only the walls are triangles. Each pixel finds its top by ray
//! casting, from a coarse bounding surface (the hull) down to the nearest wall.

use anyhow::Result;
use glam::{UVec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};

use super::field::Field;
use super::shading::Shading;
use super::store::TriangleStore;
use crate::geo::Raster;
use crate::gpu::{Buffer, Format, Frame, Image, Queue, Target};
use crate::kit::Cached;
use crate::kit::height_field::grid_indices;
use crate::scene::View;
use crate::technique::{Canvas, Moment};

/// About how many blocks of `glsl/stepped/hull.glsl` lie along a grid, and the fewest and most cells along one. Smaller blocks
/// shorten the rays, but small triangles waste most of their fragment shader invocations.
const HULL_BLOCKS: u32 = 24;
const HULL_CELLS: [u32; 2] = [8, 64];

/// The camera may move by between half and all of this fraction of its distance before the walls are rebuilt. Back-face
/// culling then keeps about 3% more walls than face the camera.
const SLACK: f32 = 0.12;

/// The maximum error in pixels of merging a wall's two panels in a cell into one.
const TOLERANCE: f32 = 0.2;

crate::shader_struct! {
    /// See `glsl/stepped/walls.comp`.
    struct Viewer { place: Vec4, slack: f32, tolerance: f32 }

    /// The foot or top of a wall.
    struct WallVertex { position: Vec3 }
}

impl Viewer {
    /// Snaps the view to a lattice, so that nearby views use the same walls and no picture depends on earlier frames.
    fn snapped(view: &View) -> Self {
        let floor_to_power_of_two = |value: f32| value.log2().floor().exp2();
        let spacing = floor_to_power_of_two(SLACK * view.viewer.xyz().length().max(0.5));
        let place = ((view.viewer.xyz() / spacing).round() * spacing).extend(view.viewer.w);
        Self {
            place,
            slack: spacing * 0.87,
            tolerance: floor_to_power_of_two((TOLERANCE * view.pixel).powi(4)).powf(0.25),
        }
    }
}

#[derive(PartialEq)]
struct WallInputs {
    field_version: u64,
    viewer: Viewer,
}

pub(super) struct Traced {
    walls: TriangleStore<WallVertex>,
    wall_depths: Option<Image>,
    bulges: Image,
    cells: Image,
    hull: Buffer<u32>,
    /// The side of its blocks, in cells.
    hull_cells: u32,
    hull_cache: Cached<u64>,
    tessellation_cache: Cached<WallInputs>,
}

impl Traced {
    pub fn new(frame: &mut Frame<'_>, field: &Field, size: UVec2) -> Result<Self> {
        let hull_cells = (size.max_element() / HULL_BLOCKS).clamp(HULL_CELLS[0], HULL_CELLS[1]);
        let blocks = (size - 2) / hull_cells + 1;
        Ok(Self {
            walls: TriangleStore::new(frame.gpu(), field)?,
            wall_depths: None,
            bulges: Image::new(frame.gpu(), "the hull's bulges", blocks, Format::Float)?,
            cells: Image::new(frame.gpu(), "the cells' corners", size - 1, Format::Float4)?,
            hull: frame
                .buffer_from("the hull", &grid_indices(&Raster::from_fn(blocks + 3, None, |_, _| 0.0)))?,
            hull_cells,
            hull_cache: Cached::default(),
            tessellation_cache: Cached::default(),
        })
    }

    pub fn update(&mut self, frame: &mut Frame<'_>, field: &Field, moment: &Moment) -> Result<()> {
        let viewer = Viewer::snapped(&moment.view);
        frame.stage("stepped.tessellate", Queue::Compute, |frame| {
            self.hull_cache.update(field.version, false, || {
                let program = field.program(["stepped/cells.comp"]);
                let pass = frame.compute("pack cells", &program);
                field.bind(pass).overwrite("cells", &self.cells).dispatch_over(self.cells.size())?;
                let program = field.program(["stepped/hull.comp"]).define("HULL_CELLS", self.hull_cells);
                let pass = frame.compute("measure hull", &program);
                field.bind(pass).overwrite("bulges", &self.bulges).dispatch_over(self.bulges.size())
            })?;
            let inputs = WallInputs { field_version: field.version, viewer };
            self.tessellation_cache.update(inputs, self.walls.take_overflow(), || {
                self.walls.fill(frame, field, moment.live, |frame, chunk| {
                    let program = field.program(["stepped/walls.comp"]);
                    let pass = frame.compute("build walls", &program);
                    chunk
                        .bind(field.bind(pass))
                        .uniform("viewer", &viewer)
                        .dispatch_over([chunk.triangles.len() as u32 / 2, 1])
                })
            })?;
            Ok(())
        })
    }

    pub fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        field: &Field,
        shading: &Shading,
        canvas: &Canvas,
    ) -> Result<()> {
        let (gpu, size) = (frame.gpu(), canvas.target.size());
        let depths =
            Image::attachment_in(&mut self.wall_depths, gpu, "the walls' depth", size, Format::Depth)?;
        let (walls, target) = (
            field.program(["stepped/walls.vert"]).cull_back_faces(true),
            Target::depth_only(depths).cleared([0.0; 4]),
        );
        self.walls.draw(frame, &walls, &target, |pass| {
            pass.uniform("model", &field.model).uniform("view", &canvas.view)
        })?;

        let from_eye = may_be_under_hull(field, self.hull_cells, &canvas.view);
        let program = shading
            .program(field, ["stepped/trace.vert", "stepped/trace.frag"])
            .define("HULL_CELLS", self.hull_cells)
            .flag("FROM_EYE", from_eye);
        let pass = frame.draw("trace and shade", &program, &canvas.target);
        let pass = shading
            .bind(pass, field, &canvas.view)
            .read("bulges", &self.bulges)
            .read("cells", &self.cells)
            .read("wall_depths", depths);
        if from_eye { pass.draw(3) } else { pass.draw_indexed(&self.hull) }
    }
}

/// Whether the eye may be under the hull, so that rays must start at the eye. The test is conservative: a hull vertex
/// is a height plus a bulge, and neither exceeds the number of levels.
fn may_be_under_hull(field: &Field, hull_cells: u32, view: &View) -> bool {
    // A margin for the near plane, which would clip a hole in a hull that close.
    const CLEARANCE: f32 = 1e-3;
    let model = &field.model;
    let corner =
        |xy: f32, z: f32, far: f32| (model.size.as_vec2() * far + xy).extend(z) * model.scale + model.offset;
    let [a, b]: [Vec3; 2] =
        [corner(-1.0, -1.0, 0.0), corner(hull_cells as f32, 2.0 * field.levels.count as f32 + 2.0, 1.0)];
    let is_above_box = view.eye.xy().distance(view.eye.xy().clamp(a.min(b).xy(), a.max(b).xy())) < CLEARANCE;
    view.viewer.w == 1.0 && is_above_box && view.eye.z < b.z + CLEARANCE
}
