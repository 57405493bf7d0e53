//! Drives a viewer by the texts that it shows.

use serde_json::Value;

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
        let viewer =
            Self { desktop, process: desktop.start(&format!("view {words} --ui-dump ui.json"), "1") };
        desktop.wait_for_title("", ")");
        desktop.window("windowmove %1 0 0 windowsize %1 900 600 windowfocus %1");
        viewer.wait_until("small picture", |dump| dump["title"].as_str().unwrap().contains(", 5"));
        viewer.wait_until_still();
        Some(viewer)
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
        let found = |dump: &Value| texts(dump).rfind(|it| text(it).starts_with(start)).cloned();
        found(&self.wait_until(&format!("text `{start}`"), |dump| found(dump).is_some())).unwrap()
    }

    /// The texts to the right of `label` in the side panel, once they are as `expected`.
    #[track_caller]
    pub fn wait_for_row(&self, label: &str, expected: &[&str]) -> Vec<Value> {
        let is_it = |dump: &Value| row(dump, label).iter().map(text).eq(expected.iter().copied());
        row(&self.wait_until(&format!("row `{label}` with {expected:?}"), is_it), label)
    }

    pub fn press(&self, keys: &str) {
        self.desktop.xdotool(&format!("key {keys}"));
    }

    pub fn click_on(&self, found: &Value) {
        let [x, y] = centre(found);
        self.desktop.xdotool(&format!("mousemove {x:.0} {y:.0} sleep 0.1 click 1 sleep 0.1"));
    }

    /// Clicks the text that begins with `start`, once it has stopped moving.
    #[track_caller]
    pub fn click(&self, start: &str) {
        let mut found = Value::Null;
        self.desktop.wait_until("steady text", || std::mem::replace(&mut found, self.find(start)) == found);
        self.click_on(&found);
    }

    /// Replaces what the focused field holds, and confirms it.
    pub fn enter(&self, text: &str) {
        self.desktop.xdotool(&format!("sleep 0.3 key ctrl+a sleep 0.1 type {text}"));
        self.desktop.xdotool("sleep 0.2 key Return");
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
