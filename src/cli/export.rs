//! `hachure export`.

use std::path::PathBuf;

use anyhow::Result;

use super::arguments::{DeviceArguments, SceneArguments};
use super::printing::{print, print_message};
use super::progress;
use crate::export::{self, Metadata};
use crate::files;
use crate::render::Catalog;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// What to write: drawing, frame.color, frame.depth, frame.normal, frame.motion, or one of the products that `hachure list` shows for each technique
    product: String,
    /// The file to write; its extension picks the format
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    device: DeviceArguments,
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        let (mut scene, path) = (self.scene.open(catalog)?, &self.output);
        let name = &scene.prepare_product(&self.product, path)?;
        let (library, own) = (self.device.library()?, self.scene.scene.as_ref());
        // A drawing may be made again onto itself.
        if name == "drawing" && files::extension(own) == "svg" {
            files::release(own);
        }
        scene.note_inputs(&library)?;
        files::claim(path)?;
        let metadata = Metadata::new(&scene, &library)?;
        let notes =
            self.device.with_renderer(&scene, self.device.options(), Some(name), |renderer, time| {
                progress::watch(path.display().to_string(), |progress| {
                    let product = renderer.product(name, time)?;
                    progress(0.5)?;
                    export::product(&product, &metadata, time, path)
                })
            })?;
        notes.iter().for_each(|note| print_message("note", note));
        print(self.output.display())
    }
}
