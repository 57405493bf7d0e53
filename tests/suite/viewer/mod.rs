//! The window, under Xvfb and with real input events from xdotool.
#![cfg(all(target_os = "linux", feature = "viewer"))]

mod costs;
mod driver;
mod editing;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use self::driver::{Viewer, count};
use crate::support::{Folder, gpu};

/// A child process that is killed when the test ends.
struct ChildGuard(Child);

impl Drop for ChildGuard {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

pub struct Desktop {
    _server: ChildGuard,
    pub display: String,
    pub folder: Folder,
}

impl Desktop {
    pub fn new() -> Self {
        let words = "-displayfd 1 -screen 0 1600x1000x24 -nolisten tcp -noreset".split(' ');
        let mut server = Command::new("Xvfb")
            .args(words)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("Xvfb");
        let number = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { _server: ChildGuard(server), display: format!(":{number}"), folder: Folder::new() }
    }

    fn start(&self, words: &str, scale: &str) -> ChildGuard {
        let mut command = self.folder.command(words);
        command
            .env("DISPLAY", &self.display)
            .env_remove("WAYLAND_DISPLAY")
            .env("WINIT_X11_SCALE_FACTOR", scale);
        ChildGuard(command.stderr(std::fs::File::create(self.folder.path("log")).unwrap()).spawn().unwrap())
    }

    /// Whether the driver has Xlib surfaces, which SwiftShader lacks. If not, the viewer must say so.
    fn can_present(&self) -> bool {
        let mut viewer = self.start("view stepped --frames 1 --size 64x48 --set terrain.resolution=8", "1");
        self.wait_until("end", || viewer.0.try_wait().unwrap().is_some());
        let (status, log) = (viewer.0.wait().unwrap(), self.folder.text("log"));
        let is_refused =
            log.contains("no Vulkan driver can draw to this display") && status.code() == Some(1);
        assert!(status.success() || is_refused && gpu().info().name.contains("SwiftShader"), "{log}");
        status.success()
    }

    fn xdotool(&self, words: &str) -> String {
        let output = Command::new("xdotool")
            .args(words.split(' '))
            .env("DISPLAY", &self.display)
            .output()
            .expect("xdotool");
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    /// Runs the xdotool command `action` on the viewer's window, which `%1` refers to.
    fn window(&self, action: &str) -> String {
        self.xdotool(&format!("search --name hachure {action}"))
    }

    #[track_caller]
    fn wait_until(&self, what: &str, mut condition: impl FnMut() -> bool) {
        let start = Instant::now();
        while !condition() {
            assert!(
                start.elapsed().as_secs() < 120,
                "no {what}; `{}`\n{}",
                self.window("getwindowname %1"),
                self.folder.text("log")
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    #[track_caller]
    fn wait_for_title(&self, start: &str, end: &str) {
        self.wait_until(&format!("title `{start}..{end}`"), || {
            let title = self.window("getwindowname %1");
            title.starts_with(start)
                && title.trim_end_matches(" - hachure").ends_with(end)
                && !title.contains("drawing")
        });
    }

    #[track_caller]
    fn assert_exits_cleanly(&self, mut viewer: ChildGuard) {
        self.wait_until("end", || viewer.0.try_wait().unwrap().is_some());
        assert!(viewer.0.wait().unwrap().success(), "{}", self.folder.text("log"));
    }
}

#[test]
fn a_full_session_passes_validation_and_saves_a_scene_that_renders_the_same() {
    let desktop = Desktop::new();
    if !desktop.can_present() {
        return;
    }
    let (folder, scene) =
        (&desktop.folder, "version = 1\ntechniques = ['stepped']\nterrain.resolution = 48\n");
    folder.run("shaders --out glsl").succeeds();
    folder.write("own.toml", scene);
    let viewer = Viewer::start(&desktop, "own.toml --set glsl=glsl --validate");
    desktop.wait_for_title("own.toml (tuned, 9", ")");
    viewer.resize(800, 500);
    desktop.wait_for_title("own.toml (tuned, 4", ")");

    viewer.point_at(600, 250);
    viewer.hold(true);
    viewer.point_at(620, 255);
    viewer.point_at(700, 270);
    viewer.hold(false);
    viewer.press("p");
    desktop.wait_for_title("own.toml (paper", ")");
    let shader = folder.text("glsl/stepped/steps.frag");
    folder.write("glsl/stepped/steps.frag", shader.replacen('\n', "\nnonsense here;\n", 1));
    desktop.wait_for_title("own.toml (paper", "error)");
    assert!(folder.text("log").contains("steps.frag:2:"), "{}", folder.text("log"));
    // The old pipelines still draw.
    desktop.window("windowsize %1 700 500");
    desktop.wait_for_title("own.toml (paper, 3", "error)");
    folder.write("glsl/stepped/steps.frag", shader);
    desktop.wait_until("mended shader", || !desktop.window("getwindowname %1").contains("error"));
    folder.write("own.toml", format!("{scene}preset = 'tuned'\nstepped.steps = 4"));
    desktop.wait_for_title("own.toml (tuned", ")");

    desktop.window("windowunmap --sync %1 windowmap --sync %1");
    viewer.resize(700, 500);
    // S is still held for a frame after Ctrl, and must not move the camera then.
    viewer.send("keydown ctrl keydown s keyup ctrl", "keys", 1);
    viewer.point_at(690, 270);
    desktop.xdotool("keyup s");
    viewer.press("ctrl+p ctrl+b");
    desktop.wait_until("files", || ["own-1.toml", "own-1.png"].iter().all(|name| folder.path(name).exists()));
    let saved: toml::Table = folder.text("own-1.toml").parse().unwrap();
    assert!(
        saved["camera"]["azimuth"].as_float().unwrap() > 225.0
            && saved["stepped"]["steps"].as_integer() == Some(4),
        "{saved}"
    );
    folder.run("render own-1.toml -o again.png").succeeds();
    let [shown, again] =
        ["own-1.png", "again.png"].map(|name| image::open(folder.path(name)).unwrap().into_rgb8());
    let differing = shown.pixels().zip(again.pixels()).filter(|(a, b)| a != b).count();
    assert_eq!((shown.dimensions(), differing), (again.dimensions(), 0), "{saved}");
    assert!(folder.text("log").contains("copied: hachure bench own.toml --set "));

    for (key, name) in (1..).zip(["stepped", "water", "painterly", "hatching", "patterns"]) {
        viewer.press(&key.to_string());
        desktop.wait_for_title(&format!("{name} (tuned"), ")");
    }
    viewer.press("F2 F3");
    viewer.find("Right");
    viewer.wait_until_still();
    viewer.press("F4");
    viewer.find("depth");
    viewer.press("F5");
    viewer.wait_until("profiled frames", |dump| count(dump, "profiled_frames") > 0);
    viewer.press("ctrl+q");
    viewer.exits_cleanly();
    assert_eq!(
        folder.text("log").matches("error: ").count(),
        1 + folder.text("log").matches(": error: ").count(),
        "{}",
        folder.text("log")
    );
}

#[test]
fn frames_flag_works_at_any_dpi_scale_and_reports_errors() {
    let desktop = Desktop::new();
    if !desktop.can_present() {
        return;
    }
    desktop.assert_exits_cleanly(
        desktop.start("view stepped --frames 3 --size 64x48 --set terrain.resolution=32 --validate", "2"),
    );
    let mut viewer = desktop.start("view stepped --frames 3 --set terrain.file=gone.tif", "1");
    desktop.wait_until("end", || viewer.0.try_wait().unwrap().is_some());
    assert!(viewer.0.wait().unwrap().code() == Some(1) && desktop.folder.text("log").contains("gone.tif"));
}

#[test]
fn without_a_display_it_points_to_render() {
    let folder = Folder::new();
    let output = folder
        .command("view stepped")
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY")
        .env_remove("WAYLAND_SOCKET")
        .output();
    crate::support::Run::from(output.unwrap()).fails(1, &["no display", "hachure render"]);
}
