//! Archives, folders and lists of files: chooses the data set that is needed, or joins the tiles.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::archive::{self, Unpacked};
use super::detect::read_file;
use super::{foreign, json};
use crate::files;
use crate::geo::input::Input;
use crate::geo::limits::MAX_CELLS;
use crate::geo::mosaic::{self, Footprint};
use crate::geo::picture::decode_image;
use crate::geo::request::{Content, Loaded, Need, Request};
use crate::geo::{Data, Placement, Raster};

const MAX_FILES: usize = 100_000;
/// The most names that a message lists.
const MAX_LISTED: usize = 12;

/// What a file probably holds, by its name.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Model,
    /// A virtual raster, which stands for the tiles beside it.
    Index,
    Grid,
    Polygons,
    /// A file that is as likely to be a preview or metadata as data.
    Unsure,
    Text,
}

const EXTENSIONS: [(Kind, &str); 6] = [
    (Kind::Model, "obj gltf glb jsonl"),
    (Kind::Index, "vrt"),
    (
        Kind::Grid,
        "tif tiff hgt asc dem xyz npy flt bil bip bsq img nc nc4 h5 dt0 dt1 dt2 bt grd jp2 sdat bag zarr",
    ),
    (Kind::Polygons, "shp geojson gpx gpkg kml kmz osm pbf gml fgb tab mif gdb"),
    (Kind::Unsure, "json csv png jpg jpeg zip tgz tar"),
    (Kind::Text, "txt"),
];

fn kind(name: &Path, all: &[PathBuf]) -> Option<Kind> {
    let (lower, extension) = (name.to_string_lossy().to_lowercase(), files::extension(name));
    let has = |extension: &str| {
        all.contains(&name.with_extension(extension)) || all.contains(&name.with_added_extension(extension))
    };
    match extension.as_str() {
        "gz" | "zip" if let Some(inner) = kind(&name.with_extension(""), all) => Some(inner),
        "png" | "jpg" | "jpeg" if ["pgw", "jgw", "wld", "aux.xml"].into_iter().any(has) => Some(Kind::Grid),
        "dat" | "raw" | "" if has("hdr") => Some(Kind::Grid),
        _ if lower.ends_with(".city.json") => Some(Kind::Model),
        _ if lower.ends_with("hdr.adf") => Some(Kind::Grid),
        _ => EXTENSIONS
            .iter()
            .find(|known| known.1.split(' ').any(|known| known == extension))
            .map(|known| known.0),
    }
}

/// The files of the first kind that serves `need`. A model comes with pictures, a grid with its footprint, and any data
/// with a read-me.
fn candidates(names: &[PathBuf], need: Need) -> Vec<&Path> {
    use Kind::*;
    let order: &[Kind] = match need {
        Need::Terrain => &[Model, Index, Grid, Polygons, Unsure, Text],
        Need::Shapes | Need::Overlay => &[Polygons, Model, Unsure, Index, Grid, Text],
        Need::Ids | Need::Picture | Need::Mask => &[Index, Grid, Unsure, Text],
    };
    let kinds = Vec::from_iter(names.iter().map(|name| (name.as_path(), kind(name, names))));
    let of_kind = |kind: &Kind| Vec::from_iter(kinds.iter().filter(|it| it.1 == Some(*kind)).map(|it| it.0));
    let only = if let [only] = names { vec![only.as_path()] } else { Vec::new() };
    order.iter().map(of_kind).find(|found| !found.is_empty()).unwrap_or(only)
}

/// Whether a folder is one data set, as an ESRI file geodatabase and a Zarr store are.
fn is_data_set(folder: &Path) -> bool {
    ["gdb", "zarr"].contains(&files::extension(folder).as_str())
}

/// The files below `folder` that are not hidden, relative to it and in order.
fn walk(folder: &Path) -> Result<Vec<PathBuf>> {
    walk_with(folder, false)
}

/// With `lists_broken_links`, a link to nothing is a file that will fail to be read.
fn walk_with(folder: &Path, lists_broken_links: bool) -> Result<Vec<PathBuf>> {
    let mut entries =
        walkdir::WalkDir::new(folder).follow_links(true).min_depth(1).sort_by_file_name().into_iter();
    let mut names = Vec::new();
    while let Some(entry) = entries.next() {
        let broken =
            entry.as_ref().err().and_then(walkdir::Error::path).filter(|it| it.is_symlink() && !it.exists());
        if let Some(link) = broken.filter(|_| lists_broken_links) {
            names.push(link.strip_prefix(folder)?.to_owned());
            continue;
        }
        let entry = entry?;
        let is_hidden = entry.file_name().to_string_lossy().starts_with('.');
        let is_whole = entry.file_type().is_dir() && (is_hidden || is_data_set(entry.path()));
        if is_whole {
            entries.skip_current_dir();
        }
        if !is_hidden && (is_whole || entry.file_type().is_file()) {
            names.push(entry.path().strip_prefix(folder)?.to_owned());
        }
        ensure!(names.len() <= MAX_FILES, "it has more than the limit of {MAX_FILES} files");
    }
    Ok(names)
}

/// The data files below `folder`, without those that only describe or accompany one.
pub(crate) fn data_files(folder: &Path) -> Result<Vec<PathBuf>> {
    if is_data_set(folder) {
        return Ok(vec![folder.to_owned()]);
    }
    let names = walk_with(folder, true)?;
    let is_data = |name: &&PathBuf| !matches!(kind(name, &names), None | Some(Kind::Text));
    Ok(names.iter().filter(is_data).map(|name| folder.join(name)).collect())
}

/// The files that a text names, one to a line and relative to it, if that is all that it holds.
fn listed_files(input: &Input) -> Result<Option<Vec<PathBuf>>> {
    let (start, folder) = (input.start()?, input.path.parent().unwrap_or(Path::new("")));
    let first = String::from_utf8_lossy(&start)
        .trim_start_matches('\u{feff}')
        .trim_start()
        .lines()
        .next()
        .map(PathBuf::from);
    if !foreign::is_text(&start)
        || !first.is_some_and(|name| kind(&name, &[]).is_some() && folder.join(name).is_file())
    {
        return Ok(None);
    }
    let text = files::decode_lossy(&input.bytes()?)?;
    Ok(Some(
        text.lines().map(str::trim).filter(|line| !line.is_empty()).map(|line| folder.join(line)).collect(),
    ))
}

/// Reads a file, an archive, a folder or a list of files.
pub(crate) fn read(input: &Input, request: &Request) -> Result<Loaded> {
    read_within(input, request, false).with_context(|| format!("cannot read {}", input.name()))
}

/// Joins `tiles` into one grid. Where they overlap, the first counts.
pub(crate) fn read_tiles(tiles: &[Input], request: &Request) -> Result<Loaded> {
    let mut joined = Tiles::new(request);
    tiles.iter().try_for_each(|tile| joined.add(tile.name(), read(tile, &joined.request)?))?;
    joined.finish().context("cannot join the tiles")
}

fn read_within(input: &Input, request: &Request, is_unpacked: bool) -> Result<Loaded> {
    if input.is_folder() && !is_data_set(&input.path) {
        return read_folder(&input.path, request, is_unpacked);
    }
    if archive::is_archive(&input.start()?) {
        ensure!(!is_unpacked, "it holds another archive; unpack it first");
        return match archive::unpack(input)? {
            Unpacked::File(inner) => read_within(&inner, request, true),
            Unpacked::Folder(folder) => {
                // A KMZ's main file is its first, whatever its name.
                let names =
                    if files::extension(&input.path) == "kmz" { archive::names(input)? } else { Vec::new() };
                let kml = names.iter().filter(|name| files::extension(name) == "kml");
                let main = kml.min_by_key(|name| {
                    (!name.as_os_str().eq_ignore_ascii_case("doc.kml"), name.components().count())
                });
                read_unpacked(
                    folder.path(),
                    input.member.as_deref().or(main.and_then(|it| it.to_str())),
                    request,
                )
            }
        };
    }
    let Some(tiles) = listed_files(input)?.filter(|_| !is_unpacked && !request.is_tile) else {
        return read_file(input, request);
    };
    let inputs = tiles.iter().map(|tile| Input::open(tile)).collect::<Result<Vec<_>>>()?;
    Ok(Loaded { parts: tiles, ..read_tiles(&inputs, request)? })
}

fn read_unpacked(folder: &Path, member: Option<&str>, request: &Request) -> Result<Loaded> {
    let mut loaded = match member {
        None => read_folder(folder, request, true)?,
        Some(member) => {
            let input = Input::open(&folder.join(member)).ok().filter(|_| !member.contains(".."));
            let names = walk(folder)?;
            let known = listing(&Vec::from_iter(names.iter().map(PathBuf::as_path)));
            read_within(
                &input.with_context(|| format!("it has no such file; it has {known}"))?,
                request,
                true,
            )?
        }
    };
    loaded.parts.clear();
    // The folder is deleted on return, so the texture is loaded now.
    if let Content::Data(Data::Mesh(mesh)) = &mut loaded.content
        && let Some(texture) = mesh.texture.take()
    {
        match files::read_part(&texture).and_then(|bytes| decode_image(&bytes)) {
            Ok(picture) => mesh.picture = Some(picture.into_rgba8()),
            Err(error) => {
                mesh.notes.push(format!("the material's picture is left out: {}", error.root_cause()))
            }
        }
    }
    Ok(loaded)
}

fn listing(names: &[&Path]) -> String {
    let mut names = Vec::from_iter(names.iter().map(|name| name.display().to_string()));
    if names.len() > MAX_LISTED {
        let more = names.drain(MAX_LISTED - 1..).count();
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

fn read_folder(folder: &Path, request: &Request, is_unpacked: bool) -> Result<Loaded> {
    let names = walk(folder)?;
    let chosen = candidates(&names, request.need);
    let read = |name: &Path, request: &Request| {
        let loaded = read_within(&Input::open(&folder.join(name))?, request, is_unpacked);
        loaded.with_context(|| format!("in {}", name.display()))
    };
    let choices = || {
        format!(
            "it holds several data sets, {}; name one after its own name and a slash, or list tiles in `terrain.tiles`",
            listing(&chosen)
        )
    };
    match chosen[..] {
        [] => bail!("it holds no data file"),
        [name] => {
            let mut loaded = Loaded { parts: vec![folder.join(name)], ..read(name, request)? };
            let is_other = |other: &&PathBuf| {
                *other != name && matches!(kind(other, &names), Some(Kind::Grid | Kind::Polygons))
            };
            let others = Vec::from_iter(names.iter().filter(is_other).map(PathBuf::as_path));
            if !others.is_empty() && kind(name, &names) != Some(Kind::Index) {
                let note = format!("of its files, {} is read and not {}", name.display(), listing(&others));
                loaded.notes_mut().into_iter().for_each(|notes| notes.push(note.clone()));
            }
            Ok(loaded)
        }
        [first, ..]
            if !matches!(request.need, Need::Terrain | Need::Ids)
                || matches!(kind(first, &names), Some(Kind::Model | Kind::Polygons)) =>
        {
            bail!(choices())
        }
        _ => {
            let (mut tiles, mut parts) = (Tiles::new(request), Vec::new());
            for &name in &chosen {
                let tile = read(name, &tiles.request).with_context(choices)?;
                parts.extend((!matches!(tile.content, Content::Outside)).then(|| folder.join(name)));
                tiles.add(name.display().to_string(), tile).with_context(choices)?;
                let (last, earlier) = tiles.footprints.split_last().expect("one was added");
                ensure!(!earlier.iter().any(|other| other.covers_same_ground(last)), choices());
            }
            Ok(Loaded { parts, ..tiles.finish()? })
        }
    }
}

/// The tiles that have been read so far.
struct Tiles {
    /// For one tile.
    request: Request,
    /// Of the whole of each, also of those outside the region.
    footprints: Vec<Footprint>,
    grids: Vec<(String, Raster)>,
    is_cut: bool,
    reader: String,
}

impl Tiles {
    fn new(request: &Request) -> Self {
        // Overviews of different tiles need not line up.
        let request = Request { is_tile: true, side: None, ..request.clone() };
        Self { request, footprints: Vec::new(), grids: Vec::new(), is_cut: false, reader: String::new() }
    }

    fn add(&mut self, name: String, tile: Loaded) -> Result<()> {
        let (grid, (size, placement)) = match (tile.content, tile.whole) {
            (Content::Data(Data::Raster(grid)), whole) => {
                let (size, placement) = whole.unwrap_or((grid.size, grid.placement));
                let height_unit = grid.placement.height_unit;
                (Some(grid), (size, Placement { height_unit, ..placement }))
            }
            (Content::Outside, Some(whole)) => (None, whole),
            _ => bail!("{name} is no grid, so it cannot be a tile"),
        };
        let footprint = Footprint { name: name.clone(), size, placement };
        if let Some(grid) = grid {
            let first =
                self.grids.first().and_then(|first| self.footprints.iter().find(|it| it.name == first.0));
            footprint.check_against(first.unwrap_or(&footprint))?;
            self.grids.push((name, grid));
            let cells: usize = self.grids.iter().map(|tile| tile.1.values.len()).sum();
            ensure!(
                cells as u64 <= MAX_CELLS,
                "its tiles have more than the limit of {MAX_CELLS} cells; `terrain.bounds` takes a part"
            );
        }
        self.footprints.push(footprint);
        (self.is_cut, self.reader) = (self.is_cut || tile.whole.is_some(), tile.reader);
        Ok(())
    }

    fn finish(mut self) -> Result<Loaded> {
        let whole = mosaic::extent(&mut self.footprints)?;
        let reader = format!("{}, {} tiles", self.reader, self.grids.len());
        let content = match self.grids.is_empty() {
            true => Content::Outside,
            false => Content::Data(Data::Raster(mosaic::join(self.grids, self.request.need == Need::Ids)?)),
        };
        Ok(Loaded { whole: self.is_cut.then_some(whole), ..Loaded::new(content, reader) })
    }
}

/// Whether a file holds polygons and no terrain, judged by its name, its first bytes or the names in its archive.
pub(in crate::geo) fn holds_polygons(path: &Path) -> bool {
    let judge = || {
        let input = path.ancestors().any(Path::is_file).then(|| Input::open(path).ok())??;
        let mut start = input.start().ok()?.into_owned();
        let names = match &input.member {
            Some(member) if archive::is_archive(&start) => vec![member.into()],
            None if archive::is_archive(&start) => archive::names(&input).ok()?,
            _ => vec![input.path.clone()],
        };
        start.retain(|&byte| byte != 0);
        let (is_json, text) = (json::begins_with_object(&start), String::from_utf8_lossy(&start));
        let is_named = candidates(&names, Need::Terrain)
            .first()
            .is_some_and(|name| kind(name, &names) == Some(Kind::Polygons));
        Some(is_named && !text.contains("gpkg_2d_gridded") || is_json && text.contains("\"coordinates\""))
    };
    judge().unwrap_or(false)
}
