//! Drives a viewer by the texts that it shows.

use serde_json::{Value, json};

use super::{ChildGuard, Desktop};

/// A small scene whose frames are quick.
pub const SCENE: &str = "version = 1\ntechniques = ['stepped']\nterrain.resolution = 32\n";

pub struct Viewer<'a> {
    pub desktop: &'a Desktop,
    process: ChildGuard,
}

impl<'a> Viewer<'a> {
    /// Runs `view` with `words` in a window of 900 x 600. `None` if the driver cannot present.
    pub fn open(desktop: &'a Desktop, words: &str) -> Option<Self> {
        if crate::support::gpu().info().name.contains("SwiftShader") && !desktop.can_present() {
            return None;
        }
        let viewer = Self::start(desktop, words);
        viewer.resize(900, 600);
        viewer.wait_until("small picture", |dump| dump["title"].as_str().unwrap().contains(", 5"));
        viewer.wait_until_still();
        Some(viewer)
    }

    /// Runs `view` with `words`, until it shows a picture.
    pub fn start(desktop: &'a Desktop, words: &str) -> Self {
        let viewer =
            Self { desktop, process: desktop.start(&format!("view {words} --ui-dump ui.json"), "1") };
        desktop.wait_for_title("", ")");
        viewer
    }

    pub fn resize(&self, width: u32, height: u32) {
        self.desktop.window(&format!("windowmove %1 0 0 windowsize %1 {width} {height} windowfocus %1"));
        self.wait_until("focus", |dump| dump["has_focus"] == true);
    }

    pub fn dump(&self) -> Value {
        self.desktop.folder.json("ui.json")
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, condition: impl Fn(&Value) -> bool) -> Value {
        let mut dump = Value::Null;
        self.desktop.wait_until(what, || {
            dump = self.dump();
            condition(&dump)
        });
        dump
    }

    pub fn wait_until_still(&self) -> Value {
        self.wait_until("still picture", |dump| !dump["title"].as_str().unwrap().contains("drawing"))
    }

    /// Waits for a text that begins with `start`, and returns the last such.
    #[track_caller]
    pub fn find(&self, start: &str) -> Value {
        let dump = self.wait_until(&format!("text `{start}`"), |dump| last_text(dump, start).is_some());
        last_text(&dump, start).unwrap()
    }

    /// The texts to the right of `label` in the side panel, once they are as `expected`.
    #[track_caller]
    pub fn wait_for_row(&self, label: &str, expected: &[&str]) -> Vec<Value> {
        let is_it = |dump: &Value| row(dump, label).iter().map(text).eq(expected.iter().copied());
        row(&self.wait_until(&format!("row `{label}` with {expected:?}"), is_it), label)
    }

    /// Sends input by xdotool's `words`, and waits until the window has counted `more` of `counter`.
    #[track_caller]
    pub fn send(&self, words: &str, counter: &str, more: usize) {
        let before = count(&self.dump(), counter);
        self.desktop.xdotool(words);
        self.wait_until(&format!("answer to `{words}`"), |dump| count(dump, counter) >= before + more as u64);
    }

    #[track_caller]
    pub fn press(&self, keys: &str) {
        keys.split(' ').for_each(|key| self.send(&format!("key {key}"), "keys", 1));
    }

    #[track_caller]
    pub fn point_at(&self, x: u32, y: u32) {
        self.desktop.xdotool(&format!("mousemove {x} {y}"));
        self.wait_until("pointer", |dump| dump["pointer"] == json!([f64::from(x), f64::from(y)]));
    }

    /// Presses the left button, or lets go of it.
    #[track_caller]
    pub fn hold(&self, is_pressed: bool) {
        self.desktop.xdotool(if is_pressed { "mousedown 1" } else { "mouseup 1" });
        self.wait_until("button", |dump| dump["is_pressed"] == is_pressed);
    }

    #[track_caller]
    pub fn click_on(&self, found: &Value) {
        let [x, y] = centre(found).map(|at| at.round() as u32);
        self.point_at(x, y);
        self.send("click --delay 0 1", "releases", 1);
    }

    /// Clicks the text that begins with `start`, once it has stopped moving: the window is at rest, or has laid it out
    /// twice in one place.
    #[track_caller]
    pub fn click(&self, start: &str) {
        let (mut place, mut layout) = (None, 0);
        self.desktop.wait_until(&format!("steady text `{start}`"), || {
            let dump = self.dump();
            let is_later = std::mem::replace(&mut layout, count(&dump, "layouts")) < layout;
            let has_stayed = std::mem::replace(&mut place, last_text(&dump, start)) == place;
            place.is_some() && (dump["is_settled"] == true || is_later && has_stayed)
        });
        self.click_on(&place.unwrap());
    }

    /// Types into the field that has the focus, once one has.
    #[track_caller]
    pub fn type_text(&self, text: &str) {
        self.wait_until("text field", |dump| dump["edits_text"] == true);
        self.press("ctrl+a");
        self.send(&format!("type {text}"), "characters", text.len());
    }

    /// Replaces what the focused field holds, and confirms it.
    #[track_caller]
    pub fn enter(&self, text: &str) {
        self.type_text(text);
        self.press("Return");
    }

    #[track_caller]
    pub fn wait_for_file(&self, name: &str) {
        self.find(&format!("saved {name}"));
    }

    /// Takes the screenshot that will be called `name`.
    #[track_caller]
    pub fn screenshot(&self, name: &str) -> image::RgbImage {
        self.wait_until_still();
        self.press("ctrl+p");
        self.wait_for_file(name);
        image::open(self.desktop.folder.path(name)).unwrap().into_rgb8()
    }

    /// The validation layer's messages would fail the exit.
    #[track_caller]
    pub fn exits_cleanly(self) {
        self.desktop.assert_exits_cleanly(self.process);
    }
}

pub fn count(dump: &Value, name: &str) -> u64 {
    dump[name].as_u64().unwrap()
}

fn last_text(dump: &Value, start: &str) -> Option<Value> {
    texts(dump).rfind(|it| text(it).starts_with(start)).cloned()
}

pub fn texts(dump: &Value) -> impl DoubleEndedIterator<Item = &Value> {
    dump["texts"].as_array().unwrap().iter()
}

pub fn text(found: &Value) -> &str {
    found["text"].as_str().unwrap().trim()
}

pub fn centre(found: &Value) -> [f64; 2] {
    [0, 1].map(|axis| found["centre"][axis].as_f64().unwrap())
}

/// The texts to the right of `label` in the side panel.
pub fn row(dump: &Value, label: &str) -> Vec<Value> {
    let Some([left, line]) = texts(dump).find(|it| text(it) == label).map(centre) else { return Vec::new() };
    let is_beside = |[x, y]: [f64; 2]| x > left && x < 390.0 && (y - line).abs() < 7.0;
    texts(dump).filter(|it| is_beside(centre(it))).cloned().collect()
}
