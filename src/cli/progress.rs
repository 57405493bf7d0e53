//! Progress bars, and a clean shutdown on Ctrl-C.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use super::print_message;
use crate::export::Progress;

static INTERRUPT: AtomicBool = AtomicBool::new(false);

/// A flag that the first Ctrl-C sets. The second ends the program at once.
pub(super) fn catch_interrupt() -> &'static AtomicBool {
    // A program that has its own handler keeps it.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPT.swap(true, Relaxed) {
            std::process::exit(1);
        }
    });
    &INTERRUPT
}

/// A bar of 1000 steps, which shows only on a terminal.
pub(super) fn bar() -> Result<ProgressBar> {
    Ok(ProgressBar::new(1000).with_style(
        ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {wide_msg}")?.progress_chars("=> "),
    ))
}

/// Runs `work` with a progress bar or, if stderr is not a terminal, with periodic progress lines.
pub(super) fn watch<T>(message: String, work: impl FnOnce(Progress<'_>) -> Result<T>) -> Result<T> {
    let (bar, interrupt, mut next) =
        (bar()?.with_message(message.clone()), catch_interrupt(), Instant::now() + Duration::from_secs(2));
    bar.enable_steady_tick(Duration::from_millis(500));
    let outcome = work(&mut |done| {
        ensure!(!interrupt.load(Relaxed), "interrupted");
        bar.set_position((1000.0 * done) as u64);
        if !std::io::stderr().is_terminal() && done < 1.0 && Instant::now() > next {
            print_message("progress", format!("{:.0}% of {message}", 100.0 * done));
            next = Instant::now() + Duration::from_secs(10);
        }
        Ok(())
    });
    bar.finish_and_clear();
    outcome
}
