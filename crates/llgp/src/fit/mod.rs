//! From data to a model.

mod auto;
mod choice;
mod climb;
mod periods;
mod sample;

pub use self::choice::{Candidate, Choice};
pub(crate) use self::climb::{Climber, Fitted, PRECISE};
use crate::data::Encoding;
use crate::model::Model;
use crate::{Dataset, Error, FitOptions, Method};

/// Learns a model of the data by maximum likelihood.
///
/// Each output is modelled as its mean, plus a Gaussian process whose covariance with the others is
/// Σ B\[i,j\]·k(x, x′), plus noise. Unless the options name a kernel, one is [chosen](Choice). The
/// fit takes damped Newton steps, typically 10 to 30, until they gain under 0.1 in
/// log-likelihood. On the fast path, a step costs O(n + Dm log m) or less, for n observations of D
/// outputs and m nodes.
///
/// A fit that runs out of steps, or that its grid cannot resolve, still returns a model: see
/// [`Model::notices`]. The [crate's front page](crate) has an example.
pub fn fit(data: &Dataset, options: &FitOptions) -> Result<Model, Error> {
    let encoding = Encoding::new(data)?;
    options.check(data)?;
    options.runtime.install(|| {
        let standardised = encoding.apply(data);
        let climber = Climber::new(&standardised, options)?;
        let (fitted, choice) = match &options.kernel {
            Some(spec) => (climber.climb(spec, |cold| climber.head_start(spec, cold), PRECISE)?, None),
            None if options.method == Method::Paper => {
                let problem = "the paper's method has no likelihood to choose a model by, so it needs a kernel";
                return Err(Error::Options(problem.into()));
            }
            None => auto::choose(&climber).map(|(fitted, choice)| (fitted, Some(choice)))?,
        };
        Model::of_fit(data.clone(), encoding, standardised, fitted, choice, options)
    })
}
