//! `hachure dump`.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::arguments::{DeviceArguments, SceneArguments};
use super::printing::{print, print_message};
use crate::export::{self, npy};
use crate::harness::present::table::Table;
use crate::render::{Catalog, Renderer};
use crate::scene::BadSetting;
use crate::{files, words};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The image or buffer to save [default: list them all]
    #[arg(requires = "output")]
    name: Option<String>,
    /// The file to save it in
    #[arg(short, long, value_name = "OUT.npy", requires = "name")]
    output: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceArguments,
}

impl Arguments {
    pub fn run(self, catalog: &Catalog) -> Result<()> {
        let (scene, library) = (self.scene.open(catalog)?, self.device.library()?);
        scene.note_inputs(&library)?;
        self.output
            .iter()
            .try_for_each(|path| export::format(path, &["npy"]).and_then(|_| files::claim(path)))?;
        let time = scene.document().settings(0.0)?.time.unwrap_or(0.0);
        let all = self.device.with_gpu(|gpu| {
            let mut renderer = Renderer::new(&gpu.keeping_resources(), &scene, &library)?;
            let all = renderer.resources(time, &|name| Some(name) == self.name.as_deref());
            renderer.notes().iter().for_each(|note| print_message("note", note));
            all
        })?;
        let Some((name, path)) = self.name.zip(self.output) else {
            let table =
                Table::of("The images and buffers of one frame, in the order in which they were made", &all)
                    .text("Name", |it| it.name.clone())
                    .text("Holds", |it| it.holds.clone())
                    .number("Shape", |it| Vec::from_iter(it.shape.iter().map(usize::to_string)).join(" × "));
            return print(table.end().terminal().trim_end());
        };
        let Some(found) = all.iter().find(|it| it.name == name) else {
            let hint = words::suggest(&name, all.iter().map(|it| &it.name));
            bail!(BadSetting(format!("this frame has no image or buffer `{name}`{hint}")));
        };
        files::write_with(&path, |file| npy::resource(found, file))?;
        print(path.display())
    }
}
