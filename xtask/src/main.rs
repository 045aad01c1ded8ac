//! `cargo xtask`.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::Parser;
use xtask::datasets::Store;
use xtask::reproduce::Request;

/// The allocator of the `llgp` command, so that times here are times there.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The project's automation.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every test and doctest
    Test {
        /// Further arguments for the test programs, such as the name of a test
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// Download the paper's data and the other real data sets, and check them
    Datasets {
        /// Another list of files than datasets/sources.txt
        #[arg(long, value_name = "FILE")]
        sources: Option<PathBuf>,
    },
    /// Run the paper's experiments, and write their tables, JSON and figures
    Reproduce(Request),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Test { arguments } => test(&arguments),
        Task::Datasets { sources } => {
            let store = sources.map_or_else(Store::open, |list| {
                Store::from_list(&std::fs::read_to_string(list)?)
            })?;
            store.download(&mut std::io::stdout())
        }
        Task::Reproduce(request) => request.run(&mut std::io::stdout()),
    }
}

/// Tests that need more than Rust are marked as ignored, and included when that is at hand.
fn test(arguments: &[String]) -> Result<()> {
    let store = Store::open()?;
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(xtask::root()).env("LLGP_DATA_DIR", store.folder());
    cargo.args(["test", "--workspace", "--locked", "--", "--include-ignored"]).args(arguments);
    let browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or_else(|| "chromium".into()))
        .arg("--version")
        .output();
    for (name, is_at_hand, remedy) in [
        ("real_data", store.is_complete(), "`cargo xtask datasets` fetches their data"),
        (
            "in_chromium",
            browser.is_ok(),
            "they need `chromium` on the path, or its path in CHROMIUM",
        ),
    ] {
        if !is_at_hand {
            eprintln!("Skipping the tests named {name}: {remedy}.");
            cargo.args(["--skip", name]);
        }
    }
    ensure!(cargo.status()?.success(), "the tests failed");
    Ok(())
}
