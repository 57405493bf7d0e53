//! The light that all techniques share: soft cast shadows, the sky-view factor, and a sun that turns locally.
//!
//! It is computed from the height field on the device, into one map, and again only when the light or the heights
//! change. Shaders read it through `kit/light.glsl`.
//!
//! | Part | Rust | GLSL, in `glsl/kit/light` |
//! | --- | --- | --- |
//! | The sky-view factor, from the horizon in 12 directions | `map` | `sky_view.comp` |
//! | The local turn of the sun, from the structure tensor of the heights | `map` | `turn.comp` |
//! | Cast shadows, from the horizon toward the sun | `map` | `shadows.comp` |
//! | The block's shadow on the page | `page` | `page.comp`, `page.vert`, `page.frag` |

mod map;
mod moment;
pub(crate) mod oracles;
mod page;

use std::sync::Arc;

use anyhow::Result;
use glam::Vec2;

use self::map::LightMap;
pub use self::moment::{LightMoment, PageStyle};
use self::page::PageShadow;
use super::height_field::{HeightField, Level};
use crate::gpu::{Frame, Pass, Program, Queue, Target};
use crate::scene::{Surface, Terrain, View};

/// The most samples along a side of the map. Slopes are shaded by each technique's own normals, which may be finer.
const MAX_SIDE: u32 = 1025;

/// The light on a terrain. A technique gets it from [`Setup::terrain_light`](crate::technique::Setup::terrain_light).
///
/// A mesh, a globe and flat ground get the plain sun, and so does a scene that turns all of its effects off. Nothing is
/// then computed or sampled.
///
/// ```
/// # use hachure::gpu::{Frame, Program, Queue};
/// # use hachure::technique::{Canvas, Moment};
/// use hachure::kit::height_field::BLOCK_BASE;
/// use hachure::kit::light::{PageStyle, TerrainLight};
///
/// fn analyse(light: &mut TerrainLight, frame: &mut Frame<'_>, moment: &Moment) -> anyhow::Result<()> {
///     light.update(frame, &moment.lighting(), Some(BLOCK_BASE))
/// }
///
/// fn draw(light: &TerrainLight, frame: &mut Frame<'_>, canvas: &Canvas) -> anyhow::Result<()> {
///     // The fragment shader includes `kit/light.glsl`, and calls `lighting_at`.
///     let program = light.define(Program::new(["kit/fullscreen.vert", "mine/shade.frag"]));
///     frame.stage("mine.draw", Queue::Graphics, |frame| {
///         light.bind(frame.draw("shade", &program, &canvas.target)).uniform("view", &canvas.view).draw(3)
///     })?;
///     light.draw_page_shadow(frame, &canvas.target, &canvas.view, PageStyle::Wash)
/// }
/// ```
pub struct TerrainLight {
    terrain: Arc<Terrain>,
    has_relief: bool,
    has_page: bool,
    /// These are made when first needed.
    field: Option<HeightField>,
    map: Option<LightMap>,
    page: Option<PageShadow>,
}

impl TerrainLight {
    /// It takes one of `fields` if that has the size it needs.
    pub(crate) fn new(terrain: &Arc<Terrain>, fields: &[HeightField], has_page: bool) -> Self {
        let size = match &terrain.surface {
            Surface::Grids(grids) if !terrain.globe && terrain.extent.z > 0.0 => {
                Some(Level::size_within(grids[0].size, MAX_SIDE)).filter(|size| size.min_element() > 1)
            }
            _ => None,
        };
        Self {
            terrain: terrain.clone(),
            has_relief: size.is_some(),
            has_page,
            field: fields
                .iter()
                .find(|field| [field.transform().size, field.whole().transform.size].map(Some) == [size; 2])
                .cloned(),
            map: None,
            page: None,
        }
    }

    /// The same light on `terrain`, which has other heights in the same box.
    pub(crate) fn on(self, terrain: &Arc<Terrain>) -> Self {
        Self::new(terrain, &[], self.has_page)
    }

    /// Whether the terrain is a grid that is not flat, so that it has a [`field`](Self::field).
    pub(crate) fn has_relief(&self) -> bool {
        self.has_relief
    }

    /// The height field that it is computed from.
    pub(crate) fn field(&mut self, frame: &mut Frame<'_>) -> Result<HeightField> {
        Ok(match &mut self.field {
            Some(field) => field.clone(),
            none => none.insert(HeightField::upload(frame, Level::within(&self.terrain, MAX_SIDE)?)?).clone(),
        })
    }

    /// Brings it up to date, in the stages `light.sky_view`, `light.shadows` and `light.page`. `base` is the world's z
    /// of the page, or `None` if no block stands on it.
    ///
    /// # Errors
    /// If the device is out of memory.
    pub fn update(&mut self, frame: &mut Frame<'_>, moment: &LightMoment, base: Option<f32>) -> Result<()> {
        let light = &moment.light;
        let needs_map = self.has_relief && [light.shadows, light.sky_view, light.turning] != [0.0; 3];
        let base = base.filter(|_| self.has_relief && self.has_page && PageShadow::opacity(moment) > 0.0);
        (self.map, self.page) =
            (self.map.take().filter(|_| needs_map), self.page.take().filter(|_| base.is_some()));
        if !needs_map && base.is_none() {
            return Ok(());
        }
        let field = self.field(frame)?;
        let heights = field.update(frame, moment.time, false)?;
        if needs_map {
            let map = match &mut self.map {
                Some(map) => map,
                none => none.insert(LightMap::new(frame.gpu(), &field)?),
            };
            map.update(frame, &field, heights, moment)?;
        }
        let Some(base) = base else { return Ok(()) };
        let page = match &mut self.page {
            Some(page) => page,
            none => none.insert(PageShadow::new(frame.gpu())?),
        };
        page.update(frame, &field, heights, moment, base)
    }

    /// Whether shaders sample its map in this frame.
    pub(crate) fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// The factor from the world's x and y to the argument of `lighting_at`, which is 0.5 at the origin.
    pub fn grid_scale(&self) -> Vec2 {
        let transform = self.field.as_ref().map(HeightField::transform);
        transform.map_or(Vec2::ZERO, |grid| 1.0 / (grid.step * grid.size.as_vec2()))
    }

    /// Adds the macro that `kit/light.glsl` needs. It can change with each [`update`](Self::update).
    pub fn define(&self, program: Program) -> Program {
        program.flag("LIGHT_MAP", self.has_map())
    }

    /// Binds what `kit/light.glsl` declares.
    pub fn bind<'p, 'f, Kind>(&self, pass: Pass<'p, 'f, Kind>) -> Pass<'p, 'f, Kind> {
        match &self.map {
            Some(map) => map.bind(pass),
            None => pass,
        }
    }

    /// Draws the block's shadow on the page, if there is one, behind all that has a depth in `target`.
    ///
    /// # Errors
    /// If its shaders do not compile.
    pub fn draw_page_shadow(
        &self,
        frame: &mut Frame<'_>,
        target: &Target,
        view: &View,
        style: PageStyle,
    ) -> Result<()> {
        let Some(page) = &self.page else { return Ok(()) };
        frame.in_any_stage("light.draw", Queue::Graphics, |frame| page.draw(frame, target, view, style))
    }
}
