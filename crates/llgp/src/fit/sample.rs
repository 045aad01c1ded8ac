//! Parts of a large data set: to compare candidates on, and to take the first steps on.

use crate::Lmc;
use crate::data::Standardised;
use crate::random::Stream;
use crate::space::Atlas;

/// The patches that are kept whole.
const PATCHES: usize = 4;
/// The sample lies within a region of this many times its own rows, which keeps its grid small.
const SPREAD: usize = 16;

/// About the rows that a sample has.
pub(super) fn budget(data: &Standardised) -> usize {
    match data.dimensions() {
        1 => (200 * data.outputs()).max(4000),
        _ => (100 * data.outputs()).max(1500),
    }
}

/// A few patches, which show the short scales, and scattered points, which show the long ones and
/// any outputs that are rarely observed. Small data needs no sample.
pub(super) fn sample(data: &Standardised, seed: u64) -> Option<Standardised> {
    let budget = budget(data);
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

/// A region that holds a small share of large data, and yet many of the longest lengths of any model that is given.
pub(super) fn window(data: &Standardised, start: Option<&Lmc>) -> Option<Standardised> {
    const SHARE: usize = 12;
    const FEWEST_ROWS: usize = 4000;
    /// The fewest of those lengths along any axis, and of the boxes that they make.
    const LENGTHS: f64 = 5.0;
    const BOXES: f64 = 20.0;
    let rows = data.observations() / SHARE;
    if rows < FEWEST_ROWS.max(start.map_or(400 * data.outputs(), |lmc| 20 * lmc.parameter_count()))
        || data.summarised.is_some()
    {
        return None;
    }
    let region = fullest_region(data, rows);
    let lengths = |(axis, span): (usize, f64)| {
        let factors =
            start.into_iter().flat_map(Lmc::terms).flat_map(|term| term.kernel().factors());
        let lengths = factors.flat_map(|factor| [factor.lengthscale(axis), factor.period(axis)]);
        span / lengths.flatten().fold(0.0, f64::max)
    };
    let lengths: Vec<f64> = region.spans().into_iter().enumerate().map(lengths).collect();
    let is_wide =
        lengths.iter().all(|&count| count >= LENGTHS) && lengths.iter().product::<f64>() >= BOXES;
    let has_all = (0..data.outputs()).all(|d| 4 * SHARE * region.count(d) >= data.count(d));
    (has_all && is_wide).then_some(region)
}

/// Of the regions that hold about this many rows, the one in which the outputs are most evenly
/// observed. They are drawn up from a share of the rows.
fn fullest_region(data: &Standardised, rows: usize) -> Standardised {
    const SURVEYED: usize = 1 << 15;
    if rows >= data.observations() {
        return data.clone();
    }
    let every = data.observations().div_ceil(SURVEYED);
    let (outputs, sites) = data.select((0..).map(|row| row % every == 0)).sites();
    let evenness = |region: &[usize]| {
        let mut counts = vec![1.0f64; data.outputs()];
        region.iter().for_each(|&row| counts[outputs[row]] += 1.0);
        counts.into_iter().map(f64::ln).sum::<f64>()
    };
    let atlas = Atlas::new(&sites, &outputs, &data.spans(), rows.div_ceil(every));
    let evenness = atlas.cell_rows().into_iter().map(|region| evenness(&region));
    let (best, _) =
        evenness.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are rows");
    let region = data.select(data.each_row().map(|(_, point)| atlas.locate(point) == best));
    // Rows that share one point can fill a region, and yet be located in the next.
    if region.observations() == 0 { data.clone() } else { region }
}
