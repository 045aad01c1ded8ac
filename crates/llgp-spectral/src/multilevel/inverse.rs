//! The inverse of one block of a level's energies E, in the form that is cheapest to apply.
//!
//! A block that has nearly all the outputs is known by the few that it lacks. With S = E⁻¹, its
//! members g and the others o,
//!
//! ```text
//! E_gg⁻¹ = S_gg − G·S_og,    where G = S_go·S_oo⁻¹.
//! ```
//!
//! So all such blocks share one product with S, and each keeps only its narrow G.

use faer::linalg::solvers::DenseSolveCore;
use faer::prelude::*;

use crate::Error;
use crate::dense::{cholesky, invert, log_determinant, pack_matrix};
use crate::lanes::{Pair, Row, vectorised};
use crate::packed::{multiply_pairs, multiply_rows, place};

/// A product is worth sharing among this many outputs, by blocks that lack at most one in `SPARSE`.
const MANY: usize = 16;
const SPARSE: usize = 5;
/// The difference loses this factor of its precision, the largest Sᵢᵢ·Eᵢᵢ, at most.
const MOST_INFLATION: f64 = 1e4;

/// An output of a block, with its penalty as a power of two. One that is held out has none.
pub(super) type Member = (u32, Option<i8>);
/// The exponent of a penalty of zero.
pub(super) const FREE: i8 = i8::MIN;

/// Its matrices are [packed](crate::packed).
pub(super) enum Inverse {
    Own(Vec<f32>),
    /// The outputs o, and G.
    Shared {
        absent: Vec<u32>,
        regression: Vec<f32>,
    },
}

/// The energies of a level, and their inverse if blocks may share it.
pub(super) struct Energies<'a> {
    entries: &'a [f32],
    outputs: usize,
    whole: Option<Whole>,
}

struct Whole {
    inverse: Mat<f64>,
    log_determinant: f64,
    inflation: f64,
}

impl<'a> Energies<'a> {
    /// From a D × D matrix, for blocks of up to `largest` members.
    pub fn new(entries: &'a [f32], largest: usize) -> Self {
        let outputs = entries.len().isqrt();
        let entry = |i: usize, j: usize| f64::from(entries[j * outputs + i]);
        let factor = is_nearly_whole(largest, outputs)
            .then(|| cholesky(&Mat::from_fn(outputs, outputs, entry)).ok());
        let whole = factor.flatten().map(|factor| {
            let inverse = factor.inverse();
            let inflation = (0..outputs).map(|i| inverse[(i, i)] * entry(i, i)).fold(0.0, f64::max);
            Whole { inverse, log_determinant: log_determinant(&factor), inflation }
        });
        Self { entries, outputs, whole }
    }

    /// S, or nothing if no block is large enough to share it.
    pub fn shared(&self) -> Vec<f32> {
        let Some(Whole { inverse, .. }) = &self.whole else { return Vec::new() };
        let mut shared = vec![0.0; self.entries.len()];
        pack_matrix(inverse.as_ref(), &mut shared);
        shared
    }

    /// The inverse of a block, and its log-determinant.
    pub fn invert(&self, members: &[Member]) -> Result<(Inverse, f64), Error> {
        self.by_the_absent(members).map_or_else(|| self.alone(members), Ok)
    }

    fn alone(&self, members: &[Member]) -> Result<(Inverse, f64), Error> {
        let size = members.len();
        let entry = |i: usize, j: usize| match (members[i], members[j]) {
            ((a, Some(exponent)), (b, Some(_))) => {
                let penalty =
                    if i == j && exponent > FREE { f64::from(exponent).exp2() } else { 0.0 };
                f64::from(self.entries[b as usize * self.outputs + a as usize]) + penalty
            }
            _ => f64::from(i == j),
        };
        let mut inverse = vec![0.0; size * size];
        let log_determinant = invert(size, entry, &mut inverse)?;
        for (at, _) in members.iter().enumerate().filter(|(_, member)| member.1.is_none()) {
            inverse[place([size; 2], at, at)] = 0.0;
        }
        Ok((Inverse::Own(inverse), log_determinant))
    }

    /// By Jacobi's identity, |E_gg| = |E|·|S_oo|.
    fn by_the_absent(&self, members: &[Member]) -> Option<(Inverse, f64)> {
        let whole = self.whole.as_ref().filter(|whole| {
            is_nearly_whole(members.len(), self.outputs)
                && members.iter().all(|member| member.1 == Some(FREE))
                && (members.len() == self.outputs || whole.inflation <= MOST_INFLATION)
        })?;
        let mut is_absent = vec![true; self.outputs];
        members.iter().for_each(|member| is_absent[member.0 as usize] = false);
        let absent = Vec::from_iter((0..).zip(is_absent).filter(|of| of.1).map(|of| of.0));
        let mut regression = vec![0.0; members.len() * absent.len()];
        if absent.is_empty() {
            return Some((Inverse::Shared { absent, regression }, whole.log_determinant));
        }
        let with = |i: usize, output: u32| whole.inverse[(absent[i] as usize, output as usize)];
        let among = Mat::from_fn(absent.len(), absent.len(), |i, j| with(i, absent[j]));
        let across = Mat::from_fn(absent.len(), members.len(), |i, j| with(i, members[j].0));
        let factor = cholesky(&among).ok()?;
        pack_matrix(factor.solve(across).transpose(), &mut regression);
        let log_determinant = whole.log_determinant + log_determinant(&factor);
        Some((Inverse::Shared { absent, regression }, log_determinant))
    }
}

fn is_nearly_whole(members: usize, outputs: usize) -> bool {
    outputs >= MANY && SPARSE * (outputs - members) <= outputs
}

/// Multiplies blocks of a vector by their inverses, in place. Those that share S go two at a time.
pub(super) struct Multiplier<'a> {
    shared: &'a [f32],
    waiting: Option<Sharer<'a>>,
    x: Vec<Pair>,
    y: Vec<Pair>,
    rows: Vec<Row>,
}

struct Sharer<'a> {
    members: &'a [Member],
    absent: &'a [u32],
    regression: &'a [f32],
    rows: &'a mut [Row],
}

impl<'a> Multiplier<'a> {
    pub fn new(shared: &'a [f32]) -> Self {
        let [x, y] = [(); 2].map(|()| vec![[Row::ZERO; 2]; shared.len().isqrt()]);
        Self { shared, waiting: None, x, y, rows: Vec::new() }
    }

    /// The product may be left for later, until [`finish`](Self::finish).
    #[inline]
    pub fn multiply(&mut self, inverse: &'a Inverse, members: &'a [Member], rows: &'a mut [Row]) {
        match inverse {
            Inverse::Own(inverse) if rows.len() == 1 => rows[0] = rows[0] * inverse[0],
            Inverse::Own(inverse) => {
                self.rows.clear();
                self.rows.extend_from_slice(rows);
                multiply_rows(inverse, &self.rows, rows);
            }
            Inverse::Shared { absent, regression } => {
                let sharer = Sharer { members, absent, regression, rows };
                match self.waiting.take() {
                    Some(first) => self.together(&mut [first, sharer]),
                    None => self.waiting = Some(sharer),
                }
            }
        }
    }

    pub fn finish(mut self) {
        if let Some(last) = self.waiting.take() {
            self.together(&mut [last]);
        }
    }

    fn together(&mut self, sharers: &mut [Sharer<'_>]) {
        let (x, y, others) = (&mut self.x[..], &mut self.y[..], &mut self.rows);
        vectorised!({
            for (side, Sharer { members, absent, rows, .. }) in (0..2).zip(&*sharers) {
                for (&(output, _), &row) in members.iter().zip(&**rows) {
                    x[output as usize][side] = row;
                }
                for &output in *absent {
                    x[output as usize][side] = Row::ZERO;
                }
            }
            multiply_pairs(self.shared, x, y);
            for (side, Sharer { members, absent, regression, rows }) in (0..2).zip(sharers) {
                others.clear();
                others.extend(absent.iter().map(|&output| y[output as usize][side]));
                multiply_rows(regression, others, rows);
                for (row, &(output, _)) in rows.iter_mut().zip(*members) {
                    *row = y[output as usize][side] - *row;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    const OUTPUTS: usize = 20;

    /// The precision of outputs that share a factor of this variance, beside unit noise.
    fn energies(factor: f64) -> Vec<f32> {
        let loading = |i: usize| (1.0 + i as f64).sin();
        let shrunk = 1.0 / (factor.recip() + (0..OUTPUTS).map(|i| loading(i).powi(2)).sum::<f64>());
        let entry = |i: usize, j: usize| f64::from(i == j) - shrunk * loading(i) * loading(j);
        (0..OUTPUTS * OUTPUTS).map(|at| entry(at / OUTPUTS, at % OUTPUTS) as f32).collect()
    }

    /// In no order, as the groups of a site leave them.
    fn lacking(absent: usize) -> Vec<Member> {
        (absent..OUTPUTS).map(|at| ((7 * at % OUTPUTS) as u32, Some(FREE))).collect()
    }

    #[test]
    fn blocks_are_solved_whether_they_share_or_not() {
        let entries = energies(30.0);
        let energies = Energies::new(&entries, OUTPUTS);
        // An odd number of them share, and others come between.
        let blocks = [0, 9, 1, 4, 19, 5, 0, 2].map(lacking);
        let inverses = blocks.each_ref().map(|members| energies.invert(members).unwrap());
        let shares = inverses.each_ref().map(|of| matches!(of.0, Inverse::Shared { .. }));
        assert_eq!(shares, [true, false, true, true, false, false, true, true]);

        let side = |at: usize| Row(from_fn(|lane| ((3 * at + lane) as f32).cos()));
        let mut solved = blocks.each_ref().map(|of| Vec::from_iter((0..of.len()).map(side)));
        let shared = energies.shared();
        let mut multiplier = Multiplier::new(&shared);
        for ((members, (inverse, _)), rows) in blocks.iter().zip(&inverses).zip(&mut solved) {
            multiplier.multiply(inverse, members, rows);
        }
        multiplier.finish();
        for ((members, (_, log_determinant)), rows) in blocks.iter().zip(&inverses).zip(&solved) {
            assert!((log_determinant - energies.alone(members).unwrap().1).abs() < 1e-9);
            for (at, &(i, _)) in members.iter().enumerate() {
                let entry = |j: u32| entries[i as usize * OUTPUTS + j as usize];
                let terms = members.iter().zip(rows).map(|(&(j, _), &row)| row * entry(j));
                let residual = terms.fold(side(at), |left, term| left - term);
                assert!(residual.0.iter().all(|off| off.abs() < 1e-4), "{residual:?}");
            }
        }
    }

    #[test]
    fn a_block_keeps_its_own_inverse_if_it_has_penalties_or_would_lose_its_digits() {
        let shares = |factor: f64, members: &[Member]| {
            let found = Energies::new(&energies(factor), OUTPUTS).invert(members).unwrap();
            matches!(found.0, Inverse::Shared { .. })
        };
        assert!(shares(1e5, &lacking(0)) && !shares(1e5, &lacking(1)));
        for exponent in [None, Some(3)] {
            let mut members = lacking(1);
            members[4].1 = exponent;
            assert!(!shares(1.0, &members));
        }
    }
}
