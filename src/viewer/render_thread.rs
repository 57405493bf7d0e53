//! The render thread, which serves the UI's requests.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use super::messages::{Command, Event, Output, Request};
use super::worker::Worker;
use crate::gpu::Gpu;
use crate::scene::Library;

/// How long it waits for a frame in flight before it looks for another request.
const POLL_INTERVAL: Duration = Duration::from_micros(500);

/// `pause` is the time between two batches of timed frames.
fn serve(mut worker: Worker, commands: &Receiver<Command>, pause: Duration) {
    let mut latest = Request::default();
    loop {
        if let Err(error) = worker.deliver(if worker.is_full() { Duration::MAX } else { POLL_INTERVAL }) {
            worker.fail(latest.clone(), error);
        }
        if worker.is_full() {
            continue;
        }
        let timeout = match &worker.last_good {
            _ if !worker.is_idle() || worker.must_redraw => Duration::ZERO,
            Some(request) if request.repeats => pause,
            _ => Duration::MAX,
        };
        let mut is_due = worker.must_redraw;
        match commands.recv_timeout(timeout) {
            // Only the latest request is drawn, so stale ones never queue up.
            Ok(first) => [first].into_iter().chain(commands.try_iter()).for_each(|command| match command {
                Command::Draw(request) => (latest, is_due) = (request, true),
                Command::Write(output, path) => worker.write(output, &path),
            }),
            Err(RecvTimeoutError::Timeout) if timeout == pause => worker.time_batch(),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if is_due {
            worker.draw(latest.clone());
        }
    }
}

/// The UI's handle to the render thread.
pub(super) struct RenderThread {
    commands: Option<Sender<Command>>,
    pub events: Receiver<Event>,
    thread: Option<JoinHandle<()>>,
}

impl RenderThread {
    /// `wake` is called after each event.
    pub fn start(gpu: Gpu, library: Arc<Library>, wake: impl Fn() + Send + 'static) -> Self {
        let ((commands, inbox), (outbox, events)) = (channel(), channel());
        let notify = move |event| {
            // The receiver is dropped only when the window closes.
            let _ = outbox.send(event);
            wake();
        };
        // The pause leaves the queue free for the window to present.
        let pause = Duration::from_millis(if gpu.info().software { 120 } else { 25 });
        let run = move || {
            let notify = std::rc::Rc::new(notify);
            let shared = notify.clone();
            match Worker::new(&gpu, library, Box::new(move |event| shared(event))) {
                Ok(worker) => serve(worker, &inbox, pause),
                Err(error) => notify(Event::Failed(Box::default(), error)),
            }
        };
        let thread = std::thread::Builder::new()
            .name("render".to_owned())
            .spawn(run)
            .expect("a thread can be started");
        Self { commands: Some(commands), events, thread: Some(thread) }
    }

    /// Unless a later request overtakes it, the thread answers with [`Event::Rendered`] or [`Event::Failed`].
    pub fn request(&self, request: Request) {
        self.send(Command::Draw(request));
    }

    /// The thread answers with [`Event::Saved`].
    pub fn write(&self, output: Output, path: PathBuf) {
        self.send(Command::Write(output, path));
    }

    fn send(&self, command: Command) {
        // A thread that has ended has reported why.
        if let Some(commands) = &self.commands {
            let _ = commands.send(command);
        }
    }
}

impl Drop for RenderThread {
    fn drop(&mut self) {
        self.commands = None;
        // If the thread panicked, its message has already been printed.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
