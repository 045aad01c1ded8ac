//! How the paper's solves and steps converge.

use anyhow::Result;
use llgp::{
    Dataset, Family, FitOptions, Input, Kernel, Lmc, Model, PaperOptions, Solver, Step, Term, Unit,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::problems::measure;
use crate::report::{Cell, Figure, Layer, Panel, Report, Scale, Table};
use crate::tasks::Task;

pub(super) fn report(task: &Task, runs: u64) -> Result<Report> {
    let mut totals = Table::new(
        "MINRES against CG on FX2007",
        &[
            "solver",
            "seed",
            "steps",
            "iterations: first step",
            "last step",
            "mean",
            "short solves",
            "log-likelihood",
        ],
    );
    let mut steps = Table::new(
        "Every step",
        &["solver", "seed", "step", "iterations", "log-likelihood", "gradient ∞-norm"],
    );
    let mut traces = Vec::new();
    for seed in 0..runs {
        let paper = |solver| task.paper.solver(solver).track_likelihood(true);
        let options = task.paper_options(task.grids[0])?;
        for (name, options) in [
            ("MINRES", options.clone().paper(paper(Solver::Minres))),
            ("CG", options.paper(paper(Solver::Cg))),
            ("fast path", task.options()?),
        ] {
            eprintln!("{name}, seed {seed}");
            let model = llgp::fit(&task.train, &options.seed(seed))?;
            let (trace, head) = (model.steps(), [name.into(), (seed as usize).into()]);
            let total = |of: fn(&Step) -> usize| trace.iter().map(of).sum::<usize>();
            totals.push(head.clone().into_iter().chain([
                trace.len().into(),
                trace[0].iterations.into(),
                trace[trace.len() - 1].iterations.into(),
                (total(|step| step.iterations) as f64 / trace.len() as f64).into(),
                total(|step| step.short_solves).into(),
                model.log_likelihood().into(),
            ]));
            for (step, number) in trace.iter().zip(1usize..) {
                let likelihood = step.log_likelihood.map_or(Cell::Blank, Cell::Number);
                steps.push(head.clone().into_iter().chain([
                    number.into(),
                    step.iterations.into(),
                    likelihood,
                    step.gradient_norm.into(),
                ]));
            }
            traces.extend((seed == 0).then(|| (name, trace.to_vec())));
        }
    }

    let panel = |title: &str, y, of: fn(&Step) -> Option<f64>| {
        let line = |trace: &[Step]| {
            trace.iter().zip(1..).filter_map(|(step, x)| Some((f64::from(x), of(step)?))).collect()
        };
        let layers =
            traces.iter().map(|(name, trace)| (name.to_string(), Layer::Line(line(trace))));
        Panel { title: title.into(), x: Scale::Linear("step"), y, layers: layers.collect() }
    };
    let panels = vec![
        panel("The slowest solve", Scale::Log("iterations"), |step| Some(step.iterations as f64)),
        panel("The likelihood", Scale::Linear("log-likelihood"), |step| step.log_likelihood),
        panel("The gradient", Scale::Log("∞-norm"), |step| Some(step.gradient_norm)),
    ];
    Ok(Report {
        about: "Fits of the paper's model to FX2007, with the iterations of each step's slowest solve; and single \
                solves for three outputs that fill a grid, with a lengthscale of five steps and a noise variance of 0.01."
            .into(),
        tables: vec![totals, chan()?, steps],
        figures: vec![Figure { name: "fx2007", columns: 3, panels }],
        ..Report::default()
    })
}

fn chan() -> Result<Table> {
    let mut table = Table::new(
        "Chan's preconditioner on a full grid",
        &["grid", "kernel", "iterations without", "with", "seconds without", "with"],
    );
    for (side, dimensions) in [(4096, 1), (64, 2)] {
        let data = full_grid(side, dimensions)?;
        for family in [Family::Rbf, Family::Matern32, Family::Matern12] {
            let term = Term::new(Kernel::new(family, dimensions, &[5.0])?, 3)
                .with_loadings(&[1.0, -0.8, 0.5])?;
            let lmc = Lmc::new(vec![term.with_own((0..3).map(|d| (d, 0.2)))?], vec![0.01; 3])?;
            let solve = |preconditioned| {
                let options = FitOptions::default()
                    .paper(PaperOptions::default().preconditioned(preconditioned));
                let model = Model::at(&data, &lmc, &options)?;
                measure(1, |runtime| model.weights(runtime))
            };
            let (without, with, grid) =
                (solve(false)?, solve(true)?, vec![side.to_string(); dimensions].join(" × "));
            table.push([
                Cell::Text(grid),
                family.name().into(),
                without.iterations.into(),
                with.iterations.into(),
                without.seconds.into(),
                with.seconds.into(),
            ]);
        }
    }
    Ok(table)
}

/// Three outputs with random values at every node.
fn full_grid(side: usize, dimensions: usize) -> Result<Dataset> {
    let (nodes, mut rng) = (side.pow(dimensions as u32), Xoshiro256PlusPlus::seed_from_u64(0));
    let point =
        |node: usize| (0..dimensions as u32).map(move |axis| (node / side.pow(axis) % side) as f64);
    let points: Vec<f64> = (0..nodes).flat_map(point).collect();
    let builder = Dataset::builder()
        .inputs((0..dimensions).map(|axis| Input::new(format!("x{axis}"), Unit::Number)));
    let mut values = || (0..nodes).map(|_| rng.random()).collect::<Vec<f64>>();
    Ok(["a", "b", "c"]
        .into_iter()
        .fold(builder, |data, name| data.output(name, &points, &values()))
        .build()?)
}
