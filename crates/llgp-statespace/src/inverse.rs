//! What the smoother gives of A⁻¹ = S⁻¹ − GGᵀ: products with it, its diagonal, and other entries.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use llgp_linalg::small::{Panel, Tiles};
use llgp_linalg::vector::{add_scaled, dot};
use pulp::Simd;

use crate::error::{Error, Watch, require};
use crate::filter::FilterState;
use crate::filtered::Filtered;
use crate::model::StateSpace;
use crate::smoother::{SmoothedRow, SmootherState, Visitor};
use crate::states::Transition;

/// A column of S⁻¹ is followed back until it has faded to this share of its diagonal entry.
const FADED: f64 = 1e-9;

/// A model and its data, after both passes.
#[derive(Debug)]
pub struct Smoothed {
    pub(crate) filtered: Arc<Filtered>,
    /// The smoother's state at the end of each segment.
    pub(crate) checkpoints: Vec<SmootherState>,
    weights: Vec<f64>,
    precisions: Vec<f64>,
    /// The same with time reversed, for queries of which the earlier rows say next to nothing.
    pub(crate) reversed: OnceLock<Box<Self>>,
}

impl Filtered {
    /// A⁻¹b for each vector b of a block, which has an entry for each observation. It costs a pass
    /// in each direction, which the vectors share.
    pub fn solve(&self, block: &[f64], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        /// Vectors are filtered this many at a time, since a pass also forms all their products.
        const TOGETHER: usize = 32;
        let (n, mut solved) = (self.model.timeline.rows.len(), vec![0.0; block.len()]);
        llgp_linalg::Error::count_vectors(block, n)?;
        for (block, solved) in block.chunks(TOGETHER * n).zip(solved.chunks_mut(TOGETHER * n)) {
            let (k, filtered) =
                (block.len() / n, Self::of_block(self.model.clone(), block, watch)?);
            let visitor = || Rows::new(|row, out| out.extend(&row.errors[..k]));
            for (_, Rows { places, found, .. }) in filtered.visit_all(visitor, watch)? {
                for (place, errors) in places.into_iter().zip(found.chunks(k)) {
                    errors.iter().enumerate().for_each(|(at, u)| solved[at * n + place] = *u);
                }
            }
        }
        Ok(solved)
    }
}

impl Smoothed {
    /// Makes the pass backwards.
    pub fn new(filtered: impl Into<Arc<Filtered>>, watch: Watch<'_>) -> Result<Self, Error> {
        let filtered = filtered.into();
        let zeros = vec![0.0; filtered.values.len()];
        let (mut weights, mut precisions, mut checkpoints) = (zeros.clone(), zeros, Vec::new());
        let keep = |SmoothedRow { errors, precision, .. }: &SmoothedRow<'_>, out: &mut Vec<f64>| {
            out.extend([errors[0], precision - errors[1..].iter().map(|g| g * g).sum::<f64>()]);
        };
        for (state, Rows { places, found, .. }) in filtered.visit_all(|| Rows::new(keep), watch)? {
            for (place, pair) in places.into_iter().zip(found.chunks(2)) {
                (weights[place], precisions[place]) = (pair[0], pair[1]);
            }
            checkpoints.push(state);
        }
        Ok(Self { filtered, checkpoints, weights, precisions, reversed: OnceLock::new() })
    }

    /// α = A⁻¹y, with an entry for each observation.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The diagonal of A⁻¹. Left out, an observation would be predicted with one over its entry as
    /// the variance, and be off by that times its [weight](Self::weights).
    pub fn precisions(&self) -> &[f64] {
        &self.precisions
    }

    /// A⁻¹ between some distinct observations, row after row. It passes only through the parts of
    /// the timeline that lie near them.
    pub fn precision_among(&self, places: &[usize]) -> Result<Vec<f64>, Error> {
        let Filtered { model, segments, .. } = &*self.filtered;
        let mut among = Among {
            model,
            numbers: places.iter().copied().zip(0..).collect(),
            columns: Vec::new(),
            of_g: Vec::new(),
            entries: vec![0.0; places.len().pow(2)],
        };
        let exist = places.iter().all(|&place| place < self.weights.len());
        let are_distinct = among.numbers.len() == places.len();
        require(exist && are_distinct, "the observations must exist, and be distinct")?;
        for (segment, batches) in segments.iter().enumerate().rev() {
            let [first, last] =
                [batches.start, batches.end - 1].map(|at| &model.timeline.batches[at].rows);
            let mut rows = model.timeline.rows[first.start..last.end].iter();
            among.columns.retain(|column| column.r.all().iter().any(|r| r.abs() > FADED));
            if !among.columns.is_empty() || rows.any(|row| among.numbers.contains_key(&row.place)) {
                self.filtered.visit(segment, &mut self.checkpoints[segment].clone(), &mut among)?;
            }
        }
        for (i, left) in &among.of_g {
            for (j, right) in &among.of_g {
                among.entries[i * places.len() + j] -= dot(left, right);
            }
        }
        Ok(among.entries)
    }
}

/// Keeps a few numbers from each row.
struct Rows<F> {
    keep: F,
    places: Vec<usize>,
    found: Vec<f64>,
}

impl<F: Fn(&SmoothedRow<'_>, &mut Vec<f64>)> Rows<F> {
    fn new(keep: F) -> Self {
        Self { keep, places: Vec::new(), found: Vec::new() }
    }
}

impl<F: Fn(&SmoothedRow<'_>, &mut Vec<f64>)> Visitor for Rows<F> {
    #[inline(always)]
    fn row(&mut self, _: impl Simd, smoothed: &SmoothedRow<'_>) {
        self.places.push(smoothed.row.place);
        (self.keep)(smoothed, &mut self.found);
    }
}

/// Follows some columns of S⁻¹ back from their diagonal. Column j is what the smoother makes of a
/// y that is one at row j and zero elsewhere, which has no innovations before that row.
struct Among<'a> {
    model: &'a StateSpace,
    /// The number of each wanted row, by its place.
    numbers: HashMap<usize, usize>,
    columns: Vec<Column>,
    /// Each wanted row's number, and its row of G.
    of_g: Vec<(usize, Vec<f64>)>,
    entries: Vec<f64>,
}

struct Column {
    number: usize,
    diagonal: f64,
    /// Its r, as a share of its diagonal entry.
    r: Panel,
}

impl Visitor for Among<'_> {
    #[inline(always)]
    fn row(&mut self, simd: impl Simd, smoothed: &SmoothedRow<'_>) {
        let &SmoothedRow { row, gain, inverse_sd, errors, precision, cross_precision, .. } =
            smoothed;
        let (measured, count) = (&self.model.states.measured[row.output], self.numbers.len());
        let own = self.numbers.get(&row.place).copied();
        for Column { number, diagonal, r } in &mut self.columns {
            let u = -inverse_sd * simd.dot(gain, r.all());
            measured.iter().for_each(|&state| r.all_mut()[state] += u);
            for at in own.iter().flat_map(|own| [own * count + *number, *number * count + own]) {
                self.entries[at] = u * *diagonal;
            }
        }
        if let Some(number) = own {
            let mut r = Panel::zeros(1, cross_precision.len());
            add_scaled(r.all_mut(), precision.recip(), cross_precision);
            measured.iter().for_each(|&state| r.all_mut()[state] += 1.0);
            self.entries[number * (count + 1)] = precision;
            self.columns.push(Column { number, diagonal: precision, r });
            self.of_g.push((number, errors[1..].to_vec()));
        }
    }

    #[inline(always)]
    fn crossed(&mut self, simd: impl Simd, by: &Transition, _: &FilterState, _: &SmootherState) {
        for column in &mut self.columns {
            simd.mix_columns(&mut column.r, &by.backwards);
        }
    }
}
