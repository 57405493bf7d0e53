//! Writes files atomically.

use std::fs;
use std::io::{BufWriter, Cursor, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::ledger;
use super::paths::is_stdout;
use crate::interrupt::{self, Interrupted, Temporary};

/// A file that is being written.
pub(crate) trait Output: Write + Seek {}

impl<T: Write + Seek> Output for T {}

/// Whether what is written to `path` cannot be taken back, as with stdout or a pipe.
pub(crate) fn is_stream(path: &Path) -> bool {
    is_stdout(path) || fs::metadata(path).is_ok_and(|facts| !facts.is_file())
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", if is_stdout(path) { "to stdout".into() } else { path.to_string_lossy() })
}

/// Writes an output through a temporary file beside it, so that a failure or an interruption leaves an earlier file
/// whole. Missing folders are made, and `-` is stdout. It replaces no input and no other output of the command.
pub(crate) fn write_with(path: &Path, write: impl FnOnce(&mut dyn Output) -> Result<()>) -> Result<()> {
    let guarded = |file: &mut dyn Output| {
        write(file)?;
        ensure!(!interrupt::is_requested() || !path.is_file(), Interrupted);
        ledger::check(path)
    };
    ledger::note_output(path).and_then(|()| put(path, guarded)).with_context(|| cannot_write(path))
}

/// [`write_with`] for contents that are already in memory.
pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |file| Ok(file.write_all(contents.as_ref())?))
}

/// [`write`] for a file that is meant to be read and written again, such as a cache or the results so far.
pub(crate) fn update(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    put(path, |file| Ok(file.write_all(contents.as_ref())?)).with_context(|| cannot_write(path))
}

fn put(path: &Path, write: impl FnOnce(&mut dyn Output) -> Result<()>) -> Result<()> {
    if is_stream(path) {
        // A stream cannot seek, and renaming onto a pipe or a device would replace it.
        let mut bytes = Cursor::new(Vec::new());
        write(&mut bytes)?;
        return Ok(match is_stdout(path) {
            true => std::io::stdout().write_all(bytes.get_ref()).and_then(|()| std::io::stdout().flush()),
            false => fs::OpenOptions::new().write(true).open(path)?.write_all(bytes.get_ref()),
        }?);
    }
    // Renaming onto a link would replace it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let (file, _removed_on_interrupt) = temporary_beside(&path)?;
    if let Ok(earlier) = fs::metadata(&path) {
        file.as_file().set_permissions(earlier.permissions())?;
    }
    let mut writer = BufWriter::with_capacity(1 << 18, file.as_file());
    write(&mut writer)?;
    writer.into_inner().map_err(|error| error.into_error())?.sync_all()?;
    file.persist(&path).map_err(|error| error.error)?;
    Ok(())
}

fn temporary_beside(path: &Path) -> std::io::Result<(tempfile::NamedTempFile, Temporary)> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // The file is created here, since those that tempfile creates are readable only by their owner.
    let file =
        tempfile::Builder::new().prefix(".hachure-").make_in(folder, |path| fs::File::create_new(path))?;
    let temporary = Temporary::new(file.path());
    Ok((file, temporary))
}

/// Checks that `path` can be written.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    let attempt = || match path {
        _ if path.parent().is_some_and(is_stdout) => {
            bail!("`-` stands for stdout, which cannot hold a folder's files")
        }
        _ if path.is_dir() => bail!("it is a folder"),
        _ if is_stream(path) => Ok(()),
        _ => ledger::check(path).and_then(|()| Ok(temporary_beside(path).map(drop)?)),
    };
    attempt().with_context(|| cannot_write(path))
}

/// Reserves `path` for one output, so that a command fails before its long work and not after it.
pub(crate) fn claim(path: &Path) -> Result<()> {
    ledger::claim(path).with_context(|| cannot_write(path))?;
    check_writable(path)
}

/// A temporary folder, which is also removed if the program is interrupted.
pub(crate) struct Scratch {
    folder: tempfile::TempDir,
    _removed_on_interrupt: Temporary,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        Ok(Self { _removed_on_interrupt: Temporary::new(folder.path()), folder })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
