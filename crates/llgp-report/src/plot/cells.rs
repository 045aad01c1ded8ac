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

    /// The nodes that some sorted and distinct values lie on, if they are evenly spaced but for gaps.
    pub fn through(values: &[f64]) -> Option<Self> {
        /// In steps. Coordinates are often rounded, and months differ in length.
        const SLACK: f64 = 0.15;
        let (first, span) = (*values.first()?, values.last()? - values.first()?);
        let gaps = values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1e-9 * span);
        let least = gaps.clone().reduce(f64::min)?;
        // The least is too short to count the steps of a long gap by, if the values are rounded.
        let single = Vec::from_iter(gaps.clone().filter(|&gap| gap < 1.5 * least));
        let usual = single.iter().sum::<f64>() / single.len() as f64;
        let steps: f64 = gaps.map(|gap| (gap / usual).round()).sum();
        let nodes = Self { first, step: span / steps, count: steps as usize + 1 };
        let is_near =
            |&value: &f64| (nodes.position(value) - nodes.nearest(value) as f64).abs() <= SLACK;
        values.iter().all(is_near).then_some(nodes)
    }

    /// With this many more at each end.
    pub fn padded(self, more: usize) -> Self {
        Self { first: self.first - more as f64 * self.step, count: self.count + 2 * more, ..self }
    }

    /// Moved so that each is the middle of a block of the nodes that they were thinned from.
    pub fn centred_on(self, nodes: Self) -> Self {
        Self { first: nodes.first + 0.5 * (self.step - nodes.step), ..self }
    }

    /// Every so many, which leaves at most `most`.
    pub fn thinned(self, most: usize) -> Self {
        let stride = self.count.div_ceil(most);
        Self { step: self.step * stride as f64, count: self.count.div_ceil(stride), ..self }
    }

    pub fn at(self, cell: usize) -> f64 {
        self.first + cell as f64 * self.step
    }

    /// How many steps a value is past the first.
    pub fn position(self, value: f64) -> f64 {
        (value - self.first) / self.step
    }

    /// The cell whose middle is nearest.
    pub fn nearest(self, value: f64) -> usize {
        (self.position(value).round() as usize).min(self.count - 1)
    }

    /// The outer edges of the first and the last.
    pub fn edges(self) -> (f64, f64) {
        (self.first - 0.5 * self.step, self.at(self.count) - 0.5 * self.step)
    }
}
