//! Covariances of queries, variances of their sums, and products with K⁻¹, by solves.
//!
//! In the terms of [`Target`], two queries have the posterior covariance Cov(ηᵢ, ηⱼ) + aᵢᵀA⁻¹aⱼ.
//! With z = A⁻¹aⱼ, that is
//!
//! ```text
//! Cov(fᵢ, ρⱼ) + aᵢᵀ(z − k_ρⱼ),
//! ```
//!
//! in which nothing as large as the prior is subtracted. The first part is zero if j is on a node.

use std::array::from_fn;
use std::collections::btree_map::{BTreeMap, Entry};

use rayon::prelude::*;

use super::conditioned::{Conditioned, FEWEST_ITERATIONS};
use super::points::{Offset, Query, ROUNDING, Refinement, Stand};
use super::target::Target;
use crate::cg::Rule;
use crate::lanes::{LANES, Row, each_row, zeros};
use crate::lattice::Axes;
use crate::random::scramble;
use crate::system::Fields;
use crate::{Error, Watch};

/// The most parts of a step to which points are moved, by the number of axes.
const MOST_PARTS: [usize; 3] = [30, 8, 4];
/// The share of its variance that a solve may leave out.
const OF_COVARIANCES: f64 = 1e-7;
const OF_SUMS: f64 = 1e-3;
/// The same for K⁻¹b, whose share is of the energy of the jumps from b to zero at the gaps.
const OF_WEIGHTS: f64 = 1e-9;

/// Some queries, each at the node of a finer lattice that stands for it.
pub(super) struct Moved<'a> {
    of: &'a Conditioned,
    queries: Vec<Query>,
    refinement: Refinement,
    /// There is none for a query that is out of the table's reach.
    stands: Vec<Option<Stand>>,
    targets: BTreeMap<Offset, Target<'a>>,
}

impl<'a> Moved<'a> {
    pub fn new(of: &'a Conditioned, queries: Vec<Query>, most_parts: usize) -> Result<Self, Error> {
        let torus = &of.system.torus;
        let most_parts = most_parts.clamp(2, MOST_PARTS[torus.lattice.dimensions - 1]);
        let refinement =
            Refinement::holding(queries.iter().filter(|query| query.is_within(torus)), most_parts);
        let stand = |query: &Query| {
            query
                .is_within(torus)
                .then(|| refinement.stand(query.output, refinement.nearest(query), torus))
        };
        let (stands, mut targets): (Vec<_>, _) =
            (queries.iter().map(stand).collect(), BTreeMap::new());
        for &Stand { offset, .. } in stands.iter().flatten() {
            if let Entry::Vacant(place) = targets.entry(offset) {
                place.insert(Target::new(of, None, refinement.shift(offset))?);
            }
        }
        Ok(Self { of, queries, refinement, stands, targets })
    }

    pub fn refinement(&self) -> Refinement {
        self.refinement
    }

    /// aᵀx for some of the queries, and zero for those out of reach.
    pub fn read(&self, x: impl Fn(usize) -> Row + Sync, queries: &[usize]) -> Vec<Row> {
        let (mut rows, mut field) = (vec![Row::ZERO; queries.len()], zeros(self.of.system.cells()));
        for (&offset, target) in &self.targets {
            let cell = |(at, &query): (usize, &usize)| {
                self.stands[query]
                    .filter(|stand| stand.offset == offset)
                    .map(|stand| (at, stand.cell))
            };
            let (places, cells): (Vec<_>, Vec<_>) =
                queries.iter().enumerate().filter_map(cell).unzip();
            if !cells.is_empty() {
                places
                    .into_iter()
                    .zip(target.read(&x, &cells, &mut field))
                    .for_each(|(at, row)| rows[at] = row);
            }
        }
        rows
    }

    /// aᵢᵀ(z − k_ρ) for each of the `readers` i, where each lane has a weighted sum of queries.
    fn solve(
        &self,
        weights: &[(usize, Row)],
        readers: &[usize],
        share: f64,
        watch: Watch<'_>,
    ) -> Result<Vec<Row>, Error> {
        let system = &self.of.system;
        let (mut covariances, mut own) = (zeros(system.cells()), zeros(system.unknowns.len()));
        for (&offset, target) in &self.targets {
            let at_cell = |&(query, row): &(usize, Row)| {
                self.stands[query]
                    .filter(|stand| stand.offset == offset)
                    .map(|stand| (stand.cell, row))
            };
            let weights: Vec<_> = weights.iter().filter_map(at_cell).collect();
            for &(cell, row) in &weights {
                own.get_mut(system.unknowns.index[cell as usize] as usize)
                    .into_iter()
                    .for_each(|own| *own += row);
            }
            if !weights.is_empty() {
                target.add_covariances(&weights, &mut covariances);
            }
        }
        let covariances = Fields { values: covariances, errors: Vec::new() };
        let z = system.solve(&covariances, &own, Rule::energy(share), watch)?.e;
        Ok(self.read(|cell| system.unknowns.spread(&z, cell) - covariances.values[cell], readers))
    }

    /// Whether a query has any part in the [`remainder`](Self::remainder) as its j.
    fn is_off_nodes(&self, query: usize) -> bool {
        self.stands[query].is_none_or(|stand| stand.offset != Offset::default())
    }

    /// Cov(fᵢ, ρⱼ); and if either is out of reach, their whole covariance, which is the prior's.
    fn remainder(&self, i: usize, j: usize) -> f64 {
        let (process, lattice) = (&self.of.process, &self.of.system.torus.lattice);
        let [first, second] = [i, j].map(|at| &self.queries[at]);
        let prior = |from: Axes<f64>, to: Axes<f64>| {
            let lag = from_fn(|axis| from[axis] - to[axis]);
            process.combine(first.output, second.output, |term| {
                lattice.evaluate(&process.kernels[term], lag)
            })
        };
        let (Some(_), Some(stand)) = (self.stands[i], self.stands[j]) else {
            return prior(first.at, second.at);
        };
        if !self.is_off_nodes(j) {
            return 0.0;
        }
        let [from, mut to] = [first, second].map(|query| -> Axes<f64> {
            let fine = self.refinement.nearest(query);
            from_fn(|axis| fine[axis] as f64 / self.refinement.0[axis] as f64)
        });
        let shift = self.refinement.shift(stand.offset);
        let node = from_fn(|axis| (to[axis] - shift[axis]).round());
        // Points that were moved on to one another still share nothing of a `white` term.
        to[2] += if from == to && first.at != second.at { 0.1 * ROUNDING } else { 0.0 };
        prior(from, to) - prior(from, node)
    }
}

impl Conditioned {
    pub fn covariance(&self, queries: &[Query], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let (size, moved) = (queries.len(), Moved::new(self, queries.to_vec(), usize::MAX)?);
        let all: Vec<usize> = (0..size).collect();
        let mut matrix: Vec<f64> = (0..size * size)
            .into_par_iter()
            .map(|at| moved.remainder(at % size, at / size))
            .collect();
        for (done, columns) in all.chunks(LANES).enumerate() {
            let lanes = columns.iter().enumerate();
            let weights: Vec<_> = lanes.map(|(lane, &query)| (query, in_lane(lane, 1.0))).collect();
            let watch = watch.nth(done, size.div_ceil(LANES));
            let rows = moved.solve(&weights, &all, OF_COVARIANCES, watch)?;
            for (lane, &column) in columns.iter().enumerate() {
                matrix[column * size..]
                    .iter_mut()
                    .zip(&rows)
                    .for_each(|(entry, row)| *entry += f64::from(row.0[lane]));
            }
        }
        Ok((0..size * size)
            .map(|at| matrix[at].midpoint(matrix[at % size * size + at / size]))
            .collect())
    }

    /// K⁻¹b = Q(u − e), for a field u that has b at the observed cells.
    pub fn solve(&self, cells: &[u32], block: &[f64], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let (mut solutions, mut field) =
            (Vec::with_capacity(block.len()), zeros(self.system.cells()));
        let batches = block.chunks(LANES * cells.len().max(1));
        for (done, batch) in batches.clone().enumerate() {
            let (predicted, scales) =
                self.complete(cells, batch, false, watch.nth(done, batches.len()))?;
            let rows = Target::weights(self).read(|cell| predicted[cell], cells, &mut field);
            for (lane, scale) in scales.iter().enumerate() {
                solutions.extend(rows.iter().map(|row| scale * f64::from(row.0[lane])));
            }
        }
        Ok(solutions)
    }

    /// u − e for up to eight vectors. Lanes share their rounding, so each is divided by its largest
    /// entry, which is returned too.
    ///
    /// Weights need the last digits of e. Means do not, so on a large table they start from a bridge
    /// across each gap, and take a fixed number of iterations.
    pub fn complete(
        &self,
        cells: &[u32],
        batch: &[f64],
        is_for_means: bool,
        watch: Watch<'_>,
    ) -> Result<(Vec<Row>, Vec<f64>), Error> {
        let (system, vectors) = (&self.system, Vec::from_iter(batch.chunks(cells.len().max(1))));
        let scale = |b: &&[f64]| b.iter().fold(f64::MIN_POSITIVE, |most, b| most.max(b.abs()));
        let scales = Vec::from_iter(vectors.iter().map(scale));
        let mut u = Fields { values: zeros(system.cells()), errors: Vec::new() };
        for (at, &cell) in cells.iter().enumerate() {
            u.values[cell as usize] +=
                Row(from_fn(|lane| vectors.get(lane).map_or(0.0, |b| b[at] / scales[lane]) as f32));
        }
        let mut rule = Rule::energy(OF_WEIGHTS);
        if is_for_means && self.is_large() {
            system.bridge(&mut u.values, vectors.len());
            rule = Rule::Steps(FEWEST_ITERATIONS / 2);
        }
        let e = system.solve(&u, &[], rule, watch)?.e;
        each_row(&mut u.values, |cell, row| *row = *row - system.unknowns.spread(&e, cell));
        Ok((u.values, scales))
    }

    /// Sums that are far apart are all but independent, so many share a lane, each with a random
    /// sign and scaled to about one sd (probing). Sums that are off the nodes have a lane each.
    pub fn variances_of_sums(
        &self,
        sums: &[Vec<(Query, f64)>],
        watch: Watch<'_>,
    ) -> Result<Vec<f64>, Error> {
        const FEWEST_LANES: usize = 64;
        /// So that sums of all the outputs over this many windows in a row have a lane each.
        const LANES_FOR_EACH_OUTPUT: usize = 3;
        let (queries, weights): (Vec<_>, Vec<_>) = sums.iter().flatten().copied().unzip();
        let (moved, mut end) = (Moved::new(self, queries, usize::MAX)?, 0);
        let ranges: Vec<_> = sums
            .iter()
            .map(|sum| {
                end += sum.len();
                end - sum.len()..end
            })
            .collect();
        let is_alone = |&sum: &usize| ranges[sum].clone().any(|query| moved.is_off_nodes(query));
        let (alone, shared): (Vec<_>, Vec<_>) = (0..sums.len()).partition(is_alone);

        let mut variances = vec![0.0; sums.len()];
        for &sum in &alone {
            let entry = |i: usize, j: usize| weights[i] * weights[j] * moved.remainder(i, j);
            let of_row = |i: usize| ranges[sum].clone().map(|j| entry(i, j)).sum::<f64>();
            let rows: Vec<f64> = ranges[sum].clone().into_par_iter().map(of_row).collect();
            variances[sum] = rows.iter().sum();
        }
        let mut lanes =
            deal(sums, shared, (LANES_FOR_EACH_OUTPUT * self.process.outputs()).max(FEWEST_LANES));
        lanes.extend(alone.iter().map(|&sum| vec![sum]));

        let sds = self.rough_sds(&moved, &weights, &ranges);
        let scale =
            |sum: usize| if scramble(0, &[sum as u64]) & 1 == 0 { 1.0 } else { -1.0 } / sds[sum];
        for (done, batch) in lanes.chunks(LANES).enumerate() {
            let (mut parts, mut probes, mut readers) = (Vec::new(), Vec::new(), Vec::new());
            for (lane, sums) in batch.iter().enumerate() {
                for &sum in sums {
                    for query in ranges[sum].clone() {
                        parts.push((lane, sum, query));
                        probes.push((query, in_lane(lane, weights[query] * scale(sum))));
                        readers.push(query);
                    }
                }
            }
            let watch = watch.nth(done, lanes.len().div_ceil(LANES));
            let rows = moved.solve(&probes, &readers, OF_SUMS / self.care(), watch)?;
            for (&(lane, sum, query), row) in parts.iter().zip(rows) {
                variances[sum] += weights[query] * f64::from(row.0[lane]) / scale(sum);
            }
        }
        Ok(variances)
    }

    /// The sd of each sum, to within about a third, from the draws at hand and the noise.
    fn rough_sds(
        &self,
        moved: &Moved<'_>,
        weights: &[f64],
        ranges: &[std::ops::Range<usize>],
    ) -> Vec<f64> {
        let (all, errors): (Vec<usize>, _) = ((0..weights.len()).collect(), &self.batches[0].e);
        let missed = moved.read(|cell| self.system.unknowns.spread(errors, cell), &all);
        let unexplained = Target::on_nodes(self).filter(&[]).unexplained;
        let of_sum = |range: &std::ops::Range<usize>| {
            let in_lane = |lane: usize| {
                range.clone().map(|at| weights[at] * f64::from(missed[at].0[lane])).sum::<f64>()
            };
            let of_gaps =
                (1..LANES).map(|lane| in_lane(lane).powi(2)).sum::<f64>() / (LANES - 1) as f64;
            let of_noise: f64 = range
                .clone()
                .map(|at| weights[at].powi(2) * unexplained[moved.queries[at].output])
                .sum();
            Some((of_gaps + of_noise).sqrt()).filter(|&sd| sd > 0.0).unwrap_or(1.0)
        };
        ranges.iter().map(of_sum).collect()
    }
}

/// Deals some sums to this many lanes in turn, in the order of their first points. One that lies
/// within its own length of a lane's last, or of which that is true, passes that lane by, and has
/// a new one if it must.
fn deal(sums: &[Vec<(Query, f64)>], mut shared: Vec<usize>, width: usize) -> Vec<Vec<usize>> {
    let reach = |sum: &Vec<(Query, f64)>| -> Axes<(f64, f64)> {
        from_fn(|axis| {
            let along = sum.iter().map(|part| part.0.at[axis]);
            let (low, high) =
                (along.clone().fold(f64::MAX, f64::min), along.fold(f64::MIN, f64::max));
            (low - 0.5 * (high - low), high + 0.5 * (high - low))
        })
    };
    let boxes: Vec<_> = sums.iter().map(reach).collect();
    let meet =
        |a: usize, b: usize| boxes[a].iter().zip(boxes[b]).all(|(a, b)| a.0 <= b.1 && b.0 <= a.1);
    shared.sort_by_key(|&sum| {
        sums[sum].first().map(|(query, _)| (query.at.map(|x| x as u64), query.output))
    });

    let (mut lanes, mut next) =
        (vec![Vec::new(); width.next_multiple_of(LANES).min(shared.len())], 0);
    for sum in shared {
        let mut in_turn = (next..lanes.len()).chain(0..next);
        let is_clear = |&lane: &usize| lanes[lane].last().is_none_or(|&last| !meet(last, sum));
        let lane = in_turn.find(is_clear).unwrap_or(lanes.len());
        lanes.resize(lanes.len().max(lane + 1), Vec::new());
        lanes[lane].push(sum);
        next = (lane + 1) % lanes.len();
    }
    lanes
}

fn in_lane(lane: usize, value: f64) -> Row {
    Row(from_fn(|at| if at == lane { value as f32 } else { 0.0 }))
}
