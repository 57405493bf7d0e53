//! Sidecar files that georeference a data file: world files, `.prj`, and GDAL's `.aux.xml`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use glam::DVec2;

use super::{numbers, wkt};
use crate::files;
use crate::geo::crs::Crs;
use crate::geo::{Placement, Raster};

/// The existing file with `extension` in place of the extension of `path`, in lower or upper case.
pub(super) fn sibling_file(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_uppercase()]
        .map(|extension| path.with_extension(extension))
        .into_iter()
        .find(|other| other != path && other.is_file())
}

/// The coordinate system that a sidecar file of `path` describes.
pub(super) fn system(path: &Path, notes: &mut Vec<String>) -> Option<Crs> {
    let text = |file: &Path| files::decode_any(&files::read(file).ok()?).ok();
    if let Some(file) = sibling_file(path, "prj") {
        let found = text(&file).and_then(|text| wkt::identify(&text)).map(|system| system.crs);
        notes.extend(
            found
                .is_none()
                .then(|| format!("{} names no coordinate system, and is left out", file.display())),
        );
        return found;
    }
    let xml = text(&sibling_file(path, &format!("{}.aux.xml", path.extension()?.to_str()?))?)?;
    wkt::identify(xml.split_once("<SRS")?.1.split_once('>')?.1.split_once("</SRS>")?.0)
        .map(|system| system.crs)
}

/// Gives `placement` the [`system`] beside `path`, if there is one.
pub(super) fn add_system(placement: &mut Placement, path: &Path, notes: &mut Vec<String>) {
    if let Some(found) = system(path, notes) {
        *placement = placement.in_system(found);
    }
}

/// The placement from the world file of `path`, if there is one.
pub(super) fn world_file(path: &Path, notes: &mut Vec<String>) -> Result<Option<Placement>> {
    let own = files::extension(path);
    let short = format!("{}{}w", own.chars().next().unwrap_or('w'), own.chars().last().unwrap_or('l'));
    let Some(file) = [short, format!("{own}w"), "wld".to_owned()]
        .iter()
        .find_map(|extension| sibling_file(path, extension))
    else {
        return Ok(None);
    };
    let read = || {
        let text = files::decode_any(&files::read(&file)?)?;
        let found = text.split_whitespace().map(numbers::parse).collect::<Option<Vec<_>>>();
        let Some(&[a, d, b, e, x, y]) = found.as_deref() else { bail!("it does not hold just six numbers") };
        // A world file gives the centre of the first cell.
        let (across, down) = (DVec2::new(a, d), DVec2::new(b, e));
        Placement::new(DVec2::new(x, y) - (across + down) / 2.0, across, down)
    };
    let mut placement = read().with_context(|| format!("cannot read its world file {}", file.display()))?;
    add_system(&mut placement, path, notes);
    Ok(Some(placement))
}

/// A grid that has no position of its own, placed by its [`world_file`].
pub(super) fn place(mut grid: Raster, path: &Path) -> Result<Raster> {
    if let Some(placement) = world_file(path, &mut grid.notes)? {
        grid.placement = placement;
        grid.turn_north_up();
    }
    Ok(grid)
}
