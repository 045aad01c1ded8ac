//! The kernels of the bank. None of their parameters is learned: they are spaced so that any
//! smooth spectrum is near some sum of theirs.

use llgp_interp::{Axis, Grid};
use llgp_kernels::Family::{self, Matern12, Matern32, Periodic, Rbf, White};
use llgp_kernels::{Factor, Kernel, Lmc};

use super::Cycle;
use crate::{Input, Result, Unit};

/// The lengthscales of the smooth terms, in steps.
const SMOOTH: [f64; 2] = [2.0, 8.0];
/// That of the first rough term, and the ratio of each to the last.
const ROUGH: f64 = 2.0;
const RATIO: f64 = 6.0;
/// The data span at least this many of the longest lengthscale.
const SPANS: f64 = 4.0;
/// The cycles over which a cycle's shape is remembered: as weather changes it, and as seasons do.
const MEMORIES: [f64; 2] = [3.0, 40.0];
/// The same for a cycle of cycles, such as a week of days.
const MEMORY_OF_WEEKS: f64 = 20.0;

/// For these cycles, the shortest first.
pub(crate) fn kernels(inputs: &[Input], grid: &Grid, cycles: &[Cycle]) -> Result<Vec<Kernel>> {
    let (axes, all): (_, Vec<usize>) = (grid.axes(), (0..inputs.len()).collect());
    let factor = |family: Family, along: &[usize], steps: f64| {
        let lengths =
            along.iter().filter(|_| family != White).map(|&axis| steps * axes[axis].step());
        Factor::new(family, along, &lengths.collect::<Vec<_>>())
    };
    let longest =
        |along: &[usize]| along.iter().map(|&axis| axes[axis].nodes()).max().unwrap_or(0) as f64;
    let rough = |along: &[usize]| {
        let most = (longest(along) / SPANS).max(2.0 * ROUGH);
        std::iter::successors(Some(ROUGH), |steps| Some(RATIO * steps))
            .take_while(move |&steps| steps < most)
    };

    let mut terms = vec![vec![factor(White, &all, 0.0)?]];
    let smooth = SMOOTH.map(|steps| (Matern32, steps));
    for (family, steps) in smooth.into_iter().chain(rough(&all).map(|steps| (Matern12, steps))) {
        terms.push(vec![factor(family, &all, steps)?]);
    }
    if axes.len() == 1 {
        terms.extend(periodic(&axes[0], cycles)?);
    } else {
        // A trend across a map. Unlike a rough term as long, it fades within a narrow padding.
        let side = (grid.nodes() as f64).powf(1.0 / axes.len() as f64);
        terms.push(vec![factor(Rbf, &all, side / SPANS)?]);
        // A step of time is not a step of space, so each scale of one is paired with some of the other.
        let dated = inputs.iter().position(|input| input.unit != Unit::Number);
        if let Some(time) = dated.or((axes.len() == 3).then_some(2)) {
            let space: Vec<usize> = all.iter().copied().filter(|&axis| axis != time).collect();
            for (long, short) in [(&space[..], &[time][..]), (&[time], &space)] {
                for steps in rough(long).chain([longest(long) / 2.0]).skip(1) {
                    terms.push(vec![factor(Matern12, long, steps)?, factor(Matern12, short, 0.5)?]);
                }
            }
        }
    }
    let kernels = terms.into_iter().map(|factors| Kernel::product(axes.len(), factors));
    Ok(kernels.collect::<Result<_, _>>()?)
}

/// For each cycle, a broad shape and a sharp one if it may have that, each of which drifts.
fn periodic(axis: &Axis, cycles: &[Cycle]) -> Result<Vec<Vec<Factor>>> {
    /// In steps, and as shares of the period.
    const SHARPEST: f64 = 0.7;
    const SHARP: f64 = 0.01;
    const BROAD: f64 = 0.1;
    let is_whole = |number: f64| (number - number.round()).abs() < 1e-6;
    let (span, mut terms) = (axis.nodes() as f64, Vec::new());
    let Some(&Cycle { period: first, .. }) = cycles.first() else { return Ok(terms) };
    for (at, &Cycle { period, may_be_sharp }) in cycles.iter().enumerate() {
        let (broad, memories) = match at > 0 && may_be_sharp && is_whole(period / first) {
            true => (first / 4.0, &[MEMORY_OF_WEEKS][..]),
            false => (BROAD * period, &MEMORIES[..]),
        };
        // A period of whole steps fits a torus whatever its memory, if it falls in step with the first
        // within a third of that. Any other must fade in the padding.
        let repeats = (1..).map(|count| f64::from(count) * period);
        let mut repeats = repeats.take_while(|&steps| steps <= 2.0 * span / 3.0);
        let is_in_step =
            at == 0 || !is_whole(first) || repeats.any(|steps| is_whole(steps / first));
        let longest = if is_whole(period) && is_in_step { 2.0 * span } else { span / SPANS };
        let mut memories: Vec<f64> =
            memories.iter().map(|cycles| longest.min(cycles * period)).collect();
        memories.dedup_by(|long, short| *long < 2.0 * *short);
        let sharp = SHARPEST.max(SHARP * first);
        let has_broad = broad > 2.0 * sharp || !may_be_sharp;
        for width in may_be_sharp.then_some(sharp).into_iter().chain(has_broad.then_some(broad)) {
            for memory in &memories {
                let shape =
                    Factor::new(Periodic, &[0], &[width * axis.step(), period * axis.step()])?;
                terms.push(vec![shape, Factor::new(Matern12, &[0], &[memory * axis.step()])?]);
            }
        }
    }
    Ok(terms)
}

/// Whether a model has the kernels of a bank, for any step: its two smooth terms and its first
/// rough one, in order and of full rank, and no term that never fades.
pub(crate) fn is_bank(lmc: &Lmc) -> bool {
    let of_full_rank = lmc.terms().iter().filter(|term| term.rank() == lmc.outputs());
    let kernels: Vec<&Kernel> = of_full_rank.map(|term| term.kernel()).collect();
    let is = |kernel: &Kernel, family: Family, steps: f64, of: &Kernel| {
        let ratio = kernel.lengthscale(0) / of.lengthscale(0) * SMOOTH[0] / steps;
        kernel.family() == Some(family) && (ratio - 1.0).abs() < 1e-9
    };
    let starts = |three: &[&Kernel]| {
        is(three[0], Matern32, SMOOTH[0], three[0])
            && is(three[1], Matern32, SMOOTH[1], three[0])
            && is(three[2], Matern12, ROUGH, three[0])
    };
    kernels.windows(3).any(starts) && lmc.terms().iter().all(|term| term.kernel().fades())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_period_that_is_out_of_step_with_the_first_is_soon_forgotten() {
        let longest_memory = |second: f64| {
            let cycles = [24.0, second].map(|period| Cycle { period, may_be_sharp: true });
            let terms = periodic(&Axis::lattice(0.0, 1.0, 2000, 0.0).unwrap(), &cycles).unwrap();
            Kernel::product(1, vec![terms[terms.len() - 1][1].clone()]).unwrap().lengthscale(0)
        };
        assert_eq!([84.0, 83.0].map(longest_memory), [40.0 * 84.0, 2000.0 / SPANS]);
    }
}
