//! What the plan chooses when it is free to, and that a fit ends in the same place whichever it is.

use llgp_kernels::{Family, Kernel, Lmc, Term};

use crate::data::{Observed, Standardised};
use crate::fit::{Fitter, PRECISE};
use crate::likelihood::Likelihood;
use crate::optimise::{Newton, Objective, Transform};
use crate::plan::{Candidate, Layout, Solvers};
use crate::random::Stream;
use crate::solver::Goal;
use crate::{FitOptions, Input, Method, Runtime, Unit};

/// Two noisy sines at scattered times.
fn sines(count: usize, known: f64) -> Standardised {
    let (mut uniform, mut normal) = (Stream::Start.uniforms(0), Stream::Noise.normals(0));
    let output = |phase: f64| {
        let points: Vec<f64> = (0..count).map(|_| 30.0 * uniform()).collect();
        let values = points.iter().map(|t| (t + phase).sin() + 0.3 * normal()).collect();
        Observed { points, values, known: vec![known; count] }
    };
    Standardised::new(vec![Input::new("t", Unit::Number)], [0.0, 0.7].map(output).into())
}

#[test]
fn the_plan_names_the_cheapest_solver_that_takes_the_model_and_the_goal() {
    for (count, known, kernel, method, expected) in [
        (40, 0.0, "matern32", Method::Auto, ["dense"; 4]),
        (
            2000,
            0.1,
            "matern32 + periodic(period=6)",
            Method::Auto,
            ["kalman", "kalman", "kalman", "iterative"],
        ),
        (2000, 0.0, "rbf(lengthscale=2)", Method::Auto, ["basis", "basis", "basis", "iterative"]),
        (2000, 0.1, "rbf(lengthscale=2)", Method::Auto, ["iterative"; 4]),
        (2000, 0.0, "rbf(lengthscale=0.01)", Method::Grid, ["iterative"; 4]),
        (2000, 0.0, "matern32 + rbf", Method::Auto, ["iterative"; 4]),
        (2000, 0.0, "rbf(lengthscale=2)", Method::Paper, ["basis", "paper", "basis", "iterative"]),
    ] {
        let (data, options) = (sines(count, known), FitOptions::default().method(method));
        let fitter = Fitter::new(&data, &options).unwrap();
        let lmc = fitter.cold(&kernel.parse().unwrap()).unwrap().0;
        let solvers = Solvers::new(&fitter.planner.lay_out(&lmc).unwrap(), &data.geometry, 0);
        let name = |goal| solvers.plan(&solvers.given(&data, &lmc, goal)).unwrap().name();
        assert_eq!(
            [Goal::Step, Goal::Values, Goal::Diagnostics, Goal::Joint].map(name),
            expected,
            "{kernel}"
        );
    }
}

#[test]
fn a_rough_term_spares_a_smooth_raster_its_neighbourhoods_only_if_it_is_short() {
    let output = |_| {
        let points = Vec::from_iter((0..900).flat_map(|at| [at / 30, at % 30].map(f64::from)));
        Observed { points, values: vec![0.0; 900], known: vec![0.0; 900] }
    };
    let inputs = ["x", "y"].map(|name| Input::new(name, Unit::Number));
    let data = Standardised::new(inputs.into(), (0..2).map(output).collect());
    let options = FitOptions { is_chosen: true, ..FitOptions::default() };
    let is_local = |lengthscale| {
        let term = |(family, lengthscale)| {
            let kernel = Kernel::new(family, 2, &[lengthscale]).unwrap();
            Term::new(kernel, 2).with_loadings(&[1.0, 0.5, 0.0, 1.0]).unwrap()
        };
        let terms = [(Family::Matern32, lengthscale), (Family::Rbf, 2.0)].map(term);
        let lmc = Lmc::new(terms.into(), vec![1e-6; 2]).unwrap();
        Fitter::new(&data, &options).unwrap().planner.lay_out(&lmc).unwrap() == Layout::Local
    };
    assert_eq!([2.0, 40.0].map(is_local), [false, true]);
}

#[test]
fn outputs_at_times_of_their_own_are_dear_for_iterations() {
    let solver = |shift: f64| {
        let output = |output: u32| {
            let time = |at: u32| f64::from(at) + 0.4 * f64::from(at * at).sin();
            let points = Vec::from_iter((0..18).map(|at| time(at) + shift * f64::from(output)));
            let values = points.iter().map(|t| (t + f64::from(output)).sin()).collect();
            Observed { points, values, known: vec![0.0; 18] }
        };
        let data =
            Standardised::new(vec![Input::new("t", Unit::Number)], (0..80).map(output).collect());
        let options = FitOptions::default();
        let fitter = Fitter::new(&data, &options).unwrap();
        let lmc = fitter.cold(&"matern52(rank=2)".parse().unwrap()).unwrap().0;
        let solvers = Solvers::new(&fitter.planner.lay_out(&lmc).unwrap(), &data.geometry, 0);
        solvers.plan(&solvers.given(&data, &lmc, Goal::Step)).unwrap().name()
    };
    // With shared times, the filter has few transitions.
    assert_eq!([0.0, 0.0113].map(solver), ["kalman", "dense"]);
}

/// A step's likelihood is rough, but its maximum is within the tolerance of the true one. Terms
/// without parameters of their own follow one another's loadings with nothing between.
#[test]
fn a_fit_ends_at_the_dense_maximum_whichever_solver_is_forced() {
    use Candidate::*;
    let (data, options, runtime) =
        (sines(150, 0.0), FitOptions::default().method(Method::Grid), &Runtime::default());
    let fitter = Fitter::new(&data, &options).unwrap();
    for (kernel, direct) in [
        ("matern52", Some(Kalman)),
        ("rbf(lengthscale=2)", Some(Basis)),
        ("rbf(own=false, lengthscale=2) + constant", Some(Basis)),
        ("rbf(own=false) + white", None),
    ] {
        let (form, constraints): (Lmc, _) = fitter.cold(&kernel.parse().unwrap()).unwrap();
        let (layout, transform) =
            (fitter.planner.lay_out(&form).unwrap(), Transform::new(&form, &constraints));
        let likelihood = |candidate| {
            let mut solvers = Solvers::new(&layout, &data.geometry, 0);
            solvers.candidates = vec![candidate];
            Likelihood { solvers, data: &data, form: &form, runtime, purse: fitter.purse }
        };
        let height = |candidate| {
            let mut newton =
                Newton { runtime, max_steps: 100, tolerance: 0.1 * PRECISE, steps: Vec::new() };
            let found = newton
                .maximise(&mut likelihood(candidate), &transform, &form.parameters(), |_| true)
                .unwrap();
            assert!(found.converged);
            assert_eq!(newton.steps.iter().any(|step| step.iterations > 0), candidate == Iterative);
            likelihood(Dense).evaluate(&found.parameters).unwrap().value
        };
        let top = height(Dense);
        for candidate in direct.into_iter().chain([Iterative]) {
            let found = height(candidate);
            assert!((found - top).abs() < PRECISE, "{kernel} by {candidate:?}: {found} ≠ {top}");
        }
    }
}
