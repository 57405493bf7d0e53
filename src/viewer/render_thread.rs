//! The render thread, which serves the UI's requests.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::image_readback::{ImageReadback, ImageSelection};
use crate::export;
use crate::geo::Picture;
use crate::gpu::{BurstTiming, FrameTiming, Gpu, Profiling};
use crate::harness::frame_cost::FrameCost;
use crate::harness::pictures;
use crate::render::{FrameRequest, Renderer, Scene, error_message};
use crate::scene::{Library, Terrain};

/// How long rounds are timed for before their results are sent to the UI.
const BATCH: Duration = Duration::from_millis(200);

/// The milliseconds that a burst measures.
const BURST_MS: f64 = 15.0;

/// What the UI asks the render thread to draw and measure.
#[derive(Clone, PartialEq)]
pub(super) struct Request {
    /// One scene, or two to compare.
    pub scenes: Vec<Scene>,
    pub time: f64,
    pub recompute: bool,
    /// Whether more frames follow at once, so that this one need not wait for streaming or compiling.
    pub is_interactive: bool,
    /// Whether to time each pass.
    pub is_profiled: bool,
    /// Whether to measure the frame interval with bursts.
    pub measures_interval: bool,
    /// Whether to keep drawing and timing it until the next request.
    pub repeats: bool,
    pub shows_error_map: bool,
    pub image: Option<ImageSelection>,
    /// Increases whenever a shader file changes.
    pub shader_version: u64,
}

enum Command {
    Request(Request),
    Screenshot(Request, PathBuf),
}

/// The result of a request.
pub(super) struct Rendered {
    pub request: Request,
    pub pictures: Vec<Picture>,
    pub errors: Option<FlipErrors>,
    pub readback: Option<ImageReadback>,
    /// The names of the images on the device.
    pub images: Vec<String>,
    pub terrain: Arc<Terrain>,
    pub duration: f64,
    pub memory_bytes: u64,
    pub peak_memory_bytes: u64,
    pub notes: Vec<String>,
}

/// The FLIP error between the two compared pictures.
pub(super) struct FlipErrors {
    pub map: Picture,
    pub mean: f64,
}

/// What the render thread tells the UI.
pub(super) enum Event {
    Rendered(Box<Rendered>),
    /// One frame of each scene.
    FramesTimed(Vec<FrameTiming>),
    /// One burst of each scene.
    BurstsTimed(Vec<BurstTiming>),
    /// The request failed, and the UI keeps its previous picture.
    Failed(anyhow::Error),
    Saved(Result<PathBuf>),
}

struct LoadedScene {
    renderer: Renderer,
    /// The version of the shaders that it was built with.
    shader_version: u64,
}

/// A version of the shaders that does not compile.
struct ShaderFailure {
    shader_version: u64,
    message: String,
}

/// The render thread's own state.
struct Worker {
    gpu: Gpu,
    library: Arc<Library>,
    scenes: Vec<LoadedScene>,
    /// The last request that was drawn without an error.
    last_good: Option<Request>,
    shader_failure: Option<ShaderFailure>,
}

impl Worker {
    /// Draws one scene of `request`. A new renderer replaces the old only once it has drawn.
    fn draw(&mut self, request: &Request, side: usize) -> Result<FrameTiming> {
        let profiling = if request.is_profiled { Profiling::Passes } else { Profiling::Off };
        let frame_request = FrameRequest {
            time: request.time,
            recompute: request.recompute,
            live: request.is_interactive,
            profiling,
        };
        let frame = |renderer: &mut Renderer| renderer.frame(frame_request);
        if let Some(LoadedScene { renderer, .. }) =
            self.scenes.get_mut(side).filter(|loaded| loaded.shader_version == request.shader_version)
            && renderer.adjust(&request.scenes[side])?
        {
            return frame(renderer);
        }
        // Reusing an existing renderer's `Gpu` keeps the pipelines that were built from a shader folder.
        let edited = self
            .scenes
            .first()
            .map(|loaded| loaded.renderer.gpu())
            .filter(|_| request.scenes[side].document().is_set("glsl"));
        let mut renderer = Renderer::new(edited.unwrap_or(&self.gpu), &request.scenes[side], &self.library)?;
        let timing = frame(&mut renderer)?;
        self.scenes.splice(
            side..self.scenes.len().min(side + 1),
            [LoadedScene { renderer, shader_version: request.shader_version }],
        );
        Ok(timing)
    }

    /// Draws one frame of each scene, in random order once all are loaded.
    fn round(&mut self, request: &Request) -> Result<Vec<FrameTiming>> {
        self.scenes.truncate(request.scenes.len());
        let mut sides = Vec::from_iter(0..request.scenes.len());
        if self.scenes.len() == sides.len() {
            fastrand::shuffle(&mut sides);
        }
        let mut timings = vec![FrameTiming::default(); sides.len()];
        let outcome = sides
            .into_iter()
            .try_for_each(|side| self.draw(request, side).map(|timing| timings[side] = timing));
        puffin::GlobalProfiler::lock().new_frame();
        outcome.map(|()| timings)
    }

    fn read_back(&mut self, request: &Request) -> Result<Rendered> {
        let pictures: Vec<_> =
            self.scenes.iter_mut().map(|loaded| loaded.renderer.latest_picture()).collect::<Result<_>>()?;
        let errors = match &pictures[..] {
            [one, other] if request.shows_error_map && !request.is_interactive => {
                pictures::error_map(one, other)
                    .zip(pictures::mean_flip(one, other))
                    .map(|(map, mean)| FlipErrors { map, mean })
            }
            _ => None,
        };
        let first = &mut self.scenes[0].renderer;
        let images = first.gpu().images();
        Ok(Rendered {
            request: request.clone(),
            pictures,
            errors,
            readback: request
                .image
                .as_ref()
                .and_then(|selection| ImageReadback::read(first, &images, selection).transpose())
                .transpose()?,
            images: super::image_readback::names(&images),
            terrain: first.terrain().clone(),
            duration: first.duration(),
            memory_bytes: first.gpu().memory(),
            peak_memory_bytes: first.gpu().peak_memory(),
            notes: first.notes(),
        })
    }

    /// Draws `request`. If that fails, draws it with the last working shaders, or else falls back to the last good
    /// request.
    fn handle_request(&mut self, request: Request, notify: &mut dyn FnMut(Event)) {
        let mut attempt = |worker: &mut Self, request: &Request| {
            let timings = worker.round(request)?;
            notify(Event::Rendered(Box::new(worker.read_back(request)?)));
            notify(Event::FramesTimed(timings));
            worker.last_good = Some(request.clone());
            anyhow::Ok(())
        };
        let known = self
            .shader_failure
            .as_ref()
            .filter(|failure| failure.shader_version == request.shader_version)
            .map(|failure| anyhow!(failure.message.clone()));
        let Some(error) = known.or_else(|| attempt(self, &request).err()) else { return };
        if let Some(last_good) = self.last_good.take() {
            if last_good.shader_version != request.shader_version
                && attempt(self, &Request { shader_version: last_good.shader_version, ..request.clone() })
                    .is_ok()
            {
                self.shader_failure = Some(ShaderFailure {
                    shader_version: request.shader_version,
                    message: error_message(&error),
                });
            } else {
                self.shader_failure = None;
                let _ = attempt(self, &Request { time: request.time, ..last_good });
            }
        }
        notify(Event::Failed(error));
    }

    fn screenshot(&mut self, request: &Request, path: PathBuf) -> Result<PathBuf> {
        self.draw(request, 0)?;
        let metadata = export::Metadata::new(&request.scenes[0], &self.library)?;
        export::picture(&mut self.scenes[0].renderer, &metadata, request.time, &path, &mut |_| Ok(()))
            .map(|_| path)
    }

    /// Times several rounds of `request`, and sends their events only afterwards: the window redraws on every event,
    /// and that work would be counted in the next round.
    fn time(&mut self, request: &Request, notify: &mut dyn FnMut(Event)) {
        let (start, mut events) = (Instant::now(), Vec::new());
        let request = &Request { is_interactive: true, ..request.clone() };
        while start.elapsed() < BATCH {
            let outcome = self.round(request).and_then(|timings| {
                if request.measures_interval {
                    events.push(Event::BurstsTimed(self.bursts(request, &timings)?));
                }
                events.push(Event::FramesTimed(timings));
                Ok(())
            });
            if let Err(error) = outcome {
                self.last_good = None;
                return notify(Event::Failed(error));
            }
        }
        events.into_iter().for_each(notify);
    }

    /// Times one burst of each scene, in random order. The latest `frames` decide the bursts' lengths.
    fn bursts(&mut self, request: &Request, frames: &[FrameTiming]) -> Result<Vec<BurstTiming>> {
        let mut timings = vec![BurstTiming::default(); frames.len()];
        let mut sides = Vec::from_iter(self.scenes.iter_mut().zip(frames).zip(&mut timings));
        fastrand::shuffle(&mut sides);
        for ((LoadedScene { renderer, .. }, frame), timing) in sides {
            *timing = renderer
                .burst(FrameCost::from(frame).burst(BURST_MS), request.recompute, |_| request.time)?;
        }
        Ok(timings)
    }

    fn serve(mut self, commands: &Receiver<Command>, mut notify: impl FnMut(Event)) {
        // The pause leaves the queue free for the window to present.
        let pause = Duration::from_millis(if self.gpu.info().software { 120 } else { 25 });
        loop {
            let repeated = self.last_good.clone().filter(|last_good| last_good.repeats);
            match commands.recv_timeout(if repeated.is_some() { pause } else { Duration::MAX }) {
                Ok(Command::Request(request)) => self.handle_request(request, &mut notify),
                Ok(Command::Screenshot(request, path)) => {
                    notify(Event::Saved(self.screenshot(&request, path)))
                }
                Err(RecvTimeoutError::Timeout) => {
                    repeated.iter().for_each(|request| self.time(request, &mut notify))
                }
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

/// The UI's handle to the render thread. The UI sends one request at a time, so stale requests never queue up.
pub(super) struct RenderThread {
    commands: Option<Sender<Command>>,
    pub events: Receiver<Event>,
    thread: Option<JoinHandle<()>>,
}

impl RenderThread {
    /// `wake` is called after each event.
    pub fn start(gpu: Gpu, library: Arc<Library>, wake: impl Fn() + Send + 'static) -> Self {
        let ((commands, inbox), (outbox, events)) = (channel(), channel());
        let serve = move || {
            Worker { gpu, library, scenes: Vec::new(), last_good: None, shader_failure: None }.serve(
                &inbox,
                |event| {
                    // The receiver is dropped only when the window closes.
                    let _ = outbox.send(event);
                    wake();
                },
            );
        };
        let thread = std::thread::Builder::new()
            .name("render".to_owned())
            .spawn(serve)
            .expect("a thread can be started");
        Self { commands: Some(commands), events, thread: Some(thread) }
    }

    /// The thread answers with [`Event::Rendered`] for this request, or with [`Event::Failed`].
    pub fn request(&self, request: Request) {
        self.commands.iter().for_each(|commands| _ = commands.send(Command::Request(request.clone())));
    }

    pub fn screenshot(&self, request: Request, path: &std::path::Path) {
        self.commands
            .iter()
            .for_each(|commands| _ = commands.send(Command::Screenshot(request.clone(), path.to_owned())));
    }
}

impl Drop for RenderThread {
    fn drop(&mut self) {
        self.commands = None;
        // If the thread panicked, its message has already been printed.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests {
    use sysinfo::{ProcessesToUpdate, System};

    use super::*;
    use crate::gpu::{Feature, Options};
    use crate::render::Catalog;

    #[test]
    fn memory_does_not_grow_over_500_switches_of_scene_and_variant() {
        let (catalog, gpu) = (Catalog::default(), Gpu::open(&Options::default()).unwrap());
        let small = "size=32x24 supersample=1 terrain.resolution=24";
        let sources = [
            ("stepped", ""),
            ("water-flood", "water.resolution=24"),
            ("painterly-orbit", "painterly.sky=false"),
            ("hatching", "hatching.spacing=2"),
            ("patterns-canyon", "patterns.legend=none"),
        ];
        let other = if gpu.info().has(Feature::GeometryShaders) { "preset=paper" } else { "queue=graphics" };
        let scene = |switch: usize| {
            let ((name, keys), preset) = (sources[switch / 2 % 5], [other, "preset=tuned"][switch % 2]);
            let mut scene = catalog.open(name, &[]).unwrap();
            for word in [small, keys, preset].iter().flat_map(|words| words.split_whitespace()) {
                word.split_once('=').into_iter().for_each(|(key, value)| scene.set(key, value).unwrap());
            }
            scene
        };
        let mut worker = Worker {
            gpu: gpu.clone(),
            library: Arc::default(),
            scenes: Vec::new(),
            last_good: None,
            shader_failure: None,
        };
        let mut after = |switches: usize| {
            for switch in 0..switches {
                let scenes = vec![scene(switch)];
                let request = Request {
                    scenes,
                    time: 0.0,
                    recompute: false,
                    is_interactive: false,
                    repeats: false,
                    is_profiled: false,
                    measures_interval: false,
                    shows_error_map: false,
                    image: None,
                    shader_version: 0,
                };
                worker.handle_request(request, &mut |event| {
                    assert!(!matches!(event, Event::Failed(_)), "{switch}")
                });
            }
            let (mut system, pid) = (System::new().unwrap(), sysinfo::get_current_pid().unwrap());
            system.refresh_processes(ProcessesToUpdate::Some(&[pid]), false);
            (gpu.allocations(), system.process(pid).unwrap().memory() >> 20)
        };
        let (early, late) = (after(50), after(500));
        // Padding between allocations may differ by some bytes.
        assert!(
            late.0.0 == early.0.0 && late.0.1 < early.0.1 + 1024 && late.1 < early.1 + 40,
            "{early:?}, then {late:?}"
        );
    }
}
