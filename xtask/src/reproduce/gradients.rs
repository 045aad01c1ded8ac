//! The supplement's study of the gradient's accuracy.

use anyhow::Result;
use llgp::{Family, Model, PaperOptions, Representation};

use super::problems::{MIX, Measured, Shape, measure};
use crate::report::{Cell, Figure, Layer, Panel, Report, Scale, Table};

const KERNELS: [(&str, &[Family]); 4] = [
    ("rbf", &[Family::Rbf]),
    ("matern32", &[Family::Matern32]),
    ("periodic", &[Family::Periodic]),
    ("mix", MIX),
];
const METHODS: [&str; 3] = ["paper", "spectral", "fast path"];

/// A method's gradient and K⁻¹y.
fn work(model: &Model) -> Result<[Measured; 2]> {
    Ok([
        measure(0, |runtime| model.gradient(runtime))?,
        measure(0, |runtime| model.weights(runtime))?,
    ])
}

/// For each method: the error of its gradient, that of K⁻¹y, and how many times quicker it is.
fn compare(shape: Shape, seed: u64) -> Result<Vec<[f64; 3]>> {
    let (problem, paper) = (shape.draw(seed)?, PaperOptions::default().probes(10));
    let exact = work(&problem.exact()?)?;
    let models = [
        problem.paper(paper)?,
        problem.paper(paper.representation(Representation::Spectral))?,
        problem.fast()?,
    ];
    let against = |[gradient, weights]: [Measured; 2]| {
        [gradient.error(&exact[0]), weights.error(&exact[1]), exact[0].seconds / gradient.seconds]
    };
    models.iter().map(|model| work(model).map(against)).collect()
}

pub(super) fn report(runs: u64) -> Result<Report> {
    let mut table = Table::new(
        "Relative errors against Cholesky",
        &["kernel", "Q", "noise", "method", "gradient", "K⁻¹y", "times quicker"],
    );
    let mut panels = Vec::new();
    for (name, families) in KERNELS {
        for terms in [1, 5, 10].into_iter().filter(|&terms| terms >= families.len()) {
            let mut lines = vec![Vec::new(); METHODS.len()];
            for noise in [1.0, 1e-2, 1e-4] {
                eprintln!("{name}, Q = {terms}, noise {noise}");
                let shape = Shape { families, noise, ..Shape::of_supplement(10, 3, terms) };
                let found: Vec<_> =
                    (0..runs).map(|seed| compare(shape, seed)).collect::<Result<_>>()?;
                for (at, (method, line)) in METHODS.into_iter().zip(&mut lines).enumerate() {
                    let means = [0, 1, 2].map(|what| {
                        found.iter().map(|run| run[at][what]).sum::<f64>() / runs as f64
                    });
                    line.push((noise, means[0]));
                    table.push(
                        [name.into(), terms.into(), noise.into(), method.into()]
                            .into_iter()
                            .chain(means.map(Cell::Number)),
                    );
                }
            }
            let layers = METHODS
                .into_iter()
                .zip(lines)
                .map(|(method, line)| (method.into(), Layer::Line(line)));
            let (x, y) = (Scale::Log("mean noise variance"), Scale::Log("error of the gradient"));
            panels.push(Panel {
                title: format!("{name}, Q = {terms}"),
                x,
                y,
                layers: layers.collect(),
            });
        }
    }
    Ok(Report {
        about: "Random problems of 5000 observations with D = 10 and R = 3; the paper's method has 10 probes. \
                For Q = 1 the published errors of the gradient run from 3e-6 to 0.012 for RBF and Matérn kernels, \
                and up to 0.84 for periodic ones."
            .into(),
        tables: vec![table],
        figures: vec![Figure { name: "errors", columns: 3, panels }],
        ..Report::default()
    })
}
