//! How far each answer of a solver is from the dense process's.

use llgp_exact::{Exact, Points};

use super::cases::Case;
use crate::Runtime;
use crate::covariance::Query;
use crate::solver::{Asked, Conditioned};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Answer {
    /// Beyond four of its own standard errors.
    Likelihood,
    /// The worst derivative, in standard errors of its parameter, or absolutely if that is less.
    Gradient,
    /// The worst entry, as a share of the root of its two diagonal entries.
    Information,
    /// Solves and weights, as a share of their length.
    Solve,
    /// The derivative by each row's noise, and entries of A⁻¹, as a share of their length.
    Inverse,
    /// The worst mean, in sds of a new observation.
    Mean,
    /// The worst variance of a query, a term's part in it, or a sum; as a share of it with the noise.
    Variance,
    /// The worst entry, as a share of the two sds of new observations.
    Covariance,
}

fn points(queries: &[Query<'_>]) -> Points {
    Points {
        outputs: queries.iter().map(|query| query.output).collect(),
        inputs: queries.iter().flat_map(|query| query.point).copied().collect(),
    }
}

/// A NaN is the worst of all.
fn worst(found: &[f64], expected: &[f64], unit: impl Fn(usize) -> f64) -> f64 {
    assert_eq!(found.len(), expected.len());
    let errors =
        found.iter().zip(expected).enumerate().map(|(at, (a, b))| ((a - b) / unit(at)).abs());
    errors.max_by(f64::total_cmp).unwrap()
}

fn relative(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let squares: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    squares.sqrt() / llgp_linalg::vector::norm(expected)
}

/// Those of the answers that it `has`. Given `repeats` of its gradient, it is their mean that is
/// judged, beyond six of its standard errors.
pub fn errors(
    solver: &dyn Conditioned,
    repeats: &[Vec<f64>],
    case: &Case,
    has: impl Fn(Answer) -> bool,
) -> Vec<(Answer, f64)> {
    let (data, lmc, runtime) = (&solver.given().data, &solver.given().lmc, &Runtime::default());
    let rows = Points { outputs: data.sites().0, inputs: data.coordinates.clone() };
    let exact = Exact::with_known_variances(lmc, &rows, &data.values, &data.known).unwrap();
    let (n, mut errors) = (data.values.len(), Vec::new());

    let (derivatives, information) = (solver.derivatives(runtime).unwrap(), exact.information());
    let p = derivatives.gradient.len();
    let root = |at: usize| information[at * (p + 1)].sqrt().max(1.0);
    let (mut found, expected) = (derivatives.gradient, exact.gradient().by_parameter(lmc));
    for at in (0..p).filter(|_| !repeats.is_empty()) {
        let (count, all) = (repeats.len() as f64, repeats.iter().map(|gradient| gradient[at]));
        let mean = all.clone().sum::<f64>() / count;
        let margin =
            6.0 * (all.map(|x| (x - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt();
        found[at] = expected[at].clamp(mean - margin, mean + margin);
    }
    errors.push((Answer::Gradient, worst(&found, &expected, root)));
    assert_eq!(derivatives.information.is_some(), has(Answer::Information));
    if let Some(found) = derivatives.information {
        errors.push((
            Answer::Information,
            worst(&found, &information, |at| root(at / p) * root(at % p)),
        ));
    }
    if has(Answer::Likelihood) {
        let found = solver.log_likelihood(runtime).unwrap();
        errors.push((
            Answer::Likelihood,
            (found.value - exact.log_likelihood()).abs() - 4.0 * found.standard_error,
        ));
    }

    let block: Vec<f64> = (0..3 * n).map(|at| ((at * at) as f64).sin()).collect();
    errors.push((
        Answer::Solve,
        relative(&solver.solve(&block, runtime).unwrap(), &exact.solve(&block).unwrap()),
    ));
    errors.push((Answer::Solve, relative(&solver.weights(runtime).unwrap(), exact.weights())));
    if has(Answer::Inverse) {
        let (inverse, some) =
            (solver.inverse(runtime).unwrap(), Vec::from_iter((0..n).rev().step_by(7)));
        let by_noise = exact
            .weights()
            .iter()
            .zip(exact.precisions())
            .map(|(alpha, entry)| 0.5 * (alpha * alpha - entry));
        errors
            .push((Answer::Inverse, relative(&inverse.by_noise(), &by_noise.collect::<Vec<_>>())));
        let units: Vec<f64> =
            some.iter().flat_map(|&row| (0..n).map(move |at| f64::from(at == row))).collect();
        let columns = exact.solve(&units).unwrap();
        let among: Vec<f64> =
            columns.chunks(n).flat_map(|column| some.iter().map(|&row| column[row])).collect();
        errors.push((Answer::Inverse, relative(&(inverse.among)(&some).unwrap(), &among)));
    }

    let queries = case.queries();
    let whole = exact.predict(&points(&queries)).unwrap();
    let variance = |at: usize| whole.variance[at] + lmc.noise()[queries[at].output];
    errors.push((
        Answer::Mean,
        worst(&solver.means(None, &queries, runtime).unwrap(), &whole.mean, |at| {
            variance(at).sqrt()
        }),
    ));
    // Only the paper's method lacks the parts of terms, as it does the inverse.
    for term in (0..lmc.terms().len()).filter(|_| has(Answer::Inverse)).map(Some).chain([None]) {
        let found = solver
            .marginals(Asked { queries: &queries, term, added: lmc.noise() }, runtime)
            .unwrap();
        let (means, variances): (Vec<_>, Vec<_>) =
            found.iter().map(|one| (one.mean, one.variance)).unzip();
        let expected =
            term.map_or(whole.clone(), |term| exact.predict_term(term, &points(&queries)).unwrap());
        let variance = |at: usize| expected.variance[at] + lmc.noise()[queries[at].output];
        errors.push((Answer::Mean, worst(&means, &expected.mean, |at| variance(at).sqrt())));
        errors.push((Answer::Variance, worst(&variances, &expected.variance, variance)));
    }
    let (sums, size) = (case.sums(), queries.len());
    let of_sums: Vec<f64> = sums
        .iter()
        .map(|sum| exact.variance_of_sum(&points(&sum.queries), &sum.weights).unwrap())
        .collect();
    let noise = |at: usize| lmc.noise()[sums[at].queries[0].output];
    errors.push((
        Answer::Variance,
        worst(&solver.variances(&sums, runtime).unwrap(), &of_sums, |at| of_sums[at] + noise(at)),
    ));
    let (found, expected) = (
        solver.covariance(&queries, runtime).unwrap(),
        exact.covariance(&points(&queries)).unwrap(),
    );
    errors.push((
        Answer::Covariance,
        worst(&found, &expected, |at| (variance(at / size) * variance(at % size)).sqrt()),
    ));
    errors
}
