//! Every solver against `llgp-exact`, on the same seeded cases. `LLGP_SEED` chooses other cases.

mod cases;
mod errors;
mod plans;

use llgp_kernels::Family::{self, *};

use self::cases::{Case, Shape};
use self::errors::errors;
use crate::plan::{Candidate, Layout, Solvers};
use crate::solver::Goal;
use crate::{PaperOptions, Runtime};

const CASES: u64 = 36;

/// The tolerance of each [answer](errors::Answer) in turn. A solver lacks those that it makes no promise of.
type Promises = [Option<f64>; 8];

/// Forces a solver on every case. It must refuse just those that it `takes` not, and on the others
/// keep its promises, twice running.
fn conform(
    candidate: Candidate,
    name: &str,
    takes: impl Fn(&Case) -> bool,
    promises: impl Fn(&Case) -> Promises,
) {
    let first = CASES * std::env::var("LLGP_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (mut taken, mut broken) = (0, Vec::new());
    for number in first..first + CASES {
        let (case, runtime) = (Case::new(number), Runtime::default());
        let mut solvers =
            Solvers::new(&Layout::Fast(case.mesh.clone()), &case.rounds[0].0.geometry, number);
        let (promises, about) =
            (promises(&case), format!("case {number}, {:?} of {:?}", case.shape, case.families));
        solvers.candidates = vec![candidate];
        for (data, lmc) in &case.rounds {
            let given = solvers.given(data, lmc, Goal::Values);
            let plan = solvers.plan(&given);
            assert_eq!(plan.is_ok(), takes(&case), "{about}: {:?}", plan.err());
            let Ok(plan) = plan else { continue };
            assert_eq!(plan.name(), name);
            let conditioned = solvers.follow(plan, given.clone(), &runtime).unwrap();
            // The paper's probes are fresh each time, so repeats show their sampling error.
            let again = |_| {
                solvers
                    .condition(given.clone(), &runtime)
                    .unwrap()
                    .derivatives(&runtime)
                    .unwrap()
                    .gradient
            };
            let repeats: Vec<_> = (0..if name == "paper" { 24 } else { 0 }).map(again).collect();
            for (answer, error) in
                errors(&*conditioned, &repeats, &case, |answer| promises[answer as usize].is_some())
            {
                let tolerance = promises[answer as usize].unwrap();
                broken.extend(
                    (error.is_nan() || error > tolerance)
                        .then(|| format!("{about}: {answer:?} is off by {error:.1e}")),
                );
            }
            taken += 1;
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    assert!(taken >= 8, "too few cases are for this solver");
}

fn has(case: &Case, families: &[Family]) -> bool {
    case.families.iter().any(|family| families.contains(family))
}

#[test]
fn the_dense_solver() {
    conform(Candidate::Dense, "dense", |_| true, |_| [Some(1e-11); 8]);
}

/// It is exact, but for the harmonics of a periodic term that it leaves out.
#[test]
fn the_kalman_filter() {
    let takes = |case: &Case| {
        !matches!(case.shape, Shape::Raster(_))
            && has(case, &[Matern12, Matern32, Matern52])
            && !has(case, &[Rbf, Rq])
    };
    conform(Candidate::Kalman, "kalman", takes, |case| {
        [Some(if has(case, &[Periodic]) { 1e-4 } else { 1e-8 }); 8]
    });
}

/// It leaves out 1e-8 of the noise. That is second order in all but derivatives, which see its root.
#[test]
fn the_basis() {
    let takes = |case: &Case| {
        !case.has_known && case.families.iter().all(|family| [Rbf, Rq, Constant].contains(family))
    };
    conform(Candidate::Basis, "basis", takes, |_| {
        [1e-7, 1e-4, 1e-4, 1e-7, 1e-7, 1e-4, 1e-4, 1e-4].map(Some)
    });
}

/// Its solves stop at 1e-6, or 1e-3 for the likelihood; its preconditioner stands in for A in the
/// information and the inverse, to 5% of an sd and so 10% of an entry; and its variances are bounds within about 1%.
#[test]
fn conjugate_gradients() {
    conform(
        Candidate::Iterative,
        "iterative",
        |_| true,
        |_| [0.01, 0.25, 0.1, 1e-5, 0.1, 1e-6, 0.02, 1e-7].map(Some),
    );
}

/// Its torus and its draws leave means within 5% of an sd, and sds within 4% as a root mean square.
#[test]
fn the_spectral_solver() {
    let takes = |case: &Case| {
        case.shape != Shape::Irregular && !has(case, &[Constant, Cosine, Periodic, Rq])
    };
    let promises =
        [Some(0.5), Some(1.0), None, Some(0.05), Some(0.25), Some(0.05), Some(0.25), Some(0.05)];
    conform(Candidate::Spectral, "spectral", takes, |_| promises);
}

/// Its solves stop at a residual of 1e-4, which beside a noise of 0.05 may leave 4e-6 of a variance.
/// Its gradient is unbiased.
#[test]
fn the_papers_solver() {
    let promises = [None, Some(1e-3), None, Some(1e-4), None, Some(1e-3), Some(4e-6), Some(1e-3)];
    let paper = Candidate::Paper(PaperOptions::default().probes(4));
    conform(paper, "paper", |case| case.shape != Shape::Irregular, |_| promises);
}
