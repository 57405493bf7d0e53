//! Draws what the desk wishes for, on a thread of its own.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::images::{Probe, Sought};
use crate::export;
use crate::geo::Picture;
use crate::gpu::{BurstTiming, FrameTiming, Gpu, Profiling};
use crate::harness::pace::Pace;
use crate::harness::pictures;
use crate::render::{Renderer, Request, Scene, error_message};
use crate::scene::{Library, Terrain};

/// How long rounds are timed for at a stretch.
const BATCH: Duration = Duration::from_millis(200);

/// The milliseconds that a burst measures.
const BURST_MS: f64 = 15.0;

/// What to show.
#[derive(Clone, PartialEq)]
pub(super) struct Wish {
    /// One, or two to compare.
    pub scenes: Vec<Scene>,
    pub time: f64,
    pub recompute: bool,
    /// Whether more frames follow at once, so that this one need not wait for streaming or compiling.
    pub is_passing: bool,
    /// Whether a panel shows its passes' times.
    pub is_profiled: bool,
    /// Whether a panel shows its frame rate.
    pub is_paced: bool,
    /// Whether to go on timing it.
    pub repeats: bool,
    pub shows_errors: bool,
    pub image: Option<Sought>,
    /// Changes when the shaders do.
    pub shaders: u64,
}

enum Order {
    Wish(Wish),
    Screenshot(Wish, PathBuf),
}

/// What was drawn for a wish.
pub(super) struct Drawn {
    pub wish: Wish,
    pub pictures: Vec<Picture>,
    /// FLIP's map and mean.
    pub errors: Option<(Picture, f64)>,
    pub probe: Option<Probe>,
    /// The names of the images on the device.
    pub images: Vec<String>,
    pub terrain: Arc<Terrain>,
    pub duration: f64,
    /// In bytes, now and at most.
    pub memory: [u64; 2],
    pub notes: Vec<String>,
}

pub(super) enum News {
    Drawn(Box<Drawn>),
    /// One frame of each scene.
    Timed(Vec<FrameTiming>),
    /// One burst of each scene.
    Paced(Vec<BurstTiming>),
    /// The earlier picture stays.
    Failed(anyhow::Error),
    Saved(Result<PathBuf>),
}

/// The scenes on the device.
struct Studio {
    gpu: Gpu,
    library: Arc<Library>,
    /// Each with the count of the shaders that it was made with.
    renderers: Vec<(Renderer, u64)>,
    /// The last wish that could be drawn.
    good: Option<Wish>,
    /// The count of shaders that do not compile, and why not.
    broken: Option<(u64, String)>,
}

impl Studio {
    /// Draws one scene of `wish`. A new renderer replaces the old only once it has drawn.
    fn draw(&mut self, wish: &Wish, side: usize) -> Result<FrameTiming> {
        let profiling = if wish.is_profiled { Profiling::Passes } else { Profiling::Off };
        let request =
            Request { time: wish.time, recompute: wish.recompute, live: wish.is_passing, profiling };
        let frame = |renderer: &mut Renderer| renderer.frame(request);
        if let Some((renderer, _)) = self.renderers.get_mut(side).filter(|own| own.1 == wish.shaders)
            && renderer.adjust(&wish.scenes[side])?
        {
            return frame(renderer);
        }
        // Starting from an earlier one's device keeps the pipelines of a folder of shaders.
        let edited = self
            .renderers
            .first()
            .map(|own| own.0.gpu())
            .filter(|_| wish.scenes[side].document().is_set("glsl"));
        let mut renderer = Renderer::new(edited.unwrap_or(&self.gpu), &wish.scenes[side], &self.library)?;
        let timing = frame(&mut renderer)?;
        self.renderers.splice(side..self.renderers.len().min(side + 1), [(renderer, wish.shaders)]);
        Ok(timing)
    }

    /// One frame of each scene, in random order once all are on the device.
    fn round(&mut self, wish: &Wish) -> Result<Vec<FrameTiming>> {
        self.renderers.truncate(wish.scenes.len());
        let mut sides = Vec::from_iter(0..wish.scenes.len());
        if self.renderers.len() == sides.len() {
            fastrand::shuffle(&mut sides);
        }
        let mut timings = vec![FrameTiming::default(); sides.len()];
        let outcome =
            sides.into_iter().try_for_each(|side| self.draw(wish, side).map(|timing| timings[side] = timing));
        puffin::GlobalProfiler::lock().new_frame();
        outcome.map(|()| timings)
    }

    fn develop(&mut self, wish: &Wish) -> Result<Drawn> {
        let pictures: Vec<_> =
            self.renderers.iter_mut().map(|own| own.0.latest_picture()).collect::<Result<_>>()?;
        let errors = match &pictures[..] {
            [one, other] if wish.shows_errors && !wish.is_passing => {
                pictures::error_map(one, other).zip(pictures::mean_flip(one, other))
            }
            _ => None,
        };
        let first = &mut self.renderers[0].0;
        let images = first.gpu().images();
        Ok(Drawn {
            wish: wish.clone(),
            pictures,
            errors,
            probe: wish
                .image
                .as_ref()
                .and_then(|sought| Probe::read(first, &images, sought).transpose())
                .transpose()?,
            images: super::images::names(&images),
            terrain: first.terrain().clone(),
            duration: first.duration(),
            memory: [first.gpu().memory(), first.gpu().peak_memory()],
            notes: first.notes(),
        })
    }

    /// If `wish` cannot be drawn, the last good scene goes on: with its changes as far as they need no new renderer.
    fn grant(&mut self, wish: Wish, tell: &mut dyn FnMut(News)) {
        let mut attempt = |studio: &mut Self, wish: &Wish| {
            let timings = studio.round(wish)?;
            tell(News::Drawn(Box::new(studio.develop(wish)?)));
            tell(News::Timed(timings));
            studio.good = Some(wish.clone());
            anyhow::Ok(())
        };
        let known = self
            .broken
            .as_ref()
            .filter(|broken| broken.0 == wish.shaders)
            .map(|broken| anyhow!(broken.1.clone()));
        let Some(error) = known.or_else(|| attempt(self, &wish).err()) else { return };
        if let Some(good) = self.good.take() {
            if good.shaders != wish.shaders
                && attempt(self, &Wish { shaders: good.shaders, ..wish.clone() }).is_ok()
            {
                self.broken = Some((wish.shaders, error_message(&error)));
            } else {
                self.broken = None;
                let _ = attempt(self, &Wish { time: wish.time, ..good });
            }
        }
        tell(News::Failed(error));
    }

    fn screenshot(&mut self, wish: &Wish, path: PathBuf) -> Result<PathBuf> {
        self.draw(wish, 0)?;
        let caption = export::Caption::new(&wish.scenes[0], &self.library)?;
        export::picture(&mut self.renderers[0].0, &caption, wish.time, &path, &mut |_| Ok(())).map(|_| path)
    }

    /// Times some rounds of `wish`, and only then tells of them: the window redraws at each piece of news, and its
    /// work would be counted in the next round.
    fn time(&mut self, wish: &Wish, tell: &mut dyn FnMut(News)) {
        let (start, mut news) = (Instant::now(), Vec::new());
        let wish = &Wish { is_passing: true, ..wish.clone() };
        while start.elapsed() < BATCH {
            let outcome = self.round(wish).and_then(|timings| {
                if wish.is_paced {
                    news.push(News::Paced(self.bursts(wish, &timings)?));
                }
                news.push(News::Timed(timings));
                Ok(())
            });
            if let Err(error) = outcome {
                self.good = None;
                return tell(News::Failed(error));
            }
        }
        news.into_iter().for_each(tell);
    }

    /// One burst of each scene, in random order. `frames` are their latest.
    fn bursts(&mut self, wish: &Wish, frames: &[FrameTiming]) -> Result<Vec<BurstTiming>> {
        let mut timings = vec![BurstTiming::default(); frames.len()];
        let mut sides = Vec::from_iter(self.renderers.iter_mut().zip(frames).zip(&mut timings));
        fastrand::shuffle(&mut sides);
        for (((renderer, _), frame), timing) in sides {
            *timing = renderer.burst(Pace::from(frame).burst(BURST_MS), wish.recompute, |_| wish.time)?;
        }
        Ok(timings)
    }

    fn serve(mut self, orders: &Receiver<Order>, mut tell: impl FnMut(News)) {
        // The window's turn on the queue.
        let rest = Duration::from_millis(if self.gpu.info().software { 120 } else { 25 });
        loop {
            let repeated = self.good.clone().filter(|good| good.repeats);
            match orders.recv_timeout(if repeated.is_some() { rest } else { Duration::MAX }) {
                Ok(Order::Wish(wish)) => self.grant(wish, &mut tell),
                Ok(Order::Screenshot(wish, path)) => tell(News::Saved(self.screenshot(&wish, path))),
                Err(RecvTimeoutError::Timeout) => repeated.iter().for_each(|wish| self.time(wish, &mut tell)),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

/// The desk's end of the thread. It has one wish in the works at a time, so that none is ever stale.
pub(super) struct Engine {
    orders: Option<Sender<Order>>,
    pub news: Receiver<News>,
    thread: Option<JoinHandle<()>>,
}

impl Engine {
    /// `wake` is called after each piece of news.
    pub fn start(gpu: Gpu, library: Arc<Library>, wake: impl Fn() + Send + 'static) -> Self {
        let ((orders, inbox), (outbox, news)) = (channel(), channel());
        let serve = move || {
            Studio { gpu, library, renderers: Vec::new(), good: None, broken: None }.serve(&inbox, |news| {
                // The desk stops listening only when it closes.
                let _ = outbox.send(news);
                wake();
            });
        };
        let thread = std::thread::Builder::new()
            .name("engine".to_owned())
            .spawn(serve)
            .expect("a thread can be started");
        Self { orders: Some(orders), news, thread: Some(thread) }
    }

    /// It answers with [`News::Drawn`] for this wish, or with [`News::Failed`].
    pub fn wish(&self, wish: Wish) {
        self.orders.iter().for_each(|orders| _ = orders.send(Order::Wish(wish.clone())));
    }

    pub fn screenshot(&self, wish: Wish, path: &std::path::Path) {
        self.orders
            .iter()
            .for_each(|orders| _ = orders.send(Order::Screenshot(wish.clone(), path.to_owned())));
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.orders = None;
        // A panic there has been printed.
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
    fn memory_is_level_after_500_switches_of_scene_and_variant() {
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
        let mut studio = Studio {
            gpu: gpu.clone(),
            library: Arc::default(),
            renderers: Vec::new(),
            good: None,
            broken: None,
        };
        let mut after = |switches: usize| {
            for switch in 0..switches {
                let scenes = vec![scene(switch)];
                let wish = Wish {
                    scenes,
                    time: 0.0,
                    recompute: false,
                    is_passing: false,
                    repeats: false,
                    is_profiled: false,
                    is_paced: false,
                    shows_errors: false,
                    image: None,
                    shaders: 0,
                };
                studio.grant(wish, &mut |news| assert!(!matches!(news, News::Failed(_)), "{switch}"));
            }
            let (mut system, own) = (System::new().unwrap(), sysinfo::get_current_pid().unwrap());
            system.refresh_processes(ProcessesToUpdate::Some(&[own]), false);
            (gpu.allocations(), system.process(own).unwrap().memory() >> 20)
        };
        let (early, late) = (after(50), after(500));
        // Padding between allocations may differ by some bytes.
        assert!(
            late.0.0 == early.0.0 && late.0.1 < early.0.1 + 1024 && late.1 < early.1 + 40,
            "{early:?}, then {late:?}"
        );
    }
}
