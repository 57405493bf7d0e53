//! A data file in a zip or gzip archive, with its sidecar files.

use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::files;
use crate::geo::Data;
use crate::geo::picture::decode_image;

const MAX_UNPACKED: u64 = 4 << 30;
const MAX_ENTRIES: usize = 10_000;
/// The extensions of data files, in groups by priority. A later group counts only if the archive has no file of an
/// earlier one, since a model comes with pictures and a grid with a read-me.
const EXTENSIONS: [&[&str]; 3] = [
    &["shp", "geojson", "obj", "gltf", "glb", "jsonl"],
    &["hgt", "tif", "tiff", "asc", "dem", "xyz", "npy"],
    &["json", "csv", "png", "txt"],
];

pub(super) fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\x1f\x8b\x08")
}

/// The files in a zip archive; none if it is something else.
pub(super) fn names(archive: impl Read + Seek) -> Vec<PathBuf> {
    ZipArchive::new(archive)
        .and_then(|mut archive| entries(&mut archive))
        .map_or(Vec::new(), |entries| entries.into_iter().map(|entry| entry.name).collect())
}

/// Unpacks the data file, and reads it with `decode_file`.
pub(super) fn decode(
    bytes: &[u8],
    path: &Path,
    decode_file: impl Fn(&[u8], &Path) -> Result<Data>,
) -> Result<Data> {
    let read = |bytes: &[u8], path: &Path| {
        ensure!(!is_archive(bytes), "it holds another archive; unpack it first");
        decode_file(bytes, path)
    };
    if !bytes.starts_with(b"PK") {
        // The unpacked size is not known in advance, so a first pass only counts the bytes.
        let size = io::copy(&mut MultiGzDecoder::new(bytes).take(MAX_UNPACKED + 1), &mut io::sink())
            .context("it is cut short or damaged")?;
        check_size(size)?;
        let mut unpacked = Vec::with_capacity(size as usize);
        MultiGzDecoder::new(bytes).read_to_end(&mut unpacked)?;
        return read(
            &unpacked,
            &if files::extension(path) == "gz" { path.with_extension("") } else { path.to_owned() },
        );
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).context("it is cut short or damaged")?;
    ensure!(archive.len() <= MAX_ENTRIES, "it has {} entries; the limit is {MAX_ENTRIES}", archive.len());
    let entries = entries(&mut archive).context("it is damaged")?;
    check_size(entries.iter().fold(0, |sum, entry| entry.size.saturating_add(sum)))?;
    let main = choose(&entries)?;
    let folder = tempfile::tempdir().context("there is no temporary folder to unpack it in")?;
    for entry in &entries {
        let mut unpack = || {
            let path = folder.path().join(&entry.name);
            std::fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
            let size = io::copy(
                &mut archive.by_index(entry.index)?.take(entry.size + 1),
                &mut std::fs::File::create(path)?,
            )?;
            ensure!(size == entry.size, "its size is not the one listed");
            Ok(())
        };
        unpack().with_context(|| format!("cannot unpack {}", entry.name.display()))?;
    }
    let inner = folder.path().join(main);
    let mut data = read(&files::read(&inner)?, &inner).with_context(|| format!("in {}", main.display()))?;
    // The temporary folder is deleted on return, so the texture is loaded now.
    if let Data::Mesh(mesh) = &mut data
        && let Some(texture) = mesh.texture.take()
    {
        match files::read_part(&texture).and_then(|bytes| decode_image(&bytes)) {
            Ok(picture) => mesh.picture = Some(picture.into_rgba8()),
            Err(error) => {
                mesh.notes.push(format!("the material's picture is left out: {}", error.root_cause()))
            }
        }
    }
    Ok(data)
}

fn check_size(bytes: u64) -> Result<()> {
    ensure!(bytes <= MAX_UNPACKED, "it unpacks to more than the limit of {} GiB", MAX_UNPACKED >> 30);
    Ok(())
}

struct Entry {
    index: usize,
    name: PathBuf,
    size: u64,
}

/// The archive's files, without folders, links, paths that escape it, and macOS resource forks.
fn entries(archive: &mut ZipArchive<impl Read + Seek>) -> zip::result::ZipResult<Vec<Entry>> {
    let mut entries = Vec::new();
    for index in 0..archive.len().min(MAX_ENTRIES) {
        let file = archive.by_index_raw(index)?;
        let name = file.enclosed_name().filter(|name| file.is_file() && !name.starts_with("__MACOSX"));
        entries.extend(name.map(|name| Entry { index, name, size: file.size() }));
    }
    Ok(entries)
}

fn choose(entries: &[Entry]) -> Result<&Path> {
    let named = |extensions: &[&str]| {
        Vec::from_iter(
            entries
                .iter()
                .map(|entry| &*entry.name)
                .filter(|name| extensions.contains(&files::extension(name).as_str())),
        )
    };
    match (EXTENSIONS.into_iter().map(named).find(|names| !names.is_empty()).as_deref(), entries) {
        (Some([name]), _) => Ok(name),
        (None, [only]) => Ok(&only.name),
        (Some([first, second, ..]), _) => {
            bail!(
                "it holds several data files, such as {} and {}; unpack it and name one",
                first.display(),
                second.display()
            )
        }
        _ => bail!("it holds no data file"),
    }
}
