//! The part of a large data set on which candidates are compared.

use crate::data::Standardised;
use crate::random::Stream;
use crate::space::Atlas;

/// The patches that are kept whole.
const PATCHES: usize = 4;
/// The sample lies within a region of this many times its own rows, which keeps its grid small.
const SPREAD: usize = 16;

/// A few patches, which show the short scales, and scattered points, which show the long ones and
/// any outputs that are rarely observed. Small data needs no sample.
pub(super) fn sample(data: &Standardised, seed: u64) -> Option<Standardised> {
    let budget = if data.dimensions() == 1 {
        (200 * data.outputs()).max(4000)
    } else {
        (100 * data.outputs()).max(1500)
    };
    if 2 * data.observations() <= 3 * budget || data.summarised.is_some() {
        return None;
    }
    let region = fullest_region(data, SPREAD * budget);
    let (outputs, sites) = region.sites();
    let patches = Atlas::new(&sites, &outputs, &data.spans(), 3 * budget / 4 / PATCHES).cell_rows();
    let mut keep = vec![false; sites.len()];
    for patch in (0..PATCHES).map(|at| &patches[(2 * at + 1) * patches.len() / (2 * PATCHES)]) {
        patch.iter().for_each(|&row| keep[row] = true);
    }
    // The lot is a point's and not a row's, so that outputs that are observed together stay so.
    let share = (budget / 4) as f64 / data.outputs() as f64;
    for ((keep, site), &output) in keep.iter_mut().zip(&sites).zip(&outputs) {
        let key = site.iter().fold(seed, |key, x| key.rotate_left(21) ^ x.to_bits());
        *keep |= Stream::Thinning.uniforms(key)() * (region.count(output) as f64) < share;
    }
    Some(region.select(keep))
}

/// Of the regions that hold this many rows, the one in which the outputs are most evenly observed.
fn fullest_region(data: &Standardised, rows: usize) -> Standardised {
    let (outputs, sites) = data.sites();
    let evenness = |region: &Vec<usize>| {
        let mut counts = vec![1.0f64; data.outputs()];
        region.iter().for_each(|&row| counts[outputs[row]] += 1.0);
        counts.into_iter().map(f64::ln).sum::<f64>()
    };
    let regions = Atlas::new(&sites, &outputs, &data.spans(), rows).cell_rows();
    let mut keep = vec![false; sites.len()];
    let best = regions.iter().max_by(|a, b| evenness(a).total_cmp(&evenness(b)));
    best.into_iter().flatten().for_each(|&row| keep[row] = true);
    data.select(keep)
}
