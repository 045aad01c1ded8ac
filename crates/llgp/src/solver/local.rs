//! Kriging in moving neighbourhoods, for scattered maps that are too large or too detailed for a grid.
//!
//! The map is cut into cells. Whatever is asked within one is answered by the dense process of its
//! rows and some around it: each output's nearest on all sides, and a few ever further off. Near
//! rows screen far ones, so little is lost, and a variance is exactly that of the predictor used.
//!
//! Steps climb the likelihood of some tiles as if they were independent. The likelihood that is
//! reported is Vecchia's (1988): that of each cell, given its neighbours in the cells before it.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use llgp_exact::Exact;

use super::dense::points;
use super::groups::scatter;
use super::{Asked, Conditioned, Derivatives, Estimate, Given, Goal, Inverse, Moments, Solver};
use crate::covariance::{Placement, Query};
use crate::parallel::in_parallel;
use crate::space::{Atlas, metric};
use crate::{Progress, Result, Runtime};

/// It keeps the rows of the tiles that steps are taken on.
pub(crate) struct Local(Option<Vec<Vec<usize>>>);

struct Neighbourhoods {
    given: Given,
    /// The processes of those tiles, if it is for a step.
    tiles: Vec<Exact>,
    atlas: OnceLock<Atlas>,
}

impl Local {
    /// The most rows in the tiles of a step, which are spread over the whole map.
    pub const MOST_STEERING: usize = 6000;

    /// The rows in a tile.
    pub fn tile(outputs: usize) -> usize {
        (40 * outputs).clamp(128, 320)
    }
}

/// The rows in a cell, and those that it is given from around it.
fn sizes(outputs: usize) -> [usize; 2] {
    [48 + 12 * outputs.min(16), 128 + 16 * outputs]
}

impl Solver for Local {
    type Form = ();

    fn new(_: &Placement) -> Result<Self> {
        Ok(Self(None))
    }

    fn condition(
        &mut self,
        (): (),
        given: Given,
        runtime: &Runtime,
    ) -> Result<Box<dyn Conditioned>> {
        runtime.report(Progress::Solving)?;
        let mut found = Neighbourhoods { given, tiles: Vec::new(), atlas: OnceLock::new() };
        if found.given.goal == Goal::Step {
            let every = found.given.data.values.len().div_ceil(Self::MOST_STEERING);
            let tiles =
                self.0.get_or_insert_with(|| found.tiles().into_iter().step_by(every).collect());
            found.tiles = in_parallel(&*tiles, |rows| found.dense(rows)).collect::<Result<_>>()?;
        }
        Ok(Box::new(found))
    }
}

impl Neighbourhoods {
    /// They do not depend on the parameters, so that the steps have one objective.
    fn tiles(&self) -> Vec<Vec<usize>> {
        let (data, (outputs, sites)) = (&self.given.data, self.given.data.sites());
        Atlas::new(&sites, &outputs, &data.spans(), Local::tile(data.outputs())).cell_rows()
    }

    fn atlas(&self) -> &Atlas {
        self.atlas.get().unwrap_or_else(|| {
            let (lmc, (outputs, sites)) = (&self.given.lmc, self.given.data.sites());
            let atlas = Atlas::new(&sites, &outputs, &metric(lmc), sizes(lmc.outputs())[0]);
            self.atlas.get_or_init(|| atlas)
        })
    }

    /// The process given these rows alone.
    fn dense(&self, rows: &[usize]) -> Result<Exact> {
        let Given { data, lmc, .. } = &self.given;
        let places = points(&Vec::from_iter(rows.iter().map(|&row| Query::of_row(data, row))));
        let [values, known] =
            [&data.values, &data.known].map(|of| Vec::from_iter(rows.iter().map(|&row| of[row])));
        Ok(Exact::with_known_variances(lmc, &places, &values, &known)?)
    }

    /// That of a cell. Its own rows come last, after the number that is returned too.
    fn around(&self, cell: usize) -> Result<(Exact, Vec<usize>, usize)> {
        let (atlas, [_, budget]) = (self.atlas(), sizes(self.given.lmc.outputs()));
        let (own, mut rows) = (atlas.rows_in(cell), atlas.surroundings(cell, budget, None));
        rows.retain(|row| own.binary_search(row).is_err());
        let first = rows.len();
        rows.extend(own);
        Ok((self.dense(&rows)?, rows, first))
    }

    /// Each vector of a block, at some rows.
    fn gather(&self, block: &[f64], rows: &[usize]) -> Vec<f64> {
        block
            .chunks(self.given.data.values.len())
            .flat_map(|vector| rows.iter().map(|&row| vector[row]))
            .collect()
    }

    /// `count` numbers for each row, one set after another. `work` gives them for a cell's own rows.
    fn of_rows(
        &self,
        count: usize,
        runtime: &Runtime,
        work: impl Fn(&Exact, &[usize], usize) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<f64>> {
        let (atlas, len) = (self.atlas(), self.given.data.values.len());
        let of_cell = |cell: usize| {
            runtime.report(Progress::Solving)?;
            self.around(cell).and_then(|(exact, rows, first)| work(&exact, &rows, first))
        };
        let mut all = vec![0.0; count * len];
        for (cell, found) in in_parallel(0..atlas.cells(), of_cell).enumerate() {
            scatter(found?, &atlas.rows_in(cell), &mut all, len);
        }
        Ok(all)
    }

    /// The places of some queries, by the cell that they lie in.
    fn by_cell(&self, queries: &[Query<'_>]) -> BTreeMap<usize, Vec<usize>> {
        let (atlas, mut cells) = (self.atlas(), BTreeMap::<_, Vec<_>>::new());
        queries
            .iter()
            .enumerate()
            .for_each(|(at, query)| cells.entry(atlas.locate(query.point)).or_default().push(at));
        cells
    }

    /// Likewise for each query.
    fn answer<T: Clone + Default + Send>(
        &self,
        (queries, count): (&[Query<'_>], usize),
        runtime: &Runtime,
        work: impl Fn(&Exact, &[usize], &llgp_exact::Points) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let (cells, done, total) = (self.by_cell(queries), AtomicUsize::new(0), queries.len());
        let of_cell = |(&cell, places): (&usize, &Vec<usize>)| {
            let done = done.fetch_add(places.len(), Ordering::Relaxed) + places.len();
            runtime.report(Progress::Predicting { done, total })?;
            let (exact, rows, _) = self.around(cell)?;
            work(&exact, &rows, &points(&Vec::from_iter(places.iter().map(|&at| queries[at]))))
        };
        let mut answers = vec![T::default(); count * total];
        for (places, found) in cells.values().zip(in_parallel(&cells, of_cell)) {
            scatter(found?, places, &mut answers, total);
        }
        Ok(answers)
    }

    /// Each column comes from its own row's neighbourhood, and is zero outside that.
    fn among(&self, wanted: &[usize]) -> Result<Vec<f64>> {
        let queries =
            Vec::from_iter(wanted.iter().map(|&row| Query::of_row(&self.given.data, row)));
        let (size, mut matrix) = (wanted.len(), vec![0.0; wanted.len().pow(2)]);
        for (cell, columns) in self.by_cell(&queries) {
            let mut rows =
                self.atlas().surroundings(cell, sizes(self.given.lmc.outputs())[1], None);
            rows.extend(columns.iter().map(|&at| wanted[at]));
            rows.sort_unstable();
            rows.dedup();
            let units = columns
                .iter()
                .flat_map(|&at| rows.iter().map(move |&row| f64::from(row == wanted[at])));
            let solved = self.dense(&rows)?.solve(&Vec::from_iter(units))?;
            for (&column, solved) in columns.iter().zip(solved.chunks(rows.len())) {
                let entries =
                    wanted.iter().map(|row| rows.binary_search(row).map_or(0.0, |at| solved[at]));
                matrix[column * size..]
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(entry, found)| *entry = found);
            }
        }
        Ok((0..size * size)
            .map(|at| matrix[at].midpoint(matrix[at % size * size + at / size]))
            .collect())
    }
}

impl Conditioned for Neighbourhoods {
    fn given(&self) -> &Given {
        &self.given
    }

    /// How far Vecchia's is from the true one is not known.
    fn log_likelihood(&self, runtime: &Runtime) -> Result<Estimate> {
        if !self.tiles.is_empty() {
            return Ok(Estimate {
                value: self.tiles.iter().map(Exact::log_likelihood).sum(),
                standard_error: 0.0,
            });
        }
        let (atlas, [_, budget]) = (self.atlas(), sizes(self.given.lmc.outputs()));
        let of_cell = |cell: usize| {
            runtime.report(Progress::Solving)?;
            let before = atlas.predecessors(cell, budget);
            Ok(self
                .dense(&[&before[..], &atlas.rows_in(cell)].concat())?
                .log_likelihood_from(before.len()))
        };
        Ok(Estimate {
            value: in_parallel(0..atlas.cells(), of_cell).sum::<Result<f64>>()?,
            standard_error: f64::NAN,
        })
    }

    fn solve(&self, block: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        self.of_rows(block.len() / self.given.data.values.len(), runtime, |exact, rows, first| {
            let solved = exact.solve(&self.gather(block, rows))?;
            Ok(solved.chunks(rows.len()).flat_map(|vector| &vector[first..]).copied().collect())
        })
    }

    /// Outside a step they are those of all the tiles.
    fn derivatives(&self, _: &Runtime) -> Result<Derivatives> {
        /// Tiles are taken this many at a time, which bounds the results that wait to be added.
        const BATCH: usize = 64;
        let (lmc, mut total) = (&self.given.lmc, Derivatives::zero(&self.given.lmc));
        let of =
            |exact: &Exact| Derivatives::direct(lmc, exact.gradient(), Some(exact.information()));
        in_parallel(&self.tiles, of).for_each(|own| total.add(&own));
        for batch in if self.tiles.is_empty() { self.tiles() } else { Vec::new() }.chunks(BATCH) {
            in_parallel(batch, |rows| self.dense(rows).map(|exact| of(&exact)))
                .try_for_each(|own| own.map(|own| total.add(&own)))?;
        }
        Ok(total)
    }

    fn inverse(&self, runtime: &Runtime) -> Result<Inverse<'_>> {
        let mut weights = self.of_rows(2, runtime, |exact, _, first| {
            Ok([&exact.weights()[first..], &exact.precisions_from(first)].concat())
        })?;
        let diagonal = weights.split_off(self.given.data.values.len());
        Ok(Inverse { weights, diagonal, among: Box::new(|rows| self.among(rows)) })
    }

    fn marginals(&self, asked: Asked<'_>, runtime: &Runtime) -> Result<Vec<Moments>> {
        self.answer((asked.queries, 1), runtime, |exact, _, points| {
            let found = asked
                .term
                .map_or_else(|| exact.predict(points), |term| exact.predict_term(term, points))?;
            Ok(found
                .mean
                .into_iter()
                .zip(found.variance)
                .map(|(mean, variance)| Moments { mean, variance })
                .collect())
        })
    }

    fn smooth(
        &self,
        block: &[f64],
        count: usize,
        queries: &[Query<'_>],
        runtime: &Runtime,
    ) -> Result<Vec<f64>> {
        self.answer((queries, count), runtime, |exact, rows, points| {
            Ok(exact.smooth(&self.gather(block, rows), count, points)?)
        })
    }
}
