//! The command line: parsing and printing only.
//!
//! A program that adds a technique gets every command by passing its own catalog to [`run`].

mod arguments;
pub(crate) mod bench;
mod check;
mod compare;
mod compile;
mod completions;
mod contribute;
mod devices;
mod dump;
mod export;
mod figure;
mod inspect;
mod list;
mod measuring;
mod print_form;
pub(crate) mod printing;
mod progress;
pub(crate) mod relaunch;
mod render;
mod repeat;
mod report;
mod reproduce;
mod result_file;
mod shaders;
mod sweeping;
mod table;
mod tune;
mod view;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::printing::print_message;
use crate::render::{Catalog, error_message};
use crate::scene::BadSetting;
use crate::{files, interrupt};

/// A Vulkan testbed for illustrative terrain and map rendering.
#[derive(Parser)]
#[command(name = "hachure", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the Vulkan devices and what each can do
    Devices(devices::Arguments),
    /// Test whether this device and its driver draw right
    Check(check::Arguments),
    /// List scenes, experiments, techniques and parameters
    List(list::Arguments),
    /// Show what is read from a data file
    Inspect(inspect::Arguments),
    /// Draw a picture, a poster, a map or an animation
    Render(render::Arguments),
    /// Explore a scene in a window: its parameters, variants and timings
    View(view::Arguments),
    /// Write a product other than a picture, such as stepped.mesh or drawing
    Export(export::Arguments),
    /// List the images and buffers of a frame, or save one for NumPy
    Dump(dump::Arguments),
    /// Time a scene's variants against each other
    Bench(bench::Arguments),
    /// Set the variants of a result file side by side with enlarged crops and error maps, or time a scene's first
    Figure(figure::Arguments),
    /// Write the tables or the plots of a result file for a paper
    Table(table::Arguments),
    /// Run the papers' experiments and write a report
    Reproduce(reproduce::Arguments),
    /// Check, tune, run the papers' experiments in five processes, and write a small folder to send to the project
    Contribute(contribute::Arguments),
    /// Find the fastest variants for this device
    Tune(tune::Arguments),
    /// Say what changed between two result files, or between two pictures
    Compare(compare::Arguments),
    /// Merge result files into one report
    Report(report::Arguments),
    /// Write the embedded shaders out, to edit them and sweep over `glsl`
    Shaders(shaders::Arguments),
    /// Show the instructions, registers, spills and occupancy of a scene's shaders, where the driver reports them
    Compile(compile::Arguments),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Arguments),
}

/// Runs a command line, whose first word is the program's name. The code is 0 on success, 1 on failure and
/// 2 on bad usage.
///
/// `--repeat`, and a sweep with the user's shaders, start the running program again with the same words, so its `main`
/// must hand them on to this.
///
/// ```
/// use std::process::ExitCode;
///
/// let catalog = hachure::render::Catalog::default();
/// assert_eq!(hachure::cli::run(&catalog, ["hachure", "list"]), ExitCode::SUCCESS);
/// assert_eq!(hachure::cli::run(&catalog, ["hachure", "lisst"]), ExitCode::from(2));
/// ```
pub fn run(catalog: &Catalog, words: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let words: Vec<OsString> = words.into_iter().map(Into::into).collect();
    let cli = match Cli::try_parse_from(&words) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
        }
    };
    let catalog = &catalog.clone().with_device_tuning();
    let is_viewer = matches!(cli.command, Command::View(_));
    let _guard = files::Guard::new(is_viewer);
    if !is_viewer {
        interrupt::catch();
    }
    let outcome = match cli.command {
        Command::Devices(arguments) => arguments.run(),
        Command::Check(arguments) => arguments.run(),
        Command::List(arguments) => arguments.run(catalog),
        Command::Inspect(arguments) => arguments.run(catalog),
        Command::Render(arguments) => arguments.run(catalog),
        Command::View(arguments) => arguments.run(catalog),
        Command::Export(arguments) => arguments.run(catalog),
        Command::Dump(arguments) => arguments.run(catalog),
        Command::Table(arguments) => arguments.run(),
        Command::Bench(arguments) => arguments.run(catalog, &words[1..]),
        Command::Figure(arguments) => arguments.run(catalog, &words[1..]),
        Command::Reproduce(arguments) => arguments.run(catalog, &words[1..], reproduce::Purpose::Report),
        Command::Contribute(arguments) => arguments.run(catalog, &words[1..]),
        Command::Tune(arguments) => arguments.run(catalog),
        Command::Completions(arguments) => arguments.run(Cli::command()),
        Command::Compare(arguments) => arguments.run(catalog, &words),
        Command::Compile(arguments) => arguments.run(catalog),
        Command::Report(arguments) => arguments.run(),
        Command::Shaders(arguments) => arguments.run(catalog),
    };
    interrupt::parting_note().take().iter().for_each(|note| print_message("note", note));
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(ref error) if let Some(&relaunch::Exited(code)) = error.downcast_ref() => ExitCode::from(code),
        Err(error) => {
            // Ctrl-C also ends GDAL, whose failure would be misleading.
            let error = if interrupt::is_requested() { interrupt::Interrupted.into() } else { error };
            print_message("error", error_message(&error));
            ExitCode::from(if error.is::<BadSetting>() { 2 } else { 1 })
        }
    }
}
