//! Results go to stdout, and messages to stderr.

use std::io::{self, Write};
use std::sync::Mutex;

use anyhow::Result;

use crate::files;

/// Writes results to stdout, or to stderr if an output file goes there. A reader that has stopped reading, as `head` does, is no error.
pub(super) fn print(text: impl std::fmt::Display) -> Result<()> {
    let out: &mut dyn Write = if files::is_stdout_claimed() { &mut io::stderr() } else { &mut io::stdout() };
    match writeln!(out, "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// While this is not `None`, notes and warnings are gathered here, and no message is written.
pub(crate) static GATHERED: Mutex<Option<Vec<String>>> = Mutex::new(None);

/// Writes a line of progress, a note or an error to stderr.
pub(crate) fn print_message(kind: &str, text: impl std::fmt::Display) {
    let text = text.to_string().replace(|character: char| character.is_control() && character != '\n', " ");
    match &mut *GATHERED.lock().unwrap() {
        Some(gathered) => gathered.extend(["note", "warning"].contains(&kind).then_some(text)),
        None => _ = writeln!(io::stderr(), "{kind}: {text}"),
    }
}
