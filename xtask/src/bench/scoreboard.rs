//! `cargo xtask reproduce field` and `compare field`: the field tasks that anyone can rebuild, by llgp and by
//! what a user would pick instead. The Python side is in `xtask/field`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::Value;

use super::field::{self, Task, optional};
use super::holdout::{Errors, Sheet};
use super::intervals::Intervals;
use super::process;
use crate::datasets::Store;
use crate::report::{Cell, Report, Table};
use crate::venv::Venv;

const TASKS: [&str; 5] = ["aqi36", "ett-points", "parking-points", "parking-days", "satellite"];
const OF_SERIES: [&str; 3] = ["IterativeImputer", "DynamicFactorMQ", "SAITS"];

/// What a peer says of its run.
#[derive(Deserialize)]
struct Account {
    seconds: f64,
    has_intervals: bool,
    remark: String,
}

/// llgp's scores on the rebuilt tasks, and at the stations of `pm10`.
pub fn reproduce(out: &Path) -> Result<Report> {
    let (data, unit) = (rebuild(out)?, super::prepare()?);
    let request = field::Request { tasks: TASKS.map(String::from).into() };
    let mut report = request.run(&data, &out.join("filled"), unit);
    report.tables.push(stations(&data.join("pm10"), unit)?);
    Ok(report)
}

/// The same cells by each method. Those that train for long have about so many `seconds`.
pub fn compare(out: &Path, seconds: u32) -> Result<Report> {
    let (data, work) = (rebuild(out)?, out.join("filled"));
    let peers = Venv::open("field-peers", &scripts().join("peers.txt"))?;
    super::prepare()?;
    let columns =
        ["task", "method", "MAE", "RMSE", "95% cover", "interval score", "s", "over llgp", "run"];
    let mut table = Table::new("Each method on the same cells", &columns);
    for name in TASKS {
        let (task, folder) = (Task::named(name)?, data.join(name));
        let (holdout, own) = (task.holdout(&folder)?, task.run(&folder, &work)?);
        let mut push = |method: &str,
                        errors: Errors,
                        intervals: Option<Intervals>,
                        seconds: Option<f64>,
                        remark: &str| {
            let figures = [
                Some(errors.mae),
                Some(errors.rmse),
                intervals.map(|of| of.coverage),
                intervals.map(|of| of.score),
                seconds,
                seconds.map(|of| of / own.usage.seconds),
            ];
            let row = Vec::from_iter(
                [name.into(), method.into()]
                    .into_iter()
                    .chain(figures.map(optional))
                    .chain([remark.into()]),
            );
            eprintln!("{}", Vec::from_iter(row.iter().map(Cell::to_string)).join("  "));
            table.push(row);
        };
        push("llgp", own.model, Some(own.at_95), Some(own.usage.seconds), "");
        own.interpolation
            .into_iter()
            .for_each(|errors| push("linear interpolation", errors, None, None, ""));
        for &method in if own.interpolation.is_some() { &OF_SERIES[..] } else { &["GPBoost"] } {
            let filled = work.join("peer.csv");
            let account = ask(&peers, method, [&folder.join("gappy.csv.gz"), &filled], seconds)?;
            let (errors, intervals) = holdout.score(&Sheet::read(File::open(filled)?)?, 0.95)?;
            push(
                method,
                errors,
                account.has_intervals.then_some(intervals),
                Some(account.seconds),
                &account.remark,
            );
        }
    }
    let about = format!(
        "One run of each on two threads. llgp has no options, and its time is of the whole process; the others' leaves out \
         their imports and files. DynamicFactorMQ and SAITS stop training after about {seconds} s."
    );
    Ok(Report { about, tables: vec![table], ..Report::default() })
}

fn scripts() -> PathBuf {
    crate::root().join("xtask/field")
}

/// Fetches the public files, and returns the folder of the tasks that are made from them.
fn rebuild(out: &Path) -> Result<PathBuf> {
    let (store, tasks) =
        (Store::from_list(include_str!("../../../datasets/field-sources.txt"))?, out.join("field"));
    store.download(&mut std::io::stderr())?;
    let mut python = Venv::open("field", &scripts().join("rebuild.txt"))?.python();
    python.arg(scripts().join("rebuild.py")).arg(store.folder().join("field/upstream")).arg(&tasks);
    ensure!(python.status()?.success(), "the tasks could not be rebuilt");
    Ok(tasks)
}

fn ask(peers: &Venv, method: &str, files: [&Path; 2], seconds: u32) -> Result<Account> {
    let mut python = peers.python();
    python.envs(
        ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"].map(|pool| (pool, "2")),
    );
    python.arg(scripts().join("peers.py")).arg(method).args(files).arg(seconds.to_string());
    let said = python.stderr(Stdio::inherit()).output()?;
    ensure!(said.status.success(), "{method} failed");
    let said = String::from_utf8_lossy(&said.stdout);
    Ok(serde_json::from_str(said.lines().last().unwrap_or_default())?)
}

fn stations(folder: &Path, unit: f64) -> Result<Table> {
    let run = |command: &str| {
        let arguments =
            command.split(' ').chain(["stations.csv", "--sites=sites.csv", "--threads=2"]);
        process::run(folder, &Vec::from_iter(arguments.map(String::from)), None)
    };
    let (usage, _) = run("fit -o network.llgp")?;
    run("validate --by-site --json -o scores.json")?;
    let scores: Value = serde_json::from_slice(&std::fs::read(folder.join("scores.json"))?)?;
    let mut table = Table::new(
        "Each station of pm10 left out in turn",
        &["method", "RMSE", "MAE", "95% cover", "fit (C)"],
    );
    for (name, key, time) in [
        ("llgp --sites", "model", Some(usage.seconds / unit)),
        ("inverse distance", "interpolation", None),
    ] {
        let of = scores["pooled"].get(key).context("the scores are not pooled")?;
        let figures = [&scores["pooled"]["rmse"][key], &of["mae"], &of["coverage"]];
        let figures = figures.map(Value::as_f64).into_iter().chain([time]);
        table.push([name.into()].into_iter().chain(figures.map(optional)));
    }
    Ok(table)
}
