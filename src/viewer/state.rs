//! The app state: what the panels show and edit, and the requests to the render thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use egui::Context;
use serde_json::Value;

use super::comparison::Comparison;
use super::image_readback::ImageSelection;
use super::profiler::Profiler;
use super::render_thread::{Event, RenderThread, Rendered, Request};
use super::session::Session;
use super::viewport::Viewport;
use crate::gpu::DeviceInfo;
use crate::render::{Scene, error_message};
use crate::scene::{Choice, Declaration, Library};

/// A scene whose frames take more milliseconds than this is drawn at a lower resolution while it moves.
const SLOW_FRAME_MS: f64 = 70.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tab {
    Parameters,
    Patterns,
    Compare,
    Images,
    Profiler,
}

pub(super) struct AppState {
    pub session: Session,
    pub render_thread: RenderThread,
    pub device: DeviceInfo,
    pub library: Arc<Library>,
    pub tab: Tab,
    pub viewport: Viewport,
    pub comparison: Comparison,
    pub selected_image: Option<ImageSelection>,
    pub profiler: Profiler,
    /// The scene time, in seconds.
    pub time: f64,
    pub is_playing: bool,
    pub recompute: bool,
    pub vsync: bool,
    /// Whether the picture takes the window's size, and not the scene's.
    pub fits_window: bool,
    pub rendered: Option<Box<Rendered>>,
    /// The latest request, and when it was sent if the render thread has not answered yet.
    last_request: Option<Request>,
    pub busy_since: Option<Instant>,
    /// The time of the last frame that was drawn at full size.
    pub full_size_frame_ms: f64,
    /// The error of the latest request, the error in the scene file, and the result of the user's last action.
    pub error: Option<String>,
    pub file_error: Option<String>,
    pub message: String,
    last_file_check: Instant,
    last_tick: Instant,
    frames_left: Option<u64>,
    notify: fn(&str, String),
    pub failure: Option<anyhow::Error>,
    pub is_done: bool,
}

impl AppState {
    pub fn new(
        session: Session,
        render_thread: RenderThread,
        device: DeviceInfo,
        library: Arc<Library>,
        frames: Option<u64>,
        notify: fn(&str, String),
    ) -> Self {
        Self {
            time: session.scene().document().get("time").and_then(Value::as_f64).unwrap_or(0.0),
            fits_window: !session.is_edited("size"),
            session,
            render_thread,
            device,
            library,
            tab: Tab::Parameters,
            viewport: Viewport::default(),
            comparison: Comparison::default(),
            selected_image: None,
            profiler: Profiler::default(),
            is_playing: false,
            recompute: false,
            vsync: true,
            rendered: None,
            last_request: None,
            busy_since: None,
            full_size_frame_ms: 0.0,
            error: None,
            file_error: None,
            message: String::new(),
            last_file_check: Instant::now(),
            last_tick: Instant::now(),
            frames_left: frames,
            notify,
            failure: None,
            is_done: false,
        }
    }

    /// The window's title: the scene, the preset, the picture's size, and whether it is drawing or has an error.
    pub fn title(&self) -> String {
        let Some(rendered) = &self.rendered else { return "hachure".to_owned() };
        let (scene, (width, height)) = (&rendered.request.scenes[0], rendered.pictures[0].dimensions());
        let preset = scene.document().get("preset").and_then(Value::as_str).unwrap_or("tuned");
        let state = match (
            self.error.as_ref().or(self.file_error.as_ref()),
            self.busy_since.is_some() || rendered.request.is_interactive,
        ) {
            (Some(_), _) => ", error",
            (None, true) => ", drawing",
            (None, false) => "",
        };
        format!("{} ({preset}, {width}x{height}{state}) - hachure", scene.name())
    }

    /// Shows the result of a user's action in the status bar and on the terminal.
    pub fn report(&mut self, outcome: Result<String>) {
        let (kind, text) =
            outcome.map_or_else(|error| ("error", error_message(&error)), |text| ("note", text));
        if !text.is_empty() {
            (self.notify)(kind, text.clone());
        }
        self.message = text;
    }

    pub fn set(&mut self, key: &str, value: Value) {
        self.fits_window &= key != "size";
        if let Err(error) = self.session.set(key, value) {
            self.report(Err(error.into()));
        }
    }

    /// The current value of `key`: the scene's, else the preset's, else its default.
    pub fn value(&self, key: &str) -> Value {
        let (scene, default) =
            (self.session.scene(), self.session.catalog.declarations().get(key).map(|it| it.default.clone()));
        let chosen = || {
            scene
                .preset_choices(&self.device)
                .ok()?
                .into_iter()
                .find(|chosen| chosen.0 == key)
                .map(|chosen| chosen.1.into())
        };
        scene.document().value_at(key, self.time).or_else(chosen).or(default.ok()).unwrap_or_default()
    }

    /// Why the device cannot use `choice` for `key`; `None` if it can.
    pub fn unavailable_reason(&self, key: &str, choice: &Choice) -> Option<String> {
        let mut needs = Vec::from_iter(choice.needs);
        let mut scene = self.session.scene().clone();
        if key == "preset" && scene.set(key, &choice.name).is_ok() {
            for (key, name) in scene.preset_choices(&self.device).unwrap_or_default() {
                let choices =
                    self.session.catalog.declarations().get(&key).map_or(&[][..], Declaration::choices);
                needs.extend(
                    choices.iter().filter(|choice| choice.name == name).filter_map(|choice| choice.needs),
                );
            }
        }
        needs.into_iter().find(|&feature| !self.device.has(feature)).map(|feature| format!("needs {feature}"))
    }

    pub fn uses(&self, technique: &str) -> bool {
        self.value("techniques").as_array().is_some_and(|names| names.iter().any(|name| name == technique))
    }

    pub fn open_scene(&mut self, source: &str) {
        let outcome = self.session.open_scene(source);
        if outcome.is_ok() {
            (self.time, self.file_error, self.full_size_frame_ms) =
                (self.value("time").as_f64().unwrap_or(0.0), None, 0.0);
        }
        self.report(outcome.map(|()| String::new()));
    }

    /// Reloads changed files if `interval` has passed since the last check. Returns whether any had changed.
    pub fn poll_files(&mut self, interval: Duration) -> bool {
        if self.last_file_check.elapsed() < interval {
            return false;
        }
        self.last_file_check = Instant::now();
        match self.session.reload() {
            Ok(false) => return false,
            Ok(true) => self.file_error = None,
            Err(error) => (self.notify)("error", self.file_error.insert(error_message(&error)).clone()),
        }
        true
    }

    /// The scene as it is displayed when nothing moves, with `size` and `supersample` set.
    pub fn displayed_scene(&self) -> Scene {
        let mut scene = self.session.scene().clone();
        let [width, height] = self.viewport.size.map(|side| side.clamp(1, self.device.limits.image_side));
        let size = self.fits_window.then(|| ("size", format!("{width}x{height}")));
        let samples = (!scene.document().is_set("supersample"))
            .then(|| ("supersample", if self.device.software { "1" } else { "2" }.to_owned()));
        size.into_iter()
            .chain(samples)
            .for_each(|(key, text)| scene.set(key, &text).expect("these are valid"));
        scene
    }

    pub fn request(&self, is_moving: bool) -> Request {
        let mut scene = self.displayed_scene();
        let is_timed = matches!(self.tab, Tab::Compare | Tab::Profiler);
        if let Ok(settings) = scene.document().settings(0.0)
            && is_moving
            && !is_timed
            && self.full_size_frame_ms > SLOW_FRAME_MS
        {
            let (size, shrink) =
                (settings.size, if self.full_size_frame_ms > 6.0 * SLOW_FRAME_MS { 4 } else { 2 });
            let size = format!("{}x{}", size.width.div_ceil(shrink), size.height.div_ceil(shrink));
            [("size", size.as_str()), ("supersample", "1")]
                .iter()
                .for_each(|(key, text)| scene.set(key, text).expect("these are valid"));
        }
        let right_scene = self.comparison.right_scene(&scene).filter(|_| self.tab == Tab::Compare);
        Request {
            scenes: [scene].into_iter().chain(right_scene).collect(),
            time: self.time,
            recompute: self.recompute,
            is_interactive: is_moving,
            is_profiled: self.tab == Tab::Profiler,
            measures_interval: is_timed,
            repeats: is_timed && !self.profiler.is_paused || self.frames_left.is_some(),
            shows_error_map: self.tab == Tab::Compare && self.comparison.shows_error_map,
            image: self.selected_image.clone().filter(|_| self.tab == Tab::Images),
            shader_version: self.session.shader_version,
        }
    }

    fn handle_events(&mut self, context: &Context) {
        while let Ok(event) = self.render_thread.events.try_recv() {
            match event {
                Event::Rendered(rendered) => {
                    if self.last_request.as_ref() == Some(&rendered.request) {
                        (self.busy_since, self.error) = (None, None);
                    }
                    if self.rendered.as_ref().is_none_or(|old| {
                        old.request.scenes != rendered.request.scenes
                            || old.request.recompute != rendered.request.recompute
                    }) {
                        self.comparison.clear_timings();
                    }
                    self.viewport.upload(context, &rendered);
                    self.rendered = Some(rendered);
                }
                Event::BurstsTimed(timings) => {
                    self.comparison.add(&timings);
                    self.profiler.burst = timings.into_iter().next().filter(|timing| !timing.spoiled);
                }
                Event::FramesTimed(timings) => {
                    if self.rendered.as_ref().is_some_and(|rendered| !rendered.request.is_interactive)
                        && !timings[0].compiled
                    {
                        self.full_size_frame_ms = timings[0].frame_ms;
                    } else if timings[0].frame_ms > SLOW_FRAME_MS && !timings[0].compiled {
                        self.full_size_frame_ms = self.full_size_frame_ms.max(timings[0].frame_ms);
                    }
                    self.profiler.add(timings.into_iter().next().unwrap_or_default());
                    self.frames_left = self.frames_left.map(|left| left.saturating_sub(1));
                    self.is_done |= self.frames_left == Some(0);
                }
                Event::Failed(error)
                    if self.frames_left.is_some()
                        || matches!(error.downcast_ref(), Some(crate::gpu::Error::DeviceLost)) =>
                {
                    self.failure = Some(error);
                }
                Event::Failed(error) => {
                    let (text, before) = (error_message(&error), self.error.take());
                    if before.as_ref() != Some(&text) {
                        (self.notify)("error", text.clone());
                    }
                    (self.busy_since, self.error) = (None, Some(text));
                }
                Event::Saved(outcome) => self.report(outcome.map(|path| format!("saved {}", path.display()))),
            }
        }
    }

    /// Takes in the render thread's events, and advances the animation.
    pub fn begin_frame(&mut self, context: &Context) {
        self.handle_events(context);
        let (elapsed, duration) =
            (std::mem::replace(&mut self.last_tick, Instant::now()).elapsed(), self.duration());
        self.is_playing &= duration > 0.0;
        if self.is_playing {
            self.time = (self.time + elapsed.as_secs_f64().min(1.0)) % duration;
        }
        puffin::set_scopes_on(self.tab == Tab::Profiler);
    }

    /// Asks the render thread for a new picture if it is idle and anything has changed.
    pub fn end_frame(&mut self, context: &Context, is_navigating: bool) {
        let is_moving = self.is_playing || is_navigating || context.dragged_id().is_some();
        let request = self.request(is_moving);
        if self.busy_since.is_none() && self.last_request.as_ref() != Some(&request) {
            self.render_thread.request(request.clone());
            (self.last_request, self.busy_since) = (Some(request), Some(Instant::now()));
        }
        if self.busy_since.is_some() || is_moving {
            context.request_repaint_after(Duration::from_millis(250));
        }
    }

    pub fn duration(&self) -> f64 {
        self.rendered.as_ref().map_or(0.0, |rendered| rendered.duration)
    }
}
