//! `cargo xtask compat`, which holds the working tree to the release.

use std::env::consts::EXE_SUFFIX;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{cargo, root, test};

const RELEASE: &str = "d60e3dd";
/// The libraries that it published.
const LIBRARIES: &str =
    "llgp llgp-exact llgp-interp llgp-kernels llgp-krylov llgp-linalg llgp-report llgp-table";
/// Each version reads the rustdoc of only a few toolchains. This one needs Rust 1.93 or later.
const SEMVER_CHECKS: &str = "0.51.0";
/// The release's tests, of the command or of Python, that assert what was never promised.
const SKIPPED: &[&str] = &[
    // That a default fit's intervals are a normal law's, which calibration corrects.
    "fill::gaps_get_a_mean_and_an_sd_and_all_else_is_kept",
    // The text and the figures that a default fit prints.
    "manual::tutorial",
    // That a plotted map has 60 cells a side.
    "test_model.py::test_several_inputs_are_plotted_as_maps",
];

/// Runs all three checks, whether or not the first ones pass.
pub fn run() -> Result<()> {
    let release = root().join("target/compat").join(RELEASE);
    let archive = release.with_extension("tar");
    std::fs::create_dir_all(&release)?;
    // Without its own package, its Python tests can only import ours.
    let export = ["archive", RELEASE, ":!python/llgp", "--output"];
    succeed(Command::new("git").current_dir(root()).args(export).arg(&archive))?;
    succeed(Command::new("tar").current_dir(&release).arg("-xf").arg(&archive))?;

    let checks = [api(&release), command(&release), python(&release)];
    let failures = checks.into_iter().filter_map(Result::err).map(|error| format!("{error:#}"));
    let failures = Vec::from_iter(failures).join("\n");
    ensure!(failures.is_empty(), "not compatible with {RELEASE}:\n{failures}");
    Ok(())
}

fn api(release: &Path) -> Result<()> {
    let tool = root().join(format!("target/tools/cargo-semver-checks-{SEMVER_CHECKS}"));
    let program = tool.join(format!("bin/cargo-semver-checks{EXE_SUFFIX}"));
    if !program.exists() {
        let install = ["install", "cargo-semver-checks", "--locked", "--version", SEMVER_CHECKS];
        // Its own profile takes far longer to build than it would ever save.
        let quick = ["lto=false", "opt-level=0", "debug=false", "codegen-units=16"];
        let quick = quick.map(|setting| format!("--config=profile.release.{setting}"));
        succeed(cargo().args(install).args(quick).arg("--root").arg(tool))?;
    }
    let mut check = Command::new(program);
    // All the crates share one build of their dependencies. It cannot be the workspace's, since the
    // tool sets RUSTC_BOOTSTRAP, and each change of that builds most of them again.
    check.current_dir(root()).env("CARGO_BUILD_BUILD_DIR", release.with_file_name("build"));
    check.args(["semver-checks", "--release-type=minor", "--all-features", "--baseline-root"]);
    succeed(check.arg(release).args(LIBRARIES.split(' ').flat_map(|name| ["--package", name])))
}

/// Cargo would give these tests the release's binary, so rustc builds them, on our libraries.
fn command(release: &Path) -> Result<()> {
    let (artifact, package) = (test::build()?, release.join("crates/llgp-cli"));
    let (binary, tests) = (artifact("llgp", "bin")?, package.join(format!("cli{EXE_SUFFIX}")));
    let mut rustc = Command::new("rustc");
    rustc.env("CARGO_BIN_EXE_llgp", &binary).env("CARGO_MANIFEST_DIR", &package);
    rustc.args(["--test", "--edition=2024", "-L"]).arg(binary.with_file_name("deps"));
    for name in ["llgp", "serde_json", "tempfile"] {
        rustc.arg(format!("--extern={name}={}", artifact(name, "lib")?.display()));
    }
    succeed(rustc.arg(package.join("tests/cli/main.rs")).arg("-o").arg(&tests))?;
    let skips = SKIPPED.iter().flat_map(|name| ["--skip", name]);
    test::harness(Command::new(tests).current_dir(package).args(skips))
}

fn python(release: &Path) -> Result<()> {
    let skips = SKIPPED.iter().map(|name| format!("--deselect=python/tests/{name}"));
    let tests = release.join("python/tests").display().to_string();
    test::python(&Vec::from_iter(skips.chain([tests])))
}

fn succeed(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command.status().with_context(|| format!("cannot run {program}"))?;
    ensure!(status.success(), "{program} failed");
    Ok(())
}
