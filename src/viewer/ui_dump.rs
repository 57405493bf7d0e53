//! A file with the window's texts and their places, by which a test can read and drive the viewer.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use egui::epaint::Shape;
use egui::{Context, Event, FullOutput, RawInput, Rect};
use serde_json::{Value, json};

use super::state::AppState;

fn collect_texts(shape: &Shape, clip: Rect, scale: f32, texts: &mut Vec<Value>) {
    match shape {
        Shape::Vec(shapes) => shapes.iter().for_each(|shape| collect_texts(shape, clip, scale, texts)),
        Shape::Text(text) if clip.intersects(text.visual_bounding_rect()) => {
            let (place, is_whole) = (text.visual_bounding_rect(), !text.galley.elided);
            texts.push(json!({
                "text": text.galley.text(),
                "centre": <[f32; 2]>::from(place.intersect(clip).center() * scale),
                "is_whole": is_whole && clip.contains_rect(place),
            }));
        }
        _ => {}
    }
}

pub(super) struct UiDump {
    path: PathBuf,
    /// The keys, characters and buttons that the window has handled. A test sends the next once it sees the last.
    keys: usize,
    characters: usize,
    releases: usize,
}

impl UiDump {
    pub fn new(path: PathBuf) -> Self {
        Self { path, keys: 0, characters: 0, releases: 0 }
    }

    pub fn count(&mut self, input: &RawInput) {
        for event in &input.events {
            match event {
                Event::Key { pressed: true, .. } => self.keys += 1,
                Event::Text(text) => self.characters += text.chars().count(),
                Event::PointerButton { pressed: false, .. } => self.releases += 1,
                _ => {}
            }
        }
    }

    /// Writes the frame that `context` has just made.
    pub fn write(&mut self, state: &AppState, context: &Context, output: &FullOutput) -> Result<()> {
        let (window, scale, mut texts) = (context.content_rect(), output.pixels_per_point, Vec::new());
        for clipped in &output.shapes {
            collect_texts(&clipped.shape, clipped.clip_rect.intersect(window), scale, &mut texts);
        }
        let input = context.input(Clone::clone);
        let dump = json!({
            "title": state.title(),
            "texts": texts,
            "frames": state.frames_shown,
            "transferred_bytes": state.gpu.transferred_bytes(),
            "profiled_frames": state.profiler.times.len(),
            "flame_graph_ns": state.profiler.flame_graph_ns(),
            "keys": self.keys,
            "characters": self.characters,
            "releases": self.releases,
            "pointer": input.pointer.latest_pos().map(|at| <[f32; 2]>::from((at * scale).round())),
            "is_pressed": input.pointer.any_down(),
            "has_focus": input.focused,
            "edits_text": output.platform_output.ime.is_some(),
            "layouts": context.cumulative_frame_nr(),
            "is_settled": output.viewport_output.values().all(|viewport| !viewport.repaint_delay.is_zero()),
        });
        // It is written for every frame, so it is renamed into place but not flushed to the disk.
        let partial = self.path.with_extension("partial");
        let written =
            std::fs::write(&partial, dump.to_string()).and_then(|()| std::fs::rename(&partial, &self.path));
        written.with_context(|| format!("cannot write {}", self.path.display()))
    }
}
