//! The scale on which an output is equally rough at every level.
//!
//! If the difference d between neighbours is exponential, with a mean that goes as their level m to
//! the power b, then with that mean at its best the log-likelihood of n pairs is
//!
//! ```text
//! −n·ln mean(d / mᵇ) − b·Σ ln m.
//! ```
//!
//! This is Box and Cox's (1964) profile for the scale y¹⁻ᵇ, but of the differences, since a process
//! can take up any skew in the values themselves by moving slowly.

use super::has_many_values;
use super::pairs::{Line, Sorted};
use crate::data::Treatment;
use crate::parallel::in_parallel;
use crate::space::{Atlas, point};
use crate::{Dataset, Output, Scale};

/// From the mildest, each with its b.
const LADDER: [(Scale, f64); 3] = [(Scale::Linear, 0.0), (Scale::Sqrt, 0.5), (Scale::Log, 1.0)];
/// A stronger scale must gain this much log-likelihood in all, and this much more for each pair.
const EVIDENCE: f64 = 3.0;
const WORTH: f64 = 0.025;
/// Fewer pairs than this show nothing.
const FEWEST: usize = 20;

/// The log-likelihood of each rung.
struct Profile {
    pairs: f64,
    rungs: [f64; 3],
}

/// One for each output that is never negative, and has values enough to tell.
///
/// A model ties outputs together in straight lines, which unlike scales would bend. So where most of
/// them call for some scale, all that it suits nearly as well as their own take the best for them all.
/// And one stays as it is if it is of more use so to others that do.
pub(super) fn scales(data: &Dataset, treatments: &[Treatment]) -> Vec<Option<Scale>> {
    /// The share of the outputs that makes most, and the loss for each pair that is nearly as well.
    const MOST: f64 = 0.6;
    const NEARLY: f64 = 0.15;
    let profile = |(output, treatment): (&Output, &Treatment)| {
        // Known errors are normal in the output's own units.
        let is_open = treatment.has_floor && output.errors().iter().all(|&error| error == 0.0);
        (is_open && has_many_values(output)).then(|| Profile::of(data, output))?
    };
    let profiles: Vec<_> = in_parallel(data.outputs().iter().zip(treatments), profile).collect();
    let all = || profiles.iter().flatten();
    let pooled = Profile {
        pairs: all().map(|of| of.pairs).sum(),
        rungs: std::array::from_fn(|rung| all().map(|of| of.rungs[rung]).sum()),
    };
    let (common, skewed) = (pooled.best(), all().filter(|of| of.best() > 0).count());
    let is_usual = common > 0 && skewed as f64 >= MOST * profiles.len() as f64;
    let rung = |of: &Profile| {
        let (own, loss) = (of.best(), of.rungs[of.best()] - of.rungs[common]);
        let is_near = loss < EVIDENCE + if own > 0 { NEARLY * of.pairs } else { 0.0 };
        if is_usual && is_near { common } else { own }
    };
    let rungs: Vec<_> = profiles.iter().map(|profile| profile.as_ref().map(rung)).collect();

    let outputs = data.outputs().iter().zip(&rungs).filter(|_| skewed > 0);
    let straight =
        outputs.filter(|(of, rung)| rung.unwrap_or(0) == 0 && of.scale() == Scale::Linear);
    let straight: Vec<_> = in_parallel(straight, |(of, _)| (need(of), Sorted::new(of))).collect();
    let scale = |((output, profile), rung): ((&Output, &Option<Profile>), Option<usize>)| {
        let (profile, rung) = profile.as_ref().zip(rung)?;
        let (scale, gain) =
            (LADDER[rung].0, (profile.rungs[rung] - profile.rungs[0]) / profile.pairs);
        if rung == 0 || straight.is_empty() {
            return Some(scale);
        }
        let own = Sorted::new(output);
        let loss = |(need, other): &(f64, Sorted<'_>)| {
            need * bending(own.meet(other, 10 * skewed * straight.len()), scale)
        };
        let loss: f64 = straight.iter().map(loss).sum();
        Some(if loss > need(output) * gain.max(WORTH) { Scale::Linear } else { scale })
    };
    in_parallel(data.outputs().iter().zip(&profiles).zip(rungs), scale).collect()
}

/// How much an output's predictions matter: as the share of it that is to be filled, and a little anyway.
fn need(output: &Output) -> f64 {
    const ANYWAY: f64 = 0.05;
    ANYWAY + 1.0 - output.observed().count() as f64 / output.values().len().max(1) as f64
}

/// The log-likelihood that the second of each pair loses, when its regression is on the first on a scale.
fn bending(pairs: impl Iterator<Item = [f64; 2]> + Clone, scale: Scale) -> f64 {
    let bent = Line::through(pairs.clone().map(|[x, y]| [scale.place(x).0, y]));
    let loss = 0.5 * (bent.off / Line::through(pairs.clone()).off.max(f64::EPSILON)).ln();
    if pairs.count() >= FEWEST && loss.is_finite() { loss } else { 0.0 }
}

impl Profile {
    fn of(data: &Dataset, output: &Output) -> Option<Self> {
        const MOST: usize = 20_000;
        let stride = output.observed().count().div_ceil(MOST).max(1);
        let rows: Vec<usize> = output.observed().step_by(stride).collect();
        let sites = Vec::from_iter(rows.iter().map(|&row| point(output.point(row))));
        let spans = (0..data.inputs().len()).map(|axis| {
            let along = || sites.iter().map(|site| site[axis]);
            along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
        });
        let order =
            Atlas::new(&sites, &vec![0; rows.len()], &Vec::from_iter(spans), MOST).rows_of(0);
        let pairs = order.windows(2).map(|pair| [rows[pair[0]], rows[pair[1]]]);
        let pairs = pairs.filter(|pair| pair.iter().all(|&row| output.limit(row).is_none()));
        let pairs = pairs.map(|pair| pair.map(|row| output.values()[row]));
        let pairs = pairs.map(|[a, b]| (a.midpoint(b), (a - b).abs())).filter(|pair| pair.0 > 0.0);
        let pairs: Vec<(f64, f64)> = pairs.collect();

        let (n, logs) = (pairs.len() as f64, pairs.iter().map(|pair| pair.0.ln()).sum::<f64>());
        let has_zero = output.observations().any(|value| value == 0.0);
        let rungs = LADDER.map(|(scale, b)| {
            let mean = pairs.iter().map(|(level, d)| d / level.powf(b)).sum::<f64>() / n;
            if scale == Scale::Log && has_zero {
                f64::NEG_INFINITY
            } else {
                -n * mean.ln() - b * logs
            }
        });
        (pairs.len() >= FEWEST && rungs[0].is_finite()).then_some(Self { pairs: n, rungs })
    }

    fn best(&self) -> usize {
        let margin = EVIDENCE + WORTH * self.pairs;
        (1..3).fold(
            0,
            |best, rung| if self.rungs[rung] > self.rungs[best] + margin { rung } else { best },
        )
    }
}
