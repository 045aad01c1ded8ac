//! The tables that are timed, the commands that read them, and the values that they lack.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use llgp::{Axis, Model};

use super::generate::Random;
use super::process::{self, Usage, median};
use crate::datasets::Store;
use crate::score::Score;
use crate::tasks::{Name, Series, Task};

/// The sd of the noise over that of the signal.
const NOISE: f64 = 0.1;
const NOISE_ON_MAPS: f64 = 0.2;

/// Some calls of the command, which end in `filled.csv` or in `model.llgp`.
pub(super) struct Workload {
    pub name: String,
    folder: PathBuf,
    /// The first has the model's options, but for its kernel.
    calls: Vec<Vec<String>>,
    kernel: String,
    piped: Option<PathBuf>,
    /// The values that are held out, in the order of the table, with the mean of the others.
    hidden: Vec<(Series, f64)>,
}

pub(super) struct Outcome {
    pub usage: Usage,
    pub converged: bool,
    pub score: Option<Score>,
}

impl Workload {
    fn new(name: &str, folder: &Path, calls: &[&str], kernel: &str, outputs: usize) -> Self {
        let blank = |output| (Series { name: format!("y{output}"), ..Series::default() }, 0.0);
        Self {
            name: name.into(),
            folder: folder.into(),
            calls: calls.iter().map(|call| call.split(' ').map(String::from).collect()).collect(),
            kernel: kernel.into(),
            piped: None,
            hidden: (0..outputs).map(blank).collect(),
        }
    }

    /// One of the paper's tasks in long form, with blanks for what is held out.
    pub fn paper(name: Name, folder: &Path) -> Result<Self> {
        let (task, label) =
            (Task::load(name, &Store::open()?)?, format!("{name:?}").to_lowercase());
        let inputs: Vec<_> = task.train.inputs().iter().map(|input| &*input.name).collect();
        let mut table = create(folder, &label, &format!("{},output,value", inputs.join(",")))?;
        let mut write = |name: &str, points: &[f64], values: &[f64]| {
            points.chunks(inputs.len()).enumerate().try_for_each(|(row, point)| {
                point.iter().try_for_each(|x| write!(table, "{x},"))?;
                writeln!(
                    table,
                    "{name},{}",
                    values.get(row).map(f64::to_string).unwrap_or_default()
                )
            })
        };
        for output in task.train.outputs() {
            write(output.name(), output.points(), output.values())?;
        }
        task.test.iter().try_for_each(|test| write(&test.name, &test.points, &[]))?;
        table.flush()?;
        let grid = if name == Name::Weather {
            format!(" --grid {}", task.grids[0])
        } else {
            String::new()
        };
        let call =
            format!("fill {label}.csv --x {} --by output{grid} -o filled.csv", inputs.join(","));
        let hidden = task.test.iter().map(|test| (test.clone(), task.output_of(test).1)).collect();
        Ok(Self { hidden, ..Self::new(&label, folder, &[&call], task.kernel, 0) })
    }

    /// The README's example.
    pub fn example(folder: &Path) -> Result<Self> {
        let datasets = crate::root().join("datasets");
        std::fs::copy(datasets.join("nyc-temperature.csv"), folder.join("example.csv"))?;
        Ok(Self::new("example", folder, &["fill example.csv -o filled.csv"], "auto", 0))
    }

    pub fn long(steps: usize, folder: &Path) -> Result<Self> {
        Self::series("long", (10, steps), 3, &[5.0, 100.0], folder)
    }

    pub fn wide(folder: &Path) -> Result<Self> {
        Self::series("wide", (100, 2000), 5, &[5.0], folder)
    }

    fn series(
        name: &str,
        (outputs, steps): (usize, usize),
        rank: usize,
        lengthscales: &[f64],
        folder: &Path,
    ) -> Result<Self> {
        let kernel = vec![format!("matern32(rank={rank})"); lengthscales.len()].join(" + ");
        let call = format!("fill {name}.csv -o filled.csv");
        let (mut work, mut random) =
            (Self::new(name, folder, &[&call], &kernel, outputs), Random::new());
        let axis = Axis::lattice(0.0, 1.0, steps, 0.0)?;
        let signal = random.signal(vec![axis], outputs, rank, lengthscales)?;
        let gaps: Vec<_> = (0..outputs).map(|_| random.gaps(steps)).collect();
        let names: Vec<_> = work.hidden.iter().map(|(series, _)| &*series.name).collect();
        let mut table = create(folder, name, &format!("t,{}", names.join(",")))?;
        for step in 0..steps {
            write!(table, "{step}")?;
            for (output, gaps) in gaps.iter().enumerate() {
                let value = signal.at(output, &[step as f64]) + NOISE * random.normal();
                match gaps[step] {
                    true => {
                        write!(table, ",").map(|()| work.hide(output, &[step as f64], value))?
                    }
                    false => write!(table, ",{value:.4}")?,
                }
            }
            writeln!(table)?;
        }
        table.flush()?;
        Ok(work)
    }

    /// As in the paper's synthetic set, each point has one of the outputs.
    pub fn map(points: usize, folder: &Path) -> Result<Self> {
        let calls = [
            "fit map.csv --x x,y --by output -o model.llgp",
            "predict model.llgp --every 0.005 --from 0.0025 --to 0.9975 -o mapped.csv",
        ];
        let (mut work, mut random) =
            (Self::new("map", folder, &calls, "matern32(rank=3)", 3), Random::new());
        let signal = random.signal(vec![Axis::covering(0.0, 1.0, 1000)?; 2], 3, 3, &[0.05])?;
        let mut table = create(folder, "map", "x,y,output,value")?;
        for row in 0..points + points / 20 {
            let (output, [x, y]) = (row % 3, [random.uniform(), random.uniform()]);
            let value = signal.at(output, &[x, y]) + NOISE_ON_MAPS * random.normal();
            match row < points {
                true => writeln!(table, "{x:.6},{y:.6},y{output},{value:.4}")?,
                false => work.hide(output, &[x, y], value),
            }
        }
        table.flush()?;
        Ok(work)
    }

    /// Three outputs at every step. Their lengthscales are 5 and 100 of the grid's cells.
    pub fn stream(rows: usize, folder: &Path) -> Result<Self> {
        const CELLS: usize = 2000;
        /// One in this many of the values in gaps is scored.
        const SCORED: usize = 97;
        let (steps, mut random) = (rows / 3 * 106 / 100, Random::new());
        let call = format!("fit - --by output --grid {CELLS} --range 0..{steps} -o model.llgp");
        let mut work = Self::new("stream", folder, &[&call], "auto", 3);
        let lengthscales = [5.0, 100.0].map(|cells| cells * steps as f64 / CELLS as f64);
        let axis = Axis::covering(0.0, steps as f64, 32 * CELLS)?;
        let signal = random.signal(vec![axis], 3, 3, &lengthscales)?;
        let (gaps, mut left) = ([(); 3].map(|()| random.gaps(steps)), rows);
        let mut table = create(folder, "stream", "time,output,value")?;
        for (step, output) in (0..steps).flat_map(|step| [0, 1, 2].map(|output| (step, output))) {
            let value = signal.at(output, &[step as f64]) + NOISE * random.normal();
            if left > 0 && !gaps[output][step] {
                writeln!(table, "{step},y{output},{value:.4}")?;
                left -= 1;
            } else if left > 0 && step % SCORED == 0 {
                work.hide(output, &[step as f64], value);
            }
        }
        table.flush()?;
        Ok(Self { piped: Some(folder.join("stream.csv")), ..work })
    }

    pub fn with_auto(self) -> Self {
        Self { kernel: "auto".into(), ..self }
    }

    pub fn run(&self, threads: usize, runs: u8) -> Result<Outcome> {
        let (mut usages, mut converged) = (Vec::new(), true);
        for _ in 0..runs {
            let mut total = Usage::default();
            for (at, call) in self.calls.iter().enumerate() {
                let kernel = (at == 0).then(|| format!("--kernel={}", self.kernel));
                let options = kernel.into_iter().chain([format!("--threads={threads}")]);
                let arguments: Vec<_> = call.iter().cloned().chain(options).collect();
                let (usage, said) = process::run(&self.folder, &arguments, self.piped.as_deref())?;
                total.seconds += usage.seconds;
                total.megabytes = total.megabytes.max(usage.megabytes);
                converged &= !said.contains("has not converged");
            }
            eprintln!("{}, --threads={threads}: {:.3} s", self.name, total.seconds);
            usages.push(total);
        }
        let usage = Usage {
            seconds: median(usages.iter().map(|usage| usage.seconds)),
            megabytes: median(usages.iter().map(|usage| usage.megabytes)),
        };
        Ok(Outcome { usage, converged, score: self.score()? })
    }

    fn hide(&mut self, output: usize, point: &[f64], value: f64) {
        self.hidden[output].0.points.extend(point);
        self.hidden[output].0.values.push(value);
    }

    fn score(&self) -> Result<Option<Score>> {
        let mut forecasts = match &*self.calls[0][0] {
            _ if self.hidden.is_empty() => return Ok(None),
            "fill" => filled(&self.folder.join("filled.csv"))?,
            _ => self.predicted(&Model::load(self.folder.join("model.llgp"))?)?,
        };
        let score = |(series, mean): &(Series, f64)| {
            let (means, sds) = forecasts.remove(&series.name).unwrap_or_default();
            Score::of(&series.values, &means, &sds, *mean)
        };
        Ok(Some(Score::mean(&self.hidden.iter().map(score).collect::<Vec<_>>())))
    }

    fn predicted(&self, model: &Model) -> Result<Forecasts> {
        let forecast = |(Series { name, points, .. }, _): &(Series, f64)| {
            let prediction = model.predict(name, points)?;
            Ok((name.clone(), (prediction.mean().to_vec(), prediction.sd().to_vec())))
        };
        self.hidden.iter().map(forecast).collect()
    }
}

/// The means and the sds of each output.
type Forecasts = HashMap<String, (Vec<f64>, Vec<f64>)>;

/// What was filled into a table, in long or in wide form.
fn filled(path: &Path) -> Result<Forecasts> {
    let (mut reader, mut forecasts) = (csv::Reader::from_path(path)?, Forecasts::new());
    let header = reader.headers()?.clone();
    let column = |name: &str| header.iter().position(|other| other == name);
    let with_sd = |(at, name)| Some((at, column(&format!("{name}_sd"))?));
    let (pairs, by): (Vec<_>, _) =
        (header.iter().enumerate().filter_map(with_sd).collect(), column("output"));
    for row in reader.into_records() {
        let row = row?;
        for &(mean, sd) in pairs.iter().filter(|(_, sd)| !row[*sd].is_empty()) {
            let (means, sds) =
                forecasts.entry(by.map_or(&header[mean], |by| &row[by]).into()).or_default();
            means.push(row[mean].parse()?);
            sds.push(row[sd].parse()?);
        }
    }
    Ok(forecasts)
}

fn create(folder: &Path, name: &str, header: &str) -> Result<BufWriter<File>> {
    let mut table = BufWriter::new(File::create(folder.join(format!("{name}.csv")))?);
    writeln!(table, "{header}")?;
    Ok(table)
}
