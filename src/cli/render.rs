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
use crate::scene::BadSetting;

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
    /// Show what `debugPrintfEXT` prints in the shaders for this pixel, counted from the top left
    #[arg(long, value_name = "X,Y", value_parser = pixel)]
    print_pixel: Option<UVec2>,
    #[command(flatten)]
    device: DeviceArguments,
}

fn pixel(text: &str) -> Result<UVec2, String> {
    let numbers =
        text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    numbers.map(UVec2::from).ok_or_else(|| "write it as X,Y".to_owned())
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
        let mut scene = self.open(catalog)?;
        // A pixel is then one fragment.
        if self.print_pixel.is_some() && !scene.document().is_set("supersample") {
            scene.set("supersample", "1")?;
        }
        let (library, own) = (self.device.library()?, self.scene.scene.as_ref());
        // A picture may be drawn again onto itself.
        if files::extension(own) != "toml" && files::resolved(own) == files::resolved(path) {
            files::release(own);
        }
        scene.note_inputs(&library)?;
        let metadata = Metadata::new(&scene, &library)?;
        self.capture.iter().chain((!is_numbered).then_some(path)).try_for_each(|path| files::claim(path))?;
        let mut options = Options { renderdoc: self.capture.is_some(), ..self.device.options() };
        if let Some(pixel) = self.print_pixel {
            options.printed_sample = Some(pixel);
            options.validation.get_or_insert_default();
        }
        let log = options.validation.clone().filter(|_| self.print_pixel.is_some());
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
        if let Some(lines) = log.map(|log| log.take_printed()) {
            lines.iter().for_each(|line| print_message("shader", line));
            if lines.is_empty() {
                print_message("note", "nothing is drawn at that pixel with a call of `debugPrintfEXT`");
            }
        }
        notes.iter().for_each(|note| print_message("note", note));
        print(path.display())
    }

    /// Opens the scene, as an enlargement unless the arguments give its `scale`.
    fn open(&self, catalog: &Catalog) -> Result<Scene> {
        let mut scene = self.scene.open(catalog)?;
        if self.scene.keys.all().iter().all(|(key, _)| key != "scale") {
            let note = scene.enlarge(&catalog.open(&self.scene.scene, &self.scene.technique)?)?;
            note.iter().for_each(|note| print_message("note", note));
        }
        Ok(scene)
    }
}
