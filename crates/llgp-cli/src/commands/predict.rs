use llgp::{Model, WeightedSum};
use llgp_table::{Writer, format_number};

use crate::args::Predict;
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::files;
use crate::plot::PlotFile;
use crate::queries::{Queries, Windows};
use crate::{learn, results};

/// The queries, and the name and the columns of each quantity at them.
type Answers = (Queries, Vec<String>, Vec<results::Columns>);

pub fn run(args: &Predict) -> Result<()> {
    let sources = args.places.files_with(&args.model);
    let destination = Destination::new(args.output.as_deref(), Format::Table, &sources)?;
    let file = |path| PlotFile::new(path, &destination, &sources);
    let plot = args.plot.as_deref().map(file).transpose()?;
    let model = files::read_model(&args.model)?;
    learn::warn(&model.notices());
    let (queries, names, columns) = if args.mean_over.is_empty() {
        at_points(&model, args)?
    } else {
        over_windows(&model, args)?
    };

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
            let values = columns.iter().flatten().map(|column| format_number(column[row]));
            writer.row(queries.cells(row).chain(values))?;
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
    results::warn(&predictions);
    for (at, term) in model.lmc().terms().iter().enumerate().filter(|_| args.components) {
        let involved =
            model.channels().into_iter().enumerate().filter(|&(d, _)| term.couples(d, d));
        let requests: Vec<_> = involved.map(|(_, name)| (name, &*points)).collect();
        predictions.extend(model.predict_term(at, &requests, &options)?);
        names.extend(requests.iter().map(|(name, _)| format!("{name}_term{}", at + 1)));
    }
    Ok((queries, names, results::columns(&predictions, &args.bars)?))
}

fn over_windows(model: &Model, args: &Predict) -> Result<Answers> {
    let Windows { starts, points } = Windows::new(model.data(), &args.places, &args.mean_over)?;
    let (names, options) = (outputs(model), results::options(&args.bars, args.running));
    let mean = |name: &String, points: &Vec<f64>| {
        let count = points.len() / model.data().inputs().len();
        WeightedSum::default().plus(name, points, &vec![1.0 / count as f64; count])
    };
    // The outputs go together, since their sums share solves.
    let sums: Vec<_> =
        names.iter().flat_map(|name| points.iter().map(move |points| mean(name, points))).collect();
    let all = results::columns(&[model.predict_sums(&sums, &options)?], &args.bars)?.concat();
    let of_output = |at: usize| {
        all.iter().map(|column| column[at * points.len()..][..points.len()].to_vec()).collect()
    };
    let columns = (0..names.len()).map(of_output).collect();
    Ok((starts, names, columns))
}

fn outputs(model: &Model) -> Vec<String> {
    model.data().outputs().iter().map(|output| output.name().into()).collect()
}
