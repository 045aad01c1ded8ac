//! The three tasks of Feinberg et al., as their published benchmark sets them up, and Goovaerts's.

use std::collections::HashMap;

use anyhow::{Context, Result};
use llgp::{Dataset, FitOptions, Input, Method, PaperOptions, Scale, Unit};

use crate::datasets::Store;

/// One of the tasks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    /// Thirteen exchange rates over the trading days of 2007
    Fx2007,
    /// Air temperature at four stations, every five minutes for fifteen days
    Weather,
    /// Five outputs at 50,000 points of the unit square
    Synthetic,
    /// Cadmium in the soil of the Swiss Jura, from nickel and zinc
    Jura,
}

/// Training data, the values held out, and the paper's model.
#[derive(Debug)]
pub struct Task {
    /// What the model may see.
    pub train: Dataset,
    /// What it is scored on.
    pub test: Vec<Series>,
    /// The paper's kernel.
    pub kernel: &'static str,
    /// The cells per axis of each of the paper's grids.
    pub grids: &'static [usize],
    /// The paper's settings for its own method.
    pub paper: PaperOptions,
    /// Whether the inputs are a lattice, which the fast path takes for its grid.
    on_lattice: bool,
}

/// Values of one output.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// The output's name.
    pub name: String,
    /// Where they were observed, with the coordinates of each point side by side.
    pub points: Vec<f64>,
    /// The values.
    pub values: Vec<f64>,
}

impl Task {
    /// Reads a task's files.
    pub fn load(name: Name, store: &Store) -> Result<Self> {
        match name {
            Name::Fx2007 => fx2007(store),
            Name::Weather => weather(store),
            Name::Synthetic => synthetic(store),
            Name::Jura => jura(store),
        }
    }

    /// The paper's model, on the fast path.
    pub fn options(&self) -> Result<FitOptions> {
        let options = FitOptions::default().method(Method::Grid).kernel(self.kernel.parse()?);
        Ok(if self.on_lattice { options } else { options.grid(&self.grids[..1]) })
    }

    /// The paper's model by the paper's method, on a grid of this many cells per axis.
    pub fn paper_options(&self, cells: usize) -> Result<FitOptions> {
        Ok(self.options()?.grid(&[cells]).paper(self.paper))
    }

    /// The place of a held-out series among the outputs, and the mean of its training values.
    pub fn output_of(&self, test: &Series) -> (usize, f64) {
        let outputs = self.train.outputs();
        let at = outputs
            .iter()
            .position(|output| output.name() == test.name)
            .expect("every output is trained on");
        (at, outputs[at].values().iter().sum::<f64>() / outputs[at].values().len() as f64)
    }
}

fn fx2007(store: &Store) -> Result<Task> {
    let bytes = store.read("paper/fx/2007-2009.csv")?;
    let mut reader = csv::Reader::from_reader(&bytes[..]);
    let mut days = reader.records().collect::<Result<Vec<_>, _>>()?;
    days.retain(|day| day[1].starts_with("2007"));

    let mut split = Split::default();
    for (column, pair) in reader.headers()?.iter().enumerate().skip(3) {
        let name = pair.trim_end_matches("/USD");
        let first =
            [("CAD", 49), ("JPY", 99), ("AUD", 149)].into_iter().find(|held| held.0 == name);
        split.begin(name);
        for (row, day) in days.iter().enumerate().filter(|(_, day)| !day[column].is_empty()) {
            let is_held = first.is_some_and(|(_, first)| (first..first + 50).contains(&row));
            split.push(&[row as f64], day[column].parse::<f64>()?.recip(), is_held);
        }
    }
    let task = split.task(&["day"], "rbf(rank=2)", &[234])?;
    Ok(Task { paper: task.paper.stop_ratio(0.2), on_lattice: true, ..task })
}

fn weather(store: &Store) -> Result<Task> {
    let mut split = Split::default();
    for (station, held) in
        [("bra", None), ("cam", Some(10.2..=10.8)), ("chi", Some(13.5..=14.2)), ("sot", None)]
    {
        let [days, readings] =
            ["x", "y"].map(|part| numbers(store, &format!("paper/weather/{station}{part}.csv")));
        split.begin(station);
        for (day, reading) in days?.iter().zip(readings?).filter(|(_, reading)| reading[3] != -1.0)
        {
            split.push(day, reading[3], held.as_ref().is_some_and(|held| held.contains(&day[0])));
        }
    }
    split.task(
        &["day"],
        "rbf(rank=1, own=false) + rbf(rank=1, own=false) + each(rbf)",
        &[500, 1000],
    )
}

fn synthetic(store: &Store) -> Result<Task> {
    let (points, values) =
        (numbers(store, "paper/synth/xss.csv")?, numbers(store, "paper/synth/yss.csv")?);
    let mut split = Split::default();
    for output in 0..5 {
        split.begin(&format!("y{}", output + 1));
        for (point, row) in points.iter().zip(&values).filter(|(_, row)| !row[output].is_nan()) {
            split.push(point, row[output], output == 4 && point.iter().all(|&x| x >= 0.5));
        }
    }
    let kernel = "rbf(rank=1, own=false, isotropic) + rbf(rank=1, own=false, isotropic) \
                  + each(rbf(isotropic, variance=fixed(1)))";
    let task = split.task(&["x1", "x2"], kernel, &[25])?;
    Ok(Task { paper: task.paper.tolerance(1e-3), ..task })
}

/// Cadmium is known at the first 259 sites, and the others at all 359. The paper has no model of it.
fn jura(store: &Store) -> Result<Task> {
    let bytes = store.read("real/jura.csv")?;
    let mut reader = csv::Reader::from_reader(&bytes[..]);
    let sites: Vec<HashMap<String, f64>> = reader.deserialize().collect::<Result<_, _>>()?;
    let mut split = Split { scale: Some(Scale::Log), ..Split::default() };
    for metal in ["Cd", "Ni", "Zn"] {
        split.begin(metal);
        for (row, site) in sites.iter().enumerate() {
            split.push(&[site["X"], site["Y"]], site[metal], metal == "Cd" && row >= 259);
        }
    }
    split.task(&["X", "Y"], "", &[])
}

/// The rows of a file of numbers with no header.
fn numbers(store: &Store, path: &str) -> Result<Vec<Vec<f64>>> {
    let text = String::from_utf8(store.read(path)?)?;
    let row = |line: &str| line.split(',').map(|cell| cell.trim().parse()).collect();
    text.lines()
        .map(row)
        .collect::<Result<_, std::num::ParseFloatError>>()
        .with_context(|| path.to_owned())
}

#[derive(Default)]
struct Split {
    /// For each output, its training values and then those held out.
    series: Vec<[Series; 2]>,
    scale: Option<Scale>,
}

impl Split {
    fn begin(&mut self, name: &str) {
        self.series
            .push(std::array::from_fn(|_| Series { name: name.into(), ..Series::default() }));
    }

    fn push(&mut self, point: &[f64], value: f64, is_held: bool) {
        let series =
            &mut self.series.last_mut().expect("an output was begun")[usize::from(is_held)];
        series.points.extend(point);
        series.values.push(value);
    }

    fn task(self, inputs: &[&str], kernel: &'static str, grids: &'static [usize]) -> Result<Task> {
        let builder =
            Dataset::builder().inputs(inputs.iter().map(|&name| Input::new(name, Unit::Number)));
        let train = self.series.iter().fold(builder, |builder, [train, _]| {
            let builder = builder.output(&train.name, &train.points, &train.values);
            self.scale.into_iter().fold(builder, |builder, scale| builder.scale(&train.name, scale))
        });
        let test =
            self.series.into_iter().map(|[_, test]| test).filter(|test| !test.values.is_empty());
        Ok(Task {
            train: train.build()?,
            test: test.collect(),
            kernel,
            grids,
            paper: PaperOptions::default(),
            on_lattice: false,
        })
    }
}
