//! Solves with a covariance, under a preconditioner that is strengthened until it is good enough.

use std::sync::Arc;

use llgp_kernels::Lmc;
use llgp_krylov::{LowRank, Pattern, Stop, Woodbury};

use super::low_rank;
use super::system::Preconditioned;
use crate::covariance::{Covariance, Support};
use crate::space::{Atlas, metric};
use crate::{Error, Result};

/// The strongest level of preconditioner. Each level doubles the neighbours.
const STRONGEST: usize = 3;
/// The most iterations of a solve whose preconditioner cannot be made stronger.
pub(crate) const MAX_ITERATIONS: usize = 2000;
/// The most numbers that the sparse factor may hold above the first level.
const MAX_FACTOR: usize = 1 << 28;

/// Builds preconditioners, at the strength that earlier solves have called for.
#[derive(Debug, Default)]
pub(crate) struct Preconditioning {
    level: usize,
    /// That of the low-rank part, which may lag behind.
    low_rank_level: usize,
}

impl Preconditioning {
    pub fn level(&self) -> usize {
        self.level
    }

    /// Runs `work` on the covariance at `lmc`, again with a stronger preconditioner each time that
    /// one of its solves is too slow. `work` is told how many iterations are worth spending to reach
    /// a relative residual of `aim`.
    pub fn persist<T>(
        &mut self,
        support: &Support,
        lmc: &Lmc,
        aim: f64,
        mut work: impl FnMut(&Preconditioned, usize) -> Result<T>,
    ) -> Result<(Preconditioned, T)> {
        const PER_DIGIT: f64 = 9.0;
        let covariance = Arc::new(support.covariance(lmc)?);
        loop {
            let preconditioner = self.build(support, lmc, &covariance)?;
            let system = Preconditioned { covariance: covariance.clone(), preconditioner };
            let worthwhile = (-PER_DIGIT * aim.log10()) as usize;
            let patience = if self.can_strengthen(support) { worthwhile } else { MAX_ITERATIONS };
            match work(&system, patience) {
                Err(Error::Solve(llgp_krylov::Error::NotConverged { report, .. }))
                    if report.stop == Stop::IterationLimit && self.strengthen(support) => {}
                result => return result.map(|result| (system, result)),
            }
        }
    }

    fn build(&self, support: &Support, lmc: &Lmc, covariance: &Covariance) -> Result<Woodbury> {
        let n = support.rows.len();
        // Where every row is a neighbour, those alone are exact.
        let plan =
            low_rank::plan(support, lmc, self.low_rank_level).filter(|_| n > self.budget(support));
        let (part, is_whole_signal) = match plan {
            Some(plan) => {
                let part = covariance.low_rank(&plan)?;
                let is_whole_signal = part.is_complete() && plan.terms.len() == lmc.terms().len();
                (part, is_whole_signal)
            }
            None => (LowRank::none(n), false),
        };
        let pattern =
            if is_whole_signal { Pattern::banded(n, 32, 0) } else { self.pattern(support, lmc)? };
        Ok(Woodbury::new(covariance, &pattern, part)?)
    }

    /// Makes the preconditioners that follow stronger. False if they are as strong as they can be.
    pub fn strengthen(&mut self, support: &Support) -> bool {
        let possible = self.can_strengthen(support);
        if possible {
            let level = self.level + 1;
            *self = Self { level, low_rank_level: level };
        }
        possible
    }

    /// The same where solves are quick, and only estimates are too rough. Then neighbours alone come first.
    pub fn refine(&mut self, support: &Support) -> bool {
        let (before, possible) = (self.level, self.strengthen(support));
        if before == 0 {
            self.low_rank_level = 0;
        }
        possible
    }

    fn can_strengthen(&self, support: &Support) -> bool {
        self.level < STRONGEST && 2 * self.budget(support) * support.rows.len() <= MAX_FACTOR
    }

    /// The neighbours of a group.
    fn budget(&self, support: &Support) -> usize {
        let outputs = support.rows.spare.len();
        (16 * outputs).clamp([64, 96, 128][support.rows.dimensions - 1], 128).max(3 * outputs)
            << self.level
    }

    fn pattern(&self, support: &Support, lmc: &Lmc) -> Result<Pattern> {
        let (rows, budget, metric) = (&support.rows, self.budget(support), metric(lmc));
        let search =
            || Ok(Atlas::new(&rows.sites, &rows.outputs, &metric, budget / 2).pattern(budget)?);
        support.patterns.get_or(budget, &metric, search)
    }
}
