//! The time that a fit may take. It is counted by the cost model and not by the clock, so a result can be repeated.

use crate::data::Standardised;
use crate::{FitOptions, Method};

/// The least gain in log-likelihood, for each row, that is worth a step once the purse is empty.
/// It lowers a row's predictive sd by that share.
const LEAST_GAIN: f64 = 5e-4;
/// In the fit of a chosen model that rises with the debt, as far as this.
const OF_A_DEBTOR: f64 = 0.02;

/// Seconds, and how many of them are gone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Purse {
    pub seconds: f64,
    pub spent: f64,
    /// Whether the model was chosen, so that no one has asked for its maximum.
    is_firm: bool,
}

impl Purse {
    /// A method that is named has no end of seconds.
    pub fn new(data: &Standardised, options: &FitOptions) -> Self {
        const FOR_A_ROW: f64 = 5e-6;
        let at_least = match options.method {
            Method::Auto if options.is_chosen => 0.6,
            Method::Auto => 5.0,
            _ => f64::INFINITY,
        };
        let seconds = at_least + FOR_A_ROW * data.observations() as f64;
        Self { seconds, spent: 0.0, is_firm: options.is_chosen }
    }

    pub fn share(self, share: f64) -> Self {
        Self { seconds: share * self.seconds, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.spent > self.seconds
    }

    /// Whether a step is no longer tried unless it is expected to be worth it.
    pub fn is_closed(&self) -> bool {
        self.is_firm && self.is_empty()
    }

    /// The gain for each row under which a step is not worth taking.
    pub fn least_gain(&self) -> f64 {
        match (self.is_empty(), self.is_firm) {
            (false, _) => 0.0,
            (true, false) => LEAST_GAIN,
            (true, true) => (LEAST_GAIN * (self.spent / self.seconds).powi(4)).min(OF_A_DEBTOR),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_chosen_model_asks_more_of_a_step_as_its_debt_grows() {
        let gains = |is_firm| {
            [0.9, 1.0 + 1e-12, 2.0, 50.0].map(|spent| {
                (Purse { seconds: 1.0, spent, is_firm }.least_gain() / LEAST_GAIN).round()
            })
        };
        assert_eq!([false, true].map(gains), [[0.0, 1.0, 1.0, 1.0], [0.0, 1.0, 16.0, 40.0]]);
    }
}
