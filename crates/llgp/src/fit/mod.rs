//! From data to a model.

mod auto;
mod bank;
mod choice;
mod climb;
mod cost;
mod head_start;
mod menu;
mod periods;
mod sample;

pub(crate) use self::bank::{Banked, LEARNED, is_bank};
pub(crate) use self::choice::Reason;
pub use self::choice::{Candidate, Choice};
pub(crate) use self::climb::{Climber, Fitted, PRECISE};
use crate::data::Encoding;
use crate::model::Model;
use crate::{Dataset, Error, FitOptions, Lmc, Method, Spec};

/// What a fit ends in.
pub(crate) enum Found {
    Form(Fitted),
    Bank(Banked),
}

/// Learns a model of the data by maximum likelihood.
///
/// Each output is modelled as its mean, plus a Gaussian process whose covariance with the others is
/// Σ B\[i,j\]·k(x, x′), plus noise. Unless the options name a kernel, one is [chosen](Choice). The
/// fit takes damped Newton steps, typically 10 to 30, until they gain under 0.1 in
/// log-likelihood. On the fast path, a step costs O(n + Dm log m) or less, for n observations of D
/// outputs and m nodes. The kernel `bank` takes 12 to 40 rounds of about that cost instead.
///
/// A fit that runs out of steps, or that its grid cannot resolve, still returns a model: see
/// [`Model::notices`]. The [crate's front page](crate) has an example.
pub fn fit(data: &Dataset, options: &FitOptions) -> Result<Model, Error> {
    let encoding = Encoding::new(data)?;
    options.check(data)?;
    options.runtime.install(|| {
        let standardised = encoding.apply(data);
        let climber = Climber::new(&standardised, options)?;
        let (found, choice) = match &options.kernel {
            Some(spec) => (climber.fit(spec, |cold| climber.head_start(spec, cold))?, None),
            None if options.method == Method::Paper => {
                let problem = "the paper's method has no likelihood to choose a model by, so it needs a kernel";
                return Err(Error::Options(problem.into()));
            }
            None => auto::choose(&climber).map(|(found, choice)| (found, Some(choice)))?,
        };
        Model::of_fit(data.clone(), encoding, standardised, found, choice, options)
    })
}

impl Climber<'_> {
    /// Fits a spec. Unless that is the bank, it starts from what `start` makes of its cold values.
    pub fn fit(
        &self,
        spec: &Spec,
        start: impl FnOnce(Lmc) -> Result<Lmc, Error>,
    ) -> Result<Found, Error> {
        if !spec.is_bank() {
            return self.climb(spec, start, PRECISE).map(Found::Form);
        }
        let grid = self.planner.lattice_for_bank()?;
        let periods = bank::periods(self.data, &grid)?;
        bank::Bank::new(self.data, grid, &periods, self.options)?.learn().map(Found::Bank)
    }
}
