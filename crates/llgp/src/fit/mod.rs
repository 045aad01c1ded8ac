//! From standardised data to parameters.

mod auto;
mod bank;
mod choice;
mod cost;
mod form;
mod head_start;
mod menu;
mod periods;
mod sample;

pub(crate) use self::bank::{Banked, LEARNED, is_bank};
pub(crate) use self::choice::Reason;
pub use self::choice::{Candidate, Choice};
pub(crate) use self::form::{Fitted, Fitter, PRECISE};
use crate::{Error, Lmc, Method, Result, Spec};

/// What a fit ends in.
pub(crate) enum Found {
    Form(Box<Fitted>),
    Bank(Banked),
}

impl Fitter<'_> {
    /// Fits the options' kernel, or else chooses one.
    pub fn find(&self) -> Result<(Found, Option<Choice>)> {
        match &self.options.kernel {
            Some(spec) => Ok((self.fit(spec, |cold| self.head_start(spec, cold))?, None)),
            None if self.options.method == Method::Paper => {
                let problem = "the paper's method has no likelihood to choose a model by, so it needs a kernel";
                Err(Error::Options(problem.into()))
            }
            None => auto::choose(self).map(|(found, choice)| (found, Some(choice))),
        }
    }

    /// Fits a spec. Unless that is the bank, it starts from what `start` makes of its cold values.
    pub fn fit(&self, spec: &Spec, start: impl FnOnce(Lmc) -> Result<Lmc>) -> Result<Found> {
        if !spec.is_bank() {
            return self.maximise(spec, start, PRECISE).map(|fitted| Found::Form(fitted.into()));
        }
        let grid = self.planner.lattice_for_bank()?;
        let periods = bank::periods(self.data, &grid)?;
        bank::Bank::new(self.data, grid, &periods, self.options)?.learn().map(Found::Bank)
    }
}
