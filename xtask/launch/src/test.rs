//! `cargo xtask test`.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::venv::{Venv, system_python};

/// Runs all the tests, or those of Rust that the arguments pick. If the first is `python`, it runs
/// Python's alone, and the others are for pytest.
pub fn run(arguments: &[String]) -> Result<()> {
    const REMEDY: &str =
        "they need `python3`, 3.11 or later with its `venv`, or its path in PYTHON";
    match arguments {
        [] => {
            rust(&[])?;
            if has_python() {
                return python(&[]);
            }
            eprintln!("Skipping the Python tests: {REMEDY}.");
            Ok(())
        }
        [first, rest @ ..] if first == "python" => {
            ensure!(has_python(), "cannot run the Python tests: {REMEDY}");
            python(rest)
        }
        _ => rust(arguments),
    }
}

fn rust(arguments: &[String]) -> Result<()> {
    harness(crate::cargo().args(["test", "--workspace", "--locked", "--"]).args(arguments))
}

/// Runs Rust's test harness. Tests that need more than Rust are marked as ignored, and included
/// when that is at hand.
pub fn harness(tests: &mut Command) -> Result<()> {
    let folder = crate::data_folder()?;
    let mut files =
        crate::entries(crate::SOURCES).filter_map(|line| line.split_whitespace().next());
    tests.env("LLGP_DATA_DIR", &folder).arg("--include-ignored");
    let browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or_else(|| "chromium".into()))
        .arg("--version")
        .output();
    for (name, is_at_hand, remedy) in [
        (
            "real_data",
            files.all(|path| folder.join(path).is_file()),
            "`cargo xtask datasets` fetches their data",
        ),
        (
            "in_chromium",
            browser.is_ok(),
            "they need `chromium` on the path, or its path in CHROMIUM",
        ),
    ] {
        if !is_at_hand {
            eprintln!("Skipping the tests named {name}: {remedy}.");
            tests.args(["--skip", name]);
        }
    }
    ensure!(tests.status()?.success(), "the tests failed");
    Ok(())
}

fn has_python() -> bool {
    let probe = "import ensurepip, sys; sys.exit(sys.version_info < (3, 11))";
    system_python().args(["-c", probe]).output().is_ok_and(|output| output.status.success())
}

/// Runs pytest on the package where it lies, with the compiled module copied in.
pub fn python(arguments: &[String]) -> Result<()> {
    let sources = crate::root().join("python");
    let venv = Venv::open("test", &sources.join("requirements.txt"))?;
    let artifact = build()?;
    let (module, command) = (artifact("_llgp", "cdylib")?, artifact("llgp", "bin")?);
    let name = if cfg!(windows) { "_llgp.pyd" } else { "_llgp.abi3.so" };
    // Writing over the old file would crash whoever has it loaded.
    let [new, place] = [&format!("new{name}"), name].map(|name| sources.join("llgp").join(name));
    std::fs::copy(module, &new)?;
    std::fs::rename(new, place)?;
    let mut pytest = venv.python();
    pytest.env("PYTHONPATH", sources).env("LLGP_COMMAND", command);
    let status = pytest.args(["-m", "pytest"]).args(arguments).status()?;
    ensure!(status.success(), "the Python tests failed");
    Ok(())
}

/// Builds the workspace, and returns a way to find the file of a target by its name and kind.
///
/// With any test among the targets, every dependency has the features that `cargo test` gives it
/// and is not compiled again, as it would be by maturin.
pub fn build() -> Result<impl Fn(&str, &str) -> Result<PathBuf>> {
    let built = crate::cargo()
        .args(["build", "--workspace", "--locked", "--lib", "--bins", "--test=layers"])
        .arg("--message-format=json-render-diagnostics")
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(built.status.success(), "the build failed");
    let messages = serde_json::Deserializer::from_slice(&built.stdout).into_iter();
    let messages: Vec<Value> = messages.collect::<Result<_, _>>()?;
    Ok(move |name: &str, kind: &str| {
        let is_it = |message: &&Value| {
            message["target"]["name"] == name
                && message["target"]["kind"][0] == kind
                && message["profile"]["test"] == false
        };
        let path = messages.iter().find(is_it).and_then(|found| found["filenames"][0].as_str());
        path.map(PathBuf::from).with_context(|| format!("cargo did not build {name}"))
    })
}
