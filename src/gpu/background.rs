//! Builds pipelines on a background thread, so that an edit does not stall the frames.

use std::thread::JoinHandle;

use super::pipeline::DrawSetup;
use super::{Format, Gpu, Program, RasterMode};

/// Builds one pipeline at a time on a thread of its own, and waits for it when dropped.
#[derive(Default)]
pub(crate) struct Background {
    job: Option<Job>,
    /// The programs whose builds have ended. A draw with one that failed reports the error.
    tried: Vec<Program>,
}

struct Job {
    program: Program,
    thread: JoinHandle<()>,
}

impl Background {
    /// Whether `program` can draw, without vertex buffers or depth, to one attachment of `format` with no wait.
    /// If not, it is started once the thread is free.
    pub fn is_ready(&mut self, gpu: &Gpu, program: &Program, format: Format) -> bool {
        let draw = Some(DrawSetup { colors: [Some(format), None], depth: None, vertex: None, replay: None });
        self.tried.extend(self.job.take_if(|job| job.thread.is_finished()).map(|job| job.program));
        // The compute rasteriser builds its own pipelines, when it first draws.
        if gpu.raster() == RasterMode::Compute
            || gpu.pipelines.has(program, draw)
            || self.tried.contains(program)
        {
            return true;
        }
        self.job.get_or_insert_with(|| {
            let (gpu, own) = (gpu.clone(), program.clone());
            let thread = std::thread::spawn(move || drop(gpu.pipelines.get(&gpu, &own, draw)));
            Job { program: program.clone(), thread }
        });
        false
    }

    /// Frees the pipelines that it built and that are not `wanted` any more.
    pub fn keep_only(&mut self, gpu: &Gpu, wanted: &[Program]) {
        self.tried
            .extract_if(.., |program| !wanted.contains(program))
            .for_each(|program| gpu.pipelines.forget(&program));
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        // A panic there has been printed, and a draw would meet it again.
        let _ = self.job.take().map(|job| job.thread.join());
    }
}
