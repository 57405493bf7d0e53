//! The native half of the Python package in `python/hachure`, which gives these calls their Python form.

mod arrays;
mod results;
mod session;
mod worker;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

use crate::cli;
use crate::geo::Picture;
use crate::harness::record::pictures;
use crate::render::Catalog;

/// Runs a command line, and returns its exit code. `launcher` is the words that start the command again.
#[pyfunction]
fn command(py: Python<'_>, launcher: Vec<OsString>, words: Vec<OsString>) -> u8 {
    let _ = cli::relaunch::LAUNCHER.set(launcher);
    let code = py.detach(|| cli::run(&Catalog::default(), words));
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(1)
}

/// RGBA pixels as a PNG file in base 64.
#[pyfunction]
fn encode_png(pixels: Vec<u8>, rows: u32, columns: u32) -> Option<String> {
    pictures::encode(&Picture::from_raw(columns, rows, pixels)?).ok()
}

/// Waits for the work in hand and closes the devices, since a driver's exit handlers would pull the memory from under it.
#[pyfunction]
fn close(py: Python<'_>) -> PyResult<()> {
    if worker::is_forked() {
        return Ok(());
    }
    worker::run(py, |held| {
        *held = worker::Held::default();
        Ok(())
    })
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<session::Session>()?;
    module.add_class::<results::Measured>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(encode_png, module)?)?;
    module.add_function(wrap_pyfunction!(close, module)?)
}
