//! Preconditioned conjugate gradients on the gaps' system, for eight right-hand sides in step.

use std::array::from_fn;

use rayon::prelude::*;

use crate::lanes::{LANES, PIECE, Row, Sums, dot, each_row, vectorised, zeros};
use crate::multilevel::Multilevel;
use crate::system::{Fields, System};
use crate::{Error, Watch};

const MOST_ITERATIONS: usize = 3000;
/// A rule is judged on this many iterations together, since single ones vary widely.
const WINDOW: usize = 3;

/// When to stop. A small residual is no guide: it hides the slow modes of long gaps.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    /// After this many iterations.
    Steps(usize),
    /// When the unknowns that matter have all but stopped moving, in their own sds. The lanes must
    /// be draws, which show those sds, but that the first may be the mean.
    Settled {
        /// For the draws, as a root mean square.
        draws: f64,
        /// For the first lane, at worst.
        mean: f64,
        /// The iterations after which it gives up, and says how far it came.
        most: usize,
    },
    /// When no lane's xᵀAx grows by more than this share of itself. That growth is the fall in
    /// the square of the error, in the norm of A (Hestenes and Stiefel).
    Energy {
        share: f64,
        /// The iterations after which it gives up.
        most: usize,
    },
}

/// The coefficients of one iteration in each lane, which make up the Lanczos matrix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Iteration {
    /// rᵀM⁻¹r before it.
    pub size: Sums,
    /// The step length α.
    pub length: Sums,
    /// The mean square of the draws' moves, and the largest square of the first lane's, in sds.
    moves: [f64; 2],
}

/// The unknowns' errors e, and what it took to find them.
pub(crate) struct Solution {
    pub e: Vec<Row>,
    /// Ae.
    pub image: Vec<Row>,
    pub iterations: usize,
    /// How many times further from done than its rule allows it stopped. At most one, if it is done.
    pub excess: f64,
}

impl System {
    /// Solves Ae = (Qu)_g − V⁻¹·errors + `more`, and checks the true residual.
    pub fn solve(
        &self,
        u: &Fields,
        more: &[Row],
        rule: Rule,
        watch: Watch<'_>,
    ) -> Result<Solution, Error> {
        /// The true rᵀM⁻¹r may be this many times the last one that the recurrence gave, or this
        /// share of the first, which is about what single precision leaves.
        const DRIFT: f64 = 100.0;
        const ROUNDING: f64 = 1e-9;
        const ATTEMPTS: usize = 3;
        let (mut e, mut field) = (zeros(self.unknowns.len()), zeros(self.cells()));
        let (mut allowed, mut iterations, mut excess) = ([0f64; LANES], 0, 0.0);
        // The right-hand side, from which the last residual is taken.
        let mut image = Vec::new();
        for attempt in 0..=ATTEMPTS {
            let mut residual = self.residual(u, &e, &mut field);
            each_row(&mut residual[..more.len()], |at, row| *row += more[at]);
            if attempt == 0 {
                image.clone_from(&residual);
            } else if attempt == ATTEMPTS {
                // Where u hardly reaches the gaps, the right-hand side is small beside the rounding
                // of Qu, which no restart removes. It is then judged beside uᵀQu.
                field.copy_from_slice(&u.values);
                self.precision_times(&mut field);
                let whole = dot(&u.values, &field).map(|energy| f64::from(f32::EPSILON) * energy);
                allowed = from_fn(|lane| allowed[lane].max(whole[lane]).max(whole[lane ^ 1]));
            }
            if attempt > 0 {
                let (z, mut work) = (&mut field[..e.len()], self.preconditioner.workspace());
                let sizes = self.preconditioner.apply(&residual, z, &mut work);
                if sizes.iter().zip(allowed).all(|(&size, most)| size <= most) {
                    each_row(&mut image, |at, row| *row = *row - residual[at]);
                    return Ok(Solution { e, image, iterations, excess });
                }
            }
            if attempt < ATTEMPTS {
                let watch = if attempt == 0 { watch } else { watch.stage(1.0, 1.0) };
                let run =
                    self.iterate(&self.preconditioner, residual, &mut e, &mut field, rule, watch)?;
                let (first, last) = (run[0].size, run[run.len() - 1].size);
                // The lanes of a pair share their rounding.
                let floor = |lane: usize| ROUNDING * first[lane].max(first[lane ^ 1]);
                allowed = from_fn(|lane| allowed[lane].max(DRIFT * last[lane]).max(floor(lane)));
                (iterations, excess) = (iterations + run.len(), rule.excess(&run));
            }
        }
        Err(Error::NotConverged(iterations))
    }

    /// Improves `x`, whose residual is given. `field` is working memory.
    pub fn iterate(
        &self,
        preconditioner: &Multilevel,
        mut residual: Vec<Row>,
        x: &mut [Row],
        field: &mut [Row],
        rule: Rule,
        watch: Watch<'_>,
    ) -> Result<Vec<Iteration>, Error> {
        let ratio = |over: Sums, under: Sums| -> Sums {
            from_fn(|lane| if under[lane] > 1e-30 { over[lane] / under[lane] } else { 0.0 })
        };
        let single = |numbers: Sums| Row(numbers.map(|number| number as f32));
        let (mut direction, mut image) = (zeros(x.len()), zeros(x.len()));
        let (mut work, mut run, mut furthest) =
            (preconditioner.workspace(), Vec::<Iteration>::new(), 1f64);
        loop {
            let size = preconditioner.apply(&residual, &mut image, &mut work);
            let carried = single(run.last().map_or([0.0; LANES], |last| ratio(size, last.size)));
            let length =
                ratio(size, self.turn_and_apply(&mut direction, carried, &mut image, field));
            let step = single(length);
            let is_measured = matches!(rule, Rule::Settled { .. });
            let moves = self.advance((x, &direction), (&mut residual, &image), step, is_measured);
            run.push(Iteration { size, length, moves });

            let excess = rule.excess(&run);
            if size.iter().any(|size| !size.is_finite()) || run.len() == MOST_ITERATIONS {
                return Err(Error::NotConverged(run.len()));
            } else if excess <= 1.0
                || matches!(rule, Rule::Settled { most, .. } | Rule::Energy { most, .. } if run.len() >= most)
            {
                return Ok(run);
            }
            // The error falls about geometrically.
            furthest = furthest.max(excess);
            let by_count = if let Rule::Settled { most, .. } = rule {
                run.len() as f64 / most as f64
            } else {
                0.0
            };
            watch.report(by_count.max(1.0 - excess.ln() / furthest.ln()))?;
        }
    }

    /// x += step·direction, and residual −= step·image. Returns the [`Iteration::moves`], if they
    /// are `measured`.
    fn advance(
        &self,
        (x, direction): (&mut [Row], &[Row]),
        (residual, image): (&mut [Row], &[Row]),
        step: Row,
        measured: bool,
    ) -> [f64; 2] {
        let (unknowns, sites) = (&self.unknowns, self.torus.sites() as u32);
        let of_draws = |row: Row| (row * row).0[1..].iter().sum::<f32>() / (LANES - 1) as f32;
        let of_piece = |(piece, (x, residual)): (usize, (&mut [Row], &mut [Row]))| {
            let (mut count, mut sum, mut worst) = (0.0, 0.0, 0f32);
            vectorised!(for ((at, x), residual) in (piece * PIECE..).zip(x).zip(residual) {
                let change = direction[at] * step;
                (*x, *residual) = (*x + change, *residual - image[at] * step);
                if measured && unknowns.matters[at] {
                    let diagonal = self.diagonal[(unknowns.cells[at] / sites) as usize];
                    let precision = of_draws(*x).recip().min(diagonal + unknowns.penalties[at]);
                    (count, sum) = (count + 1.0, sum + of_draws(change) * precision);
                    worst = worst.max(change.0[0].powi(2) * precision);
                }
            });
            [count, sum, worst].map(f64::from)
        };
        let pieces = x.par_chunks_mut(PIECE).zip(residual.par_chunks_mut(PIECE));
        let pieces: Vec<_> = pieces.enumerate().map(of_piece).collect();
        let total = |at: usize| pieces.iter().map(|piece| piece[at]).sum::<f64>();
        [total(1) / total(0).max(1.0), pieces.iter().map(|piece| piece[2]).fold(0.0, f64::max)]
    }
}

impl Rule {
    /// By the energy alone, however long that takes.
    pub fn energy(share: f64) -> Self {
        Self::Energy { share, most: usize::MAX }
    }

    /// How many times further from done than it allows a run is.
    fn excess(self, run: &[Iteration]) -> f64 {
        let latest = &run[run.len().saturating_sub(WINDOW)..];
        match self {
            Self::Steps(steps) => (steps as f64 - run.len() as f64).exp2(),
            Self::Settled { draws, mean, .. } => {
                let moved =
                    |at: usize| latest.iter().map(|step| step.moves[at].sqrt()).sum::<f64>();
                (moved(0) / draws).max(moved(1) / mean)
            }
            Self::Energy { share, .. } => {
                let gain = |run: &[Iteration], lane: usize| -> f64 {
                    run.iter().map(|step| step.length[lane] * step.size[lane]).sum()
                };
                // A lane that holds only its neighbour's rounding need not converge.
                let whole =
                    |lane: usize| gain(run, lane).max(1e-6 * gain(run, lane ^ 1)).max(1e-30);
                (0..LANES)
                    .map(|lane| gain(latest, lane) / (share * whole(lane)))
                    .fold(0.0, f64::max)
            }
        }
    }
}
