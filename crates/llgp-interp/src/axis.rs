use crate::Error;

/// Rounding may carry a point this many steps from where it belongs.
pub(crate) const ROUNDING: f64 = 1e-6;

/// Evenly spaced nodes along one coordinate, and how points are placed among them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    origin: f64,
    step: f64,
    nodes: usize,
    /// How far a point may be from its node, in steps, if the axis is a lattice.
    jitter: Option<f64>,
}

impl Axis {
    /// An axis for cubic interpolation, which serves points from its second node to its last but
    /// one.
    pub fn cubic(origin: f64, step: f64, nodes: usize) -> Result<Self, Error> {
        if nodes < 4 {
            return Err(Error::Axis("four nodes or more for cubic interpolation"));
        }
        Self { origin, step, nodes, jitter: None }.checked()
    }

    /// A cubic axis with `cells` steps from `low` to `high`, and a spare node at each end.
    pub fn covering(low: f64, high: f64, cells: usize) -> Result<Self, Error> {
        let step = (high - low) / cells as f64;
        Self::cubic(low - step, step, cells.saturating_add(3))
    }

    /// A lattice: each point takes the node that is within `jitter` steps of it.
    pub fn lattice(origin: f64, step: f64, nodes: usize, jitter: f64) -> Result<Self, Error> {
        if nodes == 0 || !(0.0..0.5).contains(&jitter) {
            return Err(Error::Axis("a node, and a jitter from zero to under half a step"));
        }
        Self { origin, step, nodes, jitter: Some(jitter) }.checked()
    }

    fn checked(self) -> Result<Self, Error> {
        if self.step > 0.0 && self.position(self.nodes).is_finite() {
            Ok(self)
        } else {
            Err(Error::Axis("finite ends and a positive step"))
        }
    }

    /// The distance between nodes.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// For a lattice, how far a point may be from its node, in steps; `None` for a cubic axis.
    pub fn jitter(&self) -> Option<f64> {
        self.jitter
    }

    /// How many nodes a point reads: one on a lattice, and otherwise four.
    pub fn width(&self) -> usize {
        if self.jitter.is_some() { 1 } else { 4 }
    }

    /// Where a node lies.
    pub fn position(&self, node: usize) -> f64 {
        self.origin + node as f64 * self.step
    }

    /// Where `x` lies, in steps from the first node. Near a node of a lattice, that is the node.
    pub fn coordinate(&self, x: f64) -> f64 {
        let t = (x - self.origin) / self.step;
        let snaps = self.jitter.is_some_and(|jitter| (t - t.round()).abs() <= jitter + ROUNDING);
        if snaps { t.round() } else { t }
    }

    /// The first node that `x` reads, and the weights from there on.
    pub(crate) fn weights(&self, x: f64) -> Option<(usize, [f64; 4])> {
        let (t, last) = (self.coordinate(x), (self.nodes - 1) as f64);
        if self.jitter.is_some() {
            let on_node = t.fract() == 0.0 && (0.0..=last).contains(&t);
            return on_node.then_some((t as usize, [1.0, 0.0, 0.0, 0.0]));
        }
        // Far from zero, the origin itself is only known to its last digit.
        let slack = ROUNDING + 4.0 * f64::EPSILON * x.abs() / self.step;
        (x.is_finite() && (1.0 - slack..=last - 1.0 + slack).contains(&t)).then(|| {
            let cell = t.floor().clamp(1.0, last - 2.0);
            (cell as usize - 1, keys(t - cell))
        })
    }
}

/// Keys' cubic convolution weights (a = −1/2) for a point `f` of the way through the middle cell.
/// They reproduce quadratics, so the error is of third order in the step.
fn keys(f: f64) -> [f64; 4] {
    let g = 1.0 - f;
    [-0.5 * f * g * g, g * (1.0 + f - 1.5 * f * f), f * (1.0 + g - 1.5 * g * g), -0.5 * g * f * f]
}
