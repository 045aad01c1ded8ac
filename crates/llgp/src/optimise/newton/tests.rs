//! The rule for stopping, on objectives of one loading x whose shape is known.

use llgp_kernels::{Family, Kernel, Term};

use super::*;
use crate::Error;
use crate::optimise::{Range, Slope};

/// The value, the derivative and the curvature at x. It notes where it was asked.
struct Curve<F>(F, Vec<f64>);

impl<F: FnMut(f64) -> Result<[f64; 3], Error>> Objective for Curve<F> {
    fn evaluate_above(&mut self, parameters: &[f64], _: f64) -> Result<Option<Evaluation>, Error> {
        self.1.push(parameters[0]);
        let [value, derivative, curvature] = (self.0)(parameters[0])?;
        Ok(Some(Evaluation {
            value,
            error: 0.0,
            slope: Slope { gradient: vec![derivative, 0.0], iterations: 0, short_solves: 0 },
            information: vec![curvature, 0.0, 0.0, 0.0],
            second_order: Vec::new(),
        }))
    }
}

struct Run {
    end: f64,
    converged: bool,
    steps: usize,
    asked: Vec<f64>,
}

fn run(
    start: f64,
    max_steps: usize,
    holds: fn(f64) -> bool,
    curve: impl FnMut(f64) -> Result<[f64; 3], Error>,
) -> Result<Run, Error> {
    let term = Term::new(Kernel::new(Family::White, 1, &[]).unwrap(), 1).with_loadings(&[start]);
    let form = Lmc::new(vec![term.unwrap()], vec![1.0]).unwrap();
    let (transform, mut curve) =
        (Transform::new(&form, &Constraints::default()), Curve(curve, Vec::new()));
    let mut newton =
        Newton { runtime: &Runtime::default(), max_steps, tolerance: 0.1, steps: Vec::new() };
    let Outcome { parameters, converged, .. } =
        newton.maximise(&mut curve, &transform, &form.parameters(), |at| holds(at[0]))?;
    let values: Vec<f64> = newton.steps.iter().map(|step| step.log_likelihood.unwrap()).collect();
    assert!(values.is_sorted(), "a step that loses is never accepted");
    Ok(Run { end: parameters[0], converged, steps: values.len(), asked: curve.1 })
}

/// −50(x − top)², with a curvature that is `off` times the true one.
fn parabola(top: f64, off: f64) -> impl Fn(f64) -> Result<[f64; 3], Error> {
    move |x| Ok([-50.0 * (x - top).powi(2), -100.0 * (x - top), 100.0 * off])
}

fn failure<T>() -> Result<T, Error> {
    Err(llgp_krylov::Error::NotPositiveDefinite.into())
}

#[test]
fn an_accurate_model_ends_it_without_trying_the_small_step() {
    let run = run(10.0, 100, |_| true, parabola(10.3, 1.0)).unwrap();
    assert!(run.converged && (run.end - 10.3).abs() < 0.01);
    assert_eq!((run.steps, run.asked.len()), (1, 2));
}

#[test]
fn otherwise_it_takes_two_small_steps_with_no_large_gain_between() {
    // The model always predicts a gain of 0.5, and each step then makes one of these.
    let mut gains = [0.0, 0.05, 0.2, 0.05, 0.2, 0.05, 0.05, 9.0].into_iter();
    let mut value = 0.0;
    let curve = |x: f64| {
        value += gains.next().unwrap();
        Ok([value, 100.0 - 1e4 * (x - 10.0), 1e4])
    };
    let run = run(10.0, 100, |_| true, curve).unwrap();
    assert_eq!((run.converged, run.steps), (true, 6));
}

#[test]
fn a_wrong_curvature_does_not_end_it_early_or_keep_it_going() {
    for off in [0.01, 0.3, 3.0, 8.0] {
        let run = run(1.0, 100, |_| true, parabola(20.0, off)).unwrap();
        assert!(run.converged && run.steps < 40, "{off}: {}", run.steps);
        assert!(50.0 * (run.end - 20.0).powi(2) < 0.3, "{off}: {}", run.end);
    }
}

#[test]
fn small_gains_in_a_narrow_region_do_not_end_it() {
    // The first few trials fail, which narrows the region until a good step gains under the tolerance.
    let mut calls = 0;
    let curve = |x: f64| {
        calls += 1;
        if (2..12).contains(&calls) { failure() } else { parabola(3.0, 1.0)(x) }
    };
    let run = run(1.0, 100, |_| true, curve).unwrap();
    assert!(200.0 * (run.asked[12] - 1.0) < 0.1, "the first two steps were not small");
    assert!(run.converged && (run.end - 3.0).abs() < 0.05);
}

#[test]
fn a_gradient_that_is_only_error_ends_it_where_it_started() {
    let run = run(1.0, 100, |_| true, |x| Ok([-(x - 1.0).abs(), 30.0, 10.0])).unwrap();
    assert!(run.converged && run.end == 1.0 && run.steps < 15);
}

#[test]
fn failures_are_never_taken_for_a_maximum() {
    let run =
        run(1.0, 100, |_| true, |x| if x == 1.0 { parabola(1.01, 1.0)(x) } else { failure() })
            .unwrap();
    assert!(!run.converged && run.steps < 30 && run.end == 1.0);
}

#[test]
fn it_stops_unconverged_at_its_limit_or_where_the_objective_ceases_to_hold() {
    let limited = run(1.0, 2, |_| true, parabola(1e3, 1.0)).unwrap();
    assert_eq!((limited.converged, limited.steps), (false, 2));
    let left = run(1.0, 100, |x| x < 5.0, parabola(1e3, 1.0)).unwrap();
    assert!(!left.converged && left.end >= 5.0 && left.asked[left.steps - 1] < 5.0);
    let cancelled = run(
        1.0,
        9,
        |_| true,
        |x| if x == 1.0 { parabola(3.0, 1.0)(x) } else { Err(Error::Cancelled) },
    );
    assert!(matches!(cancelled, Err(Error::Cancelled)));
}

/// The full step is (0.91, −0.81). Cut to (0.5, 0) by both bounds it would lose 7, and so seem small.
#[test]
fn a_step_that_bounds_have_cut_still_predicts_a_gain() {
    let term = Term::new(Kernel::new(Family::Rbf, 2, &[1.0, 1.0]).unwrap(), 1);
    let form = Lmc::new(vec![term], vec![1.0]).unwrap();
    let ranges = vec![Range { low: 0.1, high: 0.5f64.exp() }, Range { low: 1.0, high: 9.0 }];
    let transform =
        Transform::new(&form, &Constraints { kernels: vec![ranges], variances: Vec::new() });
    let evaluation = Evaluation {
        value: 0.0,
        error: 0.0,
        slope: Slope { gradient: vec![10.9, 9.0, 0.0], iterations: 0, short_solves: 0 },
        information: vec![100.0, 99.0, 0.0, 99.0, 100.0, 0.0, 0.0, 0.0, 0.0],
        second_order: Vec::new(),
    };
    let proposal = Quadratic::new(evaluation, &transform, vec![0.0; 3])
        .unwrap()
        .propose(&transform, MAX_RADIUS);
    assert!(proposal.predicted_gain > 0.0 && proposal.is_constrained);
    assert!(proposal.step[0] <= 0.5 && proposal.step[1] >= 0.0);
}
