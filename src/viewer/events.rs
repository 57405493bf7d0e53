//! Takes the render thread's events into the app state.

use std::path::PathBuf;
use std::time::Instant;

use super::messages::{Event, Rendered, Request};
use super::state::{AppState, SLOW_FRAME_MS};
use crate::render::error_message;

impl AppState {
    fn show(&mut self, rendered: Box<Rendered>) {
        let request = &rendered.request;
        self.busy_since =
            self.busy_since.map(|_| Instant::now()).filter(|_| self.last_request.as_ref() != Some(request));
        if !rendered.is_fallback {
            self.error = None;
        }
        if let Some(Rendered { request: old, .. }) = self.rendered.as_deref() {
            if !old.has_same_work(request) || old.times != request.times && !request.is_interactive {
                self.comparison.rounds.clear();
                self.profiler.clear();
            }
            // A frame that compiled shaders has no time, and the one before is of other work.
            if rendered.frame_ms.is_none() && !request.is_interactive && !old.has_same_work(request) {
                self.full_size_frame_ms = 0.0;
            }
            let shaders = |it: &Request| (it.shader_version, it.scenes[0].document().get("glsl").cloned());
            if old.scenes[0].name() != request.scenes[0].name() {
                self.profiler.shaders_before.clear();
            } else if shaders(old) != shaders(request) {
                self.profiler.shaders_before = self.details.shaders.clone();
            }
        }
        match rendered.frame_ms {
            Some(ms) if !request.is_interactive => self.full_size_frame_ms = ms,
            Some(ms) if ms > SLOW_FRAME_MS => self.full_size_frame_ms = self.full_size_frame_ms.max(ms),
            _ => {}
        }
        rendered.details.iter().for_each(|details| self.details = details.clone());
        (self.rendered, self.frames_shown) = (Some(rendered), self.frames_shown + 1);
        self.count_frame();
    }

    fn count_frame(&mut self) {
        self.frames_left = self.frames_left.map(|left| left.saturating_sub(1));
        self.is_done |= self.frames_left == Some(0);
    }

    pub fn handle_events(&mut self) {
        while let Ok(event) = self.render_thread.events.try_recv() {
            match event {
                Event::Rendered(rendered) => self.show(rendered),
                Event::BurstsTimed(timings) => {
                    self.comparison.add(&timings);
                    self.profiler.burst = timings.into_iter().next().filter(|timing| !timing.spoiled);
                }
                Event::FramesTimed(timings, scopes) => {
                    let timing = timings.into_iter().next().unwrap_or_default();
                    if !timing.compiled {
                        self.full_size_frame_ms = timing.frame_ms;
                    }
                    if self.rendered.as_ref().is_some_and(|rendered| rendered.request.is_profiled) {
                        self.profiler.add(timing, scopes);
                    }
                    self.count_frame();
                }
                // A request without scenes is that of a render thread that could not start.
                Event::Failed(request, error)
                    if self.frames_left.is_some()
                        || request.scenes.is_empty()
                        || matches!(error.downcast_ref(), Some(crate::gpu::Error::DeviceLost)) =>
                {
                    self.failure = Some(error);
                }
                Event::Failed(request, error) => {
                    let text = error_message(&error);
                    if self.error.as_ref() != Some(&text) {
                        (self.notify)("error", text.clone());
                    }
                    self.error = Some(text);
                    self.busy_since.take_if(|_| self.last_request.as_ref() == Some(&request));
                }
                Event::Saved(outcome) => {
                    let text = |(path, notes): (PathBuf, Vec<String>)| {
                        [vec![format!("saved {}", path.display())], notes].concat().join("; ")
                    };
                    self.report(outcome.map(text));
                }
            }
        }
    }
}
