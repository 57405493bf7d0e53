//! The trail that a sweep leaves, from which the process that started it learns what a driver crashed on.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use anyhow::{Result, bail};

/// Names the folder of the trail, in a process that is to leave one.
pub(crate) const VARIABLE: &str = "HACHURE_TRAIL";
const LATEST: &str = "latest";

struct Trail {
    folder: PathBuf,
    case: Option<usize>,
    /// The user's shaders that each case has built, the latest first.
    shaders: BTreeMap<usize, Vec<String>>,
}

static TRAIL: LazyLock<Option<Mutex<Trail>>> = LazyLock::new(|| {
    let folder = std::env::var_os(VARIABLE)?.into();
    Some(Mutex::new(Trail { folder, case: None, shaders: BTreeMap::new() }))
});

impl Trail {
    fn write(&self) {
        let lines = self.case.iter().flat_map(|case| {
            [case.to_string()].into_iter().chain(self.shaders.get(case).into_iter().flatten().cloned())
        });
        // Without it, a crash ends the sweep.
        let _ = std::fs::write(self.folder.join(LATEST), Vec::from_iter(lines).join("\n"));
    }
}

pub(crate) fn is_left() -> bool {
    TRAIL.is_some()
}

/// Notes that the device now works on `case`, or on none. Fails if the driver has crashed on that before.
pub(crate) fn enter(case: Option<usize>) -> Result<()> {
    let Some(mut trail) = TRAIL.as_ref().map(|trail| trail.lock().unwrap()) else { return Ok(()) };
    if let Some(crash) =
        case.and_then(|case| std::fs::read_to_string(trail.folder.join(case.to_string())).ok())
    {
        bail!(crash);
    }
    if std::mem::replace(&mut trail.case, case) != case {
        trail.write();
    }
    Ok(())
}

/// Notes that a pipeline is about to be built from these `files` of the user's.
pub(crate) fn note_shaders(files: impl FnOnce() -> Vec<String>) {
    let Some(mut trail) = TRAIL.as_ref().map(|trail| trail.lock().unwrap()) else { return };
    let Some(case) = trail.case else { return };
    let (files, known) = (files(), trail.shaders.entry(case).or_default());
    known.retain(|file| !files.contains(file));
    known.splice(..0, files);
    trail.write();
}

/// Makes the case at the end of the trail in `folder` fail from now on, since it crashed with `how`. Returns the
/// message, or `None` if the process was in no case.
pub(crate) fn blame(folder: &Path, how: &str) -> Result<Option<String>> {
    let latest = std::fs::read_to_string(folder.join(LATEST)).unwrap_or_default();
    let mut lines = latest.lines();
    let Some(case) = lines.next() else { return Ok(None) };
    let message = match Vec::from_iter(lines)[..] {
        [] => format!("the driver crashed ({how})"),
        [only] => format!("the driver crashed ({how}) with the shader {only}"),
        ref all => {
            format!("the driver crashed ({how}) with the shaders {}, the latest first", all.join(", "))
        }
    };
    std::fs::write(folder.join(case), &message)?;
    std::fs::remove_file(folder.join(LATEST))?;
    Ok(Some(message))
}
