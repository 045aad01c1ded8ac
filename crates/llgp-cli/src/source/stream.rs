//! From a table of any length to a summary, in one pass.

use std::path::Path;

use llgp::{Dataset, Input, Summary};
use llgp_table::{Coordinates, Frame, Grain, Piece, Reason, Remark, Selection, Template};
use rayon::prelude::*;

use super::Source;
use crate::args::{Learning, OutputOptions};
use crate::failure::{Failure, Result};
use crate::terminal::{self, say};
use crate::text::{count, listed};
use crate::{files, units};

/// The pieces that are read at once. The result depends on their order alone.
const ROUND: usize = 4;

/// Reads every piece of one table as its start was read.
struct Reader<'a> {
    path: &'a Path,
    template: Template,
    start: Frame,
    selection: Selection,
    /// The columns that are empty at the start. They become outputs if they fill later.
    latecomers: Vec<String>,
    outputs: &'a OutputOptions,
}

pub fn summarise(args: &Learning, ranges: &[(String, String)]) -> Result<Summary> {
    let (&[path], options) = (&args.data.files()[..], &args.data.table) else {
        return Err(Failure::Usage("--range reads one table, and cannot join several".into()));
    };
    let (template, mut pieces) = files::stream_table(path, &options.into())?;
    let start = std::slice::from_ref(template.start());
    super::check_markers(&options.na, start)?;
    let (selection, mut outputs) = (super::selection(options, start), args.outputs.clone());
    for parts in outputs.scales_mut() {
        *parts = crate::names::rejoined(parts, |name| template.start().position(name).is_ok());
    }
    let reader = Reader::new(path, template, selection, &outputs)?;
    let inputs: Vec<_> = (reader.start.inputs.iter())
        .map(|input| Input::new(&input.name, units::of_column(input)))
        .collect();
    let ranges = resolve(ranges, &inputs)?;
    let mut tally = Tally {
        summary: Summary::new(&inputs, &ranges, &args.model.grid)?,
        rows: 0,
        outputs: Vec::new(),
        unmatched: outputs.names().map(|(flag, name)| (flag, name.to_owned())).collect(),
    };

    let mut next = || pieces.by_ref().take(ROUND).collect::<Result<Vec<_>, _>>();
    let (mut round, mut ready) = (next(), Vec::new());
    args.model.running.pool()?.install(|| {
        loop {
            let pieces = round.map_err(|error| files::bad_table(path, error))?;
            if pieces.is_empty() {
                return ready.into_iter().try_for_each(|batch| tally.add(batch));
            }
            let (added, read): (Result<()>, Vec<_>);
            ((added, round), read) = rayon::join(
                || (ready.into_iter().try_for_each(|batch| tally.add(batch)), next()),
                || pieces.into_par_iter().map(|piece| reader.batch(piece)).collect(),
            );
            added?;
            ready = read.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        }
    })?;

    if let Some((flag, name)) = tally.unmatched.first() {
        let outputs = Vec::from_iter(tally.outputs.iter().map(|name| [&**name; 2]));
        return Err(crate::names::no_such_output(flag, name, &outputs));
    }
    let names: Vec<_> = inputs.into_iter().map(|input| input.name).collect();
    say(format_args!("read {} along {}", count(tally.rows, "row"), names.join(" and ")));
    say(format_args!("  outputs: {}", listed(&tally.outputs)));
    let start = reader.template.start();
    let is_left_out =
        |(at, _): &&(usize, Reason)| !tally.outputs.iter().any(|name| name == start.name(*at));
    super::notice::say_left_out(start, reader.start.left_out.iter().filter(is_left_out));
    Ok(tally.summary)
}

fn resolve(ranges: &[(String, String)], inputs: &[Input]) -> Result<Vec<(f64, f64)>> {
    if ranges.len() != inputs.len() {
        let names: Vec<_> = inputs.iter().map(|input| input.name.clone()).collect();
        return Err(Failure::Usage(format!(
            "--range needs a LO..HI for each of {}",
            listed(&names)
        )));
    }
    let ends = |((low, high), input): (&(String, String), _)| {
        Ok((units::value(input, low)?, units::value(input, high)?))
    };
    ranges.iter().zip(inputs).map(ends).collect()
}

impl<'a> Reader<'a> {
    fn new(
        path: &'a Path,
        template: Template,
        mut selection: Selection,
        outputs: &'a OutputOptions,
    ) -> Result<Self> {
        let table = template.start();
        let start = selection.apply(table).map_err(|error| files::bad_table(path, error))?;
        let is_sure =
            |remark: &&Remark| !matches!(remark, Remark::Skipped { what: "a footer", .. });
        files::say_remarks(path, table.remarks().iter().filter(is_sure));
        let empty = start.left_out.iter().filter(|(_, reason)| *reason == Reason::Empty);
        let latecomers = empty.map(|&(column, _)| table.name(column).into()).collect();
        selection.inputs = start.inputs.iter().map(|input| input.name.clone()).collect();
        // A piece keeps the parts of the time that the start has, and gains no others.
        let grain = |input: &Coordinates| input.clock.map_or(Grain::Number, |_| Grain::Finer);
        selection.grains = start.inputs.iter().map(grain).collect();
        let others = start.left_out.iter().filter(|(_, reason)| *reason != Reason::Empty);
        selection.ignored = others.map(|&(column, _)| table.name(column).into()).collect();
        if selection.outputs.is_empty() {
            selection.outputs =
                start.outputs.iter().map(|series| table.name(series.column).into()).collect();
            selection.outputs.dedup();
        }
        Ok(Self { path, template, start, selection, latecomers, outputs })
    }

    /// A piece's rows, unless it has none.
    fn batch(&self, piece: Piece) -> Result<Option<(Source, Dataset)>> {
        let bad = |error| files::bad_table(self.path, error);
        let (table, mut selection) =
            (self.template.table(piece).map_err(bad)?, self.selection.clone());
        let is_footer = |remark: &&Remark| matches!(remark, Remark::Skipped { .. });
        files::say_remarks(self.path, table.remarks().iter().filter(is_footer));
        if table.rows() == 0 {
            return Ok(None);
        }
        let has_numbers = |name: &&String| {
            table.position(name).is_ok_and(|column| table.kind(column) == llgp_table::Kind::Number)
        };
        selection.outputs.extend(self.latecomers.iter().filter(has_numbers).cloned());
        let frame = selection.apply(&table).map_err(bad)?;
        let source = Source {
            file: Some(files::name(self.path).into()),
            table,
            frame,
            context: Default::default(),
            shifts: [0.0; 3],
        };
        refuse_limits(&source)?;
        for (now, first) in source.frame.inputs.iter().zip(&self.start.inputs) {
            let has_zone = |clock: llgp_table::Clock| clock.zone().is_some();
            if now.clock.map(has_zone) != first.clock.map(has_zone) {
                let place = source.table.place(0, now.columns[0]);
                return Err(source.unusable(format!("{place}: it is not written as the first is")));
            }
        }
        let data = source.dataset(&self.outputs.restricted(|name| source.has_output(name)))?;
        Ok(Some((source, data)))
    }
}

/// A summary holds sums of values, to which a limit cannot be added.
fn refuse_limits(source @ Source { table, frame, .. }: &Source) -> Result<()> {
    let firsts = frame.outputs.iter().filter_map(|series| {
        let at = series.limits.iter().position(Option::is_some)?;
        Some((frame.groups[series.group].rows[at], series.column))
    });
    firsts.min().map_or(Ok(()), |(row, column)| {
        Err(source.unusable(format!(
            "{}: this value is a limit, which cannot be fitted in one pass; fit without --range",
            table.place(row, column)
        )))
    })
}

/// What has been read so far.
struct Tally {
    summary: Summary,
    rows: usize,
    outputs: Vec<String>,
    /// The names in options that no output has had, each after its flag.
    unmatched: Vec<(&'static str, String)>,
}

impl Tally {
    fn add(&mut self, (source, data): (Source, Dataset)) -> Result<()> {
        self.summary.add(&data).map_err(|error| source.explain(error))?;
        self.rows += source.table.rows();
        self.unmatched.retain(|(_, name)| !source.has_output(name));
        for output in data.outputs() {
            if !self.outputs.iter().any(|name| name == output.name()) {
                self.outputs.push(output.name().into());
            }
        }
        llgp_table::Limit::Outputs
            .check(self.outputs.len())
            .map_err(|error| source.unusable(error))?;
        terminal::working(&format!("read {}", count(self.rows, "row")));
        Ok(())
    }
}
