use std::ops::Deref;
use std::sync::Arc;

use llgp_interp::{Compressed, Grid};
use llgp_kernels::Lmc;

use super::geometry::{Geometry, range};
use super::{Arrangement, Unrolled};
use crate::Input;

/// A data set as the solvers see it: without gaps, and with each output of mean zero and variance
/// one. Below the model, an *output* is one of the [`Encoding`](super::Encoding)'s channels.
/// Clones share their memory.
#[derive(Clone, Debug)]
pub(crate) struct Standardised {
    pub geometry: Arc<Geometry>,
    /// The value of each row.
    pub values: Arc<[f64]>,
    /// The variance that each row's noise has beyond its output's, such as that of a known error.
    pub known: Arc<[f64]>,
    /// What the [drift](super::Drift) has taken from each row's value; empty if there is none.
    pub offsets: Arc<[f64]>,
    /// The least known variance of each output.
    pub least_known: Vec<f64>,
    /// If there is this, the likelihood is of it. The rows are then only the means around the
    /// nodes, which show enough of the data to start a fit from.
    pub summarised: Option<Arc<Summarised>>,
}

/// The compressed rows of each output on a grid.
#[derive(Debug)]
pub(crate) struct Summarised {
    pub grid: Grid,
    pub rows: Vec<Compressed>,
}

/// The rows of one output.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observed {
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    pub known: Vec<f64>,
}

impl Deref for Standardised {
    type Target = Geometry;

    fn deref(&self) -> &Geometry {
        &self.geometry
    }
}

impl Standardised {
    pub fn new(inputs: Vec<Input>, observed: Vec<Observed>) -> Self {
        Self::arranged(inputs, Arrangement::Plain, observed)
    }

    pub fn arranged(inputs: Vec<Input>, arrangement: Arrangement, observed: Vec<Observed>) -> Self {
        let all = |field: fn(&Observed) -> &[f64]| observed.iter().map(field).collect::<Vec<_>>();
        let geometry = Geometry::new(inputs, &all(|output| &output.points)).arranged(arrangement);
        let (values, known) = (all(|output| &output.values), all(|output| &output.known));
        Self::on(geometry.into(), values.concat(), known.concat())
    }

    /// A value and a known variance for each row of a geometry.
    pub fn on(geometry: Arc<Geometry>, values: Vec<f64>, known: Vec<f64>) -> Self {
        let least = |output| range(known[geometry.rows(output)].iter().copied()).0;
        let least_known = (0..geometry.outputs()).map(least).collect();
        let (values, known, offsets) = (values.into(), known.into(), Arc::default());
        Self { geometry, values, known, offsets, least_known, summarised: None }
    }

    /// The same rows with other values and known variances.
    pub fn with_values(&self, values: Vec<f64>, known: Vec<f64>) -> Self {
        Self { offsets: self.offsets.clone(), ..Self::on(self.geometry.clone(), values, known) }
    }

    /// The same rows, each moved to a point of some other inputs.
    pub fn moved(&self, inputs: &[Input], place: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let points = Vec::from_iter((0..self.outputs()).map(|output| place(self.points(output))));
        let geometry =
            Geometry::new(inputs.to_vec(), &Vec::from_iter(points.iter().map(Vec::as_slice)));
        Self { geometry: geometry.into(), ..self.clone() }
    }

    /// The same rows with any strands laid end to end, and the way there.
    pub fn unrolled(&self) -> (Self, Option<Unrolled>) {
        let (inputs, points) = (&self.inputs, self.coordinates.chunks(self.dimensions()));
        let Some(unrolled) = Unrolled::of(self.arrangement, inputs, points) else {
            return (self.clone(), None);
        };
        (
            self.moved(self.arrangement.along(inputs), |points| unrolled.places(points, inputs)),
            Some(unrolled),
        )
    }

    /// Some rows of one strand, in order, as data of their own.
    pub fn strand(&self, rows: &[usize]) -> Self {
        let mut own = vec![Observed::default(); self.outputs()];
        for &row in rows {
            let (output, point) = self.row(row);
            own[output].points.extend(self.arrangement.split(point).1);
            own[output].values.push(self.values[row]);
            own[output].known.push(self.known[row]);
        }
        Self::new(self.arrangement.along(&self.inputs).to_vec(), own)
    }

    pub fn offset(&self, row: usize) -> f64 {
        self.offsets.get(row).copied().unwrap_or(0.0)
    }

    pub fn values(&self, output: usize) -> &[f64] {
        &self.values[self.rows(output)]
    }

    pub fn known(&self, output: usize) -> &[f64] {
        &self.known[self.rows(output)]
    }

    /// Whether the other is a clone of this, so that what was made of its values still holds.
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.values, &other.values) && Arc::ptr_eq(&self.known, &other.known)
    }

    /// The observations of an output that the likelihood is of, whether or not their rows are held.
    pub fn represented(&self, output: usize) -> usize {
        match self.summarised.as_deref() {
            Some(Summarised { rows, .. }) => rows[output].values.len() + rows[output].spare_rows,
            None => self.count(output),
        }
    }

    /// All that are [represented](Self::represented).
    pub fn observations(&self) -> usize {
        (0..self.outputs()).map(|output| self.represented(output)).sum()
    }

    /// The rows that are kept.
    pub fn select(&self, keep: impl IntoIterator<Item = bool>) -> Self {
        let (mut kept, mut offsets) = (vec![Observed::default(); self.outputs()], Vec::new());
        for ((row, (output, point)), _) in
            self.each_row().enumerate().zip(keep).filter(|pair| pair.1)
        {
            kept[output].points.extend(point);
            kept[output].values.push(self.values[row]);
            kept[output].known.push(self.known[row]);
            offsets.extend(self.offsets.get(row).copied());
        }
        Self {
            offsets: offsets.into(),
            ..Self::arranged(self.inputs.clone(), self.arrangement, kept)
        }
    }

    /// The data of these outputs alone.
    pub fn of_outputs(&self, outputs: impl Iterator<Item = usize>) -> Self {
        let observed = |output| Observed {
            points: self.points(output).to_vec(),
            values: self.values(output).to_vec(),
            known: self.known(output).to_vec(),
        };
        Self::arranged(self.inputs.clone(), self.arrangement, outputs.map(observed).collect())
    }

    /// The model with the noise that each output's most precise observation has. An approximation
    /// must be accurate beside that.
    pub fn at_least_noise(&self, lmc: &Lmc) -> Lmc {
        let noise = lmc.noise().iter().zip(&self.least_known).map(|(noise, known)| noise + known);
        Lmc::new(lmc.terms().to_vec(), noise.collect()).expect("the model is of these outputs")
    }
}
