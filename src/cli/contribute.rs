//! `hachure contribute`: `tune` and `reproduce`, with the settings of a run that is to be sent to the project.

use std::ffi::OsString;

use anyhow::Result;

use super::reproduce::{self, Purpose};
use crate::render::Catalog;

#[derive(clap::Args)]
#[group(skip)]
#[command(
    mut_arg("repeat", |flag| flag.default_value("5")),
    mut_arg("budget", |flag| flag.help("The most time that each process samples for [default: 150, or less with --quick]")),
    mut_arg("abridged", |flag| flag.help("The folder to send [default: one in --out, named after the device]"))
)]
pub(super) struct Arguments {
    #[command(flatten)]
    run: reproduce::Arguments,
}

impl Arguments {
    /// `words` are the command line from the command's name on.
    pub fn run(self, catalog: &Catalog, words: &[OsString]) -> Result<()> {
        self.run.run(catalog, words, Purpose::Contribution)
    }
}
