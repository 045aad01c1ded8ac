//! The `llgp` command.

mod advice;
mod args;
mod commands;
mod destination;
mod failure;
mod files;
mod ladder;
mod learn;
mod map;
mod names;
mod outliers;
mod plot;
mod queries;
mod results;
mod source;
mod stage;
mod terminal;
mod text;
mod units;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};

/// The system's allocator hands large blocks back at once, and every step then faults them in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let Cli { command, quiet } = Cli::parse();
    terminal::start(quiet);
    files::hush_caught_panics();
    let outcome = match command {
        Command::Fill(args) => commands::fill::run(&args),
        Command::Fit(args) => commands::fit::run(&args),
        Command::Predict(args) => commands::predict::run(&args),
        Command::Sample(args) => commands::sample::run(&args),
        Command::Show(args) => commands::show::run(&args),
        Command::Validate(args) => commands::validate::run(&args),
        Command::Update(args) => commands::update::run(&args),
        Command::Report(args) => commands::report::run(&args),
        Command::Completions { shell } => commands::completions::run(shell),
    };
    terminal::finish();
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
