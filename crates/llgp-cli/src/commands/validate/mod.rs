mod report;
mod text;

use std::path::Path;
use std::time::Instant;

use llgp::Scale;

use self::report::Report;
use crate::args::{Data, Learning, OutputOptions, TableOptions, Validate};
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::learn;
use crate::plot::PlotFile;
use crate::source::Source;
use crate::text::write_json;

pub fn run(args: &Validate) -> Result<()> {
    let Learning { data: files @ Data { table, .. }, outputs, model } = &args.learning;
    let sources: Vec<&Path> = files.sources().into_iter().chain(args.test.as_deref()).collect();
    let format = Format::json_or_text(args.json);
    let (destination, options) =
        (Destination::new(args.output.as_deref(), format, &sources)?, learn::options(model)?);
    let file = |path| PlotFile::new(path, &destination, &sources);
    let plot = args.plot.as_deref().map(file).transpose()?;
    let source = Source::read(&files.files(), table)?;
    let mut data = source.dataset(outputs)?;
    let test = args.test.as_ref().map(|path| read_test(path, table, &data)).transpose()?;
    if outputs.drop_outliers {
        data = learn::learn(&source, data, &args.learning)?.1;
    }

    let started = Instant::now();
    let validation = match &test {
        Some(test) => llgp::validate_on(&data, test, &options),
        None if args.by_site => llgp::validate_by_site(&data, &options),
        None => llgp::validate(&data, &options),
    };
    let validation = validation.map_err(|error| source.explain(error))?;
    learn::announce(&validation.model, started);
    let scored_on = if test.is_some() {
        "test"
    } else if args.by_site {
        "sites"
    } else {
        "hidden"
    };
    let report = Report::of(&validation, &source, scored_on);
    plot.map(|plot| plot.write_calibration(&validation.reliability)).transpose()?;
    destination.write(|out| match args.json {
        true => write_json(out, &report),
        false => report.write_text(out),
    })
}

/// The test values, on the scales of the outputs that they are of.
fn read_test(path: &Path, table: &TableOptions, train: &llgp::Dataset) -> Result<llgp::Dataset> {
    let source = Source::read_more(&[path], table, train)?;
    let with = |scale: Scale| {
        let has_it = |name: &String| {
            train.outputs().iter().any(|own| own.name() == name && own.scale() == scale)
        };
        source.frame.outputs.iter().map(|series| series.name.clone()).filter(has_it).collect()
    };
    let [log, sqrt, counts] = [Scale::Log, Scale::Sqrt, Scale::Counts].map(with);
    source.dataset(&OutputOptions { log, sqrt, counts, ..OutputOptions::default() })
}
