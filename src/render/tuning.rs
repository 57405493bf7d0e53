//! The file that `hachure tune` writes: where a device's fastest variants differ from the built-in choice.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::scene::TomlFile;

const VERSION: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tuning {
    version: u32,
    /// The name of the device that it was measured on.
    pub device: String,
    /// Keys and their values, by technique.
    #[serde(default)]
    pub techniques: BTreeMap<String, BTreeMap<String, String>>,
}

impl Tuning {
    pub fn new(device: &str) -> Self {
        Self { version: VERSION, device: device.to_owned(), techniques: BTreeMap::new() }
    }

    pub fn read(path: &Path) -> Result<Self> {
        TomlFile::read(path)?.parse(VERSION)
    }
}
