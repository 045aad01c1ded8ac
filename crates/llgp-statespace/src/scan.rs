//! A recursion that forgets its start, run on several threads.
//!
//! A Kalman filter is stable: runs from two different states draw together. So a later part of the
//! series can be filtered before its start is known, and only its first few stages need be redone.
//! That costs little more than one pass, where an associative scan would cost several.

use llgp_linalg::small::{Bands, Panel, Tiles};
use pulp::Simd;
use rayon::prelude::*;

use crate::error::Error;

/// The number of parts is a power of two between these, so that threads get even shares.
const FEWEST_PARTS: usize = 2;
const MOST_PARTS: usize = 16;
/// But beyond the fewest, each has at least this many stages, beside which rerunning its start is cheap.
const STAGES: usize = 256;

/// What a pass carries along the timeline: a symmetric matrix on the states, and a vector on them
/// for each column of data.
pub(crate) trait Carried {
    fn panels(&self) -> [&Panel; 2];

    fn panels_mut(&mut self) -> [&mut Panel; 2];

    /// With T the transition: matrix ← T·matrix·Tᵀ, and vectors ← T·vectors.
    #[inline(always)]
    fn cross<const FORWARDS: bool>(&mut self, simd: impl Simd, transition: &Bands<FORWARDS>) {
        let [matrix, vectors] = self.panels_mut();
        simd.mix_rows(matrix, transition);
        simd.mix_columns(matrix, transition);
        simd.mix_rows(vectors, transition);
    }

    /// Whether no entry differs by more than this share of the largest.
    fn agrees(&self, other: &Self, share: f64) -> bool {
        self.panels().into_iter().zip(other.panels()).all(|(a, b)| {
            let tolerance = share * a.all().iter().fold(0.0, |most, x| x.abs().max(most));
            a.all().iter().zip(b.all()).all(|(a, b)| (a - b).abs() <= tolerance)
        })
    }

    /// Over a long gap, entries would fade into slow subnormal numbers. Those over 1e-100 are safe
    /// from that for two more transitions, whose entries are zero or over 1e-40.
    fn flush(&mut self) {
        for panel in self.panels_mut() {
            panel.all_mut().iter_mut().for_each(|x| *x = if x.abs() < 1e-100 { 0.0 } else { *x });
        }
    }
}

/// Steps `state` through `count` stages, and returns the state and the result after each.
///
/// The stages are cut into parts, which all set out from `start` at once. Each part is then run
/// again from where the one before it ended, but only until it `agrees` with its first run. If it
/// never does, the parts after it wait their turn, so the result is right in any case. The cuts
/// depend on `count` alone.
pub(crate) fn scan<S: Clone + Send + Sync, T: Send>(
    count: usize,
    start: &S,
    agrees: impl Fn(&S, &S) -> bool + Sync,
    step: impl Fn(usize, &mut S) -> Result<T, Error> + Sync,
) -> Result<Vec<(S, T)>, Error> {
    let size = count.div_ceil(1 << (count / STAGES).clamp(FEWEST_PARTS, MOST_PARTS).ilog2());
    let first_run = |first: usize| {
        let mut state = start.clone();
        let stage = |stage| step(stage, &mut state).map(|result| (state.clone(), result));
        (first..count.min(first + size)).map(stage).collect::<Result<Vec<_>, _>>()
    };
    let firsts = (0..count).into_par_iter().step_by(size);
    let mut parts: Vec<_> = firsts.map(first_run).collect::<Result<_, _>>()?;

    let end = |part: &[(S, T)]| part[part.len() - 1].0.clone();
    let rerun = |number: usize, part: &mut [(S, T)], mut state: S| -> Result<bool, Error> {
        for (stage, (after, result)) in (number * size..).zip(part) {
            *result = step(stage, &mut state)?;
            if agrees(after, &state) {
                return Ok(true);
            }
            after.clone_from(&state);
        }
        Ok(false)
    };
    let ends: Vec<S> = parts.iter().map(|part| end(part)).collect();
    let reruns = parts[1..].par_iter_mut().zip(ends).enumerate();
    let reruns = reruns.map(|(before, (part, end))| rerun(before + 1, part, end));
    let mut kept_its_end: Vec<bool> = reruns.collect::<Result<_, _>>()?;
    // A part whose end has changed was a wrong start for the next.
    for number in 2..parts.len() {
        if !kept_its_end[number - 2] {
            let state = end(&parts[number - 1]);
            kept_its_end[number - 1] &= rerun(number, &mut parts[number], state)?;
        }
    }
    Ok(parts.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_plain_recursion_however_slowly_that_forgets() {
        for (count, memory) in [1, 2, 7, 1100, 5000]
            .into_iter()
            .flat_map(|count| [0.0, 0.5, 0.95, 1.0].map(|memory| (count, memory)))
        {
            let step = |stage: usize, state: &mut f64| {
                Ok(std::mem::replace(state, memory * *state + (stage as f64).sin()))
            };
            let mut state = 3.0;
            let found = scan(count, &3.0, |a, b| (a - b).abs() < 1e-12, step).unwrap();
            assert_eq!(found.len(), count);
            for (stage, (after, before)) in found.into_iter().enumerate() {
                assert!((before - step(stage, &mut state).unwrap()).abs() < 1e-11);
                assert!((after - state).abs() < 1e-11);
            }
        }
    }
}
