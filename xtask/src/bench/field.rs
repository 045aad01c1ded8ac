//! `cargo xtask bench field`: `llgp fill`, left to its defaults, on real tables with real gaps.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::PossibleValuesParser;
use flate2::read::MultiGzDecoder;

use super::holdout::{Errors, Holdout, Sheet};
use super::process::{self, Usage};
use crate::report::{Cell, Report, Table};

/// The table to fill, and one of its shape with values only in the cells that are scored.
const FILES: [&str; 2] = ["gappy.csv.gz", "truth.csv.gz"];

const TASKS: [Task; 12] = [
    Task::series("aqi36", Measure::Mae, Some(10.5)),
    Task::series("ett-points", Measure::Mae, Some(0.15)),
    Task::series("ett-blocks", Measure::Mae, Some(0.285)),
    Task::series("parking-points", Measure::Rmse, Some(14.5)),
    Task::series("parking-days", Measure::Rmse, Some(66.0)),
    Task::series("pm10", Measure::Mae, Some(3.2)),
    Task::series("flux", Measure::Rmse, Some(33.0)),
    Task { megabytes: 2000, ..Task::series("traffic", Measure::Mae, Some(2.7)) },
    Task { megabytes: 2000, ..Task::series("beijing", Measure::Mae, Some(0.135)) },
    Task { inputs: 2, ..Task::series("satellite", Measure::Rmse, Some(1.75)) },
    Task::series("bikes", Measure::Mae, None),
    Task::series("rain", Measure::Mae, None),
];

const COLUMNS: [&str; 12] = [
    "task",
    "measure",
    "score",
    "goal",
    "interpolation",
    "95% cover",
    "s",
    "C",
    "allowed",
    "MB",
    "limit",
    "misses",
];

/// Which tasks to run.
#[derive(Debug, Args)]
pub(super) struct Request {
    /// Folders in `field/` of the data folder [default: all]
    #[arg(value_parser = PossibleValuesParser::new(TASKS.map(|task| task.name)))]
    tasks: Vec<String>,
}

#[derive(Clone, Copy)]
enum Measure {
    Mae,
    Rmse,
}

#[derive(Clone, Copy)]
struct Task {
    name: &'static str,
    /// How many of its first columns are inputs.
    inputs: usize,
    measure: Measure,
    goal: Option<f64>,
    megabytes: usize,
}

struct Outcome {
    model: Errors,
    interpolation: Option<Errors>,
    /// Rows times outputs.
    cells: usize,
    usage: Usage,
}

impl Request {
    /// Runs each task in `data` once, in a folder under `work`. The `unit` is C, in seconds.
    ///
    /// A task that is absent or fails gets a note, so that it does not cost the others' results.
    pub(super) fn run(&self, data: &Path, work: &Path, unit: f64) -> Report {
        let (mut table, mut notes) = (Table::new("Tasks from the field", &COLUMNS), Vec::new());
        let is_asked =
            |task: &&Task| self.tasks.is_empty() || self.tasks.iter().any(|name| name == task.name);
        for task @ Task { name, .. } in TASKS.iter().filter(is_asked) {
            let folder = data.join(name);
            if let Some(absent) = FILES.iter().map(|file| folder.join(file)).find(|f| !f.is_file())
            {
                notes.push(format!("Skipped {name}: there is no {}.", absent.display()));
                continue;
            }
            eprintln!("filling {name}");
            match task.run(&folder, &work.join(name)) {
                Ok(outcome) => table.push(task.row(&outcome, unit)),
                Err(error) => {
                    let blanks = std::iter::repeat_n(Cell::Blank, COLUMNS.len() - 2);
                    table.push([(*name).into()].into_iter().chain(blanks).chain(["FAILED".into()]));
                    notes.push(format!("Failed {name}: {}", format!("{error:#}").trim_end()));
                }
            }
        }
        let about = format!(
            "One run of `llgp fill` on two threads, on each task in {} (LLGP_DATA_DIR names the \
             folder above). C, one single-threaded Cholesky factorisation of order 3000, took \
             {unit:.3} s. A task is allowed 10 C, and 1 C for every 10,000 cells.",
            data.display()
        );
        Report { about, tables: vec![table], notes, ..Report::default() }
    }
}

impl Task {
    const fn series(name: &'static str, measure: Measure, goal: Option<f64>) -> Self {
        Self { name, inputs: 1, measure, goal, megabytes: 500 }
    }

    fn run(&self, folder: &Path, work: &Path) -> Result<Outcome> {
        let paths = FILES.map(|file| folder.join(file));
        let read = |path: &Path| {
            Sheet::read(MultiGzDecoder::new(File::open(path)?))
                .with_context(|| format!("cannot read {}", path.display()))
        };
        let holdout = Holdout::new(read(&paths[0])?, read(&paths[1])?, self.inputs)?;
        let gappy = paths[0].to_str().context("the data folder's name is not Unicode")?;

        std::fs::create_dir_all(work)?;
        let arguments = ["fill", gappy, "-o", "filled.csv", "--threads=2"].map(String::from);
        let (usage, _) = process::run(work, &arguments, None)?;
        let model = holdout.score(&Sheet::read(File::open(work.join("filled.csv"))?)?)?;
        Ok(Outcome { model, interpolation: holdout.interpolation(), cells: holdout.cells(), usage })
    }

    fn row(&self, outcome: &Outcome, unit: f64) -> [Cell; COLUMNS.len()] {
        let Outcome { model, interpolation, cells, usage } = outcome;
        let (measure, score): (_, fn(&Errors) -> f64) = match self.measure {
            Measure::Mae => ("MAE", |errors| errors.mae),
            Measure::Rmse => ("RMSE", |errors| errors.rmse),
        };
        let (time, allowed) = (usage.seconds / unit, 10.0 + *cells as f64 / 1e4);
        let misses = [
            ("SCORE", self.goal.is_some_and(|goal| score(model) > goal)),
            ("TIME", time > allowed),
            ("MEMORY", usage.megabytes > self.megabytes as f64),
        ];
        let misses: Vec<_> = misses.iter().filter(|miss| miss.1).map(|miss| miss.0).collect();
        let optional = |number: Option<f64>| number.map_or(Cell::Blank, Cell::Number);
        [
            self.name.into(),
            measure.into(),
            score(model).into(),
            optional(self.goal),
            optional(interpolation.as_ref().map(score)),
            optional(model.coverage),
            usage.seconds.into(),
            time.into(),
            allowed.into(),
            (usage.megabytes as usize).into(),
            self.megabytes.into(),
            misses.join(", ").as_str().into(),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_miss_is_marked() {
        // 50,000 cells are allowed 15 C, which is 30 s here.
        let misses = |measure, goal, seconds, megabytes| {
            let model = Errors { mae: 1.0, rmse: 2.0, coverage: None };
            let usage = Usage { seconds, megabytes };
            let outcome = Outcome { model, interpolation: None, cells: 50_000, usage };
            Task::series("", measure, goal).row(&outcome, 2.0)[COLUMNS.len() - 1].to_string()
        };
        assert_eq!(misses(Measure::Mae, Some(1.5), 29.0, 499.0), "");
        assert_eq!(misses(Measure::Rmse, Some(1.5), 31.0, 499.0), "SCORE, TIME");
        assert_eq!(misses(Measure::Rmse, None, 29.0, 501.0), "MEMORY");
    }

    #[test]
    fn absent_and_damaged_tasks_are_named() {
        let data = tempfile::tempdir().unwrap();
        std::fs::create_dir(data.path().join("rain")).unwrap();
        for file in FILES {
            std::fs::write(data.path().join("rain").join(file), "not compressed").unwrap();
        }
        let request = Request { tasks: vec!["flux".into(), "rain".into()] };
        let report = request.run(data.path(), data.path(), 1.0);
        let [flux, rain] = &report.notes[..] else { panic!("{report}") };
        assert!(flux.starts_with("Skipped flux") && rain.starts_with("Failed rain"), "{report}");
        assert!(report.to_string().contains("FAILED"));
    }
}
