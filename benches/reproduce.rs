//! `cargo bench` runs the papers' experiments. Arguments after `--` go to `hachure reproduce`.

use std::ffi::OsString;
use std::process::ExitCode;

use hachure::render::Catalog;

fn main() -> ExitCode {
    let mut own: Vec<OsString> = std::env::args_os().skip(1).collect();
    // Cargo adds this flag for `cargo bench`. Under `cargo test --benches` it does not, and nothing is timed.
    let Some(flag) = own.iter().position(|word| word == "--bench") else { return ExitCode::SUCCESS };
    own.remove(flag);
    hachure::cli::run(&Catalog::default(), ["hachure".into(), "reproduce".into()].into_iter().chain(own))
}
