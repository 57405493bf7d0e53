//! What the driver's compiler reports of each shader, through `VK_KHR_pipeline_executable_properties`.

use std::ffi::CStr;
use std::sync::{Arc, Weak};

use anyhow::Result;
use ash::vk::{self, PipelineExecutableStatisticFormatKHR as ValueFormat};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::Checked;
use super::pipeline::Pipeline;
use super::{Frames, Gpu};

/// One executable of a pipeline. That is one stage, unless the driver merges stages or compiles one several times.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ShaderStatistics {
    /// The shader's file, or the files of merged stages.
    pub name: String,
    /// The first pass that used it.
    pub pass: String,
    /// What the driver calls it, such as `SIMD16 Fragment Shader`.
    pub executable: String,
    /// The macros of its permutation.
    pub defines: String,
    /// By the driver's own names.
    pub statistics: IndexMap<String, Value>,
}

/// A statistic that drivers report under names of their own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Headline {
    Instructions,
    Registers,
    Spills,
    Occupancy,
}

impl Headline {
    pub const ALL: [Self; 4] = [Self::Instructions, Self::Registers, Self::Spills, Self::Occupancy];

    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Instructions => &["Instructions", "Instruction Count"],
            Self::Registers => &["VGPRs", "Max live registers", "Register Count", "Number of GPRs"],
            Self::Spills => &["Spilled VGPRs", "Spill Count", "Spills to memory"],
            Self::Occupancy => &["Subgroups per SIMD", "Max warps/SM", "Max Waves Per Core"],
        }
    }
}

impl ShaderStatistics {
    /// `None` if the driver does not report it.
    pub fn headline(&self, headline: Headline) -> Option<f64> {
        let is_it = |name: &str| headline.names().iter().any(|known| known.eq_ignore_ascii_case(name));
        self.statistics.iter().find(|(name, _)| is_it(name))?.1.as_f64()
    }

    /// Whether `other` is this shader, in this or another version of the sources.
    #[cfg(feature = "viewer")]
    pub fn is_version_of(&self, other: &Self) -> bool {
        (&self.name, &self.pass, &self.executable, &self.defines)
            == (&other.name, &other.pass, &other.executable, &other.defines)
    }
}

/// The pipelines that some frames have used, each with its first pass.
#[derive(Default)]
pub(super) struct UsedPipelines(Vec<(&'static str, Weak<Pipeline>)>);

impl UsedPipelines {
    pub fn note(&mut self, pass: &'static str, pipeline: &Arc<Pipeline>) {
        if !self.0.iter().any(|(_, known)| known.as_ptr() == Arc::as_ptr(pipeline)) {
            self.0.retain(|(_, known)| known.strong_count() > 0);
            self.0.push((pass, Arc::downgrade(pipeline)));
        }
    }
}

impl Gpu {
    /// Whether it was opened for shader statistics, and its driver reports them.
    pub(crate) fn has_shader_statistics(&self) -> bool {
        self.device.executables.is_some()
    }
}

impl Frames {
    /// The statistics of every shader that its frames have used, as `compiler` builds them. That may be another device,
    /// which then runs nothing and needs no memory.
    pub(crate) fn shader_statistics(&self, compiler: &Gpu) -> Result<Vec<ShaderStatistics>> {
        if !compiler.has_shader_statistics() {
            return Ok(Vec::new());
        }
        let (compiler, mut all) = (&compiler.with_shaders(self.gpu.shaders().clone()), Vec::new());
        for (pass, used) in self.used.0.iter().filter_map(|(pass, used)| Some((pass, used.upgrade()?))) {
            let (pipeline, _) = compiler.pipelines.get(compiler, &used.program, used.draw)?;
            all.extend(describe(compiler, pass, &pipeline)?);
        }
        Ok(all)
    }
}

fn describe(gpu: &Gpu, pass: &str, pipeline: &Pipeline) -> Result<Vec<ShaderStatistics>> {
    let Some(driver) = &gpu.device.executables else { return Ok(Vec::new()) };
    let (program, handle) = (&pipeline.program, pipeline.handle.raw);
    let text = |name: Result<&CStr, _>| name.unwrap_or_default().to_string_lossy().into_owned();
    let defines = Vec::from_iter(program.defines.iter().map(|(name, value)| format!("{name}={value}")));
    // SAFETY: the extension is enabled, and the pipeline is of this device.
    let executables = unsafe {
        driver.get_pipeline_executable_properties(&vk::PipelineInfoKHR::default().pipeline(handle))
    };
    let mut all = Vec::new();
    for (index, executable) in (0..).zip(executables.checked()?) {
        let info = vk::PipelineExecutableInfoKHR::default().pipeline(handle).executable_index(index);
        // SAFETY: with the extension enabled, every pipeline is built to keep its statistics.
        let statistics = unsafe { driver.get_pipeline_executable_statistics(&info) }.checked()?;
        // SAFETY: the format names the field that is set.
        let value = |statistic: &vk::PipelineExecutableStatisticKHR<'_>| unsafe {
            match statistic.format {
                ValueFormat::BOOL32 => Value::from(statistic.value.b32 != 0),
                ValueFormat::INT64 => statistic.value.i64.into(),
                ValueFormat::UINT64 => statistic.value.u64.into(),
                _ => statistic.value.f64.into(),
            }
        };
        let files = program.files.iter().zip(&pipeline.file_stages);
        let files = files.filter(|(_, stage)| executable.stages.contains(**stage)).map(|(file, _)| &file[..]);
        let name = Vec::from_iter(files).join(" + ");
        all.push(ShaderStatistics {
            // A driver may add a shader of its own, such as one that copies a geometry shader's output.
            name: if name.is_empty() { program.files.join(" + ") } else { name },
            pass: pass.to_owned(),
            executable: text(executable.name_as_c_str()),
            defines: defines.join(" "),
            statistics: statistics.iter().map(|it| (text(it.name_as_c_str()), value(it))).collect(),
        });
    }
    Ok(all)
}
