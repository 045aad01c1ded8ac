use llgp_interp::MAX_DIMENSIONS;

/// A point, with zeros for the axes that the data lacks.
pub(crate) type Point = [f64; MAX_DIMENSIONS];

pub(crate) fn point(coordinates: &[f64]) -> Point {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// A box with its sides along the axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Region {
    pub low: Point,
    pub high: Point,
}

impl Region {
    pub const ALL: Self = Self { low: [f64::MIN; 3], high: [f64::MAX; 3] };
    pub const NONE: Self = Self { low: [f64::MAX; 3], high: [f64::MIN; 3] };

    pub fn at(point: Point) -> Self {
        Self { low: point, high: point }
    }

    pub fn around(points: impl Iterator<Item = Point>) -> Self {
        points.map(Self::at).fold(Self::NONE, Self::join)
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn meets(&self, other: &Self) -> bool {
        (0..MAX_DIMENSIONS).all(|a| self.low[a] <= other.high[a] && other.low[a] <= self.high[a])
    }

    pub fn squared_distance(&self, other: &Self) -> f64 {
        let gap =
            |a: usize| (self.low[a] - other.high[a]).max(other.low[a] - self.high[a]).max(0.0);
        (0..MAX_DIMENSIONS).map(|axis| gap(axis).powi(2)).sum()
    }

    pub fn widest_axis(&self) -> usize {
        let width = |axis: usize| self.high[axis] - self.low[axis];
        (0..MAX_DIMENSIONS)
            .fold(0, |best, axis| if width(axis) > width(best) { axis } else { best })
    }

    /// The parts below and above a plane.
    pub fn split(self, axis: usize, at: f64) -> [Self; 2] {
        let (mut below, mut above) = (self, self);
        (below.high[axis], above.low[axis]) = (at, at);
        [below, above]
    }

    /// The 2ᴾ parts into which the first P axes through this region's centre cut all space.
    pub fn orthants(&self, dimensions: usize) -> Vec<Self> {
        (0..dimensions).fold(vec![Self::ALL], |parts, axis| {
            let centre = self.low[axis].midpoint(self.high[axis]);
            parts.into_iter().flat_map(|part| part.split(axis, centre)).collect()
        })
    }
}
