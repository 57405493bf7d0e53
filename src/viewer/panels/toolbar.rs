//! The toolbar, the keyboard shortcuts, and the actions of the File menu.

use anyhow::Result;
use egui::{Context, Key, Modifiers, Ui};
use serde_json::Value;

use crate::files;
use crate::scene::Library;
use crate::viewer::navigation::{LensKeys, Tool};
use crate::viewer::state::{AppState, Tab};

const HELP: &str = "\
Drag: orbit, or use the chosen tool
Right or middle drag: pan
Wheel: zoom
W A S D, Q E: fly, sink and rise
Home: the scene's own camera
Space: play or pause
1 to 5: each technique's first scene
Page up, page down: the scene before or after
P: the other preset
F1 to F5: the panels
Ctrl+S: save the scene
Ctrl+P: take a screenshot
Ctrl+B: copy the bench command
Ctrl+Q: quit
Drop a data file or a scene on the window to open it.";

pub(super) fn show(state: &mut AppState, ui: &mut Ui) {
    ui.add_space(2.0);
    ui.horizontal_wrapped(|ui| {
        ui.menu_button(format!("Scene: {}", state.session.scene().name()), |ui| scene_menu(state, ui));
        ui.menu_button("File", |ui| {
            for (label, key, action) in FILE_ACTIONS {
                if ui.add(egui::Button::new(label).shortcut_text(format!("Ctrl+{}", key.name()))).clicked() {
                    run_action(state, ui.ctx(), action);
                }
            }
            let edit = ui
                .button("Edit the shaders")
                .on_hover_text("Writes them into a new folder, and reloads each when it is saved.");
            if edit.clicked() {
                run_action(state, ui.ctx(), unpack_shaders);
            }
        });
        ui.menu_button("View", |ui| {
            ui.checkbox(&mut state.fits_window, "The picture fits the window")
                .on_hover_text("Else it has the scene's own size.");
            ui.checkbox(&mut state.vsync, "Wait for the display (vsync)");
            ui.checkbox(&mut state.recompute, "Redo every analysis in each frame");
        });
        ui.menu_button("Help", |ui| ui.label(HELP));
        ui.separator();
        let has_lens = LensKeys::of(state.session.scene()).is_some();
        for (tool, name) in [(Tool::Camera, "Camera"), (Tool::Light, "Light"), (Tool::Lens, "Lens")] {
            let button = ui.add_enabled(
                tool != Tool::Lens || has_lens,
                egui::Button::selectable(state.viewport.tool == tool, name),
            );
            if button
                .on_hover_text("What dragging in the picture moves.")
                .on_disabled_hover_text("None of this scene's techniques has a lens.")
                .clicked()
            {
                state.viewport.tool = tool;
            }
        }
        ui.separator();
        let duration = state.duration();
        ui.add_enabled_ui(duration > 0.0, |ui| {
            state.is_playing ^= ui.button(if state.is_playing { "Pause" } else { "Play" }).clicked();
            ui.spacing_mut().slider_width = 220.0;
            let mut time = state.time;
            if ui
                .add(
                    egui::Slider::new(&mut time, 0.0..=duration)
                        .clamping(egui::SliderClamping::Edits)
                        .suffix(" s")
                        .max_decimals(2),
                )
                .changed()
            {
                state.time = time;
            }
        });
    });
}

fn scene_menu(state: &mut AppState, ui: &mut Ui) {
    let scenes = state.session.catalog.scenes().unwrap_or_default();
    for technique in state.session.catalog.clone().techniques() {
        ui.menu_button(technique.name, |ui| {
            for scene in scenes.iter().filter(|scene| scene.name().starts_with(technique.name)) {
                let title = scene.document().get("title").and_then(Value::as_str).unwrap_or_default();
                if ui.add(egui::Button::new(scene.name()).shortcut_text(title)).clicked() {
                    state.open_scene(scene.name());
                }
            }
        });
    }
    ui.separator();
    ui.weak("Or drop a file on the window.");
}

const FILE_ACTIONS: [(&str, Key, Action); 4] = [
    ("Save the scene", Key::S, save),
    ("Take a screenshot", Key::P, screenshot),
    ("Copy the bench command", Key::B, copy_command),
    ("Quit", Key::Q, quit),
];

fn run_action(state: &mut AppState, context: &Context, action: Action) {
    let outcome = action(state, context);
    state.report(outcome);
}

/// Saves to the working folder, which is also where the scene's relative paths start.
fn save(state: &mut AppState, _: &Context) -> Result<String> {
    let (mut scene, path) = (state.displayed_scene(), state.session.unused_path("toml"));
    scene.set_value("time", &state.time.into())?;
    scene.resolve_files(&state.library)?;
    files::write(&path, scene.document().to_toml())?;
    Ok(format!("saved {}", path.display()))
}

fn screenshot(state: &mut AppState, _: &Context) -> Result<String> {
    state.render_thread.screenshot(state.request(false), &state.session.unused_path("png"));
    Ok(String::new())
}

fn copy_command(state: &mut AppState, context: &Context) -> Result<String> {
    let mut flags = Vec::from_iter(state.recompute.then(|| "--recompute".to_owned()));
    flags.extend(
        state.library.folders().iter().flat_map(|folder| ["--data".to_owned(), folder.display().to_string()]),
    );
    if state.duration() > 0.0 && !state.is_playing {
        flags.extend(["--time".to_owned(), state.time.to_string()]);
    }
    let (key, current) = (&state.comparison.key, state.value(&state.comparison.key));
    let sweep = current
        .as_str()
        .filter(|_| state.tab == Tab::Compare)
        .map(|current| (key.as_str(), [current, state.comparison.value.as_str()]));
    let command = state.session.bench_command(&state.displayed_scene(), sweep, &flags);
    context.copy_text(command.clone());
    Ok(format!("copied: {command}"))
}

fn quit(state: &mut AppState, _: &Context) -> Result<String> {
    state.is_done = true;
    Ok(String::new())
}

fn unpack_shaders(state: &mut AppState, _: &Context) -> Result<String> {
    let folder = state.session.unused_path("glsl");
    state
        .session
        .catalog
        .shaders()
        .files()
        .try_for_each(|(name, text)| files::write(&folder.join(name), text))?;
    state.session.set("glsl", folder.to_string_lossy().into())?;
    Ok(format!("the shaders in {} are in use, and reload when saved", folder.display()))
}

pub(super) fn shortcuts(state: &mut AppState, context: &Context) {
    if let Some(path) =
        context.input(|input| input.raw.dropped_files.first().and_then(|file| file.path.clone()))
    {
        state.open_scene(&path.to_string_lossy());
    }
    let is_pressed = |modifiers, key| context.input_mut(|input| input.consume_key(modifiers, key));
    for (_, key, action) in FILE_ACTIONS.into_iter().filter(|action| is_pressed(Modifiers::COMMAND, action.1))
    {
        // Otherwise S would move the camera backward if Ctrl is released first.
        context.input_mut(|input| input.keys_down.remove(&key));
        run_action(state, context, action);
    }
    let tabs = [
        (Key::F1, Tab::Parameters),
        (Key::F2, Tab::Patterns),
        (Key::F3, Tab::Compare),
        (Key::F4, Tab::Images),
        (Key::F5, Tab::Profiler),
    ];
    tabs.into_iter().filter(|tab| is_pressed(Modifiers::NONE, tab.0)).for_each(|tab| state.tab = tab.1);
    if context.wants_keyboard_input() {
        return;
    }
    let is_pressed = |key| is_pressed(Modifiers::NONE, key);
    state.is_playing ^= is_pressed(Key::Space);
    if is_pressed(Key::Home) {
        state.session.reset("camera.");
    }
    if is_pressed(Key::P) {
        state.set("preset", if state.value("preset") == "paper" { "tuned" } else { "paper" }.into());
    }
    let mut numbered = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5]
        .into_iter()
        .zip(state.session.catalog.techniques());
    if let Some(name) = numbered.find(|pair| is_pressed(pair.0)).map(|pair| pair.1.name) {
        state.open_scene(name);
    }
    if let Some((_, step)) =
        [(Key::PageUp, -1), (Key::PageDown, 1)].into_iter().find(|pair| is_pressed(pair.0))
    {
        let scenes = Library::scenes();
        let current = scenes.iter().position(|scene| scene.name == state.session.scene().name()).unwrap_or(0);
        state.open_scene(&scenes[(current as isize + step).rem_euclid(scenes.len() as isize) as usize].name);
    }
}

/// An action of the File menu. It returns the message to show.
type Action = fn(&mut AppState, &Context) -> Result<String>;
