//! Filters across outputs, tabulated at short lags.

use std::array::from_fn;

use rayon::prelude::*;

use super::tiling::Tiling;
use crate::lanes::{LANES, Row};
use crate::system::System;

/// For some outputs, the weight of every output at each lag of a [`Tiling`].
pub(super) struct Lags {
    /// Empty for an output that is not wanted.
    pub by_output: Vec<Vec<f32>>,
    pub len: usize,
}

impl Lags {
    /// Each lane transforms one entry of Q.
    pub fn of_precision(System { torus, precision, fourier, .. }: &System) -> Self {
        let (outputs, sites) = (precision.outputs, Tiling::of(torus).sites(torus));
        let places: Vec<_> =
            (0..torus.sites()).map(|site| precision.places[torus.frequency(site)]).collect();
        let of_output = |i: usize| {
            let (mut lags, mut field) =
                (vec![0.0; outputs * sites.len()], vec![Row::ZERO; torus.sites()]);
            for first in (0..=i).step_by(LANES) {
                let count = LANES.min(i + 1 - first);
                let entries = |matrix: &[f32]| {
                    Row(from_fn(|lane| {
                        if lane < count { matrix[precision.offset(first + lane, i)] } else { 0.0 }
                    }))
                };
                let at_knots: Vec<Row> =
                    precision.matrices.chunks(outputs * outputs).map(entries).collect();
                for (row, place) in field.iter_mut().zip(&places) {
                    let [from, to] =
                        [place.knot, place.knot + 1].map(|knot| Row::at(&at_knots, knot));
                    *row = from * (1.0 - place.beyond) + to * place.beyond;
                }
                fourier.inverse(&mut field);
                for (lane, lags) in
                    lags[first * sites.len()..].chunks_mut(sites.len()).take(count).enumerate()
                {
                    lags.iter_mut().zip(&sites).for_each(|(lag, &site)| *lag = field[site].0[lane]);
                }
            }
            lags
        };
        let (mut by_output, len): (Vec<_>, _) =
            ((0..outputs).into_par_iter().map(of_output).collect(), sites.len());
        for j in 1..outputs {
            let (earlier, later) = by_output.split_at_mut(j);
            for (lags, mirrored) in earlier.iter_mut().zip(later[0].chunks(len)) {
                lags[j * len..][..len].copy_from_slice(mirrored);
            }
        }
        Self { by_output, len }
    }

    /// The weight in output i of output j, at a [linear](Tiling::linear) lag.
    #[inline(always)]
    pub fn at(&self, i: usize, j: usize, lag: isize) -> f32 {
        self.by_output[i][self.place(j, lag)]
    }

    /// Where any output has that weight.
    #[inline(always)]
    pub fn place(&self, j: usize, lag: isize) -> usize {
        (j * self.len + self.len / 2).wrapping_add_signed(lag)
    }

    /// The weights in output i of the cells at some places, as seen `from` another lag.
    #[inline]
    pub fn gather(&self, i: usize, places: &[usize], from: isize, weights: &mut [f64]) {
        let table = &self.by_output[i];
        for (weight, place) in weights.iter_mut().zip(places) {
            *weight = f64::from(table[place.wrapping_add_signed(-from)]);
        }
    }
}
