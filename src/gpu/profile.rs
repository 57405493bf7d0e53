//! Feeds puffin: scopes named after passes, and a track for each queue.

use std::cell::Cell;

use puffin::{GlobalProfiler, ProfilerScope, ScopeDetails, ScopeId, Stream, StreamInfo, ThreadInfo};

use super::frame::Queue;
use super::timing::FrameTiming;

/// How the names of the queues' tracks begin.
pub(crate) const QUEUE_TRACK: &str = "device: ";

thread_local! {
    static IS_MUTED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`. If `is_muted`, this thread records no [scopes](scope) meanwhile.
pub(super) fn muting<T>(is_muted: bool, work: impl FnOnce() -> T) -> T {
    let before = IS_MUTED.replace(is_muted);
    let outcome = work();
    IS_MUTED.set(before);
    outcome
}

fn scope_id(name: &'static str) -> ScopeId {
    GlobalProfiler::lock().register_user_scopes(&[ScopeDetails::from_scope_name(name)])[0]
}

/// A scope on this thread. Puffin's own macros would name it after their call site instead.
pub(super) fn scope(name: &'static str) -> Option<ProfilerScope> {
    (puffin::are_scopes_on() && !IS_MUTED.get()).then(|| ProfilerScope::new(scope_id(name), ""))
}

/// Reports a finished frame's stages and passes as if each queue were a thread.
pub(super) fn report(timing: &FrameTiming) {
    if !puffin::are_scopes_on() {
        return;
    }
    for (queue, label) in [(Queue::Graphics, "graphics"), (Queue::Compute, "compute")] {
        let mut stream = Stream::default();
        for (passes, (start, end)) in timing.runs().filter(|(passes, _)| passes[0].queue == queue) {
            let (stage, _) = stream.begin_scope(|| start, scope_id(passes[0].stage), "");
            for (name, (start, end)) in passes.iter().filter_map(|pass| Some((pass.name, pass.span?))) {
                let (pass, _) = stream.begin_scope(|| start, scope_id(name), "");
                stream.end_scope(pass, end);
            }
            stream.end_scope(stage, end);
        }
        if let Some(info) = StreamInfo::parse(stream).ok().filter(|info| info.num_scopes > 0) {
            let track = ThreadInfo { start_time_ns: None, name: format!("{QUEUE_TRACK}{label} queue") };
            GlobalProfiler::lock().report_user_scopes(track, &info.as_stream_into_ref());
        }
    }
}
