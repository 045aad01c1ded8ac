//! From a table to a model, with an account of how that went.

use std::time::Instant;

use llgp::{Dataset, FitOptions, Method, Model, Notice, PaperOptions, Scale};

use crate::args::{Learning, ModelOptions, PaperSettings};
use crate::failure::{Failure, Result};
use crate::outliers;
use crate::source::Source;
use crate::terminal::{self, say};
use crate::text::{count, listed};

/// One outlier can hide others, so they are looked for again, up to this many times.
const MOST_REFITS: usize = 3;

pub fn options(args: &ModelOptions) -> Result<FitOptions> {
    let mut options =
        FitOptions::default().method(args.method).seed(args.seed).runtime(args.running.runtime());
    if let Some(spec) = &args.kernel.0 {
        options = options.kernel(spec.clone());
    }
    options = args.calibrate.into_iter().fold(options, FitOptions::calibrate);
    options = args.angle.into_iter().fold(options.trend(args.trend), FitOptions::angle);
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

/// Fits a model, and lists its outliers. If they are to be dropped, it lacks them, and so does the data that comes back.
pub fn learn(source: &Source, mut data: Dataset, args: &Learning) -> Result<(Model, Dataset)> {
    let (options, mut refits) = (options(&args.model)?, 0);
    loop {
        let started = Instant::now();
        let model = llgp::fit(&data, &options).map_err(|error| source.explain(error))?;
        announce(&model, started);
        terminal::working("looking for outliers");
        let found = model.diagnose(&args.model.running.runtime())?.outliers;
        let drops = args.outputs.drop_outliers && !found.is_empty() && refits < MOST_REFITS;
        outliers::announce(&outliers::locate(source, &found), drops, args.outputs.drop_outliers);
        if !drops {
            warn(&model.notices());
            return Ok((model, data));
        }
        (data, refits) = (
            data.without(found.iter().map(|found| source.own_row(found.output, found.row))),
            refits + 1,
        );
    }
}

/// Says what was fitted, and why that.
pub fn announce(model: &Model, started: Instant) {
    say(format_args!(
        "fitted {} by the {} method, in {} and {:.2} s",
        model.spec().map(ToString::to_string).unwrap_or_default(),
        model.method(),
        count(model.steps().len(), "step"),
        started.elapsed().as_secs_f64(),
    ));
    model
        .choice()
        .into_iter()
        .for_each(|choice| say(format_args!("chose that kernel as {choice}")));
    for (scale, word) in [(Scale::Sqrt, "square roots"), (Scale::Log, "logarithms")] {
        let outputs = model.data().outputs().iter().zip(model.scales());
        let chosen = outputs.filter(|(output, on)| *on == scale && output.scale() == Scale::Linear);
        let names = Vec::from_iter(chosen.map(|(output, _)| output.name().to_owned()));
        if !names.is_empty() {
            say(format_args!("chose {word} for {}", listed(&names)));
        }
    }
    let channels = model.channels().into_iter().enumerate();
    let smooth =
        Vec::from_iter(channels.filter(|of| model.has_smooth(of.0)).map(|of| of.1.to_owned()));
    if !smooth.is_empty() {
        say(format_args!("chose a smooth function of the covariates for {}", listed(&smooth)));
    }
    if let Some(degrees) = model.angle() {
        say(format_args!("turned the kernels by {degrees}°"));
    }
    if let Some(hidden @ 1..) = model.calibrated_on() {
        say(format_args!("calibrated the error bars on {}", count(hidden, "hidden value")));
    }
}

/// Warns of the outputs of a model whose known errors its new values lack.
pub fn warn_of_lost_errors(model: &Model, new: &Dataset) {
    let had_errors = |name: &str| {
        model.data().outputs().iter().any(|own| own.name() == name && !own.errors().is_empty())
    };
    for output in new.outputs().iter().filter(|of| of.errors().is_empty() && had_errors(of.name()))
    {
        terminal::warn(format_args!(
            "warning: `{}` had known errors, and its new values have none; --err gives them",
            output.name()
        ));
    }
}

pub fn warn(notices: &[Notice]) {
    let (wraps, others): (Vec<_>, Vec<_>) =
        notices.iter().cloned().partition(|notice| angle(notice).is_some());
    for remark in llgp_report::digest(&others) {
        if remark.is_warning() {
            terminal::warn(format_args!("warning: {remark}"))
        } else {
            say(format_args!("note: {remark}"))
        }
    }
    let angles = wraps.iter().filter_map(angle).collect::<Vec<_>>().join(",");
    let is_plain = angles.chars().all(|c| c.is_alphanumeric() || "_-.,".contains(c));
    let angles = if is_plain { angles } else { format!("'{}'", angles.replace('\'', r"'\''")) };
    for remark in llgp_report::digest(&wraps) {
        terminal::warn(format_args!("warning: {remark}; fit with --circular {angles}"));
    }
}

/// The output that a notice takes for an angle.
fn angle(notice: &Notice) -> Option<&str> {
    if let Notice::Wraps { output, .. } = notice { Some(output) } else { None }
}
