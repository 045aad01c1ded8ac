use crate::law::Warp;
use crate::{Limit, Output, Scale};

/// How a model takes one output: as it was declared, or as a fit has [guessed](crate::guess).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Treatment {
    pub scale: Scale,
    /// If the scale was guessed, the data's units in one of its own, on the whole. The channel's
    /// parameters are reported in those, so that they mean about what they would on no scale.
    pub stretch: Option<f64>,
    /// Whether it is guessed never to be negative.
    pub has_floor: bool,
    /// Whether its law is normal on its scale, with bounds that only clip results.
    pub is_plain: bool,
    /// Where the piles of values at its lower and its upper bound end, if it has any.
    pub piles: [Option<f64>; 2],
    /// Whether those values count as censored, and not as they stand.
    pub censors_piles: bool,
    pub twin: Option<Twin>,
}

/// An output that is another in other units: `offset` + `slope` times that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Twin {
    pub of: usize,
    pub offset: f64,
    pub slope: f64,
}

impl Treatment {
    pub fn declared(output: &Output) -> Self {
        Self {
            scale: output.scale,
            stretch: None,
            has_floor: false,
            is_plain: !matches!(output.scale, Scale::Sqrt | Scale::Counts)
                && output.limits.is_empty(),
            piles: [None; 2],
            censors_piles: false,
            twin: None,
        }
    }

    pub fn bounds(&self, output: &Output) -> (f64, f64) {
        let (low, high) = output.bounds.unwrap_or(Warp::UNBOUNDED);
        let has_floor = self.has_floor || matches!(self.scale, Scale::Sqrt | Scale::Counts);
        (if has_floor && high > 0.0 { low.max(0.0) } else { low }, high)
    }

    /// For an output whose values span this range.
    pub(super) fn warp(&self, output: &Output, (lowest, highest): (f64, f64)) -> Warp {
        let limits = match self.scale {
            Scale::Circular if lowest < 0.0 => (-180.0, 180.0),
            Scale::Circular => (0.0, 360.0),
            _ => self.bounds(output),
        };
        let piles = (self.piles[0].unwrap_or(limits.0), self.piles[1].unwrap_or(limits.1));
        let has_knee = self.scale == Scale::Log && !self.is_plain;
        Warp {
            scale: self.scale,
            limits,
            piles,
            knee: if has_knee { highest.ln() } else { f64::INFINITY },
        }
    }

    /// If all that is known of a row is that it is on one side of a value: which, and that value.
    pub fn limit(&self, output: &Output, row: usize) -> Option<(Limit, f64)> {
        let (value, [low, high]) =
            (output.values[row], self.piles.map(|end| end.filter(|_| self.censors_piles)));
        let given = output.limit(row).map(|side| (side, value));
        let below = low.filter(|&end| value < end).map(|end| (Limit::Below, end));
        given.or(below).or(high.filter(|&end| value > end).map(|end| (Limit::Above, end)))
    }
}
