//! NVIDIA's sensors, through the management library that comes with its driver. It is loaded at run time.

use std::path::Path;

use nvml_wrapper::bitmasks::device::ThrottleReasons as Reasons;
use nvml_wrapper::enum_wrappers::device::{Clock, TemperatureSensor};

use super::{SensorReading, Sensors, throttling};

pub(super) struct Nvml {
    library: nvml_wrapper::Nvml,
    uuid: String,
}

impl Nvml {
    /// `None` without the library, or if it does not know the device that Vulkan calls `uuid`.
    pub fn open(path: Option<&Path>, uuid: [u8; 16]) -> Option<Self> {
        let library = match path {
            Some(path) => nvml_wrapper::Nvml::builder().lib_path(path.as_os_str()).init(),
            None => nvml_wrapper::Nvml::init(),
        };
        let hex = format!("{:032x}", u128::from_be_bytes(uuid));
        let uuid = ["GPU", &hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-");
        let library = library.ok().filter(|library| library.device_by_uuid(uuid.as_str()).is_ok())?;
        Some(Self { library, uuid })
    }
}

impl Sensors for Nvml {
    fn source(&self) -> &'static str {
        "NVML"
    }

    fn read(&self) -> SensorReading {
        let Ok(device) = self.library.device_by_uuid(self.uuid.as_str()) else {
            return SensorReading::default();
        };
        // Idling, and clocks that the user has locked, are no throttling.
        let reasons = [
            Reasons::SW_POWER_CAP | Reasons::HW_POWER_BRAKE_SLOWDOWN,
            Reasons::SW_THERMAL_SLOWDOWN | Reasons::HW_THERMAL_SLOWDOWN,
            Reasons::HW_SLOWDOWN | Reasons::SYNC_BOOST,
        ];
        SensorReading {
            core_mhz: device.clock_info(Clock::Graphics).ok().map(f64::from),
            memory_mhz: device.clock_info(Clock::Memory).ok().map(f64::from),
            celsius: device.temperature(TemperatureSensor::Gpu).ok().map(f64::from),
            throttling: device
                .current_throttle_reasons()
                .ok()
                .map(|now| throttling(reasons.map(|kind| now.intersects(kind)))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Identity, NVIDIA};
    use super::*;

    /// NVML's C interface for one device, which is too hot and has its clocks locked.
    const MOCK: &str = r#"
        use std::ffi::{CStr, c_char};
        #[no_mangle] extern "C" fn nvmlInit_v2() -> u32 { 0 }
        #[no_mangle] extern "C" fn nvmlShutdown() -> u32 { 0 }
        #[no_mangle] unsafe extern "C" fn nvmlDeviceGetHandleByUUID(uuid: *const c_char, device: &mut usize) -> u32 {
            *device = 7;
            if CStr::from_ptr(uuid) == c"GPU-00010203-0405-0607-0809-0a0b0c0d0e0f" { 0 } else { 6 }
        }
        #[no_mangle] extern "C" fn nvmlDeviceGetClockInfo(device: usize, clock: usize, mhz: &mut u32) -> u32 {
            *mhz = [1905, 1, 9501, 2][clock & 3];
            if device == 7 { 0 } else { 2 }
        }
        #[no_mangle] extern "C" fn nvmlDeviceGetTemperature(_: usize, _: u32, celsius: &mut u32) -> u32 { *celsius = 83; 0 }
        #[no_mangle] extern "C" fn nvmlDeviceGetCurrentClocksThrottleReasons(_: usize, bits: &mut u64) -> u32 { *bits = 0x22; 0 }
    "#;

    #[test]
    fn a_mock_of_the_library_is_read_for_the_right_device_only() {
        let folder = tempfile::tempdir().unwrap();
        let (source, library) = (folder.path().join("mock.rs"), folder.path().join("mock.so"));
        std::fs::write(&source, MOCK).unwrap();
        let mut rustc = std::process::Command::new("rustc");
        assert!(
            rustc
                .args(["--crate-type=cdylib", "--edition=2021", "-o"])
                .args([&library, &source])
                .status()
                .unwrap()
                .success()
        );

        let own = Identity { vendor: NVIDIA, uuid: std::array::from_fn(|index| index as u8), pci: None };
        let read = |identity: Identity, library| Some(identity.sensors(Some(library), folder.path())?.read());
        let expected = SensorReading {
            core_mhz: Some(1905.0),
            memory_mhz: Some(9501.0),
            celsius: Some(83.0),
            throttling: Some(vec!["temperature"]),
        };
        assert_eq!(read(own, &library), Some(expected));
        assert_eq!(read(Identity { uuid: [9; 16], ..own }, &library), None);
        assert_eq!(read(own, &source), None);
    }
}
