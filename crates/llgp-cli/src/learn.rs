//! From a table's file to a model: the part that `fill` and `fit` share.

use std::time::Instant;

use llgp::{Dataset, FitOptions, Input, Method, Model, PaperOptions, Runtime, Unit};
use llgp_table::{Coordinates, Frame, Selection, Table};

use crate::args::{Data, ModelOptions, PaperSettings};
use crate::failure::{Failure, Result, count, say};
use crate::files;

/// Reads a table and its chosen columns, and says what was read.
pub fn read(args: &Data) -> Result<(Table, Frame)> {
    let table = files::read_table(&args.path, &args.na)?;
    let mut selection = Selection::default();
    (selection.inputs, selection.outputs) = (args.x.clone(), args.y.clone());
    (selection.ignored, selection.by) = (args.ignore.clone(), args.by.clone());
    let frame = selection.apply(&table).map_err(|error| files::unusable(&args.path, error))?;

    let inputs: Vec<&str> = frame.inputs.iter().map(|input| input.name.as_str()).collect();
    let gaps = |values: &[f64]| count(values.iter().filter(|value| value.is_nan()).count(), "gap");
    let outputs: Vec<_> = frame
        .outputs
        .iter()
        .map(|output| format!("{} ({})", output.name, gaps(&output.values)))
        .collect();
    say(format_args!(
        "read {} along {}: {}",
        count(table.rows(), "row"),
        inputs.join(", "),
        listed(&outputs)
    ));

    let used = frame.inputs.iter().map(|input| input.column).chain(frame.by);
    let used: Vec<usize> = used.chain(frame.outputs.iter().map(|output| output.column)).collect();
    let unused = table
        .names()
        .iter()
        .enumerate()
        .filter(|(at, name)| !used.contains(at) && !name.is_empty());
    let unused: Vec<String> = unused.map(|(_, name)| name.clone()).collect();
    if !unused.is_empty() {
        say(format_args!("not modelled: {}", listed(&unused)));
    }
    Ok((table, frame))
}

pub fn dataset(frame: &Frame) -> Result<Dataset> {
    let inputs = frame.inputs.iter().map(|input| Input::new(&input.name, unit(input)));
    let points: Vec<_> =
        frame.groups.iter().map(|group| frame.points(group.rows.iter().copied())).collect();
    let builder =
        frame.outputs.iter().fold(Dataset::builder().inputs(inputs), |builder, output| {
            builder.output(&output.name, &points[output.group], &output.values)
        });
    Ok(builder.build()?)
}

pub fn unit(input: &Coordinates) -> Unit {
    input.clock.map_or(Unit::Number, |clock| Unit::Time { zone: clock.zone() })
}

fn options(args: &ModelOptions) -> Result<FitOptions> {
    let mut options =
        FitOptions::default().method(args.method).seed(args.seed).runtime(runtime(args.threads));
    if let Some(spec) = &args.kernel.0 {
        options = options.kernel(spec.clone());
    }
    if !args.grid.is_empty() {
        options = options.grid(&args.grid);
    }
    let PaperSettings { representation, solver, tolerance, stop_ratio } = args.paper;
    let wrong = |problem: &str| Err(Failure::Usage(problem.into()));
    match args.method {
        Method::Paper if args.kernel.0.is_none() => wrong(
            "--method paper has no likelihood to choose a model by; give a --kernel, such as 'rbf(rank=2)'",
        ),
        Method::Paper => {
            let paper = PaperOptions::default().solver(solver.unwrap_or_default());
            let paper = representation.into_iter().fold(paper, PaperOptions::representation);
            let paper = tolerance.into_iter().fold(paper, PaperOptions::tolerance);
            Ok(options.paper(stop_ratio.into_iter().fold(paper, PaperOptions::stop_ratio)))
        }
        _ if args.paper != PaperSettings::default() => {
            wrong("--representation, --solver, --tolerance and --stop-ratio need --method paper")
        }
        _ => Ok(options),
    }
}

/// Fits a model, and says how that went.
pub fn fit(data: &Dataset, args: &ModelOptions) -> Result<Model> {
    let started = Instant::now();
    let model = llgp::fit(data, &options(args)?)?;
    say(format_args!(
        "fitted {} by the {} method, in {} and {:.2} s",
        model.spec().map(ToString::to_string).unwrap_or_default(),
        model.method(),
        count(model.steps().len(), "step"),
        started.elapsed().as_secs_f64(),
    ));
    warn(&model);
    Ok(model)
}

pub fn warn(model: &Model) {
    for notice in model.notices() {
        let is_harmless =
            matches!(notice, llgp::Notice::Snapped { .. } | llgp::Notice::Constant { .. });
        say(format_args!("{}: {notice}", if is_harmless { "note" } else { "warning" }));
    }
}

pub fn runtime(threads: Option<u16>) -> Runtime {
    Runtime::default().threads(threads.map_or(0, usize::from))
}

fn listed(items: &[String]) -> String {
    const MOST: usize = 15;
    match items.split_at_checked(MOST) {
        Some((shown, rest)) if !rest.is_empty() => {
            format!("{} and {} more", shown.join(", "), rest.len())
        }
        _ => items.join(", "),
    }
}
