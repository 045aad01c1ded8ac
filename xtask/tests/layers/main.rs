//! The crates keep to the layers that `docs/architecture.md` gives them, and their modules form no
//! cycles.

mod cycles;
mod modules;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The packages in `crates/`.
fn packages() -> Vec<Value> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).args(["metadata", "--no-deps", "--format-version=1", "--offline"]);
    let metadata: Value = serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap().iter();
    packages.filter(|package| folder(package).is_dir()).cloned().collect()
}

fn name(package: &Value) -> &str {
    package["name"].as_str().unwrap()
}

fn folder(package: &Value) -> PathBuf {
    root().join("crates").join(name(package))
}

fn has_target(package: &Value, kind: &str) -> bool {
    package["targets"].as_array().unwrap().iter().any(|target| target["kind"][0] == kind)
}

/// Those that it is built with, and not those of its tests.
fn dependencies(package: &Value) -> impl Iterator<Item = &str> {
    let all = package["dependencies"].as_array().unwrap().iter();
    all.filter(|dependency| dependency["kind"] != "dev").map(name)
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn each_crate_depends_on_just_those_that_the_architecture_names() {
    let (page, packages) =
        (fs::read_to_string(root().join("docs/architecture.md")).unwrap(), packages());
    let rows = page.lines().filter(|line| line.starts_with("| `llgp"));
    let documented: BTreeMap<_, BTreeSet<_>> = rows
        .map(|row| row.split('|').map(str::trim).collect::<Vec<_>>())
        .map(|cells| (cells[1].trim_matches('`'), cells[3].split_terminator(", ").collect()))
        .collect();

    let ours = |package| {
        let ours = dependencies(package).filter(|name| name.starts_with("llgp"));
        (name(package), ours.map(|name| name.trim_start_matches("llgp-")).collect())
    };
    assert_eq!(packages.iter().map(ours).collect::<BTreeMap<_, _>>(), documented);
}

#[test]
fn files_terminals_and_python_stay_at_the_edge() {
    let packages = packages();
    for (dependency, expected) in [
        ("serde", &["llgp", "llgp-cli", "llgp-report"][..]),
        ("csv", &["llgp-table"]),
        ("clap", &["llgp-cli"]),
        ("mimalloc", &["llgp-cli"]),
        ("pyo3", &["llgp-python"]),
    ] {
        let users =
            packages.iter().filter(|package| dependencies(package).any(|d| d == dependency));
        assert_eq!(Vec::from_iter(users.map(name).collect::<BTreeSet<_>>()), expected);
    }
}

#[test]
fn libraries_never_print() {
    let packages = packages();
    let libraries = packages.iter().filter(|package| !has_target(package, "bin"));
    for path in libraries.flat_map(|package| sources(&folder(package).join("src"))) {
        let text = fs::read_to_string(&path).unwrap();
        let mut code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        let ways = ["print!", "println!", "stdout(", "stderr("];
        let prints = code.any(|line| ways.iter().any(|way| line.contains(way)));
        assert!(!prints, "{}", path.display());
    }
}

#[test]
fn each_published_library_has_a_readme_and_an_example() {
    for package in packages().iter().filter(|package| package["publish"].is_null()) {
        assert!(package["readme"].is_string(), "{}", name(package));
        assert!(has_target(package, "bin") || has_target(package, "example"), "{}", name(package));
    }
}
