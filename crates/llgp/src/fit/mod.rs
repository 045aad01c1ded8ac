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
mod sites;
mod twins;

pub(crate) use self::bank::{Banked, LEARNED, Rehearsed, is_bank};
pub(crate) use self::choice::Reason;
pub use self::choice::{Candidate, Choice};
pub(crate) use self::form::{Fitted, Fitter, PRECISE};
pub(crate) use self::sites::alternate;
pub(crate) use self::twins::Twins;
use crate::plan::Layout;
use crate::{Error, FitOptions, Lmc, Method, Result, Spec};

/// What a fit ends in.
pub(crate) enum Found {
    Form(Box<Fitted>),
    Bank(Banked),
}

impl Found {
    pub fn lmc(&self) -> &Lmc {
        match self {
            Self::Form(fitted) => &fitted.lmc,
            Self::Bank(banked) => &banked.lmc,
        }
    }

    pub fn spec(&self) -> Spec {
        if let Self::Form(fitted) = self { fitted.spec.clone() } else { Spec::bank() }
    }

    pub fn layout(&self, options: &FitOptions) -> Layout {
        match self {
            Self::Form(fitted) => fitted.layout.clone(),
            Self::Bank(_) if options.method == Method::Exact => Layout::Exact,
            Self::Bank(banked) => Layout::Spectral(banked.grid.clone()),
        }
    }
}

impl Fitter<'_> {
    /// Whether a form can be fitted the several times that a likelihood for each row takes.
    pub fn affords_sites(&self, at_any_cost: bool) -> Result<bool> {
        let is_bank = self.options.kernel.as_ref().is_some_and(Spec::is_bank);
        let is_possible =
            self.data.summarised.is_none() && self.options.method != Method::Paper && !is_bank;
        Ok(is_possible && (at_any_cost || auto::affords_menu(self)?))
    }

    /// Whether it is known beforehand that the fit is a bank.
    pub fn must_bank(&self) -> Result<bool> {
        self.options
            .kernel
            .as_ref()
            .map_or_else(|| auto::must_bank(self), |spec| Ok(spec.is_bank()))
    }

    /// Fits the options' kernel, or else chooses one, which is the bank only if it `may_bank`.
    pub fn find(&self, may_bank: bool) -> Result<(Found, Option<Choice>)> {
        match &self.options.kernel {
            Some(spec) => Ok((self.fit(spec, |cold| self.head_start(spec, cold))?, None)),
            None if self.options.method == Method::Paper => {
                let problem = "the paper's method has no likelihood to choose a model by, so it needs a kernel";
                Err(Error::Options(problem.into()))
            }
            None => auto::choose(self, may_bank).map(|(found, choice)| (found, Some(choice))),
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
