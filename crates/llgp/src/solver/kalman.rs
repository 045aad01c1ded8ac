//! `llgp-statespace`, as a solver.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use llgp_statespace::{Filtered, Smoothed, Timeline, Watch};

use super::{Asked, Conditioned, Derivatives, Estimate, Given, Inverse, Moments, Solver};
use crate::covariance::Placement;
use crate::mesh::Mesh;
use crate::runtime::cached;
use crate::{Error, Progress, Result, Runtime};

pub(crate) struct Kalman(Arc<Timeline>);

struct Passes {
    given: Given,
    filtered: Arc<Filtered>,
    smoothed: OnceLock<Smoothed>,
}

impl Solver for Kalman {
    type Form = ();

    fn new(Placement { geometry, mesh, .. }: &Placement) -> Result<Self> {
        let unit = mesh.lattice().map_or(1.0, |axis| axis.step());
        Ok(Self(Timeline::new(&timed(mesh, geometry.each_row()), unit).map_err(lift)?.into()))
    }

    fn condition(
        &mut self,
        (): (),
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        let Given { data, lmc, .. } = &given;
        let filtered = watched(runtime, 0, |watch| {
            Filtered::new(&self.0, lmc, &data.values, &data.known, watch)
        })?;
        Ok(Box::new(Passes { given, filtered: filtered.into(), smoothed: OnceLock::new() }))
    }
}

impl Passes {
    fn smoothed(&self, runtime: &Runtime) -> Result<&Smoothed> {
        cached(&self.smoothed, || {
            watched(runtime, 0, |watch| Smoothed::new(self.filtered.clone(), watch))
        })
    }
}

impl Conditioned for Passes {
    fn given(&self) -> &Given {
        &self.given
    }

    fn log_likelihood(&self, _: &Runtime) -> Result<Estimate> {
        Ok(Estimate { value: self.filtered.log_likelihood(), standard_error: 0.0 })
    }

    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        watched(runtime, 0, |watch| self.filtered.solve(block, watch))
    }

    fn derivatives(&self, runtime: &Runtime) -> Result<Derivatives> {
        let (gradient, information) =
            watched(runtime, 0, |watch| self.filtered.derivatives(watch))?;
        Ok(Derivatives::direct(&self.given.lmc, gradient, Some(information)))
    }

    fn inverse(&self, runtime: &Runtime) -> Result<Inverse<'_>> {
        let smoothed = self.smoothed(runtime)?;
        Ok(Inverse {
            weights: smoothed.weights().to_vec(),
            diagonal: smoothed.precisions().to_vec(),
            among: Box::new(|rows| smoothed.precision_among(rows).map_err(lift)),
        })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        let smoothed = self.smoothed(runtime)?;
        let queries = asked.queries.iter().map(|query| (query.output, query.point));
        let queries = timed(&self.given.placement.mesh, queries);
        watched(runtime, queries.len(), |watch| smoothed.predict(asked.term, &queries, watch))
    }
}

/// On a lattice, times are counted in its steps, which must not overflow.
fn timed<'a>(mesh: &Mesh, rows: impl Iterator<Item = (usize, &'a [f64])>) -> Vec<(usize, f64)> {
    let (lattice, furthest) = (mesh.lattice(), 1e300);
    let in_steps = |axis: crate::Axis, x| axis.coordinate(x).clamp(-furthest, furthest);
    rows.map(|(output, x)| (output, lattice.map_or(x[0], |axis| in_steps(axis, x[0])))).collect()
}

/// Runs a pass, which answers `total` queries.
fn watched<T>(
    runtime: &Runtime,
    total: usize,
    pass: impl FnOnce(Watch<'_>) -> Result<T, llgp_statespace::Error>,
) -> Result<T> {
    let done = AtomicUsize::new(0);
    let progress = |more: usize| match more {
        0 => Progress::Solving,
        _ => Progress::Predicting { done: done.fetch_add(more, Ordering::Relaxed) + more, total },
    };
    pass(&|more| runtime.report(progress(more)).is_ok()).map_err(lift)
}

fn lift(error: llgp_statespace::Error) -> Error {
    match error {
        llgp_statespace::Error::Cancelled => Error::Cancelled,
        llgp_statespace::Error::NotPositiveDefinite => {
            llgp_krylov::Error::NotPositiveDefinite.into()
        }
        error => Error::Options(error.to_string()),
    }
}
