//! A file with the window's texts and their places, by which a test can read and drive the viewer.

use std::path::Path;

use anyhow::{Context, Result};
use egui::Rect;
use egui::epaint::{ClippedShape, Shape};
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

/// `window` is in points, of which each has `scale` pixels.
pub(super) fn write(
    path: &Path,
    state: &AppState,
    shapes: &[ClippedShape],
    window: Rect,
    scale: f32,
) -> Result<()> {
    let mut texts = Vec::new();
    shapes.iter().for_each(|it| collect_texts(&it.shape, it.clip_rect.intersect(window), scale, &mut texts));
    let dump = json!({
        "title": state.title(),
        "texts": texts,
        "frames": state.frames_shown,
        "transferred_bytes": state.gpu.transferred_bytes(),
        "profiled_frames": state.profiler.times.len(),
        "flame_graph_ns": state.profiler.flame_graph_ns(),
    });
    // It is written for every frame, so it is renamed into place but not flushed to the disk.
    let partial = path.with_extension("partial");
    let written = std::fs::write(&partial, dump.to_string()).and_then(|()| std::fs::rename(&partial, path));
    written.with_context(|| format!("cannot write {}", path.display()))
}
