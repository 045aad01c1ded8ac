//! Wide tables, whose outputs fall into independent panels.

use crate::*;

const FAMILIES: usize = 3;

/// Outputs that take turns among the families, each of which shares two processes. A fifth is blank.
fn families(outputs: usize, steps: usize, random: &mut Random) -> (Case, Vec<f64>) {
    let mut entry = |column: usize, output: usize| match column.checked_sub(2 * FAMILIES) {
        None if column % FAMILIES == output % FAMILIES => random.normal(),
        Some(own) if own == output => 0.3,
        _ => 0.0,
    };
    let loadings = Vec::from_iter(
        (0..(2 * FAMILIES + outputs) * outputs).map(|at| entry(at / outputs, at % outputs)),
    );
    let term = Term::new(Kernel::new(Family::Matern32, 1, &[3.0]).unwrap(), outputs)
        .with_loadings(&loadings);
    let mut case =
        Case::drawn(Lmc::new(vec![term.unwrap()], vec![0.05; outputs]).unwrap(), &[steps], random);
    let complete = case.values.clone();
    case.values.chunks_mut(3).filter(|_| random.below(5) == 0).for_each(|run| run.fill(f64::NAN));
    (case, complete)
}

#[test]
fn every_answer_is_that_of_the_dense_process_of_all_the_outputs() {
    let (random, watch) = (&mut Random::new(0), Watch::default());
    let (case, _) = families(90, 16, random);
    let (posterior, exact, gaps) = (case.posterior(), case.exact(), case.places(true));
    assert!(format!("{posterior:?}").contains("panels: 3"));
    let (found, expected) = (
        posterior.predict(None, &queries(&gaps), watch).unwrap(),
        exact.predict(&points(&gaps)).unwrap(),
    );
    let sd = |variance: f64| (variance + 0.05).sqrt();
    assert!(
        worst(
            (0..gaps.len())
                .map(|at| (found[at].mean - expected.mean[at]) / sd(expected.variance[at]))
        ) < 0.05
    );
    assert!(
        rms((0..gaps.len()).map(|at| sd(found[at].variance) / sd(expected.variance[at]) - 1.0))
            < 0.04
    );

    let some = &gaps[..18];
    let (found, expected) = (
        posterior.covariance(&queries(some), watch).unwrap(),
        exact.covariance(&points(some)).unwrap(),
    );
    let unit = |at: usize| (expected[at / 18 * 19] * expected[at % 18 * 19]).sqrt();
    assert!(worst((0..18 * 18).map(|at| (found[at] - expected[at]) / unit(at))) < 0.02);
    let (sum, whole) = (
        queries(some).into_iter().map(|query| (query, 1.0)).collect(),
        expected.iter().sum::<f64>(),
    );
    assert!((posterior.variances(&[sum], watch).unwrap()[0] / whole - 1.0).abs() < 0.02);
    // The mean square of 400 draws has a standard error of 7%.
    let draws = posterior.deviations(&queries(some), 400, 1, watch).unwrap().unwrap();
    assert!(
        (rms(draws.chunks(18).map(|draw| draw.iter().sum())).powi(2) / whole - 1.0).abs() < 0.25
    );

    let (cells, precisions) = (case.cells(false), exact.precisions());
    let block = Vec::from_iter((0..2 * cells.len()).map(|_| random.normal()));
    let (found, expected) =
        (posterior.solve(&cells, &block, watch).unwrap(), exact.solve(&block).unwrap());
    assert!(
        rms(found.iter().zip(&expected).map(|(a, b)| a - b)) < 0.01 * rms(expected.iter().copied())
    );
    let (found, expected) = (
        posterior.smooth(&cells, &block, &queries(some), watch).unwrap(),
        exact.smooth(&block, 2, &points(some)).unwrap(),
    );
    assert!(worst(found.iter().zip(&expected).map(|(a, b)| a - b)) < 0.02);
    let (weights, found) = posterior.leave_one_out(&cells).unwrap();
    assert!(
        worst(
            (0..cells.len())
                .map(|row| (weights[row] - exact.weights()[row]) / precisions[row].sqrt())
        ) < 0.05
    );
    assert!(rms(found.iter().zip(&precisions).map(|(a, b)| (a / b).sqrt() - 1.0)) < 0.04);
    let Estimate { value, standard_error } = posterior.log_likelihood(watch).unwrap();
    assert!((value - exact.log_likelihood()).abs() < 3.0 * standard_error && standard_error < 10.0);
}

#[test]
fn related_outputs_are_learned_together_and_fill_nearly_as_well_as_the_truth() {
    let (case, complete) = families(150, 300, &mut Random::new(0));
    let kernels =
        [Kernel::new(Family::White, 1, &[]).unwrap(), case.lmc.terms()[0].kernel().clone()];
    let (table, watch) = (case.table(), Watch::default());
    let mut learner = Learner::new(&table, &kernels, 0).unwrap();
    learner.rehearse(&table.stretches(0), watch).unwrap();
    let lmc = learner.finish(watch).unwrap().lmc;
    let (b, truth) = (lmc.terms()[1].matrix(), case.lmc.terms()[0].matrix());
    let kept: f64 =
        b.iter().zip(&truth).filter(|pair| *pair.0 != 0.0).map(|pair| pair.1 * pair.1).sum();
    assert!(kept > 0.99 * truth.iter().map(|b| b * b).sum::<f64>());
    assert!(2 * b.iter().filter(|&&b| b == 0.0).count() > b.len());
    let ratio =
        learning::error(&case, &complete, &lmc) / learning::error(&case, &complete, &case.lmc);
    assert!(ratio < 1.1, "{ratio}");
}
