//! Links what a split system shaderc leaves out, and records which sources the build holds.

#[path = "src/harness/measure/checkout.rs"]
mod checkout;

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use checkout::{CODE, Checkout, EMBEDDED};

/// The archives that Debian's `libshaderc_combined.a` needs but does not contain, in link order.
const SHADERC_PARTS: [&str; 8] = [
    "glslang",
    "MachineIndependent",
    "OSDependent",
    "OGLCompiler",
    "GenericCodeGen",
    "SPIRV",
    "SPIRV-Tools-opt",
    "SPIRV-Tools",
];

fn main() {
    link_shaderc_parts();
    record_sources(embeds());
}

/// Whether the shaders, scenes and experiments go into the binary. Only a debug build of this package itself leaves them
/// in the checkout, and neither the Python module nor a program that depends on it.
fn embeds() -> bool {
    println!("cargo:rerun-if-env-changed=HACHURE_EMBED");
    env::var("PROFILE").as_deref() != Ok("debug")
        || option_env!("CARGO_PRIMARY_PACKAGE").is_none()
        || ["HACHURE_EMBED", "CARGO_FEATURE_PYTHON"].iter().any(|name| env::var_os(name).is_some())
}

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// The folder in which shaderc-sys finds its archive, by that crate's own order of search.
fn shaderc_folder() -> Option<PathBuf> {
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").ok()?;
    let candidates = [
        env::var("SHADERC_LIB_DIR").ok(),
        env::var("VULKAN_SDK").ok().map(|sdk| format!("{sdk}/lib")),
        output("pkg-config", &["--variable=libdir", "shaderc"]),
        Some(format!("/usr/lib/{architecture}-linux-gnu")),
        Some("/usr/lib64".to_owned()),
        Some("/usr/lib".to_owned()),
    ];
    candidates.into_iter().flatten().map(PathBuf::from).find(|folder| folder.is_dir())
}

fn link_shaderc_parts() {
    println!("cargo:rerun-if-env-changed=SHADERC_LIB_DIR");
    println!("cargo:rerun-if-env-changed=VULKAN_SDK");
    if env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        return;
    }
    let Some(folder) = shaderc_folder() else { return };
    // An archive that holds glslang and SPIRV-Tools is tens of megabytes; shaderc alone is under one.
    let split = fs::metadata(folder.join("libshaderc_combined.a")).is_ok_and(|file| file.len() < 4 << 20);
    if !split {
        return;
    }
    println!("cargo:rustc-link-search=native={}", folder.display());
    for part in SHADERC_PARTS {
        if ["a", "so"].iter().any(|ending| folder.join(format!("lib{part}.{ending}")).exists()) {
            println!("cargo:rustc-link-lib={part}");
        }
    }
    println!("cargo:rustc-link-lib=stdc++");
}

/// Nothing in `.git` is watched, so a commit rebuilds nothing. The program looks the commit up when it runs.
fn record_sources(embeds: bool) {
    for path in CODE.iter().chain(EMBEDDED.iter().filter(|_| embeds)) {
        println!("cargo:rerun-if-changed={path}");
    }
    if !embeds {
        println!("cargo:rustc-cfg=reads_checkout");
    }
    let Checkout { commit, dirty, contents } =
        packaged().or_else(|| Checkout::read(Path::new("."), embeds)).unwrap_or_default();
    println!("cargo:rustc-env=HACHURE_COMMIT={commit}");
    println!("cargo:rustc-env=HACHURE_DIRTY={dirty}");
    println!("cargo:rustc-env=HACHURE_CONTENTS={contents}");
}

fn packaged() -> Option<Checkout> {
    let info = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let commit = info.split('"').skip_while(|&word| word != "sha1").nth(2)?.to_owned();
    Some(Checkout { commit, dirty: info.contains("\"dirty\": true"), ..Checkout::default() })
}
