//! A device's clocks, temperature and throttling, where the system reports them. They are only ever read.
//!
//! This has been tested against mocks of NVML and of Linux's files, and not on real hardware.

mod nvml;
mod sysfs;

use std::path::Path;

use super::Gpu;

/// One reading of the sensors. What the system does not report is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SensorReading {
    pub core_mhz: Option<f64>,
    pub memory_mhz: Option<f64>,
    pub celsius: Option<f64>,
    /// What holds the clocks down now: `power`, `temperature` or `other`.
    pub throttling: Option<Vec<&'static str>>,
}

pub(crate) trait Sensors: Sync {
    /// Where the readings come from.
    fn source(&self) -> &'static str;
    fn read(&self) -> SensorReading;
}

/// The identifiers that tell a device from others of its kind in one machine.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Identity {
    pub vendor: u32,
    pub uuid: [u8; 16],
    /// Domain, bus, device and function.
    pub pci: Option<[u32; 4]>,
}

const NVIDIA: u32 = 0x10de;

impl Identity {
    /// `library` replaces the system's NVML.
    fn sensors(&self, library: Option<&Path>, sysfs: &Path) -> Option<Box<dyn Sensors>> {
        if self.vendor == NVIDIA
            && let Some(sensors) = nvml::Nvml::open(library, self.uuid)
        {
            return Some(Box::new(sensors));
        }
        Some(Box::new(sysfs::Sysfs::open(sysfs, self.pci?)?))
    }
}

impl Gpu {
    pub(crate) fn sensors(&self) -> Option<Box<dyn Sensors>> {
        self.device.adapter.identity.sensors(None, Path::new("/sys"))
    }
}

/// The names of the `reasons` that hold.
fn throttling(reasons: [bool; 3]) -> Vec<&'static str> {
    ["power", "temperature", "other"]
        .into_iter()
        .zip(reasons)
        .filter_map(|(name, holds)| holds.then_some(name))
        .collect()
}
