mod absent;
mod sheet;

use llgp::Dataset;
use llgp_report::Plot;
use llgp_table::Frame;

use self::absent::Added;
use self::sheet::Sheet;
use crate::args::{Fill, Learning, ModelOptions};
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::ladder::extent;
use crate::learn;
use crate::plot::PlotFile;
use crate::results::{self, Columns};
use crate::source::Source;
use crate::terminal::say;
use crate::text::count;

/// A row of the filled table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Row {
    Read(usize),
    Added(usize),
}

/// The cells of one output that are to be filled.
#[derive(Debug, Default)]
struct Gaps {
    rows: Vec<Row>,
    points: Vec<f64>,
    /// How many gaps lie before the first observation or after the last, filled or not.
    outside: usize,
}

pub fn run(args: &Fill) -> Result<()> {
    let (Learning { data, model: ModelOptions { running, .. }, .. }, output) =
        (&args.learning, args.output.as_deref());
    let destination = Destination::new(output, Format::Table, &data.files())?;
    let plot = args
        .plot
        .as_deref()
        .map(|path| PlotFile::new(path, &destination, &data.files()))
        .transpose()?;
    let source = Source::read(&data.files(), &data.table)?;
    let (Source { table, frame, .. }, data) = (&source, source.dataset(&args.learning.outputs)?);
    let added = absent::rows_to_add(frame, args.every)?;
    destination.check_rows(table.rows() + added.len())?;
    let model = learn::learn(&source, data, &args.learning)?;
    let mut gaps: Vec<_> = (0..frame.outputs.len())
        .map(|output| gaps(frame, model.data(), &added, output, args.inside))
        .collect();

    let outputs = frame.outputs.iter().zip(&gaps);
    let requests = Vec::from_iter(outputs.map(|(output, gaps)| (&*output.name, &*gaps.points)));
    let options = results::options(&args.bars, *running);
    let predictions = model.predict_many(&requests, &options)?;
    results::warn(&predictions);
    let (mut columns, suffixes) =
        (results::columns(&predictions, &args.bars)?, results::suffixes(&args.bars));
    // Their laws take several times the memory of these columns.
    drop(predictions);
    let filled: usize = gaps.iter().map(|gaps| gaps.rows.len()).sum();
    let estimates = results::columns(&model.predict_censored(&options)?, &args.bars)?;
    let estimated = add_estimates(frame, model.data(), estimates, &mut gaps, &mut columns);
    plot.map(|plot| plot.write(Plot::of(&model), &args.bars, *running)).transpose()?;
    Sheet { table, frame, added: &added, suffixes }.write(&gaps, &columns, destination)?;

    let outside: usize = gaps.iter().map(|gaps| gaps.outside).sum();
    let done = (filled > 0).then(|| format!("filled {}", count(filled, "value")));
    say(done.as_deref().unwrap_or("there was nothing to fill"));
    if outside > 0 {
        let ends = "before their output's first observation or after its last";
        match args.inside {
            true => say(format_args!("left {} blank, {ends}", count(outside, "value"))),
            false => say(format_args!("{outside} of them lie {ends}; --inside leaves those blank")),
        }
    }
    if estimated > 0 {
        say(format_args!(
            "estimated {} within the limits, which `_limit` keeps",
            count(estimated, "censored value")
        ));
    }
    Ok(())
}

/// Puts the censored cells among those that are filled. Returns how many there are.
fn add_estimates(
    frame: &Frame,
    data: &Dataset,
    estimates: Vec<Columns>,
    gaps: &mut [Gaps],
    columns: &mut [Columns],
) -> usize {
    for (at, estimates) in estimates.into_iter().enumerate() {
        let rows = &frame.groups[frame.outputs[at].group].rows;
        gaps[at].rows.extend(data.outputs()[at].censored().map(|row| Row::Read(rows[row])));
        columns[at].iter_mut().zip(estimates).for_each(|(column, more)| column.extend(more));
    }
    data.outputs().iter().map(|output| output.censored().count()).sum()
}

fn gaps(frame: &Frame, data: &Dataset, added: &[Added], output: usize, inside_only: bool) -> Gaps {
    let (series, output) = (&frame.outputs[output], &data.outputs()[output]);
    let observed = |axis: usize| {
        let (low, high) = extent(output.observed().map(|row| output.point(row)[axis]));
        low..=high
    };
    let observed: Vec<_> = (0..frame.inputs.len()).map(observed).collect();

    let rows = frame.groups[series.group].rows.iter().zip(output.values());
    let blank = rows.filter(|(_, value)| value.is_nan());
    let blank = blank.map(|(&row, _)| (Row::Read(row), frame.points([row])));
    let new = added.iter().enumerate().filter(|(_, added)| added.group == series.group);
    let mut gaps = Gaps::default();
    for (row, point) in blank.chain(new.map(|(at, added)| (Row::Added(at), vec![added.input]))) {
        let is_inside = observed.iter().zip(&point).all(|(range, x)| range.contains(x));
        gaps.outside += usize::from(!is_inside);
        if is_inside || !inside_only {
            gaps.rows.push(row);
            gaps.points.extend(point);
        }
    }
    gaps
}
