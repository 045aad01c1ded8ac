//! The paper's models on the fast path. `cargo xtask test` includes these when the data is at hand.

use xtask::datasets::Store;
use xtask::reproduce::Run;
use xtask::tasks::{Name, Task};

fn reaches(name: Name, sizes: (usize, usize), smse: f64, nlpd: f64) -> Run {
    let task = Task::load(name, &Store::open().unwrap()).unwrap();
    assert_eq!(
        (task.train.observations(), task.test.iter().map(|series| series.values.len()).sum()),
        sizes
    );
    let run = Run::new(&task, &task.options().unwrap()).unwrap();
    assert!(run.model.converged() && run.iterations() <= 10.0, "{} iterations", run.iterations());
    assert!(run.score.smse <= smse && run.score.nlpd <= nlpd, "{:?}", run.score);
    run
}

/// The log-likelihood of the standardised values, which is how the maxima below were found by an
/// independent implementation in numpy.
fn standardised_log_likelihood(Run { model, .. }: &Run) -> f64 {
    let log_scales = model.data().outputs().iter().zip(model.mean()).map(|(output, mean)| {
        let count = output.values().len() as f64;
        0.5 * count * (output.values().iter().map(|y| (y - mean).powi(2)).sum::<f64>() / count).ln()
    });
    model.log_likelihood() + log_scales.sum::<f64>()
}

#[test]
#[ignore = "needs the paper's data"]
fn fx2007() {
    let run = reaches(Name::Fx2007, (3054, 150), 0.21, -3.4);
    assert!((standardised_log_likelihood(&run) - 1096.7).abs() < 1.5);
}

#[test]
#[ignore = "needs the paper's data"]
fn weather() {
    let run = reaches(Name::Weather, (15_789, 374), 0.05, 1.1);
    assert!((standardised_log_likelihood(&run) - 18_274.1).abs() < 1.5);
}

#[test]
#[ignore = "needs the paper's data"]
fn synthetic() {
    reaches(Name::Synthetic, (47_527, 2473), 0.13, 0.29);
}
