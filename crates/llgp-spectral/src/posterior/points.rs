//! Queries, and the nodes of finer lattices that stand for those between the table's own.

use std::array::from_fn;

use crate::lattice::{Axes, padded, positions};
use crate::torus::Torus;

/// A point within this many steps of a node is on it.
pub(super) const ROUNDING: f64 = 1e-6;

/// One output at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Query {
    pub(super) output: usize,
    pub(super) at: Axes<f64>,
    pub(super) dimensions: usize,
}

impl Query {
    /// An output at a point whose coordinates are in steps from the lattice's first node.
    pub fn new(output: usize, at: &[f64]) -> Self {
        Self { output, at: padded(at, 0.0), dimensions: at.len() }
    }

    pub(super) fn moved(self, by: Axes<usize>) -> Self {
        Self { at: from_fn(|axis| self.at[axis] + by[axis] as f64), ..self }
    }

    pub(super) fn is_on_node(&self) -> bool {
        self.at.iter().all(|x| (x - x.round()).abs() <= ROUNDING)
    }

    pub(super) fn is_within(&self, torus: &Torus) -> bool {
        let last = |axis: usize| (torus.lattice.shape[axis] - 1) as f64;
        (0..3).all(|axis| (-2.0 * ROUNDING..=last(axis) + 2.0 * ROUNDING).contains(&self.at[axis]))
    }
}

/// A lattice with this many parts in each step of the table's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Refinement(pub Axes<usize>);

/// A node of a [`Refinement`]: the nearest cell of a field, and the way from there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stand {
    pub cell: u32,
    pub offset: Offset,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Offset {
    pub parts: Axes<i8>,
    /// Whether it stands for points beside it, which share nothing of a `white` term with a node.
    pub is_beside: bool,
}

impl Refinement {
    /// That from which single answers are interpolated. Each of its offsets that is used costs a
    /// few iterations, and a map has many, so they are fewer on a large table.
    pub fn for_marginals(torus: &Torus, is_small: bool) -> Self {
        match (torus.lattice.dimensions, is_small) {
            (1, true) => Self([24; 3]),
            (_, true) => Self([16; 3]),
            (1, false) => Self([12; 3]),
            _ => Self([8; 3]),
        }
    }

    /// The coarsest that holds all the queries, or else the finest that is allowed.
    pub fn holding<'a>(queries: impl Iterator<Item = &'a Query> + Clone, most: usize) -> Self {
        Self(from_fn(|axis| {
            let holds = |&parts: &usize| {
                let mut scaled = queries.clone().map(|query| query.at[axis] * parts as f64);
                scaled.all(|x| (x - x.round()).abs() <= ROUNDING * parts as f64)
            };
            (1..most).find(holds).unwrap_or(most)
        }))
    }

    /// An offset in steps.
    pub fn shift(self, Offset { parts, is_beside }: Offset) -> Axes<f64> {
        let nudge = |axis: usize| if is_beside && axis == 2 { 0.1 * ROUNDING } else { 0.0 };
        from_fn(|axis| f64::from(parts[axis]) / self.0[axis] as f64 + nudge(axis))
    }

    /// The corners of the fine cell that holds a query, with their multilinear weights.
    pub fn corners(self, query: &Query, torus: &Torus) -> impl Iterator<Item = (Stand, f64)> {
        let scaled: Axes<f64> = from_fn(|axis| {
            let x = query.at[axis] * self.0[axis] as f64;
            if (x - x.round()).abs() <= ROUNDING * self.0[axis] as f64 { x.round() } else { x }
                .max(0.0)
        });
        positions(scaled.map(|x| if x.fract() == 0.0 { 1 } else { 2 })).map(move |corner| {
            let fine: Axes<usize> = from_fn(|axis| scaled[axis] as usize + corner[axis]);
            let weight =
                (0..3).map(|axis| 1.0 - (fine[axis] as f64 - scaled[axis]).abs()).product();
            let mut stand = self.stand(query.output, fine, torus);
            stand.offset.is_beside = stand.offset.parts == [0; 3] && !query.is_on_node();
            (stand, weight)
        })
    }

    /// The fine node nearest to a query. One that is off the table's nodes stays off them.
    pub fn nearest(self, query: &Query) -> Axes<usize> {
        from_fn(|axis| {
            let (x, parts) = (query.at[axis], self.0[axis] as f64);
            let part = ((x - x.floor()) * parts).round();
            let part =
                if (x - x.round()).abs() <= ROUNDING { part } else { part.clamp(1.0, parts - 1.0) };
            (x.floor() * parts + part) as usize
        })
    }

    pub fn stand(self, output: usize, fine: Axes<usize>, torus: &Torus) -> Stand {
        let last = |axis: usize| torus.lattice.shape[axis] - 1;
        let nearest = |axis: usize| (fine[axis] + self.0[axis] / 2) / self.0[axis];
        let node: Axes<usize> = from_fn(|axis| nearest(axis).min(last(axis)));
        let parts =
            from_fn(|axis| (fine[axis] as isize - (node[axis] * self.0[axis]) as isize) as i8);
        let cell = (output * torus.sites() + torus.site(node)) as u32;
        Stand { cell, offset: Offset { parts, is_beside: false } }
    }
}
