//! The thread that does all work for Python, so that the caller's thread is free to release the GIL and see Ctrl-C.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use anyhow::{Result, anyhow};
use pyo3::prelude::*;

use crate::cli::printing::GATHERED;
use crate::gpu::Gpu;
use crate::interrupt;
use crate::render::{Renderer, error_message};
use crate::scene::BadSetting;

/// What cannot leave the thread.
#[derive(Default)]
pub(super) struct Held {
    /// By the number of their Python object.
    pub renderers: HashMap<u64, Renderer>,
    /// By the name that they were asked for with.
    pub devices: HashMap<Option<String>, Gpu>,
}

type Job = Box<dyn FnOnce(&mut Held) + Send>;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Waiting,
    Running,
    Over,
}

/// With the process that started it.
static WORKER: LazyLock<(Sender<Job>, u32)> = LazyLock::new(|| {
    let (sender, jobs) = channel::<Job>();
    // Drivers compile shaders on the caller's stack.
    let thread = std::thread::Builder::new().name("hachure".to_owned()).stack_size(16 << 20);
    let started = thread.spawn(move || {
        let mut held = Held::default();
        jobs.into_iter().for_each(|job| job(&mut held));
    });
    started.expect("a thread can be started");
    (sender, std::process::id())
});

pub(super) fn is_forked() -> bool {
    WORKER.1 != std::process::id()
}

/// Does `job` after those before it, and does not wait.
pub(super) fn post(job: impl FnOnce(&mut Held) + Send + 'static) {
    let _ = WORKER.0.send(Box::new(job));
}

pub(super) fn exception(py: Python<'_>, error: &anyhow::Error) -> PyErr {
    let class = if error.is::<BadSetting>() { "BadSetting" } else { "Error" };
    let made = py.import("hachure").and_then(|module| module.call_method1(class, (error_message(error),)));
    made.map_or_else(|other| other, PyErr::from_value)
}

/// Does `work`, and turns its notes into warnings. After Ctrl-C it returns at once, and the work ends as soon as it can.
pub(super) fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&mut Held) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    if is_forked() {
        let text = "a forked process cannot use its parent's device; start processes with the method `spawn`";
        return Err(exception(py, &anyhow!(text)));
    }
    let (phase, (sender, mut outcome)) = (Arc::new(Mutex::new(Phase::Waiting)), channel());
    let own = phase.clone();
    post(move |held| {
        if std::mem::replace(&mut *own.lock().unwrap(), Phase::Running) == Phase::Over {
            return;
        }
        *GATHERED.lock().unwrap() = Some(Vec::new());
        let done = catch_unwind(AssertUnwindSafe(|| work(held)))
            .unwrap_or_else(|_| Err(anyhow!("an internal error")));
        *own.lock().unwrap() = Phase::Over;
        interrupt::flag().store(false, Relaxed);
        let _ = sender.send((done, GATHERED.lock().unwrap().take().unwrap_or_default()));
    });
    let (done, notes) = loop {
        let outcome = &mut outcome;
        match py.detach(move || outcome.recv_timeout(Duration::from_millis(50))) {
            Ok(sent) => break sent,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(exception(py, &anyhow!("the worker has ended")));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                let mut phase = phase.lock().unwrap();
                interrupt::flag()
                    .fetch_or(std::mem::replace(&mut *phase, Phase::Over) == Phase::Running, Relaxed);
            })?,
        }
    };
    for note in notes {
        py.import("hachure")?.call_method1("_warn", (note,))?;
    }
    done.map_err(|error| exception(py, &error))
}
