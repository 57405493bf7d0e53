//! All that the window shows, and the exchange with the engine.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use egui::Context;
use serde_json::Value;

use super::comparison::Comparison;
use super::engine::{Drawn, Engine, News, Wish};
use super::images::Sought;
use super::profiler::Profiler;
use super::session::Session;
use super::stage::Stage;
use crate::gpu::DeviceInfo;
use crate::render::{Scene, error_message};
use crate::scene::{Choice, Declaration, Library};

/// A frame that takes longer than this many milliseconds is drafted at a lower resolution while things move.
const SLOW: f64 = 70.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tab {
    Parameters,
    Patterns,
    Compare,
    Images,
    Profiler,
}

pub(super) struct Desk {
    pub session: Session,
    pub engine: Engine,
    pub device: DeviceInfo,
    pub library: Arc<Library>,
    pub tab: Tab,
    pub stage: Stage,
    pub comparison: Comparison,
    pub sought: Option<Sought>,
    pub profiler: Profiler,
    /// In seconds of the scene.
    pub time: f64,
    pub is_playing: bool,
    pub recompute: bool,
    pub vsync: bool,
    /// Whether the picture takes the window's size, and not the scene's.
    pub fits_window: bool,
    pub drawn: Option<Box<Drawn>>,
    /// The latest wish, and since when the engine has been at it, if it still is.
    wished: Option<Wish>,
    pub busy: Option<Instant>,
    /// The milliseconds of the last frame at full size.
    pub full_ms: f64,
    /// Why the picture is not the one asked for, why the scene's file is not in use, and what was last done.
    pub error: Option<String>,
    pub file_error: Option<String>,
    pub message: String,
    watched: Instant,
    ticked: Instant,
    frames_left: Option<u64>,
    tell: fn(&str, String),
    pub failure: Option<anyhow::Error>,
    pub is_done: bool,
}

impl Desk {
    pub fn new(
        session: Session,
        engine: Engine,
        device: DeviceInfo,
        library: Arc<Library>,
        frames: Option<u64>,
        tell: fn(&str, String),
    ) -> Self {
        Self {
            time: session.scene().document().get("time").and_then(Value::as_f64).unwrap_or(0.0),
            fits_window: !session.is_edited("size"),
            session,
            engine,
            device,
            library,
            tab: Tab::Parameters,
            stage: Stage::default(),
            comparison: Comparison::default(),
            sought: None,
            profiler: Profiler::default(),
            is_playing: false,
            recompute: false,
            vsync: true,
            drawn: None,
            wished: None,
            busy: None,
            full_ms: 0.0,
            error: None,
            file_error: None,
            message: String::new(),
            watched: Instant::now(),
            ticked: Instant::now(),
            frames_left: frames,
            tell,
            failure: None,
            is_done: false,
        }
    }

    /// The scene, the preset and the size of the picture that is shown, and what is amiss.
    pub fn title(&self) -> String {
        let Some(drawn) = &self.drawn else { return "hachure".to_owned() };
        let (scene, (width, height)) = (&drawn.wish.scenes[0], drawn.pictures[0].dimensions());
        let preset = scene.document().get("preset").and_then(Value::as_str).unwrap_or("tuned");
        let state = match (
            self.error.as_ref().or(self.file_error.as_ref()),
            self.busy.is_some() || drawn.wish.is_passing,
        ) {
            (Some(_), _) => ", error",
            (None, true) => ", drawing",
            (None, false) => "",
        };
        format!("{} ({preset}, {width}x{height}{state}) - hachure", scene.name())
    }

    /// Shows how something that the user asked for went, in the window and on the terminal.
    pub fn report(&mut self, outcome: Result<String>) {
        let (kind, text) =
            outcome.map_or_else(|error| ("error", error_message(&error)), |text| ("note", text));
        if !text.is_empty() {
            (self.tell)(kind, text.clone());
        }
        self.message = text;
    }

    pub fn set(&mut self, key: &str, value: Value) {
        self.fits_window &= key != "size";
        if let Err(error) = self.session.set(key, value) {
            self.report(Err(error.into()));
        }
    }

    /// The value of `key` now: set, chosen by the preset, or its default.
    pub fn value(&self, key: &str) -> Value {
        let (scene, default) =
            (self.session.scene(), self.session.catalog.declarations().get(key).map(|it| it.default.clone()));
        let chosen = || {
            scene
                .chosen(&self.device)
                .ok()?
                .into_iter()
                .find(|chosen| chosen.0 == key)
                .map(|chosen| chosen.1.into())
        };
        scene.document().value_at(key, self.time).or_else(chosen).or(default.ok()).unwrap_or_default()
    }

    /// Why the device cannot draw with `choice` for `key`, if it cannot.
    pub fn lacks(&self, key: &str, choice: &Choice) -> Option<String> {
        let mut needs = Vec::from_iter(choice.needs);
        let mut scene = self.session.scene().clone();
        if key == "preset" && scene.set(key, &choice.name).is_ok() {
            for (key, name) in scene.chosen(&self.device).unwrap_or_default() {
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

    pub fn switch(&mut self, source: &str) {
        let outcome = self.session.switch(source);
        if outcome.is_ok() {
            (self.time, self.file_error, self.full_ms) =
                (self.value("time").as_f64().unwrap_or(0.0), None, 0.0);
        }
        self.report(outcome.map(|()| String::new()));
    }

    /// Looks for saved files if `interval` has passed, and says whether there were any.
    pub fn watch(&mut self, interval: Duration) -> bool {
        if self.watched.elapsed() < interval {
            return false;
        }
        self.watched = Instant::now();
        match self.session.reload() {
            Ok(false) => return false,
            Ok(true) => self.file_error = None,
            Err(error) => (self.tell)("error", self.file_error.insert(error_message(&error)).clone()),
        }
        true
    }

    /// The scene as it is shown when nothing moves: with its size and its samples fixed.
    pub fn shown(&self) -> Scene {
        let mut scene = self.session.scene().clone();
        let [width, height] = self.stage.size.map(|side| side.clamp(1, self.device.limits.image_side));
        let size = self.fits_window.then(|| ("size", format!("{width}x{height}")));
        let samples = (!scene.document().is_set("supersample"))
            .then(|| ("supersample", if self.device.software { "1" } else { "2" }.to_owned()));
        size.into_iter()
            .chain(samples)
            .for_each(|(key, text)| scene.set(key, &text).expect("these are valid"));
        scene
    }

    pub fn wish(&self, is_moving: bool) -> Wish {
        let mut scene = self.shown();
        let is_timed = matches!(self.tab, Tab::Compare | Tab::Profiler);
        if let Ok(settings) = scene.document().settings(0.0)
            && is_moving
            && !is_timed
            && self.full_ms > SLOW
        {
            let (size, shrink) = (settings.size, if self.full_ms > 6.0 * SLOW { 4 } else { 2 });
            let size = format!("{}x{}", size.width.div_ceil(shrink), size.height.div_ceil(shrink));
            [("size", size.as_str()), ("supersample", "1")]
                .iter()
                .for_each(|(key, text)| scene.set(key, text).expect("these are valid"));
        }
        let rival = self.comparison.rival(&scene).filter(|_| self.tab == Tab::Compare);
        Wish {
            scenes: [scene].into_iter().chain(rival).collect(),
            time: self.time,
            recompute: self.recompute,
            is_passing: is_moving,
            is_profiled: self.tab == Tab::Profiler,
            is_paced: is_timed,
            repeats: is_timed && !self.profiler.is_paused || self.frames_left.is_some(),
            shows_errors: self.tab == Tab::Compare && self.comparison.shows_errors,
            image: self.sought.clone().filter(|_| self.tab == Tab::Images),
            shaders: self.session.shaders,
        }
    }

    fn take_news(&mut self, context: &Context) {
        while let Ok(news) = self.engine.news.try_recv() {
            match news {
                News::Drawn(drawn) => {
                    if self.wished.as_ref() == Some(&drawn.wish) {
                        (self.busy, self.error) = (None, None);
                    }
                    if self.drawn.as_ref().is_none_or(|old| {
                        old.wish.scenes != drawn.wish.scenes || old.wish.recompute != drawn.wish.recompute
                    }) {
                        self.comparison.forget();
                    }
                    self.stage.take(context, &drawn);
                    self.drawn = Some(drawn);
                }
                News::Paced(timings) => {
                    self.comparison.add(&timings);
                    self.profiler.burst = timings.into_iter().next().filter(|timing| !timing.spoiled);
                }
                News::Timed(timings) => {
                    if self.drawn.as_ref().is_some_and(|drawn| !drawn.wish.is_passing) && !timings[0].compiled
                    {
                        self.full_ms = timings[0].frame_ms;
                    } else if timings[0].frame_ms > SLOW && !timings[0].compiled {
                        self.full_ms = self.full_ms.max(timings[0].frame_ms);
                    }
                    self.profiler.add(timings.into_iter().next().unwrap_or_default());
                    self.frames_left = self.frames_left.map(|left| left.saturating_sub(1));
                    self.is_done |= self.frames_left == Some(0);
                }
                News::Failed(error)
                    if self.frames_left.is_some()
                        || matches!(error.downcast_ref(), Some(crate::gpu::Error::DeviceLost)) =>
                {
                    self.failure = Some(error);
                }
                News::Failed(error) => {
                    let (text, before) = (error_message(&error), self.error.take());
                    if before.as_ref() != Some(&text) {
                        (self.tell)("error", text.clone());
                    }
                    (self.busy, self.error) = (None, Some(text));
                }
                News::Saved(outcome) => self.report(outcome.map(|path| format!("saved {}", path.display()))),
            }
        }
    }

    /// Takes in the render thread's events, and advances the animation.
    pub fn begin_frame(&mut self, context: &Context) {
        self.take_news(context);
        let (elapsed, duration) =
            (std::mem::replace(&mut self.ticked, Instant::now()).elapsed(), self.duration());
        self.is_playing &= duration > 0.0;
        if self.is_playing {
            self.time = (self.time + elapsed.as_secs_f64().min(1.0)) % duration;
        }
        puffin::set_scopes_on(self.tab == Tab::Profiler);
    }

    /// Asks the render thread for a new picture if it is idle and anything has changed.
    pub fn end_frame(&mut self, context: &Context, is_steered: bool) {
        let is_moving = self.is_playing || is_steered || context.dragged_id().is_some();
        let wish = self.wish(is_moving);
        if self.busy.is_none() && self.wished.as_ref() != Some(&wish) {
            self.engine.wish(wish.clone());
            (self.wished, self.busy) = (Some(wish), Some(Instant::now()));
        }
        if self.busy.is_some() || is_moving {
            context.request_repaint_after(Duration::from_millis(250));
        }
    }

    pub fn duration(&self) -> f64 {
        self.drawn.as_ref().map_or(0.0, |drawn| drawn.duration)
    }
}
