//! What only the crate's own callers can meet. `llgp` holds its numbers to the dense process, in the
//! suite that every solver passes.

use std::sync::Arc;

use llgp_exact::{Exact, Points};
use llgp_kernels::{Family, Kernel, Lmc, Term};
use llgp_statespace::{Error, Filtered, Size, Smoothed, Timeline, Watch};

const GO_ON: Watch<'static> = &|_| true;

fn model(kernels: &[(Family, &[f64])]) -> Lmc {
    let term = |&(family, parameters): &(Family, &[f64])| {
        let term = Term::new(Kernel::new(family, 1, parameters).unwrap(), 2);
        term.with_loadings(&[0.9, -0.6]).unwrap().with_own([(0, 0.2), (1, 0.3)]).unwrap()
    };
    Lmc::new(kernels.iter().map(term).collect(), vec![0.1, 0.2]).unwrap()
}

/// Rows of both outputs in no order, over enough times for several segments.
fn rows() -> (Vec<(usize, f64)>, Vec<f64>) {
    let row = |at: usize| (at % 2, (at * at % 701) as f64 - 300.0);
    (0..600).map(|at| (row(at), (at as f64).sin())).unzip()
}

#[test]
fn rows_in_any_order_and_unit_give_the_dense_process_with_or_without_states() {
    let ((rows, values), unit) = (rows(), 0.25);
    let points = |rows: &[(usize, f64)]| Points {
        outputs: rows.iter().map(|row| row.0).collect(),
        inputs: rows.iter().map(|row| unit * row.1).collect(),
    };
    let known: Vec<f64> = (0..rows.len()).map(|at| (at % 3) as f64).collect();
    let timeline = Arc::new(Timeline::new(&rows, unit).unwrap());
    let (cosine, matern) = ((Family::Cosine, &[7.0][..]), (Family::Matern52, &[3.0][..]));
    for lmc in [model(&[cosine]), model(&[(Family::White, &[])]), model(&[cosine, matern])] {
        let exact = Exact::with_known_variances(&lmc, &points(&rows), &values, &known).unwrap();
        let filtered = Filtered::new(&timeline, &lmc, &values, &known, GO_ON).unwrap();
        let (gradient, information) = filtered.derivatives(GO_ON).unwrap();
        let block: Vec<f64> = (0..40 * rows.len()).map(|at| (at as f64).cos()).collect();
        let (log_likelihood, solved) =
            (filtered.log_likelihood(), filtered.solve(&block, GO_ON).unwrap());
        let queries = [(0, -1e3), (1, -300.0), (0, 0.5), (1, 403.0)];
        let moments =
            Smoothed::new(filtered, GO_ON).unwrap().predict(None, &queries, GO_ON).unwrap();
        let expected = exact.predict(&points(&queries)).unwrap();
        for (found, expected) in [
            (vec![log_likelihood], vec![exact.log_likelihood()]),
            (gradient.by_parameter(&lmc), exact.gradient().by_parameter(&lmc)),
            (information, exact.information()),
            (solved, exact.solve(&block).unwrap()),
            (moments.iter().map(|one| one.mean).collect(), expected.mean),
            (moments.iter().map(|one| one.variance).collect(), expected.variance),
        ] {
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.iter().zip(expected) {
                assert!(
                    (found - expected).abs() < 1e-8 * (1.0 + expected.abs()),
                    "{found} ≠ {expected}"
                );
            }
        }
    }
}

#[test]
fn a_size_counts_states_and_features_or_names_the_term_that_has_neither() {
    let matern = (Family::Matern32, &[1.0][..]);
    let size =
        Size::of(&model(&[matern, (Family::White, &[]), (Family::Cosine, &[3.0])]), 100).unwrap();
    assert_eq!((size.states, size.features), (6, 6));
    assert_eq!(Size::of(&model(&[matern, (Family::Rbf, &[1.0])]), 100), Err(Error::NoForm(1)));
    assert_eq!(Size::of(&model(&[(Family::Periodic, &[1e-3, 1.0])]), 100), Err(Error::NoForm(0)));
}

#[test]
fn bad_arguments_are_errors_and_a_watch_can_stop_the_work() {
    fn is_refused<T>(result: Result<T, Error>) -> bool {
        matches!(result, Err(Error::Argument(_)))
    }
    assert!(is_refused(Timeline::new(&[], 1.0)));
    assert!(is_refused(Timeline::new(&[(0, f64::NAN)], 1.0)));
    assert!(is_refused(Timeline::new(&[(0, 1.0)], 0.0)));

    let lmc = model(&[(Family::Matern12, &[1.0])]);
    let timeline = |output| Arc::new(Timeline::new(&[(0, 0.0), (output, 1.0)], 1.0).unwrap());
    let filter = |output, values: &[f64], known: &[f64]| {
        Filtered::new(&timeline(output), &lmc, values, known, GO_ON)
    };
    assert!(is_refused(filter(2, &[0.0; 2], &[0.0; 2])));
    assert!(is_refused(filter(1, &[0.0], &[0.0; 2])));
    assert!(is_refused(filter(1, &[0.0, f64::NAN], &[0.0; 2])));
    assert!(is_refused(filter(1, &[0.0; 2], &[0.0])));
    assert!(is_refused(filter(1, &[0.0; 2], &[0.0, -1.0])));

    let filtered = Arc::new(filter(1, &[0.0; 2], &[0.0; 2]).unwrap());
    let smoothed = Smoothed::new(filtered.clone(), GO_ON).unwrap();
    assert!(is_refused(filtered.solve(&[0.0; 3], GO_ON)));
    assert!(is_refused(smoothed.predict(None, &[(2, 0.0)], GO_ON)));
    assert!(is_refused(smoothed.predict(None, &[(0, f64::NAN)], GO_ON)));
    assert!(is_refused(smoothed.predict(None, &[(0, f64::INFINITY)], GO_ON)));
    assert!(is_refused(smoothed.predict(Some(1), &[(0, 0.5)], GO_ON)));
    assert!(
        is_refused(smoothed.precision_among(&[2])) && is_refused(smoothed.precision_among(&[1, 1]))
    );
    assert_eq!(filtered.derivatives(&|_| false).err(), Some(Error::Cancelled));
    assert_eq!(smoothed.predict(None, &[(0, 0.5)], &|_| false), Err(Error::Cancelled));
}
