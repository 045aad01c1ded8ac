//! From rows to the cells of a table. Rows that share a cell are pooled into their weighted mean,
//! which says all that they do of the process.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use llgp_interp::Axis;
use llgp_spectral::{Lattice, Table};

use super::lattice::OF_BINS;
use crate::data::{Geometry, Standardised};
use crate::{Result, memory};

/// The most cells in a table, whose torus is then at the solver's own limit.
pub(crate) const MOST_CELLS: usize = 1 << 26;
/// The solver holds at least this many numbers for each cell: two blocks of eight vectors.
const NUMBERS_PER_CELL: f64 = 16.0;
/// In a table of more cells than this, repeats that are rarer than this share of an output's rows
/// count as one value each. To count them in full would make an unknown of every other cell.
const LARGE: usize = 100_000;
const RARE: f64 = 0.01;

/// Where a data set's rows lie in a table.
pub(crate) struct Cells {
    lattice: Lattice,
    /// Rows that share a bin differ by more than their noise, so their mean counts as one value.
    are_bins: bool,
    /// The cell of each row, output after output.
    pub of_rows: Vec<usize>,
}

/// What is left of the rows, beside the table.
pub(super) struct Pooled {
    /// The noise that all of an output's cells have. The rest is in the table's known variances.
    pub floors: Vec<f64>,
    /// The rows that share a cell.
    pub repeats: BTreeMap<usize, Repeat>,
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
    pub fn new(geometry: &Geometry, axes: &[Axis]) -> Result<Self> {
        let (shape, steps): (Vec<_>, Vec<_>) =
            axes.iter().map(|axis| (axis.nodes(), axis.step())).unzip();
        let cells =
            shape.iter().fold(geometry.outputs(), |cells, &nodes| cells.saturating_mul(nodes));
        if cells > MOST_CELLS {
            return Err(llgp_spectral::Error::TooLarge { cells, limit: MOST_CELLS }.into());
        }
        memory::require(NUMBERS_PER_CELL * cells as f64, || format!("a bank of {cells} cells"))?;
        let nearest = |on: &Axis, x: f64| (on.coordinate(x).round() as usize).min(on.nodes() - 1);
        let cell = |(output, point): (usize, &[f64])| {
            axes.iter().zip(point).fold(output, |cell, (on, &x)| cell * on.nodes() + nearest(on, x))
        };
        let of_rows = geometry.each_row().map(cell).collect();
        let are_bins = axes.iter().all(|axis| axis.jitter() == Some(OF_BINS));
        Ok(Self { lattice: Lattice::new(&shape, &steps)?, are_bins, of_rows })
    }

    /// The table to learn from, and each output's noise if its repeats show that by themselves.
    pub fn to_learn_from(&self, data: &Standardised) -> Result<(Table, Vec<Option<f64>>)> {
        /// The spare rows that it takes, in number and as a share of all.
        const FEWEST: f64 = 30.0;
        const COMMON: f64 = 0.05;
        /// Repeats that agree exactly show no noise, which a model must have some of.
        const LEAST: f64 = 1e-8;
        /// In bins, the scatter of all the outputs counts for each as this many spare rows.
        const POOLED: f64 = 3.0;
        let scatters = Vec::from_iter(
            self.by_output(data).map(|(output, nodes)| self.scatter(data, output, &nodes)),
        );
        let [squares, spare] = [0, 1].map(|at| scatters.iter().map(|of| of[at]).sum::<f64>());
        let pooled = (self.are_bins && spare >= FEWEST).then(|| squares / spare);
        let (mut values, mut variances, mut noises) = (Vec::new(), Vec::new(), Vec::new());
        for ((output, nodes), [squares, spare]) in self.by_output(data).zip(scatters) {
            let is_shown = spare >= FEWEST.max(COMMON * nodes.len() as f64);
            let noise = pooled.map(|pooled| (squares + POOLED * pooled) / (spare + POOLED));
            let noise = is_shown.then(|| squares / spare).or(noise).map(|noise| noise.max(LEAST));
            let tallies = self.tally(data, output, &nodes, noise.unwrap_or(LEAST));
            let [floor, least] = match noise {
                Some(noise) => [0.0, if self.are_bins { noise } else { 0.0 }],
                None => [LEAST, 0.0],
            };
            values.extend(tallies.iter().map(Tally::value));
            variances.extend(tallies.iter().map(|cell| cell.variance_beyond(floor).max(least)));
            noises.push(noise);
        }
        Ok((self.table(values, variances)?, noises))
    }

    /// The sum of squares of an output's rows about their cells' means, beyond their known errors, and its degrees of freedom.
    fn scatter(&self, data: &Standardised, output: usize, nodes: &[usize]) -> [f64; 2] {
        let plain = self.tally(data, output, nodes, 1.0);
        let excess = |((&node, value), known): ((&usize, &f64), &f64)| {
            (value - plain[node].mean).powi(2) - known * (1.0 - (plain[node].rows as f64).recip())
        };
        let squares =
            nodes.iter().zip(data.values(output)).zip(data.known(output)).map(excess).sum();
        [squares, (nodes.len() - plain.iter().filter(|cell| cell.rows > 0).count()) as f64]
    }

    /// Whether each row is in some [stretches](Table::stretches) that are like the table's gaps.
    pub fn stretches(&self, data: &Standardised, seed: u64) -> Result<Vec<bool>> {
        let mut values = vec![f64::NAN; data.outputs() * self.lattice.nodes()];
        self.of_rows.iter().for_each(|&cell| values[cell] = 0.0);
        let hidden = Table::new(self.lattice, values)?.stretches(seed);
        Ok(self.of_rows.iter().map(|cell| hidden.binary_search(cell).is_ok()).collect())
    }

    /// The table to condition a model with this noise on.
    pub(super) fn pool(&self, data: &Standardised, noise: &[f64]) -> Result<(Table, Pooled)> {
        let (mut values, mut variances) = (Vec::new(), Vec::new());
        let mut pooled =
            Pooled { floors: Vec::new(), repeats: BTreeMap::new(), log_likelihood: 0.0 };
        for (output, nodes) in self.by_output(data) {
            let (rows, tallies) =
                (data.rows(output), self.tally(data, output, &nodes, noise[output]));
            let before = pooled.repeats.len();
            let cells = rows.zip(nodes.iter().map(|&node| tallies[node]));
            for (row, cell) in cells.filter(|(_, cell)| cell.rows > 1) {
                let variance = noise[output] + data.known[row];
                let deviation = data.values[row] - cell.mean;
                let of_mean = (TAU / cell.precision).ln() / cell.rows as f64;
                pooled.log_likelihood -=
                    0.5 * (deviation * deviation / variance + (TAU * variance).ln() - of_mean);
                let share = (variance * cell.precision).recip();
                pooled.repeats.insert(row, Repeat { variance, share, deviation });
            }
            let are_few =
                ((pooled.repeats.len() - before) as f64) < 2.0 * RARE * nodes.len() as f64;
            let are_rare = self.are_bins || are_few && data.outputs() * tallies.len() > LARGE;
            let counted = tallies.iter().filter(|of| of.rows == 1 || of.rows > 1 && !are_rare);
            let least = counted.map(|cell| cell.precision.recip()).reduce(f64::min);
            let floor = least.unwrap_or(noise[output]);
            values.extend(tallies.iter().map(Tally::value));
            variances.extend(tallies.iter().map(|cell| cell.variance_beyond(floor)));
            pooled.floors.push(floor);
        }
        Ok((self.table(values, variances)?, pooled))
    }

    /// Each output, with the node of each of its rows.
    fn by_output<'a>(
        &'a self,
        data: &'a Standardised,
    ) -> impl Iterator<Item = (usize, Vec<usize>)> {
        (0..data.outputs()).map(move |output| {
            let own = self.of_rows[data.rows(output)].iter();
            (output, own.map(|cell| cell - output * self.lattice.nodes()).collect())
        })
    }

    fn tally(&self, data: &Standardised, output: usize, nodes: &[usize], noise: f64) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.lattice.nodes()];
        for ((&node, value), known) in nodes.iter().zip(data.values(output)).zip(data.known(output))
        {
            let (cell, precision) = (&mut tallies[node], (noise + known).recip());
            (cell.rows, cell.precision) = (cell.rows + 1, cell.precision + precision);
            cell.mean += precision / cell.precision * (value - cell.mean);
        }
        tallies
    }

    fn table(&self, values: Vec<f64>, variances: Vec<f64>) -> Result<Table> {
        let table = Table::new(self.lattice, values)?;
        let are_none = variances.iter().all(|&known| known == 0.0);
        Ok(if are_none { table } else { table.with_variances(variances)? })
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
