//! The row of tools, the keyboard, and saving.

use anyhow::Result;
use egui::{Context, Key, Modifiers, Ui};
use serde_json::Value;

use super::desk::{Desk, Tab};
use super::navigation::{LensKeys, Tool};
use crate::files;
use crate::scene::Library;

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

impl Desk {
    pub(super) fn toolbar(&mut self, ui: &mut Ui) {
        ui.add_space(2.0);
        ui.horizontal_wrapped(|ui| {
            ui.menu_button(format!("Scene: {}", self.session.scene().name()), |ui| self.scene_menu(ui));
            ui.menu_button("File", |ui| {
                for (label, key, action) in Self::FILE_ACTIONS {
                    if ui
                        .add(egui::Button::new(label).shortcut_text(format!("Ctrl+{}", key.name())))
                        .clicked()
                    {
                        self.act(ui.ctx(), action);
                    }
                }
                let edit = ui
                    .button("Edit the shaders")
                    .on_hover_text("Writes them into a new folder, and reloads each when it is saved.");
                if edit.clicked() {
                    self.act(ui.ctx(), Self::unpack_shaders);
                }
            });
            ui.menu_button("View", |ui| {
                ui.checkbox(&mut self.fits_window, "The picture fits the window")
                    .on_hover_text("Else it has the scene's own size.");
                ui.checkbox(&mut self.vsync, "Wait for the display (vsync)");
                ui.checkbox(&mut self.recompute, "Redo every analysis in each frame");
            });
            ui.menu_button("Help", |ui| ui.label(HELP));
            ui.separator();
            let has_lens = LensKeys::of(self.session.scene()).is_some();
            for (tool, name) in [(Tool::Camera, "Camera"), (Tool::Light, "Light"), (Tool::Lens, "Lens")] {
                let button = ui.add_enabled(
                    tool != Tool::Lens || has_lens,
                    egui::Button::selectable(self.stage.tool == tool, name),
                );
                if button
                    .on_hover_text("What dragging in the picture moves.")
                    .on_disabled_hover_text("None of this scene's techniques has a lens.")
                    .clicked()
                {
                    self.stage.tool = tool;
                }
            }
            ui.separator();
            let duration = self.duration();
            ui.add_enabled_ui(duration > 0.0, |ui| {
                self.is_playing ^= ui.button(if self.is_playing { "Pause" } else { "Play" }).clicked();
                ui.spacing_mut().slider_width = 220.0;
                let mut time = self.time;
                if ui
                    .add(
                        egui::Slider::new(&mut time, 0.0..=duration)
                            .clamping(egui::SliderClamping::Edits)
                            .suffix(" s")
                            .max_decimals(2),
                    )
                    .changed()
                {
                    self.time = time;
                }
            });
        });
    }

    pub(super) fn uses(&self, technique: &str) -> bool {
        self.value("techniques").as_array().is_some_and(|names| names.iter().any(|name| name == technique))
    }

    fn scene_menu(&mut self, ui: &mut Ui) {
        let scenes = self.session.catalog.scenes().unwrap_or_default();
        for technique in self.session.catalog.clone().techniques() {
            ui.menu_button(technique.name, |ui| {
                for scene in scenes.iter().filter(|scene| scene.name().starts_with(technique.name)) {
                    let title = scene.document().get("title").and_then(Value::as_str).unwrap_or_default();
                    if ui.add(egui::Button::new(scene.name()).shortcut_text(title)).clicked() {
                        self.switch(scene.name());
                    }
                }
            });
        }
        ui.separator();
        ui.weak("Or drop a file on the window.");
    }

    const FILE_ACTIONS: [(&str, Key, Action); 4] = [
        ("Save the scene", Key::S, Self::save),
        ("Take a screenshot", Key::P, Self::screenshot),
        ("Copy the bench command", Key::B, Self::copy_command),
        ("Quit", Key::Q, Self::quit),
    ];

    fn act(&mut self, context: &Context, action: Action) {
        let outcome = action(self, context);
        self.report(outcome);
    }

    /// The file lies in the working folder, where the scene's relative paths start too.
    fn save(&mut self, _: &Context) -> Result<String> {
        let (mut scene, path) = (self.shown(), self.session.fresh_path("toml"));
        scene.set_value("time", &self.time.into())?;
        scene.pin_files(&self.library)?;
        files::write(&path, scene.document().to_toml())?;
        Ok(format!("saved {}", path.display()))
    }

    fn screenshot(&mut self, _: &Context) -> Result<String> {
        self.engine.screenshot(self.wish(false), &self.session.fresh_path("png"));
        Ok(String::new())
    }

    fn copy_command(&mut self, context: &Context) -> Result<String> {
        let mut flags = Vec::from_iter(self.recompute.then(|| "--recompute".to_owned()));
        flags.extend(
            self.library
                .folders()
                .iter()
                .flat_map(|folder| ["--data".to_owned(), folder.display().to_string()]),
        );
        if self.duration() > 0.0 && !self.is_playing {
            flags.extend(["--time".to_owned(), self.time.to_string()]);
        }
        let (key, own) = (&self.comparison.key, self.value(&self.comparison.key));
        let sweep = own
            .as_str()
            .filter(|_| self.tab == Tab::Compare)
            .map(|own| (key.as_str(), [own, self.comparison.value.as_str()]));
        let command = self.session.bench_command(&self.shown(), sweep, &flags);
        context.copy_text(command.clone());
        Ok(format!("copied: {command}"))
    }

    fn quit(&mut self, _: &Context) -> Result<String> {
        self.is_done = true;
        Ok(String::new())
    }

    fn unpack_shaders(&mut self, _: &Context) -> Result<String> {
        let folder = self.session.fresh_path("glsl");
        self.session
            .catalog
            .shaders()
            .files()
            .try_for_each(|(name, text)| files::write(&folder.join(name), text))?;
        self.session.set("glsl", folder.to_string_lossy().into())?;
        Ok(format!("the shaders in {} are in use, and reload when saved", folder.display()))
    }

    pub(super) fn shortcuts(&mut self, context: &Context) {
        if let Some(path) =
            context.input(|input| input.raw.dropped_files.first().and_then(|file| file.path.clone()))
        {
            self.switch(&path.to_string_lossy());
        }
        let is_pressed = |modifiers, key| context.input_mut(|input| input.consume_key(modifiers, key));
        for (_, key, action) in
            Self::FILE_ACTIONS.into_iter().filter(|action| is_pressed(Modifiers::COMMAND, action.1))
        {
            // Else S would fly backward if Ctrl is let go first.
            context.input_mut(|input| input.keys_down.remove(&key));
            self.act(context, action);
        }
        let tabs = [
            (Key::F1, Tab::Parameters),
            (Key::F2, Tab::Patterns),
            (Key::F3, Tab::Compare),
            (Key::F4, Tab::Images),
            (Key::F5, Tab::Profiler),
        ];
        tabs.into_iter().filter(|tab| is_pressed(Modifiers::NONE, tab.0)).for_each(|tab| self.tab = tab.1);
        if context.wants_keyboard_input() {
            return;
        }
        let is_pressed = |key| is_pressed(Modifiers::NONE, key);
        self.is_playing ^= is_pressed(Key::Space);
        if is_pressed(Key::Home) {
            self.session.reset("camera.");
        }
        if is_pressed(Key::P) {
            self.set("preset", if self.value("preset") == "paper" { "tuned" } else { "paper" }.into());
        }
        let mut numbered = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5]
            .into_iter()
            .zip(self.session.catalog.techniques());
        if let Some(name) = numbered.find(|pair| is_pressed(pair.0)).map(|pair| pair.1.name) {
            self.switch(name);
        }
        if let Some((_, step)) =
            [(Key::PageUp, -1), (Key::PageDown, 1)].into_iter().find(|pair| is_pressed(pair.0))
        {
            let scenes = Library::scenes();
            let own = scenes.iter().position(|scene| scene.name == self.session.scene().name()).unwrap_or(0);
            self.switch(&scenes[(own as isize + step).rem_euclid(scenes.len() as isize) as usize].name);
        }
    }
}

/// It returns what to tell the user.
type Action = fn(&mut Desk, &Context) -> Result<String>;
