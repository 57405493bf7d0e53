//! `hachure render`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use glam::UVec2;

use super::arguments::{DeviceArguments, SceneArguments, non_negative};
use super::printing::{print, print_message};
use super::progress;
use crate::export::{self, Metadata, Timeline};
use crate::files;
use crate::gpu::Options;
use crate::render::{Catalog, Scene};
use crate::scene::{BadSetting, Settings};

/// A picture with a side longer than this is treated as a print, and its line widths are scaled.
const SCREEN_SIDE: u32 = 2048;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The picture to write: .png, .tif or .pdf. For an animation: .gif, .apng, or numbered pictures such as frame-%04d.png
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// Draw an animation with this many frames a second [default: 25]
    #[arg(long, value_name = "N", value_parser = non_negative)]
    fps: Option<f64>,
    /// Draw an animation of this length, from --time on [default: to the scene's end]
    #[arg(long, value_name = "SECONDS", value_parser = non_negative)]
    duration: Option<f64>,
    /// Also write a RenderDoc capture of one frame
    #[arg(long, value_name = "FILE.rdc")]
    capture: Option<PathBuf>,
    /// Redo every cached analysis in the captured frame, so that it has their passes too
    #[arg(long, requires = "capture")]
    recompute: bool,
    #[command(flatten)]
    device: DeviceArguments,
}

/// What to ask `export` for, if only it writes files with this extension.
fn product_in(extension: &str) -> Option<&'static str> {
    match extension {
        "svg" => Some("drawing"),
        "obj" | "glb" | "stl" | "3mf" | "geojson" | "npy" => Some("PRODUCT"),
        _ => None,
    }
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        let (path, is_numbered) = (&self.output, export::is_numbered(&self.output));
        let is_animated = is_numbered
            || self.fps.or(self.duration).is_some()
            || ["gif", "apng"].contains(&files::extension(path).as_str());
        let formats = match (is_animated, is_numbered) {
            (false, _) => &[export::PICTURE_FORMATS, &["pdf"]].concat(),
            (true, true) => export::PICTURE_FORMATS,
            (true, false) => export::ANIMATION_FORMATS,
        };
        if let Some(product) = product_in(&files::extension(path)) {
            bail!(BadSetting(format!(
                "cannot write {0}: `render` writes pictures; use `hachure export {1} {product} -o {0}`",
                path.display(),
                self.scene.scene
            )));
        }
        let is_pdf = export::format(path, formats)? == "pdf";
        let scene = self.open(catalog)?;
        let (library, own) = (self.device.library()?, self.scene.scene.as_ref());
        // A picture may be drawn again onto itself.
        if files::extension(own) != "toml" && files::resolved(own) == files::resolved(path) {
            files::release(own);
        }
        scene.note_inputs(&library)?;
        let metadata = Metadata::new(&scene, &library)?;
        self.capture.iter().chain((!is_numbered).then_some(path)).try_for_each(|path| files::claim(path))?;
        let options = Options { renderdoc: self.capture.is_some(), ..self.device.options() };
        let notes = self.device.with_renderer(&scene, options, None, |renderer, time| {
            self.capture.iter().try_for_each(|path| renderer.capture(time, self.recompute, path))?;
            progress::watch(path.display().to_string(), |progress| {
                if is_pdf {
                    return export::page(renderer, &metadata, time, path);
                }
                if !is_animated {
                    return export::picture(renderer, &metadata, time, path, progress);
                }
                let seconds = self.duration.unwrap_or(renderer.duration() - time);
                ensure!(
                    seconds > 0.0,
                    BadSetting(format!(
                        "{} has no animation after {time} s; give it a --duration",
                        scene.name()
                    ))
                );
                export::animation(
                    renderer,
                    &metadata,
                    Timeline::new(time, seconds, self.fps.unwrap_or(25.0))?,
                    path,
                    progress,
                )
            })
        })?;
        notes.iter().for_each(|note| print_message("note", note));
        print(path.display())
    }

    /// Opens the scene. For a print, or a scene that already sets `scale`, it sets `scale` so that the result is an
    /// enlargement of the scene's own picture.
    fn open(&self, catalog: &Catalog) -> Result<Scene> {
        let side = |settings: &Settings| UVec2::from(settings.size).max_element();
        let (original, mut scene) =
            (catalog.open(&self.scene.scene, &self.scene.technique)?, self.scene.open(catalog)?);
        let (has_scale, original, requested) = (
            original.document().is_set("scale"),
            original.document().settings(0.0)?,
            scene.document().settings(0.0)?,
        );
        if self.scene.keys.all().iter().any(|(key, _)| key == "scale")
            || !has_scale && side(&requested) <= SCREEN_SIDE
        {
            return Ok(scene);
        }
        let from = if has_scale || side(&original) <= SCREEN_SIDE {
            side(&original)
        } else {
            side(&Settings::default())
        };
        let scale = f64::from(original.scale) * f64::from(side(&requested)) / f64::from(from);
        if scale as f32 != original.scale {
            scene.set_value("scale", &scale.into())?;
            print_message(
                "note",
                format!("widths and spacings follow the size, by {scale:.2}; `scale` sets this"),
            );
        }
        Ok(scene)
    }
}
