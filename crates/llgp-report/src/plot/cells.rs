//! Where to predict. On the nodes of a model's lattice that is much cheaper than between them.

use llgp::Model;

/// Evenly spaced values of one input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cells {
    pub first: f64,
    pub step: f64,
    pub count: usize,
}

impl Cells {
    /// The middles of equal parts of a range.
    pub fn even((low, high): (f64, f64), count: usize) -> Self {
        let step = (high - low) / count as f64;
        Self { first: low + 0.5 * step, step, count }
    }

    /// The nodes within a range, if the model has a lattice along that input and there are any.
    pub fn nodes(model: &Model, input: usize, (low, high): (f64, f64)) -> Option<Self> {
        let axis = model.grid()?.axes()[input];
        // The data's own ends may be a little off their nodes.
        let (origin, step, slack) = (axis.position(0), axis.step(), axis.jitter()? + 1e-6);
        let first = ((low - origin) / step - slack).ceil();
        let count = (((high - origin) / step + slack).floor() - first + 1.0) as usize;
        (count > 0).then_some(Self { first: origin + first * step, step, count })
    }

    /// Every so many, which leaves at most `most`.
    pub fn thinned(self, most: usize) -> Self {
        let stride = self.count.div_ceil(most);
        Self { step: self.step * stride as f64, count: self.count.div_ceil(stride), ..self }
    }

    pub fn at(self, cell: usize) -> f64 {
        self.first + cell as f64 * self.step
    }

    /// The cell whose middle is nearest.
    pub fn nearest(self, value: f64) -> usize {
        (((value - self.first) / self.step).round() as usize).min(self.count - 1)
    }

    /// The outer edges of the first and the last.
    pub fn edges(self) -> (f64, f64) {
        (self.first - 0.5 * self.step, self.at(self.count) - 0.5 * self.step)
    }
}
