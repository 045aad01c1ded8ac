//! From standardised data to parameters.

mod angle;
mod auto;
mod bank;
mod choice;
mod coefficients;
mod cost;
mod form;
mod groups;
mod head_start;
mod menu;
mod network;
mod periods;
mod sample;
mod sites;
mod smooth;
mod twins;

pub(crate) use self::bank::{Banked, LEARNED, Rehearsed, is_bank};
pub(crate) use self::choice::Reason;
pub use self::choice::{Candidate, Choice};
pub(crate) use self::coefficients::{columns_at_once, estimate};
pub(crate) use self::form::{Fitted, Fitter, PRECISE};
pub(crate) use self::sites::alternate;
pub(crate) use self::smooth::smooth;
pub(crate) use self::twins::Twins;
use crate::data::Arrangement;
use crate::plan::Layout;
use crate::{Error, Family, Lmc, Method, Result, Spec};

/// What a fit ends in.
pub(crate) enum Found {
    Form(Box<Fitted>),
    Bank(Box<Banked>),
}

impl Found {
    fn bank(banked: Banked) -> Self {
        Self::Bank(banked.into())
    }

    pub fn lmc(&self) -> &Lmc {
        match self {
            Self::Form(fitted) => &fitted.lmc,
            Self::Bank(banked) => &banked.lmc,
        }
    }

    pub fn spec(&self) -> Spec {
        match self {
            Self::Form(fitted) => fitted.spec.clone(),
            Self::Bank(banked) => banked.spec.clone(),
        }
    }

    pub fn layout(&self) -> Layout {
        match self {
            Self::Form(fitted) => fitted.layout.clone(),
            Self::Bank(banked) => banked.layout.clone(),
        }
    }
}

impl Fitter<'_> {
    /// Whether a form can be fitted the several times that a likelihood for each row takes.
    pub fn affords_sites(&self, at_any_cost: bool) -> Result<bool> {
        /// The most rows of groups or stations for which it is worth that.
        const MOST: usize = 20_000;
        if self.data.arrangement.has_strands() {
            return Ok(self.data.arrangement == Arrangement::Groups
                && (at_any_cost || self.data.observations() <= MOST));
        }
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
            None if self.data.arrangement.has_strands() => {
                let choice = Choice::of_bank(self.data.observations(), Reason::Strands);
                Ok((self.fit(&Spec::bank(), Ok)?, Some(choice)))
            }
            None if self.options.method == Method::Paper => {
                let problem = "the paper's method has no likelihood to choose a model by, so it needs a kernel";
                Err(Error::Options(problem.into()))
            }
            None => auto::choose(self, may_bank).map(|(found, choice)| (found, Some(choice))),
        }
    }

    /// Fits a spec. Unless that is the bank, it starts from what `start` makes of its cold values.
    pub fn fit(&self, spec: &Spec, start: impl FnOnce(Lmc) -> Result<Lmc>) -> Result<Found> {
        let has_rows = self.data.observations() > 0;
        match self.data.arrangement {
            Arrangement::Network { .. } => return self.learn_network(spec).map(Found::bank),
            Arrangement::Groups if spec.is_bank() && has_rows => {
                return self.learn_groups().map(Found::bank);
            }
            Arrangement::Groups => {
                let spec = with_level(spec, self.data.outputs());
                return self
                    .maximise(&spec, start, PRECISE)
                    .map(|fitted| Found::Form(fitted.into()));
            }
            _ => {}
        }
        if !spec.is_bank() {
            return self.maximise(spec, start, PRECISE).map(|fitted| Found::Form(fitted.into()));
        }
        let grid = self.planner.lattice_for_bank()?;
        let cycles = bank::cycles(self.data, &grid)?;
        bank::Bank::new(self.data, grid, &cycles, self.options)?.learn().map(Found::bank)
    }
}

/// A spec that gives each group a level of its own, unless it does already.
fn with_level(spec: &Spec, outputs: usize) -> Spec {
    let is_level =
        |term: &llgp_kernels::TermSpec| term.factors.iter().all(|of| of.family == Family::Constant);
    if spec.terms().iter().any(is_level) {
        return spec.clone();
    }
    let terms = if spec.is_bank() { String::new() } else { format!("{spec} + ") };
    format!("{terms}constant(rank={})", outputs.min(3)).parse().expect("a spec reads back")
}
