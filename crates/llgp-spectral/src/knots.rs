//! The few frequencies at which a density is factored, in place of all.

use std::sync::Arc;

use crate::embedding::Embedding;
use crate::process::Process;
use crate::torus::Torus;

/// The most by which the logarithm of a spectrum changes from knot to knot. A straight line
/// between them is then off by about an eighth of its square: 0.3%.
const STRIDE: f64 = 0.15;
/// Every frequency is a knot if that takes no more operations than this. One factorisation takes
/// D³, and as long to set up as `OVERHEAD` more.
const CHEAP: usize = 200_000_000;
const OVERHEAD: usize = 10_000;
/// Past this many entries in all the knots' matrices, the stride is lengthened.
const MOST_ENTRIES: usize = 1 << 26;

/// Where a frequency lies: at a knot, or this share of the way beyond it to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub knot: u32,
    pub beyond: f32,
}

/// A function of frequency, known by its values at knots. Bands are knots that nothing is beyond.
#[derive(Clone)]
pub(crate) struct Knots {
    /// Of each frequency.
    pub places: Arc<[Place]>,
    /// For each knot, the spectrum of each term.
    pub spectra: Vec<Vec<f64>>,
}

impl Knots {
    /// Knots that are close where some term that matters changes quickly, as beside a cycle's lines.
    pub fn adapted(process: &Process, embedding: &Embedding) -> Self {
        let Embedding { torus, spectra, .. } = embedding;
        if torus.frequencies() * (process.outputs().pow(3) + OVERHEAD) > CHEAP {
            Self::spaced(process, torus, spectra, STRIDE)
        } else {
            Self::at(Vec::from_iter(0..torus.frequencies()), spectra)
        }
    }

    /// The same for any spectra of its terms, with at least this stride.
    pub fn spaced(process: &Process, torus: &Torus, spectra: &[Vec<f64>], mut stride: f64) -> Self {
        let changes = changes(process, torus, spectra);
        let mut knots = spaced(&changes, stride);
        while knots.len() * process.outputs().pow(2) > MOST_ENTRIES && knots.len() > 2 {
            stride *= 1.25;
            knots = spaced(&changes, stride);
        }
        Self::at(knots, spectra)
    }

    fn at(knots: Vec<usize>, spectra: &[Vec<f64>]) -> Self {
        let at = |frequency: usize| spectra.iter().map(|s| s[frequency]).collect();
        let between = |(knot, ends): (u32, &[usize])| {
            let length = ends[1] - ends[0];
            (0..length).map(move |step| Place { knot, beyond: step as f32 / length as f32 })
        };
        let last = Place { knot: knots.len() as u32 - 1, beyond: 0.0 };
        let places = (0..).zip(knots.windows(2)).flat_map(between).chain([last]).collect();
        Self { places, spectra: knots.into_iter().map(at).collect() }
    }
}

/// How much the density changes from each frequency to the next, in logarithms.
fn changes(process: &Process, torus: &Torus, spectra: &[Vec<f64>]) -> Vec<f64> {
    /// Some contrast of the outputs may owe this much more to a term than any one output does.
    const CONTRAST: f64 = 10.0;
    let variances: Vec<Vec<f64>> = (0..process.outputs())
        .map(|d| process.matrices.iter().map(|b| b[(d, d)]).collect())
        .collect();
    let mut shares = vec![0.0; spectra.len()];
    let change = |from: usize| {
        shares.fill(0.0);
        let top = |s: &Vec<f64>| s[from].max(s[from + 1]);
        for (variances, noise) in variances.iter().zip(&process.noise) {
            let parts = || variances.iter().zip(spectra).map(|(variance, s)| variance * top(s));
            let scale = CONTRAST / (parts().sum::<f64>() + noise);
            shares
                .iter_mut()
                .zip(parts())
                .for_each(|(most, part)| *most = f64::max(*most, part * scale));
        }
        let of_term = |(s, share): (&Vec<f64>, &f64)| {
            share.min(1.0).sqrt() * (s[from + 1] - s[from]).abs() / (top(s) + f64::MIN_POSITIVE)
        };
        // The next line of a map's spectrum starts afresh.
        let is_last = (from + 1).is_multiple_of(torus.spectrum_shape()[2]);
        if is_last { 1.0 } else { spectra.iter().zip(&shares).map(of_term).fold(0.0, f64::max) }
    };
    (0..torus.frequencies() - 1).map(change).collect()
}

/// The first and the last frequency, and as few between as keep the change within the stride.
///
/// Near the top or the bottom of a spectrum its change is small and its curvature is not, so a
/// change in the slope counts too: over n frequencies it bends the line by its root times n.
fn spaced(changes: &[f64], stride: f64) -> Vec<usize> {
    let (mut knots, mut travelled) = (vec![0], 0.0);
    for (from, &change) in changes.iter().enumerate() {
        let bend = changes.get(from + 1).map_or(0.0, |next| (next - change).abs().sqrt());
        let length = change.max(bend);
        if travelled > 0.0 && travelled + length > stride {
            knots.push(from);
            travelled = 0.0;
        }
        travelled += length;
    }
    knots.push(changes.len());
    knots
}
