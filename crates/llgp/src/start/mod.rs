//! From a spec and the data to the parameters that a fit starts from.

mod components;
mod informed;
mod kernel;
mod variogram;
mod warm;

use llgp_kernels::{Lmc, Setting, Sharing, Spec, Term, TermSpec};

pub(crate) use self::informed::Informed;
pub(crate) use self::warm::{carry_over, ending_as, revived};
use crate::data::Standardised;
use crate::optimise::{Constraints, Range};
use crate::{Error, Result};

/// A source of the starting values that a spec leaves open.
pub(crate) trait Guide {
    /// Asked of each item of the spec in turn.
    fn guess(&mut self, spec: &TermSpec) -> Guess;

    /// The lengthscale of a periodic kernel.
    fn lengthscale_within(&self, period: f64) -> f64;

    fn noise(&self) -> Vec<f64>;
}

pub(crate) struct Guess {
    /// One for each axis.
    pub lengthscales: Vec<f64>,
    pub variance: f64,
    /// A, column after column, and κ, both for a variance of one.
    pub loadings: Vec<f64>,
    pub own: f64,
}

/// Starting values for a spec, and what the spec holds fixed.
pub(crate) fn start(
    spec: &Spec,
    data: &Standardised,
    guide: &mut dyn Guide,
) -> Result<(Lmc, Constraints)> {
    let (outputs, mut terms, mut constraints) =
        (data.outputs(), Vec::new(), Constraints::default());
    for item in spec.terms() {
        let guess = guide.guess(item);
        let (kernel, ranges) = kernel::kernel(item, data, &guess.lengthscales, guide)?;
        let free = |_| Range { low: 0.0, high: f64::INFINITY };
        let (variances, limits) =
            resolve(&item.variance, ("variance", "output"), vec![guess.variance; outputs], free)?;

        let blank = Term::new(kernel, outputs);
        let owns = variances.iter().map(|variance| guess.own * variance).enumerate();
        let of_item = match item.sharing {
            Sharing::Joint { own, .. } => {
                let loadings = guess.loadings.iter().zip(variances.iter().cycle());
                let loadings: Vec<f64> =
                    loadings.map(|(loading, variance)| loading * variance.sqrt()).collect();
                vec![blank.with_loadings(&loadings)?.with_own(owns.filter(|_| own))?]
            }
            Sharing::Each => {
                owns.map(|own| blank.clone().with_own([own])).collect::<Result<_, _>>()?
            }
        };
        for term in of_item {
            let held = (0..outputs).filter(|&d| term.couples(d, d) && limits[d].low > 0.0);
            constraints.variances.extend(held.map(|d| (terms.len(), d, limits[d])));
            constraints.kernels.push(ranges.clone());
            terms.push(term);
        }
    }
    Ok((Lmc::new(terms, guide.noise())?, constraints))
}

/// The start and the range of a parameter for each of some things, from its setting if it has one.
/// `free` gives the range of the one at each place if the setting does not.
fn resolve(
    setting: &Option<Setting>,
    (name, thing): (&str, &str),
    guesses: Vec<f64>,
    free: impl Fn(usize) -> Range,
) -> Result<(Vec<f64>, Vec<Range>)> {
    let count = guesses.len();
    let is_wrong = |setting: &&Setting| ![0, 1, count].contains(&setting.values.len());
    if let Some(setting) = setting.as_ref().filter(is_wrong) {
        let problem =
            format!("`{name}={setting}` needs one value, or one for each {thing} ({count})");
        return Err(Error::Options(problem));
    }
    let resolved = |(at, guess): (usize, f64)| {
        let given =
            setting.iter().flat_map(|setting| setting.values.get(at).or(setting.values.first()));
        let value = given.map(|given| given.value()).next().unwrap_or(guess);
        let range = match setting {
            Some(Setting { fixed: true, .. }) => Range { low: value, high: value },
            Some(Setting { bounds: Some([low, high]), .. }) => {
                Range { low: low.value(), high: high.value() }
            }
            _ => Range { low: value.min(free(at).low), high: value.max(free(at).high) },
        };
        (value.clamp(range.low, range.high), range)
    };
    Ok(guesses.into_iter().enumerate().map(resolved).unzip())
}
