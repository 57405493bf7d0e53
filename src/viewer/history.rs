//! Undo and redo.

/// The most steps that can be undone.
const DEPTH: usize = 200;

pub(super) struct History<T> {
    past: Vec<T>,
    present: T,
    future: Vec<T>,
}

impl<T: PartialEq> History<T> {
    pub fn new(present: T) -> Self {
        Self { past: Vec::new(), present, future: Vec::new() }
    }

    /// Makes `state` the present. If it differs, that is a step.
    pub fn commit(&mut self, state: T) {
        let before = std::mem::replace(&mut self.present, state);
        if before != self.present {
            self.past.push(before);
            self.past.drain(..self.past.len().saturating_sub(DEPTH));
            self.future.clear();
        }
    }

    /// Goes one step back or forward, and returns the state there.
    pub fn step(&mut self, is_back: bool) -> Option<&T> {
        let (from, to) =
            if is_back { (&mut self.past, &mut self.future) } else { (&mut self.future, &mut self.past) };
        to.push(std::mem::replace(&mut self.present, from.pop()?));
        Some(&self.present)
    }
}
