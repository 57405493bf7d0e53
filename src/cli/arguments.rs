//! The arguments that several commands share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::printing::print_message;
use crate::gpu::{DeviceInfo, Gpu, Options, ValidationLog};
use crate::harness::present::report::screen::COLUMNS;
use crate::render::{Catalog, Renderer, Scene};
use crate::scene::Library;

pub(super) fn key_and_value(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(key, value)| (key.trim().to_owned(), value.to_owned()))
        .ok_or_else(|| "write it as KEY=VALUE".to_owned())
}

/// A number that is finite and not negative.
pub(super) fn non_negative(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number| (0.0..=1e9).contains(number))
        .ok_or_else(|| "it must be a number from 0 up".to_owned())
}

#[derive(Args)]
pub(super) struct KeyArguments {
    /// Set a parameter (repeatable; `hachure list` shows them)
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH")]
    size: Option<String>,
    /// The time at which to draw an animated scene
    #[arg(long, value_name = "SECONDS")]
    time: Option<String>,
}

impl KeyArguments {
    pub fn all(&self) -> Vec<(String, String)> {
        let short = [("size", &self.size), ("time", &self.time)]
            .map(|(key, value)| Some((key.to_owned(), value.clone()?)));
        self.set.iter().cloned().chain(short.into_iter().flatten()).collect()
    }
}

#[derive(Args)]
pub(super) struct SceneArguments {
    /// A built-in scene's name, a .toml file, a picture drawn earlier, or a data file with --technique
    pub scene: String,
    /// Draw with this technique, in place of the scene's own (repeatable)
    #[arg(long, value_name = "NAME")]
    pub technique: Vec<String>,
    /// Draw the lines and named points of this GPX, KML, GeoJSON, CSV or other file on the terrain (repeatable)
    #[arg(long, value_name = "FILE")]
    overlay: Vec<String>,
    #[command(flatten)]
    pub keys: KeyArguments,
}

impl SceneArguments {
    pub fn open(&self, catalog: &Catalog) -> Result<Scene> {
        let mut scene = catalog.open(&self.scene, &self.technique)?;
        self.keys.all().iter().try_for_each(|(key, value)| scene.set(key, value))?;
        if !self.overlay.is_empty() {
            let own =
                scene.document().get("overlays").and_then(Value::as_array).into_iter().flatten().cloned();
            let all = own.chain(self.overlay.iter().map(|file| json!({ "file": file }))).collect();
            scene.set_value("overlays", &all)?;
        }
        Ok(scene)
    }

    /// Every key that the arguments set, as `--set` would give it.
    #[cfg(feature = "viewer")]
    pub fn all_keys(&self, catalog: &Catalog) -> Result<Vec<(String, String)>> {
        let mut keys = self.keys.all();
        if !self.overlay.is_empty() {
            let all = toml::Value::try_from(self.open(catalog)?.document().get("overlays"))?;
            keys.push(("overlays".to_owned(), all.to_string()));
        }
        Ok(keys)
    }
}

/// Names the device on one line of a terminal, which may leave no room for its driver.
pub(super) fn print_device(device: &DeviceInfo) {
    let whole = device.to_string();
    let fits = "device: ".len() + whole.chars().count() <= COLUMNS;
    print_message("device", if fits { whole } else { format!("{}, {}", device.name, device.class()) });
}

#[derive(Args)]
pub(super) struct DeviceArguments {
    /// The device, by its index or part of its name [default: the best]
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
    /// Search this folder and those below it for data that does not ship (repeatable)
    #[arg(long, value_name = "DIR")]
    data: Vec<PathBuf>,
    /// Run under the validation layer with synchronisation checks; any message fails the run
    #[arg(long)]
    pub validate: bool,
}

impl DeviceArguments {
    pub fn library(&self) -> Result<Library> {
        Library::new(self.data.clone())
    }

    pub fn options(&self) -> Options {
        Options {
            device: self.device.clone(),
            validation: self.validate.then(ValidationLog::default),
            ..Options::default()
        }
    }

    /// Opens the device for `work`, and checks validation once it is closed again.
    pub fn with_gpu<T>(&self, work: impl FnOnce(&Gpu) -> Result<T>) -> Result<T> {
        self.with_gpu_from(self.options(), work)
    }

    /// [`with_gpu`](Self::with_gpu) with `options` that the caller has extended from [`options`](Self::options).
    pub fn with_gpu_from<T>(&self, options: Options, work: impl FnOnce(&Gpu) -> Result<T>) -> Result<T> {
        let (gpu, log) = (Gpu::open(&options)?, options.validation.unwrap_or_default());
        print_device(gpu.info());
        let outcome = work(&gpu);
        drop(gpu);
        match (outcome, log.check()) {
            (Err(error), Err(messages)) => {
                print_message("error", messages);
                Err(error)
            }
            (outcome, checked) => checked.and(outcome),
        }
    }

    /// Loads `scene` on the device for `work`, which also gets the scene's `time`.
    pub fn with_renderer<T>(
        &self,
        scene: &Scene,
        options: Options,
        product: Option<&str>,
        work: impl FnOnce(&mut Renderer, f64) -> Result<T>,
    ) -> Result<T> {
        let (library, time) = (self.library()?, scene.document().settings(0.0)?.time.unwrap_or(0.0));
        self.with_gpu_from(options, |gpu| {
            let mut renderer = Renderer::for_product(gpu, scene, &library, product)?;
            let outcome = work(&mut renderer, time);
            renderer.notes().iter().for_each(|note| print_message("note", note));
            outcome
        })
    }
}
