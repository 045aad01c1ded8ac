//! The paper's tasks. `cargo xtask test` includes these when the data is at hand.

use std::process::Command;

use llgp::{FitOptions, Model};
use xtask::datasets::Store;
use xtask::reproduce::Contender;
use xtask::score::Score;
use xtask::tasks::{Name, Task};

/// The paper's model on the fast path.
fn reaches(name: Name, sizes: (usize, usize), smse: f64, nlpd: f64) -> Model {
    let task = Task::load(name, &Store::open().unwrap()).unwrap();
    assert_eq!(
        (task.train.observations(), task.test.iter().map(|series| series.values.len()).sum()),
        sizes
    );
    let run = Contender::Llgp(task.options().unwrap()).run(&task, 0).unwrap();
    assert!(run.iterations().is_none_or(|mean| mean <= 10.0), "{:?} iterations", run.iterations());
    assert!(run.score.smse <= smse && run.score.nlpd <= nlpd, "{:?}", run.score);
    run.model.filter(Model::converged).unwrap()
}

/// The log-likelihood of the standardised values, which is how the maxima below were found by an
/// independent implementation in numpy.
fn standardised_log_likelihood(model: &Model) -> f64 {
    let log_scales = model.data().outputs().iter().zip(model.mean()).map(|(output, mean)| {
        let count = output.values().len() as f64;
        0.5 * count * (output.values().iter().map(|y| (y - mean).powi(2)).sum::<f64>() / count).ln()
    });
    model.log_likelihood() + log_scales.sum::<f64>()
}

#[test]
#[ignore = "needs the paper's data"]
fn real_data_fx2007() {
    let model = reaches(Name::Fx2007, (3054, 150), 0.21, -3.4);
    assert!((standardised_log_likelihood(&model) - 1096.7).abs() < 1.5);
}

#[test]
#[ignore = "needs the paper's data"]
fn real_data_weather() {
    let model = reaches(Name::Weather, (15_789, 374), 0.05, 1.1);
    assert!((standardised_log_likelihood(&model) - 18_274.1).abs() < 1.5);
}

#[test]
#[ignore = "needs the paper's data"]
fn real_data_synthetic() {
    reaches(Name::Synthetic, (47_527, 2473), 0.13, 0.29);
}

fn by_default(name: Name) -> Score {
    let run = Contender::Llgp(FitOptions::default())
        .run(&Task::load(name, &Store::open().unwrap()).unwrap(), 0)
        .unwrap();
    assert!(run.model.unwrap().converged());
    run.score
}

#[test]
#[ignore = "needs the paper's data"]
fn real_data_gives_the_default_model_its_figures() {
    for (name, smse, nlpd) in
        [(Name::Fx2007, 0.06, -4.5), (Name::Weather, 0.06, 1.1), (Name::Synthetic, 0.13, 0.29)]
    {
        let score = by_default(name);
        assert!(score.smse <= smse && score.nlpd <= nlpd, "{name:?}: {score:?}");
    }
    assert!(by_default(Name::Jura).mae <= 0.42);
}

/// The paper's method must score as well as the worst of its authors' ten runs, and COGP within two
/// standard deviations of a run of its published mean.
#[test]
#[ignore = "needs the paper's data"]
fn real_data_reproduces_the_papers_method_and_cogp_on_fx2007() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(["reproduce", "fx2007", "--runs", "1", "--only", "paper,cogp", "--out"]);
    assert!(command.arg(folder.path()).output().unwrap().status.success());

    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let report: serde_json::Value = read("fx2007.json").parse().unwrap();
    let rows = &report["tables"][0]["rows"];
    let number = |row: usize, column: usize| rows[row][column].as_f64().unwrap();
    assert!(
        rows[0][0] == "paper, m = 234" && number(0, 3) <= 0.23 && number(0, 4) <= -3.47,
        "{rows}"
    );
    assert!(rows[1][0] == "COGP" && number(1, 3) <= 0.45 && number(1, 5) <= 34.0, "{rows}");
    assert!(
        read("fx2007.md").contains("-3.62 (0.03)") && read("fx2007-gaps.svg").contains("JPY: COGP")
    );
}
