use faer::{Mat, Side};
use llgp_kernels::*;
use proptest::prelude::*;

use crate::{differences, kernels, random, seeded};

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn kernels_obey_their_laws(kernel in (1..=3usize).prop_flat_map(kernels), seed: u64) {
        let p = kernel.dimensions();
        let points = random(25 * p, seed);
        let lag = |i: usize, j: usize| (0..p).map(|a| 2.0 * (points[i * p + a] - points[j * p + a])).collect::<Vec<_>>();
        let gram = Mat::from_fn(25, 25, |i, j| kernel.at(&lag(i, j)));
        prop_assert!(gram.self_adjoint_eigenvalues(Side::Lower).unwrap()[0] > -1e-13);
        prop_assert_eq!(gram[(0, 0)], 1.0);

        for axis in 0..p {
            let along = |by: f64| {
                let mut lag = lag(0, 1);
                lag[axis] = by;
                kernel.at(&lag)
            };
            prop_assert_eq!(along(0.7), along(-0.7));
            if kernel.reach(axis).is_finite() {
                prop_assert!(along(kernel.reach(axis) + 1e-9).abs() < 1e-15);
            } else if let [only] = kernel.factors() && let Some(period) = only.period(axis) {
                prop_assert!((along(0.7 + 3.0 * period) - along(0.7)).abs() < 1e-13);
            }
        }

        let (x, count) = (&points[..p], kernel.parameters().len());
        let (mut plain, mut values, mut runs) = ([f64::NAN; 25], [f64::NAN; 25], vec![f64::NAN; 25 * count]);
        kernel.column(x, &points, &mut plain, &mut []);
        kernel.column(x, &points, &mut values, &mut runs);
        for (at, input) in points.chunks(p).enumerate() {
            let (lag, mut slopes) = (Vec::from_iter(input.iter().zip(x).map(|(a, b)| a - b)), vec![0.0; count]);
            prop_assert_eq!([plain[at], values[at]], [kernel.differentiate(&lag, &mut slopes); 2]);
            prop_assert_eq!(Vec::from_iter(runs.iter().copied().skip(at).step_by(25)), slopes);
        }

        for lag in [lag(0, 0), lag(0, 1), lag(2, 3)] {
            let mut found = vec![f64::NAN; kernel.parameters().len()];
            prop_assert_eq!(kernel.differentiate(&lag, &mut found), kernel.at(&lag));
            let at = |values: &[f64]| kernel.with_parameters(values).unwrap().at(&lag);
            for (found, expected) in found.iter().zip(differences(kernel.parameters(), at)) {
                prop_assert!((found - expected).abs() < 1e-7, "{found} ≠ {expected}");
            }
        }
    }
}

#[test]
fn kernels_have_their_documented_formulas() {
    // The lag (3, 8) over the lengthscales (5, 10) leaves s = 1.
    let at = |family| Kernel::new(family, 2, &[5.0, 10.0]).unwrap().at(&[3.0, 8.0]);
    let (r3, r5) = (3f64.sqrt(), 5f64.sqrt());
    let periodic = Kernel::new(Family::Periodic, 1, &[2.0, std::f64::consts::TAU]).unwrap();
    for (found, expected) in [
        (at(Family::Rbf), (-0.5f64).exp()),
        (at(Family::Matern12), (-1f64).exp()),
        (at(Family::Matern32), (1.0 + r3) * (-r3).exp()),
        (at(Family::Matern52), (1.0 + r5 + 5.0 / 3.0) * (-r5).exp()),
        (Kernel::new(Family::Rq, 2, &[5.0, 10.0, 2.0]).unwrap().at(&[3.0, 8.0]), 0.64),
        (Kernel::new(Family::Cosine, 2, &[18.0, 16.0]).unwrap().at(&[3.0, 8.0]), -0.5),
        (Kernel::new(Family::White, 2, &[]).unwrap().at(&[0.0, 1e-300]), 0.0),
        (Kernel::new(Family::Constant, 2, &[]).unwrap().at(&[3.0, 8.0]), 1.0),
        (periodic.at(&[std::f64::consts::PI]), (-0.5f64).exp()),
    ] {
        assert!((found - expected).abs() < 1e-15, "{found} ≠ {expected}");
    }
}

#[test]
fn scaling_the_outputs_scales_the_covariance() {
    let term = Term::new(Kernel::new(Family::Rbf, 1, &[1.0]).unwrap(), 2);
    let term = term.with_loadings(&[1.0, -2.0]).unwrap().with_own([(1, 0.5)]).unwrap();
    let scaled = Lmc::new(vec![term], vec![0.25, 0.5]).unwrap().scaled(&[2.0, 10.0]).unwrap();
    assert_eq!(scaled.terms()[0].matrix(), [4.0, -40.0, -40.0, 450.0]);
    assert_eq!(scaled.noise(), [1.0, 50.0]);
}

#[test]
fn bad_parameters_are_errors() {
    let rbf = |values: &[f64]| Kernel::new(Family::Rbf, 3, values);
    assert!(matches!(rbf(&[0.0]), Err(Error::Domain { name: "a lengthscale", .. })));
    assert!(matches!(rbf(&[1.0, 2.0]), Err(Error::Shape(_))));
    assert!(matches!(Kernel::new(Family::Periodic, 1, &[1.0]), Err(Error::Shape(_))));

    let term = || Term::new(rbf(&[1.0]).unwrap(), 2);
    assert!(matches!(term().with_loadings(&[1.0; 3]), Err(Error::Shape(_))));
    assert!(matches!(term().with_loadings(&[1.0, f64::NAN]), Err(Error::Domain { .. })));
    assert!(matches!(term().with_own([(2, 1.0)]), Err(Error::Shape(_))));
    assert!(matches!(term().with_own([(1, -1.0)]), Err(Error::Domain { .. })));
    assert!(matches!(Lmc::new(vec![], vec![]), Err(Error::Shape(_))));
    assert!(matches!(Lmc::new(vec![term()], vec![1.0]), Err(Error::Shape(_))));
    assert!(matches!(Lmc::new(vec![term()], vec![1.0, -1.0]), Err(Error::Domain { .. })));
}
