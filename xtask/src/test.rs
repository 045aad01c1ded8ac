//! `cargo xtask test`.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::datasets::Store;

/// Tests that need more than Rust are marked as ignored, and included when that is at hand.
pub fn run(arguments: &[String]) -> Result<()> {
    let store = Store::open()?;
    let mut cargo = crate::cargo();
    cargo.env("LLGP_DATA_DIR", store.folder());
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
