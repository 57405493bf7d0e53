//! Has GDAL read what the built-in readers hand over.

mod guard;
mod raster;
mod vector;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::opened::{Opened, load};
use super::sidecar;
use crate::files;
use crate::geo::Data;
use crate::geo::input::Input;
use crate::geo::request::{Loaded, Need, Request};

/// The largest file that is copied as a possible side file.
const MAX_SIDE_FILE: u64 = 64 << 20;

pub(super) fn read(input: &Input, request: &Request) -> Result<Loaded> {
    let scratch = tempfile::tempdir().context("there is no temporary folder")?;
    // An absolute path cannot be taken for an option.
    let path =
        if input.is_in_memory() { spill(input, scratch.path())? } else { std::path::absolute(&input.path)? };
    guard::check(&path)?;
    let mut request =
        Request { variable: input.member.clone().or(request.variable.clone()), ..request.clone() };
    let layers = |request: &Request| {
        let (driver, features) =
            vector::read(&path, request.variable.as_deref(), request.need == Need::Overlay, scratch.path())?;
        load(
            Opened::Other(Data::Features(features)),
            &Request { variable: None, ..request.clone() },
            format!("GDAL ({driver})"),
        )
    };
    // A GeoPackage may hold both kinds of data.
    if [Need::Shapes, Need::Overlay].contains(&request.need) && vector::has_layers(&path) {
        return layers(&request);
    }
    let (driver, mut dataset) = match raster::open(&path, &mut request.variable, scratch.path()) {
        Err(_) if vector::has_layers(&path) => return layers(&request),
        outcome => outcome?,
    };
    // GDAL skips this line of GRASS's header.
    if let Some((_, rest)) = String::from_utf8_lossy(&input.start()?)
        .split_once("multiplier:")
        .filter(|_| driver == "GRASSASCIIGrid")
    {
        let factor = rest.split_whitespace().next().and_then(|factor| factor.parse().ok());
        dataset.header.bands[0].scale = Some(factor.context("its multiplier is not a number")?);
    }
    sidecar::add_system(&mut dataset.header, &path);
    load(Opened::Raster(dataset), &request, format!("GDAL ({driver})"))
}

/// Writes an unpacked or piped file into `scratch`, with copies of the files that share its name's stem.
fn spill(input: &Input, scratch: &Path) -> Result<PathBuf> {
    let (folder, name) = (scratch.join("unpacked"), input.path.file_name().context("it has no name")?);
    std::fs::create_dir(&folder)?;
    let stem = format!("{}.", input.path.file_stem().unwrap_or(name).display());
    let beside =
        std::fs::read_dir(files::resolved(&input.path).with_file_name("")).into_iter().flatten().flatten();
    for entry in beside.filter(|entry| entry.file_name().to_string_lossy().starts_with(&stem)) {
        if std::fs::metadata(entry.path()).is_ok_and(|facts| facts.is_file() && facts.len() <= MAX_SIDE_FILE)
        {
            std::fs::write(folder.join(entry.file_name()), files::read(&entry.path())?)?;
        }
    }
    std::fs::write(folder.join(name), input.bytes()?)?;
    Ok(folder.join(name))
}
