//! K⁻¹b, against the weights of the dense process whose values are b.

use proptest::prelude::*;

use crate::*;

/// How far `found` is from `expected`, as a share of its norm.
fn error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    rms(found.iter().zip(expected).map(|(a, b)| a - b)) / rms(expected.iter().copied())
}

/// More vectors than lanes, of very different sizes. The smooth ones feel the padding most.
fn assert_solves(mut case: Case, random: &mut Random) {
    const VECTORS: usize = 9;
    let (cells, posterior) = (case.cells(false), case.posterior());
    let spike = cells[random.below(cells.len())];
    let mut entry = |vector: usize, cell: usize| match vector {
        0 => 1e60,
        1 => 1e-60 * (cell % case.nodes()) as f64,
        2 => case.values[cell],
        3 => f64::from(cell == spike),
        _ => random.normal(),
    };
    let len = cells.len();
    let block: Vec<f64> = (0..VECTORS * len).map(|at| entry(at / len, cells[at % len])).collect();
    let found = posterior.solve(&cells, &block, Watch::default()).unwrap();
    for vector in 0..VECTORS {
        cells.iter().zip(&block[vector * len..]).for_each(|(&cell, &b)| case.values[cell] = b);
        let error = error(&found[vector * len..][..len], case.exact().weights());
        assert!(error < if vector < 2 { 0.08 } else { 0.005 }, "vector {vector}: {error}");
    }
}

proptest! {
    #![proptest_config(config(3))]

    #[test]
    fn series(seed: u64, steps in 150..300usize, outputs in 1..4usize) {
        let random = &mut Random::new(seed);
        assert_solves(Case::random(&[steps], outputs, random), random);
    }

    #[test]
    fn series_with_known_errors(seed: u64, steps in 150..300usize, outputs in 1..4usize) {
        let random = &mut Random::new(seed);
        assert_solves(Case::random(&[steps], outputs, random).with_known_errors(random), random);
    }

    #[test]
    fn maps(seed: u64, rows in 12..20usize, columns in 12..20usize, outputs in 1..3usize) {
        let random = &mut Random::new(seed);
        assert_solves(Case::random(&[rows, columns], outputs, random), random);
    }
}

#[test]
fn repeated_cells_add_and_the_others_are_zero() {
    let case = Case::random(&[100], 2, &mut Random::new(0));
    let (all, posterior) = (case.cells(false), case.posterior());
    let solve = |cells: &[usize], b: &[f64]| posterior.solve(cells, b, Watch::default()).unwrap();
    let mut whole = vec![0.0; all.len()];
    (whole[7], whole[5]) = (3.0, -1.0);
    let whole = solve(&all, &whole);
    let found = solve(&[all[7], all[5], all[7]], &[1.0, -1.0, 2.0, 0.0, 0.0, 0.0]);
    assert!(error(&found[..3], &[whole[7], whole[5], whole[7]]) < 1e-5);
    assert!(worst(found[3..].iter().copied()) < 1e-300);
    assert!(solve(&all, &[]).is_empty() && solve(&[], &[]).is_empty());
}
