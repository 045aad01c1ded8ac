use llgp_interp::Grid;
use llgp_kernels::LagTable;
use llgp_linalg::vector::{add_scaled, dot};

use super::readings::{Chosen, Offsets, Pairing};

/// Pairs readings of any form, through the covariance of all the nodes that they span.
///
/// Compression in two or three dimensions gives rows that fill a band. Neighbouring rows then share
/// most of their nodes, and each pair of nodes is looked up once.
pub(super) struct Banded {
    offsets: Vec<Offsets>,
}

/// Some readings over just the nodes that they span.
struct Local {
    /// Each node's output and offsets.
    nodes: Vec<(usize, Offsets)>,
    /// Each row's first node among those, and its weights from there on.
    rows: Vec<(usize, Vec<f64>)>,
}

impl Banded {
    pub fn new(grid: &Grid) -> Self {
        Self { offsets: Offsets::all(grid) }
    }

    fn local(&self, (all, rows): Chosen<'_>) -> Local {
        let band = |&row: &usize| {
            let (columns, weights) = all.weights.row(row);
            let mut band = vec![0.0; columns[columns.len() - 1] + 1 - columns[0]];
            let entries = columns.iter().zip(weights);
            entries.for_each(|(column, &weight)| band[column - columns[0]] = weight);
            (columns[0], band)
        };
        let mut rows: Vec<_> = rows.iter().map(band).collect();
        let mut by_start: Vec<_> = rows.iter_mut().collect();
        by_start.sort_unstable_by_key(|row| row.0);

        let (mut nodes, mut end, count) = (Vec::new(), 0, self.offsets.len());
        for (start, band) in by_start {
            let fresh = end.max(*start)..end.max(*start + band.len());
            end = fresh.end;
            nodes.extend(fresh.map(|column| (column / count, self.offsets[column % count])));
            *start = nodes.len() - (end - *start);
        }
        Local { nodes, rows }
    }
}

impl Local {
    /// The rows that read a node, with their weights.
    fn readers(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let weights =
            self.rows.iter().map(move |(start, band)| band.get(node.wrapping_sub(*start)));
        let weights = weights.map(|weight| weight.copied().unwrap_or(0.0));
        weights.enumerate().filter(|(_, weight)| *weight != 0.0)
    }

    /// The nodes, in runs of one output.
    fn runs(&self) -> Vec<&[(usize, Offsets)]> {
        self.nodes.chunk_by(|a, b| a.0 == b.0).collect()
    }
}

impl Pairing for Banded {
    fn entries(&self, table: &LagTable, left: Chosen<'_>, right: Chosen<'_>, out: &mut [f64]) {
        let (left, right) = (self.local(left), self.local(right));
        let (len, runs) = (left.nodes.len(), left.runs());
        let (mut fields, mut column) = (vec![0.0; len * right.rows.len()], Vec::new());
        for (node, (output, b)) in right.nodes.iter().enumerate() {
            column.clear();
            for run in &runs {
                let by_lag = table.pair(run[0].0, *output);
                column.extend(run.iter().map(|(_, a)| by_lag[a.lag(b)]));
            }
            right.readers(node).for_each(|(row, weight)| {
                add_scaled(&mut fields[row * len..][..len], weight, &column)
            });
        }
        for (out, field) in out.chunks_mut(left.rows.len().max(1)).zip(fields.chunks(len.max(1))) {
            for (out, (start, band)) in out.iter_mut().zip(&left.rows) {
                *out = dot(band, &field[*start..][..band.len()]);
            }
        }
    }

    fn lower_entries(&self, table: &LagTable, rows: Chosen<'_>, out: &mut [f64]) {
        self.entries(table, rows, rows, out);
    }

    fn accumulate(&self, rows: Chosen<'_>, lower: &[f64], sums: &mut LagTable) {
        let local = self.local(rows);
        let (size, len, runs) = (local.rows.len(), local.nodes.len(), local.runs());
        let (mut spread, mut column) = (vec![0.0; len * size], vec![0.0; len]);
        for (j, spread) in spread.chunks_mut(len.max(1)).enumerate() {
            for (i, (start, band)) in local.rows.iter().enumerate() {
                let entry = lower[i.min(j) * size + i.max(j)];
                add_scaled(&mut spread[*start..][..band.len()], entry, band);
            }
        }
        for (node, (output, b)) in local.nodes.iter().enumerate() {
            column.fill(0.0);
            local.readers(node).for_each(|(row, weight)| {
                add_scaled(&mut column, weight, &spread[row * len..][..len])
            });
            let mut entries = column.iter();
            for run in &runs {
                let by_lag = sums.pair_mut(run[0].0, *output);
                run.iter().zip(&mut entries).for_each(|((_, a), entry)| by_lag[a.lag(b)] += entry);
            }
        }
    }
}
