//! `cargo xtask`. The tests build everything in their own profile, so they do not wait for an optimised
//! build of the other tasks.

use anyhow::Result;
use xtask_launch::{cargo, test};

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match &arguments[..] {
        [task, rest @ ..] if task == "test" && !matches!(rest, [only] if only == "--help") => {
            test::run(rest)
        }
        _ => {
            let mut others = cargo();
            others.current_dir(std::env::current_dir()?).args([
                "run",
                "--release",
                "--package=xtask",
                "--features=https",
                "--",
            ]);
            std::process::exit(others.args(arguments).status()?.code().unwrap_or(1))
        }
    }
}
