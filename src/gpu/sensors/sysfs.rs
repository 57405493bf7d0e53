//! AMD's and Intel's sensors, from the files of Linux's drivers amdgpu, i915 and xe.

use std::path::{Path, PathBuf};

use super::{SensorReading, Sensors, throttling};

pub(super) struct Sysfs {
    core: SensorFile,
    memory: Option<SensorFile>,
    temperature: Option<SensorFile>,
    throttle: Throttle,
}

/// A file that holds one number.
struct SensorFile {
    path: PathBuf,
    /// The number's value for one megahertz, or for one degree.
    unit: f64,
}

enum Throttle {
    /// The file `gpu_metrics`.
    Amd(PathBuf),
    /// A folder of flags. `status` names the overall flag, and the name of each reason's flag begins with `prefix`.
    Intel { folder: PathBuf, status: &'static str, prefix: &'static str },
}

/// The first entry of `folder` whose name begins with `prefix`.
fn find(folder: &Path, prefix: &str) -> Option<PathBuf> {
    let entries = folder.read_dir().ok()?.flatten();
    entries
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix))
        .map(|entry| entry.path())
        .min()
}

fn number(file: &Path) -> Option<f64> {
    std::fs::read_to_string(file).ok()?.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

impl Sysfs {
    /// `None` unless the device at this PCI address has a file for its clock.
    pub fn open(root: &Path, [domain, bus, device, function]: [u32; 4]) -> Option<Self> {
        let folder = root.join(format!("bus/pci/devices/{domain:04x}:{bus:02x}:{device:02x}.{function:x}"));
        let (hwmon, card) = (find(&folder.join("hwmon"), "hwmon"), find(&folder.join("drm"), "card"));
        let monitored = |name: &str, unit| {
            Some(SensorFile { path: hwmon.as_ref()?.join(name), unit }).filter(|file| file.path.exists())
        };
        let xe = folder.join("tile0/gt0/freq0");
        let (core, throttle) = if let Some(core) = monitored("freq1_input", 1e6) {
            (core, Throttle::Amd(folder.join("gpu_metrics")))
        } else if xe.exists() {
            let throttle =
                Throttle::Intel { folder: xe.join("throttle"), status: "status", prefix: "reason_" };
            (SensorFile { path: xe.join("act_freq"), unit: 1.0 }, throttle)
        } else {
            let card = card?;
            let throttle = Throttle::Intel {
                folder: card.join("gt/gt0"),
                status: "throttle_reason_status",
                prefix: "throttle_reason_",
            };
            (SensorFile { path: card.join("gt_act_freq_mhz"), unit: 1.0 }, throttle)
        };
        let temperature = monitored("temp1_input", 1e3).or_else(|| monitored("temp2_input", 1e3));
        core.path.exists().then(|| Self {
            core,
            memory: monitored("freq2_input", 1e6),
            temperature,
            throttle,
        })
    }
}

impl Sensors for Sysfs {
    fn source(&self) -> &'static str {
        "sysfs"
    }

    fn read(&self) -> SensorReading {
        let scaled = |file: &SensorFile| Some(number(&file.path)? / file.unit);
        SensorReading {
            // A chip that sleeps between two frames reads as 0.
            core_mhz: scaled(&self.core).filter(|&mhz| mhz > 0.0),
            memory_mhz: self.memory.as_ref().and_then(scaled).filter(|&mhz| mhz > 0.0),
            celsius: self.temperature.as_ref().and_then(scaled),
            throttling: self.throttle.reasons().map(throttling),
        }
    }
}

impl Throttle {
    /// Power, temperature, and any other.
    fn reasons(&self) -> Option<[bool; 3]> {
        match self {
            Self::Amd(file) => {
                // The header gives the table's revision. These have `indep_throttle_status`, whose bits mean the same
                // on every chip: 16 for power, 16 for current, 24 for temperature, and the rest.
                let table = std::fs::read(file).ok()?;
                let offset = match table.get(2..4)? {
                    [1, 3] => 112,
                    [2, 2..=4] => 120,
                    _ => return None,
                };
                let bits = u64::from_le_bytes(*table.get(offset..)?.first_chunk()?);
                // The driver fills a field that it does not have with ones.
                (bits != u64::MAX).then_some([bits as u32 != 0, bits >> 32 & 0xff_ffff != 0, bits >> 56 != 0])
            }
            Self::Intel { folder, status, prefix } => {
                let any = |names: &[&str]| {
                    names.iter().any(|name| number(&folder.join(format!("{prefix}{name}"))) == Some(1.0))
                };
                let (power, heat) = (
                    any(&["pl1", "pl2", "pl4", "vr_tdc"]),
                    any(&["thermal", "prochot", "ratl", "vr_thermalert"]),
                );
                Some([power, heat, number(&folder.join(status))? != 0.0 && !power && !heat])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is read of the device 0000:0b:00.0 when it has these files.
    fn read(files: &[(&str, &[u8])]) -> Option<SensorReading> {
        let root = tempfile::tempdir().unwrap();
        for (name, contents) in files {
            crate::files::write(&root.path().join("bus/pci/devices/0000:0b:00.0").join(name), contents)
                .unwrap();
        }
        assert!(Sysfs::open(root.path(), [0, 12, 0, 0]).is_none());
        Some(Sysfs::open(root.path(), [0, 11, 0, 0])?.read())
    }

    #[test]
    fn amds_files_give_clocks_temperature_and_throttling() {
        let with_table = |revision: [u8; 2], bytes: &[(usize, u8)]| {
            let mut table = [0; 128];
            table[2..4].copy_from_slice(&revision);
            bytes.iter().for_each(|&(at, byte)| table[at] = byte);
            read(&[
                ("hwmon/hwmon4/freq1_input", b"2450000000\n"),
                ("hwmon/hwmon4/freq2_input", b"1000000000\n"),
                ("hwmon/hwmon4/temp1_input", b"61500\n"),
                ("gpu_metrics", &table),
            ])
            .unwrap()
        };
        let (core_mhz, memory_mhz, celsius) = (Some(2450.0), Some(1000.0), Some(61.5));
        let expected = SensorReading { core_mhz, memory_mhz, celsius, throttling: Some(vec!["power"]) };
        assert_eq!(with_table([1, 3], &[(112, 1)]), expected);
        assert_eq!(with_table([2, 2], &[(112, 1), (124, 16)]).throttling, Some(vec!["temperature"]));
        assert_eq!(with_table([1, 3], &[]).throttling, Some(vec![]));
        assert_eq!(with_table([3, 0], &[(112, 1)]).throttling, None);
    }

    #[test]
    fn intels_files_do_too_under_both_of_its_drivers() {
        let i915 = read(&[
            ("drm/card1/gt_act_freq_mhz", b"1300\n"),
            ("drm/card1/gt/gt0/throttle_reason_status", b"1\n"),
            ("drm/card1/gt/gt0/throttle_reason_pl1", b"1\n"),
            ("drm/card1/gt/gt0/throttle_reason_thermal", b"0\n"),
        ]);
        assert_eq!(
            i915,
            Some(SensorReading {
                core_mhz: Some(1300.0),
                throttling: Some(vec!["power"]),
                ..Default::default()
            })
        );
        let asleep = read(&[
            ("tile0/gt0/freq0/act_freq", b"0\n"),
            ("tile0/gt0/freq0/throttle/status", b"1\n"),
            ("hwmon/hwmon2/temp2_input", b"48000\n"),
        ]);
        assert_eq!(
            asleep,
            Some(SensorReading {
                celsius: Some(48.0),
                throttling: Some(vec!["other"]),
                ..Default::default()
            })
        );
    }

    #[test]
    fn missing_and_damaged_files_give_no_readings() {
        assert_eq!(read(&[("drm/card0/uevent", b"")]), None);
        let damaged = read(&[("hwmon/hwmon0/freq1_input", b"nan"), ("gpu_metrics", &[0, 0, 1, 3])]);
        assert_eq!(damaged, Some(SensorReading::default()));
    }
}
