//! Links what a split system shaderc leaves out, and records the commit for result files.

use std::env;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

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
    for path in ["build.rs", "Cargo.toml", "src", "glsl", "scenes", "benches"] {
        println!("cargo:rerun-if-changed={path}");
    }
    link_shaderc_parts();
    record_commit();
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

fn record_commit() {
    let (commit, dirty) = packaged_commit().or_else(checkout_commit).unwrap_or_default();
    println!("cargo:rustc-env=HACHURE_COMMIT={commit}");
    println!("cargo:rustc-env=HACHURE_DIRTY={dirty}");
}

fn packaged_commit() -> Option<(String, bool)> {
    let info = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let commit = info.split('"').skip_while(|&word| word != "sha1").nth(2)?;
    Some((commit.to_owned(), info.contains("\"dirty\": true")))
}

fn checkout_commit() -> Option<(String, bool)> {
    // A copy of the sources inside somebody else's repository must not claim that repository's commit.
    if !output("git", &["rev-parse", "--show-prefix"])?.is_empty() {
        return None;
    }
    let log = output("git", &["rev-parse", "--git-path", "logs/HEAD"])?;
    if PathBuf::from(&log).exists() {
        println!("cargo:rerun-if-changed={log}");
    }
    let sources = ["build.rs", "Cargo.toml", "Cargo.lock", "src", "glsl", "scenes", "benches"];
    let changes = output("git", &[&["status", "--porcelain", "--"], &sources[..]].concat())?;
    Some((output("git", &["rev-parse", "HEAD"])?, !changes.is_empty()))
}
