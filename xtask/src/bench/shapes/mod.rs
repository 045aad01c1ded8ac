//! `cargo xtask bench shapes`: `llgp fill`, left to its defaults, on generated tables of many shapes.

mod shape;
mod signal;
mod table;

use std::fs::File;
use std::path::Path;

use anyhow::Result;
use clap::Args;

use self::shape::Shape;
use self::table::Generated;
use super::field::{allowance, missed, optional};
use super::holdout::Sheet;
use super::process;
use crate::report::{Cell, Report, Table};

const COLUMNS: [&str; 10] =
    ["", "shape", "cells", "s", "time", "error", "95% cover", "draws", "worst draw", "misses"];
/// The most that the error may be of linear interpolation's.
const WORST: f64 = 1.05;
/// A run is stopped at this many times its allowance.
const PATIENCE: f64 = 4.0;
/// A shape is drawn until this many blank cells are scored, or this often.
const SCORED: f64 = 2000.0;
const MOST_DRAWS: usize = 10;

/// Which shapes to run.
#[derive(Debug, Args)]
pub(super) struct Request {
    /// The numbers of some shapes [default: the first 40]
    numbers: Vec<u64>,
    /// Another seed gives other shapes
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Shapes are drawn among those with at most this many cells
    #[arg(long, value_name = "N", default_value_t = 5_000_000, value_parser = clap::value_parser!(u32).range(1000..))]
    cells: u32,
}

impl Request {
    /// Leaves only its own tables in `work`, each by its number and draw. The `unit` is C, in seconds.
    pub(super) fn run(&self, work: &Path, unit: f64) -> Result<Report> {
        if work.exists() {
            std::fs::remove_dir_all(work)?;
        }
        std::fs::create_dir_all(work)?;
        let (mut table, mut notes) = (Table::new("Shapes", &COLUMNS), Vec::new());
        let numbers =
            if self.numbers.is_empty() { Vec::from_iter(0..40) } else { self.numbers.clone() };
        for number in numbers {
            let shape = Shape::drawn(self.seed, number, self.cells as usize);
            let mut row = vec![
                (number as usize).into(),
                shape.to_string().as_str().into(),
                shape.cells().into(),
            ];
            match judge(shape, work, number, unit * allowance(shape.cells())) {
                Ok(cells) => row.extend(cells),
                Err(error) => {
                    row.extend(std::iter::repeat_n(Cell::Blank, 6).chain(["FAILED".into()]));
                    let note = format!("Failed {number}: {}", format!("{error:#}").trim_end());
                    eprintln!("{note}");
                    notes.push(note);
                }
            }
            eprintln!("{}", Vec::from_iter(row.iter().map(Cell::to_string)).join("  "));
            table.push(row);
        }
        let about = format!(
            "`llgp fill --interval 0.95` on two threads, with the seed {} and up to {} cells. The time is over \
             the allowance of 10 C and 1 C for every 10,000 cells, where C took {unit:.3} s; a run is stopped at {PATIENCE} \
             times that. The error is the root mean square at the blank cells, over that of linear interpolation, or on \
             a map of inverse distance weighting. The noise is in sds of the signal. A few long gaps decide a small \
             table's error, so its shape is drawn again until {SCORED} cells are scored, or {MOST_DRAWS} times. The errors of \
             the draws are pooled, and the time is the slowest's.",
            self.seed, self.cells
        );
        Ok(Report { about, tables: vec![table], notes, ..Report::default() })
    }
}

/// How one table of a shape was filled.
struct Draw {
    seconds: f64,
    error: f64,
    interpolation: f64,
    coverage: f64,
}

fn judge(shape: Shape, work: &Path, number: u64, allowed: f64) -> Result<[Cell; 7]> {
    let count = ((SCORED / (shape.blank * shape.cells() as f64)).ceil() as usize).min(MOST_DRAWS);
    let file = |draw: usize| format!("{number}-{draw}.csv");
    let draws = (0..count).map(|draw| fill(&shape.again(draw), work, &file(draw), allowed));
    let draws = draws.collect::<Result<Vec<_>>>()?;
    let sum = |of: fn(&Draw) -> f64| draws.iter().map(of).sum::<f64>();
    let most = |of: fn(&Draw) -> f64| draws.iter().map(of).fold(0.0, f64::max);
    let (seconds, worst) =
        (most(|draw| draw.seconds), most(|draw| draw.error / draw.interpolation));
    let error = (sum(|draw| draw.error.powi(2)) / sum(|draw| draw.interpolation.powi(2))).sqrt();
    Ok([
        seconds.into(),
        (seconds / allowed).into(),
        optional(error.is_finite().then_some(error)),
        (sum(|draw| draw.coverage) / count as f64).into(),
        count.into(),
        optional((count > 1).then_some(worst)),
        missed([("TIME", seconds > allowed), ("ERROR", error > WORST)]),
    ])
}

fn fill(shape: &Shape, work: &Path, file: &str, allowed: f64) -> Result<Draw> {
    let generated = Generated::of(shape);
    generated.write(File::create(work.join(file))?)?;
    let arguments =
        ["fill", file, "-o", "filled.csv", "--interval=0.95", "--threads=2"].into_iter();
    let arguments =
        Vec::from_iter(arguments.chain(generated.options().iter().copied()).map(String::from));
    let (usage, _) = process::run_within(Some(PATIENCE * allowed), work, &arguments, None)?;
    let (error, coverage) = generated.score(&Sheet::read(File::open(work.join("filled.csv"))?)?)?;
    Ok(Draw { seconds: usage.seconds, error, interpolation: generated.interpolation(), coverage })
}
