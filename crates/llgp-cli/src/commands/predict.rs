use llgp::{Model, WeightedSum};
use llgp_report::Plot;

use crate::args::Predict;
use crate::destination::{Destination, Format};
use crate::failure::{Failure, Result};
use crate::files;
use crate::map::Map;
use crate::plot::PlotFile;
use crate::queries::{Queries, Windows};
use crate::{learn, results, terminal};

/// The name and the columns of each quantity.
type Answers = Vec<(String, results::Columns)>;

pub fn run(args: &Predict) -> Result<()> {
    let sources = args.places.files_with(&args.model);
    let destination = Destination::new(args.output.as_deref(), Format::TableOrMap, &sources)?;
    if args.crs.is_some() && !destination.is_map() {
        return Err(Failure::Usage(
            "--crs is for a map; pass -o with a name that ends in .tif".into(),
        ));
    }
    let file = |path| PlotFile::new(path, &destination, &sources);
    let plot = args.plot.as_deref().map(file).transpose()?;
    let model = files::read_model(&args.model)?;
    learn::warn(&model.notices());
    let names = Vec::from_iter(model.data().outputs().iter().map(|output| [output.name(); 2]));
    let above = results::thresholds(&args.bars, &names)?;
    let (queries, windows) = if args.mean_over.is_empty() {
        (Queries::new(model.data(), &args.places)?, None)
    } else {
        let Windows { starts, points } = Windows::new(model.data(), &args.places, &args.mean_over)?;
        (starts, Some(points))
    };
    destination.check_rows(queries.len())?;
    let inputs = model.data().inputs();
    let map = destination
        .is_map()
        .then(|| Map::new(inputs, &queries.points(), &args.mean_over, args.crs));
    let map = map.transpose().map_err(|problem| destination.refusal(problem))?;
    let answers = match &windows {
        None => at_points(&model, &queries, &above, args)?,
        Some(points) => over_windows(&model, points, &above, args)?,
    };

    let mut header = inputs.iter().map(|input| input.name.clone()).collect();
    let columns = results::add_columns(&mut header, &answers).into_iter();
    if let Some(plot) = plot {
        // A map covers the whole of each window.
        let points = windows
            .filter(|_| inputs.len() > 1)
            .map_or_else(|| queries.points(), |all| all.concat());
        plot.write(
            Plot::of(&model).at(&points).covariates(&queries.places()),
            &args.bars,
            args.running,
        )?;
    }
    if let Some(map) = map {
        let bands = Vec::from_iter(header[inputs.len()..].iter().map(String::as_str).zip(columns));
        let bytes = map.geotiff(&bands).map_err(|problem| destination.refusal(problem))?;
        terminal::say(format_args!("the map has {}", map.describe()));
        return destination.write(|out| out.write_all(&bytes));
    }
    let row = |at| {
        queries.cells(at).chain(columns.clone().map(|column| results::cell(column[at]))).collect()
    };
    destination.write_table(&queries.headings(&header, 0), (0..queries.len()).map(row))
}

fn at_points(
    model: &Model,
    queries: &Queries,
    above: &[Option<f64>],
    args: &Predict,
) -> Result<Answers> {
    let options = results::options(&args.bars, args.running);
    let (points, mut names) = (queries.places(), outputs(model));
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
    let answer = |(at, (name, prediction))| {
        Ok((name, results::columns(prediction, &args.bars, above.get(at).copied().flatten())?))
    };
    names.into_iter().zip(&predictions).enumerate().map(answer).collect()
}

fn over_windows(
    model: &Model,
    points: &[Vec<f64>],
    above: &[Option<f64>],
    args: &Predict,
) -> Result<Answers> {
    let (names, options) = (outputs(model), results::options(&args.bars, args.running));
    let mean = |name: &String, points: &Vec<f64>| {
        let count = points.len() / model.data().inputs().len();
        WeightedSum::default().plus(name, points, &vec![1.0 / count as f64; count])
    };
    // The outputs go together, since their sums share solves.
    let sums: Vec<_> =
        names.iter().flat_map(|name| points.iter().map(move |points| mean(name, points))).collect();
    let all = model.predict_sums(&sums, &options)?;
    let of_output = |(at, name)| {
        let own = all.select(at * points.len()..(at + 1) * points.len());
        Ok((name, results::columns(&own, &args.bars, above[at])?))
    };
    names.into_iter().enumerate().map(of_output).collect()
}

fn outputs(model: &Model) -> Vec<String> {
    model.data().outputs().iter().map(|output| output.name().into()).collect()
}
