//! `hachure export`.

use std::path::PathBuf;

use anyhow::Result;

use super::arguments::{Machine, SceneArguments};
use crate::export;
use crate::render::Catalog;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// What to write (`hachure list` shows each technique's products)
    product: String,
    /// The file to write; its extension picks the format
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    machine: Machine,
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        let product = self.machine.with_renderer(&self.scene.open(catalog)?, |renderer, time| {
            renderer.product(&self.product, time)
        })?;
        export::product(&product, &self.output)?;
        super::print(self.output.display())
    }
}
