use std::ops::Range;

use llgp_kernels::{Lmc, Term};

use crate::Error;

/// Places at which outputs are observed or wanted.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    /// The output of each point.
    pub outputs: Vec<usize>,
    /// The coordinates of each point, side by side.
    pub inputs: Vec<f64>,
}

impl Points {
    /// The number of points, once they are seen to suit the model.
    pub(crate) fn check(&self, lmc: &Lmc) -> Result<usize, Error> {
        let (n, found) = (self.outputs.len(), self.inputs.len());
        if found != n * lmc.dimensions() {
            return Err(Error::Mismatch {
                what: "coordinates",
                expected: n * lmc.dimensions(),
                found,
            });
        }
        let is_bad = |&at: &usize| {
            let (output, input) = self.get(lmc, at);
            output >= lmc.outputs() || !input.iter().all(|x| x.is_finite())
        };
        (0..n).find(is_bad).map_or(Ok(n), |point| Err(Error::Point(point)))
    }

    pub(crate) fn get(&self, lmc: &Lmc, at: usize) -> (usize, &[f64]) {
        (self.outputs[at], &self.inputs[at * lmc.dimensions()..][..lmc.dimensions()])
    }

    /// The shortest run of the points from `first` on that has all that a term couples with an output; and its coordinates.
    pub(crate) fn coupled(
        &self,
        term: &Term,
        output: usize,
        first: usize,
    ) -> (Range<usize>, &[f64]) {
        let (rest, dimensions) = (&self.outputs[first..], term.kernel().dimensions());
        let is_coupled = |&other: &usize| term.couples(output, other);
        let Some(start) = rest.iter().position(is_coupled) else { return (first..first, &[]) };
        let rows = first + start..first + 1 + rest.iter().rposition(is_coupled).unwrap_or(start);
        (rows.clone(), &self.inputs[rows.start * dimensions..rows.end * dimensions])
    }
}
