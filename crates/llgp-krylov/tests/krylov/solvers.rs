use std::sync::atomic::{AtomicUsize, Ordering};

use faer::prelude::*;
use llgp_krylov::*;
use llgp_linalg::{Dense, Diagonal, Entries, Identity, Operator, Toeplitz};
use proptest::prelude::*;

use crate::{block, full, random, seeded, spread, with_spectrum};

type Solver = fn(&System<'_>, &[f64], &Stopping) -> Result<Solution, Error>;
const SOLVERS: [Solver; 2] = [cg, minres];

fn true_residuals(matrix: &dyn Operator, x: &[f64], b: &[f64]) -> Mat<f64> {
    block(b, matrix.nrows()) - block(&matrix.multiply(x).unwrap(), matrix.nrows())
}

fn assert_solves(solver: Solver, system: &System<'_>, matrix: &Dense, b: &[f64], condition: f64) {
    let n = matrix.nrows();
    let x = solver(system, b, &Stopping::relative(1e-11)).unwrap().converged().unwrap();
    let direct = full(matrix).partial_piv_lu().solve(block(b, n));
    for (x, direct) in block(&x, n).col_iter().zip(direct.col_iter()) {
        assert!((x - direct).norm_l2() <= 1e-11 * condition * direct.norm_l2());
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn solvers_match_a_direct_solve(
        n in 1..80usize, columns in 1..6usize, condition in 2.0..1e3, jacobi: bool, seed: u64,
    ) {
        let matrix = with_spectrum(&spread(n, condition), seed);
        let diagonal = Diagonal::new((0..n).map(|i| 1.0 / matrix.entry(i, i)).collect());
        let system = System::new(&matrix);
        let system = if jacobi { system.preconditioned(&diagonal) } else { system };
        for solver in SOLVERS {
            assert_solves(solver, &system, &matrix, &random(n * columns, !seed), condition);
        }
    }

    #[test]
    fn minres_solves_indefinite_systems(n in 2..60usize, condition in 2.0..100.0, seed: u64) {
        let mut eigenvalues = spread(n, condition);
        eigenvalues.iter_mut().step_by(2).for_each(|value| *value = -*value);
        let matrix = with_spectrum(&eigenvalues, seed);
        assert_solves(minres, &System::new(&matrix), &matrix, &random(2 * n, !seed), condition);
    }

    #[test]
    fn reports_give_the_true_residual_in_the_chosen_norm(
        limit in 0..40usize, in_energy: bool, seed: u64,
    ) {
        let (matrix, b) = (with_spectrum(&spread(50, 100.0), seed), random(150, !seed));
        let weights = Diagonal::new(spread(50, 3.0));
        let system = System::new(&matrix).preconditioned(&weights);
        let norm = if in_energy { Norm::Preconditioned } else { Norm::Euclidean };
        let metric = if in_energy { full(&weights) } else { full(&Identity(50)) };
        for solver in SOLVERS {
            let stopping = Stopping::relative(1e-2).in_norm(norm).at_most(limit);
            let solution = solver(&system, &b, &stopping).unwrap();
            let r = true_residuals(&matrix, &solution.iterates, &b);
            for (report, r) in solution.reports.iter().zip(r.col_iter()) {
                let expected = (r.transpose() * &metric * r).sqrt();
                prop_assert!((report.residual - expected).abs() < 1e-12);
                let met = report.relative_residual() <= 1e-2;
                prop_assert_eq!(report.stop, if met { Stop::Converged } else { Stop::IterationLimit });
                prop_assert!(report.iterations <= limit);
            }
        }
    }
}

#[test]
fn a_column_is_solved_alike_alone_and_in_a_batch() {
    let column: Vec<f64> = (0..300).map(|lag| 0.9f64.powi(lag)).collect();
    let matrix = Toeplitz::symmetric(&column).unwrap();
    let b = [vec![0.0; 300], random(300, 1), vec![1.0; 300], random(300, 2)].concat();
    for solver in SOLVERS {
        let solve = |b| solver(&System::new(&matrix), b, &Stopping::absolute(1e-6)).unwrap();
        let together = solve(&b);
        for (at, b) in b.chunks(300).enumerate() {
            assert_eq!(solve(b).iterates, together.iterates[300 * at..][..300]);
            assert_eq!(solve(b).reports[0], together.reports[at]);
        }
    }
}

#[test]
fn a_zero_right_hand_side_gives_zeros() {
    for solver in SOLVERS {
        let solution = solver(&System::new(&Identity(3)), &[0.0; 3], &Stopping::relative(1e-8));
        assert_eq!(solution.unwrap().converged().unwrap(), [0.0; 3]);
    }
}

#[test]
fn a_capped_solve_is_a_typed_failure() {
    let matrix = with_spectrum(&spread(40, 1e4), 0);
    for solver in SOLVERS {
        let stopping = Stopping::relative(1e-8).at_most(3);
        let failure = solver(&System::new(&matrix), &random(40, 1), &stopping).unwrap().converged();
        let Err(Error::NotConverged { column: 0, report }) = failure else { panic!("{failure:?}") };
        assert_eq!((report.stop, report.iterations), (Stop::IterationLimit, 3));
    }
}

#[test]
fn hard_systems_stop_for_the_right_reason() {
    let stop = |solver: Solver, system: System<'_>, b: &[f64], tolerance| {
        let stopping = Stopping::relative(tolerance).at_most(100_000);
        solver(&system, b, &stopping).unwrap().reports[0].stop
    };
    let (identity, saddle) = (Identity(2), Diagonal::new(vec![1.0, -3.0]));
    let singular = Diagonal::new(vec![0.0, 1.0]);
    let hilbert = Dense::from_fn(9, 9, |i, j| 1.0 / (i + j + 1) as f64);
    assert_eq!(stop(cg, System::new(&saddle), &[1.0, 1.0], 1e-8), Stop::Indefinite);
    assert_eq!(stop(minres, System::new(&singular), &[1.0, 0.0], 1e-8), Stop::Stagnated);
    for solver in SOLVERS {
        let misled = System::new(&identity).preconditioned(&saddle);
        assert_eq!(stop(solver, misled, &[1.0, 1.0], 1e-8), Stop::Indefinite);
        assert_eq!(stop(solver, System::new(&identity), &[1.0, f64::NAN], 1e-8), Stop::NotFinite);
        assert_eq!(stop(solver, System::new(&hilbert), &random(9, 0), 1e-14), Stop::Stagnated);
    }
}

#[test]
fn a_backward_error_is_met_where_a_residual_cannot_be() {
    // MINRES loses digits as the square of the condition number, which here is 1.5e7.
    let (hilbert, b) = (Dense::from_fn(6, 6, |i, j| 1.0 / (i + j + 1) as f64), random(6, 0));
    for solver in SOLVERS {
        let stopping = Stopping::absolute(1e-14).or_backward(1e-13, 1.7).at_most(100_000);
        let solution = solver(&System::new(&hilbert), &b, &stopping).unwrap();
        let (residual, x) = (solution.reports[0].residual, solution.converged().unwrap());
        assert!(1e-14 < residual && residual <= 1.7e-13 * llgp_linalg::vector::norm(&x));
    }
}

#[test]
fn an_interrupt_stops_the_iteration() {
    let matrix = with_spectrum(&spread(40, 1e4), 0);
    for solver in SOLVERS {
        let asked = AtomicUsize::new(0);
        let interrupt = || asked.fetch_add(1, Ordering::Relaxed) >= 5;
        let system = System::new(&matrix).interruptible(&interrupt);
        let report = solver(&system, &random(40, 1), &Stopping::relative(1e-8)).unwrap().reports[0];
        assert_eq!((report.stop, report.iterations), (Stop::Interrupted, 5));
    }
}

#[test]
fn mismatched_sizes_are_errors() {
    let (stopping, oblong) = (Stopping::relative(1e-8), Dense::from_fn(2, 3, |_, _| 1.0));
    let (two, three) = (System::new(&Identity(2)), Identity(3));
    for solver in SOLVERS {
        for (system, len) in [(two, 3), (two.preconditioned(&three), 2), (System::new(&oblong), 2)]
        {
            assert!(matches!(solver(&system, &vec![1.0; len], &stopping), Err(Error::Shape(_))));
        }
    }
}

#[test]
fn a_warmed_up_solve_allocates_nothing() {
    let column: Vec<f64> = (0..500).map(|lag| 1.0 / f64::from(1 + lag)).collect();
    let matrix = Toeplitz::symmetric(&column).unwrap();
    let factor = InverseCholesky::new(&matrix, &Pattern::banded(500, 16, 16)).unwrap();
    let (system, stopping) =
        (System::new(&matrix).preconditioned(&factor), Stopping::relative(1e-9));
    let (b, mut x) = (random(1500, 0), vec![0.0; 1500]);
    let (mut cg, mut minres) = (Cg::new(), Minres::new());
    let mut solve = || {
        assert_eq!(cg.solve(&system, &b, &mut x, &stopping).unwrap()[0].stop, Stop::Converged);
        assert_eq!(minres.solve(&system, &b, &mut x, &stopping).unwrap()[0].stop, Stop::Converged);
    };
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        assert!(allocation_counter::measure(&mut solve).count_total > 0);
        assert_eq!(allocation_counter::measure(&mut solve).count_total, 0);
    });
}
