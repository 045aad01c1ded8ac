use llgp_kernels::*;
use llgp_linalg::Scratch;
use llgp_linalg::vector::dot;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{differences, kernels, random, seeded};

/// Terms of every kind: with and without loadings, and with κ for all, one or none of the outputs.
fn terms(outputs: usize, dimensions: usize) -> impl Strategy<Value = Vec<Term>> {
    let term = (kernels(dimensions), 0..3usize, 0..3usize, any::<u64>());
    let term = term.prop_map(move |(kernel, rank, own, seed)| {
        let own = [0..outputs, outputs - 1..outputs, 0..0][own].clone();
        let term = Term::new(kernel, outputs).with_loadings(&random(outputs * rank, seed)).unwrap();
        term.with_own(own.map(|output| (output, 0.3 + 0.1 * output as f64))).unwrap()
    });
    vec(term, 1..4)
}

fn problems() -> impl Strategy<Value = (Lmc, Vec<usize>)> {
    let shapes = prop_oneof![vec(1..300usize, 1), vec(1..9usize, 2), vec(1..5usize, 3)];
    (shapes, 1..7usize).prop_flat_map(|(shape, outputs)| {
        let outputs = outputs.min(600 / shape[0]);
        let lmc = move |terms| Lmc::new(terms, vec![1.0; outputs]).unwrap();
        (terms(outputs, shape.len()).prop_map(lmc), Just(shape))
    })
}

const STEPS: [f64; 3] = [0.3, 0.5, 0.2];

/// The product with the covariance, entry by entry.
fn dense_product(lmc: &Lmc, shape: &[usize], x: &[f64]) -> Vec<f64> {
    let nodes: usize = shape.iter().product();
    let position = |node: usize, axis: usize| {
        (node / shape[axis + 1..].iter().product::<usize>() % shape[axis]) as f64 * STEPS[axis]
    };
    let entry = |i: usize, j: usize| {
        let lag: Vec<_> =
            (0..shape.len()).map(|a| position(i % nodes, a) - position(j % nodes, a)).collect();
        lmc.covariance(i / nodes, j / nodes, &lag)
    };
    (0..x.len()).map(|i| x.iter().enumerate().map(|(j, x)| entry(i, j) * x).sum()).collect()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn all_representations_are_the_dense_matrix((lmc, shape) in problems(), seed: u64) {
        let spacing = Spacing::new(&shape, &STEPS[..shape.len()])?;
        let (kernel, n) = (GridKernel::new(lmc.terms(), &spacing)?, lmc.outputs() * spacing.nodes());
        let (x, scratch) = (random(2 * n, seed), Scratch::new());
        let expected: Vec<f64> = x.chunks(n).flat_map(|x| dense_product(&lmc, &shape, x)).collect();
        for &representation in Representation::ALL.iter().chain(Representation::ALL) {
            let mut found = vec![f64::NAN; 2 * n];
            scratch.fill(f64::NAN);
            kernel.operator(representation).apply(&x, &mut found, &scratch);
            for (found, expected) in found.iter().zip(&expected) {
                prop_assert!((found - expected).abs() < 1e-11, "{representation}: {found} ≠ {expected}");
            }
        }
    }

    #[test]
    fn one_table_gives_every_derivative((lmc, shape) in problems(), seed: u64) {
        let spacing = Spacing::new(&shape, &STEPS[..shape.len()])?;
        let n = lmc.outputs() * spacing.nodes();
        let (u, v) = (random(3 * n, seed), random(3 * n, !seed));
        let sums = LagTable::of_products(&spacing, lmc.outputs(), &u, &v)?;
        let terms = GridKernel::new(lmc.terms(), &spacing)?.gradient(&sums)?;
        let found = Gradient { terms, by_noise: vec![0.0; lmc.outputs()] }.by_parameter(&lmc);

        let expected = differences(&lmc.parameters(), |values| {
            let moved = lmc.with_parameters(values).unwrap();
            let kernel = GridKernel::new(moved.terms(), &spacing).unwrap();
            dot(&u, &kernel.operator(Representation::Sum).multiply(&v).unwrap())
        });
        prop_assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            prop_assert!((found - expected).abs() < 1e-5 * (1.0 + expected.abs()), "{found} ≠ {expected}");
        }
    }
}
