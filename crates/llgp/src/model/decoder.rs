//! From the moments of standardised channels to what is believed of an output, in its own units.

use crate::Scale;
use crate::calibration::Widening;
use crate::data::Channel;
use crate::law::{Belief, Kind};
use crate::solver::Moments;

/// The variance, in square degrees, of an angle of which nothing is known.
const UNIFORM: f64 = 360.0 * 360.0 / 12.0;

/// Turns the standardised channels of one output back into that output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decoder<'a>(pub &'a [Channel]);

impl Decoder<'_> {
    /// The belief, from the moments of each channel with any noise added.
    pub fn belief(&self, moments: &[Moments], widening: Widening) -> Belief {
        /// A logarithm that was declared is followed at least this many sds above its centre.
        const FOLLOWED: f64 = 2.0;
        let in_units = |at: usize| {
            let (Channel { mean, scale, .. }, moments) = (&self.0[at], moments[at]);
            (mean + scale * moments.mean, scale * moments.variance.max(0.0).sqrt())
        };
        let Channel { treatment, mut warp, .. } = self.0[0];
        let (centre, spread) = match warp.scale {
            Scale::Circular => direction(in_units(0), in_units(1)),
            _ => in_units(0),
        };
        if treatment.is_plain {
            return Belief::plain(warp, centre, spread);
        }
        let (spread, tail) = (widening.factor * spread, widening.tail);
        if warp.scale == Scale::Counts {
            return Belief {
                kind: Kind::Counted,
                ..Belief::plain(warp, centre, spread * tail.sd())
            };
        }
        if treatment.stretch.is_none() {
            warp.knee = warp.knee.max(centre + FOLLOWED * spread.min(self.0[0].scale));
        }
        Belief { tail, kind: Kind::Warped, ..Belief::plain(warp, centre, spread) }
    }

    /// The output's value when each channel has exactly these.
    pub fn value(&self, values: &[f64]) -> f64 {
        let moments = [0, values.len() - 1].map(|at| Moments { mean: values[at], variance: 0.0 });
        self.belief(&moments, Widening::NONE).at(0.0)
    }
}

/// The mean and the sd of an angle, in degrees, from those of its sine and its cosine.
///
/// An angle stays on the circle, so all the spread of both is along it. The sd is that over the
/// length of the mean vector, until the vector is so short that the angle could be anything.
fn direction((sine, sine_sd): (f64, f64), (cosine, cosine_sd): (f64, f64)) -> (f64, f64) {
    let angle = sine.atan2(cosine);
    let across = sine_sd.hypot(cosine_sd).to_degrees();
    let precision =
        if across > 0.0 { (sine.hypot(cosine) / across).powi(2) } else { f64::INFINITY };
    (angle.to_degrees(), (precision + UNIFORM.recip()).sqrt().recip())
}
