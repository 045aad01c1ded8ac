//! The posterior for scores, on a table that is too large for the dense process.

use crate::*;

#[test]
fn it_is_right_on_the_whole() {
    const STEPS: usize = 40_000;
    let (random, watch) = (&mut Random::new(0), Watch::default());
    let rough = |lengthscale| Kernel::new(Family::Matern12, 1, &[lengthscale]).unwrap();
    let terms = [rough(5.0), rough(20_000.0), drifting(24.0, 1000.0)];
    let lmc = Lmc::new(terms.map(|of| random.term(of, 2, 0.3)).into(), vec![0.05; 2]).unwrap();
    // Its ends are far apart, so that a narrow seam would show.
    let value = |cell: usize| {
        let step = (cell % STEPS) as f64;
        (step / 7.0).sin() + step / STEPS as f64 + 0.2 * random.normal()
    };
    let mut values = Vec::from_iter((0..2 * STEPS).map(value));
    values.chunks_mut(20).filter(|_| random.below(4) == 0).for_each(|run| run.fill(f64::NAN));
    let gaps = (0..values.len()).filter(|&cell| values[cell].is_nan());
    let gaps = Vec::from_iter(gaps.map(|cell| Query::new(cell / STEPS, &[(cell % STEPS) as f64])));
    let table = Table::new(Lattice::new(&[STEPS], &[1.0]).unwrap(), values).unwrap();

    let both = [Posterior::new, Posterior::for_scores]
        .map(|of| of(&lmc, table.clone(), 0, watch).unwrap());
    let [full, pooled] = both.map(|posterior| posterior.predict(None, &gaps, watch).unwrap());
    let pairs = || full.iter().zip(&pooled);
    assert!(rms(pairs().map(|(a, b)| (a.mean - b.mean) / a.variance.sqrt())) < 0.05);
    assert!((rms(pairs().map(|(a, b)| (b.variance / a.variance).sqrt())) - 1.0).abs() < 0.02);
}
