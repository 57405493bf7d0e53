//! The `hachure` command.

use std::process::ExitCode;

use hachure::render::Catalog;

fn main() -> ExitCode {
    hachure::cli::run(&Catalog::default(), std::env::args_os())
}
