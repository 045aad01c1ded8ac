use std::array::from_fn;

use crate::lattice::{Axes, flatten, positions};
use crate::random::scramble;
use crate::{Error, Lattice};

/// The values of some outputs on a lattice. A *cell* is one output at one node; cells are numbered
/// output after output.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) lattice: Lattice,
    pub(crate) values: Vec<f64>,
    /// Empty if there are none.
    variances: Vec<f64>,
}

impl Table {
    /// The table with these values, of mean zero, in which NaN is a gap.
    pub fn new(lattice: Lattice, values: Vec<f64>) -> Result<Self, Error> {
        /// Beyond this, squares overflow in single precision.
        const LARGEST: f64 = 1e15;
        if values.is_empty() || !values.len().is_multiple_of(lattice.nodes()) {
            Err(Error::Invalid("a table has a value for each output at each node"))
        } else if values.iter().any(|value| value.abs() > LARGEST) {
            Err(Error::Invalid("the values of a table must be within ±1e15"))
        } else {
            Ok(Self { lattice, values, variances: Vec::new() })
        }
    }

    /// Gives each cell an error of known variance, to which a model's noise adds.
    pub fn with_variances(self, variances: Vec<f64>) -> Result<Self, Error> {
        if variances.len() == self.values.len() && variances.iter().all(|&known| known >= 0.0) {
            Ok(Self { variances, ..self })
        } else {
            Err(Error::Invalid("a table has a variance for each cell, and none is negative"))
        }
    }

    /// Its lattice.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// The value of each cell.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.values.len() / self.lattice.nodes()
    }

    /// The same table with a gap in each of these cells. Panics if there is no such cell.
    #[must_use]
    pub fn without(&self, cells: &[usize]) -> Self {
        let mut table = self.clone();
        cells.iter().for_each(|&cell| table.values[cell] = f64::NAN);
        table
    }

    /// About a tenth of the observed cells, in order, which are as hard to fill as the table's gaps.
    ///
    /// They are the cells that its own pattern of gaps strikes when that is shifted, so they come
    /// in stretches as long, and in as many outputs at once. A table without gaps gets stretches
    /// of a fiftieth of its nodes.
    pub fn stretches(&self, seed: u64) -> Vec<usize> {
        const AIM: f64 = 0.1;
        const MOST_OF_AN_OUTPUT: f64 = 0.4;
        const MOST_SHIFTS: u64 = 8;
        /// Too rich a pattern is thinned, by keeping it in only some of about this many boxes.
        const BOXES: f64 = 50.0;
        let Lattice { shape, dimensions, .. } = self.lattice;
        let (nodes, is_gap) = (self.lattice.nodes(), |cell: usize| self.values[cell].is_nan());
        let observed: Vec<usize> = (self.values.chunks(nodes))
            .map(|values| values.iter().filter(|value| !value.is_nan()).count())
            .collect();
        let total = observed.iter().sum::<usize>() as f64;
        let mut room: Vec<usize> =
            observed.iter().map(|&count| (MOST_OF_AN_OUTPUT * count as f64) as usize).collect();
        let gaps = 1.0 - total / self.values.len() as f64;
        let side = shape.map(|len| (len as f64 / BOXES.powf(1.0 / dimensions as f64)).ceil());
        let uniform = |key: &[u64]| scramble(seed, key) as f64 / u64::MAX as f64;

        let (mut is_hidden, mut count) = (vec![false; self.values.len()], 0.0);
        for round in 0..=MOST_SHIFTS {
            let wanted = AIM - count / total;
            if wanted.is_nan() || wanted < 0.5 * AIM {
                break;
            }
            let shift: Axes<usize> = from_fn(|axis| {
                (shape[axis] as f64 * (0.1 + 0.8 * uniform(&[round, axis as u64]))) as usize
            });
            for (node, at) in positions(shape).enumerate() {
                let from = flatten(from_fn(|axis| (at[axis] + shift[axis]) % shape[axis]), shape);
                let [i, j, k]: Axes<u64> = from_fn(|axis| (at[axis] as f64 / side[axis]) as u64);
                // Boxes are taken by a sequence of low discrepancy, which spreads them evenly.
                let lot = |output: usize| {
                    let along = 0.8191725 * i as f64 + 0.7548777 * j as f64 + 0.618034 * k as f64;
                    (along + uniform(&[round, 3, output as u64])).fract()
                };
                if round < MOST_SHIFTS && lot(0) * gaps >= wanted {
                    continue;
                }
                for (output, room) in room.iter_mut().enumerate() {
                    let (cell, from) = (output * nodes + node, output * nodes + from);
                    let strikes =
                        if round < MOST_SHIFTS { is_gap(from) } else { lot(output) < wanted };
                    if strikes && *room > 0 && !is_gap(cell) && !is_hidden[cell] {
                        (is_hidden[cell], *room, count) = (true, *room - 1, count + 1.0);
                    }
                }
            }
        }
        (0..is_hidden.len()).filter(|&cell| is_hidden[cell]).collect()
    }

    /// Takes from each output's known variances the least that any of its values has, and returns those.
    pub(crate) fn take_floors(&mut self) -> Vec<f64> {
        let (nodes, mut floors) = (self.lattice.nodes(), vec![0.0; self.outputs()]);
        for ((variances, values), floor) in
            self.variances.chunks_mut(nodes).zip(self.values.chunks(nodes)).zip(&mut floors)
        {
            let known = variances
                .iter()
                .zip(values)
                .filter(|(known, value)| known.is_finite() && !value.is_nan());
            *floor = known.map(|of| *of.0).reduce(f64::min).unwrap_or(0.0);
            variances.iter_mut().for_each(|known| *known = (*known - *floor).max(0.0));
        }
        floors
    }

    /// That of these outputs alone.
    pub(crate) fn of_outputs(&self, outputs: &[usize]) -> Self {
        let nodes = self.lattice.nodes();
        let pick = |cells: &[f64]| {
            Vec::from_iter(
                outputs
                    .iter()
                    .filter_map(|&output| cells.get(output * nodes..(output + 1) * nodes)),
            )
            .concat()
        };
        Self { lattice: self.lattice, values: pick(&self.values), variances: pick(&self.variances) }
    }

    /// The variance of a cell's known error, which for a gap is infinite.
    #[inline]
    pub(crate) fn variance(&self, cell: usize) -> f64 {
        match self.values[cell].is_nan() {
            true => f64::INFINITY,
            false => self.variances.get(cell).copied().unwrap_or(0.0),
        }
    }

    /// The same values in the middle of a lattice that is wider by a margin on each side.
    pub(crate) fn widened(&self, margin: Axes<usize>) -> Self {
        let shape = from_fn(|axis| self.lattice.shape[axis] + 2 * margin[axis]);
        let lattice = Lattice { shape, ..self.lattice };
        let widen = |cells: &[f64], filler: f64| {
            let mut wide = vec![filler; cells.len() / self.lattice.nodes() * lattice.nodes()];
            let outputs = wide.chunks_mut(lattice.nodes()).zip(cells.chunks(self.lattice.nodes()));
            for (wide, cells) in outputs {
                for (at, &value) in positions(self.lattice.shape).zip(cells) {
                    wide[flatten(from_fn(|axis| at[axis] + margin[axis]), shape)] = value;
                }
            }
            wide
        };
        let variances = widen(&self.variances, 0.0);
        Self { lattice, values: widen(&self.values, f64::NAN), variances }
    }
}
