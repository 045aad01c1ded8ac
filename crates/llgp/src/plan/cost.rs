//! The one cost model: roughly the seconds that each solver takes for a step of a fit, on two cores.
//! Only the ratios matter, and those only to within a few times, since near a tie either will do.

use llgp_kernels::{Family, Lmc, Term};
use llgp_statespace::Size;

use crate::data::Geometry;
use crate::solver::{Given, Goal, Local, is_smooth, numerical_rank};

/// One operation in a large product or factorisation, and in the Kalman filter's small ones.
const LARGE: f64 = 5e-11;
const SMALL: f64 = 1.7e-10;

pub(super) fn dense(given: &Given) -> f64 {
    /// It is charged this many times over, since it also pays n² for every prediction.
    const PREDICTIONS: f64 = 2.0;
    PREDICTIONS * of_block(given, given.data.observations())
}

pub(super) fn local(given @ Given { data, .. }: &Given) -> f64 {
    let size = Local::tile(data.outputs());
    of_block(given, size) * data.observations().min(Local::MOST_STEERING).div_ceil(size) as f64
}

/// Half an operation for each of n³, and an entry of each shared kernel with its derivatives.
fn of_block(Given { lmc, .. }: &Given, rows: usize) -> f64 {
    const ENTRY: f64 = 2e-8;
    let (shared, n) =
        (lmc.terms().iter().filter(|term| term.rank() > 0).count().max(1), rows as f64);
    0.5 * LARGE * n.powi(3) + ENTRY * n * n * shared as f64
}

/// Three passes forwards and one back, with s states and c features. The counts are rounded up from
/// the loops. Each row costs products with both, and each distinct
/// time a transition of them all. The features' coefficients take some products of their own.
pub(super) fn kalman(Given { data, placement, goal, .. }: &Given, size: Size) -> f64 {
    /// What the dense solver takes for 200 rows. Below that it is as quick, and gives joint answers too.
    const SETTING_UP: f64 = 2e-3;
    /// Answers take it fewer passes than a step does, where they take the iterative solver more solves.
    const OF_ANSWERS: f64 = 0.4;
    let share = if *goal == Goal::Step { 1.0 } else { OF_ANSWERS };
    let nodes = placement.mesh.lattice().map_or(usize::MAX, |axis| axis.nodes());
    let (rows, times) = (data.observations() as f64, data.distinct_times().min(nodes) as f64);
    let (s, c) = (size.states as f64, size.features as f64);
    let (row, time) = (4.0 * s * s + c * (6.0 * s + 2.0 * c), s * s * (20.0 + c));
    SETTING_UP + share * SMALL * (rows * row + times * time + 2.0 * c.powi(3))
}

/// With this many functions for each term: the factor of the shared coefficients, and for each
/// output its Gram matrix, its own factor, its part of the information and of the derivative by B.
pub(super) fn basis(Given { lmc, .. }: &Given, nodes: usize, ranks: &[f64]) -> f64 {
    let terms = || lmc.terms().iter().zip(ranks);
    let shared: f64 = terms().map(|(term, rank)| term.rank() as f64 * rank).sum();
    let (parameters, outputs) = (lmc.parameter_count() as f64, lmc.outputs() as f64);
    let of_output = |d: usize| {
        let width: f64 = terms().filter(|(term, _)| term.couples(d, d)).map(|(_, rank)| rank).sum();
        let factors = width * (nodes as f64 + 2.0 * width + 3.0 * shared);
        width * (factors + parameters * (parameters + 2.0 * width) + 8.0 * outputs * shared)
    };
    LARGE * (shared.powi(3) + (0..lmc.outputs()).map(of_output).sum::<f64>())
}

/// The same before its functions are found. That takes a pass over them all for each one, and their
/// tolerance asks for more along each axis than the `expected` ranks have.
pub(super) fn new_basis(given: &Given, nodes: usize, expected: &[f64]) -> f64 {
    const MORE: f64 = 1.4;
    let more = MORE.powi(given.data.dimensions() as i32);
    let ranks = Vec::from_iter(expected.iter().map(|rank| (more * rank).min(nodes as f64)));
    let pivoting: f64 = ranks.iter().map(|rank| nodes as f64 * rank * rank).sum();
    basis(given, nodes, &ranks) + SMALL * pivoting
}

/// Mostly the preconditioner, which pairs each row that compression leaves with its neighbours.
pub(super) fn iterative(Given { data, lmc, placement, .. }: &Given) -> f64 {
    const SETTING_UP: f64 = 0.02;
    /// A row, by the number of interpolated axes; and more for each output, which adds neighbours.
    const ROW: [f64; 4] = [2.5e-5, 2.5e-5, 1e-4, 4e-4];
    const OUTPUT: f64 = 8e-7;
    /// The FFTs, for one output at one node of the padded grid; and more for each periodic function.
    const NODE: f64 = 5e-7;
    const FUNCTION: f64 = 7e-9;
    /// A Matérn term without a grid is multiplied for each output at every time, even where that has no row.
    const ABSENT: f64 = 8e-6;
    let (mesh, outputs) = (&placement.mesh, data.outputs());
    let cubic = mesh.axes().iter().filter(|axis| axis.jitter().is_none()).count();
    let nodes = mesh.grid.as_ref().map_or(0, |grid| grid.nodes());
    // A compressed row that fills a band counts as four for each further axis.
    let most =
        if mesh.gridless.is_empty() { nodes << (2 * cubic).saturating_sub(2) } else { usize::MAX };
    let rows: usize = (0..outputs).map(|d| data.count(d).min(most)).sum();
    let padded = (outputs * nodes) << mesh.axes().len();
    // The preconditioner takes out the periodic terms whole.
    let periodic = lmc.terms().iter().filter(|of| of.kernel().family() == Some(Family::Periodic));
    let rank: f64 =
        periodic.map(|of| of.involved().len() as f64 * numerical_rank(of, &data.spans())).sum();
    let row = ROW[cubic] + OUTPUT * outputs as f64 + SMALL * rank * rank;
    let absent = |&term: &usize| match &lmc.terms()[term] {
        term if term.kernel().family() == Some(Family::White) => 0,
        term => {
            let times = data.distinct_times();
            term.involved().map(|d| times.saturating_sub(data.count(d))).sum()
        }
    };
    let gridless = ABSENT * mesh.gridless.iter().map(absent).sum::<usize>() as f64;
    SETTING_UP + row * rows as f64 + (NODE + FUNCTION * rank) * padded as f64 + gridless
}

/// How many times that a step took, with so many iterations and a preconditioner of this level. Each level doubles its size.
pub(super) fn effort(iterations: usize, level: usize) -> f64 {
    const EXPECTED: f64 = 20.0;
    (iterations as f64 / EXPECTED).max(1.0) * f64::from(1 << level)
}

/// A basis may cost this many times what is expected, and so may iterations that are stiff.
pub(super) const OVERRUN: f64 = 5.0;

/// Whether iterations would be many: it is smooth, and has little noise.
///
/// A rough term eases them as noise does. On a map it does so only by as much as it changes from one point
/// to the next, as if there were as many along each axis.
pub(super) fn is_stiff(data: &Geometry, lmc: &Lmc) -> bool {
    /// As a share of the variance: on a series, whose preconditioner is the better one, and on a map.
    const LEAST_NOISE: [f64; 2] = [1e-4, 1e-2];
    let is_map = lmc.dimensions() > 1;
    let is_rough = |term: &&Term| term.kernel().family() != Some(Family::White) && !is_smooth(term);
    let rough = Vec::from_iter(lmc.terms().iter().filter(is_rough));
    let may_be = rough.is_empty() || is_map && lmc.terms().iter().any(is_smooth);
    if !may_be {
        return false;
    }
    let along = (data.fullest().max(1) as f64).powf(1.0 / lmc.dimensions() as f64);
    let spacing = Vec::from_iter(data.spans().iter().map(|span| span / along));
    let lacks_noise = |d: usize| {
        let change = |term: &&Term| term.covariance(d, d) * (1.0 - term.kernel().at(&spacing));
        lmc.noise()[d] + rough.iter().map(change).sum::<f64>()
            < LEAST_NOISE[usize::from(is_map)] * lmc.variance(d)
    };
    (0..lmc.outputs()).any(lacks_noise)
}
