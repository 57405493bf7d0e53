//! `--repeat`: runs the same command again in new processes, and merges their samples with those of the first.

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::relaunch::this_program;
use crate::harness::measure::backend::wall_clock;
use crate::harness::measure::time_limit::TimeLimit;
use crate::harness::record::Results;
use crate::interrupt::Interrupted;

/// How long a process gets to save its samples after Ctrl-C, which a terminal sends to it too.
const INTERRUPT_GRACE: Duration = Duration::from_millis(350);

/// Measures once more in a new process, and adds its samples to `results`, even if it ends early. `words` are the
/// command line from the command's name on.
pub(super) fn run_repetition(
    words: &[OsString],
    limit: TimeLimit,
    results: &mut Results,
    interrupt: &AtomicBool,
) -> Result<()> {
    ensure!(!interrupt.load(Relaxed), Interrupted);
    let folder = crate::files::Scratch::new()?;
    let (file, log) = (folder.path().join("results.json"), folder.path().join("messages"));
    let has_succeeded = run(words, limit, &file, &log, interrupt)?;
    if file.exists() {
        results.merge(&Results::read(&file)?).context("cannot use a repetition")?;
    }
    ensure!(!interrupt.load(Relaxed), Interrupted);
    if !has_succeeded || !file.exists() {
        let messages = std::fs::read_to_string(log).unwrap_or_default();
        let cause = messages.split_once("error: ").map_or(messages.as_str(), |(_, cause)| cause);
        bail!("a repetition failed: {}", cause.trim());
    }
    Ok(())
}

fn run(
    words: &[OsString],
    limit: TimeLimit,
    file: &Path,
    log: &Path,
    interrupt: &AtomicBool,
) -> Result<bool> {
    let mut child = this_program()?
        .args(&words[..1])
        .arg("--repetition")
        .arg(file)
        .arg("--repetition-limit")
        .args([limit.target, limit.end].map(|time| (time - wall_clock()).max(0.0).to_string()))
        .args(&words[1..])
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(std::fs::File::create(log)?)
        .spawn()
        .context("cannot start this program again")?;
    let mut interrupted_at = None;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status.success());
        }
        if interrupt.load(Relaxed)
            && interrupted_at.get_or_insert_with(Instant::now).elapsed() > INTERRUPT_GRACE
        {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}
