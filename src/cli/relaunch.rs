//! Starts this program again: for a repetition, or to outlive a driver that crashes on the user's shaders.

use std::ffi::OsString;
use std::process::{Command, ExitStatus};
use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use sysinfo::{Pid, ProcessesToUpdate, Signal, System};

use super::printing::print_message;
use crate::harness::plan::Plan;
use crate::{files, interrupt, trail};

/// The words that start this program, if it runs in an interpreter.
pub(crate) static LAUNCHER: OnceLock<Vec<OsString>> = OnceLock::new();

/// The end of a process that has said all there is to say.
#[derive(Debug, thiserror::Error)]
#[error("exit code {0}")]
pub(super) struct Exited(pub u8);

pub(super) fn this_program() -> Result<Command> {
    let Some([program, words @ ..]) = LAUNCHER.get().map(Vec::as_slice) else {
        return Ok(Command::new(
            std::env::current_exe().context("cannot find this program, to start it again")?,
        ));
    };
    let mut command = Command::new(program);
    command.args(words);
    Ok(command)
}

fn has_crashed(status: ExitStatus) -> bool {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};
        let signal = std::os::unix::process::ExitStatusExt::signal(&status);
        signal.is_some_and(|it| [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP].contains(&it))
    }
    #[cfg(not(unix))]
    status.code().is_some_and(|code| code as u32 >> 28 == 0xc)
}

/// If `plan` has shaders of the user's, runs the command of `words` in a child process and fails with [`Exited`]. After a
/// crash the child starts again, without the case that it crashed on.
pub(super) fn supervise(plan: &Plan, words: &[OsString]) -> Result<()> {
    if trail::is_left() {
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
        return Ok(());
    }
    // A program that makes up its own words may not hand them on when it is started with them.
    let is_command_line = Vec::from_iter(std::env::args_os()).ends_with(words);
    if !is_command_line || !plan.entries.iter().any(|entry| entry.scene.has_own_shaders()) {
        return Ok(());
    }
    // The child is cut off in time by itself, and holding this keeps its parent waiting for that.
    let (folder, _waiting) = (files::Scratch::new()?, interrupt::parting_note());
    loop {
        let mut child = this_program()?.args(words).env(trail::VARIABLE, folder.path()).spawn()?;
        let mut is_told = false;
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if interrupt::is_requested() && !std::mem::replace(&mut is_told, true) {
                let (mut system, pid) = (System::new()?, Pid::from_u32(child.id()));
                let _ = system.refresh_processes(ProcessesToUpdate::Some(&[pid]), false);
                system.process(pid).iter().for_each(|process| _ = process.kill_with(Signal::Term));
            }
            std::thread::sleep(Duration::from_millis(20));
        };
        if let Some(code) = status.code().filter(|_| !has_crashed(status)) {
            if is_told {
                // Else this process would be cut off too, and say so again.
                drop(folder);
                std::process::exit(code);
            }
            bail!(Exited(code as u8));
        }
        match has_crashed(status)
            .then(|| trail::blame(folder.path(), &status.to_string()))
            .transpose()?
            .flatten()
        {
            Some(message) => print_message("warning", format!("{message}; the other cases start again")),
            None => bail!("the sweep ended with {status}"),
        }
    }
}
