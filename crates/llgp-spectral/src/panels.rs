//! Many outputs in *panels*, which are independent of one another.
//!
//! A full B costs D² for each node and D³ for each band, and has more entries than short data can
//! show. So a wide table is cut into panels of related outputs, and costs in proportion to D.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use faer::prelude::*;
use llgp_kernels::{Lmc, Term};

use crate::groups::groups;
use crate::system::roughly_filled;
use crate::torus::Torus;
use crate::{Error, Table, Watch};

/// This many outputs are always one panel.
const FEW: usize = 80;
/// So are up to this many, if each has `AMPLE` observations for every output.
const MOST: usize = 256;
const AMPLE: usize = 6;
/// About the outputs in each of several panels.
const USUAL: usize = 56;

pub(crate) struct Panels {
    /// The outputs of each, in order.
    pub members: Vec<Vec<usize>>,
    /// The panel of each output, and its place in that.
    pub places: Vec<(usize, usize)>,
}

impl Panels {
    /// Those in which a table is learned. Outputs that change together are in the same one.
    pub fn of_table(table: &Table) -> Self {
        let (outputs, observed) =
            (table.outputs(), table.values.iter().filter(|value| !value.is_nan()).count());
        if outputs <= (observed / outputs / AMPLE).clamp(FEW, MOST) {
            return Self::labelled(&vec![0; outputs]);
        }
        // Groups that may be a little larger than even shares seldom leave one more.
        let even = outputs.div_ceil(outputs.div_ceil(USUAL));
        Self::labelled(&groups(&changes(table), even + even / 8))
    }

    /// Those of a model: no column of its loadings has outputs in two.
    pub fn of_model(lmc: &Lmc) -> Self {
        let outputs = lmc.outputs();
        let mut labels = Vec::from_iter(
            (0..outputs as u32).map(|output| if outputs > FEW { output } else { 0 }),
        );
        for column in lmc.terms().iter().flat_map(Term::loadings) {
            let mut joined =
                Vec::from_iter(labels.iter().zip(column).filter(|of| *of.1 != 0.0).map(|of| *of.0));
            joined.sort_unstable();
            joined.dedup();
            if joined.len() > 1 {
                labels
                    .iter_mut()
                    .filter(|label| joined.binary_search(label).is_ok())
                    .for_each(|label| *label = joined[0]);
            }
        }
        Self::labelled(&labels)
    }

    /// One for each label, but that small ones are put together.
    fn labelled(labels: &[u32]) -> Self {
        let mut alike = vec![Vec::new(); labels.len()];
        labels.iter().enumerate().for_each(|(output, &label)| alike[label as usize].push(output));
        alike.retain(|outputs| !outputs.is_empty());
        alike.sort();
        let (mut members, mut places) = (Vec::<Vec<usize>>::new(), vec![(0, 0); labels.len()]);
        for outputs in alike {
            match members.iter_mut().find(|panel| 2 * (panel.len() + outputs.len()) <= USUAL) {
                Some(panel) => panel.extend(outputs),
                None => members.push(outputs),
            }
        }
        for (panel, outputs) in members.iter_mut().enumerate() {
            outputs.sort_unstable();
            outputs.iter().enumerate().for_each(|(place, &output)| places[output] = (panel, place));
        }
        Self { members, places }
    }

    /// How many times more outputs all have than one does. Its budgets are so many times less.
    pub fn company(&self, panel: usize) -> f64 {
        self.places.len() as f64 / self.members[panel].len() as f64
    }

    /// For each panel, some things as it sees them, and their places among all. `locate` gives
    /// a thing's output, and what it would be for any other output.
    pub fn deal<T: Clone, F: Fn(usize) -> T>(
        &self,
        things: &[T],
        locate: impl Fn(&T) -> (usize, F),
    ) -> Result<Vec<Hand<T>>, Error> {
        let mut hands = vec![Hand { things: Vec::new(), places: Vec::new() }; self.members.len()];
        for (at, (output, moved)) in things.iter().map(locate).enumerate() {
            let &(panel, place) =
                self.places.get(output).ok_or(Error::Invalid("the table has no such output"))?;
            hands[panel].things.push(moved(place));
            hands[panel].places.push(at);
        }
        Ok(hands)
    }

    /// The same for cells of a table of this many nodes.
    pub fn deal_cells(&self, cells: &[usize], nodes: usize) -> Result<Vec<Hand<usize>>, Error> {
        self.deal(cells, |&cell| (cell / nodes, move |place| place * nodes + cell % nodes))
    }

    /// The model of all the outputs, from that of each panel. Those have the same kernels.
    pub fn join(&self, mut parts: Vec<Lmc>) -> Result<Lmc, Error> {
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let outputs = self.places.len();
        let fullest = parts.iter().max_by_key(|part| part.terms().len()).expect("there are panels");
        let join = |like: &Term| {
            // Each output has the column in which its own panel's factor starts with it.
            let mut loadings = vec![0.0; outputs * outputs];
            for (part, members) in parts.iter().zip(&self.members) {
                let term = part.terms().iter().find(|term| term.kernel() == like.kernel());
                for (column, &first) in term.into_iter().flat_map(Term::loadings).zip(members) {
                    members
                        .iter()
                        .zip(column)
                        .for_each(|(output, &a)| loadings[first * outputs + output] = a);
                }
            }
            Term::new(like.kernel().clone(), outputs).with_loadings(&loadings)
        };
        let noise = self.places.iter().map(|&(panel, place)| parts[panel].noise()[place]).collect();
        Ok(Lmc::new(fullest.terms().iter().map(join).collect::<Result<_, _>>()?, noise)?)
    }
}

/// What one panel is dealt.
#[derive(Clone)]
pub(crate) struct Hand<T> {
    pub things: Vec<T>,
    pub places: Vec<usize>,
}

/// Does some work for each panel at once, and tells the `watch` how far they have come together.
pub(crate) fn each<P: Send, T: Send>(
    panels: impl IntoIterator<Item = P>,
    watch: Watch<'_>,
    work: impl Fn(P, Watch<'_>) -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    let panels = Vec::from_iter(panels);
    let count = panels.len();
    let (shares, work) = (Mutex::new(vec![0.0; count]), &work);
    let mut found = Vec::from_iter((0..count).map(|_| None));
    rayon::scope(|scope| {
        for ((at, panel), found) in panels.into_iter().enumerate().zip(&mut found) {
            let shares = &shares;
            let report = move |share: f64| {
                let mut shares = shares.lock().unwrap_or_else(PoisonError::into_inner);
                shares[at] = share;
                watch
                    .report(shares.iter().sum::<f64>() / count as f64)
                    .map_or(ControlFlow::Break(()), ControlFlow::Continue)
            };
            scope.spawn(move |_| *found = Some(work(panel, Watch::new(&report))));
        }
    });
    found.into_iter().flatten().collect()
}

/// The covariance of the outputs' changes over a few steps. Their levels would show mostly the
/// cycles and trends that all share, and their single steps mostly noise.
fn changes(table: &Table) -> Vec<f32> {
    const LAG: usize = 3;
    const SAMPLE: usize = 4000;
    let (lattice, outputs) = (table.lattice, table.outputs());
    let filled = roughly_filled(table, &Torus { lattice, shape: lattice.shape, origin: [0; 3] });
    let (nodes, every) = (lattice.nodes(), lattice.nodes().div_ceil(SAMPLE));
    let at = |output: usize, node: usize| filled[output * nodes + node % nodes];
    let changes = Mat::from_fn(nodes / every, outputs, |row, output| {
        at(output, row * every + LAG) - at(output, row * every)
    });
    let products = changes.transpose() * &changes;
    // An output that never changes is like no other.
    let entry = |at: usize| {
        products[(at % outputs, at / outputs)]
            + if at.is_multiple_of(outputs + 1) { 1e-12 } else { 0.0 }
    };
    (0..outputs * outputs).map(entry).collect()
}
