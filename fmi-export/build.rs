//! Builds the runtime as an optimised static library for each platform that this machine can build it for, and
//! generates its C header. `src/runtime.rs` embeds the results.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

const WINDOWS: &str = "x86_64-pc-windows-gnu";
/// Names a folder whose `cargo` and `rustc` have the source of the standard library, but not the Windows target.
const WINDOWS_TOOLCHAIN: &str = "ZELUS_WINDOWS_TOOLCHAIN";
/// The runtime's files that the generated C must agree with.
const CONTRACT: [&str; 2] = ["runtime/src/abi.rs", "runtime/src/unit.rs"];

fn main() {
    for path in ["runtime/src", "../solver/src", "../fmi-standard/src", "../Cargo.toml", "../Cargo.lock"] {
        println!("cargo::rerun-if-changed={path}");
    }
    println!("cargo::rerun-if-env-changed={WINDOWS_TOOLCHAIN}");
    let out = PathBuf::from(variable("OUT_DIR"));
    write_header(&out.join("zelus_runtime.h"));

    let native = variable("TARGET");
    let mut libraries = vec![(native.as_str(), build_runtime(&native, None, &out))];
    if !native.contains("windows") {
        let toolchain = env::var_os(WINDOWS_TOOLCHAIN).filter(|folder| !folder.is_empty()).map(PathBuf::from);
        if toolchain.is_some() || has_target(WINDOWS) {
            libraries.push((WINDOWS, build_runtime(WINDOWS, toolchain.as_deref(), &out)));
        }
    }
    let entries: Vec<_> = libraries
        .iter()
        .map(|(target, file)| format!("Runtime {{ target: {target:?}, library: include_bytes!({file:?}) }}"))
        .collect();
    fs::write(out.join("runtimes.rs"), format!("&[{}]", entries.join(", "))).expect("OUT_DIR is writable");
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"))
}

fn write_header(path: &Path) {
    let config = cbindgen::Config {
        language: cbindgen::Language::C,
        include_guard: Some("ZELUS_RUNTIME_H".into()),
        no_includes: true,
        sys_includes: vec!["stddef.h".into(), "stdint.h".into()],
        usize_is_size_t: true,
        export: cbindgen::ExportConfig { include: vec!["ZlModel".into(), "ZlUnit".into()], ..Default::default() },
        ..Default::default()
    };
    let builder = CONTRACT.iter().fold(cbindgen::Builder::new().with_config(config), cbindgen::Builder::with_src);
    builder.generate().expect("cbindgen reads the runtime's contract").write_to_file(path);
}

fn has_target(target: &str) -> bool {
    let answer = Command::new(variable("RUSTC")).args(["--print", "target-libdir", "--target", target]).output();
    let Ok(answer) = answer else { return false };
    let folder = PathBuf::from(String::from_utf8_lossy(&answer.stdout).trim());
    // `rustup target add` rewrites this list, and the next build then picks the target up.
    let components = folder.ancestors().nth(2).map(|rustlib| rustlib.join("components"));
    if let Some(components) = components.filter(|list| list.exists()) {
        println!("cargo::rerun-if-changed={}", components.display());
    }
    folder.is_dir()
}

/// Gives the path of a copy of the library in `out`.
fn build_runtime(target: &str, toolchain: Option<&Path>, out: &Path) -> PathBuf {
    let folder = shared_folder(out).join(if toolchain.is_some() { "runtime-from-source" } else { "runtime" });
    let mut cargo = Command::new(toolchain.map_or_else(|| variable("CARGO").into(), |folder| folder.join("cargo")));
    cargo.args(["rustc", "--manifest-path", "runtime/Cargo.toml", "--lib", "--crate-type", "staticlib"]);
    cargo.args(["--profile", "runtime", "--target", target, "--target-dir"]).arg(&folder);
    if let Some(toolchain) = toolchain {
        cargo.arg("-Zbuild-std=std,panic_unwind").env("RUSTC", toolchain.join("rustc")).env("RUSTC_BOOTSTRAP", "1");
        cargo.env_remove("LD_LIBRARY_PATH");
    }
    // The outer build may be clippy's, or tuned to this processor; an FMU must run anywhere.
    for name in ["RUSTC_WORKSPACE_WRAPPER", "CLIPPY_ARGS", "RUSTFLAGS"] {
        cargo.env_remove(name);
    }
    cargo.env("CARGO_ENCODED_RUSTFLAGS", rust_flags(target).join("\x1f"));
    let status = cargo.stdout(Stdio::null()).status().unwrap_or_else(|error| panic!("cannot start {cargo:?}: {error}"));
    assert!(status.success(), "the runtime does not build for {target}");

    let name = if target.ends_with("msvc") { "zelus_fmi_runtime.lib" } else { "libzelus_fmi_runtime.a" };
    let copy = out.join(format!("{target}.a"));
    fs::copy(folder.join(target).join("runtime").join(name), &copy).expect("cargo has written the library");
    copy
}

/// The outer target folder, so that the dev, release and clippy builds share one build of the runtime.
fn shared_folder(out: &Path) -> &Path {
    out.ancestors().find(|folder| folder.join("CACHEDIR.TAG").exists()).unwrap_or(out)
}

fn rust_flags(target: &str) -> Vec<String> {
    let mut flags = Vec::new();
    // Panic messages name their source file, and FMUs should not carry this machine's folders.
    if let Ok(home) = env::var("CARGO_HOME") {
        flags.push(format!("--remap-path-prefix={home}=cargo"));
    }
    if target.ends_with("msvc") {
        flags.push("-Ctarget-feature=+crt-static".into());
    }
    flags
}
