//! Hat functions, and how wider ones are made from them.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::lattice::Axes;
use crate::torus::Torus;
use crate::unknowns::{NONE, Unknowns};

/// Which hats have a part in M⁻¹.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hats {
    /// All that are centred on a multiple of their half-width. Those stop short of a gap's ends by up
    /// to that much, so a *staggered* one, half way between two, stands in where either does not fit.
    Frame,
    /// Only the widest at each cell: Yserentant's hierarchical basis. It converges more slowly, but
    /// P is square and unit triangular, so that |M| is the product of the blocks' determinants.
    Basis,
}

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
    is_staggered: bool,
}

impl Hat {
    pub fn of_unknowns(torus: &Torus, unknowns: &Unknowns, diagonal: &[f32]) -> Vec<Self> {
        let sites = torus.sites() as u32;
        let hat = |(&cell, &penalty): (&u32, &f32)| {
            let (output, site) = (cell / sites, cell % sites);
            let (group, is_stiff) =
                (unknowns.groups[output as usize], penalty > diagonal[output as usize]);
            Self { site, group, output, penalty, is_stiff, is_staggered: false }
        };
        unknowns.cells.iter().zip(&unknowns.penalties).map(hat).collect()
    }

    fn key(&self) -> (u32, u32, u32) {
        (self.site, self.group, self.output)
    }

    fn can_be_a_part(&self) -> bool {
        !self.is_stiff && !self.is_staggered
    }
}

/// The hats that are twice as wide along an axis as these, whose half-width is given. Each comes
/// with its parts: the left, the middle and the right.
pub(super) fn double(
    hats: &[Hat],
    torus: &Torus,
    (axis, width): (usize, usize),
    kind: Hats,
) -> (Vec<Hat>, Vec<[u32; 3]>) {
    if torus.shape[axis] <= 2 * width {
        return Default::default();
    }
    let stride: usize = torus.shape[axis + 1..].iter().product();
    let [len, stride, width] = [torus.shape[axis], stride, width].map(|number| number as u32);
    let along = |hat: &Hat| hat.site / stride % len;
    let crosses_the_seam = kind == Hats::Frame && len.is_multiple_of(width);

    let (mut beside, mut ahead) = (vec![[NONE; 2]; hats.len()], 0);
    for (at, hat) in hats.iter().enumerate().filter(|(_, hat)| hat.can_be_a_part()) {
        let (is_last, moved) = (along(hat) + width >= len, |site| Hat { site, ..*hat }.key());
        let next = if !is_last {
            // This search only ever moves on.
            let sought = moved(hat.site + width * stride);
            ahead += hats[ahead..].iter().take_while(|hat| hat.key() < sought).count();
            hats.get(ahead).filter(|hat| hat.key() == sought).map(|_| ahead)
        } else if crosses_the_seam {
            hats.binary_search_by_key(&moved(hat.site - along(hat) * stride), Hat::key).ok()
        } else {
            None
        };
        if let Some(next) = next.filter(|&next| hats[next].can_be_a_part()) {
            (beside[at][1], beside[next][0]) = (next as u32, at as u32);
        }
    }

    let fits = |middle: u32| !beside[middle as usize].contains(&NONE);
    let wider = |middle: u32| {
        let (hat, [left, right]) = (hats[middle as usize], beside[middle as usize]);
        let is_staggered = along(&hat) & width != 0;
        if is_staggered && (kind == Hats::Basis || fits(left) && fits(right)) {
            return None;
        }
        let penalty =
            hat.penalty + hats[left as usize].penalty.midpoint(hats[right as usize].penalty);
        Some((Hat { penalty, is_staggered, ..hat }, [left, middle, right]))
    };
    (0..hats.len() as u32).filter(|&middle| fits(middle)).filter_map(wider).unzip()
}

/// The sum of the squares of the hat of these half-widths.
pub(super) fn mass(widths: Axes<usize>) -> f64 {
    widths.iter().map(|&width| (2 * width * width + 1) as f64 / (3 * width) as f64).product()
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
