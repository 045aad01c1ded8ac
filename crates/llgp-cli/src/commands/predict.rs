use llgp::{Model, WeightedSum};
use llgp_table::export::Cell;

use crate::args::Predict;
use crate::destination::{Destination, Format};
use crate::failure::{Failure, Result};
use crate::files;
use crate::map::Map;
use crate::plot::PlotFile;
use crate::queries::{Queries, Windows};
use crate::{learn, results, terminal};

/// The name and the columns of each quantity.
type Answers = (Vec<String>, Vec<results::Columns>);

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
    let (names, columns) = match windows {
        None => at_points(&model, &queries, args)?,
        Some(points) => over_windows(&model, &points, args)?,
    };

    let mut header = inputs.iter().map(|input| input.name.clone()).collect();
    for name in names {
        for suffix in [""].iter().chain(results::suffixes(&args.bars)) {
            results::add_name(&mut header, format!("{name}{suffix}"));
        }
    }
    plot.map(|plot| plot.write(queries.plot(&model), &args.bars, args.running)).transpose()?;
    let columns = columns.iter().flatten().map(Vec::as_slice);
    if let Some(map) = map {
        let bands = Vec::from_iter(header[inputs.len()..].iter().map(String::as_str).zip(columns));
        let bytes = map.geotiff(&bands).map_err(|problem| destination.refusal(problem))?;
        terminal::say(format_args!("the map has {}", map.describe()));
        return destination.write(|out| out.write_all(&bytes));
    }
    let row = |at| {
        queries.cells(at).chain(columns.clone().map(|column| Cell::Number(column[at]))).collect()
    };
    destination.write_table(&queries.headings(&header, 0), (0..queries.len()).map(row))
}

fn at_points(model: &Model, queries: &Queries, args: &Predict) -> Result<Answers> {
    let options = results::options(&args.bars, args.running);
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
    Ok((names, results::columns(&predictions, &args.bars)?))
}

fn over_windows(model: &Model, points: &[Vec<f64>], args: &Predict) -> Result<Answers> {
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
    Ok((names, columns))
}

fn outputs(model: &Model) -> Vec<String> {
    model.data().outputs().iter().map(|output| output.name().into()).collect()
}
