//! `cargo xtask bench field`: `llgp fill`, left to its defaults, on real tables with real gaps.

use std::fs::File;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::PossibleValuesParser;
use flate2::read::MultiGzDecoder;

use super::holdout::{Errors, Holdout, Sheet};
use super::intervals::Intervals;
use super::process::{self, Usage};
use crate::report::{Cell, Report, Table};

/// The table to fill, and one of its shape with values only in the cells that are scored.
const FILES: [&str; 2] = ["gappy.csv.gz", "truth.csv.gz"];

const TASKS: [Task; 15] = [
    Task::series("aqi36", Measure::Mae, Some(10.3)).calibrated(95.0),
    Task::series("ett-points", Measure::Mae, Some(0.15)),
    Task::series("ett-blocks", Measure::Mae, Some(0.285)),
    Task::series("parking-points", Measure::Rmse, Some(14.5)),
    Task::series("parking-days", Measure::Rmse, Some(66.0)),
    Task::series("pm10", Measure::Mae, Some(3.2)).calibrated(25.5),
    Task::series("flux", Measure::Rmse, Some(33.0)).calibrated(150.0),
    Task { megabytes: 2000, ..Task::series("traffic", Measure::Mae, Some(2.7)) },
    Task { megabytes: 2000, ..Task::series("beijing", Measure::Mae, Some(0.135)) },
    Task { inputs: 2, ..Task::series("satellite", Measure::Rmse, Some(1.75)) },
    Task::series("bikes", Measure::Mae, Some(18.2)).calibrated(140.0),
    Task { median: true, ..Task::series("rain", Measure::Mae, Some(1.15)) },
    Task {
        options: &["--y=NEE,LE,H", "--covariates=Rg,Tair,Tsoil,rH,VPD,Ustar"],
        scored: Some("NEE"),
        allowed: Some(40.0),
        ..Task::series("flux+covariates", Measure::Rmse, Some(3.15))
    },
    Task {
        options: &["--group=subject", "--x=hour"],
        inputs: 2,
        allowed: Some(200.0),
        megabytes: 1500,
        ..Task::series("icu+group", Measure::Mae, Some(0.25))
    },
    Task {
        options: &["--trend"],
        inputs: 2,
        allowed: Some(25.0),
        ..Task::series("satellite+trend", Measure::Rmse, Some(1.65))
    },
];

/// The goals of a task that has one for its interval score.
const COVERAGE_AT_95: RangeInclusive<f64> = 0.92..=0.975;
const COVERAGE_OF_A_FIFTH: f64 = 0.88;
const COVERAGE_AT_50: RangeInclusive<f64> = 0.44..=0.58;

const COLUMNS: [&str; 11] = [
    "task",
    "measure",
    "score",
    "goal",
    "interpolation",
    "s",
    "C",
    "allowed",
    "MB",
    "limit",
    "misses",
];

const INTERVAL_COLUMNS: [&str; 7] =
    ["task", "95% cover", "least fifth", "50% cover", "interval score", "goal", "misses"];

/// Which tasks to run.
#[derive(Debug, Args)]
pub(super) struct Request {
    /// Folders in `field/` of the data folder, which LLGP_DATA_DIR names [default: all]
    #[arg(value_parser = PossibleValuesParser::new(TASKS.map(|task| task.name)))]
    pub tasks: Vec<String>,
}

#[derive(Clone, Copy)]
enum Measure {
    Mae,
    Rmse,
}

#[derive(Clone, Copy)]
pub(super) struct Task {
    /// That of its folder, and after a `+`, of what it is told.
    name: &'static str,
    options: &'static [&'static str],
    /// The one output that is scored, if not all are.
    scored: Option<&'static str>,
    /// Its time in C, if that is not by its size.
    allowed: Option<f64>,
    /// How many of its first columns are inputs.
    inputs: usize,
    measure: Measure,
    goal: Option<f64>,
    /// For the mean score of the 95% intervals.
    interval_goal: Option<f64>,
    /// Whether it is filled with medians.
    median: bool,
    megabytes: usize,
}

pub(super) struct Outcome {
    pub model: Errors,
    pub interpolation: Option<Errors>,
    pub at_95: Intervals,
    at_50: Intervals,
    /// Rows times outputs.
    cells: usize,
    /// Of the run with the 95% intervals.
    pub usage: Usage,
}

impl Request {
    /// Runs each task in `data`, in a folder under `work`. The `unit` is C, in seconds.
    ///
    /// A task that is absent or fails gets a note, so that it does not cost the others' results.
    pub(super) fn run(&self, data: &Path, work: &Path, unit: f64) -> Report {
        let (mut table, mut notes) = (Table::new("Tasks from the field", &COLUMNS), Vec::new());
        let mut intervals = Table::new("Their intervals", &INTERVAL_COLUMNS);
        let is_asked =
            |task: &&Task| self.tasks.is_empty() || self.tasks.iter().any(|name| name == task.name);
        for task @ Task { name, .. } in TASKS.iter().filter(is_asked) {
            let folder = data.join(name.split('+').next().unwrap_or(name));
            if let Some(absent) = FILES.iter().map(|file| folder.join(file)).find(|f| !f.is_file())
            {
                notes.push(format!("Skipped {name}: there is no {}.", absent.display()));
                continue;
            }
            eprintln!("filling {name}");
            match task.run(&folder, &work.join(name)) {
                Ok(outcome) => {
                    table.push(task.row(&outcome, unit));
                    intervals.push(task.interval_row(&outcome));
                }
                Err(error) => {
                    let blanks = std::iter::repeat_n(Cell::Blank, COLUMNS.len() - 2);
                    table.push([(*name).into()].into_iter().chain(blanks).chain(["FAILED".into()]));
                    notes.push(format!("Failed {name}: {}", format!("{error:#}").trim_end()));
                }
            }
        }
        let span = |goal: RangeInclusive<f64>| format!("{} to {}", goal.start(), goal.end());
        let about = format!(
            "One timed run of `llgp fill --interval 0.95` on two threads, on each task in {}, \
             and another for the 50% intervals; rain has \
             `--median`, and a task with a `+` has that option. C, one single-threaded Cholesky factorisation of order 3000, took \
             {unit:.3} s. Without one, a task is allowed 10 C, and 1 C for every 10,000 cells.\n\n\
             The interval score is the width at 95%, plus 40 times the miss. Where it has a goal, \
             95% intervals should cover {}, and {COVERAGE_OF_A_FIFTH} of each fifth \
             of the cells by the fill's level within its output, and 50% intervals {}.",
            data.display(),
            span(COVERAGE_AT_95),
            span(COVERAGE_AT_50),
        );
        Report { about, tables: vec![table, intervals], notes, ..Report::default() }
    }
}

impl Task {
    const fn series(name: &'static str, measure: Measure, goal: Option<f64>) -> Self {
        Self {
            name,
            options: &[],
            scored: None,
            allowed: None,
            inputs: 1,
            measure,
            goal,
            interval_goal: None,
            median: false,
            megabytes: 500,
        }
    }

    const fn calibrated(self, interval_goal: f64) -> Self {
        Self { interval_goal: Some(interval_goal), ..self }
    }

    pub fn named(name: &str) -> Result<Self> {
        TASKS.into_iter().find(|task| task.name == name).context("there is no such task")
    }

    pub fn holdout(&self, folder: &Path) -> Result<Holdout> {
        let paths = FILES.map(|file| folder.join(file));
        let read = |path: &Path| {
            Sheet::read(MultiGzDecoder::new(File::open(path)?))
                .with_context(|| format!("cannot read {}", path.display()))
        };
        let mut holdout = Holdout::new(read(&paths[0])?, read(&paths[1])?, self.inputs)?;
        self.scored.into_iter().for_each(|name| holdout.keep_only(name));
        Ok(holdout)
    }

    pub fn run(&self, folder: &Path, work: &Path) -> Result<Outcome> {
        let (holdout, gappy) = (self.holdout(folder)?, folder.join(FILES[0]));
        let gappy = gappy.to_str().context("the data folder's name is not Unicode")?;

        std::fs::create_dir_all(work)?;
        let fill = |level: f64, file: &str| {
            let interval = format!("--interval={level}");
            let arguments = ["fill", gappy, "-o", file, &interval, "--threads=2"].into_iter();
            let arguments = arguments
                .chain(self.median.then_some("--median"))
                .chain(self.options.iter().copied())
                .map(String::from);
            let (usage, _) = process::run(work, &Vec::from_iter(arguments), None)?;
            anyhow::Ok((usage, holdout.score(&Sheet::read(File::open(work.join(file))?)?, level)?))
        };
        let (usage, (model, at_95)) = fill(0.95, "filled.csv")?;
        let (_, (_, at_50)) = fill(0.5, "filled-50.csv")?;
        let (interpolation, cells) = (holdout.interpolation(), holdout.cells());
        Ok(Outcome { model, interpolation, at_95, at_50, cells, usage })
    }

    fn row(&self, outcome: &Outcome, unit: f64) -> [Cell; COLUMNS.len()] {
        let Outcome { model, interpolation, cells, usage, .. } = outcome;
        let (measure, score): (_, fn(&Errors) -> f64) = match self.measure {
            Measure::Mae => ("MAE", |errors| errors.mae),
            Measure::Rmse => ("RMSE", |errors| errors.rmse),
        };
        let (time, allowed) = (usage.seconds / unit, self.allowed.unwrap_or(allowance(*cells)));
        let misses = [
            ("SCORE", self.goal.is_some_and(|goal| score(model) > goal)),
            ("TIME", time > allowed),
            ("MEMORY", usage.megabytes > self.megabytes as f64),
        ];
        [
            self.name.into(),
            measure.into(),
            score(model).into(),
            optional(self.goal),
            optional(interpolation.as_ref().map(score)),
            usage.seconds.into(),
            time.into(),
            allowed.into(),
            (usage.megabytes as usize).into(),
            self.megabytes.into(),
            missed(misses),
        ]
    }

    fn interval_row(
        &self,
        Outcome { at_95, at_50, .. }: &Outcome,
    ) -> [Cell; INTERVAL_COLUMNS.len()] {
        let misses = |goal: f64| {
            missed([
                ("95%", !COVERAGE_AT_95.contains(&at_95.coverage)),
                ("FIFTH", at_95.least_fifth < COVERAGE_OF_A_FIFTH),
                ("50%", !COVERAGE_AT_50.contains(&at_50.coverage)),
                ("SCORE", at_95.score > goal),
            ])
        };
        [
            self.name.into(),
            at_95.coverage.into(),
            at_95.least_fifth.into(),
            at_50.coverage.into(),
            at_95.score.into(),
            optional(self.interval_goal),
            self.interval_goal.map_or(Cell::Blank, misses),
        ]
    }
}

/// The time that a table is allowed, in C.
pub(super) fn allowance(cells: usize) -> f64 {
    10.0 + cells as f64 / 1e4
}

pub(super) fn optional(number: Option<f64>) -> Cell {
    number.map_or(Cell::Blank, Cell::Number)
}

/// The names of the goals that were missed.
pub(super) fn missed<const N: usize>(goals: [(&str, bool); N]) -> Cell {
    let names = goals.into_iter().filter_map(|(name, is_missed)| is_missed.then_some(name));
    Cell::Text(Vec::from_iter(names).join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(coverage: f64, least_fifth: f64, coverage_at_50: f64) -> Outcome {
        let at_95 = Intervals { coverage, least_fifth, score: 10.0 };
        Outcome {
            model: Errors { mae: 1.0, rmse: 2.0 },
            interpolation: None,
            at_95,
            at_50: Intervals { coverage: coverage_at_50, ..at_95 },
            cells: 50_000,
            usage: Usage::default(),
        }
    }

    #[test]
    fn intervals_miss_only_where_they_have_goals() {
        let misses = |task: Task, outcome| {
            task.interval_row(&outcome)[INTERVAL_COLUMNS.len() - 1].to_string()
        };
        let task = Task::series("", Measure::Mae, None);
        assert_eq!(misses(task.calibrated(10.0), outcome(0.92, 0.88, 0.58)), "");
        assert_eq!(misses(task.calibrated(10.0), outcome(0.98, 0.9, 0.43)), "95%, 50%");
        assert_eq!(
            misses(task.calibrated(9.0), outcome(0.91, 0.87, 0.59)),
            "95%, FIFTH, 50%, SCORE"
        );
        assert_eq!(misses(task, outcome(0.5, 0.5, 0.9)), "");
    }

    #[test]
    fn each_miss_is_marked() {
        // 50,000 cells are allowed 15 C, which is 30 s here.
        let misses = |measure, goal, seconds, megabytes| {
            let outcome =
                Outcome { usage: Usage { seconds, megabytes }, ..outcome(0.95, 0.95, 0.5) };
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
