//! Work that is redone only when its inputs change.

use anyhow::Result;

/// Remembers the inputs for which some work was last done.
///
/// ```
/// let (mut cache, mut runs) = (hachure::kit::Cached::default(), 0);
/// for radius in [2.0, 2.0, 3.0] {
///     cache.update(radius, false, || Ok(runs += 1))?;
/// }
/// assert_eq!(runs, 2);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct Cached<Inputs> {
    inputs: Option<Inputs>,
    version: u64,
}

impl<Inputs> Default for Cached<Inputs> {
    fn default() -> Self {
        Self { inputs: None, version: 0 }
    }
}

impl<Inputs: PartialEq> Cached<Inputs> {
    /// Makes the next update do the work, whatever its inputs.
    pub(crate) fn forget(&mut self) {
        self.inputs = None;
    }

    /// Whether the work has been done for any inputs.
    pub(crate) fn is_done(&self) -> bool {
        self.inputs.is_some()
    }

    /// Does `work` if `inputs` differ from last time, or if `force`. After a failure it is tried again.
    ///
    /// Returns a number that changes whenever the work is done, as an input for later work.
    ///
    /// # Errors
    /// The error of `work`.
    pub fn update(&mut self, inputs: Inputs, force: bool, work: impl FnOnce() -> Result<()>) -> Result<u64> {
        if force || self.inputs.as_ref() != Some(&inputs) {
            self.inputs = None;
            work()?;
            self.inputs = Some(inputs);
            self.version += 1;
        }
        Ok(self.version)
    }
}
