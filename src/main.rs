//! The `hachure` command.

use std::process::ExitCode;

use hachure::render::Catalog;

/// It reuses and enlarges pages, where the system's allocator has the kernel clear new ones for each grid.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    hachure::cli::run(&Catalog::default(), std::env::args_os())
}
