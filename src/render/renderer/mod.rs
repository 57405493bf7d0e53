//! Records a scene's frames. Pictures and benchmarks both come from here.

mod frame_products;
mod levels;
mod pictures;
mod printable;
mod products;
#[cfg(feature = "viewer")]
mod window;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use glam::UVec2;

use super::Scene;
use super::annotations::Annotations;
use super::catalog::ErasedTechnique;
use super::framebuffer::{Framebuffer, TILE_SAMPLES};
use crate::gpu::{
    Burst, BurstTiming, Dumped, Frame, FrameTiming, Frames, Gpu, Profiling, RenderDoc, ShaderStatistics,
    Slicing,
};
use crate::kit::height_field::{Detail, Region};
use crate::scene::{CameraKind, Library, Settings, Source, Surface, Terrain, View};
use crate::technique::{GroundStyle, Moment};

/// A terrain with more triangles than this has its passes sliced, however small the picture.
const MIN_SLICED_TRIANGLES: usize = 1 << 22;

/// How the note on an edited shader ends.
pub(crate) const NEVER_RAN: &str = "never ran, since this scene does not use it with these keys";

/// A scene on a device, with its cached analyses.
///
/// ```
/// # use hachure::render::{Catalog, Renderer};
/// # let gpu = hachure::gpu::Gpu::open(&Default::default())?;
/// # let mut scene = Catalog::default().open("stepped", &[])?;
/// # scene.set("size", "64x48")?;
/// # scene.set("terrain.resolution", "32")?;
/// let mut renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// let before = renderer.picture(0.0)?;
///
/// // Moving the camera keeps the terrain and its analyses on the device.
/// scene.set("camera.azimuth", "90")?;
/// if !renderer.adjust(&scene)? {
///     renderer = Renderer::new(&gpu, &scene, &Default::default())?;
/// }
/// assert!(renderer.picture(0.0)? != before);
/// # anyhow::Ok(())
/// ```
pub struct Renderer {
    frames: Frames,
    state: SceneState,
    /// Made for the first frame, since products need none.
    framebuffer: Option<Framebuffer>,
    gpu: Gpu,
    sources: Vec<Source>,
    notes: Vec<String>,
    /// What the techniques are made from, besides the scene.
    library: Library,
    warnings: Vec<String>,
    /// The terrain's level and region that they were made for; `None` if they do not depend on those.
    detail: Option<Detail>,
    /// Whether the scene has changed since that was last seen to suit its frames.
    has_moved: bool,
}

/// One frame to draw.
#[derive(Clone, Copy)]
pub(crate) struct FrameRequest {
    pub time: f64,
    /// Whether to redo every cached analysis.
    pub recompute: bool,
    /// Whether it is one of a continuous run of frames, which does not wait for streaming, compiling or read-backs.
    pub live: bool,
    pub profiling: Profiling,
}

impl FrameRequest {
    /// The finished picture at `time`.
    fn picture(time: f64) -> Self {
        Self { time, recompute: false, live: false, profiling: Profiling::Off }
    }
}

/// What changes from frame to frame.
struct SceneState {
    scene: Scene,
    settings: Settings,
    terrain: Arc<Terrain>,
    techniques: Vec<Box<dyn ErasedTechnique>>,
    annotations: Option<Annotations>,
    /// The time at which the scene stays, if a frame's time moves the camera along the standard path instead.
    held_time: Option<f64>,
}

impl SceneState {
    /// Moves to `time`.
    fn moment(&mut self, time: f64) -> Result<Moment> {
        let (time, seconds_on_path) = self.held_time.map_or((time, 0.0), |held| (held, time));
        if self.scene.document().is_animated() {
            self.settings = self.scene.document().settings(time)?;
        }
        let view = View::on_standard_path(&self.settings, &self.terrain, seconds_on_path)?;
        Ok(Moment {
            time,
            view,
            light: self.settings.light,
            size: self.settings.pixels(),
            water_level: self.settings.water.level,
            recompute: false,
            exporting: false,
            live: false,
        })
    }

    /// That of the latest frame.
    fn ground_style(&self) -> GroundStyle {
        // Those that draw the ground come first.
        let mut styles = self.techniques.iter().map(|technique| technique.ground_style());
        GroundStyle {
            water_level: styles.clone().find_map(|style| style.water_level),
            ..styles.next().unwrap_or_default()
        }
    }

    fn analyse(&mut self, frame: &mut Frame<'_>, moment: &Moment) -> Result<()> {
        frame.is_live = moment.live;
        self.techniques
            .iter_mut()
            .try_for_each(|technique| technique.analyse(frame, self.scene.document(), moment))?;
        let style = self.ground_style();
        let Some(annotations) = &mut self.annotations else { return Ok(()) };
        frame.cpu_stage("annotations.layout", || {
            annotations.update(&self.settings, &self.terrain, &moment.view, style)
        })
    }

    fn draw(
        &mut self,
        frame: &mut Frame<'_>,
        framebuffer: &Framebuffer,
        request: FrameRequest,
    ) -> Result<()> {
        let moment =
            Moment { recompute: request.recompute, live: request.live, ..self.moment(request.time)? };
        self.analyse(frame, &moment)?;
        framebuffer
            .tiles()
            .into_iter()
            .try_for_each(|tile| self.draw_tile(frame, framebuffer, moment.view, tile))
    }

    fn draw_tile(
        &mut self,
        frame: &mut Frame<'_>,
        framebuffer: &Framebuffer,
        view: View,
        tile: UVec2,
    ) -> Result<()> {
        framebuffer.draw_tile(frame, &self.settings, (view, tile), |frame, canvas| {
            self.techniques.iter_mut().try_for_each(|technique| technique.draw(frame, canvas))?;
            self.annotations
                .iter_mut()
                .try_for_each(|annotations| annotations.draw(frame, &self.settings, canvas))
        })
    }
}

impl Renderer {
    /// Loads the scene's data and uploads it.
    ///
    /// # Errors
    /// [`Unsupported`](crate::gpu::Error::Unsupported) if the device cannot run a variant that the scene or its preset
    /// asks for. It also fails if a data file is missing or damaged, or a technique cannot draw that kind of terrain.
    pub fn new(gpu: &Gpu, scene: &Scene, library: &Library) -> Result<Self> {
        Self::for_product(gpu, scene, library, None)
    }

    /// The same, but made at once for `product`, if that is what it will be asked for first.
    pub(crate) fn for_product(
        gpu: &Gpu,
        scene: &Scene,
        library: &Library,
        product: Option<&str>,
    ) -> Result<Self> {
        let (warnings, scene) = (scene.warnings(gpu.info())?, scene.resolved(gpu.info())?);
        let settings = scene.document().settings(0.0)?;
        let gpu = gpu.with_own_memory_counter().with_shaders(scene.shaders()?).with_raster(settings.raster);
        let max_side = scene.techniques().iter().filter_map(|technique| technique.max_side).min();
        let terrain = library.terrain(
            &settings,
            max_side.map_or(u32::MAX, |max_side| max_side.min(gpu.info().limits.image_side)),
        )?;
        let annotations = Annotations::new(&settings, &terrain, library)?;
        let mut renderer = Self {
            frames: Frames::new(&gpu, settings.queue)?,
            state: SceneState {
                scene,
                settings,
                terrain,
                techniques: Vec::new(),
                annotations,
                held_time: None,
            },
            framebuffer: None,
            gpu,
            sources: Vec::new(),
            notes: Vec::new(),
            library: library.without_cache(),
            warnings,
            detail: None,
            has_moved: false,
        };
        let detail =
            product.map_or_else(|| renderer.picture_detail(), |name| renderer.product_detail(name))?;
        renderer.start_techniques(detail)?;
        Ok(renderer)
    }

    /// Switches to `scene`, keeping every analysis that its changes do not affect. Returns `false` and changes nothing
    /// if it differs in a key that cannot change between frames: it then needs a new renderer.
    ///
    /// # Errors
    /// If a technique rejects the new values, or as for [`new`](Self::new) when the camera needs another level of
    /// detail.
    pub fn adjust(&mut self, scene: &Scene) -> Result<bool> {
        let scene = scene.resolved(self.gpu.info())?;
        let (old, new) = (self.state.scene.document(), scene.document());
        // Whether a number is given at all may decide what a technique builds.
        let can_change = |key: &str| {
            let declared = scene.catalog().declarations().get(key);
            declared.is_ok_and(|declared| {
                declared.live || declared.animated && old.is_set(key) && new.is_set(key)
            })
        };
        if !old.differences(new).all(can_change) {
            return Ok(false);
        }
        let settings = new.settings(0.0)?;
        // Only the technique `water` follows a level that changes.
        let is_level_live = settings.draws_water() && settings.camera.kind != CameraKind::Landscape;
        if old.get("water.level") != new.get("water.level") && !is_level_live {
            return Ok(false);
        }
        let tiling = |settings: &Settings| (settings.size, settings.samples(), settings.scale);
        if tiling(&settings) != tiling(&self.state.settings) {
            self.framebuffer = None;
        }
        self.state.settings = settings;
        self.state.techniques.iter_mut().try_for_each(|technique| technique.reload(new, 0.0))?;
        self.state.scene = scene;
        self.has_moved = true;
        // With a region, the next frame decides: a picture takes its own, and a live frame all of the terrain.
        if self.detail.is_some_and(|own| own.region == Region::WHOLE)
            && self.picture_detail()?.region == Region::WHOLE
        {
            self.follow_camera()?;
        }
        Ok(true)
    }

    /// The scene, with the variants that its preset chose.
    pub fn scene(&self) -> &Scene {
        &self.state.scene
    }

    /// The device, with this scene's shaders and a counter of this scene's memory.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// The scene's terrain.
    pub fn terrain(&self) -> &Arc<Terrain> {
        &self.state.terrain
    }

    /// The data files that it read.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// What was assumed or adjusted, for the user to know. Frames can add to it.
    pub fn notes(&self) -> Vec<String> {
        self.notes
            .iter()
            .cloned()
            .chain(self.state.terrain.land_cover_note())
            .chain(self.state.techniques.iter().flat_map(|technique| technique.notes()))
            .chain(
                self.state.annotations.iter().flat_map(|it| it.notes.iter().chain(&it.marks.notes)).cloned(),
            )
            .chain(self.gpu.unused_edits().iter().map(|edit| format!("{edit} {NEVER_RAN}")))
            .collect()
    }

    /// The techniques' [metrics](crate::technique::Technique::metrics) of the latest frame, such as
    /// `hatching.streamlines`.
    pub fn metrics(&self) -> BTreeMap<String, f64> {
        self.state.techniques.iter().flat_map(|technique| technique.metrics()).collect()
    }

    /// The seconds that the scene's animation lasts; 0 if it is still.
    pub fn duration(&self) -> f64 {
        self.state.scene.document().duration().max(self.state.terrain.duration())
    }

    /// Holds the scene at `time`, if one is given. A frame's time is then the seconds along the camera's standard path.
    pub(crate) fn take_standard_path(&mut self, time: Option<f64>) {
        (self.state.held_time, self.has_moved) = (time, true);
    }

    /// Whether a technique streams data from frame to frame, so that timings are valid only for frames in time order.
    pub(crate) fn streams(&self) -> bool {
        self.state.scene.techniques().iter().any(|technique| technique.streams)
    }

    /// Submits the frame at `time`, with each pass profiled, and does not wait for it. `recompute` redoes every cached
    /// analysis.
    ///
    /// # Errors
    /// If a shader does not compile, a technique fails, or the device is lost or out of memory.
    /// [`Unsupported`](crate::gpu::Error::Unsupported) if the picture is larger than the device's images.
    pub fn submit(&mut self, time: f64, recompute: bool) -> Result<()> {
        self.record(FrameRequest { time, recompute, live: true, profiling: Profiling::Passes })
    }

    /// Waits for the submitted frames and returns the timing of the last.
    ///
    /// # Errors
    /// If no frame is in flight, or the device is lost.
    pub fn finish(&mut self) -> Result<FrameTiming> {
        self.frames.finish()
    }

    /// Draws frames back to back, and measures their steady-state interval. `time` maps a frame's number to its time.
    ///
    /// ```
    /// # use hachure::gpu::{Burst, Gpu, Options};
    /// # use hachure::render::{Catalog, Renderer};
    /// # let mut scene = Catalog::default().open("stepped", &[])?;
    /// # scene.set("size", "64x48")?;
    /// # let gpu = Gpu::open(&Options::default())?;
    /// let mut renderer = Renderer::new(&gpu, &scene, &Default::default())?;
    /// // The first frame builds the pipelines.
    /// renderer.picture(0.0)?;
    /// let timing = renderer.burst(Burst::new(4), false, |frame| frame as f64 / 60.0)?;
    /// assert!(!timing.spoiled);
    /// println!("{:.1} frames a second", 1000.0 / timing.interval_ms);
    /// # anyhow::Ok(())
    /// ```
    ///
    /// # Errors
    /// As for [`submit`](Self::submit).
    pub fn burst(
        &mut self,
        burst: Burst,
        recompute: bool,
        time: impl Fn(usize) -> f64,
    ) -> Result<BurstTiming> {
        self.follow_camera()?;
        let framebuffer = framebuffer_in(&mut self.framebuffer, &self.gpu, &self.state.settings)?;
        self.frames.burst(burst, |frame, number| {
            let request =
                FrameRequest { time: time(number), recompute, live: true, profiling: Profiling::Off };
            self.state.draw(frame, framebuffer, request)
        })
    }

    /// Draws a frame, and waits for it. One that was mispredicted is drawn again.
    pub(crate) fn frame(&mut self, request: FrameRequest) -> Result<FrameTiming> {
        loop {
            self.record(request)?;
            let timing = self.finish()?;
            if !timing.mispredicted {
                return Ok(timing);
            }
        }
    }

    /// The statistics of the shaders that it has used so far, as `compiler` builds them: its own device or another.
    pub(crate) fn shader_statistics(&self, compiler: &Gpu) -> Result<Vec<ShaderStatistics>> {
        self.frames.shader_statistics(compiler)
    }

    /// Writes a RenderDoc capture of the frame at `time`. Without `recompute` it is a steady frame, whose analyses are
    /// cached.
    pub(crate) fn capture(&mut self, time: f64, recompute: bool, path: &Path) -> Result<()> {
        let mut renderdoc = RenderDoc::connect().context("RenderDoc is not loaded")?;
        let request = FrameRequest { recompute, ..FrameRequest::picture(time) };
        self.frame(request)?;
        renderdoc.capture(path, || self.frame(request)).map(drop)
    }

    /// Draws the picture at `time`, and downloads the images and buffers that `is_wanted` by their names. The device
    /// must [keep its resources](Gpu::keeping_resources).
    pub(crate) fn resources(&mut self, time: f64, is_wanted: &dyn Fn(&str) -> bool) -> Result<Vec<Dumped>> {
        self.picture(time)?;
        let dumped = self.frames.record_with(Profiling::Off, |frame| frame.dump(is_wanted))?;
        self.finish().map(|_| dumped)
    }

    /// Does `work`, which makes a picture or a product from the `detail` of the terrain. If that is large, its passes are
    /// sliced.
    fn offline<T>(&mut self, detail: Detail, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.wait_for_frames()?;
        self.go_to_detail(detail)?;
        self.has_moved = false;
        let SceneState { settings, terrain, .. } = &self.state;
        let side = u64::from(UVec2::from(settings.size).max_element()) * u64::from(settings.samples());
        let triangles = match &terrain.surface {
            Surface::Grids(grids) => 2 * grids[0].values.len(),
            Surface::Mesh(mesh) => mesh.triangles.len(),
        };
        self.frames.slicing =
            (side > TILE_SAMPLES.into() || triangles > MIN_SLICED_TRIANGLES).then_some(Slicing::WATCHDOG);
        let outcome = work(self);
        // A product, or a picture of a region, may not be what the next frames need.
        self.has_moved = true;
        self.frames.slicing = None;
        outcome
    }

    /// Waits for the frames in flight, so that the techniques know of every prediction that failed.
    fn wait_for_frames(&mut self) -> Result<()> {
        self.frames.retire_until(0).map(drop)
    }

    fn record(&mut self, request: FrameRequest) -> Result<()> {
        self.follow_camera()?;
        if !request.live {
            self.wait_for_frames()?;
        }
        let framebuffer = framebuffer_in(&mut self.framebuffer, &self.gpu, &self.state.settings)?;
        self.frames.record_with(request.profiling, |frame| self.state.draw(frame, framebuffer, request))
    }
}

/// The framebuffer in `slot`, which is made if there is none. No window holds its picture.
fn framebuffer_in<'a>(
    slot: &'a mut Option<Framebuffer>,
    gpu: &Gpu,
    settings: &Settings,
) -> Result<&'a Framebuffer> {
    let framebuffer = slot.take().map_or_else(|| Framebuffer::new(gpu, settings, false), Ok)?;
    let framebuffer = slot.insert(framebuffer);
    #[cfg(feature = "viewer")]
    framebuffer.earlier.rotate(gpu, &mut framebuffer.picture)?;
    Ok(framebuffer)
}
