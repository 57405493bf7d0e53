//! Tests whether a device and its driver draw right: each compute kernel against an oracle on the host, and each variant
//! against an embedded picture. `hachure check` and the test suite both run these.

mod difference;
mod kernels;
mod stepped;
#[cfg(test)]
mod tests;
mod variants;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};

use self::variants::{Mismatch, Variant};
use crate::gpu::{self, DeviceInfo, Gpu, Options, Shaders, ValidationLog};
use crate::render::error_message;

/// After the device was lost this often, it is not opened again.
const MAX_LOSSES: usize = 3;

enum Subject {
    Kernel(fn(&Rig) -> Result<()>),
    Variant(Variant),
}

pub(crate) struct Check {
    /// It begins with its technique, or with `shared`.
    pub name: String,
    subject: Subject,
}

impl Check {
    pub fn all() -> Result<Vec<Self>> {
        let kernels =
            kernels::ALL.map(|(name, run)| Self { name: name.to_owned(), subject: Subject::Kernel(run) });
        let variants =
            Variant::all()?.into_iter().map(|it| Self { name: it.name(), subject: Subject::Variant(it) });
        Ok(kernels.into_iter().chain(variants).collect())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Passed,
    Failed,
    /// The device lacks a feature that it needs.
    Skipped,
    /// The device was lost for good, or the run was interrupted.
    NotRun,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CheckResult {
    pub name: String,
    pub status: Status,
    /// Why it did not pass.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The names of the files with the expected and the drawn picture.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pictures: Vec<String>,
}

impl CheckResult {
    fn new(name: &str, status: Status, reason: Option<String>) -> Self {
        Self { name: name.to_owned(), status, reason, pictures: Vec::new() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CheckReport {
    /// Whether the validation layer was on.
    pub validated: bool,
    pub checks: Vec<CheckResult>,
}

impl CheckReport {
    pub fn count(&self, status: Status) -> usize {
        self.checks.iter().filter(|check| check.status == status).count()
    }

    /// The checks that did not pass, although the device should run them.
    pub fn failures(&self) -> usize {
        self.count(Status::Failed) + self.count(Status::NotRun)
    }
}

/// An open device with the shaders under test.
struct Rig {
    gpu: Gpu,
    /// The key `glsl` that gives a scene those shaders.
    glsl: String,
}

pub(crate) struct Checker<'a> {
    /// As [`Options::device`].
    pub device: Option<String>,
    /// As the key `glsl`.
    pub glsl: &'a str,
    /// Where the pictures of a failure go.
    pub folder: &'a Path,
    /// Told of the device before the first check.
    pub on_open: &'a dyn Fn(&DeviceInfo),
    /// Told of each result at once, so that not even a driver's crash hides it.
    pub on_result: &'a dyn Fn(&CheckResult),
    pub is_interrupted: &'a dyn Fn() -> bool,
}

impl Checker<'_> {
    /// Fails only if the device cannot be opened at all, or the shaders cannot be read.
    pub fn run(&self, checks: &[Check]) -> Result<(DeviceInfo, CheckReport)> {
        let (log, validated) = (ValidationLog::default(), gpu::has_validation_layer()?);
        let options = Options {
            device: self.device.clone(),
            validation: validated.then(|| log.clone()),
            isotropic: true,
            ..Options::default()
        };
        let first = self.open(&options)?;
        let device = first.gpu.info().clone();
        (self.on_open)(&device);
        let (mut rig, mut losses, mut results) = (Some(first), 0, Vec::new());
        let mut keep = |result: CheckResult| (self.on_result)(results.push_mut(result));
        for check in checks {
            let Some(open) = rig.as_ref().filter(|_| !(self.is_interrupted)()) else {
                let reason = if rig.is_some() { "interrupted" } else { "the device was lost" };
                keep(CheckResult::new(&check.name, Status::NotRun, Some(reason.to_owned())));
                continue;
            };
            let attempt = catch_unwind(AssertUnwindSafe(|| check.subject.run(open)));
            // Wrong output can send an oracle past the end of an array, in the middle of a frame.
            let has_panicked = attempt.is_err();
            let outcome =
                attempt.unwrap_or_else(|_| Err(anyhow!("its output cannot be read"))).and(log.check());
            let is_lost = matches!(device_error(&outcome), Some(gpu::Error::DeviceLost));
            keep(self.result(&check.name, outcome));
            if is_lost || has_panicked {
                losses += usize::from(is_lost);
                drop(rig.take());
                rig = (losses < MAX_LOSSES).then(|| self.open(&options).ok()).flatten();
            }
            log.clear();
        }
        // The layer reports leaks only now.
        drop(rig);
        if let Err(error) = log.check() {
            keep(self.result("shared: closing the device", Err(error)));
        }
        Ok((device, CheckReport { validated, checks: results }))
    }

    fn open(&self, options: &Options) -> Result<Rig> {
        let shaders = Shaders::builtin().with_setting(self.glsl)?;
        Ok(Rig { gpu: Gpu::open(options)?.with_shaders(shaders), glsl: self.glsl.to_owned() })
    }

    fn result(&self, name: &str, outcome: Result<()>) -> CheckResult {
        let is_unsupported = matches!(device_error(&outcome), Some(gpu::Error::Unsupported(_)));
        let Err(error) = outcome else { return CheckResult::new(name, Status::Passed, None) };
        let (status, reason) =
            (if is_unsupported { Status::Skipped } else { Status::Failed }, error_message(&error));
        match error.downcast_ref::<Mismatch>().map(|mismatch| mismatch.save(self.folder)) {
            Some(Ok(pictures)) => CheckResult { pictures, ..CheckResult::new(name, status, Some(reason)) },
            Some(Err(unsaved)) => CheckResult::new(name, status, Some(format!("{reason}; {unsaved:#}"))),
            None => CheckResult::new(name, status, Some(reason)),
        }
    }
}

impl Subject {
    fn run(&self, rig: &Rig) -> Result<()> {
        match self {
            Self::Kernel(run) => run(rig),
            Self::Variant(variant) => variant.check(rig),
        }
    }
}

fn device_error(outcome: &Result<()>) -> Option<&gpu::Error> {
    outcome.as_ref().err()?.downcast_ref()
}
