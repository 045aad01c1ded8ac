mod absent;

use std::collections::HashMap;
use std::io::{self, Write};

use llgp::Dataset;
use llgp_report::Plot;
use llgp_table::{Frame, Table, Writer, format_number};

use self::absent::Added;
use crate::args::{Fill, Learning, ModelOptions};
use crate::failure::Result;
use crate::files::Destination;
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
    let destination = Destination::new(output, &data.files())?;
    let plot =
        args.plot.as_deref().map(|path| PlotFile::new(path, output, &data.files())).transpose()?;
    let source = Source::read(&data.files(), &data.table)?;
    let (Source { table, frame, .. }, data) = (&source, source.dataset(&args.learning.outputs)?);
    let added = absent::rows_to_add(frame, args.every)?;
    let model = learn::learn(&source, data, &args.learning)?;
    let gaps: Vec<_> = (0..frame.outputs.len())
        .map(|output| gaps(frame, model.data(), &added, output, args.inside))
        .collect();

    let requests: Vec<_> = frame
        .outputs
        .iter()
        .zip(&gaps)
        .map(|(output, gaps)| (&*output.name, &*gaps.points))
        .collect();
    let predictions = model.predict_many(&requests, &results::options(&args.bars, *running))?;
    let (columns, suffixes) =
        (results::columns(&predictions, &args.bars)?, results::suffixes(&args.bars));
    plot.map(|plot| plot.write(Plot::of(&model), &args.bars, *running)).transpose()?;
    destination
        .write(|out| Sheet { table, frame, added: &added, suffixes }.write(&gaps, &columns, out))?;

    let (filled, outside) =
        gaps.iter().fold((0, 0), |sum, gaps| (sum.0 + gaps.rows.len(), sum.1 + gaps.outside));
    say(if filled > 0 {
        format!("filled {}", count(filled, "value"))
    } else {
        "there was nothing to fill".into()
    });
    if outside > 0 {
        let ends = "before their output's first observation or after its last";
        match args.inside {
            true => say(format_args!("left {} blank, {ends}", count(outside, "value"))),
            false => say(format_args!("{outside} of them lie {ends}; --inside leaves those blank")),
        }
    }
    Ok(())
}

fn gaps(frame: &Frame, data: &Dataset, added: &[Added], output: usize, inside_only: bool) -> Gaps {
    let (series, output) = (&frame.outputs[output], &data.outputs()[output]);
    let observed = |axis: usize| {
        let (low, high) = extent(output.observed().map(|row| output.point(row)[axis]));
        low..=high
    };
    let observed: Vec<_> = (0..frame.inputs.len()).map(observed).collect();

    let blank = frame.groups[series.group]
        .rows
        .iter()
        .zip(output.values())
        .filter(|(_, value)| value.is_nan());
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

/// The table as it is written: every column that was read, and then the error bars of each column
/// of values.
struct Sheet<'a> {
    table: &'a Table,
    frame: &'a Frame,
    added: &'a [Added],
    suffixes: &'a [&'a str],
}

impl Sheet<'_> {
    fn write(&self, gaps: &[Gaps], predictions: &[Columns], out: &mut dyn Write) -> io::Result<()> {
        let (mut header, mut first_bar) = (self.table.names(), HashMap::new());
        for output in &self.frame.outputs {
            first_bar.entry(output.column).or_insert_with(|| {
                let name = self.table.name(output.column);
                self.suffixes
                    .iter()
                    .for_each(|suffix| results::add_name(&mut header, format!("{name}{suffix}")));
                header.len() - self.suffixes.len()
            });
        }
        let mut filled = HashMap::<Row, Vec<_>>::new();
        for ((output, gaps), columns) in self.frame.outputs.iter().zip(gaps).zip(predictions) {
            for (at, &row) in gaps.rows.iter().enumerate() {
                let places = std::iter::once(output.column).chain(first_bar[&output.column]..);
                filled
                    .entry(row)
                    .or_default()
                    .extend(places.zip(columns.iter().map(|column| column[at])));
            }
        }

        let (mut writer, mut cells) = (Writer::new(out), vec![String::new(); header.len()]);
        writer.row(&header)?;
        for row in self.rows() {
            self.blank(row, &mut cells);
            filled
                .get(&row)
                .into_iter()
                .flatten()
                .for_each(|&(at, value)| cells[at] = format_number(value));
            writer.row(&cells)?;
        }
        writer.finish()
    }

    /// The rows that were read, in order, with the added ones in their places.
    fn rows(&self) -> Vec<Row> {
        let (mut rows, mut added) = (Vec::new(), self.added.iter().enumerate().peekable());
        for row in 0..=self.table.rows() {
            while let Some((at, _)) = added.next_if(|(_, added)| added.before == row) {
                rows.push(Row::Added(at));
            }
            rows.extend((row < self.table.rows()).then_some(Row::Read(row)));
        }
        rows
    }

    /// A row's cells before it is filled.
    fn blank(&self, row: Row, cells: &mut [String]) {
        cells.iter_mut().for_each(String::clear);
        match row {
            Row::Read(row) => {
                let read = cells.iter_mut().take(self.table.width()).enumerate();
                read.for_each(|(column, cell)| cell.push_str(self.table.cell(row, column)));
            }
            Row::Added(at) => {
                let (added, input) = (&self.added[at], &self.frame.inputs[0]);
                input
                    .columns
                    .iter()
                    .zip(input.cells(added.input))
                    .for_each(|(&column, cell)| cells[column] = cell);
                if let Some(by) = self.frame.by {
                    cells[by].push_str(&self.frame.groups[added.group].name);
                }
            }
        }
    }
}
