//! The arguments that make a sweep, which `bench` and `figure` share.

use anyhow::Result;

use super::arguments::{DeviceArguments, key_and_value, non_negative};
use crate::harness::plan::sweep::Sweep;
use crate::harness::plan::{Baseline, Plan};
use crate::render::Scene;

#[derive(clap::Args)]
pub(super) struct SweepArguments {
    /// Try each value of a key: a list, a range such as 5..40:5 or 64..1024:x2, `all`, or a folder or glob of files (repeatable: all combinations)
    #[arg(long, value_name = "KEY=A,B")]
    pub sweep: Vec<Sweep>,
    /// Compare each case with the one that differs only in this swept key, and has its first value or VALUE [default: preset if it is swept, else the first key]
    #[arg(long, value_name = "KEY[=VALUE]")]
    baseline: Option<Baseline>,
    /// Sum the speed-ups up over this swept key, such as terrain.file
    #[arg(long, value_name = "KEY")]
    over: Option<String>,
    /// Go from `paper` to `tuned` one key at a time, and also leave each one out. These keys come first; KEY=OFF adds one of your own
    #[arg(long, value_name = "KEY,KEY", num_args = 0..=1, require_equals = true, value_delimiter = ',', conflicts_with = "baseline")]
    ablate: Option<Vec<String>>,
    /// Redo every cached analysis each frame, as for data that changes
    #[arg(long)]
    recompute: bool,
    /// Also measure each case in motion: its error against a converged reference, its flicker and its largest pop
    #[arg(long)]
    quality: bool,
    /// Set a key of that reference, which is the preset `paper` with 4 × 4 samples (repeatable)
    #[arg(long, value_name = "KEY=VALUE", requires = "quality", value_parser = key_and_value)]
    reference: Vec<(String, String)>,
    /// The most time to sample the whole sweep for; every case still gets six samples
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = non_negative)]
    budget: f64,
}

impl SweepArguments {
    pub fn plan(&self, scene: &Scene, device: &DeviceArguments) -> Result<Plan> {
        let sweeps = self.sweep.iter().map(|sweep| sweep.expanded(scene.catalog().declarations()));
        let sweeps = sweeps.collect::<Result<Vec<_>, _>>()?;
        let mut plan = Plan::sweep(scene, &sweeps, self.recompute, self.budget)?;
        self.baseline.iter().try_for_each(|baseline| plan.compare_with(scene, &sweeps, baseline))?;
        if let Some(first) = &self.ablate {
            plan.ablate(&device.options().device_info()?, first)?;
        }
        self.over.iter().try_for_each(|key| plan.sum_up_over(&sweeps, key, self.baseline.is_some()))?;
        if self.quality {
            plan.measure_quality(scene, &self.reference)?;
        }
        Ok(plan)
    }
}
