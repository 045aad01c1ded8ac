//! Posterior variances, from two bounds and a few draws.
//!
//! A target f = aᵀx + η has the posterior variance Var η + Var aᵀe, where e is the error in the
//! gaps. The mean square of aᵀe over K draws would be off by √(2/K), so nearly all of it is found
//! exactly (Rao–Blackwellisation):
//!
//! - **From below**, as if only a block b of gaps nearby were missing: Var η + a_bᵀA_bb⁻¹a_b. That
//!   is short by the variance of aᵀe − a_bᵀA_bb⁻¹(Ae)_b, and is tight in short gaps.
//! - **From above**, as if only some values n nearby were observed: Var f − k_nᵀK_nn⁻¹k_n. That is
//!   over by the variance of the prediction from all values less that from those, and is tight in
//!   holes that no output sees into.
//!
//! The shortfall and the excess are independent, and add up to the width between the bounds. So
//! the draws need only say how that width is shared.

use std::array::from_fn;
use std::sync::OnceLock;

use faer::prelude::*;
use rayon::prelude::*;

use super::conditioned::Conditioned;
use super::neighbours::Neighbour;
use super::target::{Filter, Target};
use super::tiling::Tiling;
use crate::dense::jittered_cholesky;
use crate::lanes::{LANES, Row};
use crate::lattice::{Axes, flatten, unflatten};

/// The bound from above is sought for a variance that would otherwise be off by more than this share.
const LOOSE: f64 = 0.04;
/// A stencil has this many cells for each gap that a block may hold.
const STENCIL: usize = 12;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Variance {
    pub value: f64,
    /// Its standard error.
    pub error: f64,
}

/// A target at some cells, in each of some batches.
pub(super) struct Samples<'a> {
    pub target: &'a Target<'a>,
    pub cells: &'a [u32],
    /// aᵀe.
    pub missed: Vec<Vec<Row>>,
    /// aᵀ(u − e).
    pub predicted: Vec<Vec<Row>>,
}

/// A bound on a variance, and the mean square over the draws of what it leaves out.
#[derive(Clone, Copy)]
struct Bound {
    value: f64,
    slack: f64,
}

/// The cells of one output in one tile: the place of each among the samples, and its offset.
struct Tile {
    output: usize,
    corner: Axes<usize>,
    members: Vec<(usize, Axes<isize>)>,
}

impl Conditioned {
    /// The variance at each cell of the samples, from blocks of up to `block` gaps.
    pub fn bracket(&self, samples: &Samples<'_>, block: usize) -> Vec<Variance> {
        let (torus, cells) = (&self.system.torus, samples.cells);
        let (sites, Tiling { tile, .. }) = (torus.sites(), Tiling::of(torus));
        let position = |at: usize| unflatten(cells[at] as usize % sites, torus.shape);
        let corner = |at: usize| -> Axes<usize> {
            let at = position(at);
            from_fn(|axis| at[axis] - (at[axis] - torus.origin[axis]) % tile[axis])
        };
        let key = |at: usize| {
            (cells[at] as usize / sites * sites + flatten(corner(at), torus.shape)) as u32
        };
        let mut order: Vec<(u32, u32)> =
            (0..cells.len()).into_par_iter().map(|at| (key(at), at as u32)).collect();
        order.par_sort_unstable();
        let output = |&(key, _): &(u32, u32)| key as usize / sites;
        let outputs: Vec<_> = order.chunk_by(|a, b| output(a) == output(b)).collect();
        let filter = samples
            .target
            .filter(&outputs.iter().map(|order| output(&order[0])).collect::<Vec<_>>());

        let of_output = |order: &&[(u32, u32)]| {
            let output = output(&order[0]);
            let partners = self.partners(output);
            let (stencil, covariances) =
                (self.stencil(&partners, STENCIL * block), OnceLock::new());
            let of_tile = |members: &[(u32, u32)]| {
                let corner = corner(members[0].1 as usize);
                let member = |&(_, at): &(u32, u32)| {
                    let position = position(at as usize);
                    (at as usize, from_fn(|axis| (position[axis] - corner[axis]) as isize))
                };
                let tile = Tile { output, corner, members: members.iter().map(member).collect() };
                let lower = self.lower_bounds(
                    samples,
                    &filter,
                    &tile,
                    &self.block(&stencil, corner, block),
                );
                self.settle(samples, &tile, &lower, &partners, &covariances)
            };
            order.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(of_tile).collect::<Vec<_>>()
        };
        let (found, mut variances): (Vec<_>, _) =
            (outputs.par_iter().map(of_output).collect(), vec![Variance::default(); cells.len()]);
        order
            .iter()
            .zip(found.into_iter().flatten())
            .for_each(|(&(_, at), found)| variances[at as usize] = found);
        variances
    }

    /// The variances of a tile, with the prior for a bound from above wherever that will do.
    fn settle(
        &self,
        samples: &Samples<'_>,
        tile: &Tile,
        lower: &[Bound],
        partners: &[(usize, f32)],
        covariances: &OnceLock<[Vec<f64>; 2]>,
    ) -> Vec<Variance> {
        let (draws, prior) = (samples.draws(), samples.target.prior(tile.output));
        let mut upper = None;
        let of_member = |(member, &lower): (usize, &Bound)| {
            let slack = mean_square(&samples.predicted, tile.members[member].0, draws, |_| 0.0);
            let first = share_out(lower, Bound { value: prior, slack }, draws);
            // An output's own values bound it tightly only where the others add little to them.
            let site = samples.cells[tile.members[member].0] as usize % self.system.torus.sites();
            let may_help = || self.care() > 1.0 || self.stands_alone(partners, site);
            if first.error <= LOOSE * first.value
                || samples.target.kernels.is_empty()
                || !may_help()
            {
                return first;
            }
            let covariances =
                covariances.get_or_init(|| self.own_covariances(samples.target, tile.output));
            let upper = upper.get_or_insert_with(|| self.upper_bounds(samples, tile, covariances));
            share_out(lower, upper[member], draws)
        };
        lower.iter().enumerate().map(of_member).collect()
    }

    fn lower_bounds(
        &self,
        samples: &Samples<'_>,
        filter: &Filter,
        tile: &Tile,
        block: &[(u32, Neighbour)],
    ) -> Vec<Bound> {
        let (tiling, penalties) = (Tiling::of(&self.system.torus), &self.system.unknowns.penalties);
        let lags: Vec<isize> = block.iter().map(|(_, cell)| tiling.linear(cell.offset)).collect();
        let own: Vec<isize> = tile.members.iter().map(|member| tiling.linear(member.1)).collect();
        let places: Vec<usize> = (block.iter().zip(&lags))
            .map(|((_, cell), &lag)| self.lags.place(cell.output, lag))
            .collect();
        let column = |j: usize, below: &mut [f64]| {
            self.lags.gather(block[j].1.output, &places[j..], lags[j], below);
            below[0] += f64::from(penalties[block[j].0 as usize]);
        };
        let weights = |member: usize, weights: &mut [f64]| {
            samples.target.weights_of(filter, tile.output, &places, own[member], weights);
        };
        let image = |i: usize, batch: usize| self.batches[batch].image[block[i].0 as usize];
        let bounds = project(block.len(), column, weights, image, tile, &samples.missed);
        bounds
            .map(|(explained, slack)| Bound {
                value: filter.unexplained[tile.output] + explained,
                slack,
            })
            .collect()
    }

    fn upper_bounds(
        &self,
        samples: &Samples<'_>,
        tile: &Tile,
        [among, with_target]: &[Vec<f64>; 2],
    ) -> Vec<Bound> {
        let (torus, unknowns) = (&self.system.torus, &self.system.unknowns);
        let near = self.surroundings(tile.output, tile.corner);
        let lag = |to: Axes<isize>, from: Axes<isize>| {
            torus.moved([0; 3], from_fn(|axis| to[axis] - from[axis]))
        };
        let index = |i: usize| unknowns.index[near[i].0];
        let known = |i: usize| {
            unknowns.penalties.get(index(i) as usize).map_or(0.0, |&p| f64::from(p).recip())
        };
        let noise = self.process.noise[tile.output];
        let sites: Vec<Axes<isize>> = near.iter().map(|cell| cell.1).collect();
        let column = |j: usize, below: &mut [f64]| {
            for (entry, site) in below.iter_mut().zip(&sites[j..]) {
                *entry = among
                    [flatten(from_fn(|axis| site[axis].abs_diff(sites[j][axis])), torus.shape)];
            }
            below[0] += noise + known(j);
        };
        let covariances = |member: usize, covariances: &mut [f64]| {
            for (entry, &site) in covariances.iter_mut().zip(&sites) {
                *entry = with_target[lag(tile.members[member].1, site)];
            }
        };
        let value = |i: usize, batch: usize| {
            let u = &self.batches[batch].u;
            u.values[near[i].0] + Row::at(&u.errors, index(i))
        };
        let (bounds, prior) = (
            project(near.len(), column, covariances, value, tile, &samples.predicted),
            samples.target.prior(tile.output),
        );
        bounds.map(|(explained, slack)| Bound { value: prior - explained, slack }).collect()
    }

    /// An output's covariance at each lag with itself, and with a target.
    fn own_covariances(&self, target: &Target<'_>, output: usize) -> [Vec<f64>; 2] {
        [&Target::on_nodes(self), target].map(|target| {
            let mut sums = vec![0.0; self.system.torus.sites()];
            for (term, kernel) in &target.kernels {
                let variance = self.process.matrices[*term][(output, output)];
                sums.iter_mut().zip(&**kernel).for_each(|(sum, k)| *sum += variance * k);
            }
            sums
        })
    }
}

impl Samples<'_> {
    fn draws(&self) -> usize {
        LANES * self.missed.len() - 1
    }
}

/// Regresses each member of a tile on `size` variables, given each column of their covariance from the diagonal down, theirs with each
/// member, and their values in each batch. Gives the variance explained, and the mean square of
/// what that leaves of the `samples`.
fn project<'a>(
    size: usize,
    column: impl Fn(usize, &mut [f64]),
    with_member: impl Fn(usize, &mut [f64]),
    value: impl Fn(usize, usize) -> Row,
    tile: &'a Tile,
    samples: &'a [Vec<Row>],
) -> impl Iterator<Item = (f64, f64)> {
    let (members, lanes) = (tile.members.len(), LANES * samples.len());
    let (mut matrix, mut sides) = (Mat::zeros(size, size), Mat::zeros(size, members + lanes));
    for j in 0..size {
        column(j, &mut matrix.col_as_slice_mut(j)[j..]);
        for batch in 0..samples.len() {
            (members + LANES * batch..)
                .zip(value(j, batch).0)
                .for_each(|(at, x)| sides[(j, at)] = f64::from(x));
        }
    }
    (0..members).for_each(|member| with_member(member, sides.col_as_slice_mut(member)));
    // Variables that cannot be factored explain nothing, which is still a bound.
    match jittered_cholesky(matrix) {
        Ok(factor) => factor.L().solve_lower_triangular_in_place(sides.as_mut()),
        Err(_) => sides.fill(0.0),
    }
    let fitted = sides.subcols(members, lanes).transpose() * sides.subcols(0, members);
    tile.members.iter().enumerate().map(move |(member, &(at, _))| {
        (
            sides.col(member).squared_norm_l2(),
            mean_square(samples, at, lanes - 1, |lane| fitted[(lane, member)]),
        )
    })
}

/// Of one cell's samples less what is fitted to them. The very first lane is no draw.
fn mean_square(
    samples: &[Vec<Row>],
    at: usize,
    draws: usize,
    fitted: impl Fn(usize) -> f64,
) -> f64 {
    let lanes = samples.iter().flat_map(|batch| batch[at].0).enumerate().skip(1);
    lanes.map(|(lane, sample)| (f64::from(sample) - fitted(lane)).powi(2)).sum::<f64>()
        / draws as f64
}

/// Each bound and its slack estimate the variance, with an error in proportion to that slack. They
/// are weighted by the inverse squares of those.
fn share_out(lower: Bound, upper: Bound, draws: usize) -> Variance {
    let width = (upper.value - lower.value).max(0.0);
    let below = lower.slack / (lower.slack + upper.slack + f64::MIN_POSITIVE);
    let [of_lower, of_upper] = [(1.0 - below).powi(2), below.powi(2)];
    let shortfall =
        (of_lower * lower.slack + of_upper * (width - upper.slack)) / (of_lower + of_upper);
    let spread = width * below * (1.0 - below) / (of_lower + of_upper).sqrt();
    Variance {
        value: lower.value + shortfall.clamp(0.0, width),
        error: spread * (2.0 / draws as f64).sqrt(),
    }
}
