//! `hachure export`.

use std::path::PathBuf;

use anyhow::Result;

use super::arguments::{DeviceArguments, SceneArguments};
use super::{print_message, progress};
use crate::export::{self, Metadata};
use crate::files;
use crate::render::Catalog;
use crate::scene::Settings;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// What to write: drawing, or one of the products that `hachure list` shows for each technique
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
        let format = files::extension(path);
        if format == "3mf" && scene.document().settings(0.0)?.model_size.is_none() {
            scene.set_value("model_size", &Settings::MODEL_SIZE.into())?;
        }
        let metadata = Metadata::new(&scene, &self.device.library()?)?;
        // STL and 3MF are for printing, which takes a closed surface.
        let solid = catalog.solid_of(&self.product).filter(|_| ["stl", "3mf"].contains(&format.as_str()));
        let name = solid.as_ref().unwrap_or(&self.product);
        let notes = self.device.with_renderer(&scene, |renderer, time| {
            progress::watch(path.display().to_string(), |progress| {
                let product = renderer.product(name, time)?;
                progress(0.5)?;
                export::product(&product, &metadata, time, path)
            })
        })?;
        notes.iter().for_each(|note| print_message("note", note));
        super::print(self.output.display())
    }
}
