//! The build, machine and command line that produced a result.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// One run of the program. A result that was resumed or merged has several.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Provenance {
    pub version: String,
    /// `None` if the binary was built outside git.
    pub commit: Option<String>,
    /// Whether the sources differed from that commit.
    pub dirty: bool,
    pub command_line: Vec<String>,
    pub started: String,
    pub cpu: String,
    pub threads: usize,
    pub system: String,
    /// Whether the validation layer was on, which slows recording.
    pub validated: bool,
    /// Whether a trace was being captured, which also slows recording.
    pub traced: bool,
    /// The process id that its blocks refer to, if it is one process of a repeated run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub process: Option<String>,
}

impl Provenance {
    pub fn now(validated: bool) -> Self {
        let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            commit: Some(env!("HACHURE_COMMIT").to_owned()).filter(|commit| !commit.is_empty()),
            dirty: env!("HACHURE_DIRTY") == "true",
            command_line: std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect(),
            started: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            cpu: system
                .iter()
                .flat_map(System::cpus)
                .next()
                .map_or("unknown", |cpu| cpu.brand().trim())
                .to_owned(),
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            system: format!(
                "{} on {}",
                System::long_os_version().unwrap_or_default(),
                std::env::consts::ARCH
            ),
            validated,
            traced: puffin::are_scopes_on(),
            process: None,
        }
    }

    /// The version and commit.
    pub fn build(&self) -> String {
        let commit: String = self.commit.as_deref().unwrap_or("unknown").chars().take(12).collect();
        format!("hachure {}, commit {commit}{}", self.version, if self.dirty { " with changes" } else { "" })
    }

    /// The command line, quoted for a shell.
    pub fn command(&self) -> String {
        let plain = |word: &str| {
            !word.is_empty()
                && word
                    .chars()
                    .all(|character| character.is_ascii_alphanumeric() || "-_=,./:".contains(character))
        };
        let quoted = self
            .command_line
            .iter()
            .map(|word| if plain(word) { word.into() } else { shlex::try_quote(word).unwrap_or_default() });
        quoted.collect::<Vec<_>>().join(" ")
    }
}
