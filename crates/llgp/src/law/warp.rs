use super::{Limit, Scale};

/// The way from an output's scale back to its values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Warp {
    pub scale: Scale,
    /// The bounds; for an angle, the turn in which it is written.
    pub limits: (f64, f64),
    /// A value that is nearer than these to its bound is at that bound, as a drizzle is a dry day.
    pub piles: (f64, f64),
    /// The logarithm above which values grow in a straight line. Otherwise a far tail, of which the
    /// data say nothing, would decide their mean.
    pub knee: f64,
}

impl Warp {
    pub const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    pub fn new(scale: Scale, limits: (f64, f64)) -> Self {
        Self { scale, limits, piles: limits, knee: f64::INFINITY }
    }

    /// The value at a place on the scale.
    pub fn value(&self, place: f64) -> f64 {
        let (low, high) = self.limits;
        let value = match self.scale {
            Scale::Circular => return low + (place - low).rem_euclid(360.0) % 360.0,
            Scale::Linear => place,
            Scale::Sqrt => place.max(0.0).powi(2),
            _ if place > self.knee => self.knee.exp() * (1.0 + place - self.knee),
            Scale::Log | Scale::Counts => place.exp(),
        };
        match value {
            _ if value < self.piles.0 => low,
            _ if value > self.piles.1 => high,
            _ => value,
        }
    }

    /// Its inverse within the bounds, and its slope there.
    pub fn place(&self, value: f64) -> (f64, f64) {
        let corner = self.knee.exp();
        match self.scale {
            Scale::Log if value > corner => (self.knee + value / corner - 1.0, corner),
            scale => scale.place(value),
        }
    }

    /// If a value is at a bound: which, and the value at which that bound's pile ends.
    pub fn pile(&self, value: f64) -> Option<(Limit, f64)> {
        let (low, high) = self.piles;
        match self.scale {
            Scale::Circular => None,
            _ if value <= low => Some((Limit::Below, low)),
            _ => (value >= high).then_some((Limit::Above, high)),
        }
    }
}
