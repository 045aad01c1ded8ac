//! Draws from the model, of any size.

use anyhow::Result;
use llgp::{Axis, Family, Grid, Kernel};
use llgp_linalg::{Complex, Fourier, Scratch};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The share of each term's variance that an output has on its own.
const OWN: f64 = 0.1;
/// The share of the steps that lie in gaps, and the longest gap.
const IN_GAPS: f64 = 0.05;
const LONGEST_GAP: usize = 200;

pub(super) struct Random(Xoshiro256PlusPlus);

/// Outputs of variance one at the nodes of a grid, which is fine enough to interpolate them on.
pub(super) struct Signal {
    grid: Grid,
    fields: Vec<Vec<f64>>,
}

impl Signal {
    pub fn at(&self, output: usize, point: &[f64]) -> f64 {
        let stencil = self.grid.stencil(point).expect("the point is on the grid");
        self.grid.expand(&stencil).map(|(node, weight)| weight * self.fields[output][node]).sum()
    }
}

impl Random {
    pub fn new() -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(0))
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Whether each step lies in a gap. Gaps have any length up to the longest, alike.
    pub fn gaps(&mut self, steps: usize) -> Vec<bool> {
        let (mut hidden, mut count) = (vec![false; steps], 0.0);
        while count < IN_GAPS * steps as f64 {
            let len = self.0.random_range(1..=LONGEST_GAP);
            for step in &mut hidden[self.0.random_range(0..steps - len)..][..len] {
                count += f64::from(!std::mem::replace(step, true));
            }
        }
        hidden
    }

    /// A draw of a Matérn-3/2 term of this rank for each lengthscale, all of equal variance.
    pub fn signal(
        &mut self,
        axes: Vec<Axis>,
        outputs: usize,
        rank: usize,
        lengthscales: &[f64],
    ) -> Result<Signal> {
        let (grid, share) = (Grid::new(axes)?, 1.0 / lengthscales.len() as f64);
        let mut fields = vec![vec![0.0; grid.nodes()]; outputs];
        for &lengthscale in lengthscales {
            let latents = self.latents(&grid, lengthscale, rank + outputs)?;
            for (field, own) in fields.iter_mut().zip(&latents[rank..]) {
                let direction: Vec<f64> = (0..rank).map(|_| self.normal()).collect();
                let scale = (share * (1.0 - OWN)).sqrt() / llgp_linalg::vector::norm(&direction);
                let loadings = direction.iter().map(|a| scale * a).zip(&latents);
                for (loading, latent) in loadings.chain([((share * OWN).sqrt(), own)]) {
                    llgp_linalg::vector::add_scaled(field, loading, latent);
                }
            }
        }
        Ok(Signal { grid, fields })
    }

    /// Independent processes, by circulant embedding.
    fn latents(&mut self, grid: &Grid, lengthscale: f64, count: usize) -> Result<Vec<Vec<f64>>> {
        let periods: Vec<usize> =
            grid.shape().iter().map(|len| (2 * len).next_power_of_two()).collect();
        let (fourier, scratch) = (Fourier::periodic(&periods)?, Scratch::new());
        let (kernel, size) = (Kernel::new(Family::Matern32, 1, &[lengthscale])?, fourier.points());
        let spectrum = fourier.multiplier(|lag| {
            let around =
                lag.iter().zip(&periods).map(|(&lag, &period)| lag.min(period as isize - lag));
            let squares =
                around.zip(grid.axes()).map(|(lag, axis)| (lag as f64 * axis.step()).powi(2));
            kernel.at(&[squares.sum::<f64>().sqrt()])
        });
        let latent = |_| {
            let mut values: Vec<f64> = (0..size).map(|_| self.normal()).collect();
            let mut white = vec![Complex::ZERO; spectrum.len()];
            fourier.forward(&values, &mut white, &scratch);
            white
                .iter_mut()
                .zip(&spectrum)
                .for_each(|(z, s)| *z *= (s.re.max(0.0) / size as f64).sqrt());
            fourier.inverse(&mut white, &mut values, &scratch);
            let place = |node: usize| {
                let indices = grid.indices(node).into_iter().skip(3 - periods.len());
                indices.zip(&periods).fold(0, |place, (index, period)| place * period + index)
            };
            (0..grid.nodes()).map(|node| values[place(node)]).collect()
        };
        Ok((0..count).map(latent).collect())
    }
}
