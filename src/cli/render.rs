//! `hachure render`.

use std::path::PathBuf;

use anyhow::Result;

use super::arguments::{Machine, SceneArguments};
use crate::export;
use crate::render::Catalog;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The picture to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    #[command(flatten)]
    machine: Machine,
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        export::format(&self.output, export::PICTURE_FORMATS)?;
        let picture = self
            .machine
            .with_renderer(&self.scene.open(catalog)?, |renderer, time| renderer.picture(time))?;
        export::picture(&picture, &self.output)?;
        super::print(self.output.display())
    }
}
