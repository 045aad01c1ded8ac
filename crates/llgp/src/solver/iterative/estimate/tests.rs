//! With probes that leave no sampling error, the estimates must be exact for their own covariance,
//! however poor the preconditioner. That holds interpolated kernels, Matérn-1/2 among them, to the
//! dense form of their own approximation.

use std::sync::Arc;

use faer::Side;
use faer::prelude::*;
use llgp_interp::{Axis, Grid};
use llgp_kernels::{Family, Kernel, Term};
use llgp_krylov::{LowRank, Pattern, Woodbury};
use llgp_linalg::{Dense, Entries};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::covariance::{LowRankPlan, Support};
use crate::data::{Encoding, Standardised};
use crate::mesh::Mesh;
use crate::plan::{Candidate, Layout, Solvers};
use crate::random::Stream;
use crate::solver::{Conditioned, Goal};
use crate::{Dataset, Error, Input, Unit};

fn gridless() -> Mesh {
    Mesh { grid: None, gridless: vec![0, 1] }
}

struct Problem {
    data: Standardised,
    grid: Grid,
    lmc: Lmc,
}

impl Problem {
    /// Two outputs of `counts` points on a small grid, whose axes are cubic or lattices as given.
    fn new(family: Family, cubic: &[bool], counts: [usize; 2], seed: u64) -> Self {
        let (p, mut normal) = (cubic.len(), Stream::Start.normals(seed));
        let cells = [9, 2, 1][p - 1];
        let axis = |&cubic| {
            if cubic {
                Axis::covering(0.0, cells as f64, cells)
            } else {
                Axis::lattice(0.0, 1.0, cells + 1, 0.0)
            }
        };
        let mut builder =
            Dataset::builder().inputs((0..p).map(|a| Input::new(a.to_string(), Unit::Number)));
        for (name, count) in ["a", "b"].into_iter().zip(counts) {
            let coordinate = |at: usize| {
                let x = (100.0 * normal()).rem_euclid(cells as f64);
                if cubic[at % p] { x } else { x.round() }
            };
            let points: Vec<f64> = (0..count * p).map(coordinate).collect();
            builder =
                builder.output(name, &points, &(0..count).map(|_| normal()).collect::<Vec<_>>());
        }

        let [first, second] = [false, true].map(|isotropic| {
            let values: Vec<f64> = (0..family.parameters(p, isotropic))
                .map(|_| 2.0 * (0.3 * normal()).exp())
                .collect();
            Term::new(Kernel::new(family, p, &values).unwrap(), 2)
        });
        let first =
            first.with_loadings(&[normal(), normal()]).unwrap().with_own([(0, 0.3), (1, 0.2)]);
        let terms = vec![first.unwrap(), second.with_own([(1, 0.5)]).unwrap()];
        let grid = Grid::new(cubic.iter().map(|cubic| axis(cubic).unwrap()).collect()).unwrap();
        let data = builder.build().unwrap();
        Self {
            data: Encoding::new(&data).unwrap().apply(&data),
            grid,
            lmc: Lmc::new(terms, vec![0.3, 0.6]).unwrap(),
        }
    }

    fn support(&self) -> Support {
        Support::new(&self.data, &self.grid.clone().into(), true).unwrap()
    }

    fn condition(&self, candidate: Candidate, mesh: Mesh, lmc: &Lmc) -> Box<dyn Conditioned> {
        let mut solvers = Solvers::new(&Layout::Fast(mesh), &self.data.geometry, 0);
        solvers.candidates = vec![candidate];
        solvers.condition(solvers.given(&self.data, lmc, Goal::Step), &Runtime::default()).unwrap()
    }

    /// The log-likelihood under the dense matrix W K Wᵀ + noise, with nothing compressed.
    fn dense_log_likelihood(&self, lmc: &Lmc) -> f64 {
        let (nodes, axes) = (self.grid.nodes(), self.grid.axes());
        let k = Mat::from_fn(2 * nodes, 2 * nodes, |i, j| {
            let [a, b] = [i, j].map(|node| self.grid.indices(node % nodes));
            let lag: Vec<f64> =
                (3 - axes.len()..3).map(|axis| a[axis] as f64 - b[axis] as f64).collect();
            lmc.covariance(i / nodes, j / nodes, &lag)
        });
        let weights = [0, 1].map(|output| self.grid.weights(self.data.points(output)).unwrap());
        let rows: Vec<_> =
            (0..2).flat_map(|d| (0..self.data.count(d)).map(move |row| (d, row))).collect();
        let w = Mat::from_fn(rows.len(), 2 * nodes, |i, j| {
            if rows[i].0 == j / nodes {
                weights[rows[i].0].entry(rows[i].1, j % nodes)
            } else {
                0.0
            }
        });
        let mut covariance = &w * k * w.transpose();
        rows.iter().enumerate().for_each(|(i, row)| covariance[(i, i)] += lmc.noise()[row.0]);

        let (cholesky, y) = (
            covariance.llt(Side::Lower).unwrap(),
            [self.data.values(0), self.data.values(1)].concat(),
        );
        let pivots: f64 = (0..y.len()).map(|i| cholesky.L()[(i, i)].ln()).sum();
        let y = ColRef::from_slice(&y);
        -0.5 * (y.transpose() * cholesky.solve(y) + rows.len() as f64 * TAU.ln()) - pivots
    }

    fn check(&self, rank: usize) {
        self.check_against(&self.support(), rank, |lmc| self.dense_log_likelihood(lmc));
    }

    fn check_against(&self, support: &Support, rank: usize, log_likelihood: impl Fn(&Lmc) -> f64) {
        let (n, covariance) =
            (support.rows.len(), Arc::new(support.covariance(&self.lmc).unwrap()));
        let part = covariance
            .low_rank(&LowRankPlan { terms: vec![0, 1], share_of_noise: 1e-6, max_rank: rank })
            .unwrap();
        let preconditioner = Woodbury::new(&*covariance, &Pattern::banded(n, 5, 3), part).unwrap();

        let count = n + preconditioner.rank();
        let unit = |len, offset| {
            Dense::from_fn(len, count, |i, j| (count as f64).sqrt() * f64::from(i + offset == j))
        };
        let mut probes = unit(n, 0).values().to_vec();
        preconditioner.colour(&mut probes, unit(count - n, n).values()).unwrap();
        let (system, tolerance) = (
            Preconditioned { covariance, preconditioner },
            Tolerance { aim: 1e-10, least: 1e-10, iterations: 500 },
        );
        let (mut cg, block) = (Cg::new(), [&support.rows.values[..], &probes].concat());
        let (solutions, iterations) =
            system.solve(&mut cg, &block, tolerance, &Runtime::default()).unwrap();
        let (rows, lmc, remainder) =
            (support.rows.clone(), self.lmc.clone(), cg.log_determinant(1).unwrap());
        let found = Estimated { rows, lmc, system, probes, solutions, iterations, remainder };

        assert!((found.log_likelihood().value - log_likelihood(&self.lmc)).abs() < 1e-7);
        for (at, found) in found.derivatives().unwrap().gradient.into_iter().enumerate() {
            let moved = |by: f64| {
                let mut values = self.lmc.parameters();
                values[at] += by;
                log_likelihood(&self.lmc.with_parameters(&values).unwrap())
            };
            let expected = (moved(1e-5) - moved(-1e-5)) / 2e-5;
            assert!(
                (found - expected).abs() < 1e-5 * (1.0 + expected.abs()),
                "{at}: {found} ≠ {expected}"
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn complete_probes_give_the_dense_likelihood_and_gradient(
        cubic: [bool; 3], counts in [2..70usize, 2..70usize], rank in 0..6usize, seed: u64,
    ) {
        for (&family, dimensions) in Family::ALL.iter().flat_map(|family| (1..=3).map(move |p| (family, p))) {
            Problem::new(family, &cubic[..dimensions], counts, seed).check(rank);
        }
    }

    #[test]
    fn without_a_grid_they_give_the_exact_ones(repeats: bool, counts in [2..70usize, 2..70usize], seed: u64) {
        for family in [Family::Matern12, Family::Matern32, Family::Matern52, Family::White] {
            let mut problem = Problem::new(family, &[!repeats], counts, seed);
            let known = (0..counts[0]).map(|row| [0.0, 0.1, 4.0][row % 3]).chain(vec![0.0; counts[1]]).collect();
            problem.data = Standardised::on(problem.data.geometry.clone(), problem.data.values.to_vec(), known);
            let exact = |lmc: &Lmc| problem.condition(Candidate::Dense, gridless(), lmc).log_likelihood(&Runtime::default());
            problem.check_against(&Support::new(&problem.data, &gridless(), true).unwrap(), 0, |lmc| exact(lmc).unwrap().value);
        }
    }
}

#[test]
fn compressed_rows_give_the_same_likelihood_and_gradient() {
    for (cubic, count) in [
        (&[true][..], 60),
        (&[false], 60),
        (&[false, true], 60),
        (&[true, false], 200),
        (&[true; 2], 300),
        (&[true; 3], 600),
    ] {
        let problem = Problem::new(Family::Matern32, cubic, [count, 9], 0);
        let support = problem.support();
        assert!(support.rows.spare[0].rows > 0 && support.rows.spare[1].rows == 0, "{cubic:?}");
        problem.check(3);
    }
}

#[test]
fn the_information_is_the_exact_one_when_the_preconditioner_is() {
    let on_grid = Problem::new(Family::Periodic, &[false; 2], [14, 12], 0);
    let off_grid = Problem::new(Family::Matern52, &[true], [14, 12], 0);
    for (mesh, problem) in [(on_grid.grid.clone().into(), on_grid), (gridless(), off_grid)] {
        let [found, expected] = [Candidate::Iterative, Candidate::Dense].map(|solver| {
            let conditioned = problem.condition(solver, Mesh::clone(&mesh), &problem.lmc);
            conditioned.information(&Runtime::default()).unwrap().unwrap()
        });
        for (found, expected) in found.iter().zip(expected) {
            assert!(
                (found - expected).abs() < 1e-3 * (1.0 + expected.abs()),
                "{found} ≠ {expected}"
            );
        }
    }
}

#[test]
fn a_failed_solve_is_never_used() {
    let problem = Problem::new(Family::Rbf, &[true], [20, 20], 0);
    let (support, lmc) = (problem.support(), problem.lmc);
    let (n, covariance) = (support.rows.len(), Arc::new(support.covariance(&lmc).unwrap()));
    let preconditioner =
        Woodbury::new(&*covariance, &Pattern::banded(n, 1, 0), LowRank::none(n)).unwrap();
    let system = Preconditioned { covariance, preconditioner };
    let probes = system.probes(2, 0).unwrap();
    for tolerance in [
        Tolerance { aim: 1e-6, least: 1.0, iterations: 3 },
        Tolerance { aim: 1e-30, least: 1e-30, iterations: 500 },
    ] {
        let result = system.solve(&mut Cg::new(), &probes, tolerance, &Runtime::default());
        assert!(matches!(result, Err(Error::Solve(llgp_krylov::Error::NotConverged { .. }))));
    }
}
