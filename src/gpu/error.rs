//! The device errors that callers handle differently.

use ash::vk;

/// A failure of the device. Find it in an [`anyhow::Error`] with `downcast_ref`.
///
/// ```
/// # use hachure::gpu::*;
/// # let gpu = Gpu::open(&Options::default())?;
/// let size = [gpu.info().limits.image_side + 1, 1].into();
/// let error = Image::new(&gpu, "too wide", size, Format::Float).err().unwrap();
/// assert!(matches!(error.downcast_ref(), Some(Error::Unsupported(_))));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no Vulkan loader, driver or usable device.
    #[error(
        "{0}. Install a Vulkan 1.3 driver: your GPU maker's, or Mesa's, which also works without a GPU \
         (Debian and Ubuntu: `apt install mesa-vulkan-drivers libvulkan1`; Fedora: `dnf install \
         mesa-vulkan-drivers`; macOS: MoltenVK, from the Vulkan SDK)"
    )]
    NoDriver(String),
    /// The device cannot run what was asked for. Sweeps skip such cases.
    #[error("{0}")]
    Unsupported(String),
    /// An allocation failed.
    #[error("out of memory on the device{0}")]
    OutOfMemory(String),
    /// The device was lost. Nothing more can run on it.
    #[error("the device was lost (a driver reset, a fault, or a frame that ran too long)")]
    DeviceLost,
    /// Any other error code.
    #[error("Vulkan failed with {0}")]
    Vulkan(String),
}

impl From<vk::Result> for Error {
    fn from(code: vk::Result) -> Self {
        match code {
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost,
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY | vk::Result::ERROR_OUT_OF_HOST_MEMORY => {
                Self::OutOfMemory(String::new())
            }
            code => Self::Vulkan(format!("{code:?}")),
        }
    }
}

/// Turns Vulkan's codes into [`Error`] before `?` erases their type.
pub(super) trait Checked<T> {
    fn checked(self) -> Result<T, Error>;
}

impl<T> Checked<T> for Result<T, vk::Result> {
    fn checked(self) -> Result<T, Error> {
        self.map_err(Error::from)
    }
}
