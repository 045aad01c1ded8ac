//! The supplement's study of the time that one solve takes.

use anyhow::Result;
use llgp::{PaperOptions, Representation};

use super::problems::{Shape, measure};
use crate::report::{Cell, Figure, Layer, Panel, Report, Scale, Table};

/// D, R and Q, with the published seconds of Cholesky, `sum`, `bt` and `slfm`.
const CASES: [([usize; 3], [f64; 4]); 3] = [
    ([2, 2, 10], [43.62, 3.72, 0.89, 3.71]),
    ([10, 1, 10], [45.02, 11.61, 11.79, 2.78]),
    ([10, 10, 1], [14.25, 0.24, 1.74, 0.42]),
];
const METHODS: [&str; 6] = ["Cholesky", "sum", "bt", "slfm", "spectral", "fast path"];

pub(super) fn report(runs: u64) -> Result<Report> {
    let columns = [&["D", "R", "Q", "source"][..], &METHODS, &["MINRES iterations"]].concat();
    let mut table = Table::new("Seconds to solve for the data", &columns);
    let mut layers = Vec::new();
    for ([d, r, q], published) in CASES {
        let (mut seconds, mut iterations, mut costs) =
            (vec![Vec::new(); METHODS.len()], Vec::new(), Vec::new());
        for seed in 0..runs {
            eprintln!("D = {d}, R = {r}, Q = {q}, seed {seed}");
            let problem = Shape::of_supplement(d, r, q).draw(seed)?;
            seconds[0].push({
                let model = problem.exact()?;
                measure(1, |runtime| model.weights(runtime))?.seconds
            });
            for (&form, seconds) in Representation::ALL.iter().zip(&mut seconds[1..]) {
                let model = problem.paper(PaperOptions::default().representation(form))?;
                let solve = measure(1, |runtime| model.weights(runtime))?;
                seconds.push(solve.seconds);
                iterations.push(solve.iterations as f64);
                costs.push((
                    form.transforms(model.lmc().terms()) as f64,
                    solve.seconds / solve.iterations as f64,
                ));
            }
            let model = problem.fast()?;
            seconds[5].push(measure(1, |runtime| model.weights(runtime))?.seconds);
        }
        let head = |source: &str| [d.into(), r.into(), q.into(), source.into()].into_iter();
        table.push(head("measured").chain(seconds.into_iter().chain([iterations]).map(Cell::mean)));
        table.push(head("published").chain(published.map(Cell::Number)));
        layers.push((format!("D = {d}, R = {r}, Q = {q}"), Layer::Dots(costs)));
    }
    let (x, y) = (Scale::Log("pairs of FFTs in a product"), Scale::Log("seconds an iteration"));
    Ok(Report {
        about: "Random problems of 5000 observations with a mix of kernels, on one thread. MINRES runs to a \
                residual of 1e-4; the fast path, with its preconditioner built in the time given, to a relative 1e-8."
            .into(),
        tables: vec![table],
        figures: vec![Figure { name: "cost", columns: 1, panels: vec![Panel { title: "The four representations".into(), x, y, layers }] }],
        ..Report::default()
    })
}
