//! From rows to the cells of a table. Rows that share a cell are pooled into their weighted mean,
//! which says all that they do of the process.

use std::collections::HashMap;
use std::f64::consts::TAU;

use llgp_interp::Grid;
use llgp_spectral::{Lattice, Table};

use crate::Error;
use crate::data::Standardised;

/// The most cells in a table, whose torus is then at the solver's own limit.
pub(crate) const MOST_CELLS: usize = 1 << 26;
/// In a table of more cells than this, repeats that are rarer than this share of an output's rows
/// count as one value each. To count them in full would make an unknown of every other cell.
const LARGE: usize = 100_000;
const RARE: f64 = 0.01;

/// Where a data set's rows lie in a table.
pub(crate) struct Cells {
    lattice: Lattice,
    /// The cell of each row, output after output.
    pub of_rows: Vec<usize>,
}

/// What is left of the rows, beside the table.
pub(super) struct Pooled {
    /// The noise that all of an output's cells have. The rest is in the table's known variances.
    pub floors: Vec<f64>,
    /// The rows that share a cell.
    pub repeats: HashMap<usize, Repeat>,
    /// That of the rows, given their cells' means.
    pub log_likelihood: f64,
}

/// A row that shares its cell.
pub(super) struct Repeat {
    /// Of its noise and its known error.
    pub variance: f64,
    /// Its weight in the cell's mean, and how far it is above that.
    pub share: f64,
    pub deviation: f64,
}

impl Repeat {
    /// Its entry of K⁻¹y, from its cell's.
    pub fn weight(&self, of_cell: f64) -> f64 {
        self.deviation / self.variance + self.share * of_cell
    }

    /// Its diagonal entry of K⁻¹, from its cell's.
    pub fn precision(&self, of_cell: f64) -> f64 {
        (1.0 - self.share) / self.variance + self.share * self.share * of_cell
    }
}

/// The rows of one cell.
#[derive(Clone, Copy, Default)]
struct Tally {
    rows: usize,
    precision: f64,
    mean: f64,
}

impl Cells {
    /// Each row goes to the nearest node.
    pub fn new(data: &Standardised, grid: &Grid) -> Result<Self, Error> {
        let (axes, cells) = (grid.axes(), grid.nodes().saturating_mul(data.outputs()));
        if cells > MOST_CELLS {
            return Err(llgp_spectral::Error::TooLarge { cells, limit: MOST_CELLS }.into());
        }
        let node = |point: &[f64]| {
            let nearest = |axis: &crate::Axis, x: f64| {
                (axis.coordinate(x).round() as usize).min(axis.nodes() - 1)
            };
            axes.iter()
                .zip(point)
                .fold(0, |node, (axis, &x)| node * axis.nodes() + nearest(axis, x))
        };
        let of_output = |output: usize| {
            data.points(output)
                .chunks(axes.len())
                .map(move |point| output * grid.nodes() + node(point))
        };
        let lattice =
            Lattice::new(&grid.shape(), &axes.iter().map(|axis| axis.step()).collect::<Vec<_>>())?;
        Ok(Self { lattice, of_rows: (0..data.outputs()).flat_map(of_output).collect() })
    }

    /// The table to learn from, and each output's noise if its repeats show that by themselves.
    pub fn to_learn_from(&self, data: &Standardised) -> Result<(Table, Vec<Option<f64>>), Error> {
        /// The spare rows that it takes, in number and as a share of all.
        const FEWEST: f64 = 30.0;
        const COMMON: f64 = 0.05;
        /// Repeats that agree exactly show no noise, which a model must have some of.
        const LEAST: f64 = 1e-8;
        let (mut values, mut variances, mut noises) = (Vec::new(), Vec::new(), Vec::new());
        for (output, nodes) in self.by_output(data) {
            let (rows, plain) = (&data.observed[output], self.tally(data, output, &nodes, 1.0));
            let spare = (nodes.len() - plain.iter().filter(|cell| cell.rows > 0).count()) as f64;
            let excess = |(row, &node): (usize, &usize)| {
                (rows.values[row] - plain[node].mean).powi(2)
                    - rows.known[row] * (1.0 - (plain[node].rows as f64).recip())
            };
            let is_shown = spare >= FEWEST.max(COMMON * nodes.len() as f64);
            let noise = is_shown
                .then(|| (nodes.iter().enumerate().map(excess).sum::<f64>() / spare).max(LEAST));
            let tallies = self.tally(data, output, &nodes, noise.unwrap_or(LEAST));
            values.extend(tallies.iter().map(Tally::value));
            variances.extend(
                tallies.iter().map(|cell| cell.variance_beyond(if is_shown { 0.0 } else { LEAST })),
            );
            noises.push(noise);
        }
        Ok((self.table(values, variances)?, noises))
    }

    /// The table to condition a model with this noise on.
    pub(super) fn pool(
        &self,
        data: &Standardised,
        noise: &[f64],
    ) -> Result<(Table, Pooled), Error> {
        let (mut values, mut variances, mut first) = (Vec::new(), Vec::new(), 0);
        let mut pooled =
            Pooled { floors: Vec::new(), repeats: HashMap::new(), log_likelihood: 0.0 };
        for (output, nodes) in self.by_output(data) {
            let (rows, tallies) =
                (&data.observed[output], self.tally(data, output, &nodes, noise[output]));
            let before = pooled.repeats.len();
            for (row, cell) in nodes
                .iter()
                .map(|&node| tallies[node])
                .enumerate()
                .filter(|(_, cell)| cell.rows > 1)
            {
                let (variance, deviation) =
                    (noise[output] + rows.known[row], rows.values[row] - cell.mean);
                let of_mean = (TAU / cell.precision).ln() / cell.rows as f64;
                pooled.log_likelihood -=
                    0.5 * (deviation * deviation / variance + (TAU * variance).ln() - of_mean);
                pooled.repeats.insert(
                    first + row,
                    Repeat { variance, share: (variance * cell.precision).recip(), deviation },
                );
            }
            let are_rare = data.outputs() * tallies.len() > LARGE
                && ((pooled.repeats.len() - before) as f64) < 2.0 * RARE * nodes.len() as f64;
            let counted =
                tallies.iter().filter(|cell| cell.rows == 1 || cell.rows > 1 && !are_rare);
            let floor = counted
                .map(|cell| cell.precision.recip())
                .reduce(f64::min)
                .unwrap_or(noise[output]);
            values.extend(tallies.iter().map(Tally::value));
            variances.extend(tallies.iter().map(|cell| cell.variance_beyond(floor)));
            pooled.floors.push(floor);
            first += nodes.len();
        }
        Ok((self.table(values, variances)?, pooled))
    }

    /// Each output, with the node of each of its rows.
    fn by_output<'a>(
        &'a self,
        data: &'a Standardised,
    ) -> impl Iterator<Item = (usize, Vec<usize>)> {
        let mut cells = self.of_rows.iter();
        (0..data.outputs()).map(move |output| {
            let own = cells.by_ref().take(data.count(output));
            (output, own.map(|cell| cell - output * self.lattice.nodes()).collect())
        })
    }

    fn tally(&self, data: &Standardised, output: usize, nodes: &[usize], noise: f64) -> Vec<Tally> {
        let (rows, mut tallies) =
            (&data.observed[output], vec![Tally::default(); self.lattice.nodes()]);
        for ((&node, value), known) in nodes.iter().zip(&rows.values).zip(&rows.known) {
            let (cell, precision) = (&mut tallies[node], (noise + known).recip());
            (cell.rows, cell.precision) = (cell.rows + 1, cell.precision + precision);
            cell.mean += precision / cell.precision * (value - cell.mean);
        }
        tallies
    }

    fn table(&self, values: Vec<f64>, variances: Vec<f64>) -> Result<Table, Error> {
        let table = Table::new(self.lattice, values)?;
        Ok(if variances.iter().all(|&known| known == 0.0) {
            table
        } else {
            table.with_variances(variances)?
        })
    }
}

impl Tally {
    fn value(&self) -> f64 {
        if self.rows > 0 { self.mean } else { f64::NAN }
    }

    /// By how much the variance of its mean is over a floor, beyond rounding.
    fn variance_beyond(&self, floor: f64) -> f64 {
        let excess = self.precision.recip() - floor;
        if self.rows > 0 && excess > 1e-9 * floor { excess } else { 0.0 }
    }
}
