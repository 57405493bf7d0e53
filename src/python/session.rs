//! A scene that Python holds, and what is made from it.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, ensure};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::Value;

use super::arrays::{self, Arrays};
use super::results::Measured;
use super::worker::{self, Held, exception};
use crate::cli::printing::print_message;
use crate::export::{self, Metadata};
use crate::gpu::{Gpu, Options};
use crate::harness::plan::sweep::Sweep;
use crate::interrupt::{self, Interrupted};
use crate::render::{Catalog, Renderer, Scene};
use crate::scene::{BadSetting, Library, value_text};
use crate::{cli, files};

#[derive(Clone)]
struct State {
    number: u64,
    scene: Scene,
    /// The scene as it was opened, unless `scale` has been set since.
    original: Option<Arc<Scene>>,
    library: Arc<Library>,
    device: Option<String>,
}

#[pyclass]
pub(super) struct Session(State);

/// A value in JSON as `--set` takes it.
fn text_of(json: &str) -> Result<String> {
    Ok(match serde_json::from_str(json)? {
        list @ (Value::Array(_) | Value::Object(_)) => toml::Value::try_from(list)?.to_string(),
        value => value_text(&value),
    })
}

fn progress(_: f64) -> Result<()> {
    ensure!(!interrupt::is_requested(), Interrupted);
    Ok(())
}

fn tell(notes: &[String]) {
    notes.iter().for_each(|note| print_message("note", note));
}

impl State {
    /// Does `work` with a renderer of its scene, and that scene's time. What the latest one has loaded is kept if it can be.
    fn draw<T>(
        &self,
        held: &mut Held,
        product: Option<&str>,
        work: impl FnOnce(&mut Renderer, f64) -> Result<T>,
    ) -> Result<T> {
        let mut kept = held.renderers.remove(&self.number);
        let known = kept.as_ref().map(Renderer::notes).unwrap_or_default();
        let fits = kept.as_mut().map(|renderer| renderer.adjust(&self.scene)).transpose()? == Some(true);
        let mut renderer = match kept {
            Some(renderer) if fits => renderer,
            Some(earlier) => Renderer::for_product(earlier.gpu(), &self.scene, &self.library, product)?,
            None => {
                if !held.devices.contains_key(&self.device) {
                    let gpu = Gpu::open(&Options { device: self.device.clone(), ..Options::default() })?;
                    held.devices.insert(self.device.clone(), gpu);
                }
                Renderer::for_product(&held.devices[&self.device], &self.scene, &self.library, product)?
            }
        };
        let made = work(&mut renderer, self.scene.document().settings(0.0)?.time.unwrap_or(0.0));
        tell(&Vec::from_iter(renderer.notes().into_iter().filter(|note| !known.contains(note))));
        held.renderers.insert(self.number, renderer);
        made
    }

    fn enlarged(mut self) -> Result<Self> {
        if let Some(original) = &self.original {
            tell(self.scene.enlarge(original)?.as_slice());
        }
        Ok(self)
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        py: Python<'_>,
        scene: &str,
        techniques: Vec<String>,
        data: Vec<PathBuf>,
        device: Option<String>,
    ) -> PyResult<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let open = || {
            let scene = Catalog::default().with_device_tuning().open(scene, &techniques)?;
            let (original, library) = (Some(Arc::new(scene.clone())), Library::new(data)?.into());
            Ok(Self(State { number: COUNT.fetch_add(1, Relaxed), scene, original, library, device }))
        };
        open().map_err(|error| exception(py, &error))
    }

    /// Makes `data:NAME` the file that has these `bytes`.
    fn hold(&mut self, name: String, bytes: &[u8]) {
        let mut library = self.0.library.without_cache();
        library.hold(name, bytes.into());
        self.0.library = library.into();
    }

    /// Sets all `keys` to their values in JSON, or none of them.
    fn set(&mut self, py: Python<'_>, keys: Vec<(String, String)>) -> PyResult<()> {
        let mut scene = self.0.scene.clone();
        let set = keys.iter().try_for_each(|(key, json)| anyhow::Ok(scene.set(key, &text_of(json)?)?));
        set.map_err(|error| exception(py, &error))?;
        self.0.library =
            self.0.library.pruned(&scene.document().to_toml()).map_or(self.0.library.clone(), Arc::new);
        self.0.original.take_if(|_| keys.iter().any(|it| it.0 == "scale"));
        self.0.scene = scene;
        Ok(())
    }

    /// Its bytes, and its rows and columns.
    fn picture<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyByteArray>, u32, u32)> {
        let state = self.0.clone();
        let (bytes, size) = worker::run(py, move |held| {
            let (state, mut bytes) = (state.enlarged()?, Vec::new());
            let metadata = Metadata::new(&state.scene, &state.library)?;
            let mut take = |band: &crate::geo::Picture| {
                bytes.append(&mut metadata.samples(band));
                Ok(())
            };
            state.draw(held, None, |renderer, time| renderer.bands(time, &mut progress, &mut take))?;
            Ok((bytes, state.scene.document().settings(0.0)?.size))
        })?;
        Ok((PyByteArray::new(py, &bytes), size.height, size.width))
    }

    fn product(&self, py: Python<'_>, name: String) -> PyResult<Arrays> {
        let state = self.0.clone();
        worker::run(py, move |held| {
            arrays::of(&state.draw(held, Some(&name), |it, time| it.product(&name, time))?)
        })
    }

    /// Writes `product`, or else the picture.
    fn save(&self, py: Python<'_>, path: PathBuf, product: Option<String>) -> PyResult<()> {
        let state = self.0.clone();
        worker::run(py, move |held| {
            let (_guard, mut state) =
                (files::Guard::new(false), if product.is_some() { state } else { state.enlarged()? });
            let product = product.map(|name| state.scene.prepare_product(&name, &path)).transpose()?;
            state.scene.note_inputs(&state.library)?;
            files::claim(&path)?;
            let metadata = &Metadata::new(&state.scene, &state.library)?;
            let notes = state.draw(held, product.as_deref(), |renderer, time| match &product {
                Some(name) => export::product(&renderer.product(name, time)?, metadata, time, &path),
                None if files::extension(&path) == "pdf" => export::page(renderer, metadata, time, &path),
                None => export::picture(renderer, metadata, time, &path, &mut progress),
            });
            notes.map(|notes| tell(&notes))
        })
    }

    /// Each of `sweeps` is a key, and in JSON either a list of values or the text that `--sweep` takes.
    fn bench(&self, py: Python<'_>, sweeps: Vec<(String, String)>, flags: Vec<String>) -> PyResult<Measured> {
        let state = self.0.clone();
        let sweep = |(key, json): (String, String)| match serde_json::from_str(&json)? {
            Value::Array(all) if !all.is_empty() => Ok(Sweep {
                key,
                values: all.iter().map(|value| text_of(&value.to_string())).collect::<Result<_>>()?,
            }),
            Value::Array(_) => anyhow::bail!(BadSetting(format!("the sweep over `{key}` has no values"))),
            text => Ok(format!("{key}={}", value_text(&text)).parse().map_err(BadSetting)?),
        };
        worker::run(py, move |_| {
            let sweeps = sweeps.into_iter().map(sweep).collect::<Result<_>>()?;
            cli::bench::measure((&state.scene, &state.library), sweeps, &flags).map(Measured)
        })
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let number = self.0.number;
        worker::post(move |held| drop(held.renderers.remove(&number)));
    }
}
