//! How the cost of one gradient grows with each size of the problem.

use anyhow::Result;
use llgp::{Family, Model, PaperOptions, Representation};

use super::problems::{Shape, measure};
use crate::report::{Cell, Figure, Layer, Panel, Report, Scale, Table};

const BASE: Shape = Shape {
    observations: 1024,
    cells: 512,
    outputs: 4,
    terms: 2,
    rank: 1,
    families: &[Family::Matern32],
    noise: 1.0,
};
const METHODS: [&str; 6] = ["sum", "bt", "slfm", "spectral", "fast path", "exact"];
const MOST_EXACT: usize = 4096;

/// One size, made to grow while the others stay.
struct Sweep {
    name: &'static str,
    sizes: [usize; 4],
    shape: fn(usize) -> Shape,
    /// The paper's exponents, for one product in `sum`, `bt` and `slfm` and for the exact process.
    published: &'static str,
}

const SWEEPS: [Sweep; 5] = [
    Sweep {
        name: "n",
        sizes: [1024, 4096, 16_384, 65_536],
        shape: |observations| Shape { observations, cells: 64, ..BASE },
        published: "1, 1, 1; 3",
    },
    Sweep {
        name: "m",
        sizes: [508, 1020, 2044, 4092],
        shape: |cells| Shape { cells, ..BASE },
        published: "1, 1, 1; 0",
    },
    Sweep {
        name: "D",
        sizes: [2, 4, 8, 16],
        shape: |outputs| Shape { outputs, ..BASE },
        published: "1, 2, 1; 0",
    },
    Sweep {
        name: "Q",
        sizes: [2, 4, 8, 16],
        shape: |terms| Shape { terms, rank: 4, ..BASE },
        published: "1, 0, 1; 0",
    },
    Sweep {
        name: "R",
        sizes: [1, 2, 4, 8],
        shape: |rank| Shape { rank, terms: 4, outputs: 8, ..BASE },
        published: "0, 0, 1; 0",
    },
];

/// The least seconds of a gradient over some runs, in all and for each iteration of its solves.
fn cost(model: &Model, runs: u64) -> Result<[f64; 2]> {
    (0..runs).try_fold([f64::MAX; 2], |least, _| {
        let work = measure(1, |runtime| model.gradient(runtime))?;
        Ok([least[0].min(work.seconds), least[1].min(work.seconds / work.iterations.max(1) as f64)])
    })
}

/// The slope of the least-squares line through the logarithms.
fn exponent(points: &[(f64, f64)]) -> f64 {
    let centre = points.iter().map(|point| point.0.ln()).sum::<f64>() / points.len() as f64;
    let moment = |of: fn(&(f64, f64)) -> f64| {
        points.iter().map(|p| (p.0.ln() - centre) * of(p).ln()).sum::<f64>()
    };
    moment(|point| point.1) / moment(|point| point.0)
}

pub(super) fn report(runs: u64) -> Result<Report> {
    let mut whole =
        Table::new("Exponents of the time of a gradient", &[&["size"][..], &METHODS].concat());
    let mut single = Table::new(
        "Exponents of that time over its iterations",
        &[&["size"], &METHODS[..4], &["published: sum, bt, slfm; exact"]].concat(),
    );
    let mut times =
        Table::new("Seconds of a gradient", &[&["size", "value"][..], &METHODS].concat());
    let mut panels = Vec::new();
    for Sweep { name, sizes, shape, published } in SWEEPS {
        let mut lines = vec![[Vec::new(), Vec::new()]; METHODS.len()];
        for size in sizes {
            eprintln!("{name} = {size}");
            let problem = shape(size).draw(0)?;
            let papers = Representation::ALL
                .iter()
                .map(|&form| problem.paper(PaperOptions::default().representation(form)));
            let exact = (shape(size).observations <= MOST_EXACT).then(|| problem.exact());
            let models = papers.chain([problem.fast()]).chain(exact);
            let costs: Vec<_> = models.map(|model| cost(&model?, runs)).collect::<Result<_>>()?;
            for (lines, cost) in lines.iter_mut().zip(&costs) {
                lines
                    .iter_mut()
                    .zip(cost)
                    .for_each(|(line, &seconds)| line.push((size as f64, seconds)));
            }
            times.push(
                [name.into(), size.into()]
                    .into_iter()
                    .chain(costs.iter().map(|cost| cost[0].into())),
            );
        }
        let exponents = |what: usize| {
            lines.iter().map(move |lines| Cell::Text(format!("{:.2}", exponent(&lines[what]))))
        };
        whole.push([name.into()].into_iter().chain(exponents(0)));
        single
            .push([name.into()].into_iter().chain(exponents(1).take(4)).chain([published.into()]));
        let layers = METHODS
            .into_iter()
            .zip(lines)
            .map(|(method, [line, _])| (method.into(), Layer::Line(line)));
        panels.push(Panel {
            title: format!("Growth in {name}"),
            x: Scale::Log(name),
            y: Scale::Log("seconds"),
            layers: layers.collect(),
        });
    }
    Ok(Report {
        about: "One gradient on one thread, for Matérn-3/2 terms, as one size grows from n = 1024, m = 512, D = 4, \
                Q = 2 and R = 1 (m = 64 as n grows; R = 4 as Q does; D = 8 and Q = 4 as R does). Up to logarithms, the \
                paper gives √κ·(n + min(QR + D, D²)·m) for the solves, where κ is the condition number, and n + Dm more \
                for each parameter; for the exact process, n³ and n² more for each parameter."
            .into(),
        tables: vec![whole, single, times],
        figures: vec![Figure { name: "growth", columns: 3, panels }],
        ..Report::default()
    })
}

#[test]
fn a_power_law_gives_its_exponent() {
    assert!((exponent(&[1.0, 2.0, 7.0].map(|x: f64| (x, 3.0 * x.powf(1.5)))) - 1.5).abs() < 1e-12);
}
