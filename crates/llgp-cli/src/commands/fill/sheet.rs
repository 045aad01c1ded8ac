//! The filled table as it is written: every column that was read; then the error bars of each column
//! of values; and the limits that estimates have replaced.

use std::collections::HashMap;

use llgp::Filled;
use llgp_table::export::{Cell, Heading};
use llgp_table::{Frame, Group, Reason, Table, Value};

use super::absent::Added;
use crate::destination::Destination;
use crate::failure::Result;
use crate::results::{self, ABOVE, Columns, FILLED};
use crate::source::Source;

pub(super) struct Sheet<'a> {
    table: &'a Table,
    frame: &'a Frame,
    added: &'a [Added],
    /// Each output's value of `--above`.
    above: &'a [Option<f64>],
    has_flags: bool,
    /// Those that were read, in order, with the added ones in their places.
    rows: Vec<Row>,
    /// In the order of the lines.
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
enum Row {
    Read(usize),
    Added(usize),
}

/// A value of which there is something to write.
struct Entry {
    /// Its place among the rows that are written.
    line: usize,
    output: usize,
    /// Its place among its output's rows, and among those that are filled if it is one.
    row: usize,
    filled: Option<usize>,
}

/// The names of the columns, and the place of each that is added for a column of values.
struct Header {
    names: Vec<String>,
    places: HashMap<(usize, &'static str), usize>,
}

const LIMIT: &str = "_limit";

impl<'a> Sheet<'a> {
    pub fn new(
        Source { table, frame, .. }: &'a Source,
        added: &'a [Added],
        filled: &Filled,
        above: &'a [Option<f64>],
        has_flags: bool,
    ) -> Self {
        let (mut rows, mut of_read) = (Vec::new(), Vec::new());
        let (mut of_added, mut waiting) =
            (vec![Vec::new(); frame.groups.len()], added.iter().enumerate().peekable());
        for row in 0..=table.rows() {
            while let Some((at, added)) = waiting.next_if(|(_, added)| added.before == row) {
                of_added[added.group].push(rows.len());
                rows.push(Row::Added(at));
            }
            of_read.push(rows.len());
            rows.extend((row < table.rows()).then_some(Row::Read(row)));
        }

        let mut entries =
            Vec::with_capacity(filled.outputs().iter().map(|of| of.rows().len()).sum());
        for (output, (series, of)) in frame.outputs.iter().zip(filled.outputs()).enumerate() {
            let read = frame.groups[series.group].rows.iter().map(|&row| of_read[row]);
            let mut cells = of.rows().iter().enumerate().peekable();
            for (row, line) in read.chain(of_added[series.group].iter().copied()).enumerate() {
                let filled = cells.next_if(|(_, own)| **own == row).map(|(at, _)| at);
                let is_judged = above[output].is_some() && !of.given().values()[row].is_nan();
                entries.extend((filled.is_some() || is_judged).then_some(Entry {
                    line,
                    output,
                    row,
                    filled,
                }));
            }
        }
        entries.sort_unstable_by_key(|entry| (entry.line, entry.output));
        Self { table, frame, added, above, has_flags, rows, entries }
    }

    /// With each output's columns, which have an entry for each row that is filled.
    pub fn write(&self, outputs: &[Columns], destination: Destination<'_>) -> Result<()> {
        let header = self.header(|output| outputs[output][1..].iter().map(|of| of.0).collect());
        let places = |(output, columns): (usize, &Columns)| {
            Vec::from_iter(columns.iter().map(|(suffix, _)| self.place(&header, output, suffix)))
        };
        let places = Vec::from_iter(outputs.iter().enumerate().map(places));
        let write =
            |&Entry { output, row, filled, .. }: &Entry, cells: &mut [Cell<'_>]| match filled {
                Some(at) => {
                    let values =
                        outputs[output].iter().map(|(_, values)| results::cell(values[at]));
                    places[output]
                        .iter()
                        .zip(values)
                        .for_each(|(&place, value)| cells[place] = value);
                }
                None => {
                    let is_above =
                        Some(self.frame.outputs[output].values[row]) > self.above[output];
                    cells[self.place(&header, output, ABOVE)] = Cell::Number(is_above.into());
                }
            };
        destination.write_table(&self.headings(&header), self.lines(&header, write))
    }

    /// One copy for each table of values, with no error bars.
    pub fn write_draws(
        &self,
        tables: impl Iterator<Item = Vec<Vec<f64>>>,
        destination: Destination<'_>,
    ) -> Result<()> {
        let header = &self.header(|_| Vec::new());
        let mut names = header.names.clone();
        results::add_name(&mut names, "draw".into());
        let first = names.pop().map(Heading::new);
        let headings = Vec::from_iter(first.into_iter().chain(self.headings(header)));
        let copy = |(draw, values): (usize, Vec<Vec<f64>>)| {
            let write = move |&Entry { output, row, .. }: &Entry, cells: &mut [Cell<'_>]| {
                cells[self.frame.outputs[output].column] = Cell::Number(values[output][row]);
            };
            let number = Cell::Text((draw + 1).to_string().into());
            self.lines(header, write).map(move |cells| [vec![number.clone()], cells].concat())
        };
        destination.write_table(&headings, tables.enumerate().flat_map(copy))
    }

    /// In long form, a column of values has whatever any of its outputs has.
    fn header(&self, suffixes: impl Fn(usize) -> Vec<&'static str>) -> Header {
        let (outputs, mut wanted) = (&self.frame.outputs, Vec::<(usize, Vec<_>)>::new());
        for (output, series) in outputs.iter().enumerate() {
            let own = [suffixes(output), Vec::from_iter(self.has_flags.then_some(FILLED))].concat();
            match wanted.iter_mut().find(|of| of.0 == series.column) {
                Some((_, of_others)) if own.len() > of_others.len() => *of_others = own,
                Some(_) => {}
                None => wanted.push((series.column, own)),
            }
        }
        let with_limits = outputs.iter().filter(|series| !series.limits.is_empty());
        wanted.extend(with_limits.map(|series| (series.column, vec![LIMIT])));

        let mut header = Header { names: self.table.names(), places: HashMap::new() };
        for (column, suffixes) in wanted {
            for suffix in suffixes {
                header.places.entry((column, suffix)).or_insert_with(|| {
                    results::add_name(
                        &mut header.names,
                        format!("{}{suffix}", self.table.name(column)),
                    );
                    header.names.len() - 1
                });
            }
        }
        header
    }

    fn place(&self, header: &Header, output: usize, suffix: &'static str) -> usize {
        let column = self.frame.outputs[output].column;
        if suffix.is_empty() { column } else { header.places[&(column, suffix)] }
    }

    fn headings(&self, header: &Header) -> Vec<Heading<'a>> {
        let heading = |(at, name)| match at < self.table.width() {
            true => Heading::new(name).like(self.table, at),
            false => Heading::new(name),
        };
        header.names.iter().enumerate().map(heading).collect()
    }

    /// The cells of each line, in which `write` puts the numbers of each entry.
    fn lines(
        &self,
        header: &Header,
        write: impl Fn(&Entry, &mut [Cell<'static>]),
    ) -> impl Iterator<Item = Vec<Cell<'static>>> {
        let constants = Vec::from_iter(self.frame.groups.iter().map(|group| self.constants(group)));
        let mut empty = vec![Cell::Blank; header.names.len()];
        let flags = header.places.iter().filter(|((_, suffix), _)| *suffix == FILLED);
        flags.for_each(|(_, &place)| empty[place] = Cell::Text("0".into()));

        let mut entries = self.entries.iter().peekable();
        self.rows.iter().enumerate().map(move |(line, &row)| {
            let mut cells = empty.clone();
            self.blank(row, &constants, &mut cells);
            while let Some(entry @ &Entry { output, row, filled, .. }) =
                entries.next_if(|of| of.line == line)
            {
                write(entry, &mut cells);
                let series = &self.frame.outputs[output];
                if self.has_flags && filled.is_some() {
                    cells[self.place(header, output, FILLED)] = Cell::Text("1".into());
                }
                if let Some(&limit @ Some(_)) = series.limits.get(row) {
                    let value = Value { number: series.values[row], limit };
                    cells[self.place(header, output, LIMIT)] = Cell::Text(value.to_string().into());
                }
            }
            cells
        })
    }

    /// The columns that say which station a group is of, or where that is, and so hold for an added row.
    fn constants(&self, Group { rows, .. }: &Group) -> Vec<usize> {
        let is_constant = |&at: &usize| {
            rows.iter().all(|&row| self.table.cell(row, at) == self.table.cell(rows[0], at))
        };
        let of_station = self
            .frame
            .left_out
            .iter()
            .filter(|(_, why)| matches!(why, Reason::Identifier | Reason::Station));
        of_station.map(|left| left.0).filter(is_constant).collect()
    }

    /// A row's cells before it is filled.
    fn blank(&self, row: Row, constants: &[Vec<usize>], cells: &mut [Cell<'_>]) {
        match row {
            Row::Read(row) => cells[..self.table.width()].fill(Cell::Read(row)),
            Row::Added(at) => {
                let (added, input) = (&self.added[at], &self.frame.inputs[0]);
                let written = input.columns.iter().zip(input.cells_like(added.input, added.like));
                written.for_each(|(&column, cell)| cells[column] = Cell::Text(cell.into()));
                for &column in constants[added.group]
                    .iter()
                    .chain(&self.frame.by)
                    .chain(self.frame.subjects.iter().map(|of| &of.column))
                {
                    cells[column] = Cell::Read(added.like);
                }
            }
        }
    }
}
