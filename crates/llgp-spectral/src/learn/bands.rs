//! Frequencies pooled into bands, across each of which every kernel's spectrum is nearly level.

use std::collections::BTreeMap;
use std::sync::Arc;

use llgp_kernels::Kernel;

use crate::knots::{Knots, Place};
use crate::torus::Torus;

/// The width of a band in the logarithm of frequency, by the number of axes.
const WIDTHS: [f64; 3] = [0.25, 0.35, 0.6];
/// The same in the logarithm of the distance from a period's nearest harmonic.
const WIDTH_BESIDE_LINES: f64 = 0.9;

pub(super) struct Bands {
    pub torus: Torus,
    /// The band of each frequency.
    pub places: Arc<[Place]>,
    /// The sites of each band, with the weight that makes a periodogram of their squares.
    pub sites: Vec<Vec<(u32, f32)>>,
    /// How many those are.
    pub counts: Vec<f64>,
}

impl Bands {
    pub fn new(torus: Torus, kernels: &[Kernel]) -> Self {
        let width = WIDTHS[torus.lattice.dimensions - 1];
        // The wavenumber of each period's first harmonic, the shortest period first.
        let along = |axis: usize| {
            let periods = torus.lattice.periods(kernels, axis).into_iter();
            periods.map(move |period| (axis, torus.shape[axis] as f64 / period))
        };
        let lines: Vec<_> = (0..3).flat_map(along).collect();

        let key = |frequency: usize| {
            let wavenumbers = torus.wavenumbers(frequency).map(|k| k as f64);
            let level = wavenumbers.iter().map(|k| ((k + 1.5).ln() / width) as u64);
            // Of a longer period's many lines, it is enough to know whether a frequency is on one.
            let beside = lines.iter().enumerate().map(|(rank, &(axis, spacing))| {
                let off =
                    (wavenumbers[axis] - spacing * (wavenumbers[axis] / spacing).round()).abs();
                (((off + 1.0).ln() / WIDTH_BESIDE_LINES) as u64).min(if rank == 0 {
                    u64::MAX
                } else {
                    1
                })
            });
            level.chain(beside).fold(0u64, |key, part| key.wrapping_mul(251).wrapping_add(part))
        };
        let mut bands = BTreeMap::new();
        let place = |frequency: usize| {
            let next = bands.len() as u32;
            Place { knot: *bands.entry(key(frequency)).or_insert(next), beyond: 0.0 }
        };
        let places: Arc<[Place]> = (0..torus.frequencies()).map(place).collect();
        let (mut sites, weight) = (vec![Vec::new(); bands.len()], (torus.sites() as f32).recip());
        for site in 0..torus.sites() {
            sites[places[torus.frequency(site)].knot as usize].push((site as u32, weight));
        }
        let counts = sites.iter().map(|sites| sites.len() as f64).collect();
        Self { torus, places, counts, sites }
    }

    /// The bands as knots, for terms with these spectra at each frequency.
    pub fn knots(&self, spectra: &[Vec<f64>]) -> Knots {
        /// Keeps every term in every band, if only just.
        const LEAST: f64 = 1e-12;
        let pooled: Vec<_> = spectra.iter().map(|spectrum| self.pool(spectrum)).collect();
        let of_band = |band: usize| pooled.iter().map(|of_term| of_term[band].max(LEAST)).collect();
        Knots {
            places: self.places.clone(),
            spectra: (0..self.counts.len()).map(of_band).collect(),
        }
    }

    /// The mean over each band of what is given at each frequency.
    pub fn pool(&self, spectrum: &[f64]) -> Vec<f64> {
        let mut means = vec![0.0; self.sites.len()];
        for (frequency, (s, place)) in spectrum.iter().zip(&*self.places).enumerate() {
            means[place.knot as usize] += self.torus.multiplicity(frequency) * s;
        }
        means.into_iter().zip(&self.counts).map(|(sum, count)| sum / count).collect()
    }
}
