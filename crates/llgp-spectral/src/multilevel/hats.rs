//! Hat functions, and how wider ones are made from them.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::lattice::Axes;
use crate::torus::Torus;
use crate::unknowns::Unknowns;

/// A hat of one output. Those of a level are in the order of the [`Unknowns`].
#[derive(Clone, Copy)]
pub(super) struct Hat {
    pub site: u32,
    pub group: u32,
    pub output: u32,
    /// What the known errors under it add to its energy, lumped.
    pub penalty: f32,
    /// Whether its value's error is so small that it is held in place, much as an exact one is.
    pub is_stiff: bool,
}

impl Hat {
    pub fn of_unknowns(torus: &Torus, unknowns: &Unknowns, diagonal: &[f32]) -> Vec<Self> {
        let sites = torus.sites() as u32;
        let hat = |(&cell, &penalty): (&u32, &f32)| {
            let (output, site) = (cell / sites, cell % sites);
            let (group, is_stiff) =
                (unknowns.groups[output as usize], penalty > diagonal[output as usize]);
            Self { site, group, output, penalty, is_stiff }
        };
        unknowns.cells.iter().zip(&unknowns.penalties).map(hat).collect()
    }

    pub fn of_parts([left, middle, right]: [Self; 3]) -> Self {
        Self { penalty: middle.penalty + left.penalty.midpoint(right.penalty), ..middle }
    }
}

/// The parts of the hats that are twice as wide along an axis as these, whose half-width is given.
pub(super) fn double(hats: &[Hat], torus: &Torus, axis: usize, width: usize) -> Vec<[u32; 3]> {
    if torus.shape[axis] <= 2 * width {
        return Vec::new();
    }
    let stride: usize = torus.shape[axis + 1..].iter().product();
    let [len, stride, width] = [torus.shape[axis], stride, width].map(|number| number as u32);
    // The search for the hats on either side only ever moves on.
    let seek = |from: &mut usize, site: u32, like: &Hat| {
        let (key, sought) =
            (|hat: &Hat| (hat.site, hat.group, hat.output), (site, like.group, like.output));
        *from += hats[*from..].iter().take_while(|hat| key(hat) < sought).count();
        hats.get(*from)
            .is_some_and(|hat| key(hat) == sought && !hat.is_stiff)
            .then_some(*from as u32)
    };
    let (mut left, mut right) = (0, 0);
    let parts = |(middle, hat): (u32, &Hat)| {
        let at = hat.site / stride % len;
        if at == 0 || at & width != 0 || at + width >= len || hat.is_stiff {
            return None;
        }
        let left = seek(&mut left, hat.site - width * stride, hat)?;
        Some([left, middle, seek(&mut right, hat.site + width * stride, hat)?])
    };
    (0..).zip(hats).filter_map(parts).collect()
}

/// The power |ĥ|² of the hat of these half-widths, as a factor for each axis and frequency. Along
/// one axis ĥ is Fejér's kernel, sin²(wω/2) / (w·sin²(ω/2)).
pub(super) fn power(widths: Axes<usize>, torus: &Torus) -> Axes<Vec<f64>> {
    from_fn(|axis| {
        let (width, step) = (widths[axis] as f64, PI / torus.shape[axis] as f64);
        let ratio = |half: f64| if half == 0.0 { width } else { (width * half).sin() / half.sin() };
        (0..torus.spectrum_shape()[axis])
            .map(|at| (ratio(step * at as f64).powi(2) / width).powi(2))
            .collect()
    })
}
