//! `cargo xtask`.

use std::path::PathBuf;

use anyhow::Result;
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
        /// Further arguments, such as the name of a test, for those of Rust; or `python` for Python's
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// Check that what worked with the release still works: its Rust API, and its own tests
    Compat,
    /// Download the paper's data and the other real data sets, and check them
    Datasets {
        /// Another list of files than datasets/sources.txt
        #[arg(long, value_name = "FILE")]
        sources: Option<PathBuf>,
    },
    /// Run the paper's experiments, and write their tables, JSON and figures
    Reproduce(Request),
    /// Time whole runs of the llgp command, on the paper's data and on generated data
    Bench(xtask::bench::Request),
    /// One of those runs
    #[command(hide = true)]
    Measure {
        #[arg(long)]
        within: Option<f64>,
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// Install other libraries, and time them beside llgp
    Compare(xtask::compare::Request),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Test { arguments } => xtask::test::run(&arguments),
        Task::Compat => xtask::compat::run(),
        Task::Datasets { sources } => {
            let store = sources.map_or_else(Store::open, |list| {
                Store::from_list(&std::fs::read_to_string(list)?)
            })?;
            store.download(&mut std::io::stdout())
        }
        Task::Reproduce(request) => request.run(&mut std::io::stdout()),
        Task::Bench(request) => request.run(&mut std::io::stdout()),
        Task::Measure { within, arguments } => {
            xtask::bench::measure(within, &arguments, &mut std::io::stdout())
        }
        Task::Compare(request) => request.run(&mut std::io::stdout()),
    }
}
