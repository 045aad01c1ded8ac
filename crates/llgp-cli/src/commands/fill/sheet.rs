use std::collections::HashMap;

use llgp_table::export::{Cell, Heading};
use llgp_table::{Frame, Group, Reason, Table, Value};

use super::absent::Added;
use super::{Gaps, Row};
use crate::destination::Destination;
use crate::failure::Result;
use crate::results::{self, Columns};

/// The table as it is written: every column that was read, and then the error bars of each column
/// of values, and the limits that estimates have replaced.
pub(super) struct Sheet<'a> {
    pub table: &'a Table,
    pub frame: &'a Frame,
    pub added: &'a [Added],
    pub suffixes: &'a [&'a str],
}

impl Sheet<'_> {
    pub fn write(
        &self,
        gaps: &[Gaps],
        predictions: &[Columns],
        destination: Destination<'_>,
    ) -> Result<()> {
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
        let limits = self.limits(&mut header);

        let heading = |(at, name)| match at < self.table.width() {
            true => Heading::new(name).like(self.table, at),
            false => Heading::new(name),
        };
        let headings: Vec<_> = header.iter().enumerate().map(heading).collect();
        let constants: Vec<_> =
            self.frame.groups.iter().map(|group| self.constants(group)).collect();
        let cells = |row| {
            let mut cells = vec![Cell::Blank; header.len()];
            self.blank(row, &constants, &mut cells);
            let fills = filled.get(&row).into_iter().flatten();
            fills.for_each(|&(at, value)| cells[at] = Cell::Number(value));
            let limits = limits.get(&row).into_iter().flatten();
            limits.for_each(|(at, limit)| cells[*at] = Cell::Text(limit.to_string().into()));
            cells
        };
        destination.write_table(&headings, self.rows().into_iter().map(cells))
    }

    /// Adds a column for each column of values that has limits. Returns each row's, with their places.
    fn limits(&self, header: &mut Vec<String>) -> HashMap<Row, Vec<(usize, Value)>> {
        let (mut limits, mut places) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for output in self.frame.outputs.iter().filter(|output| !output.limits.is_empty()) {
            let place = *places.entry(output.column).or_insert_with(|| {
                results::add_name(header, format!("{}_limit", self.table.name(output.column)));
                header.len() - 1
            });
            let rows = self.frame.groups[output.group].rows.iter().zip(&output.values);
            for ((&row, &number), &limit) in rows.zip(&output.limits).filter(|of| of.1.is_some()) {
                limits.entry(Row::Read(row)).or_default().push((place, Value { number, limit }));
            }
        }
        limits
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
                for &column in constants[added.group].iter().chain(&self.frame.by) {
                    cells[column] = Cell::Read(added.like);
                }
            }
        }
    }
}
