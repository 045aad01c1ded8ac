use llgp::{Model, Prediction, WeightedSum};
use llgp_table::{Writer, format_number};

use crate::args::Predict;
use crate::failure::Result;
use crate::files::{self, Destination};
use crate::plot::PlotFile;
use crate::queries::{Queries, Windows};
use crate::{learn, results};

/// The queries, and the name and the prediction of each quantity at them.
type Answers = (Queries, Vec<String>, Vec<Prediction>);

pub fn run(args: &Predict) -> Result<()> {
    let sources = args.places.files_with(&args.model);
    let destination = Destination::new(args.output.as_deref(), &sources)?;
    let plot = args
        .plot
        .as_deref()
        .map(|path| PlotFile::new(path, args.output.as_deref(), &sources))
        .transpose()?;
    let model = files::read_model(&args.model)?;
    learn::warn(&model.notices());
    let (queries, names, predictions) = if args.mean_over.is_empty() {
        at_points(&model, args)?
    } else {
        over_windows(&model, args)?
    };
    let columns = results::columns(&predictions, &args.bars)?;

    let mut header = model.data().inputs().iter().map(|input| input.name.clone()).collect();
    for name in names {
        for suffix in [""].iter().chain(results::suffixes(&args.bars)) {
            results::add_name(&mut header, format!("{name}{suffix}"));
        }
    }
    plot.map(|plot| plot.write(queries.plot(&model), &args.bars, args.running)).transpose()?;
    destination.write(|out| {
        let mut writer = Writer::new(out);
        writer.row(&header)?;
        for row in 0..queries.len() {
            writer.row(
                queries
                    .cells(row)
                    .chain(columns.iter().flatten().map(|column| format_number(column[row]))),
            )?;
        }
        writer.finish()
    })
}

fn at_points(model: &Model, args: &Predict) -> Result<Answers> {
    let (queries, options) =
        (Queries::new(model.data(), &args.places)?, results::options(&args.bars, args.running));
    let (points, mut names) = (queries.points(), outputs(model));
    let mut predictions = model.predict_many(
        &names.iter().map(|name| (&**name, &*points)).collect::<Vec<_>>(),
        &options,
    )?;
    for (at, term) in model.lmc().terms().iter().enumerate().filter(|_| args.components) {
        let involved =
            model.channels().into_iter().enumerate().filter(|&(d, _)| term.couples(d, d));
        let requests: Vec<_> = involved.map(|(_, name)| (name, &*points)).collect();
        predictions.extend(model.predict_term(at, &requests, &options)?);
        names.extend(requests.iter().map(|(name, _)| format!("{name}_term{}", at + 1)));
    }
    Ok((queries, names, predictions))
}

fn over_windows(model: &Model, args: &Predict) -> Result<Answers> {
    let Windows { starts, points } = Windows::new(model.data(), &args.places, &args.mean_over)?;
    let (names, options) = (outputs(model), results::options(&args.bars, args.running));
    let means = |name: &String| {
        let mean = |points: &Vec<f64>| {
            let count = points.len() / model.data().inputs().len();
            WeightedSum::default().plus(name, points, &vec![1.0 / count as f64; count])
        };
        model.predict_sums(&points.iter().map(mean).collect::<Vec<_>>(), &options)
    };
    let predictions = names.iter().map(means).collect::<Result<_, _>>()?;
    Ok((starts, names, predictions))
}

fn outputs(model: &Model) -> Vec<String> {
    model.data().outputs().iter().map(|output| output.name().into()).collect()
}
