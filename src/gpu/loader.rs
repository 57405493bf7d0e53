//! Finds the Vulkan loader.

use std::path::{Path, PathBuf};

use super::Error;

/// Loads the system's loader, or on macOS one from where its installers put it, none of which is on the search path.
pub(super) fn load() -> Result<ash::Entry, Error> {
    // SAFETY: loading a Vulkan loader runs only its own initialisers.
    let error = match unsafe { ash::Entry::load() } {
        Ok(entry) => return Ok(entry),
        Err(error) => error,
    };
    let sdk = std::env::var_os("VULKAN_SDK").map(PathBuf::from);
    let places =
        if cfg!(target_os = "macos") { macos_places(sdk, dirs::home_dir().as_deref()) } else { Vec::new() };
    // SAFETY: as above.
    let found = places.iter().find_map(|path| unsafe { ash::Entry::load_from(path) }.ok());
    found.ok_or_else(|| Error::NoDriver(format!("the Vulkan loader is missing ({error})")))
}

/// The SDK in use, its system-wide copy, Homebrew, MacPorts, and then the SDKs in `home` from the newest down. MoltenVK
/// can stand in for a loader, but has no layers, so it comes after all of them.
fn macos_places(sdk: Option<PathBuf>, home: Option<&Path>) -> Vec<PathBuf> {
    let installed =
        home.and_then(|home| home.join("VulkanSDK").read_dir().ok()).into_iter().flatten().flatten();
    let mut installed = Vec::from_iter(installed.map(|entry| entry.path()));
    installed.sort_by_cached_key(|path| {
        let version = path.file_name().unwrap_or_default().to_string_lossy();
        std::cmp::Reverse(Vec::from_iter(version.split('.').map(|part| part.parse::<u32>().ok())))
    });
    let system = ["/usr/local", "/opt/homebrew", "/opt/local"].map(PathBuf::from);
    let roots =
        Vec::from_iter(sdk.into_iter().chain(system).chain(installed.iter().map(|sdk| sdk.join("macOS"))));
    let in_each = |name| roots.iter().map(move |root| root.join("lib").join(name));
    ["libvulkan.1.dylib", "libMoltenVK.dylib"].into_iter().flat_map(in_each).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn macos_is_searched_from_the_chosen_sdk_to_the_oldest() {
        let home = tempfile::tempdir().unwrap();
        let [old, new] = ["1.3.99.0", "1.3.296.0"].map(|version| home.path().join("VulkanSDK").join(version));
        [&old, &new].iter().for_each(|sdk| std::fs::create_dir_all(sdk).unwrap());
        let roots = [
            "/sdk".into(),
            "/usr/local".into(),
            "/opt/homebrew".into(),
            "/opt/local".into(),
            new.join("macOS"),
            old.join("macOS"),
        ];
        let places = macos_places(Some("/sdk".into()), Some(home.path()));
        assert_eq!(places[..6], roots.map(|root: PathBuf| root.join("lib/libvulkan.1.dylib")));
        assert!(places[6].ends_with("libMoltenVK.dylib"));
    }
}
